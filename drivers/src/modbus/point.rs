//! Where a value sits in a unit's tables, and how its bytes are ordered.

use std::fmt;
use std::ops::Range;

use crate::ValueType;

/// The four tables of a Modbus unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Table {
    /// Registers that are only read.
    Input,
    /// Registers that are read and written.
    Holding,
    /// Bits that are only read.
    Discrete,
    /// Bits that are read and written.
    Coil,
}

impl Table {
    /// Whether it holds bits rather than registers.
    pub fn holds_bits(self) -> bool {
        matches!(self, Self::Discrete | Self::Coil)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Input => "input register",
            Self::Holding => "holding register",
            Self::Discrete => "discrete input",
            Self::Coil => "coil",
        })
    }
}

/// The order of a value's bytes on the wire, where A is the most significant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    /// High word first.
    Abcd,
    /// Low word first.
    Cdab,
    /// High word first, and the bytes of each word swapped.
    Badc,
    /// Low word first, and the bytes of each word swapped.
    Dcba,
}

/// One value in a unit's tables.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// The unit's address.
    pub unit: u8,
    /// Its table.
    pub table: Table,
    /// Its first address on the wire, counted from 0.
    pub address: u16,
    /// Its type.
    pub value: ValueType,
    /// Its lowest bit, where it is narrower than a register.
    pub bit: u8,
    /// The order of its bytes.
    pub order: ByteOrder,
    /// How often it is read, or at most written.
    pub rate_hz: f64,
}

impl Point {
    /// The addresses that it takes up.
    pub fn addresses(&self) -> Range<usize> {
        let first = usize::from(self.address);
        first..first + self.value.bits().div_ceil(16)
    }

    /// Whether the two points share a bit.
    pub fn overlaps(&self, other: &Self) -> bool {
        let first = |point: &Self| usize::from(point.address) * 16 + usize::from(point.bit);
        let end = |point: &Self| first(point) + point.value.bits();
        (self.unit, self.table) == (other.unit, other.table)
            && first(self) < end(other)
            && first(other) < end(self)
    }

    /// Its value, from the words at its addresses. A coil counts as a word that is 0 or 1.
    pub fn decode(&self, words: &[u16]) -> f64 {
        let word = |(place, &word)| u64::from(self.swap(word)) << self.shift(place);
        let pattern: u64 = words.iter().enumerate().map(word).sum();
        self.value.decode(pattern >> self.bit)
    }

    /// Puts a value into the words at its addresses, and leaves their other bits alone.
    pub fn encode(&self, value: f64, words: &mut [u16]) {
        let pattern = self.value.encode(value) << self.bit;
        let mask = self.value.mask() << self.bit;
        for (place, word) in words.iter_mut().enumerate() {
            let part = |bits: u64| self.swap((bits >> self.shift(place)) as u16);
            *word = *word & !part(mask) | part(pattern);
        }
    }

    fn shift(&self, place: usize) -> usize {
        match self.order {
            ByteOrder::Cdab | ByteOrder::Dcba => 16 * place,
            ByteOrder::Abcd | ByteOrder::Badc => 16 * (self.addresses().len() - 1 - place),
        }
    }

    fn swap(&self, word: u16) -> u16 {
        let swapped = matches!(self.order, ByteOrder::Badc | ByteOrder::Dcba);
        if swapped && !self.table.holds_bits() { word.swap_bytes() } else { word }
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    pub(in crate::modbus) fn point(table: Table, address: u16, value: ValueType) -> Point {
        Point { unit: 1, table, address, value, bit: 0, order: ByteOrder::Abcd, rate_hz: 100.0 }
    }

    #[test]
    fn all_four_byte_orders_are_read_and_written() {
        // 123456.0 in single precision is 47 F1 20 00.
        for (order, words) in [
            (ByteOrder::Abcd, [0x47F1, 0x2000]),
            (ByteOrder::Cdab, [0x2000, 0x47F1]),
            (ByteOrder::Badc, [0xF147, 0x0020]),
            (ByteOrder::Dcba, [0x0020, 0xF147]),
        ] {
            let point = Point { order, ..point(Table::Holding, 0, ValueType::F32) };
            assert_eq!(point.decode(&words), 123_456.0);
            let mut written = [0xFFFF; 2];
            point.encode(123_456.0, &mut written);
            assert_eq!(written, words);
        }
    }

    #[test]
    fn a_bit_of_a_register_leaves_the_others_alone() {
        let third = Point { bit: 3, ..point(Table::Holding, 7, ValueType::BIT) };
        let mut words = [0x8001];
        third.encode(1.0, &mut words);
        assert_eq!(words, [0x8009]);
        assert_eq!(third.decode(&[0xFFF7]), 0.0);
        assert!(!third.overlaps(&Point { bit: 4, ..third }));
        assert!(third.overlaps(&point(Table::Holding, 6, ValueType::F32)));
    }
}

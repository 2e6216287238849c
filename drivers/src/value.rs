//! The kinds of number that devices exchange.

/// How a point's bits stand for a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueType {
    /// A whole number from zero up, with this many bits. A switch has one.
    Unsigned(u8),
    /// A two's complement number with this many bits.
    Signed(u8),
    /// IEEE 754 single precision.
    F32,
    /// IEEE 754 double precision.
    F64,
}

impl ValueType {
    /// A single bit.
    pub const BIT: Self = Self::Unsigned(1);

    /// The types by their names in files.
    pub const NAMES: [(&str, Self); 9] = [
        ("bit", Self::BIT),
        ("u8", Self::Unsigned(8)),
        ("i8", Self::Signed(8)),
        ("u16", Self::Unsigned(16)),
        ("i16", Self::Signed(16)),
        ("u32", Self::Unsigned(32)),
        ("i32", Self::Signed(32)),
        ("f32", Self::F32),
        ("f64", Self::F64),
    ];

    /// Its width.
    pub fn bits(self) -> usize {
        match self {
            Self::Unsigned(bits) | Self::Signed(bits) => bits.into(),
            Self::F32 => 32,
            Self::F64 => 64,
        }
    }

    /// Whether it holds whole numbers only.
    pub fn is_integer(self) -> bool {
        matches!(self, Self::Unsigned(_) | Self::Signed(_))
    }

    /// The least and greatest number that it holds.
    pub fn range(self) -> [f64; 2] {
        let count = 2_f64.powi(self.bits() as i32);
        match self {
            Self::Unsigned(_) => [0.0, count - 1.0],
            Self::Signed(_) => [-count / 2.0, count / 2.0 - 1.0],
            Self::F32 => [f32::MIN.into(), f32::MAX.into()],
            Self::F64 => [f64::MIN, f64::MAX],
        }
    }

    /// The number that the low bits of `pattern` stand for.
    pub fn decode(self, pattern: u64) -> f64 {
        let unused = 64 - self.bits();
        match self {
            Self::Unsigned(_) => (pattern << unused >> unused) as f64,
            Self::Signed(_) => ((pattern << unused) as i64 >> unused) as f64,
            Self::F32 => f32::from_bits(pattern as u32).into(),
            Self::F64 => f64::from_bits(pattern),
        }
    }

    /// The bits of the nearest number that it holds. It saturates, since a command that wrapped
    /// would drive the other way.
    pub fn encode(self, value: f64) -> u64 {
        let [least, greatest] = self.range();
        let value = value.clamp(least, greatest);
        match self {
            Self::Unsigned(_) => value.round() as u64,
            Self::Signed(_) => value.round() as i64 as u64 & (u64::MAX >> (64 - self.bits())),
            Self::F32 => (value as f32).to_bits().into(),
            Self::F64 => value.to_bits(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_saturate_instead_of_wrapping() {
        assert_eq!(ValueType::Signed(16).encode(40_000.0), 0x7FFF);
        assert_eq!(ValueType::Signed(16).encode(-40_000.0), 0x8000);
        assert_eq!(ValueType::Unsigned(16).encode(-1.0), 0);
        assert_eq!(ValueType::BIT.encode(7.0), 1);
        assert_eq!(ValueType::F32.encode(1e300), 0x7F7F_FFFF);
    }

    #[test]
    fn signs_are_extended() {
        assert_eq!(ValueType::Signed(16).decode(0xFFFE), -2.0);
        assert_eq!(ValueType::Unsigned(16).decode(0xFFFE), 65_534.0);
        assert_eq!(ValueType::Signed(32).encode(-2.4), 0xFFFF_FFFE);
    }
}

//! Points merged into as few requests as a unit's map allows.

use std::fmt;
use std::ops::Range;
use std::time::Duration;

use super::{Line, Point, Table};

/// A run of addresses in one table of one unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Span {
    pub unit: u8,
    pub table: Table,
    pub first: u16,
    pub count: usize,
}

impl Span {
    pub(super) fn of(point: &Point) -> Self {
        let Point { unit, table, address, .. } = *point;
        Self { unit, table, first: address, count: point.addresses().len() }
    }

    /// Where a point's words are among the span's.
    pub(super) fn place_of(&self, point: &Point) -> Range<usize> {
        let (addresses, first) = (point.addresses(), usize::from(self.first));
        addresses.start - first..addresses.end - first
    }

    /// The bytes that its values take in a frame.
    pub(super) fn bytes(&self) -> usize {
        if self.table.holds_bits() { self.count.div_ceil(8) } else { 2 * self.count }
    }
}

impl fmt::Display for Span {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { table, first, count, .. } = *self;
        match count {
            1 => write!(formatter, "{table} {first}")?,
            _ => write!(formatter, "{table}s {first} to {}", usize::from(first) + count - 1)?,
        }
        formatter.write_str(" (counted from 0)")
    }
}

/// One request, and the points that it carries.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Block {
    pub span: Span,
    pub rate_hz: f64,
    /// Each point with its place among the line's inputs or outputs.
    pub points: Vec<(usize, Point)>,
}

impl Block {
    pub(super) fn period(&self) -> Duration {
        Duration::from_secs_f64(1.0 / self.rate_hz)
    }
}

/// How often a unit with nothing else to say is asked whether it is there.
const PRESENCE_HZ: f64 = 5.0;

impl Line {
    /// The reads of these units.
    pub(super) fn reads(&self, units: &[u8]) -> Vec<Block> {
        let limit = |table: Table| self.max_read * if table.holds_bits() { 16 } else { 1 };
        let mut blocks = merge(&self.inputs, units, self.max_gap, limit);
        // Coils are written only when they change, so a relay module could die unnoticed.
        for write in self.writes(units) {
            if self.read_back && blocks.iter().all(|read| read.span.unit != write.span.unit) {
                let rate_hz = PRESENCE_HZ.min(write.rate_hz);
                blocks.push(Block { span: write.span, rate_hz, points: Vec::new() });
            }
        }
        blocks
    }

    /// The writes of these units. Registers come first, so that a valve has its command before a
    /// coil enables it. A write never crosses a gap: what lies there is not ours to change.
    pub(super) fn writes(&self, units: &[u8]) -> Vec<Block> {
        let several = self.max_write > 1;
        let limit =
            |table: Table| self.max_write * if several && table.holds_bits() { 16 } else { 1 };
        merge(&self.outputs, units, 0, limit)
    }
}

fn merge(
    points: &[Point],
    units: &[u8],
    max_gap: usize,
    limit: impl Fn(Table) -> usize,
) -> Vec<Block> {
    let group = |point: &Point| (point.table, point.unit, point.rate_hz.to_bits());
    let mut points: Vec<(usize, Point)> = points.iter().copied().enumerate().collect();
    points.retain(|(_, point)| units.contains(&point.unit));
    points.sort_by_key(|(_, point)| (group(point), point.address));
    let mut blocks: Vec<Block> = Vec::new();
    for (place, point) in points {
        if let Some(block) = blocks.last_mut()
            && group(&block.points[0].1) == group(&point)
            && let words = block.span.place_of(&point)
            && words.start <= block.span.count + max_gap
            && words.end <= limit(point.table)
        {
            block.span.count = block.span.count.max(words.end);
            block.points.push((place, point));
        } else {
            let (span, rate_hz) = (Span::of(&point), point.rate_hz);
            blocks.push(Block { span, rate_hz, points: vec![(place, point)] });
        }
    }
    blocks
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ValueType;
    use crate::modbus::point::tests::point;

    fn spans(points: &[Point], max_gap: usize) -> Vec<(u16, usize)> {
        let blocks = merge(points, &[1], max_gap, |_| 125);
        blocks.iter().map(|block| (block.span.first, block.span.count)).collect()
    }

    #[test]
    fn reads_stop_at_gaps_that_they_may_not_cross() {
        let points =
            [104, 100, 102, 108].map(|address| point(Table::Input, address, ValueType::F32));
        assert_eq!(spans(&points, 0), [(100, 6), (108, 2)]);
        assert_eq!(spans(&points, 1), [(100, 6), (108, 2)]);
        assert_eq!(spans(&points, 2), [(100, 10)]);
    }

    #[test]
    fn the_size_limit_never_splits_a_value() {
        let points: Vec<_> = (0..70).map(|i| point(Table::Input, 2 * i, ValueType::F32)).collect();
        assert_eq!(spans(&points, 0), [(0, 124), (124, 16)]);
    }

    #[test]
    fn each_rate_has_its_own_requests() {
        let fast = point(Table::Input, 0, ValueType::Signed(16));
        let slow = Point { address: 1, rate_hz: 1.0, ..fast };
        assert_eq!(spans(&[fast, slow], 0), [(1, 1), (0, 1)]);
    }
}

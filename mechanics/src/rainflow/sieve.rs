//! The fast path: takes most cycles out of a block of samples without branching on their values.
//!
//! A swing that is smaller than the one before it, and no larger than the one after it, is a whole
//! cycle whatever the rest of the series does. Two such swings never touch, so one pass can take
//! them all out. On noise each pass leaves a third of the turning points, and the counter, whose
//! branches no processor can predict, sees only the few that remain.

use super::Cycle;

/// Samples in a block. The working arrays then fit in the first-level cache.
pub(super) const BLOCK: usize = 1024;

/// With fewer points than this, a pass costs more than it saves.
const FEW: usize = 12;

pub(super) struct Sieve {
    points: Box<[f64; BLOCK]>,
    /// Where each cycle of one pass starts among the points.
    starts: Box<[u16; BLOCK]>,
    kept: Box<[f64; BLOCK]>,
    cycles: Vec<Cycle>,
}

impl Sieve {
    pub(super) fn new() -> Self {
        Self {
            points: Box::new([0.0; BLOCK]),
            starts: Box::new([0; BLOCK]),
            kept: Box::new([0.0; BLOCK]),
            cycles: Vec::with_capacity(BLOCK / 2),
        }
    }

    /// Whether a block is long enough to sift, and has no missing sample.
    pub(super) fn suits(block: &[f64]) -> bool {
        block.len() >= 4 * FEW && block.iter().fold(true, |all, sample| all & sample.is_finite())
    }

    /// Splits a block into whole cycles, and a shorter series that holds all its other cycles.
    pub(super) fn sift(&mut self, block: &[f64]) -> (&[Cycle], &[f64]) {
        self.cycles.clear();
        let mut length = turning_points(block, &mut self.points);
        while length >= FEW {
            let before = length;
            length = self.pass(length);
            // A growing or dying swing has few cycles to take, and would cost a pass for each.
            if 8 * length > 7 * before {
                break;
            }
        }
        (&self.cycles, &self.points[..length])
    }

    /// Takes the enclosed swings out of the first `length` points, and returns how many are left.
    ///
    /// Each value is always written, and the place to write moves on only if it was wanted.
    /// `% BLOCK` never wraps: it shows the compiler that no bounds check is needed.
    fn pass(&mut self, length: usize) -> usize {
        let (points, starts, kept) = (&self.points[..length], &mut *self.starts, &mut *self.kept);
        let (mut found, mut left) = (0, 0);
        let mut outwards = if points[0] > points[1] { 1.0 } else { -1.0 };
        let (mut last_grew, mut last_closed) = (true, false);
        for (at, three) in points.windows(3).enumerate() {
            let grows = (three[2] - three[0]) * outwards >= 0.0;
            let closes = grows & !last_grew;
            starts[found % BLOCK] = at as u16;
            found += usize::from(closes);
            kept[left % BLOCK] = three[0];
            left += usize::from(!(closes | last_closed));
            (last_grew, last_closed, outwards) = (grows, closes, -outwards);
        }
        for &point in &points[length - 2 + usize::from(last_closed)..] {
            kept[left] = point;
            left += 1;
        }
        let all = &*self.points;
        self.cycles.extend(starts[..found].iter().map(|&at| {
            let at = usize::from(at);
            Cycle::between(all[at % BLOCK], all[(at + 1) % BLOCK], 1.0)
        }));
        std::mem::swap(&mut self.points, &mut self.kept);
        left
    }
}

/// Writes a block's first sample, its peaks and valleys, and its last sample. Returns how many.
fn turning_points(block: &[f64], points: &mut [f64; BLOCK]) -> usize {
    points[0] = block[0];
    let Some(moves) = block.iter().position(|&sample| sample != block[0]) else {
        return 1;
    };
    let (mut length, mut rising) = (1, block[moves] > block[0]);
    for step in block[moves..].windows(2) {
        let rises = (step[1] > step[0]) | (rising & (step[1] >= step[0]));
        points[length % BLOCK] = step[0];
        length += usize::from(rises != rising);
        rising = rises;
    }
    points[length] = block[block.len() - 1];
    length + 1
}

//! The fast path: takes most cycles out of a block of samples without branching on their values.
//!
//! A swing that is smaller than the one before it, and no larger than the one after it, is a whole
//! cycle whatever the rest of the series does. Two such swings never touch, so one pass can take
//! them all out. On noise each pass leaves a third of the turning points, and the counter, whose
//! branches no processor can predict, sees only the few that remain.
//!
//! Values are compared 64 at a time, in loops that compile to vector instructions, into the bits of
//! one word. Whole words then say which values to keep.

use super::Cycle;

/// Samples in a block. The working arrays then fit in the first-level cache.
pub(super) const BLOCK: usize = 2048;

/// With fewer samples than this, pushing them one by one is faster.
pub(super) const SHORT: usize = 128;

/// With fewer points than this, a pass costs more than it saves.
const FEW: usize = 12;

const WORD: usize = u64::BITS as usize;
const EVEN_BITS: u64 = u64::MAX / 3;

pub(super) struct Sieve {
    points: Vec<f64>,
    kept: Vec<f64>,
    cycles: Vec<Cycle>,
}

impl Sieve {
    pub(super) fn new() -> Self {
        let points = || Vec::with_capacity(BLOCK);
        Self { points: points(), kept: points(), cycles: Vec::with_capacity(BLOCK / 2) }
    }

    /// Splits a block into whole cycles, and a shorter series that holds all its other cycles.
    pub(super) fn sift<'a>(&'a mut self, block: &'a [f64]) -> (&'a [Cycle], &'a [f64]) {
        self.cycles.clear();
        self.find_turning_points(block);
        // Asked second, when the block is in the cache.
        if !all_finite(block) {
            return (&[], block);
        }
        while self.points.len() >= FEW {
            let before = self.points.len();
            self.take_enclosed_swings();
            // A growing or dying swing has few cycles to take, and would cost a pass for each.
            if 8 * self.points.len() > 7 * before {
                break;
            }
        }
        (&self.cycles, &self.points)
    }

    /// Keeps a block's first sample, its peaks and valleys, and its last sample.
    fn find_turning_points(&mut self, block: &[f64]) {
        self.points.clear();
        self.points.push(block[0]);
        let Some(moves) = block.iter().position(|&sample| sample != block[0]) else { return };
        let mut rose = u64::from(block[moves] > block[0]);
        for (from, to) in block[moves..].chunks(WORD).zip(block[moves + 1..].chunks(WORD)) {
            let (up, flat) = (compare(from, to, |a, b| a < b), compare(from, to, |a, b| a == b));
            // A flat step keeps the direction before it: the carry of this sum runs through it.
            let rises = up | (flat & !flat.wrapping_add((up << 1 | rose) & flat));
            let turns = (rises ^ (rises << 1 | rose)) & first_bits(to.len());
            self.points.extend(places(turns).map(|at| from[at]));
            rose = rises >> (WORD - 1);
        }
        self.points.push(block[block.len() - 1]);
    }

    fn take_enclosed_swings(&mut self) {
        let Self { points, kept, cycles } = self;
        kept.clear();
        let peaks = if points[0] > points[1] { EVEN_BITS } else { !EVEN_BITS };
        let (mut grew, mut closed) = (1, 0);
        for (start, after_next) in (0..).step_by(WORD).zip(points[2..].chunks(WORD)) {
            let own = &points[start..];
            let higher = compare(own, after_next, |a, b| a <= b);
            let lower = compare(own, after_next, |a, b| a >= b);
            let grows = (higher & peaks) | (lower & !peaks);
            let closes = grows & !(grows << 1 | grew);
            let stays = !(closes | closes << 1 | closed) & first_bits(after_next.len());
            cycles.extend(places(closes).map(|at| Cycle::between(own[at], own[at + 1], 1.0)));
            kept.extend(places(stays).map(|at| own[at]));
            (grew, closed) = (grows >> (WORD - 1), closes >> (after_next.len() - 1));
        }
        kept.extend_from_slice(&points[points.len() - 2 + closed as usize..]);
        std::mem::swap(points, kept);
    }
}

/// A sum is finite only if all its terms are, and eight sums can be made side by side.
fn all_finite(block: &[f64]) -> bool {
    let (groups, rest) = block.as_chunks::<8>();
    let add = |sums: [f64; 8], group: &[f64; 8]| std::array::from_fn(|at| sums[at] + group[at]);
    groups.iter().fold([0.0; 8], add).iter().chain(rest).all(|sum| sum.is_finite())
}

/// One bit for each of up to 64 pairs of values, set where `test` holds.
#[inline(always)]
fn compare(left: &[f64], right: &[f64], test: impl Fn(f64, f64) -> bool) -> u64 {
    let bit = |(at, (&left, &right)): (usize, (&f64, &f64))| u64::from(test(left, right)) << at;
    let word = |left: &[f64], right: &[f64]| {
        left.iter().zip(right).enumerate().map(bit).fold(0, |all, bit| all | bit)
    };
    match (left.first_chunk::<WORD>(), right.first_chunk::<WORD>()) {
        (Some(left), Some(right)) => (0..WORD)
            .step_by(8)
            .fold(0, |all, at| all | word(&left[at..at + 8], &right[at..at + 8]) << at),
        _ => word(left, right),
    }
}

fn first_bits(count: usize) -> u64 {
    u64::MAX >> (WORD - count)
}

/// The places of a word's set bits. Their number is known beforehand, which makes `extend` fast.
fn places(mut bits: u64) -> impl Iterator<Item = usize> {
    (0..bits.count_ones()).map(move |_| {
        let place = bits.trailing_zeros();
        bits &= bits - 1;
        place as usize
    })
}

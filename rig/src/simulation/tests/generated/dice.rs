//! The generator's random choices.

use std::ops::{Range, RangeInclusive};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// The twin draws from the same seed, and must not draw the same numbers.
const OWN_STREAM: u64 = 0x9E37_79B9_7F4A_7C15;
/// Nor may the draws of a campaign's set-ups change any of its others.
const SET_UP_STREAM: u64 = 0xC2B2_AE3D_27D4_EB4F;

pub(super) struct Dice(Pcg64Mcg);

impl Dice {
    pub(super) fn new(seed: u64) -> Self {
        Self(Pcg64Mcg::seed_from_u64(seed ^ OWN_STREAM))
    }

    pub(super) fn for_set_ups(seed: u64) -> Self {
        Self::new(seed ^ SET_UP_STREAM)
    }

    pub(super) fn uniform(&mut self, range: Range<f64>) -> f64 {
        self.0.random_range(range)
    }

    /// Every doubling within the range is as likely as any other.
    pub(super) fn log_uniform(&mut self, range: Range<f64>) -> f64 {
        self.uniform(range.start.ln()..range.end.ln()).exp()
    }

    pub(super) fn count(&mut self, range: RangeInclusive<usize>) -> usize {
        self.0.random_range(range)
    }

    pub(super) fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub(super) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.count(0..=choices.len() - 1)]
    }

    /// Each choice comes with its weight.
    pub(super) fn weighted<T: Copy>(&mut self, choices: &[(T, usize)]) -> T {
        let copies = choices.iter().flat_map(|&(choice, weight)| vec![choice; weight]);
        self.pick(&copies.collect::<Vec<_>>())
    }
}

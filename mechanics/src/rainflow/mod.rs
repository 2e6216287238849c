//! Exact rainflow counting of a stream, by ASTM E1049 5.4.4.
//!
//! Nothing is binned or filtered before it is counted, and the cycles do not depend on how the
//! series is cut into chunks.

mod matrix;
mod sieve;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use matrix::{Cell, Matrix};
use sieve::Sieve;

/// Load cycles of one size.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cycle {
    /// From valley to peak.
    pub range: f64,
    /// Halfway between valley and peak.
    pub mean: f64,
    /// How many. A counter gives 1, or 0.5 for a half cycle.
    pub count: f64,
}

impl Cycle {
    #[inline]
    fn between(from: f64, to: f64, count: f64) -> Self {
        Self { range: (to - from).abs(), mean: 0.5 * (from + to), count }
    }
}

/// A rainflow count in progress.
///
/// It keeps only the turning points of ever smaller swings, which later samples may yet close.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Counter {
    /// Peaks and valleys in turn. The last is the newest sample, which may still move on.
    open: Vec<f64>,
    missing: u64,
}

impl Counter {
    /// Counts one sample, and hands over each cycle or half cycle that is now settled.
    ///
    /// A sample that is not finite is left out, and adds to [`Counter::missing`].
    #[inline]
    pub fn push(&mut self, sample: f64, mut settled: impl FnMut(Cycle)) {
        if !sample.is_finite() {
            self.missing += 1;
            return;
        }
        match self.open.as_mut_slice() {
            [.., last] if *last == sample => return,
            [.., turn, last] if (*last > *turn) == (sample > *last) => *last = sample,
            _ => self.open.push(sample),
        }
        while let [.., from, to, _] = *self.open.as_slice() {
            if (from > to && sample < from) || (from < to && sample > from) {
                break;
            }
            // A swing from the start of the series has nothing before it to close a loop with.
            let at = self.open.len() - 3;
            let (count, points) = if at == 0 { (0.5, 1) } else { (1.0, 2) };
            settled(Cycle::between(from, to, count));
            self.open.drain(at..at + points);
        }
    }

    /// Counts many samples, several times faster. It settles the same cycles as
    /// [`Counter::push`], but in another order.
    pub fn extend(&mut self, samples: &[f64], mut settled: impl FnMut(Cycle)) {
        self.extend_in_batches(samples, |cycles| cycles.iter().copied().for_each(&mut settled));
    }

    /// As [`Counter::extend`], for a caller that works through many cycles at once.
    pub fn extend_in_batches(&mut self, samples: &[f64], mut settled: impl FnMut(&[Cycle])) {
        if samples.len() < sieve::SHORT {
            return samples.iter().for_each(|&sample| self.push(sample, |cycle| settled(&[cycle])));
        }
        let mut sieve = Sieve::new();
        for block in samples.chunks(sieve::BLOCK) {
            let (cycles, rest) = sieve.sift(block);
            settled(cycles);
            for &sample in rest {
                self.push(sample, |cycle| settled(&[cycle]));
            }
        }
    }

    /// The half cycles that would be left if the series ended here.
    pub fn residue(&self) -> impl Iterator<Item = Cycle> + Clone + '_ {
        self.open.windows(2).map(|swing| Cycle::between(swing[0], swing[1], 0.5))
    }

    /// How many samples were left out because they were not finite.
    pub fn missing(&self) -> u64 {
        self.missing
    }
}

/// Every cycle of a whole series, with the residue as half cycles.
pub fn count(series: &[f64]) -> Vec<Cycle> {
    let (mut counter, mut cycles) = (Counter::default(), Vec::new());
    counter.extend_in_batches(series, |settled| cycles.extend_from_slice(settled));
    cycles.extend(counter.residue());
    cycles
}

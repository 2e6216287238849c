//! Finding faults in a measured series (IEC TS 62600-3 9.3).
//!
//! A [`Survey`] of the whole series learns what is usual. A [`Screen`] then marks what is not.

use crate::stats::Statistics;

/// What is usual in a series.
#[derive(Clone, Debug, Default)]
pub struct Survey {
    values: Statistics,
    places: Statistics,
    /// The sum of products of value and place about their means.
    products: f64,
    /// The sizes of the steps between samples that differ.
    steps: Statistics,
    last: Option<f64>,
    samples: u64,
}

impl Survey {
    /// Takes in samples. One that is not finite is missing.
    pub fn extend(&mut self, samples: &[f64]) {
        for &sample in samples {
            self.samples += 1;
            let last =
                std::mem::replace(&mut self.last, Some(sample).filter(|own| own.is_finite()));
            if self.last.is_none() {
                continue;
            }
            let place = self.samples as f64;
            let from_mean = place - self.places.mean().unwrap_or(place);
            self.places.merge(&Statistics::of(&[place]));
            self.values.merge(&Statistics::of(&[sample]));
            self.products += from_mean * (sample - self.values.mean().unwrap_or(sample));
            if let Some(last) = last.filter(|&last| last != sample) {
                self.steps.merge(&Statistics::of(&[(sample - last).abs()]));
            }
        }
    }

    /// The statistics of the values.
    pub fn values(&self) -> &Statistics {
        &self.values
    }

    /// The mean size of a step, among samples that differ from the one before.
    pub fn usual_step(&self) -> Option<f64> {
        self.steps.mean()
    }

    /// How far a fitted straight line moves from the first sample to the last, and the standard
    /// deviation about that line.
    pub fn trend(&self) -> Option<[f64; 2]> {
        let spread = self.places.population_deviation().filter(|&spread| spread > 0.0)?;
        let slope = self.products / self.values.count() as f64 / (spread * spread);
        let left = self.values.population_deviation()?.powi(2) - (slope * spread).powi(2);
        Some([slope * (self.places.max()? - self.places.min()?), left.max(0.0).sqrt()])
    }
}

/// What can be wrong with some samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// They are not finite.
    Missing,
    /// They are beyond the limits.
    OutOfRange,
    /// One sample leaves its neighbours and comes straight back.
    Spike,
    /// They are all the same.
    Flat,
}

/// Samples in a row that have one fault.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Flaw {
    /// What is wrong.
    pub fault: Fault,
    /// The time, or other mark, that came with the first of them.
    pub at: f64,
    /// How many there are.
    pub samples: u64,
    /// The first one's value.
    pub value: f64,
}

/// Where faults begin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    /// The least and greatest sound value.
    pub range: [f64; 2],
    /// How far a spike stands out from both its neighbours.
    pub spike: f64,
    /// How many equal samples make a flat spot.
    pub flat_samples: u64,
}

/// Marks the flaws in a stream.
#[derive(Clone, Debug)]
pub struct Screen {
    limits: Limits,
    /// The stretch of missing, out-of-range and equal samples that is still growing.
    open: [Option<Flaw>; 3],
    before_last: f64,
    /// The last sample's mark and value.
    last: (f64, f64),
}

impl Screen {
    /// A screen that has seen nothing yet.
    pub fn new(limits: Limits) -> Self {
        Self { limits, open: [None; 3], before_last: f64::NAN, last: (0.0, f64::NAN) }
    }

    /// Takes one sample, and hands over each flaw that it ends.
    pub fn push(&mut self, at: f64, value: f64, mut found: impl FnMut(Flaw)) {
        let (sound, [least, greatest]) = (value.is_finite(), self.limits.range);
        let faults = [
            (Fault::Missing, !sound),
            (Fault::OutOfRange, sound && !(least..=greatest).contains(&value)),
            (Fault::Flat, sound),
        ];
        for (open, (fault, holds)) in self.open.iter_mut().zip(faults) {
            let ends = |flaw: &mut Flaw| !holds || (fault == Fault::Flat && flaw.value != value);
            open.take_if(ends)
                .filter(|flaw| self.limits.count(flaw))
                .into_iter()
                .for_each(&mut found);
            if holds {
                open.get_or_insert(Flaw { fault, at, samples: 0, value }).samples += 1;
            }
        }
        let (out, back) = (self.last.1 - self.before_last, self.last.1 - value);
        let lone = out * back > 0.0 && (out - back).abs() < 0.5 * out.abs().min(back.abs());
        if lone && out.abs().min(back.abs()) > self.limits.spike {
            found(Flaw { fault: Fault::Spike, at: self.last.0, samples: 1, value: self.last.1 });
        }
        (self.before_last, self.last) = (self.last.1, (at, value));
    }

    /// The flaws that last to the end of the series.
    pub fn finish(self) -> impl Iterator<Item = Flaw> {
        self.open.into_iter().flatten().filter(move |flaw| self.limits.count(flaw))
    }
}

impl Limits {
    fn count(&self, flaw: &Flaw) -> bool {
        flaw.fault != Fault::Flat || flaw.samples >= self.flat_samples
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_flaw_is_found_where_it_was_put_and_a_step_is_no_spike() {
        let nan = f64::NAN;
        let series = [0., 1., 9., 1., 0., nan, nan, 1., 8., 8.5, 11., 12., 9., 2., 2., 2.];
        let mut screen = Screen::new(Limits { range: [0.0, 10.0], spike: 5.0, flat_samples: 3 });
        let mut flaws = Vec::new();
        for (at, value) in (0..).zip(series) {
            screen.push(f64::from(at), value, |flaw| flaws.push(flaw));
        }
        flaws.extend(screen.finish());
        let found: Vec<_> = flaws.iter().map(|flaw| (flaw.fault, flaw.at, flaw.samples)).collect();
        let expected = [
            (Fault::Spike, 2., 1),
            (Fault::Missing, 5., 2),
            (Fault::OutOfRange, 10., 2),
            (Fault::Flat, 13., 3),
        ];
        assert_eq!(found, expected);
    }

    #[test]
    fn a_trend_is_told_apart_from_the_scatter_about_it() {
        // The pattern +1 −1 −1 +1 has no slope of its own.
        let scatter = [1.0, -1.0, -1.0, 1.0].into_iter().cycle();
        let series: Vec<f64> =
            (0..100).zip(scatter).map(|(at, off)| 0.5 * f64::from(at) + off).collect();
        let mut survey = Survey::default();
        series.chunks(7).for_each(|chunk| survey.extend(chunk));
        let [change, scatter] = survey.trend().unwrap();
        assert!((change - 49.5).abs() < 1e-9 && (scatter - 1.0).abs() < 1e-9);
    }
}

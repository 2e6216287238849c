//! Keeps a sum of wavelets within the forces that were planned.
//!
//! It never repeats. A test that runs past its plan, or one long test in a hundred, would meet a wave
//! that nobody has checked. A scout runs ahead of the signal, and such a wave is made smaller as a
//! whole before it comes. Cutting off its top would jolt the blade.

use profiles::programme::Signal;
use sensing::filter::lag;

use crate::model::Model;

/// The planner's search for the extremes may miss this much of them.
const TOLERANCE: f64 = 1.01;
/// The scout is this many waves ahead, and catches up in steps of this fraction of a wave.
const LEAD_WAVES: f64 = 1.5;
const STEP_WAVES: f64 = 0.02;
/// The scale follows through two lags, each this fraction of the lead.
const LAG: f64 = 0.12;

pub(super) struct Ceiling {
    /// The least and the greatest value of the signal that the plan covers.
    range: [f64; 2],
    wave_s: f64,
    scout_s: f64,
    /// The scale that is needed, and the time of the signal until which it is.
    needed: (f64, f64),
    scales: [f64; 2],
}

impl Ceiling {
    /// `forces` are by link, for each unit of the signal.
    pub(super) fn new(forces: &[f64], signal: &Signal, model: &Model) -> Self {
        let mut range = [f64::MIN, f64::MAX];
        for ((link, mean), force) in model.links.iter().zip(&model.base_forces).zip(forces) {
            let [one, other] = link.force_range.map(|end| TOLERANCE * (end - mean) / force);
            if one * other < 0.0 {
                range = [range[0].max(one.min(other)), range[1].min(one.max(other))];
            }
        }
        Self::within(range, signal.pass_s() / signal.waves_per_pass())
    }

    fn within(range: [f64; 2], wave_s: f64) -> Self {
        Self { range, wave_s, scout_s: 0.0, needed: (1.0, 0.0), scales: [1.0; 2] }
    }

    pub(super) fn restart(&mut self, time_s: f64) {
        *self = Self { scout_s: time_s, ..Self::within(self.range, self.wave_s) };
    }

    /// What the signal is to be multiplied by at `time_s`.
    pub(super) fn scale(&mut self, signal: &Signal, time_s: f64, dt: f64) -> f64 {
        let lead_s = LEAD_WAVES * self.wave_s;
        self.scout_s = (self.scout_s + dt + STEP_WAVES * self.wave_s).min(time_s + lead_s);
        let value = signal.at(self.scout_s)[0];
        let fits = (self.range[usize::from(value > 0.0)] / value).abs();
        if time_s > self.needed.1 {
            self.needed.0 = 1.0;
        }
        if fits < 1.0 {
            self.needed = (self.needed.0.min(fits), self.scout_s);
        }
        let halfway = lag(&mut self.scales[0], self.needed.0, dt, LAG * lead_s);
        lag(&mut self.scales[1], halfway, dt, LAG * lead_s)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, TAU};

    use super::*;

    #[test]
    fn only_the_waves_that_pass_the_plan_are_made_smaller() {
        // Two tones beat from nothing up to 2 at 20 s, and back.
        let wavelets = vec![[TAU, 0.0, 1.0], [1.025 * TAU, PI, 1.0]];
        let signal = Signal::Wavelets { pass_s: 40.0, wavelets };
        let (mut ceiling, mut extremes) = (Ceiling::within([-1.8, 1.5], 1.0), [0.0_f64; 2]);
        for time_s in (0..4000).map(|tick| f64::from(tick) / 100.0) {
            let scale = ceiling.scale(&signal, time_s, 0.01);
            assert!((8.0..33.0).contains(&time_s) || scale > 0.999, "{scale} at {time_s} s");
            let value = scale * signal.at(time_s)[0];
            extremes = [extremes[0].min(value), extremes[1].max(value)];
        }
        assert!(extremes[0] > -1.8 && (extremes[1] - 1.5).abs() < 0.01, "{extremes:?}");
    }
}

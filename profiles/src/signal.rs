//! The value of a variable load at any time.

use std::f64::consts::TAU;

use crate::programme::Signal;

impl Signal {
    /// The value at `time_s`, and its rate of change each second.
    pub fn at(&self, time_s: f64) -> [f64; 2] {
        match self {
            Self::History { step_s, values } => {
                let [value, slope] = joined_smoothly(values, time_s / step_s);
                [value, slope / step_s]
            }
            Self::Wavelets { wavelets, .. } => {
                wavelets.iter().fold([0.0; 2], |[value, rate], &[omega, phase, amplitude]| {
                    let (sin, cos) = (phase - omega * time_s).sin_cos();
                    [value + amplitude * cos, rate + amplitude * omega * sin]
                })
            }
        }
    }

    /// The length of one pass.
    pub fn pass_s(&self) -> f64 {
        match self {
            Self::History { step_s, values } => step_s * values.len() as f64,
            Self::Wavelets { pass_s, .. } => *pass_s,
        }
    }

    /// How often it rises through zero in a pass. For wavelets, that is Rice's expectation.
    pub fn waves_per_pass(&self) -> f64 {
        match self {
            Self::History { values, .. } => {
                let pairs = values.iter().zip(values.iter().cycle().skip(1));
                pairs.filter(|&(&from, &to)| from < 0.0 && to >= 0.0).count() as f64
            }
            Self::Wavelets { pass_s, wavelets } => {
                let moment = |order| -> f64 {
                    wavelets.iter().map(|[omega, _, size]| omega.powi(order) * size * size).sum()
                };
                pass_s * (moment(2) / moment(0)).sqrt() / TAU
            }
        }
    }

    /// A time step that resolves its fastest part.
    pub(crate) fn fine_step_s(&self) -> f64 {
        match self {
            Self::History { step_s, .. } => step_s / 2.0,
            Self::Wavelets { wavelets, .. } => {
                TAU / 24.0 / wavelets.iter().map(|wavelet| wavelet[0]).fold(0.0, f64::max)
            }
        }
    }

    /// The least and greatest value in the first `duration_s`.
    ///
    /// A long sum of wavelets is not searched to its end. It is given the extreme that a Gaussian
    /// sea passes in one such test of a hundred, or the sum of the amplitudes if that is less.
    pub(crate) fn extremes(&self, duration_s: f64) -> [f64; 2] {
        const MAX_SEARCHED: f64 = 20_000.0;
        let widen = |[least, most]: [f64; 2], value: f64| [least.min(value), most.max(value)];
        let wavelets = match self {
            Self::History { values, .. } => return values.iter().copied().fold([0.0; 2], widen),
            Self::Wavelets { wavelets, .. } => wavelets,
        };
        let step_s = self.fine_step_s();
        let steps = duration_s / step_s;
        if steps <= MAX_SEARCHED {
            let values = (0..=steps as u32).map(|step| self.at(f64::from(step) * step_s)[0]);
            return values.fold([0.0; 2], widen);
        }
        let variance: f64 = wavelets.iter().map(|wavelet| wavelet[2] * wavelet[2] / 2.0).sum();
        let waves = self.waves_per_pass() * duration_s / self.pass_s();
        let likely = (2.0 * variance * (100.0 * waves.max(1.0)).ln()).sqrt();
        let size = likely.min(wavelets.iter().map(|wavelet| wavelet[2].abs()).sum());
        [-size, size]
    }
}

/// Value and slope of the repeating monotone cubic through `values`, `place` steps from the first.
///
/// It never overshoots, so the peaks and valleys that the blade gets are those of the file.
fn joined_smoothly(values: &[f64], place: f64) -> [f64; 2] {
    if values.is_empty() {
        return [0.0; 2];
    }
    let count = values.len();
    let index = place.floor().rem_euclid(count as f64) as usize;
    let [before, from, to, after] = [count - 1, 0, 1, 2].map(|step| values[(index + step) % count]);
    let harmonic_mean = |a: f64, b: f64| if a * b > 0.0 { 2.0 * a * b / (a + b) } else { 0.0 };
    let rise = to - from;
    let (start, end) = (harmonic_mean(from - before, rise), harmonic_mean(rise, after - to));
    let (square, cube) = (3.0 * rise - 2.0 * start - end, start + end - 2.0 * rise);
    let t = place - place.floor();
    [from + t * (start + t * (square + t * cube)), start + t * (2.0 * square + 3.0 * t * cube)]
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_PI_2, PI};

    use super::*;

    fn history() -> Signal {
        Signal::History { step_s: 0.5, values: vec![0.0, 1.0, 4.0, 4.0, -2.0] }
    }

    #[test]
    fn a_history_meets_its_values_in_every_pass_and_never_overshoots() {
        let signal = history();
        assert_eq!(signal.pass_s(), 2.5);
        for (time_s, value) in [(0.0, 0.0), (0.5, 1.0), (2.0, -2.0), (2.5, 0.0), (26.0, 4.0)] {
            assert_eq!(signal.at(time_s)[0], value);
        }
        assert!((0..500).all(|i| (-2.0..=4.0).contains(&signal.at(f64::from(i) * 0.01)[0])));
    }

    #[test]
    fn a_wavelet_with_a_quarter_turn_of_phase_is_a_rising_sine() {
        let signal = Signal::Wavelets { pass_s: 9.0, wavelets: vec![[PI, FRAC_PI_2, 2.0]] };
        let [value, rate] = signal.at(1.0 / 6.0);
        assert!((value - 1.0).abs() < 1e-12 && (rate - PI * 3f64.sqrt()).abs() < 1e-12);
    }

    #[test]
    fn the_rate_of_a_history_is_the_slope_of_its_values() {
        let signal = history();
        for time_s in (0..60).map(|i| f64::from(i) * 0.05) {
            let slope = (signal.at(time_s + 1e-7)[0] - signal.at(time_s - 1e-7)[0]) / 2e-7;
            assert!((signal.at(time_s)[1] - slope).abs() < 1e-4, "at {time_s} s");
        }
    }
}

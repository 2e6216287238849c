//! Natural frequencies and damping from a free decay.
//!
//! All channels are fitted at once by a sum of damped sines, which share their frequency and
//! damping from channel to channel. The strongest peak in the spectrum of what is still unexplained
//! adds a sine, and then each sine in turn is fitted again to what the others leave.

use std::f64::consts::TAU;

use nalgebra::{SMatrix, SVector};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

const MAX_SINES: usize = 10;
const FEWEST_SAMPLES: usize = 64;
/// A peak counts if its power is this many times the median of the spectrum near it.
const MIN_PROMINENCE: f64 = 30.0;
/// A sine counts if it explains this share of what the strongest does.
const MIN_ENERGY: f64 = 1e-4;
/// A mode is seen for this many cycles at least, and loses this share of its amplitude.
const FEWEST_CYCLES: f64 = 3.0;
const MIN_DECAY: f64 = 0.02;
const MAX_DAMPING: f64 = 0.2;
/// A weaker sine within this share of a mode's frequency only mends that mode's shape.
const SAME_MODE: f64 = 0.015;

/// One mode of a decay.
#[derive(Clone, Debug, PartialEq)]
pub struct Ringing {
    /// The undamped natural frequency.
    pub frequency_hz: f64,
    /// As a share of critical.
    pub damping: f64,
    /// Its signed amplitude when the decay begins, by channel. Zero where a channel was unusable.
    pub amplitudes: Vec<f64>,
}

/// The modes in a recording, in rising order of frequency.
///
/// `times` rise, and each channel has a value for each. The recording may begin before the blade is
/// released or struck. Values that are not numbers, and missing rows, are left out.
pub fn ringings(times: &[f64], channels: &[&[f64]]) -> Vec<Ringing> {
    let Some(mut decay) = Decay::of(times, channels) else { return Vec::new() };
    let mut sines: Vec<Sine> = Vec::new();
    while sines.len() < MAX_SINES {
        let Some(sine) = decay.strongest_peak().and_then(|omega| decay.first_fit(omega)) else {
            break;
        };
        if sines.first().is_some_and(|first| sine.energy < MIN_ENERGY * first.energy) {
            break;
        }
        decay.add(&sine, -1.0);
        sines.push(sine);
        decay.refit(&mut sines);
    }
    for _ in 0..3 {
        decay.refit(&mut sines);
    }
    sines.sort_by(|a, b| b.energy.total_cmp(&a.energy));
    let mut modes: Vec<Ringing> = Vec::new();
    for mode in sines.iter().filter_map(|sine| decay.ringing(sine, channels.len())) {
        let apart = |known: &Ringing| {
            (mode.frequency_hz / known.frequency_hz - 1.0).abs() > SAME_MODE.max(known.damping)
        };
        if modes.iter().all(apart) {
            modes.push(mode);
        }
    }
    modes.sort_by(|a, b| a.frequency_hz.total_cmp(&b.frequency_hz));
    modes
}

/// The real part of amplitude · exp(pole · t), plus a level, in each channel.
#[derive(Clone, Debug)]
struct Sine {
    pole: Complex64,
    amplitudes: Vec<Complex64>,
    levels: Vec<f64>,
    /// The sum of squares that it explains.
    energy: f64,
}

/// The part of a recording in which the blade swings freely.
struct Decay {
    /// From the start of the decay.
    times: Vec<f64>,
    step_s: f64,
    /// Each usable channel's index, and what it was divided by.
    channels: Vec<(usize, f64)>,
    /// What no sine explains yet, by usable channel.
    rest: Vec<Vec<f64>>,
}

impl Decay {
    fn of(times: &[f64], channels: &[&[f64]]) -> Option<Self> {
        let usable = |values: &[f64]| {
            let good = || values.iter().filter(|value| value.is_finite());
            let moves = good().any(|value| Some(value) != good().next());
            values.len() == times.len() && 10 * good().count() >= 9 * times.len() && moves
        };
        let used: Vec<usize> = (0..channels.len()).filter(|&at| usable(channels[at])).collect();
        let whole = |row: &usize| used.iter().all(|&at| channels[at][*row].is_finite());
        let rows: Vec<usize> = (0..times.len()).filter(whole).collect();
        if used.is_empty() || rows.len() < FEWEST_SAMPLES {
            return None;
        }
        let column =
            |&at: &usize| about_its_end(rows.iter().map(|&row| channels[at][row]).collect());
        let (columns, scales): (Vec<Vec<f64>>, Vec<f64>) = used.iter().map(column).unzip();
        let start = start_of_decay(&columns).min(rows.len() - FEWEST_SAMPLES);
        let times: Vec<f64> =
            rows[start..].iter().map(|&row| times[row] - times[rows[start]]).collect();
        let step_s = median(times.windows(2).map(|pair| pair[1] - pair[0]).collect());
        // A gap longer than the rest would make the spectrum's grid huge.
        (times[times.len() - 1] < 2.0 * step_s * times.len() as f64).then(|| Self {
            times,
            step_s,
            channels: used.into_iter().zip(scales).collect(),
            rest: columns.into_iter().map(|column| column[start..].to_vec()).collect(),
        })
    }

    fn duration_s(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// The angular frequency of the highest peak that stands out from the noise round it.
    fn strongest_peak(&self) -> Option<f64> {
        let length = (2 * (self.duration_s() / self.step_s) as usize + 4).next_power_of_two();
        let transform = FftPlanner::new().plan_fft_forward(length);
        let mut power = vec![0.0; length / 2];
        for values in &self.rest {
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            let mut grid = vec![Complex64::ZERO; length];
            for (time, value) in self.times.iter().zip(values) {
                // Fast modes die early, so the end of the recording holds only their noise.
                let fade = 1.0 - time / self.duration_s();
                let place = ((time / self.step_s).round() as usize).min(length - 1);
                grid[place].re = (value - mean) * fade * fade;
            }
            transform.process(&mut grid);
            power.iter_mut().zip(&grid).for_each(|(sum, bin)| *sum += bin.norm_sqr());
        }
        let bin_hz = (length as f64 * self.step_s).recip();
        let lowest = (FEWEST_CYCLES / self.duration_s() / bin_hz) as usize;
        let peaks = (lowest.max(1)..power.len() - 1)
            .filter(|&bin| power[bin] > power[bin - 1] && power[bin] >= power[bin + 1]);
        let peak = peaks.max_by(|&a, &b| power[a].total_cmp(&power[b]))?;
        let floor = median(power[peak / 2..power.len().min(4 * peak + 64)].to_vec());
        (power[peak] > MIN_PROMINENCE * floor).then_some(TAU * bin_hz * peak as f64)
    }

    fn first_fit(&self, omega: f64) -> Option<Sine> {
        let tried = [0.001, 0.003, 0.01, 0.03, 0.1].into_iter();
        let tried = tried.filter_map(|damping| self.fit(Complex64::new(-damping * omega, omega)));
        self.improve(tried.max_by(|a, b| a.energy.total_cmp(&b.energy))?.pole)
    }

    fn refit(&mut self, sines: &mut [Sine]) {
        for sine in sines {
            self.add(sine, 1.0);
            if let Some(better) = self.improve(sine.pole) {
                *sine = better;
            }
            self.add(sine, -1.0);
        }
    }

    /// Gauss-Newton on the pole. A small change of it adds amplitude · change · t · exp(pole · t).
    fn improve(&self, mut pole: Complex64) -> Option<Sine> {
        for _ in 0..20 {
            let (mut sum, mut weight) = (Complex64::ZERO, 0.0);
            for (found, _) in self.regress(pole, |t, z| [z.re, -z.im, 1.0, t * z.re, -t * z.im])? {
                let amplitude = Complex64::new(found[0], found[1]);
                sum += amplitude.conj() * Complex64::new(found[3], found[4]);
                weight += amplitude.norm_sqr();
            }
            let (change, width) = (sum / weight, pole.re.abs().max(self.duration_s().recip()));
            pole += change * (0.5 * width / change.norm()).min(1.0);
            pole.re = pole.re.min(0.0);
            if change.norm() < 1e-4 * width {
                break;
            }
        }
        self.fit(pole)
    }

    fn fit(&self, pole: Complex64) -> Option<Sine> {
        let found = self.regress(pole, |_, z| [z.re, -z.im, 1.0])?;
        Some(Sine {
            pole,
            amplitudes: found.iter().map(|(by, _)| Complex64::new(by[0], by[1])).collect(),
            levels: found.iter().map(|(by, _)| by[2]).collect(),
            energy: found.iter().map(|(by, sums)| by[0] * sums[0] + by[1] * sums[1]).sum(),
        })
    }

    /// For each channel, the coefficients of `terms` and the sums of those terms times its values.
    fn regress<const N: usize>(
        &self,
        pole: Complex64,
        terms: impl Fn(f64, Complex64) -> [f64; N],
    ) -> Option<Vec<(SVector<f64, N>, SVector<f64, N>)>> {
        let mut gram = SMatrix::<f64, N, N>::zeros();
        let mut sums = vec![SVector::<f64, N>::zeros(); self.rest.len()];
        for (row, &time) in self.times.iter().enumerate() {
            let terms = SVector::from(terms(time, (pole * time).exp()));
            gram += terms * terms.transpose();
            sums.iter_mut().zip(&self.rest).for_each(|(sum, values)| *sum += terms * values[row]);
        }
        let factor = gram.cholesky().filter(|_| pole.is_finite())?;
        Some(sums.into_iter().map(|sum| (factor.solve(&sum), sum)).collect())
    }

    fn add(&mut self, sine: &Sine, sign: f64) {
        for (row, &time) in self.times.iter().enumerate() {
            let swing = (sine.pole * time).exp();
            for (channel, values) in self.rest.iter_mut().enumerate() {
                values[row] +=
                    sign * ((sine.amplitudes[channel] * swing).re + sine.levels[channel]);
            }
        }
    }

    /// The mode that a sine stands for, unless it is hum, drift or a jolt.
    fn ringing(&self, sine: &Sine, channels: usize) -> Option<Ringing> {
        let (frequency_hz, damping) = (sine.pole.norm() / TAU, -sine.pole.re / sine.pole.norm());
        let swings = frequency_hz * self.duration_s() >= FEWEST_CYCLES && damping <= MAX_DAMPING;
        let decays = -sine.pole.re * self.duration_s() >= MIN_DECAY;
        let loudest = sine.amplitudes.iter().max_by(|a, b| a.norm().total_cmp(&b.norm()))?;
        let mut amplitudes = vec![0.0; channels];
        for (amplitude, &(channel, scale)) in sine.amplitudes.iter().zip(&self.channels) {
            amplitudes[channel] = scale * (amplitude * loudest.conj()).re / loudest.norm();
        }
        (swings && decays).then_some(Ringing { frequency_hz, damping, amplitudes })
    }
}

/// Takes off the level at which a channel ends, and divides by the size of what is left.
fn about_its_end(mut values: Vec<f64>) -> (Vec<f64>, f64) {
    let end = &values[values.len() * 3 / 4..];
    let level = end.iter().sum::<f64>() / end.len() as f64;
    let squares: f64 = values.iter().map(|value| (value - level).powi(2)).sum();
    let scale = (squares / values.len() as f64).sqrt();
    values.iter_mut().for_each(|value| *value = (*value - level) / scale);
    (values, scale)
}

/// The row at which the blade first swings back through its place of rest, after its greatest
/// excursion. By then a pull has been released, or a blow is over.
fn start_of_decay(columns: &[Vec<f64>]) -> usize {
    let rows = columns[0].len();
    let size = |row: usize| columns.iter().map(|column| column[row].powi(2)).sum::<f64>();
    // A lone spike is not an excursion.
    let lasting = |row: usize| size(row).min(size(row + 1));
    let greatest = (0..rows - 1).map(lasting).fold(0.0, f64::max);
    let peak = (0..rows - 1).find(|&row| lasting(row) >= 0.7 * greatest).unwrap_or(0);
    let alike = |row: &usize| columns.iter().map(|column| column[*row] * column[peak]).sum::<f64>();
    (peak..rows).find(|row| alike(row) < 0.0).unwrap_or(peak)
}

fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

#[cfg(test)]
mod tests {
    use super::*;

    const MODES: [(f64, f64); 3] = [(0.68, 0.008), (1.09, 0.012), (1.95, 0.02)];

    /// Even noise from −0.5 to 0.5.
    fn noise(row: usize, channel: usize) -> f64 {
        let mixed = ((row * 7 + channel + 1) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mixed = (mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        (mixed >> 11) as f64 / 2f64.powi(53) - 0.5
    }

    /// Held aside for five seconds, and then let go.
    fn released(time: f64, amplitudes: [f64; 3]) -> f64 {
        let free = (time - 5.0).max(0.0);
        let swing = |((hz, damping), amplitude): ((f64, f64), f64)| {
            let omega: f64 = TAU * hz;
            let turn = omega * (1.0 - damping * damping).sqrt() * free;
            amplitude * (-damping * omega * free).exp() * turn.cos()
        };
        MODES.into_iter().zip(amplitudes).map(swing).sum()
    }

    fn recording() -> (Vec<f64>, Vec<Vec<f64>>) {
        let times: Vec<f64> = (0..4000)
            .filter(|row| !(2000..2030).contains(row))
            .map(|row| f64::from(row) / 100.0)
            .collect();
        let channel = |(channel, amplitudes): (usize, [f64; 3])| {
            let value = |(row, &time)| 40.0 + released(time, amplitudes) + noise(row, channel);
            times.iter().enumerate().map(value).collect()
        };
        let channels =
            [[50.0, 2.0, 6.0], [-3.0, 25.0, 0.0]].into_iter().enumerate().map(channel).collect();
        (times, channels)
    }

    fn assert_finds_the_modes(times: &[f64], channels: &[Vec<f64>]) -> Vec<Ringing> {
        let found = ringings(times, &channels.iter().map(Vec::as_slice).collect::<Vec<_>>());
        assert_eq!(found.len(), 3, "{found:?}");
        for (found, (hz, damping)) in found.iter().zip(MODES) {
            assert!((found.frequency_hz / hz - 1.0).abs() < 1e-3, "{found:?}");
            assert!((found.damping / damping - 1.0).abs() < 0.05, "{found:?}");
        }
        found
    }

    #[test]
    fn a_release_gives_its_modes_through_noise_and_a_gap() {
        let (times, channels) = recording();
        let first = &assert_finds_the_modes(&times, &channels)[0];
        assert!((first.amplitudes[1] / first.amplitudes[0] + 3.0 / 50.0).abs() < 2e-3);
    }

    #[test]
    fn hum_and_dead_channels_are_no_modes() {
        let (times, mut channels) = recording();
        for (value, time) in channels[0].iter_mut().zip(&times) {
            *value += 3.0 * (TAU * 16.7 * time).sin();
        }
        channels[1][700] = f64::NAN;
        channels.extend([vec![f64::NAN; times.len()], vec![7.0; times.len()]]);
        assert_finds_the_modes(&times, &channels);
    }

    #[test]
    fn a_blade_that_nobody_struck_has_no_modes() {
        let times: Vec<f64> = (0..3000).map(|row| f64::from(row) / 100.0).collect();
        let still: Vec<f64> = (0..3000).map(|row| noise(row, 0)).collect();
        assert_eq!(ringings(&times, &[&still]), []);
        assert_eq!(ringings(&[], &[]), []);
    }
}

//! Power spectral density by Welch's method (IEC TS 62600-3 10.10).

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use rustfft::num_complex::Complex;
use rustfft::{Fft, FftPlanner};

/// The window that each segment is multiplied by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Taper {
    /// Hann's, which leaks least far.
    Hann,
    /// Hamming's.
    Hamming,
    /// None.
    Rectangular,
    /// Flat, with a twentieth at each end rounded off.
    Tukey,
}

impl Taper {
    /// The weight at a share of the way through a segment.
    fn weight(self, share: f64) -> f64 {
        match self {
            Self::Hann => 0.5 - 0.5 * (TAU * share).cos(),
            Self::Hamming => 0.54 - 0.46 * (TAU * share).cos(),
            Self::Rectangular => 1.0,
            Self::Tukey => 0.5 - 0.5 * (PI * (20.0 * share.min(1.0 - share)).min(1.0)).cos(),
        }
    }
}

/// An average of periodograms over a stream. Each segment loses its own mean first.
#[derive(Clone)]
pub struct Welch {
    transform: Arc<dyn Fft<f64>>,
    weights: Vec<f64>,
    /// Samples from the start of one segment to the start of the next.
    step: usize,
    waiting: Vec<f64>,
    powers: Vec<f64>,
    segments: u64,
}

impl Welch {
    /// For segments of two or more samples, of which `overlap` are shared with the next.
    pub fn new(length: usize, overlap: usize, taper: Taper) -> Self {
        Self {
            transform: FftPlanner::new().plan_fft_forward(length),
            weights: (0..length).map(|at| taper.weight(at as f64 / length as f64)).collect(),
            step: length.saturating_sub(overlap).max(1),
            waiting: Vec::new(),
            powers: vec![0.0; length / 2 + 1],
            segments: 0,
        }
    }

    /// Takes in samples. No segment spans one that is not finite.
    pub fn extend(&mut self, samples: &[f64]) {
        for (place, stretch) in samples.split(|sample| !sample.is_finite()).enumerate() {
            if place > 0 {
                self.waiting.clear();
            }
            self.waiting.extend_from_slice(stretch);
            let mut start = 0;
            while start + self.weights.len() <= self.waiting.len() {
                self.add_segment(start);
                start += self.step;
            }
            self.waiting.drain(..start);
        }
    }

    fn add_segment(&mut self, start: usize) {
        let segment = &self.waiting[start..][..self.weights.len()];
        let mean = segment.iter().sum::<f64>() / segment.len() as f64;
        let tapered =
            segment.iter().zip(&self.weights).map(|(sample, weight)| (sample - mean) * weight);
        let mut lines: Vec<_> = tapered.map(Complex::from).collect();
        self.transform.process(&mut lines);
        for (power, line) in self.powers.iter_mut().zip(lines) {
            *power += line.norm_sqr();
        }
        self.segments += 1;
    }

    /// Takes in the segments of another series, which had the same settings.
    pub fn merge(&mut self, other: &Self) {
        self.powers.iter_mut().zip(&other.powers).for_each(|(own, theirs)| *own += theirs);
        self.segments += other.segments;
    }

    /// How many segments are in the average.
    pub fn segments(&self) -> u64 {
        self.segments
    }

    /// Each line's frequency in Hz from zero up, and its one-sided density in unit² per Hz.
    pub fn density(&self, rate_hz: f64) -> impl Iterator<Item = [f64; 2]> + '_ {
        let length = self.weights.len();
        let energy: f64 = self.weights.iter().map(|weight| weight * weight).sum();
        self.powers.iter().enumerate().map(move |(line, power)| {
            let sides = if line == 0 || 2 * line == length { 1.0 } else { 2.0 };
            let density = sides * power / (self.segments as f64 * energy * rate_hz);
            [line as f64 * rate_hz / length as f64, density]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An amplitude of 3 at 5 Hz about a mean of 7, at 64 Hz.
    fn sine(samples: u32) -> Vec<f64> {
        (0..samples).map(|at| 7.0 + 3.0 * (TAU * 5.0 * f64::from(at) / 64.0).sin()).collect()
    }

    #[test]
    fn a_sine_has_its_variance_at_its_frequency_however_it_arrives() {
        let mut welch = Welch::new(128, 64, Taper::Hann);
        sine(1000).chunks(37).for_each(|chunk| welch.extend(chunk));
        let density: Vec<_> = welch.density(64.0).collect();
        assert_eq!((welch.segments(), density.len(), density[10][0]), (14, 65, 5.0));
        // Hann's window spreads a²/2 over a band of 1.5 lines, each of 0.5 Hz.
        assert!((density[10][1] - 4.5 / 0.75).abs() < 1e-9);
        assert!((density.iter().map(|line| line[1] * 0.5).sum::<f64>() - 4.5).abs() < 1e-9);
    }

    #[test]
    fn no_segment_spans_a_missing_sample() {
        let (mut welch, mut samples) = (Welch::new(128, 0, Taper::Rectangular), sine(400));
        samples[100] = f64::NAN;
        welch.extend(&samples);
        assert_eq!(welch.segments(), 2);
        assert!((welch.density(64.0).nth(10).unwrap()[1] - 9.0).abs() < 1e-9);
    }
}

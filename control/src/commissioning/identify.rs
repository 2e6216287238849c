//! Measures a loop's frequency response with stepped sines, and its margins from that.
//!
//! Each sine is added to the loop's error, with no feedforward. What follows it is then the closed
//! loop's response T, and the open loop's is L = T / (1 − T).

use std::f64::consts::{PI, TAU};

use nalgebra::Complex;
use sensing::commissioning::{Margins, ResponsePoint};
use sensing::filter::smoothstep;

/// The frequencies start at this fraction of the expected crossover, and rise by this factor.
const FIRST: f64 = 0.5;
const STEP: f64 = 1.6;
const FREQUENCIES: usize = 9;
/// A period has at least this many ticks.
const MIN_TICKS: f64 = 8.0;
/// Each sine is given whole cycles, for at least so long: to settle, and then to be measured.
const SETTLING_S: f64 = 0.6;
const MEASURING_S: f64 = 1.2;

pub(super) struct Identification {
    pub(super) amplitude: f64,
    points: [ResponsePoint; FREQUENCIES],
    /// How many have been measured, and how many will be.
    done: usize,
    count: usize,
    first_hz: f64,
    cycles: f64,
    /// The sine that was last added.
    pub(super) injected: f64,
    /// The first value that was measured at this frequency, which keeps a large mean out of the sums.
    origin: Option<f64>,
    /// The fundamental of the sine, and of what followed it.
    sums: [Complex<f64>; 2],
}

impl Identification {
    /// For a loop that works off its error at about `gain`, in 1/s.
    pub(super) fn new(amplitude: f64, gain: f64, rate_hz: f64) -> Self {
        let first_hz = FIRST * gain / TAU;
        let steps = (rate_hz / MIN_TICKS / first_hz).log(STEP);
        Self {
            amplitude,
            points: Default::default(),
            done: 0,
            count: (steps as usize + 1).min(FREQUENCIES),
            first_hz,
            cycles: 0.0,
            injected: 0.0,
            origin: None,
            sums: Default::default(),
        }
    }

    pub(super) fn frequency_hz(&self) -> f64 {
        self.first_hz * STEP.powi(self.done as i32)
    }

    pub(super) fn progress(&self) -> f64 {
        self.done as f64 / self.count as f64
    }

    /// Takes what the loop controls, and sets the next sine. Returns each point, with its number.
    pub(super) fn step(&mut self, value: f64, dt: f64) -> Option<(usize, ResponsePoint)> {
        let frequency_hz = self.frequency_hz();
        let [settling, measuring] = [SETTLING_S, MEASURING_S].map(|it| (it * frequency_hz).ceil());
        self.cycles += frequency_hz * dt;
        let fade = if self.done == 0 { smoothstep(4.0 * self.cycles) } else { 1.0 };
        self.injected = self.amplitude * fade * (TAU * self.cycles).sin();
        if self.cycles < settling {
            return None;
        }
        if self.cycles < settling + measuring {
            let turn = Complex::from_polar(dt, -TAU * self.cycles);
            self.sums[0] += turn * self.injected;
            self.sums[1] += turn * (value - *self.origin.get_or_insert(value));
            return None;
        }
        let closed = self.sums[1] / self.sums[0];
        let open = closed / (1.0 - closed);
        let last = self.done.checked_sub(1).map(|last| self.points[last]);
        let [closed_before, open_before] =
            last.map_or([0.0, -PI / 2.0], |last| [last.closed[1], last.open[1]]);
        let polar = |value: Complex<f64>, near: f64| {
            [value.norm(), near + (value.arg() - near + PI).rem_euclid(TAU) - PI]
        };
        let point = ResponsePoint {
            frequency_hz,
            closed: polar(closed, closed_before),
            open: polar(open, open_before),
        };
        self.points[self.done] = point;
        (self.done, self.origin, self.sums) = (self.done + 1, None, Default::default());
        self.cycles = self.cycles.fract();
        Some((self.done - 1, point))
    }

    /// None until every frequency has been measured.
    pub(super) fn margins(&self) -> Option<Margins> {
        /// The curve is followed in so many steps from one point to the next.
        const PARTS: u32 = 16;
        let points = self.points.get(..self.done).filter(|_| self.done == self.count)?;
        let mut margins = Margins { gain: None, phase: None, modulus: [f64::MAX, 0.0] };
        for pair in points.windows(2) {
            let [from, to] = [pair[0], pair[1]]
                .map(|it| [it.frequency_hz.ln(), it.open[0].max(1e-9).ln(), it.open[1]]);
            let at = |part: f64| {
                let [hz, gain, phase] = [0, 1, 2].map(|i| from[i] + part * (to[i] - from[i]));
                (hz.exp(), gain.exp(), phase)
            };
            let crossing = |i: usize, level: f64| {
                (from[i] > level && to[i] <= level)
                    .then(|| at((level - from[i]) / (to[i] - from[i])))
            };
            let phase = crossing(1, 0.0).map(|(hz, _, phase)| [PI + phase, hz]);
            let gain = crossing(2, -PI).map(|(hz, gain, _)| [gain.recip(), hz]);
            (margins.phase, margins.gain) = (margins.phase.or(phase), margins.gain.or(gain));
            for (hz, gain, phase) in (0..=PARTS).map(|part| at(f64::from(part) / f64::from(PARTS)))
            {
                let distance = (1.0 + Complex::from_polar(gain, phase)).norm();
                if distance < margins.modulus[0] {
                    margins.modulus = [distance, hz];
                }
            }
        }
        Some(margins)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;

    /// L = K e^(−sD) / s crosses 1 at ω = K, with a margin of π/2 − KD, and −180° at ω = π / 2D.
    #[test]
    fn an_integrator_behind_a_delay_has_its_textbook_margins() {
        let (gain, delay_s, dt) = (10.0, 0.04, 1e-4);
        let mut identification = Identification::new(1e-3, gain, 1.0 / dt);
        let mut errors = VecDeque::from(vec![0.0; (delay_s / dt) as usize]);
        let mut value = 0.3;
        while identification.margins().is_none() {
            identification.step(value, dt);
            errors.push_back(0.3 + identification.injected - value);
            value += gain * errors.pop_front().unwrap() * dt;
        }
        let Margins { gain: Some(of_gain), phase: Some(of_phase), .. } =
            identification.margins().unwrap()
        else {
            panic!("a crossing is missing")
        };
        let turns_at = PI / (2.0 * delay_s);
        let expected = [PI / 2.0 - gain * delay_s, gain / TAU, turns_at / gain, turns_at / TAU];
        for (found, expected) in of_phase.into_iter().chain(of_gain).zip(expected) {
            assert!((found / expected - 1.0).abs() < 0.03, "{found} for {expected}");
        }
    }
}

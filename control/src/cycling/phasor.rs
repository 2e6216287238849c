//! Sine waves as complex numbers: a phasor Y stands for Re(Y · e^(jθ)).

use std::f64::consts::TAU;

use crate::model::Model;
use crate::motion::Motion;
use sensing::filter::lag;

pub(crate) type Phasor = nalgebra::Complex<f64>;

pub(crate) const ZERO: Phasor = Phasor::new(0.0, 0.0);

/// The phase of one tone.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    /// In rad/s.
    pub(crate) omega: f64,
    angle: f64,
    /// The integral of the squared amplitude over this cycle.
    energy: f64,
}

impl Clock {
    pub(crate) fn new(omega: f64) -> Self {
        Self { omega, angle: 0.0, energy: 0.0 }
    }

    pub(crate) fn starting_at(omega: f64, angle: f64) -> Self {
        Self { omega, angle: angle.rem_euclid(TAU), energy: 0.0 }
    }

    pub(crate) fn angle(&self) -> f64 {
        self.angle
    }

    pub(crate) fn period_s(&self) -> f64 {
        TAU / self.omega
    }

    /// e^(jθ), as it was `age_s` ago.
    pub(crate) fn turn(&self, age_s: f64) -> Phasor {
        Phasor::cis(self.angle - self.omega * age_s)
    }

    /// At the end of a cycle, returns the factor that turns the sum of signal · amplitude ·
    /// e^(−jθ) · dt over it into the signal's phasor at full amplitude. A cycle that was
    /// smaller than `faint` counts for less.
    pub(crate) fn advance(&mut self, amplitude: f64, faint: f64, dt: f64) -> Option<f64> {
        self.angle += self.omega * dt;
        self.energy += amplitude * amplitude * dt;
        (self.angle >= TAU).then(|| {
            self.angle %= TAU;
            2.0 / std::mem::take(&mut self.energy).max(faint * faint * self.period_s())
        })
    }
}

/// A phasor that is corrected once a cycle, and blends each correction in so that nothing jumps.
#[derive(Clone, Copy, Default)]
pub(crate) struct Corrected {
    pub(crate) goal: Phasor,
    pub(crate) now: Phasor,
    halfway: Phasor,
}

impl Corrected {
    pub(crate) fn at(value: Phasor) -> Self {
        Self { goal: value, now: value, halfway: value }
    }

    /// Follows the goal through two lags of `lag_s`.
    pub(crate) fn blend(&mut self, lag_s: f64, dt: f64) -> Phasor {
        let share = dt / (lag_s + dt);
        self.halfway += (self.goal - self.halfway) * share;
        self.now += (self.halfway - self.now) * share;
        self.now
    }
}

/// What a stroke reference must be multiplied by to make up for the servo's delay at `omega`.
pub(crate) fn lead(model: &Model, link: usize, omega: f64) -> Phasor {
    Phasor::new(1.0, omega * model.links[link].gains.lag_s) * Phasor::cis(omega * model.period_s)
}

/// How far a cylinder yields to each newton at `omega` that was not expected.
pub(crate) fn yielding(model: &Model, link: usize, omega: f64) -> Phasor {
    let (gains, s) = (&model.links[link].gains, Phasor::new(0.0, omega));
    s / (s + gains.washout) * gains.damping / (s * lead(model, link, omega) + gains.stroke)
}

/// Corrects the mean forces once a cycle. The force loop rests meanwhile, as it would fight the
/// cycles.
pub(crate) struct MeanLoadLoop {
    /// By link: the integral of the force error over this cycle.
    errors: Vec<f64>,
    /// By link: the stroke that is still to be added, and the speed at which that is done.
    pending: Vec<[f64; 2]>,
}

impl MeanLoadLoop {
    pub(crate) fn new(links: usize) -> Self {
        Self { errors: vec![0.0; links], pending: vec![[0.0; 2]; links] }
    }

    pub(crate) fn restart(&mut self) {
        self.errors.fill(0.0);
        self.pending.fill([0.0; 2]);
    }

    pub(crate) fn note(&mut self, link: usize, error: f64, dt: f64) {
        self.errors[link] += error * dt;
    }

    /// Ends a cycle, and corrects `gain` of its mean error.
    pub(crate) fn correct(&mut self, motion: &Motion, gain: f64, period_s: f64) {
        for (link, [pending, _]) in self.pending.iter_mut().enumerate() {
            // In a slow cycle the cylinder has already taken back what it yielded.
            let own = &motion.model.links[link];
            let yielded =
                own.yielding() * (-2.0 * own.gains.washout * period_s).exp() * self.errors[link];
            *pending +=
                gain * (motion.force_loop.stroke_for(link, &self.errors) + yielded) / period_s;
        }
        self.errors.fill(0.0);
    }

    pub(crate) fn blend(&mut self, motion: &mut Motion, period_s: f64) {
        for (link, [pending, speed]) in motion.model.links.iter().zip(&mut self.pending) {
            let step =
                motion.dt * lag(speed, *pending * 4.0 / period_s, motion.dt, period_s / 16.0);
            *pending -= step;
            if link.is_anchored() {
                motion.servos[link.index].base += step;
            }
        }
    }
}

//! Forces that follow a load history or a sum of wavelets, through the force loop.
//!
//! The force loop gives the strokes for a slow load. To those are added the motion that the blade's
//! inertia causes, and corrections that are learned from wave to wave and from pass to pass.
//!
//! A fade first slows the signal's clock to a stop, and only then shrinks the load. So a hold or an
//! interruption loses no part of the signal.

use std::f64::consts::TAU;

use profiles::programme::Signal;
use sensing::filter::{LowPass, dot, greatest, lag, smoothstep};

use super::ceiling::Ceiling;
use super::learning::{GainCorrection, PassCorrection};
use super::{Envelope, Fades, Wave};
use crate::model::Model;
use crate::motion::Motion;

/// The damping of the model of inertia. The blade's own would make it ring for minutes.
const MODEL_DAMPING: f64 = 0.15;
/// The points at which the signal's size is looked at.
const SAMPLES: u32 = 2000;

pub(super) struct Variable {
    mean: Vec<f64>,
    /// By link, for each unit of the signal.
    forces: Vec<f64>,
    signal: Signal,
    /// None for a history, of which the plan has seen all.
    ceiling: Option<Ceiling>,
    time_s: f64,
    fade_s: f64,
    /// By mode: the signal as that mode follows it.
    modes: Vec<LowPass>,
    /// The signal's value and rate as the forces should have followed them by now.
    followed: [f64; 2],
    by_gain: GainCorrection,
    by_pass: Option<PassCorrection>,
    /// By link, in this tick.
    corrections: Vec<f64>,
}

impl Variable {
    pub(super) fn new(forces: &[f64], signal: &Signal, model: &Model) -> Self {
        let time_s = |sample| signal.pass_s() * f64::from(sample) / f64::from(SAMPLES);
        let samples = || (0..SAMPLES).map(|sample| signal.at(time_s(sample)));
        let [size, rate] = [0, 1].map(|part| greatest(samples().map(|at| at[part])));
        let mean_square =
            |part: usize| samples().map(|at| at[part].powi(2)).sum::<f64>() / f64::from(SAMPLES);
        let spacing_s = (0.5 * model.held_period_s).max(model.delay_s + model.period_s);
        Self {
            mean: model.base_forces.clone(),
            forces: forces.to_vec(),
            signal: signal.clone(),
            ceiling: matches!(signal, Signal::Wavelets { .. })
                .then(|| Ceiling::new(forces, signal, model)),
            time_s: 0.0,
            // The load fades no faster than the signal itself moves.
            fade_s: (3.0 * size / rate).min(60.0).max(4.0 * model.held_period_s).max(1.0),
            modes: vec![LowPass::default(); model.modes.len()],
            followed: [0.0; 2],
            by_gain: GainCorrection::new(forces.len(), [0, 1].map(mean_square)),
            by_pass: matches!(signal, Signal::History { .. })
                .then(|| PassCorrection::new(forces.len(), signal.pass_s(), spacing_s)),
            corrections: vec![0.0; forces.len()],
        }
    }

    /// Adds the strokes by which inertia carries the blade past its static answer to `value`.
    fn add_inertia(&mut self, motion: &mut Motion, value: f64, share: f64) {
        let model = motion.model;
        for (mode, follower) in model.modes.iter().zip(&mut self.modes) {
            let stiffness = (TAU * mode.frequency_hz).powi(2) / motion.force_loop.softness;
            let acceleration = follower.step(value, stiffness.sqrt(), MODEL_DAMPING, motion.dt);
            let amount =
                -dot(&mode.at_links, &self.forces) * acceleration / (stiffness * stiffness);
            for (link, at_link) in model.links.iter().zip(&mode.at_links) {
                motion.servos[link.index].swing += share * amount * at_link;
            }
        }
    }

    fn learn(&mut self, motion: &Motion, elapsed_s: f64) {
        let (force_loop, model) = (&motion.force_loop, motion.model);
        if !force_loop.sound || force_loop.steady_s < 1.0 {
            return;
        }
        let error = |link: usize| force_loop.error_now(link);
        self.by_gain.learn(self.followed, elapsed_s, error);
        if let Some(by_pass) = &mut self.by_pass {
            by_pass.learn(self.time_s - model.delay_s - force_loop.age_s, elapsed_s, error);
        }
    }
}

impl Wave for Variable {
    fn mean(&self) -> &[f64] {
        &self.mean
    }

    fn fades(&self) -> Fades {
        Fades { in_s: 1.5 * self.fade_s, out_s: 1.5 * self.fade_s, abort_s: 0.3 }
    }

    fn prime(&mut self, _motion: &Motion, passes: f64) {
        (self.time_s, self.followed) = (passes * self.signal.pass_s(), [0.0; 2]);
        self.modes.fill(LowPass::default());
        self.ceiling.iter_mut().for_each(|ceiling| ceiling.restart(self.time_s));
    }

    fn step(&mut self, motion: &mut Motion, envelope: Envelope) -> Option<f64> {
        // In haste the load stays where it is, and unloading takes it from there.
        if !envelope.learning {
            return None;
        }
        let (model, pace) = (motion.model, smoothstep(2.0 * envelope.fade - 1.0));
        let elapsed_s = motion.dt * pace;
        self.time_s += elapsed_s;
        let scale = self.ceiling.as_mut().map(|it| it.scale(&self.signal, self.time_s, motion.dt));
        let size = scale.unwrap_or(1.0) * envelope.trim * smoothstep(2.0 * envelope.fade);
        let [value, rate] = self.signal.at(self.time_s);
        let now = [size * value, size * pace * rate];
        // The cylinders follow with a lag, which would round every peak off.
        let ahead = now[0] + (model.delay_s - model.period_s) * now[1];
        motion.follow(|link| self.mean[link] + ahead * self.forces[link]);
        for (followed, part) in self.followed.iter_mut().zip(now) {
            lag(followed, part, motion.dt, model.delay_s + motion.force_loop.age_s);
        }
        if envelope.fade >= 1.0 {
            self.learn(motion, elapsed_s);
        }

        for (link, correction) in self.corrections.iter_mut().enumerate() {
            let by_pass = self.by_pass.as_ref().map_or(0.0, |own| own.at(link, self.time_s));
            *correction = self.by_gain.at(link, now) + pace * by_pass;
        }
        for (i, link) in model.links.iter().enumerate() {
            let servo = &mut motion.servos[link.index];
            servo.swing = motion.force_loop.stroke_for(i, &self.corrections);
            servo.swing_force = self.corrections[i];
        }
        // The modes swing on after the signal has gone, and the strokes must not stop with a jerk.
        self.add_inertia(motion, ahead, smoothstep(2.0 * envelope.fade));
        Some(elapsed_s / self.signal.pass_s())
    }
}

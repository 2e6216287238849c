//! Resonance by a cylinder to the floor, which imposes the motion.
//!
//! A stroke is the mode's motion plus what the force bends besides. Read one way, that gives the
//! modal motion q from strokes and forces; with the modal force Q, q̈ + ωn²·q = Q then gives the
//! natural frequency, whatever the blade is doing. Read the other way, it gives the stroke that makes
//! the swing grow or die without setting anything else ringing.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use profiles::programme::Resonance;

use crate::cycling::phasor::Phasor;
use crate::model::Model;
use crate::motion::Motion;
use sensing::filter::{LowPass, clamp, dot};

/// The vectors are by link.
pub(crate) struct FloorDrive {
    at_links: Vec<f64>,
    /// The modal motion is these times the strokes, less those times the forces.
    of_strokes: Vec<f64>,
    of_forces: Vec<f64>,
    /// The strokes for each newton at the driving link, beyond the driven modes' motion.
    pub(crate) residual: Vec<f64>,
    /// The driving force at full amplitude for each 1/s of growth, and each rad/s of frequency.
    impulse: f64,
    /// The blade's own damping, and that of the air at full amplitude.
    dampings: [f64; 2],
    motion: LowPass,
    force: LowPass,
    /// This cycle's integrals of 1, q, Q − q̈, (Q − q̈)·q and q².
    sums: [f64; 5],
    /// What the gain on the amplitude is multiplied by, so that it does not outrun the blade.
    pub(crate) caution: f64,
}

/// How far a unit of the swing's modal motion moves each link.
fn modal_shape(plan: &Resonance, driven: &[Resonance], model: &Model) -> Vec<f64> {
    let other = driven.iter().find(|other| other.mode != plan.mode).unwrap_or(plan);
    let mixed = plan.detuned.as_ref().map_or(0.0, |it| it.mixed);
    let [own, other] = [plan, other].map(|it| &model.modes[it.mode].at_links);
    own.iter().zip(other).map(|(own, other)| (own + mixed * other) / mixed.hypot(1.0)).collect()
}

impl FloorDrive {
    pub(crate) fn new(plan: &Resonance, driven: &[Resonance], model: &Model) -> Self {
        let (link, count, mode) = (plan.link, model.links.len(), &model.modes[plan.mode]);
        let (omega, at_links) =
            (TAU * plan.frequency_hz(&model.modes), modal_shape(plan, driven, model));
        let at_link = at_links[link];
        let residual = |row: usize, column: usize| {
            let modal = model.modes.iter().enumerate().map(|(index, mode)| {
                let stiffness = (TAU * mode.frequency_hz).powi(2);
                let is_driven = driven.iter().any(|resonance| resonance.mode == index);
                let is_near = (stiffness / (omega * omega) - 1.0).abs() < 0.2;
                let dynamic =
                    if is_driven || is_near { 0.0 } else { (stiffness - omega * omega).recip() };
                mode.at_links[row] * mode.at_links[column] * (dynamic - stiffness.recip())
            });
            model.unloaded_compliance(row, column) + modal.sum::<f64>()
        };

        // Weigh the strokes so that the other driven mode drops out.
        let mut of_strokes = vec![0.0; count];
        of_strokes[link] = 1.0;
        for other in driven
            .iter()
            .filter(|other| other.link != link && model.links[other.link].is_anchored())
        {
            let shape = modal_shape(other, driven, model);
            of_strokes[other.link] = -shape[link] / shape[other.link];
        }
        let size = dot(&of_strokes, &at_links);
        of_strokes.iter_mut().for_each(|weight| *weight /= size);
        let of_force = |column| (0..count).map(|row| of_strokes[row] * residual(row, column)).sum();

        let own = residual(link, link).max(model.links[link].give);
        let stiffening = at_link * at_link / own;
        let natural = TAU * mode.frequency_hz;
        let held_omega = (natural * natural + stiffening).sqrt();
        let by_exciters =
            |row| plan.exciters().map(|(link, share)| share * residual(row, link)).sum();
        // A plan from before the damping was stored has one exciter, on a pure mode.
        let impulse = match plan.damping > 0.0 {
            true => plan.force / (plan.damping * omega * omega),
            false => 2.0 * plan.strokes[link] / (at_link * at_link),
        };
        Self {
            at_links,
            of_forces: (0..count).map(of_force).collect(),
            of_strokes,
            residual: (0..count)
                .map(|row| if model.links[row].is_anchored() { by_exciters(row) } else { 0.0 })
                .collect(),
            dampings: [plan.structural_damping, plan.damping - plan.structural_damping],
            impulse,
            motion: LowPass::default(),
            force: LowPass::default(),
            sums: [0.0; 5],
            caution: clamp(2.0 * (held_omega / omega - 1.0), 0.15, 1.0),
        }
    }

    /// The cycles in one beat between the held blade and the free one.
    pub(crate) fn beat_cycles(&self) -> f64 {
        2.0 / self.caution
    }

    pub(crate) fn restart(&mut self) {
        (self.motion, self.force, self.sums) = Default::default();
    }

    /// The phasor of the force that keeps up a swing of `size`, and makes it grow by `growth` each second.
    pub(crate) fn force_for(&self, size: f64, growth: f64, omega: f64) -> Phasor {
        let damping = self.dampings[0] + self.dampings[1] * size;
        Phasor::i() * self.impulse * omega * (growth + damping * omega * size)
    }

    pub(crate) fn observe(&mut self, motion: &Motion, omega: f64, shortened: &[f64]) {
        let (mut moved, mut force) = (0.0, 0.0);
        for (i, link) in
            motion.model.links.iter().enumerate().filter(|(_, link)| link.is_anchored())
        {
            let servo = &motion.servos[link.index];
            let cyclic = motion.force_loop.forces[i] - motion.model.base_forces[i];
            moved += self.of_strokes[i] * (servo.position() - servo.base + shortened[i])
                - self.of_forces[i] * cyclic;
            force += self.at_links[i] * cyclic;
        }
        let (smooth_moved, smooth_force) = (self.motion.value, self.force.value);
        let acceleration = self.motion.step(moved, 2.0 * omega, FRAC_1_SQRT_2, motion.dt);
        self.force.step(force, 2.0 * omega, FRAC_1_SQRT_2, motion.dt);
        let (moved, spring) = (smooth_moved, smooth_force - acceleration);
        for (sum, term) in
            self.sums.iter_mut().zip([1.0, moved, spring, spring * moved, moved * moved])
        {
            *sum += term * motion.dt;
        }
    }

    /// Ends a cycle, and returns the natural frequency in rad/s that it showed.
    pub(crate) fn natural_omega(&mut self) -> Option<f64> {
        let [time, moved, spring, work, square] = std::mem::take(&mut self.sums);
        // A cylinder that stands off its reference must not count as motion.
        let (work, square) = (work - spring * moved / time, square - moved * moved / time);
        (work > 0.0 && square > 0.0).then(|| (work / square).sqrt())
    }
}

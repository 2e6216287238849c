//! Resonance by a moving mass, which only nudges a blade that swings by itself.
//!
//! A phase-locked loop keeps the stroke a quarter of a cycle ahead of the swing, and the size of the
//! stroke sets that of the swing. A negative stroke brakes. With both as multiples of the planned ones,
//!
//! ```text
//! d(swing)/dt = decay · (stroke − damping · swing)
//! ```
//!
//! The plan knows damping only roughly, so each cycle measures it for the next. Unlike an integrator,
//! this learns during the fade-in too, and does not wind up while the stroke is at its limit. The
//! air's damping grows with the swing, so the measure lags on the low side, and nothing overshoots.

use std::f64::consts::TAU;

use profiles::programme::Resonance;

use super::rotor::RotorDrive;
use crate::cycling::Envelope;
use crate::cycling::phasor::{Corrected, Phasor, ZERO};
use crate::model::Model;
use sensing::filter::clamp;

/// After this many decay times, a swing that is still short is left to the `peaks` interlock.
const PATIENCE: f64 = 3.0;

/// The fractions that one cycle takes over: of the swing's error, and of news about damping.
const SWING_GAIN: f64 = 0.25;
const DAMPING_GAIN: f64 = 0.3;
/// The phase-locked loop's gains for each cycle: on the frequency, and on the phase.
const FREQUENCY_GAIN: f64 = 0.1;
const PHASE_GAIN: f64 = 0.45;
/// Below this share of its target, a swing's phase is mostly noise.
const FAINT: f64 = 0.02;
/// Below about this share, a swing tells little of its damping.
const TELLING: f64 = 0.2;
/// Cycles count once the swing has this share of its target.
const NEAR: f64 = 0.994;
/// The most that the mass uses of half its stroke, of its top speed, and of its planned stroke.
const MAX_STROKE: f64 = 0.9;
const MAX_SPEED: f64 = 0.85;
const MAX_SCALE: f64 = 3.0;

/// Below this share of its target the swing is left to die by itself.
pub(crate) const STILL: f64 = 0.03;

pub(crate) struct MassDrive {
    /// The rate at which the free swing dies away, in 1/s.
    pub(crate) decay: f64,
    /// The natural frequency as it is known so far, in rad/s.
    pub(crate) omega: f64,
    /// The last cycle's swing as a share of the target.
    pub(crate) reached: f64,
    /// Whether the swing has come up to its target.
    pub(crate) locked: bool,
    /// Strokes as multiples of the planned one: the greatest, and those of the last two cycles.
    most_scale: f64,
    scales: [f64; 2],
    /// The damping as a multiple of the planned one: without the air's, and as it was last seen.
    structural: f64,
    damping: f64,
    /// The time since the fade-in ended.
    waited_s: f64,
    /// By exciter: its link, the force that it has been putting on the blade, and its sum over this cycle.
    pub(crate) forces: Vec<(usize, Corrected, Phasor)>,
    /// The swing without its steps from cycle to cycle.
    pub(crate) swung: Corrected,
    /// None for masses on cylinders.
    pub(crate) rotor: Option<RotorDrive>,
}

impl MassDrive {
    pub(crate) fn new(plan: &Resonance, model: &Model) -> Self {
        let omega = TAU * model.modes[plan.mode].frequency_hz;
        let room = |(link, _): (usize, f64)| {
            let actuator = &model.links[link].actuator;
            let [least, most] = actuator.stroke_range;
            let room =
                (MAX_STROKE * (most - least) / 2.0).min(MAX_SPEED * actuator.top_speed / omega);
            actuator.eccentricity().unwrap_or(room) / plan.strokes[link].abs()
        };
        let most_scale =
            clamp(plan.exciters().map(room).fold(f64::INFINITY, f64::min), 1.0, MAX_SCALE);
        let rotates = model.links[plan.link].actuator.eccentricity().is_some();
        Self {
            decay: plan.damping * omega,
            omega,
            reached: 0.0,
            locked: false,
            most_scale,
            scales: [0.0; 2],
            structural: plan.structural_damping / plan.damping,
            damping: 0.0,
            waited_s: 0.0,
            forces: plan.exciters().map(|(link, _)| (link, Corrected::default(), ZERO)).collect(),
            swung: Corrected::default(),
            rotor: rotates.then(|| RotorDrive::new(most_scale)),
        }
    }

    pub(crate) fn restart(&mut self) {
        (self.reached, self.locked) = (0.0, false);
        (self.scales, self.damping) = ([0.0; 2], self.structural);
        self.forces.iter_mut().for_each(|it| *it = (it.0, Corrected::default(), ZERO));
        self.swung = Corrected::default();
        self.rotor = self.rotor.map(|_| RotorDrive::new(self.most_scale));
    }

    /// `ended` is the clock's factor at the end of a cycle.
    pub(crate) fn observe(&mut self, forces: &[f64], turn: Phasor, ended: Option<f64>, dt: f64) {
        for (link, force, sum) in &mut self.forces {
            *sum += turn.conj() * (forces[*link] * dt);
            if let Some(scale) = ended {
                force.goal = scale * std::mem::take(sum);
            }
        }
    }

    /// With no gauge to go by, the mass rests and the swing dies away by itself.
    pub(crate) fn coast(&mut self, period_s: f64) {
        self.reached *= (-self.decay * period_s).exp();
        self.scales = [0.0, self.scales[0]];
    }

    /// Returns the stroke and the frequency for the next cycle. While `paused` it only brakes: a hold
    /// may be for gauges that read too little.
    pub(crate) fn correct(
        &mut self,
        reached: Phasor,
        envelope: Envelope,
        paused: bool,
        period_s: f64,
    ) -> (f64, f64) {
        let (wanted, swung) = (envelope.amplitude(), reached.norm());
        let wanted = self.rotor.map_or(wanted, |rotor| rotor.aim(envelope));
        let ahead = (reached * Phasor::i()).arg();
        let phase_error = clamp(ahead, -1.0, 1.0) * (swung / FAINT).min(1.0);
        self.omega += FREQUENCY_GAIN * phase_error / period_s;

        // What a whole planned stroke adds to the swing in one cycle.
        let per_cycle = self.decay * period_s;
        let before = std::mem::replace(&mut self.reached, swung);
        let stroke = (self.scales[0] + self.scales[1]) / 2.0;
        let in_step = self.rotor.map_or(0.0, |rotor| rotor.in_step(stroke));
        let applied = stroke * phase_error.cos() - in_step * phase_error.sin();
        let lost = applied - (swung - before) / per_cycle;
        let middle = (swung + before) / 2.0;
        let weight = middle / (middle * middle + TELLING * TELLING);
        self.damping += DAMPING_GAIN * weight * (lost - self.damping * middle);

        let scale = self.damping * swung + SWING_GAIN * (wanted - swung) / per_cycle;
        let most = if paused || wanted <= 0.0 { 0.0 } else { self.most_scale };
        let acts = self.rotor.map_or(wanted > 0.0 || swung > STILL, |rotor| rotor.is_turning());
        let scale = if acts { clamp(scale, -self.most_scale, most) } else { 0.0 };
        self.scales = [scale, self.scales[0]];

        self.waited_s = if envelope.fade >= 1.0 { self.waited_s + period_s } else { 0.0 };
        let given_up = self.waited_s * self.decay > PATIENCE;
        self.locked = envelope.fade >= 1.0 && (self.locked || swung > NEAR * wanted || given_up);
        let slowed = self.rotor.map_or(0.0, |rotor| self.decay * rotor.added_inertia(scale, swung));
        (scale, self.omega - slowed + PHASE_GAIN * phase_error / period_s)
    }
}

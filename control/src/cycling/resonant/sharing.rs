//! Keeps several cylinders on one axis from working against each other.
//!
//! Each imposes the planned shape, and the blade's own is a little different. So after each cycle, a
//! helper's stroke is corrected until it carries its share of the first cylinder's force.

use super::super::phasor::{Corrected, Phasor, ZERO, yielding};
use crate::motion::Motion;

/// The fraction of the usual gain. A helper's stroke changes the first cylinder's force as well.
const GAIN: f64 = 0.4;

pub(super) struct Helper {
    pub(super) link: usize,
    /// Its force as a multiple of the first cylinder's.
    pub(super) share: f64,
    /// What it adds to its stroke, at full amplitude.
    pub(super) stroke: Corrected,
    /// This cycle's sum of the force that it lacks.
    error: Phasor,
}

impl Helper {
    pub(super) fn new((link, share): (usize, f64)) -> Self {
        Self { link, share, stroke: Corrected::default(), error: ZERO }
    }

    /// `turn` is the clock's, times the amplitude.
    pub(super) fn observe(&mut self, motion: &Motion, first: usize, turn: Phasor) {
        let forces = &motion.force_loop.forces;
        self.error += turn.conj() * ((self.share * forces[first] - forces[self.link]) * motion.dt);
    }

    /// `scale` is the clock's factor at the end of a cycle, or zero if the cycle is to teach nothing.
    pub(super) fn correct(&mut self, motion: &Motion, omega: f64, scale: f64) {
        let (model, error) = (motion.model, scale * std::mem::take(&mut self.error));
        let compliance =
            model.links[self.link].held_stiffness.recip() + yielding(model, self.link, omega);
        self.stroke.goal += GAIN * model.cycle_gain * compliance * error;
    }
}

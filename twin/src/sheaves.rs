//! The friction of a rope's sheaves, as a load cell at the actuator feels it.
//!
//! When the rope turns back the sheaves stand, until its stretch has turned their friction round.

use mechanics::layout::{Reeving, RopeEnd};
use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use crate::piston::Piston;

/// The true loss of a sheave is off the stated one by up to this fraction.
const LOSS_ERROR: f64 = 0.2;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sheaves {
    pub(crate) parts: f64,
    load_cell: RopeEnd,
    /// The actuator's pull for each newton on the hook, while it pays out and while it hauls in.
    pulls: [f64; 2],
    /// What it pulls beyond the hook's force over the parts, in N.
    drag: f64,
}

impl Sheaves {
    pub(crate) fn new(reeving: Reeving, random: &mut Pcg64Mcg) -> Self {
        let passes = 1.0 - reeving.loss * (1.0 + random.random_range(-LOSS_ERROR..=LOSS_ERROR));
        // Follows the rope from its dead end, where it has one newton, to the actuator.
        let pull = |across_a_sheave: f64| {
            let (mut tension, mut on_hook) = (1.0, 1.0);
            for _ in 1..reeving.parts {
                tension *= across_a_sheave;
                on_hook += tension;
            }
            (0..reeving.lead_sheaves).fold(tension, |tension, _| tension * across_a_sheave)
                / on_hook
        };
        Self {
            parts: reeving.parts.into(),
            load_cell: reeving.load_cell,
            pulls: [passes, passes.recip()].map(pull),
            drag: 0.0,
        }
    }

    /// Follows one step of the `hook`, whose link has this `stiffness`.
    pub(crate) fn follow(&mut self, hook: &Piston, stiffness: f64, step_s: f64) {
        let [least, most] = self.pulls.map(|pull| (pull - self.parts.recip()) * hook.force.abs());
        let stretched = self.drag + stiffness / self.parts * hook.speed * step_s;
        self.drag = stretched.max(least).min(most);
    }

    /// What the load cell carries while the hook has `force`.
    pub(crate) fn on_load_cell(&self, force: f64) -> f64 {
        match self.load_cell {
            RopeEnd::Saddle => force,
            RopeEnd::Actuator => force / self.parts + self.drag,
        }
    }
}

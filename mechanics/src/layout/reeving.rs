//! A rope that runs from an actuator over pulleys, and holds a hook in one part or several.
//!
//! ```text
//! actuator --- lead sheaves --- anchor ==== parts ==== hook --- saddle
//! ```
//!
//! Each sheave takes a fraction of the tension, against the way that the rope runs. All figures here
//! are for hauling in. A rope that stands or pays out gives the hook more for the same pull. So a force
//! that is worked out from the actuator's end is never more than the blade carries.

use serde::{Deserialize, Serialize};

/// A sheave's loss is known only to about half of itself. This is the standard uncertainty of that.
const LOSS_UNCERTAINTY: f64 = 0.3;

/// Where a load cell sits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RopeEnd {
    /// Between hook and saddle, where it carries the whole force.
    Saddle,
    /// Where the rope leaves the actuator, before any sheave.
    Actuator,
}

/// The way of a rope from its actuator to the hook.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reeving {
    /// The parts of rope between anchor and hook. A sheave joins each to the next.
    pub parts: u32,
    /// The sheaves between the actuator and the first part.
    pub lead_sheaves: u32,
    /// The fraction of the tension that each sheave takes.
    pub loss: f64,
    /// Where the load cell sits.
    pub load_cell: RopeEnd,
}

impl Reeving {
    /// The force on the hook for each newton with which the actuator hauls.
    pub fn advantage(&self) -> f64 {
        let sheaves_before = self.lead_sheaves..self.lead_sheaves + self.parts;
        sheaves_before.map(|sheaves| (1.0 - self.loss).powf(sheaves.into())).sum()
    }

    /// The fraction of the force that all the sheaves take.
    pub fn friction(&self) -> f64 {
        1.0 - self.advantage() / f64::from(self.parts)
    }

    /// The standard uncertainty that friction gives the measured force, as a fraction of it.
    pub fn uncertainty(&self) -> f64 {
        match self.load_cell {
            RopeEnd::Saddle => 0.0,
            RopeEnd::Actuator => LOSS_UNCERTAINTY * self.friction(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tackle_has_the_efficiency_of_the_closed_form() {
        // With K the pull over the load at one sheave, N parts and S sheaves in all, the efficiency is
        // (K^N − 1) / (K^S · N · (K − 1)).
        for (parts, lead_sheaves, k) in [(1, 1, 1.02_f64), (2, 1, 1.02), (4, 0, 1.04), (6, 3, 1.09)]
        {
            let loss = 1.0 - k.recip();
            let reeving = Reeving { parts, lead_sheaves, loss, load_cell: RopeEnd::Actuator };
            let (n, s) = (f64::from(parts), f64::from(parts - 1 + lead_sheaves));
            let efficiency = (k.powf(n) - 1.0) / (k.powf(s) * n * (k - 1.0));
            assert!((reeving.advantage() - n * efficiency).abs() < 1e-12);
            assert!((reeving.friction() - (1.0 - efficiency)).abs() < 1e-12);
        }
    }
}

//! The ripple of force from a setpoint that moves in steps, one each tick.
//!
//! A valve that is held for a tick gives a steady speed. An actuator with its own servo jumps to each
//! new setpoint instead, if it is quick against the tick. Its load cell is then read at the same point
//! of every jump, so the ripple looks like a steady force, and the loops correct what is not there.

use std::f64::consts::{PI, TAU};

use mechanics::layout::Coupling;
use profiles::facility::Facility;
use profiles::plan::Test;
use sensing::filter::greatest;

use super::plant::FreeBlade;
use super::{MIN_FORCE_SCALE, MIN_MASS_GIVE};
use crate::actuator::{Datasheet, Demand};

/// The greatest ripple, as a share of the force. It is at its worst half way between the peaks.
const MAX_RIPPLE: f64 = 0.1;

/// An actuator that is shaken too hard.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shaken {
    /// Its index in the facility.
    pub actuator: usize,
    /// The amplitude of the ripple at its peak speed, in N.
    pub ripple: f64,
}

impl Shaken {
    /// `sheets` are by actuator.
    pub(super) fn find(
        test: &Test,
        facility: &Facility,
        sheets: &[Datasheet],
        blade: &FreeBlade,
    ) -> Option<Self> {
        let (actuators, omega) = (&test.rigging.actuators, TAU * facility.rate_hz);
        let is_anchored = |link: usize| test.rigging.layout.links[link].coupling.is_anchored();
        let stiffest = |(link, &at): (usize, &usize)| {
            if is_anchored(link) {
                sheets[at].give_range[0]
            } else {
                MIN_MASS_GIVE * sheets[at].figures.give
            }
        };
        let instant =
            blade.held(&Vec::from_iter(actuators.iter().enumerate().map(stiffest))).instant;
        let stepped =
            actuators.iter().enumerate().filter(|&(_, &at)| sheets[at].demand == Demand::Stroke);
        stepped.into_iter().find_map(|(link, &actuator)| {
            let (own, peak) = (&facility.actuators[actuator], greatest(test.force_range[link]));
            let (stiffness, most) = match test.rigging.layout.links[link].coupling {
                // No loop reads its force, so the ripple need only fit into the rating.
                Coupling::MovingMass { mass, .. } => {
                    (instant[(link, link)].min(mass * omega * omega), own.rating - peak)
                }
                _ => (instant[(link, link)], MAX_RIPPLE * peak.max(MIN_FORCE_SCALE * own.rating)),
            };
            // The first harmonic of a sawtooth, through a critically damped loop.
            let step = test.peak_speeds[link] / facility.rate_hz;
            let ripple = stiffness * step / PI / (1.0 + (omega * own.lag_s / 2.0).powi(2));
            (ripple > most).then_some(Self { actuator, ripple })
        })
    }
}

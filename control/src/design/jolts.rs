//! How hard fast cylinders jolt each other in a pull.
//!
//! A valve is always a little off its command, and most of all where it turns. Until the loop has seen
//! that, its cylinder strays. A lone cylinder only moves the blade a little. Of several, each is held by
//! the others, and its force jumps.

use interlocks::held_stiffness;
use profiles::facility::Facility;
use profiles::plan::Test;
use profiles::programme::Programme;
use sensing::filter::greatest;

use super::MIN_FORCE_SCALE;

/// As a fraction of full flow.
const VALVE_ERROR: f64 = 0.01;
/// As a fraction of the force. From about here, a jolt trips `force` or `force_error`.
const MAX_JOLT: f64 = 0.2;

/// A cylinder that is too fast for its pull.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Jolted {
    /// Its index in the facility.
    pub actuator: usize,
    /// In N.
    pub jolt: f64,
}

impl Jolted {
    pub(super) fn find(test: &Test, facility: &Facility) -> Option<Self> {
        let rigging = &test.rigging;
        if rigging.actuators.len() < 2 || !matches!(test.programme, Programme::Pull(_)) {
            return None;
        }
        let held = held_stiffness(test)?;
        rigging.actuators.iter().enumerate().find_map(|(link, &actuator)| {
            let (own, peak) = (&facility.actuators[actuator], greatest(test.force_range[link]));
            let unseen_s = own.lag_s + 1.5 / facility.rate_hz;
            let jolt = held[(link, link)] * VALVE_ERROR * own.top_speed * unseen_s;
            let is_cylinder =
                rigging.layout.links[link].coupling.is_anchored() && own.motor.is_none();
            (is_cylinder && jolt > MAX_JOLT * peak.max(MIN_FORCE_SCALE * own.rating))
                .then_some(Self { actuator, jolt })
        })
    }
}

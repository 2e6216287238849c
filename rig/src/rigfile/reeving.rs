//! An actuator's `reeving`, which turns its figures and channels into those at the hook.
//!
//! The rig file states what the actuator and its sensors do at the rope. Nothing after it needs to
//! know of pulleys: it sees a stronger, slower actuator.

use control::Shunt;
use mechanics::layout::{Reeving, RopeEnd};
use mechanics::units::Dimension;
use profiles::document::Field;
use profiles::facility::{Actuator, Channel, Facility, Uncertainty};

const MAX_PARTS: u64 = 12;
const MAX_LEAD_SHEAVES: u64 = 12;
/// A sheave on plain bearings takes about half of this.
const MAX_LOSS: f64 = 0.1;
/// A rope that pays out hides twice its friction from a load cell at the actuator. Beyond this, that is
/// more than the moment interlock leaves above the plan.
const MAX_UNSEEN_FRICTION: f64 = 0.05;

pub(super) fn read(field: Field) -> Option<Reeving> {
    let table = field.table()?;
    let parts = table.key("parts").maybe(|parts| parts.whole(1..=MAX_PARTS)).unwrap_or(1);
    let lead_sheaves = table.key("lead_sheaves").whole(0..=MAX_LEAD_SHEAVES);
    let allowed = |loss| (0.0..=MAX_LOSS).contains(&loss);
    let loss = table.key("loss").quantity_where(Dimension::RATIO, allowed, "from 0 to 10 %");
    let ends = [("saddle", RopeEnd::Saddle), ("actuator", RopeEnd::Actuator)];
    let load_cell = table.key("load_cell").choice(&ends);
    let reeving = Reeving {
        parts: parts as u32,
        lead_sheaves: lead_sheaves? as u32,
        loss: loss?,
        load_cell: load_cell?,
    };
    if reeving.load_cell == RopeEnd::Actuator && reeving.friction() > MAX_UNSEEN_FRICTION {
        let friction = 100.0 * reeving.friction();
        table.key("load_cell").report(
            format!(
                "the sheaves take {friction:.1} % of the force, which this load cell cannot see"
            ),
            "put the load cell at the saddle, or keep that below 5 % with fewer or better sheaves",
        );
    }
    Some(reeving)
}

/// The most that an actuator's load cell carries, when it hauls with its `rating`.
pub(super) fn on_load_cell(rating: f64, reeving: Option<Reeving>) -> f64 {
    let at_saddle = reeving.filter(|reeving| reeving.load_cell == RopeEnd::Saddle);
    rating * at_saddle.map_or(1.0, |reeving| reeving.advantage())
}

pub(super) fn refer_to_hooks(facility: &mut Facility, shunts: &mut [Shunt]) {
    shunts.iter_mut().for_each(|shunt| shunt.value *= facility.to_hook(shunt.channel));
    for actuator in &mut facility.actuators {
        for (channel, factor) in actuator.reeved_channels() {
            scale(&mut facility.channels[channel], factor);
        }
        gear_down(actuator);
    }
}

fn gear_down(actuator: &mut Actuator) {
    let Some(reeving) = actuator.reeving else { return };
    let parts = f64::from(reeving.parts);
    actuator.rating *= reeving.advantage();
    actuator.stall_force *= reeving.advantage();
    actuator.stroke_range = actuator.stroke_range.map(|end| end / parts);
    actuator.top_speed /= parts;
    // The same oil flows for less travel.
    actuator.piston_area = actuator.piston_area.map(|area| area * parts);
    actuator.motor.iter_mut().for_each(|motor| motor.acceleration /= parts);
}

fn scale(channel: &mut Channel, factor: f64) {
    channel.gain *= factor;
    channel.offset *= factor;
    channel.range = channel.range.map(|end| end * factor);
    channel.resolution = channel.resolution.map(|step| step * factor);
    if let Some(Uncertainty::Absolute(size)) =
        channel.instrument.as_mut().map(|instrument| &mut instrument.uncertainty)
    {
        *size *= factor;
    }
}

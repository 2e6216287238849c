//! The columns of a record: what each one holds, and where it stands.

use mechanics::units::Dimension;
use profiles::plan::Plan;
use serde::{Deserialize, Serialize};

const MOMENTS: [&str; 3] = ["flap_moment", "edge_moment", "torsion"];
const CONTROLS: [(&str, Dimension); 3] = [
    ("force_setpoint", Dimension::FORCE),
    ("stroke_setpoint", Dimension::LENGTH),
    ("command", Dimension::RATIO),
];

/// Names that exports give to the columns before the signals.
const TAKEN: [&str; 6] = ["time", "test", "stage", "cycles", "frequency", "missed"];

/// One recorded series.
///
/// A record has every channel, then each section's flap, edge and torsion moment, then each
/// actuator's force setpoint, stroke setpoint and command.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signal {
    /// Unique within the record.
    pub name: String,
    /// The SI unit of its calibrated values. Empty for a ratio.
    pub unit: String,
}

impl Signal {
    /// Where a section's flap moment stands among the signals. Edge and torsion follow it.
    pub fn of_moments(plan: &Plan, section: usize) -> usize {
        plan.facility.channels.len() + MOMENTS.len() * section
    }

    /// Where an actuator's force setpoint stands. Its stroke setpoint and command follow it.
    pub fn of_controls(plan: &Plan, actuator: usize) -> usize {
        Self::of_moments(plan, plan.sections.len()) + CONTROLS.len() * actuator
    }

    pub(crate) fn count(plan: &Plan) -> usize {
        Self::of_controls(plan, plan.facility.actuators.len())
    }

    pub(crate) fn all(plan: &Plan) -> Vec<Self> {
        let channels = plan.facility.channels.iter();
        let channels = channels.map(|channel| (channel.name.clone(), channel.dimension));
        let moments = plan.sections.iter().flat_map(|section| {
            let span = (section.span * 1e3).round() / 1e3;
            MOMENTS.map(|name| (format!("{name}_{span}m"), Dimension::MOMENT))
        });
        let controls = plan.facility.actuators.iter().flat_map(|actuator| {
            CONTROLS.map(|(name, dimension)| (format!("{}_{name}", actuator.name), dimension))
        });
        let mut signals: Vec<Self> = Vec::new();
        for (mut name, dimension) in channels.chain(moments).chain(controls) {
            while TAKEN.contains(&name.as_str()) || signals.iter().any(|other| other.name == name) {
                name.push('_');
            }
            signals.push(Self { name, unit: dimension.symbol().unwrap_or("SI").to_owned() });
        }
        signals
    }
}

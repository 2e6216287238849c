//! Refuses a test whose loops cannot work on its rig.

use control::{Jolted, Loops, Shaken, Tuning};
use profiles::document::{Document, Problems};
use profiles::plan::Plan;

/// `loops` are by test.
pub(super) fn check(
    campaign: &Document,
    plan: &Plan,
    loops: &[Loops],
    tuning: Tuning,
) -> Result<(), Problems> {
    let to_steady = match tuning.stroke_gain.or(tuning.force_gain) {
        Some(_) => "lower the gains in the rig file's `[control]`, or leave them out",
        None => {
            "raise the rig's `rate` and those of its buses, or use a softer link. If the actuator's \
             `oil_stiffness` is known, state it"
        }
    };
    let tables = campaign.root().key("test").tables();
    for ((table, test), loops) in tables.iter().zip(&plan.tests).zip(loops) {
        let id = &test.id;
        if let Some(margin) = loops.margin.filter(|margin| !margin.is_enough()) {
            let hz = margin.frequency_hz;
            table
                .report(format!("test {id:?}: the loops could oscillate at {hz:.1} Hz"), to_steady);
        }
        if let Some(Jolted { actuator, jolt }) = loops.jolted {
            let (name, kilonewtons) = (&plan.facility.actuators[actuator].name, jolt / 1e3);
            table.report(
                format!("test {id:?}: {name:?} is so fast that a slight error of its valve could jolt it by {kilonewtons:.1} kN against the other links"),
                "give this pull a rigging with one link, or use softer links, a smaller valve or a higher `rate`",
            );
        }
        if let Some(Shaken { actuator, ripple }) = loops.shaken {
            let (name, kilonewtons) = (&plan.facility.actuators[actuator].name, ripple / 1e3);
            table.report(
                format!("test {id:?}: each step of the setpoint of {name:?} could shake its link by {kilonewtons:.1} kN"),
                "raise the rig's `rate`, slow the test, or have its servo controller smooth the setpoint and state that as its `lag`",
            );
        }
    }
    let problems = campaign.problems();
    if problems.is_empty() { Ok(()) } else { Err(Problems(problems)) }
}

//! Small plans for the tests of this workspace. It needs the source tree, and is no interface.
//!
//! `campaign.toml` beside this file has a 10 m blade with sections at 0, 2 and 6 m, its loads, and
//! the riggings `rods`, `cables` and `two-axes`.

use std::path::Path;

use jiff::civil::date;
use mechanics::units::Dimension;

use crate::document::{Document, Problems};
use crate::facility::{Actuator, Channel, Facility, Instrument, Uncertainty, WhenDisabled};
use crate::plan::Plan;

/// The campaign without its tests.
pub const CAMPAIGN: &str = include_str!("campaign.toml");

/// A static test in flap, through two cables.
pub const STATIC: &str = r#"
[[test]]
id = "static"
kind = "static"
rigging = "cables"
"#;

/// A forced fatigue test in flap, through two rods.
pub const FORCED: &str = r#"
[[test]]
id = "forced"
kind = "forced"
rigging = "rods"
flap = { frequency = "1 Hz", ratio = 0.1 }
cycles = 50
"#;

/// A resonant test on both axes, which brings every required point to its target.
pub const RESONANT: &str = r#"
[[test]]
id = "resonant"
kind = "resonant"
rigging = "two-axes"
flap = { actuator = "a1" }
edge = { actuator = "a2" }
cycles = 50
"#;

/// The plan of [`CAMPAIGN`] followed by `tests`, on [`facility`]. It panics on any problem.
pub fn plan(tests: &str) -> Plan {
    try_plan(&format!("{CAMPAIGN}{tests}"), &facility())
        .unwrap_or_else(|problems| panic!("{:#?}", in_words(&problems)))
}

/// The plan of a whole `campaign`, read as if it lay beside the sample blade.
pub fn try_plan(campaign: &str, facility: &Facility) -> Result<Plan, Problems> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/sample/campaign.toml");
    let document = Document::parse(&path, campaign)?;
    crate::plan_campaign(&document, Some(facility)).ok_or_else(|| Problems(document.problems()))
}

/// Each problem with its remedy.
pub fn in_words(problems: &Problems) -> Vec<String> {
    problems.0.iter().map(|problem| format!("{problem}; {}", problem.remedy())).collect()
}

/// Actuators `a0` to `a2` of 100 kN, at 100 Hz. Every channel reads in SI, with a gain of 1.
pub fn facility() -> Facility {
    let mut channels = Vec::new();
    let mut add = |name: String, dimension, full_scale: f64| {
        channels.push(channel(name, dimension, full_scale));
        channels.len() - 1
    };
    let actuator = |index| Actuator {
        name: format!("a{index}"),
        rating: 100e3,
        stroke_range: [-1.0, 1.0],
        top_speed: 5.0,
        stall_force: 150e3,
        lag_s: 0.01,
        piston_area: Some(7e-3),
        when_disabled: WhenDisabled::Bypass,
        force: add(format!("force-{index}a"), Dimension::FORCE, 150e3),
        force_b: Some(add(format!("force-{index}b"), Dimension::FORCE, 150e3)),
        stroke: add(format!("stroke-{index}"), Dimension::LENGTH, 1.1),
        motor: None,
        reeving: None,
    };
    let actuators = (0..3).map(actuator).collect();
    for (name, count, dimension, full_scale) in [
        ("flap", 3, Dimension::STRAIN, 0.01),
        ("edge", 3, Dimension::STRAIN, 0.01),
        ("deflection", 2, Dimension::LENGTH, 2.0),
        ("cell", 2, Dimension::FORCE, 20e3),
    ] {
        for index in 0..count {
            add(format!("{name}-{index}"), dimension, full_scale);
        }
    }
    for name in ["ambient", "surface"] {
        add(name.to_owned(), Dimension::TEMPERATURE, 150.0);
    }
    Facility {
        name: "Sample rig".to_owned(),
        rate_hz: 100.0,
        channels,
        actuators,
        supply_flow: None,
    }
}

fn channel(name: String, dimension: Dimension, full_scale: f64) -> Channel {
    let instrument = Instrument {
        make: None,
        serial: name.to_uppercase(),
        calibrated: date(2026, 1, 1),
        due: date(2126, 1, 1),
        certificate: None,
        uncertainty: Uncertainty::Absolute(1e-4 * full_scale),
        position: None,
        filter: None,
        cutoff_hz: None,
    };
    Channel {
        zeroed: dimension != Dimension::TEMPERATURE && !name.starts_with("cell"),
        name,
        dimension,
        gain: 1.0,
        offset: 0.0,
        range: [-full_scale, full_scale],
        resolution: None,
        rate_hz: 100.0,
        record_every: 1,
        instrument: Some(instrument),
    }
}

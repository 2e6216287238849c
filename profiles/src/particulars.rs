//! What a campaign states for its report, and how it stands against its standard.

use serde::{Deserialize, Serialize};

use crate::plan::Axis;

/// What only people know (12.2). Whatever the campaign leaves out is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Particulars {
    /// Who ordered the tests.
    pub client: Option<String>,
    /// The contractor that runs them.
    pub laboratory: Option<String>,
    /// Where they are run.
    pub location: Option<String>,
    /// Who is responsible for them.
    pub engineer: Option<String>,
    /// Why they are run.
    pub purpose: Option<String>,
    /// The lab's procedure.
    pub procedure: Option<String>,
    /// The blade's type.
    pub blade_type: Option<String>,
    /// Who made it.
    pub blade_maker: Option<String>,
    /// Its serial number.
    pub blade_serial: Option<String>,
    /// How it is built, and how it differs from the series.
    pub blade_description: Option<String>,
    /// What it has been through.
    pub blade_history: Option<String>,
    /// Documents that the report refers to.
    pub references: Vec<String>,
}

/// The designer's figures for the bare blade, with which property tests are compared (10.4).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Design {
    /// In kg.
    pub mass: f64,
    /// In m from the root.
    pub centre_of_gravity: f64,
    /// Clamped natural frequencies in Hz, in rising order.
    pub frequencies: Vec<(Axis, f64)>,
    /// How far a measured property may lie from its design value without remark, as a share.
    pub tolerance: f64,
}

/// Standard uncertainties (k = 1) of the set-up (10.1.3). `None` where the campaign states none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Placement {
    /// Of a saddle's place along the span, in m.
    pub saddle: Option<f64>,
    /// Of each coordinate of an anchor in m, which sets the direction of its load.
    pub anchor: Option<f64>,
    /// Of a section's place, and so of its gauges, in m.
    pub section: Option<f64>,
    /// Of the place of a deflection sensor, in m.
    pub deflection: Option<f64>,
    /// Of the direction of a gauge.
    pub gauge_angle: Option<f64>,
    /// Of the masses that make up the tare, as a share.
    pub tare: Option<f64>,
}

/// The channels that read the blade's surroundings (10.1.5).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Climate {
    /// The temperature of the hall.
    pub ambient: Vec<usize>,
    /// The temperature of the blade's surface.
    pub surface: Vec<usize>,
    /// The temperature inside the blade.
    pub inside: Vec<usize>,
    /// Relative humidity.
    pub humidity: Vec<usize>,
}

/// A factor between a design load and its target load.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Factor {
    /// Such as `γsu`.
    pub symbol: String,
    /// What it allows for.
    pub meaning: String,
    /// Its value.
    pub value: f64,
    /// The clause that asks for it.
    pub clause: String,
    /// The rule that gave the value.
    pub rule: String,
}

/// A rule of the standard, and whether the campaign as planned follows it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rule {
    /// A stable name, such as `least_hold`.
    pub name: String,
    /// Its clause.
    pub clause: String,
    /// What it asks for.
    pub requirement: String,
    /// Whether the standard only advises it.
    pub guidance: bool,
    /// Whether it is followed. `None` where only a person can judge.
    pub met: Option<bool>,
    /// What the campaign does about it.
    pub evidence: String,
}

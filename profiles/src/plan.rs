//! A campaign that has been checked and solved. Only a [`Plan`] can be run.
//!
//! Vectors said to be "by link", "by saddle" or "by section" follow the order of
//! [`Layout::links`], [`Layout::saddles`] and [`Plan::sections`].

use mechanics::layout::{FlapEdge, Layout, Moment};
use serde::{Deserialize, Serialize};

use crate::facility::Facility;
use crate::programme::Programme;

/// Everything that a run, its record and its report need to know beforehand.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// The campaign's name.
    pub name: String,
    /// The rules that it follows.
    pub standard: Standard,
    /// The rig that it runs on.
    pub facility: Facility,
    /// The places where loads are judged, from the root outwards.
    pub sections: Vec<Section>,
    /// Channels that read the laminate's temperature.
    pub laminate_temperatures: Vec<usize>,
    /// The tests, in order.
    pub tests: Vec<Test>,
}

/// The standard that a campaign follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Standard {
    /// IEC 61400-23:2014.
    Wind,
    /// IEC TS 62600-3:2020, Annex A.
    Marine,
}

/// A place along the span where loads are judged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Section {
    /// Distance from the root in m.
    pub span: f64,
    /// Its strain gauges.
    pub gauges: Vec<Gauge>,
    /// Where damage is summed round it. Empty if it has no fatigue target.
    pub points: Vec<DamagePoint>,
}

/// A strain gauge, which reads zero under the tare.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Gauge {
    /// Its channel.
    pub channel: usize,
    /// Strain for each N·m of flap and of edge moment.
    pub sensitivity: FlapEdge,
    /// Whether the sensitivity is a calibration, and so may give moments, or only an estimate.
    pub calibrated: bool,
}

/// A point on a section's outline with its own Miner sum.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DamagePoint {
    /// Its place round the section, from flap towards edge.
    pub angle: f64,
    /// Its load is [`Moment::along`] these weights: its strain, scaled to N·m.
    pub weights: FlapEdge,
    /// The slope m of its material's S-N curve.
    pub slope: f64,
    /// Its static strength in the unit of its load. With it, ranges get Goodman's correction.
    pub strength: Option<f64>,
    /// The target load, factors included. None where the design gives no load.
    pub target: Option<EquivalentLoad>,
    /// Whether the campaign must test it.
    pub required: bool,
}

/// Cycles of one size that stand for a whole spectrum.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct EquivalentLoad {
    /// From valley to peak.
    pub range: f64,
    /// The mean, which matters only with Goodman's correction.
    pub mean: f64,
    /// How many.
    pub cycles: f64,
}

/// One test.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Test {
    /// Its name in the campaign.
    pub id: String,
    /// How the blade is set up for it.
    pub rigging: Rigging,
    /// What people must change before it, if its rigging differs from the last test's.
    pub rerig: Option<String>,
    /// Whether the run waits for an inspection after it.
    pub inspect_after: bool,
    /// What the rig does.
    pub programme: Programme,
    /// The least and greatest predicted force in N, by link.
    pub force_range: Vec<[f64; 2]>,
    /// The greatest predicted bending moment in N·m, tare included, by section.
    pub peak_moments: Vec<f64>,
    /// The predicted duration.
    pub duration_s: f64,
}

/// The blade as it is set up for one test, and how it is predicted to answer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rigging {
    /// Blade, stand, saddles and links.
    pub layout: Layout,
    /// The facility's actuator, by link.
    pub actuators: Vec<usize>,
    /// The deflection sensors in use.
    pub deflections: Vec<Deflection>,
    /// The tangential force at which a saddle could slip, in N, by saddle.
    pub slip_forces: Vec<Option<f64>>,
    /// Whether a saddle disturbs it, so that this test does not count there, by section.
    pub disturbed: Vec<bool>,
    /// Poses at even shares of the test's base forces, from none (the tare) to all of them.
    ///
    /// The base forces are a pull's full forces, or a fatigue test's first mean forces.
    pub path: Vec<Pose>,
    /// The lowest modes with saddles on and links off, in rising order.
    pub modes: Vec<Mode>,
    /// The lowest natural frequency with every cylinder holding its stroke.
    pub held_frequency_hz: f64,
}

/// A sensor of the blade's movement from where it hangs under its tare.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Deflection {
    /// Its channel.
    pub channel: usize,
    /// The span of the point on the elastic axis that it follows, in m.
    pub span: f64,
    /// The unit vector in lab axes along which it reads.
    pub direction: mechanics::layout::Lab,
}

/// The blade at rest under one set of forces.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pose {
    /// In N, by link.
    pub forces: Vec<f64>,
    /// In m, by link.
    pub strokes: Vec<f64>,
    /// Stroke for each further newton, stretch of the links included: link by link, row by row.
    pub compliance: Vec<f64>,
    /// By section, tare included.
    pub moments: Vec<Moment>,
    /// In m, for each of [`Rigging::deflections`].
    pub deflections: Vec<f64>,
}

/// A natural mode, scaled to a modal mass of 1 kg.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mode {
    /// Its frequency.
    pub frequency_hz: f64,
    /// The movement in the direction of positive force, by link.
    pub at_links: Vec<f64>,
}

//! A campaign that has been checked and solved. Only a [`Plan`] can be run.
//!
//! Vectors said to be "by link", "by saddle" or "by section" follow the order of
//! [`Layout::links`], [`Layout::saddles`] and [`Plan::sections`].

use mechanics::beam;
use mechanics::layout::{FlapEdge, Layout, Moment};
use serde::{Deserialize, Serialize};

use crate::criteria::Criteria;
use crate::facility::Facility;
use crate::gauge_group::GaugeGroup;
use crate::particulars::{Climate, Design, Factor, Particulars, Placement, Rule};
use crate::programme::Programme;

/// Enough for the first and second flapwise mode and the first edgewise one of any blade.
pub(crate) const MODES: usize = 5;

/// Everything that a run, its record and its report need to know beforehand.
///
/// Other crates cannot build one: it comes from the planner, or from a stored record.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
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
    /// Whether the run waits for an inspection before the first test (11.1).
    #[serde(default)]
    pub inspect_first: bool,
    /// The tests, in order.
    pub tests: Vec<Test>,
    /// What only people know.
    pub particulars: Particulars,
    /// The designer's figures, or the model's where the campaign states none.
    pub design: Design,
    /// What it takes to pass. A plan without any is judged by the first rules of record format 1:
    /// on holds and damage ratios alone.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub criteria: Option<Criteria>,
    /// How well the set-up is known.
    pub placement: Placement,
    /// The channels that read the surroundings.
    pub climate: Climate,
    /// The standard's rules that a plan can be checked against.
    pub rules: Vec<Rule>,
    /// What is allowed, but worth a second look.
    pub warnings: Vec<String>,
    /// Which rows were read from which data file.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<String>,
    /// Whether it stands for a rig under manual control, with no blade and no campaign.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub commissioning: bool,
}

impl Plan {
    /// The rules that the campaign does not follow, guidance included.
    pub fn deviations(&self) -> impl Iterator<Item = &Rule> {
        self.rules.iter().filter(|rule| rule.met == Some(false))
    }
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

/// One of the two directions in which a blade bends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Axis {
    /// Out of the rotor's plane.
    Flap,
    /// In the rotor's plane.
    Edge,
}

impl Axis {
    /// Both, in the order of a [`FlapEdge`].
    pub const BOTH: [Self; 2] = [Self::Flap, Self::Edge];

    /// The axis that `direction` lies nearer to. Half way counts as edge.
    pub fn nearest(direction: FlapEdge) -> Self {
        if direction[0].abs() > direction[1].abs() * (1.0 + 1e-9) { Self::Flap } else { Self::Edge }
    }

    /// The axis that a mode mostly moves on.
    pub fn of_mode(mode: &beam::Mode) -> Self {
        match mode.direction {
            beam::Direction::Flap => Self::Flap,
            beam::Direction::Edge => Self::Edge,
        }
    }

    /// Its part of a pair.
    pub fn of(self, pair: FlapEdge) -> f64 {
        pair[self as usize]
    }

    /// Its name in files and messages.
    pub fn name(self) -> &'static str {
        ["flap", "edge"][self as usize]
    }
}

/// A place along the span where loads are judged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Section {
    /// Distance from the root in m.
    pub span: f64,
    /// Its strain gauges.
    pub gauges: Vec<Gauge>,
    /// The rosettes and bolts among them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<GaugeGroup>,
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
    /// What it is bonded to, if the campaign says.
    pub place: Option<GaugePlace>,
}

/// The places where the standards ask for gauges (10.2.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum GaugePlace {
    /// The spar cap on the pressure side.
    PressureCap,
    /// The spar cap on the suction side.
    SuctionCap,
    /// The leading edge.
    LeadingEdge,
    /// The trailing edge.
    TrailingEdge,
    /// A shear web.
    Web,
    /// A root bolt.
    Bolt,
}

/// A point on a section's outline with its own Miner sum.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DamagePoint {
    /// Its place round the section, from flap towards edge.
    pub angle: f64,
    /// Its load is [`Moment::along`] these weights: its strain, scaled to N·m.
    pub weights: FlapEdge,
    /// The name of its material.
    pub material: String,
    /// The slope m of its material's S-N curve.
    pub slope: f64,
    /// Its static strength in the unit of its load. With it, ranges get Goodman's correction.
    pub strength: Option<f64>,
    /// The target load, factors included. None where the design gives no load.
    pub target: Option<EquivalentLoad>,
    /// Whether the campaign must test it.
    pub required: bool,
    /// The fraction by which its load must pass the target. Zero without a guard band.
    #[serde(default)]
    pub guard_band: f64,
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
    /// The least and greatest predicted stroke in m, by link.
    pub stroke_range: Vec<[f64; 2]>,
    /// The greatest predicted speed in m/s, by link.
    pub peak_speeds: Vec<f64>,
    /// The greatest predicted size of each reading, by section and gauge.
    pub peak_strains: Vec<Vec<f64>>,
    /// The greatest predicted size of each reading in m, for each of [`Rigging::deflections`].
    pub peak_deflections: Vec<f64>,
    /// The factors in its target load. Empty where the campaign states the target itself.
    pub factors: Vec<Factor>,
    /// The fraction by which a static test must pass each target, by section. Empty without a
    /// guard band.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub guard_bands: Vec<f64>,
    /// What a fatigue test is predicted to do.
    pub forecast: Option<Forecast>,
}

/// The predicted course of a fatigue test.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Forecast {
    /// Cycles of the first tone, or passes of a variable load, until it ends.
    pub cycles: f64,
    /// The mean moment in N·m, tare included, by section. Of the first block, if there are several.
    pub means: Vec<FlapEdge>,
    /// The greatest range of moment in N·m, by section.
    pub ranges: Vec<FlapEdge>,
    /// Damage over target damage at its end, earlier tests included, by section and point.
    pub damage_ratios: Vec<Vec<Option<f64>>>,
    /// The same for the fraction of all that a point needs: rFSF and the guard band included.
    #[serde(default)]
    pub completions: Vec<Vec<Option<f64>>>,
    /// The points that it is sized for, each a section and one of its points.
    pub aims: Vec<[usize; 2]>,
    /// The mean flow of oil in m³/s, if every piston's area is known.
    pub oil_flow: Option<f64>,
}

/// The blade as it is set up for one test, and how it is predicted to answer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rigging {
    /// Its name in the campaign.
    pub name: String,
    /// Blade, stand, saddles and links. A weighing or a frequency test has no links.
    pub layout: Layout,
    /// The facility's actuator, by link.
    pub actuators: Vec<usize>,
    /// The distance in m from saddle to anchor under the tare, by link. A moving mass has none.
    #[serde(default)]
    pub link_lengths: Vec<Option<f64>>,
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
    /// Their names in the campaign, by saddle.
    pub saddle_names: Vec<String>,
    /// The part of its mass that the planner added for tuning, in kg, by saddle.
    pub tuning_masses: Vec<f64>,
    /// The spans in m between which it disturbs the blade (9.2), by saddle.
    pub disturbed_stretches: Vec<[f64; 2]>,
}

/// A sensor of the blade's movement from where it hangs under its tare.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Deflection {
    /// Its channel.
    pub channel: usize,
    /// The span of the point on the elastic axis that it follows, in m.
    pub span: f64,
    /// How it sees that point.
    #[serde(flatten)]
    pub sight: mechanics::layout::Sight,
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
    /// The direction in which it mostly moves.
    pub axis: Axis,
    /// The bending moment in N·m, by section.
    pub moments: Vec<FlapEdge>,
}

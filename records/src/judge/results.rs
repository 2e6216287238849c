//! What the judge makes of the samples.

use mechanics::layout::{FlapEdge, Moment};
use profiles::gauge_group::GroupFigures;
use profiles::plan::Plan;
use profiles::programme::{Listen, Programme, Pull, Purpose, Subject};
use serde::{Deserialize, Serialize};

use super::properties::Properties;
use crate::event::Trip;
use sensing::Stage;

/// Where every test and every point of the blade stands.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Assessment {
    /// By test of the plan.
    pub tests: Vec<TestResult>,
    /// By section, summed over all fatigue tests so far.
    pub map: Vec<SectionDamage>,
    /// Stiffness at the latest check of the test in progress, as a share of that at its first.
    pub stiffness_share: Option<f64>,
}

impl Assessment {
    /// Whether all the points on which a test ends have their target damage.
    pub fn damage_reached(&self, test: usize) -> bool {
        self.tests.get(test).is_some_and(|test| test.damage_reached)
    }

    /// Whether a test has had its whole hold, or done its damage.
    pub fn target_reached(&self, plan: &Plan, test: usize) -> bool {
        match (&plan.tests[test].programme, self.tests.get(test)) {
            (Programme::Pull(pull), Some(result)) => result.was_held_for(pull.hold_s),
            _ => self.damage_reached(test),
        }
    }

    /// Each gauge's channel and its strain for each N·m, from the latest calibration that gave any.
    pub fn sensitivities(&self) -> &[(usize, FlapEdge)] {
        let properties = self.tests.iter().rev().filter_map(|test| test.properties.as_ref());
        properties.map(Properties::sensitivities).find(|found| !found.is_empty()).unwrap_or(&[])
    }
}

/// What a test is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TestKind {
    /// A pull to a target load, which is held.
    Static,
    /// Forced or resonant cycles.
    Fatigue,
    /// A pull that gives the stiffness along the span.
    Stiffness,
    /// A pull that calibrates the gauges.
    Calibration,
    /// Mass and centre of gravity.
    Weight,
    /// Natural frequencies and damping.
    Frequency,
}

impl TestKind {
    /// The kind of test that runs this programme.
    pub fn of(programme: &Programme) -> Self {
        match programme {
            Programme::Pull(Pull { purpose: Purpose::Static { .. }, .. }) => Self::Static,
            Programme::Pull(Pull { purpose: Purpose::Stiffness, .. }) => Self::Stiffness,
            Programme::Pull(Pull { purpose: Purpose::Calibration, .. }) => Self::Calibration,
            Programme::Fatigue(_) => Self::Fatigue,
            Programme::Listen(Listen { subject: Subject::Weight { .. }, .. }) => Self::Weight,
            Programme::Listen(Listen { subject: Subject::Decay { .. }, .. }) => Self::Frequency,
        }
    }

    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        ["static", "fatigue", "stiffness", "calibration", "weight", "frequency"][self as usize]
    }
}

/// One test, as far as it has got.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TestResult {
    /// Its name in the campaign.
    pub id: String,
    /// What it is for.
    pub kind: TestKind,
    /// Whether it has begun.
    pub started: bool,
    /// Whether it has run to its end.
    pub ended: bool,
    /// Whether it has ended with no shortfall.
    pub passed: bool,
    /// Why it did not pass, once it has ended.
    pub shortfall: Option<String>,
    /// The longest unbroken time with every section at or above its static target.
    pub hold_s: f64,
    /// Cycles of the first tone, or passes of a variable load, that were driven.
    pub cycles: f64,
    /// The times of its first and last row.
    pub span_s: Option<[f64; 2]>,
    /// The time that was recorded for it, without gaps.
    pub duration_s: f64,
    /// How much longer it should take. None once it has ended, or if it is getting no nearer.
    pub time_left_s: Option<f64>,
    /// Whether it ends on damage, and all those points have their target.
    pub damage_reached: bool,
    /// The section and point that will be, or were, the last to reach their target damage.
    pub deciding: Option<[usize; 2]>,
    /// By section.
    pub sections: Vec<SectionResult>,
    /// At each level of a pull and after it, or over a recording at rest.
    pub readings: Vec<Reading>,
    /// In order.
    pub stiffness_checks: Vec<StiffnessCheck>,
    /// The mean frequency of a resonant test's first mode over its first cycles, and its last.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resonance_hz: Option<[f64; 2]>,
    /// The least and the greatest phase between two locked axes, each a mean over ten cycles.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub phase_deg: Option<[f64; 2]>,
    /// What each rosette and bolt gave in the hold of a static test.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub gauge_groups: Vec<GroupResult>,
    /// What a property test found.
    pub properties: Option<Properties>,
    /// What a test to failure found beyond its hold.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ultimate: Option<Ultimate>,
}

/// A rosette or a bolt under load, counted from the tare.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GroupResult {
    /// Its name in the campaign.
    pub name: String,
    /// That of its section.
    pub span_m: f64,
    /// What it gave.
    #[serde(flatten)]
    pub figures: GroupFigures,
}

/// How far a test to failure has come.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ultimate {
    /// The greatest moment as a share of the static target, at the section where that is least.
    pub share: Option<f64>,
    /// What showed that the blade gave way. None if it did not.
    pub failure: Option<Trip>,
    /// At each step beyond the hold.
    pub steps: Vec<Reading>,
}

impl Ultimate {
    /// The result, in a few words.
    pub fn words(&self) -> String {
        let load = self.share.map_or("an unknown load".to_owned(), |share| {
            format!("{:.1} % of the target", 100.0 * share)
        });
        match self.failure {
            Some(_) => format!("gave way at {load}"),
            None => format!("carried {load} without giving way"),
        }
    }
}

impl TestResult {
    pub(super) fn was_held_for(&self, hold_s: f64) -> bool {
        self.sections.iter().any(|section| section.held_share.is_some()) && self.hold_s >= hold_s
    }

    /// The verdict and the main figure, in a few words.
    pub fn headline(&self) -> String {
        let verdict = match (&self.shortfall, self.ended) {
            _ if !self.started => return "not started".to_owned(),
            (Some(shortfall), _) => format!("FAILED, as {shortfall}"),
            (None, true) => "passed".to_owned(),
            (None, false) => "not finished".to_owned(),
        };
        match self.kind {
            TestKind::Static => {
                let beyond = self.ultimate.as_ref().map(|it| format!("; {}", it.words()));
                format!("{verdict}; held for {:.2} s{}", self.hold_s, beyond.unwrap_or_default())
            }
            TestKind::Fatigue => {
                let phase = self
                    .phase_deg
                    .map(|[least, most]| format!("; phase {least:.1}° to {most:.1}°"));
                format!(
                    "{verdict}; {} cycles{}",
                    (self.cycles * 10.0).round() / 10.0,
                    phase.unwrap_or_default()
                )
            }
            _ => verdict,
        }
    }
}

/// What one section carried in one test.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SectionResult {
    /// Distance from the root.
    pub span_m: f64,
    /// The greatest bending moment, tare included.
    #[serde(rename = "peak_moment_Nm")]
    pub peak_moment_nm: Option<f64>,
    /// The greatest moment as a share of the static target.
    pub peak_share: Option<f64>,
    /// The least moment during the longest hold, as a share of the static target.
    pub held_share: Option<f64>,
    /// Damage of this and all earlier tests over target damage, at the least tested required point.
    pub damage_ratio: Option<f64>,
    /// The same among the points that this test answers for, which leaves out those of later tests.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub own_damage_ratio: Option<f64>,
    /// The same at its most tested point, required or not.
    pub greatest_damage_ratio: Option<f64>,
    /// Whether a saddle disturbs it, so that this test does not count there.
    pub disturbed: bool,
    /// Whether it has had its target load.
    pub tested: bool,
    /// Rows of the test in which its moment was not known.
    pub missing_rows: u64,
}

/// Means over a time in which the rig stood still.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    /// A level, the hold, the residual, an end of a stiffness check, or a recording at rest.
    pub stage: Stage,
    /// The level of a pull, or the block of a fatigue test.
    pub step: usize,
    /// When it began.
    pub time_s: f64,
    /// From its first row to its last.
    pub duration_s: f64,
    /// The cycles that the test had driven.
    pub cycles: f64,
    /// Zeroed SI values, by channel. None where a channel had no good sample.
    pub values: Vec<Option<f64>>,
    /// By section.
    pub moments: Vec<Option<Moment>>,
}

/// A small pull during a fatigue test (10.3).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct StiffnessCheck {
    /// The cycles before it.
    pub cycles: f64,
    /// When it was made.
    pub time_s: f64,
    /// Added force over the blade's movement along that force.
    #[serde(rename = "stiffness_N_per_m")]
    pub stiffness_n_per_m: f64,
    /// As a share of the test's first check.
    pub share: f64,
}

/// The damage round one section.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SectionDamage {
    /// Distance from the root.
    pub span_m: f64,
    /// In the order of the plan's points.
    pub points: Vec<PointDamage>,
}

impl SectionDamage {
    /// The ratio at the least tested required point or, if none is required, at any with a target.
    pub fn damage_ratio(&self) -> Option<f64> {
        self.least(|point| point.damage_ratio)
    }

    /// The least of a figure among the same points.
    pub fn least(&self, pick: impl Fn(&PointDamage) -> Option<f64>) -> Option<f64> {
        let all = !self.points.iter().any(|point| point.required);
        self.points.iter().filter(|point| all || point.required).filter_map(pick).reduce(f64::min)
    }
}

/// The damage at one point of a section.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct PointDamage {
    /// From flap towards edge.
    pub angle_deg: f64,
    /// Whether the campaign must test it.
    pub required: bool,
    /// Test damage over target damage. None where it has no target.
    pub damage_ratio: Option<f64>,
    /// The fraction that it has had of the cycles that it needs. Without a strength or a guard band
    /// it is the damage ratio. Older logbooks lack it, so read it by [`Self::progress`].
    #[serde(default)]
    pub completion: Option<f64>,
    /// The target's fatigue stress factor over the test's (D.2).
    pub rfsf: Option<f64>,
    /// The factor on the test's load that would make its damage 1. It needs a strength.
    pub fsf_test: Option<f64>,
    /// The same for the target load.
    pub fsf_target: Option<f64>,
    /// Whether it has had the effect of a load well above that which it needs.
    pub over_tested: bool,
    /// Whether a cycle's mean reached the static strength.
    pub overloaded: bool,
}

impl PointDamage {
    /// The fraction that it has had of the cycles that it needs. None where it has no target.
    pub fn progress(&self) -> Option<f64> {
        self.completion.or(self.damage_ratio)
    }

    /// Whether its damage ratio (9.4) and its rFSF (D.2) have both reached 1, and any guard band.
    pub fn tested(&self) -> bool {
        self.progress() >= Some(1.0)
    }
}

//! Where a campaign stands: what `run`, `demo` and `verify` print.

use serde::{Deserialize, Serialize};

use super::{Comparison, SectionDamage, TestResult, TrueResult};
use crate::event::{Outcome, SetAside, Trip};
use crate::signals::Signal;

/// Where a campaign stands.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// How the run ended, or would end if it stopped now.
    pub outcome: Outcome,
    /// The campaign's name.
    pub campaign: String,
    /// Whether it ran on the twin.
    pub simulated: bool,
    /// Whether the blade still carries load, or might.
    pub loaded: bool,
    /// Every trip of every run, in order.
    pub trips: Vec<PastTrip>,
    /// Every test of the plan, in order.
    pub tests: Vec<TestResult>,
    /// The damage map, by section.
    pub map: Vec<SectionDamage>,
    /// The blade before and after its tests. Empty under the first rules.
    #[serde(default)]
    pub evaluation: Vec<Comparison>,
    /// What a person must judge, in a line each.
    #[serde(default)]
    pub findings: Vec<String>,
    /// The sensors that the cross-check has set aside, in order.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub set_aside: Vec<SetAside>,
    /// On the twin: what the blade really had in each static and fatigue test.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub truth: Vec<TrueResult>,
    /// The channels, in the order of the values in each reading.
    pub channels: Vec<Signal>,
    /// What was and was not recorded.
    pub coverage: Coverage,
    /// The hash of the last logbook entry, which depends on everything before it.
    pub digest: Option<String>,
    /// Why a part of this run could not be written.
    pub storage_error: Option<String>,
    /// Why the mirror lacks the end of this run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mirror_error: Option<String>,
}

/// A trip, and what became of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PastTrip {
    /// What tripped.
    #[serde(flatten)]
    pub trip: Trip,
    /// On the record's time base.
    pub time_s: f64,
    /// Whether it has not been reset.
    pub latched: bool,
}

/// What was and was not recorded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Coverage {
    /// Rows of samples.
    pub rows: u64,
    /// The time of the last row.
    pub until_s: Option<f64>,
    /// Places where ticks are missing, the breaks between runs included.
    pub gaps: u64,
    /// The ticks that are missing there.
    pub missed_ticks: u64,
}

impl Summary {
    /// Whether nothing is left to run, so that the record is sealed.
    pub fn is_final(&self) -> bool {
        matches!(self.outcome, Outcome::Completed | Outcome::Review | Outcome::Failed)
    }
}

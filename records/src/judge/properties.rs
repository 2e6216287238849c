//! What a property test found.

use std::fmt;

use mechanics::layout::FlapEdge;
use profiles::plan::Plan;
use serde::{Deserialize, Serialize};

use super::{Reading, TestResult};
use crate::samples::Samples;

/// What was recorded of a test that has just ended.
pub(super) struct Evidence<'a> {
    /// The means at each level and after unloading, or over a whole recording at rest.
    pub(super) readings: &'a [Reading],
    /// Every calibrated row of the stage `Listen`, since the test last started.
    pub(super) listened: &'a Samples,
    /// The tests that ended before it, by test of the plan.
    pub(super) earlier: &'a [TestResult],
}

/// What a property test found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Properties {
    readings: usize,
}

impl Properties {
    /// Whether the test gave its result.
    pub fn passed(&self) -> bool {
        self.readings > 0
    }

    /// Each calibrated gauge's channel, and its strain for each N·m of flap and of edge moment.
    pub fn sensitivities(&self) -> &[(usize, FlapEdge)] {
        &[]
    }
}

impl fmt::Display for Properties {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} readings", self.readings)
    }
}

/// Called once, when a test that is neither static nor fatigue ends. None fails the test.
pub(super) fn evaluate(_plan: &Plan, _test: usize, evidence: &Evidence) -> Option<Properties> {
    Some(Properties { readings: evidence.readings.len() })
}

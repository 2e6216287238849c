//! What a property test found, and how that stands against the design (IEC 61400-23 10.4).

mod calibration;
mod modes;
mod stiffness;
#[cfg(test)]
mod tests;
mod weight;

use std::fmt;

use mechanics::layout::FlapEdge;
use profiles::plan::{Axis, Plan};
use profiles::programme::{Listen, Programme, Pull, Purpose, Subject};
use serde::{Deserialize, Serialize};

use super::{Quantity, Reading, TestResult};
use crate::samples::Samples;
use crate::wording::figure;
use calibration::Gauges;
use modes::Modes;
use stiffness::Stiffness;
use weight::Weight;

/// What was recorded of a test that has just ended.
pub(super) struct Evidence<'a> {
    /// The means at each level and after unloading, or over a whole recording at rest.
    pub(super) readings: &'a [Reading],
    /// Every calibrated row of the stage `Listen`, since the test last started.
    pub(super) listened: &'a Samples,
    /// The tests that ended before it, by test of the plan.
    pub(super) earlier: &'a [TestResult],
}

impl Evidence<'_> {
    /// What the earlier property tests found, each with its test's name.
    fn found_before(&self) -> impl Iterator<Item = (&str, &Found)> {
        self.earlier.iter().filter_map(|test| Some((&*test.id, &test.properties.as_ref()?.found)))
    }
}

/// What a property test found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Properties {
    #[serde(flatten)]
    found: Found,
    remarks: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Found {
    Weight(Weight),
    Modes(Modes),
    Stiffness(Stiffness),
    Calibration(Gauges),
}

/// The heads of some columns, and their rows.
type Table = (Vec<&'static str>, Vec<Vec<String>>);

impl Properties {
    /// Whether the test gave its result. One that is far from the design is still a result.
    pub fn passed(&self) -> bool {
        match &self.found {
            Found::Calibration(gauges) => gauges.any(),
            Found::Weight(_) | Found::Modes(_) | Found::Stiffness(_) => true,
        }
    }

    /// Each calibrated gauge's channel, and its strain for each N·m of flap and of edge moment.
    pub fn sensitivities(&self) -> &[(usize, FlapEdge)] {
        match &self.found {
            Found::Calibration(gauges) => &gauges.sensitivities,
            Found::Weight(_) | Found::Modes(_) | Found::Stiffness(_) => &[],
        }
    }

    /// The direction of each mode that was found, and its order in that direction from 1.
    pub fn modes(&self) -> Vec<(Axis, usize)> {
        if let Found::Modes(modes) = &self.found { modes.names().collect() } else { Vec::new() }
    }

    /// What a later test of its kind can be held against: each figure with its name.
    pub(super) fn measures(&self) -> Vec<(Quantity, String, f64)> {
        match &self.found {
            Found::Modes(modes) => {
                modes.bare_frequencies().map(|(name, hz)| (Quantity::Frequency, name, hz)).collect()
            }
            Found::Stiffness(stiffness) => {
                let (name, share) = stiffness.overall();
                vec![(Quantity::Stiffness, name, share)]
            }
            Found::Weight(_) | Found::Calibration(_) => Vec::new(),
        }
    }

    /// Its figures for people: the heads of the columns, and the rows.
    pub fn table(&self) -> (Vec<&'static str>, Vec<Vec<String>>) {
        match &self.found {
            Found::Weight(weight) => weight.table(),
            Found::Modes(modes) => modes.table(),
            Found::Stiffness(stiffness) => stiffness.table(),
            Found::Calibration(gauges) => gauges.table(),
        }
    }

    /// What a reader should not miss, such as a departure from the design or from an earlier test.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }
}

impl fmt::Display for Properties {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (heads, rows) = self.table();
        let heads: Vec<String> = heads.into_iter().map(str::to_owned).collect();
        let lines = || std::iter::once(&heads).chain(&rows);
        let width = |column: usize| lines().map(|row| row[column].chars().count()).max();
        let widths: Vec<usize> = (0..heads.len()).filter_map(width).collect();
        for row in lines() {
            let cells = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  "));
            writeln!(formatter, "{}", cells.collect::<String>().trim_end())?;
        }
        self.remarks.iter().try_for_each(|remark| writeln!(formatter, "{remark}"))
    }
}

/// Called once, when a test that is neither static nor fatigue ends. None fails the test.
pub(super) fn evaluate(plan: &Plan, index: usize, evidence: &Evidence) -> Option<Properties> {
    let (test, mut remarks) = (plan.tests.get(index)?, Vec::new());
    let found = match &test.programme {
        Programme::Listen(Listen { subject: Subject::Weight { cells, tackle }, .. }) => {
            Found::Weight(Weight::of(plan, test, (cells, tackle), evidence, &mut remarks)?)
        }
        Programme::Listen(Listen { subject: Subject::Decay { channels }, .. }) => {
            Found::Modes(Modes::of(plan, test, channels, evidence, &mut remarks)?)
        }
        Programme::Pull(Pull { purpose: Purpose::Stiffness, .. }) => {
            Found::Stiffness(Stiffness::of(plan, test, evidence, &mut remarks)?)
        }
        Programme::Pull(Pull { purpose: Purpose::Calibration, .. }) => {
            Found::Calibration(Gauges::of(plan, test, evidence, &mut remarks))
        }
        Programme::Pull(_) | Programme::Fatigue(_) => return None,
    };
    Some(Properties { found, remarks })
}

/// A remark if `share` of a design value lies outside the campaign's tolerance.
fn against_design(plan: &Plan, what: &str, share: f64) -> Option<String> {
    let (off, tolerance) = (share - 1.0, plan.design.tolerance);
    (off.abs() > tolerance).then(|| {
        let side = if off > 0.0 { "above" } else { "below" };
        let (off, tolerance) = (per_cent(off.abs()), per_cent(tolerance));
        format!("{what} is {off} {side} its design value; the tolerance is {tolerance}.")
    })
}

fn per_cent(share: f64) -> String {
    format!("{:.2} %", 100.0 * share)
}

/// How far a share lies from one.
fn departure(share: f64) -> String {
    format!("{:+.2} %", 100.0 * (share - 1.0)).replace("-0.00", "+0.00")
}

fn amount(value: f64, unit: &str) -> String {
    format!("{} {unit}", figure(value))
}

fn or_dash(text: Option<String>) -> String {
    text.unwrap_or_else(|| "-".to_owned())
}

//! Judges a record against other targets than its own (Annex A, A.11). It writes nothing.
//!
//! The judge goes over every sample again, under the record's plans with the other targets put in.
//! So a revised slope, strength, mean or direction is counted exactly, and not scaled from a result.

mod replay;
mod text;

use std::path::Path;

use profiles::criteria::cycles_needed;
use profiles::plan::Plan;
use profiles::programme::{End, Fatigue, Programme};
use profiles::targets::{Misfit, Targets};
use serde::Serialize;

use crate::{Error, Record, Summary, Verification};
use replay::Replay;

/// More cycles than any campaign may state. A point that needs them is not loaded by the test.
const MAX_CYCLES: f64 = 1e12;

/// Why a record could not be judged anew.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReassessError {
    /// The folder is no record, or could not be read.
    #[error(transparent)]
    Record(#[from] Error),
    /// The targets are for another campaign.
    #[error(transparent)]
    Misfit(#[from] Misfit),
}

/// A record against revised targets.
#[derive(Clone, Debug, Serialize)]
pub struct Reassessment {
    /// The record's plan with the revised targets.
    #[serde(skip)]
    pub plan: Plan,
    /// What `verify` would give if these had been the targets.
    #[serde(skip)]
    pub summary: Summary,
    /// The name of the campaign that the targets are from.
    pub revised_campaign: String,
    /// For each static test that has begun, and each section with a target.
    pub margins: Vec<StaticMargin>,
    /// For each required point that is not tested.
    pub more_cycles: Vec<MoreCycles>,
}

/// How a section's load in a static test stands against its revised target.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct StaticMargin {
    /// The test's name.
    pub test: String,
    /// The section.
    pub span_m: f64,
    /// The size of the record's own target, if it had one.
    #[serde(rename = "recorded_target_Nm")]
    pub recorded_target_nm: Option<f64>,
    /// The size of the revised one.
    #[serde(rename = "target_Nm")]
    pub target_nm: f64,
    /// The least moment of the hold over the revised target, less one. None if nothing was held.
    pub margin: Option<f64>,
}

/// What it would take to test a point.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct MoreCycles {
    /// The section.
    pub span_m: f64,
    /// From flap towards edge.
    pub angle_deg: f64,
    /// The fatigue test that needs the fewest. None if no test has loaded the point.
    pub test: Option<String>,
    /// Its further cycles or passes, at the load that it ran at.
    pub cycles: Option<u64>,
}

/// Judges the record in `folder` against `targets`, as far as `verification` has checked it.
///
/// None if the record does not verify: its samples then prove nothing.
pub fn reassess(
    folder: &Path,
    verification: &Verification,
    targets: &Targets,
) -> Result<Option<Reassessment>, ReassessError> {
    let Some(verified) = verification.summary.as_ref().filter(|_| verification.is_sound()) else {
        return Ok(None);
    };
    let record = Record::open(folder)?;
    targets.check_fit(record.plan())?;
    Ok(Some(Reassessment::of(&record, verification.entries, verified, targets)?))
}

impl Reassessment {
    /// Of the first `entries` of a record, which gave `verified`.
    pub fn of(
        record: &Record,
        entries: u64,
        verified: &Summary,
        targets: &Targets,
    ) -> Result<Self, Error> {
        let mut replay = Replay::new(record, targets);
        record.replay([entries, verified.coverage.rows], |step| replay.take(step))?;
        credit_later_tests(&mut replay);
        let summary = Summary {
            digest: verified.digest.clone(),
            storage_error: verified.storage_error.clone(),
            ..replay.judge.summary(&replay.plan)
        };
        Ok(Self {
            revised_campaign: targets.name.clone(),
            margins: margins(&replay, &summary),
            more_cycles: more_cycles(&replay, &summary),
            summary,
            plan: replay.plan,
        })
    }

    /// The least margin of the static tests.
    pub fn least_margin(&self) -> Option<&StaticMargin> {
        let known = self.margins.iter().filter_map(|at| Some((at, at.margin?)));
        known.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(at, _)| at)
    }

    /// For each fatigue test that some point needs, the most cycles that any of them does.
    pub fn cycles_by_test(&self) -> Vec<(&str, u64)> {
        let most = |id: &str| {
            let own = self.more_cycles.iter().filter(|point| point.test.as_deref() == Some(id));
            own.filter_map(|point| point.cycles).max()
        };
        self.plan
            .tests
            .iter()
            .filter_map(|test| Some((test.id.as_str(), most(&test.id)?)))
            .collect()
    }
}

/// A partial test that fell short of the revised targets passes, if later ones made up for it.
fn credit_later_tests(Replay { judge, plan, .. }: &mut Replay) {
    let map = judge.assess(plan, false).map;
    let last = plan.tests.iter().rposition(|test| test.forecast.is_some());
    for (&index, result) in judge.ended.iter_mut().filter(|(index, _)| Some(**index) != last) {
        if let Programme::Fatigue(Fatigue { end: End::Damage(points), .. }) =
            &plan.tests[index].programme
            && points.iter().all(|&[section, point]| map[section].points[point].tested())
            && !map.iter().flat_map(|section| &section.points).any(|point| point.overloaded)
        {
            (result.passed, result.shortfall) = (true, None);
        }
    }
}

fn margins(replay: &Replay, summary: &Summary) -> Vec<StaticMargin> {
    let size = |[flap, edge]: [f64; 2]| flap.hypot(edge);
    let mut margins = Vec::new();
    for (index, (test, result)) in replay.plan.tests.iter().zip(&summary.tests).enumerate() {
        let targets = test.static_targets().filter(|_| result.started).unwrap_or_default();
        let recorded = replay.own.tests[index].static_targets().unwrap_or_default();
        let as_run = |section: usize| replay.holds.get(&index)?.held_share(section);
        // The hold as it was run shows a shortfall too. A test may also pass on another stretch.
        let falls_short =
            (0..targets.len()).any(|at| targets[at].is_some() && as_run(at) < Some(1.0));
        let held = |section: usize| match result.passed && falls_short {
            true => result.sections[section].held_share,
            false => as_run(section),
        };
        margins.extend(targets.iter().enumerate().filter_map(|(section, target)| {
            Some(StaticMargin {
                test: test.id.clone(),
                span_m: replay.plan.sections[section].span,
                recorded_target_nm: recorded[section].map(size),
                target_nm: size((*target)?),
                margin: held(section)
                    .filter(|_| !test.rigging.disturbed[section])
                    .map(|share| share - 1.0),
            })
        }));
    }
    margins
}

fn more_cycles(replay: &Replay, summary: &Summary) -> Vec<MoreCycles> {
    let plan = &replay.plan;
    let fewest = |place: [usize; 2]| {
        let lacking = replay.judge.miner.completion(plan, place)?.map(|done| 1.0 - done);
        let needs = replay.steady.iter().filter_map(|(&test, steady)| {
            let driven = Some(summary.tests[test].cycles).filter(|cycles| *cycles > 0.0)?;
            let rate = steady.completion(plan, place)?.map(|done| done / driven);
            Some((test, cycles_needed(lacking, rate)))
        });
        needs.filter(|(_, cycles)| *cycles <= MAX_CYCLES).min_by(|a, b| a.1.total_cmp(&b.1))
    };
    let mut more = Vec::new();
    for (index, section) in summary.map.iter().enumerate() {
        let short = section.points.iter().enumerate().filter(|(_, it)| it.required && !it.tested());
        more.extend(short.map(|(at, point)| {
            let fewest = fewest([index, at]);
            MoreCycles {
                span_m: section.span_m,
                angle_deg: point.angle_deg,
                test: fewest.map(|(test, _)| plan.tests[test].id.clone()),
                cycles: fewest.map(|(_, cycles)| cycles.ceil() as u64),
            }
        }));
    }
    more
}

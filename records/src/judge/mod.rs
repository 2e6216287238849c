//! Turns recorded samples and logbook entries into results.
//!
//! The judge reads no clock and no file. The recorder feeds it each batch as it is stored, and
//! recovery and `verify` feed it the same batches from the disk, so all three get the same figures.
//! Its serialised state is the checkpoint.

mod campaign_state;
mod course;
pub(crate) mod evaluation;
mod growth;
mod hold;
mod miner;
mod pace;
mod phase;
mod properties;
mod readings;
mod resonance;
mod results;
mod summary;
mod test_state;
mod truth;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use profiles::plan::Plan;
use profiles::programme::Programme;
use serde::{Deserialize, Serialize};

pub(crate) use campaign_state::OVER_TEST;
pub(crate) use course::Course;
pub use evaluation::{Comparison, Quantity};
pub(crate) use hold::Hold;
pub(crate) use miner::{Miner, OVER_TEST_FACTOR};
pub use properties::Properties;
pub use results::{
    Assessment, GroupResult, PointDamage, Reading, SectionDamage, SectionResult, StiffnessCheck,
    TestKind, TestResult, Ultimate,
};
use sensing::Resume;
pub(crate) use truth::TrueJudge;
pub use truth::{TrueResult, TrueSection};

use crate::entry::{Entry, Fact};
use crate::event::{Event, Finding, Outcome, SetAside};
use crate::samples::{Samples, runs};
use crate::signals::Signal;
use crate::tabulate::{Parts, Tables};
use campaign_state::CampaignState;
use properties::Evidence;
pub use summary::{Coverage, PastTrip, Summary};
use test_state::TestState;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Judge {
    pub(crate) coverage: Coverage,
    pub(crate) progress: CampaignState,
    pub(crate) tables: Tables,
    /// The tests that have begun and not ended.
    trials: BTreeMap<usize, TestState>,
    pub(crate) miner: Miner,
    /// The tests that have ended. The logbook holds these, so a checkpoint leaves them out.
    #[serde(skip)]
    pub(crate) ended: BTreeMap<usize, TestResult>,
    /// The entries of the inspections that found permanent damage. A checkpoint leaves them out too.
    #[serde(skip)]
    permanent_damage: BTreeSet<u64>,
}

impl Judge {
    /// Judges the next batch, which it calibrates in place.
    pub(crate) fn take(&mut self, plan: &Plan, samples: &mut Samples) {
        samples.calibrate(plan, self.progress.zeros.as_deref());
        self.take_calibrated(plan, samples, &Parts::of(samples));
    }

    /// The same for a batch that has been prepared on another thread.
    pub(crate) fn take_calibrated(&mut self, plan: &Plan, samples: &Samples, parts: &Parts) {
        self.coverage.rows += samples.len() as u64;
        self.coverage.until_s = samples.time_s.last().copied().or(self.coverage.until_s);
        for &missed in samples.missed.iter().filter(|&&missed| missed > 0) {
            self.coverage.gaps += 1;
            self.coverage.missed_ticks += u64::from(missed);
        }
        self.tables.take(plan, samples, parts);
        for (test, rows) in runs(0..samples.len(), |row| samples.test[row]) {
            if let Some(test) = test.filter(|&test| self.is_open(plan, test)) {
                self.take_test(plan, test, samples, parts, rows);
            }
        }
    }

    pub(crate) fn is_open(&self, plan: &Plan, test: usize) -> bool {
        test < plan.tests.len() && !self.ended.contains_key(&test)
    }

    fn take_test(
        &mut self,
        plan: &Plan,
        index: usize,
        samples: &Samples,
        parts: &Parts,
        rows: Range<usize>,
    ) {
        let (test, test_state) = (&plan.tests[index], self.trials.entry(index).or_default());
        test_state.take(plan, test, samples, rows.clone());
        if let Programme::Fatigue(_) = test.programme {
            self.miner.take(plan, &test.rigging.disturbed, samples, rows.clone());
            self.tables.take_fatigue(plan, index, samples, parts, rows);
            if test_state.pace.wants_mark() {
                test_state.pace.set_mark(&self.miner.map(plan, false));
            }
        }
    }

    /// Takes in the next logbook entry.
    pub(crate) fn apply(&mut self, plan: &Plan, entry: &Entry) {
        match &entry.fact {
            Fact::Opened { simulated, .. } => {
                self.progress.simulated = *simulated;
                self.trials.values_mut().for_each(TestState::interrupt);
            }
            // The targets may have changed, so an unfinished static test must be held anew.
            Fact::Inputs { .. } => {
                self.trials.values_mut().for_each(|test_state| test_state.hold = Hold::default());
            }
            Fact::Segment(segment) => self.tables.forget_completed(segment.ends_run),
            Fact::Event(event) => {
                let cycles = self.cycles(self.next_test());
                self.progress.apply(plan, event, entry.time_s(), cycles);
                match *event {
                    Event::TestStarted { test } if self.is_open(plan, test) => {
                        self.trials.entry(test).or_default().interrupt();
                    }
                    Event::BladeFailed(ref sign) => {
                        let test = self.next_test();
                        self.trials.entry(test).or_default().failure = Some(sign.clone());
                    }
                    Event::TestEnded { test } if self.is_open(plan, test) => self.end(plan, test),
                    Event::SetAside(SetAside { overstated: Some(overstated), .. }) => {
                        self.miner.take_back(plan, overstated, entry.time_s());
                    }
                    Event::Inspection { finding: Finding::Permanent, .. } => {
                        self.permanent_damage.insert(entry.number);
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }

    fn end(&mut self, plan: &Plan, index: usize) {
        let (test, mut test_state) =
            (&plan.tests[index], self.trials.remove(&index).unwrap_or_default());
        test_state.readings.close(plan, test);
        self.miner.end_test(plan);
        self.tables.end_test();
        let map = self.miner.map(plan, false);
        let mut result = test_state.result(plan, test, &map);
        if !matches!(result.kind, TestKind::Static | TestKind::Fatigue) {
            let earlier = &self.assess(plan, false).tests[..index];
            let evidence =
                Evidence { readings: &result.readings, listened: &test_state.listened, earlier };
            result.properties = properties::evaluate(plan, index, &evidence).and_then(as_stored);
        }
        result.shortfall = test_state::shortfall(plan, index, &result, &map);
        (result.ended, result.passed) = (true, result.shortfall.is_none());
        result.time_left_s = None;
        self.ended.insert(index, result);
    }

    /// Takes back the results and inspections that a checkpoint leaves out.
    pub(crate) fn recall(&mut self, entries: &[Entry]) {
        for entry in entries {
            match &entry.fact {
                Fact::Result { test, result } => {
                    self.ended.insert(*test, TestResult::clone(result));
                }
                Fact::Event(Event::Inspection { finding: Finding::Permanent, .. }) => {
                    self.permanent_damage.insert(entry.number);
                }
                _ => {}
            }
        }
    }

    /// The first test that has not ended.
    fn next_test(&self) -> usize {
        (0..self.ended.len())
            .find(|test| !self.ended.contains_key(test))
            .unwrap_or(self.ended.len())
    }

    fn cycles(&self, test: usize) -> f64 {
        self.trials.get(&test).map_or(0.0, |test_state| test_state.cycles)
    }

    pub(crate) fn has_begun(&self, test: usize) -> bool {
        self.trials.contains_key(&test) || self.ended.contains_key(&test)
    }

    pub(crate) fn resume(&self, plan: &Plan) -> Resume {
        let test = self.next_test();
        let first_frequency_hz = self.trials.get(&test).and_then(TestState::first_frequency_hz);
        Resume { first_frequency_hz, ..self.progress.resume(plan, test, self.cycles(test)) }
    }

    /// Where everything stands. Without factors, points under Goodman have no FSF or rFSF.
    pub(crate) fn assess(&self, plan: &Plan, with_factors: bool) -> Assessment {
        let map = self.miner.map(plan, with_factors);
        let tests = plan.tests.iter().enumerate().map(|(index, test)| {
            match (self.ended.get(&index), self.trials.get(&index)) {
                (Some(result), _) => result.clone(),
                (None, Some(test_state)) => test_state.result(plan, test, &map),
                (None, None) => {
                    TestResult { started: false, ..TestState::default().result(plan, test, &map) }
                }
            }
        });
        let checks =
            self.trials.get(&self.next_test()).map(|test_state| &test_state.readings.checks);
        let stiffness_share = checks.and_then(|checks| checks.last()).map(|check| check.share);
        Assessment { tests: tests.collect(), map, stiffness_share }
    }

    pub(crate) fn summary(&self, plan: &Plan) -> Summary {
        let Assessment { tests, map, .. } = self.assess(plan, true);
        let progress = &self.progress;
        let (mut evaluation, mut findings) = (Vec::new(), Vec::new());
        if plan.criteria.is_some() {
            evaluation = evaluation::compare(plan, &tests);
            findings = self.findings(&evaluation, &tests, &map);
        }
        let outcome = if progress.trips.iter().any(|trip| trip.latched) {
            Outcome::Tripped
        } else if progress.inspection_owed || tests.iter().any(|test| !test.ended) {
            Outcome::Stopped
        } else if progress.broken || tests.iter().any(|test| !test.passed) {
            Outcome::Failed
        } else if !findings.is_empty() {
            Outcome::Review
        } else {
            Outcome::Completed
        };
        let mut channels = Signal::all(plan);
        channels.truncate(plan.facility.channels.len());
        Summary {
            outcome,
            campaign: plan.name.clone(),
            simulated: progress.simulated,
            loaded: progress.loaded,
            trips: progress.trips.clone(),
            tests,
            map,
            evaluation,
            findings,
            set_aside: progress.set_aside.clone(),
            truth: progress.truth.clone(),
            channels,
            coverage: self.coverage,
            digest: None,
            storage_error: None,
            mirror_error: None,
        }
    }

    /// What a person must judge, in a line each.
    fn findings(
        &self,
        evaluation: &[Comparison],
        tests: &[TestResult],
        map: &[SectionDamage],
    ) -> Vec<String> {
        let inspections = self.permanent_damage.iter().copied().map(evaluation::permanent_damage);
        let changes = evaluation.iter().filter(|it| it.exceeds_limit()).map(ToString::to_string);
        // An amendment may raise a target after the last fatigue test has passed.
        let mut fatigue = tests.iter().filter(|test| test.kind == TestKind::Fatigue).peekable();
        let all_passed = fatigue.peek().is_some() && fatigue.all(|test| test.passed);
        let is_short = |(index, section): &(usize, &SectionDamage)| {
            let reaches = |test: &TestResult| {
                test.kind == TestKind::Fatigue && !test.sections[*index].disturbed
            };
            tests.iter().any(reaches)
                && section.points.iter().any(|point| point.required && !point.tested())
        };
        let short =
            map.iter().enumerate().filter(|_| all_passed).find(is_short).map(|(_, section)| {
                format!(
                    "the fatigue tests passed, but {} m lacks the target that holds now",
                    section.span_m
                )
            });
        inspections.chain(changes).chain(short).collect()
    }
}

/// The properties as the logbook will give them back. A figure that is not finite is no result.
fn as_stored(properties: Properties) -> Option<Properties> {
    serde_json::to_value(properties).and_then(serde_json::from_value).ok()
}

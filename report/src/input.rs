//! A plan with whatever evidence there is, seen test by test.

use mechanics::beam::{Beam, Solution};
use mechanics::layout::{FlapEdge, Moment};
use profiles::budgets::{self, SectionBudget};
use profiles::facility::{Actuator, Channel};
use profiles::plan::{Plan, Test};

use super::evidence::Evidence;
use super::history::History;
use super::page::{Cell, Place, Tone};
use records::{Reading, SectionResult, Stage, TestKind, TestResult};

pub(super) struct ReportInput<'a> {
    pub(super) plan: &'a Plan,
    /// None for a test plan.
    pub(super) evidence: Option<&'a Evidence<'a>>,
    /// By test, then by section.
    budgets: Vec<Vec<SectionBudget>>,
}

impl<'a> ReportInput<'a> {
    pub(super) fn new(plan: &'a Plan, evidence: Option<&'a Evidence<'a>>) -> Self {
        let mut input = Self { plan, evidence, budgets: Vec::new() };
        let forces = |index: usize| {
            let pull = input.reported_tests().nth(index)?;
            let counts = pull.kind == TestKind::Static || pull.passed() || evidence.is_none();
            counts.then(|| pull.measured_forces().unwrap_or_else(|| pull.planned_forces()))
        };
        let of = |reported: ReportedTest| match reported.is_waiting() {
            true => Vec::new(),
            false => budgets::of(plan, reported.index, &forces),
        };
        let budgets = input.reported_tests().map(of).collect();
        input.budgets = budgets;
        input
    }

    pub(super) fn reported_tests(
        &self,
    ) -> impl DoubleEndedIterator<Item = ReportedTest<'_>> + Clone {
        self.plan.tests.iter().enumerate().map(|(index, test)| ReportedTest {
            input: self,
            plan: self.plan,
            index,
            test,
            kind: TestKind::of(&test.programme),
            result: (self.evidence.and_then(|evidence| evidence.summary.tests.get(index)))
                .filter(|result| result.started),
        })
    }

    pub(super) fn of_kind(
        &self,
        kind: TestKind,
    ) -> impl DoubleEndedIterator<Item = ReportedTest<'_>> + Clone {
        self.reported_tests().filter(move |reported| reported.kind == kind)
    }

    /// Each test with the sections whose margin is smaller than its uncertainty.
    pub(super) fn uncertain_margins(&self) -> Vec<(ReportedTest<'_>, Vec<usize>)> {
        let sections = |reported: ReportedTest| -> Vec<usize> {
            (0..self.plan.sections.len()).filter(|&at| reported.margin_is_uncertain(at)).collect()
        };
        let all = self.reported_tests().map(|reported| (reported, sections(reported)));
        all.filter(|(_, sections)| !sections.is_empty()).collect()
    }

    pub(super) fn is_tampered(&self) -> bool {
        self.evidence.is_some_and(|evidence| !evidence.verification.is_sound())
    }
}

/// One test of a [`ReportInput`].
#[derive(Clone, Copy)]
pub(super) struct ReportedTest<'a> {
    pub(super) input: &'a ReportInput<'a>,
    pub(super) plan: &'a Plan,
    pub(super) index: usize,
    pub(super) test: &'a Test,
    pub(super) kind: TestKind,
    /// None until it has started.
    pub(super) result: Option<&'a TestResult>,
}

/// A pull at its greatest load, by the model.
pub(super) struct Model {
    pub(super) beam: Beam,
    pub(super) solution: Solution,
}

impl<'a> ReportedTest<'a> {
    pub(super) fn place(&self) -> Place {
        Place::Test(self.index)
    }

    pub(super) fn passed(&self) -> bool {
        self.result.is_some_and(|result| result.passed)
    }

    pub(super) fn verdict(&self) -> Cell {
        let Some(result) = self.result else { return Cell::from("not started").toned(Tone::Doubt) };
        match (self.input.is_tampered(), result.ended, result.passed) {
            (true, ..) => {
                Cell::from(format!("NOT VERIFIED ({})", result.headline())).toned(Tone::Bad)
            }
            (_, false, _) => Cell::from(result.headline()).toned(Tone::Doubt),
            (_, true, passed) => {
                Cell::from(result.headline()).toned(if passed { Tone::Good } else { Tone::Bad })
            }
        }
    }

    pub(super) fn history(&self) -> Option<&'a History> {
        self.input.evidence?.histories.get(self.index)
    }

    pub(super) fn section(&self, section: usize) -> Option<&'a SectionResult> {
        self.result?.sections.get(section)
    }

    pub(super) fn budget(&self, section: usize) -> Option<&'a SectionBudget> {
        self.input.budgets.get(self.index)?.get(section).filter(|budget| budget.value != 0.0)
    }

    pub(super) fn actuator(&self, link: usize) -> &'a Actuator {
        &self.plan.facility.actuators[self.test.rigging.actuators[link]]
    }

    pub(super) fn channel(&self, channel: usize) -> &'a Channel {
        &self.plan.facility.channels[channel]
    }

    pub(super) fn spans(&self) -> Vec<f64> {
        self.plan.sections.iter().map(|section| section.span).collect()
    }

    pub(super) fn target(&self, section: usize) -> Option<FlapEdge> {
        *self.test.static_targets()?.get(section)?
    }

    pub(super) fn tare(&self, section: usize) -> Moment {
        self.test.rigging.path.first().map_or_else(Moment::default, |tare| tare.moments[section])
    }

    /// The test's base forces.
    pub(super) fn planned_forces(&self) -> Vec<f64> {
        self.test.rigging.path.last().map_or_else(Vec::new, |full| full.forces.clone())
    }

    pub(super) fn readings(&self) -> impl DoubleEndedIterator<Item = &'a Reading> + use<'a> {
        self.result.into_iter().flat_map(|result| &result.readings)
    }

    /// The longest stop at the highest level that a pull reached.
    pub(super) fn top_reading(&self) -> Option<&'a Reading> {
        let levels =
            self.readings().filter(|reading| matches!(reading.stage, Stage::Level | Stage::Hold));
        levels.max_by(|a, b| a.step.cmp(&b.step).then(a.duration_s.total_cmp(&b.duration_s)))
    }

    /// By link, from bridge B where bridge A gave nothing.
    pub(super) fn forces_in(&self, reading: &Reading) -> Option<Vec<f64>> {
        let force = |link| {
            let actuator = self.actuator(link);
            value(reading, actuator.force).or_else(|| value(reading, actuator.force_b?))
        };
        (0..self.test.rigging.actuators.len()).map(force).collect()
    }

    /// The forces of the top reading.
    pub(super) fn measured_forces(&self) -> Option<Vec<f64>> {
        self.forces_in(self.top_reading()?)
    }

    /// The model at the measured forces, or else at the planned ones, with moments at `spans`.
    pub(super) fn model(&self, spans: &[f64]) -> Option<Model> {
        let beam = Beam::new(&self.test.rigging.layout, spans).ok()?;
        let forces = self.measured_forces().unwrap_or_else(|| self.planned_forces());
        Some(Model { solution: beam.solve(&forces, None).ok()?, beam })
    }

    /// How far a section's load lies above its target, as a share: as tested, or as planned.
    ///
    /// In fatigue it is the factor on load that the spare damage stands for, or rFSF if that is less,
    /// less one. Damage adds up over the campaign, so only the last fatigue test has a margin.
    pub(super) fn margin(&self, section: usize) -> Option<f64> {
        let share = match (self.kind, self.input.evidence) {
            (TestKind::Static, _) if self.test.rigging.disturbed[section] => return None,
            (TestKind::Static, Some(_)) => self.section(section)?.held_share?,
            (TestKind::Static, None) => self.test.shares_of_target()[section]?,
            _ if !self.is_last_fatigue() => return None,
            _ => {
                let by_damage = self.damage_ratio(section)?.powf(self.slope(section)?.recip());
                let round =
                    self.input.evidence.and_then(|evidence| evidence.summary.map.get(section));
                by_damage.min(
                    round.and_then(|round| round.least(|point| point.rfsf)).unwrap_or(by_damage),
                )
            }
        };
        Some(share - 1.0)
    }

    pub(super) fn is_last_fatigue(&self) -> bool {
        self.input
            .of_kind(TestKind::Fatigue)
            .next_back()
            .is_some_and(|last| last.index == self.index)
    }

    /// Whether a report has nothing to say of it, as it has not begun.
    pub(super) fn is_waiting(&self) -> bool {
        self.input.evidence.is_some() && self.result.is_none()
    }

    /// At the least tested point that this test answers for, earlier tests included: as tested, or
    /// as planned.
    pub(super) fn damage_ratio(&self, section: usize) -> Option<f64> {
        if self.input.evidence.is_some() {
            let result = self.section(section)?;
            return if self.is_last_fatigue() {
                result.damage_ratio
            } else {
                result.own_damage_ratio
            };
        }
        let forecast = self.test.forecast.as_ref()?;
        let answers_for = |&(point, _): &(usize, _)| match self.is_last_fatigue() {
            true => self.plan.sections[section].points.get(point).is_some_and(|it| it.required),
            false => forecast.aims.contains(&[section, point]),
        };
        let ratios = forecast.damage_ratios.get(section)?.iter().enumerate();
        ratios.filter(answers_for).filter_map(|(_, ratio)| *ratio).reduce(f64::min)
    }

    /// The steepest S-N slope round a section.
    pub(super) fn slope(&self, section: usize) -> Option<f64> {
        let points =
            self.plan.sections[section].points.iter().filter(|point| point.target.is_some());
        points.map(|point| point.slope).reduce(f64::max)
    }

    /// Whether it cannot be told, at about 95 %, on which side of its target a section's load lay.
    pub(super) fn margin_is_uncertain(&self, section: usize) -> bool {
        let uncertainty = self.budget(section).and_then(SectionBudget::expanded_share);
        self.margin(section).zip(uncertainty).is_some_and(|(margin, doubt)| margin.abs() < doubt)
    }
}

pub(super) fn value(reading: &Reading, channel: usize) -> Option<f64> {
    *reading.values.get(channel)?
}

//! A test in progress, and its verdict.

use std::ops::Range;

use profiles::plan::{Plan, Test};
use profiles::programme::{Drive, End, Fatigue, Programme};
use serde::{Deserialize, Serialize};

use super::hold::{Hold, keep};
use super::pace::{Outlook, Pace};
use super::phase::Phase;
use super::readings::Readings;
use super::resonance::Resonance;
use super::results::{
    GroupResult, PointDamage, Reading, SectionDamage, SectionResult, TestKind, TestResult, Ultimate,
};
use crate::event::Trip;
use crate::samples::{Samples, runs};
use sensing::Stage;

/// Rounding in the count of driven cycles must not fail a test.
const CYCLE_TOLERANCE: f64 = 1e-6;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct TestState {
    pub(super) cycles: f64,
    pub(super) readings: Readings,
    pub(super) pace: Pace,
    rows: u64,
    span_s: Option<[f64; 2]>,
    pub(super) hold: Hold,
    /// The greatest bending moment and the rows without one, by section.
    sections: Vec<(Option<f64>, u64)>,
    #[serde(default)]
    resonance: Resonance,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    phase: Option<Phase>,
    /// What showed that the blade gave way, in a test to failure.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) failure: Option<Trip>,
    /// An interrupted recording starts again, so a checkpoint has no need of it.
    #[serde(skip)]
    pub(super) listened: Samples,
}

impl TestState {
    /// Takes in only the times, stages and moments of some rows.
    pub(super) fn take_loads(
        &mut self,
        plan: &Plan,
        test: &Test,
        samples: &Samples,
        rows: Range<usize>,
    ) {
        self.rows += rows.len() as u64;
        let first_s = self.span_s.map_or(samples.time_s[rows.start], |span| span[0]);
        self.span_s = Some([first_s, samples.time_s[rows.end - 1]]);
        self.take_peaks(plan, samples, rows.clone());
        self.hold.take(plan, test, samples, rows);
    }

    pub(super) fn take(&mut self, plan: &Plan, test: &Test, samples: &Samples, rows: Range<usize>) {
        self.take_loads(plan, test, samples, rows.clone());
        self.readings.take(plan, test, samples, rows.clone());
        // A checkpoint of the first rules has no frequencies, and must still follow from the samples.
        let resonates = plan.criteria.is_some()
            && matches!(
                test.programme,
                Programme::Fatigue(Fatigue { drive: Drive::Resonant(_), .. })
            );
        for (stage, rows) in runs(rows, |row| samples.stage[row]) {
            self.cycles = samples.cycles[rows.clone()].iter().copied().fold(self.cycles, f64::max);
            self.pace.advance(stage, rows.len() as f64 / plan.facility.rate_hz, self.cycles);
            if let Programme::Fatigue(fatigue) = &test.programme
                && let Some(lock) = fatigue.lock()
            {
                let phase = self.phase.get_or_insert_default();
                match stage {
                    Stage::Cycling => phase.take(plan, lock, samples, rows.clone()),
                    _ => phase.interrupt(),
                }
            }
            if stage == Stage::Listen {
                self.listened.extend(samples, rows);
            } else if stage == Stage::Cycling && resonates {
                self.resonance.take(samples, rows);
            }
        }
    }

    fn take_peaks(&mut self, plan: &Plan, samples: &Samples, rows: Range<usize>) {
        self.sections.resize(plan.sections.len(), (None, 0));
        for (section, (peak, missing)) in self.sections.iter_mut().enumerate() {
            let [flap, edge, _] = samples.moments(plan, section).map(|part| &part[rows.clone()]);
            let squares = flap.iter().zip(edge).map(|(flap, edge)| flap * flap + edge * edge);
            let greatest = squares.fold(f64::NAN, f64::max).sqrt();
            keep(peak, Some(greatest).filter(|greatest| !greatest.is_nan()), f64::max);
            *missing += flap.iter().filter(|flap| flap.is_nan()).count() as u64;
        }
    }

    pub(super) fn first_frequency_hz(&self) -> Option<f64> {
        self.resonance.first_hz()
    }

    /// The test starts again, or the program does.
    pub(super) fn interrupt(&mut self) {
        self.hold.interrupt();
        self.readings.interrupt();
        self.listened = Samples::default();
    }

    /// The figures so far, with no verdict.
    pub(super) fn result(&self, plan: &Plan, test: &Test, map: &[SectionDamage]) -> TestResult {
        let outlook = match &test.programme {
            Programme::Fatigue(fatigue) => self.pace.outlook(fatigue, map),
            _ => Outlook::default(),
        };
        let duration_s = self.rows as f64 / plan.facility.rate_hz;
        let left_s = outlook.left_s.unwrap_or((test.duration_s - duration_s).max(0.0));
        let is_beyond = |reading: &Reading| match &test.programme {
            Programme::Pull(pull) => {
                reading.stage == Stage::Level && reading.step >= pull.levels.len()
            }
            Programme::Fatigue(_) | Programme::Listen(_) => false,
        };
        let (steps, readings) = self.readings.taken.iter().cloned().partition(is_beyond);
        let ultimate = test.programme.failure_limit().map(|_| Ultimate {
            share: (0..map.len()).filter_map(|at| self.hold.peak_share(at)).reduce(f64::min),
            failure: self.failure.clone(),
            steps,
        });
        TestResult {
            id: test.id.clone(),
            kind: TestKind::of(&test.programme),
            started: true,
            ended: false,
            passed: false,
            shortfall: None,
            hold_s: self.hold.seconds(),
            cycles: self.cycles,
            span_s: self.span_s,
            duration_s,
            time_left_s: left_s.is_finite().then_some(left_s),
            damage_reached: outlook.reached,
            deciding: outlook.deciding,
            sections: (0..map.len())
                .map(|index| self.section(plan, test, index, &map[index]))
                .collect(),
            readings,
            stiffness_checks: self.readings.checks.clone(),
            resonance_hz: self.resonance.first_and_latest_hz(),
            phase_deg: self.phase.as_ref().and_then(|phase| phase.range),
            gauge_groups: self.gauge_groups(plan),
            properties: None,
            ultimate,
        }
    }

    fn gauge_groups(&self, plan: &Plan) -> Vec<GroupResult> {
        let holds = self.readings.taken.iter().filter(|reading| reading.stage == Stage::Hold);
        let Some(hold) = holds.max_by(|a, b| a.duration_s.total_cmp(&b.duration_s)) else {
            return Vec::new();
        };
        let groups =
            plan.sections.iter().flat_map(|at| at.groups.iter().map(|group| (at.span, group)));
        groups
            .filter_map(|(span_m, group)| {
                let figures = group.figures(|channel| *hold.values.get(channel)?)?;
                Some(GroupResult { name: group.name.clone(), span_m, figures })
            })
            .collect()
    }

    fn section(
        &self,
        plan: &Plan,
        test: &Test,
        index: usize,
        damage: &SectionDamage,
    ) -> SectionResult {
        let (peak_moment_nm, missing_rows) = self.sections.get(index).copied().unwrap_or_default();
        let disturbed = test.rigging.disturbed.get(index) == Some(&true);
        let held_share = self.hold.held_share(index);
        let counted = self.rows > 0 && matches!(test.programme, Programme::Fatigue(_));
        let damage_ratio = damage.damage_ratio().filter(|_| counted);
        let is_last = plan
            .tests
            .iter()
            .rfind(|test| test.forecast.is_some())
            .is_some_and(|last| last.id == test.id);
        let aims = test.forecast.iter().flat_map(|forecast| &forecast.aims);
        let aims = aims.filter(|aim| aim[0] == index).filter_map(|aim| damage.points.get(aim[1]));
        let of_aims = aims.filter_map(|point| point.damage_ratio).reduce(f64::min);
        let ratios = damage.points.iter().filter_map(|point| point.damage_ratio);
        let tested = match &test.programme {
            Programme::Pull(pull) => {
                held_share.is_some() && !disturbed && self.hold.seconds() >= pull.hold_s
            }
            _ => counted && damage.least(PointDamage::progress) >= Some(1.0),
        };
        SectionResult {
            span_m: damage.span_m,
            peak_moment_nm,
            peak_share: self.hold.peak_share(index),
            held_share,
            damage_ratio,
            own_damage_ratio: if is_last { damage_ratio } else { of_aims.filter(|_| counted) },
            greatest_damage_ratio: ratios.reduce(f64::max).filter(|_| counted),
            disturbed,
            tested,
            missing_rows,
        }
    }
}

/// Why a test that has ended did not pass.
pub(super) fn shortfall(
    plan: &Plan,
    test: usize,
    result: &TestResult,
    map: &[SectionDamage],
) -> Option<String> {
    match &plan.tests[test].programme {
        Programme::Pull(pull) if result.kind == TestKind::Static => {
            let band =
                if plan.tests[test].guard_bands.is_empty() { "" } else { " with its guard band" };
            (!result.was_held_for(pull.hold_s))
                .then(|| format!("the target load{band} was not held for {} s", pull.hold_s))
        }
        Programme::Fatigue(fatigue) => fatigue_shortfall(plan, test, fatigue, result, map),
        _ => (!result.properties.as_ref().is_some_and(|properties| properties.passed()))
            .then(|| "its samples give no sound result".to_owned()),
    }
}

fn fatigue_shortfall(
    plan: &Plan,
    test: usize,
    fatigue: &Fatigue,
    result: &TestResult,
    map: &[SectionDamage],
) -> Option<String> {
    let is_fatigue = |test: &&Test| matches!(test.programme, Programme::Fatigue(_));
    let find = |wrong: &dyn Fn([usize; 2], &PointDamage) -> bool| {
        map.iter().enumerate().find_map(|(index, section)| {
            let mut points = section.points.iter().enumerate();
            let (_, point) = points.find(|(place, point)| wrong([index, *place], point))?;
            Some((format!("{} m, {}°", section.span_m, point.angle_deg), *point))
        })
    };
    if let Some((place, _)) = find(&|_, point| point.overloaded) {
        return Some(format!("a mean load at {place} reached the static strength"));
    }
    let own: &[[usize; 2]] = match &fatigue.end {
        End::Cycles(count) if result.cycles + CYCLE_TOLERANCE < *count as f64 => {
            return Some(format!("it drove fewer than {count} cycles"));
        }
        End::Cycles(_) => &[],
        End::Damage(points) => points,
    };
    // The last partial test answers for the whole map, but for sections that no test could reach.
    let last = !plan.tests[test + 1..].iter().any(|test| is_fatigue(&test));
    let reachable = |section: usize| {
        let mut tests = plan.tests.iter().filter(is_fatigue);
        tests.any(|test| test.rigging.disturbed.get(section) != Some(&true))
    };
    let owed = |place: [usize; 2], point: &PointDamage| {
        own.contains(&place) || (last && point.required && reachable(place[0]))
    };
    let (place, point) = find(&|place, point| owed(place, point) && !point.tested())?;
    let guarded = plan.criteria.is_some_and(|criteria| criteria.guard_band);
    Some(match point.damage_ratio >= Some(1.0) {
        false => format!("the point at {place} lacks its target damage"),
        true if guarded => format!("the point at {place} has not passed its guard band"),
        true => format!("the point at {place} has an rFSF below 1"),
    })
}

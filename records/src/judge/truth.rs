//! On the twin: holds and damage from what the blade really carried, by the same rules.

use mechanics::layout::Moment;
use profiles::plan::Plan;
use profiles::programme::Programme;
use sensing::Stage;
use serde::{Deserialize, Serialize};

use super::miner::Miner;
use super::results::{TestKind, TestResult};
use super::test_state::TestState;
use crate::samples::Samples;
use crate::signals::Signal;

/// Rows are judged so many at a time.
const BATCH_ROWS: usize = 2048;

/// What the twin's blade really had in one test.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrueResult {
    /// The test's name in the campaign.
    pub id: String,
    /// The longest unbroken time with every section at or above its static target.
    pub hold_s: f64,
    /// Whether it takes over the recorded damage of an earlier run, whose truth is not known.
    pub resumed: bool,
    /// By section.
    pub sections: Vec<TrueSection>,
}

/// What one section really had. The names are those of the recorded figures.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "as in `SectionResult`")]
pub struct TrueSection {
    pub span_m: f64,
    #[serde(rename = "peak_moment_Nm")]
    pub peak_moment_nm: Option<f64>,
    pub peak_share: Option<f64>,
    pub held_share: Option<f64>,
    pub damage_ratio: Option<f64>,
    pub own_damage_ratio: Option<f64>,
}

pub(crate) struct TrueJudge {
    miner: Miner,
    resumed: bool,
    /// The test in progress, and its rows that are not yet judged. They have only moments.
    open: Option<(usize, TestState)>,
    rows: Samples,
}

impl TrueJudge {
    /// Carries on from the damage that is recorded.
    pub(crate) fn new(plan: &Plan, recorded: &Miner) -> Self {
        let (miner, rows) = (recorded.clone(), Samples::for_plan(plan, 0));
        Self { resumed: !miner.is_empty(), miner, open: None, rows }
    }

    pub(crate) fn take(&mut self, plan: &Plan, test: usize, time_s: f64, moments: &[Moment]) {
        let kind = plan.tests.get(test).map(|test| TestKind::of(&test.programme));
        if !matches!(kind, Some(TestKind::Static | TestKind::Fatigue)) {
            return;
        }
        if self.open.as_ref().is_none_or(|open| open.0 != test) {
            self.judge_rows(plan);
            self.open = Some((test, TestState::default()));
        }
        self.rows.time_s.push(time_s);
        // The blade does not know what the controller calls a hold.
        self.rows.stage.push(Stage::Hold);
        let columns = self.rows.columns[Signal::of_moments(plan, 0)..].chunks_exact_mut(3);
        for (columns, moment) in columns.zip(moments) {
            let parts = [moment.flap, moment.edge, moment.torsion];
            columns.iter_mut().zip(parts).for_each(|(column, part)| column.push(part));
        }
        if self.rows.len() >= BATCH_ROWS {
            self.judge_rows(plan);
        }
    }

    fn judge_rows(&mut self, plan: &Plan) {
        let rows = std::mem::replace(&mut self.rows, Samples::for_plan(plan, 0));
        let Some((index, test_state)) = self.open.as_mut().filter(|_| !rows.is_empty()) else {
            return;
        };
        let test = &plan.tests[*index];
        test_state.take_loads(plan, test, &rows, 0..rows.len());
        if let Programme::Fatigue(_) = test.programme {
            self.miner.take(plan, &test.rigging.disturbed, &rows, 0..rows.len());
        }
    }

    /// The test in progress, which has ended or is left for a later run.
    pub(crate) fn close(&mut self, plan: &Plan) -> Option<TrueResult> {
        self.judge_rows(plan);
        let (index, test_state) = self.open.take()?;
        self.miner.end_test(plan);
        let TestResult { id, hold_s, sections, .. } =
            test_state.result(plan, &plan.tests[index], &self.miner.map(plan, false));
        let sections = sections.into_iter().map(|it| TrueSection {
            span_m: it.span_m,
            peak_moment_nm: it.peak_moment_nm,
            peak_share: it.peak_share,
            held_share: it.held_share,
            damage_ratio: it.damage_ratio,
            own_damage_ratio: it.own_damage_ratio,
        });
        Some(TrueResult { id, hold_s, resumed: self.resumed, sections: sections.collect() })
    }
}

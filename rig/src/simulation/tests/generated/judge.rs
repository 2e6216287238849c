//! Plans a campaign, rehearses it unattended, and judges the run by the twin's true values.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use profiles::document::Problems;
use profiles::plan::{Plan, Test};
use profiles::programme::Programme;
use records::{Event, Stage, Trip};
use safety::Action;
use twin::description::Hardware;

use crate::rigfile;
use crate::runner::harness::{Play, Script};
use control::TickEvent;

/// No section is held to less than this fraction of the root's planned moment.
const MOMENT_FLOOR: f64 = 0.005;
/// A run is wedged after this many times its planned duration, and this long besides.
const TIME_LIMIT_FACTOR: f64 = 3.0;
const TIME_LIMIT_EXTRA_S: f64 = 300.0;

pub(super) enum Outcome {
    /// With the first reason.
    Refused(String),
    /// Accepted, and not rehearsed.
    Planned,
    Rehearsed(Run),
}

#[derive(Default)]
pub(super) struct Run {
    /// The first cause, if it did not pass without a trip or a hold.
    pub(super) failure: Option<String>,
    pub(super) overload: Option<Overload>,
    pub(super) duration_s: f64,
}

/// The furthest that a section's true moment came above its planned peak.
#[derive(Clone, Copy)]
pub(super) struct Overload {
    /// Negative where every section stayed below.
    pub(super) fraction: f64,
    pub(super) span: f64,
    pub(super) time_s: f64,
    pub(super) stage: Stage,
}

/// Without `hardware` it only plans. A panic is a failed run, even one in the planner.
pub(super) fn judge(campaign: &Path, seed: u64, hardware: Option<Hardware>) -> Outcome {
    let attempt = || match (rigfile::load(campaign), hardware) {
        (Err(error), _) => Outcome::Refused(first_reason(&error)),
        (Ok(_), None) => Outcome::Planned,
        (Ok(_), Some(hardware)) => {
            let mut script = Script::load(campaign);
            script.hardware = hardware;
            Outcome::Rehearsed(rehearse(&script, seed))
        }
    };
    catch_unwind(AssertUnwindSafe(attempt)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
        Outcome::Rehearsed(Run { failure: Some(format!("panic: {text}")), ..Run::default() })
    })
}

fn first_reason(error: &miette::Report) -> String {
    let first = error.downcast_ref::<Problems>().and_then(|Problems(all)| all.first());
    let reason = first.map_or_else(|| error.to_string(), ToString::to_string);
    reason.split_once(": ").map_or(reason.as_str(), |(_place, message)| message).to_owned()
}

fn rehearse(script: &Script, seed: u64) -> Run {
    let (mut run, summary) = script.record(seed, |play| watch(play, &script.plan));
    if let Some(result) = summary.tests.iter().find(|result| !result.passed) {
        run.failure.get_or_insert(format!("the record does not pass test {:?}", result.id));
    }
    run
}

/// Steps to the end, past any trip, since unloading may overload the blade too.
fn watch(play: &mut Play, plan: &Plan) -> Run {
    let planned_s: f64 = plan.tests.iter().map(|test| test.duration_s).sum();
    let limit_s = TIME_LIMIT_FACTOR * planned_s + TIME_LIMIT_EXTRA_S;
    let (mut run, mut heard, mut test) = (Run::default(), 0, None);
    let mut is_running = true;
    while is_running && play.time_s() < limit_s {
        // A trip changes the stage in its own tick.
        let stage = play.frame.stage;
        is_running = play.step();
        for (time_s, notice) in &play.notices[heard..] {
            match *notice {
                TickEvent::TestStarted(started) => test = Some(&plan.tests[started]),
                TickEvent::TestEnded(_) => test = None,
                _ => {}
            }
            if let Some(cause) = cause(notice, plan) {
                run.failure.get_or_insert(format!("{cause} at {time_s:.1} s in {stage:?}"));
            }
        }
        heard = play.notices.len();
        let overload = test.and_then(|test| overload(play, plan, test));
        run.overload = run.overload.into_iter().chain(overload).reduce(Overload::worse);
    }
    run.duration_s = play.time_s();
    if is_running || !play.controller().is_finished() {
        let what = if is_running { "wedged" } else { "ended unfinished" };
        let (time_s, stage) = (run.duration_s, play.frame.stage);
        run.failure.get_or_insert(format!("{what} at {time_s:.1} s in {stage:?}"));
    }
    run
}

impl Overload {
    fn worse(self, other: Self) -> Self {
        if other.fraction > self.fraction { other } else { self }
    }
}

/// At the worst section in this tick. None where people load the blade, and not the rig.
fn overload(play: &Play, plan: &Plan, test: &Test) -> Option<Overload> {
    if matches!(test.programme, Programme::Listen(_)) {
        return None;
    }
    let floor = MOMENT_FLOOR * test.peak_moments[0];
    let sections = play.truth().moments.into_iter().zip(&test.peak_moments).zip(&plan.sections);
    let overloads = sections.map(|((moment, planned), section)| {
        let fraction = moment.bending() / planned.max(floor) - 1.0;
        Overload {
            fraction: if fraction.is_nan() { f64::INFINITY } else { fraction },
            span: section.span,
            time_s: play.time_s(),
            stage: play.frame.stage,
        }
    });
    overloads.reduce(Overload::worse)
}

/// In words, if the notice is of something that fails a run.
fn cause(notice: &TickEvent, plan: &Plan) -> Option<String> {
    match notice {
        TickEvent::Raised(raised) if raised.action != Action::Warn => {
            match crate::runner::logbook_event(raised, plan) {
                Event::Trip(trip) | Event::Warning(trip) => Some(describe(&trip)),
                _ => None,
            }
        }
        TickEvent::Stalled(refusal) | TickEvent::Answered { answer: Err(refusal), .. } => {
            Some(format!("command refused: {refusal:?}"))
        }
        TickEvent::UnloadingFailed => Some("unloading failed".to_owned()),
        TickEvent::BrokeDown => Some("panic in the tick".to_owned()),
        _ => None,
    }
}

fn describe(Trip { cause, subject, value, limit, unit, action }: &Trip) -> String {
    let levels =
        value.zip(*limit).map(|(value, limit)| format!(" {value:.3e}, limit {limit:.3e} {unit}"));
    format!("{cause} [{subject}]{} ({})", levels.unwrap_or_default().trim_end(), action.name())
}

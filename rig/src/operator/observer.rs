//! Makes a [`Status`] of the tick's snapshot, the judge's assessment and the logbook.

use std::sync::Arc;
use std::time::{Duration, Instant};

use mechanics::layout::FlapEdge;
use profiles::plan::{Forecast, Plan, Test};
use profiles::programme::{Drive, End, Programme};
use records::{Assessment, Entry, Event, Fact, Stage, TestKind, TripAction};
use safety::{Cause, Side};

use super::bending::Bending;
use console::protocol::remedy::Work;
use console::protocol::status::{
    ActuatorRow, ChannelRow, CheckRow, Commissioning, Incidents, InterlockRow, Machine, Progress,
    Refused, Status, TestRow, TimedTrip,
};
use control::Snapshot;
use interlocks::Row;
use records::commissioning::{Item, Results, Words};

pub(super) struct Observer {
    plan: Arc<Plan>,
    simulated: bool,
    incidents: Incidents,
    last_started: Option<usize>,
    last_ended: Option<usize>,
    /// Whether the record has had a test or a trip, or an earlier run.
    pub(super) has_begun: bool,
    /// As the logbook has them: whether the blade carries load, and who has ended the run.
    loaded: bool,
    ended_by: Option<String>,
    pub(super) results: Arc<Results>,
    bending: Bending,
    margins: Margins,
}

/// Each interlock's least margin in this stretch of time and the one before.
struct Margins {
    least: Vec<[Option<f64>; 2]>,
    since: Instant,
}

impl Margins {
    const STRETCH: Duration = Duration::from_secs(5);

    fn hold(&mut self, mut rows: Vec<InterlockRow>) -> Vec<InterlockRow> {
        if self.since.elapsed() > Self::STRETCH {
            self.since = Instant::now();
            self.least.iter_mut().for_each(|least| *least = [None, least[0]]);
        }
        self.least.resize(rows.len(), [None; 2]);
        let less = |pair: [Option<f64>; 2]| pair.into_iter().flatten().reduce(f64::min);
        for (row, least) in rows.iter_mut().zip(&mut self.least) {
            least[0] = less([least[0], row.margin_share()]);
            row.least_share = less(*least).filter(|_| row.armed);
        }
        rows
    }
}

impl Observer {
    pub(super) fn new(plan: Arc<Plan>, simulated: bool) -> Self {
        let (incidents, bending) = (Incidents::default(), Bending::default());
        let margins = Margins { least: Vec::new(), since: Instant::now() };
        Self {
            plan,
            simulated,
            incidents,
            last_started: None,
            last_ended: None,
            has_begun: false,
            loaded: false,
            ended_by: None,
            results: Arc::default(),
            bending,
            margins,
        }
    }

    /// The test that a page is about. The next may have begun by the time one is told to have ended.
    pub(super) fn paged_test(&self, has_ended: bool) -> Option<&Test> {
        self.plan.tests.get(if has_ended { self.last_ended } else { self.last_started }?)
    }

    /// Whether the blade carries load, and who has ended the run.
    pub(super) fn parting(&self) -> (bool, Option<String>) {
        (self.loaded, self.ended_by.clone())
    }

    /// Keeps what the banner needs of an entry.
    pub(super) fn follow(&mut self, entry: &Entry) {
        let Entry { utc, who, fact, .. } = entry;
        if self.plan.commissioning {
            Arc::make_mut(&mut self.results).follow(entry, &self.plan.facility);
        }
        match fact {
            Fact::Opened { gap_s, .. } => (self.has_begun, self.ended_by) = (gap_s.is_some(), None),
            Fact::Result { test, .. } => self.last_ended = Some(*test),
            Fact::Event(Event::State { loaded, .. }) => self.loaded = *loaded,
            Fact::Event(Event::TestStarted { .. }) => self.has_begun = true,
            Fact::Event(Event::Command { command, refused: None })
                if command.contains("end the run") =>
            {
                self.ended_by = Some(who.clone());
            }
            _ => {}
        }
        let (Fact::Event(event), incidents) = (fact, &mut self.incidents) else { return };
        let timed = |trip: &records::Trip| TimedTrip { utc: *utc, trip: trip.clone() };
        match event {
            Event::Trip(trip) => incidents.trips.push(timed(trip)),
            Event::Warning(warning) if warning.action == TripAction::Hold => {
                incidents.held_by.get_or_insert(timed(warning));
            }
            Event::Warning(warning) => incidents.last_warning = Some(timed(warning)),
            Event::Command { command, refused: None } if command == "stop" => {
                incidents.stopped_by.get_or_insert(who.clone());
            }
            Event::State { state, .. } if state == "running" => incidents.held_by = None,
            Event::Reset => *incidents = Incidents::default(),
            Event::TestStarted { test } => self.last_started = Some(*test),
            _ => {}
        }
    }

    /// `ranges` are those of the last cycle, by section.
    pub(super) fn status(
        &mut self,
        snapshot: &Snapshot,
        judged: &Assessment,
        ranges: &[FlapEdge],
        machine: Machine,
    ) -> Status {
        let plan = &*self.plan;
        let test = &plan.tests[snapshot.setpoints.test];
        let (sections, blade) = self.bending.describe(plan, snapshot, ranges);
        let interlocks = snapshot.interlocks.iter().map(|row| interlock(plan, row)).collect();
        Status {
            state: state(snapshot).to_owned(),
            test: test.id.clone(),
            cycles: snapshot.setpoints.cycles as u64,
            supervisor: snapshot.supervisor.state(),
            latched: snapshot.supervisor.latch().is_some(),
            loaded: snapshot.loaded,
            simulated: self.simulated,
            outcome: None,
            waiting_for: snapshot.prompt,
            campaign: plan.name.clone(),
            utc: jiff::Timestamp::now(),
            time_s: snapshot.now.as_secs_f64(),
            rate_hz: plan.facility.rate_hz,
            progress: progress(plan, snapshot, judged),
            tests: tests(plan, judged),
            incidents: self.incidents.clone(),
            interlocks: self.margins.hold(interlocks),
            actuators: actuators(plan, test, snapshot),
            sections,
            blade,
            measured_blade: snapshot.findings.blade,
            damage: judged.map.clone(),
            channels: channels(plan, snapshot),
            machine,
            work: Work::of(plan, snapshot.setpoints.test),
            refused: refused(&snapshot.refusals),
            low_pressure: snapshot.low_pressure,
            commissioning: snapshot.panel.clone().map(|panel| Commissioning {
                panel,
                checks: self.results.checks.iter().map(|item| check(plan, item)).collect(),
                results: self.results.clone(),
            }),
        }
    }
}

fn refused(refusals: &control::Refusals) -> Refused {
    let control::Refusals { start, hydraulics_on, zero, reset, jog, end } = *refusals;
    let [start, hydraulics_on, zero, reset, jog, end] =
        [start, hydraulics_on, zero, reset, jog, end].map(|it| it.map(|why| why.to_string()));
    Refused { start, hydraulics_on, zero, reset, jog, end }
}

fn check(plan: &Plan, item: &Item) -> CheckRow {
    let words = Words(Some(&plan.facility));
    let seen = item.made.as_ref().map(|made| words.verdict(made.0)).unwrap_or_default();
    CheckRow { check: item.check, name: words.check(item.check), passed: item.passed(), seen }
}

fn state(Snapshot { supervisor, setpoints, zeroing, .. }: &Snapshot) -> &'static str {
    let tripping = [Cause::Interlock, Cause::UnloadFailed, Cause::Restored];
    match supervisor.latch() {
        Some(latch) if tripping.iter().any(|cause| latch.has(*cause)) => "tripped",
        Some(_) => "stopped",
        None if *zeroing => "zeroing",
        // A recording runs with the hydraulics off.
        None if setpoints.stage == Stage::Listen => "running",
        None => supervisor.state().name(),
    }
}

fn progress(plan: &Plan, snapshot: &Snapshot, judged: &Assessment) -> Progress {
    let (setpoints, test) = (&snapshot.setpoints, &plan.tests[snapshot.setpoints.test]);
    let result = judged.tests.get(setpoints.test);
    let checks = result.iter().flat_map(|result| &result.stiffness_checks);
    let mut progress = Progress {
        test: setpoints.test,
        rerig: test.rerig.clone(),
        stage: setpoints.stage,
        step: setpoints.step + 1,
        frequency_hz: setpoints.frequency_hz,
        trim: snapshot.trim,
        deciding: result.and_then(|result| result.deciding),
        stiffness: checks.map(|check| check.share).collect(),
        time_left_s: result.and_then(|it| if it.ended { Some(0.0) } else { it.time_left_s }),
        later_tests_s: plan.tests[setpoints.test + 1..].iter().map(|test| test.duration_s).sum(),
        ..Progress::default()
    };
    match &test.programme {
        Programme::Pull(pull) => {
            progress.steps = pull.stops().count();
            progress.hold_s = Some([setpoints.held_s, pull.hold_s]);
        }
        Programme::Fatigue(fatigue) => {
            progress.steps =
                if let Drive::Forced(blocks) = &fatigue.drive { blocks.len() } else { 1 };
            progress.counts_passes = matches!(fatigue.drive, Drive::Variable { .. });
            progress.least_tested = least_tested(plan, setpoints.test, judged);
            progress.trim_limit = Some(fatigue.trim_limit);
            progress.planned_cycles = match fatigue.end {
                End::Cycles(count) => Some(count as f64),
                End::Damage(_) => test.forecast.as_ref().map(|forecast| forecast.cycles),
            };
        }
        Programme::Listen(_) => {}
    }
    progress
}

/// A flapwise test does nothing for the edges, so their damage would say nothing of its progress.
fn least_tested(plan: &Plan, test: usize, judged: &Assessment) -> Option<[usize; 2]> {
    const MIN_GAIN: f64 = 0.01;
    let mut forecasts = plan.tests[..=test].iter().rev().filter_map(|test| test.forecast.as_ref());
    let (after, before) = (forecasts.next(), forecasts.next());
    let planned = |forecast: Option<&Forecast>, [section, point]: [usize; 2]| {
        forecast.and_then(|it| *it.damage_ratios.get(section)?.get(point)?).unwrap_or(0.0)
    };
    let points = judged.map.iter().enumerate().flat_map(|(section, damage)| {
        let required = damage.points.iter().enumerate().filter(|(_, point)| point.required);
        required.filter_map(move |(index, point)| Some(([section, index], point.damage_ratio?)))
    });
    let worked_on = points.filter(|(at, _)| planned(after, *at) > planned(before, *at) + MIN_GAIN);
    worked_on.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(at, _)| at)
}

fn tests(plan: &Plan, judged: &Assessment) -> Vec<TestRow> {
    let row = |(index, test): (usize, &Test)| TestRow {
        id: test.id.clone(),
        kind: TestKind::of(&test.programme),
        passed: judged.tests.get(index).filter(|result| result.ended).map(|result| result.passed),
    };
    plan.tests.iter().enumerate().map(row).collect()
}

fn interlock(plan: &Plan, row: &Row) -> InterlockRow {
    let sign = if row.side == Side::Above { 1.0 } else { -1.0 };
    InterlockRow {
        cause: row.kind,
        subject: row.subject.name(plan),
        value: row.value,
        warn: row.warn,
        trip: row.trip,
        margin: row.trip.zip(row.value).map(|(trip, value)| sign * (trip - value)),
        least_share: None,
        status: row.status,
        action: row.action,
        armed: row.armed,
        bypassed: row.bypassed,
        blocks_reset: row.blocks_reset,
    }
}

fn actuators(plan: &Plan, test: &Test, snapshot: &Snapshot) -> Vec<ActuatorRow> {
    let Snapshot { measured, setpoints, supervisor, .. } = snapshot;
    let rows = plan.facility.actuators.iter().zip(&setpoints.axes).enumerate();
    let rows = rows.map(|(index, (actuator, axis))| {
        let driven = supervisor.valves_enabled().then_some(axis);
        ActuatorRow {
            name: actuator.name.clone(),
            in_use: test.rigging.actuators.contains(&index),
            rating: actuator.rating,
            channels: [actuator.force, actuator.stroke],
            travel: actuator.stroke_range[1] - actuator.stroke_range[0],
            force_command: driven.and_then(|axis| axis.force),
            force: measured.forces.get(index).copied().flatten(),
            stroke_command: driven.map(|axis| axis.stroke),
            stroke: measured.strokes.get(index).copied().flatten(),
            valve: driven.map(|axis| axis.valve),
            measured: snapshot.findings.actuators.get(index).copied().flatten(),
        }
    });
    rows.collect()
}

fn channels(plan: &Plan, Snapshot { measured, .. }: &Snapshot) -> Vec<ChannelRow> {
    let rows = plan.facility.channels.iter().zip(&measured.quality).enumerate();
    let rows = rows.map(|(index, (channel, quality))| ChannelRow {
        name: channel.name.clone(),
        unit: channel.dimension.symbol().unwrap_or_default().to_owned(),
        dimension: channel.instrument.as_ref().map(|_| channel.dimension),
        full_scale: channel.range[0].abs().max(channel.range[1].abs()).min(f64::MAX),
        value: measured.values.get(index).copied().flatten(),
        raw: measured.raw.get(index).copied(),
        quality: *quality,
    });
    rows.collect()
}

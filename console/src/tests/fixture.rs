//! Made-up runs to draw: the twin's resonant test with one actuator, and a real rig's pull with eight.

use std::f64::consts::TAU;
use std::sync::Arc;

use jiff::Timestamp;
use records::{PointDamage, Quality, SectionDamage, Stage, TestKind, Trip};
use safety::{Action, State};

use crate::Host;
use crate::app::App;
use crate::connection::News;
use crate::protocol::status::{
    ActuatorRow, BladePose, ChannelRow, InterlockRow, LinkRow, Machine, Progress, SectionRow,
    Status, TestRow, TimedTrip,
};
use crate::protocol::{LogLine, Message, People, TracePoint, Update};
use control::Prompt;
use interlocks::Kind;
use sensing::{ActuatorFigures, BladeFigures};

const SPANS: [f64; 6] = [0.0, 6.0, 15.0, 27.0, 39.0, 49.5];
const LENGTH: f64 = 61.5;
const NOW_S: f64 = 5400.0;

fn utc(seconds_ago: i64) -> Timestamp {
    Timestamp::from_second(1_800_000_000 - seconds_ago).unwrap()
}

/// A console that has just been told of `status`.
pub(super) fn console(status: Status) -> App {
    let mut app = App::new(Host::Apart);
    let name = "day shift (rig)".to_owned();
    let people =
        People { you: name.clone(), in_control: Some(name), others: vec!["qa".to_owned()] };
    let trend = (0..90).map(|second| {
        let grown = 0.5 + f64::from(second.min(70)) / 140.0;
        let extremes = |it: &ChannelRow| {
            it.value.map(|value| [0.9, 1.0].map(|share| (value * grown * share) as f32))
        };
        Arc::new(status.channels.iter().map(extremes).collect())
    });
    let (trend, log, trace) = (trend.collect(), log(&status), trace(&status));
    app.learn(News::Message(Message::Update(Update {
        status: Arc::new(status),
        people,
        log,
        trace,
        trend,
    })));
    app
}

pub(super) fn running(actuators: usize) -> Status {
    let cycling = actuators == 1;
    let tests = [
        ("mass", TestKind::Weight),
        ("flap-static", TestKind::Static),
        ("flap-fatigue", TestKind::Fatigue),
        ("flap-static-again", TestKind::Static),
    ];
    let present = if cycling { 2 } else { 1 };
    let test = |(index, (id, kind)): (usize, (&str, _))| TestRow {
        id: id.to_owned(),
        kind,
        passed: (index < present).then_some(true),
    };
    let actuators: Vec<_> = (0..actuators).map(|index| actuator(index, cycling)).collect();
    Status {
        state: "running".to_owned(),
        test: tests[present].0.to_owned(),
        cycles: if cycling { 412_345 } else { 0 },
        supervisor: State::Running,
        loaded: true,
        simulated: cycling,
        campaign: "Blade 61".to_owned(),
        utc: utc(0),
        time_s: NOW_S,
        rate_hz: 1000.0,
        progress: Progress { test: present, ..progress(cycling) },
        tests: tests.into_iter().enumerate().map(test).collect(),
        interlocks: interlocks(&actuators),
        sections: SPANS.map(|span_m| section(span_m, cycling)).into(),
        blade: blade(&actuators),
        measured_blade: Some(BladeFigures {
            stiffness_share: 0.964,
            frequencies_hz: [0.625, 1.04],
        }),
        damage: SPANS.map(|span_m| damage(span_m, cycling)).into(),
        channels: channels(&actuators),
        machine: Machine { speed: cycling.then_some(20.0), ..machine() },
        actuators,
        ..Status::default()
    }
}

/// The same run, stopped under load by a lost supply and then an open guard, with a gauge bypassed.
pub(super) fn tripped(actuators: usize) -> Status {
    let mut status = running(actuators);
    (status.state, status.supervisor) = ("tripped".to_owned(), State::Off);
    (status.latched, status.waiting_for) = (true, Some(Prompt::Reset));
    (status.progress.stage, status.progress.frequency_hz) = (Stage::Idle, 0.0);
    for actuator in &mut status.actuators {
        (actuator.force_command, actuator.stroke_command, actuator.valve) = (None, None, None);
    }
    for (row, seconds_ago) in [(2, 12), (1, 9)] {
        let row = &mut status.interlocks[row];
        (row.status, row.blocks_reset) = (safety::Status::Tripped, true);
        (row.value, row.margin) = (row.trip.map(|it| 0.8 * it), row.trip.map(|it| -0.2 * it));
        let trip = Trip {
            cause: row.cause.name().to_owned(),
            subject: row.subject.clone(),
            value: row.value,
            limit: row.trip,
            unit: row.cause.unit().to_owned(),
            action: serde_json::from_value(row.action.name().into()).unwrap(),
        };
        status.incidents.trips.push(TimedTrip { utc: utc(seconds_ago), trip });
    }
    (status.channels[2].value, status.channels[2].quality) = (None, Quality::Bypassed);
    status
}

fn progress(cycling: bool) -> Progress {
    let common = Progress { trim: 1.0, later_tests_s: 7200.0, ..Progress::default() };
    if !cycling {
        let (hold_s, time_left_s) = (Some([3.2, 10.0]), Some(75.0));
        return Progress { stage: Stage::Hold, step: 5, steps: 5, hold_s, time_left_s, ..common };
    }
    Progress {
        stage: Stage::Cycling,
        planned_cycles: Some(1e6),
        frequency_hz: 0.625,
        trim_limit: Some(0.05),
        deciding: Some([3, 0]),
        stiffness: vec![1.0, 0.998, 0.995],
        time_left_s: Some(940_000.0),
        ..common
    }
}

fn actuator(index: usize, cycling: bool) -> ActuatorRow {
    let (force, stroke) = (110e3 - 9e3 * index as f64, 0.4 + 0.7 * index as f64);
    ActuatorRow {
        name: format!("winch-{}", index + 1),
        in_use: true,
        channels: [0, 1],
        rating: 150e3,
        travel: if cycling { 3.0 } else { 9.0 },
        force_command: (!cycling).then_some(force),
        force: Some(force - 120.0),
        stroke_command: Some(stroke),
        stroke: Some(stroke - 0.002),
        valve: Some(0.02),
        // The last of eight has its own servo.
        measured: (index < 7).then_some(ActuatorFigures {
            null: -0.0142 + 0.005 * index as f64,
            overlap: 0.0585,
            hysteresis: 0.011,
            curve: 0.28,
            top_speed_m_s: 0.412,
            return_speed_m_s: 0.305,
            lag_s: 0.034,
            give: 4.2e-7,
            lost_motion_m: 1.6e-3,
            leakage_m_s: 1.2e-3,
            play_m: if cycling { 0.9e-3 } else { 0.0 },
        }),
    }
}

fn section(span_m: f64, cycling: bool) -> SectionRow {
    let target = 14.85e6 * (1.0 - span_m / LENGTH).powi(2);
    SectionRow {
        span_m,
        moment: Some(target * (1.005 + span_m / 2000.0)),
        target: Some(target),
        tare: Some(0.3 * target),
        corrections: (!cycling).then_some([-0.02 * target, -0.01 * target]),
        disturbed: span_m == 39.0,
    }
}

fn blade(actuators: &[ActuatorRow]) -> BladePose {
    let curve = |tip_m: f64| {
        let shares = (0..=16).map(|point| f64::from(point) / 16.0);
        shares.map(|at| [at * (LENGTH - 0.15 * tip_m * at), 0.0, tip_m * at * at]).collect()
    };
    let link = |(index, actuator): (usize, &ActuatorRow)| {
        let span_m = 56.0 * (index + 2) as f64 / (actuators.len() + 1) as f64 - 2.0;
        let (anchor, angle) = (Some([0.93 * span_m, 0.0, 14.0]), Some(0.1 - 0.03 * index as f64));
        LinkRow { actuator: actuator.name.clone(), span_m, anchor, angle }
    };
    BladePose {
        shape: curve(9.0),
        tare: curve(1.2),
        links: actuators.iter().enumerate().map(link).collect(),
    }
}

fn damage(span_m: f64, begun: bool) -> SectionDamage {
    let flap = if begun { 0.412 + (span_m - 27.0).powi(2) / 900.0 } else { 0.0 };
    let point = |step: u8| {
        let angle_deg = 15.0 * f64::from(step);
        let ratio = flap * angle_deg.to_radians().cos().powi(4);
        PointDamage {
            angle_deg,
            required: step.is_multiple_of(12) && span_m != 39.0,
            damage_ratio: (span_m < 45.0).then_some(ratio),
            completion: None,
            rfsf: begun.then(|| ratio.powf(0.1)),
            fsf_test: None,
            fsf_target: None,
            over_tested: ratio > 1.2,
            overloaded: false,
        }
    };
    SectionDamage { span_m, points: (0..24).map(point).collect() }
}

fn interlocks(actuators: &[ActuatorRow]) -> Vec<InterlockRow> {
    let row = |cause, subject: &str, action, levels: Option<[f64; 3]>| InterlockRow {
        cause,
        subject: subject.to_owned(),
        value: levels.map(|[value, ..]| value),
        warn: levels.map(|[_, warn, _]| warn),
        trip: levels.map(|[.., trip]| trip),
        margin: levels.map(|[value, _, trip]| (trip - value).abs()),
        least_share: levels.map(|[value, _, trip]| (1.0 - value / trip).abs()),
        status: safety::Status::Clear,
        action,
        armed: true,
        bypassed: false,
        blocks_reset: false,
    };
    let mut rows = vec![
        row(Kind::Estop, "estop", Action::Stop, None),
        row(Kind::Guard, "door", Action::Unload, None),
        row(Kind::SupplyPressure, "supply", Action::Stop, Some([210e5, 180e5, 150e5])),
        row(Kind::OilTemperature, "oil", Action::Unload, Some([44.0, 55.0, 65.0])),
        row(Kind::Moment, "0 m", Action::Unload, Some([14.9e6, 15.6e6, 16.3e6])),
    ];
    for it in actuators {
        rows.push(row(
            Kind::Force,
            &it.name,
            Action::Unload,
            it.force.map(|it| [it, 120e3, 130e3]),
        ));
        rows.push(row(Kind::Stroke, &it.name, Action::Unload, it.stroke.map(|it| [it, 7.6, 7.9])));
    }
    rows
}

fn channels(actuators: &[ActuatorRow]) -> Vec<ChannelRow> {
    let row = |name: &str, unit: &str, full_scale: f64, value: Option<f64>| ChannelRow {
        name: name.to_owned(),
        unit: unit.to_owned(),
        dimension: None,
        full_scale,
        value,
        raw: value.map(|value| (value / full_scale * 32_767.0).round()),
        quality: Quality::Good,
    };
    let mut rows = vec![
        row("supply", "Pa", 400e5, Some(210e5)),
        row("oil", "°C", 120.0, Some(44.0)),
        row("root-gauge", "ε", 8e-3, Some(1.5e-3)),
    ];
    for it in actuators {
        rows.push(row(&format!("{}-force", it.name), "N", 200e3, it.force));
        rows.push(row(&format!("{}-stroke", it.name), "m", 9.0, it.stroke));
    }
    rows
}

fn machine() -> Machine {
    Machine {
        ticks: 5_400_000,
        overruns: 2,
        wake_us: [12.0, 48.0, 1250.0],
        work_us: [6.5, 14.0, 61.0],
        bus_errors: 1,
        bus_fault: Some("plc: no reply within 40 ms".to_owned()),
        recorder_lag_s: 0.02,
        free_bytes: Some(412_000_000_000),
        scheduling: "real-time priority 80, core 3, memory locked".to_owned(),
        ..Machine::default()
    }
}

fn log(status: &Status) -> Vec<Arc<LogLine>> {
    let line = |seconds_ago, who: &str, text: &str, alarming| {
        Arc::new(LogLine {
            utc: utc(seconds_ago),
            who: who.to_owned(),
            text: text.to_owned(),
            alarming,
        })
    };
    let note = "Note: oil topped up, and the chafed hose at the second saddle has been sleeved";
    let mut log = vec![
        line(5400, "day shift (rig)", "Command: start", false),
        line(5390, "bladerig", "State: running, under load", false),
        line(1800, "qa", "Refused: hold: day shift (rig) has control", true),
        line(600, "day shift (rig)", note, false),
    ];
    let trips = status.incidents.trips.iter();
    log.extend(trips.map(|it| line(10, "bladerig", &format!("Trip: {}", it.trip), true)));
    log
}

fn trace(status: &Status) -> Vec<Arc<TracePoint>> {
    let cycling = status.progress.planned_cycles.is_some();
    let point = |step: u16| {
        let ago_s = f64::from(300 - step) * if cycling { 0.05 } else { 0.2 };
        let share = |ago_s: f64| match cycling {
            true => (TAU * 0.625 * ago_s).cos(),
            false => 1.0 - ((ago_s - 5.0) / 60.0).clamp(0.0, 1.0),
        };
        let pair = |command: Option<f64>, feedback: Option<f64>| {
            [(command, ago_s), (feedback, ago_s + 0.02)]
                .map(|(it, ago_s)| Some((it? * share(ago_s)) as f32))
        };
        let actuators = status.actuators.iter();
        Arc::new(TracePoint {
            time_s: NOW_S - ago_s,
            forces: actuators.clone().map(|it| pair(it.force_command, it.force)).collect(),
            strokes: actuators.map(|it| pair(it.stroke_command, it.stroke)).collect(),
        })
    };
    (0..=300).map(point).collect()
}

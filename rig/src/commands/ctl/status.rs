//! What `ctl status` prints.

use std::time::Duration;

use records::one_line;
use serde_json::{Value, json};

use crate::commands::exit::{Exit, print, print_json, tell};
use console::protocol::Update;
use console::protocol::status::{ActuatorRow, CheckRow, InterlockRow, Status};
use console::words;

/// A status that is older than this comes from a run that has stalled.
const FRESH_FOR: Duration = Duration::from_secs(5);

pub(super) fn show(Update { status, people, .. }: &Update, json: bool) -> miette::Result<Exit> {
    let age = jiff::Timestamp::now().duration_since(status.utc).unsigned_abs();
    if age > FRESH_FOR {
        tell(&format!("This status is {} old.", words::duration(age.as_secs_f64())));
    }
    if json {
        print_json(&document(status, people.in_control.as_deref()))?;
    } else {
        print(&text(status, people.in_control.as_deref()))?;
    }
    Ok(Exit::Passed)
}

/// Scripts depend on these keys, so they are few and apart from what the views need.
fn document(status: &Status, in_control: Option<&str>) -> Value {
    let warning = |row: &InterlockRow| json!({ "cause": row.cause, "subject": row.subject, "value": row.value, "limit": row.trip });
    let actuator = |it: &ActuatorRow| json!({ "name": it.name, "force_N": it.force, "stroke_m": it.stroke, "measured": it.measured });
    let check = |it: &CheckRow| json!({ "check": it.name, "passed": it.passed, "seen": it.seen });
    json!({
        "state": status.state,
        "test": status.test,
        "cycles": status.cycles,
        "stage": status.progress.stage,
        "hold_s": status.progress.hold_s.map(|[held_s, _]| held_s),
        "damage_ratio": status.lagging().and_then(|(_, point)| point.damage_ratio),
        "time_left_s": status.progress.time_left_s,
        "loaded": status.loaded,
        "simulated": status.simulated,
        "waiting_for": status.waiting_for,
        "in_control": in_control,
        "utc": status.utc,
        "time_s": status.time_s,
        "overruns": status.machine.overruns,
        "trips": status.incidents.trips,
        "warnings": Vec::from_iter(status.alarms().map(warning)),
        "bypassed": Vec::from_iter(status.bypassed().map(|channel| &channel.name)),
        "actuators": Vec::from_iter(status.actuators.iter().map(actuator)),
        "measured_blade": status.measured_blade,
        "low_pressure": status.low_pressure,
        "checks": status.commissioning.as_ref().map(|it| Vec::from_iter(it.checks.iter().map(check))),
    })
}

fn text(status: &Status, in_control: Option<&str>) -> String {
    let load = if status.loaded { ", under load" } else { "" };
    let rig = if status.simulated { " (SIMULATED)" } else { "" };
    let mut lines = vec![
        ("State", format!("{}{load}{rig}", status.state)),
        ("Test", format!("{}: {}", status.test, words::stage(status))),
        ("Cycles", status.cycles.to_string()),
        ("Time left", words::time_left(status)),
        ("Control", in_control.unwrap_or("nobody").to_owned()),
    ];
    if status.commissioning.is_some() {
        lines.retain(|(label, _)| matches!(*label, "State" | "Control"));
    }
    lines.extend(status.lagging().map(|(_, it)| ("Damage", words::percent(it.damage_ratio))));
    lines.extend(status.waiting_for.map(|prompt| ("Waits for", prompt.words().to_owned())));
    lines.extend(
        status.incidents.trips.iter().map(|it| ("Trip", words::trip(&it.trip, status.work))),
    );
    lines.extend(status.alarms().map(|row| ("Warning", words::alarm(row, status.work))));
    lines.extend(status.bypassed().map(|channel| ("Bypassed", channel.name.clone())));
    lines.iter().map(|(name, text)| format!("{name:11}{}\n", one_line(text))).collect()
}

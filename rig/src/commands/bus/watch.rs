//! `bus watch`: every input, raw and scaled.

use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use drivers::{Reading, Signal};
use mechanics::units::{Dimension, Quantity};
use miette::IntoDiagnostic;
use profiles::document::suggestion;
use profiles::facility::Channel;
use ratatui::crossterm::cursor::MoveTo;
use ratatui::crossterm::execute;
use ratatui::crossterm::terminal::{Clear, ClearType};
use serde::Serialize;

use crate::commands::exit::{Exit, print, print_json};
use crate::rigfile;
use crate::runner::RigLock;
use console::words::Scale;

/// How often a terminal is redrawn, and how often anything else gets a new table.
const REDRAW: Duration = Duration::from_millis(200);
const REPRINT: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The rig file.
    rig: PathBuf,
    /// Show only the inputs whose names contain this. May be repeated.
    #[arg(long = "only", value_name = "TEXT")]
    filters: Vec<String>,
    /// End after this time, such as "10 s" [default: at Ctrl-C, and with --json at once]
    #[arg(long = "for", value_name = "TIME", value_parser = duration)]
    duration: Option<Duration>,
}

fn duration(text: &str) -> Result<Duration, Box<dyn std::error::Error + Send + Sync>> {
    Ok(Duration::try_from_secs_f64(Quantity::parse_as(text, Dimension::TIME)?)?)
}

#[derive(Serialize)]
struct View<'a> {
    channels: Vec<Row<'a>>,
    errors: u64,
    last_fault: Option<String>,
}

#[derive(Serialize)]
struct Row<'a> {
    name: &'a str,
    raw: Option<f64>,
    /// In SI, and not zeroed.
    value: Option<f64>,
    unit: &'static str,
    age_s: f64,
    state: &'static str,
    #[serde(skip)]
    size: f64,
}

pub(super) fn run(arguments: &Arguments, json: bool) -> miette::Result<Exit> {
    let rig = rigfile::load_rig(&arguments.rig)?;
    let (channels, filters) = (&rig.facility.channels, &arguments.filters);
    if let Some(filter) = filters.iter().find(|f| channels.iter().all(|c| !c.name.contains(*f))) {
        let names = channels.iter().map(|channel| channel.name.as_str());
        miette::bail!(help = suggestion(filter, names), "no input's name contains {filter:?}");
    }
    let is_shown = |row: &Row| filters.is_empty() || filters.iter().any(|f| row.name.contains(f));
    let _lock = RigLock::take(&rig.buses.lock_names())?;
    let interrupted = super::interruption()?;
    let mut bus = rig.buses.connect(&rig.bus_safe_outputs()).into_diagnostic()?;
    let mut readings = vec![Reading::default(); channels.len()];
    let duration = arguments.duration.unwrap_or(if json { Duration::ZERO } else { Duration::MAX });
    let (start, mut next_table) = (Instant::now(), Duration::ZERO);
    loop {
        let now = start.elapsed();
        let errors = bus.read(now, &mut readings).errors;
        let mut is_last = now >= duration || interrupted.load(Ordering::Relaxed);
        if is_last || (now >= next_table && !json) {
            let rows = channels.iter().zip(&readings).map(row).filter(is_shown);
            let view = View { channels: rows.collect(), errors, last_fault: bus.last_fault() };
            next_table = now + show(&view, json)?;
            // The blank line also finds out whether a reader such as `head` has gone.
            is_last = is_last || writeln!(std::io::stdout()).is_err();
        }
        if is_last {
            return Ok(Exit::Passed);
        }
        std::thread::sleep(Duration::from_secs_f64(1.0 / rig.facility.rate_hz));
    }
}

fn row<'a>((channel, reading): (&'a Channel, &Reading)) -> Row<'a> {
    let (value, [least, most]) = (channel.value(reading.raw), channel.range);
    let is_stale = reading.age.as_secs_f64() > 0.5 + 2.0 / channel.rate_hz;
    let (state, is_known) = match reading.signal {
        Signal::Missing => ("missing", false),
        Signal::Invalid => ("invalid", false),
        Signal::Valid if is_stale => ("stale", false),
        Signal::Valid if (least..=most).contains(&value) => ("good", true),
        Signal::Valid => ("out of range", true),
    };
    Row {
        name: &channel.name,
        raw: is_known.then_some(reading.raw),
        value: is_known.then_some(value),
        unit: channel.dimension.symbol().unwrap_or("SI"),
        age_s: reading.age.as_secs_f64(),
        state,
        // A tenth of the range gives one figure more than the console, to show the noise.
        size: if channel.instrument.is_some() { least.abs().max(most.abs()) / 10.0 } else { 1e4 },
    }
}

/// Returns the time until the next table.
fn show(view: &View, json: bool) -> miette::Result<Duration> {
    let mut output = std::io::stdout();
    if json {
        return print_json(view).map(|()| REPRINT);
    }
    if output.is_terminal() {
        execute!(output, MoveTo(0, 0), Clear(ClearType::FromCursorDown)).into_diagnostic()?;
    }
    let width = view.channels.iter().map(|row| row.name.chars().count()).max().unwrap_or(0).max(5);
    let mut lines =
        vec![format!("{:width$}  {:>12}  {:>16}  {:>9}  State", "Input", "Raw", "Value", "Age")];
    for Row { name, raw, value, unit, age_s, state, size } in &view.channels {
        let raw = raw.map_or("--".to_owned(), |raw| {
            format!("{raw:.*}", if raw.fract() == 0.0 { 0 } else { 4 })
        });
        let value = Scale::new(unit, *size).show(*value);
        lines.push(format!(
            "{name:width$}  {raw:>12}  {value:>16}  {:>6.0} ms  {state}",
            age_s * 1e3
        ));
    }
    lines.push(format!(
        "Bus errors: {}. {}",
        view.errors,
        view.last_fault.as_deref().unwrap_or("")
    ));
    print(&lines.join("\n"))?;
    Ok(if output.is_terminal() { REDRAW } else { REPRINT })
}

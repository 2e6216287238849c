//! `analyse columns`: channels row by row.

use jiff::Timestamp;
use miette::{Result, ensure};
use report::{Mark, Plot, Trace};
use serde_json::{Value, json};

use super::findings::{Findings, Sheet, row, with_unit};
use super::input::{self, Inputs, Request};

/// The most values that are printed.
const MAX_VALUES: usize = 10_000_000;
const PLOTTED_POINTS: usize = 1200;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A column or a formula; may be repeated. Without it, every column of numbers.
    #[arg(long, short, value_name = "NAME", allow_hyphen_values = true)]
    channel: Vec<String>,
    #[command(flatten)]
    input: input::Arguments,
}

pub(super) fn run(arguments: Arguments, plotted: bool) -> Result<Findings> {
    let inputs = arguments.input.open(Request {
        channels: arguments.channel,
        timed: true,
        may_be_untimed: true,
        ..Request::default()
    })?;
    let (mut heads, mut rows, mut values) = (Vec::new(), Vec::new(), 0);
    inputs.open_in_turn(|series| {
        let (file, dated, channels) = (inputs.name(series.path()), series.is_dated(), series.channels());
        let shown: Vec<usize> = (0..channels.len()).filter(|&at| !series.is_time(at)).collect();
        let names = shown.iter().map(|&at| with_unit(&channels[at].name, &channels[at].unit));
        let time = if dated { "time" } else { "time [s]" };
        heads = file.iter().map(|_| "file").chain([time]).map(str::to_owned).chain(names).collect();
        series.stream(|batch| {
            values += batch.channels[0].len() * heads.len();
            for row in (0..batch.channels[0].len()).filter(|_| values <= MAX_VALUES) {
                let time = batch.times.get(row).map_or(Value::Null, |&time| if dated { date(time) } else { json!(time) });
                let cells = shown.iter().map(|&at| json!(batch.channels[at][row]));
                rows.push(file.iter().flat_map(|file| row![file]).chain([time]).chain(cells).collect());
            }
        })?;
        ensure!(values <= MAX_VALUES, "that is over {MAX_VALUES} values: choose fewer with --channel, --from, --to or --window");
        Ok(())
    })?;
    let plot = plotted.then(|| plot(&inputs)).transpose()?;
    let mut sheet = Sheet::new("rows", distinct(heads));
    sheet.rows = rows;
    let mut findings = inputs.findings();
    (findings.sheets, findings.plot) = (vec![sheet], plot);
    Ok(findings)
}

fn date(seconds: f64) -> Value {
    let instant = Timestamp::from_microsecond((seconds * 1e6).round() as i64).ok();
    json!(instant.filter(|_| seconds.is_finite()).map(|instant| instant.to_string()))
}

/// Files may repeat a name, but the keys of a JSON object may not.
fn distinct(heads: Vec<String>) -> impl Iterator<Item = String> {
    let mut seen = std::collections::HashSet::new();
    let unique = move |(place, head): (usize, String)| {
        if seen.insert(head.clone()) { head } else { format!("#{place} {head}") }
    };
    (1..).zip(heads).map(unique)
}

/// Every channel of every file against its time, or its row.
pub(super) fn plot(inputs: &Inputs) -> Result<Plot> {
    let (mut lines, mut timed) = (Vec::new(), true);
    inputs.open_in_turn(|series| {
        let (file, channels) = (inputs.name(series.path()), series.channels());
        let shown = (0..channels.len()).filter(|&at| !series.is_time(at));
        let (mut traces, mut rows): (Vec<_>, _) =
            (shown.map(|at| (at, Trace::new(PLOTTED_POINTS))).collect(), 0);
        timed &= series.require_times().is_ok();
        series.stream(|batch| {
            for (channel, trace) in &mut traces {
                let at =
                    |row: usize| batch.times.get(row).copied().unwrap_or((rows + row + 1) as f64);
                batch.channels[*channel]
                    .iter()
                    .enumerate()
                    .for_each(|(row, &value)| trace.push([at(row), value]));
            }
            rows += batch.channels[0].len();
        })?;
        for (at, trace) in traces {
            let name =
                file.iter().cloned().chain([with_unit(&channels[at].name, &channels[at].unit)]);
            lines.push((name.collect::<Vec<_>>().join(": "), trace.points()));
        }
        Ok(())
    })?;
    let mut plot = Plot::new("Channels", if timed { "Time [s]" } else { "Row" }, "Value");
    for (name, points) in lines {
        plot.add(Mark::Line, &name, points);
    }
    Ok(plot)
}

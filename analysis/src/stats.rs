//! `analyse stats`: statistics of whole files and of windows (IEC TS 62600-3 10.5).

use mechanics::stats::{Histogram, Statistics, VectorMean};
use miette::Result;
use report::{Mark, Plot};
use serde_json::Value;
use tables::Column;

use super::findings::{Findings, Sheet, row, with_unit};
use super::input::{self, Inputs, Request, Series, Window, Windows, radians};

const FIGURES: [&str; 9] =
    ["name", "unit", "min", "max", "mean", "std", "vector_mean", "count", "missing"];
const PLOTTED_BINS: u32 = 50;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A column or a formula; may be repeated. Without it, every column of numbers.
    #[arg(long, short, value_name = "NAME", allow_hyphen_values = true)]
    channel: Vec<String>,
    /// Add the probability density, in this many bins from the least value to the greatest.
    #[arg(long, value_name = "BINS", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    pdf: Option<u32>,
    #[command(flatten)]
    input: input::Arguments,
}

/// One channel over some rows.
#[derive(Clone, Copy, Default)]
struct Summary {
    values: Statistics,
    direction: VectorMean,
    rows: u64,
}

impl Summary {
    fn of(values: &[f64], radians: Option<f64>) -> Self {
        let mut direction = VectorMean::default();
        if let Some(radians) = radians {
            direction.extend(values.iter().map(|value| value * radians));
        }
        Self { values: Statistics::of(values), direction, rows: values.len() as u64 }
    }

    fn figures(&self, channel: &Column) -> Vec<Value> {
        let Self { values, direction, rows } = self;
        let vector_mean =
            direction.angle().zip(radians(channel)).map(|(angle, radians)| angle / radians);
        let (count, deviation) = (values.count(), values.sample_deviation());
        row![
            channel.name,
            channel.unit,
            values.min(),
            values.max(),
            values.mean(),
            deviation,
            vector_mean,
            count,
            rows - count
        ]
    }
}

fn merge(totals: &mut [Summary], parts: &[Summary]) {
    for (total, part) in totals.iter_mut().zip(parts) {
        total.values.merge(&part.values);
        total.direction.merge(&part.direction);
        total.rows += part.rows;
    }
}

/// One file by channel: in all, and in each window with its start.
struct OfFile {
    whole: Vec<Summary>,
    windows: Vec<(Option<f64>, Vec<Summary>)>,
}

pub(super) fn run(arguments: Arguments, plotted: bool) -> Result<Findings> {
    let Arguments { channel, pdf, input } = arguments;
    let inputs = input.open(Request {
        channels: channel,
        samples: true,
        apart: true,
        ..Request::default()
    })?;
    let files = inputs.each(|series| of_file(series, input.window))?;
    let channels = inputs.channels();
    let mut totals = vec![Summary::default(); channels.len()];
    files.iter().for_each(|file| merge(&mut totals, &file.whole));
    let windowed = files.iter().any(|file| !file.windows.is_empty());
    let pdf = pdf.or((plotted && !windowed).then_some(PLOTTED_BINS));
    let histograms = pdf.map(|bins| histograms(&inputs, &totals, bins as usize)).transpose()?;

    let rows = |lead: Vec<Value>, summaries: &[Summary]| -> Vec<_> {
        let row =
            |(summary, channel): (&Summary, _)| [lead.clone(), summary.figures(channel)].concat();
        summaries.iter().zip(channels).map(row).collect()
    };
    let mut whole = Sheet::new("channels", FIGURES);
    let mut by_file = Sheet::new("files", ["file"].iter().chain(&FIGURES));
    let mut by_window = Sheet::new("windows", ["file", "start_s"].iter().chain(&FIGURES));
    whole.rows = rows(Vec::new(), &totals);
    for (file, name) in files.iter().zip(inputs.names()) {
        by_file.rows.extend(name.iter().flat_map(|name| rows(row![name], &file.whole)));
        by_window.rows.extend(
            file.windows.iter().flat_map(|(start_s, window)| rows(row![name, start_s], window)),
        );
    }
    let mut findings = inputs.findings();
    findings.sheets =
        [whole, by_file, by_window].into_iter().filter(|sheet| !sheet.rows.is_empty()).collect();
    findings.plot = Some(windows_plot(&files, channels));
    if let Some(histograms) = histograms {
        add_densities(&mut findings, channels, &histograms);
    }
    Ok(findings)
}

fn of_file(series: Series, window: Option<Window>) -> Result<OfFile> {
    let angles: Vec<_> = series.channels().iter().map(radians).collect();
    let empty = vec![Summary::default(); angles.len()];
    let listed = matches!(window, Some(Window::Seconds(_))) && !series.is_reduced();
    let mut cutter = Windows::new(window.filter(|_| listed).unwrap_or(Window::File));
    let mut windows = vec![(None, empty.clone())];
    series.stream(|batch| {
        cutter.split(batch.times, batch.channels[0].len(), |rows, new| {
            windows.extend(new.then(|| (None, empty.clone())));
            let part =
                |(values, &radians): (&&[f64], _)| Summary::of(&values[rows.clone()], radians);
            let parts: Vec<_> = batch.channels.iter().zip(&angles).map(part).collect();
            if let Some((start_s, window)) = windows.last_mut() {
                *start_s = start_s.or(batch.times.get(rows.start).copied());
                merge(window, &parts);
            }
        });
    })?;
    let mut whole = empty;
    windows.iter().for_each(|(_, window)| merge(&mut whole, window));
    // A file of ten minutes often ends with the first sample of the next ten.
    if windows.len() > 1 && windows[windows.len() - 1].1[0].rows == 1 {
        windows.pop();
    }
    Ok(OfFile { whole, windows: if listed { windows } else { Vec::new() } })
}

/// Reads the files again, now that each channel's extremes are known.
fn histograms(inputs: &Inputs, totals: &[Summary], bins: usize) -> Result<Vec<Option<Histogram>>> {
    let empty =
        |total: &Summary| Some(Histogram::new(total.values.min()?, total.values.max()?, bins));
    let mut histograms: Vec<_> = totals.iter().map(empty).collect();
    inputs.in_turn(|batch| {
        for (histogram, values) in histograms.iter_mut().zip(batch.channels) {
            histogram.iter_mut().for_each(|histogram| histogram.extend(values));
        }
    })?;
    Ok(histograms)
}

fn add_densities(findings: &mut Findings, channels: &[Column], histograms: &[Option<Histogram>]) {
    let mut sheet = Sheet::new("probability_density", ["name", "unit", "from", "to", "density"]);
    let mut plot = Plot::new("Probability density", "Value", "Density");
    for (channel, histogram) in channels.iter().zip(histograms) {
        let bins = || histogram.iter().flat_map(Histogram::density);
        sheet.rows.extend(
            bins().map(|([from, to], density)| row![channel.name, channel.unit, from, to, density]),
        );
        let points = bins().map(|([from, to], density)| [0.5 * (from + to), density]);
        plot.add(Mark::Line, &with_unit(&channel.name, &channel.unit), points);
    }
    findings.sheets.push(sheet);
    findings.plot = Some(plot);
}

fn windows_plot(files: &[OfFile], channels: &[Column]) -> Plot {
    let mut plot = Plot::new("Mean, least and greatest value of each window", "Window", "Value");
    for (place, channel) in channels.iter().enumerate() {
        let line = |figure: fn(&Statistics) -> Option<f64>| {
            let windows = files.iter().flat_map(|file| &file.windows);
            (1..).zip(windows).map(move |(number, (_, window))| {
                [f64::from(number), figure(&window[place].values).unwrap_or(f64::NAN)]
            })
        };
        plot.add(Mark::Joined, &with_unit(&channel.name, &channel.unit), line(Statistics::mean));
        plot.add_alike(Mark::Dashed, "", line(Statistics::min)).add_alike(
            Mark::Dashed,
            "",
            line(Statistics::max),
        );
    }
    plot
}

//! `analyse bins`: the method of bins, and the capture matrix (IEC TS 62600-3 10.9 and 6.4.6).

use mechanics::stats::{Binned, Bins, Statistics, VectorMean};
use miette::{Result, ensure};
use report::{Mark, Plot};
use serde_json::{Value, json};
use tables::Column;

use super::findings::{Findings, Sheet, row, with_unit};
use super::input::{self, Batch, Request, radians};
use super::{finite, positive};

const MAX_BINS: usize = 1_000_000;
const EDGES: [&str; 4] = ["from", "to", "second_from", "second_to"];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The column or formula that rows are sorted by. Give it twice for two variables.
    #[arg(long, value_name = "NAME", required = true)]
    by: Vec<String>,
    /// The bins' width in that variable's unit, once for each --by.
    #[arg(long, required = true, value_delimiter = ',', value_parser = positive)]
    width: Vec<f64>,
    /// The lower edge of some bin, once for each --by. Without it, zero.
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true, value_parser = finite)]
    origin: Vec<f64>,
    /// A column or formula to average in each bin; may be repeated.
    #[arg(long, short, value_name = "NAME", allow_hyphen_values = true)]
    channel: Vec<String>,
    /// How many rows each bin of the capture matrix needs.
    #[arg(long, value_name = "COUNT")]
    required: Option<u64>,
    #[command(flatten)]
    input: input::Arguments,
}

/// One channel in one bin.
#[derive(Clone, Copy, Default)]
struct Gathered {
    means: Statistics,
    direction: VectorMean,
    minima: Statistics,
    maxima: Statistics,
}

#[derive(Clone, Default)]
struct Bin {
    count: u64,
    channels: Vec<Gathered>,
}

/// Sorts rows, which hold the variables, the channels, and perhaps each channel's extremes.
struct Sorter {
    variables: Vec<Bins>,
    /// For each channel: where its value, its minimum and its maximum stand in a row.
    places: Vec<[usize; 3]>,
    bins: Binned<Bin>,
}

pub(super) fn run(arguments: Arguments) -> Result<Findings> {
    let Arguments { by, width, origin, channel, required, input } = arguments;
    ensure!(
        by.len() <= 2 && width.len() == by.len(),
        "give one or two --by, and one --width for each"
    );
    ensure!(
        origin.is_empty() || origin.len() == by.len(),
        "give one --origin for each --by, or none"
    );
    let variables = (0..by.len())
        .map(|at| Bins { origin: origin.get(at).copied().unwrap_or(0.0), width: width[at] });
    let mut sorter =
        Sorter { variables: variables.collect(), places: Vec::new(), bins: Binned::new() };
    let mut names = [by.clone(), channel.clone()].concat();
    let inputs = input.open(Request { channels: names.clone(), ..Request::default() })?;
    let windowed = inputs.window_means()?;
    for (place, name) in (by.len()..).zip(&channel) {
        // A window of a stored column has its own extremes, beside its mean.
        sorter.places.push(if windowed[place] {
            [place, names.len(), names.len() + 1]
        } else {
            [place; 3]
        });
        names.extend(
            ["min", "max"].iter().filter(|_| windowed[place]).map(|end| format!("{end}({name})")),
        );
    }
    let inputs = input.open(Request { channels: names, ..Request::default() })?;
    inputs.in_turn(|batch| sorter.add(batch, inputs.channels()))?;
    ensure!(sorter.bins.len() <= MAX_BINS, "--width gives over a million bins");

    let mut findings = inputs.findings();
    let (variables, channels) = inputs.channels().split_at(by.len());
    let labels: Vec<_> = variables.iter().map(|by| with_unit(&by.name, &by.unit)).collect();
    findings.fact("by", labels[0].as_str());
    findings.fact("second_by", labels.get(1).cloned());
    findings.fact("required", required);
    findings.sheets.push(sorter.capture_matrix(required));
    findings.sheets.extend((!channel.is_empty()).then(|| sorter.averages(channels)));
    findings.plot = Some(sorter.plot(&labels, channels));
    Ok(findings)
}

impl Sorter {
    fn add(&mut self, batch: Batch, columns: &[Column]) {
        let angles: Vec<_> =
            self.places.iter().map(|places| radians(&columns[places[0]])).collect();
        for row in 0..batch.channels[0].len() {
            let place = |at: usize| {
                self.variables.get(at).map_or(Some(0), |bins| bins.place(batch.channels[at][row]))
            };
            let (Some(first), Some(second), ..=MAX_BINS) = (place(0), place(1), self.bins.len())
            else {
                continue;
            };
            let bin = self.bins.entry([second, first]).or_default();
            bin.count += 1;
            bin.channels.resize(self.places.len(), Gathered::default());
            for ((gathered, places), radians) in
                bin.channels.iter_mut().zip(&self.places).zip(&angles)
            {
                let [mean, least, greatest] = places.map(|at| batch.channels[at][row]);
                gathered.means.merge(&Statistics::of(&[mean]));
                gathered.minima.merge(&Statistics::of(&[least]));
                gathered.maxima.merge(&Statistics::of(&[greatest]));
                gathered.direction.extend(radians.map(|radians| mean * radians));
            }
        }
    }

    fn edges(&self, [second, first]: [i64; 2]) -> Vec<Value> {
        let edges =
            self.variables.iter().zip([first, second]).flat_map(|(bins, place)| bins.edges(place));
        // Twelve digits keep 3 × 0.1 from showing as 0.30000000000000004.
        edges.map(|edge| json!(format!("{edge:.11e}").parse::<f64>().ok())).collect()
    }

    fn sheet(&self, key: &'static str, heads: &[&str]) -> Sheet {
        Sheet::new(key, EDGES[..2 * self.variables.len()].iter().chain(heads))
    }

    /// Every bin between the outermost that have rows, so that the empty ones show.
    fn capture_matrix(&self, required: Option<u64>) -> Sheet {
        let reach = |axis: usize| {
            let places = || self.bins.keys().map(|place| place[axis]);
            places().min().unwrap_or(0)..=places().max().unwrap_or(-1)
        };
        let firsts = reach(1);
        let grid = reach(0).flat_map(|second| firsts.clone().map(move |first| [second, first]));
        let mut places: Vec<_> = grid.take(MAX_BINS / 100 + 1).collect();
        if places.len() > MAX_BINS / 100 {
            places = self.bins.keys().copied().collect();
        }
        let mut sheet = self.sheet("capture_matrix", &["count", "short_by"]);
        for place in places {
            let count = self.bins.get(&place).map_or(0, |bin| bin.count);
            sheet.rows.push(
                [
                    self.edges(place),
                    row![count, required.map(|required| required.saturating_sub(count))],
                ]
                .concat(),
            );
        }
        sheet
    }

    fn averages(&self, channels: &[Column]) -> Sheet {
        let mut sheet = self
            .sheet("bins", &["name", "unit", "count", "mean", "std", "min", "max", "vector_mean"]);
        for (at, channel) in channels.iter().enumerate().take(self.places.len()) {
            for (&place, bin) in &self.bins {
                let Gathered { means, direction, minima, maxima } = &bin.channels[at];
                let vector_mean =
                    direction.angle().zip(radians(channel)).map(|(angle, radians)| angle / radians);
                let spread = means.population_deviation();
                let figures = row![
                    channel.name,
                    channel.unit,
                    means.count(),
                    means.mean(),
                    spread,
                    minima.min(),
                    maxima.max(),
                    vector_mean
                ];
                sheet.rows.push([self.edges(place), figures].concat());
            }
        }
        sheet
    }

    /// A line over the first variable for each channel, or for the count, and each bin of the second.
    fn plot(&self, labels: &[String], channels: &[Column]) -> Plot {
        let mut plot = Plot::new(
            "Method of bins",
            &labels[0],
            if self.places.is_empty() { "Count" } else { "Mean" },
        );
        let bins: Vec<_> = self.bins.iter().collect();
        for line in bins.chunk_by(|one, other| one.0[0] == other.0[0]) {
            let second = self.variables.get(1).map(|bins| {
                format!("{} {}", labels[1], records::figure(bins.centre(line[0].0[0])))
            });
            for at in 0..self.places.len().max(1) {
                let name = channels.get(at).map(|channel| with_unit(&channel.name, &channel.unit));
                let value = |bin: &Bin| {
                    bin.channels.get(at).map_or(Some(bin.count as f64), |own| own.means.mean())
                };
                let points = line.iter().map(|(place, bin)| {
                    [self.variables[0].centre(place[1]), value(bin).unwrap_or(f64::NAN)]
                });
                plot.add(
                    Mark::Joined,
                    &name.into_iter().chain(second.clone()).collect::<Vec<_>>().join(", "),
                    points,
                );
            }
        }
        plot
    }
}

//! `analyse rainflow`: cycles and damage-equivalent ranges (IEC TS 62600-3 10.6 to 10.8).

mod binning;

use std::sync::mpsc::{Receiver, sync_channel};

use mechanics::damage::{Curve, MeanAboveStrength, STEEPEST_SLOPE};
use mechanics::rainflow::{Counter, Cycle};
use miette::{Result, ensure};
use tables::Column;

use super::findings::{Findings, Sheet, row};
use super::input::{self, Request, Series, in_file};
use super::{finite, positive};

const QUEUED_BATCHES: usize = 4;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A column or a formula; may be repeated.
    #[arg(long, short, value_name = "NAME", required = true, allow_hyphen_values = true)]
    channel: Vec<String>,
    /// The slope m of the S-N curve, or several, as in 4,10.
    #[arg(long, value_name = "M", required = true, value_delimiter = ',', value_parser = slope)]
    slope: Vec<f64>,
    /// The cycles that the equivalent range refers to. Without it, the duration in seconds.
    #[arg(long, value_name = "N", value_parser = positive)]
    neq: Option<f64>,
    /// Correct for each cycle's mean by Goodman's line, with this strength in the file's unit.
    #[arg(long, value_name = "LOAD", value_parser = positive)]
    strength: Option<f64>,
    /// The mean that the corrected range refers to.
    #[arg(long, value_name = "LOAD", default_value_t = 0.0, requires = "strength", allow_hyphen_values = true, value_parser = finite)]
    about: f64,
    /// Leave out cycles with a smaller range than this, in the file's unit.
    #[arg(long, value_name = "RANGE", value_parser = positive)]
    threshold: Option<f64>,
    /// List every range with its mean and count.
    #[arg(long)]
    list: bool,
    /// Add the count in each bin of range.
    #[arg(long)]
    spectrum: bool,
    /// Add the count in each bin of range and mean.
    #[arg(long)]
    matrix: bool,
    /// The bins' width in the file's unit. Without it, a round one that gives 100 bins or more.
    #[arg(long, value_name = "RANGE", value_parser = positive)]
    width: Option<f64>,
    #[command(flatten)]
    input: input::Arguments,
}

fn slope(text: &str) -> Result<f64, &'static str> {
    positive(text)
        .ok()
        .filter(|&slope| slope <= STEEPEST_SLOPE)
        .ok_or("it must be above 0 and at most 30")
}

/// What one channel's cycles come to.
#[derive(Clone)]
struct Tally {
    cycles: f64,
    largest: f64,
    /// By slope.
    damages: Result<Vec<f64>, MeanAboveStrength>,
    listed: Vec<Cycle>,
}

/// The tallies of one file or of all, by channel.
struct Count {
    tallies: Vec<Tally>,
    rows: u64,
    missing: Vec<u64>,
    duration_s: Option<f64>,
}

impl Arguments {
    fn curves(&self) -> impl Iterator<Item = Curve> + '_ {
        self.slope.iter().map(|&slope| Curve { slope, strength: self.strength })
    }

    /// Counts every channel of a file, and hands over cycles with their channel's place.
    ///
    /// Reading takes about as long as counting, so a second thread counts.
    fn count(
        &self,
        series: Series,
        take: impl FnMut(usize, &[Cycle]) + Send,
    ) -> Result<input::Streamed> {
        let channels = series.channels().len();
        let (sender, batches) = sync_channel(QUEUED_BATCHES);
        std::thread::scope(|scope| {
            scope.spawn(move || self.count_batches(channels, batches, take));
            series.stream(move |batch| {
                // This fails only if the other thread has panicked, which the scope reports.
                let _ = sender.send(batch.channels.iter().map(|values| values.to_vec()).collect());
            })
        })
    }

    fn count_batches(
        &self,
        channels: usize,
        batches: Receiver<Vec<Vec<f64>>>,
        mut take: impl FnMut(usize, &[Cycle]),
    ) {
        let (mut counters, mut large) = (vec![Counter::default(); channels], Vec::new());
        let mut take_large = |channel: usize, cycles: &[Cycle]| {
            let Some(threshold) = self.threshold else { return take(channel, cycles) };
            large.clear();
            large.extend(cycles.iter().filter(|cycle| cycle.range >= threshold));
            take(channel, &large);
        };
        for batch in batches {
            for (channel, (counter, values)) in counters.iter_mut().zip(batch).enumerate() {
                counter.extend_in_batches(&values, |cycles| take_large(channel, cycles));
            }
        }
        for (channel, counter) in counters.iter().enumerate() {
            take_large(channel, &counter.residue().collect::<Vec<_>>());
        }
    }

    fn tally(&self, series: Series) -> Result<Count> {
        let (path, channels) = (series.path().to_owned(), series.channels());
        let damages = Ok(vec![0.0; self.slope.len()]);
        let mut tallies =
            vec![Tally { cycles: 0.0, largest: 0.0, damages, listed: Vec::new() }; channels.len()];
        let streamed = self.count(series, |channel, cycles| tallies[channel].add(cycles, self))?;
        for (tally, channel) in tallies.iter().zip(channels) {
            match &tally.damages {
                Err(error) => {
                    return Err(in_file(&path, format!("in {:?}, {error}", channel.name)));
                }
                Ok(damages) if damages.iter().all(|damage| damage.is_finite()) => {}
                Ok(_) => {
                    return Err(in_file(
                        &path,
                        format!("{:?} has ranges too large for this slope", channel.name),
                    ));
                }
            }
        }
        Ok(Count {
            tallies,
            rows: streamed.rows,
            missing: streamed.missing,
            duration_s: streamed.clock.duration_s(),
        })
    }

    /// The equivalent range for each slope. None where nothing says how many cycles it refers to.
    fn ranges(&self, count: &Count, channel: usize) -> impl Iterator<Item = Option<f64>> {
        let (neq, rows) = (self.neq(count), count.rows);
        let damages = count.tallies[channel].damages.iter().flatten();
        self.curves().zip(damages).map(move |(curve, &damage)| match neq {
            _ if rows == 0 => None,
            _ if damage == 0.0 => Some(0.0),
            neq => curve.equivalent_range(damage, neq?, self.about).ok(),
        })
    }

    fn neq(&self, count: &Count) -> Option<f64> {
        self.neq.or(count.duration_s.filter(|&duration| duration > 0.0))
    }

    fn add_loads(
        &self,
        sheet: &mut Sheet,
        file: Option<String>,
        count: &Count,
        channels: &[Column],
    ) {
        for (place, (channel, tally)) in channels.iter().zip(&count.tallies).enumerate() {
            let (neq, missing) = (self.neq(count), count.missing[place]);
            for (slope, range) in self.slope.iter().zip(self.ranges(count, place)) {
                sheet.rows.push(row![
                    file,
                    channel.name,
                    channel.unit,
                    slope,
                    range,
                    neq,
                    tally.cycles,
                    tally.largest,
                    missing
                ]);
            }
        }
    }
}

impl Tally {
    fn add(&mut self, cycles: &[Cycle], arguments: &Arguments) {
        for cycle in cycles {
            self.cycles += cycle.count;
            self.largest = if cycle.range > self.largest { cycle.range } else { self.largest };
        }
        if let Ok(damages) = &mut self.damages {
            let add = |(sum, curve): (&mut f64, Curve)| {
                curve.miner_sum_of(cycles).map(|damage| *sum += damage)
            };
            if let Err(error) = damages.iter_mut().zip(arguments.curves()).try_for_each(add) {
                self.damages = Err(error);
            }
        }
        if arguments.list {
            self.listed.extend_from_slice(cycles);
        }
    }
}

impl Count {
    /// Files add up, each with its own residue (10.7).
    fn plus(mut self, other: Self) -> Self {
        for (own, theirs) in self.tallies.iter_mut().zip(other.tallies) {
            own.cycles += theirs.cycles;
            own.largest = own.largest.max(theirs.largest);
            own.listed.extend(theirs.listed);
            own.damages
                .iter_mut()
                .flatten()
                .zip(theirs.damages.iter().flatten())
                .for_each(|(own, theirs)| *own += theirs);
        }
        self.missing.iter_mut().zip(other.missing).for_each(|(own, theirs)| *own += theirs);
        Self {
            rows: self.rows + other.rows,
            duration_s: self.duration_s.zip(other.duration_s).map(|(own, theirs)| own + theirs),
            ..self
        }
    }
}

const LOADS: [&str; 9] =
    ["file", "name", "unit", "slope", "del_range", "neq", "cycles", "max_range", "missing"];

pub(super) fn run(arguments: Arguments, plotted: bool) -> Result<Findings> {
    ensure!(
        arguments.strength.is_none_or(|strength| arguments.about.abs() < strength),
        "--about must be below --strength"
    );
    let request = Request {
        channels: arguments.channel.clone(),
        timed: arguments.neq.is_none(),
        samples: false,
        apart: true,
        may_be_untimed: arguments.list,
        may_be_empty: arguments.list,
    };
    let inputs = arguments.input.open(request)?;
    let files = inputs.each(|series| arguments.tally(series))?;
    let channels = inputs.channels();
    let (mut loads, mut by_file) =
        (Sheet::new("equivalent_loads", LOADS), Sheet::new("files", LOADS));
    for (count, name) in files.iter().zip(inputs.names()).filter(|(_, name)| name.is_some()) {
        arguments.add_loads(&mut by_file, name, count, channels);
    }
    let total = files.into_iter().reduce(Count::plus).ok_or(miette::miette!("name a file"))?;
    arguments.add_loads(&mut loads, None, &total, channels);
    let binned = arguments.spectrum || arguments.matrix || plotted;
    let untimed =
        arguments.neq(&total).is_none() && total.tallies.iter().any(|tally| tally.cycles > 0.0);
    let remedy =
        "no time passes in the data, so the equivalent range needs --neq, --rate or --time";
    ensure!(!untimed || arguments.list || binned, "{remedy}");
    let matrices = binned.then(|| binning::matrices(&arguments, &inputs, &total)).transpose()?;

    let mut findings = inputs.findings();
    findings.notes.extend(untimed.then(|| remedy.to_owned()));
    findings.json_fact("cycles", total.tallies[0].cycles);
    findings.json_fact("del_range", arguments.ranges(&total, 0).next().flatten());
    findings.json_fact("unit", channels[0].unit.as_str());
    findings.fact("method", "rainflow by ASTM E1049, unbinned, with the residue as half cycles");
    findings.fact("threshold", arguments.threshold.unwrap_or(0.0));
    findings.fact("goodman_strength", arguments.strength);
    findings.fact("goodman_about", arguments.strength.map(|_| arguments.about));
    findings.sheets.push(loads);
    findings.sheets.extend((!by_file.rows.is_empty()).then_some(by_file));
    if let Some(matrices) = matrices {
        binning::add_bins(&mut findings, &arguments, channels, &matrices);
    }
    findings.sheets.extend(arguments.list.then(|| list(total.tallies, channels)));
    Ok(findings)
}

fn list(tallies: Vec<Tally>, channels: &[Column]) -> Sheet {
    let mut sheet = Sheet::new("ranges", ["name", "range", "mean", "count"]);
    for (Tally { mut listed, .. }, channel) in tallies.into_iter().zip(channels) {
        listed.sort_by(|a, b| a.range.total_cmp(&b.range).then(a.mean.total_cmp(&b.mean)));
        for same in listed.chunk_by(|a, b| (a.range, a.mean) == (b.range, b.mean)) {
            let count: f64 = same.iter().map(|cycle| cycle.count).sum();
            sheet.rows.push(row![channel.name, same[0].range, same[0].mean, count]);
        }
    }
    sheet
}

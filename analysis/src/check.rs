//! `analyse check`: the checks on measured data of IEC TS 62600-3 9.3.
//!
//! Each file is read twice: once to learn what is usual in it, and once to mark what is not.

use mechanics::screening::{Flaw, Limits, Screen, Survey};
use miette::{Result, ensure};
use report::{Mark, Plot};
use serde_json::Value;

use super::findings::{Findings, Sheet, row};
use super::input::{self, Request, Series};
use super::{columns, finite, positive};

/// The most flaws of one kind that are listed for a channel. All are counted.
const MAX_LISTED: u64 = 20;
/// A step in time this many times the usual one has lost a sample.
const GAP_STEPS: f64 = 1.75;
/// How many of the first steps show the usual one.
const SURVEYED_STEPS: usize = 10_000;
const FAULTS: [&str; 4] = ["missing", "out_of_range", "spike", "flat"];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A column or a formula; may be repeated. Without it, every column of numbers.
    #[arg(long, short, value_name = "NAME", allow_hyphen_values = true)]
    channel: Vec<String>,
    /// The least sound value, in the file's unit.
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true, value_parser = finite)]
    min: Option<f64>,
    /// The greatest sound value.
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true, value_parser = finite)]
    max: Option<f64>,
    /// A lone sample is a spike if it stands out by this many of the channel's mean steps.
    #[arg(long, value_name = "STEPS", default_value_t = 8.0, value_parser = positive)]
    spike: f64,
    /// This many equal samples in a row are a flat spot.
    #[arg(long, value_name = "SAMPLES", default_value_t = 20, value_parser = clap::value_parser!(u64).range(2..))]
    flat: u64,
    /// A trend is drift if, over the file, it moves by this many standard deviations about it.
    #[arg(long, value_name = "DEVIATIONS", default_value_t = 3.0, value_parser = positive)]
    drift: f64,
    #[command(flatten)]
    input: input::Arguments,
}

/// What the first reading of a file learns.
struct Usual {
    surveys: Vec<Survey>,
    /// The median step in time.
    step_s: Option<f64>,
}

/// One file's rows for the two tables.
#[derive(Default)]
struct Report {
    channels: Vec<Vec<Value>>,
    flaws: Vec<Vec<Value>>,
    /// Where the listed flaws are, for the plot.
    marks: Vec<[f64; 2]>,
    total: u64,
}

pub(super) fn run(arguments: Arguments, plotted: bool) -> Result<Findings> {
    ensure!(
        arguments.min.zip(arguments.max).is_none_or(|(min, max)| min < max),
        "--min must be below --max"
    );
    let inputs = arguments.input.open(Request {
        channels: arguments.channel.clone(),
        timed: true,
        may_be_untimed: true,
        ..Request::default()
    })?;
    let mut usual = inputs.each(survey)?.into_iter();
    let mut report = Report::default();
    inputs.open_in_turn(|series| {
        let file = inputs.name(series.path());
        usual.next().map_or(Ok(()), |usual| arguments.screen(series, &usual, file, &mut report))
    })?;
    let plot = plotted.then(|| columns::plot(&inputs)).transpose()?;

    let mut findings = inputs.findings();
    findings.plot = plot;
    findings
        .plot
        .iter_mut()
        .for_each(|plot: &mut Plot| _ = plot.add(Mark::Points, "Flaws", report.marks.clone()));
    findings.failed = report.total > 0;
    findings.fact("passed", !findings.failed);
    findings.fact("flaws_found", report.total);
    let heads = ["file", "name", "unit", "min", "max", "mean_step", "trend"];
    let mut channels = Sheet::new("channels", heads.iter().chain(&FAULTS).chain(&["drift"]));
    let mut flaws =
        Sheet::new("flaws", ["file", "name", "kind", "time_s", "row", "samples", "value"]);
    (channels.rows, flaws.rows) = (report.channels, report.flaws);
    findings.sheets = vec![channels, flaws];
    Ok(findings)
}

fn survey(series: Series) -> Result<Usual> {
    let (mut surveys, mut times) = (vec![Survey::default(); series.channels().len()], Vec::new());
    series.stream(|batch| {
        surveys.iter_mut().zip(batch.channels).for_each(|(survey, values)| survey.extend(values));
        times.extend(batch.times.iter().take(SURVEYED_STEPS - times.len()));
    })?;
    let mut steps: Vec<f64> =
        times.windows(2).map(|pair: &[f64]| pair[1] - pair[0]).filter(|&step| step > 0.0).collect();
    steps.sort_by(f64::total_cmp);
    Ok(Usual { surveys, step_s: steps.get(steps.len().saturating_sub(1) / 2).copied() })
}

impl Arguments {
    fn limits(&self, survey: &Survey) -> Limits {
        Limits {
            range: [self.min.unwrap_or(f64::NEG_INFINITY), self.max.unwrap_or(f64::INFINITY)],
            spike: survey.usual_step().map_or(f64::INFINITY, |step| self.spike * step),
            flat_samples: self.flat,
        }
    }

    fn screen(
        &self,
        series: Series,
        usual: &Usual,
        file: Option<String>,
        report: &mut Report,
    ) -> Result<()> {
        let channels = series.channels();
        let checked: Vec<usize> =
            (0..channels.len()).filter(|&channel| !series.is_time(channel)).collect();
        let mut screens: Vec<_> =
            checked.iter().map(|&at| Screen::new(self.limits(&usual.surveys[at]))).collect();
        let mut found = vec![Found::default(); checked.len()];
        let mut gaps = Gaps { step_s: usual.step_s, ..Gaps::default() };
        let mut rows = 0;
        series.stream(|batch| {
            let at = |row: usize| batch.times.get(row).copied().unwrap_or((rows + row + 1) as f64);
            for ((screen, found), &channel) in screens.iter_mut().zip(&mut found).zip(&checked) {
                for (row, &value) in batch.channels[channel].iter().enumerate() {
                    screen.push(at(row), value, |flaw| found.add(flaw));
                }
            }
            gaps.extend(batch.times, rows);
            rows += batch.channels[0].len();
        })?;

        let timed = gaps.last_s.is_some();
        report.total += gaps.count;
        report.flaws.extend(gaps.listed.into_iter().map(|gap| [row![file, "time"], gap].concat()));
        for ((screen, mut found), place) in screens.into_iter().zip(found).zip(checked) {
            screen.finish().for_each(|flaw| found.add(flaw));
            let (channel, survey) = (&channels[place], &usual.surveys[place]);
            for Flaw { fault, at, samples, value } in found.listed {
                let (time_s, row) = (timed.then_some(at), (!timed).then_some(at));
                report.flaws.push(row![
                    file,
                    channel.name,
                    FAULTS[fault as usize],
                    time_s,
                    row,
                    samples,
                    value
                ]);
                report.marks.push([at, value]);
            }
            let (trend, values) = (survey.trend(), survey.values());
            let drift = trend.filter(|[change, scatter]| {
                change.abs() > self.drift * scatter && values.count() >= self.flat
            });
            report.flaws.extend(drift.map(|[change, _]| {
                row![file, channel.name, "drift", (), (), values.count(), change]
            }));
            report.total += found.counts.iter().sum::<u64>() + u64::from(drift.is_some());
            let figures = row![
                file,
                channel.name,
                channel.unit,
                values.min(),
                values.max(),
                survey.usual_step(),
                trend.map(|trend| trend[0])
            ];
            report.channels.push(
                [figures, found.counts.map(Value::from).to_vec(), row![drift.is_some()]].concat(),
            );
        }
        Ok(())
    }
}

/// One channel's flaws.
#[derive(Clone, Default)]
struct Found {
    /// In the order of `FAULTS`.
    counts: [u64; 4],
    listed: Vec<Flaw>,
}

impl Found {
    fn add(&mut self, flaw: Flaw) {
        self.counts[flaw.fault as usize] += 1;
        self.listed.extend((self.counts[flaw.fault as usize] <= MAX_LISTED).then_some(flaw));
    }
}

/// The places where time skips ahead, stands still, goes back or is missing.
#[derive(Default)]
struct Gaps {
    step_s: Option<f64>,
    last_s: Option<f64>,
    count: u64,
    listed: Vec<Vec<Value>>,
}

impl Gaps {
    fn extend(&mut self, times: &[f64], rows_before: usize) {
        for (row, &time) in (rows_before + 1..).zip(times) {
            let Some(last) = self.last_s.replace(time) else { continue };
            let (step, usual) = (time - last, self.step_s.unwrap_or(f64::INFINITY));
            let (kind, lost) = match step {
                _ if !time.is_finite() => ("missing", Some(1.0)),
                ..=0.0 => ("not_rising", None),
                _ if step > GAP_STEPS * usual => ("gap", Some((step / usual).round() - 1.0)),
                _ => continue,
            };
            self.count += 1;
            self.listed
                .extend((self.count <= MAX_LISTED).then(|| row![kind, last, row, lost, step]));
        }
    }
}

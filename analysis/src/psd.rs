//! `analyse psd`: power spectral density, with the settings that IEC TS 62600-3 10.10 asks for.

use mechanics::spectrum::{Taper, Welch};
use miette::{Result, ensure, miette};
use report::{Mark, Plot};

use super::findings::{Findings, Sheet, row};
use super::input::{self, Request, Series, in_file};

const USUAL_SEGMENT: usize = 1024;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A column or a formula; may be repeated.
    #[arg(long, short, value_name = "NAME", required = true, allow_hyphen_values = true)]
    channel: Vec<String>,
    /// Samples in a segment. Without it 1024, or all of a shorter file.
    #[arg(long, value_name = "SAMPLES", value_parser = clap::value_parser!(u32).range(2..=1 << 24))]
    segment: Option<u32>,
    /// How much of a segment it shares with the next.
    #[arg(long, value_name = "PERCENT", default_value_t = 50, value_parser = clap::value_parser!(u8).range(0..=95))]
    overlap: u8,
    /// The window that each segment is multiplied by.
    #[arg(long, default_value = "hann", value_parser = ["hann", "hamming", "rectangular"])]
    taper: String,
    #[command(flatten)]
    input: input::Arguments,
}

/// One file's average for each channel.
struct OfFile {
    averages: Vec<Welch>,
    rate_hz: f64,
    rows: usize,
}

impl Arguments {
    fn overlap(&self, segment: usize) -> usize {
        segment * usize::from(self.overlap) / 100
    }

    fn of_file(&self, series: Series, segment: usize) -> Result<OfFile> {
        series.require_times()?;
        let taper = match self.taper.as_str() {
            "hamming" => Taper::Hamming,
            "rectangular" => Taper::Rectangular,
            _ => Taper::Hann,
        };
        let path = series.path().to_owned();
        let mut averages =
            vec![Welch::new(segment, self.overlap(segment), taper); series.channels().len()];
        let streamed = series.stream(|batch| {
            averages
                .iter_mut()
                .zip(batch.channels)
                .for_each(|(average, values)| average.extend(values));
        })?;
        let uneven = "its times are not evenly spaced: find the gaps with `analyse check` and leave \
                      them out with --from and --to, or state the rate with --rate";
        let rate_hz = streamed.clock.even_rate_hz().ok_or_else(|| in_file(&path, uneven))?;
        Ok(OfFile { averages, rate_hz, rows: streamed.rows as usize })
    }
}

pub(super) fn run(arguments: Arguments) -> Result<Findings> {
    let inputs = arguments.input.open(Request {
        channels: arguments.channel.clone(),
        timed: true,
        ..Request::default()
    })?;
    let mut segment = arguments.segment.map_or(USUAL_SEGMENT, |samples| samples as usize);
    let mut files = inputs.each(|series| arguments.of_file(series, segment))?;
    let shortest = files.iter().map(|file| file.rows).min().unwrap_or(0);
    if shortest < segment {
        ensure!(arguments.segment.is_none(), "--segment is longer than a file of {shortest} rows");
        segment = shortest;
        files = inputs.each(|series| arguments.of_file(series, segment))?;
    }
    let (OfFile { averages, rate_hz, .. }, others) =
        files.split_first_mut().ok_or(miette!("name a file"))?;
    for other in others {
        let same = (other.rate_hz / *rate_hz - 1.0).abs() < 1e-3;
        ensure!(same, "spectra at {rate_hz} Hz and at {} Hz cannot be averaged", other.rate_hz);
        averages.iter_mut().zip(&other.averages).for_each(|(own, theirs)| own.merge(theirs));
    }

    let mut findings = inputs.findings();
    let resolution_hz = *rate_hz / segment as f64;
    findings.fact("algorithm", "Welch, one-sided, with each segment's mean removed");
    findings.fact("rate_hz", *rate_hz);
    findings.fact("resolution_hz", resolution_hz);
    findings.fact("lines", segment / 2 + 1);
    findings.fact("window", arguments.taper.as_str());
    findings.fact("window_samples", segment);
    findings.fact("overlap_samples", arguments.overlap(segment));
    let mut channels = Sheet::new("channels", ["name", "unit", "segments", "peak_hz", "variance"]);
    let mut spectrum = Sheet::new("spectrum", ["name", "unit", "frequency_hz", "density"]);
    let mut plot = Plot::new("Power spectral density", "Frequency [Hz]", "Density");
    for (channel, average) in inputs.channels().iter().zip(averages) {
        ensure!(
            average.segments() > 0,
            "{:?} has no {segment} samples in a row: shorten --segment",
            channel.name
        );
        let lines = || average.density(*rate_hz);
        let unit = if channel.unit.is_empty() {
            "1/Hz".to_owned()
        } else {
            format!("({})²/Hz", channel.unit)
        };
        let peak_hz = lines().skip(1).max_by(|a, b| a[1].total_cmp(&b[1])).map(|line| line[0]);
        let variance: f64 = lines().map(|line| line[1] * resolution_hz).sum();
        channels.rows.push(row![channel.name, channel.unit, average.segments(), peak_hz, variance]);
        spectrum.rows.extend(
            lines().map(|[frequency, density]| row![channel.name, unit, frequency, density]),
        );
        plot.logarithmic(false, true).add(
            Mark::Line,
            &format!("{} [{unit}]", channel.name),
            lines(),
        );
    }
    findings.sheets = vec![channels, spectrum];
    findings.plot = Some(plot);
    Ok(findings)
}

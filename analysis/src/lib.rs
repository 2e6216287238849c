//! `bladerig analyse`: the processing of IEC TS 62600-3 and 62600-100, on any file or record.
//!
//! `input` turns files into streams of channels, each verb works a stream into `Findings`, and
//! those are printed as a table, CSV or JSON.

mod bins;
mod calibration;
mod check;
mod columns;
mod findings;
mod input;
mod power;
mod psd;
mod rainflow;
mod reading;
mod stats;

use std::path::PathBuf;

use clap::Subcommand;
use miette::{Context, IntoDiagnostic, ensure, miette};

use findings::Findings;
pub use reading::Reading;

#[allow(missing_docs, reason = "it would replace the command's own help")]
#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    verb: Verb,
    /// Print the most detailed table as CSV, with every digit.
    #[arg(long, global = true, help_heading = "Output")]
    csv: bool,
    /// Also draw the result into this SVG file.
    #[arg(long, global = true, value_name = "FILE.svg", help_heading = "Output")]
    plot: Option<PathBuf>,
}

#[derive(Subcommand)]
enum Verb {
    /// Least, greatest, mean and standard deviation, also by window; probability density.
    Stats(stats::Arguments),
    /// Find values out of range, spikes, flat spots, drift and gaps. Exits with 1 if there are any.
    Check(check::Arguments),
    /// Count cycles; damage-equivalent ranges, spectra and matrices.
    Rainflow(rainflow::Arguments),
    /// Power spectral density by Welch's method.
    Psd(psd::Arguments),
    /// The method of bins in one or two variables, with the capture matrix.
    Bins(bins::Arguments),
    /// A wave energy converter's capture width, power matrix and annual energy.
    Power(power::Arguments),
    /// Fit a flap and an edge bridge to known moments: slopes, offsets, cross-talk and matrix.
    Calibration(calibration::Arguments),
    /// Print channels row by row, derived ones too.
    Columns(columns::Arguments),
}

/// What a verb has to print.
pub struct Answer {
    /// As a table, CSV or JSON.
    pub text: String,
    /// Whether a check has found something.
    pub failed: bool,
}

/// Works a verb out, and draws its plot. `tell` gets each note on how a file was read.
pub fn run(arguments: Arguments, json: bool, tell: impl Fn(&str)) -> miette::Result<Answer> {
    let Arguments { verb, csv, plot } = arguments;
    ensure!(!(csv && json), "give --csv or --json, not both");
    // A forgotten name after --plot must not cost the data file that follows it.
    let is_svg =
        |path: &PathBuf| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("svg"));
    ensure!(plot.iter().all(is_svg), "--plot takes a file name that ends in .svg");
    let findings = match verb {
        Verb::Stats(arguments) => stats::run(arguments, plot.is_some()),
        Verb::Check(arguments) => check::run(arguments, plot.is_some()),
        Verb::Rainflow(arguments) => rainflow::run(arguments, plot.is_some()),
        Verb::Psd(arguments) => psd::run(arguments),
        Verb::Bins(arguments) => bins::run(arguments),
        Verb::Power(arguments) => power::run(arguments),
        Verb::Calibration(arguments) => calibration::run(arguments),
        Verb::Columns(arguments) => columns::run(arguments, plot.is_some()),
    }?;
    findings.notes.iter().for_each(|note| tell(&format!("note: {note}")));
    if let Some(path) = plot {
        let svg = findings.plot.as_ref().ok_or(miette!("there is nothing to plot"))?.svg();
        let written = std::fs::write(&path, svg).into_diagnostic();
        written.wrap_err_with(|| format!("cannot write {}", path.display()))?;
    }
    let text = match (json, csv) {
        (true, _) => serde_json::to_string_pretty(&findings).into_diagnostic()?,
        (_, true) => findings.csv().into_diagnostic()?,
        _ => findings.text(),
    };
    Ok(Answer { text, failed: findings.failed })
}

/// For arguments that are numbers above zero.
fn positive(text: &str) -> Result<f64, &'static str> {
    let number =
        text.trim().parse().ok().filter(|&number: &f64| number > 0.0 && number.is_finite());
    number.ok_or("it must be a number above zero, with no unit: a load is in its column's own")
}

/// For arguments that are any finite number.
fn finite(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite()).ok_or("it must be a number")
}

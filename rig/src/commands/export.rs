//! `bladerig export`: a record's samples as CSV, Parquet or TDMS.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use mechanics::units::{Dimension, Quantity, UnitError};
use miette::{IntoDiagnostic, miette};
use records::{Record, Selection};
use serde_json::json;

use super::exit::{Exit, print_json, tell};
use super::progress;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The record's folder. It may be read-only, and its test may still be running.
    #[arg(value_name = "DIR")]
    record: PathBuf,
    /// The format to write [default: by the file's ending]
    #[arg(long)]
    format: Option<Format>,
    /// The file to write.
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Only the samples of this test.
    #[arg(long, value_name = "ID")]
    test: Option<String>,
    /// Only this channel, section moment or control signal. Repeat it for more.
    #[arg(long, value_name = "NAME")]
    channel: Vec<String>,
    /// Only from this time after the record began, such as "90 min".
    #[arg(long, value_name = "TIME", value_parser = time)]
    from: Option<f64>,
    /// Only up to this time.
    #[arg(long, value_name = "TIME", value_parser = time)]
    to: Option<f64>,
    /// Channels as they were on the wire, each with its quality flag.
    #[arg(long)]
    raw: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Csv,
    Parquet,
    Tdms,
}

fn time(text: &str) -> Result<f64, UnitError> {
    Quantity::parse_as(text, Dimension::TIME)
}

pub(super) fn run(arguments: Arguments, json: bool) -> miette::Result<Exit> {
    let Arguments { output, from: from_s, to: to_s, raw, .. } = arguments;
    let record = Record::open(&arguments.record).into_diagnostic()?;
    let tests: Vec<_> = record.plan().tests.iter().map(|test| test.id.as_str()).collect();
    let test = arguments.test.map(|id| find("test", &id, &tests)).transpose()?;
    let signals = signals(&record, &arguments.channel)?;
    let format = match format_of(&output, arguments.format)? {
        Format::Csv => records::Format::Csv,
        Format::Parquet => records::Format::Parquet,
        Format::Tdms => records::Format::Tdms,
    };
    let bar = progress::bar("Exporting");
    bar.set_length(to_s.or(record.entries().last().map(|last| last.time_s())).unwrap_or(0.0) as u64);
    let selection = Selection { test, from_s, to_s, raw };
    let rows = record
        .export(&selection, &signals, format, &output, |time_s| bar.set_position(time_s as u64));
    bar.finish_and_clear();
    let rows = rows.into_diagnostic()?;
    if json {
        let file = output.to_string_lossy();
        print_json(&json!({ "file": file, "rows": rows, "digest": record.digest() }))?;
    } else {
        tell(&format!("Wrote {rows} rows to {}", output.display()));
    }
    Ok(Exit::Passed)
}

fn format_of(output: &Path, asked: Option<Format>) -> miette::Result<Format> {
    let ending =
        output.extension().and_then(|ending| Format::from_str(ending.to_str()?, true).ok());
    match (asked, ending) {
        (Some(asked), Some(ending)) if asked != ending => {
            Err(miette!("--format is not the format that the name {} promises", output.display()))
        }
        _ => asked.or(ending).ok_or_else(|| miette!("give --format csv, parquet or tdms")),
    }
}

/// The signals that were asked for, each once, or else all of them.
fn signals(record: &Record, asked: &[String]) -> miette::Result<Vec<usize>> {
    let names: Vec<_> = record.signals().iter().map(|signal| signal.name.as_str()).collect();
    let mut signals = Vec::new();
    for name in asked {
        let signal = find("channel", name, &names)?;
        if !signals.contains(&signal) {
            signals.push(signal);
        }
    }
    Ok(if asked.is_empty() { (0..names.len()).collect() } else { signals })
}

fn find(what: &str, name: &str, names: &[&str]) -> miette::Result<usize> {
    names.iter().position(|known| *known == name).ok_or_else(|| {
        let nearest = names.iter().min_by_key(|known| strsim::levenshtein(known, name));
        let help =
            format!("the nearest is {:?}. It has: {}", nearest.unwrap_or(&""), names.join(", "));
        miette!(help = help, "the record has no {what} {name:?}")
    })
}

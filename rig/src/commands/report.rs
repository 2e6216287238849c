//! `bladerig report`: the test report of a record, as one HTML file.

use std::path::PathBuf;

use miette::IntoDiagnostic;
use report::Report;
use serde::Serialize;

use super::exit::{Exit, print, print_json};
use super::progress;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The record's folder.
    #[arg(value_name = "DIR")]
    record: PathBuf,
    /// The HTML file to write.
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Take the logged figures on trust, and do not read all samples again. The report says so.
    #[arg(long)]
    quick: bool,
}

#[derive(Serialize)]
struct Written<'a> {
    file: String,
    #[serde(flatten)]
    report: &'a Report,
}

pub(super) fn run(arguments: Arguments, json: bool) -> miette::Result<Exit> {
    let Arguments { record, output, quick } = arguments;
    let report = if quick {
        ::report::quick_report(&record)
    } else {
        let bar = progress::bar("Verifying");
        let report = ::report::report(&record, |done, total| {
            bar.set_length(total);
            bar.set_position(done);
        });
        bar.finish_and_clear();
        report
    };
    let report = report.into_diagnostic()?;
    ::report::save(&report.html, &output).into_diagnostic()?;
    let written = Written { file: output.display().to_string(), report: &report };
    if json { print_json(&written) } else { print(&text(&written)) }?;
    Ok(if report.damaged { Exit::Failed } else { Exit::Passed })
}

fn text(Written { file, report }: &Written) -> String {
    let mut lines = vec![format!("Wrote {file}")];
    lines.push(match (report.damaged, &report.state) {
        (false, Some(state)) if report.quick => {
            format!("A quick report: the samples were not verified. Outcome as logged: {state}")
        }
        (false, Some(state)) => {
            format!("The record verifies, which is no approval. Outcome: {state}")
        }
        _ => "THE RECORD DOES NOT VERIFY, and the report says so. `bladerig verify` lists why."
            .to_owned(),
    });
    lines.extend(
        report.findings.iter().map(|finding| format!("FOR REVIEW: {}", records::one_line(finding))),
    );
    lines.push(format!(
        "Limits of the result: {}. Open deviations: {}. Missing items: {}.",
        report.limits.len(),
        report.open_deviations.len(),
        report.missing.len()
    ));
    lines.extend(report.digest.iter().map(|digest| format!("Digest {digest}")));
    lines.join("\n")
}

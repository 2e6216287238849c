//! `bladerig verify`: whether a record is as it was written, and its figures follow from its samples.

use std::path::PathBuf;

use miette::IntoDiagnostic;
use records::Verification;
use serde_json::{Value, json};

use super::exit::{Exit, print, print_json};
use super::progress;

const WHAT_IT_PROVES: &str = "\
The hashes show that nothing has changed by accident or by a careless edit. Somebody who rewrites \
the record can make new hashes, but not the same digest: write it down, and keep it elsewhere. \
Nothing here shows that the sensors, the calibrations, the clock or the names were true.";

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The record's folder. It may be read-only, and its test may still be running.
    #[arg(value_name = "DIR")]
    record: PathBuf,
}

pub(super) fn run(arguments: Arguments, json: bool) -> miette::Result<Exit> {
    let bar = progress::bar("Verifying");
    let found = records::verify(&arguments.record, |done, total| {
        bar.set_length(total);
        bar.set_position(done);
    });
    bar.finish_and_clear();
    let found = found.into_diagnostic()?;
    if json {
        print_json(&document(&found).into_diagnostic()?)?;
    } else {
        print(&text(&found))?;
    }
    let failed = found.summary.as_ref().is_some_and(|it| it.outcome == records::Outcome::Failed);
    Ok(if found.is_sound() && !failed { Exit::Passed } else { Exit::Failed })
}

/// The keys of `run`, with those of the check. A record that fails it has the outcome `failed`.
fn document(found: &Verification) -> serde_json::Result<Value> {
    let mut document = match &found.summary {
        Some(summary) => serde_json::to_value(summary)?,
        None => json!({ "outcome": "failed", "trips": [], "tests": [] }),
    };
    if !found.is_sound() {
        document["outcome"] = json!("failed");
    }
    document["verified"] = json!(found.is_sound());
    if let (Value::Object(keys), Value::Object(more)) =
        (&mut document, serde_json::to_value(found)?)
    {
        keys.extend(more);
    }
    Ok(document)
}

fn text(found: &Verification) -> String {
    let Verification { entries, files, samples, .. } = found;
    let mut lines = Vec::new();
    if let Some(summary) = found.summary.as_ref().filter(|_| found.is_sound()) {
        lines.push(records::Summary { digest: None, ..summary.clone() }.to_string());
    }
    lines.extend(found.mismatches.iter().map(|mismatch| format!("MISMATCH in {mismatch}")));
    lines.extend(found.notes.iter().map(|note| format!("Note: {note}")));
    lines.push(format!("Checked {entries} logbook entries, {files} files and {samples} samples."));
    match found.digest.as_ref().filter(|_| found.is_sound()) {
        Some(digest) => lines.push(format!(
            "VERIFIED: the record is as it was written, and its figures follow from its samples.\n\
             Digest {digest}\n\n{WHAT_IT_PROVES}"
        )),
        None => lines.push("NOT VERIFIED: the record is not as it was written.".to_owned()),
    }
    lines.join("\n")
}

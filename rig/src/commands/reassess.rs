//! `bladerig reassess`: a record against the revised targets of a campaign file.

use std::path::{Path, PathBuf};

use miette::IntoDiagnostic;
use profiles::document::{Document, Problems};
use records::{Record, Verification};
use serde_json::{Value, json};

use super::exit::{Exit, print, print_json, tell};
use super::verify;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The record's folder. It may be read-only.
    #[arg(value_name = "DIR")]
    record: PathBuf,
    /// The campaign file with the revised loads. Its rig file is not read.
    campaign: PathBuf,
    /// Also write an addendum to the report, as one HTML file.
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub(super) fn run(arguments: Arguments, json: bool) -> miette::Result<Exit> {
    let Arguments { record, campaign, output } = arguments;
    let document = Document::open(&campaign)?;
    // Mistakes in the campaign are told before the samples are read, which may take long.
    let opened = match Record::open(&record) {
        Ok(opened) => opened,
        Err(error) => return unless_damaged(&record, error, json),
    };
    let targets = profiles::targets::read(&document, &opened.plan().facility);
    let targets = targets.ok_or_else(|| Problems(document.problems()))?;
    targets.check_fit(opened.plan()).into_diagnostic()?;
    let inputs = document.files();
    let rig_file = profiles::campaign::rig_path(&document);
    if let Some(output) = &output {
        refuse_an_input(output, inputs.iter().chain(&rig_file))?;
    }

    let found = verify::check(&record)?;
    let Some(anew) = records::reassess(&record, &found, &targets).into_diagnostic()? else {
        return show_unverified(&found, json);
    };
    if let Some((output, recorded)) = output.as_ref().zip(found.summary.as_ref()) {
        let html = ::report::addendum(recorded, &anew, &inputs).into_diagnostic()?;
        ::report::save(&html, output).into_diagnostic()?;
        tell(&format!("Wrote {}", output.display()));
    }
    let recorded = found.summary.as_ref().map(|summary| summary.outcome);
    let found = Verification { summary: Some(anew.summary.clone()), ..found };
    if json {
        let mut document = verify::document(&found).into_diagnostic()?;
        document["recorded_outcome"] = json!(recorded);
        if let (Value::Object(keys), Value::Object(more)) =
            (&mut document, serde_json::to_value(&anew).into_diagnostic()?)
        {
            keys.extend(more);
        }
        print_json(&document)?;
    } else {
        let (name, was) = (records::one_line(&targets.name), recorded.map(|it| found.state(it)));
        print(&format!(
            "Against the targets of {name} in {}. Against its own, the outcome is: {}.\n\n{}",
            campaign.display(),
            was.unwrap_or_default(),
            verify::text(&found, Some(anew.to_string()))
        ))?;
    }
    Ok(verify::exit(&found))
}

/// A record that cannot be opened because it is damaged has failed, as it has for `verify`.
fn unless_damaged(record: &Path, error: records::Error, json: bool) -> miette::Result<Exit> {
    let found = verify::check(record)?;
    if found.is_sound() { Err(error).into_diagnostic() } else { show_unverified(&found, json) }
}

fn show_unverified(found: &Verification, json: bool) -> miette::Result<Exit> {
    tell("The record does not verify, so it was not judged anew, and no addendum was written.");
    let found = &Verification { summary: None, ..found.clone() };
    if json {
        print_json(&verify::document(found).into_diagnostic()?)?;
    } else {
        print(&verify::text(found, None))?;
    }
    Ok(Exit::Failed)
}

fn refuse_an_input<'a>(
    output: &Path,
    mut inputs: impl Iterator<Item = &'a PathBuf>,
) -> miette::Result<()> {
    let existing = output.canonicalize().ok();
    if existing.is_some() && inputs.any(|input| input.canonicalize().ok() == existing) {
        miette::bail!(
            help = "choose another name, such as addendum.html",
            "{} is one of the campaign's own files",
            output.display()
        );
    }
    Ok(())
}

//! `commission`: the rig under manual control, without a campaign.

use std::path::{Path, PathBuf};

use miette::{IntoDiagnostic, WrapErr};
use records::commissioning::{Item, Results, Words};
use records::{Amendment, Outcome, Record, Summary};
use serde_json::json;
use similar::TextDiff;

use super::exit::{Exit, print, print_json, tell};
use super::run::{self, AsBuilt, Session};
use crate::rigfile::{self, Rig};
use crate::runner::Options;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The rig file. It is never changed.
    rig: PathBuf,
    #[command(flatten)]
    session: Session,
    /// Practise on the built-in twin, with a plain specimen. No bus is opened.
    #[arg(long)]
    twin: bool,
    #[command(flatten)]
    built: AsBuilt,
}

pub(super) fn run(arguments: &Arguments, json: bool) -> miette::Result<Exit> {
    let Arguments { rig: path, session, twin, built } = arguments;
    if !twin && built.is_given() {
        miette::bail!(
            help = "add --twin to practise",
            "--seed, --hardware and --fault are only for the twin"
        );
    }
    let (loaded, rig) = (rigfile::load_alone(path)?, rigfile::load_rig(path)?);
    let text = tables::read_text(path).into_diagnostic()?;
    let (record, who) = (&session.record, session.who());
    if records::is_record(record) && !Record::open(record).into_diagnostic()?.plan().commissioning {
        miette::bail!(
            help = "name another folder",
            "{} is the record of a campaign",
            record.display()
        );
    }
    loaded.plan.warnings.iter().for_each(|warning| tell(&format!("warning: {warning}")));
    let reason = "commissioning goes on with a changed rig file".to_owned();
    let options = Options {
        record,
        twin: twin.then(|| built.twin()),
        unattended: false,
        stays_open: false,
        amendment: Some(Amendment { name: who.clone(), reason }),
        amendment_file: None,
        clock: session.clock,
        mirror: None,
        who,
    };
    let Some(summary) = run::conduct(loaded, &options, session, json)? else {
        return Ok(Exit::Tripped);
    };

    let results = Results::of(Record::open(record).into_diagnostic()?.entries(), &rig.facility);
    // The rig has run, so a file that cannot be written must not pass for bad input.
    let written =
        |file: miette::Result<PathBuf>| file.map_err(|error| tell(&format!("{error:#}"))).ok();
    let (in_rig_file, by_hand) = apart_from_sheets(path, &text, &rig, &results);
    let changed =
        rigfile::changes::apply(&text, &rig, &in_rig_file).filter(|changed| *changed != text);
    let offer = changed
        .as_ref()
        .and_then(|changed| written(write_beside(path, "commissioned.toml", changed)));
    let report = ::report::report(record, |_, _| {}).into_diagnostic();
    let report = written(report.and_then(|it| write_beside(path, "commissioning.html", &it.html)));
    let difference = changed.as_ref().map(|changed| {
        let name = path.display().to_string();
        TextDiff::from_lines(&text, changed)
            .unified_diff()
            .context_radius(2)
            .header(&name, &name)
            .to_string()
    });
    let exit = match summary.outcome {
        Outcome::Tripped => Exit::Tripped,
        _ if results.is_proved() && report.is_some() && offer.is_some() == changed.is_some() => {
            Exit::Passed
        }
        _ => Exit::Failed,
    };
    let found = Found {
        rig: &rig,
        results: &results,
        summary: &summary,
        difference,
        by_hand,
        offer,
        report,
    };
    let _ = if json { print_json(&found.document()) } else { print(&found.text(path)) };
    Ok(exit)
}

/// The results without the calibrations of channels in a lab's sheet, which is not ours to rewrite,
/// and those in words. `text` is the rig file's.
fn apart_from_sheets(
    path: &Path,
    text: &str,
    rig: &Rig,
    results: &Results,
) -> (Results, Vec<String>) {
    let document = profiles::document::Document::parse(path, text);
    let own = document.map_or(0, |document| document.root().key("channel").tables().len());
    let mut results = results.clone();
    let in_sheets = results.calibrations.extract_if(.., |(new, _)| new.channel >= own);
    let by_hand = in_sheets.map(|(new, _)| {
        let channel = &rig.facility.channels[new.channel];
        let unit = channel.dimension.symbol().unwrap_or_default();
        format!(
            "Enter in the sheet for {:?}, and not for channels that are like it: gain {:.5e} {unit}, offset {:.5e} {unit}.",
            channel.name, new.gain, new.offset
        )
    });
    let by_hand = by_hand.collect();
    (results, by_hand)
}

/// Writes `rig.ENDING` in the rig file's folder, or `rig.2.ENDING` and so on: nothing is overwritten.
fn write_beside(rig: &Path, ending: &str, text: &str) -> miette::Result<PathBuf> {
    use std::io::{ErrorKind, Write};
    let numbered = (2..).map(|number| rig.with_extension(format!("{number}.{ending}")));
    for path in [rig.with_extension(ending)].into_iter().chain(numbered) {
        let written =
            std::fs::File::create_new(&path).and_then(|mut file| file.write_all(text.as_bytes()));
        if written.as_ref().is_err_and(|error| error.kind() == ErrorKind::AlreadyExists) {
            continue;
        }
        let context = || format!("{} cannot be written", path.display());
        return written.into_diagnostic().wrap_err_with(context).map(|()| path.clone());
    }
    miette::bail!("no name is left beside {}", rig.display())
}

struct Found<'a> {
    rig: &'a Rig,
    results: &'a Results,
    summary: &'a Summary,
    difference: Option<String>,
    /// What a person must enter in a sheet.
    by_hand: Vec<String>,
    offer: Option<PathBuf>,
    report: Option<PathBuf>,
}

impl Found<'_> {
    fn words(&self) -> Words<'_> {
        Words(Some(&self.rig.facility))
    }

    fn seen(&self, item: &Item) -> Option<String> {
        item.made.as_ref().map(|made| self.words().verdict(made.0))
    }

    fn outcome(&self) -> Outcome {
        match self.summary.outcome {
            Outcome::Tripped => Outcome::Tripped,
            _ if self.results.is_proved() => Outcome::Completed,
            _ if self.results.checks.iter().any(|it| it.passed() == Some(false)) => Outcome::Failed,
            _ => Outcome::Stopped,
        }
    }

    fn document(&self) -> serde_json::Value {
        let (words, results) = (self.words(), self.results);
        let check = |it: &Item| json!({ "check": words.check(it.check), "passed": it.passed(), "seen": self.seen(it) });
        let calibrations = results.calibrations.iter().map(|(it, _)| {
            json!({ "channel": words.channel(it.channel), "gain": it.gain, "offset": it.offset })
        });
        let name = |path: &Option<PathBuf>| path.as_ref().map(|path| path.display().to_string());
        json!({
            "outcome": self.outcome(),
            "loaded": self.summary.loaded,
            "trips": self.summary.trips,
            "checks": Vec::from_iter(results.checks.iter().map(check)),
            "reversed": Vec::from_iter(results.reversed.iter().map(|&it| words.actuator(it))),
            "calibrations": Vec::from_iter(calibrations),
            "rig_file": name(&self.offer),
            "report": name(&self.report),
            "digest": self.summary.digest,
        })
    }

    fn text(&self, rig: &Path) -> String {
        let simulated = if self.summary.simulated { " (simulated)" } else { "" };
        let mut lines = vec![format!("{}{simulated}: {}\n", self.summary.campaign, self.outcome())];
        lines.extend(self.results.checks.iter().map(|item| {
            let result =
                item.passed().map_or("not made", |passed| if passed { "proved" } else { "FAILED" });
            let seen = self.seen(item).map(|seen| format!(": {seen}")).unwrap_or_default();
            format!("  {result:9}{}{seen}", self.words().check(item.check))
        }));
        let latched = self.summary.trips.iter().find(|past| past.latched);
        lines.extend(latched.map(|past| format!("\nA trip is latched: {}", past.trip)));
        lines.extend(self.summary.loaded.then(|| "\nTHE RIG MAY STILL CARRY LOAD.".to_owned()));
        lines.push(match &self.difference {
            Some(difference) => format!("\n{}", difference.replace('\r', "")),
            None => "\nNothing was found that would change the rig file.".to_owned(),
        });
        lines.extend(self.by_hand.iter().cloned());
        if self.summary.simulated && (self.offer.is_some() || !self.by_hand.is_empty()) {
            lines.push("These figures are the twin's, and say nothing of a real rig.".to_owned());
        }
        let take = |offer: &PathBuf| {
            format!("To take these changes, move {} to {}.", offer.display(), rig.display())
        };
        lines.extend(self.offer.iter().map(take));
        lines.extend(
            self.report.iter().map(|report| format!("The report is {}.", report.display())),
        );
        lines.join("\n")
    }
}

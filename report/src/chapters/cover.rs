//! The first page, which answers QA's questions and takes the signatures.

use super::scope;
use crate::evidence::Evidence;
use crate::findings::{Findings, Status};
use crate::input::ReportInput;
use crate::page::{Cell, Chapter, Place, Tone, row};
use crate::words::{count, duration, listed, sentence, utc};
use records::dated;
use records::{Outcome, TestKind, Verification};

/// So many open deviations are printed here, and so many findings. The rest are counted.
const MAX_LINES: usize = 12;

/// A longer name is cut here, and given whole in its chapter.
const LONGEST_NAME: usize = 100;
/// The same for a deviation, which begins with its subject and its "Not met".
const LONGEST_DEVIATION: usize = 400;

pub(super) fn chapter(input: &ReportInput, findings: &Findings) -> Chapter {
    let mut cover = Chapter::new(Place::Cover, short(&input.plan.name));
    if let Some(evidence) = input.evidence {
        warn_if_altered(&mut cover, &evidence.verification);
        let (tone, text) = outcome(evidence, findings);
        match input.is_tampered() {
            true => cover.notice(Tone::Bad, format!("NOT VERIFIED. The record says: {text}")),
            false => cover.notice(tone, text),
        }
        for_review(&mut cover, evidence);
        if evidence.verification.quick {
            cover.notice(Tone::Doubt, unread(evidence));
        }
    }
    cover.facts(facts(input, findings));
    scope::add(&mut cover, input);
    if !findings.limits.is_empty() {
        cover.heading("What was not tested, and other limits");
    }
    cover.list(findings.limits.iter().map(|limit| {
        Cell::from(&limit.text).linked(limit.place).toned(if limit.grave {
            Tone::Bad
        } else {
            Tone::Plain
        })
    }));
    deviations(&mut cover, findings);
    cover.signatures([
        "Test engineer",
        "Quality assurance",
        if input.evidence.is_some() { "Released by" } else { "Client" },
    ]);
    cover
}

/// Which samples a quick report did not read again.
fn unread(evidence: &Evidence) -> String {
    let fatigue = evidence.summary.tests.iter().filter(|test| test.kind == TestKind::Fatigue);
    let spans = fatigue.filter_map(|test| {
        let [from_s, to_s] = test.span_s?;
        Some(format!(
            "{} ({from_s:.0} s to {to_s:.0} s, {:.0} cycles)",
            short(&test.id),
            test.cycles
        ))
    });
    let spans: Vec<_> = spans.collect();
    let tests =
        if spans.is_empty() { String::new() } else { format!("of {}, nor those ", listed(spans)) };
    format!(
        "QUICK REPORT. It did not read again the samples {tests}between tests. Of other tests it read \
         only what it plots. All figures are as logged."
    )
}

fn for_review(cover: &mut Chapter, evidence: &Evidence) {
    let findings = evidence.findings();
    let more = findings.len().saturating_sub(MAX_LINES / 2);
    let more = (more > 0).then(|| format!("And {}: see", count(more, "more finding")));
    let lines = findings.iter().take(MAX_LINES / 2).map(|finding| Cell::from(sentence(finding)));
    let lines = lines.chain(more.map(|more| Cell::from(more).linked(Place::Blade)));
    cover.list(lines.map(|line| line.toned(Tone::Strong)));
}

fn deviations(cover: &mut Chapter, findings: &Findings) {
    let open: Vec<String> = findings.open().map(ToString::to_string).collect();
    let number = if open.is_empty() { "none".to_owned() } else { open.len().to_string() };
    cover.heading(format!("Open deviations: {number}"));
    let mut lines: Vec<Cell> =
        open.iter().take(MAX_LINES).map(|line| cut(line, LONGEST_DEVIATION).into()).collect();
    if findings.deviations.len() > lines.len() {
        let more = match open.len() - lines.len() {
            0 => String::new(),
            more => format!("{more} more are open. "),
        };
        let text = format!("{more}The whole list, with any that ended or concern guidance, is in");
        lines.push(Cell::from(text).toned(Tone::Faint).linked(Place::Deviations));
    }
    cover.list(lines);
}

pub(super) fn warn_if_altered(cover: &mut Chapter, verification: &Verification) {
    let Some(first) = verification.mismatches.first() else { return };
    cover.notice(
        Tone::Bad,
        format!(
            "THE RECORD DOES NOT VERIFY. It was tampered with or damaged, and nothing in this \
             report may be relied on. Mismatch 1 of {}: {}",
            verification.mismatches.len(),
            short(&first.to_string())
        ),
    );
}

fn facts(input: &ReportInput, findings: &Findings) -> Vec<Vec<Cell>> {
    let stated = &input.plan.particulars;
    let brief = |text: &Option<String>| Cell::stated(text.as_deref().map(short).as_ref());
    let number = |status| {
        findings.checks.iter().filter(|check| check.status == status && !check.guidance).count()
    };
    let statuses = [
        (Status::Met, "met"),
        (Status::NotMet, "not met"),
        (Status::NotYet, "not met yet"),
        (Status::Judgement, "for a person to judge"),
    ];
    let present = statuses.into_iter().filter(|&(status, _)| number(status) > 0);
    let rules = listed(present.map(|(status, name)| format!("{} {name}", number(status))));
    let mut facts = vec![
        row!["Blade type", brief(&stated.blade_type)],
        row!["Blade serial number", brief(&stated.blade_serial)],
        row!["Standard", input.plan.standard.title()],
        row!["Laboratory", brief(&stated.laboratory)],
        row!["Client", brief(&stated.client)],
    ];
    match input.evidence {
        Some(evidence) => facts.extend([
            row!["Recorded", period(evidence)],
            row![
                "Record",
                match input.is_tampered() {
                    true => "It does not verify.",
                    false if evidence.verification.quick => "Not verified. Its logbook is sound, and no file is missing.",
                    false => "The record verifies: it is as it was written. That is no approval of the blade.",
                }
            ],
            row!["Digest", Cell::stated(evidence.verification.digest.as_ref()).toned(Tone::Code)],
        ]),
        None => facts.push(row![
            "Duration",
            duration(input.plan.tests.iter().map(|test| test.duration_s).sum())
        ]),
    }
    facts.push(row!["Requirements", Cell::from(rules).linked(Place::Conformity)]);
    facts
}

pub(super) fn period(evidence: &Evidence) -> String {
    let times = || evidence.entries.iter().filter(dated(evidence.entries)).map(|entry| entry.utc);
    let ends = times().min().zip(times().max());
    let period = ends.map(|(first, last)| format!("{} to {} UTC", utc(first), utc(last)));
    period.unwrap_or_else(|| "Not known: the clock was wrong".to_owned())
}

/// Only a result with no limit and no open deviation is green.
fn outcome(evidence: &Evidence, findings: &Findings) -> (Tone, String) {
    let summary = &evidence.summary;
    let left = count(summary.tests.iter().filter(|test| !test.ended).count(), "test");
    let (limits, open) = (findings.limits.len(), findings.open().count());
    let reservations =
        format!("{} and {}, listed below", count(limits, "limit"), count(open, "open deviation"));
    let (tone, mut text) = match summary.outcome {
        Outcome::Completed if !evidence.findings().is_empty() => (
            Tone::Bad,
            "Completed by the first rules, which judged this record. By the present ones it would not be:".to_owned(),
        ),
        Outcome::Completed if !evidence.easings.is_empty() => {
            (Tone::Bad, format!("Completed as AMENDED: the campaign was eased after it began. It has {reservations}."))
        }
        Outcome::Completed if limits + open > 0 => {
            (Tone::Doubt, format!("Completed: each test reached its target, with {reservations}."))
        }
        Outcome::Completed => (Tone::Good, "Completed: every test passed.".to_owned()),
        Outcome::Review if !evidence.easings.is_empty() => (
            Tone::Bad,
            "FOR REVIEW, and AMENDED: the campaign was eased after it began. The blade has not passed until a person has judged that, and this:".to_owned(),
        ),
        Outcome::Review => (
            Tone::Bad,
            "FOR REVIEW. The tests reached their targets, but the blade has not passed until a person has judged this:".to_owned(),
        ),
        Outcome::Failed if summary.tests.iter().all(|test| test.passed) => {
            (Tone::Bad, "Failed: an inspection found catastrophic damage.".to_owned())
        }
        Outcome::Failed => (Tone::Bad, "Failed: a test did not pass.".to_owned()),
        Outcome::Tripped => (Tone::Bad, format!("Tripped, with {left} left.")),
        Outcome::Stopped if evidence.verification.running => {
            (Tone::Doubt, format!("Still running, with {left} left."))
        }
        Outcome::Stopped if evidence.is_open() => {
            (Tone::Doubt, format!("Cut short, or copied while it ran, with {left} left."))
        }
        Outcome::Stopped => (Tone::Doubt, format!("Stopped, with {left} left.")),
    };
    if summary.loaded {
        text += " The blade may still carry load.";
    }
    (tone, text)
}

fn short(text: &str) -> String {
    cut(text, LONGEST_NAME)
}

fn cut(text: &str, letters: usize) -> String {
    let line = text.split_whitespace().collect::<Vec<_>>().join(" ");
    match line.char_indices().nth(letters) {
        // Half a number would read as another number.
        Some((end, _)) => {
            format!("{}…", line[..end].rsplit_once(' ').map_or(&line[..end], |(words, _)| words))
        }
        None => line,
    }
}

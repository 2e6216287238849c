//! The first page, which answers QA's questions and takes the signatures.

use super::evaluation::uncertain_margins;
use crate::report::case::{Case, Trial};
use crate::report::evidence::Evidence;
use crate::report::findings::{Findings, Status};
use crate::report::page::{Cell, Chapter, Place, Tone, row};
use crate::report::words::{count, duration, listed, utc};
use crate::{Outcome, Verification};

/// The lines that the page has for tests and deviations together.
const LINES: usize = 19;

/// Longer lines are cut here, and given whole in their chapter.
const LONGEST_LINE: usize = 104;

pub(super) fn chapter(case: &Case, findings: &Findings) -> Chapter {
    let mut cover = Chapter::new(Place::Cover, short(&case.plan.name));
    if let Some(evidence) = case.evidence {
        verification(&mut cover, &evidence.verification);
    }
    cover.facts(facts(case, findings));
    let heads =
        ["Test", "Kind", if case.evidence.is_some() { "Verdict" } else { "Predicted duration" }];
    let line = |trial: Trial| {
        let last = case
            .evidence
            .map_or_else(|| duration(trial.test.duration_s).into(), |_| trial.verdict());
        row![Cell::from(&trial.test.id).linked(trial.place()), trial.kind.name(), last]
    };
    cover.table("", heads, case.trials().map(line));

    let open: Vec<_> = findings.open().collect();
    cover.heading(format!(
        "Open deviations: {}",
        if open.is_empty() { "none".to_owned() } else { open.len().to_string() }
    ));
    let room = LINES.saturating_sub(case.plan.tests.len()).max(2);
    let mut lines: Vec<Cell> =
        open.iter().take(room).map(|open| short(&open.to_string()).into()).collect();
    let (more, others) = (open.len().saturating_sub(room), findings.deviations.len() - open.len());
    if !findings.deviations.is_empty() {
        let more = if more > 0 { format!("{more} more are open. ") } else { String::new() };
        let text = format!("{more}{others} others have ended or concern guidance. All are in");
        lines.push(Cell::from(text).toned(Tone::Faint).linked(Place::Deviations));
    }
    cover.list(lines);
    cover.signatures([
        "Test engineer",
        "Quality assurance",
        if case.evidence.is_some() { "Released by" } else { "Client" },
    ]);
    cover
}

pub(super) fn verification(cover: &mut Chapter, verification: &Verification) {
    match verification.mismatches.first() {
        None => cover.notice(
            Tone::Good,
            "The record verifies: its files match their hashes, and its figures follow from its samples.",
        ),
        Some(first) => cover.notice(
            Tone::Bad,
            format!(
                "THE RECORD DOES NOT VERIFY. It was tampered with or damaged, and nothing in this \
                 report may be relied on. Mismatch 1 of {}: {}",
                verification.mismatches.len(),
                short(&first.to_string())
            ),
        ),
    }
}

fn facts(case: &Case, findings: &Findings) -> Vec<Vec<Cell>> {
    let stated = &case.plan.particulars;
    let brief = |text: &Option<String>| Cell::stated(text.as_deref().map(short).as_ref());
    let number = |status| {
        findings.checks.iter().filter(|check| check.status == status && !check.guidance).count()
    };
    let rules = format!(
        "{} met, {} not met, {} for a person to judge",
        number(Status::Met),
        number(Status::NotMet) + number(Status::NotYet),
        number(Status::Judgement)
    );
    let mut facts = vec![
        row!["Blade type", brief(&stated.blade_type)],
        row!["Blade serial number", brief(&stated.blade_serial)],
        row!["Standard", case.plan.standard.title()],
        row!["Laboratory", brief(&stated.laboratory)],
        row!["Client", brief(&stated.client)],
    ];
    match case.evidence {
        Some(evidence) => facts.extend([
            row!["Recorded", period(evidence)],
            row!["Campaign", outcome(case, evidence)],
            row!["Digest", Cell::stated(evidence.verification.digest.as_ref()).toned(Tone::Code)],
        ]),
        None => facts.push(row![
            "Duration",
            duration(case.plan.tests.iter().map(|test| test.duration_s).sum())
        ]),
    }
    facts.push(row!["Requirements", Cell::from(rules).linked(Place::Conformity)]);
    let uncertain: Vec<_> = uncertain_margins(case).map(|(trial, _)| &trial.test.id).collect();
    if !uncertain.is_empty() {
        let text = short(&format!("Smaller than their uncertainty in {}", listed(uncertain)));
        facts.push(row!["Margins", Cell::from(text).toned(Tone::Doubt).linked(Place::Evaluation)]);
    }
    facts
}

pub(super) fn period(evidence: &Evidence) -> String {
    let times = || evidence.entries.iter().map(|entry| entry.utc);
    let ends = times().min().zip(times().max());
    ends.map_or_else(String::new, |(first, last)| format!("{} to {} UTC", utc(first), utc(last)))
}

fn outcome(case: &Case, evidence: &Evidence) -> Cell {
    let summary = &evidence.summary;
    let left = count(summary.tests.iter().filter(|test| !test.ended).count(), "test");
    let (tone, mut text) = match summary.outcome {
        Outcome::Completed => (Tone::Good, "Completed: every test passed.".to_owned()),
        Outcome::Failed => (Tone::Bad, "Failed: a test did not pass.".to_owned()),
        Outcome::Tripped => (Tone::Bad, format!("Tripped, with {left} left.")),
        Outcome::Stopped if evidence.is_open() => {
            (Tone::Doubt, format!("Still running or cut short, with {left} left."))
        }
        Outcome::Stopped => (Tone::Doubt, format!("Stopped, with {left} left.")),
    };
    if summary.loaded {
        text += " The blade may still carry load.";
    }
    if summary.simulated {
        text += " It was simulated on the twin.";
    }
    match case.is_tampered() {
        true => Cell::from(format!("NOT VERIFIED. The record says: {text}")).toned(Tone::Bad),
        false => Cell::from(text).toned(tone),
    }
}

fn short(text: &str) -> String {
    let line = text.split_whitespace().collect::<Vec<_>>().join(" ");
    match line.char_indices().nth(LONGEST_LINE) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line,
    }
}

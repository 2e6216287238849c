//! The first page, which answers QA's questions and takes the signatures.

use super::evaluation::uncertain_margins;
use crate::report::case::{Case, Trial};
use crate::report::evidence::Evidence;
use crate::report::findings::{Findings, Status};
use crate::report::page::{Cell, Chapter, Place, Tone, row};
use crate::report::words::{count, duration, listed, utc};
use crate::{Outcome, Verification};

/// The lines that the page has for tests and deviations together.
const LINES: usize = 21;

/// Longer lines are cut here, and given whole in their chapter.
const LONGEST_LINE: usize = 100;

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

    deviations(&mut cover, findings, LINES.saturating_sub(case.plan.tests.len()).max(2));
    cover.signatures([
        "Test engineer",
        "Quality assurance",
        if case.evidence.is_some() { "Released by" } else { "Client" },
    ]);
    cover
}

/// As many open deviations as fit into `room` lines: two lines each if there is room, else one.
fn deviations(cover: &mut Chapter, findings: &Findings, room: usize) {
    let open: Vec<String> = findings.open().map(ToString::to_string).collect();
    let number = if open.is_empty() { "none".to_owned() } else { open.len().to_string() };
    cover.heading(format!("Open deviations: {number}"));
    let letters = LONGEST_LINE * if 2 * open.len() <= room { 2 } else { 1 };
    let mut lines: Vec<Cell> =
        open.iter().take(room).map(|line| cut(line, letters).into()).collect();
    let listed = lines.len();
    if !findings.deviations.is_empty() {
        let more = if open.len() > listed {
            format!("{} more are open. ", open.len() - listed)
        } else {
            String::new()
        };
        let text = format!("{more}The whole list, with any that ended or concern guidance, is in");
        lines.push(Cell::from(text).toned(Tone::Faint).linked(Place::Deviations));
    }
    cover.list(lines);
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
    let uncertain = uncertain_margins(case).count();
    if uncertain > 0 {
        let text = format!("Smaller than their uncertainty in {}", count(uncertain, "test"));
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
        Outcome::Failed if summary.tests.iter().all(|test| test.passed) => {
            (Tone::Bad, "Failed: an inspection found catastrophic damage.".to_owned())
        }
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
    cut(text, LONGEST_LINE)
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

//! The chapters about the campaign as a whole.

use super::cover::period;
use crate::evidence::Evidence;
use crate::findings::{self, Check, Deviation, Findings, Standing, Status};
use crate::input::ReportInput;
use crate::page::{Cell, Chapter, Place, Tone, row};
use crate::words::{duration, listed};
use records::Fact;

pub(super) const MAX_MISMATCHES: usize = 100;

pub(super) fn particulars(input: &ReportInput, findings: &Findings) -> Chapter {
    let mut chapter = Chapter::new(Place::Particulars, "Particulars");
    let mut facts =
        vec![row!["Campaign", &input.plan.name], row!["Rig", &input.plan.facility.name]];
    facts.extend(findings::particulars(input).map(|(name, text)| row![name, Cell::stated(text)]));
    if let Some(evidence) = input.evidence {
        let mut people: Vec<_> = evidence.entries.iter().map(|entry| entry.who.as_str()).collect();
        people.sort_unstable();
        people.dedup();
        facts.extend([
            row!["Recorded", period(evidence)],
            row!["Names in the logbook", people.join(", ")],
        ]);
    }
    facts.push(row![
        "Order of the tests",
        input.plan.tests.iter().map(|test| test.id.as_str()).collect::<Vec<_>>().join(", ")
    ]);
    chapter.facts(facts);
    if !findings.missing.is_empty() {
        chapter.heading("Missing");
        chapter.text(
            "The standard asks for these, and neither the input files nor the logbook give them.",
        );
        chapter.list(&findings.missing);
    }
    chapter
}

pub(super) fn conformity(input: &ReportInput, findings: &Findings) -> Chapter {
    let mut chapter = Chapter::new(Place::Conformity, "Conformity");
    let stage = if input.evidence.is_some() { "as it was run" } else { "as it is planned" };
    chapter.text(format!(
        "The campaign {stage}, against {}. This is a check of rules, not a certificate.",
        input.plan.standard.title()
    ));
    if input.is_tampered() {
        chapter
            .notice(Tone::Bad, "The record does not verify, so it is evidence for none of these.");
    }
    let line = |check: &Check| {
        let (status, tone) = match check.status {
            Status::Met => ("Met", Tone::Good),
            Status::NotMet => ("Not met", if check.guidance { Tone::Doubt } else { Tone::Bad }),
            Status::NotYet => ("Not met yet", Tone::Doubt),
            Status::Judgement => ("Needs judgement", Tone::Doubt),
        };
        let rule =
            format!("{}{}", if check.guidance { "Guidance: " } else { "" }, check.requirement);
        row![
            &check.clause,
            rule,
            Cell::from(status).toned(tone),
            Cell::from(&check.evidence).linked(check.place)
        ]
    };
    chapter.table(
        "The standard's rules.",
        ["Clause", "Rule", "Status", "Evidence"],
        findings.checks.iter().map(line),
    );
    chapter
}

pub(super) fn deviations(input: &ReportInput, findings: &Findings) -> Chapter {
    let mut chapter = Chapter::new(Place::Deviations, "Deviations");
    chapter.text(match (findings.deviations.is_empty(), input.evidence) {
        (true, _) => "There are none.",
        (false, None) => "Approving this plan accepts these.",
        (false, Some(_)) => {
            "These were found in the plan and the logbook. One is open until the record shows that \
             it ended, as a trip does with its reset. Whoever signs the report accepts them all."
        }
    });
    let line = |(index, deviation): (usize, &Deviation)| {
        let standing = match deviation.standing {
            Standing::Open => Cell::from("Open").toned(Tone::Bad),
            Standing::Ended => Cell::from("Ended"),
            Standing::Guidance => Cell::from("Guidance"),
        };
        let detail = Cell::from(&deviation.detail).linked(deviation.place);
        row![Cell::number((index + 1).to_string()), standing, &deviation.subject, detail]
    };
    chapter.table(
        "Deviations.",
        ["No.", "Standing", "Subject", "What happened"],
        findings.deviations.iter().enumerate().map(line),
    );
    if !input.plan.warnings.is_empty() {
        chapter.heading("The planner's warnings");
        chapter.list(&input.plan.warnings);
    }
    chapter
}

pub(super) fn references(input: &ReportInput) -> Chapter {
    let title = if input.evidence.is_some() { "The record and references" } else { "References" };
    let mut chapter = Chapter::new(Place::References, title);
    if let Some(evidence) = input.evidence {
        record(&mut chapter, evidence);
        chapter.heading("References");
    }
    let own = [
        input.plan.standard.title(),
        "JCGM 100:2008, Guide to the expression of uncertainty in measurement",
    ];
    let stated = input.plan.particulars.references.iter().map(String::as_str);
    chapter.list(own.into_iter().chain(stated.filter(|reference| !own.contains(reference))));
    chapter.text(format!("Made by bladerig {}.", env!("CARGO_PKG_VERSION")));
    chapter
}

fn record(chapter: &mut Chapter, evidence: &Evidence) {
    let (found, coverage) = (&evidence.verification, &evidence.summary.coverage);
    let mut programs: Vec<String> = (evidence.entries.iter())
        .filter_map(|entry| match &entry.fact {
            Fact::Opened { version, host, .. } => Some(format!("bladerig {version} on {host}")),
            _ => None,
        })
        .collect();
    let runs = programs.len();
    programs.dedup();
    let source = match found.summary {
        Some(_) => "Recomputed from the samples",
        None if found.quick => "As logged, because this is a quick report",
        None => "As logged, because the samples could not all be read",
    };
    chapter.facts(vec![
        row!["Digest", Cell::stated(found.digest.as_ref()).toned(Tone::Code)],
        row![
            "Checked",
            format!(
                "{} logbook entries, {} files, {} samples",
                found.entries, found.files, found.samples
            )
        ],
        row!["Figures", source],
        row![
            "Samples",
            format!("{} rows over {}", coverage.rows, duration(coverage.until_s.unwrap_or(0.0)))
        ],
        row!["Gaps", format!("{}, of {} ticks in all", coverage.gaps, coverage.missed_ticks)],
        row!["Runs", format!("{runs}, by {}", listed(programs))],
    ]);
    chapter.text("To check this report, run \"bladerig verify\" on the record and compare the digest and the figures.");
    let mismatches = found.mismatches.iter().take(MAX_MISMATCHES);
    chapter.list(mismatches.map(|mismatch| Cell::from(mismatch.to_string()).toned(Tone::Bad)));
    chapter.list(&found.notes);
    let inputs = evidence.entries.iter().filter(|entry| matches!(entry.fact, Fact::Inputs { .. }));
    let line = |file: &records::Filed| row![&file.path, Cell::from(&file.sha256).toned(Tone::Code)];
    chapter.table(
        "The input files in the record.",
        ["File", "SHA-256"],
        inputs.flat_map(|entry| entry.fact.files()).map(line),
    );
}

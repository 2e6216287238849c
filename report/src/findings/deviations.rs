//! Deviations, found in the plan and the logbook without anybody having to declare them.

use std::fmt::{self, Display, Formatter};

use profiles::plan::Section;

use super::{Check, Status};
use crate::evidence::Evidence;
use crate::input::ReportInput;
use crate::page::Place;
use crate::words::{count, duration, listed, metres, percent, utc};
use records::WRONG_CLOCK;
use records::{Entry, Event, Fact, Finding, Properties, TestKind, Trip};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Standing {
    /// Nothing in the record settles it.
    Open,
    /// The record shows that it ended, as a trip does with its reset.
    Ended,
    /// The standard only advises otherwise.
    Guidance,
}

#[derive(Clone, Debug)]
pub(crate) struct Deviation {
    pub(crate) standing: Standing,
    pub(crate) subject: String,
    pub(crate) detail: String,
    pub(crate) place: Place,
}

impl Display for Deviation {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {}", self.subject, self.detail)
    }
}

fn deviation(open: bool, subject: &str, detail: String, place: Place) -> Deviation {
    let standing = if open { Standing::Open } else { Standing::Ended };
    Deviation { standing, subject: subject.to_owned(), detail, place }
}

pub(super) fn find(input: &ReportInput, checks: &[Check]) -> Vec<Deviation> {
    let mut found = Vec::new();
    if let Some(evidence) = input.evidence {
        let altered = evidence.verification.mismatches.first();
        found.extend(
            altered.map(|first| {
                deviation(true, "Altered record", first.to_string(), Place::References)
            }),
        );
        found.extend(evidence.entries.iter().filter_map(|entry| logged(input, evidence, entry)));
        let doubt =
            |(entry, _): (&Entry, _)| deviation(true, "Sensor", told(input, entry), Place::Logbook);
        found.extend(doubted_sensors(evidence).into_iter().map(doubt));
        found.extend(gaps(evidence));
        found.extend(properties(input));
    }
    let mut expired = expired(input);
    expired.sort_by(|a, b| a.1.cmp(&b.1));
    for alike in expired.chunk_by(|a, b| a.1 == b.1) {
        let detail = format!("{} {}", listed(alike.iter().map(|(name, _)| name)), alike[0].1);
        found.push(deviation(true, "Expired calibration", detail, Place::Instruments));
    }
    found.extend(checks.iter().filter(|check| check.status == Status::NotMet).map(|check| {
        Deviation {
            standing: if check.guidance { Standing::Guidance } else { Standing::Open },
            subject: format!("Clause {}", check.clause.replace("as ", "")),
            detail: format!("Not met: {}. The rule: {}", check.evidence, check.requirement),
            place: check.place,
        }
    }));
    // The cover has room for the first few, so an altered record and broken rules lead.
    let leads =
        |it: &Deviation| ["Altered", "Clause"].iter().any(|lead| it.subject.starts_with(lead));
    found.sort_by_key(|deviation| (deviation.standing, !leads(deviation)));
    found
}

/// Each channel that was used outside the dates of its calibration, and how.
pub(super) fn expired(input: &ReportInput) -> Vec<(String, String)> {
    let mut expired = Vec::new();
    for (channels, [first, last]) in input.evidence.into_iter().flat_map(Evidence::eras) {
        for (name, instrument) in
            channels.iter().filter_map(|at| Some((&at.name, at.instrument.as_ref()?)))
        {
            // Days here are those of UTC, and a lab's own may be one ahead.
            let dated_later = first.tomorrow().is_ok_and(|next| instrument.calibrated > next);
            if instrument.due < last {
                expired.push((
                    name.clone(),
                    format!("fell due on {}, and was in use on {last}", instrument.due),
                ));
            } else if dated_later {
                let how = format!(
                    "was in use on {first}, before its calibration of {}",
                    instrument.calibrated
                );
                expired.push((name.clone(), how));
            }
        }
    }
    expired
}

fn logged(input: &ReportInput, evidence: &Evidence, entry: &Entry) -> Option<Deviation> {
    let followed_by = |ends: &dyn Fn(&Event) -> bool| {
        evidence.events().any(|(later, event)| later.number > entry.number && ends(event))
    };
    let (open, subject, place) = match &entry.fact {
        Fact::Inputs { amendment: Some(_), .. } => (true, "Amendment", Place::Amendments),
        Fact::Recovered { lost_rows, .. } => (*lost_rows > 0, "Crash", Place::Logbook),
        Fact::Event(Event::Warning(warning)) if warning.cause == WRONG_CLOCK => {
            (true, "Clock", Place::Logbook)
        }
        Fact::Event(Event::Trip(_)) => {
            (!followed_by(&|event| *event == Event::Reset), "Trip", Place::Trips)
        }
        Fact::Event(Event::Bypass { channel, active: true, .. }) => {
            let lifts = |event: &Event| matches!(event, Event::Bypass { channel: same, active: false, .. } if same == channel);
            (!followed_by(&lifts), "Bypass", Place::Logbook)
        }
        Fact::Event(Event::Trim { share }) if *share != 1.0 => (false, "Trim", Place::Logbook),
        Fact::Event(Event::Inspection { finding, .. }) => {
            let repairs = |event: &Event| {
                matches!(event, Event::Inspection { finding: Finding::Repaired, .. })
            };
            match finding {
                Finding::Sound => return None,
                Finding::Repaired => (true, "Repair", Place::Logbook),
                Finding::Superficial => (!followed_by(&repairs), "Damage", Place::Logbook),
                Finding::Permanent | Finding::Catastrophic => (true, "Damage", Place::Logbook),
            }
        }
        _ => return None,
    };
    Some(deviation(open, subject, told(input, entry), place))
}

fn told(input: &ReportInput, entry: &Entry) -> String {
    let words = entry.fact.describe(input.plan);
    let words = words.trim_start_matches("Trip: ").trim_start_matches("Warning: ");
    format!("{words} (entry {}, {} UTC)", entry.number, utc(entry.utc))
}

/// Each channel that failed a health check, with the entry of its first failure.
pub(super) fn doubted_sensors<'a>(evidence: &'a Evidence) -> Vec<(&'a Entry, &'a str)> {
    let mut doubted: Vec<(&Entry, &str)> = Vec::new();
    for (entry, event) in evidence.events() {
        if let Event::Warning(Trip { cause, subject, .. }) = event
            && cause.starts_with("sensor_")
            && doubted.iter().all(|(_, channel)| channel != subject)
        {
            doubted.push((entry, subject));
        }
    }
    doubted
}

/// Why a person must look at a damage map that has reached its target.
pub(super) fn doubts_of_damage(input: &ReportInput, evidence: &Evidence) -> Option<String> {
    let gauges = input.plan.sections.iter().flat_map(|section| &section.gauges);
    let names: Vec<_> =
        gauges.map(|gauge| &*input.plan.facility.channels[gauge.channel].name).collect();
    let doubted = doubted_sensors(evidence).into_iter().map(|(_, channel)| channel);
    let doubted = listed(doubted.filter(|channel| names.contains(channel)));
    if !doubted.is_empty() {
        return Some(format!(
            "{doubted} failed a health check, and spikes or noise count as damage"
        ));
    }
    if evidence.has_lowered_targets() {
        return Some("an amendment has eased the campaign".to_owned());
    }
    let is_excused = |&(index, section): &(usize, &Section)| {
        section.points.iter().any(|point| point.target.is_some())
            && input
                .of_kind(TestKind::Fatigue)
                .all(|reported| reported.test.rigging.disturbed[index])
    };
    let excused = input.plan.sections.iter().enumerate().filter(is_excused);
    let excused = listed(excused.map(|(_, section)| metres(section.span)));
    (!excused.is_empty()).then(|| format!("a saddle kept {excused} from being tested"))
}

/// What the property tests remark on: a departure from the design, or a loss since an earlier test.
fn properties(input: &ReportInput) -> Vec<Deviation> {
    let mut found = Vec::new();
    for reported in input.reported_tests().filter(|reported| reported.kind != TestKind::Calibration)
    {
        let properties = reported.result.and_then(|result| result.properties.as_ref());
        for remark in properties.map_or(&[][..], Properties::remarks) {
            found.push(deviation(
                true,
                "Property",
                format!("In {}: {remark}", reported.test.id),
                reported.place(),
            ));
        }
    }
    found
}

fn gaps(evidence: &Evidence) -> Vec<Deviation> {
    let (summary, mut gaps) = (&evidence.summary, Vec::new());
    if summary.coverage.gaps > 0 {
        let missed_s =
            summary.coverage.missed_ticks as f64 / evidence.record.plan().facility.rate_hz;
        let places = count(summary.coverage.gaps as usize, "place");
        let ticks = summary.coverage.missed_ticks;
        let detail =
            format!("{ticks} ticks ({}) were not recorded, in {places}", duration(missed_s));
        gaps.push(deviation(true, "Gaps", detail, Place::References));
    }
    for (index, test) in summary.tests.iter().enumerate() {
        let rows = test.duration_s * evidence.record.plan().facility.rate_hz;
        let most = test.sections.iter().map(|section| section.missing_rows).max().unwrap_or(0);
        let judged = matches!(test.kind, TestKind::Static | TestKind::Fatigue);
        if most > 0 && judged {
            let share = percent((most as f64 / rows).min(1.0));
            let detail =
                format!("a section's moment was not known in {most} rows ({share}) of {}", test.id);
            gaps.push(deviation(true, "Gaps", detail, Place::Test(index)));
        }
    }
    let failure = summary.storage_error.iter().chain(evidence.entries.iter().filter_map(|entry| {
        match &entry.fact {
            Fact::Closed { summary } => summary.storage_error.as_ref(),
            _ => None,
        }
    }));
    gaps.extend(
        failure
            .take(1)
            .map(|error| deviation(true, "Storage failed", error.clone(), Place::References)),
    );
    gaps
}

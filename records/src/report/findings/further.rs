//! The rules that the planner leaves to the report.

use profiles::plan::{GaugePlace, Standard};

use super::deviations::expired;
use super::instruments;
use super::rules::{Check, Shown, Status, unless_passed};
use crate::report::case::Case;
use crate::report::evidence::Evidence;
use crate::report::page::Place;
use crate::report::words::{count, listed};
use crate::{Event, Finding, TestKind};

pub(super) fn check(case: &Case, missing: &[String]) -> Vec<Check> {
    let mut checks = Vec::new();
    let mut add = |clause: &str, requirement: &str, place: Place, (status, evidence): Shown| {
        // The marine standard repeats the wind one's rules in its Annex A.
        let prefix = if case.plan.standard == Standard::Wind { "" } else { "as 61400-23 " };
        let guidance = clause.starts_with(char::is_alphabetic) || clause == "10.4.3";
        let (clause, requirement) = (format!("{prefix}{clause}"), requirement.to_owned());
        checks.push(Check { clause, requirement, guidance, status, evidence, place });
    };
    let met = |evidence: &str| (Status::Met, evidence.to_owned());
    let judge = |evidence: &str| (Status::Judgement, evidence.to_owned());
    let points = || case.plan.sections.iter().flat_map(|section| &section.points);

    add("4.4", "The axes of the moments are named", Place::Setup, met("rotor axes"));
    if let Some(first) = case.of_kind(TestKind::Static).next() {
        let shown = case.evidence.and_then(|_| unless_passed(case.of_kind(TestKind::Static)));
        let shown = shown.unwrap_or_else(|| met("in every static test"));
        add(
            "9.3",
            "Each section is at or above its target for the whole hold",
            first.place(),
            shown,
        );
        let corrected =
            met("tare, angles, levers, torsion and tangential forces are in every moment");
        add("10.1.6", "Loads are corrected for tare and deflection", first.place(), corrected);
    }
    add("10.1.2", "Calibrations are traceable and in date", Place::Instruments, calibrations(case));
    add(
        "10.1.3",
        "Each device has a stated uncertainty",
        Place::Uncertainty,
        met("the rig file states each"),
    );
    let gauges = case.plan.sections.iter().flat_map(|section| &section.gauges);
    let bolts = match gauges.filter(|gauge| gauge.place == Some(GaugePlace::Bolt)).count() {
        0 => judge("no bolt has a gauge"),
        bolts => judge(&format!("{} on bolts", count(bolts, "gauge"))),
    };
    add(
        "10.2.3",
        "Gauges on the two most loaded bolts, if bolts are part of the test",
        Place::Instruments,
        bolts,
    );
    if let Some(first) = case.of_kind(TestKind::Fatigue).next() {
        let recorded =
            met("every tick's cycle count, setpoints and commands, with each sensor's quality");
        add(
            "10.3",
            "Cycles and control signals are recorded, and sensors watched",
            first.place(),
            recorded,
        );
        add(
            "D.2",
            "rFSF is evaluated along the span and round each section",
            Place::Damage,
            met("see the map"),
        );
        let goodman = match points().all(|point| point.strength.is_some()) {
            true => met("linear Goodman, with the stated strengths"),
            false => judge("where no strength is stated, the mean is taken to do no damage"),
        };
        add("F.3", "The mean load is allowed for", Place::Damage, goodman);
    }
    if let Some(first) = case.of_kind(TestKind::Stiffness).next() {
        let shown = case.evidence.and_then(|_| unless_passed(case.of_kind(TestKind::Stiffness)));
        add(
            "10.4.3",
            "The stiffness distribution is measured",
            first.place(),
            shown.unwrap_or_else(|| met("by a pull")),
        );
    }
    if let Some(evidence) = case.evidence {
        add(
            "11.1",
            "Damage is classified, and repairs are recorded",
            Place::Logbook,
            findings(evidence),
        );
        let complete = match missing.len() {
            0 => met("nothing is missing"),
            items => (Status::NotMet, format!("missing: {}", count(items, "item"))),
        };
        add("12.2", "The report has all the listed contents", Place::Particulars, complete);
        let evaluated = judge("the figures are given; an engineer draws the conclusion");
        add(
            "12.3",
            "Load distribution, results and stiffness are evaluated",
            Place::Evaluation,
            evaluated,
        );
    }
    add(
        "B",
        "A cut tip is made up for by higher loads",
        Place::Particulars,
        judge("only the blade's description can tell"),
    );
    checks
}

fn calibrations(case: &Case) -> Shown {
    let (expired, untraced) =
        (expired(case), instruments(case, |instrument| instrument.certificate.is_none()));
    let tripped = case.evidence.into_iter().flat_map(|evidence| &evidence.summary.trips);
    let overloads: Vec<_> = tripped.filter(|past| past.trip.cause.contains("overload")).collect();
    if !expired.is_empty() {
        (Status::NotMet, format!("out of date: {}", listed(expired.iter().map(|(name, _)| name))))
    } else if !overloads.is_empty() {
        (
            Status::Judgement,
            "an overload tripped the rig, so a sensor may need calibrating again".to_owned(),
        )
    } else if !untraced.is_empty() {
        (Status::Judgement, format!("no calibration record is named for {}", listed(untraced)))
    } else if case.evidence.is_none() {
        (Status::Met, "each has its record; the report checks the dates".to_owned())
    } else {
        (Status::Met, "each has its record, and was in date".to_owned())
    }
}

fn findings(evidence: &Evidence) -> Shown {
    let found = evidence.events().filter_map(|(_, event)| match event {
        Event::Inspection { finding, .. } => Some(*finding),
        _ => None,
    });
    match found.fold((0, 0), |(all, other), finding| {
        (all + 1, other + usize::from(finding != Finding::Sound))
    }) {
        (0, _) => (Status::Judgement, "no inspection is logged".to_owned()),
        (_, 0) => (Status::Met, "no inspection found damage".to_owned()),
        (_, other) => {
            (Status::Judgement, format!("damage or repair in {}", count(other, "inspection")))
        }
    }
}

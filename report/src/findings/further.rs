//! The rules that the planner leaves to the report.

use profiles::plan::{GaugePlace, Standard};

use super::blade;
use super::deviations::{doubted_sensors, expired};
use super::instruments;
use super::rules::{Check, Shown, Status, least_in_map, unless_passed};
use crate::evidence::Evidence;
use crate::input::ReportInput;
use crate::page::Place;
use crate::words::{count, listed};
use records::{Event, Finding, TestKind};

struct Checks {
    standard: Standard,
    found: Vec<Check>,
}

impl Checks {
    fn add(&mut self, clause: &str, requirement: &str, place: Place, (status, evidence): Shown) {
        let guidance = clause.starts_with(char::is_alphabetic) || clause == "10.4.3";
        let (clause, requirement) = (self.standard.clause(clause), requirement.to_owned());
        self.found.push(Check { clause, requirement, guidance, status, evidence, place });
    }
}

fn met(evidence: &str) -> Shown {
    (Status::Met, evidence.to_owned())
}

fn judge(evidence: &str) -> Shown {
    (Status::Judgement, evidence.to_owned())
}

pub(super) fn check(input: &ReportInput, missing: &[String]) -> Vec<Check> {
    let mut checks = Checks { standard: input.plan.standard, found: Vec::new() };
    of_setup(&mut checks, input);
    of_pulls(&mut checks, input);
    of_fatigue(&mut checks, input);
    if let Some(evidence) = input.evidence {
        let rule =
            "Stiffness, strain, residual deflection and frequencies stay within their limits";
        checks.add("11.3", rule, Place::Blade, blade::unchanged(input, evidence));
        of_report(&mut checks, evidence, missing);
    }
    checks.found
}

fn of_setup(checks: &mut Checks, input: &ReportInput) {
    checks.add("4.4", "The moments' axes are named", Place::Setup, met("rotor axes"));
    let rule = "Calibrations are traceable and in date";
    checks.add("10.1.2", rule, Place::Instruments, calibrations(input));
    let rule = "Each device has a stated uncertainty";
    checks.add("10.1.3", rule, Place::Instruments, met("the rig file states each"));
    if input.plan.criteria.is_some_and(|criteria| criteria.guard_band) {
        let judged = input.of_kind(TestKind::Static).chain(input.of_kind(TestKind::Fatigue));
        let shown = input.evidence.and_then(|_| unless_passed(judged));
        let rule = "The campaign's guard band: each load passes its target by its uncertainty U";
        checks.add(
            "10.1.3",
            rule,
            Place::Uncertainty,
            shown.unwrap_or_else(|| met("it is part of each verdict")),
        );
    }
    let gauges = input.plan.sections.iter().flat_map(|section| &section.gauges);
    let bolts = gauges.filter(|gauge| gauge.place == Some(GaugePlace::Bolt)).count();
    let shown = judge(&format!("{} on bolts", count(bolts, "gauge")));
    let rule = "Gauges on the two most loaded bolts, if bolts are part of the test";
    checks.add("10.2.3", rule, Place::Instruments, shown);
    let rule = "A cut tip is made up for by higher loads";
    checks.add("B", rule, Place::Particulars, judge("only the blade's description can tell"));
}

fn of_pulls(checks: &mut Checks, input: &ReportInput) {
    let if_passed = |kind, evidence| {
        let otherwise = input.evidence.and_then(|_| unless_passed(input.of_kind(kind)));
        otherwise.unwrap_or_else(|| met(evidence))
    };
    if let Some(first) = input.of_kind(TestKind::Static).next() {
        let rule = "Each section is at or above its target for the whole hold";
        let shown = match if_passed(TestKind::Static, "in every static test") {
            (Status::Met, _) if input.evidence.is_some_and(Evidence::has_lowered_targets) => {
                judge("in every static test, but an amendment has eased the campaign")
            }
            shown => shown,
        };
        checks.add("9.3", rule, first.place(), shown);
        let shown = met("tare, angles, levers, torsion and tangential forces are worked out");
        checks.add("10.1.6", "Loads are corrected for tare and deflection", first.place(), shown);
    }
    if let Some(first) = input.of_kind(TestKind::Stiffness).next() {
        let rule = "The stiffness distribution is measured";
        checks.add("10.4.3", rule, first.place(), if_passed(TestKind::Stiffness, "by a pull"));
    }
}

fn of_fatigue(checks: &mut Checks, input: &ReportInput) {
    let Some(first) = input.of_kind(TestKind::Fatigue).next() else { return };
    let rule = "Cycles and control signals are recorded, and sensors watched";
    let doubted = input.evidence.into_iter().flat_map(doubted_sensors).map(|(_, channel)| channel);
    let shown = match listed(doubted) {
        none if none.is_empty() => met("in every tick, with each sensor's quality"),
        doubted => (Status::Judgement, format!("{doubted} failed a health check")),
    };
    checks.add("10.3", rule, first.place(), shown);
    if let Some(evidence) = input.evidence {
        let rule = "rFSF is 1 or more along the span and round each section";
        let shown = least_in_map(input, evidence, "rFSF", |point| point.rfsf);
        checks.add(
            "D.2",
            rule,
            Place::Damage,
            shown.unwrap_or_else(|| judge("no point is required")),
        );
    }
    let mut points = input.plan.sections.iter().flat_map(|section| &section.points).peekable();
    let shown = match points.peek().is_some() && points.all(|point| point.strength.is_some()) {
        true => met("linear Goodman, with the stated strengths"),
        false => judge("where no strength is stated, the mean is taken to do no damage"),
    };
    checks.add("F.3", "The mean load is allowed for", Place::Damage, shown);
}

fn of_report(checks: &mut Checks, evidence: &Evidence, missing: &[String]) {
    let rule = "Damage is classified, and repairs are recorded";
    checks.add("11.1", rule, Place::Logbook, findings(evidence));
    let shown = match missing.len() {
        0 => met("nothing is missing"),
        items => (Status::NotMet, format!("missing: {}", count(items, "item"))),
    };
    checks.add("12.2", "The report has all the listed contents", Place::Particulars, shown);
    let rule = "Load distribution, results and stiffness are evaluated";
    let shown = judge("the figures are given; an engineer draws the conclusion");
    checks.add("12.3", rule, Place::Evaluation, shown);
}

fn calibrations(input: &ReportInput) -> Shown {
    let (expired, untraced) =
        (expired(input), instruments(input, |instrument| instrument.certificate.is_none()));
    let tripped = input.evidence.into_iter().flat_map(|evidence| &evidence.summary.trips);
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
    } else if input.evidence.is_none() {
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

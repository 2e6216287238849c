//! The conformity table: the planner's rules, held against what the record shows was done.
//!
//! The planner has checked the campaign as written. That a plan meets a rule proves nothing until
//! its tests have run, so the record can take "met" away from a rule, and seldom gives it.

use profiles::plan::{GaugePlace, Standard};
use profiles::programme::{Drive, Programme};

use super::deviations::expired;
use super::instruments;
use crate::report::case::{Case, Trial, value};
use crate::report::evidence::Evidence;
use crate::report::page::Place;
use crate::report::words::{count, figure, fixed, listed, metres};
use crate::{Entry, Event, Finding, TestKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::report) enum Status {
    Met,
    NotMet,
    /// The tests that would meet it have not run to their end.
    NotYet,
    Judgement,
}

#[derive(Clone, Debug)]
pub(in crate::report) struct Check {
    pub(in crate::report) clause: String,
    pub(in crate::report) requirement: String,
    pub(in crate::report) guidance: bool,
    pub(in crate::report) status: Status,
    pub(in crate::report) evidence: String,
    pub(in crate::report) place: Place,
}

type Shown = (Status, String);

pub(super) fn check(case: &Case, missing: &[String]) -> Vec<Check> {
    let planned = case.plan.rules.iter().map(|rule| {
        let status = rule
            .met
            .map_or(Status::Judgement, |met| if met { Status::Met } else { Status::NotMet });
        let shown = case.evidence.and_then(|evidence| as_done(case, evidence, &rule.name, status));
        let (status, evidence) = shown.unwrap_or_else(|| (status, rule.evidence.clone()));
        let (clause, requirement) = (rule.clause.clone(), rule.requirement.clone());
        Check {
            clause,
            requirement,
            guidance: rule.guidance,
            status,
            evidence,
            place: place(case, &rule.name),
        }
    });
    let mut checks: Vec<Check> = planned.chain(further(case, missing)).collect();
    checks.sort_by_key(|check| order(&check.clause));
    checks
}

/// Numbered clauses in order, then the annexes.
fn order(clause: &str) -> Vec<(bool, u32, String)> {
    let number = clause.rsplit(' ').next().unwrap_or_default();
    let part = |part: &str| {
        part.parse().map_or((true, 0, part.to_owned()), |number| (false, number, String::new()))
    };
    [(clause.contains(' '), 0, String::new())]
        .into_iter()
        .chain(number.split('.').map(part))
        .collect()
}

/// The kind of test that a rule is about.
fn subject(rule: &str) -> Option<TestKind> {
    match rule {
        "least_hold" | "long_hold" | "levels" | "envelope" | "saddles" => Some(TestKind::Static),
        "fatigue_damage" | "full_length" | "magnified_loads" | "laminate_heat"
        | "stiffness_checks" => Some(TestKind::Fatigue),
        "mass" => Some(TestKind::Weight),
        "frequencies" | "frequency_after" => Some(TestKind::Frequency),
        _ => None,
    }
}

fn place(case: &Case, rule: &str) -> Place {
    let first = |kind| case.of_kind(kind).next().map(|trial| trial.place());
    match rule {
        "fatigue_damage" | "full_length" => Place::Damage,
        "placement" => Place::Uncertainty,
        "stand" | "saddles" => Place::Setup,
        "inspections" if case.evidence.is_some() => Place::Logbook,
        "temperature" | "humidity" | "cap_gauges" | "edge_gauges" | "web_gauges"
        | "deflections" => Place::Instruments,
        "factors" | "blade_to_blade" => {
            first(TestKind::Static).or(first(TestKind::Fatigue)).unwrap_or(Place::Particulars)
        }
        other => subject(other).and_then(first).unwrap_or(Place::Particulars),
    }
}

/// What the record shows of a rule, where that differs from what was planned.
fn as_done(case: &Case, evidence: &Evidence, rule: &str, planned: Status) -> Option<Shown> {
    if planned == Status::NotMet && !matches!(rule, "fatigue_damage" | "inspections") {
        return None;
    }
    let about = case.trials().filter(|trial| subject(rule).is_none_or(|kind| trial.kind == kind));
    let unfinished = || unless_passed(about.clone());
    match rule {
        "factors" | "blade_to_blade" | "saddles" | "placement" | "stand" | "full_length" => None,
        "fatigue_damage" => damage(case, evidence),
        "inspections" => Some(inspections(case, evidence)),
        "magnified_loads" => overloaded(evidence).or_else(unfinished),
        "laminate_heat" => {
            heat(case, planned).filter(|_| unfinished().is_none()).or_else(unfinished)
        }
        "stiffness_checks" => unfinished().or_else(|| stiffness_checks(case)),
        "frequencies" => unfinished().or_else(|| {
            Some((
                Status::Judgement,
                "compare the modes that were found with those asked for".to_owned(),
            ))
        }),
        "temperature" | "humidity" | "cap_gauges" | "edge_gauges" | "web_gauges"
        | "deflections" => silent(case, rule),
        _ => unfinished(),
    }
}

/// None if all of `trials` passed.
fn unless_passed<'a>(trials: impl Iterator<Item = Trial<'a>>) -> Option<Shown> {
    let (failed, waiting): (Vec<_>, Vec<_>) = trials
        .filter(|trial| !trial.passed())
        .partition(|trial| trial.result.is_some_and(|result| result.ended));
    let names = |trials: &[Trial]| listed(trials.iter().map(|trial| &trial.test.id));
    match (failed.is_empty(), waiting.is_empty()) {
        (false, _) => Some((Status::NotMet, format!("failed: {}", names(&failed)))),
        (true, false) => Some((Status::NotYet, format!("not finished: {}", names(&waiting)))),
        (true, true) => None,
    }
}

fn damage(case: &Case, evidence: &Evidence) -> Option<Shown> {
    let required = evidence.summary.map.iter().flat_map(|section| {
        section
            .points
            .iter()
            .filter(|point| point.required)
            .map(move |point| (section.span_m, point))
    });
    let ratios =
        required.map(|(span, point)| (span, point.angle_deg, point.damage_ratio.unwrap_or(0.0)));
    let (span, angle, ratio) = ratios.min_by(|a, b| a.2.total_cmp(&b.2))?;
    let ended = case
        .of_kind(TestKind::Fatigue)
        .all(|trial| trial.result.is_some_and(|result| result.ended));
    let status = match (ratio >= 1.0, ended) {
        (true, _) => Status::Met,
        (false, true) => Status::NotMet,
        (false, false) => Status::NotYet,
    };
    Some((
        status,
        format!("the least damage ratio is {}, at {} and {angle:.0}°", figure(ratio), metres(span)),
    ))
}

fn overloaded(evidence: &Evidence) -> Option<Shown> {
    let mut sections = evidence.summary.map.iter();
    let section = sections.find(|section| section.points.iter().any(|point| point.overloaded))?;
    Some((
        Status::NotMet,
        format!("a cycle's mean reached the strength at {}", metres(section.span_m)),
    ))
}

fn heat(case: &Case, planned: Status) -> Option<Shown> {
    let cyclings = case.trials().filter_map(|trial| trial.history()?.cycling.as_ref());
    let laminate = cyclings.flat_map(|cycling| &cycling.temperatures);
    let laminate =
        laminate.filter(|(channel, _)| case.plan.laminate_temperatures.contains(channel));
    let hottest =
        laminate.flat_map(|(_, trace)| trace.points()).map(|[_, value]| value).reduce(f64::max)?;
    let pauses = if planned == Status::Met { ", and cycling pauses when it is hot" } else { "" };
    Some((planned, format!("the laminate reached {} °C{pauses}", fixed(hottest, 1))))
}

fn stiffness_checks(case: &Case) -> Option<Shown> {
    let few = case.trials().filter_map(|trial| {
        let Programme::Fatigue(fatigue) = &trial.test.programme else { return None };
        let checks = trial.result?.stiffness_checks.len();
        let followed = matches!(fatigue.drive, Drive::Resonant(_));
        (checks < 5 && !followed)
            .then(|| format!("{} has {}", trial.test.id, count(checks, "check")))
    });
    Some((Status::Judgement, listed(few))).filter(|(_, few)| !few.is_empty())
}

/// Sensors that a rule counts on, and that gave nothing at the top of a pull that used them.
fn silent(case: &Case, rule: &str) -> Option<Shown> {
    let (plan, mut silent) = (case.plan, Vec::new());
    for (trial, reading) in case.trials().filter_map(|trial| Some((trial, trial.top_reading()?))) {
        let gauges =
            plan.sections.iter().flat_map(|section| &section.gauges).map(|gauge| gauge.channel);
        let channels: Vec<usize> = match rule {
            "temperature" => {
                [&plan.climate.ambient[..], &plan.climate.surface, &plan.climate.inside].concat()
            }
            "humidity" => plan.climate.humidity.clone(),
            "deflections" => {
                trial.test.rigging.deflections.iter().map(|sensor| sensor.channel).collect()
            }
            _ => gauges.collect(),
        };
        // A slow channel may have no sample in a short hold.
        let heard = |channel: &usize| match trial.channel(*channel).record_every {
            1 => value(reading, *channel).is_some(),
            _ => trial.readings().any(|reading| value(reading, *channel).is_some()),
        };
        silent.extend(
            channels
                .into_iter()
                .filter(|channel| !heard(channel))
                .map(|at| &trial.channel(at).name),
        );
    }
    silent.sort();
    silent.dedup();
    (!silent.is_empty())
        .then(|| (Status::Judgement, format!("no reading in some test from {}", listed(silent))))
}

fn inspections(case: &Case, evidence: &Evidence) -> Shown {
    let is_inspection = |(_, event): &(&Entry, &Event)| matches!(event, Event::Inspection { .. });
    let numbers: Vec<u64> =
        evidence.events().filter(is_inspection).map(|(entry, _)| entry.number).collect();
    let between = |from: u64, to: u64| numbers.iter().any(|number| (from..to).contains(number));
    let loading =
        case.trials().filter(|trial| matches!(trial.kind, TestKind::Static | TestKind::Fatigue));
    let bounds: Vec<_> = loading
        .map(|trial| (trial, evidence.bounds(trial.index).map(|at| Some(at?.number))))
        .collect();
    let (mut faults, mut waiting) = (Vec::new(), false);
    if bounds.first().and_then(|(_, [start, _])| *start).is_some_and(|start| !between(0, start)) {
        faults.push("none before the first load".to_owned());
    }
    for (at, (trial, ends)) in bounds.iter().enumerate() {
        let &[Some(start), Some(end)] = ends else {
            waiting = true;
            continue;
        };
        let next = bounds.get(at + 1).and_then(|(_, [start, _])| *start);
        if trial.kind == TestKind::Fatigue && !between(start, end) {
            faults.push(format!("none during {}", trial.test.id));
        }
        match between(end, next.unwrap_or(u64::MAX)) {
            false if next.is_none() && !evidence.summary.is_final() => waiting = true,
            false => faults.push(format!("none after {}", trial.test.id)),
            true => {}
        }
    }
    let logged = format!("{} in the logbook", count(numbers.len(), "inspection"));
    match faults.is_empty() {
        true => (if waiting { Status::NotYet } else { Status::Met }, logged),
        false => (Status::NotMet, faults.join("; ")),
    }
}

/// The rules that the planner leaves to the report.
fn further(case: &Case, missing: &[String]) -> Vec<Check> {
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
    let mut gauges = case.plan.sections.iter().flat_map(|section| &section.gauges);
    let bolts = match gauges.by_ref().filter(|gauge| gauge.place == Some(GaugePlace::Bolt)).count()
    {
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

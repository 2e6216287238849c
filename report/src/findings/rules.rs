//! The conformity table: the planner's rules, held against what the record shows was done.
//!
//! The planner has checked the campaign as written. That a plan meets a rule proves nothing until
//! its tests have run, so the record can take "met" away from a rule, and seldom gives it.

use profiles::order;
use profiles::particulars::Rule;
use profiles::plan::{Axis, Standard};
use profiles::programme::{Drive, Programme};

use super::deviations::doubts_of_damage;
use super::further;
use crate::evidence::Evidence;
use crate::input::{ReportInput, ReportedTest, value};
use crate::page::Place;
use crate::words::{count, figure, fixed, listed, metres};
use records::{Entry, Event, PointDamage, TestKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Met,
    NotMet,
    /// The tests that would meet it have not run to their end.
    NotYet,
    Judgement,
}

#[derive(Clone, Debug)]
pub(crate) struct Check {
    pub(crate) clause: String,
    pub(crate) requirement: String,
    pub(crate) guidance: bool,
    pub(crate) status: Status,
    pub(crate) evidence: String,
    pub(crate) place: Place,
}

/// A status with its evidence.
pub(super) type Shown = (Status, String);

pub(super) fn check(input: &ReportInput, missing: &[String]) -> Vec<Check> {
    let planned = input.plan.rules.iter().map(|rule| {
        let rule = &brought_up_to_date(input, rule);
        let status = rule
            .met
            .map_or(Status::Judgement, |met| if met { Status::Met } else { Status::NotMet });
        let shown =
            input.evidence.and_then(|evidence| as_done(input, evidence, &rule.name, status));
        let (status, evidence) = shown.unwrap_or_else(|| (status, rule.evidence.clone()));
        let (clause, requirement) = (rule.clause.clone(), rule.requirement.clone());
        Check {
            clause,
            requirement,
            guidance: rule.guidance,
            status,
            evidence,
            place: place(input, &rule.name),
        }
    });
    let mut checks: Vec<Check> = planned.chain(further::check(input, missing)).collect();
    checks.sort_by_key(|check| order(&check.clause));
    checks
}

/// A plan of the first rules cites wind clauses for a marine blade, and checks the order loosely.
fn brought_up_to_date(input: &ReportInput, rule: &Rule) -> Rule {
    let (plan, mut rule) = (input.plan, rule.clone());
    if let Some(wind) = rule.clause.strip_prefix("as 61400-23 ") {
        rule.clause = plan.standard.clause(wind);
    }
    if rule.name == "order" && plan.criteria.is_none() {
        let faults = order::faults(plan.standard, &plan.tests);
        if !faults.is_empty() {
            (rule.met, rule.evidence) = (Some(false), faults.join("; "));
        }
    }
    rule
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

fn place(input: &ReportInput, rule: &str) -> Place {
    let first = |kind| input.of_kind(kind).next().map(|reported| reported.place());
    match rule {
        "fatigue_damage" | "full_length" => Place::Damage,
        "placement" => Place::Uncertainty,
        "stand" | "saddles" => Place::Setup,
        "inspections" if input.evidence.is_some() => Place::Logbook,
        "temperature" | "humidity" | "cap_gauges" | "edge_gauges" | "web_gauges"
        | "deflections" => Place::Instruments,
        "factors" | "blade_to_blade" | "material_factor" => {
            first(TestKind::Static).or(first(TestKind::Fatigue)).unwrap_or(Place::Particulars)
        }
        other => subject(other).and_then(first).unwrap_or(Place::Particulars),
    }
}

/// What the record shows of a rule, where that differs from what was planned.
fn as_done(input: &ReportInput, evidence: &Evidence, rule: &str, planned: Status) -> Option<Shown> {
    if planned == Status::NotMet && !matches!(rule, "fatigue_damage" | "inspections") {
        return None;
    }
    let about = input
        .reported_tests()
        .filter(|reported| subject(rule).is_none_or(|kind| reported.kind == kind));
    // A test that failed has still been run, and says nothing against a rule of how it was run.
    let unfinished = || {
        unless_passed(
            about.clone().filter(|reported| reported.result.is_none_or(|result| !result.ended)),
        )
    };
    let unproven = || unless_passed(about.clone());
    match rule {
        "factors" | "blade_to_blade" | "saddles" | "placement" | "stand" | "full_length"
        | "material_factor" => None,
        "fatigue_damage" => {
            let is_short = |(status, _): &Shown| matches!(status, Status::NotMet | Status::NotYet);
            let by_damage =
                least_in_map(input, evidence, "damage ratio", |point| point.damage_ratio)?;
            let by_factor = least_in_map(input, evidence, "rFSF", |point| point.rfsf);
            Some(
                by_factor
                    .filter(|shown| is_short(shown) && !is_short(&by_damage))
                    .unwrap_or(by_damage),
            )
        }
        "inspections" => Some(inspections(input, evidence)),
        "magnified_loads" => overloaded(evidence).or_else(unfinished),
        "laminate_heat" => {
            heat(input, planned).filter(|_| unfinished().is_none()).or_else(unfinished)
        }
        "stiffness_checks" => unfinished().or_else(|| stiffness_checks(input)),
        "frequencies" => frequencies(input).or_else(unproven),
        "temperature" | "humidity" | "cap_gauges" | "edge_gauges" | "web_gauges"
        | "deflections" => silent(input, rule),
        "long_hold" if planned == Status::Judgement => None,
        _ if rule == "levels" || subject(rule).is_none() => unfinished(),
        _ => unproven(),
    }
}

/// None if all of `reported_tests` passed.
pub(super) fn unless_passed<'a>(
    reported_tests: impl Iterator<Item = ReportedTest<'a>>,
) -> Option<Shown> {
    let (failed, waiting): (Vec<_>, Vec<_>) = reported_tests
        .filter(|reported| !reported.passed())
        .partition(|reported| reported.result.is_some_and(|result| result.ended));
    let names = |reported_tests: &[ReportedTest]| {
        listed(reported_tests.iter().map(|reported| &reported.test.id))
    };
    match (failed.is_empty(), waiting.is_empty()) {
        (false, _) => Some((Status::NotMet, format!("failed: {}", names(&failed)))),
        (true, false) => Some((Status::NotYet, format!("not finished: {}", names(&waiting)))),
        (true, true) => None,
    }
}

/// Whether a figure of the damage map is 1 or more at every required point. None if there is none.
pub(super) fn least_in_map(
    input: &ReportInput,
    evidence: &Evidence,
    name: &str,
    pick: fn(&PointDamage) -> Option<f64>,
) -> Option<Shown> {
    let required = evidence.summary.map.iter().flat_map(|section| {
        section
            .points
            .iter()
            .filter(|point| point.required)
            .map(move |point| (section.span_m, point))
    });
    let ratios = required.map(|(span, point)| (span, point.angle_deg, pick(point).unwrap_or(0.0)));
    let (span, angle, ratio) = ratios.min_by(|a, b| a.2.total_cmp(&b.2))?;
    let ended = input
        .of_kind(TestKind::Fatigue)
        .all(|reported| reported.result.is_some_and(|result| result.ended));
    let status = match (ratio >= 1.0, ended) {
        (true, _) => Status::Met,
        (false, true) => Status::NotMet,
        (false, false) => Status::NotYet,
    };
    let least =
        format!("the least {name} is {}, at {} and {angle:.0}°", figure(ratio), metres(span));
    Some(match doubts_of_damage(input, evidence) {
        Some(doubt) if status == Status::Met => {
            (Status::Judgement, format!("{least}, but {doubt}"))
        }
        _ => (status, least),
    })
}

fn overloaded(evidence: &Evidence) -> Option<Shown> {
    let mut sections = evidence.summary.map.iter();
    let section = sections.find(|section| section.points.iter().any(|point| point.overloaded))?;
    Some((
        Status::NotMet,
        format!("a cycle's mean reached the strength at {}", metres(section.span_m)),
    ))
}

fn heat(input: &ReportInput, planned: Status) -> Option<Shown> {
    let cyclings =
        input.reported_tests().filter_map(|reported| reported.history()?.cycling.as_ref());
    let laminate = cyclings.flat_map(|cycling| &cycling.temperatures);
    let laminate =
        laminate.filter(|(channel, _)| input.plan.laminate_temperatures.contains(channel));
    let hottest =
        laminate.flat_map(|(_, trace)| trace.points()).map(|[_, value]| value).reduce(f64::max)?;
    let pauses = if planned == Status::Met { ", and cycling pauses when it is hot" } else { "" };
    Some((planned, format!("the laminate reached {} °C{pauses}", fixed(hottest, 1))))
}

/// None until a frequency test has given its result.
fn frequencies(input: &ReportInput) -> Option<Shown> {
    let results = input
        .of_kind(TestKind::Frequency)
        .filter_map(|reported| reported.result?.properties.as_ref());
    let found: Vec<_> = results.flat_map(|properties| properties.modes()).collect();
    let wanted = match input.plan.standard {
        Standard::Wind => &[(Axis::Flap, 1), (Axis::Flap, 2), (Axis::Edge, 1)][..],
        Standard::Marine => &[(Axis::Flap, 1)],
    };
    let name = |(axis, order): &(Axis, usize)| format!("{} {order}", axis.name());
    match listed(wanted.iter().filter(|mode| !found.contains(mode)).map(name)) {
        _ if found.is_empty() => None,
        lacking if lacking.is_empty() => {
            Some((Status::Met, format!("found: {}", listed(wanted.iter().map(name)))))
        }
        lacking => Some((Status::NotMet, format!("not found: {lacking}"))),
    }
}

fn stiffness_checks(input: &ReportInput) -> Option<Shown> {
    let few = input.reported_tests().filter_map(|reported| {
        let Programme::Fatigue(fatigue) = &reported.test.programme else { return None };
        let checks = reported.result?.stiffness_checks.len();
        let followed = matches!(fatigue.drive, Drive::Resonant(_));
        (checks < 5 && !followed)
            .then(|| format!("{} has {}", reported.test.id, count(checks, "check")))
    });
    Some((Status::Judgement, listed(few))).filter(|(_, few)| !few.is_empty())
}

/// Sensors that a rule counts on, and that gave nothing at the top of a pull that used them.
fn silent(input: &ReportInput, rule: &str) -> Option<Shown> {
    let (plan, mut silent) = (input.plan, Vec::new());
    for (reported, reading) in
        input.reported_tests().filter_map(|reported| Some((reported, reported.top_reading()?)))
    {
        let gauges =
            plan.sections.iter().flat_map(|section| &section.gauges).map(|gauge| gauge.channel);
        let channels: Vec<usize> = match rule {
            "temperature" => {
                [&plan.climate.ambient[..], &plan.climate.surface, &plan.climate.inside].concat()
            }
            "humidity" => plan.climate.humidity.clone(),
            "deflections" => {
                reported.test.rigging.deflections.iter().map(|sensor| sensor.channel).collect()
            }
            _ => gauges.collect(),
        };
        // A slow channel may have no sample in a short hold.
        let heard = |channel: &usize| match reported.channel(*channel).record_every {
            1 => value(reading, *channel).is_some(),
            _ => reported.readings().any(|reading| value(reading, *channel).is_some()),
        };
        silent.extend(
            channels
                .into_iter()
                .filter(|channel| !heard(channel))
                .map(|at| &reported.channel(at).name),
        );
    }
    silent.sort();
    silent.dedup();
    (!silent.is_empty())
        .then(|| (Status::Judgement, format!("no reading in some test from {}", listed(silent))))
}

fn inspections(input: &ReportInput, evidence: &Evidence) -> Shown {
    let is_inspection = |(_, event): &(&Entry, &Event)| matches!(event, Event::Inspection { .. });
    let numbers: Vec<u64> =
        evidence.events().filter(is_inspection).map(|(entry, _)| entry.number).collect();
    let between = |from: u64, to: u64| numbers.iter().any(|number| (from..to).contains(number));
    let loading = input
        .reported_tests()
        .filter(|reported| matches!(reported.kind, TestKind::Static | TestKind::Fatigue));
    let bounds: Vec<_> = loading
        .map(|reported| (reported, evidence.bounds(reported.index).map(|at| Some(at?.number))))
        .collect();
    let (mut faults, mut waiting) = (Vec::new(), false);
    if bounds.first().and_then(|(_, [start, _])| *start).is_some_and(|start| !between(0, start)) {
        faults.push("none before the first load".to_owned());
    }
    for (at, (reported, ends)) in bounds.iter().enumerate() {
        let &[Some(start), Some(end)] = ends else {
            waiting = true;
            continue;
        };
        let next = bounds.get(at + 1).and_then(|(_, [start, _])| *start);
        if reported.kind == TestKind::Fatigue && !between(start, end) {
            faults.push(format!("none during {}", reported.test.id));
        }
        match between(end, next.unwrap_or(u64::MAX)) {
            false if next.is_none() && !evidence.summary.is_final() => waiting = true,
            false => faults.push(format!("none after {}", reported.test.id)),
            true => {}
        }
    }
    let logged = format!("{} in the logbook", count(numbers.len(), "inspection"));
    match faults.is_empty() {
        true => (if waiting { Status::NotYet } else { Status::Met }, logged),
        false => (Status::NotMet, faults.join("; ")),
    }
}

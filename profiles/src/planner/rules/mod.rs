//! Holds a plan against the rules of its standard. The record later shows what was really done.

mod instruments;
mod schedule;

use crate::campaign::{Campaign, Kind, Request};
use crate::particulars::Rule;
use crate::plan::{Axis, GaugePlace, Section, Standard, Test};
use crate::programme::{Fatigue, Listen, Programme, Pull, Subject};

/// Whether a rule is met, if a plan can tell, and the evidence.
type Finding = (Option<bool>, String);

struct Survey<'a> {
    campaign: &'a Campaign<'a>,
    standard: Standard,
    tests: &'a [Test],
}

struct Entry {
    name: &'static str,
    /// In the wind standard, and in the marine one where its annex has a number of its own.
    clauses: (&'static str, Option<&'static str>),
    /// For wind, and for marine where that differs.
    requirement: (&'static str, Option<&'static str>),
    guidance: bool,
    /// None where the rule does not bear on the campaign.
    find: fn(&Survey) -> Option<Finding>,
}

const fn rule(
    name: &'static str,
    clause: &'static str,
    requirement: &'static str,
    find: fn(&Survey) -> Option<Finding>,
) -> Entry {
    Entry { name, clauses: (clause, None), requirement: (requirement, None), guidance: false, find }
}

impl Entry {
    const fn marine(self, clause: Option<&'static str>, requirement: Option<&'static str>) -> Self {
        Self {
            clauses: (self.clauses.0, clause),
            requirement: (self.requirement.0, requirement),
            ..self
        }
    }

    const fn advised(self) -> Self {
        Self { guidance: true, ..self }
    }
}

const RULES: &[Entry] = &[
    rule(
        "order",
        "7.2",
        "Properties, static tests, fatigue tests, then static tests again",
        schedule::order,
    )
    .marine(Some("A.5.2"), None),
    rule("directions", "7.2", "Static and fatigue tests in flap and in edge", schedule::directions)
        .marine(Some("A.5.2"), Some("Static and fatigue tests flatwise")),
    rule("edgewise", "", "Tests edgewise too", schedule::edgewise)
        .marine(Some("A.5.2"), None)
        .advised(),
    rule(
        "frequency_after",
        "",
        "A check of the natural frequency after each test",
        schedule::frequency_after,
    )
    .marine(Some("A.5.2"), None)
    .advised(),
    rule(
        "factors",
        "8.4",
        "Target loads are design loads times the test factors",
        schedule::factors,
    )
    .marine(Some("A.7.5"), None),
    rule(
        "blade_to_blade",
        "8.3.1",
        "γs is 1.1, though one of the two static tests may use 1.0",
        schedule::blade_to_blade,
    )
    .marine(Some("A.7.4"), None),
    rule(
        "saddles",
        "9.2",
        "Stretches within 0.75 chord of a saddle do not count as tested",
        schedule::saddles,
    ),
    rule(
        "least_hold",
        "9.3",
        "A hold of 10 s, unless the design gives another",
        schedule::least_hold,
    )
    .marine(Some("A.8.3"), Some("A hold of 30 s, unless the design gives another")),
    rule("long_hold", "", "A hold of 6 h for a tidal turbine", schedule::long_hold)
        .marine(Some("A.8.3"), None)
        .advised(),
    rule(
        "fatigue_damage",
        "9.4",
        "Every required point reaches its target damage",
        schedule::fatigue_damage,
    ),
    rule("full_length", "9.4", "The target is the whole fatigue load", schedule::full_length),
    rule(
        "magnified_loads",
        "9.4",
        "Magnified loads stay below the static strength",
        schedule::magnified_loads,
    ),
    rule("laminate_heat", "9.4", "Cycling does not overheat the laminate", schedule::laminate_heat),
    rule(
        "placement",
        "10.1.3",
        "The uncertainty of each load's place and direction is stated",
        instruments::placement,
    ),
    rule(
        "stand",
        "10.1.4",
        "Deflections are corrected for the stand's, unless that is below 1 %",
        instruments::stand,
    )
    .marine(None, Some("The stand's own deflection is measured")),
    rule(
        "temperature",
        "10.1.5",
        "Temperature is read outside, inside and on the blade",
        instruments::temperature,
    )
    .marine(Some("A.9.5"), Some("Temperature is read at the blade and in the hall")),
    rule(
        "humidity",
        "10.1.5",
        "Humidity is read where moisture affects the material",
        instruments::humidity,
    )
    .marine(Some("A.9.5"), None),
    rule("levels", "10.2.3", "Strains are read at five or more load levels", schedule::levels)
        .marine(Some("A.9.7"), None),
    rule(
        "cap_gauges",
        "10.2.3",
        "Gauges on both spar caps at four sections",
        instruments::cap_gauges,
    ),
    rule(
        "edge_gauges",
        "10.2.3",
        "Gauges on both edges, at the largest chord and at half length",
        instruments::edge_gauges,
    )
    .marine(None, Some("Gauges on both edges, at the largest chord and at quarter length")),
    rule(
        "web_gauges",
        "10.2.3",
        "Web rosettes at the root and at a highly strained section",
        instruments::web_gauges,
    ),
    rule(
        "deflections",
        "10.2.4",
        "Deflection is read at three or more places",
        instruments::deflections,
    )
    .marine(None, Some("Deflection is read at two or more places")),
    rule(
        "stiffness_checks",
        "10.3",
        "Stiffness is checked several times, say five, in fatigue",
        schedule::stiffness_checks,
    ),
    rule("mass", "10.4.1", "Mass and centre of gravity are measured", schedule::mass),
    rule(
        "frequencies",
        "10.4.2",
        "The first two flatwise frequencies and the first edgewise are measured",
        schedule::frequencies,
    )
    .marine(Some("A.9.9"), Some("The first flatwise frequency is measured")),
    rule(
        "inspections",
        "11.1",
        "Inspections before the first test, after each, and at intervals in fatigue",
        schedule::inspections,
    ),
    rule(
        "envelope",
        "D.1",
        "The static tests cover the design envelope every 15°",
        schedule::envelope,
    )
    .advised(),
];

pub(super) fn check(campaign: &Campaign, tests: &[Test]) -> Vec<Rule> {
    let standard = campaign.standard;
    let survey = Survey { campaign, standard, tests };
    let rule = |entry: &Entry| {
        let clause = match (standard, entry.clauses) {
            (Standard::Wind, ("", _)) => return None,
            (Standard::Wind, (clause, _)) | (Standard::Marine, (_, Some(clause))) => {
                clause.to_owned()
            }
            (Standard::Marine, (clause, None)) => format!("as 61400-23 {clause}"),
        };
        let (met, evidence) = (entry.find)(&survey)?;
        let (wind, marine) = entry.requirement;
        let requirement = standard.pick(wind, marine.unwrap_or(wind)).to_owned();
        Some(Rule {
            name: entry.name.to_owned(),
            clause,
            requirement,
            guidance: entry.guidance,
            met,
            evidence,
        })
    };
    RULES.iter().filter_map(rule).collect()
}

fn as_static(test: &Test) -> Option<&Pull> {
    match &test.programme {
        Programme::Pull(pull) if test.static_targets().is_some() => Some(pull),
        _ => None,
    }
}

fn as_fatigue(test: &Test) -> Option<&Fatigue> {
    match &test.programme {
        Programme::Fatigue(fatigue) => Some(fatigue),
        _ => None,
    }
}

fn as_listen(test: &Test) -> Option<&Subject> {
    match &test.programme {
        Programme::Listen(Listen { subject, .. }) => Some(subject),
        _ => None,
    }
}

fn is_decay(test: &Test) -> bool {
    matches!(as_listen(test), Some(Subject::Decay { .. }))
}

/// Met unless there is a fault to list.
fn unless(faults: impl IntoIterator<Item = String>, otherwise: &str) -> Option<Finding> {
    let faults: Vec<_> = faults.into_iter().collect();
    Some((
        Some(faults.is_empty()),
        if faults.is_empty() { otherwise.to_owned() } else { faults.join("; ") },
    ))
}

fn missing<'a>(items: impl IntoIterator<Item = (bool, &'a str)>) -> impl Iterator<Item = String> {
    items.into_iter().filter(|(present, _)| !present).map(|(_, item)| format!("no {item}"))
}

impl Survey<'_> {
    /// None where there is no static test.
    fn statics(&self) -> Option<Vec<(&Test, &Pull)>> {
        let tests: Vec<_> =
            self.tests.iter().filter_map(|test| Some((test, as_static(test)?))).collect();
        (!tests.is_empty()).then_some(tests)
    }

    /// None where there is no fatigue test.
    fn fatigues(&self) -> Option<Vec<(&Test, &Fatigue)>> {
        let tests: Vec<_> =
            self.tests.iter().filter_map(|test| Some((test, as_fatigue(test)?))).collect();
        (!tests.is_empty()).then_some(tests)
    }

    /// The tests before the first fatigue test, and those after the last.
    fn before_and_after(&self) -> [&[Test]; 2] {
        let mut parts = self.tests.split(|test| as_fatigue(test).is_some());
        [parts.next(), parts.next_back()].map(Option::unwrap_or_default)
    }

    fn tested_on(&self, axis: Axis) -> [bool; 2] {
        let targets = self.tests.iter().filter_map(Test::static_targets);
        let pulled = targets.flatten().flatten().any(|&target| Axis::nearest(target) == axis);
        let cycles_axis = |request: &Request| match &request.kind {
            Kind::Cycling(cycling) => cycling.axes.iter().any(|own| own.axis == axis),
            _ => false,
        };
        [pulled, self.campaign.tests.iter().any(cycles_axis)]
    }

    fn spans_with(&self, places: &[GaugePlace]) -> Vec<f64> {
        let has_all = |section: &&Section| {
            places
                .iter()
                .all(|&place| section.gauges.iter().any(|gauge| gauge.place == Some(place)))
        };
        self.campaign.sections.iter().filter(has_all).map(|section| section.span).collect()
    }
}

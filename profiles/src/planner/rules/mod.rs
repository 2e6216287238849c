//! Holds a plan against the rules of its standard. The record later shows what was really done.

mod instruments;
mod schedule;

use crate::campaign::{Campaign, Kind, Request};
use crate::particulars::Rule;
use crate::plan::{Axis, GaugePlace, Section, Standard, Test};
use crate::programme::{Fatigue, Listen, Programme, Pull, Subject};
use Clause::{Both, MarineOnly};

/// Whether a rule is met, if a plan can tell, and the evidence.
type Finding = (Option<bool>, String);

struct Survey<'a> {
    campaign: &'a Campaign<'a>,
    standard: Standard,
    tests: &'a [Test],
}

/// Where a rule stands.
#[derive(Clone, Copy)]
enum Clause {
    /// In the wind standard. The marine one has its own number for it.
    Both(&'static str),
    MarineOnly(&'static str),
}

struct Entry {
    name: &'static str,
    clause: Clause,
    /// For wind, and for marine.
    requirement: (&'static str, &'static str),
    guidance: bool,
    /// None where the rule does not bear on the campaign.
    find: fn(&Survey) -> Option<Finding>,
}

const fn rule(
    name: &'static str,
    clause: Clause,
    requirement: &'static str,
    find: fn(&Survey) -> Option<Finding>,
) -> Entry {
    Entry { name, clause, requirement: (requirement, requirement), guidance: false, find }
}

impl Entry {
    const fn marine(self, requirement: &'static str) -> Self {
        Self { requirement: (self.requirement.0, requirement), ..self }
    }

    const fn advised(self) -> Self {
        Self { guidance: true, ..self }
    }
}

const RULES: &[Entry] = &[
    rule(
        "order",
        Both("7.2"),
        "Properties, static tests, fatigue tests, then static tests again, in each direction",
        schedule::order,
    ),
    rule(
        "order_table",
        MarineOnly("A.5.2"),
        "The order of Table A.1: frequency, mass, then flatwise before edgewise at each stage",
        schedule::order_table,
    )
    .advised(),
    rule(
        "material_factor",
        MarineOnly("A.7.2"),
        "The design loads already hold γf and γm, though γm may be 1.0 in one static test",
        schedule::material_factor,
    ),
    rule(
        "directions",
        Both("7.2"),
        "Static and fatigue tests in flap and in edge",
        schedule::directions,
    )
    .marine("Static and fatigue tests flatwise"),
    rule("edgewise", MarineOnly("A.5.2"), "Tests edgewise too", schedule::edgewise).advised(),
    rule(
        "frequency_after",
        MarineOnly("A.5.2"),
        "A check of the natural frequency after each test",
        schedule::frequency_after,
    )
    .advised(),
    rule(
        "factors",
        Both("8.4"),
        "Target loads are design loads times the test factors",
        schedule::factors,
    ),
    rule(
        "blade_to_blade",
        Both("8.3.1"),
        "γs is 1.1, though one of the two static tests may use 1.0",
        schedule::blade_to_blade,
    ),
    rule(
        "saddles",
        Both("9.2"),
        "Stretches within 0.75 chord of a saddle do not count as tested",
        schedule::saddles,
    ),
    rule(
        "least_hold",
        Both("9.3"),
        "A hold of 10 s, unless the design gives another",
        schedule::least_hold,
    )
    .marine("A hold of 30 s, unless the design gives another"),
    rule(
        "long_hold",
        MarineOnly("A.8.3"),
        "A hold of 6 h for a tidal turbine",
        schedule::long_hold,
    )
    .advised(),
    rule(
        "fatigue_damage",
        Both("9.4"),
        "Every required point reaches its target damage",
        schedule::fatigue_damage,
    ),
    rule("full_length", Both("9.4"), "The tests run at their full length", schedule::full_length),
    rule(
        "magnified_loads",
        Both("9.4"),
        "Magnified loads stay below the static strength",
        schedule::magnified_loads,
    ),
    rule(
        "laminate_heat",
        Both("9.4"),
        "Cycling does not overheat the laminate",
        schedule::laminate_heat,
    ),
    rule(
        "placement",
        Both("10.1.3"),
        "The uncertainty of each load's place and direction is stated",
        instruments::placement,
    ),
    rule(
        "stand",
        Both("10.1.4"),
        "Deflections are corrected for the stand's, unless that is below 1 %",
        instruments::stand,
    )
    .marine("The stand's own deflection is measured"),
    rule(
        "temperature",
        Both("10.1.5"),
        "Temperature is read outside, inside and on the blade",
        instruments::temperature,
    )
    .marine("Temperature is read at the blade and in the hall"),
    rule(
        "humidity",
        Both("10.1.5"),
        "Humidity is read where moisture affects the material",
        instruments::humidity,
    ),
    rule(
        "levels",
        Both("10.2.3"),
        "Strains are read at five or more load levels",
        schedule::levels,
    ),
    rule(
        "cap_gauges",
        Both("10.2.3"),
        "Gauges on both spar caps at four sections",
        instruments::cap_gauges,
    ),
    rule(
        "edge_gauges",
        Both("10.2.3"),
        "Gauges on both edges, at the largest chord and at half length",
        instruments::edge_gauges,
    )
    .marine("Gauges on both edges, at the largest chord and at quarter length"),
    rule(
        "web_gauges",
        Both("10.2.3"),
        "Web rosettes at the root and at a highly strained section",
        instruments::web_gauges,
    ),
    rule(
        "deflections",
        Both("10.2.4"),
        "Deflection is read at three or more places",
        instruments::deflections,
    )
    .marine("Deflection is read at two or more places"),
    rule(
        "stiffness_checks",
        Both("10.3"),
        "Stiffness is checked several times, say five, in fatigue",
        schedule::stiffness_checks,
    ),
    rule("mass", Both("10.4.1"), "Mass and centre of gravity are measured", schedule::mass),
    rule(
        "frequencies",
        Both("10.4.2"),
        "The first two flatwise frequencies and the first edgewise are measured",
        schedule::frequencies,
    )
    .marine("The first flatwise frequency is measured"),
    rule(
        "inspections",
        Both("11.1"),
        "Inspections before the first test, after each, and at intervals in fatigue",
        schedule::inspections,
    ),
    rule(
        "cut_tip",
        Both("Annex B"),
        "With a cut tip, loads are raised by the reference section's safety margin over the lowest margin",
        schedule::cut_tip,
    )
    .advised(),
    rule(
        "envelope",
        Both("D.1"),
        "The static tests cover the design envelope every 15°",
        schedule::envelope,
    )
    .advised(),
];

pub(super) fn check(campaign: &Campaign, tests: &[Test]) -> Vec<Rule> {
    let standard = campaign.standard;
    let survey = Survey { campaign, standard, tests };
    let rule = |entry: &Entry| {
        let clause = match entry.clause {
            Both(wind) => standard.clause(wind),
            MarineOnly(clause) => standard.pick(None, Some(clause))?.to_owned(),
        };
        let (met, evidence) = (entry.find)(&survey)?;
        let (wind, marine) = entry.requirement;
        Some(Rule {
            name: entry.name.to_owned(),
            clause,
            requirement: standard.pick(wind, marine).to_owned(),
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

    /// Each static test whose hold a rehearsal shortens, with the hold at full length.
    fn shortened_holds(&self) -> impl Iterator<Item = (&str, f64)> {
        self.campaign.tests.iter().filter_map(|request| match &request.kind {
            Kind::Pull(pull) => Some((request.id.as_str(), pull.full_hold_s?)),
            Kind::Cycling(_) | Kind::Listen(_) => None,
        })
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

//! Holds a plan against the rules of its standard. The record later shows what was really done.

use mechanics::layout::FlapEdge;

use super::wear::untested;
use crate::campaign::Campaign;
use crate::factors::BLADE_TO_BLADE;
use crate::particulars::Rule;
use crate::plan::{Axis, GaugePlace, Section, Standard, Test};
use crate::programme::{Drive, Fatigue, Listen, Programme, Pull, Subject};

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
    rule("order", "7.2", "Properties, static tests, fatigue tests, then static tests again", order)
        .marine(Some("A.5.2"), None),
    rule("directions", "7.2", "Static and fatigue tests in flap and in edge", directions)
        .marine(Some("A.5.2"), Some("Static and fatigue tests flatwise")),
    rule("edgewise", "", "Tests edgewise too", edgewise).marine(Some("A.5.2"), None).advised(),
    rule(
        "frequency_after",
        "",
        "A check of the natural frequency after each test",
        frequency_after,
    )
    .marine(Some("A.5.2"), None)
    .advised(),
    rule("factors", "8.4", "Target loads are design loads times the test factors", factors)
        .marine(Some("A.7.5"), None),
    rule(
        "blade_to_blade",
        "8.3.1",
        "γs is 1.1, though one of the two static tests may use 1.0",
        blade_to_blade,
    )
    .marine(Some("A.7.4"), None),
    rule(
        "saddles",
        "9.2",
        "Stretches within 0.75 chord of a saddle do not count as tested",
        saddles,
    ),
    rule("least_hold", "9.3", "A hold of 10 s, unless the design gives another", least_hold)
        .marine(Some("A.8.3"), Some("A hold of 30 s, unless the design gives another")),
    rule("long_hold", "", "A hold of 6 h for a tidal turbine", long_hold)
        .marine(Some("A.8.3"), None)
        .advised(),
    rule("fatigue_damage", "9.4", "Every required point reaches its target damage", fatigue_damage),
    rule("full_length", "9.4", "The target is the whole fatigue load", full_length),
    rule(
        "magnified_loads",
        "9.4",
        "Magnified loads stay below the static strength",
        magnified_loads,
    ),
    rule("laminate_heat", "9.4", "Cycling does not overheat the laminate", laminate_heat),
    rule(
        "placement",
        "10.1.3",
        "The uncertainty of each load's place and direction is stated",
        placement,
    ),
    rule(
        "stand",
        "10.1.4",
        "Deflections are corrected for the stand's, unless that is below 1 %",
        stand,
    )
    .marine(None, Some("The stand's own deflection is measured")),
    rule(
        "temperature",
        "10.1.5",
        "Temperature is read outside, inside and on the blade",
        temperature,
    )
    .marine(Some("A.9.5"), Some("Temperature is read at the blade and in the hall")),
    rule("humidity", "10.1.5", "Humidity is read where moisture affects the material", humidity)
        .marine(Some("A.9.5"), None),
    rule("levels", "10.2.3", "Strains are read at five or more load levels", levels)
        .marine(Some("A.9.7"), None),
    rule("cap_gauges", "10.2.3", "Gauges on both spar caps at four sections", cap_gauges),
    rule(
        "edge_gauges",
        "10.2.3",
        "Gauges on both edges, at the largest chord and at half length",
        edge_gauges,
    )
    .marine(None, Some("Gauges on both edges, at the largest chord and at quarter length")),
    rule(
        "web_gauges",
        "10.2.3",
        "Web rosettes at the root and at a highly strained section",
        web_gauges,
    ),
    rule("deflections", "10.2.4", "Deflection is read at three or more places", deflections)
        .marine(None, Some("Deflection is read at two or more places")),
    rule(
        "stiffness_checks",
        "10.3",
        "Stiffness is checked several times, say five, in fatigue",
        stiffness_checks,
    ),
    rule("mass", "10.4.1", "Mass and centre of gravity are measured", mass),
    rule(
        "frequencies",
        "10.4.2",
        "The first two flatwise frequencies and the first edgewise are measured",
        frequencies,
    )
    .marine(Some("A.9.9"), Some("The first flatwise frequency is measured")),
    rule(
        "inspections",
        "11.1",
        "An inspection after each test, and at intervals in fatigue",
        inspections,
    ),
    rule("envelope", "D.1", "The static tests cover the design envelope every 15°", envelope)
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
        let cycles_axis = |request: &crate::campaign::Request| match &request.kind {
            crate::campaign::Kind::Cycling(cycling) => {
                cycling.axes.iter().any(|own| own.axis == axis)
            }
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

fn order(survey: &Survey) -> Option<Finding> {
    let [before, after] = survey.before_and_after();
    let first_static = before.iter().position(|test| as_static(test).is_some());
    let opening = &before[..first_static.unwrap_or(before.len())];
    let stages = [
        (opening.iter().any(|test| as_listen(test).is_some()), "property test at the start"),
        (first_static.is_some(), "static test before fatigue"),
        (survey.fatigues().is_some(), "fatigue test"),
        (after.iter().any(|test| as_static(test).is_some()), "static test after fatigue"),
    ];
    unless(missing(stages), "all four stages, in this order")
}

fn directions(survey: &Survey) -> Option<Finding> {
    let ([flap_static, flap_fatigue], [edge_static, edge_fatigue]) =
        (survey.tested_on(Axis::Flap), survey.tested_on(Axis::Edge));
    let needed = [
        (flap_static, "static test in flap"),
        (flap_fatigue, "fatigue test in flap"),
        (edge_static, "static test in edge"),
        (edge_fatigue, "fatigue test in edge"),
    ];
    unless(missing(needed.into_iter().take(survey.standard.pick(4, 2))), "each is tested")
}

fn edgewise(survey: &Survey) -> Option<Finding> {
    let [pulled, cycled] = survey.tested_on(Axis::Edge);
    unless(
        missing([(pulled, "static test in edge"), (cycled, "fatigue test in edge")]),
        "static and fatigue",
    )
}

fn frequency_after(survey: &Survey) -> Option<Finding> {
    let strains = |test: &Test| as_static(test).is_some() || as_fatigue(test).is_some();
    let checked = |index: usize| {
        survey.tests[index + 1..].iter().take_while(|test| !strains(test)).any(is_decay)
    };
    let unchecked =
        survey.tests.iter().enumerate().filter(|&(index, test)| strains(test) && !checked(index));
    unless(
        unchecked.map(|(_, test)| format!("none after {}", test.id)),
        "a frequency test follows each",
    )
}

fn factors(survey: &Survey) -> Option<Finding> {
    let judged =
        survey.tests.iter().filter(|test| as_static(test).is_some() || as_fatigue(test).is_some());
    let stated: Vec<_> =
        judged.filter(|test| test.factors.is_empty()).map(|test| test.id.as_str()).collect();
    if stated.is_empty() {
        return Some((Some(true), "each test lists its factors".to_owned()));
    }
    Some((None, format!("the campaign states the target loads of {}", stated.join(", "))))
}

fn blade_to_blade(survey: &Survey) -> Option<Finding> {
    survey.tests.iter().find(|test| !test.factors.is_empty())?;
    let is_low = |test: &&Test| {
        test.factors
            .iter()
            .any(|factor| factor.symbol.starts_with("γs") && factor.value < BLADE_TO_BLADE)
    };
    let direction = |test: &Test| test.static_targets()?.iter().flatten().next().copied();
    let alike = |a: FlapEdge, b: FlapEdge| {
        a[0] * b[0] + a[1] * b[1] > 0.99 * a[0].hypot(a[1]) * b[0].hypot(b[1])
    };
    let made_up_for = |test: &Test| {
        let mut full = survey.tests.iter().filter(|other| !is_low(other)).filter_map(direction);
        direction(test).is_some_and(|own| full.any(|other| alike(own, other)))
    };
    let low = survey.tests.iter().filter(is_low).filter(|test| !made_up_for(test));
    unless(low.map(|test| format!("{} uses less", test.id)), "1.1 or more in each direction")
}

fn saddles(survey: &Survey) -> Option<Finding> {
    let mut faults = Vec::new();
    for (index, section) in survey.campaign.sections.iter().enumerate() {
        for (test, _) in survey.statics().unwrap_or_default() {
            if test.rigging.disturbed[index] && test.static_targets()?[index].is_some() {
                faults.push(format!("{} does not test {} m", test.id, section.span));
            }
        }
        let covered =
            |tests: Vec<(&Test, _)>| tests.iter().all(|(test, _)| test.rigging.disturbed[index]);
        if section.points.iter().any(|point| point.required)
            && survey.fatigues().is_some_and(covered)
        {
            faults.push(format!("no fatigue test tests {} m", section.span));
        }
    }
    unless(faults, "every section with a target is clear of the saddles")
}

fn least_hold(survey: &Survey) -> Option<Finding> {
    let short = survey
        .statics()?
        .into_iter()
        .filter(|(_, pull)| pull.hold_s < survey.standard.least_hold_s());
    unless(
        short.map(|(test, pull)| format!("{} holds for {} s", test.id, pull.hold_s)),
        "every hold is that long",
    )
}

fn long_hold(survey: &Survey) -> Option<Finding> {
    let longest = survey.statics()?.iter().map(|(_, pull)| pull.hold_s).fold(0.0, f64::max);
    Some((Some(longest >= 6.0 * 3600.0), format!("the longest hold is {longest} s")))
}

fn fatigue_damage(survey: &Survey) -> Option<Finding> {
    let ratios = &survey.fatigues()?.last()?.0.forecast.as_ref()?.damage_ratios;
    if ratios.iter().all(Vec::is_empty) {
        return Some((Some(false), "the campaign has no fatigue load".to_owned()));
    }
    let short = untested(&survey.campaign.sections, ratios);
    unless(
        short.iter().map(|points| format!("untested: {points}")),
        "predicted for every required point",
    )
}

fn full_length(survey: &Survey) -> Option<Finding> {
    survey.fatigues()?;
    let by = survey.campaign.shorten_by;
    unless(
        (by > 1.0).then(|| format!("cycles and target damage are cut to 1/{by}")),
        "nothing is shortened",
    )
}

fn magnified_loads(survey: &Survey) -> Option<Finding> {
    let (fatigues, statics) = (survey.fatigues()?, survey.statics().unwrap_or_default());
    let vouched_for = |(index, section): (usize, &Section)| {
        let proved = statics.iter().map(|(test, _)| test.peak_moments[index]).fold(0.0, f64::max);
        section.points.iter().all(|point| point.strength.is_some())
            || fatigues.iter().all(|(test, _)| test.peak_moments[index] <= proved)
    };
    Some(match survey.campaign.sections.iter().enumerate().all(vouched_for) {
        true => (
            Some(true),
            "peaks are below the stated strengths, or the static tests' moments".to_owned(),
        ),
        false => (None, "no strength is stated, and no static test goes as high".to_owned()),
    })
}

fn laminate_heat(survey: &Survey) -> Option<Finding> {
    Some(match survey.fatigues()?.iter().find(|(_, fatigue)| fatigue.cooling.is_none()) {
        Some((test, _)) => (None, format!("{} has no pause for cooling", test.id)),
        None => (Some(true), "every fatigue test pauses when it is hot".to_owned()),
    })
}

fn placement(survey: &Survey) -> Option<Finding> {
    let placement = &survey.campaign.placement;
    let stated = [
        (placement.saddle.is_some(), "uncertainty of the saddles"),
        (placement.anchor.is_some(), "uncertainty of the anchors"),
        (placement.section.is_some(), "uncertainty of the sections"),
    ];
    unless(missing(stated), "stated for saddles, anchors and sections")
}

fn stand(survey: &Survey) -> Option<Finding> {
    let near_root = 0.05 * survey.campaign.blade.length();
    let measured = survey.campaign.deflections.iter().any(|sensor| sensor.span <= near_root);
    let modelled = survey.tests.iter().all(|test| test.rigging.layout.stand.stiffness.is_some());
    let (met, evidence) = match survey.standard {
        Standard::Marine if measured => (Some(true), "a deflection sensor is at the root"),
        Standard::Marine => (Some(false), "no deflection sensor is at the root"),
        Standard::Wind if modelled => (Some(true), "the stand's stiffness is in the model"),
        Standard::Wind => (None, "the stand is taken as rigid"),
    };
    Some((met, evidence.to_owned()))
}

fn temperature(survey: &Survey) -> Option<Finding> {
    let climate = &survey.campaign.climate;
    let [ambient, surface, inside] =
        [&climate.ambient, &climate.surface, &climate.inside].map(|list| !list.is_empty());
    let read = survey.standard.pick(
        vec![
            (ambient, "sensor in the hall"),
            (surface, "sensor on the surface"),
            (inside, "sensor inside"),
        ],
        vec![(ambient, "sensor in the hall"), (surface || inside, "sensor at the blade")],
    );
    unless(missing(read), "each has a channel")
}

fn humidity(survey: &Survey) -> Option<Finding> {
    let read = !survey.campaign.climate.humidity.is_empty();
    Some((
        read.then_some(true),
        if read { "it has a channel" } else { "it is not read" }.to_owned(),
    ))
}

fn levels(survey: &Survey) -> Option<Finding> {
    let few = survey.statics()?.into_iter().filter(|(_, pull)| pull.levels.len() < 5);
    unless(
        few.map(|(test, pull)| format!("{} has {}", test.id, pull.levels.len())),
        "in every static test",
    )
}

fn listed(spans: &[f64]) -> String {
    let spans: Vec<_> = spans.iter().map(|span| format!("{span} m")).collect();
    if spans.is_empty() { "at no section".to_owned() } else { format!("at {}", spans.join(", ")) }
}

fn cap_gauges(survey: &Survey) -> Option<Finding> {
    let spans = survey.spans_with(&[GaugePlace::PressureCap, GaugePlace::SuctionCap]);
    Some((Some(spans.len() >= 4), listed(&spans)))
}

fn edge_gauges(survey: &Survey) -> Option<Finding> {
    let blade = &survey.campaign.blade;
    let spans = survey.spans_with(&[GaugePlace::LeadingEdge, GaugePlace::TrailingEdge]);
    let chord = |span: f64| blade.at(span).chord.unwrap_or(0.0);
    let largest = blade.stations.iter().map(|station| chord(station.span)).fold(0.0, f64::max);
    let at_largest = spans.iter().any(|&span| chord(span) >= 0.95 * largest);
    let along = spans
        .iter()
        .any(|span| (span / blade.length() - survey.standard.pick(0.5, 0.25)).abs() <= 0.05);
    Some((Some(at_largest && along), listed(&spans)))
}

fn web_gauges(survey: &Survey) -> Option<Finding> {
    let spans = survey.spans_with(&[GaugePlace::Web]);
    // Whether they are rosettes, and on the right section, is for a person to say.
    Some(((spans.len() < 2).then_some(false), listed(&spans)))
}

fn deflections(survey: &Survey) -> Option<Finding> {
    let mut spans: Vec<_> = survey.campaign.deflections.iter().map(|sensor| sensor.span).collect();
    spans.retain(|&span| span > 0.05 * survey.campaign.blade.length());
    spans.sort_by(f64::total_cmp);
    spans.dedup();
    Some((Some(spans.len() >= survey.standard.pick(3, 2)), listed(&spans)))
}

fn stiffness_checks(survey: &Survey) -> Option<Finding> {
    let too_few = |(test, fatigue): (&Test, &Fatigue)| {
        let cycles = test.forecast.as_ref()?.cycles;
        let checks = fatigue.check_every.map_or(0.0, |every| (cycles / every as f64 - 1e-3).ceil());
        let followed = matches!(fatigue.drive, Drive::Resonant(_));
        (checks < 5.0 && !followed).then(|| format!("{} has {checks}", test.id))
    };
    unless(
        survey.fatigues()?.into_iter().filter_map(too_few),
        "five or more checks, or the natural frequency is followed",
    )
}

fn mass(survey: &Survey) -> Option<Finding> {
    let weighed =
        survey.tests.iter().any(|test| matches!(as_listen(test), Some(Subject::Weight { .. })));
    unless(missing([(weighed, "weight test")]), "the blade is weighed")
}

fn frequencies(survey: &Survey) -> Option<Finding> {
    unless(
        missing([(survey.tests.iter().any(is_decay), "frequency test")]),
        "a frequency test is planned",
    )
}

fn inspections(survey: &Survey) -> Option<Finding> {
    let fault = |test: &Test| match as_fatigue(test) {
        _ if !test.inspect_after && (as_static(test).is_some() || as_fatigue(test).is_some()) => {
            Some(format!("none after {}", test.id))
        }
        Some(fatigue) if fatigue.inspect_every.is_none() => {
            Some(format!("none during {}", test.id))
        }
        _ => None,
    };
    unless(survey.tests.iter().filter_map(fault), "the run waits for each")
}

fn envelope(survey: &Survey) -> Option<Finding> {
    let statics = survey.statics()?;
    let Some(design_loads) = &survey.campaign.design_loads else {
        return Some((None, "the campaign has no [design_loads] to compare with".to_owned()));
    };
    let factor =
        statics.iter().map(|(test, _)| crate::factors::product(&test.factors)).fold(1.0, f64::max);
    let uncovered = |(index, section): (usize, &Section)| {
        let clear = statics.iter().filter(|(test, _)| !test.rigging.disturbed[index]);
        let moments = clear.filter_map(|(test, _)| Some(test.rigging.path.last()?.moments[index]));
        let moments: Vec<_> = moments.map(|moment| [moment.flap, moment.edge]).collect();
        let gaps = design_loads.envelope(section.span)?.uncovered(&moments, factor);
        let least = gaps.iter().map(|gap| gap.1).reduce(f64::min)?.max(0.0);
        let angles: Vec<_> = gaps.iter().map(|gap| format!("{:.0}°", gap.0.to_degrees())).collect();
        Some(format!(
            "{} m at {} (down to {:.0} %)",
            section.span,
            angles.join(", "),
            100.0 * least
        ))
    };
    let gaps = survey.campaign.sections.iter().enumerate().filter_map(uncovered);
    unless(gaps.map(|gap| format!("uncovered: {gap}")), "every direction is reached")
}

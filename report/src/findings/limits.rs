//! All that makes the result say less than "the whole blade was tested": the cover prints every line.

use profiles::plan::{Axis, DamagePoint};

use super::deviations::doubted_sensors;
use crate::evidence::Evidence;
use crate::input::{ReportInput, ReportedTest};
use crate::page::Place;
use crate::words::{angles, metres, percent, spans};
use records::{Event, TestKind};

pub(crate) struct Limit {
    pub(crate) text: String,
    pub(crate) place: Place,
    /// Whether the verdict could have been another without it.
    pub(crate) grave: bool,
}

fn limit(place: Place) -> impl Fn(String) -> Limit {
    move |text| Limit { text, place, grave: false }
}

pub(super) fn find(input: &ReportInput) -> Vec<Limit> {
    let mut found = Vec::new();
    if let Some(evidence) = input.evidence {
        let eased = evidence.easings.iter().map(|easing| easing.words(&evidence.summary));
        found.extend(eased.map(|text| Limit { text, place: Place::Amendments, grave: true }));
        let simulated = "Simulated: it ran on the twin, and no blade was tested.".to_owned();
        found.extend(evidence.summary.simulated.then_some(simulated).map(limit(Place::References)));
    }
    found.extend(of_scope(input));
    found.extend(input.evidence.into_iter().flat_map(of_sensors).map(limit(Place::Logbook)));
    found.extend(of_margins(input).map(limit(Place::Evaluation)));
    found
}

/// What the plan leaves untested.
pub(crate) fn of_scope(input: &ReportInput) -> Vec<Limit> {
    let mut found = Vec::new();
    let shortened = input.plan.deviations().find(|rule| rule.name == "full_length");
    found.extend(
        shortened
            .map(|rule| format!("Shortened: {}.", rule.evidence))
            .map(limit(Place::Conformity)),
    );
    found.extend(lacking_tests(input).map(limit(Place::Conformity)));
    found.extend(of_statics(input).into_iter().map(limit(Place::Setup)));
    found.extend(of_fatigue(input).into_iter().map(limit(Place::Damage)));
    found
}

fn lacking_tests(input: &ReportInput) -> Option<String> {
    let tests = || input.plan.tests.iter();
    let mut lacking = Vec::new();
    for axis in Axis::BOTH {
        let mut targets = tests().filter_map(|test| test.static_targets()).flatten().flatten();
        let pulled = targets.any(|&target| Axis::nearest(target) == axis);
        let cycled = tests().any(|test| test.fatigue_axes().contains(&axis));
        lacking.extend((!pulled).then(|| format!("static strength in {}", axis.name())));
        lacking.extend((!cycled).then(|| format!("fatigue in {}", axis.name())));
    }
    (!lacking.is_empty()).then(|| format!("Not tested: {}.", lacking.join(", ")))
}

/// Gathers the items that share a text, in the order in which the texts first come.
pub(crate) fn grouped<T>(items: impl Iterator<Item = (String, T)>) -> Vec<(String, Vec<T>)> {
    let mut groups: Vec<(String, Vec<T>)> = Vec::new();
    for (text, item) in items {
        match groups.iter_mut().find(|(own, _)| *own == text) {
            Some((_, group)) => group.push(item),
            None => groups.push((text, vec![item])),
        }
    }
    groups
}

fn of_statics(input: &ReportInput) -> Vec<String> {
    let of_test = |reported: ReportedTest| {
        let at = |wanted: &dyn Fn(usize) -> bool| {
            spans(reported.spans().into_iter().enumerate().filter(|at| wanted(at.0)).map(|at| at.1))
        };
        let aimless = at(&|section| reported.target(section).is_none());
        let excused = at(&|section| {
            reported.target(section).is_some() && reported.test.rigging.disturbed[section]
        });
        let lines = [
            aimless.map(|spans| format!("No static target at {spans}")),
            excused.map(|spans| format!("Not tested at {spans}, which a saddle disturbs,")),
        ];
        let id = reported.test.id.clone();
        lines.into_iter().flatten().map(move |line| (line, id.clone()))
    };
    let groups = grouped(input.of_kind(TestKind::Static).flat_map(of_test));
    groups.into_iter().map(|(line, tests)| format!("{line} in {}.", tests.join(", "))).collect()
}

fn of_fatigue(input: &ReportInput) -> Vec<String> {
    if input.of_kind(TestKind::Fatigue).next().is_none() {
        return Vec::new();
    }
    let mut lines = Vec::new();
    for (index, section) in input.plan.sections.iter().enumerate() {
        let at = |wanted: fn(&DamagePoint) -> bool| {
            angles(
                section
                    .points
                    .iter()
                    .filter(|point| wanted(point))
                    .map(|point| point.angle.to_degrees()),
            )
        };
        let mut add = |line: String| lines.push((line, section.span));
        if at(|point| point.target.is_some()).is_none() {
            add("it has no target".to_owned());
        } else if input
            .of_kind(TestKind::Fatigue)
            .all(|reported| reported.test.rigging.disturbed[index])
        {
            add("not tested, as a saddle disturbs it".to_owned());
        } else if at(|point| point.required).is_none() {
            add("it has a target, but the campaign does not require it".to_owned());
        } else {
            let excused = at(|point| point.target.is_some() && !point.required);
            excused
                .into_iter()
                .for_each(|angles| add(format!("the campaign does not require {angles}")));
            let aimless = at(|point| point.target.is_none());
            aimless.into_iter().for_each(|angles| add(format!("there is no target at {angles}")));
        }
    }
    let line = |(line, at): (String, Vec<f64>)| {
        format!("Fatigue at {}: {line}.", spans(at).unwrap_or_default())
    };
    grouped(lines.into_iter()).into_iter().map(line).collect()
}

fn of_sensors(evidence: &Evidence) -> Vec<String> {
    let mut aside: Vec<&str> = Vec::new();
    for (_, event) in evidence.events() {
        if let Event::Bypass { channel, active: true, .. } = event
            && !aside.contains(&channel.as_str())
        {
            aside.push(channel);
        }
    }
    let doubted = doubted_sensors(evidence).into_iter().map(|(_, channel)| channel).collect();
    [
        ("Sensors set aside for some or all of the time", aside),
        ("Sensors that failed a health check", doubted),
    ]
    .into_iter()
    .filter(|(_, channels)| !channels.is_empty())
    .map(|(what, channels)| format!("{what}: {}.", channels.join(", ")))
    .collect()
}

fn of_margins(input: &ReportInput) -> Option<String> {
    let doubts = input.uncertain_margins();
    let figures = doubts.iter().flat_map(|(reported, sections)| {
        sections.iter().filter_map(move |&section| {
            Some((
                reported,
                section,
                reported.margin(section)?,
                reported.budget(section)?.expanded_share()?,
            ))
        })
    });
    let (reported, section, margin, doubt) =
        figures.min_by(|a, b| (a.2 - a.3).total_cmp(&(b.2 - b.3)))?;
    let tests: Vec<_> = doubts.iter().map(|(reported, _)| reported.test.id.as_str()).collect();
    Some(format!(
        "Margins smaller than their uncertainty U, so the true load may have been below its target: \
         in {}. The worst is {} against U = {}, at {} in {}.",
        tests.join(", "),
        percent(margin),
        percent(doubt),
        metres(input.plan.sections[section].span),
        reported.test.id
    ))
}

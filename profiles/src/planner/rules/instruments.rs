//! The rules on what is measured.

use super::{Finding, Survey, missing, unless};
use crate::plan::{GaugePlace, Standard};

pub(super) fn placement(survey: &Survey) -> Option<Finding> {
    let placement = &survey.campaign.placement;
    let stated = [
        (placement.saddle.is_some(), "uncertainty of the saddles"),
        (placement.anchor.is_some(), "uncertainty of the anchors"),
        (placement.section.is_some(), "uncertainty of the sections"),
    ];
    unless(missing(stated), "stated for saddles, anchors and sections")
}

pub(super) fn stand(survey: &Survey) -> Option<Finding> {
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

pub(super) fn temperature(survey: &Survey) -> Option<Finding> {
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

pub(super) fn humidity(survey: &Survey) -> Option<Finding> {
    let read = !survey.campaign.climate.humidity.is_empty();
    Some((
        read.then_some(true),
        if read { "it has a channel" } else { "it is not read" }.to_owned(),
    ))
}

fn listed(spans: &[f64]) -> String {
    let spans: Vec<_> = spans.iter().map(|span| format!("{span} m")).collect();
    match spans.as_slice() {
        [] => "none is listed".to_owned(),
        [only] => format!("only at {only}"),
        _ => format!("at {}", spans.join(", ")),
    }
}

fn gauges_listed(spans: &[f64]) -> String {
    if spans.is_empty() {
        "no section has gauges with these `place`s".to_owned()
    } else {
        listed(spans)
    }
}

pub(super) fn cap_gauges(survey: &Survey) -> Option<Finding> {
    let spans = survey.spans_with(&[GaugePlace::PressureCap, GaugePlace::SuctionCap]);
    Some((Some(spans.len() >= 4), gauges_listed(&spans)))
}

pub(super) fn edge_gauges(survey: &Survey) -> Option<Finding> {
    let blade = &survey.campaign.blade;
    let spans = survey.spans_with(&[GaugePlace::LeadingEdge, GaugePlace::TrailingEdge]);
    let chord = |span: f64| blade.at(span).chord.unwrap_or(0.0);
    let largest = blade.stations.iter().map(|station| chord(station.span)).fold(0.0, f64::max);
    let at_largest = spans.iter().any(|&span| chord(span) >= 0.95 * largest);
    let along = spans
        .iter()
        .any(|span| (span / blade.length() - survey.standard.pick(0.5, 0.25)).abs() <= 0.05);
    Some((Some(at_largest && along), gauges_listed(&spans)))
}

pub(super) fn web_gauges(survey: &Survey) -> Option<Finding> {
    let spans = survey.spans_with(&[GaugePlace::Web]);
    // Whether they are rosettes, and on the right section, is for a person to say.
    Some(((spans.len() < 2).then_some(false), listed(&spans)))
}

pub(super) fn deflections(survey: &Survey) -> Option<Finding> {
    let mut spans: Vec<_> = survey.campaign.deflections.iter().map(|sensor| sensor.span).collect();
    spans.retain(|&span| span > 0.05 * survey.campaign.blade.length());
    spans.sort_by(f64::total_cmp);
    spans.dedup();
    Some((Some(spans.len() >= survey.standard.pick(3, 2)), listed(&spans)))
}

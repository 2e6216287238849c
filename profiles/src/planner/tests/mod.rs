//! Whole campaigns on the sample blade. Expected values are worked out from levers and closed forms.

mod cut;
mod fatigue;
mod files;
mod pulls;
mod reference;
mod rods;
mod rules;
mod whole_load;

use crate::facility::Facility;
use crate::plan::Plan;
use crate::sample::{self, CAMPAIGN};

/// The sample campaign with `tests`, and with each first text replaced by the second.
fn edited(tests: &str, edits: &[(&str, &str)]) -> String {
    edits.iter().fold(format!("{CAMPAIGN}{tests}"), |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replace(old, new)
    })
}

fn planned(campaign: &str) -> Plan {
    sample::try_plan(campaign, &sample::facility())
        .unwrap_or_else(|problems| panic!("{:#?}", sample::in_words(&problems)))
}

/// Asserts that the campaign has as many problems as `expected`, each with that text.
#[track_caller]
fn assert_refused_on(facility: &Facility, campaign: &str, expected: &[&str]) {
    let found = sample::try_plan(campaign, facility).map(|_| Vec::new());
    let found = found.unwrap_or_else(|problems| sample::in_words(&problems));
    let alike = found.iter().zip(expected).all(|(found, expected)| found.contains(expected));
    assert!(alike && found.len() == expected.len(), "{found:#?}");
}

#[track_caller]
fn assert_refused(campaign: &str, expected: &[&str]) {
    assert_refused_on(&sample::facility(), campaign, expected);
}

#[track_caller]
fn assert_near(value: f64, expected: f64, share: f64) {
    assert!((value / expected - 1.0).abs() <= share, "{value} is not {expected}");
}

fn is_met(plan: &Plan, rule: &str) -> Option<bool> {
    plan.rules.iter().find(|each| each.name == rule).unwrap().met
}

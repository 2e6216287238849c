use std::path::Path;

use super::*;
use crate::document::Document;
use crate::sample::{FORCED, RESONANT, STATIC};

#[test]
fn every_mistake_is_listed_once_and_causes_no_other() {
    let mistakes = [
        ("channel = \"edge-1\"", "channel = \"ambient\""),
        ("mass = \"50 kg\"", "mass = 50"),
        ("{ span = \"6 m\", flap = ", "{ span = \"7 m\", flap = "),
        ("edge_range = \"35", "edge_amplitude = \"1 kN·m\", edge_range = \"35"),
        ("rigging = \"cables\"", "rigging = \"cable\""),
        ("ratio = 0.1", "ratio = 0.1, frequncy = \"1 Hz\""),
    ];
    let expected = [
        "\"ambient\" measures a temperature",
        "`mass` needs a mass with its unit",
        "there is no section at 7 m",
        "exactly one of `edge_range`, `edge_amplitude`",
        "did you mean \"cables\"?",
        "did you mean \"frequency\"?",
    ];
    assert_refused(&edited(&format!("{STATIC}{FORCED}"), &mistakes), &expected);
}

#[test]
fn design_loads_without_their_factors_are_refused() {
    let none = ("[factors.static]\nconsequence = 1.0\nenvironment = 1.0", "");
    assert_refused(&edited(STATIC, &[none]), &["add a [factors.static] table"]);
    assert_refused(&edited(STATIC, &[("environment = 1.0", "")]), &["`environment` is missing"]);
}

#[test]
fn without_a_rig_the_campaign_is_still_checked() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/sample/campaign.toml");
    let document = Document::parse(&path, &edited(STATIC, &[("slope = 10", "slope = 0")])).unwrap();
    assert_eq!(crate::plan_campaign(&document, None), None);
    assert_eq!(document.problems().len(), 1);
}

#[test]
fn a_campaign_with_any_line_missing_or_any_number_absurd_gives_a_sound_plan_or_a_problem() {
    let check = |campaign: String| match sample::try_plan(&campaign, &sample::facility()) {
        Ok(plan) => assert!(
            serde_json::from_str::<Plan>(&serde_json::to_string(&plan).unwrap()).is_ok(),
            "{campaign}"
        ),
        Err(problems) => assert!(!problems.0.is_empty(), "{campaign}"),
    };
    let whole = edited(
        &format!("{STATIC}{FORCED}{RESONANT}"),
        &[("\"two-axes\"\nflap = { actuator = \"a1\" }", "\"two-axes\"")],
    );
    let lines: Vec<_> = whole.lines().filter(|line| !line.is_empty()).collect();
    for gone in 0..lines.len() {
        check([&lines[..gone], &lines[gone + 1..]].concat().join("\n"));
    }
    let numbers = whole.match_indices(['"', ' ']).filter_map(|(at, _)| {
        let digits = whole[at + 1..].find(|c: char| !c.is_ascii_digit() && c != '.')?;
        (digits > 0).then_some(at + 1..at + 1 + digits)
    });
    for (number, absurd) in numbers.zip(["0", "1e300", "-1", "1e-300", "1e9"].into_iter().cycle()) {
        let mut campaign = whole.clone();
        campaign.replace_range(number, absurd);
        check(campaign);
    }
}

#[test]
fn the_manual_explains_every_key_and_rule() {
    let project = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let read = |path: &str| std::fs::read_to_string(project.join(path)).unwrap();
    let manual = read("docs/campaign-file.md");
    let mentions = |key: &str| manual.contains(&format!("`{key}`"));
    for (example, more) in [("wind", "wind-moving-masses"), ("tidal", "tidal-history")] {
        let path = format!("examples/{example}/campaign.toml");
        let text = read(&path) + &read(&format!("tests/kinds/{more}.toml"));
        let document = Document::parse(&project.join(path), &text).unwrap();
        crate::plan_campaign(&document, None);
        let keys = document.known_keys();
        assert!(keys.len() > 100);
        assert_eq!(keys.into_iter().filter(|key| !mentions(key)).collect::<Vec<_>>(), [""; 0]);
    }
    let marine = [("\"wind\"", "\"marine\""), ("consequence = 1.0", "")];
    let manual = read("docs/planning.md");
    for rule in planned(&edited(&format!("{STATIC}{FORCED}"), &marine)).rules {
        assert!(manual.contains(&format!("`{}`", rule.name)), "{}", rule.name);
    }
}

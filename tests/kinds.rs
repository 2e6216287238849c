//! The kinds of test and rigging that the examples lack, each rehearsed on the twin.
//!
//! A file in `kinds/` replaces the tests of the example that its name starts with.

use std::fs;

use serde_json::Value;

use crate::support::{Folder, project};

/// The last test, as planned and as run. The whole campaign must have passed.
fn rehearsed(name: &str) -> [Value; 2] {
    let (example, _) = name.split_once('-').unwrap();
    let (folder, kinds) =
        (Folder::copy_of(&format!("examples/{example}")), project().join("tests/kinds"));
    let whole = fs::read_to_string(folder.path("campaign.toml")).unwrap();
    let (start, _) = whole.split_once("# ---- The tests").unwrap();
    let tests = fs::read_to_string(kinds.join(format!("{name}.toml"))).unwrap();
    fs::write(folder.path("campaign.toml"), format!("{start}{tests}")).unwrap();
    fs::copy(kinds.join("history.csv"), folder.path("history.csv")).unwrap();
    [
        "plan campaign.toml --json",
        "run campaign.toml --record r --twin --speed max --unattended --json",
    ]
    .map(|command| folder.run(command).exits_with(0).json())
    .map(|document| document["tests"].as_array().unwrap().last().unwrap().clone())
}

/// The twin's blade is softer or stiffer than the plan's, so they agree only to within `share`.
#[track_caller]
fn assert_peaks_as_planned([planned, run]: &[Value; 2], share: f64) {
    let peaks = |test: &Value| -> Vec<f64> {
        let sections = test["sections"].as_array().unwrap().iter();
        sections.map(|section| section["peak_moment_Nm"].as_f64().unwrap()).collect()
    };
    let (planned, run) = (peaks(planned), peaks(run));
    assert!(
        planned.iter().zip(&run).all(|(a, b)| (b / a - 1.0).abs() < share),
        "{planned:?} {run:?}"
    );
}

#[test]
fn a_static_test_pulls_through_a_whiffle_tree() {
    assert_peaks_as_planned(&rehearsed("wind-whiffle-tree"), 0.01);
}

#[test]
fn moving_masses_drive_both_axes_at_resonance() {
    assert_peaks_as_planned(&rehearsed("wind-moving-masses"), 0.05);
}

#[test]
fn forces_cycle_both_axes_at_once() {
    assert_peaks_as_planned(&rehearsed("tidal-two-axes"), 0.03);
}

#[test]
fn a_history_is_followed_and_cables_cycle_without_going_slack() {
    assert_peaks_as_planned(&rehearsed("tidal-history"), 0.03);
}

#[test]
fn a_resonance_runs_on_past_its_target_at_a_higher_level() {
    let folder = Folder::copy_of("tests/faults");
    let next = "inspect_after = false\n[[test]]\nid = \"on\"\nkind = \"resonant\"\n\
                flap = { actuator = \"exciter\" }\nreference_cycles = 30\nlevel = \"110 %\"\ncycles = 30";
    folder.edit("resonant.toml", "inspect_after = false", next);
    let run = folder.run("run resonant.toml --record r --twin --speed max --unattended --json");
    let test = &run.exits_with(0).json()["tests"][1];
    let sections = test["sections"].as_array().unwrap().iter();
    let ratios = sections.map(|section| section["damage_ratio"].as_f64().unwrap());
    // Miner's sum at a slope of 10, with the first test's margin of 1 %. The fades add a little.
    let least = ratios.fold(f64::INFINITY, f64::min) / (1.01_f64.powi(10) + 1.1_f64.powi(10));
    assert!(test["cycles"] == 30.0 && (least.powf(0.1) - 1.0).abs() < 0.02, "{least}: {test}");
}

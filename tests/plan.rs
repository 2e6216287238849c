//! `bladerig plan`, on the examples.

use serde_json::Value;

use crate::support::{Folder, project};

fn test<'a>(plan: &'a Value, id: &str) -> &'a Value {
    plan["tests"].as_array().unwrap().iter().find(|test| test["id"] == id).unwrap()
}

#[test]
fn each_example_follows_its_standard_but_for_being_shortened() {
    for example in ["examples/wind", "examples/tidal"] {
        let plan = Folder::copy_of(example).run("plan campaign.toml --json").exits_with(0).json();
        let deviations = plan["deviations"].as_array().unwrap().iter();
        assert_eq!(deviations.map(|rule| &rule["name"]).collect::<Vec<_>>(), ["full_length"]);
    }
}

#[test]
fn at_full_length_an_example_has_no_deviation() {
    let folder = Folder::copy_of("examples/tidal");
    folder.edit("campaign.toml", "shorten_by = 20_000", "");
    let plan = folder.run("plan campaign.toml --json").exits_with(0).json();
    assert_eq!(test(&plan, "tides")["cycles"], 1.2e6);
    // The design load, times 1.1 for blade to blade and 1.05 for the environment.
    let target = &test(&plan, "static-flatwise")["sections"][0]["target_Nm"]["flap"];
    assert!((target.as_f64().unwrap() - 1650e3 * 1.155).abs() < 1.0);

    let text = folder.run("plan campaign.toml").exits_with(0).stdout;
    for expected in ["γsu = 1.100", "A.7.4", "Saddles disturb 2.30 to 4.50 m", "No deviation", "GB"]
    {
        assert!(text.contains(expected), "{expected} is not in {text}");
    }
}

#[test]
fn the_mistakes_of_both_files_are_listed_at_once() {
    let folder = Folder::copy_of("examples/tidal");
    folder.edit("rig.toml", "rating = \"200 kN\"", "rating = \"200 m\"");
    folder.edit("campaign.toml", "slip_force", "slipforce");
    folder.edit("campaign.toml", "flap_range = \"490", "flap = \"490");
    let ran = folder.run("plan campaign.toml").exits_with(2);
    for expected in
        ["3 problems", "rig.toml:", "campaign.toml:", "\"slip_force\"?", "`flap_amplitude`"]
    {
        assert!(ran.stderr.contains(expected), "{expected} is not in {}", ran.stderr);
    }
    assert_eq!(ran.stdout, "");
}

#[test]
fn an_impossible_plan_names_the_limit_that_blocks_it() {
    let folder = Folder::copy_of("examples/tidal");
    folder.edit("campaign.toml", "flap = \"135 kN·m\"", "flap = \"300 kN·m\"");
    let ran = folder.run("plan campaign.toml").exits_with(2);
    let words = ran.error_in_one_line();
    assert!(words.contains("the rating of \"outer-ram\""), "{words}");
}

#[test]
fn the_plan_for_approval_never_replaces_an_input() {
    let folder = Folder::copy_of("examples/tidal");
    folder.run("plan campaign.toml -o plan.html").exits_with(0);
    assert!(std::fs::read_to_string(folder.path("plan.html")).unwrap().contains("T9 type test"));
    folder.run("plan campaign.toml -o ./sea.csv").exits_with(2);
    let original = std::fs::read(project().join("examples/tidal/sea.csv")).unwrap();
    assert_eq!(std::fs::read(folder.path("sea.csv")).unwrap(), original);
}

#[test]
fn fast_cylinders_that_hold_each_other_stiffly_are_refused_a_pull() {
    let folder = Folder::copy_of("tests/faults");
    folder.edit("rig.toml", "\"0.12 m/s\"", "\"3 m/s\"");
    folder.edit("rig.toml", "\"0.35 m/s\"", "\"3 m/s\"");
    folder.edit("rig.toml", "rate = \"100 Hz\"", "rate = \"20 Hz\"");
    let campaign = std::fs::read_to_string(folder.path("static.toml")).unwrap();
    let stiff = campaign.replace("\"1.5 MN/m\"", "\"50 MN/m\"").replace("\"9 m\"", "\"14 m\"");
    std::fs::write(folder.path("static.toml"), stiff).unwrap();
    let words = folder.run("plan static.toml").exits_with(2).error_in_one_line();
    assert!(words.contains("\"outer\" is so fast") && words.contains("with one link"), "{words}");
}

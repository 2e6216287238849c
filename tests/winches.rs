//! Winches, pulleys and draw-wires, through the command line.

use serde_json::Value;

use crate::support::Folder;

fn peaks(test: &Value) -> Vec<f64> {
    let sections = test["sections"].as_array().unwrap().iter();
    sections.map(|section| section["peak_moment_Nm"].as_f64().unwrap()).collect()
}

#[test]
fn the_winches_demo_reports_what_the_blade_really_carried() {
    let folder = Folder::empty();
    let summary = folder.run("demo --example winches --record r --json").exits_with(0).json();
    let (reported, truth) = (peaks(&summary["tests"][2]), peaks(&summary["truth"][0]));
    assert_eq!((reported.len(), truth.len()), (7, 7));
    for (reported, truth) in reported.iter().zip(truth) {
        assert!((reported / truth - 1.0).abs() < 0.005, "{reported} for {truth}");
    }
    assert_eq!(folder.run("verify r --json").exits_with(0).json()["tests"], summary["tests"]);
    folder.run("report r -o r.html --quick").exits_with(0);
    let report = std::fs::read_to_string(folder.path("r.html")).unwrap();
    for expected in ["an electric winch that pulls by 2 parts", "wire-92a, wire-92b"] {
        assert!(report.contains(expected), "the report lacks {expected:?}");
    }
}

#[test]
fn a_rope_hangs_half_of_its_weight_on_the_blade() {
    let tare = |folder: &Folder| {
        let plan = folder.run("plan winches.toml --json").exits_with(0).json();
        plan["tests"][0]["sections"][0]["tare_Nm"]["flap"].as_f64().unwrap()
    };
    let folder = Folder::copy_of("tests/faults");
    let before = tare(&folder);
    folder.edit("winches.toml", "saddle = \"inboard\"", "saddle = \"inboard\"\nrope = \"4 kg/m\"");
    // Two parts of 5 m at 4 kg/m, of which half hangs 9 m from the root.
    let expected = 2.0 * 5.0 * 4.0 / 2.0 * 9.806_65 * 9.0;
    assert!(((tare(&folder) - before) / expected - 1.0).abs() < 0.005);
}

#[test]
fn a_set_up_that_cannot_work_is_refused_with_its_remedy() {
    let (rig, campaign) = ("winch-rig.toml", "winches.toml");
    for (file, old, new, complaint) in [
        (rig, "brake_time = \"0.1 s\"", "", "brake_time"),
        (rig, "\"1 m/s2\"", "\"0.1 m/s2\"", "within 2 s"),
        (rig, "\"inner-ready\"", "\"tip\"", "name a [[switch]]"),
        (rig, "loss = \"1 %\"", "loss = \"5 %\"", "put the load cell at the saddle"),
        (rig, "[hydraulics]", "[drives]\n[hydraulics]", "a rig with no hydraulics"),
        (rig, "\"8 m\"", "\"4.5 m\"", "beyond its range"),
        (rig, "serial = \"F16\"", "serial = \"F16\"\nzeroed = false", "is not zeroed"),
        (campaign, "kind = \"cable\"", "kind = \"rod\"", "can only pull"),
        ("forced.toml", "\"rig.toml\"", "\"winch-rig.toml\"", "cannot drive a fatigue test"),
    ] {
        let folder = Folder::copy_of("tests/faults");
        folder.edit(file, old, new);
        let campaign = if file == rig { campaign } else { file };
        let words = folder.run(&format!("plan {campaign}")).exits_with(2).error_in_one_line();
        assert!(words.contains(complaint), "{new}: {words}");
    }
}

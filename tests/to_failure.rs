//! A static test that goes on past its hold until the blade gives way.

use serde_json::Value;

use crate::support::{Folder, Ran};

fn folder(campaign: &str) -> Folder {
    let folder = Folder::copy_of("tests/faults");
    folder.edit(campaign, "hold = \"1 s\"", "hold = \"1 s\"\nto_failure = { limit = \"125 %\" }");
    folder
}

fn run(folder: &Folder, campaign: &str, record: &str, faults: &str) -> Ran {
    folder.run(&format!(
        "run {campaign} --record {record} --twin --speed max --unattended --json{faults}"
    ))
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn a_blade_that_gives_way_beyond_the_hold_is_a_result_and_before_it_a_trip() {
    for campaign in ["static.toml", "winches.toml"] {
        let folder = folder(campaign);
        let sound = run(&folder, campaign, "sound", "").exits_with(0).json();
        let ultimate = &sound["tests"][0]["ultimate"];
        assert_eq!(
            (&ultimate["failure"], ultimate["steps"].as_array().unwrap().len()),
            (&Value::Null, 3)
        );
        // The tare is a part of the target, and does not grow with the forces.
        let plan = folder.run(&format!("plan {campaign} --json")).json();
        let tare = number(&plan["tests"][0]["sections"][0]["tare_Nm"]["flap"]) / 740e3;
        let expected = tare + 1.25 * (1.005 - tare);
        assert!((number(&ultimate["share"]) - expected).abs() < 0.015, "{expected}: {ultimate}");

        let crack = |time_s: f64| format!(" --fault cracked-blade:3m=90%@{time_s:.2}s");
        let (step, level) = (&ultimate["steps"][1], &sound["tests"][0]["readings"][0]);
        let broken = run(&folder, campaign, "broken", &crack(number(&step["time_s"]) + 0.2));
        let broken = broken.exits_with(0).json();
        let test = &broken["tests"][0];
        assert_eq!((&broken["outcome"], &broken["loaded"]), (&"completed".into(), &false.into()));
        assert_eq!(broken["trips"].as_array().unwrap().len(), 0);
        assert_eq!(test["ultimate"]["failure"]["cause"], "load_drop");
        let true_shares = broken["truth"][0]["sections"].as_array().unwrap().iter();
        let true_share = true_shares.map(|it| number(&it["peak_share"])).fold(f64::MAX, f64::min);
        assert!((number(&test["ultimate"]["share"]) / true_share - 1.0).abs() < 0.005);
        assert_eq!(folder.path("broken/trips").read_dir().unwrap().count(), 1);
        assert_eq!(
            folder.run("verify broken --json").exits_with(0).json()["tests"],
            broken["tests"]
        );
        folder.run("report broken -o r.html").exits_with(0);
        let report = std::fs::read_to_string(folder.path("r.html")).unwrap();
        assert!(report.contains("Force round the failure") && report.contains("did not trip"));

        run(&folder, campaign, "early", &crack(number(&level["time_s"]) + 0.2)).exits_with(3);
        let opened = format!(" --fault open-guard@{:.2}s", number(&step["time_s"]));
        run(&folder, campaign, "opened", &opened).exits_with(3);
    }
}

#[test]
fn a_test_to_failure_must_fit_the_rig_and_come_last() {
    for (old, new, complaint) in [
        ("125 %", "200 %", "more than the rating"),
        ("125 %", "100 %", "from 105 % to 200 %"),
        (
            "after = false",
            "after = false\n[[test]]\nid = \"again\"\nkind = \"static\"",
            "make it the last",
        ),
    ] {
        let folder = folder("static.toml");
        folder.edit("static.toml", old, new);
        let words = folder.run("plan static.toml").exits_with(2).error_in_one_line();
        assert!(words.contains(complaint), "{new}: {words}");
    }
}

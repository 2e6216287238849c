use std::f64::consts::TAU;

use mechanics::GRAVITY;
use profiles::plan::Pose;
use profiles::sample;
use serde_json::Value;

use super::*;
use crate::judge::Judge;
use sensing::Stage;

/// The sample blade's mass and its moment about the root, by the trapezium and Simpson rules.
const MASS: f64 = 1920.0 + 1020.0 + 210.0;
const MASS_MOMENT: f64 = 3520.0 + 5840.0 + 1860.0;

const WEIGHT: &str = r#"[[test]]
id = "weight"
kind = "weight"
cells = [{ channel = "cell-0", span = "1 m" }, { channel = "cell-1", span = "7 m" }]
tackle = [{ mass = "40 kg", span = "7 m" }]
"#;

fn channel(plan: &Plan, name: &str) -> usize {
    plan.facility.channels.iter().position(|channel| channel.name == name).unwrap()
}

fn reading(plan: &Plan, stage: Stage, values: &[(&str, f64)]) -> Reading {
    let mut all = vec![None; plan.facility.channels.len()];
    values.iter().for_each(|&(name, value)| all[channel(plan, name)] = Some(value));
    let moments = Vec::new();
    Reading { stage, step: 0, time_s: 0.0, duration_s: 1.0, cycles: 0.0, values: all, moments }
}

/// Evaluates the plan's tests in order, each from its readings and what was listened to.
fn judged(plan: &Plan, recorded: Vec<(Vec<Reading>, Samples)>) -> Vec<Option<Properties>> {
    let mut results = Judge::default().assess(plan, false).tests;
    for (test, (readings, listened)) in recorded.into_iter().enumerate() {
        let evidence =
            Evidence { readings: &readings, listened: &listened, earlier: &results[..test] };
        (results[test].properties, results[test].readings) =
            (evaluate(plan, test, &evidence), readings);
    }
    results.into_iter().map(|result| result.properties).collect()
}

fn json(properties: &Option<Properties>) -> Value {
    let stored = serde_json::to_value(properties).unwrap();
    assert_eq!(&serde_json::from_value::<Option<Properties>>(stored.clone()).unwrap(), properties);
    stored
}

#[track_caller]
fn assert_near(value: &Value, expected: f64, share: f64) {
    assert!((value.as_f64().unwrap() / expected - 1.0).abs() < share, "{value} is not {expected}");
}

fn weighed(mass_share: f64) -> Option<Properties> {
    let plan = sample::plan(WEIGHT);
    let outer = mass_share * (MASS_MOMENT - MASS) / 6.0;
    let cells = [("cell-0", mass_share * MASS - outer), ("cell-1", outer + 40.0)];
    let readings =
        vec![reading(&plan, Stage::Listen, &cells.map(|(name, kg)| (name, kg * GRAVITY)))];
    judged(&plan, vec![(readings, Samples::default())]).remove(0)
}

#[test]
fn a_weighing_takes_off_the_tackle() {
    let found = json(&weighed(1.0));
    assert_near(&found["weight"]["mass_kg"], MASS, 1e-9);
    assert_near(&found["weight"]["centre_of_gravity_m"], MASS_MOMENT / MASS, 1e-9);
    assert_eq!(found["remarks"], Value::Array(Vec::new()));
}

#[test]
fn a_heavy_blade_passes_with_a_remark_and_empty_cells_fail() {
    let heavy = weighed(1.2).unwrap();
    assert!(heavy.passed() && heavy.to_string().contains("The mass is 20.00 % above its design"));
    assert_eq!(weighed(0.0), None);
}

/// The sample rigging's two lowest modes at `share` of their predicted frequency.
fn decay(plan: &Plan, share: f64) -> Samples {
    let mut samples = Samples::for_plan(plan, 0);
    samples.time_s = (0..1000).map(|row| f64::from(row) / 100.0).collect();
    for (name, mode) in ["flap-0", "edge-0"].into_iter().zip(&plan.tests[0].rigging.modes) {
        let omega = TAU * share * mode.frequency_hz;
        let swing = |time_s: &f64| 1e-4 * (-0.01 * omega * time_s).exp() * (omega * time_s).sin();
        samples.columns[channel(plan, name)] = samples.time_s.iter().map(swing).collect();
    }
    samples
}

#[test]
fn saddles_are_allowed_for_and_a_fall_in_frequency_is_reported() {
    let test = |id| {
        format!(
            "[[test]]\nid = \"{id}\"\nkind = \"frequency\"\nrigging = \"rods\"\nchannels = [\"flap-0\", \"edge-0\"]\n"
        )
    };
    let plan = sample::plan(&(test("before") + &test("after")));
    let found = judged(&plan, [1.0, 0.97].map(|share| (Vec::new(), decay(&plan, share))).to_vec());
    let (before, after) = (json(&found[0]), json(&found[1]));
    for (mode, (axis, design_hz)) in plan.design.frequencies.iter().take(2).enumerate() {
        assert_eq!(before["modes"][mode]["direction"], axis.name());
        assert!(before["modes"][mode]["frequency_hz"].as_f64().unwrap() < 0.97 * design_hz);
        assert_near(&before["modes"][mode]["bare_frequency_hz"], *design_hz, 1e-3);
        assert_near(&before["modes"][mode]["damping"], 0.01, 1e-2);
        assert_near(&after["modes"][mode]["share_of_first"], 0.97, 1e-4);
    }
    let text = found[1].as_ref().unwrap().to_string();
    assert!(text.contains("flap 1 has fallen by 3.00 % since before"), "{text}");
    assert!(text.contains("Mode flap 2 was not seen"), "{text}");
}

#[test]
fn a_cut_tip_is_no_loss_of_mass_and_no_change_of_frequency() {
    let listen = |id: &str, keys: &str| {
        format!(
            "[[test]]\nid = \"{id}\"\nkind = \"frequency\"\nchannels = [\"flap-0\", \"edge-0\"]\n{keys}\n"
        )
    };
    let plan = sample::plan(&(listen("whole", "") + &listen("cut", "cut = \"8 m\"") + WEIGHT));
    let ringing = |test: usize| {
        let mut alone = plan.clone();
        alone.tests.drain(..test);
        (Vec::new(), decay(&alone, 1.0))
    };
    // The last two metres were 210 kg, with a moment of 1860 kg·m.
    let (mass, moment) = (MASS - 210.0, MASS_MOMENT - 1860.0);
    let outer = (moment - mass) / 6.0;
    let cells = [("cell-0", (mass - outer) * GRAVITY), ("cell-1", (outer + 40.0) * GRAVITY)];
    let weighing = (vec![reading(&plan, Stage::Listen, &cells)], Samples::default());
    let found = judged(&plan, vec![ringing(0), ringing(1), weighing]);
    let [whole, cut, weight] = [0, 1, 2].map(|test| json(&found[test]));
    let hertz = |found: &Value| found["modes"][0]["frequency_hz"].as_f64().unwrap();
    assert!(hertz(&cut) > 1.2 * hertz(&whole));
    assert_near(&cut["modes"][0]["share_of_first"], 1.0, 1e-3);
    assert_near(&weight["weight"]["design_mass_kg"], mass, 1e-9);
    assert_near(&weight["weight"]["design_centre_of_gravity_m"], moment / mass, 1e-9);
}

const TWO_PULLS: &str = r#"[[test]]
id = "flap"
kind = "calibration"
rigging = "two-axes"
forces = { a1 = "10 kN" }
[[test]]
id = "edge"
kind = "calibration"
rigging = "two-axes"
forces = { a2 = "10 kN" }
"#;

/// Root gauges with slopes and cross-talk of their own. `flap-1` is dead, and the rest are not read.
fn calibration_pull(plan: &Plan, test: usize) -> (Vec<Reading>, Samples) {
    let path = &plan.tests[test].rigging.path;
    let level = |pose: &Pose| {
        let change = pose.moments[0] - path[0].moments[0];
        let strains = [
            ("flap-0", 4e-6 + change.along([2.2e-9, 0.11e-9])),
            ("edge-0", change.along([0.03e-9, 0.9e-9])),
            ("flap-1", 1e-5),
        ];
        let moments = pose.moments.iter().copied().map(Some).collect();
        Reading { moments, ..reading(plan, Stage::Level, &strains) }
    };
    (path.iter().step_by(5).map(level).collect(), Samples::default())
}

#[test]
fn one_pull_gives_slopes_and_a_second_gives_cross_talk() {
    let plan = sample::plan(TWO_PULLS);
    let found = judged(&plan, vec![calibration_pull(&plan, 0), calibration_pull(&plan, 1)]);
    let [flap, edge] = ["flap-0", "edge-0"].map(|name| channel(&plan, name));
    let slopes = |test: usize| {
        let all = found[test].as_ref().unwrap().sensitivities().iter();
        all.map(|(channel, own)| (*channel, own.map(|slope| (slope * 1e11).round())))
            .collect::<Vec<_>>()
    };
    assert_eq!(slopes(0), [(flap, [220.0, 0.0])]);
    assert_eq!(slopes(1), [(flap, [220.0, 11.0]), (edge, [3.0, 90.0])]);
    let root = &json(&found[1])["calibration"]["gauges"][0];
    assert_near(&root["cross_talk"], 0.05, 1e-6);
    assert_near(&root["offset"], 4e-6, 1e-6);
    assert!(found[1].as_ref().unwrap().to_string().contains("The readings of flap-1"));
}

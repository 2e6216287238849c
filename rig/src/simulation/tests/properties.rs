//! What the property tests find, against how the twin was built.

use records::{Stage, Summary};
use serde_json::Value;
use twin::Truth;

use super::{CAMPAIGN, Fixture, assert_within, campaign, fixture, worst};

const WEIGHT: &str = r#"
[[test]]
id = "weight"
kind = "weight"
cells = [{ channel = "cell-0", span = "1 m" }, { channel = "cell-1", span = "13 m" }]
tackle = [{ mass = "40 kg", span = "13 m" }]
"#;

fn frequency(id: &str) -> String {
    format!(
        "[[test]]\nid = \"{id}\"\nkind = \"frequency\"\nduration = \"20 s\"\n\
         channels = [\"flap-0\", \"edge-0\", \"flap-2\", \"deflection-2\"]\n"
    )
}

fn pull(id: &str, kind: &str, rigging: &str, forces: &str) -> String {
    format!(
        "[[test]]\nid = \"{id}\"\nkind = \"{kind}\"\nrigging = \"{rigging}\"\n\
         forces = {{ {forces} }}\nlevels = 3\ndwell = \"2 s\"\n"
    )
}

/// Runs a whole campaign, with a fault that comes once a test has begun. Gives the truth at the end
/// of each test.
fn run(
    fixture: &Fixture,
    seed: u64,
    mut fault: Option<(usize, Stage, &str)>,
) -> (Vec<Truth>, Summary) {
    let (truths, summary) = fixture.script.record(seed, |play| {
        let mut truths = Vec::new();
        play.until(900.0, |play| {
            let Some(test) = play.frame.test else { return false };
            truths.truncate(test);
            truths.push(play.truth());
            if let Some((_, _, fault)) =
                fault.take_if(|due| (due.0, due.1) == (test, play.frame.stage))
            {
                play.inject(fault);
            }
            false
        });
        truths
    });
    assert!(summary.tests.iter().all(|test| test.passed), "{summary}");
    (truths, summary)
}

fn found(summary: &Summary, test: usize) -> Value {
    serde_json::to_value(&summary.tests[test].properties).unwrap()
}

fn off(found: &Value, truth: f64) -> f64 {
    found.as_f64().unwrap() / truth - 1.0
}

#[test]
fn mass_frequencies_damping_and_stiffness_are_those_of_the_twin() {
    let stiffness = pull("stiffness", "stiffness", "cables", r#"a0 = "15 kN", a1 = "20 kN""#);
    let fixture = campaign(&[WEIGHT, &frequency("modes"), &stiffness].concat());
    for seed in 0..3 {
        let (truths, summary) = run(&fixture, seed, None);
        // The blade table's mass and first moment, summed as trapezia.
        let weight = &found(&summary, 0)["weight"];
        assert_within("mass", off(&weight["mass_kg"], 2800.0), 1e-3);
        assert_within(
            "centre of gravity",
            off(&weight["centre_of_gravity_m"], 17013.33 / 2800.0),
            1e-3,
        );

        let modes = found(&summary, 1)["modes"].as_array().unwrap().clone();
        assert!(modes.len() >= 3, "{summary}");
        let modes = || modes.iter().zip(&truths[1].modes);
        assert!(modes().all(|(found, truth)| (found["direction"] == "flap") == truth.flapwise));
        assert_within(
            "frequency",
            worst(modes().map(|(a, b)| off(&a["frequency_hz"], b.frequency_hz))),
            5e-3,
        );
        assert_within("damping", worst(modes().map(|(a, b)| off(&a["damping"], b.damping))), 0.1);

        let (stiffness, share) = (&found(&summary, 2)["stiffness"], truths[2].stiffness_share);
        let stretches = stiffness["stretches"].as_array().unwrap();
        assert_within("stiffness", off(&stiffness["share"], share), 5e-3);
        assert_within("stretch", worst(stretches.iter().map(|it| off(&it["share"], share))), 0.02);
        assert_eq!(stretches.len(), 3);
    }
}

#[test]
fn a_twentieth_of_the_stiffness_lost_in_fatigue_is_reported() {
    let fatigue = "[[test]]\nid = \"fatigue\"\nkind = \"resonant\"\nrigging = \"cylinder\"\n\
                   flap = { actuator = \"a1\" }\ncycles = 100\ncheck_every = 40\n";
    let stiffness = |id| pull(id, "stiffness", "cylinder", r#"a1 = "20 kN""#);
    let tests =
        [&frequency("new"), &stiffness("stiff"), fatigue, &stiffness("soft"), &frequency("used")];
    let fault = (2, Stage::Cycling, "stiffness-loss=5%@0s..30s");
    let (_, summary) = run(&campaign(&tests.concat()), 0, Some(fault));
    let check = summary.tests[2].stiffness_checks.last().unwrap();
    assert_within("stiffness check", check.share / 0.95 - 1.0, 5e-3);
    assert_within("pull", off(&found(&summary, 3)["stiffness"]["share_of_first"], 0.95), 5e-3);
    assert_within(
        "frequency",
        off(&found(&summary, 4)["modes"][0]["share_of_first"], 0.95_f64.sqrt()),
        1e-3,
    );
    let text = summary.to_string();
    assert!(
        text.contains("stiffness has fallen by") && text.contains("flap 1 has fallen by"),
        "{text}"
    );
}

#[test]
fn gauges_that_two_pulls_calibrate_give_true_moments_at_resonance() {
    let tests = [
        pull("flap", "calibration", "two-axes", r#"a1 = "30 kN""#),
        pull("edge", "calibration", "two-axes", r#"a2 = "30 kN""#),
        "[[test]]\nid = \"fatigue\"\nkind = \"resonant\"\nrigging = \"cylinder\"\n\
         flap = { actuator = \"a1\" }\ncycles = 100\nup_to = \"5 m\"\n"
            .to_owned(),
    ];
    let fixture = fixture(&(CAMPAIGN.replace(", calibrated = true", "") + &tests.concat()));
    for seed in 0..3 {
        let (errors, _) = fixture.script.record(seed, |play| {
            assert!(
                play.until(600.0, |play| play.frame.stage == Stage::Cycling),
                "{:?}",
                play.trips()
            );
            let mut ranges = [[f64::INFINITY, f64::NEG_INFINITY]; 4];
            for _ in 0..300 {
                play.step();
                let (truth, reported) = (play.truth().moments, &play.frame.moments);
                let both = [0, 1].map(|at| [truth[at].flap, reported[at].unwrap().flap]);
                for ([least, most], value) in ranges.iter_mut().zip(both.concat()) {
                    (*least, *most) = (least.min(value), most.max(value));
                }
            }
            let ranges = ranges.map(|[least, most]| most - least);
            [ranges[1] / ranges[0] - 1.0, ranges[3] / ranges[2] - 1.0]
        });
        assert_within("range by calibrated gauges", worst(errors), 5e-3);
    }
}

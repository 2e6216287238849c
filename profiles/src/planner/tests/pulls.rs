use super::*;
use crate::programme::Programme;
use crate::sample::{FORCED, STATIC};

/// The sample's root tare in N·m: the first moment of its mass table, and both saddles.
const ROOT_TARE: f64 = 9.80665 * (3520.0 + 5840.0 + 1860.0 + 400.0 + 400.0);

#[test]
fn a_static_test_holds_every_section_above_its_factored_load() {
    let plan = sample::plan(STATIC);
    let test = &plan.tests[0];
    assert_near(test.static_targets().unwrap()[0].unwrap()[0], 1.1 * 600e3, 1e-12);
    assert_near(test.rigging.path[0].moments[0].flap, ROOT_TARE, 1e-3);
    let shares: Vec<_> = test.shares_of_target().into_iter().flatten().collect();
    assert_near(shares.iter().copied().fold(9.0, f64::min), 1.005, 1e-5);
    assert!(shares.iter().all(|&share| share < 1.02), "{shares:?}");
    // The blade bends little, so force times lever is nearly the whole story.
    let forces = &test.rigging.path[20].forces;
    assert_near(ROOT_TARE + 4.0 * forces[0] + 8.0 * forces[1], shares[0] * 660e3, 3e-3);
}

#[test]
fn a_plan_is_the_same_after_being_stored() {
    let plan = sample::plan(&format!(
        "{STATIC}{FORCED}{}",
        sample::RESONANT.replace("\"two-axes\"\nflap = { actuator = \"a1\" }", "\"two-axes\"")
    ));
    let stored = serde_json::to_string(&plan).unwrap();
    assert_eq!(serde_json::from_str::<Plan>(&stored).unwrap(), plan);
}

#[test]
fn an_impossible_test_names_the_limit_that_blocks_it() {
    let mut weak = sample::facility();
    weak.actuators[1].rating = 40e3;
    assert_refused_on(&weak, &edited(STATIC, &[]), &["because of the rating of \"a1\""]);
    let mut short = sample::facility();
    short.actuators[1].stroke_range = [-0.1, 0.1];
    assert_refused_on(&short, &edited(STATIC, &[]), &["because of the stroke of \"a1\""]);
    assert_refused(
        &edited(STATIC, &[("flap = \"100 kN·m\"", "flap = \"-100 kN·m\"")]),
        &["the cable of \"a1\", which only pulls"],
    );
    assert_refused(
        &edited(STATIC, &[("span = \"6 m\"", "span = \"9.5 m\"")]),
        &["9.5 m reaches only"],
    );
}

#[test]
fn stated_forces_are_kept_if_they_reach_the_target() {
    let forces = |outer| format!("{STATIC}forces = {{ a0 = \"50 kN\", a1 = \"{outer} kN\" }}");
    assert_eq!(sample::plan(&forces(58)).tests[0].rigging.path[20].forces, [50e3, 58e3]);
    assert_refused(&edited(&forces(40), &[]), &["raise the `forces`"]);
    assert_refused(&edited(&forces(99), &[]), &["more than the rating of \"a1\""]);
    assert_refused(&edited(&forces(0), &[]), &["the cable of \"a1\" would be slack"]);
}

#[test]
fn a_saddle_that_could_slip_and_a_gauge_that_would_saturate_are_refused() {
    let slanted = [
        ("mass = \"50 kg\"", "mass = \"50 kg\"\nslip_force = \"5 kN\""),
        ("along = \"8 m\", down", "along = \"6 m\", down"),
    ];
    assert_refused(&edited(STATIC, &slanted), &["saddle \"outer\" could slip"]);
    assert_refused(&edited(STATIC, &[("\"2 µε", "\"20 µε")]), &["\"flap-0\" would read"]);
}

#[test]
fn a_ramp_is_timed_by_the_slowest_actuator() {
    let mut slow = sample::facility();
    slow.actuators[1].top_speed = 0.01;
    let plan = sample::try_plan(&edited(STATIC, &[]), &slow).unwrap();
    let (test, Programme::Pull(pull)) = (&plan.tests[0], &plan.tests[0].programme) else {
        panic!()
    };
    let available = slow.actuators[1].speed_against(test.force_range[1][1]);
    assert_near(1.5 * test.stroke_range[1][1] / pull.ramp_s, 0.35 * available, 0.03);
    assert_refused_on(
        &slow,
        &edited(&format!("{STATIC}ramp = \"10 s\""), &[]),
        &["beyond the speed of \"a1\""],
    );
}

#[test]
fn a_calibration_goes_its_share_of_the_way_from_the_tare() {
    let plan = planned(&edited(
        STATIC,
        &[("kind = \"static\"", "kind = \"calibration\"\nshare = \"50 %\"")],
    ));
    assert_near(plan.tests[0].peak_moments[0], (ROOT_TARE + 660e3) / 2.0, 0.01);
    assert!(!plan.tests[0].inspect_after);
}

#[test]
fn a_whiffle_tree_shares_one_force_between_saddles() {
    let tree = r#"
        [[rigging]]
        name = "tree"
        [[rigging.link]]
        actuator = "a0"
        kind = "cable"
        whiffle_tree = { inner = "25 %", outer = "75 %" }
        anchor = { along = "7 m", down = "20 m" }
        stiffness = "3 MN/m"
        [[test]]
        id = "tree"
        kind = "stiffness"
        rigging = "tree"
        forces = { a0 = "10 kN" }"#;
    assert_near(sample::plan(tree).tests[0].peak_moments[0], ROOT_TARE + 7.0 * 10e3, 2e-3);
}

#[test]
fn people_are_told_what_to_change_between_tests() {
    let weight = "[[test]]\nid = \"weight\"\nkind = \"weight\"\n\
                  cells = [{ channel = \"cell-0\", span = \"0 m\" }, { channel = \"cell-1\", span = \"7 m\" }]";
    let again = STATIC.replace("id = \"static\"", "id = \"again\"");
    let plan = sample::plan(&format!("{weight}{STATIC}{again}{FORCED}"));
    let steps: Vec<_> = plan.tests.iter().map(|test| test.rerig.as_deref()).collect();
    assert_eq!((steps[0], steps[2]), (None, None));
    assert!(steps[1].unwrap().starts_with("Mount the blade on the stand. Set the pitch to 0.0° and the tilt to 0.0°. Fit saddle inner at 4 m."));
    assert!(
        steps[3].unwrap().starts_with("Disconnect a0. Disconnect a1. Connect a0 to inner by a rod")
    );
}

#[test]
fn deviations_from_the_standard_are_listed() {
    let plan = sample::plan(STATIC);
    let rules = ["least_hold", "levels", "blade_to_blade", "saddles"];
    assert_eq!(rules.map(|rule| is_met(&plan, rule)), [Some(true); 4]);
    assert_eq!(is_met(&plan, "order"), Some(false));

    let lax = format!("{STATIC}hold = \"9 s\"\nlevels = 4\nblade_to_blade = 1.0\n");
    let plan = planned(&edited(&lax, &[("span = \"2 m\"", "span = \"3.5 m\"")]));
    assert_eq!(rules.map(|rule| is_met(&plan, rule)), [Some(false); 4]);
    assert_eq!(plan.tests[0].rigging.disturbed, [false, true, false]);
    assert_eq!(plan.tests[0].rigging.disturbed_stretches[0], [3.4, 4.6]);

    let again = lax.replace("id = \"static\"", "id = \"again\"");
    assert_eq!(is_met(&sample::plan(&format!("{STATIC}{again}")), "blade_to_blade"), Some(true));
}

#[test]
fn a_marine_test_holds_for_30_s_and_has_no_factor_for_consequence() {
    let plan = planned(&edited(STATIC, &[("\"wind\"", "\"marine\""), ("consequence = 1.0", "")]));
    let Programme::Pull(pull) = &plan.tests[0].programme else { panic!() };
    assert_eq!((pull.hold_s, plan.tests[0].factors.len()), (30.0, 2));
    assert_refused(
        &edited(STATIC, &[("\"wind\"", "\"marine\"")]),
        &["unknown key \"consequence\""],
    );
}

#[test]
fn a_load_of_the_wrong_sign_or_size_is_called_so() {
    let negative = ["600", "393", "100"]
        .map(|size| (format!("flap = \"{size} kN"), format!("flap = \"-{size} kN")));
    let edits = negative.each_ref().map(|(old, new)| (old.as_str(), new.as_str()));
    assert_refused(&edited(STATIC, &edits), &["the links pull against this load"]);
    assert_refused(&edited(STATIC, &[("600 kN·m", "600 N·m")]), &["check the units of its target"]);
}

#[test]
fn a_test_that_saddles_keep_from_every_section_is_refused() {
    let edits = [
        ("span = \"6 m\"", "span = \"4.1 m\""),
        ("    { span = \"0 m\", flap = \"600 kN·m\" },\n", ""),
        ("    { span = \"2 m\", flap = \"393 kN·m\" },\n", ""),
    ];
    assert_refused(&edited(STATIC, &edits), &["it would test nothing"]);
}

//! The whole moment, the shape of the forces, and anchors that are in the way.

use super::*;
use crate::sample::STATIC;

/// The sample's root tare in N·m: the first moment of its mass table, and both saddles.
const ROOT_TARE: f64 = 9.80665 * (3520.0 + 5840.0 + 1860.0 + 400.0 + 400.0);

/// A flapwise pull to the side, with the weight acting edgewise. `a2` may lift the blade.
fn sideways(keys: &str, lifted: bool) -> String {
    let lift = r#"{ actuator = "a2", kind = "cable", saddle = "outer", anchor = { along = "8 m", down = "-9 m" }, stiffness = "3 MN/m" },"#;
    let lift = if lifted { lift } else { "" };
    let test = format!(
        r#"[[rigging]]
        name = "sideways"
        pitch = "270 deg"
        link = [
            {{ actuator = "a0", kind = "cable", saddle = "inner", anchor = {{ along = "4 m", side = "99 m", down = "0 m" }}, stiffness = "3 MN/m" }},
            {{ actuator = "a1", kind = "cable", saddle = "outer", anchor = {{ along = "8 m", side = "99 m", down = "0 m" }}, stiffness = "3 MN/m" }},
            {lift}
        ]
        [[test]]
        id = "side"
        kind = "static"
        rigging = "sideways"
        {keys}"#
    );
    edited(&test, &[])
}

#[test]
fn the_weight_across_a_sideways_pull_enlarges_and_turns_the_moment() {
    let plan = planned(&sideways("", false));
    let (test, target) = (&plan.tests[0], 660e3);
    let (along, whole) = (test.shares_of_target()[0].unwrap(), test.whole_moments()[0].unwrap());
    assert_near(whole.share, along.hypot(ROOT_TARE / target), 1e-3);
    assert_near(whole.off_direction.abs(), (ROOT_TARE / (along * target)).atan(), 0.01);
    let warning = plan.warnings.iter().find(|it| it.contains("the whole moment at 0 m")).unwrap();
    assert!(warning.contains("10° off") && warning.contains("the weight across"), "{warning}");

    // The blade bends little, so the root carries the sum of the forces, and the whole weight.
    let ([flap, edge], forces) =
        (test.shears(&plan.sections).unwrap()[0], &test.rigging.path[20].forces);
    assert_near(flap, forces[0] + forces[1], 1e-3);
    assert_near(edge.abs(), 9.80665 * (1920.0 + 1020.0 + 210.0 + 150.0), 0.01);
}

#[test]
fn a_limit_on_the_whole_moment_is_kept_where_a_link_can_and_refuses_the_test_elsewhere() {
    for key in ["most_off_direction = \"8 deg\"", "most_whole_over_test = \"2 %\""] {
        assert_refused(&sideways(key, false), &["mostly from the weight across the pull"]);
    }
    let wholes = |key| planned(&sideways(key, true)).tests[0].whole_moments();
    for whole in wholes("most_off_direction = \"8 deg\"") {
        assert!(whole.unwrap().off_direction.abs() <= 8_f64.to_radians(), "{whole:?}");
    }
    let plan = planned(&sideways("most_off_direction = \"12 deg\"", false));
    assert!(plan.warnings.iter().all(|it| !it.contains("whole moment")), "{:?}", plan.warnings);
}

/// Saddles at 4, 6 and 8 m, and a section just inboard of each, whose targets are met exactly by
/// 40, 4 and 40 kN on a blade that does not bend.
fn three_saddles(keys: &str) -> (Vec<f64>, Vec<f64>) {
    let tests = format!(
        r#"[[saddle]]
        name = "middle"
        span = "6 m"
        mass = "0 kg"
        [[rigging]]
        name = "three"
        like = "cables"
        link = {{ actuator = "a2", kind = "cable", saddle = "middle", anchor = {{ along = "6 m", down = "4 m" }}, stiffness = "3 MN/m" }}
        [[test]]
        id = "three"
        kind = "static"
        rigging = "three"
        {keys}"#
    );
    // With the tare: 117.9, 37.7 and 6.3 kN·m.
    let edits = [
        ("design = [", "target = ["),
        ("600 kN·m", "621.9 kN·m"),
        ("span = \"6 m\"\ng", "span = \"6.7 m\"\ng"),
        ("{ span = \"6 m\"", "{ span = \"6.7 m\""),
        ("span = \"2 m\"", "span = \"3.3 m\""),
        ("393 kN·m", "264.5 kN·m"),
        ("100 kN·m", "58.3 kN·m"),
    ];
    let plan = planned(&edited(&tests, &edits));
    let forces = &plan.tests[0].rigging.path[20].forces;
    let shares = plan.tests[0].shares_of_target().into_iter().flatten().collect();
    (vec![forces[0], forces[2], forces[1]], shares)
}

#[test]
fn forces_that_zigzag_are_evened_out_as_far_as_the_over_test_allows() {
    let dip = |forces: &[f64]| 1.0 - forces[1] / forces[0].min(forces[2]);
    let (tight, shares) = three_saddles("most_over_test = \"0.6 %\"");
    assert!(dip(&tight) > 0.8 && shares.iter().all(|&share| share <= 1.006), "{tight:?}");
    let (free, shares) = three_saddles("");
    assert!(dip(&free) < 0.7, "{free:?}");
    assert!(shares.iter().all(|share| (1.0049..=1.05).contains(share)), "{shares:?}");
}

#[test]
fn an_anchor_that_the_blade_would_pass_is_named_with_the_saddles_travel() {
    // A curvature near 0.0032 /m over 8 m sinks the outer saddle by 0.1 m.
    let low = ("along = \"8 m\", down = \"4 m\"", "along = \"8 m\", down = \"0.07 m\"");
    assert_refused(&edited(STATIC, &[low]), &["deflect past its anchors, at \"a1\": under this"]);
    let stated = format!("{STATIC}forces = {{ a0 = \"50 kN\", a1 = \"58 kN\" }}");
    assert_refused(&edited(&stated, &[low]), &["deflect past its anchors"]);
}

#[test]
fn a_link_that_lies_along_the_blade_is_named_with_its_angle() {
    // 1.88 m below the deflected saddle and 6 m inboard of it: 72.6° from down, less its slope of 1.5°.
    let flat = ("along = \"8 m\", down = \"4 m\"", "along = \"2 m\", down = \"2 m\"");
    assert_refused(&edited(STATIC, &[flat]), &["the rating of \"a1\"", "\"a1\" would point 71°"]);
}

#[test]
fn stated_forces_need_no_target() {
    let test = format!("{STATIC}load = \"none\"\nforces = {{ a0 = \"10 kN\", a1 = \"20 kN\" }}");
    let plan = planned(&edited(&test, &[("span = \"6 m\"", "span = \"9 m\"")]));
    let (test, root) = (&plan.tests[0], ROOT_TARE + 4.0 * 10e3 + 8.0 * 20e3);
    assert_eq!(test.rigging.path[20].forces, [10e3, 20e3]);
    let targets = test.static_targets().unwrap();
    assert_near(targets[0].unwrap()[0], root / 1.005, 1e-3);
    // Outboard of the last saddle the forces test nothing.
    assert_eq!((targets[2], test.factors.len()), (None, 0));
}

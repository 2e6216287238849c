//! A blade that loses its tip.

use super::*;
use crate::sample::STATIC;

/// The sample's last metre, from 105 to 60 kg/m: its mass, and its moment about the root.
const TIP_KG: f64 = 82.5;
const TIP_KG_M: f64 = (105.0 * 28.0 + 60.0 * 29.0) / 6.0;

fn again(id: &str, keys: &str) -> String {
    format!("{}{keys}\n", STATIC.replace("id = \"static\"", &format!("id = \"{id}\"")))
}

#[test]
fn from_the_test_with_the_cut_on_the_tip_is_gone_with_its_weight_and_its_sensors() {
    let tests = format!("{STATIC}{}{}", again("short", "cut = \"9 m\""), again("later", ""));
    let at_tip = ("span = \"8 m\"\ndirection", "span = \"10 m\"\ndirection");
    let plan = planned(&edited(&tests, &[at_tip]));
    let of = |pick: fn(&crate::plan::Rigging) -> f64| -> Vec<_> {
        plan.tests.iter().map(|test| pick(&test.rigging)).collect()
    };
    assert_eq!(of(|rigging| rigging.layout.blade.length()), [10.0, 9.0, 9.0]);
    assert_eq!(of(|rigging| rigging.deflections.len() as f64), [2.0, 1.0, 1.0]);
    let tares = of(|rigging| rigging.path[0].moments[0].flap);
    assert_near(tares[0] - tares[1], 9.80665 * TIP_KG_M, 2e-3);
    let steps: Vec<_> = plan.tests.iter().map(|test| test.rerig.as_deref()).collect();
    assert_eq!(steps, [None, Some("Cut the blade at 9 m."), None]);
    assert_near(plan.design.mass, 3150.0, 1e-9);
    assert_eq!(is_met(&plan, "cut_tip"), None);
}

#[test]
fn a_blade_that_comes_cut_has_the_design_values_of_what_is_left() {
    let plan = planned(&edited(STATIC, &[("[blade]", "[blade]\ncut = \"9 m\"")]));
    assert_near(plan.design.mass, 3150.0 - TIP_KG, 1e-9);
}

#[test]
fn nothing_may_stay_on_the_part_that_is_cut_off() {
    let cut = |span| edited(&again("a", &format!("cut = \"{span} m\"")), &[]);
    assert_refused(&cut(7), &["has saddle \"outer\" at 8 m, but the blade is cut at 7 m"]);
    assert_refused(&cut(5), &["saddle \"outer\"", "would cut off the section at 6 m"]);
    let longer = cut(9) + &again("b", "cut = \"9.5 m\"");
    assert_refused(&longer, &["the tip, which is then at 9 m"]);
}

//! Tests that run on past the target damage, at shares of a reference load.

use super::*;
use crate::plan::Test;
use crate::sample::{FORCED, RESONANT};

/// A sample test in flap alone, with `keys` in place of its count.
fn with(test: &str, id: &str, keys: &str) -> String {
    let test = test.replace("edge = { actuator = \"a2\" }", "").replace("cycles = 50", keys);
    test.replacen("id = \"", &format!("id = \"{id}-"), 1)
}

/// At the least tested section: the greatest flap range over its target's, and the damage ratio.
fn least(test: &Test) -> [f64; 2] {
    let forecast = test.forecast.as_ref().unwrap();
    let ranges =
        forecast.ranges.iter().zip([300e3, 220e3, 50e3]).map(|(range, target)| range[0] / target);
    let ratios = forecast.damage_ratios.iter().map(|round| round[0].unwrap());
    [ranges.fold(f64::INFINITY, f64::min), ratios.fold(f64::INFINITY, f64::min)]
}

#[test]
fn rising_levels_add_to_the_target_damage_by_miners_rule() {
    let blocks = "reference_cycles = 50\nrepeats = 1\n\
                  blocks = [{ cycles = 20, level = 1.1 }, { cycles = 10, level = 1.2 }]";
    let resonant = [
        with(RESONANT, "life", "cycles = 50"),
        with(RESONANT, "on", "reference_cycles = 50\nlevel = 1.1\ncycles = 20"),
        with(RESONANT, "up", "reference_cycles = 50\nlevel = 1.2\ncycles = 10"),
    ];
    let forced = with(FORCED, "life", "cycles = 50") + &with(FORCED, "on", blocks);
    // About one mean, so that the greatest range is that of the highest block.
    for tests in [resonant.concat(), forced.replace("ratio = 0.1", "ratio = -1")] {
        let [top, damage] = least(sample::plan(&tests).tests.last().unwrap());
        assert_near(top, 1.2, 1e-3);
        assert_near(damage, 1.0 + (20.0 * 1.1_f64.powi(10) + 10.0 * 1.2_f64.powi(10)) / 50.0, 0.01);
    }
    let alone = with(RESONANT, "a", "level = 1.1\ncycles = 20");
    assert_refused(&edited(&alone, &[]), &["add `reference_cycles`"]);
}

#[test]
fn cycles_past_the_target_do_not_lower_its_factor() {
    let factors = "[factors.fatigue]\nconsequence = 1.0\nenvironment = 1.0\n[fatigue_load]";
    let edits = [
        ("[fatigue_load]", factors),
        ("target = [", "design = ["),
        ("cycles = 50", "cycles = 1e6"),
    ];
    let on = with(RESONANT, "on", "reference_cycles = 1e6\ncycles = 9e6");
    for tests in [with(RESONANT, "life", "cycles = 1e6") + &on, on] {
        let plan = planned(&edited(&tests, &edits));
        let factor = plan.tests[0].factors.iter().find(|factor| factor.symbol == "γef").unwrap();
        assert_near(factor.value, 1.05, 1e-9);
    }
}

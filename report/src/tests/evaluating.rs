//! The blade before and after its tests, rFSF, the guard band, and records of the first rules.

use super::reporting::{part, report_of, rule};
use super::*;

/// How a blade departs from its model.
#[derive(Clone, Copy)]
struct Blade {
    stiffness: f64,
    /// Its strain for each moment, over the model's.
    strain: f64,
    /// The fraction of its full deflection that stays.
    set: f64,
}

const BUILT: Blade = Blade { stiffness: 1.07, strain: 0.93, set: 0.0 };

fn two_pulls() -> Plan {
    let again = sample::STATIC.replace("id = \"static\"", "id = \"again\"");
    let mut plan =
        sample::plan(&format!("{0}hold = \"1 s\"\n{again}hold = \"1 s\"", sample::STATIC));
    plan.tests.iter_mut().for_each(|test| test.inspect_after = false);
    plan
}

/// A static test in five levels. The blade is `low` up to the third, and `high` from there.
fn pull(run: &mut Run, plan: &Plan, test: usize, [low, high]: [Blade; 2]) {
    let rigging = &plan.tests[test].rigging;
    let (tare, full) = (&rigging.path[0], &rigging.path[20]);
    let levels = (0..4).map(|step| (Stage::Level, step, 4 * step + 4));
    run.start(test);
    for (stage, step, pose) in levels.chain([(Stage::Hold, 4, 20), (Stage::Residual, 4, 0)]) {
        let (pose, blade, frame) =
            (&rigging.path[pose], if step < 3 { low } else { high }, &mut run.frame);
        for (link, &actuator) in rigging.actuators.iter().enumerate() {
            let actuator = &plan.facility.actuators[actuator];
            let stretch = pose.forces[link] / rigging.layout.links[link].stiffness;
            frame.raw[actuator.force] = pose.forces[link];
            frame.raw[actuator.stroke] =
                0.01 + stretch + (pose.strokes[link] - stretch) / blade.stiffness;
        }
        for (index, sensor) in rigging.deflections.iter().enumerate() {
            let left =
                if stage == Stage::Residual { blade.set * full.deflections[index] } else { 0.0 };
            frame.raw[sensor.channel] = (pose.deflections[index] + left) / blade.stiffness;
        }
        for (index, section) in plan.sections.iter().enumerate() {
            frame.moments[index] = Some(pose.moments[index]);
            for gauge in &section.gauges {
                let added = pose.moments[index] - tare.moments[index];
                frame.raw[gauge.channel] = blade.strain * added.along(gauge.sensitivity);
            }
        }
        (frame.stage, frame.step) = (stage, step);
        (0..if stage == Stage::Hold { 110 } else { 5 }).for_each(|_| run.tick());
    }
    assert!(run.end().passed);
}

fn after_two_pulls(plan: Plan, later: Blade) -> (Lab, Summary) {
    let lab = Lab::new(plan);
    let mut run = lab.begin();
    pull(&mut run, &lab.plan, 0, [BUILT; 2]);
    pull(&mut run, &lab.plan, 1, [later; 2]);
    let summary = run.finish();
    assert_eq!(lab.verified(), summary);
    (lab, summary)
}

/// Each figure that is beyond its limit.
fn beyond(summary: &Summary) -> Vec<(Quantity, f64)> {
    let beyond = summary.evaluation.iter().filter(|it| it.exceeds_limit());
    beyond.map(|it| (it.quantity, (it.change * 1e4).round() / 1e4)).collect()
}

#[test]
fn a_blade_that_differs_from_its_model_but_has_not_changed_is_completed() {
    let (lab, summary) = after_two_pulls(two_pulls(), BUILT);
    assert_eq!((summary.outcome, summary.evaluation.len()), (Outcome::Completed, 6));
    assert!(summary.evaluation.iter().all(|it| it.change.abs() < 1e-5), "{:?}", summary.evaluation);
    assert!(rule(&report_of(&lab), ">11.3<").contains(">Met<"));
}

#[test]
fn lost_stiffness_more_strain_or_a_permanent_set_needs_review() {
    for (later, expected, words) in [
        (
            Blade { stiffness: 0.88 * BUILT.stiffness, ..BUILT },
            (Quantity::Stiffness, -0.12),
            "fell by 12.0 %",
        ),
        (Blade { strain: 1.06 * BUILT.strain, ..BUILT }, (Quantity::Strain, 0.06), "rose by 6.0 %"),
        (Blade { set: 0.07, ..BUILT }, (Quantity::Residual, 0.07), "left 7.0 %"),
    ] {
        let (lab, summary) = after_two_pulls(two_pulls(), later);
        assert_eq!((summary.outcome, beyond(&summary)), (Outcome::Review, vec![expected]));
        assert!(lab.verify().sealed);
        let report = report_of(&lab);
        let cover = part(&report, "cover");
        assert!(cover.contains("notice bad\">FOR REVIEW") && cover.contains(words), "{cover}");
        assert!(
            !cover.contains("every test passed") && rule(&report, ">11.3<").contains(">Not met<")
        );
    }
}

#[test]
fn the_campaign_sets_the_limit_and_strokes_stand_in_for_deflection_sensors() {
    let softer = Blade { stiffness: 0.97 * BUILT.stiffness, ..BUILT };
    let mut plan = two_pulls();
    plan.tests.iter_mut().for_each(|test| test.rigging.deflections.clear());
    assert_eq!(after_two_pulls(plan.clone(), softer).1.outcome, Outcome::Completed);
    plan.criteria.as_mut().unwrap().stiffness = 0.02;
    assert_eq!(beyond(&after_two_pulls(plan, softer).1), [(Quantity::Stiffness, -0.03)]);
}

#[test]
fn a_blade_that_softens_in_its_only_static_test_needs_review() {
    let mut plan = two_pulls();
    plan.tests.truncate(1);
    let lab = Lab::new(plan);
    let mut run = lab.begin();
    pull(&mut run, &lab.plan, 0, [BUILT, Blade { stiffness: 0.88 * BUILT.stiffness, ..BUILT }]);
    let summary = run.finish();
    assert_eq!(summary.outcome, Outcome::Review);
    // From 20 % of the load to all of it, a linear blade moves 1/0.88 − 0.2 in place of 0.8.
    assert_near(beyond(&summary)[0].1, 0.8 / (1.0 / 0.88 - 0.2) - 1.0, 0.02);
}

#[test]
fn a_resonance_that_falls_needs_review() {
    let mut plan = sample::plan(sample::RESONANT);
    plan.tests[0].inspect_after = false;
    fatigue(&mut plan.tests[0]).end = End::Cycles(40);
    plan.sections.iter_mut().for_each(|section| section.points.clear());
    let lab = Lab::new(plan);
    let mut run = lab.begin();
    run.start(0);
    for cycle in 1..=40 {
        (run.frame.cycles, run.frame.frequency_hz) =
            (cycle.into(), if cycle < 20 { 2.0 } else { 1.875 });
        run.stay(Stage::Cycling, 0.0, 1);
    }
    run.end();
    let summary = run.finish();
    assert_eq!(
        (summary.outcome, beyond(&summary)),
        (Outcome::Review, vec![(Quantity::Frequency, -0.0625)])
    );
}

#[test]
fn permanent_damage_needs_review_even_after_a_repair_and_a_restart() {
    let lab = Lab::new(plan());
    let mut run = lab.begin();
    run.log(inspection(Finding::Permanent, &[]));
    run.pass_static();
    drop(run);
    let (mut run, _) = lab.resume();
    run.log(inspection(Finding::Repaired, &[]));
    run.pass_fatigue();
    let summary = run.finish();
    assert_eq!((summary.outcome, &summary), (Outcome::Review, &lab.verified()));
    assert_eq!(summary.findings, ["an inspection found permanent damage (logbook entry 3)"]);
}

/// The root's target has a mean of 400 N·m, and the test has none.
fn with_strength() -> Plan {
    let mut plan = plan();
    let point = &mut plan.sections[0].points[0];
    point.strength = Some(40_000.0);
    point.target = Some(EquivalentLoad { range: TARGET, mean: 400.0, cycles: 10.0 });
    plan
}

fn cycled(plan: Plan, range: f64, cycles: usize) -> (Lab, Summary) {
    let lab = Lab::new(plan);
    let mut run = lab.begin();
    run.pass_static();
    for (test, cycles) in [(FATIGUE, 4), (FATIGUE + 1, cycles - 4)] {
        run.start(test);
        run.swing(cycles, [range, 0.0], 0.0);
        run.end();
    }
    let summary = run.finish();
    (lab, summary)
}

#[test]
fn with_a_strength_a_point_needs_its_rfsf_too() {
    // rFSF is 1 where 750 · n^(1/10) = 500 · 10^(1/10) + 400, which is at n = 23.7.
    let (lab, short) = cycled(with_strength(), 1.5 * TARGET, 23);
    let point = short.map[0].points[0];
    assert!(point.damage_ratio > Some(100.0) && point.rfsf < Some(1.0) && !point.tested());
    assert_eq!(
        short.tests[2].shortfall.as_deref(),
        Some("the point at 0 m, 0° has an rFSF below 1")
    );
    assert!(!short.tests[2].damage_reached && !short.tests[2].sections[0].tested);
    assert!(rule(&report_of(&lab), "reaches its target damage").contains(">Not met<"));
    let (_, enough) = cycled(with_strength(), 1.5 * TARGET, 24);
    assert!(enough.map[0].points[0].rfsf > Some(1.0) && enough.outcome == Outcome::Completed);
}

#[test]
fn with_a_guard_band_a_load_just_above_its_target_does_not_pass() {
    let mut plan = plan();
    plan.criteria.as_mut().unwrap().guard_band = true;
    plan.tests[STATIC].guard_bands = vec![0.004, 0.006, 0.004];
    plan.sections[1].points[0].guard_band = 0.02;
    // The hold is 0.5 % above its target, and the band in fatigue needs 10 · 1.02^10 = 12.2 cycles.
    let (_, short) = cycled(plan.clone(), TARGET, 12);
    assert_eq!(
        short.tests.iter().map(|test| test.passed).collect::<Vec<_>>(),
        [false, true, false]
    );
    assert!([0, 2].iter().all(|&test| short.tests[test].headline().contains("guard band")));
    plan.tests[STATIC].guard_bands[1] = 0.004;
    assert_eq!(cycled(plan, TARGET, 13).1.outcome, Outcome::Completed);
}

#[test]
fn a_record_of_the_first_rules_keeps_them_and_its_report_says_what_they_missed() {
    let mut old = with_strength();
    old.criteria = None;
    let mut lab = Lab::new(old);
    let mut run = lab.begin();
    run.pass_static();
    run.log(inspection(Finding::Permanent, &[]));
    run.finish();
    lab.plan = with_strength();
    let (mut run, _) = lab.resume();
    for test in [FATIGUE, FATIGUE + 1] {
        run.start(test);
        run.swing(6, [TARGET, 0.0], 0.0);
        run.end();
    }
    assert_eq!([run.finish().outcome, lab.verified().outcome], [Outcome::Completed; 2]);
    let report = report_of(&lab);
    assert!(part(&report, "cover").contains("notice bad\">Completed by the first rules"));
    // 500 · 12^(1/10) over 500 · 10^(1/10) + 400.
    assert!(report.findings[0].contains("permanent") && report.findings[1].ends_with("0.623"));
    assert!(rule(&report, "reaches its target damage").contains(">Not met<"));
}

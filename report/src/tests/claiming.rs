//! The first page claims no more than the record shows.

use profiles::plan::Standard;

use super::reporting::{part, report_of, rule};
use super::*;

/// Goes on with a record after an amendment that scales its fatigue targets.
fn amend(lab: &mut Lab, factor: f64) -> Run {
    scale_fatigue_targets(&mut lab.plan, factor);
    fs::write(lab.path("campaign.toml"), format!("name = \"Sample\"\nrange = <{factor}>\n"))
        .unwrap();
    lab.options.amendment =
        Some(Amendment { name: "QA".to_owned(), reason: "A typing error".to_owned() });
    lab.resume().0
}

#[test]
fn a_lowered_target_is_on_the_cover_with_both_values_and_both_results() {
    let mut lab = Lab::new(plan());
    let mut run = lab.begin();
    run.pass_static();
    run.finish();
    let mut run = amend(&mut lab, 0.82);
    for (test, cycles) in [(FATIGUE, 4), (FATIGUE + 1, 7)] {
        run.start(test);
        run.swing(cycles, [0.82 * TARGET, 0.0], 0.0);
        run.end();
    }
    assert_eq!(run.finish().outcome, Outcome::Completed);
    let report = report_of(&lab);
    // 1.1 · 0.82^10 = 0.1512.
    for words in [
        "notice bad\">Completed as AMENDED",
        "A typing error",
        "18.0 %, at 0 m from 1.000 to 0.8200 kN·m",
        "earlier targets: FAILED, least static margin 0.50 %, least damage ratio 0.1512",
        "amended ones: completed, least static margin 0.50 %, least damage ratio 1.100",
    ] {
        assert!(
            part(&report, "cover").contains(words),
            "{words} is not in {}",
            part(&report, "cover")
        );
    }
    assert!(rule(&report, "reaches its target damage").contains("Needs judgement"));
    assert!(part(&report, "amendments").contains("range = &lt;0.82&gt;"));
    let change = "campaign.toml, line 2: was hold = \"1 s\", is now range = <0.82>";
    assert!(lab.verify().notes.iter().any(|note| note == change));
}

#[test]
fn a_verdict_for_review_does_not_say_that_lowered_targets_were_reached() {
    let mut lab = Lab::new(plan());
    let mut run = lab.begin();
    run.pass_static();
    run.log(inspection(Finding::Permanent, &[]));
    run.finish();
    let mut run = amend(&mut lab, 0.82);
    run.pass_fatigue();
    assert_eq!(run.finish().outcome, Outcome::Review);
    let report = report_of(&lab);
    let cover = part(&report, "cover");
    assert!(cover.contains("notice bad\">FOR REVIEW, and AMENDED"), "{cover}");
    assert!(!cover.contains("reached their targets"));
}

#[test]
fn a_target_that_is_raised_after_its_tests_passed_needs_review_and_is_no_easing() {
    let mut lab = Lab::new(plan());
    lab.plan.tests[FATIGUE + 1].inspect_after = true;
    finished(&lab);
    let mut run = amend(&mut lab, 1.05);
    run.log(inspection(Finding::Sound, &[]));
    assert_eq!(run.finish().outcome, Outcome::Review);
    assert!(report_of(&lab).limits.iter().all(|limit| !limit.contains("Eased")));
}

#[test]
fn the_cover_names_all_that_was_not_tested() {
    let mut plan = plan();
    plan.sections[2].points[0].required = false;
    plan.tests.iter_mut().for_each(|test| test.rigging.disturbed[1] = true);
    fatigue(&mut plan.tests[FATIGUE + 1]).end = End::Damage(vec![[0, 0]]);
    let full_length = plan.rules.iter_mut().find(|rule| rule.name == "full_length").unwrap();
    (full_length.met, full_length.evidence) = (Some(false), "cut to a tenth ".repeat(30));
    for instrument in plan.facility.channels.iter_mut().flat_map(|channel| &mut channel.instrument)
    {
        instrument.uncertainty = profiles::facility::Uncertainty::OfReading(0.02);
    }
    let lab = Lab::new(plan);
    let mut run = lab.begin();
    for active in [true, false] {
        run.log(Event::Bypass { channel: "flap-1".to_owned(), active, reason: "Loose".to_owned() });
    }
    run.pass_static();
    run.pass_fatigue();
    assert_eq!(run.finish().outcome, Outcome::Completed);
    let report = report_of(&lab);
    let cover = part(&report, "cover").replace('\u{a0}', " ");
    for words in [
        "notice doubt\">Completed: each test reached its target, with",
        "no approval of the blade",
        "Simulated",
        "Shortened: cut to a tenth",
        "Not tested: static strength in edge, fatigue in edge.",
        "Not tested at 2 m, which a saddle disturbs, in static.",
        "Points tested in fatigue: 0° at 0 m.",
        "Fatigue at 0 m: the campaign does not require 90°.",
        "Fatigue at 2 m: not tested, as a saddle disturbs it.",
        "Fatigue at 6 m: it has a target, but the campaign does not require it.",
        "set aside for some or all of the time: flap-1.",
        "Margins smaller than their uncertainty",
    ] {
        assert!(cover.contains(words), "{words} is not in {cover}");
    }
    assert!(!cover.contains("notice good") && !cover.contains("every test passed"));
    let clauses: Vec<_> = cover.split("<li>").filter(|line| line.starts_with("Clause")).collect();
    assert!(clauses.iter().any(|line| line.contains('…')), "a long one is cut");
    assert!(clauses.iter().all(|line| line.contains("Not met")));
}

#[test]
fn an_old_marine_plan_gets_the_present_order_and_its_own_clauses() {
    let mut plan = plan();
    (plan.standard, plan.criteria) = (Standard::Marine, None);
    for rule in &mut plan.rules {
        rule.clause = format!("as 61400-23 {}", rule.clause);
        rule.met = Some(true);
    }
    let lab = Lab::new(plan);
    finished(&lab);
    let report = report_of(&lab);
    assert!(rule(&report, "then static tests again").contains(">Not met<"));
    for (words, clause) in
        [("whole hold", ">A.8.3<"), ("within their limits", ">A.10.3<"), ("0.75 chord", ">A.8.2<")]
    {
        assert!(rule(&report, words).contains(clause), "{words}");
    }
}

#[test]
fn a_flap_test_is_not_shown_the_damage_that_edge_still_lacks() {
    let mut plan = plan();
    plan.sections.iter_mut().for_each(|section| section.points[1].required = true);
    plan.tests[FATIGUE].forecast.as_mut().unwrap().aims = vec![[0, 0], [1, 0], [2, 0]];
    let lab = Lab::new(plan);
    let mut run = lab.begin();
    run.pass_static();
    run.start(FATIGUE);
    run.swing(4, [TARGET, 0.0], 0.0);
    assert_eq!(run.end().sections[0].damage_ratio, Some(0.0));
    let text = run.finish().to_string();
    assert!(text.contains("  0.400  ") && !text.contains("0.000"), "{text}");
    assert!(part(&report_of(&lab), "test-2").contains(">0.4000<"));
}

#[test]
fn a_last_partial_cycle_is_not_plotted() {
    let amplitudes = |more_ticks: usize| {
        let lab = Lab::new(plan());
        let mut run = lab.begin();
        run.start(FATIGUE);
        run.swing(4, [TARGET, 0.0], 0.0);
        run.frame.cycles += 0.05;
        run.stay(Stage::Cycling, -0.5 * TARGET, more_ticks);
        run.end();
        run.finish();
        let report = report_of(&lab);
        let plot = part(&report, "test-2").split("<figure>").find(|it| it.contains("Amplitude of"));
        plot.unwrap().to_owned()
    };
    assert!(amplitudes(0) == amplitudes(2));
}

#[test]
fn a_record_is_running_only_while_a_run_holds_it() {
    let lab = Lab::new(plan());
    let mut run = lab.begin();
    run.pass_static();
    assert_eq!(lab.verify().state(Outcome::Stopped), "running");
    drop(run);
    assert!(part(&report_of(&lab), "cover").contains("Cut short"));
}

#[test]
fn a_wrong_clock_is_an_open_deviation() {
    let lab = Lab::new(plan());
    let mut run = lab.begin();
    run.log(Event::Warning(Trip::warning(WRONG_CLOCK, "it reads 2000-01-01".to_owned())));
    run.finish();
    assert!(report_of(&lab).open_deviations.iter().any(|line| line.contains("2000-01-01")));
}

//! The report of records in every state.

use jiff::civil::date;

use super::*;
use crate::{Report, report, save, test_plan};

const MARKUP: &str = "<script>alert(1)</script>\"'&</style></svg>";

pub(super) fn report_of(lab: &Lab) -> Report {
    report(&lab.folder(), |_, _| ()).unwrap()
}

/// The markup of the first page, or of a chapter.
pub(super) fn part<'a>(report: &'a Report, id: &str) -> &'a str {
    let (_, rest) = report.html.split_once(&format!("<section id=\"{id}\">")).unwrap();
    rest.split_once("</section>").unwrap().0
}

/// What stands down the side of every page.
fn marks(report: &Report) -> &str {
    let strip = report.html.split_once("<div class=\"marks\">").map_or("<", |(_, rest)| rest);
    strip.split_once('<').unwrap().0
}

/// The row of the conformity table that holds `words`.
pub(super) fn rule<'a>(report: &'a Report, words: &str) -> &'a str {
    part(report, "conformity").lines().find(|row| row.contains(words)).unwrap()
}

#[test]
fn a_finished_record_on_a_real_rig_has_no_mark() {
    let mut lab = Lab::new(plan());
    lab.options.simulated = false;
    finished(&lab);
    let report = report_of(&lab);
    assert_eq!(
        (report.verified, report.outcome, marks(&report)),
        (true, Some(Outcome::Completed), "")
    );
    let cover = part(&report, "cover");
    assert!(
        cover.contains(&lab.verify().digest.unwrap()) && cover.contains("passed; held for 1.09 s")
    );
    assert!(rule(&report, "for the whole hold").contains(">Met<"));
    // Eleven cycles of the target's range, where ten were owed.
    assert!(rule(&report, "reaches its target damage").contains("least damage ratio is 1.100"));
}

#[test]
fn damage_that_falls_short_is_marked_in_the_map_and_fails_its_rule() {
    let lab = Lab::new(plan());
    let mut run = lab.begin();
    run.pass_static();
    for test in [FATIGUE, FATIGUE + 1] {
        run.start(test);
        run.swing(4, [TARGET, 0.0], 0.0);
        run.end();
    }
    run.finish();
    let report = report_of(&lab);
    // Eight cycles of ten, which at slope 10 is 0.8^0.1 in load.
    assert!(
        part(&report, "damage").contains(">! 0.8000<")
            && part(&report, "damage").contains(">! 0.9779<")
    );
    assert!(rule(&report, "reaches its target damage").contains(">Not met<"));
    assert!(rule(&report, "Guidance: rFSF").contains(">Not met<"));
}

#[test]
fn every_link_leads_to_a_chapter() {
    let lab = Lab::new(plan());
    finished(&lab);
    for html in [report_of(&lab).html, test_plan(&lab.plan).unwrap()] {
        let targets = html.split("href=\"").skip(1).map(|rest| rest.split_once('"').unwrap().0);
        assert!(targets.clone().count() > 30);
        for target in targets {
            assert!(
                html.contains(&format!("id=\"{}\"", target.strip_prefix('#').unwrap())),
                "{target}"
            );
        }
    }
}

#[test]
fn a_changed_byte_in_any_file_is_called_out_on_the_first_page() {
    let lab = Lab::new(plan());
    finished(&lab);
    let sound = files(&lab.folder());
    for (at, (name, bytes)) in sound.iter().enumerate() {
        let mut changed = sound.clone();
        changed[at].1[bytes.len() / 2] ^= 1;
        restore(&lab.folder(), &changed);
        let report = report_of(&lab);
        assert!(!report.verified && marks(&report).contains("DOES NOT VERIFY"), "{name}");
        let cover = part(&report, "cover");
        assert!(cover.contains("tampered with") && !cover.contains("class=\"good\""), "{name}");
    }
}

#[test]
fn a_running_record_and_a_stopped_one_claim_nothing_yet() {
    let lab = Lab::new(plan());
    let mut run = lab.begin();
    run.start(STATIC);
    run.stay(Stage::Hold, 1.005 * TARGET, 80);
    run.log(Event::Note { text: "Half way".to_owned() });
    let running = report_of(&lab);
    run.finish();
    for (report, words) in
        [(running, "Still running"), (report_of(&lab), "Stopped, with 3 tests left")]
    {
        let cover = part(&report, "cover");
        assert!(report.verified && cover.contains(words) && !cover.contains("passed"), "{cover}");
        assert_eq!(marks(&report), "SIMULATED: NO BLADE WAS TESTED · UNFINISHED");
        assert!(rule(&report, "for the whole hold").contains("Not met yet"));
    }
}

#[test]
fn a_short_hold_fails_its_rule() {
    let lab = Lab::new(plan());
    let mut run = lab.begin();
    run.start(STATIC);
    run.stay(Stage::Hold, 0.999 * TARGET, 110);
    run.end();
    run.finish();
    let report = report_of(&lab);
    assert!(
        part(&report, "cover").contains("FAILED") && part(&report, "test-1").contains("not tested")
    );
    assert!(rule(&report, "for the whole hold").contains(">Not met<"));
}

#[test]
fn trips_bypasses_gaps_amendments_and_old_calibrations_become_deviations() {
    let mut plan = plan();
    plan.facility.channels[0].instrument.as_mut().unwrap().due = date(2001, 1, 1);
    let mut lab = Lab::new(plan);
    let mut run = lab.begin();
    run.start(STATIC);
    run.stay(Stage::Ramp, 0.5 * TARGET, 100);
    run.log(Event::Trip(trip("guard_door")));
    run.log(Event::Reset);
    run.frame.time += 30 * TICK;
    run.stay(Stage::Ramp, 0.5 * TARGET, 100);
    run.log(Event::Bypass {
        channel: "flap-1".to_owned(),
        active: true,
        reason: "Loose".to_owned(),
    });
    run.finish();

    // The new calibration does not undo the use of the old one.
    lab.plan.facility.channels[0].instrument.as_mut().unwrap().due = date(2126, 1, 1);
    fs::write(lab.path("campaign.toml"), "name = \"Amended\"\n").unwrap();
    lab.options.amendment =
        Some(Amendment { name: "QA".to_owned(), reason: "New sheet".to_owned() });
    let (mut run, _) = lab.resume();
    run.stay(Stage::Idle, 0.0, 100);
    run.log(Event::Trip(trip("overload")));
    run.stay(Stage::Unload, 0.0, 100);
    run.finish();

    let report = report_of(&lab);
    let open = report.open_deviations.join("\n");
    for words in [
        "Trip: overload",
        "flap-1 bypassed",
        "Gaps:",
        "amended by QA",
        "force-0a fell due on 2001-01-01",
    ] {
        assert!(open.contains(words), "{words} is not in {open}");
    }
    assert!(!open.contains("guard door") && part(&report, "deviations").contains("guard door"));
    assert!(part(&report, "cover").contains("Tripped"));
    assert_eq!(part(&report, "trips").matches("Force round the trip").count(), 2);
}

#[test]
fn markup_in_names_and_notes_stays_text_and_only_pictures_are_embedded() {
    let mut plan = plan();
    plan.name = MARKUP.to_owned();
    plan.particulars.client = Some(format!("{MARKUP}\u{202e}"));
    plan.tests[STATIC].id = MARKUP.to_owned();
    plan.facility.channels[0].name = MARKUP.to_owned();
    let mut lab = Lab::new(plan);
    lab.options.who = MARKUP.to_owned();
    let photographs = ["crack.png", "script.png"].map(|name| lab.path(name));
    fs::write(&photographs[0], b"\x89PNG\r\n\x1a\n").unwrap();
    fs::write(&photographs[1], format!("<svg>{MARKUP}")).unwrap();
    let mut run = lab.begin();
    run.pass_static();
    run.log(Event::Note { text: MARKUP.to_owned() });
    run.log(inspection(Finding::Permanent, &photographs));
    run.finish();

    let report = report_of(&lab);
    for html in [&report.html, &test_plan(&lab.plan).unwrap()] {
        assert!(
            html.contains("&lt;script&gt;")
                && !html.contains("<script")
                && !html.contains('\u{202e}')
        );
        assert_eq!(html.matches("</style>").count(), 1);
        assert_eq!(html.matches("</svg>").count(), html.matches("<svg").count());
    }
    assert!(report.html.contains("src=\"data:image/png;base64,iVBORw0KGgo=\""));
    assert_eq!(report.html.matches("<img").count(), 1);
    assert!(report.open_deviations.iter().any(|line| line.contains("permanent damage")));
}

#[test]
fn what_nobody_stated_is_listed_as_missing() {
    let mut plan = plan();
    plan.particulars.laboratory = Some("A laboratory".to_owned());
    let lab = Lab::new(plan);
    finished(&lab);
    let report = report_of(&lab);
    let is_missing = |item: &str| report.missing.iter().any(|line| line == item);
    assert!(is_missing("Client") && is_missing("Inspections") && !is_missing("Laboratory"));
    assert!(rule(&report, "all the listed contents").contains(">Not met<"));
    assert!(rule(&report, "Inspections before the first test").contains("none after static"));
}

#[test]
fn a_margin_is_called_small_only_when_it_is_below_its_uncertainty() {
    // The planner's margin is 0.5 %, and one load cell alone carries the outer section.
    for (share, small) in [(0.001, false), (0.01, true)] {
        let mut plan = sample::plan(sample::STATIC);
        for instrument in plan.facility.channels.iter_mut().filter_map(|at| at.instrument.as_mut())
        {
            instrument.uncertainty = profiles::facility::Uncertainty::OfReading(share);
        }
        assert_eq!(test_plan(&plan).unwrap().contains("margin below U"), small);
    }
}

#[test]
fn a_report_is_not_saved_over_a_file_of_the_record() {
    let lab = Lab::new(plan());
    finished(&lab);
    assert!(save("", &lab.folder().join("logbook.sqlite")).is_err());
    save(&report_of(&lab).html, &lab.folder().join("report.html")).unwrap();
    lab.verified();
}

/// The size of the report on cycles of four ticks each, one of which is twice the rest.
fn size_after(cycles: usize) -> usize {
    let mut plan = plan();
    fatigue(&mut plan.tests[FATIGUE]).end = End::Cycles(cycles as u64);
    let lab = Lab::new(plan);
    let mut run = lab.begin();
    run.pass_static();
    run.start(FATIGUE);
    (run.frame.stage, run.frame.frequency_hz) = (Stage::Cycling, 25.0);
    for tick in 1..=4 * cycles {
        let lone = (tick - 1) / 4 == cycles / 3;
        let amplitude = if lone { TARGET } else { (0.4 + 0.1 * (tick as f64).sin()) * TARGET };
        run.frame.cycles = tick as f64 / 4.0;
        run.load(amplitude * [0.0, 1.0, 0.0, -1.0][tick % 4], 0.0);
        run.tick();
    }
    run.end();
    run.finish();
    let report = report_of(&lab);
    assert!(
        report.verified && part(&report, "test-2").contains(">2.000<"),
        "the lone peak is lost"
    );
    report.html.len()
}

#[test]
fn more_cycles_make_no_larger_report() {
    let [few, many] = [1_000, 8_000].map(size_after);
    assert!(many < few + few / 10, "{few} bytes grew to {many}");
}

#[test]
#[ignore = "records and verifies four million rows"]
fn a_million_cycles_stay_under_five_megabytes() {
    let bytes = size_after(1_000_000);
    println!("{bytes} bytes");
    assert!(bytes < 5_000_000);
}

//! A computer's clock that is wrong, at the start of a run or during one.

use std::cell::Cell;

use jiff::Timestamp;

use super::*;

thread_local! {
    static CLOCK: Cell<Option<Timestamp>> = const { Cell::new(None) };
}

/// The recorder's clock in tests. It stands still once a test has set it.
pub(crate) fn system_time() -> Timestamp {
    CLOCK.get().unwrap_or_else(Timestamp::now)
}

pub(super) fn set_clock(date: &str) {
    CLOCK.set(Some(date.parse().unwrap()));
}

/// A record of a real rig, which was stopped at noon on 1 March 2026 after 1.1 s.
fn stopped() -> Lab {
    set_clock("2026-03-01T12:00Z");
    let mut lab = Lab::new(plan());
    lab.options.simulated = false;
    let mut run = lab.begin();
    run.pass_static();
    run.finish();
    lab
}

fn last_opened_s(lab: &Lab) -> f64 {
    let record = lab.record();
    let mut entries = record.entries().iter();
    entries.rfind(|entry| matches!(entry.fact, Fact::Opened { .. })).unwrap().time_s()
}

#[test]
fn a_clock_behind_the_logbook_or_far_ahead_is_refused_until_somebody_answers() {
    let mut lab = stopped();
    let digest = lab.verify().digest;
    for (date, words) in [
        ("2000-01-01T00:00Z", "before the logbook's 2026-03-01 12:00 UTC"),
        ("2026-03-01T11:00Z", "--clock right"),
        ("2027-03-01T12:00Z", "365 days after"),
    ] {
        set_clock(date);
        let refusal = lab.open().err().unwrap().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
    assert_eq!(lab.verify().digest, digest);
    lab.options.clock = Some(ClockAnswer::Right);
    lab.resume().0.finish();
    assert_near(last_opened_s(&lab), 365.0 * 86_400.0 + 1.1, 1e-9);
    set_clock("2000-01-01T00:00Z");
    assert!(matches!(lab.open(), Err(Error::Clock(_))));
}

#[test]
fn one_start_in_2000_adds_no_years_to_the_record() {
    let mut lab = stopped();
    set_clock("2000-01-01T00:00Z");
    lab.options.clock = Some(ClockAnswer::Wrong);
    lab.resume().0.finish();
    assert_near(last_opened_s(&lab), 1.3, 1e-9);

    set_clock("2026-03-02T12:00Z");
    lab.options.clock = None;
    let (mut run, _) = lab.resume();
    run.pass_fatigue();
    assert_eq!(run.finish(), lab.verified());
    assert_near(last_opened_s(&lab), 86_400.0, 1e-3);
    assert!(lab.record().entries().iter().all(|entry| entry.utc.to_string().starts_with("2026")));
    let record = lab.record();
    let first = record.entries().iter().find(dated(record.entries())).unwrap();
    assert_eq!(first.utc.to_string(), "2026-03-01T12:00:00Z");
    assert!(record.entries().iter().any(|entry| entry.fact.to_string().contains("2000-01-01")));
}

#[test]
fn a_clock_that_jumps_during_a_run_is_logged_once_and_not_followed() {
    let lab = stopped();
    let (mut run, _) = lab.resume();
    set_clock("2060-01-01T00:00Z");
    run.log(Event::Reset);
    run.pass_fatigue();
    run.finish();
    let record = lab.record();
    let entries = record.entries().iter();
    assert_eq!(entries.clone().filter(|it| it.fact.to_string().contains("wrong clock")).count(), 1);
    assert!(entries.clone().all(|entry| entry.utc.to_string().starts_with("2026-03-01")));
}

#[test]
fn a_record_begun_at_an_impossible_date_has_no_dates_until_the_clock_is_set() {
    set_clock("2000-01-01T00:00Z");
    let mut lab = Lab::new(plan());
    lab.options.simulated = false;
    assert!(matches!(lab.open(), Err(Error::Clock(_))) && !lab.folder().exists());
    lab.options.clock = Some(ClockAnswer::Wrong);
    let mut run = lab.begin();
    run.pass_static();
    run.finish();
    let dated = Export { utc: true, ..Export::default() };
    let refusal = lab.record().export(dated, &lab.path("a.csv"), |_| ());
    assert!(matches!(refusal, Err(ExportError::NoDates)));

    set_clock("2027-01-01T00:00Z");
    lab.options.clock = None;
    lab.resume().0.finish();
    assert_near(last_opened_s(&lab), 1.3, 1e-9);
}

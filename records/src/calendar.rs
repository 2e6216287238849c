//! Which of a logbook's dates can be believed, and the date of any time on the time base.

use jiff::{SignedDuration, Timestamp};

use crate::entry::{Entry, Fact};

/// From 2025, before which there was no bladerig, for fifty years.
const POSSIBLE: [Timestamp; 2] =
    [Timestamp::constant(1_735_689_600, 0), Timestamp::constant(3_313_526_400, 0)];

/// An entry that is dated later than the last one by more than this had a wrong clock.
const MAX_AFTER_LAST: SignedDuration = SignedDuration::from_hours(24);

/// Whether a run can be at this date.
pub(crate) fn is_possible(date: Timestamp) -> bool {
    (POSSIBLE[0]..POSSIBLE[1]).contains(&date)
}

/// The test of whether one of `entries` has a date that can be believed.
///
/// The last date counts most, since a clock is only taken back when a person has confirmed it.
pub fn dated(entries: &[Entry]) -> impl Fn(&&Entry) -> bool + Copy + use<> {
    let last = entries.iter().map(|entry| entry.utc).rfind(|&date| is_possible(date));
    move |entry| {
        is_possible(entry.utc)
            && last.is_some_and(|last| entry.utc.duration_since(last) <= MAX_AFTER_LAST)
    }
}

/// The time base against UTC, which is in seconds since 1970 here.
pub(crate) struct Calendar {
    /// For each run: when it began on the time base, and the UTC of that base's zero.
    runs: Vec<[f64; 2]>,
}

impl Calendar {
    /// None if no entry has a date that can be believed.
    pub(crate) fn of(entries: &[Entry]) -> Option<Self> {
        let is_dated = dated(entries);
        let zero = |entry: &Entry| entry.utc.as_duration().as_secs_f64() - entry.time_s();
        // The twin's time is its own, and is counted as if it had run in real time.
        if entries.iter().any(|entry| matches!(entry.fact, Fact::Opened { simulated: true, .. })) {
            return Some(Self { runs: vec![[0.0, zero(entries.iter().find(is_dated)?)]] });
        }
        let runs = entries.chunk_by(|_, next| !matches!(next.fact, Fact::Opened { .. }));
        let runs = runs.filter_map(|run| {
            // Other entries are made while the rig connects or after it has stopped.
            let is_prompt = |entry: &&Entry| match &entry.fact {
                Fact::Segment(segment) => !segment.ends_run,
                fact => matches!(fact, Fact::Event(_)),
            };
            let mut zeros: Vec<_> =
                run.iter().filter(is_dated).filter(is_prompt).map(zero).collect();
            zeros.sort_by(f64::total_cmp);
            let median = zeros.get(zeros.len() / 2).copied();
            Some([run[0].time_s(), median.or_else(|| run.iter().find(is_dated).map(zero))?])
        });
        Some(Self { runs: runs.collect() }).filter(|calendar| !calendar.runs.is_empty())
    }

    pub(crate) fn utc_s(&self, time_s: f64) -> f64 {
        let run = self.runs.partition_point(|run| run[0] <= time_s).saturating_sub(1);
        self.runs[run][1] + time_s
    }

    /// A date between two runs gives a time between them.
    pub(crate) fn time_s(&self, utc_s: f64) -> f64 {
        let run = self.runs.iter().rposition(|run| run[0] + run[1] <= utc_s).unwrap_or(0);
        (utc_s - self.runs[run][1]).min(self.runs.get(run + 1).map_or(f64::MAX, |next| next[0]))
    }
}

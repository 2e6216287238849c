//! The date of each entry, from the computer's clock for as long as that can be believed.

use std::fmt::{self, Display, Formatter};
use std::time::Instant;

use jiff::{SignedDuration, Timestamp};

use crate::calendar::is_possible;

/// The cause of the warning that a clock was doubted.
pub const WRONG_CLOCK: &str = "wrong_clock";

/// A time server may set a sound clock back by this much.
const MAX_BEHIND: SignedDuration = SignedDuration::from_mins(1);
/// A longer break in a test is rare enough to ask about.
const MAX_AHEAD: SignedDuration = SignedDuration::from_hours(90 * 24);

/// A clock that does not fit the logbook, or that shows a date at which no run can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ClockDoubt {
    reads: Timestamp,
    logbook: Option<Timestamp>,
}

/// What a person says to a [`ClockDoubt`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClockAnswer {
    /// The break was that long, or the logbook's dates were wrong.
    Right,
    /// Go on all the same, and count the dates on from the logbook's last.
    Wrong,
}

impl ClockDoubt {
    /// Whether the clock can be right at all.
    pub(crate) fn may_be_right(&self) -> bool {
        is_possible(self.reads)
    }

    fn of(reads: Timestamp, logbook: Option<Timestamp>) -> Option<Self> {
        let logbook = logbook.filter(|&date| is_possible(date));
        let fits = |last| (-MAX_BEHIND..=MAX_AHEAD).contains(&reads.duration_since(last));
        (!(is_possible(reads) && logbook.is_none_or(fits))).then_some(Self { reads, logbook })
    }

    /// For the logbook.
    pub(super) fn words(&self, answer: ClockAnswer) -> String {
        let outcome = match (answer, self.logbook) {
            (ClockAnswer::Right, _) => "It was confirmed as right",
            (ClockAnswer::Wrong, Some(_)) => {
                "Dates are counted on from the logbook's, and may be early"
            }
            (ClockAnswer::Wrong, None) => "The dates are not known",
        };
        format!("{self}. {outcome}")
    }
}

impl Display for ClockDoubt {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let date = |time: Timestamp| time.strftime("%Y-%m-%d %H:%M UTC");
        write!(formatter, "the computer's clock reads {}, ", date(self.reads))?;
        let Some(last) = self.logbook else { return write!(formatter, "which cannot be right") };
        match self.reads.duration_since(last).as_hours() / 24 {
            days @ 1.. => write!(formatter, "{days} days after the logbook's {}", date(last)),
            _ => write!(formatter, "which is before the logbook's {}", date(last)),
        }
    }
}

#[derive(Default)]
pub(super) struct Clock {
    /// The last date that was believed, and when that was.
    believed: Option<(Timestamp, Instant)>,
    is_doubted: bool,
    /// A doubt that arose during the run, and is not yet logged.
    pub(super) news: Option<ClockDoubt>,
}

/// How a run begins.
pub(super) struct Start {
    pub(super) clock: Clock,
    /// How long it is since the logbook's last date, as far as that is known.
    pub(super) away: std::time::Duration,
    /// What the logbook must be told.
    pub(super) warning: Option<String>,
}

impl Clock {
    /// Refuses a doubtful clock unless there is an answer. `last` is the logbook's last date.
    pub(super) fn start(
        last: Option<Timestamp>,
        answer: Option<ClockAnswer>,
    ) -> Result<Start, ClockDoubt> {
        let (reads, last) = (system_time(), last.filter(|&date| is_possible(date)));
        let doubt = ClockDoubt::of(reads, last);
        let answer = match (doubt, answer) {
            (None, _) => ClockAnswer::Right,
            (Some(doubt), None) => return Err(doubt),
            (Some(doubt), Some(ClockAnswer::Right)) if !doubt.may_be_right() => return Err(doubt),
            (Some(_), Some(answer)) => answer,
        };
        let is_doubted = answer == ClockAnswer::Wrong;
        let believed = if is_doubted { last } else { Some(reads) };
        let away = believed.zip(last).map(|(now, last)| now.duration_since(last));
        let believed = believed.map(|date| (date, Instant::now()));
        Ok(Start {
            clock: Self { believed, is_doubted, news: None },
            away: away.and_then(|away| away.try_into().ok()).unwrap_or_default(),
            warning: doubt.map(|doubt| doubt.words(answer)),
        })
    }

    /// The clock's reading or, while that is doubted, the last one believed and the time since.
    pub(super) fn now(&mut self) -> Timestamp {
        let reads = system_time();
        let expected = self.believed.and_then(|(date, at)| date.checked_add(at.elapsed()).ok());
        let doubt = ClockDoubt::of(reads, expected);
        if !std::mem::replace(&mut self.is_doubted, doubt.is_some()) {
            self.news = self.news.or(doubt);
        }
        if doubt.is_some() {
            return expected.unwrap_or(reads);
        }
        self.believed = Some((reads, Instant::now()));
        reads
    }
}

#[cfg(not(test))]
fn system_time() -> Timestamp {
    Timestamp::now()
}

#[cfg(test)]
use crate::tests::system_time;

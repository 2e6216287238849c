//! Numbers, units and lists as a report prints them.

use jiff::Timestamp;
use profiles::facility::{Channel, Uncertainty};
use records::numbers::signed;
pub(crate) use records::numbers::{plain, quantity, unit};

/// What stands where there is no value.
pub(super) const NONE: &str = "–";

/// Four significant figures, as `verify` prints them.
pub(super) fn figure(value: f64) -> String {
    signed(records::figure(value))
}

pub(super) fn fixed(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$}");
    let is_zero = text.chars().all(|letter| "-0.".contains(letter));
    if is_zero { text.replace('-', "") } else { signed(text) }
}

pub(super) fn metres(span: f64) -> String {
    format!("{} m", plain(span))
}

/// Every one of `spans`, if there is any.
pub(super) fn spans(spans: impl IntoIterator<Item = f64>) -> Option<String> {
    let spans: Vec<_> = spans.into_iter().map(plain).collect();
    (!spans.is_empty()).then(|| format!("{}\u{a0}m", spans.join(", ")))
}

/// Rising angles of damage points in degrees, with neighbours as ranges, if there is any.
pub(super) fn angles(degrees: impl IntoIterator<Item = f64>) -> Option<String> {
    const STEP: i64 = 15;
    let degrees: Vec<i64> = degrees.into_iter().map(|angle| angle.round() as i64).collect();
    let range = |run: &[i64]| match run {
        [first, .., last] => format!("{first}°–{last}°"),
        _ => format!("{}°", run[0]),
    };
    let ranges: Vec<_> = degrees.chunk_by(|a, b| b - a == STEP).map(range).collect();
    (!ranges.is_empty()).then(|| ranges.join(", "))
}

/// `text` with a capital letter and a full stop.
pub(super) fn sentence(text: &str) -> String {
    // A line may begin with a test's name, which keeps its spelling.
    let capital = [("the ", "The "), ("a ", "A "), ("an ", "An ")]
        .into_iter()
        .find_map(|(small, large)| Some(format!("{large}{}", text.strip_prefix(small)?)));
    capital.unwrap_or_else(|| text.to_owned()) + "."
}

pub(super) fn percent(share: f64) -> String {
    format!("{} %", fixed(100.0 * share, 2))
}

/// The seconds in a unit of time that suits `seconds`, and its symbol.
pub(super) fn time_unit(seconds: f64) -> (f64, &'static str) {
    match seconds {
        ..600.0 => (1.0, "s"),
        ..10_800.0 => (60.0, "min"),
        ..259_200.0 => (3600.0, "h"),
        _ => (86_400.0, "days"),
    }
}

pub(super) fn duration(seconds: f64) -> String {
    let (size, unit) = time_unit(seconds);
    format!("{} {unit}", plain((10.0 * seconds / size).round() / 10.0))
}

pub(super) fn utc(time: Timestamp) -> String {
    time.strftime("%Y-%m-%d %H:%M:%S").to_string()
}

pub(super) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The first few of `names`, and how many more there are.
pub(super) fn listed<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> String {
    let mut names = names.into_iter();
    let first: Vec<_> = names.by_ref().take(8).map(|name| name.as_ref().to_owned()).collect();
    match names.count() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}

/// A channel's standard uncertainty as its rig file states it.
pub(super) fn stated_uncertainty(channel: &Channel) -> String {
    match channel.instrument.as_ref().map(|instrument| instrument.uncertainty) {
        Some(Uncertainty::Absolute(value)) => quantity(value, channel.dimension),
        Some(Uncertainty::OfReading(share)) => format!("{} % of reading", plain(100.0 * share)),
        None => NONE.to_owned(),
    }
}

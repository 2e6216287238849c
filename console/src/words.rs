//! Figures and states as an operator reads them.

use mechanics::units::Unit;
use ratatui::text::Span;
use records::{Quality, Stage, Trip, one_line};
use safety::State;

use crate::protocol::remedy::Work;
use crate::protocol::status::{InterlockRow, Status};
use interlocks::Kind;

/// Stands for a value that is not known.
pub(super) const NONE: &str = "--";

/// The lab's unit for each SI unit, and the size from which it serves.
const LAB_UNITS: [(&str, f64, &str); 9] = [
    ("N", 1e3, "kN"),
    ("N·m", 1e3, "kN·m"),
    ("m", 0.0, "mm"),
    ("m/s", 0.0, "mm/s"),
    ("Pa", 0.0, "bar"),
    ("ε", 0.0, "µε"),
    ("rad", 0.0, "°"),
    ("m³", 0.0, "L"),
    ("m³/s", 0.0, "L/min"),
];

/// A unit and a number of decimals that stay put while a live value changes.
#[derive(Clone, Copy)]
pub struct Scale<'a> {
    pub(super) symbol: &'a str,
    factor: f64,
    decimals: usize,
}

impl<'a> Scale<'a> {
    /// For values in the SI `unit` of up to about `size`, which gets four figures.
    pub fn new(unit: &'a str, size: f64) -> Self {
        let lab = LAB_UNITS.iter().find(|(si, from, _)| *si == unit && size.abs() >= *from);
        let lab = lab.and_then(|(.., symbol)| Some((*symbol, Unit::parse(symbol).ok()?.factor)));
        let (symbol, factor) = lab.unwrap_or((unit, 1.0));
        let size = if size == 0.0 { 1.0 } else { size.abs() / factor };
        Self { symbol, factor, decimals: (3.0 - size.log10().floor()).clamp(0.0, 6.0) as usize }
    }

    pub(super) fn number(&self, value: Option<f64>) -> String {
        let Some(value) = value else { return NONE.to_owned() };
        let text = format!("{:.*}", self.decimals, value / self.factor);
        let is_zero = !text.contains(|digit| ('1'..='9').contains(&digit));
        if is_zero { text.replace('-', "") } else { text }
    }

    /// The value in this unit, or a sign that it is not good.
    pub fn show(&self, value: Option<f64>) -> String {
        match value {
            Some(_) if !self.symbol.is_empty() => format!("{} {}", self.number(value), self.symbol),
            _ => self.number(value),
        }
    }
}

/// Rounded down, so that 100.0 % is never shown early.
pub fn percent(share: Option<f64>) -> String {
    match share.map(|share| (share * 1000.0 + 1e-9).floor() / 10.0) {
        None => NONE.to_owned(),
        Some(percent) if percent.abs() < 1000.0 => format!("{percent:.1} %"),
        Some(percent) if percent.abs() < 1e5 => format!("{percent:.0} %"),
        Some(percent) => format!("{percent:.0e} %"),
    }
}

/// In the two largest units that it needs.
pub fn duration(seconds: f64) -> String {
    let whole = seconds.max(0.0).round() as u64;
    match whole {
        0..60 => format!("{whole} s"),
        60..3600 => format!("{} min {} s", whole / 60, whole % 60),
        3600..86_400 => format!("{} h {} min", whole / 3600, whole / 60 % 60),
        _ => format!("{} d {} h", whole / 86_400, whole / 3600 % 24),
    }
}

/// In groups of three digits.
pub(super) fn count(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{} {:03}", count(number / 1000), number % 1000),
    }
}

/// In the largest unit that suits it.
pub fn bytes(bytes: u64) -> String {
    match bytes as f64 {
        bytes @ ..1e9 => format!("{:.1} MB", bytes / 1e6),
        bytes => format!("{:.1} GB", bytes / 1e9),
    }
}

pub(super) fn clock(utc: jiff::Timestamp) -> String {
    utc.strftime("%H:%M:%S").to_string()
}

pub(super) fn bar(share: f64, width: usize) -> String {
    let full = (share.clamp(0.0, 1.0) * width as f64) as usize;
    "█".repeat(full) + &"░".repeat(width - full)
}

/// Breaks a line at spaces, or anywhere in a word that is too long.
pub(super) fn wrap(text: &str, width: usize) -> Vec<String> {
    let columns = |text: &str| Span::raw(text).width();
    let (mut lines, mut line) = (Vec::new(), String::new());
    for word in one_line(text).split_inclusive(' ') {
        if !line.is_empty() && columns(&line) + columns(word.trim_end()) > width {
            lines.push(std::mem::take(&mut line));
        }
        for letter in word.chars() {
            if letter != ' ' && columns(&line) + columns(letter.encode_utf8(&mut [0; 4])) > width {
                lines.push(std::mem::take(&mut line));
            }
            line.push(letter);
        }
    }
    lines.push(line);
    lines
}

pub(super) fn watch(row: &InterlockRow) -> String {
    interlock(row.cause.name(), &row.subject)
}

/// An interlock by its cause and what it watches.
pub(super) fn interlock(cause: &str, subject: &str) -> String {
    let name = cause.replace('_', " ");
    if subject.is_empty() || subject == cause {
        name
    } else {
        format!("{name}, {}", one_line(subject))
    }
}

fn past_a_level(name: String, unit: &str, value: Option<f64>, limit: Option<f64>) -> String {
    let scale = Scale::new(unit, limit.or(value).unwrap_or(1.0));
    match (value, limit) {
        (None, _) => name,
        (_, None) => format!("{name}: {}", scale.show(value)),
        _ => format!("{name}: {}, limit {}", scale.show(value), scale.show(limit)),
    }
}

/// What tripped, and on which subject.
pub fn trip(trip: &Trip, work: Work) -> String {
    let kind = Kind::ALL.iter().find(|kind| kind.name() == trip.cause);
    let name = interlock(kind.map_or(&trip.cause, |&kind| work.title(kind)), &trip.subject);
    past_a_level(name, &trip.unit, trip.value, trip.limit)
}

/// The same for an interlock that is past a level.
pub fn alarm(row: &InterlockRow, work: Work) -> String {
    past_a_level(
        interlock(work.title(row.cause), &row.subject),
        row.cause.unit(),
        row.value,
        row.trip,
    )
}

pub(super) fn quality(quality: Quality) -> &'static str {
    match quality {
        Quality::Good => "good",
        Quality::Stale => "STALE",
        Quality::Invalid => "INVALID",
        Quality::OutOfRange => "RANGE",
        Quality::Bypassed => "BYPASSED",
        Quality::Repaired => "REPAIRED",
    }
}

/// What the rig is doing within its test.
pub fn stage(status: &Status) -> String {
    let progress = &status.progress;
    let doing = match progress.stage {
        Stage::Idle if status.supervisor == State::Running => "getting ready",
        Stage::Idle => return "not running".to_owned(),
        Stage::TakeUp => "taking up slack",
        Stage::Ramp => "ramping",
        Stage::Level => "taking readings",
        Stage::Hold => "at full load",
        Stage::Fade => "changing amplitude",
        Stage::Cycling => "cycling",
        Stage::CheckLow | Stage::CheckHigh => "checking stiffness",
        Stage::Cooling => "waiting for the laminate to cool",
        Stage::Paused => "paused",
        Stage::Unload => return "unloading".to_owned(),
        Stage::Residual => return "reading the residual".to_owned(),
        Stage::Listen => "recording",
    };
    let step = if progress.trim_limit.is_some() { "block" } else { "level" };
    match progress.steps {
        0 | 1 => doing.to_owned(),
        steps => format!("{step} {} of {steps}, {doing}", progress.step),
    }
}

/// In the present test, and in all.
pub fn time_left(status: &Status) -> String {
    let later_s = status.progress.later_tests_s;
    match status.progress.time_left_s {
        None => "not known".to_owned(),
        Some(left_s) if later_s == 0.0 => duration(left_s),
        Some(left_s) => {
            format!("{} in this test, {} in all", duration(left_s), duration(left_s + later_s))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_shown_in_the_labs_units() {
        for (unit, size, value, shown) in [
            ("N", 200e3, 79_960.0, "80.0 kN"),
            ("N", 200e3, -3.0, "0.0 kN"),
            ("N", 500.0, 12.34, "12.3 N"),
            ("N·m", 14e6, 1.25e6, "1250 kN·m"),
            ("Pa", 3e7, 2.1e7, "210.0 bar"),
            ("ε", 5e-3, -3.5e-3, "-3500 µε"),
            ("m", 0.4, 0.1203, "120.3 mm"),
            ("°C", 100.0, 41.26, "41.3 °C"),
        ] {
            assert_eq!(Scale::new(unit, size).show(Some(value)), shown);
        }
    }

    #[test]
    fn a_target_that_is_nearly_reached_is_not_shown_as_reached() {
        assert_eq!(percent(Some(0.99999)), "99.9 %");
        assert_eq!(bar(0.99999, 4), "███░");
    }

    #[test]
    fn lines_break_at_spaces_or_within_a_long_word() {
        assert_eq!(wrap("oil is hot 0123456789", 7), ["oil is ", "hot ", "0123456", "789"]);
    }
}

//! Each interlock's margin, the first cause of a trip, bypasses, and what blocks a reset.

use std::cmp::Reverse;

use interlocks::Kind;
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;
use records::one_line;
use safety::Status::{Clear, Tripped, Warning};

use super::parts::{self, Column, named};
use crate::banner::{BAD, DOUBTFUL};
use crate::protocol::status::{InterlockRow, Status, TimedTrip};
use crate::words::{self, Scale};

pub(super) fn draw(frame: &mut Frame, area: Rect, chosen: usize, status: &Status) {
    let width = usize::from(area.width - 2);
    let summary = summary(status, width);
    let [head, area] =
        parts::with_head(area, if summary.is_empty() { 0 } else { summary.len() + 1 });
    let head = parts::panel(frame, head, if status.latched { "Trip" } else { "Set aside" });
    frame.render_widget(Paragraph::new(summary), head);

    let sorted = worst_first(status);
    let remedy = sorted.get(chosen).map_or_else(String::new, |row| {
        let when =
            if row.status == Clear && place(row, status).is_none() { "If it opens: " } else { "" };
        format!("{when}{}; {}.", status.work.title(row.cause), status.work.remedy(row.cause))
    });
    let [area, foot] = parts::with_foot(area, 2);
    let remedy: String = words::wrap(&remedy, width).iter().map(|it| format!(" {it}\n")).collect();
    frame.render_widget(Paragraph::new(remedy), foot);

    let wide = area.width >= 120;
    let mut columns = vec![
        Column::text("State", 7),
        if wide { Column::text("Interlock", 44) } else { Column::rest("Interlock") },
        Column::figures("Value", 8),
        Column::figures("Limit", 8),
        Column::text("", 5),
        Column::figures("Margin", 7),
        Column::text("Action", 6),
    ];
    if wide {
        columns.extend([Column::figures("Warns at", 9), Column::rest("Share of the limit in use")]);
    }
    let rows = sorted.iter().map(|it| (row(it, status), state(it, status).1)).collect();
    parts::table(frame, area, "Interlocks, worst first", &columns, rows, Some(chosen));
}

/// The interlocks that are nearest to their limits, for the overview.
pub(super) fn draw_tightest(frame: &mut Frame, area: Rect, status: &Status) {
    let rows = worst_first(status).into_iter().take(usize::from(area.height)).map(|row| {
        let least = row.least_share.map(whole_percent).unwrap_or_default();
        let (state, style) = state(row, status);
        ([state.to_owned(), words::watch(row), least].map(Line::from).into(), style)
    });
    let columns =
        [Column::text("State", 7), Column::rest("Interlock"), Column::figures("Least", 7)];
    parts::table(frame, area, "Thinnest margins", &columns, rows.collect(), None);
}

/// Its place among the trips since the last reset, or as the cause of a hold. Most are clear again
/// once the rig has stopped.
fn place(row: &InterlockRow, status: &Status) -> Option<usize> {
    let held_by =
        status.incidents.held_by.iter().filter(|_| status.supervisor == safety::State::Holding);
    let mut causes = status.incidents.trips.iter().chain(held_by);
    causes.position(|it| it.trip.cause == row.cause.name() && it.trip.subject == row.subject)
}

/// The first cause comes first, so that it is its remedy that shows. Margins count at their recent
/// least and in steps of 5 %, so that the rows keep still.
fn worst_first(status: &Status) -> Vec<&InterlockRow> {
    let step = |row: &InterlockRow| row.least_share.map_or(i64::MAX, |it| (it * 20.0) as i64);
    let mut rows: Vec<_> = status.interlocks.iter().collect();
    rows.sort_by_cached_key(|it| {
        (
            place(it, status).unwrap_or(usize::MAX),
            Reverse((it.blocks_reset, it.status, it.bypassed, it.armed)),
            step(it),
        )
    });
    rows
}

fn whole_percent(share: f64) -> String {
    format!("{:.0} %", (share * 100.0).clamp(-9999.0, 9999.0).floor())
}

fn state(row: &InterlockRow, status: &Status) -> (&'static str, Style) {
    match row.status {
        Tripped if row.action > safety::Action::Warn => ("OPEN", BAD),
        _ if status.latched && place(row, status).is_some() => ("TRIPPED", BAD),
        Tripped | Warning => ("WARNING", DOUBTFUL),
        Clear if row.bypassed => ("BYPASS", DOUBTFUL),
        Clear if !row.armed => ("idle", Style::new().dim()),
        Clear => ("ok", Style::new()),
    }
}

fn scale(row: &InterlockRow) -> Scale<'_> {
    let levels = [row.trip, row.warn].into_iter().flatten();
    Scale::new(row.cause.unit(), levels.map(f64::abs).fold(0.0, f64::max))
}

/// As a share of the limit, or in the row's unit where the limit is zero.
fn margin(row: &InterlockRow) -> String {
    match row.margin_share() {
        Some(share) => whole_percent(share),
        None if row.margin.is_some() => scale(row).number(row.margin),
        None => String::new(),
    }
}

fn row(row: &InterlockRow, status: &Status) -> Vec<Line<'static>> {
    let scale = scale(row);
    let number = |value| if row.trip.is_some() { scale.number(value) } else { String::new() };
    let cells = [
        state(row, status).0.to_owned(),
        words::watch(row),
        number(row.value),
        number(row.trip),
        scale.symbol.to_owned(),
        margin(row),
        row.action.name().to_owned(),
        number(row.warn),
        row.margin_share().map(|share| words::bar(1.0 - share, 25)).unwrap_or_default(),
    ];
    cells.map(Line::from).into()
}

fn summary(status: &Status, width: usize) -> Vec<Line<'static>> {
    let mut lines = Vec::new();
    let mut list = |name: &str, items: Vec<String>, style: Style| {
        let text = words::wrap(&items.join("; "), width - 14);
        let cut = if text.len() > 2 { "..." } else { "" };
        for (line, (name, cut)) in
            text.iter().filter(|it| !it.is_empty()).zip([(name, ""), ("", cut)])
        {
            lines.push(named(name, Span::styled(format!("{line}{cut}"), style)));
        }
    };
    let when = |it: &TimedTrip| {
        format!(
            "{} at {} UTC",
            words::trip(&it.trip, status.work),
            it.utc.strftime("%m-%d %H:%M:%S")
        )
    };
    let name = |it: &TimedTrip| words::interlock(&it.trip.cause, &it.trip.subject);
    list("First", status.incidents.trips.iter().take(1).map(when).collect(), BAD);
    list("Then", status.incidents.trips.iter().skip(1).map(name).collect(), Style::new());
    let is_of_bus = |it: &TimedTrip| {
        [Kind::LostBus, Kind::StaleInput].map(Kind::name).contains(&&*it.trip.cause)
    };
    if status.incidents.trips.iter().any(is_of_bus) {
        list("Bus", status.machine.bus_fault.iter().cloned().collect(), Style::new());
    }
    if status.latched {
        list("Reset", vec![reset(status)], Style::new());
    }
    list("Bypassed", status.bypassed().map(|it| one_line(&it.name)).collect(), DOUBTFUL);
    lines
}

fn reset(status: &Status) -> String {
    let blocking = status.interlocks.iter().filter(|row| row.blocks_reset);
    let blocking: Vec<_> = blocking.map(words::watch).collect();
    match status.supervisor {
        _ if !blocking.is_empty() => format!("blocked by {}", blocking.join("; ")),
        safety::State::Off => "nothing blocks it".to_owned(),
        _ => "blocked until the unloading has ended".to_owned(),
    }
}

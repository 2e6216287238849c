//! Whether all is well, at a glance.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::Paragraph;
use records::one_line;

use super::parts::{self, Column, named};
use super::{interlocks, logbook, traces};
use crate::app::App;
use crate::banner::{BAD, GOOD};
use crate::protocol::status::{Status, TestRow};
use crate::words::{self, bar, count, percent};

const BAR: usize = 20;
const SIDE_WIDTH: u16 = 52;

pub(super) fn draw(frame: &mut Frame, mut area: Rect, app: &App, status: &Status) {
    if parts::is_large(area) {
        let chart_rows = 6 + 4 * traces::shown(status).len();
        let log_rows = usize::from(area.height).saturating_sub(chart_rows).clamp(5, 10);
        let [upper, log] = parts::with_foot(area, log_rows);
        let [main, side] =
            Layout::horizontal([Constraint::Fill(1), Constraint::Length(SIDE_WIDTH)])
                .spacing(1)
                .areas(upper);
        let [tests, margins] =
            parts::with_head(side, (status.tests.len() + 2).min(usize::from(side.height) * 2 / 3));
        draw_tests(frame, tests, status);
        interlocks::draw_tightest(frame, margins, status);
        logbook::draw(frame, log, &app.feed, 0);
        area = main;
    }
    let lines = [named("Step", words::stage(status)), effort(status), target(status), left(status)];
    let [head, charts] = parts::with_head(area, lines.len() + 1);
    let head = parts::panel(frame, head, &title(status));
    frame.render_widget(Paragraph::new(lines.to_vec()), head);
    traces::draw(frame, charts, &app.feed, status, app.row());
}

fn title(status: &Status) -> String {
    let (index, count) = (status.progress.test, status.tests.len());
    let kind = status.tests.get(index).map_or("", |test| test.kind.name());
    format!("Test {} of {count}: {} ({kind})", index + 1, one_line(&status.test))
}

/// The hold clock, or the cycles.
fn effort(status: &Status) -> Line<'static> {
    let progress = &status.progress;
    if let Some([held_s, needed_s]) = progress.hold_s {
        let time = |s: f64| if s < 60.0 { format!("{s:.1} s") } else { words::duration(s) };
        let bar = bar(held_s / needed_s, BAR);
        return named("Hold", format!("{bar} {} of {}", time(held_s), time(needed_s)));
    }
    let Some(planned) = progress.planned_cycles else { return Line::default() };
    let mut text = format!("{} ({} planned)", count(status.cycles), count(planned.ceil() as u64));
    if progress.frequency_hz > 0.0 {
        text += &format!(" at {:.3} Hz", progress.frequency_hz);
    }
    if progress.trim != 1.0 {
        text += &format!(", TRIMMED to {:.1} %", progress.trim * 100.0);
    }
    named(if progress.counts_passes { "Passes" } else { "Cycles" }, text)
}

/// The damage, or the load, where it is furthest from its target.
fn target(status: &Status) -> Line<'static> {
    let (name, furthest) = if status.progress.planned_cycles.is_some() {
        let place = |span_m: f64, angle: f64| format!("{span_m:.2} m, {angle:.0}°");
        let lagging = status.lagging();
        (
            "Damage",
            lagging.and_then(|(span_m, it)| Some((it.progress()?, place(span_m, it.angle_deg)))),
        )
    } else {
        let counted = status.sections.iter().filter(|section| !section.disturbed);
        let shares = counted.filter_map(|it| Some((it.moment? / it.target?, it.span_m)));
        let least = shares.min_by(|a, b| a.0.total_cmp(&b.0));
        ("Load", least.map(|(share, span_m)| (share, format!("{span_m:.2} m"))))
    };
    furthest.map_or_else(Line::default, |(share, place)| {
        named(name, format!("{} {} of target at {place}", bar(share, BAR), percent(Some(share))))
    })
}

fn left(status: &Status) -> Line<'static> {
    named("Time left", words::time_left(status))
}

fn draw_tests(frame: &mut Frame, area: Rect, status: &Status) {
    let row = |test: &TestRow| {
        let (verdict, style) = match test.passed {
            Some(true) => ("passed", GOOD),
            Some(false) => ("FAILED", BAD),
            None => ("", Style::new()),
        };
        let cells =
            vec![one_line(&test.id).into(), test.kind.name().into(), Line::styled(verdict, style)];
        (cells, if test.id == status.test { Style::new().bold() } else { Style::new() })
    };
    let columns = [Column::rest("Test"), Column::text("Kind", 11), Column::text("Result", 6)];
    let rows = status.tests.iter().map(row).collect();
    parts::table(frame, area, "Campaign", &columns, rows, Some(status.progress.test));
}

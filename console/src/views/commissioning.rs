//! The three views of commissioning: its checklist, manual control, and the measured response.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::Paragraph;
use records::commissioning::{Response, Words};
use records::one_line;
use sensing::commissioning::ResponsePoint;

use super::parts::{self, Column, Plot};
use super::traces;
use crate::app::App;
use crate::banner::{BAD, DOUBTFUL, GOOD};
use crate::protocol::status::{ActuatorRow, CheckRow, Commissioning, Status};
use crate::words::{self, NONE, Scale};

fn draw_text(frame: &mut Frame, area: Rect, text: &[String], style: Style) {
    let lines = text.iter().flat_map(|line| words::wrap(line, usize::from(area.width)));
    frame.render_widget(Paragraph::new(Vec::from_iter(lines.map(Line::from))).style(style), area);
}

pub(super) fn draw_checks(
    frame: &mut Frame,
    area: Rect,
    chosen: usize,
    status: &Status,
    it: &Commissioning,
) {
    let name = |index: usize| status.actuators.get(index).map_or("", |it| &it.name);
    let reversed = it
        .results
        .reversed
        .iter()
        .map(|&index| format!("The valve of {} is REVERSED.", name(index)));
    let calibrated = it.results.calibrations.iter().filter_map(|(new, _)| {
        Some(format!("{} has a new calibration.", status.channels.get(new.channel)?.name))
    });
    let changes = Vec::from_iter(reversed.chain(calibrated)).join(" ");
    let [list, foot] = parts::with_foot(area, if changes.is_empty() { 3 } else { 6 });
    let row = |row: &CheckRow| {
        let (result, style) = match row.passed {
            None => ("to do", Style::new()),
            Some(true) => ("proved", GOOD),
            Some(false) => ("FAILED", BAD),
        };
        (vec![result.into(), one_line(&row.name).into(), one_line(&row.seen).into()], style)
    };
    let columns =
        [Column::text("Result", 6), Column::text("Check", 26), Column::rest("What was seen")];
    parts::table(
        frame,
        list,
        "Checklist",
        &columns,
        it.checks.iter().map(row).collect(),
        Some(chosen),
    );

    let [seen, found] = parts::with_head(foot, 3);
    if let Some(row) = it.checks.get(chosen).filter(|row| row.passed.is_some()) {
        let seen = parts::panel(frame, seen, &one_line(&row.name));
        draw_text(frame, seen, std::slice::from_ref(&row.seen), Style::new());
    }
    let found = parts::panel(frame, found, "In use now, and offered for the rig file at the end");
    draw_text(frame, found, &[changes], DOUBTFUL);
}

pub(super) fn draw_manual(
    frame: &mut Frame,
    area: Rect,
    app: &App,
    status: &Status,
    it: &Commissioning,
) {
    let row = |(index, actuator): (usize, &ActuatorRow)| {
        let manual = it.panel.manual.filter(|manual| manual.actuator == index);
        let limits = it.panel.limits.get(index).copied().unwrap_or_default();
        let stiffness = it.panel.stiffness.get(index).copied().flatten();
        let cells = [
            one_line(&actuator.name),
            manual.map_or("held", |manual| manual.mode.name()).to_owned(),
            manual.map_or(NONE.to_owned(), |manual| Words::setpoint(manual.mode, manual.target)),
            Scale::new("N", limits.force).show(actuator.force),
            Words::setpoint(sensing::commissioning::Mode::Force, limits.force),
            format!("{:.1} mm/s", 1e3 * limits.speed),
            stiffness.map_or(NONE.to_owned(), |it| records::figure(it / 1e6)),
        ];
        (cells.map(Line::from).into(), manual.map_or(Style::new(), |_| DOUBTFUL))
    };
    let columns = [
        Column::rest("Actuator"),
        Column::text("By", 6),
        Column::figures("Target", 12),
        Column::figures("Force", 10),
        Column::figures("Limits:", 9),
        Column::figures("", 11),
        Column::figures("kN/mm", 7),
    ];
    let [list, charts] = parts::with_head(area, (status.actuators.len() + 2).min(6));
    let rows = status.actuators.iter().enumerate().map(row).collect();
    parts::table(frame, list, "Manual control", &columns, rows, Some(app.row()));
    traces::draw(frame, charts, &app.feed, status, app.row());
}

pub(super) fn draw_response(
    frame: &mut Frame,
    area: Rect,
    chosen: usize,
    status: &Status,
    it: &Commissioning,
) {
    let responses = &it.results.responses;
    let Some(response) = responses.iter().rev().nth(chosen) else {
        let area = parts::panel(frame, area, "Measured response");
        let text = "Take manual control by stroke or force (m), and press i.";
        return frame.render_widget(Line::from(text), area);
    };
    let Response { actuator, mode, amplitude, points, margins } = response;
    let name = status.actuators.get(*actuator).map_or(String::new(), |it| one_line(&it.name));
    let more = if responses.len() > 1 { ", ↑↓ for others" } else { "" };
    let title = format!(
        "The {} loop of {name}, at {}{more}",
        mode.name(),
        Words::setpoint(*mode, *amplitude)
    );
    let [head, rest] = parts::with_head(area, 3);
    let head = parts::panel(frame, head, &title);
    draw_text(
        frame,
        head,
        &[margins.as_ref().map_or("Not complete".to_owned(), Words::margins)],
        Style::new(),
    );

    let [list, plots] =
        Layout::horizontal([Constraint::Length(40), Constraint::Fill(1)]).areas(rest);
    let decibels = |[gain, _]: [f64; 2]| 20.0 * gain.log10();
    let degrees = |[_, phase]: [f64; 2]| phase.to_degrees();
    let row = |point: &ResponsePoint| {
        let [closed, open] = [point.closed, point.open]
            .map(|it| [format!("{:.1}", decibels(it)), format!("{:.0}", degrees(it))]);
        let cells = [format!("{:.2}", point.frequency_hz)].into_iter().chain(closed).chain(open);
        (cells.map(Line::from).collect(), Style::new())
    };
    let columns = [("Hz", 6), ("Closed dB", 9), ("°", 5), ("Open dB", 8), ("°", 5)];
    let columns = columns.map(|(title, width)| Column::figures(title, width));
    parts::table(frame, list, "Response", &columns, points.iter().map(row).collect(), None);

    type Reading = fn([f64; 2]) -> f64;
    let places: [Rect; 2] = Layout::vertical([Constraint::Fill(1); 2]).areas(plots);
    let curves: [(&str, Reading); 2] =
        [("dB: line open, + closed", decibels), ("Phase, °", degrees)];
    let x = parts::bounds(points.iter().map(|point| point.frequency_hz.ln())).unwrap_or_default();
    for ((title, of), place) in curves.into_iter().zip(places).filter(|_| points.len() > 1) {
        let lines =
            vec![points.iter().map(|it| Some((it.frequency_hz.ln(), of(it.open)))).collect()];
        let marks = points.iter().map(|it| (it.frequency_hz.ln(), of(it.closed))).collect();
        let place = parts::panel(frame, place, title);
        Plot { x, lines, marks, least_span: 1.0 }.draw(frame, place, Scale::new("", 1000.0));
    }
}

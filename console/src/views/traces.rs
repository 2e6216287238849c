//! Each actuator's command and feedback, in figures and on a live chart.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Stylize;
use ratatui::text::Line;
use ratatui::widgets::Paragraph;
use records::one_line;

use super::parts::{self, Plot, Point};
use crate::protocol::TracePoint;
use crate::protocol::feed::Feed;
use crate::protocol::status::{ActuatorRow, Status};
use crate::words::{self, Scale};

const STRIP_ROWS: usize = 3;
const STRIP_COLUMNS: u16 = 38;
const FIGURES_WIDTH: u16 = 19;
const CYCLES_SHOWN: f64 = 3.0;
/// The chart's length while the rig is not cycling.
const WINDOW_S: f64 = 60.0;

/// The actuators of the present test, or all of them if it has none.
pub(super) fn shown(status: &Status) -> Vec<(usize, &ActuatorRow)> {
    let any = status.actuators.iter().any(|actuator| actuator.in_use);
    status.actuators.iter().enumerate().filter(|(_, actuator)| actuator.in_use || !any).collect()
}

pub(super) fn draw(frame: &mut Frame, area: Rect, feed: &Feed, status: &Status, first: usize) {
    let frequency_hz = status.progress.frequency_hz;
    let window_s = if frequency_hz > 0.0 { CYCLES_SHOWN / frequency_hz } else { WINDOW_S };
    let end_s = feed.trace.iter().next_back().map_or(0.0, |point| point.time_s);
    let recent: Vec<_> = feed.trace.iter().filter(|it| it.time_s >= end_s - window_s).collect();

    let actuators = shown(status);
    let most_rows = (usize::from(area.height.saturating_sub(1)) / STRIP_ROWS).max(1);
    let most_columns = usize::from(area.width / STRIP_COLUMNS).max(1);
    let columns = actuators.len().div_ceil(most_rows).clamp(1, most_columns);
    let rows = actuators.len().div_ceil(columns).min(most_rows);
    let hidden = actuators.len().saturating_sub(rows * columns);
    let more = if hidden > 0 { format!(", ↑↓ for {hidden} more") } else { String::new() };
    let title = format!("Actuators, last {window_s:.1} s: + command, line feedback{more}");
    let area = parts::panel(frame, area, &title);

    let height = Constraint::Length(area.height / rows.max(1) as u16);
    let columns = Layout::horizontal(vec![Constraint::Fill(1); columns]).spacing(2).split(area);
    let places =
        columns.iter().flat_map(|it| Layout::vertical(vec![height; rows]).split(*it).to_vec());
    for (place, (index, actuator)) in places.zip(actuators.into_iter().skip(first.min(hidden))) {
        Strip::new(index, actuator).draw(frame, place, &recent, [end_s - window_s, end_s]);
    }
}

struct Strip<'a> {
    index: usize,
    actuator: &'a ActuatorRow,
    /// Whether stroke, and not force, is what is controlled now.
    by_stroke: bool,
}

impl<'a> Strip<'a> {
    fn new(index: usize, actuator: &'a ActuatorRow) -> Self {
        let moving = actuator.valve.is_some();
        Self { index, actuator, by_stroke: moving && actuator.force_command.is_none() }
    }

    fn draw(&self, frame: &mut Frame, area: Rect, points: &[&TracePoint], x: [f64; 2]) {
        let [figures, chart] =
            Layout::horizontal([Constraint::Length(FIGURES_WIDTH), Constraint::Fill(1)])
                .spacing(1)
                .areas(area);
        frame.render_widget(Paragraph::new(self.figures()), figures);
        let series = |which: usize| points.iter().map(move |point| self.point(point, which));
        // A mark in every other column leaves the line between them in sight.
        let gap_s = 2.0 * (x[1] - x[0]) / f64::from(chart.width.saturating_sub(8).max(16));
        let mut marks: Vec<Point> = series(0).flatten().collect();
        marks.dedup_by_key(|(time_s, _)| ((*time_s - x[0]) / gap_s).floor());
        let (scale, size) = self.scale();
        let lines = vec![series(1).collect()];
        Plot { x, lines, marks, least_span: size / 100.0 }.draw(frame, chart, scale);
    }

    fn point(&self, point: &TracePoint, which: usize) -> Option<Point> {
        let pairs = if self.by_stroke { &point.strokes } else { &point.forces };
        Some((point.time_s, pairs.get(self.index)?[which]?.into()))
    }

    fn scale(&self) -> (Scale<'static>, f64) {
        let ActuatorRow { rating, travel, .. } = *self.actuator;
        let (unit, size) = if self.by_stroke { ("m", travel) } else { ("N", rating) };
        (Scale::new(unit, size), size)
    }

    /// The most needed come first, since a low strip shows only three.
    fn figures(&self) -> Vec<Line<'static>> {
        let it = self.actuator;
        let (force, stroke) = (Scale::new("N", it.rating), Scale::new("m", it.travel));
        let (command, feedback, other) = match self.by_stroke {
            true => (it.stroke_command, it.stroke, ("force", force.show(it.force))),
            false => (it.force_command, it.force, ("stroke", stroke.show(it.stroke))),
        };
        let valve = it.valve.map(|valve| Scale::new("%", 100.0).show(Some(valve * 100.0)));
        let (scale, _) = self.scale();
        let figures = [
            ("command", scale.show(command)),
            ("feedback", scale.show(feedback)),
            other,
            ("valve", valve.unwrap_or_else(|| words::NONE.to_owned())),
        ];
        let figures = figures.map(|(name, figure)| Line::from(format!(" {name:8}{figure:>10}")));
        [Line::from(one_line(&it.name).bold())].into_iter().chain(figures).collect()
    }
}

//! What several views are made of.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::style::{Color, Style, Stylize};
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::canvas::{self, Canvas, Context};
use ratatui::widgets::{Block, Borders, Cell, HighlightSpacing, Row, Table, TableState};

use crate::words::Scale;

pub(super) type Point = (f64, f64);

/// Whether there is room for more than the essentials.
pub(super) fn is_large(area: Rect) -> bool {
    area.width >= 120 && area.height >= 28
}

/// Draws a rule with a title along the top, and gives the room under it.
pub(super) fn panel(frame: &mut Frame, area: Rect, title: &str) -> Rect {
    let title = Line::from(vec![Span::raw("─ "), title.bold(), Span::raw(" ")]);
    let block = Block::new().borders(Borders::TOP).title(title);
    let inner = block.inner(area).inner(Margin::new(1, 0));
    frame.render_widget(block, area);
    inner
}

/// Parts `area` into the room at its top and so many rows at its bottom.
pub(super) fn with_foot(area: Rect, rows: usize) -> [Rect; 2] {
    Layout::vertical([Constraint::Fill(1), Constraint::Length(rows as u16)]).areas(area)
}

pub(super) fn with_head(area: Rect, rows: usize) -> [Rect; 2] {
    Layout::vertical([Constraint::Length(rows as u16), Constraint::Fill(1)]).areas(area)
}

/// A line that starts with its name.
pub(super) fn named(name: &str, text: impl Into<Span<'static>>) -> Line<'static> {
    Line::from(vec![format!("{name:11}").bold(), text.into()])
}

pub(super) struct Column {
    title: String,
    width: Constraint,
    figures: bool,
}

impl Column {
    pub(super) fn text(title: impl Into<String>, width: u16) -> Self {
        Self { title: title.into(), width: Constraint::Length(width), figures: false }
    }

    pub(super) fn figures(title: impl Into<String>, width: u16) -> Self {
        Self { figures: true, ..Self::text(title, width) }
    }

    /// Takes the width that the others leave.
    pub(super) fn rest(title: impl Into<String>) -> Self {
        Self { width: Constraint::Fill(1), ..Self::text(title, 0) }
    }

    fn cell(&self, line: Line<'static>) -> Cell<'static> {
        // A figure that lost its first digits would be a wrong figure.
        let cut = matches!(self.width, Constraint::Length(width) if line.width() > width.into());
        match self.figures {
            true if cut => Line::from("###").right_aligned().into(),
            true => line.right_aligned().into(),
            false => line.into(),
        }
    }
}

/// Draws a table under its panel's rule, which says so when some rows are out of sight.
pub(super) fn table(
    frame: &mut Frame,
    area: Rect,
    title: &str,
    columns: &[Column],
    rows: Vec<(Vec<Line<'static>>, Style)>,
    chosen: Option<usize>,
) {
    let count = rows.len();
    let hidden = count + 2 > usize::from(area.height);
    let place = chosen.filter(|_| hidden).map(|row| format!(": {} of {count}, ↑↓", row + 1));
    let inner = panel(frame, area, &format!("{title}{}", place.unwrap_or_default()));
    let row = |lines: Vec<_>| Row::new(columns.iter().zip(lines).map(|(it, line)| it.cell(line)));
    let header = row(columns.iter().map(|column| column.title.clone().into()).collect());
    let rows = rows.into_iter().map(|(lines, style)| row(lines).style(style));
    let table = Table::new(rows, columns.iter().map(|column| column.width))
        .header(header.underlined())
        .highlight_symbol(">")
        .highlight_spacing(HighlightSpacing::Always);
    let area = Rect { x: area.x, width: inner.width + 1, ..inner };
    frame.render_stateful_widget(table, area, &mut TableState::new().with_selected(chosen));
}

/// Lines of dots, with `+` marks that read apart from them without colour.
#[derive(Default)]
pub(super) struct Plot {
    pub(super) x: [f64; 2],
    /// A point that is none breaks its line.
    pub(super) lines: Vec<Vec<Option<Point>>>,
    pub(super) marks: Vec<Point>,
    /// The least height of the plot, so that noise does not look like a signal.
    pub(super) least_span: f64,
}

impl Plot {
    const AXIS_WIDTH: u16 = 8;

    /// Draws it beside an axis that has its least and greatest value, if there is room.
    pub(super) fn draw(&self, frame: &mut Frame, area: Rect, scale: Scale) {
        let Some([low, high]) = self.y_bounds() else { return };
        let labelled = area.width >= 3 * Self::AXIS_WIDTH;
        let axis_width = if labelled { Self::AXIS_WIDTH } else { 1 };
        let [axis, plot] =
            Layout::horizontal([Constraint::Length(axis_width), Constraint::Fill(1)]).areas(area);
        let label = |value| if labelled { scale.number(Some(value)) } else { String::new() };
        for (place, row) in axis.rows().enumerate() {
            let text = match place {
                0 => label(high) + "┐",
                _ if row.bottom() == axis.bottom() => label(low) + "┘",
                _ => "│".to_owned(),
            };
            frame.render_widget(Line::from(text).right_aligned(), row);
        }
        let paint = |context: &mut Context| {
            for line in &self.lines {
                polyline(context, line, Color::Cyan);
            }
            for &(x, y) in &self.marks {
                // Text is placed by rounding down, and dots by rounding to the nearest.
                let rows = f64::from(plot.height);
                let row = ((high - y) / (high - low) * (4.0 * rows - 1.0)).round() as u16 / 4;
                let y = high - (f64::from(row) + 0.01) / (rows - 1.0).max(1.0) * (high - low);
                context.print(x, y.max(low), "+".yellow());
            }
        };
        let canvas = Canvas::default().marker(Marker::Braille).paint(paint);
        frame.render_widget(canvas.x_bounds(self.x).y_bounds([low, high]), plot);
    }

    fn y_bounds(&self) -> Option<[f64; 2]> {
        let points = self.lines.iter().flatten().flatten().chain(&self.marks);
        let [low, high] = bounds(points.map(|(_, y)| *y))?;
        let pad = ((self.least_span - (high - low)) / 2.0).max(f64::EPSILON);
        Some([low - pad, high + pad])
    }
}

/// The least and greatest of some values.
pub(super) fn bounds(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    values
        .map(|value| [value; 2])
        .reduce(|[low, high], [value, _]| [low.min(value), high.max(value)])
}

pub(super) fn polyline(context: &mut Context, points: &[Option<Point>], colour: Color) {
    for pair in points.windows(2) {
        if let [Some((x1, y1)), Some((x2, y2))] = *pair {
            context.draw(&canvas::Line::new(x1, y1, x2, y2, colour));
        }
    }
}

//! What the controller has measured of each actuator, and of the blade.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::Paragraph;
use records::one_line;
use sensing::ActuatorFigures;

use super::parts::{self, Column, named};
use crate::protocol::status::{ActuatorRow, Status};
use crate::words::NONE;

/// A column: its title, its decimals, and its figure in the title's unit.
type Figure = (&'static str, usize, fn(&ActuatorFigures) -> f64);

/// The last four need a large terminal.
const FIGURES: [Figure; 11] = [
    ("Null %", 2, |it| 100.0 * it.null),
    ("Overlap %", 2, |it| 100.0 * it.overlap),
    ("Out m/s", 3, |it| it.top_speed_m_s),
    ("Back m/s", 3, |it| it.return_speed_m_s),
    ("Lag ms", 0, |it| 1e3 * it.lag_s),
    ("Give µm/kN", 1, |it| 1e9 * it.give),
    ("Play mm", 2, |it| 1e3 * it.play_m),
    ("Hysteresis %", 2, |it| 100.0 * it.hysteresis),
    ("Curve %", 0, |it| 100.0 * it.curve),
    ("Lost motion mm", 2, |it| 1e3 * it.lost_motion_m),
    ("Leakage mm/s", 2, |it| 1e3 * it.leakage_m_s),
];
const ESSENTIAL: usize = 7;

pub(super) fn draw(frame: &mut Frame, area: Rect, chosen: usize, status: &Status) {
    let figures = if parts::is_large(area) { &FIGURES[..] } else { &FIGURES[..ESSENTIAL] };
    let column = |(title, ..): &Figure| Column::figures(*title, title.chars().count() as u16);
    let columns =
        Vec::from_iter([Column::rest("Actuator")].into_iter().chain(figures.iter().map(column)));
    let row = |actuator: &ActuatorRow| {
        let cell = |&(_, decimals, of): &Figure| {
            actuator.measured.map_or(NONE.to_owned(), |it| format!("{:.decimals$}", of(&it)))
        };
        let cells = [one_line(&actuator.name)].into_iter().chain(figures.iter().map(cell));
        (cells.map(Line::from).collect(), Style::new())
    };
    let [table, blade] = parts::with_foot(area, 3);
    let rows = status.actuators.iter().map(row).collect();
    parts::table(frame, table, "Valves and cylinders, as measured", &columns, rows, Some(chosen));

    let lines = match status.measured_blade {
        None if status.commissioning.is_some() => return,
        None => vec!["Not moved yet with this rigging".into()],
        Some(blade) => {
            let [first, second] = blade.frequencies_hz;
            vec![
                named("Stiffness", format!("{:.1} % of the plan's", 100.0 * blade.stiffness_share)),
                named("Modes", format!("{first:.3} Hz and {second:.3} Hz, for that stiffness")),
            ]
        }
    };
    let blade = parts::panel(frame, blade, "Rigged blade");
    frame.render_widget(Paragraph::new(lines), blade);
}

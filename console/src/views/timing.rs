//! Whether the computer, the buses and the disk are keeping up.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;

use super::parts::{self, named};
use crate::banner::DOUBTFUL;
use crate::protocol::status::{Machine, Status};
use crate::words::{self, bytes, count};

pub(super) fn draw(frame: &mut Frame, mut area: Rect, status: &Status) {
    let width = usize::from(area.width - 13);
    let panels = [
        ("Tick", tick(status, width)),
        ("Buses", buses(&status.machine, width)),
        ("Record", record(status)),
    ];
    for (title, lines) in panels {
        let [head, rest] = parts::with_head(area, lines.len() + 1);
        let head = parts::panel(frame, head, title);
        frame.render_widget(Paragraph::new(lines), head);
        area = rest;
    }
}

fn tick(status: &Status, width: usize) -> Vec<Line<'static>> {
    let machine = &status.machine;
    let period_us = 1e6 / status.rate_hz;
    let times = |name, [median, p99, most]: [f64; 3]| {
        let bar = words::bar(most / period_us, width.saturating_sub(52).min(40));
        named(name, format!("median {median:7.1}   p99 {p99:8.1}   worst {most:9.1} µs  {bar}"))
    };
    let (ticks, run_for) = (count(machine.ticks), words::duration(status.time_s));
    let mut lines = vec![
        named("Rate", format!("{} Hz, so {period_us:.0} µs a tick", status.rate_hz)),
        named("Ticks", format!("{ticks} in {run_for}")),
        named("Overruns", trouble(machine.overruns)),
    ];
    if let Some(speed) = machine.speed {
        lines.push(named("Jitter", "none: the twin keeps its own time"));
        lines.push(named("Speed", format!("{speed:.1} times that of the clock")));
        return lines;
    }
    lines.extend([times("Jitter", machine.wake_us), times("Work", machine.work_us)]);
    lines.extend(wrapped("Real time", &machine.scheduling, width));
    lines
}

fn buses(machine: &Machine, width: usize) -> Vec<Line<'static>> {
    let fault = wrapped("Last fault", machine.bus_fault.as_deref().unwrap_or("none"), width);
    [vec![named("Errors", trouble(machine.bus_errors))], fault].concat()
}

fn record(Status { machine, .. }: &Status) -> Vec<Line<'static>> {
    vec![
        named("Disk free", machine.free_bytes.map_or_else(|| "not known".to_owned(), bytes)),
        named("Behind by", format!("{:.2} s", machine.recorder_lag_s)),
    ]
}

fn trouble(number: u64) -> Span<'static> {
    Span::styled(count(number), if number > 0 { DOUBTFUL } else { Style::new() })
}

fn wrapped(name: &str, text: &str, width: usize) -> Vec<Line<'static>> {
    let lines = words::wrap(text, width).into_iter().zip([name, ""]);
    lines.map(|(line, name)| named(name, line)).collect()
}

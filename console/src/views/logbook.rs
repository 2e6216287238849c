//! The latest entries of the logbook, newest at the bottom.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::Paragraph;
use records::one_line;

use super::parts;
use crate::banner::DOUBTFUL;
use crate::protocol::LogLine;
use crate::protocol::feed::Feed;
use crate::words;

/// `newer` entries are scrolled out of sight below.
pub(super) fn draw(frame: &mut Frame, area: Rect, feed: &Feed, newer: usize) {
    let title = match newer {
        0 => "Logbook, in UTC".to_owned(),
        _ => format!("Logbook, in UTC: {newer} newer below, End shows them"),
    };
    let area = parts::panel(frame, area, &title);
    let (width, height) = (usize::from(area.width), usize::from(area.height));
    let entries = feed.log.iter().rev().skip(newer).take(height);
    let longest_name = entries.clone().map(|entry| one_line(&entry.who).chars().count()).max();
    let name_width = longest_name.unwrap_or(0).min(width / 5);
    let lines = entries.flat_map(|entry| lines(entry, name_width, width).into_iter().rev());
    let mut lines: Vec<_> = lines.take(height).collect();
    lines.reverse();
    frame.render_widget(Paragraph::new(lines), area);
}

fn lines(entry: &LogLine, name_width: usize, width: usize) -> Vec<Line<'static>> {
    let (time, who) = (entry.utc.strftime("%m-%d %H:%M:%S"), one_line(&entry.who));
    let mut head = format!("{time}  {who:name_width$.name_width$}  ");
    let indent = head.chars().count();
    let style = if entry.alarming { DOUBTFUL } else { Style::new() };
    let line = |text| Line::styled(format!("{:indent$}{text}", std::mem::take(&mut head)), style);
    words::wrap(&entry.text, width - indent).into_iter().map(line).collect()
}

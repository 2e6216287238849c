//! Dialogs on the screen. They stay within the view, so the banner and the stop key always show.

use ratatui::Frame;
use ratatui::layout::{Constraint, Rect};
use ratatui::style::Stylize;
use ratatui::text::Line;
use ratatui::widgets::{Block, Clear, Padding, Paragraph};
use records::one_line;

use super::{Choice, Dialog, Text, Topic};
use crate::actions::{self, Action};
use crate::protocol::status::Status;
use crate::words::{Scale, wrap};

const WIDTH: u16 = 80;

pub(crate) fn draw(frame: &mut Frame, area: Rect, dialog: &Dialog, status: &Status) {
    let (title, text, keys) = content(dialog, status);
    let width = WIDTH.min(area.width);
    let room = usize::from(width.saturating_sub(4));
    let lines: Vec<_> = text.lines().flat_map(|line| wrap(line, room)).map(Line::from).collect();
    let height = (lines.len() as u16).saturating_add(2).min(area.height);
    let area = area.centered(Constraint::Length(width), Constraint::Length(height));
    let hidden = (lines.len() as u16).saturating_sub(height.saturating_sub(2));
    let (above, more) = match dialog {
        Dialog::Confirm { scrolled, .. } if hidden > 0 => {
            (hidden.min(*scrolled), "   ↑↓ THERE IS MORE")
        }
        Dialog::Text(_) => (hidden, ""),
        _ => (0, ""),
    };
    let block = Block::bordered()
        .title(format!(" {title} ").bold())
        .title_bottom(format!(" {keys}{more} ").bold())
        .padding(Padding::horizontal(1));
    frame.render_widget(Clear, area);
    frame.render_widget(Paragraph::new(lines).scroll((above, 0)).block(block), area);
}

/// Title, text and keys.
fn content(dialog: &Dialog, status: &Status) -> (&'static str, String, &'static str) {
    match dialog {
        Dialog::Help => {
            ("Keys", help(status), "1-9 or Tab: views   ↑↓: rows   /: search   any key: close")
        }
        Dialog::Confirm { title, question, .. } => (title, question.clone(), "y yes   n no"),
        Dialog::Choice(choice) => (choice.title, options(choice), "press a number   Esc cancel"),
        Dialog::Text(text) => entry(text),
        Dialog::Form(form) => {
            (form.title, form.text(), "Enter next field, or done   ↑↓ field   Esc cancel")
        }
        Dialog::Jog { actuator, slow, .. } => (
            "Jog",
            jog(status, *actuator, *slow),
            "hold + or - to move   ↑↓ actuator   Tab speed   Esc done",
        ),
        Dialog::Trim { now, share, limit, typed } => {
            let [now, share, limit] = [now, share, limit].map(|share| share * 100.0);
            let share =
                if typed.is_empty() { format!("{share:.1}") } else { one_line(typed) + "█" };
            let text = format!(
                "New amplitude: {share} % of the plan's\n\
                 It is {now:.1} % now. The plan allows {:.1} to {:.1} %.",
                100.0 - limit,
                100.0 + limit
            );
            ("Trim", text, "type it, or + more, - less   Enter apply   Esc cancel")
        }
    }
}

fn help(status: &Status) -> String {
    /// So many fit beside the stop key on the smallest screen.
    const ROOM: usize = 15;
    let stop = "F12 or Ctrl-X   STOP: disable the valves at once. Load may stay on\n".to_owned();
    let line = |(letter, name, meaning): &Action| format!("{letter} {name:9} {meaning}\n");
    let listed = actions::listed(Some(status));
    let (explained, named) =
        listed.split_at(if listed.len() > ROOM { ROOM - 1 } else { listed.len() });
    let named = named.iter().map(|(letter, name, _)| format!("{letter} {name:9} "));
    stop + &explained.iter().map(line).chain(named).collect::<String>()
}

fn options(choice: &Choice) -> String {
    let options = choice.options.iter().zip(1..).map(|((name, _), key)| format!("\n{key}  {name}"));
    format!("{}\n{}", choice.text, options.collect::<String>())
}

fn entry(text: &Text) -> (&'static str, String, &'static str) {
    let (title, question) = match &text.topic {
        Topic::Note => ("Note", "For the logbook:".to_owned()),
        Topic::Bypass { name, active: true, .. } => {
            ("Bypass", format!("The interlocks on {name} will no longer act. Why is that safe?"))
        }
        Topic::Bypass { name, .. } => ("Bypass", format!("Why can {name} be used again?")),
        Topic::Inspection(finding) => {
            ("Inspection", format!("Finding: {finding}. What was looked at, and seen?"))
        }
        Topic::Photographs { photographs, .. } => {
            let count = photographs.len();
            (
                "Inspection",
                format!("Name a photograph's file ({count} so far), or just press Enter:"),
            )
        }
    };
    (title, format!("{question}\n> {}█", one_line(&text.typed)), "Enter done   Esc cancel")
}

fn jog(status: &Status, chosen: usize, slow: bool) -> String {
    let rows = status.actuators.iter().enumerate().skip(chosen.saturating_sub(7)).take(8);
    let rows = rows.map(|(index, it)| {
        let mark = if index == chosen { '>' } else { ' ' };
        let stroke = Scale::new("m", it.travel / 10.0).show(it.stroke);
        let force = Scale::new("N", it.rating / 10.0).show(it.force);
        format!("{mark} {:20} stroke {stroke:>11}   force {force:>11}\n", one_line(&it.name))
    });
    let speed = if slow { "fine" } else { "normal" };
    format!("{}\nSpeed: {speed}. + raises the stroke. Let go to stop.", rows.collect::<String>())
}

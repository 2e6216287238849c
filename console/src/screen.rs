//! Lays out the whole screen.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout};
use ratatui::style::{Color, Style};
use ratatui::widgets::Paragraph;

use super::app::App;
use super::{banner, dialog, words};

pub(super) fn draw(frame: &mut Frame, app: &App) {
    let area = frame.area();
    let keys = banner::keys(area.width, super::actions::listed(app.status.as_deref()));
    let Some(status) = &app.status else {
        let lines = [vec![" Waiting for the run's first status...".into()], keys].concat();
        return frame.render_widget(Paragraph::new(lines), area);
    };
    let advice = banner::advice(app, status);
    let advised = words::wrap(&advice.content, usize::from(area.width.saturating_sub(2)).max(1));
    let [state, alarm, tabs, view, advice_area, keys_area] = Layout::vertical([
        Constraint::Length(1),
        Constraint::Length(1),
        Constraint::Length(1),
        Constraint::Fill(1),
        Constraint::Length(advised.len().min(3) as u16),
        Constraint::Length(keys.len() as u16),
    ])
    .areas(area);

    banner::draw_state(frame, state, app, status);
    banner::draw_alarm(frame, alarm, app, status);
    frame.render_widget(banner::tabs(app.view, status, area.width), tabs);
    if area.width >= 80 && area.height >= 24 {
        app.view.draw(frame, view, app, status);
    } else {
        frame.render_widget(Paragraph::new(" The views need 80 columns and 24 rows."), view);
    }
    if app.old_age().is_some() {
        frame.buffer_mut().set_style(view, Style::new().fg(Color::Reset).dim());
    }
    if let Some(dialog) = &app.dialog {
        dialog::draw::draw(frame, view, dialog, status);
    }
    let advised = advised.iter().map(|line| format!(" {line}\n")).collect::<String>();
    frame.render_widget(Paragraph::new(advised).style(advice.style), advice_area);
    frame.render_widget(Paragraph::new(keys), keys_area);
}

//! The lines above and below every view: the state, any trip, what to do next, and the keys.

use std::cmp::Reverse;

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style, Stylize};
use ratatui::text::{Line, Span};
use records::{Outcome, Stage, TestKind, one_line};
use safety::State;

use super::actions::Action;
use super::app::App;
use super::by_hand;
use super::views::View;
use super::words;
use crate::protocol::status::{Incidents, Status, TimedTrip};
use control::Prompt;

pub(super) const BAD: Style = Style::new().fg(Color::Red).bold();
pub(super) const DOUBTFUL: Style = Style::new().fg(Color::Yellow).bold();
pub(super) const GOOD: Style = Style::new().fg(Color::Green);

/// The first line. What matters most comes first, so that a narrow screen cuts off the rest.
pub(super) fn draw_state(frame: &mut Frame, area: Rect, app: &App, status: &Status) {
    let (state, style) = state(app, status);
    let rig = if status.simulated { "SIMULATED" } else { "REAL RIG" };
    let rig = if status.low_pressure == Some(true) && status.supervisor != State::Off {
        format!("{rig} │ LOW PRESSURE")
    } else {
        rig.to_owned()
    };
    let left = match status.bypassed().count() {
        0 => format!(" {state} │ {rig} │ "),
        bypassed => format!(" {state} │ {rig} │ {bypassed} BYPASSED │ "),
    };
    let control = match &app.people.in_control {
        Some(name) if *name == app.people.you => "you have control".to_owned(),
        Some(name) => format!("{} has control", one_line(name)),
        None => "nobody has control".to_owned(),
    };
    let middle = one_line(&status.campaign);
    let clock = format!("{} UTC ", words::clock(status.utc));
    let room = |taken: &[&str]| {
        let taken: usize = taken.iter().map(|text| Span::raw(*text).width()).sum();
        usize::from(area.width).checked_sub(taken + 1)
    };
    let texts = [format!("{middle} │ {control}"), control];
    let fitting = texts.iter().find_map(|text| Some((text, room(&[&left, text, &clock])?)));
    let line = match fitting {
        Some((text, spare)) => format!("{left}{text} {}{clock}", " ".repeat(spare)),
        None => format!("{left}{}", texts[1]),
    };
    frame.render_widget(Line::styled(line, style.bold().reversed()), area);
}

fn state(app: &App, status: &Status) -> (String, Style) {
    let mut state = status.state.to_uppercase();
    if status.latched && status.supervisor != State::Off {
        state += ", UNLOADING";
    }
    let load =
        if status.loaded && status.supervisor != State::Running { ", UNDER LOAD" } else { "" };
    match (status.outcome, app.old_age().map(|age| words::duration(age.as_secs_f64()))) {
        (Some(outcome), _) => {
            let style = if outcome == Outcome::Completed { GOOD } else { BAD };
            (format!("RUN ENDED: {}{load}", outcome.to_string().to_uppercase()), style)
        }
        (_, Some(age)) if app.link_lost => (format!("LINK LOST: was {state}{load} {age} ago"), BAD),
        (_, Some(age)) => (format!("OLD DATA: was {state}{load} {age} ago"), BAD),
        _ if status.latched => (state + load, BAD),
        _ if status.alarms().next().is_some() || !load.is_empty() => (state + load, DOUBTFUL),
        _ if status.supervisor == State::Running => (state, GOOD),
        _ => (state, Style::new()),
    }
}

/// The second line: the first cause of a trip or a hold, else the worst warning.
pub(super) fn draw_alarm(frame: &mut Frame, area: Rect, app: &App, status: &Status) {
    let alarm = alarm(app, status);
    let lines = words::wrap(&alarm.content, usize::from(area.width.saturating_sub(3)));
    let text = match &lines[..] {
        // It is cut between clauses, since half a figure would be a wrong one.
        [first, _, ..] => {
            let clause = [", ", ": "].iter().filter_map(|mark| first.rfind(mark)).max();
            format!(" {} …", &first[..clause.unwrap_or(first.len())])
        }
        _ => format!(" {}", alarm.content),
    };
    frame.render_widget(Line::styled(text, alarm.style), area);
}

fn alarm(app: &App, status: &Status) -> Span<'static> {
    let Incidents { trips, stopped_by, held_by, last_warning } = &status.incidents;
    let more = |count: usize| if count > 1 { format!(" (1 of {count})") } else { String::new() };
    let when = |it: &TimedTrip| {
        format!("at {}: {}", words::clock(it.utc), words::trip(&it.trip, status.work))
    };
    let worst = status.alarms().min_by_key(|row| Reverse((row.status, row.action)));
    let held_by = held_by.as_ref().filter(|_| status.supervisor == State::Holding);
    let (text, style) = match (trips.first(), stopped_by, held_by, worst) {
        (Some(first), ..) if status.latched => {
            (format!("TRIP{} {}", more(trips.len()), when(first)), BAD)
        }
        (_, Some(who), ..) if status.state == "stopped" => {
            (format!("STOP by {}", one_line(who)), BAD)
        }
        _ if status.latched => ("LATCHED: the logbook has the cause".to_owned(), BAD),
        (_, _, Some(cause), _) => (format!("HELD {}", when(cause)), DOUBTFUL),
        (.., Some(row)) => (
            format!("WARNING{}: {}", more(status.alarms().count()), words::alarm(row, status.work)),
            DOUBTFUL,
        ),
        _ if app.old_age().is_some() && !app.has_ended() => ("Trips are not known".to_owned(), BAD),
        _ => match last_warning {
            Some(it) => (format!("No trip. Last warning {}", when(it)), Style::new()),
            None => ("No trip, no warning".to_owned(), GOOD),
        },
    };
    Span::styled(text, style)
}

/// Two neighbours share one space, and a narrow screen has shorter names, so that all nine fit.
pub(super) fn tabs(chosen: View, status: &Status, width: u16) -> Line<'static> {
    let tab = |(view, key): (View, u8)| {
        let (gap, name) = (if key == 1 { "" } else { " " }, view.name(status, width < 90));
        match view == chosen {
            true => format!("{gap}[{key} {name}]").bold(),
            false => Span::raw(format!("{gap}{key} {name}")),
        }
    };
    Line::from_iter(View::ALL.into_iter().zip(1..).map(tab))
}

/// The answer to the last action, or else what to do next.
pub(super) fn advice(app: &App, status: &Status) -> Span<'static> {
    let say = |text: &str, style| Span::styled(one_line(text), style);
    match app.remark() {
        Some(remark) if remark.bad => return say(&remark.text, BAD),
        _ if app.has_ended() => return say("The run has ended. Press q to leave.", DOUBTFUL),
        _ if app.link_lost => return say("The run cannot be reached. Trying again...", BAD),
        _ if app.old_age().is_some() => {
            return say("The run has gone quiet. Look at the rig.", BAD);
        }
        _ => {}
    }
    let done = app.remark().map(|remark| format!("{}. ", remark.text)).unwrap_or_default();
    match next_step(status) {
        Some(next) => say(&(done + &next), DOUBTFUL),
        None => say(&done, GOOD),
    }
}

fn next_step(status: &Status) -> Option<String> {
    let blocked = status.interlocks.iter().any(|row| row.blocks_reset);
    let kind = status.tests.get(status.progress.test).map(|test| test.kind);
    if let Some(it) = &status.commissioning {
        let is_free = !status.latched
            && !matches!(status.supervisor, State::Unloading | State::PressurisingToUnload);
        let next =
            by_hand::activity(it).or_else(|| is_free.then(|| by_hand::next_step(status, it)));
        if next.is_some() {
            return next;
        }
    }
    let next = match (status.waiting_for, status.supervisor) {
        (_, State::Off)
            if status.latched && blocked && status.loaded && status.refused.end.is_none() =>
        {
            "The load blocks a reset: press u to unload, and then x."
        }
        (_, State::Unloading | State::PressurisingToUnload) => return None,
        _ if status.latched && blocked => "Remove the cause (see view 4), then press x to reset.",
        _ if status.latched => "When the cause is understood, press x to reset.",
        _ if status.progress.stage == Stage::Listen && kind == Some(TestKind::Frequency) => {
            "Recording: release or strike the blade now."
        }
        (_, State::Holding) => "Press r to resume, or u to unload.",
        (_, State::Off) if status.loaded => "The blade is under load: press u to unload.",
        (Some(Prompt::Start), _) => {
            return Some(format!("Press s to start the test {}.", status.test));
        }
        (Some(Prompt::Resume), _) => {
            return Some(format!("Press s to carry on with the test {}.", status.test));
        }
        (Some(Prompt::Rerig), _) => {
            "Re-rigging is due: press s to see the steps, and to confirm them."
        }
        (Some(Prompt::Inspect), _) => "Inspect the blade, then press i to record it.",
        _ => return None,
    };
    Some(next.to_owned())
}

/// On one line if they fit, else on two. Those that still do not fit are left to the help.
pub(super) fn keys(width: u16, actions: &[Action]) -> Vec<Line<'static>> {
    let line = |stop: &'static str, actions: &[Action]| {
        let mut line = Line::from(Span::styled(stop, BAD.reversed()));
        for (letter, name, _) in actions {
            if line.width() + 4 + name.len() > usize::from(width) {
                return Err(line);
            }
            line.extend([format!("  {letter}").bold(), Span::raw(format!(" {name}"))]);
        }
        Ok(line)
    };
    if let Ok(single) = line(" F12 or Ctrl-X STOP ", actions) {
        return vec![single];
    }
    let (often, seldom) = actions.split_at(7);
    [line(" F12 STOP", often), line("or Ctrl-X", seldom)]
        .map(|it| it.unwrap_or_else(|cut| cut))
        .into()
}

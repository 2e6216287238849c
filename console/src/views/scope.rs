//! A scope: chosen channels, setpoints and valve commands at full rate, in time or against another.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use records::one_line;

use super::parts::{self, Column, Plot, Point};
use crate::protocol::scope::{MAX_SIGNALS, MAX_WINDOW_S, Picture, Selection};
use crate::protocol::status::Status;
use crate::words::Scale;

const WINDOWS_S: [f64; 9] = [0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, MAX_WINDOW_S];
const USUAL_WINDOW: usize = 5;
/// A plot is at least this fraction of full scale high, which is about a sensor's noise.
const MIN_SPAN: f64 = 2e-4;

struct Signal<'a> {
    /// Its place in the run's rows.
    index: usize,
    name: String,
    unit: &'a str,
    full_scale: f64,
}

impl Signal<'_> {
    /// A valve's command is shown in per cent.
    fn shown(&self, value: f32) -> f64 {
        f64::from(value) * if self.unit == "%" { 100.0 } else { 1.0 }
    }

    fn scale(&self) -> Scale<'_> {
        Scale::new(self.unit, self.full_scale / 10.0)
    }
}

/// What the actuators are told, and then every channel.
fn signals(status: &Status) -> Vec<Signal<'_>> {
    let commands = status.actuators.iter().flat_map(|it| {
        [("force set", "N", it.rating), ("stroke set", "m", it.travel), ("valve", "%", 100.0)]
            .map(|(what, unit, full_scale)| (format!("{} {what}", it.name), unit, full_scale))
    });
    let channels =
        status.channels.iter().map(|it| (it.name.clone(), it.unit.as_str(), it.full_scale));
    let numbered = commands.zip(status.channels.len()..).chain(channels.zip(0..));
    let signal = |((name, unit, full_scale), index): ((String, _, _), _)| Signal {
        index,
        name: one_line(&name),
        unit,
        full_scale,
    };
    numbered.map(signal).collect()
}

pub(super) fn rows(status: &Status) -> usize {
    status.channels.len() + 3 * status.actuators.len()
}

/// How one console's scope is set.
pub(crate) struct Scope {
    /// None until the operator has chosen any.
    chosen: Option<Vec<usize>>,
    window: usize,
    is_frozen: bool,
    /// Whether the others are drawn against the first.
    is_versus: bool,
    picture: Option<Picture>,
}

impl Default for Scope {
    fn default() -> Self {
        Self {
            chosen: None,
            window: USUAL_WINDOW,
            is_frozen: false,
            is_versus: false,
            picture: None,
        }
    }
}

impl Scope {
    /// At first, the stroke, force and valve of the actuator that is moved by hand, or is first.
    fn chosen(&self, status: &Status) -> Vec<usize> {
        self.chosen.clone().unwrap_or_else(|| {
            let by_hand =
                status.commissioning.as_ref().and_then(|it| Some(it.panel.manual?.actuator));
            let index = by_hand.or(status.actuators.iter().position(|it| it.in_use)).unwrap_or(0);
            let Some(actuator) = status.actuators.get(index) else { return Vec::new() };
            let (commands, [force, stroke]) =
                (status.channels.len() + 3 * index, actuator.channels);
            vec![stroke, commands + 1, force, commands + 2]
        })
    }

    /// What to ask the run for.
    pub(crate) fn selection(&self, status: &Status) -> Option<Selection> {
        (!self.is_frozen)
            .then(|| Selection { signals: self.chosen(status), window_s: WINDOWS_S[self.window] })
    }

    pub(crate) fn take(&mut self, picture: Picture) {
        if !self.is_frozen {
            self.picture = Some(picture);
        }
    }

    /// None for a key that is not the scope's. An error says why the key did nothing.
    pub(crate) fn press(
        &mut self,
        key: char,
        row: usize,
        status: &Status,
    ) -> Option<Result<(), &'static str>> {
        match key {
            'f' => self.is_frozen = !self.is_frozen,
            'v' => self.is_versus = !self.is_versus,
            ' ' | '<' | ',' | '>' | '.' if self.is_frozen => {
                return Some(Err("The scope is frozen: press f."));
            }
            '<' | ',' => self.window = self.window.saturating_sub(1),
            '>' | '.' => self.window = (self.window + 1).min(WINDOWS_S.len() - 1),
            ' ' => {
                let (mut chosen, index) = (self.chosen(status), signals(status).get(row)?.index);
                match chosen.iter().position(|&it| it == index) {
                    Some(place) => drop(chosen.remove(place)),
                    None if chosen.len() < MAX_SIGNALS => chosen.push(index),
                    None => return Some(Err("The scope shows four signals: take one off first.")),
                }
                self.chosen = Some(chosen);
            }
            _ => return None,
        }
        Some(Ok(()))
    }

    pub(super) fn draw(&self, frame: &mut Frame, area: Rect, row: usize, status: &Status) {
        let (all, chosen) = (signals(status), self.chosen(status));
        let [area, keys] = parts::with_foot(area, 1);
        let help = " ↑↓ Space choose   < > time base   f freeze   v against the first";
        frame.render_widget(Line::from(help), keys);
        let width = Constraint::Length(if area.width >= 120 { 34 } else { 24 });
        let [list, plots] = Layout::horizontal([width, Constraint::Fill(1)]).areas(area);
        let line = |signal: &Signal| {
            let place = chosen.iter().position(|&it| it == signal.index);
            let mark = place.map(|place| (place + 1).to_string()).unwrap_or_default();
            (
                vec![mark.into(), signal.name.clone().into()],
                place.map_or(Style::new(), |_| Style::new().bold()),
            )
        };
        let columns = [Column::text("", 1), Column::rest("Signal")];
        parts::table(frame, list, "Scope", &columns, all.iter().map(line).collect(), Some(row));

        let Some(picture) = &self.picture else { return };
        let find = |index: &usize| all.iter().find(|signal| signal.index == *index);
        let shown: Vec<_> = picture
            .selection
            .signals
            .iter()
            .map(find)
            .enumerate()
            .filter_map(|(at, it)| Some((at, it?)))
            .collect();
        let frozen = if self.is_frozen { "FROZEN " } else { "" };
        match shown.split_first().filter(|(_, others)| self.is_versus && !others.is_empty()) {
            Some((first, others)) => draw_versus(frame, plots, picture, *first, others, frozen),
            None => draw_in_time(frame, plots, picture, &shown, frozen),
        }
    }
}

/// A signal, with its place in a picture's rows.
type Shown<'a> = (usize, &'a Signal<'a>);

fn values<'a>(
    picture: &'a Picture,
    (place, signal): Shown<'a>,
) -> impl Iterator<Item = Option<f64>> + 'a {
    picture.rows.iter().map(move |(_, row)| Some(signal.shown((*row.get(place)?)?)))
}

fn strips(area: Rect, count: usize) -> Vec<Rect> {
    Layout::vertical(vec![Constraint::Fill(1); count]).split(area).to_vec()
}

/// Two signals of one unit share a strip, as a setpoint and its feedback should.
fn draw_in_time(frame: &mut Frame, area: Rect, picture: &Picture, shown: &[Shown], frozen: &str) {
    let mut pairs: Vec<(Shown, Option<Shown>)> = Vec::new();
    for &signal in shown {
        match pairs
            .iter_mut()
            .find(|(first, second)| second.is_none() && first.1.unit == signal.1.unit)
        {
            Some((_, second)) => *second = Some(signal),
            None => pairs.push((signal, None)),
        }
    }
    let window_s = picture.selection.window_s;
    let points = |signal| -> Vec<Option<Point>> {
        let times = picture.rows.iter().map(|row| f64::from(row.0));
        times.zip(values(picture, signal)).map(|(time_s, value)| Some((time_s, value?))).collect()
    };
    for (&(first, second), place) in pairs.iter().zip(strips(area, pairs.len())) {
        let (signal, scale) = (first.1, first.1.scale());
        let other = second.map(|it| format!(", + {}", it.1.name)).unwrap_or_default();
        let last = scale.show(values(picture, first).last().flatten());
        let place = parts::panel(
            frame,
            place,
            &format!("{frozen}{window_s} s: {} {last}{other}", signal.name),
        );
        let mut marks: Vec<Point> = second.into_iter().flat_map(points).flatten().collect();
        marks.dedup_by_key(|(time_s, _)| {
            (*time_s / window_s * f64::from(place.width) / 3.0).floor()
        });
        let least_span = MIN_SPAN * signal.full_scale;
        Plot { x: [-window_s, 0.0], lines: vec![points(first)], marks, least_span }
            .draw(frame, place, scale);
    }
}

fn draw_versus(
    frame: &mut Frame,
    area: Rect,
    picture: &Picture,
    first: Shown,
    others: &[Shown],
    frozen: &str,
) {
    let [low, high] = parts::bounds(values(picture, first).flatten()).unwrap_or_default();
    let x = [low, high.max(low + MIN_SPAN * first.1.full_scale)];
    let [area, foot] = parts::with_foot(area, 1);
    let [from, to] = x.map(|value| first.1.scale().show(Some(value)));
    frame.render_widget(
        Line::from(format!("across: {}, {from} to {to}", first.1.name)).centered(),
        foot,
    );
    for (&other, place) in others.iter().zip(strips(area, others.len())) {
        let (signal, window_s) = (other.1, picture.selection.window_s);
        let title = format!("{frozen}{window_s} s: {}, {}", signal.name, signal.scale().symbol);
        let place = parts::panel(frame, place, &title);
        let line =
            values(picture, first).zip(values(picture, other)).map(|(x, y)| x.zip(y)).collect();
        let least_span = MIN_SPAN * signal.full_scale;
        Plot { x, lines: vec![line], marks: Vec::new(), least_span }.draw(
            frame,
            place,
            signal.scale(),
        );
    }
}

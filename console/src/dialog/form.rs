//! A dialog with a few fields, whose values become one order.

use control::Command;
use control::commissioning::{Limits, Order, Reference, Shape, Wave};
use mechanics::units::{Dimension, Quantity};
use ratatui::crossterm::event::KeyCode;
use records::commissioning::dimension;
use records::one_line;
use sensing::commissioning::Mode;

use super::{Dialog, Step};
use crate::protocol::Request;

const LONGEST_VALUE: usize = 60;

#[derive(Clone, Debug)]
pub(crate) struct Form {
    pub(super) title: &'static str,
    text: String,
    /// Each field's label and value.
    fields: Vec<(&'static str, String)>,
    chosen: usize,
    /// Whether the chosen field still has what it came with, which the first key replaces.
    is_untouched: bool,
    purpose: Purpose,
}

/// What the fields mean, in their order.
#[derive(Clone, Debug)]
pub(crate) enum Purpose {
    /// Force, speed and a name.
    Limits { actuator: usize },
    /// The setpoint.
    Target { actuator: usize, mode: Mode },
    /// Amplitude, frequency, duration and, for a sweep, its last frequency.
    Wave { shape: Shape, mode: Mode },
    /// A value, or the name of one of the `channels`.
    Point { channel: usize, dimension: Dimension, channels: Vec<String> },
}

impl Form {
    pub(crate) fn open(
        title: &'static str,
        text: impl Into<String>,
        fields: Vec<(&'static str, String)>,
        purpose: Purpose,
    ) -> Step {
        let text = text.into();
        Step::Open(Dialog::Form(Self {
            title,
            text,
            fields,
            chosen: 0,
            is_untouched: true,
            purpose,
        }))
    }

    pub(super) fn text(&self) -> String {
        let line = |(index, (label, value)): (usize, &(&str, String))| match index == self.chosen {
            true => format!("\n> {label:15}{}█", one_line(value)),
            false => format!("\n  {label:15}{}", one_line(value)),
        };
        format!("{}\n{}", self.text, self.fields.iter().enumerate().map(line).collect::<String>())
    }

    pub(super) fn type_in(&mut self, letter: char) {
        let value = &mut self.fields[self.chosen].1;
        if std::mem::take(&mut self.is_untouched) {
            value.clear();
        }
        if value.len() < LONGEST_VALUE {
            value.push(letter);
        }
    }

    pub(super) fn press(mut self, key: KeyCode) -> Step {
        let last = self.fields.len() - 1;
        match key {
            KeyCode::Enter if self.chosen == last => {
                return match self.request() {
                    Ok(request) => Step::Send(request),
                    Err(why) => Step::Object(Some(Dialog::Form(self)), why),
                };
            }
            KeyCode::Enter | KeyCode::Tab | KeyCode::Down => {
                self.choose((self.chosen + 1).min(last))
            }
            KeyCode::BackTab | KeyCode::Up => self.choose(self.chosen.saturating_sub(1)),
            KeyCode::Backspace => {
                self.fields[self.chosen].1.pop();
                self.is_untouched = false;
            }
            KeyCode::Char(letter) => self.type_in(letter),
            _ => {}
        }
        Step::Open(Dialog::Form(self))
    }

    fn choose(&mut self, field: usize) {
        (self.chosen, self.is_untouched) = (field, true);
    }

    fn quantity(&self, field: usize, dimension: Dimension) -> Result<f64, String> {
        let (label, value) = &self.fields[field];
        // A bare 5 would be a valve that is open five times over.
        if dimension == Dimension::RATIO && value.trim().parse::<f64>().is_ok_and(|it| it != 0.0) {
            return Err(format!("{label}: write it in per cent, as in \"2 %\""));
        }
        Quantity::parse_as(value, dimension).map_err(|error| format!("{label}: {error}"))
    }

    fn request(&self) -> Result<Request, String> {
        let mut reason = String::new();
        let order = match &self.purpose {
            &Purpose::Limits { actuator } => {
                let (force, speed) =
                    (self.quantity(0, Dimension::FORCE)?, self.quantity(1, Dimension::SPEED)?);
                reason.clone_from(&self.fields[2].1);
                Order::Limit { actuator, limits: Limits { force, speed } }
            }
            &Purpose::Target { actuator, mode } => {
                Order::Control { actuator, mode, target: Some(self.quantity(0, dimension(mode))?) }
            }
            &Purpose::Wave { shape, mode } => Order::Generate(Wave {
                amplitude: self.quantity(0, dimension(mode))?,
                frequency_hz: self.quantity(1, Dimension::FREQUENCY)?,
                duration_s: self.quantity(2, Dimension::TIME)?,
                shape: match shape {
                    Shape::Sweep { .. } => {
                        Shape::Sweep { to_hz: self.quantity(3, Dimension::FREQUENCY)? }
                    }
                    shape => shape,
                },
            }),
            Purpose::Point { channel, dimension, channels } => {
                let reference = match channels.iter().position(|it| it == self.fields[0].1.trim()) {
                    Some(other) => Reference::Channel(other),
                    None => Reference::Value(self.quantity(0, *dimension)?),
                };
                Order::Point { channel: *channel, reference }
            }
        };
        Ok(Request::Command { command: Command::Commission(order), reason })
    }
}

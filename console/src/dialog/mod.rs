//! Questions that the console asks, and what each key does in them.

pub(super) mod draw;
pub(super) mod form;

use std::path::Path;

use ratatui::crossterm::event::KeyCode;
use records::Finding;

use crate::protocol::Request;
use control::Command;

const TRIM_STEP: f64 = 0.005;
const SLOW_JOG: f64 = 0.2;
const LONGEST_NUMBER: usize = 12;
const LONGEST_TEXT: usize = 8000;

#[derive(Clone, Debug)]
pub(super) enum Dialog {
    Help,
    Confirm {
        title: &'static str,
        question: String,
        yes: Box<Step>,
        /// Lines that are scrolled out of sight above.
        scrolled: u16,
    },
    Choice(Choice),
    Text(Text),
    Form(form::Form),
    Jog {
        actuator: usize,
        actuators: usize,
        slow: bool,
    },
    /// Shares of the planned amplitude.
    Trim {
        now: f64,
        share: f64,
        limit: f64,
        /// The per cent that have been typed, which take the place of `share`.
        typed: String,
    },
}

/// What follows from a key.
#[derive(Clone, Debug)]
pub(super) enum Step {
    Close,
    Open(Dialog),
    /// Says why not, and leaves this dialog open.
    Object(Option<Dialog>, String),
    Send(Request),
    SendAndStay(Request, Dialog),
    Leave,
}

/// Options that are picked by their number.
#[derive(Clone, Debug)]
pub(super) struct Choice {
    pub(super) title: &'static str,
    pub(super) text: String,
    pub(super) options: Vec<(String, Step)>,
}

#[derive(Clone, Debug)]
pub(super) struct Text {
    topic: Topic,
    typed: String,
}

#[derive(Clone, Debug)]
pub(super) enum Topic {
    Note,
    Bypass {
        channel: usize,
        name: String,
        active: bool,
    },
    Inspection(Finding),
    /// The inspection so far. One file is named at a time.
    Photographs {
        finding: Finding,
        text: String,
        photographs: Vec<String>,
    },
}

impl Dialog {
    pub(super) fn confirm(title: &'static str, question: impl Into<String>, yes: Step) -> Self {
        Self::Confirm { title, question: question.into(), yes: Box::new(yes), scrolled: 0 }
    }

    /// Whether closing it would lose somebody's words.
    pub(super) fn holds_text(&self) -> bool {
        matches!(self, Self::Text(_))
    }

    /// Whether its answer could move the rig, and so holds only for the state in which it was put.
    pub(super) fn can_add_load(&self) -> bool {
        matches!(self, Self::Confirm { .. } | Self::Jog { .. } | Self::Trim { .. } | Self::Form(_))
    }

    pub(super) fn paste(&mut self, pasted: &str) {
        if let Self::Form(form) = self {
            pasted.trim().chars().for_each(|letter| form.type_in(letter));
        }
        if let Self::Text(text) = self {
            let flat = pasted.chars().map(|it| if it.is_whitespace() { ' ' } else { it });
            text.typed.extend(flat.take(LONGEST_TEXT.saturating_sub(text.typed.len())));
        }
    }

    pub(super) fn press(self, key: KeyCode) -> Step {
        match (self, key) {
            (Self::Help, _) | (_, KeyCode::Esc) => Step::Close,
            (Self::Confirm { yes, .. }, KeyCode::Char('y' | 'Y')) => *yes,
            (Self::Confirm { .. }, KeyCode::Char('n' | 'N')) => Step::Close,
            (Self::Confirm { title, question, yes, scrolled }, KeyCode::Up | KeyCode::Down) => {
                let scrolled =
                    scrolled.saturating_add_signed(if key == KeyCode::Up { -1 } else { 1 });
                Step::Open(Self::Confirm { title, question, yes, scrolled })
            }
            (Self::Choice(choice), KeyCode::Char(digit @ '1'..='9')) => {
                let picked = choice.options.get(digit as usize - '1' as usize);
                picked.map(|(_, step)| step.clone()).unwrap_or(Step::Open(Self::Choice(choice)))
            }
            (Self::Text(text), key) => text.press(key),
            (Self::Jog { actuator, actuators, slow }, key) => jog(actuator, actuators, slow, key),
            (Self::Form(form), key) => form.press(key),
            (Self::Trim { now, share, limit, typed }, key) => trim([now, share, limit], typed, key),
            (dialog, _) => Step::Open(dialog),
        }
    }
}

/// A terminal does not say when a key is let go, so each repeat of a held key asks for a little more.
fn jog(actuator: usize, actuators: usize, slow: bool, key: KeyCode) -> Step {
    let dialog = |actuator, slow| Dialog::Jog { actuator, actuators, slow };
    let share = if slow { SLOW_JOG } else { 1.0 };
    let go =
        |speed| Step::SendAndStay(Command::Jog { actuator, speed }.into(), dialog(actuator, slow));
    match key {
        KeyCode::Char('+' | '=') => go(share),
        KeyCode::Char('-') => go(-share),
        KeyCode::Up => Step::Open(dialog(actuator.saturating_sub(1), slow)),
        KeyCode::Down if actuator + 1 < actuators => Step::Open(dialog(actuator + 1, slow)),
        KeyCode::Tab => Step::Open(dialog(actuator, !slow)),
        _ => Step::Open(dialog(actuator, slow)),
    }
}

fn trim([now, share, limit]: [f64; 3], mut typed: String, key: KeyCode) -> Step {
    let dialog = |share, typed| Dialog::Trim { now, share, limit, typed };
    let wanted = match typed.trim_end_matches([' ', '%']) {
        "" => Some(share),
        number => number.parse::<f64>().ok().map(|per_cent| per_cent / 100.0),
    };
    let wanted = wanted.filter(|wanted| (wanted - 1.0).abs() <= limit + 1e-9);
    let steps = match (key, wanted) {
        (KeyCode::Char('+' | '=') | KeyCode::Up, _) => 1.0,
        (KeyCode::Char('-') | KeyCode::Down, _) => -1.0,
        (KeyCode::Enter, None) => {
            let why = format!("{typed} is not a number of per cent that the plan allows.");
            return Step::Object(Some(dialog(share, typed)), why);
        }
        (KeyCode::Enter, Some(share)) if share > now => {
            let question = format!("Raise the amplitude to {:.1} % of the plan's?", share * 100.0);
            let send = Step::Send(Command::Trim { share }.into());
            return Step::Open(Dialog::confirm("Trim", question, send));
        }
        (KeyCode::Enter, Some(share)) => return Step::Send(Command::Trim { share }.into()),
        (key, _) => {
            match key {
                KeyCode::Char(letter) if typed.len() < LONGEST_NUMBER => typed.push(letter),
                KeyCode::Backspace => drop(typed.pop()),
                _ => {}
            }
            return Step::Open(dialog(share, typed));
        }
    };
    let share = ((wanted.unwrap_or(share) / TRIM_STEP).round() + steps) / TRIM_STEP.recip();
    Step::Open(dialog(share.min(1.0 + limit).max(1.0 - limit), String::new()))
}

impl Text {
    pub(super) fn new(topic: Topic) -> Self {
        Self { topic, typed: String::new() }
    }

    fn press(mut self, key: KeyCode) -> Step {
        match key {
            KeyCode::Enter => return self.submit(),
            KeyCode::Backspace => drop(self.typed.pop()),
            KeyCode::Char(letter) if self.typed.len() < LONGEST_TEXT => self.typed.push(letter),
            _ => {}
        }
        Step::Open(Dialog::Text(self))
    }

    fn submit(self) -> Step {
        let typed = self.typed.trim().to_owned();
        let next = |topic| Step::Open(Dialog::Text(Self::new(topic)));
        match self.topic.clone() {
            Topic::Photographs { finding, text, photographs } if typed.is_empty() => {
                Step::Send(Request::Inspection { finding, text, photographs })
            }
            _ if typed.is_empty() => self.object("Write something, or press Esc.".to_owned()),
            Topic::Note => Step::Send(Request::Note { text: typed }),
            Topic::Bypass { channel, active, .. } => {
                let command = Command::Bypass { channel, active };
                Step::Send(Request::Command { command, reason: typed })
            }
            Topic::Inspection(finding) => {
                next(Topic::Photographs { finding, text: typed, photographs: Vec::new() })
            }
            Topic::Photographs { finding, text, mut photographs } => {
                let Some(path) = photograph(Path::new(&typed)) else {
                    return self.object(format!("There is no file {typed}"));
                };
                photographs.push(path);
                next(Topic::Photographs { finding, text, photographs })
            }
        }
    }

    fn object(self, why: String) -> Step {
        Step::Object(Some(Dialog::Text(self)), why)
    }
}

/// The whole path of a file, which the run can follow from its own folder.
pub fn photograph(path: &Path) -> Option<String> {
    let whole = path.canonicalize().ok().filter(|whole| whole.is_file())?;
    whole.into_os_string().into_string().ok()
}

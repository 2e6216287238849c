//! Who has control, and what each request becomes.
//!
//! A console takes control with its first action, if nobody has it, and keeps it until it hands
//! over, another takes it, or it leaves. A script never keeps control. Anyone can stop, and anyone
//! can write a note.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use profiles::facility::Facility;
use records::Event;

use super::orders::{Action, Order, Orders, Reply};
use console::protocol::{People, Request};
use control::Command;
use control::commissioning::Order as ByHand;
use sensing::commissioning::Mode;

/// Jogs that follow each other this closely are one movement, and one line in the logbook.
const JOG_PAUSE: Duration = Duration::from_secs(1);

/// One connection.
#[derive(Clone)]
pub(super) struct Client {
    pub(super) id: u64,
    pub(super) name: String,
    pub(super) is_console: bool,
}

pub(super) struct ControlArbiter {
    facility: Facility,
    /// Each console's name, by connection.
    consoles: BTreeMap<u64, String>,
    in_control: Option<String>,
    last_jog: Option<(u64, Command, Instant)>,
    /// Whether the rig is being commissioned, and the mode that was last asked for.
    is_by_hand: bool,
    mode: Mode,
    pub(super) orders: Orders,
}

impl ControlArbiter {
    pub(super) fn new(facility: Facility, is_by_hand: bool) -> Self {
        let (consoles, orders) = (BTreeMap::new(), Orders::default());
        Self {
            facility,
            consoles,
            in_control: None,
            last_jog: None,
            is_by_hand,
            mode: Mode::Stroke,
            orders,
        }
    }

    pub(super) fn arrive(&mut self, client: &Client) {
        if client.is_console {
            self.consoles.insert(client.id, client.name.clone());
        }
    }

    pub(super) fn leave(&mut self, id: u64) {
        let Some(name) = self.consoles.remove(&id) else { return };
        if self.in_control.as_ref() == Some(&name) && !self.has_console(&name) {
            self.in_control = None;
            self.orders.push(Order::log(&name, done("give up control: the console has closed")));
            self.end_motion(&name);
        }
    }

    pub(super) fn has_consoles(&self) -> bool {
        !self.consoles.is_empty()
    }

    /// Manual control lasts only while the console that has control says that it is there.
    pub(super) fn attend(&mut self, client: &Client) {
        if self.is_by_hand && self.is_in_control(client.id) {
            self.orders.push(Order::unlogged(&client.name, Command::Attend));
        }
    }

    /// Nobody inherits a motion with the control of the rig.
    fn end_motion(&mut self, who: &str) {
        if self.is_by_hand {
            self.orders.push(Order::unlogged(who, Command::Hold));
        }
    }

    pub(super) fn is_in_control(&self, id: u64) -> bool {
        self.consoles.get(&id).is_some_and(|name| self.in_control.as_ref() == Some(name))
    }

    pub(super) fn people(&self, you: &str) -> People {
        let mut others: Vec<_> = self.consoles.values().filter(|it| *it != you).cloned().collect();
        others.sort();
        others.dedup();
        People { you: you.to_owned(), in_control: self.in_control.clone(), others }
    }

    /// Turns a request into an order, or refuses it and logs that.
    pub(super) fn receive(&mut self, client: &Client, request: Request, reply: Option<Reply>) {
        let words = self.words(&request);
        let logged = (!self.repeats_jog(client, &request)).then(|| words.clone());
        let permitted = self.check(&request).and_then(|()| self.permit(client, &request));
        match request {
            _ if permitted.is_err() => {}
            Request::Command { command: Command::Commission(order), .. } => {
                if let ByHand::Control { mode, .. } = order {
                    self.mode = mode;
                }
                self.attend(client);
            }
            Request::TakeControl | Request::HandOver { .. } => self.end_motion(&client.name),
            _ => {}
        }
        let action = match request {
            Request::Command { command, reason } => {
                Action::Command { command, words: logged.clone(), reason }
            }
            Request::Note { text } => Action::Log(Event::Note { text }),
            Request::Inspection { finding, text, photographs } => {
                Action::Inspection(Event::Inspection { finding, text, photographs })
            }
            Request::TakeControl | Request::HandOver { .. } => Action::Log(done(&words)),
            Request::TestAlert => Action::TestAlert,
            Request::Scope(_) => return,
        };
        let reply = reply.map(|reply| Reply { request: words, ..reply });
        let mut order = Order { who: client.name.clone(), action, reply };
        let order = match permitted {
            Ok(()) => Some(order),
            Err(why) => order.refuse(logged, &why),
        };
        order.into_iter().for_each(|order| self.orders.push(order));
    }

    /// Whether the request makes sense, whoever sent it.
    fn check(&self, request: &Request) -> Result<(), String> {
        let blank = |text: &String| text.trim().is_empty();
        let problem = match request {
            Request::Command { command, reason } => match *command {
                Command::Bypass { channel, .. } if channel >= self.facility.channels.len() => {
                    "the rig has no such channel"
                }
                Command::Bypass { active: true, .. } if blank(reason) => "a bypass needs a reason",
                Command::Jog { actuator, .. } if actuator >= self.facility.actuators.len() => {
                    "the rig has no such actuator"
                }
                Command::Jog { speed, .. } if !(-1.0..=1.0).contains(&speed) => {
                    "a jog's speed is a share from -1 to 1"
                }
                Command::Commission(ByHand::Limit { .. }) if blank(reason) => {
                    "limits need the name of the person who answers for them"
                }
                Command::Inspected => "record the inspection, with what it found",
                _ => return Ok(()),
            },
            Request::Note { text } if blank(text) => "the note is empty",
            Request::Inspection { text, .. } if blank(text) => "say what was inspected and seen",
            Request::HandOver { to: Some(name) } if !self.has_console(name) => {
                "nobody of that name has a console open"
            }
            _ => return Ok(()),
        };
        Err(problem.to_owned())
    }

    /// Whether this client may ask for it. Control changes hands here.
    fn permit(&mut self, client: &Client, request: &Request) -> Result<(), String> {
        let other = self.in_control.as_ref().filter(|name| **name != client.name);
        match (request, other) {
            (
                Request::Command { command: Command::Stop, .. }
                | Request::Note { .. }
                | Request::TestAlert,
                _,
            ) => {}
            (Request::TakeControl, _) if client.is_console => {
                self.in_control = Some(client.name.clone());
            }
            (Request::TakeControl, _) => return Err("only a console can keep control".to_owned()),
            (_, Some(other)) => {
                return Err(format!("{other} has control: ask for it, or take it in a console"));
            }
            (Request::HandOver { to }, None) => self.in_control.clone_from(to),
            (_, None) if client.is_console && self.in_control.is_none() => {
                self.in_control = Some(client.name.clone());
                self.orders.push(Order::log(&client.name, done("take control")));
            }
            (_, None) => {}
        }
        Ok(())
    }

    fn has_console(&self, name: &str) -> bool {
        self.consoles.values().any(|console| console == name)
    }

    fn repeats_jog(&mut self, client: &Client, request: &Request) -> bool {
        let &Request::Command {
            command: jog @ (Command::Jog { .. } | Command::Commission(ByHand::Nudge { .. })),
            ..
        } = request
        else {
            self.last_jog = None;
            return false;
        };
        let last = self.last_jog.replace((client.id, jog, Instant::now()));
        last.is_some_and(|(id, it, at)| (id, it) == (client.id, jog) && at.elapsed() < JOG_PAUSE)
    }

    fn words(&self, request: &Request) -> String {
        match request {
            Request::Command { command, reason } => self.command_words(*command, reason),
            Request::TestAlert => "test alert".to_owned(),
            Request::Scope(_) => "scope".to_owned(),
            Request::Note { .. } => "note".to_owned(),
            Request::Inspection { .. } => "inspection".to_owned(),
            Request::TakeControl => match &self.in_control {
                Some(other) => format!("take control from {other}"),
                None => "take control".to_owned(),
            },
            Request::HandOver { to: Some(name) } => format!("hand control to {name}"),
            Request::HandOver { to: None } => "give up control".to_owned(),
        }
    }

    fn command_words(&self, command: Command, reason: &str) -> String {
        let words = match command {
            Command::HydraulicsOn => "hydraulics on",
            Command::HydraulicsOff => "hydraulics off",
            Command::Zero => "zero",
            Command::Start => "start",
            Command::Hold => "hold",
            Command::Resume => "resume",
            Command::Unload => "unload",
            Command::Stop => "stop",
            Command::Reset => "reset",
            Command::End => "end the run",
            Command::Quit => "end the run, even under load",
            Command::Attend => "attend",
            Command::Commission(order) => {
                return console::protocol::order_words::describe(
                    order,
                    &self.facility,
                    self.mode,
                    reason,
                );
            }
            Command::Rerigged => "confirm the rigging",
            Command::Inspected => "confirm the inspection",
            Command::FoundBroken => "report the blade broken",
            Command::Trim { share } => return format!("trim to {:.1} %", share * 100.0),
            Command::Bypass { channel, active } => {
                let name = self.facility.channels.get(channel).map_or("?", |it| &it.name);
                return format!("{} {name}", if active { "bypass" } else { "end the bypass of" });
            }
            Command::Jog { actuator, speed } => {
                let name = self.facility.actuators.get(actuator).map_or("?", |it| &it.name);
                return format!("jog {name} at {:+.0} %", speed * 100.0);
            }
        };
        words.to_owned()
    }
}

fn done(words: &str) -> Event {
    Event::Command { command: words.to_owned(), refused: None }
}

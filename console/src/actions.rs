//! What each letter does. Whatever can add load asks first; whatever takes it off does not.

use records::{Finding, Quality};
use safety::State;

use super::Host;
use super::app::App;
use super::dialog::{Choice, Dialog, Step, Text, Topic};
use super::views::{View, channels};
use crate::protocol::Request;
use crate::protocol::status::Status;
use control::{Command, Prompt};

/// An action's letter, its name on the key line, and its line in the help.
pub(super) type Action = (char, &'static str, &'static str);

/// Those of a campaign or of commissioning, the most needed first.
pub(super) fn listed(status: Option<&Status>) -> &'static [Action] {
    if status.is_some_and(|it| it.commissioning.is_some()) {
        &super::by_hand::ACTIONS
    } else {
        &ACTIONS
    }
}

const ACTIONS: [Action; 15] = [
    ('s', "start", "Start the pump if need be, and run the campaign from here"),
    ('h', "hold", "Pause at the present load; cycles die away"),
    ('r', "resume", "Carry on after a hold"),
    ('u', "unload", "Take the load off, and wait with the hydraulics on"),
    ('x', "reset", "Clear a trip whose cause has gone"),
    ('n', "note", "Write in the logbook"),
    ('q', "leave", "Close the console; the run goes on"),
    ('?', "help", "This page"),
    ('p', "pump", "Switch the hydraulics on or off"),
    ('z', "zero", "Take the present readings as zero"),
    ('j', "jog", "Move one actuator slowly, for rigging"),
    ('t', "trim", "Change the fatigue amplitude"),
    ('b', "bypass", "Set a failed sensor aside, or take it back"),
    ('i', "inspect", "Record an inspection or a repair"),
    ('c', "control", "Take control, hand it over, test the alert, or end the run"),
];

impl App {
    pub(super) fn action(&mut self, letter: char) -> Step {
        let status = match (letter, self.status.clone()) {
            ('?', _) => return Step::Open(Dialog::Help),
            ('q', _) => return self.leave(),
            (_, Some(status)) if !self.link_lost && !self.has_ended() => status,
            _ => return object("There is no run to act on. Press q to leave."),
        };
        if let Some(step) = self.action_by_hand(letter, &status) {
            return step;
        }
        // A question is put only if a yes would be obeyed.
        let refused = &status.refused;
        let ask = |refused: &Option<String>, question: Step| {
            let refused = refused.as_ref().map(|why| object(format!("Not now: {why}.")));
            self.objection().or(refused).unwrap_or(question)
        };
        match letter {
            'h' => Step::Send(Command::Hold.into()),
            'u' => Step::Send(Command::Unload.into()),
            'n' => Step::Open(Dialog::Text(Text::new(Topic::Note))),
            'x' if status.incidents.trips.is_empty() => Step::Send(Command::Reset.into()),
            'x' => ask(&refused.reset, reset(&status)),
            'i' => self.not_in_control().unwrap_or_else(inspection),
            'c' => self.control(&status),
            'b' => self.bypass(&status),
            '/' => {
                (self.view, self.searching) = (View::Channels, true);
                Step::Close
            }
            'p' if status.supervisor != State::Off => Step::Send(Command::HydraulicsOff.into()),
            's' | 'r' if status.waiting_for == Some(Prompt::Rerig) => ask(&None, rerig(&status)),
            's' | 'r' => ask(&refused.start, start(&status)),
            'p' => {
                let question =
                    "Start the pump and enable the valves? Each may make small first moves.";
                ask(
                    &refused.hydraulics_on,
                    confirm("Hydraulics on", question, Command::HydraulicsOn),
                )
            }
            'z' => {
                let question = "Is every link free of load, and the blade at rest?";
                ask(&refused.zero, confirm("Zero", question, Command::Zero))
            }
            'j' if status.supervisor != State::Ready => jog(&status),
            'j' => ask(&refused.jog, jog(&status)),
            't' => ask(&None, trim(&status)),
            _ => object(format!("The key {letter} does nothing. Press ? for help.")),
        }
    }

    /// Why this console can ask for nothing that adds load.
    pub(super) fn objection(&self) -> Option<Step> {
        let old = "The data are old, so only hold, unload and stop are sent.";
        self.old_age().map(|_| object(old)).or_else(|| self.not_in_control())
    }

    fn not_in_control(&self) -> Option<Step> {
        let other = self.people.in_control.as_ref().filter(|it| **it != self.people.you)?;
        Some(object(format!("{other} has control: ask for it, or take it with c.")))
    }

    fn leave(&self) -> Step {
        let Some(status) = self.status.as_ref().filter(|_| self.host == Host::Run) else {
            return Step::Leave;
        };
        let text = "The run is in this terminal, and ends if that is closed.";
        let (name, question, command) = ending(status);
        let end = if status.loaded && status.supervisor == State::Off {
            confirm("End the run", question, command)
        } else {
            Step::Send(command.into())
        };
        let options = vec![
            (name.to_owned(), end),
            ("Close the console; the run goes on, with progress lines".to_owned(), Step::Leave),
        ];
        choose("Leave", text, options)
    }

    fn control(&self, status: &Status) -> Step {
        let people = &self.people;
        let take = ("Take control".to_owned(), Step::Send(Request::TakeControl));
        let hand_over = |to| Step::Send(Request::HandOver { to });
        let alert = ("Send a test alert".to_owned(), Step::Send(Request::TestAlert));
        let (text, mut options) = match &people.in_control {
            Some(other) if *other != people.you => {
                let text = format!("{other} has control. Taking it is logged under your name.");
                return choose("Control", text, vec![take, alert]);
            }
            Some(_) => ("You have control.", vec![("Give up control".to_owned(), hand_over(None))]),
            None => ("Nobody has control. Your first action takes it.", vec![take]),
        };
        let to = |name: &String| (format!("Hand control to {name}"), hand_over(Some(name.clone())));
        options.extend(people.others.iter().take(6).map(to));
        let (_, question, command) = ending(status);
        options
            .extend([("End the run".to_owned(), confirm("End the run", question, command)), alert]);
        choose("Control", text, options)
    }

    fn bypass(&mut self, status: &Status) -> Step {
        if std::mem::replace(&mut self.view, View::Channels) != View::Channels {
            self.say("Choose the channel with ↑ and ↓, then press b again.", true);
            return Step::Close;
        }
        let Some((channel, row)) = channels::found(status, &self.search).nth(self.row()) else {
            return object("No channel is chosen.");
        };
        let active = row.quality != Quality::Bypassed;
        Step::Open(Dialog::Text(Text::new(Topic::Bypass {
            channel,
            name: row.name.clone(),
            active,
        })))
    }
}

/// What ending the run would do now: in short, as a question, and as a command.
fn ending(status: &Status) -> (&'static str, String, Command) {
    let unloads = "Unload and end the run";
    match &status.refused.end {
        Some(why) => {
            let question = format!("End the run and LEAVE THE LOAD ON? That is because {why}.");
            ("End the run, and LEAVE THE LOAD ON", question, Command::Quit)
        }
        None if status.loaded && status.supervisor == State::Off => {
            let question =
                "Start the pump, unload and end the run?\nIs everybody clear of the blade?";
            (unloads, question.to_owned(), Command::End)
        }
        None => {
            let question = "Unload, switch off and end the run? It can be resumed from its record.";
            (unloads, question.to_owned(), Command::End)
        }
    }
}

fn start(status: &Status) -> Step {
    let test = &status.test;
    if status.supervisor == State::Holding {
        return confirm("Resume", format!("Carry on loading in the test {test}?"), Command::Resume);
    }
    let question = format!("Run the campaign from the test {test}? It can load the blade.");
    confirm("Start", question + "\nIs everybody clear of it?", Command::Start)
}

fn rerig(status: &Status) -> Step {
    let steps = status.progress.rerig.as_deref().unwrap_or_default().replace(". ", ".\n");
    let question =
        format!("Is all this done for the test {}? Nothing moves yet.\n\n{steps}", status.test);
    confirm("Re-rigging", question, Command::Rerigged)
}

fn reset(status: &Status) -> Step {
    let first = status.incidents.trips.first();
    let cause = first.map(|it| super::words::trip(&it.trip, status.work)).unwrap_or_default();
    confirm(
        "Reset",
        format!("{cause}\n\nHas the cause been found? Nothing moves yet."),
        Command::Reset,
    )
}

fn inspection() -> Step {
    use Finding::{Catastrophic, Permanent, Repaired, Sound, Superficial};
    let option = |finding: Finding| {
        (finding.to_string(), Step::Open(Dialog::Text(Text::new(Topic::Inspection(finding)))))
    };
    let options = [Sound, Superficial, Permanent, Catastrophic, Repaired].map(option);
    choose("Inspection", "What was found?", options.into())
}

fn jog(status: &Status) -> Step {
    if status.supervisor != State::Ready {
        return object("A jog needs the hydraulics on and no test running: see p and u.");
    }
    let jog = Dialog::Jog { actuator: 0, actuators: status.actuators.len(), slow: false };
    let question = "Move actuators by hand, at low speed and force?\nIs everybody clear of them?";
    Step::Open(Dialog::confirm("Jog", question, Step::Open(jog)))
}

fn trim(status: &Status) -> Step {
    let now = status.progress.trim;
    match status.progress.trim_limit {
        Some(limit) => Step::Open(Dialog::Trim { now, share: now, limit, typed: String::new() }),
        None => object("Only a fatigue test has an amplitude to trim."),
    }
}

pub(super) fn confirm(title: &'static str, question: impl Into<String>, command: Command) -> Step {
    Step::Open(Dialog::confirm(title, question, Step::Send(command.into())))
}

pub(super) fn choose(
    title: &'static str,
    text: impl Into<String>,
    options: Vec<(String, Step)>,
) -> Step {
    Step::Open(Dialog::Choice(Choice { title, text: text.into(), options }))
}

pub(super) fn object(why: impl Into<String>) -> Step {
    Step::Object(None, why.into())
}

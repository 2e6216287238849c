//! `bladerig ctl`: the console's actions, for scripts.

mod status;

use std::path::PathBuf;

use clap::ValueEnum;
use mechanics::units::{Dimension, Quantity, UnitError};
use miette::miette;
use profiles::document::suggestion;
use records::{Finding, one_line};

use super::exit::{Exit, print, print_json, tell};
use console::photograph;
use console::protocol::client::{self, LinkError, Messages, Role};
use console::protocol::{Answer, Message, Request, Update};
use control::Command;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The record that the run is writing.
    #[arg(value_hint = clap::ValueHint::DirPath)]
    dir: PathBuf,
    /// Your name for the logbook, if it is not your account's.
    #[arg(long, global = true)]
    name: Option<String>,
    #[command(subcommand)]
    verb: Verb,
}

#[derive(clap::Subcommand)]
enum Verb {
    /// Print the state, the test, its cycles and any trip.
    Status,
    /// Run the campaign from where it stands. This adds load, and does not ask.
    Start,
    /// Pause at the present load.
    Hold,
    /// Carry on after a hold. This adds load, and does not ask.
    Resume,
    /// Take the load off, and wait with the hydraulics on.
    Unload,
    /// Disable the valves at once. Anyone may; load may stay on the blade.
    Stop,
    /// Clear a stop, or a trip whose cause has gone.
    Reset,
    /// Unload, switch off and end the run, which can be resumed later.
    End {
        /// End it although the blade cannot be unloaded, as after a trip.
        #[arg(long)]
        leave_load: bool,
    },
    /// Run the `notify` command with a test alert, and say whether that worked. Anyone may.
    Alert,
    /// Write in the logbook. Anyone may.
    Note {
        #[arg(required = true)]
        text: Vec<String>,
    },
    /// Switch the pump and the valves.
    Hydraulics { switch: Switch },
    /// Take the present readings as zero.
    Zero,
    /// Set a failed sensor aside.
    Bypass {
        channel: String,
        /// Why, for the logbook.
        #[arg(long)]
        reason: String,
        /// Take it back into use.
        #[arg(long)]
        end: bool,
    },
    /// Move one actuator for 0.3 s, at low speed and force.
    Jog {
        actuator: String,
        /// A share of the jog speed, from "-100 %" to "100 %".
        #[arg(value_parser = share, allow_hyphen_values = true)]
        speed: f64,
    },
    /// Set the fatigue amplitude.
    Trim {
        /// A share of the planned amplitude, such as "102 %".
        #[arg(value_parser = share)]
        amplitude: f64,
    },
    /// Confirm that the rig is set up for the next test.
    Rerigged,
    /// Record an inspection or a repair.
    Inspection {
        #[arg(value_parser = finding, help = format!("One of: {FINDINGS}"))]
        finding: Finding,
        /// What was looked at, and seen.
        text: String,
        /// An image to copy into the record. Repeat it for more.
        #[arg(long = "photograph", value_name = "FILE")]
        photographs: Vec<PathBuf>,
    },
}

#[derive(Clone, Copy, ValueEnum)]
enum Switch {
    On,
    Off,
}

const FINDINGS: &str = "sound, superficial, permanent, catastrophic, repaired";

fn finding(text: &str) -> Result<Finding, String> {
    serde_json::from_value(text.into()).map_err(|_| format!("use one of: {FINDINGS}"))
}

fn share(text: &str) -> Result<f64, UnitError> {
    Quantity::parse_as(text, Dimension::RATIO)
}

pub(super) fn run(Arguments { dir, name, verb }: Arguments, json: bool) -> miette::Result<Exit> {
    let (requests, mut messages) = client::connect(&dir, name.as_deref(), Role::Script)?;
    let Some(request) = verb.request(&mut messages)? else {
        return status::show(&update(&mut messages)?, json);
    };
    requests.send(&request)?;
    let is_end = request == Command::End.into();
    let Answer { request, refused } = loop {
        if let Message::Answer(answer) = messages.receive()? {
            break answer;
        }
    };
    match &refused {
        Some(why) if is_end => tell(&one_line(&format!(
            "Refused: {request}: {why}. `end --leave-load` ends it anyway"
        ))),
        Some(why) => tell(&one_line(&format!("Refused: {request}: {why}"))),
        None if !json => print(&one_line(&format!("Accepted: {request}")))?,
        None => {}
    }
    if json {
        let accepted = refused.is_none();
        print_json(&serde_json::json!({ "accepted": accepted, "refused": refused }))?;
    }
    Ok(if refused.is_some() { Exit::Failed } else { Exit::Passed })
}

impl Verb {
    /// Only a verb that names something waits for a status, so a stop never does.
    fn request(self, messages: &mut Messages) -> miette::Result<Option<Request>> {
        let mut status = || update(messages).map(|update| update.status);
        Ok(Some(match self {
            Self::Status => return Ok(None),
            Self::Start => Command::Start.into(),
            Self::Hold => Command::Hold.into(),
            Self::Resume => Command::Resume.into(),
            Self::Unload => Command::Unload.into(),
            Self::Stop => Command::Stop.into(),
            Self::Reset => Command::Reset.into(),
            Self::End { leave_load: false } => Command::End.into(),
            Self::End { leave_load: true } => Command::Quit.into(),
            Self::Alert => Request::TestAlert,
            Self::Note { text } => Request::Note { text: text.join(" ") },
            Self::Hydraulics { switch: Switch::On } => Command::HydraulicsOn.into(),
            Self::Hydraulics { switch: Switch::Off } => Command::HydraulicsOff.into(),
            Self::Zero => Command::Zero.into(),
            Self::Bypass { channel, reason, end } => {
                let channel =
                    place("channel", &channel, status()?.channels.iter().map(|it| &it.name))?;
                Request::Command { command: Command::Bypass { channel, active: !end }, reason }
            }
            Self::Jog { actuator, speed } => {
                let status = status()?;
                let actuator =
                    place("actuator", &actuator, status.actuators.iter().map(|it| &it.name))?;
                Command::Jog { actuator, speed }.into()
            }
            Self::Trim { amplitude } => Command::Trim { share: amplitude }.into(),
            Self::Rerigged => Command::Rerigged.into(),
            Self::Inspection { finding, text, photographs } => {
                let whole = |path: &PathBuf| {
                    photograph(path).ok_or_else(|| miette!("there is no file {}", path.display()))
                };
                let photographs = photographs.iter().map(whole).collect::<Result<_, _>>()?;
                Request::Inspection { finding, text, photographs }
            }
        }))
    }
}

fn place<'a>(
    what: &str,
    typed: &str,
    names: impl Iterator<Item = &'a String> + Clone,
) -> miette::Result<usize> {
    names.clone().position(|name| name == typed).ok_or_else(|| {
        let help = suggestion(typed, names.map(String::as_str));
        miette!(help = help, "no {what} is named {typed:?}")
    })
}

fn update(messages: &mut Messages) -> Result<Update, LinkError> {
    loop {
        if let Message::Update(update) = messages.receive()? {
            return Ok(update);
        }
    }
}

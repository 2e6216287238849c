//! What people can ask of the tick. Names, reasons and notes stay outside it.

use serde::{Deserialize, Serialize};

use crate::interlocks::BypassRefusal;

/// A request to the tick, which answers each with `Ok` or a refusal.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Command {
    HydraulicsOn,
    /// Refused under load.
    HydraulicsOff,
    /// Takes the present readings as zero. Refused under load.
    Zero,
    /// Runs the campaign from where it stands, starting the hydraulics and zeroing if need be.
    Start,
    Hold,
    /// Carries on after a hold.
    Resume,
    /// Takes the load off and waits, with the hydraulics on.
    Unload,
    /// Disables the valves at once, and latches.
    Stop,
    Reset,
    /// Unloads, stops the hydraulics and ends the run, which can be resumed later.
    Quit,
    Bypass {
        channel: usize,
        active: bool,
    },
    /// Moves one actuator for a moment, at a share from −1 to 1 of the jog speed. Repeat to go on.
    Jog {
        actuator: usize,
        speed: f64,
    },
    /// Sets the fatigue amplitude, as a share of the planned one.
    Trim {
        share: f64,
    },
    /// The rig is set up for the next test.
    Rerigged,
    /// An inspection has been recorded.
    Inspected,
    /// An inspection has found the blade broken. It is unloaded, and waits for another inspection.
    FoundBroken,
}

/// What the campaign is waiting for a person to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Prompt {
    Start,
    /// Start again, in a record that was interrupted.
    Resume,
    Rerig,
    Inspect,
    Reset,
}

impl Prompt {
    /// What is waited for, in words.
    pub(crate) fn words(self) -> &'static str {
        match self {
            Self::Start => "a start",
            Self::Resume => "a resume",
            Self::Rerig => "the re-rigging to be confirmed",
            Self::Inspect => "an inspection",
            Self::Reset => "a reset",
        }
    }
}

/// A command with the number by which its answer is known.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ticket {
    pub(crate) number: u64,
    pub(crate) command: Command,
}

/// Why a command was not carried out.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Refusal {
    #[error("{0}")]
    Supervisor(safety::Refusal),
    #[error("{0}")]
    Bypass(BypassRefusal),
    #[error("the campaign is under way: unload first")]
    Busy,
    #[error("every test has been run")]
    Finished,
    #[error("the campaign is waiting for {}", .0.words())]
    Waiting(Prompt),
    #[error("the campaign is not waiting for that")]
    NotAskedFor,
    #[error("a load cell is under load, and cannot be zeroed: unload first")]
    ZeroUnderLoad,
    #[error("a load cell has no good reading")]
    NoReading,
    #[error("the rig has no such channel or actuator")]
    NoSuchThing,
    #[error("only a fatigue test has an amplitude to trim")]
    NotFatigue,
    #[error("the plan allows a trim of {} % either way", (1e4 * limit).round() / 100.0)]
    TrimBeyond { limit: f64 },
}

impl From<safety::Refusal> for Refusal {
    fn from(refusal: safety::Refusal) -> Self {
        Self::Supervisor(refusal)
    }
}

impl From<BypassRefusal> for Refusal {
    fn from(refusal: BypassRefusal) -> Self {
        Self::Bypass(refusal)
    }
}

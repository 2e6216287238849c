//! What people can ask of the tick. Names, reasons and notes stay outside it.

use serde::{Deserialize, Serialize};

use interlocks::BypassRefusal;

use crate::commissioning::{Objection, Order};

/// A request to the tick, which answers each with `Ok` or a refusal.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Command {
    /// Starts the pump, and enables the valves.
    HydraulicsOn,
    /// Refused under load.
    HydraulicsOff,
    /// Takes the present readings as zero. Refused under load.
    Zero,
    /// Runs the campaign from where it stands, starting the hydraulics and zeroing if need be.
    Start,
    /// Pauses the test at its load.
    Hold,
    /// Carries on after a hold.
    Resume,
    /// Takes the load off and waits, with the hydraulics on.
    Unload,
    /// Disables the valves at once, and latches.
    Stop,
    /// Clears the latch.
    Reset,
    /// Unloads, starting the pump if need be, and ends the run. Refused if the load would stay on.
    End,
    /// Ends the run, which can be resumed later. It unloads only if the valves are enabled.
    Quit,
    /// Sets a sensor aside, or takes it back into use.
    Bypass {
        /// Index into the facility's channels.
        channel: usize,
        /// Whether it is to be set aside.
        active: bool,
    },
    /// Moves one actuator for a moment, at a share from −1 to 1 of the jog speed. Repeat to go on.
    Jog {
        /// Index into the facility's actuators.
        actuator: usize,
        /// The share of the jog speed.
        speed: f64,
    },
    /// Sets the fatigue amplitude, as a share of the planned one.
    Trim {
        /// 1 is as planned.
        share: f64,
    },
    /// The rig is set up for the next test.
    Rerigged,
    /// An inspection has been recorded.
    Inspected,
    /// An inspection has found the blade broken. It is unloaded, and waits for another inspection.
    FoundBroken,
    /// The console that has control is still there.
    Attend,
    /// An order that only commissioning takes.
    Commission(Order),
}

/// What the campaign is waiting for a person to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Prompt {
    /// A first start.
    Start,
    /// Start again, in a record that was interrupted.
    Resume,
    /// Set the rig up for the next test.
    Rerig,
    /// Inspect the blade.
    Inspect,
    /// Clear a trip.
    Reset,
}

impl Prompt {
    /// What is waited for, in words.
    pub fn words(self) -> &'static str {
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
pub struct NumberedCommand {
    /// Chosen by the sender.
    pub number: u64,
    /// What is asked.
    pub command: Command,
}

/// Why a command was not carried out.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each variant has its message")]
pub enum Refusal {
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
    #[error("a rotating mass turns only in a resonant test")]
    Rotates,
    #[error("only a fatigue test has an amplitude to trim")]
    NotFatigue,
    #[error("the plan allows a trim of {} % either way", (1e4 * limit).round() / 100.0)]
    TrimBeyond { limit: f64 },
    #[error("the load would stay on the blade, as it cannot be unloaded now: {0}")]
    LoadWouldStay(safety::Refusal),
    #[error("{0}")]
    Commissioning(Objection),
}

impl From<Objection> for Refusal {
    fn from(objection: Objection) -> Self {
        Self::Commissioning(objection)
    }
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

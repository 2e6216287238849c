//! What people can ask of the tick. Names, reasons and notes stay outside it.

use serde::{Deserialize, Serialize};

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

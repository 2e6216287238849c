//! What the logbook records.

use sensing::{Agreement, Findings, Overstated};
use serde::{Deserialize, Serialize};

use crate::judge::TrueResult;

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// Every test ran and passed.
    Completed,
    /// Every test ran and reached its target, but a finding needs a person's judgement.
    Review,
    /// Every test ran, and one did not pass.
    Failed,
    /// Tests are left to run.
    Stopped,
    /// A trip is latched.
    Tripped,
}

/// An interlock past one of its levels.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trip {
    /// The interlock's stable name, such as `bridge_disagreement`.
    pub cause: String,
    /// The actuator, channel or section that it watches. Empty for the rig as a whole.
    pub subject: String,
    /// What was measured, if it was a number.
    pub value: Option<f64>,
    /// The level that it passed.
    pub limit: Option<f64>,
    /// The SI unit of both.
    pub unit: String,
    /// What the rig does about it: `warn`, `hold`, `unload` or `stop`.
    pub action: TripAction,
}

/// A sensor that the cross-check has found to be faulty, and that the test goes on without.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SetAside {
    /// The channel's name.
    pub channel: String,
    /// The symptom, as the cause of the warning that gives its figures.
    pub cause: String,
    /// The load that it may have added. Its damage is taken back.
    pub overstated: Option<Overstated>,
}

/// One line of the logbook, without its who and when.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Event {
    /// The supervisor entered a state.
    State {
        /// The state's name.
        state: String,
        /// Whether an actuator still carries load, or might.
        loaded: bool,
    },
    /// Somebody asked for something.
    Command {
        /// What, in words.
        command: String,
        /// Why it was not done.
        refused: Option<String>,
    },
    /// A test began, or began again after an interruption.
    TestStarted {
        /// Index into the plan's tests.
        test: usize,
    },
    /// A test ran to its end.
    TestEnded {
        /// Index into the plan's tests.
        test: usize,
    },
    /// An interlock passed its warning level, or held the test.
    Warning(Trip),
    /// An interlock tripped. The first since the last reset is the first cause.
    Trip(Trip),
    /// The blade gave way in a test to failure, as this interlock showed. Nothing is latched.
    BladeFailed(Trip),
    /// A person cleared the latch.
    Reset,
    /// A sensor was set aside, or taken back into use.
    Bypass {
        /// The channel's name.
        channel: String,
        /// Whether it is now set aside.
        active: bool,
        /// Why.
        reason: String,
    },
    /// From the next frame on, these values are taken off the calibrated readings.
    Zeroed {
        /// By channel.
        zeros: Vec<f64>,
    },
    /// This channel gave no reading while the zeros were taken, and is invalid until it has a zero.
    NotZeroed {
        /// The channel's name.
        channel: String,
    },
    /// An amendment may have changed the wiring, which is to be proved again.
    Rewired {
        /// The channels with another calibration or sensor. If there are any, new zeros are owed.
        channels: Vec<String>,
    },
    /// The cross-check has learned how the sensors agree in a fatigue test.
    Learned(Agreement),
    /// It has set a sensor aside. A `Bypass` follows.
    SetAside(SetAside),
    /// What the twin's blade really had in a test.
    Truth(TrueResult),
    /// The actuators were seen free of load at these strokes, where unloading by stroke ends.
    Rested {
        /// In m, by actuator.
        strokes: Vec<f64>,
    },
    /// The fatigue amplitude was trimmed.
    Trim {
        /// The amplitude as a share of the planned one.
        share: f64,
    },
    /// A person confirmed that the rig is set up for a test.
    Rerigged {
        /// Index into the plan's tests.
        test: usize,
    },
    /// A small move showed that each actuator's valve and sensors belong together.
    WiringChecked,
    /// What the controller has measured of the valves, the cylinders and the rigged blade.
    Identified(Findings),
    /// What is to be proved of a rig that is commissioned.
    Checklist {
        /// In order.
        checks: Vec<sensing::commissioning::Check>,
    },
    /// What commissioning has found.
    Commissioned {
        /// The finding.
        found: sensing::commissioning::Found,
    },
    /// An observation.
    Note {
        /// The writer's words.
        text: String,
    },
    /// An inspection (11.1).
    Inspection {
        /// What was found.
        finding: Finding,
        /// The inspector's words.
        text: String,
        /// Image files. The recorder copies them into the record, and logs their names there.
        photographs: Vec<String>,
    },
}

/// What an inspection found, or that it records a repair.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Finding {
    /// No damage.
    Sound,
    /// Damage that does not affect the structure.
    Superficial,
    /// Lasting deformation or lost stiffness.
    Permanent,
    /// The structure has failed.
    Catastrophic,
    /// The blade was repaired.
    Repaired,
}

/// What the rig does about a [`Trip`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs, reason = "they are the actions of the interlocks")]
pub enum TripAction {
    Warn,
    Hold,
    Unload,
    Stop,
}

impl TripAction {
    /// As in the logbook.
    pub fn name(self) -> &'static str {
        ["warn", "hold", "unload", "stop"][self as usize]
    }
}

impl Trip {
    /// A warning of the recorder's own, with no figures.
    pub(crate) fn warning(cause: &str, subject: String) -> Self {
        let (cause, action) = (cause.to_owned(), TripAction::Warn);
        Self { cause, subject, value: None, limit: None, unit: String::new(), action }
    }
}

//! What the tick needs to know of a rig besides the plan.

use interlocks::Overrides;
use sensing::{Hydraulics, Staleness};

/// The rig's outputs, and what its file sets in place of the defaults.
#[derive(Clone, Debug)]
pub struct Config {
    /// The supply's channels and outputs.
    pub hydraulics: Hydraulics,
    /// By actuator.
    pub drives: Vec<Drive>,
    /// In the order of the buses' outputs.
    pub outputs: Vec<Output>,
    /// By actuator.
    pub stated: Vec<StatedFigures>,
    /// Gains and speeds.
    pub tuning: Tuning,
    /// Levels and actions.
    pub interlocks: Overrides,
    /// None where the pump has one pressure.
    pub low_pressure: Option<LowPressure>,
    /// The channels that have a shunt.
    pub shunts: Vec<Shunt>,
}

/// A pump that starts at a low pressure.
#[derive(Clone, Copy, Debug)]
pub struct LowPressure {
    /// The output that is 1 for the working pressure.
    pub high: usize,
    /// The low pressure, as a fraction of that.
    pub share: f64,
}

/// A resistor that an output switches across a bridge.
#[derive(Clone, Copy, Debug)]
pub struct Shunt {
    /// Index into the channels.
    pub channel: usize,
    /// The output that is 1 to switch it in. Several channels may have the same.
    pub output: usize,
    /// What it should add to the reading.
    pub value: f64,
}

/// How the tick moves an actuator.
#[derive(Clone, Copy, Debug)]
pub enum Drive {
    /// The tick closes the stroke loop through a valve.
    Valve {
        /// Index into the outputs.
        output: usize,
        /// The raw command for no flow.
        closed: f64,
        /// The raw command for full flow towards a positive stroke.
        open: f64,
    },
    /// Its own servo controller follows a stroke.
    Setpoint {
        /// Index into the outputs.
        output: usize,
        /// The stroke of one raw unit.
        gain: f64,
        /// The stroke at a raw value of zero.
        offset: f64,
    },
    /// The tick closes the stroke loop through the speed of a winch's drive.
    Speed {
        /// Index into the outputs.
        output: usize,
        /// The raw command for standstill.
        zero: f64,
        /// The raw command for top speed towards a positive stroke.
        full: f64,
        /// The output that is 1 to open the brake.
        brake: usize,
    },
}

/// What the rig file says of a valve and its cylinder. The controller starts from these, and goes on
/// measuring. Each has the meaning of its namesake in [`sensing::ActuatorFigures`].
#[derive(Clone, Copy, Debug, Default)]
#[allow(missing_docs, reason = "see the namesakes")]
pub struct StatedFigures {
    pub null: Option<f64>,
    pub overlap: Option<f64>,
    pub hysteresis: Option<f64>,
    pub curve: Option<f64>,
    pub return_speed: Option<f64>,
    pub give: Option<f64>,
    pub play: Option<f64>,
}

/// What an output point can carry.
#[derive(Clone, Copy, Debug)]
pub struct Output {
    /// Whether it takes whole numbers only.
    pub integer: bool,
    /// Its least and greatest raw value.
    pub raw_range: [f64; 2],
}

impl Output {
    /// Whether `raw` is within its range.
    pub fn carries(&self, raw: f64) -> bool {
        (self.raw_range[0]..=self.raw_range[1]).contains(&raw)
    }
}

/// Each value is None where the controller chooses.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tuning {
    /// Speed for each metre of stroke error, in 1/s.
    pub stroke_gain: Option<f64>,
    /// The rate at which a force error is worked off, in 1/s.
    pub force_gain: Option<f64>,
    /// The share of a cycle's error that the next cycle corrects.
    pub cycle_gain: Option<f64>,
    /// In m/s.
    pub take_up_speed: Option<f64>,
    /// In m/s.
    pub jog_speed: Option<f64>,
    /// How long an input stays usable.
    pub staleness: Staleness,
}

//! What one stage of the tick hands to the next. Every vector is sized at start-up.

use std::time::Duration;

use mechanics::layout::Moment;
use records::{Quality, Stage};

/// What the sensors say, calibrated and zeroed. A value that is not good is `None`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Measured {
    /// By channel.
    pub(crate) values: Vec<Option<f64>>,
    /// By channel.
    pub(crate) quality: Vec<Quality>,
    /// The number on the wire, by channel.
    pub(crate) raw: Vec<f64>,
    /// In s, by channel.
    pub(crate) ages: Vec<f64>,
    /// From bridge A, or from B while A is bypassed, by actuator.
    pub(crate) forces: Vec<Option<f64>>,
    /// By actuator.
    pub(crate) strokes: Vec<Option<f64>>,
    /// As recorded, by section: from calibrated gauges in fatigue, else from the forces.
    pub(crate) moments: Vec<Option<Moment>>,
    /// The force along the blade, by saddle of the present test.
    pub(crate) tangential_forces: Vec<Option<f64>>,
}

/// What the controller is trying to do, as of the last tick.
#[derive(Clone, Debug, Default)]
pub(crate) struct Intent {
    /// The test that the rig is set up for.
    pub(crate) test: usize,
    pub(crate) stage: Stage,
    /// The level of a pull, or the block of a fatigue test.
    pub(crate) step: usize,
    /// The place on the rigging's path, as a share of the base forces.
    pub(crate) share: f64,
    /// Cycles of the first tone, or passes of a variable load, driven so far.
    pub(crate) cycles: f64,
    /// The frequency of the first tone while cycling, else zero.
    pub(crate) frequency_hz: f64,
    /// The cyclic amplitude as a share of the planned one, fade and trim included.
    pub(crate) amplitude: f64,
    /// The hold clock.
    pub(crate) held_s: f64,
    /// An actuator whose valve and sensors do not belong together.
    pub(crate) miswired: Option<usize>,
    /// By actuator.
    pub(crate) axes: Vec<AxisIntent>,
}

/// What one actuator is asked to do.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct AxisIntent {
    /// The force, where force is what is controlled.
    pub(crate) force: Option<f64>,
    /// The stroke that its loop follows. The measured one while the valves are disabled.
    pub(crate) stroke: f64,
    /// The rate of that stroke in m/s.
    pub(crate) speed: f64,
    /// The valve opening from −1 to 1. For an actuator with its own servo, the share of top speed.
    pub(crate) valve: f64,
}

/// What the runner knows and the tick cannot find out for itself.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Surroundings {
    /// Monotonic time since the run began.
    pub(crate) now: Duration,
    pub(crate) bus: drivers::Health,
    /// Deadlines missed just before this tick.
    pub(crate) missed_ticks: u32,
    /// How far the recorder is behind.
    pub(crate) recorder_lag_s: f64,
    /// Space is running out.
    pub(crate) storage_low: bool,
    /// Writing has failed, or is about to.
    pub(crate) storage_failed: bool,
    /// A thread has panicked.
    pub(crate) panicked: bool,
    /// Stiffness at the latest stiffness check, as a share of that at the first.
    pub(crate) checked_stiffness: Option<f64>,
}

//! What one stage of the tick hands to the next. Every vector is sized at start-up.

use std::time::Duration;

use crate::{Quality, SensorDoubts, Stage};
use mechanics::layout::Moment;

/// What the sensors say, calibrated and zeroed. A value that is not good is `None`.
#[derive(Clone, Debug, Default)]
pub struct Measured {
    /// By channel.
    pub values: Vec<Option<f64>>,
    /// By channel.
    pub quality: Vec<Quality>,
    /// The number on the wire, by channel.
    pub raw: Vec<f64>,
    /// In s, by channel.
    pub ages: Vec<f64>,
    /// From bridge A, or from B while A is bypassed, by actuator.
    pub forces: Vec<Option<f64>>,
    /// By actuator.
    pub strokes: Vec<Option<f64>>,
    /// As recorded, by section: from calibrated gauges in fatigue, else from the forces.
    pub moments: Vec<Option<Moment>>,
    /// The force along the blade, by saddle of the present test.
    pub tangential_forces: Vec<Option<f64>>,
    /// What the cross-check has left open.
    pub doubts: SensorDoubts,
}

/// What the controller is trying to do, as of the last tick.
#[derive(Clone, Debug, Default)]
pub struct Setpoints {
    /// The test that the rig is set up for.
    pub test: usize,
    /// What the rig is doing within it.
    pub stage: Stage,
    /// The level of a pull, or the block of a fatigue test.
    pub step: usize,
    /// The place on the rigging's path, as a share of the base forces.
    pub share: f64,
    /// Cycles of the first tone, or passes of a variable load, driven so far.
    pub cycles: f64,
    /// The frequency of the first tone while cycling, else zero.
    pub frequency_hz: f64,
    /// The cyclic amplitude as a share of the planned one, fade and trim included.
    pub amplitude: f64,
    /// The hold clock.
    pub held_s: f64,
    /// Whether the blade is meant to fail, or has.
    pub failure: Failure,
    /// An actuator whose valve and sensors do not belong together.
    pub miswired: Option<usize>,
    /// By actuator.
    pub axes: Vec<AxisSetpoints>,
}

/// Where a test to failure stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Failure {
    /// A blade that gives way trips the rig.
    #[default]
    Unwanted,
    /// The load is going on past the hold, and a blade that gives way ends the test.
    Sought,
    /// It has given way.
    Found,
}

/// What one actuator is asked to do.
#[derive(Clone, Copy, Debug, Default)]
pub struct AxisSetpoints {
    /// The force, where force is what is controlled.
    pub force: Option<f64>,
    /// The stroke that its loop follows. The measured one while the valves are disabled.
    pub stroke: f64,
    /// The rate of that stroke in m/s.
    pub speed: f64,
    /// The valve opening from −1 to 1. For an actuator with its own servo, the share of top speed.
    pub valve: f64,
    /// The speed in m/s that the valve gives, by what has been measured of it.
    pub valve_speed: f64,
    /// The least and greatest that a sound cylinder may be off `stroke`, in m.
    pub stroke_band: [f64; 2],
    /// The fast part of the force that was not expected, in N.
    pub residual: f64,
    /// The furthest that such force, fast or slow, may have moved the piston on its oil, in m.
    pub given: f64,
    /// The speed that the stroke's error asks for, as a fraction of the most that feedback may.
    pub correction: f64,
}

/// What the runner knows and the tick cannot find out for itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct RuntimeStatus {
    /// Monotonic time since the run began.
    pub now: Duration,
    /// A device that has outputs is not taking them.
    pub bus_lost: bool,
    /// Devices are still on their way to taking outputs.
    pub bus_starting: bool,
    /// Deadlines missed just before this tick.
    pub missed_ticks: u32,
    /// How far the recorder is behind.
    pub recorder_lag_s: f64,
    /// Space is running out.
    pub storage_low: bool,
    /// Writing has failed, or is about to.
    pub storage_failed: bool,
    /// A thread has panicked.
    pub panicked: bool,
    /// Stiffness at the latest stiffness check, as a share of that at the first.
    pub checked_stiffness: Option<f64>,
    /// How the fatigue test in progress stands against its plan.
    pub course: FatigueCourse,
}

/// What the record finds of a fatigue test, whatever its sensors are doing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct FatigueCourse {
    /// The load that would have done the damage of the most over-tested point, as a multiple of
    /// that which is planned there.
    pub load_ratio: Option<f64>,
    /// The cycles so far as a multiple of those planned, if the test ends on damage.
    pub cycle_ratio: Option<f64>,
    /// How fast the least tested point has lately gained damage, as a fraction of the planned rate.
    pub damage_rate: Option<f64>,
}

//! What the twin is built from: the rig and the blade as their datasheets give them, in SI.

use std::time::Duration;

use mechanics::layout::{FlapEdge, Layout, Reeving, Sight};

pub use crate::hardware::{Figures, Hardware};

/// A whole test hall. Cylinders, sensors and sections are named by their index here.
#[derive(Clone, Debug)]
pub struct Description {
    /// The time between samples.
    pub tick: Duration,
    /// The hydraulic supply.
    pub supply: Supply,
    /// How good the valves, cylinders and joints are.
    pub hardware: Hardware,
    /// Every cylinder.
    pub cylinders: Vec<Cylinder>,
    /// One for each input of the bus.
    pub sensors: Vec<Sensor>,
    /// The spans at which true moments are known.
    pub sections: Vec<f64>,
    /// The ways in which the blade can be rigged. The twin starts in the first.
    pub setups: Vec<Setup>,
}

/// The pump, and the bus outputs that rule it.
#[derive(Clone, Debug)]
pub struct Supply {
    /// In Pa. Zero on a rig with no oil.
    pub pressure: f64,
    /// The most that the pump delivers, in m³/s.
    pub flow: Option<f64>,
    /// The output that runs the pump. Without one it always runs.
    pub pump: Option<usize>,
    /// The output that enables the valves.
    pub enable: usize,
    /// The output that must keep changing while they are enabled.
    pub heartbeat: Option<usize>,
    /// The output that selects full pressure, and the fraction of it that the pump gives without.
    pub low: Option<(usize, f64)>,
}

/// A cylinder with its valve, or a winch with its drive. Its figures are those at the hook.
#[derive(Clone, Debug)]
pub struct Cylinder {
    /// In N.
    pub rating: f64,
    /// The opposing force at which flow stops, in N.
    pub stall_force: f64,
    /// The working stroke in m. The end stops lie a little outside it.
    pub stroke_range: [f64; 2],
    /// At full valve and no load, in m/s.
    pub top_speed: f64,
    /// The lag of the valve, or of the whole stroke servo.
    pub lag_s: f64,
    /// In m².
    pub piston_area: Option<f64>,
    /// What it does when its valve is disabled.
    pub disabled: Disabled,
    /// The output that commands it.
    pub output: usize,
    /// What that output means.
    pub demand: Demand,
    /// The demand is the output's raw value times this, plus `offset`.
    pub gain: f64,
    /// The demand at a raw value of zero.
    pub offset: f64,
    /// The pulleys between it and its link.
    pub reeving: Option<Reeving>,
}

/// What a cylinder does when its valve is disabled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Disabled {
    /// It keeps its stroke.
    Lock,
    /// It acts as a damper.
    Bypass,
    /// It gives way slowly.
    Bleed,
}

/// What a cylinder is told.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Demand {
    /// The valve's opening, from −1 to 1.
    Opening,
    /// The stroke that its own servo is to reach.
    Stroke,
    /// The speed of a winch, from −1 to 1 of its top speed.
    Speed(Drum),
}

/// What only a motor has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Drum {
    /// The most that its drive allows, in m/s².
    pub acceleration: f64,
    /// The output that opens its brake.
    pub brake: usize,
    /// How long the brake takes to open or to close.
    pub brake_s: f64,
    /// The radius in m at which it turns a mass. Its stroke is then that mass's place along the link.
    pub eccentricity: Option<f64>,
}

/// One input of the bus.
#[derive(Clone, Debug)]
pub struct Sensor {
    /// What it reads, unless a [`Setup`] gives it other work.
    pub measurand: Measurand,
    /// The value of one raw unit.
    pub gain: f64,
    /// The value at a raw reading of zero.
    pub offset: f64,
    /// The least and greatest value that it gives while sound.
    pub range: [f64; 2],
    /// Whether raw values are whole numbers.
    pub whole: bool,
    /// The standard deviation of its noise.
    pub noise: f64,
    /// The most by which its zero may be off.
    pub zero_error: f64,
    /// It is read once in this many ticks.
    pub every: u64,
}

/// What a sensor reads. A switch reads 1 when all is well.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measurand {
    /// The force of this cylinder, where its load cell is.
    Force(usize),
    /// The stroke of this cylinder, before any reeving.
    Stroke(usize),
    /// A switch that opens when the drive of this winch has failed.
    DriveReady(usize),
    /// The change of a section's moment from its tare.
    Strain {
        /// The section.
        section: usize,
        /// Strain for each N·m.
        sensitivity: FlapEdge,
        /// Whether the sensitivity is true, or only an estimate.
        calibrated: bool,
    },
    /// The acceleration of the tip, half way between flap and edge.
    TipAcceleration,
    /// The supply pressure.
    Pressure,
    /// In °C.
    OilTemperature,
    /// The share of a full tank.
    OilLevel,
    /// A switch for that level.
    OilSwitch,
    /// In °C.
    LaminateTemperature,
    /// That of the hall, in °C.
    AirTemperature,
    /// A switch.
    EStop,
    /// A switch.
    Guard,
    /// A switch that opens when the heartbeat has been missed.
    Watchdog,
    /// A count of the device's scans.
    Scans,
    /// A value that never changes.
    Steady(f64),
}

/// The blade as it is rigged for one test.
#[derive(Clone, Debug)]
pub struct Setup {
    /// Blade, stand, saddles and links.
    pub layout: Layout,
    /// The cylinder of each link.
    pub cylinders: Vec<usize>,
    /// The name of each saddle.
    pub saddle_names: Vec<String>,
    /// The sensors that follow the blade.
    pub deflections: Vec<Probe>,
    /// The load cells that the blade hangs from: each one's sensor, and its span in m.
    pub cells: Vec<(usize, f64)>,
    /// What else hangs from them: each piece's mass in kg, and its span in m.
    pub tackle: Vec<[f64; 2]>,
}

/// A sensor of the blade's movement from its tare.
#[derive(Clone, Copy, Debug)]
pub struct Probe {
    /// The sensor.
    pub sensor: usize,
    /// The point that it follows, in m from the root.
    pub span: f64,
    /// How it sees that point. A draw-wire reads its whole length.
    pub sight: Sight,
}

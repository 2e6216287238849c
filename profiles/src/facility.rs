//! What the planner and the record need to know of the rig. The rig file supplies it.

use jiff::civil::Date;
use mechanics::layout::{Reeving, RopeEnd};
use mechanics::units::Dimension;
use serde::{Deserialize, Serialize};

/// The rig, without its buses.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Facility {
    /// The rig's name.
    pub name: String,
    /// Ticks, and so samples, each second.
    pub rate_hz: f64,
    /// Every input, switches included. Channels are named by their index here.
    pub channels: Vec<Channel>,
    /// Every actuator. Actuators are named by their index here.
    pub actuators: Vec<Actuator>,
    /// What the pump delivers, in m³/s.
    pub supply_flow: Option<f64>,
}

impl Facility {
    /// What `channel` reads for each unit that its sensor feels. It is 1 except behind a reeving.
    pub fn to_hook(&self, channel: usize) -> f64 {
        let mut channels = self.actuators.iter().flat_map(Actuator::reeved_channels);
        channels.find(|&(own, _)| own == channel).map_or(1.0, |(_, factor)| factor)
    }
}

/// One input and its calibration.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Channel {
    /// Its name in both files and in the record.
    pub name: String,
    /// What it measures. A switch is a ratio that reads 1 when all is well.
    pub dimension: Dimension,
    /// The value of one raw unit.
    pub gain: f64,
    /// The value at a raw reading of zero.
    pub offset: f64,
    /// The least and greatest value that a sound sensor gives.
    pub range: [f64; 2],
    /// The smallest step that the bus can carry. None for a floating-point value.
    pub resolution: Option<f64>,
    /// How often the bus reads it.
    pub rate_hz: f64,
    /// The record keeps one filtered sample for this many ticks. 1 keeps every sample as it is.
    pub record_every: u32,
    /// Whether zeroing applies to it.
    pub zeroed: bool,
    /// The instrument behind it. A switch has none.
    pub instrument: Option<Instrument>,
}

impl Channel {
    /// The calibrated value of a raw reading, before its zero is taken off.
    pub fn value(&self, raw: f64) -> f64 {
        raw * self.gain + self.offset
    }
}

/// What makes a channel traceable (IEC 61400-23 10.1.2 and 12.2).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Instrument {
    /// Maker and model.
    pub make: Option<String>,
    /// Serial number.
    pub serial: String,
    /// The day of its last calibration.
    pub calibrated: Date,
    /// The last day on which that calibration holds.
    pub due: Date,
    /// The calibration record.
    pub certificate: Option<String>,
    /// Standard uncertainty.
    pub uncertainty: Uncertainty,
    /// Where it sits, in the lab's words.
    pub position: Option<String>,
    /// The anti-alias filter, in the lab's words.
    pub filter: Option<String>,
    /// That filter's cut-off.
    pub cutoff_hz: Option<f64>,
}

/// A standard uncertainty (k = 1).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Uncertainty {
    /// In the channel's unit.
    Absolute(f64),
    /// As a share of the reading.
    OfReading(f64),
}

/// What a cylinder does when its valve is disabled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum WhenDisabled {
    /// It keeps its stroke, and so its load.
    Lock,
    /// Its chambers are joined, and it acts as a damper.
    Bypass,
    /// It gives way slowly.
    Bleed,
}

/// What a winch or a rotating mass has that a cylinder lacks.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Motor {
    /// The most that its drive allows, in m/s².
    pub acceleration: f64,
    /// How long its brake takes to open or to close.
    pub brake_s: f64,
    /// The switch that reads 1 while its drive can hold the load.
    pub ready: usize,
    /// The radius in m at which it turns a mass. Speed and acceleration are then those on that circle.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub eccentricity: Option<f64>,
}

impl Motor {
    /// `values` are by channel. A switch that cannot be read does not say so.
    pub fn is_ready(&self, values: &[Option<f64>]) -> bool {
        values[self.ready].is_some_and(|ready| ready > 0.5)
    }
}

/// One cylinder, winch or rotating mass. With a reeving, every figure and channel is that at the hook.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Actuator {
    /// Its name in both files.
    pub name: String,
    /// The greatest force that it may carry, in N.
    pub rating: f64,
    /// The least and greatest stroke in m.
    pub stroke_range: [f64; 2],
    /// Speed at full valve and no load, in m/s.
    pub top_speed: f64,
    /// The opposing force at which flow stops, in N.
    pub stall_force: f64,
    /// The valve's lag, or that of the actuator's own servo controller, in s.
    pub lag_s: f64,
    /// Piston area in m², for oil flow.
    pub piston_area: Option<f64>,
    /// What it does when its valve is disabled.
    pub when_disabled: WhenDisabled,
    /// The channel of load cell bridge A.
    pub force: usize,
    /// The channel of bridge B.
    pub force_b: Option<usize>,
    /// The channel of its stroke.
    pub stroke: usize,
    /// None for a cylinder.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub motor: Option<Motor>,
    /// The pulleys between it and its link, if there are any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reeving: Option<Reeving>,
}

impl Actuator {
    /// None unless it is a rotating mass.
    pub fn eccentricity(&self) -> Option<f64> {
        self.motor?.eccentricity
    }

    /// Speed at full valve against `opposing` force, which is negative where the load helps.
    #[inline]
    pub fn speed_against(&self, opposing: f64) -> f64 {
        match self.motor {
            // A drive keeps its speed until it runs out of torque.
            Some(_) if opposing < self.stall_force => self.top_speed,
            _ => self.top_speed * (1.0 - opposing / self.stall_force).max(0.0).sqrt(),
        }
    }

    /// Each channel whose sensor sits on the rope, with the factor from there to the hook.
    pub fn reeved_channels(&self) -> impl Iterator<Item = (usize, f64)> {
        self.reeving.into_iter().flat_map(|reeving| {
            let bridges = [self.force].into_iter().chain(self.force_b);
            let bridges = bridges.filter(move |_| reeving.load_cell == RopeEnd::Actuator);
            let stroke = (self.stroke, f64::from(reeving.parts).recip());
            bridges.map(move |bridge| (bridge, reeving.advantage())).chain([stroke])
        })
    }
}

//! What each channel is for, and so what may be bypassed.

use profiles::plan::Plan;
use profiles::programme::{Drive, Programme};
use sensing::{Hydraulics, Quality};
use serde::{Deserialize, Serialize};

/// What a channel is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// The E-stop, or the device's watchdog.
    Chain,
    /// A guard, the supply pressure, a scan counter or a drive's ready switch.
    Plant,
    /// A bridge of an actuator's load cell, with the channel of its other bridge.
    Bridge {
        actuator: usize,
        other: Option<usize>,
    },
    Stroke {
        actuator: usize,
    },
    Gauge {
        section: usize,
        gauge: usize,
    },
    /// Any other sensor.
    Sensor,
}

impl Role {
    /// By channel.
    pub(crate) fn of_channels(plan: &Plan, hydraulics: &Hydraulics) -> Vec<Self> {
        let mut roles = vec![Self::Sensor; plan.facility.channels.len()];
        for (section, each) in plan.sections.iter().enumerate() {
            for (gauge, each) in each.gauges.iter().enumerate() {
                roles[each.channel] = Self::Gauge { section, gauge };
            }
        }
        for (actuator, each) in plan.facility.actuators.iter().enumerate() {
            roles[each.stroke] = Self::Stroke { actuator };
            roles[each.force] = Self::Bridge { actuator, other: each.force_b };
            if let Some(bridge_b) = each.force_b {
                roles[bridge_b] = Self::Bridge { actuator, other: Some(each.force) };
            }
        }
        let plant = hydraulics.guards.iter().chain(&hydraulics.scan_counters);
        let pressure = hydraulics.pressure.iter().map(|pressure| &pressure.channel);
        plant.chain(pressure).for_each(|&channel| roles[channel] = Self::Plant);
        let chain = hydraulics.watchdog.iter().chain([&hydraulics.estop]);
        chain.for_each(|&channel| roles[channel] = Self::Chain);
        for winch in plan.facility.actuators.iter().filter_map(|actuator| actuator.motor) {
            roles[winch.ready] = Self::Plant;
        }
        roles
    }

    /// Whether the rig cannot be controlled without it.
    pub(crate) fn controls(self) -> bool {
        !matches!(self, Self::Gauge { .. } | Self::Sensor)
    }

    pub(crate) fn is_gauge(self) -> bool {
        matches!(self, Self::Gauge { .. })
    }

    pub(crate) fn actuator(self) -> Option<usize> {
        match self {
            Self::Bridge { actuator, .. } | Self::Stroke { actuator } => Some(actuator),
            _ => None,
        }
    }
}

/// Why a channel cannot be bypassed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs, reason = "each variant has its message")]
pub enum BypassRefusal {
    #[error("there is no such channel")]
    Unknown,
    #[error("the E-stop and the watchdog can never be bypassed")]
    SafetyChain,
    #[error("the rig cannot be controlled without this input: mend it")]
    ControlInput,
    #[error("no other good bridge would be left to guard against overload: mend it")]
    LastBridge,
    #[error("no other good, calibrated gauge would be left to control a resonant test: mend it")]
    LastGauge,
}

/// `quality` and `calibrated` are by channel.
pub(crate) fn may_bypass(
    channel: usize,
    plan: &Plan,
    roles: &[Role],
    quality: &[Quality],
    calibrated: &[bool],
) -> Result<(), BypassRefusal> {
    let good = |channel: usize| quality[channel] == Quality::Good;
    match *roles.get(channel).ok_or(BypassRefusal::Unknown)? {
        Role::Chain => Err(BypassRefusal::SafetyChain),
        Role::Plant | Role::Stroke { .. } => Err(BypassRefusal::ControlInput),
        Role::Bridge { other, .. } if !other.is_some_and(good) => Err(BypassRefusal::LastBridge),
        Role::Gauge { .. } if plan.tests.iter().any(|test| is_resonant(&test.programme)) => {
            let mut gauges = plan.sections.iter().flat_map(|section| &section.gauges);
            // Until some gauge has been calibrated, any may yet be.
            let is_calibrated = |channel: usize| calibrated.get(channel) == Some(&true);
            let counts =
                |other: usize| good(other) && (is_calibrated(other) || !is_calibrated(channel));
            let another = gauges.any(|gauge| gauge.channel != channel && counts(gauge.channel));
            if another { Ok(()) } else { Err(BypassRefusal::LastGauge) }
        }
        Role::Bridge { .. } | Role::Gauge { .. } | Role::Sensor => Ok(()),
    }
}

pub(crate) fn is_resonant(programme: &Programme) -> bool {
    matches!(programme, Programme::Fatigue(fatigue) if matches!(fatigue.drive, Drive::Resonant(_)))
}

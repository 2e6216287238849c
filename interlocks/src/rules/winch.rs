//! The interlocks of a winch's drive and brake.

use profiles::facility::Actuator;
use safety::Action::{Stop, Unload};

use super::Armed::{Always, Pump};
use super::levels::{Levels, WarnTrip};
use super::{Evidence, Response, Rig, RiggedTest, yes};
use crate::history::History;
use crate::{Subject, Tick};

/// In m. A gearbox's play and a drum's bedding-in are less.
const SLIP: WarnTrip = WarnTrip { warn: 0.002, trip: 0.005 };
/// A drum runs back while its brake closes. It stands after this many brake times, and this long more.
const STOPPING_BRAKE_TIMES: f64 = 2.0;
const STOPPING_S: f64 = 0.25;
/// Below this fraction of the rating, a drum that turns is being wound by hand.
const LOADED: f64 = 0.02;

#[derive(Clone, Copy)]
pub(crate) enum Winch {
    DriveNotReady,
    BrakeSlip,
}

impl Winch {
    pub(super) fn response(self) -> Response {
        match self {
            // If the others unloaded, the winch on its brake would be left with the whole blade.
            Self::DriveNotReady => Response(Pump, 0, Stop, Stop),
            // The rig is off by then. This demand lets a person unload it without a reset.
            Self::BrakeSlip => Response(Always, 50, Unload, Unload),
        }
    }

    pub(super) fn subjects(rig: &Rig) -> Vec<Subject> {
        let actuators = rig.plan.facility.actuators.iter().enumerate();
        actuators
            .filter(|(_, it)| it.motor.is_some())
            .map(|(at, _)| Subject::Actuator(at))
            .collect()
    }

    pub(super) fn levels(self, at: usize, test: &RiggedTest) -> Option<Levels> {
        let is_in_use = test.expected.links[at].is_some() || test.rig.plan.commissioning;
        match self {
            Self::DriveNotReady => is_in_use.then_some(Levels::YES_OR_NO),
            Self::BrakeSlip => Some(Levels::fixed(SLIP)),
        }
    }

    pub(super) fn value(self, at: usize, history: &History, now: &Evidence) -> Option<f64> {
        match self {
            Self::DriveNotReady => {
                let winch = now.plan.facility.actuators[at].motor?;
                yes(!winch.is_ready(&now.tick.measured.values))
            }
            Self::BrakeSlip => history.axes[at].brake.slip,
        }
    }
}

/// Watches a drum that hangs on its brake.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Brake {
    closed_s: f64,
    /// The stroke at which the drum came to rest.
    held_at: Option<f64>,
    /// How far it has since given way to its load, in m.
    slip: Option<f64>,
}

impl Brake {
    /// After one more tick with the rig off.
    pub(crate) fn closed(self, index: usize, actuator: &Actuator, tick: &Tick) -> Self {
        let Some(winch) = actuator.motor else { return self };
        let closed_s = self.closed_s + tick.step_s;
        let stands = closed_s > STOPPING_BRAKE_TIMES * winch.brake_s + STOPPING_S;
        let force = tick.measured.forces[index];
        let is_loaded = force.is_none_or(|force| force.abs() > LOADED * actuator.rating);
        let stroke = tick.measured.strokes[index];
        let held_at = self.held_at.or(stroke).filter(|_| stands && is_loaded);
        let slip = held_at.zip(stroke).map(|(held_at, stroke)| (held_at - stroke).abs());
        Self { closed_s, held_at, slip }
    }
}

//! The interlocks of the plant: the safety chain, the guards and the oil supply.

use safety::Action::{self, Hold, Stop, Unload, Warn};
use safety::Supervisor;

use super::Armed::{Always, Pump, Valves};
use super::levels::{Levels, WarnTrip};
use super::{Evidence, Response, Rig, these, yes};
use crate::Subject;
use crate::history::History;

/// As fractions of the working pressure.
const SUPPLY_PRESSURE: WarnTrip = WarnTrip { warn: 0.8, trip: 0.65 };
/// From the start of the pump.
const PRESSURISING_S: WarnTrip = WarnTrip { warn: 15.0, trip: 30.0 };
/// In °C. Hotter mineral oil ages fast and harms seals.
const OIL_TEMPERATURE: WarnTrip = WarnTrip { warn: 55.0, trip: 65.0 };
/// As fractions of a full tank.
const OIL_LEVEL: WarnTrip = WarnTrip { warn: 0.5, trip: 0.3 };

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Plant {
    Estop,
    Guard,
    Watchdog,
    SupplyPressure,
    NoPressure,
    OilTemperature,
    OilLevel,
}

impl Plant {
    pub(super) fn response(self) -> Response {
        match self {
            Self::Estop => Response(Always, 0, Stop, Stop),
            Self::Guard => Response(Always, 20, Unload, Unload),
            Self::Watchdog => Response(Valves, 20, Stop, Stop),
            Self::SupplyPressure => Response(Valves, 100, Stop, Unload),
            Self::NoPressure => Response(Pump, 0, Stop, Stop),
            Self::OilTemperature | Self::OilLevel => Response(Always, 2000, Unload, Warn),
        }
    }

    /// People go in while the rig is off. That is no trip, but nothing may start, not even the
    /// unloading that another interlock calls for.
    pub(super) fn action_now(self, action: Action, supervisor: &Supervisor) -> Action {
        if self != Self::Guard || supervisor.valves_enabled() {
            return action;
        }
        if !supervisor.pump() && supervisor.latch().is_none() { Hold } else { Stop }
    }

    pub(super) fn subjects(self, Rig { hydraulics, .. }: &Rig) -> Vec<Subject> {
        match self {
            Self::Estop => these(&[hydraulics.estop]),
            Self::Guard => these(&hydraulics.guards),
            Self::Watchdog => these(hydraulics.watchdog.as_slice()),
            Self::SupplyPressure => these(hydraulics.pressure.map(|it| it.channel).as_slice()),
            Self::NoPressure => vec![Subject::Rig],
            Self::OilTemperature => these(hydraulics.oil_temperature.as_slice()),
            Self::OilLevel => these(hydraulics.oil_level.as_slice()),
        }
    }

    pub(super) fn levels(self, rig: &Rig) -> Option<Levels> {
        Some(match self {
            Self::Estop | Self::Guard | Self::Watchdog => Levels::YES_OR_NO,
            Self::SupplyPressure => {
                Levels::shares(rig.hydraulics.pressure?.working, SUPPLY_PRESSURE)
            }
            Self::NoPressure => Levels::fixed(PRESSURISING_S),
            Self::OilTemperature => Levels::fixed(OIL_TEMPERATURE),
            Self::OilLevel => Levels::fixed(OIL_LEVEL),
        })
    }

    pub(super) fn value(self, channel: usize, history: &History, now: &Evidence) -> Option<f64> {
        match self {
            // A switch reads 1 while all is well.
            Self::Estop | Self::Guard | Self::Watchdog => yes(now.reading(channel)? < 0.5),
            Self::SupplyPressure | Self::OilTemperature | Self::OilLevel => now.reading(channel),
            Self::NoPressure => Some(history.pressurising_s),
        }
    }
}

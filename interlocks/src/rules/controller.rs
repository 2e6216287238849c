//! The interlocks of the controller itself: its buses, its inputs, its timing and its record.

use std::time::Duration;

use profiles::programme::{Programme, Subject as Measurement};
use safety::Action::{self, Hold, Stop, Unload, Warn};
use sensing::Quality;

use super::Armed::{Always, Pump, Valves};
use super::levels::{Levels, WarnTrip};
use super::{Evidence, Response, Rig, RiggedTest, these, yes};
use crate::Subject;
use crate::history::History;
use crate::roles::Role;

/// The ticks that were missed lately, and the lag of the recorder.
const OVERRUN_S: WarnTrip = WarnTrip { warn: 0.05, trip: 0.3 };
const RECORDER_S: WarnTrip = WarnTrip { warn: 2.0, trip: 5.0 };
/// As fractions of the test's root moment.
const RISE: WarnTrip = WarnTrip { warn: 0.05, trip: 0.1 };
/// A value rightly stands still for this many of its periods, and for `LATE_S` more if it is late.
const STILL_PERIODS: f64 = 2.0;
const LATE_S: f64 = 0.05;

#[derive(Clone, Copy)]
pub(crate) enum Controller {
    LostBus,
    ScanCounter,
    StaleInput,
    InvalidInput,
    FrozenInput,
    LostSensor,
    FrozenSensor,
    Overrun,
    Recorder,
    StorageLow,
    StorageFailed,
    Panic,
    LoadRising,
    Blind,
}

impl Controller {
    pub(super) fn response(self) -> Response {
        match self {
            Self::LostBus | Self::ScanCounter => Response(Always, 0, Stop, Stop),
            Self::StaleInput | Self::StorageFailed | Self::Panic => {
                Response(Always, 0, Unload, Unload)
            }
            Self::InvalidInput => Response(Always, 20, Unload, Unload),
            Self::FrozenInput => Response(Valves, 150, Unload, Unload),
            Self::LostSensor => Response(Always, 100, Hold, Warn),
            Self::FrozenSensor => Response(Always, 150, Hold, Warn),
            Self::Overrun => Response(Valves, 0, Unload, Warn),
            Self::Recorder => Response(Always, 0, Unload, Hold),
            Self::StorageLow => Response(Always, 0, Warn, Warn),
            Self::LoadRising => Response(Valves, 50, Stop, Stop),
            Self::Blind => Response(Pump, 0, Stop, Stop),
        }
    }

    /// What a channel is for overrules the action that is `set`.
    pub(super) fn action(self, channel: usize, test: &RiggedTest, set: Action) -> Action {
        let role = || test.rig.roles[channel];
        match self {
            Self::StaleInput | Self::InvalidInput if role() == Role::Chain => Stop,
            Self::StaleInput | Self::InvalidInput | Self::LostSensor => {
                if depends_on(channel, test) { set } else { Warn }
            }
            // A stuck valve looks just the same.
            Self::FrozenInput if matches!(role(), Role::Stroke { .. }) => Stop,
            Self::FrozenInput
            | Self::FrozenSensor
            | Self::LostBus
            | Self::ScanCounter
            | Self::Overrun
            | Self::Recorder
            | Self::StorageLow
            | Self::StorageFailed
            | Self::Panic
            | Self::LoadRising
            | Self::Blind => set,
        }
    }

    pub(super) fn subjects(self, rig: &Rig) -> Vec<Subject> {
        match self {
            Self::ScanCounter => these(&rig.hydraulics.scan_counters),
            Self::StaleInput | Self::InvalidInput => rig.channels(|_, role| role.controls()),
            Self::FrozenInput => rig.channels(|_, role| role.actuator().is_some()),
            Self::LostSensor => rig.channels(|_, role| !role.controls()),
            Self::FrozenSensor => rig.channels(|at, role| role.is_gauge() || rig.is_deflection(at)),
            Self::LostBus
            | Self::Overrun
            | Self::Recorder
            | Self::StorageLow
            | Self::StorageFailed
            | Self::Panic
            | Self::LoadRising
            | Self::Blind => vec![Subject::Rig],
        }
    }

    pub(super) fn levels(self, channel: usize, test: &RiggedTest) -> Option<Levels> {
        let rate_hz = || test.rig.plan.facility.channels[channel].rate_hz;
        Some(match self {
            Self::ScanCounter => Levels::error(1.0, test.rig.staleness.after_s(rate_hz())),
            Self::FrozenInput | Self::FrozenSensor => {
                Levels { more_debounce_s: STILL_PERIODS / rate_hz(), ..Levels::YES_OR_NO }
            }
            Self::Overrun => Levels::fixed(OVERRUN_S),
            Self::Recorder => Levels::fixed(RECORDER_S),
            Self::LoadRising => (!test.expected.resonant).then_some(Levels::fixed(RISE))?,
            Self::LostBus
            | Self::StaleInput
            | Self::InvalidInput
            | Self::LostSensor
            | Self::StorageLow
            | Self::StorageFailed
            | Self::Panic
            | Self::Blind => Levels::YES_OR_NO,
        })
    }

    #[inline(always)]
    pub(super) fn value(
        self,
        channel: usize,
        history: &mut History,
        now: &Evidence,
    ) -> Option<f64> {
        let (runtime, expected) = (now.tick.runtime, &now.prepared.expected);
        // A lost bus has its own interlock, and would otherwise be told once for each channel.
        let on_live_bus = || now.quality(channel).filter(|_| !runtime.bus_lost);
        match self {
            Self::LostBus => yes(runtime.bus_lost),
            Self::ScanCounter => time_without_scan_s(channel, history, now),
            Self::StaleInput => yes(on_live_bus()? == Quality::Stale),
            Self::InvalidInput => {
                yes(matches!(now.quality(channel)?, Quality::Invalid | Quality::OutOfRange))
            }
            Self::FrozenInput | Self::FrozenSensor => yes(is_frozen(channel, history, now)?),
            Self::LostSensor => yes(on_live_bus()? != Quality::Good),
            Self::Overrun => Some(history.missed_s),
            Self::Recorder => Some(runtime.recorder_lag_s),
            Self::StorageLow => yes(runtime.storage_low),
            Self::StorageFailed => yes(runtime.storage_failed),
            Self::Panic => yes(runtime.panicked),
            Self::LoadRising => history.rise.share(&history.sensor_trust.trust, expected, now.tick),
            Self::Blind => yes(history.sensor_trust.is_blind(expected)),
        }
    }
}

fn time_without_scan_s(channel: usize, history: &mut History, now: &Evidence) -> Option<f64> {
    let measured = now.tick.measured;
    let age = now.reading(channel).and(Duration::try_from_secs_f64(measured.ages[channel]).ok())?;
    let read_at = now.tick.runtime.now.saturating_sub(age);
    let (count, changed_at) = &mut history.counts[channel];
    if measured.raw[channel] != *count {
        (*count, *changed_at) = (measured.raw[channel], read_at);
    }
    Some(read_at.saturating_sub(*changed_at).as_secs_f64())
}

#[inline(always)]
fn is_frozen(channel: usize, history: &mut History, now: &Evidence) -> Option<bool> {
    let measured = now.tick.measured;
    let late_s = measured.ages[channel] - LATE_S;
    let is_on_time =
        late_s < 0.0 || late_s * now.plan.facility.channels[channel].rate_hz < STILL_PERIODS;
    now.reading(channel).filter(|_| is_on_time)?;
    let motion = now.prepared.expected_motions[channel].as_ref()?;
    Some(history.stillness[channel].update(measured.raw[channel], motion, now.tick))
}

fn depends_on(channel: usize, RiggedTest { rig, test, expected }: &RiggedTest) -> bool {
    let role = rig.roles[channel];
    let is_listened_to = match &test.programme {
        Programme::Listen(listen) => match &listen.subject {
            Measurement::Weight { cells, .. } => cells.iter().any(|cell| cell.0 == channel),
            Measurement::Decay { channels } => channels.contains(&channel),
        },
        Programme::Pull(_) | Programme::Fatigue(_) => false,
    };
    is_listened_to
        || role.actuator().is_some_and(|actuator| expected.links[actuator].is_some())
        || matches!(role, Role::Chain | Role::Plant | Role::Gauge { .. })
        || test.rigging.deflections.iter().any(|sensor| sensor.channel == channel)
        || rig.plan.laminate_temperatures.contains(&channel)
        || [rig.hydraulics.oil_temperature, rig.hydraulics.oil_level].contains(&Some(channel))
}

//! What the interlocks remember from tick to tick.

use std::time::Duration;

use profiles::plan::Plan;
use sensing::Quality;

use super::axis::Axis;
use super::expected::Expected;
use super::frozen::Stillness;
use super::peaks::Peaks;
use super::roles::Role;
use super::stiffness::Stiffness;
use super::unloading::{Rise, SensorTrust};
use super::{Kind, Prepared, Subject, Tick};

/// Missed ticks are forgotten over about this time.
const OVERRUN_MEMORY_S: f64 = 1.0;

pub(crate) struct History {
    pub(crate) sensor_trust: SensorTrust,
    /// By actuator.
    pub(crate) axes: Vec<Axis>,
    /// By channel.
    pub(crate) stillness: Vec<Stillness>,
    /// A scan counter's value and when it last changed, by channel.
    pub(crate) counts: Vec<(f64, Duration)>,
    pub(crate) stiffness: Stiffness,
    pub(crate) peaks: Peaks,
    pub(crate) rise: Rise,
    pub(crate) pressurising_s: f64,
    pub(crate) missed_s: f64,
    /// By test: the frequency at which it first reached its amplitude. No reset forgets that.
    pub(crate) first_frequencies_hz: Vec<Option<f64>>,
    checked_stiffness: Option<f64>,
    is_stiffness_accepted: bool,
}

impl History {
    pub(crate) fn new(plan: &Plan) -> Self {
        let (actuators, channels) = (plan.facility.actuators.len(), plan.facility.channels.len());
        Self {
            sensor_trust: SensorTrust::new(actuators),
            axes: vec![Axis::default(); actuators],
            stillness: vec![Stillness::NEW; channels],
            counts: vec![(f64::NAN, Duration::ZERO); channels],
            stiffness: Stiffness::new(actuators),
            peaks: Peaks::new(actuators, plan.sections.len()),
            rise: Rise::new(actuators),
            pressurising_s: 0.0,
            missed_s: 0.0,
            first_frequencies_hz: vec![None; plan.tests.len()],
            checked_stiffness: None,
            is_stiffness_accepted: false,
        }
    }

    pub(crate) fn start_test(&mut self) {
        self.stillness.fill(Stillness::NEW);
    }

    /// Somebody has looked at the rig, and takes it as it now is.
    pub(crate) fn reset(&mut self) {
        self.start_test();
        self.sensor_trust.reset();
        self.is_stiffness_accepted = true;
    }

    pub(crate) fn update(&mut self, plan: &Plan, prepared: &Prepared, tick: &Tick) {
        let (test, expected) = (&plan.tests[prepared.test], &prepared.expected);
        for (i, (axis, actuator)) in self.axes.iter_mut().zip(&plan.facility.actuators).enumerate()
        {
            axis.update(i, actuator, expected, tick);
        }
        self.stiffness.update(&test.rigging, expected, tick);
        self.peaks.update(test, expected, tick);
        self.rise.update(expected, tick);
        self.sensor_trust.update(expected, tick);

        let pressurising = tick.supervisor.pump() && !tick.supervisor.valves_enabled();
        self.pressurising_s = if pressurising { self.pressurising_s + tick.step_s } else { 0.0 };
        self.missed_s *= OVERRUN_MEMORY_S / (OVERRUN_MEMORY_S + 1.0 / plan.facility.rate_hz);
        self.missed_s += f64::from(tick.runtime.missed_ticks) / plan.facility.rate_hz;
        if tick.runtime.checked_stiffness != self.checked_stiffness {
            self.checked_stiffness = tick.runtime.checked_stiffness;
            self.is_stiffness_accepted = false;
        }
    }

    /// Takes trust from the sensors that a trip casts doubt on.
    pub(crate) fn take_in_trip(
        &mut self,
        what: (Kind, Subject),
        plan: &Plan,
        roles: &[Role],
        expected: &Expected,
        tick: &Tick,
    ) {
        let (actuators, trust) = (&plan.facility.actuators, &mut self.sensor_trust.trust);
        match what {
            (
                Kind::StaleInput | Kind::InvalidInput | Kind::FrozenInput,
                Subject::Channel(channel),
            ) => match roles[channel] {
                Role::Stroke { actuator } => trust[actuator].stroke = false,
                Role::Bridge { actuator, .. } => {
                    let bridge_a = actuators[actuator].force;
                    let is_spare =
                        channel != bridge_a && tick.measured.quality[bridge_a] == Quality::Good;
                    trust[actuator].force &= is_spare;
                }
                _ => {}
            },
            // In fatigue the moments are those of the gauges.
            (Kind::Moment, _) if expected.cyclic => self.sensor_trust.strained(actuators, tick),
            (Kind::Strain | Kind::Deflection, _) => self.sensor_trust.strained(actuators, tick),
            (Kind::StrokeDisagreement, Subject::Actuator(i)) => trust[i].stroke = false,
            (Kind::BridgeDisagreement, Subject::Actuator(i)) => trust[i].force = false,
            (kind, Subject::Actuator(i)) if kind.is_odd_force() && trust[i].force => {
                self.sensor_trust.odd_force((i, &actuators[i]), &self.axes, expected, tick);
            }
            _ => {}
        }
    }

    /// The result of the latest stiffness check, unless a reset has accepted it.
    pub(crate) fn unaccepted_stiffness(&self) -> Option<f64> {
        self.checked_stiffness.filter(|_| !self.is_stiffness_accepted)
    }
}

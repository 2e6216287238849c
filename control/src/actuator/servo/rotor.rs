//! Keeps a rotating mass in step with an angle.
//!
//! Its sensor reads only the mass's place along the link, which is the cosine of its angle. What that
//! reads beyond the wanted cosine, times the sine, is on average the error of angle. A loop on that
//! error sets the drive's speed, and learns the drive's gain.

use std::f64::consts::TAU;

use sensing::AxisSetpoints;
use sensing::filter::{approach, clamp, lag};

use super::{Feedback, Servo};

/// The loop's gain as a fraction of the speed of turning, and its most times the drive's delay.
const GAIN: f64 = 0.3;
const GAIN_TIMES_DELAY: f64 = 0.25;
/// A drive's gain may be off by this fraction.
const MAX_TRIM: f64 = 0.15;
/// It is in step once the mean square of its error is below this, in squared eccentricities.
const IN_STEP: f64 = 0.01;
/// It must be so within this many turns of reaching its speed.
const PATIENCE: f64 = 15.0;
/// How far from its wanted place a sound one may then be, in eccentricities.
const BAND: f64 = 0.5;
/// It stands this long after its command has come to zero.
const STOPPING_S: f64 = 1.0;

/// The angle that a rotating mass is to have, in rad, and the rate of that.
#[derive(Clone, Copy)]
pub(crate) struct Spin {
    pub(crate) angle: f64,
    pub(crate) omega: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Rotor {
    state: State,
    /// The fraction by which its drive must be asked for more.
    trim: f64,
}

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Standing,
    /// With the turns at full speed, and the mean square of its error.
    RunningUp {
        turns: f64,
        misfit: f64,
    },
    InStep,
    RunningDown {
        stood_s: f64,
    },
}

impl Rotor {
    pub(super) fn stop(&mut self) {
        self.state = State::Standing;
    }
}

impl Servo {
    pub(crate) fn is_running_up(&self) -> bool {
        matches!(self.rotor.state, State::RunningUp { .. })
    }

    pub(super) fn drive_rotor(&mut self, radius: f64, now: &Feedback, dt: f64) -> AxisSetpoints {
        let (spin, top_speed) = (self.spin.take(), self.actuator.top_speed);
        let before = self.position;
        self.position = now.stroke.unwrap_or(before);
        let speed = (self.position - before) / dt;
        let mut axis = AxisSetpoints {
            stroke: self.position,
            speed,
            valve_speed: speed,
            stroke_band: [-BAND * radius, BAND * radius],
            ..AxisSetpoints::default()
        };
        self.effort = match spin {
            Some(spin) => self.follow_spin(spin, radius, now, &mut axis, dt) * radius / top_speed,
            None => {
                self.come_to_rest(&mut axis, dt);
                0.0
            }
        };
        let acceleration = self.actuator.motor.map_or(0.0, |motor| motor.acceleration);
        approach(
            &mut self.command,
            clamp(self.effort, 0.0, 1.0),
            acceleration / top_speed * dt.min(self.period_s),
        );
        axis.valve = self.command;
        axis
    }

    /// Returns the speed to ask for, in rad/s.
    fn follow_spin(
        &mut self,
        Spin { angle, omega }: Spin,
        radius: f64,
        now: &Feedback,
        axis: &mut AxisSetpoints,
        dt: f64,
    ) -> f64 {
        let (sine, cosine) = (angle - omega * now.stroke_age_s).sin_cos();
        let off = now.stroke.map_or(0.0, |stroke| stroke / radius - cosine);
        let is_at_speed =
            self.command * self.actuator.top_speed > (1.0 - 2.0 * MAX_TRIM) * omega * radius;
        self.rotor.state = match self.rotor.state {
            State::Standing | State::RunningDown { .. } => {
                State::RunningUp { turns: 0.0, misfit: 1.0 }
            }
            State::RunningUp { turns, misfit } if misfit < IN_STEP || turns > PATIENCE => {
                State::InStep
            }
            State::RunningUp { turns, mut misfit } => State::RunningUp {
                turns: turns + if is_at_speed { omega * dt / TAU } else { 0.0 },
                misfit: lag(&mut misfit, off * off, dt, 1.5 / omega),
            },
            State::InStep => State::InStep,
        };
        if let State::InStep = self.rotor.state {
            (axis.stroke, axis.speed) = (radius * angle.cos(), -radius * omega * angle.sin());
        }
        let behind = if is_at_speed { 2.0 * off * sine } else { 0.0 };
        let gain =
            (GAIN * omega).min(GAIN_TIMES_DELAY / (self.datasheet.lag_range_s[1] + self.period_s));
        let trim = self.rotor.trim + gain * gain / 4.0 * behind / omega * dt;
        self.rotor.trim = clamp(trim, -MAX_TRIM, MAX_TRIM);
        omega * (1.0 + self.rotor.trim) + gain * clamp(behind, -0.5, 0.5)
    }

    /// Once it should stand, its stroke is expected to stay where it was.
    fn come_to_rest(&mut self, axis: &mut AxisSetpoints, dt: f64) {
        self.rotor.state = match self.rotor.state {
            State::RunningUp { .. } | State::InStep => State::RunningDown { stood_s: 0.0 },
            State::RunningDown { stood_s } if stood_s < STOPPING_S => {
                self.stroke.reference = self.position;
                State::RunningDown { stood_s: stood_s + if self.command == 0.0 { dt } else { 0.0 } }
            }
            State::RunningDown { .. } | State::Standing => {
                (axis.stroke, axis.speed) = (self.stroke.reference, 0.0);
                State::Standing
            }
        };
    }
}

//! Makes a winch follow its reference.
//!
//! Its drive keeps any speed that it is told, whatever the load, so there is nothing to probe or to
//! learn. The loop is a valve's without the oil: the reference's speed as feedforward, feedback on the
//! stroke, and yielding to force that was not expected, which damps the held blade.

use sensing::AxisSetpoints;
use sensing::filter::{approach, clamp, lag};

use super::{Feedback, Mode, Servo};
use crate::actuator::observer::OUTPUT_DELAY_S;
use crate::design::ServoGains;

/// A brake is given this many times its stated time to open. A drive that turns against it overheats it.
const RELEASE_MARGIN: f64 = 1.5;
/// How far a sound winch may be off its commanded speed, as a fraction. A drum grows with each layer
/// of rope.
const SPEED_ERROR: f64 = 0.15;

impl Servo {
    /// Only a winch has a brake to open.
    pub(crate) fn opens_brake(&self) -> bool {
        !matches!(self.mode, Mode::Braked)
    }

    /// Asks for standstill until the brake has had time to open.
    pub(super) fn release_brake(
        &mut self,
        elapsed_s: f64,
        now: &Feedback,
        dt: f64,
    ) -> AxisSetpoints {
        // A drum that was slipping goes on until its drive has caught it.
        let speed = now.stroke.map_or(0.0, |stroke| (stroke - self.position) / dt);
        self.position = now.stroke.unwrap_or(self.position);
        self.reset_bumpless();
        let is_open = self.actuator.motor.is_none_or(|it| elapsed_s > RELEASE_MARGIN * it.brake_s);
        self.mode = if is_open { Mode::Closed } else { Mode::Releasing { elapsed_s } };
        AxisSetpoints {
            stroke: self.position,
            speed,
            valve_speed: speed,
            ..AxisSetpoints::default()
        }
    }

    pub(super) fn drive_winch(
        &mut self,
        axis: &mut AxisSetpoints,
        now: &Feedback,
        gains: &ServoGains,
        authority: f64,
        dt: f64,
    ) {
        let (top_speed, lag_s) = (self.actuator.top_speed, self.datasheet.figures.lag_s);
        let gain = if now.force.is_some() { gains.stroke } else { gains.stroke_without_force };
        let given = gains.damping / gains.stroke * axis.residual;
        let error = axis.stroke - self.position;
        let feedback = clamp(gain * (error - given), -authority, authority);
        if error.abs() > 2.0 * given.abs() {
            axis.correction = feedback / authority;
        }
        let wanted = self.stroke.feedforward((lag_s + OUTPUT_DELAY_S) / gains.lag_s) + feedback;
        self.effort = wanted / top_speed;
        // After a stall of the tick, the command still changes by no more than in a tick on time.
        let acceleration = self.actuator.motor.map_or(0.0, |motor| motor.acceleration);
        let step = acceleration / top_speed * dt.min(self.period_s);
        approach(&mut self.command, clamp(self.effort, -1.0, 1.0), step);

        axis.valve = self.command;
        axis.valve_speed = lag(&mut self.drum_speed, self.command * top_speed, dt, lag_s);
        // It takes as long to come back from yielding as to yield.
        self.yielded += clamp(gain * (given - self.yielded), -authority, authority) * dt;
        let stray = SPEED_ERROR * self.recent_speed / gain;
        let least = -given.max(self.yielded).max(0.0) - stray;
        let most = -given.min(self.yielded).min(0.0) + stray;
        axis.stroke_band = [least, most];
        self.strayed = clamp(-error, least, most);
    }
}

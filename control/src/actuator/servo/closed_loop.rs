//! Makes a cylinder follow its reference.
//!
//! The valve gets the speed of the reference as feedforward, through its inverse. Feedback acts only
//! on the difference from what that should have given by now. So every cylinder follows with the
//! same small delay, whatever its valve, and coupled cylinders stay in step.
//!
//! Oil is a spring, so a loop on the stroke alone would push back harder at a blade that swings, and
//! feed the swing. This loop adds the oil's give to the stroke, which cancels that. It also yields to
//! force that was not expected, as a damper would, which drains every mode that loads the link.

use sensing::filter::{approach, clamp, hold_peak, lag};
use sensing::{ActuatorFigures, AxisSetpoints};

use super::{Feedback, Servo};
use crate::actuator::datasheet::{Demand, MAX_GIVE_FACTOR};
use crate::actuator::observer::OUTPUT_DELAY_S;
use crate::actuator::valve::Pressures;
use crate::design::ServoGains;
use crate::track::Track;

/// The most speed that feedback may ask for, as shares of the top speed and of the reference's. It
/// bounds what a failed sensor can do before an interlock finds it.
const AUTHORITY: [f64; 2] = [0.08, 0.5];
/// The most speed that a valve may give or withhold beyond its known uncertainty, as a fraction of
/// the reference's.
const UNKNOWN_FLOW: f64 = 0.15;
/// How long the errors that a movement caused take to die away.
const SETTLING_S: f64 = 0.5;
/// The fraction of the lost motion that is made up for when the reference turns.
const FRICTION_SHARE: f64 = 0.9;

/// What the feedback of a valve has done in this tick.
struct Correction {
    gain: f64,
    /// The stroke by which it yields to the force that was not expected.
    given: f64,
    /// The speed that it asks for.
    feedback: f64,
    /// The stroke beyond the expected one.
    strays: f64,
}

impl Servo {
    /// The fast part of the load that was not expected.
    fn force_residual(&mut self, now: &Feedback, gains: &ServoGains, dt: f64) -> f64 {
        let Some(force) = now.force else { return 0.0 };
        let residual = force - self.force.expected(self.period_s + now.force_age_s);
        self.unplanned_load = gains.load_sign * residual;
        let usual = self.usual_residual.get_or_insert(residual);
        gains.load_sign * (residual - lag(usual, residual, dt, gains.washout.recip()))
    }

    pub(super) fn drive_closed_loop(
        &mut self,
        now: &Feedback,
        gains: &ServoGains,
        pressures: Pressures,
        dt: f64,
    ) -> AxisSetpoints {
        let ([least, most], reference) = (self.actuator.stroke_range, self.stroke.reference);
        self.base = clamp(self.base, least.min(reference), most.max(reference));
        self.stroke.step(self.base + self.swing, gains.lag_s, dt);
        self.force.step(self.base_force + self.swing_force, gains.lag_s, dt);
        hold_peak(&mut self.recent_speed, self.stroke.rate.abs(), dt, SETTLING_S);
        let (expected, speed) = (self.stroke.expected(self.period_s), self.stroke.followed_rate);
        self.position = now.stroke.map_or(expected, |stroke| stroke + speed * now.stroke_age_s);

        let earlier_load = self.unplanned_load;
        let residual = self.force_residual(now, gains, dt);
        let authority = AUTHORITY[0] * self.actuator.top_speed + AUTHORITY[1] * self.recent_speed;
        let mut axis =
            AxisSetpoints { stroke: expected, speed, residual, ..AxisSetpoints::default() };
        match self.datasheet.demand {
            Demand::Stroke => self.drive_own_servo(&mut axis, now, gains, authority, dt),
            Demand::Speed => self.drive_winch(&mut axis, now, gains, authority, dt),
            Demand::Opening => {
                let correction =
                    self.drive_valve(&mut axis, now, gains, (pressures, authority), dt);
                let load_step = self.unplanned_load - earlier_load;
                axis.stroke_band = self.stroke_band(&correction, load_step, now, dt);
            }
        }
        axis
    }

    fn drive_own_servo(
        &mut self,
        axis: &mut AxisSetpoints,
        now: &Feedback,
        gains: &ServoGains,
        authority: f64,
        dt: f64,
    ) {
        let AxisSetpoints { stroke: expected, speed, residual, .. } = *axis;
        let [least, most] = self.actuator.stroke_range;
        let yielding = gains.damping * residual - gains.stroke * self.yielded;
        self.yielded += clamp(yielding, -authority, authority) * dt;
        if let Some(error) =
            now.stroke.filter(|_| !now.tripped).map(|_| expected - self.yielded - self.position)
        {
            self.learn_own_lag(error, dt);
        }
        let Track { reference, followed: smooth, .. } = self.stroke;
        // A setpoint that is held for a tick is half a tick late, and a reference a whole one.
        let lead = (self.own_lag_s - self.period_s / 2.0) / gains.lag_s * (reference - smooth);
        self.command =
            clamp(smooth + lead - self.yielded, least.min(reference), most.max(reference));
        self.effort = self.stroke.rate / self.actuator.top_speed;
        // Its own servo has a give as well, and yields by about as much again.
        let given = self.yielded + self.datasheet.give_range[1] * residual;
        axis.stroke_band = [(-given).min(0.0), (-given).max(0.0)];
        (axis.valve, axis.valve_speed) = (self.effort, speed);
        axis.given = -self.yielded - self.datasheet.give_range[1] * self.unplanned_load;
    }

    fn drive_valve(
        &mut self,
        axis: &mut AxisSetpoints,
        now: &Feedback,
        gains: &ServoGains,
        (pressures, authority): (Pressures, f64),
        dt: f64,
    ) -> Correction {
        let AxisSetpoints { stroke: expected, residual, .. } = *axis;
        let figures = *self.observer.figures();
        // A valve that is slower than the loop was designed for gets gains to match.
        let slowness =
            (figures.lag_s + self.period_s) / (self.datasheet.lag_range_s[1] + self.period_s);
        let derating = slowness.max(1.0).recip();
        let gain = if now.force.is_some() { gains.stroke } else { gains.stroke_without_force };
        let given = (figures.give + gains.damping / gains.stroke) * residual;
        // While the seals hold, the loop is closed on the oil, or it would hunt from slip to slip.
        let squeeze =
            FRICTION_SHARE * figures.lost_motion_m * self.sliding - self.observer.squeeze();
        let error = if now.stroke.is_some() { expected - self.position + squeeze } else { 0.0 };
        let feedback = clamp(derating * gain * (error - given), -authority, authority);
        // A cylinder that yields to a ringing blade is rightly off its stroke.
        if error.abs() > 2.0 * given.abs() {
            axis.correction = feedback / authority;
        }
        let lag_share = (figures.lag_s + OUTPUT_DELAY_S) / gains.lag_s;
        let leaking =
            figures.leakage_m_s * pressures.load * self.actuator.stall_force / self.actuator.rating;
        let compressing =
            figures.give * gains.load_sign * self.force.feedforward(lag_share) + leaking;
        let wanted = self.stroke.feedforward(lag_share) + compressing + feedback;
        let wanted = wanted + self.against_friction(&figures, dt);
        self.command = self.inverse.command(wanted, &self.observer.valve(pressures), self.period_s);
        self.effort = wanted
            / (figures.top_speed_m_s.min(figures.return_speed_m_s)
                * pressures.flow_share(wanted.signum()));

        // It takes as long to come back from yielding as to yield.
        self.yielded += clamp(derating * gain * (given - self.yielded), -authority, authority) * dt;
        (axis.valve, axis.valve_speed) = (self.command, self.observer.speed() - compressing);
        axis.given = -MAX_GIVE_FACTOR * figures.give * self.unplanned_load;
        Correction { gain, given, feedback, strays: self.position - expected }
    }

    /// How far from its expected stroke a sound cylinder may be, for the interlocks.
    fn stroke_band(
        &mut self,
        correction: &Correction,
        load_step: f64,
        now: &Feedback,
        dt: f64,
    ) -> [f64; 2] {
        let &Correction { gain, given, feedback, strays } = correction;
        let stray_speed = 3.0 * self.observer.speed_uncertainty(self.recent_speed);
        let gap = self.observer.reversal_gap();
        let stray = gap + stray_speed / gain;
        let least = -given.max(self.yielded).max(0.0) - stray;
        let most = -given.min(self.yielded).min(0.0) + stray;
        // A low gain lets a sound cylinder stray far, but no faster than valve and oil could take it.
        let rate = stray_speed + feedback.abs() + UNKNOWN_FLOW * self.recent_speed;
        let by_oil = self.datasheet.give_range[1] * load_step.abs();
        let step = if self.is_timely(now, dt) { rate * dt + by_oil } else { f64::INFINITY };
        approach(&mut self.strayed, clamp(strays, least, most), step);
        [-gap, gap].map(|by| clamp(self.strayed + by, least, most))
    }

    /// A stroke that stays behind in proportion to its speed shows more lag.
    fn learn_own_lag(&mut self, error: f64, dt: f64) {
        const LEARNING_S: f64 = 3.0;
        let usual = self.recent_speed.max(0.03 * self.actuator.top_speed);
        let step = error * self.stroke.followed_rate / (usual * usual) * dt / LEARNING_S;
        let most = 2.0 * self.datasheet.lag_range_s[1];
        self.own_lag_s = clamp(self.own_lag_s + step, 0.5 * self.actuator.lag_s, most);
    }

    /// The speed that moves the oil to the other side of the seals' friction when the reference turns.
    fn against_friction(&mut self, figures: &ActuatorFigures, dt: f64) -> f64 {
        /// It is at most this many times the speed of the reference, so that a hold stays quiet.
        const MAX_FACTOR: f64 = 4.0;
        let distance = FRICTION_SHARE * figures.lost_motion_m;
        let (before, side) = (self.sliding, self.stroke.rate.signum());
        let quickest = (side - before).abs() * dt / (figures.lag_s + dt);
        let most = MAX_FACTOR * self.stroke.rate.abs() * dt / distance.max(f64::MIN_POSITIVE);
        approach(&mut self.sliding, side, quickest.min(most));
        distance * (self.sliding - before) / dt
    }
}

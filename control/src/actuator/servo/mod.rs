//! The stroke loop of one actuator.
//!
//! ```text
//! unproved -> probing -> returning -> closed
//!                 \----> failed
//! braked -> releasing -> closed                     a winch, or a rotating mass
//! ```
//!
//! No loop is closed before [open-loop moves](open_loop) have proved the valve.

mod by_hand;
mod closed_loop;
mod open_loop;
mod rotor;
mod winch;

use profiles::facility::Actuator;
use sensing::{ActuatorFigures, AxisSetpoints};

use super::observer::{Observer, Sample};
use super::probe::{Probe, Verdict};
use super::valve::{InverseValve, Pressures};
use super::{Datasheet, Demand};
use crate::design::ServoGains;
use crate::track::Track;
use rotor::Rotor;
pub(crate) use rotor::Spin;

/// A reading that is this much older than two periods teaches nothing.
const STALL_S: f64 = 0.025;
/// A trip takes back what was learned in the last one or two such times.
const UNLEARN_S: f64 = 2.0;
/// Half of a slip, as a fraction of the lost motion.
const HALF_SLIP: f64 = 0.3;
/// The fraction of each uncertainty that figures from an earlier run leave.
const RESTORED_UNCERTAINTY: f64 = 0.25;

/// What the sensors say of one actuator. What cannot be trusted is None.
#[derive(Clone, Copy)]
pub(crate) struct Feedback {
    pub(crate) stroke: Option<f64>,
    pub(crate) stroke_age_s: f64,
    pub(crate) force: Option<f64>,
    pub(crate) force_age_s: f64,
    /// As a fraction of the working pressure.
    pub(crate) supply: f64,
    /// Whether a trip is latched, so that any sensor may be wrong.
    pub(crate) tripped: bool,
}

#[derive(Clone, Copy)]
#[expect(clippy::large_enum_variant, reason = "the tick may not allocate")]
enum Mode {
    /// The valve's polarity is not known.
    Unproved,
    Probing {
        probe: Probe,
        first_force: f64,
    },
    /// In closed loop, on the way back from the open-loop moves.
    Returning {
        distance: f64,
        elapsed_s: f64,
    },
    Closed,
    /// The valve stays centred.
    Failed(Verdict),
    /// A winch hangs on its brake.
    Braked,
    /// Its drive holds it still while the brake opens.
    Releasing {
        elapsed_s: f64,
    },
}

pub(crate) struct Servo {
    /// The slow part of the stroke reference, which the force loop moves.
    pub(crate) base: f64,
    /// Its cyclic part.
    pub(crate) swing: f64,
    /// The same parts of the force that should come with it. Only their changes matter.
    pub(crate) base_force: f64,
    pub(crate) swing_force: f64,
    /// What a rotating mass follows in the place of all those. It lasts for one tick.
    pub(crate) spin: Option<Spin>,
    rotor: Rotor,
    actuator: Actuator,
    datasheet: Datasheet,
    period_s: f64,
    mode: Mode,
    /// The open-loop moves, if they have last ended without proving the valve.
    failed_probe: Option<Probe>,
    /// How old the readings have been during those moves.
    usual_age_s: f64,
    observer: Observer,
    /// The observer as it was a little earlier, and before that.
    earlier: Box<[Observer; 2]>,
    since_copy_s: f64,
    is_identified: bool,
    inverse: InverseValve,
    stroke: Track,
    force: Track,
    /// The slow part of the force that was not expected. None until it has been read.
    usual_residual: Option<f64>,
    /// All of it, against a growing stroke, as it was last read.
    unplanned_load: f64,
    /// The measured stroke, or its dead reckoning when the sensor cannot be trusted.
    position: f64,
    /// The side of the seals' friction on which the oil has been put, from −1 to 1.
    sliding: f64,
    /// The greatest speed of the reference lately.
    recent_speed: f64,
    /// The lag of an actuator with its own servo, as measured.
    own_lag_s: f64,
    /// How far it has been told to yield.
    yielded: f64,
    /// As much of the stroke's error as a sound cylinder could have gathered by now.
    strayed: f64,
    /// The speed that a winch's drive should have reached, in m/s.
    drum_speed: f64,
    /// A valve's opening, a drive's fraction of top speed, or the stroke for an own servo.
    command: f64,
    /// The share of its top speed that is asked for.
    effort: f64,
}

impl Servo {
    pub(crate) fn new(actuator: &Actuator, datasheet: Datasheet, period_s: f64) -> Self {
        let observer = Observer::new(actuator, &datasheet);
        Self {
            base: 0.0,
            swing: 0.0,
            base_force: 0.0,
            swing_force: 0.0,
            spin: None,
            rotor: Rotor::default(),
            actuator: actuator.clone(),
            period_s,
            mode: match datasheet.demand {
                Demand::Opening => Mode::Unproved,
                Demand::Stroke => Mode::Closed,
                Demand::Speed => Mode::Braked,
            },
            failed_probe: None,
            usual_age_s: period_s,
            datasheet,
            earlier: Box::new([observer.clone(), observer.clone()]),
            observer,
            since_copy_s: 0.0,
            is_identified: false,
            inverse: InverseValve::default(),
            stroke: Track::default(),
            force: Track::default(),
            usual_residual: None,
            unplanned_load: 0.0,
            position: 0.0,
            sliding: 0.0,
            recent_speed: 0.0,
            own_lag_s: actuator.lag_s,
            yielded: 0.0,
            strayed: 0.0,
            drum_speed: 0.0,
            command: 0.0,
            effort: 0.0,
        }
    }

    /// Whether its valve is the tick's to open.
    pub(crate) fn has_valve(&self) -> bool {
        self.datasheet.demand == Demand::Opening
    }

    /// A valve's opening, a drive's fraction of top speed, or the stroke for an own servo.
    pub(crate) fn command(&self) -> f64 {
        self.command
    }

    pub(crate) fn position(&self) -> f64 {
        self.position
    }

    /// The share of its top speed that is asked for.
    pub(crate) fn effort(&self) -> f64 {
        self.effort
    }

    /// Whether its loop is closed, and waits for a reference.
    pub(crate) fn is_ready(&self) -> bool {
        matches!(self.mode, Mode::Closed)
    }

    /// Whether the open-loop moves have shown that valve and stroke sensor do not belong together.
    /// One that does not move at all matters only if it is `in_use`.
    pub(crate) fn is_miswired(&self, in_use: bool) -> bool {
        matches!(self.mode, Mode::Failed(verdict) if in_use || verdict != Verdict::Silent)
    }

    /// Somebody may have changed its wires, so it must be proved again.
    pub(crate) fn doubt_wiring(&mut self) {
        if self.has_valve() {
            self.mode = Mode::Unproved;
        }
    }

    /// None until it has been measured.
    pub(crate) fn figures(&self) -> Option<ActuatorFigures> {
        self.is_identified.then(|| *self.observer.figures())
    }

    /// Takes the figures of an earlier run. With the wiring `proved` then, it makes no open-loop move.
    pub(crate) fn restore(&mut self, figures: &ActuatorFigures, proved: bool) {
        if self.has_valve() {
            self.observer.restore(figures, RESTORED_UNCERTAINTY);
            self.earlier.fill(self.observer.clone());
            self.is_identified = true;
            self.mode = if proved { Mode::Closed } else { Mode::Unproved };
        }
    }

    pub(crate) fn set_play(&mut self, play_m: f64) {
        for observer in self.earlier.iter_mut().chain([&mut self.observer]) {
            observer.set_play(play_m);
        }
    }

    /// Half of the shortest move of a piston that sticks and slips. The observer sees less of a lost
    /// motion that is near the noise of the stroke.
    pub(crate) fn half_slip(&self) -> f64 {
        HALF_SLIP * self.lost_motion() + self.lost_motion().min(0.5 * self.datasheet.resolution)
    }

    /// How far the oil gives before the piston moves.
    fn lost_motion(&self) -> f64 {
        if self.has_valve() { self.observer.figures().lost_motion_m } else { 0.0 }
    }

    pub(crate) fn play(&self) -> f64 {
        self.observer.figures().play_m
    }

    /// Makes the cyclic part of the reference a part of the slow one.
    pub(crate) fn end_swing(&mut self) {
        self.base += std::mem::take(&mut self.swing);
        self.base_force += std::mem::take(&mut self.swing_force);
    }

    /// Takes the force as it now is for the usual one, and so stops yielding to what has changed.
    pub(crate) fn accept_load(&mut self) {
        self.usual_residual = None;
        if self.datasheet.demand != Demand::Stroke {
            self.yielded = -self.strayed;
        }
    }

    /// Restarts from where the cylinder is, so that nothing jumps.
    fn reset_bumpless(&mut self) {
        (self.base, self.swing, self.stroke) = (self.position, 0.0, Track::at(self.position));
        (self.base_force, self.swing_force, self.force) = (0.0, 0.0, Track::default());
        (self.usual_residual, self.yielded, self.recent_speed) = (None, 0.0, 0.0);
        self.strayed = 0.0;
    }

    /// Follows the cylinder while its valve is disabled.
    pub(crate) fn idle(&mut self, stroke: Option<f64>, dt: f64) -> AxisSetpoints {
        self.position = stroke.unwrap_or(self.position);
        self.reset_bumpless();
        self.mode = match self.mode {
            Mode::Probing { probe, .. } => {
                self.failed_probe = Some(probe);
                Mode::Unproved
            }
            Mode::Returning { .. } => Mode::Closed,
            _ if self.datasheet.demand == Demand::Speed => Mode::Braked,
            mode => mode,
        };
        (self.effort, self.drum_speed) = (0.0, 0.0);
        self.rotor.stop();
        self.command = match self.datasheet.demand {
            Demand::Opening => self.centre(),
            Demand::Stroke => self.position,
            Demand::Speed => 0.0,
        };
        self.observer.predict(self.command, Pressures { supply: 1.0, load: 0.0 }, dt);
        self.observer.correct(None);
        AxisSetpoints { stroke: self.position, ..AxisSetpoints::default() }
    }

    /// The command for no flow, as far as it is known. A valve that is enabled there does not drift.
    fn centre(&self) -> f64 {
        self.observer.figures().null
    }

    /// Works out the command.
    pub(crate) fn drive(&mut self, now: &Feedback, gains: &ServoGains, dt: f64) -> AxisSetpoints {
        let load_share = gains.load_sign / self.actuator.stall_force;
        let under = |force: f64| Pressures { supply: now.supply, load: load_share * force };
        // Flow that falls with a sudden load is damping, so only the expected load is made up for.
        let expected_force = self.force.followed + self.usual_residual.unwrap_or(0.0);
        if self.has_valve() {
            self.observer.predict(self.command, under(now.force.unwrap_or(expected_force)), dt);
        }
        match self.mode {
            Mode::Closed => {}
            Mode::Braked => return self.release_brake(0.0, now, dt),
            Mode::Releasing { elapsed_s } => return self.release_brake(elapsed_s + dt, now, dt),
            Mode::Returning { distance, elapsed_s } => self.go_back(distance, elapsed_s, gains, dt),
            Mode::Unproved | Mode::Probing { .. } | Mode::Failed(_) => {
                return self.drive_open_loop(now, gains, dt);
            }
        }
        if let Some(radius) = self.actuator.eccentricity() {
            return self.drive_rotor(radius, now, dt);
        }
        self.learn(now, gains, dt);
        self.drive_closed_loop(now, gains, under(expected_force), dt)
    }

    fn is_timely(&self, now: &Feedback, dt: f64) -> bool {
        now.stroke_age_s.max(dt) < STALL_S + 2.0 * self.period_s
    }

    fn learn(&mut self, now: &Feedback, gains: &ServoGains, dt: f64) {
        if !self.has_valve() {
            return;
        }
        if now.tripped {
            self.observer.unlearn(&self.earlier[1]);
            return self.observer.correct(None);
        }
        let is_timely = self.is_timely(now, dt);
        let sample = now.stroke.zip(now.force).filter(|_| is_timely).map(|(stroke, force)| {
            Sample { stroke, load: gains.load_sign * force, age_s: now.stroke_age_s }
        });
        self.observer.correct(sample);
        self.since_copy_s += dt;
        if self.since_copy_s > UNLEARN_S {
            self.since_copy_s = 0.0;
            self.earlier.swap(0, 1);
            self.earlier[0].clone_from(&self.observer);
        }
    }
}

//! An electric winch: a drum between its motor, its brake and its load. A rotating mass is the same,
//! with a crank in the place of the rope.
//!
//! The motor loses its torque as soon as it is disabled, and the brake closes some time after. So
//! every stop lets the load run back a little. The brake is applied by springs, and opens only while
//! both its output and the hard-wired chain allow.

use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use crate::description::{Cylinder, Drum, Figures};
use crate::piston::{Body, Piston};
use crate::valve::{TrueCylinder, end_stops};

/// The layers of rope on a drum put its speed off by up to this fraction.
const GAIN_ERROR: f64 = 0.05;
/// The rated force alone would take the drum, its gears and its motor to top speed in this time.
const RUN_UP_S: f64 = 0.5;
/// What a sound brake holds, as a multiple of the rating.
const BRAKE_HOLDS: f64 = 1.8;

/// The faults that are present.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Faults {
    pub(crate) lost_drive: bool,
    /// As a fraction of top speed.
    pub(crate) stuck_at: Option<f64>,
    /// As a fraction of the rating.
    pub(crate) brake_holds: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Winch {
    pub(crate) cylinder: Cylinder,
    pub(crate) drum: Drum,
    pub(crate) body: Body,
    pub(crate) faults: Faults,
    /// As built.
    top_speed: f64,
    lag_s: f64,
    /// The speed that the bus asks for, after the drive's ramp, and after its lag: each as a fraction
    /// of top speed.
    pub(crate) demand: f64,
    pub(crate) ramped: f64,
    lagged: f64,
    pub(crate) opens_brake: bool,
    /// How far the brake has come, from 0 when open to 1, where it grips.
    closing: f64,
    /// In m/s.
    speed: f64,
    /// How far a crank has turned from the middle of its stroke.
    angle: f64,
}

impl Winch {
    pub(crate) fn new(
        cylinder: &Cylinder,
        drum: Drum,
        figures: &Figures,
        random: &mut Pcg64Mcg,
    ) -> Self {
        Self {
            cylinder: cylinder.clone(),
            drum,
            body: Body {
                give: 0.0,
                friction: 0.0,
                breakaway: 0.0,
                play: figures.play,
                damping_s: figures.link_damping_s,
                stops: end_stops(cylinder),
            },
            faults: Faults::default(),
            top_speed: cylinder.top_speed * (1.0 + random.random_range(-GAIN_ERROR..=GAIN_ERROR)),
            lag_s: cylinder.lag_s + figures.further_lag_s,
            demand: 0.0,
            ramped: 0.0,
            lagged: 0.0,
            opens_brake: false,
            closing: 1.0,
            speed: 0.0,
            angle: 0.0,
        }
    }

    pub(crate) fn truth(&self) -> TrueCylinder {
        TrueCylinder {
            top_speed: self.top_speed,
            top_speed_back: self.top_speed,
            lag_s: self.lag_s,
            play: self.body.play,
            ..TrueCylinder::default()
        }
    }

    /// Tells the hook how it will move in the next step.
    pub(crate) fn turn(&mut self, hook: &mut Piston, enabled: bool, step_s: f64) {
        let Cylinder { rating, stall_force, top_speed, .. } = self.cylinder;
        let has_torque = enabled && !self.faults.lost_drive;
        let asked = self.faults.stuck_at.unwrap_or(self.demand).clamp(-1.0, 1.0);
        let most = self.drum.acceleration / top_speed * step_s;
        self.ramped += (asked - self.ramped).clamp(-most, most);
        self.lagged = self.ramped + (self.lagged - self.ramped) * (-step_s / self.lag_s).exp();
        if !has_torque {
            (self.ramped, self.lagged) = (0.0, 0.0);
        }
        let way = if enabled && self.opens_brake { -1.0 } else { 1.0 };
        self.closing = (self.closing + way * step_s / self.drum.brake_s).clamp(0.0, 1.0);

        // The change of speed in this step for each newton.
        let mobility = top_speed / (rating * RUN_UP_S) * step_s;
        let coasting = self.speed - mobility * hook.load * self.angle.cos();
        let by_motor = if has_torque { mobility * stall_force } else { 0.0 };
        let driven =
            coasting + (self.lagged * self.top_speed - coasting).clamp(-by_motor, by_motor);
        let holds =
            if self.closing < 1.0 { 0.0 } else { self.faults.brake_holds.unwrap_or(BRAKE_HOLDS) };
        let by_brake = mobility * holds * rating;
        self.speed = driven - driven.clamp(-by_brake, by_brake);
        (hook.free_speed, hook.droop) = (self.speed, 0.0);
        if let Some(radius) = self.drum.eccentricity {
            self.angle += self.speed / radius * step_s;
            hook.free_speed = (radius * self.angle.sin() - hook.stroke) / step_s;
        }
    }
}

//! What is believed of an actuator before it has been measured, and how firmly.

use profiles::facility::{Actuator, Facility};
use sensing::ActuatorFigures;

use crate::{Config, Drive};

/// That of mineral oil with a little air in it, in Pa.
const BULK_MODULUS: f64 = 1e9;
/// The oil in a cylinder and its pipes, over the swept volume.
const OIL_VOLUME: f64 = 1.3;
/// Hoses and air can make the oil give this many times as much.
pub(super) const MAX_GIVE_FACTOR: f64 = 2.0;
/// A stated give is trusted to this fraction.
const STATED_GIVE_ERROR: f64 = 0.25;
/// Seal friction, as a fraction of the rating.
const FRICTION: f64 = 0.02;
/// What a valve and its bus may add to the datasheet's lag.
const MAX_FURTHER_LAG_S: f64 = 0.02;
/// Four standard deviations of a good stroke sensor's noise, in m.
const STROKE_NOISE: f64 = 25e-6;

/// The greatest sudden change of a reference's speed, as a fraction of the top speed. A ramp asks for
/// 0.4, and the rest is for feedback.
const SPEED_STEP: f64 = 0.5;

/// What an actuator is told.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Demand {
    /// The opening of its valve.
    Opening,
    /// The stroke that its own servo is to reach.
    Stroke,
    /// The speed that its drive is to keep.
    Speed,
}

pub(crate) struct Datasheet {
    pub(crate) figures: ActuatorFigures,
    /// The standard uncertainty of each figure.
    pub(crate) uncertainty: ActuatorFigures,
    /// The least and greatest that the loops must cope with.
    pub(crate) give_range: [f64; 2],
    pub(crate) lag_range_s: [f64; 2],
    /// The least change of stroke that is more than noise.
    pub(crate) resolution: f64,
    /// The least lag with which it can follow any reference.
    pub(crate) following_lag_s: f64,
    pub(crate) demand: Demand,
}

impl Datasheet {
    pub(crate) fn new(index: usize, facility: &Facility, config: &Config) -> Self {
        let actuator = &facility.actuators[index];
        let Actuator { rating, top_speed, lag_s, .. } = *actuator;
        let stated = config.stated.get(index).copied().unwrap_or_default();
        let give = stated.give.unwrap_or(usual_give(actuator, config));
        let likely_lag_s = lag_s + 0.3 * MAX_FURTHER_LAG_S;
        // A lag turns a step of speed into an acceleration. All actuators of a test share the longest,
        // so winches stay in step when a ramp is cut short, as they would not at their own limits.
        let run_up_s = actuator
            .motor
            .filter(|it| it.eccentricity.is_none())
            .map_or(0.0, |winch| top_speed / winch.acceleration);
        let give_range = match stated.give {
            Some(give) => [1.0 - STATED_GIVE_ERROR, 1.0 + STATED_GIVE_ERROR].map(|by| by * give),
            None => [0.0, MAX_GIVE_FACTOR * give],
        };
        let unless = |stated: Option<f64>, spread: f64| stated.map_or(spread, |_| 0.3 * spread);
        let step = facility.channels[actuator.stroke].resolution.unwrap_or(0.0).abs();
        Self {
            figures: ActuatorFigures {
                null: stated.null.unwrap_or(0.0),
                overlap: stated.overlap.unwrap_or(0.0),
                hysteresis: stated.hysteresis.unwrap_or(0.0),
                curve: stated.curve.unwrap_or(0.1),
                top_speed_m_s: top_speed,
                return_speed_m_s: stated.return_speed.unwrap_or(0.9 * top_speed),
                lag_s: likely_lag_s,
                give,
                lost_motion_m: FRICTION * rating * give,
                leakage_m_s: 0.002 * top_speed,
                play_m: stated.play.unwrap_or(0.0),
            },
            uncertainty: ActuatorFigures {
                null: 0.01,
                overlap: 0.01,
                hysteresis: unless(stated.hysteresis, 0.005),
                curve: unless(stated.curve, 0.15),
                top_speed_m_s: 0.12 * top_speed,
                return_speed_m_s: unless(stated.return_speed, 0.16 * top_speed),
                lag_s: 0.4 * MAX_FURTHER_LAG_S,
                give: unless(stated.give, 0.4 * give),
                lost_motion_m: FRICTION * rating * give,
                leakage_m_s: 0.002 * top_speed,
                play_m: 0.0,
            },
            give_range,
            lag_range_s: [lag_s, lag_s + MAX_FURTHER_LAG_S],
            resolution: STROKE_NOISE.max(1.5 * step),
            following_lag_s: likely_lag_s.max(SPEED_STEP * run_up_s),
            demand: match config.drives[index] {
                Drive::Valve { .. } => Demand::Opening,
                Drive::Setpoint { .. } => Demand::Stroke,
                Drive::Speed { .. } => Demand::Speed,
            },
        }
    }
}

/// How far the oil gives for each newton. A winch has none.
fn usual_give(actuator: &Actuator, config: &Config) -> f64 {
    let pressure = config.hydraulics.pressure.filter(|_| actuator.motor.is_none());
    let Some(pressure) = pressure else { return 0.0 };
    let area = actuator.piston_area.unwrap_or(actuator.stall_force / pressure.working);
    // Two columns of half the volume each, which work side by side.
    let travel = actuator.stroke_range[1] - actuator.stroke_range[0];
    OIL_VOLUME * travel / (4.0 * area * BULK_MODULUS)
}

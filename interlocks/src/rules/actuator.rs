//! The interlocks of each actuator, with its link and its saddle.

use safety::Action::{self, Hold, Stop, Unload, Warn};
use safety::State;

use super::Armed::{Always, Pump, Testing, Valves};
use super::levels::{Levels, WarnTrip};
use super::{Evidence, Response, Rig, RiggedTest, yes};
use crate::Subject;
use crate::expected::{Expected, ExpectedLink};
use crate::history::History;

/// As fractions of the rating, of half the cylinder's stroke, of a full valve, of a cable's setpoint,
/// and of a saddle's slip force.
const OVERLOAD: WarnTrip = WarnTrip { warn: 0.97, trip: 1.0 };
const STROKE: WarnTrip = WarnTrip { warn: 0.98, trip: 1.0 };
const SATURATION: WarnTrip = WarnTrip { warn: 0.9, trip: 0.99 };
const SLACK: WarnTrip = WarnTrip { warn: 0.5, trip: 0.25 };
const SLIP: WarnTrip = WarnTrip { warn: 0.9, trip: 1.0 };
/// The speed that a valve may leave unexplained, as a fraction of top speed.
const STRAY_SPEED: WarnTrip = WarnTrip { warn: 0.02, trip: 0.02 };
/// Below this fraction of its force scale, a cable's slack says little.
const TAUT: f64 = 0.2;
/// Multiples of the greatest control error of a sound rig. A growing swing is caught well within it.
const FORCE_ERROR: f64 = 1.25;
const OSCILLATION: f64 = 0.5;
/// At resonance the force depends on the damping, which is known only roughly. It may exceed the
/// plan by this many force scales and this fraction of the rating.
const RESONANT_FORCE_SCALES: f64 = 2.0;
const RESONANT_FORCE_RATING: f64 = 0.1;
/// How far two sound bridges may differ: by their gains, as a fraction of the force scale, and by
/// their zeros, as one of the rating.
const BRIDGE_GAINS: f64 = 0.02;
const BRIDGE_ZEROS: f64 = 0.01;
/// A cylinder may exceed its top speed by this multiple of the planned speed, when the load helps it.
const SPEED_OVER_PLAN: f64 = 1.5;
/// An error of stroke is harmless below these fractions of both the force scale and the travel.
const HARMLESS_FORCE: f64 = 0.05;
const HARMLESS_TRAVEL: f64 = 0.02;
/// To that come the jitter of a reading at top speed, and its noise in m.
const JITTER_S: f64 = 0.01;
const STROKE_NOISE: f64 = 0.2e-3;

#[derive(Clone, Copy)]
pub(crate) enum Actuator {
    Overload,
    Force,
    ForceError,
    Oscillation,
    ValveOscillation,
    BridgeDisagreement,
    Stroke,
    Speed,
    FollowingError,
    ValveFlow,
    SaturatedValve,
    SlackCable,
    TangentialForce,
    Wiring,
}

impl Actuator {
    pub(super) fn response(self) -> Response {
        match self {
            Self::Overload => Response(Always, 10, Unload, Unload),
            Self::Force => Response(Valves, 50, Unload, Warn),
            Self::ForceError | Self::SlackCable => Response(Testing, 100, Unload, Warn),
            Self::Oscillation | Self::ValveOscillation => Response(Valves, 0, Stop, Unload),
            Self::BridgeDisagreement => Response(Always, 50, Unload, Unload),
            Self::Stroke => Response(Valves, 20, Unload, Warn),
            Self::Speed => Response(Valves, 10, Stop, Warn),
            Self::FollowingError => Response(Valves, 30, Stop, Warn),
            Self::ValveFlow => Response(Valves, 20, Stop, Warn),
            Self::SaturatedValve => Response(Valves, 1000, Hold, Warn),
            Self::TangentialForce => Response(Valves, 100, Unload, Warn),
            Self::Wiring => Response(Pump, 0, Stop, Stop),
        }
    }

    pub(super) fn action(self, test: &RiggedTest, usual: Action) -> Action {
        let is_overload = matches!(self, Self::Overload | Self::Force | Self::Stroke);
        if is_overload { test.for_overload(usual) } else { usual }
    }

    pub(super) fn subjects(self, rig: &Rig) -> Vec<Subject> {
        let Self::TangentialForce = self else { return rig.actuators() };
        let most = rig.plan.tests.iter().map(|test| test.rigging.slip_forces.len()).max();
        (0..most.unwrap_or(0)).map(|saddle| Subject::Saddle { test: 0, saddle }).collect()
    }

    pub(super) fn levels(self, at: usize, test: &RiggedTest) -> Option<Levels> {
        let Expected { resonant, trim, .. } = *test.expected;
        let actuator = || &test.rig.plan.facility.actuators[at];
        let link = || test.expected.links[at];
        let stroke = || actuator().stroke_range[1] - actuator().stroke_range[0];
        Some(match self {
            Self::Overload => {
                let rating = actuator().rating;
                Levels { max_trip: rating, ..Levels::shares(rating, OVERLOAD) }
            }
            Self::Force => {
                let ExpectedLink { peak_force, force_scale, control_error, .. } = link()?;
                let at_resonance =
                    RESONANT_FORCE_SCALES * force_scale + RESONANT_FORCE_RATING * actuator().rating;
                let margin =
                    if resonant { at_resonance } else { control_error + trim * peak_force };
                Levels::above_plan(peak_force, margin)
            }
            Self::ForceError => {
                let link = link().filter(|_| !resonant)?;
                Levels::error(actuator().rating, FORCE_ERROR * link.control_error)
            }
            Self::Oscillation => {
                Levels::error(actuator().rating, OSCILLATION * link()?.control_error)
            }
            Self::BridgeDisagreement => {
                let (scale, rating) =
                    (actuator().force_b.and(link())?.force_scale, actuator().rating);
                Levels::error(rating, BRIDGE_GAINS * scale + BRIDGE_ZEROS * rating)
            }
            Self::Stroke => Levels::shares(stroke() / 2.0, STROKE),
            Self::Speed => {
                let planned = link().map_or(0.0, |link| link.peak_speed);
                Levels::error(
                    actuator().top_speed,
                    SPEED_OVER_PLAN * planned + actuator().top_speed,
                )
            }
            Self::FollowingError => {
                let harmless = link().map_or(0.0, harmless_stroke);
                Levels::error(stroke(), harmless + JITTER_S * actuator().top_speed + STROKE_NOISE)
            }
            Self::ValveFlow => Levels::shares(actuator().top_speed, STRAY_SPEED),
            Self::SaturatedValve => Levels::fixed(SATURATION),
            Self::SlackCable => link()?.pulls_only.then_some(Levels::fixed(SLACK))?,
            Self::TangentialForce => {
                Levels::shares((*test.test.rigging.slip_forces.get(at)?)?, SLIP)
            }
            Self::ValveOscillation | Self::Wiring => Levels::YES_OR_NO,
        })
    }

    pub(super) fn value(self, at: usize, history: &History, now: &Evidence) -> Option<f64> {
        let (tick, expected) = (now.tick, &now.prepared.expected);
        let (actuator, axis) = (|| &now.plan.facility.actuators[at], || &history.axes[at]);
        let trust = || history.sensor_trust.trust[at];
        let bridges = || {
            let values = &tick.measured.values;
            [values[actuator().force], actuator().force_b.and_then(|b| values[b])]
        };
        match self {
            Self::Overload | Self::Force => {
                // Once a bridge is known to be wrong, only what both read is news.
                let pick = if trust().force { f64::max } else { f64::min };
                bridges().into_iter().flatten().map(f64::abs).reduce(pick)
            }
            Self::ForceError => {
                Some(axis().beyond_stall(axis().shortfall?.abs(), expected.links[at]))
            }
            Self::Oscillation => Some(axis().oscillation.amplitude()),
            Self::ValveOscillation => yes(axis().hunting.is_hunting()),
            Self::BridgeDisagreement => Some((bridges()[0]? - bridges()[1]?).abs()),
            Self::Stroke => axis().excursion(tick.measured.strokes[at]?, actuator().stroke_range),
            Self::Speed => axis().speed,
            Self::FollowingError => axis().following_error.filter(|_| trust().stroke),
            Self::ValveFlow => {
                let is_in_doubt = history.sensor_trust.suspects_valves(tick.runtime.now);
                axis().stray_speed.filter(|_| is_in_doubt && trust().stroke)
            }
            Self::SaturatedValve => Some(tick.setpoints.axes[at].valve.abs()),
            Self::SlackCable => {
                let taut = TAUT * expected.links[at]?.force_scale;
                let should_pull =
                    |&asked: &f64| asked > taut && tick.supervisor.state() != State::Unloading;
                Some(
                    tick.measured.forces[at]?
                        / tick.setpoints.axes[at].force.filter(should_pull)?,
                )
            }
            Self::TangentialForce => tick.measured.tangential_forces.get(at)?.map(f64::abs),
            Self::Wiring => yes(tick.setpoints.miswired == Some(at)),
        }
    }
}

fn harmless_stroke(link: ExpectedLink) -> f64 {
    let by_force =
        link.held_stiffness.map(|stiffness| HARMLESS_FORCE * link.force_scale / stiffness);
    by_force.unwrap_or(f64::MAX).min(HARMLESS_TRAVEL * link.travel)
}

//! A small move of one actuator in closed loop, out and back.
//!
//! It shows that the load cell belongs to the cylinder, gives the observer its first motion, and
//! measures the stiffness of the blade and the play of a rod. The move ends at a force, not at a
//! stroke: the stroke for a small force is anything from a fraction of a millimetre to centimetres.

use std::task::Poll;

use sensing::filter::{clamp, greatest, lag};

use super::Motion;
use super::stroke_fit::StrokeFit;
use crate::model::Model;

/// The force that the move should cause, as a share of the rating.
const NUDGE: f64 = 0.015;
/// It also ends if it changes another link's force by this share of its rating.
const ON_OTHERS: f64 = 0.05;
/// The most play that a rod may have, in m.
const MAX_PLAY: f64 = 0.003;
/// The least time in which the force may rise.
const RISE_S: f64 = 0.3;
/// The limits of the move, as shares of the cylinder's stroke and of its top speed.
const MAX_DISTANCE: f64 = 0.03;
const MAX_SPEED: f64 = 0.1;
/// Below this speed in m/s, play takes minutes to cross, so the force may rise twice as fast.
const CRAWL: f64 = 1e-4;
/// A moving mass goes this far, in m.
const MASS_DISTANCE: f64 = 0.01;

/// The time constant of the filter that takes the ringing of the held blade out of a force.
pub(super) fn smoothing_s(model: &Model) -> f64 {
    (0.5 * model.held_period_s).max(0.03)
}

#[derive(Clone, Copy, PartialEq)]
enum Leg {
    /// Towards this sign of force.
    Out(f64),
    Back,
}

pub(super) struct Check {
    pub(super) link: usize,
    leg: Leg,
    /// The furthest that it goes, its full speed, and the lag with which it gets there.
    limit: f64,
    full_speed: f64,
    lag_s: f64,
    start: f64,
    /// How far its reference has gone.
    moved: f64,
    speed: f64,
    fit: StrokeFit,
}

impl Check {
    pub(super) fn new(link: usize, motion: &Motion) -> Self {
        let (model, own) = (motion.model, &motion.model.links[link]);
        let ([least, most], force) = (own.actuator.stroke_range, NUDGE * own.actuator.rating);
        let lag_s = (0.25 * model.held_period_s).max(0.05);
        let (limit, speed) = match own.is_anchored() {
            true => {
                let per_speed = (own.held_stiffness * (RISE_S + 3.0 * smoothing_s(model)))
                    .max(own.instant_stiffness * model.held_period_s / 8.0);
                let speed = (force / per_speed).max(CRAWL.min(2.0 * force / per_speed));
                (MAX_PLAY + 2.0 * force * model.unloaded_compliance(link, link), speed)
            }
            false => (MASS_DISTANCE, MASS_DISTANCE / (RISE_S + lag_s)),
        };
        Self {
            link,
            leg: Leg::Out(1.0),
            limit: limit.min(MAX_DISTANCE * (most - least)),
            full_speed: speed.min(MAX_SPEED * own.actuator.top_speed),
            lag_s,
            start: motion.servos[own.index].position(),
            moved: 0.0,
            speed: 0.0,
            fit: StrokeFit::default(),
        }
    }

    /// Ready with whether the force has answered its own cylinder. The forces are by link, and smoothed.
    pub(super) fn step(
        &mut self,
        motion: &mut Motion,
        forces: &[f64],
        first_forces: &[f64],
    ) -> Poll<bool> {
        let (model, dt) = (motion.model, motion.dt);
        let link = &model.links[self.link];
        if link.actuator.eccentricity().is_some() {
            // It cannot make a small move. It is checked as it comes into step.
            return Poll::Ready(true);
        }
        let force = forces[self.link];
        let is_rod = link.is_anchored() && !link.is_cable();
        let wanted = match self.leg {
            Leg::Out(side) => {
                let (nudge, first) = (NUDGE * link.actuator.rating, first_forces[self.link]);
                // A rod goes right through its play.
                let rise = side * force - if is_rod { (side * first).max(0.0) } else { first };
                let changes = model.links.iter().zip(forces).zip(first_forces);
                let most = greatest(
                    changes.map(|((link, now), first)| (now - first) / link.actuator.rating),
                );
                // The cylinder yields to the force, and so goes less far than its reference.
                let travelled = side * (motion.servos[link.index].position() - self.start);
                let is_far = travelled > self.limit;
                let loads = is_rod || (link.is_cable() && model.base_forces[self.link] > 0.0);
                let is_over = is_far
                    || (loads && rise > nudge)
                    || (most > ON_OTHERS && side * self.moved > 0.0);
                // The least that the move can give is with every other link slack.
                let least = 0.25 * (travelled - MAX_PLAY).max(0.0)
                    / model.unloaded_compliance(self.link, self.link);
                let has_failed = force < first - 1.5 * nudge
                    || (is_over && force - first < least.max(0.05 * nudge).min(nudge));
                if loads && side > 0.0 && has_failed {
                    return Poll::Ready(false);
                }
                if is_over {
                    self.leg = if is_rod && side > 0.0 { Leg::Out(-1.0) } else { Leg::Back };
                }
                side * self.full_speed
            }
            Leg::Back => clamp(-self.moved / (3.0 * self.lag_s), -self.full_speed, self.full_speed),
        };
        let step = lag(&mut self.speed, wanted, dt, self.lag_s) * dt;
        self.moved += step;
        motion.servos[link.index].base += step;
        self.fit.add(motion, self.link);
        let is_back = self.speed.abs().max(wanted.abs()) < 0.05 * self.full_speed;
        if self.leg != Leg::Back || !is_back {
            return Poll::Pending;
        }
        if let Some(found) = self.fit.solve(is_rod).filter(|_| link.is_anchored()) {
            motion.servos[link.index].set_play(clamp(found.play, 0.0, MAX_PLAY));
            motion.force_loop.measure_softness(found.softness, found.weight);
        }
        Poll::Ready(true)
    }
}

//! The motions that a test is made of. Each is a small state machine that is stepped once a tick.

mod fatigue;
mod glide;
mod jog;
mod prepare;
mod pull;
mod unload;

use std::task::Poll;

pub(super) use fatigue::FatigueRun;
pub(super) use glide::Glide;
pub(super) use jog::Jog;
pub(super) use prepare::Preparation;
pub(super) use pull::PullRun;
pub(super) use unload::Unloading;

use super::filter::greatest;
use super::force_loop::ForceLoop;
use super::model::Model;
use super::servo::Servo;
use super::state::{Intent, Measured};

/// What a motion works with during one tick.
pub(super) struct Motion<'a> {
    pub(super) dt: f64,
    /// Whether the test is being held.
    pub(super) paused: bool,
    pub(super) model: &'a Model,
    pub(super) measured: &'a Measured,
    pub(super) force_loop: &'a mut ForceLoop,
    pub(super) glide: &'a mut Glide,
    /// By actuator.
    pub(super) servos: &'a mut [Servo],
    /// By link: the force that is asked for, where force is controlled.
    pub(super) asked: &'a mut [Option<f64>],
    pub(super) intent: &'a mut Intent,
}

impl Motion<'_> {
    /// Runs the force loop for one tick.
    pub(super) fn follow(&mut self, setpoint: impl Fn(usize) -> f64) {
        self.force_loop.follow(self.model, setpoint, self.servos, self.dt);
        self.show_setpoints();
    }

    /// Starts a ramp from the present setpoints to `goal`. `ramp_s` is the time for the whole path.
    pub(super) fn glide_to(&mut self, goal: impl Fn(usize) -> f64, ramp_s: f64) {
        self.glide.start(self.model, self.force_loop, goal, ramp_s);
    }

    /// Follows the ramp, or stays at its end. Ready once the forces have settled there.
    pub(super) fn glide(&mut self) -> Poll<()> {
        let error = self.force_loop.worst_error(self.model);
        let valve = greatest(self.model.links.iter().map(|link| self.servos[link.index].valve()));
        self.glide.advance(error, valve, self.paused, self.dt);
        self.force_loop.follow(self.model, |link| self.glide.force(link), self.servos, self.dt);
        self.show_setpoints();
        ready_if(self.glide.has_settled(self.model, error))
    }

    fn show_setpoints(&mut self) {
        self.intent.share = self.model.share_of(&self.force_loop.setpoints);
        for (i, link) in self.model.links.iter().enumerate() {
            self.asked[i] = link.is_anchored().then_some(self.force_loop.expected[i]);
        }
    }
}

pub(super) fn ready_if(done: bool) -> Poll<()> {
    if done { Poll::Ready(()) } else { Poll::Pending }
}

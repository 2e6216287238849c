//! Before a test: takes up the slack of cables, and then has each actuator checked.

use std::f64::consts::FRAC_1_SQRT_2;
use std::task::Poll;

use sensing::Stage;
use sensing::filter::{LowPass, clamp, hold_peak, lag};

use super::Motion;
use super::check::{Check, smoothing_s};
use crate::model::LinkModel;

/// A cable is taut above this share of its rating.
const TAUT: f64 = 0.005;
/// A change of force by this share of the rating means that something is wrongly connected.
const STRAY_FORCE: f64 = 0.12;
/// So does a cable that pushes with this share.
const PUSHING: f64 = 0.04;

pub(crate) struct Preparation {
    /// None while the slack is taken up.
    check: Option<Check>,
    elapsed_s: f64,
    /// By link.
    first_forces: Vec<f64>,
    /// The forces without the ringing of the held blade.
    filters: Vec<LowPass>,
    smooth_forces: Vec<f64>,
    /// The recent peaks of the forces. A speed that followed each bounce of a cable would feed it.
    peak_forces: Vec<f64>,
    speeds: Vec<f64>,
}

impl Preparation {
    pub(crate) fn new(links: usize) -> Self {
        Self {
            check: None,
            elapsed_s: 0.0,
            filters: vec![LowPass::default(); links],
            smooth_forces: vec![0.0; links],
            first_forces: vec![0.0; links],
            peak_forces: vec![0.0; links],
            speeds: vec![0.0; links],
        }
    }

    pub(crate) fn begin(&mut self, motion: &Motion) {
        (self.check, self.elapsed_s) = (None, 0.0);
        self.filters
            .iter_mut()
            .zip(&motion.force_loop.forces)
            .for_each(|(filter, &force)| *filter = LowPass::at(force));
        self.first_forces.copy_from_slice(&motion.force_loop.forces);
        self.peak_forces.fill(0.0);
        self.speeds.fill(0.0);
    }

    /// Whether it has checked any wiring.
    pub(crate) fn has_checked(&self) -> bool {
        self.check.is_some()
    }

    /// `checked` says, by actuator, whose wiring needs no check. A fault goes to `Setpoints::miswired`.
    pub(crate) fn step(&mut self, motion: &mut Motion, checked: &mut [bool]) -> Poll<()> {
        motion.setpoints.stage = Stage::TakeUp;
        self.smooth(motion);
        motion.setpoints.miswired = self.stray(motion);
        if motion.paused || motion.setpoints.miswired.is_some() || !motion.force_loop.sound {
            return Poll::Pending;
        }
        let done = match &mut self.check {
            None => self.take_up(motion),
            Some(check) => {
                let (index, outcome) = (
                    motion.model.links[check.link].index,
                    check.step(motion, &self.smooth_forces, &self.first_forces),
                );
                checked[index] = outcome == Poll::Ready(true);
                motion.setpoints.miswired = (outcome == Poll::Ready(false)).then_some(index);
                checked[index]
            }
        };
        if done {
            match motion.model.links.iter().position(|link| !checked[link.index]) {
                Some(_) if self.elapsed_s < 4.0 * smoothing_s(motion.model) => {}
                Some(link) => {
                    self.first_forces.copy_from_slice(&self.smooth_forces);
                    self.check = Some(Check::new(link, motion));
                }
                None => return Poll::Ready(()),
            }
        }
        Poll::Pending
    }

    fn smooth(&mut self, motion: &Motion) {
        let omega = smoothing_s(motion.model).recip();
        for (i, filter) in self.filters.iter_mut().enumerate() {
            filter.step(motion.force_loop.forces[i], omega, FRAC_1_SQRT_2, motion.dt);
            self.smooth_forces[i] = filter.value;
        }
        self.elapsed_s += motion.dt;
    }

    /// The first actuator whose force has gone where no command sent it.
    fn stray(&self, motion: &Motion) -> Option<usize> {
        let strays = |&(i, link): &(usize, &LinkModel)| {
            let (force, rating) = (self.smooth_forces[i], link.actuator.rating);
            (force - self.first_forces[i]).abs() > STRAY_FORCE * rating
                || (link.is_cable() && force < -PUSHING * rating)
        };
        motion.model.links.iter().enumerate().find(strays).map(|(_, link)| link.index)
    }

    /// Each cable creeps in until it is taut. That slackens its neighbours, so all go on until all
    /// are taut at once, and then come to rest.
    fn take_up(&mut self, motion: &mut Motion) -> bool {
        let model = motion.model;
        let taut =
            |i: usize| (TAUT * model.links[i].actuator.rating).min(0.5 * model.base_forces[i]);
        let cables =
            || (0..model.links.len()).filter(|&i| model.links[i].is_cable() && taut(i) > 0.0);
        let forces = &motion.force_loop.forces;
        let all_taut = cables().all(|i| self.smooth_forces[i] >= taut(i));
        let mut moving = false;
        for i in cables() {
            let link = &model.links[i];
            // A cable that comes taut at this speed gains only a few per cent of its rating.
            let gentle =
                0.03 * link.actuator.rating / (link.held_stiffness * (0.1 + model.delay_s));
            let full =
                model.take_up_speed.unwrap_or(gentle.min(0.05)).min(0.2 * link.actuator.top_speed);
            hold_peak(&mut self.peak_forces[i], forces[i], motion.dt, 2.0 * model.held_period_s);
            let wanted = if all_taut {
                0.0
            } else {
                full * clamp(1.0 - self.peak_forces[i] / (4.0 * taut(i)), 0.0, 1.0)
            };
            let speed = lag(&mut self.speeds[i], wanted, motion.dt, 0.05);
            motion.servos[link.index].base += speed * motion.dt;
            moving |= speed > 0.05 * full;
        }
        all_taut && !moving
    }
}

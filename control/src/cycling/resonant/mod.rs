//! One or two modes, each driven to the amplitude that the gauges read. At least one is at its
//! natural frequency.

mod floor;
mod lock;
mod mass;
mod rotor;
mod sharing;
mod swing;

use std::f64::consts::TAU;

use profiles::plan::Rigging;
use profiles::programme::{Resonance, Timing};

use super::phasor::MeanLoadLoop;
use super::{Envelope, Fades, Wave};
use crate::model::Model;
use crate::motion::Motion;
use lock::PhaseLock;
use sensing::filter::{dot, greatest};
use swing::Swing;

pub(crate) struct Resonant {
    mean: Vec<f64>,
    swings: Vec<Swing>,
    lock: Option<PhaseLock>,
    mean_loop: MeanLoadLoop,
    /// By link. A moving mass has no length.
    lengths: Vec<Option<f64>>,
    shortened: Vec<f64>,
}

impl Resonant {
    pub(crate) fn new(driven: &[Resonance], model: &Model, rigging: &Rigging) -> Self {
        let swings: Vec<_> =
            driven.iter().map(|resonance| Swing::new(resonance, driven, model)).collect();
        Self {
            mean: model.base_forces.clone(),
            lock: PhaseLock::new(&swings),
            swings,
            lengths: rigging.link_lengths.clone(),
            shortened: vec![0.0; model.links.len()],
            mean_loop: MeanLoadLoop::new(model.links.len()),
        }
    }

    /// The stroke that a rod had lost `age_s` ago, because the swings had turned it aside.
    fn shortening(&self, link: usize, age_s: f64) -> f64 {
        let Some(mut length) = self.lengths.get(link).copied().flatten() else { return 0.0 };
        let mut aside = [0.0; 3];
        for (along, across) in self.swings.iter().map(|swing| swing.movement(link, age_s)) {
            length -= along;
            aside = std::array::from_fn(|axis| aside[axis] + across[axis]);
        }
        (length * length + dot(&aside, &aside)).sqrt() - length
    }

    fn keep_mean(&mut self, motion: &mut Motion, cycle_ended: bool, learning: bool) {
        for (i, _) in motion.model.links.iter().enumerate().filter(|(_, link)| link.is_anchored()) {
            self.mean_loop.note(i, self.mean[i] - motion.force_loop.forces[i], motion.dt);
        }
        for (link, &force) in self.swings.iter().flat_map(|swing| swing.expected.iter().enumerate())
        {
            self.mean_loop.note(link, force, motion.dt);
        }
        let period_s = self.swings[0].clock.period_s();
        if cycle_ended {
            let gain =
                if learning && motion.force_loop.sound { motion.model.cycle_gain } else { 0.0 };
            self.mean_loop.correct(motion, 0.25 * gain, period_s);
        }
        self.mean_loop.blend(motion, period_s);
    }
}

impl Wave for Resonant {
    fn mean(&self) -> &[f64] {
        &self.mean
    }

    fn fades(&self) -> Fades {
        let at_least =
            |cycles: f64, swing: &Swing| swing.shortest_fade_s.max(cycles * swing.clock.period_s());
        let in_s = greatest(self.swings.iter().map(|it| at_least(it.fade_in_cycles(), it)));
        let out_s = greatest(self.swings.iter().map(|swing| at_least(4.0, swing)));
        // A cylinder must ring its mode down. A mass only has to come to rest.
        let abort_s = greatest(self.swings.iter().map(|swing| match swing.mass() {
            Some(_) => swing.clock.period_s(),
            None => at_least(2.0, swing),
        }));
        Fades { in_s, out_s, abort_s }
    }

    fn prime(&mut self, motion: &Motion, _cycles: f64) {
        self.mean_loop.restart();
        self.swings.iter_mut().for_each(|swing| swing.prime(motion));
        self.lock.iter_mut().for_each(|lock| lock.prime(&mut self.swings));
    }

    fn step(&mut self, motion: &mut Motion, envelope: Envelope) -> Option<f64> {
        for link in &motion.model.links {
            let servo = &mut motion.servos[link.index];
            (servo.swing, servo.swing_force) = (0.0, 0.0);
        }
        if let Some(lock) = &mut self.lock {
            lock.step(&mut self.swings, motion, envelope.fade >= 1.0, envelope.learning);
        }
        let mut cycle_ended = false;
        for (index, swing) in self.swings.iter_mut().enumerate() {
            cycle_ended |= swing.observe(motion, envelope, &self.shortened) && index == 0;
            swing.drive(motion, envelope);
        }
        for (i, link) in motion.model.links.iter().enumerate() {
            motion.servos[link.index].swing -= self.shortening(i, -motion.model.delay_s);
            self.shortened[i] = self.shortening(i, -motion.dt);
        }
        self.keep_mean(motion, cycle_ended, envelope.learning);

        let first = self.swings[0].clock;
        let free = self.swings.iter().find(|swing| swing.plan.timing() == Timing::Natural);
        motion.setpoints.frequency_hz = free.map_or(first, |swing| swing.clock).omega / TAU;
        let locked = self.swings.iter().all(Swing::is_locked)
            && self.lock.as_ref().is_none_or(PhaseLock::is_in_phase);
        (envelope.fade >= 1.0 && locked).then_some(motion.dt / first.period_s())
    }

    fn is_ringing(&self) -> bool {
        self.swings.iter().any(Swing::is_ringing)
    }
}

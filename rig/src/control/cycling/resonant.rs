//! One or two modes, each driven at its natural frequency to the amplitude that the gauges read.
//!
//! **A cylinder to the floor** imposes the motion. Off resonance it also has to carry a spring or a
//! mass: the modal force over the modal motion is ωn² − ω², so each cycle shows how far to retune.
//!
//! **A moving mass** only nudges a blade that swings by itself. Its stroke stays a quarter of a cycle
//! ahead of the swing, in a phase-locked loop, and a PI loop on the stroke sets the swing's size.

use std::f64::consts::TAU;

use mechanics::layout::FlapEdge;
use profiles::programme::Resonance;

use super::phasor::{Clock, Corrected, MeanKeeper, Phasor, ZERO, lead};
use super::{Envelope, Fades, Wave};
use crate::control::filter::{dot, greatest, within};
use crate::control::model::Model;
use crate::control::motion::Motion;

/// How far from the planned frequency the natural one is looked for, as a share.
const SEARCH: f64 = 0.2;
/// How far from the planned stroke a cylinder goes to reach the target moments, as a factor.
const MOST_SCALE: f64 = 1.35;

/// A signal's phasor at full amplitude. It is fitted to what all tones leave unexplained, so that
/// one tone does not leak into another, nor a fade into the phasor.
#[derive(Clone, Copy, Default)]
struct Fit {
    phasor: Phasor,
    residue: Phasor,
}

struct Swing {
    plan: Resonance,
    planned_omega: f64,
    at_links: Vec<f64>,
    clock: Clock,
    /// The strokes as a multiple of the planned ones.
    scale: Corrected,
    /// What the fitted phasors are multiplied by in this tick.
    size: f64,
    /// By link.
    forces: Vec<Fit>,
    strokes: Vec<Fit>,
    /// By section, flap and edge.
    moments: Vec<[Fit; 2]>,
    lock: Option<MassLock>,
    /// The shortest time in which the force stays moderate while the swing starts or stops.
    shortest_fade_s: f64,
}

/// The loops of a moving mass.
#[derive(Clone, Copy)]
struct MassLock {
    /// The rate at which the free swing dies away, in 1/s.
    decay: f64,
    most_scale: f64,
    omega: f64,
    steady_scale: f64,
    /// The last cycle's swing as a share of the target.
    reached: f64,
    locked: bool,
}

pub(super) struct Resonant {
    mean: Vec<f64>,
    swings: Vec<Swing>,
    /// By section, flap and edge: the moments that the swings go about.
    middles: Vec<FlapEdge>,
    keeper: MeanKeeper,
}

impl Resonant {
    pub(super) fn new(resonances: &[Resonance], model: &Model) -> Self {
        Self {
            mean: model.base_forces.clone(),
            swings: resonances.iter().map(|resonance| Swing::new(resonance, model)).collect(),
            middles: vec![[0.0; 2]; resonances[0].moments.len()],
            keeper: MeanKeeper::new(model.links.len()),
        }
    }

    /// Takes what the swings explain off a signal, and adds the rest to each one's fit.
    fn fit(
        &mut self,
        mut signal: f64,
        age_s: f64,
        dt: f64,
        pick: impl Fn(&mut Swing) -> &mut Fit,
    ) -> f64 {
        let mut turns = [ZERO; 2];
        for (swing, turn) in self.swings.iter_mut().zip(&mut turns) {
            *turn = swing.size * swing.clock.turn(age_s);
            signal -= (pick(swing).phasor * *turn).re;
        }
        for (swing, turn) in self.swings.iter_mut().zip(turns) {
            pick(swing).residue += turn.conj() * (signal * dt);
        }
        signal
    }

    fn observe(&mut self, motion: &Motion) {
        let (measured, dt) = (motion.measured, motion.dt);
        for (i, link) in motion.model.links.iter().enumerate() {
            let (servo, age_s) = (&motion.servos[link.index], measured.ages[link.actuator.force]);
            let force = motion.force_loop.forces[i] - self.mean[i];
            let unexplained = self.fit(force, age_s, dt, |swing| &mut swing.forces[i]);
            self.keeper.note(i, if link.is_anchored() { -unexplained } else { 0.0 }, dt);
            self.fit(servo.position() - servo.base, 0.0, dt, |swing| &mut swing.strokes[i]);
        }
        let age_s = measured.ages[motion.model.links[0].actuator.force];
        let drift_s = 4.0 * self.swings[0].clock.period_s();
        for (section, moment) in measured.moments.iter().enumerate() {
            for (axis, value) in
                moment.iter().flat_map(|moment| [moment.flap, moment.edge]).enumerate()
            {
                let swung = value - self.middles[section][axis];
                let unexplained =
                    self.fit(swung, age_s, dt, |swing| &mut swing.moments[section][axis]);
                self.middles[section][axis] += unexplained * dt / drift_s;
            }
        }
    }
}

impl Wave for Resonant {
    fn mean(&self) -> &[f64] {
        &self.mean
    }

    fn fades(&self) -> Fades {
        let at_least =
            |cycles: f64, swing: &Swing| swing.shortest_fade_s.max(cycles * swing.clock.period_s());
        let longest = |cycles| greatest(self.swings.iter().map(|swing| at_least(cycles, swing)));
        let only_masses = self.swings.iter().all(|swing| swing.lock.is_some());
        let abort_s = if only_masses { self.swings[0].clock.period_s() } else { longest(2.0) };
        Fades { in_s: longest(10.0), out_s: longest(4.0), abort_s }
    }

    fn prime(&mut self, motion: &Motion, _cycles: f64) {
        self.keeper.restart();
        for (middle, moment) in self.middles.iter_mut().zip(&motion.measured.moments) {
            *middle = moment.map_or(*middle, |moment| [moment.flap, moment.edge]);
        }
        self.swings.iter_mut().for_each(Swing::prime);
    }

    fn step(&mut self, motion: &mut Motion, envelope: Envelope) -> Option<f64> {
        let learning = envelope.learning && motion.force_loop.sound;
        for (index, swing) in self.swings.iter_mut().enumerate() {
            let Some(scale) = swing.clock.advance(swing.size, motion.dt) else { continue };
            swing.end_cycle(scale);
            if learning {
                swing.correct(motion, envelope);
            }
            if index == 0 {
                let gain = if learning { 0.5 * motion.model.cycle_gain } else { 0.0 };
                self.keeper.correct(motion, gain, swing.clock.period_s());
            }
        }
        self.observe(motion);
        for link in &motion.model.links {
            motion.servos[link.index].swing = 0.0;
        }
        for swing in &mut self.swings {
            swing.drive(motion, envelope);
        }

        let first = self.swings[0].clock;
        self.keeper.blend(motion, first.period_s());
        motion.intent.frequency_hz = first.omega / TAU;
        let locked = self.swings.iter().all(|swing| swing.lock.is_none_or(|lock| lock.locked));
        (envelope.fade >= 1.0 && locked).then_some(motion.dt / first.period_s())
    }

    fn is_ringing(&self) -> bool {
        self.swings.iter().any(|swing| swing.lock.is_some_and(|lock| lock.reached > 0.03))
    }
}

impl Swing {
    fn new(plan: &Resonance, model: &Model) -> Self {
        let (mode, link) = (&model.modes[plan.mode], &model.links[plan.link]);
        let (omega, stroke) = (TAU * mode.frequency_hz, plan.strokes[plan.link].abs());
        let lock = (!link.is_anchored()).then(|| {
            let [least, most] = link.actuator.stroke_range;
            let room = (0.45 * (most - least)).min(0.85 * link.actuator.top_speed / omega);
            let most_scale = within(room / stroke, 1.0, 2.0);
            MassLock {
                decay: model.damping * omega,
                most_scale,
                omega,
                steady_scale: 1.0,
                reached: 0.0,
                locked: false,
            }
        });
        // Changing the swing takes a force of 2 · mass · ω · the rate of change.
        let impulse = 2.0 * omega * stroke / mode.at_links[plan.link].powi(2);
        Self {
            plan: plan.clone(),
            planned_omega: omega,
            at_links: mode.at_links.clone(),
            clock: Clock::new(omega),
            scale: Corrected::at(Phasor::from(1.0)),
            size: 0.0,
            forces: vec![Fit::default(); model.links.len()],
            strokes: vec![Fit::default(); model.links.len()],
            moments: vec![[Fit::default(); 2]; plan.moments.len()],
            lock,
            shortest_fade_s: lock
                .map_or(1.5 * impulse / (0.3 * link.actuator.rating), |lock| 1.5 / lock.decay),
        }
    }

    fn prime(&mut self) {
        (self.clock, self.size) = (Clock::new(self.clock.omega), 0.0);
        for (fit, &stroke) in self.strokes.iter_mut().zip(&self.plan.strokes) {
            *fit = Fit { phasor: stroke.into(), residue: ZERO };
        }
        self.forces.fill(Fit::default());
        for (fits, planned) in self.moments.iter_mut().zip(&self.plan.moments) {
            let size = if self.lock.is_some() { 0.0 } else { 1.0 };
            *fits = planned.map(|moment| Fit { phasor: (size * moment).into(), residue: ZERO });
        }
        if let Some(lock) = &mut self.lock {
            (lock.reached, lock.locked, self.scale) = (0.0, false, Corrected::default());
        }
    }

    fn end_cycle(&mut self, scale: f64) {
        let moments = self.moments.iter_mut().flatten();
        for fit in self.forces.iter_mut().chain(&mut self.strokes).chain(moments) {
            fit.phasor += scale * std::mem::take(&mut fit.residue);
        }
    }

    /// The phasor of the least loaded section that has a target and a reading, as a share of it.
    fn least_section(&self, motion: &Motion) -> Option<Phasor> {
        let share = |section: usize| {
            motion.measured.moments[section]?;
            let ([flap, edge], fits) = (self.plan.moments[section], self.moments[section]);
            let along = (fits[0].phasor * flap + fits[1].phasor * edge) / flap.hypot(edge);
            Some(along / self.plan.targets[section]?)
        };
        (0..self.moments.len())
            .filter_map(share)
            .min_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()))
    }

    fn correct(&mut self, motion: &Motion, envelope: Envelope) {
        let Some(reached) = self.least_section(motion) else { return };
        let omega = match &mut self.lock {
            Some(lock) => {
                let (scale, omega) = lock.correct(reached, envelope, self.clock.period_s());
                self.scale.goal = scale.into();
                lock.omega = within(
                    lock.omega,
                    (1.0 - SEARCH) * self.planned_omega,
                    (1.0 + SEARCH) * self.planned_omega,
                );
                omega
            }
            None if envelope.fade < 0.15 => return,
            None => {
                let gain = motion.model.cycle_gain;
                let scale = within(reached.norm().recip(), 1.0 / MOST_SCALE, MOST_SCALE);
                self.scale.goal += gain * (scale - self.scale.goal);
                (self.clock.omega.powi(2) + gain * self.detuning()).max(0.0).sqrt()
            }
        };
        self.clock.omega =
            within(omega, (1.0 - SEARCH) * self.planned_omega, (1.0 + SEARCH) * self.planned_omega);
    }

    /// ωn² − ω², from the modal force over the modal motion.
    fn detuning(&self) -> f64 {
        let modal = |fits: &[Fit]| {
            fits.iter().zip(&self.at_links).map(|(fit, at)| fit.phasor * at).sum::<Phasor>()
        };
        let moved = modal(&self.strokes) / dot(&self.at_links, &self.at_links);
        (modal(&self.forces) * moved.conj()).re / moved.norm_sqr().max(f64::MIN_POSITIVE)
    }

    fn drive(&mut self, motion: &mut Motion, envelope: Envelope) {
        let scale = self.scale.blend(self.clock.period_s(), motion.dt).re;
        let stroke_size = match self.lock {
            Some(_) if envelope.learning => scale,
            Some(_) => scale * envelope.fade,
            None => scale * envelope.amplitude(),
        };
        self.size = if self.lock.is_some() { 1.0 } else { stroke_size };
        let turn = self.clock.turn(0.0);
        for (i, link) in motion.model.links.iter().enumerate() {
            // The planner's sign of a moving mass's stroke says nothing of its phase.
            let planned =
                if link.is_anchored() { self.plan.strokes[i] } else { self.plan.strokes[i].abs() };
            let wave = lead(motion.model, i, self.clock.omega) * turn;
            motion.servos[link.index].swing += stroke_size * planned * wave.re;
        }
    }
}

impl MassLock {
    /// Returns the stroke and the frequency for the next cycle.
    fn correct(&mut self, reached: Phasor, envelope: Envelope, period_s: f64) -> (f64, f64) {
        // At resonance the swing lags the stroke by a quarter of a cycle.
        let ahead = (reached * Phasor::i()).arg();
        let (wanted, swung) = (envelope.amplitude(), reached.norm());
        let phase_error = within(ahead, -1.0, 1.0) * (swung / 0.02).min(1.0);
        self.omega += 0.1 * phase_error / period_s;

        // In one cycle a whole planned stroke adds decay · period of the target swing.
        let push = 0.3 * (wanted - swung) / (self.decay * period_s);
        let scale = self.steady_scale * wanted + push;
        if envelope.fade >= 1.0 && scale.abs() < self.most_scale {
            self.steady_scale += 0.08 * push;
        }
        self.locked = envelope.fade >= 1.0 && (self.locked || (swung / wanted - 1.0).abs() < 0.02);
        self.reached = swung;
        (
            within(scale, -self.most_scale, self.most_scale),
            self.omega + 0.45 * phase_error / period_s,
        )
    }
}

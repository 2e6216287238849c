//! One mode at resonance: what the gauges read of it, and the strokes that drive it.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use mechanics::layout::{FlapEdge, Lab};
use profiles::programme::{Resonance, Timing};

use super::floor::FloorDrive;
use super::mass::{MassDrive, STILL};
use super::sharing::Helper;
use crate::actuator::Spin;
use crate::cycling::Envelope;
use crate::cycling::phasor::{Clock, Corrected, Phasor, ZERO, lead};
use crate::model::Model;
use crate::motion::Motion;
use sensing::filter::{clamp, dot};

/// How far from the planned frequency the natural one is looked for, as a share.
const SEARCH: f64 = 0.2;
/// How far from the planned stroke a cylinder goes to reach the target moments, as a factor.
const MAX_SCALE: f64 = 1.35;
/// How far any section may go above its planned moment, so that another reaches its target.
const MAX_ABOVE_PLAN: f64 = 1.05;
/// A fade-in lasts this many cycles, and this many beats between the held blade and the free one. A
/// shorter one would set those off.
const FADE_CYCLES: f64 = 10.0;
const FADE_BEATS: f64 = 1.5;
/// The most that a cylinder's full stroke grows in a cycle, as a share of the planned one.
const MAX_GROWTH: f64 = 0.01;
/// A stroke that can only be corrected slowly starts up to this share below the planned one.
const FROM_BELOW: f64 = 0.1;
/// The lags with which a correction is blended in, as a fraction of a cycle. A quicker change would
/// set higher modes ringing.
const BLEND: f64 = 0.3;
/// Below about this amplitude, what a cycle shows is mostly noise and drift.
const FAINT: f64 = 0.07;
/// Cycles count once the swing is this near its target, or has had this many cycles to get there.
const NEAR: f64 = 0.007;
const PATIENCE: u32 = 20;
/// How far a fade must have come before it tells of the frequency, and of the amplitude.
const TELLING: [f64; 2] = [0.15, 0.45];

/// This mode's part of the moment at a section that has a target, as a share of that target.
struct Watch {
    section: usize,
    weights: FlapEdge,
    planned: f64,
    /// What the moment swings about.
    middle: f64,
    /// At full amplitude. Each cycle corrects it by what it left unexplained, so a fade leaks nothing in.
    phasor: Phasor,
    unexplained: Phasor,
}

enum Exciter {
    Floor(Box<FloorDrive>, Vec<Helper>),
    Mass(MassDrive),
}

pub(crate) struct Swing {
    pub(crate) clock: Clock,
    /// The shortest time in which the force stays moderate while the swing starts or stops.
    pub(crate) shortest_fade_s: f64,
    /// By link: the force that this swing should put on a cylinder to the floor in this tick.
    pub(crate) expected: Vec<f64>,
    pub(crate) plan: Resonance,
    /// In rad/s.
    planned_omega: f64,
    /// Whether its gauges could be read at the end of the last cycle.
    is_read: bool,
    exciter: Exciter,
    watches: Vec<Watch>,
    /// The strokes as a multiple of the planned ones.
    scale: Corrected,
    /// What the watches' phasors are multiplied by in this tick.
    size: f64,
    /// The cycles at full size that it may still take to reach its target.
    patience: u32,
}

impl Swing {
    pub(crate) fn new(plan: &Resonance, driven: &[Resonance], model: &Model) -> Self {
        let (omega, link) = (TAU * plan.frequency_hz(&model.modes), &model.links[plan.link]);
        let (exciter, shortest_fade_s) = if link.is_anchored() {
            let floor = FloorDrive::new(plan, driven, model);
            let fade_s = floor.force_for(0.0, 1.5, omega).norm() / (0.3 * link.actuator.rating);
            let helpers = plan.helpers.iter().copied().map(Helper::new).collect();
            (Exciter::Floor(Box::new(floor), helpers), fade_s)
        } else {
            let mass = MassDrive::new(plan, model);
            let fade_s = 1.5 / mass.decay;
            (Exciter::Mass(mass), fade_s)
        };
        let first_scale = match &exciter {
            Exciter::Floor(floor, _) => 1.0 - FROM_BELOW * (1.0 - floor.caution),
            Exciter::Mass(_) => 1.0,
        };
        let other = driven.iter().find(|other| other.mode != plan.mode);
        let watch = |section: usize| {
            let (own, target) = (plan.moments[section], plan.targets[section]?);
            // Look square to the other mode's moment, so that it drops out.
            let across =
                other.map_or(own, |other| [-other.moments[section][1], other.moments[section][0]]);
            let planned = own[0].hypot(own[1]) / target;
            let weights = across.map(|weight| weight * planned / dot(&across, &own));
            Some(Watch { section, weights, planned, middle: 0.0, phasor: ZERO, unexplained: ZERO })
        };
        Self {
            clock: Clock::new(omega),
            shortest_fade_s,
            expected: vec![0.0; model.links.len()],
            planned_omega: omega,
            is_read: true,
            plan: plan.clone(),
            exciter,
            watches: (0..plan.moments.len()).filter_map(watch).collect(),
            scale: Corrected::at(Phasor::from(first_scale)),
            size: 0.0,
            patience: PATIENCE,
        }
    }

    pub(crate) fn mass(&self) -> Option<&MassDrive> {
        match &self.exciter {
            Exciter::Mass(mass) => Some(mass),
            Exciter::Floor(..) => None,
        }
    }

    pub(crate) fn fade_in_cycles(&self) -> f64 {
        match &self.exciter {
            Exciter::Floor(floor, _) => FADE_CYCLES.max(FADE_BEATS * floor.beat_cycles()),
            Exciter::Mass(_) => FADE_CYCLES,
        }
    }

    /// Whether the swing has come up to its target, or has had its time for that.
    pub(crate) fn is_locked(&self) -> bool {
        self.mass().map_or(self.patience == 0, |mass| mass.locked)
    }

    /// How far this mode has moved a link's saddle `age_s` ago: along the link, and across it.
    pub(crate) fn movement(&self, link: usize, age_s: f64) -> (f64, Lab) {
        let turn = self.clock.turn(age_s);
        let amount = match &self.exciter {
            Exciter::Floor(..) => self.size * turn.re,
            // The blade is a quarter of a cycle behind its moving mass.
            Exciter::Mass(mass) => mass.reached * turn.im,
        };
        let across = self.plan.sideways.get(link).copied().unwrap_or_default();
        (amount * self.plan.strokes[link], across.map(|part| amount * part))
    }

    /// The angle of the swing at `section`, where it goes as the cosine of that. None while it is faint.
    pub(crate) fn angle_at(&self, section: usize, motion: &Motion) -> Option<f64> {
        let watch = self.watches.iter().find(|watch| watch.section == section)?;
        let is_telling =
            self.size * watch.phasor.norm() > FAINT && motion.measured.moments[section].is_some();
        is_telling.then(|| self.clock.angle() + watch.phasor.arg())
    }

    /// That angle as it should be when the clock starts.
    pub(crate) fn first_angle(&self) -> f64 {
        if self.mass().is_some() { -FRAC_PI_2 } else { 0.0 }
    }

    /// Whether a moving mass is still braking, or has yet to come to rest in the middle of its stroke.
    pub(crate) fn is_ringing(&self) -> bool {
        self.mass().is_some_and(|mass| mass.reached > STILL || self.scale.now.re.abs() > 0.002)
    }

    /// Gets ready to start from rest. The frequency and the stroke that were learned are kept.
    pub(crate) fn prime(&mut self, motion: &Motion) {
        if self.clock.omega == self.planned_omega && self.plan.timing() == Timing::Natural {
            self.clock.omega /= motion.force_loop.softness.sqrt();
        }
        (self.clock, self.size) = (Clock::new(self.clock.omega), 0.0);
        self.patience = PATIENCE;
        let share = if self.mass().is_some() { 0.0 } else { self.scale.goal.re.recip() };
        for watch in &mut self.watches {
            let moment = motion.measured.moments[watch.section];
            watch.middle = moment.map_or(watch.middle, |moment| moment.along(watch.weights));
            (watch.phasor, watch.unexplained) = ((share * watch.planned).into(), ZERO);
        }
        match &mut self.exciter {
            Exciter::Floor(floor, _) => floor.restart(),
            Exciter::Mass(mass) => {
                mass.restart();
                self.scale = Corrected::default();
            }
        }
    }

    /// Moves on by one tick. Returns true at the end of a cycle. `shortened` is by link: the stroke
    /// that the turning of its rod has cost.
    pub(crate) fn observe(
        &mut self,
        motion: &Motion,
        envelope: Envelope,
        shortened: &[f64],
    ) -> bool {
        let ended = self.clock.advance(self.size, FAINT, motion.dt);
        let age_s = motion.measured.ages[motion.model.links[self.plan.link].actuator.force];
        let (turn, drift_s) = (self.size * self.clock.turn(age_s), 4.0 * self.clock.period_s());
        for watch in &mut self.watches {
            if let Some(moment) = motion.measured.moments[watch.section] {
                let unexplained =
                    moment.along(watch.weights) - watch.middle - (watch.phasor * turn).re;
                watch.unexplained += turn.conj() * (unexplained * motion.dt);
                watch.middle += unexplained * motion.dt / drift_s;
            }
            watch.phasor +=
                ended.map_or(ZERO, |scale| scale * std::mem::take(&mut watch.unexplained));
        }
        match &mut self.exciter {
            Exciter::Floor(floor, helpers) => {
                floor.observe(motion, self.clock.omega, shortened);
                let teaches =
                    envelope.learning && motion.force_loop.sound && envelope.fade > TELLING[0];
                for helper in helpers {
                    helper.observe(motion, self.plan.link, turn);
                    if let Some(scale) = ended {
                        helper.correct(motion, self.clock.omega, if teaches { scale } else { 0.0 });
                    }
                }
            }
            Exciter::Mass(mass) => mass.observe(&motion.force_loop.forces, turn, ended, motion.dt),
        }
        if ended.is_some() && envelope.learning && motion.force_loop.sound {
            self.correct(motion, envelope);
        }
        ended.is_some()
    }

    /// The swing as a share of its target: that of the least loaded section, unless another is
    /// then too far above the plan. So a gauge that fails low cannot drive the load up.
    fn reached(&self, motion: &Motion) -> Option<Phasor> {
        let read =
            || self.watches.iter().filter(|watch| motion.measured.moments[watch.section].is_some());
        let by_size = |a: &Phasor, b: &Phasor| a.norm_sqr().total_cmp(&b.norm_sqr());
        let least = read().map(|watch| watch.phasor).min_by(by_size);
        let most =
            read().map(|watch| watch.phasor / (MAX_ABOVE_PLAN * watch.planned)).max_by(by_size);
        least.into_iter().chain(most).max_by(by_size)
    }

    fn correct(&mut self, motion: &Motion, envelope: Envelope) {
        let reached = self.reached(motion);
        self.is_read = reached.is_some();
        let Some(reached) = reached else {
            if let Exciter::Mass(mass) = &mut self.exciter {
                self.scale.goal = ZERO;
                mass.coast(self.clock.period_s());
            }
            return;
        };
        let planned = self.planned_omega;
        let searched = |omega| clamp(omega, (1.0 - SEARCH) * planned, (1.0 + SEARCH) * planned);
        match &mut self.exciter {
            Exciter::Mass(mass) => {
                let is_running_up = |(link, _): (usize, f64)| {
                    motion.servos[motion.model.links[link].index].is_running_up()
                };
                if self.plan.exciters().any(is_running_up) {
                    mass.reached = reached.norm();
                    return;
                }
                let (scale, omega) =
                    mass.correct(reached, envelope, motion.paused, self.clock.period_s());
                (self.scale.goal, self.clock.omega) = (scale.into(), searched(omega));
                mass.omega = searched(mass.omega);
            }
            Exciter::Floor(floor, _) => {
                let gain = motion.model.cycle_gain;
                let is_free = self.plan.timing() == Timing::Natural && envelope.fade > TELLING[0];
                if let Some(natural) = floor.natural_omega().filter(|_| is_free) {
                    self.clock.omega += gain * (searched(natural) - self.clock.omega);
                }
                if envelope.fade >= 1.0 {
                    let is_near = (reached.norm() * self.scale.now.re - 1.0).abs() < NEAR;
                    self.patience = if is_near { 0 } else { self.patience.saturating_sub(1) };
                }
                if envelope.fade > TELLING[1] {
                    let scale = clamp(reached.norm().recip(), 1.0 / MAX_SCALE, MAX_SCALE);
                    let step = gain * floor.caution * (scale - self.scale.goal.re);
                    self.scale.goal +=
                        if envelope.fade < 1.0 { step } else { step.min(MAX_GROWTH) };
                }
            }
        }
    }

    /// Adds this mode's strokes to the servos.
    pub(crate) fn drive(&mut self, motion: &mut Motion, envelope: Envelope) {
        let (model, link, omega, dt) = (motion.model, self.plan.link, self.clock.omega, motion.dt);
        let scale = self.scale.blend(BLEND * self.clock.period_s(), dt).re;
        let (blend_s, turn) = (BLEND * self.clock.period_s(), self.clock.turn(0.0));
        let ahead = |phasor: Phasor, link: usize| (phasor * lead(model, link, omega) * turn).re;
        match &mut self.exciter {
            Exciter::Mass(mass) => {
                self.size = 1.0;
                let left = if envelope.learning { 1.0 } else { envelope.fade };
                // The sign of the planned stroke says nothing of a moving mass's phase.
                let sign = self.plan.strokes[link].signum();
                let may_push = self.is_read && !motion.paused && motion.force_loop.sound;
                let lag = mass
                    .rotor
                    .as_mut()
                    .and_then(|it| it.lag(scale, mass.reached, envelope, may_push, dt));
                for (i, force, _) in &mut mass.forces {
                    let (servo, stroke) =
                        (&mut motion.servos[model.links[*i].index], sign * self.plan.strokes[*i]);
                    servo.swing_force += ahead(force.blend(blend_s, dt), *i);
                    servo.swing += ahead((scale * left * stroke).into(), *i);
                    let angle = self.clock.angle() + if stroke < 0.0 { PI } else { 0.0 };
                    servo.spin =
                        lag.map(|[lag, rate]| Spin { angle: angle - lag, omega: omega - rate });
                }
                // A cylinder of the other axis follows the blade, a quarter of a cycle behind the mass.
                mass.swung.goal = -Phasor::i() * mass.reached;
                let swung = mass.swung.blend(blend_s, dt) * left;
                for (i, own) in model.links.iter().enumerate().filter(|(_, own)| own.is_anchored())
                {
                    motion.servos[own.index].swing += ahead(swung * self.plan.strokes[i], i);
                }
            }
            Exciter::Floor(floor, helpers) => {
                let before = std::mem::replace(&mut self.size, scale * envelope.amplitude());
                let drive = floor.force_for(self.size, (self.size - before) / dt, omega);
                for (i, own) in model.links.iter().enumerate() {
                    let mut stroke = self.size * self.plan.strokes[i] + drive * floor.residual[i];
                    let held = self.plan.detuned.as_ref().map_or(0.0, |it| it.forces[i]);
                    let mut force = Phasor::from(held * self.size / motion.force_loop.softness);
                    if i == link {
                        force += drive;
                    } else if let Some(helper) = helpers.iter_mut().find(|it| it.link == i) {
                        force += helper.share * drive;
                        stroke += self.size * helper.stroke.blend(blend_s, dt);
                    }
                    self.expected[i] = (force * turn).re;
                    motion.servos[own.index].swing_force += ahead(force, i);
                    motion.servos[own.index].swing += ahead(stroke, i);
                }
            }
        }
    }
}

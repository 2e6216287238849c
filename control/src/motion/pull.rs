//! A pull: up through the levels, the hold, down again, and the residual.
//!
//! A test to failure goes on from its hold in steps, which are levels like the others.

use std::task::Poll;

use mechanics::layout::{FlapEdge, Moment};
use profiles::plan::Rigging;
use profiles::programme::{Pull, Purpose};
use sensing::{Failure, Stage};

use super::{Motion, Unloading, ready_if};
use sensing::filter::{clamp, lag};

/// A static test stops this far up its path, measures, and only then aims for its target. The blade
/// as built has other levers than the plan's, and the hold must be reached from below.
const FIRST_AIM: f64 = 0.985;
/// The furthest up its path that a static test goes to reach its target.
const LAST_AIM: f64 = 1.04;
/// A hold that has not been achieved in this many times its length, and a minute, is given up.
const PATIENCE: f64 = 3.0;
/// A hold is trimmed with this fraction of the force loop's gain, once it is off by this fraction of
/// its margin. Each trim of a piston that sticks sets the blade ringing.
const TRIM_GAIN: f64 = 0.3;
const DEAD_BAND: f64 = 0.25;
/// A hold that ripple has broken is tried again this much higher, and at most that much in all, as
/// shares of the target. A dip that comes sooner after the last is a part of it.
const RAISE: f64 = 0.002;
const MAX_RAISE: f64 = 0.012;
const SAME_DIP_S: f64 = 0.5;
/// The record does not count a hold across a longer gap in its samples.
const LONGEST_GAP_S: f64 = 0.1;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Rising,
    Dwelling,
    Aiming,
    Holding,
    Unloading,
    Residual,
}

/// A section that has a target.
struct Goal {
    section: usize,
    target: FlapEdge,
    /// The share of its target that it gains for each share of the path.
    slope: f64,
}

pub(crate) struct PullRun {
    pull: Pull,
    goals: Vec<Goal>,
    margin: f64,
    /// What broken holds have added to the margin, and the time of the last in this phase.
    raised: f64,
    raised_s: f64,
    phase: Phase,
    level: usize,
    /// The time in this phase.
    clock_s: f64,
    /// The share of the path that is held.
    share: f64,
    /// How much further up the path the least loaded section would have its margin, smoothed.
    shortfall: f64,
    unloading: Unloading,
    /// Whether the record has found a whole hold.
    pub(crate) was_held: bool,
}

impl PullRun {
    pub(crate) fn new(pull: &Pull, rigging: &Rigging, guard_bands: &[f64]) -> Self {
        let (targets, margin) = match &pull.purpose {
            Purpose::Static { targets, margin } => (&targets[..], *margin),
            Purpose::Stiffness | Purpose::Calibration => (&[][..], 0.0),
        };
        let (tare, top) = (&rigging.path[0], &rigging.path[rigging.path.len() - 1]);
        let goal = |(section, target): (usize, &Option<FlapEdge>)| {
            let guard = 1.0 + guard_bands.get(section).unwrap_or(&0.0);
            let target = (*target)?.map(|part| guard * part);
            let slope =
                top.moments[section].share_of(target) - tare.moments[section].share_of(target);
            Some(Goal { section, target, slope: slope.max(0.1) })
        };
        Self {
            pull: pull.clone(),
            goals: targets.iter().enumerate().filter_map(goal).collect(),
            margin,
            raised: 0.0,
            raised_s: 0.0,
            phase: Phase::Rising,
            level: 0,
            clock_s: 0.0,
            share: 0.0,
            shortfall: 0.0,
            unloading: Unloading::new(rigging.actuators.len(), pull.ramp_s),
            was_held: false,
        }
    }

    /// Starts at the first level above the present load. An interrupted hold starts again, but
    /// a blade that has had its hold is not loaded twice.
    pub(crate) fn begin(&mut self, motion: &mut Motion) {
        if self.was_held {
            self.level = self.pull.levels.len() - 1;
            return self.unload(motion);
        }
        let share = motion.model.share_of(&motion.force_loop.setpoints);
        let below = self.pull.levels.iter().take_while(|&&level| level < share - 0.01).count();
        self.rise_to(below.min(self.pull.levels.len() - 1), motion);
    }

    pub(crate) fn step(&mut self, motion: &mut Motion) -> Poll<()> {
        self.clock_s = if motion.paused { 0.0 } else { self.clock_s + motion.dt };
        let shortfall = self.measure_shortfall(&motion.measured.moments).unwrap_or(0.0);
        lag(&mut self.shortfall, shortfall, motion.dt, motion.model.filter_s);
        motion.setpoints.step = self.level;
        if self.level >= self.pull.levels.len()
            && matches!(self.phase, Phase::Rising | Phase::Dwelling)
        {
            motion.setpoints.failure = Failure::Sought;
        }
        match self.phase {
            Phase::Rising | Phase::Aiming => self.rise(motion),
            Phase::Dwelling => self.dwell(motion),
            Phase::Holding => self.hold(motion),
            Phase::Unloading => {
                if self.unloading.by_force(motion).is_ready() {
                    self.enter(Phase::Residual);
                }
            }
            Phase::Residual => {
                motion.setpoints.stage = Stage::Residual;
                return ready_if(self.clock_s >= self.pull.dwell_s);
            }
        }
        Poll::Pending
    }

    fn enter(&mut self, phase: Phase) {
        (self.phase, self.clock_s) = (phase, 0.0);
    }

    fn is_at_top(&self) -> bool {
        self.level + 1 == self.pull.levels.len()
    }

    fn rise_to(&mut self, level: usize, motion: &mut Motion) {
        let Some(share) = self.pull.stops().nth(level) else { return self.unload(motion) };
        self.level = level;
        let short = if self.is_at_top() && !self.goals.is_empty() { FIRST_AIM } else { 1.0 };
        self.ramp_to(short * share, Phase::Rising, motion);
    }

    fn ramp_to(&mut self, share: f64, phase: Phase, motion: &mut Motion) {
        let base = &motion.model.base_forces;
        motion.ramp_to(|link| share * base[link], self.pull.ramp_s);
        self.share = share;
        self.enter(phase);
    }

    fn rise(&mut self, motion: &mut Motion) {
        motion.setpoints.stage = Stage::Ramp;
        let settled = motion.follow_ramp().is_ready() && !motion.paused;
        match self.phase {
            Phase::Aiming if motion.force_ramp.has_arrived() => self.enter(Phase::Holding),
            Phase::Rising if settled && self.is_at_top() => {
                self.ramp_to((self.share + self.shortfall).min(LAST_AIM), Phase::Aiming, motion);
            }
            Phase::Rising if settled => self.enter(Phase::Dwelling),
            _ => {}
        }
    }

    fn dwell(&mut self, motion: &mut Motion) {
        motion.setpoints.stage = Stage::Level;
        let _ = motion.follow_ramp();
        if self.clock_s > self.pull.dwell_s {
            self.rise_to(self.level + 1, motion);
        }
    }

    /// The clock starts once every section has half of its margin, so that the error of measurement
    /// cannot start it early. It starts again if any falls below its target.
    fn hold(&mut self, motion: &mut Motion) {
        if !motion.paused {
            let band = DEAD_BAND * self.margin;
            let shortfall = self.shortfall - clamp(self.shortfall, -band, band);
            let trim = TRIM_GAIN * motion.model.force_gain * shortfall * motion.dt;
            self.share = clamp(self.share + trim, 0.0, LAST_AIM);
        }
        let (share, base) = (self.share, &motion.model.base_forces);
        motion.follow(|link| share * base[link]);

        let needed =
            if motion.setpoints.stage == Stage::Hold { 1.0 } else { 1.0 + 0.5 * self.margin };
        let meets = |goal: &Goal| {
            motion.measured.moments[goal.section]
                .is_some_and(|moment| moment.share_of(goal.target) >= needed)
        };
        let holds = !motion.paused && motion.dt < LONGEST_GAP_S && self.goals.iter().all(meets);
        let is_broken = motion.setpoints.stage == Stage::Hold && !self.goals.iter().all(meets);
        if is_broken && (self.clock_s - self.raised_s).abs() > SAME_DIP_S {
            (self.raised, self.raised_s) = ((self.raised + RAISE).min(MAX_RAISE), self.clock_s);
        }
        let setpoints = &mut *motion.setpoints;
        setpoints.held_s = if holds && setpoints.stage == Stage::Hold {
            setpoints.held_s + motion.dt
        } else {
            0.0
        };
        setpoints.stage = if holds { Stage::Hold } else { Stage::Ramp };
        // The record judges the hold from its first sample to its last, so give it two to spare.
        let held = setpoints.held_s >= self.pull.hold_s + 2.0 * motion.model.period_s;
        if held {
            self.rise_to(self.level + 1, motion);
        } else if self.clock_s > 60.0 + PATIENCE * self.pull.hold_s {
            self.unload(motion);
        }
    }

    fn unload(&mut self, motion: &mut Motion) {
        self.unloading.begin(motion);
        self.enter(Phase::Unloading);
    }

    fn measure_shortfall(&self, moments: &[Option<Moment>]) -> Option<f64> {
        let mut worst = None;
        for goal in &self.goals {
            let short = (1.0 + self.margin + self.raised
                - moments[goal.section]?.share_of(goal.target))
                / goal.slope;
            worst = Some(short.max(worst.unwrap_or(short)));
        }
        worst
    }
}

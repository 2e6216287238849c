//! Chooses the motion that the supervisor's state calls for, and steps it.

use std::task::Poll;

use safety::{Motion as Allowed, State, Supervisor};
use sensing::Stage;

use super::event::{TickEvent, TickEvents};
use super::motion::Motion;
use super::setup::Motions;
use sensing::filter::dot;

#[derive(Clone, Copy, PartialEq)]
enum Doing {
    Nothing,
    Preparing,
    Testing,
    /// The test has come to rest, and the supervisor is to hear of it.
    Ended,
    /// Ending the cycles, before unloading.
    Calming,
    Unloading,
}

/// What a tick's motion came to.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum MotionOutcome {
    #[default]
    UnderWay,
    /// The small moves before a test have been made.
    Checked,
    TestEnded,
    /// A fatigue test has unloaded for an inspection, and has more to do.
    InspectionDue,
    Unloaded,
    UnloadingFailed,
}

pub(crate) struct MotionSelector {
    doing: Doing,
    unloading_s: f64,
    /// The test that is moving the rig, or that it is being unloaded from.
    pub(crate) counts_towards: Option<usize>,
    /// By actuator: the stroke at which it is just free of load.
    pub(crate) rest: Vec<Option<f64>>,
    /// By actuator: whether its wiring has been checked.
    pub(crate) checked: Vec<bool>,
}

impl MotionSelector {
    pub(crate) fn new(actuators: usize) -> Self {
        Self {
            doing: Doing::Nothing,
            unloading_s: 0.0,
            counts_towards: None,
            rest: vec![None; actuators],
            checked: vec![false; actuators],
        }
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.doing == Doing::Ended
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.doing == Doing::Nothing
    }

    pub(crate) fn step(
        &mut self,
        supervisor: &Supervisor,
        loaded: bool,
        motions: &mut Motions,
        motion: &mut Motion,
        events: &mut TickEvents,
    ) -> MotionOutcome {
        motion.paused = supervisor.motion() == Allowed::Keep;
        let is_ready = supervisor.state() == State::Ready;
        match supervisor.motion() {
            Allowed::None | Allowed::Manual => self.rest(motions, motion),
            Allowed::Keep if is_ready => self.rest(motions, motion),
            Allowed::Test | Allowed::Keep if self.has_ended() => {
                (self.counts_towards, motion.setpoints.stage) = (None, Stage::Idle);
                MotionOutcome::UnderWay
            }
            Allowed::Test | Allowed::Keep => self.test(loaded, motions, motion, events),
            Allowed::Unload => self.unload(motions, motion),
        }
    }

    fn rest(&mut self, motions: &mut Motions, motion: &mut Motion) -> MotionOutcome {
        if let Some(fatigue) = motions.run.fatigue() {
            fatigue.silence();
        }
        self.counts_towards = None;
        (self.doing, motion.setpoints.stage, motion.setpoints.miswired) =
            (Doing::Nothing, Stage::Idle, None);
        MotionOutcome::UnderWay
    }

    fn test(
        &mut self,
        loaded: bool,
        motions: &mut Motions,
        motion: &mut Motion,
        events: &mut TickEvents,
    ) -> MotionOutcome {
        if !matches!(self.doing, Doing::Preparing | Doing::Testing) {
            events.push(TickEvent::TestStarted(motion.setpoints.test));
            (self.counts_towards, motion.setpoints.step) = (Some(motion.setpoints.test), 0);
            motion.force_loop.reset_bumpless(motion.model);
            motions.preparation.begin(motion);
            self.doing = Doing::Preparing;
            if loaded && !(motion.force_loop.sound && is_nearly_free(motion)) {
                // A rig that carries load has been moved before, and a nudge would add to it.
                motion.model.links.iter().for_each(|link| self.checked[link.index] = true);
            } else {
                self.find_rest(motion);
            }
        }
        if self.doing == Doing::Preparing {
            if motions.preparation.step(motion, &mut self.checked).is_ready() {
                self.start_run(motions, motion, events);
                if motions.preparation.has_checked() {
                    return MotionOutcome::Checked;
                }
            }
            return MotionOutcome::UnderWay;
        }
        let done = motions.run.step(motion);
        if motion.paused
            && motion.setpoints.amplitude == 0.0
            && !matches!(motion.setpoints.stage, Stage::Unload | Stage::Residual)
        {
            motion.setpoints.stage = Stage::Paused;
        }
        if done.is_pending() {
            return MotionOutcome::UnderWay;
        }
        self.doing = Doing::Ended;
        let has_more = motions.run.fatigue().is_some_and(|fatigue| !fatigue.is_over());
        if has_more { MotionOutcome::InspectionDue } else { MotionOutcome::TestEnded }
    }

    fn start_run(&mut self, motions: &mut Motions, motion: &mut Motion, events: &mut TickEvents) {
        motion.force_loop.reset_bumpless(motion.model);
        if is_nearly_free(motion) {
            self.find_rest(motion);
            events.push(TickEvent::Rested);
        }
        if motions.preparation.has_checked() {
            events.push(TickEvent::WiringChecked);
        }
        motions.run.begin(motion);
        self.doing = Doing::Testing;
    }

    fn find_rest(&mut self, motion: &Motion) {
        let (force_loop, count) = (&motion.force_loop, motion.model.links.len());
        for (i, link) in motion.model.links.iter().enumerate() {
            let loaded = dot(&force_loop.compliance[i * count..], &force_loop.setpoints);
            self.rest[link.index] = Some(motion.servos[link.index].position() - loaded);
        }
    }

    fn unload(&mut self, motions: &mut Motions, motion: &mut Motion) -> MotionOutcome {
        motion.setpoints.miswired = None;
        if !matches!(self.doing, Doing::Calming | Doing::Unloading) {
            self.counts_towards = self.counts_towards.filter(|_| !self.has_ended());
            (self.doing, self.unloading_s) = (Doing::Calming, 0.0);
        }
        self.unloading_s += motion.dt;
        if self.doing == Doing::Calming {
            if motions.run.fatigue().is_some_and(|fatigue| fatigue.calm(motion).is_pending()) {
                return MotionOutcome::UnderWay;
            }
            motions.unloading.begin(motion);
            self.doing = Doing::Unloading;
        }
        let done = if motion.force_loop.sound && !motions.unloading.is_by_stroke() {
            motions.unloading.by_force(motion)
        } else {
            motions.unloading.by_stroke(motion, &self.rest)
        };
        match done {
            _ if self.unloading_s > motions.unloading_limit_s => MotionOutcome::UnloadingFailed,
            Poll::Ready(()) => MotionOutcome::Unloaded,
            Poll::Pending => MotionOutcome::UnderWay,
        }
    }
}

fn is_nearly_free(motion: &Motion) -> bool {
    /// The small moves before a test leave less than this share of a rating.
    const NEARLY_FREE: f64 = 0.08;
    let mut links = motion.model.links.iter().zip(&motion.force_loop.forces);
    links.all(|(link, force)| force.abs() < NEARLY_FREE * link.actuator.rating)
}

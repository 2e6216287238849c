//! Chooses the motion that the supervisor's state calls for, and steps it.

use std::task::Poll;

use records::Stage;
use safety::State;

use super::filter::dot;
use super::motion::Motion;
use super::notice::{Notice, Notices};
use super::setup::Motions;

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
pub(super) enum Progress {
    #[default]
    UnderWay,
    TestEnded,
    /// A fatigue test has unloaded for an inspection, and has more to do.
    InspectionDue,
    Unloaded,
    UnloadingFailed,
}

pub(super) struct Mover {
    doing: Doing,
    unloading_s: f64,
    /// The test that is moving the rig, or that it is being unloaded from.
    pub(super) counts_towards: Option<usize>,
    /// By actuator: the stroke at which it is just free of load.
    pub(super) rest: Vec<Option<f64>>,
    /// By actuator: whether its wiring has been checked.
    pub(super) checked: Vec<bool>,
}

impl Mover {
    pub(super) fn new(actuators: usize) -> Self {
        Self {
            doing: Doing::Nothing,
            unloading_s: 0.0,
            counts_towards: None,
            rest: vec![None; actuators],
            checked: vec![false; actuators],
        }
    }

    pub(super) fn has_ended(&self) -> bool {
        self.doing == Doing::Ended
    }

    pub(super) fn is_idle(&self) -> bool {
        self.doing == Doing::Nothing
    }

    pub(super) fn step(
        &mut self,
        state: State,
        loaded: bool,
        motions: &mut Motions,
        motion: &mut Motion,
        notices: &mut Notices,
    ) -> Progress {
        motion.paused = state == State::Holding;
        match state {
            State::Running | State::Holding if self.has_ended() => {
                (self.counts_towards, motion.intent.stage) = (None, Stage::Idle);
                Progress::UnderWay
            }
            State::Running | State::Holding => self.test(loaded, motions, motion, notices),
            State::Unloading => self.unload(motions, motion),
            State::Off | State::Pressurising | State::PressurisingToUnload | State::Ready => {
                if let Some(fatigue) = motions.run.fatigue() {
                    fatigue.silence();
                }
                self.counts_towards = None;
                (self.doing, motion.intent.stage, motion.intent.miswired) =
                    (Doing::Nothing, Stage::Idle, None);
                Progress::UnderWay
            }
        }
    }

    fn test(
        &mut self,
        loaded: bool,
        motions: &mut Motions,
        motion: &mut Motion,
        notices: &mut Notices,
    ) -> Progress {
        if !matches!(self.doing, Doing::Preparing | Doing::Testing) {
            notices.push(Notice::TestStarted(motion.intent.test));
            (self.counts_towards, motion.intent.step) = (Some(motion.intent.test), 0);
            motion.force_loop.seat(motion.model);
            motions.preparation.begin(motion);
            self.doing = Doing::Preparing;
            if loaded {
                // A rig that carries load has been moved before, and a nudge would add to it.
                motion.model.links.iter().for_each(|link| self.checked[link.index] = true);
            } else {
                self.find_rest(motion);
            }
        }
        if self.doing == Doing::Preparing {
            if motions.preparation.step(motion, &mut self.checked).is_ready() {
                self.start_run(motions, motion, notices);
            }
            return Progress::UnderWay;
        }
        let done = motions.run.step(motion);
        if motion.paused
            && motion.intent.amplitude == 0.0
            && !matches!(motion.intent.stage, Stage::Unload | Stage::Residual)
        {
            motion.intent.stage = Stage::Paused;
        }
        if done.is_pending() {
            return Progress::UnderWay;
        }
        self.doing = Doing::Ended;
        let has_more = motions.run.fatigue().is_some_and(|fatigue| !fatigue.is_over());
        if has_more { Progress::InspectionDue } else { Progress::TestEnded }
    }

    fn start_run(&mut self, motions: &mut Motions, motion: &mut Motion, notices: &mut Notices) {
        motion.force_loop.seat(motion.model);
        let links = motion.model.links.iter().zip(&motion.force_loop.forces);
        if links.into_iter().all(|(link, force)| force.abs() < 0.05 * link.actuator.rating) {
            self.find_rest(motion);
            notices.push(Notice::Rested);
        }
        if motions.preparation.has_checked() {
            notices.push(Notice::WiringChecked);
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

    fn unload(&mut self, motions: &mut Motions, motion: &mut Motion) -> Progress {
        motion.intent.miswired = None;
        if !matches!(self.doing, Doing::Calming | Doing::Unloading) {
            self.counts_towards = self.counts_towards.filter(|_| !self.has_ended());
            (self.doing, self.unloading_s) = (Doing::Calming, 0.0);
        }
        self.unloading_s += motion.dt;
        if self.doing == Doing::Calming {
            if motions.run.fatigue().is_some_and(|fatigue| fatigue.calm(motion).is_pending()) {
                return Progress::UnderWay;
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
            _ if self.unloading_s > motions.unloading_limit_s => Progress::UnloadingFailed,
            Poll::Ready(()) => Progress::Unloaded,
            Poll::Pending => Progress::UnderWay,
        }
    }
}

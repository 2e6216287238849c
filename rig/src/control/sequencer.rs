//! The place in the campaign, and the way from one test to the next.
//!
//! After a start the sequencer zeroes, starts the hydraulics and runs test after test. It switches
//! the hydraulics off whenever people have to come to the blade, and then waits for a new start.

use profiles::plan::Plan;
use profiles::programme::{Listen, Programme, Subject};
use safety::{Request, State, Supervisor};

use super::command::Prompt;
use super::mover::Progress;
use super::notice::{Notice, Notices};

/// What the campaign needs next.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Need {
    Nothing,
    Zero,
    Supervisor(Request),
}

pub(super) struct Sequencer {
    /// The first test that has not ended.
    pub(super) test: usize,
    pub(super) inspection_owed: bool,
    pub(super) rerig_owed: bool,
    /// Whether the zeros fit the present rigging.
    pub(super) zeroed: bool,
    /// Whether a start would carry on after an interruption.
    pub(super) interrupted: bool,
    /// Whether the campaign goes on by itself.
    going: bool,
    /// How long a recording has run.
    listened_s: Option<f64>,
}

impl Sequencer {
    pub(super) fn new(plan: &Plan) -> Self {
        Self {
            test: 0,
            inspection_owed: plan.inspect_first,
            rerig_owed: false,
            zeroed: false,
            interrupted: false,
            going: false,
            listened_s: None,
        }
    }

    pub(super) fn go(&mut self) {
        (self.going, self.interrupted) = (true, false);
    }

    /// Stops going on by itself. A recording will start again.
    pub(super) fn interrupt(&mut self) {
        self.interrupted |= self.going;
        (self.going, self.listened_s) = (false, None);
    }

    pub(super) fn is_going(&self) -> bool {
        self.going
    }

    pub(super) fn is_listening(&self) -> bool {
        self.listened_s.is_some()
    }

    pub(super) fn is_finished(&self, plan: &Plan) -> bool {
        self.test >= plan.tests.len() && !self.inspection_owed
    }

    pub(super) fn prompt(&self, plan: &Plan, supervisor: &Supervisor) -> Option<Prompt> {
        let state = supervisor.state();
        if supervisor.latch().is_some() {
            return (state == State::Off).then_some(Prompt::Reset);
        }
        match state {
            State::Off | State::Ready
                if !(self.going || supervisor.quitting() || self.is_finished(plan)) =>
            {
                Some(self.owed().unwrap_or(if self.interrupted {
                    Prompt::Resume
                } else {
                    Prompt::Start
                }))
            }
            _ => None,
        }
    }

    /// What people must do before the next test can start.
    pub(super) fn owed(&self) -> Option<Prompt> {
        let owed = [(self.inspection_owed, Prompt::Inspect), (self.rerig_owed, Prompt::Rerig)];
        owed.into_iter().find_map(|(is_owed, prompt)| is_owed.then_some(prompt))
    }

    fn recording<'a>(&self, plan: &'a Plan) -> Option<&'a Listen> {
        match &plan.tests.get(self.test)?.programme {
            Programme::Listen(listen) => Some(listen),
            Programme::Pull(_) | Programme::Fatigue(_) => None,
        }
    }

    /// Whether the next test moves the rig.
    pub(super) fn needs_hydraulics(&self, plan: &Plan) -> bool {
        self.recording(plan).is_none()
    }

    /// A blade that hangs from its load cells cannot be zeroed.
    pub(super) fn needs_zero(&self, plan: &Plan) -> bool {
        !self.zeroed
            && !matches!(self.recording(plan), Some(Listen { subject: Subject::Weight { .. }, .. }))
    }

    pub(super) fn next(
        &mut self,
        plan: &Plan,
        state: State,
        dt: f64,
        notices: &mut Notices,
    ) -> Need {
        let waits = self.owed().is_some() || self.test >= plan.tests.len();
        match (state, self.recording(plan)) {
            _ if !self.going => Need::Nothing,
            (State::Off, _) if waits => {
                self.going = false;
                Need::Nothing
            }
            (State::Ready, recording) if waits || recording.is_some() => {
                Need::Supervisor(Request::HydraulicsOff)
            }
            (State::Off | State::Ready, _) if self.needs_zero(plan) => Need::Zero,
            (State::Off, Some(recording)) => {
                self.listen(plan, recording, dt, notices);
                Need::Nothing
            }
            (State::Off, None) => Need::Supervisor(Request::HydraulicsOn),
            (State::Ready, _) => Need::Supervisor(Request::Start),
            _ => Need::Nothing,
        }
    }

    fn listen(&mut self, plan: &Plan, recording: &Listen, dt: f64, notices: &mut Notices) {
        match self.listened_s {
            None => {
                notices.push(Notice::TestStarted(self.test));
                self.listened_s = Some(0.0);
            }
            Some(listened_s) if listened_s < recording.duration_s => {
                self.listened_s = Some(listened_s + dt)
            }
            Some(_) => self.take_in(Progress::TestEnded, plan, notices),
        }
    }

    pub(super) fn take_in(&mut self, progress: Progress, plan: &Plan, notices: &mut Notices) {
        match (progress, plan.tests.get(self.test)) {
            (Progress::InspectionDue, _) => self.inspection_owed = true,
            (Progress::TestEnded, Some(ended)) => {
                notices.push(Notice::TestEnded(self.test));
                (self.test, self.listened_s) = (self.test + 1, None);
                self.inspection_owed = ended.inspect_after;
                self.rerig_owed =
                    plan.tests.get(self.test).is_some_and(|next| next.rerig.is_some());
            }
            _ => {}
        }
    }
}

//! The place in the campaign, and the way from one test to the next.
//!
//! After a start the sequencer zeroes, starts the hydraulics and runs test after test. It switches
//! the hydraulics off whenever people have to come to the blade, and then waits for a new start.

use profiles::plan::Plan;
use profiles::programme::{Listen, Programme, Subject};
use safety::{Request, State, Supervisor};
use sensing::Resume;

use super::command::Prompt;
use super::event::{TickEvent, TickEvents};
use super::selector::MotionOutcome;

/// What the campaign needs next.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    Nothing,
    Zero,
    Supervisor(Request),
}

/// Whether the campaign goes on by itself.
#[derive(Clone, Copy, PartialEq)]
enum Course {
    /// It waits for a start.
    Waiting,
    /// It waits for a start that carries on after an interruption.
    Interrupted,
    Going,
    /// A recording has run for this long.
    Listening {
        elapsed_s: f64,
    },
}

pub(crate) struct Sequencer {
    /// The first test that has not ended.
    pub(crate) test: usize,
    pub(crate) inspection_owed: bool,
    pub(crate) rerig_owed: bool,
    /// Whether the zeros fit the present rigging.
    pub(crate) zeroed: bool,
    course: Course,
}

impl Sequencer {
    pub(crate) fn new(plan: &Plan) -> Self {
        Self {
            test: 0,
            inspection_owed: plan.inspect_first,
            rerig_owed: false,
            zeroed: false,
            course: Course::Waiting,
        }
    }

    pub(crate) fn go(&mut self) {
        self.course = Course::Going;
    }

    /// Takes up an unfinished record.
    pub(crate) fn resume(&mut self, resume: &Resume) {
        *self = Self {
            test: resume.test,
            inspection_owed: resume.inspection_owed,
            rerig_owed: resume.rerig_owed,
            zeroed: resume.zeros.is_some() && !resume.zero_owed,
            course: Course::Interrupted,
        };
    }

    /// Stops going on by itself. A recording will start again.
    pub(crate) fn interrupt(&mut self) {
        if self.is_going() {
            self.course = Course::Interrupted;
        }
    }

    pub(crate) fn is_going(&self) -> bool {
        matches!(self.course, Course::Going | Course::Listening { .. })
    }

    pub(crate) fn is_listening(&self) -> bool {
        matches!(self.course, Course::Listening { .. })
    }

    pub(crate) fn is_finished(&self, plan: &Plan) -> bool {
        self.test >= plan.tests.len() && !self.inspection_owed
    }

    pub(crate) fn prompt(&self, plan: &Plan, supervisor: &Supervisor) -> Option<Prompt> {
        let state = supervisor.state();
        if supervisor.latch().is_some() {
            return (state == State::Off).then_some(Prompt::Reset);
        }
        match state {
            State::Off | State::Ready
                if !(self.is_going() || supervisor.quitting() || self.is_finished(plan)) =>
            {
                Some(self.owed().unwrap_or(if self.course == Course::Interrupted {
                    Prompt::Resume
                } else {
                    Prompt::Start
                }))
            }
            _ => None,
        }
    }

    /// What people must do before the next test can start.
    pub(crate) fn owed(&self) -> Option<Prompt> {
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
    pub(crate) fn needs_hydraulics(&self, plan: &Plan) -> bool {
        self.recording(plan).is_none()
    }

    /// A blade that hangs from its load cells cannot be zeroed.
    pub(crate) fn needs_zero(&self, plan: &Plan) -> bool {
        !self.zeroed
            && !matches!(self.recording(plan), Some(Listen { subject: Subject::Weight { .. }, .. }))
    }

    pub(crate) fn next(
        &mut self,
        plan: &Plan,
        state: State,
        dt: f64,
        events: &mut TickEvents,
    ) -> Need {
        let waits = self.owed().is_some() || self.test >= plan.tests.len();
        match (state, self.recording(plan)) {
            _ if !self.is_going() => Need::Nothing,
            (State::Off, _) if waits => {
                self.course = Course::Waiting;
                Need::Nothing
            }
            (State::Ready, recording) if waits || recording.is_some() => {
                Need::Supervisor(Request::HydraulicsOff)
            }
            (State::Off | State::Ready, _) if self.needs_zero(plan) => Need::Zero,
            (State::Off, Some(recording)) => {
                self.listen(plan, recording, dt, events);
                Need::Nothing
            }
            (State::Off, None) => Need::Supervisor(Request::HydraulicsOn),
            (State::Ready, _) => Need::Supervisor(Request::Start),
            _ => Need::Nothing,
        }
    }

    fn listen(&mut self, plan: &Plan, recording: &Listen, dt: f64, events: &mut TickEvents) {
        match self.course {
            Course::Listening { elapsed_s } if elapsed_s < recording.duration_s => {
                self.course = Course::Listening { elapsed_s: elapsed_s + dt }
            }
            Course::Listening { .. } => self.take_in(MotionOutcome::TestEnded, plan, events),
            Course::Waiting | Course::Interrupted | Course::Going => {
                events.push(TickEvent::TestStarted(self.test));
                self.course = Course::Listening { elapsed_s: 0.0 };
            }
        }
    }

    pub(crate) fn take_in(
        &mut self,
        progress: MotionOutcome,
        plan: &Plan,
        events: &mut TickEvents,
    ) {
        match (progress, plan.tests.get(self.test)) {
            (MotionOutcome::InspectionDue, _) => self.inspection_owed = true,
            (MotionOutcome::TestEnded, Some(ended)) => {
                events.push(TickEvent::TestEnded(self.test));
                self.test += 1;
                if self.is_listening() {
                    self.course = Course::Going;
                }
                self.inspection_owed = ended.inspect_after;
                self.rerig_owed =
                    plan.tests.get(self.test).is_some_and(|next| next.rerig.is_some());
            }
            _ => {}
        }
    }
}

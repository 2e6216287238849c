//! Gives the supervisor its facts, and the requests of people and of the campaign.

use safety::{Action, Facts, Request, State};
use sensing::{Failure, RuntimeStatus};

use crate::selector::MotionOutcome;
use crate::sequencer::Need;
use crate::{Controller, NumberedCommand, Refusal, TickEvent};

impl Controller {
    /// Steps the supervisor with a person's request, or else with the campaign's own.
    pub(crate) fn supervise(
        &mut self,
        demand: Option<Action>,
        runtime: &RuntimeStatus,
        ticket: Option<NumberedCommand>,
        dt: f64,
    ) -> Option<Result<(), Refusal>> {
        let facts = self.facts(runtime);
        let was_unloading = self.supervisor.state() == State::Unloading;
        let _ = self.supervisor.step(demand, None, facts);
        if was_unloading && facts.unload_failed {
            self.events.push(TickEvent::UnloadingFailed);
        }
        if self.supervisor.latch().is_some() {
            self.sequencer.interrupt();
        }
        // The news of an ended motion has been taken in, and must not end the next as well.
        let facts =
            Facts { unload_finished: false, unload_failed: false, test_finished: false, ..facts };
        let answer = ticket.map(|NumberedCommand { number, command }| {
            let answer = self.obey(command, demand, facts);
            self.events.push(TickEvent::Answered { ticket: number, command, answer });
            answer
        });
        if let Err(refusal) = self.carry_on(demand, facts, dt) {
            self.sequencer.interrupt();
            self.events.push(TickEvent::Stalled(refusal));
        }
        answer
    }

    fn facts(&self, runtime: &RuntimeStatus) -> Facts {
        let unloaded = self.progress == MotionOutcome::Unloaded;
        // The force loop can go on trying. Unloading by stroke has nowhere further to go.
        let stuck = unloaded
            && self.loaded
            && self.setups[self.setpoints.test].motions.unloading.is_by_stroke();
        Facts {
            // Valves that do not take commands yet are as good as without pressure.
            pressure_up: self.pressure_is_up() && !runtime.bus_starting,
            loaded: self.loaded,
            unload_finished: unloaded && !self.loaded,
            unload_failed: stuck || self.progress == MotionOutcome::UnloadingFailed,
            test_finished: self.selector.has_ended(),
            attended: self.is_attended(),
        }
    }

    fn carry_on(&mut self, demand: Option<Action>, facts: Facts, dt: f64) -> Result<(), Refusal> {
        let is_testing = matches!(self.supervisor.state(), State::Running | State::Holding);
        if is_testing && self.setpoints.failure == Failure::Found {
            return self.ask(Request::Unload, demand, facts);
        }
        let is_probing = self.supervisor.valves_enabled() && !self.servos_are_ready();
        if self.sensors.is_zeroing()
            || !self.selector.is_idle()
            || (is_probing && self.sequencer.needs_hydraulics(&self.plan))
        {
            return Ok(());
        }
        match self.sequencer.next(&self.plan, self.supervisor.state(), dt, &mut self.events) {
            Need::Nothing => Ok(()),
            Need::Zero => self.zero(),
            Need::Supervisor(Request::Start) if !self.pressure.raise_for_test() => Ok(()),
            Need::Supervisor(request) => self.ask(request, demand, facts),
        }
    }

    pub(crate) fn ask(
        &mut self,
        request: Request,
        demand: Option<Action>,
        facts: Facts,
    ) -> Result<(), Refusal> {
        Ok(self.supervisor.step(demand, Some(request), facts)?)
    }
}

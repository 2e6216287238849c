//! How the tick answers a command.

use crate::actuator::Servo;
use interlocks::Kind;
use safety::{Action, Facts, Request, State};

use super::Controller;
use super::command::{Command, Prompt, Refusal};
use super::motion::Jog;

impl Controller {
    pub(crate) fn obey(
        &mut self,
        command: Command,
        demand: Option<Action>,
        facts: Facts,
    ) -> Result<(), Refusal> {
        let state = self.supervisor.state();
        self.commissioning.iter().try_for_each(|it| it.permits(command))?;
        match command {
            Command::Attend => self.attend(),
            Command::Commission(order) => self.obey_order(order, demand, facts),
            Command::Hold if self.commissioning.is_some() => self.hold_by_hand(demand, facts),
            Command::Start | Command::Resume if state == State::Holding => {
                self.ask(Request::Resume, demand, facts)
            }
            Command::Start | Command::Resume => self.start(),
            Command::HydraulicsOn if self.sequencer.is_listening() => Err(Refusal::Busy),
            Command::HydraulicsOn => self.ask(Request::HydraulicsOn, demand, facts),
            // Between tests, and in a recording, a hold keeps the next from starting.
            Command::Hold
                if self.sequencer.is_going()
                    && !matches!(state, State::Running | State::Holding) =>
            {
                self.sequencer.interrupt();
                Ok(())
            }
            Command::Hold => self.ask(Request::Hold, demand, facts),
            Command::HydraulicsOff => self.interrupt(Request::HydraulicsOff, demand, facts),
            Command::Unload => self.interrupt(Request::Unload, demand, facts),
            Command::Stop => self.interrupt(Request::Stop, demand, facts),
            Command::End => self.end(demand, facts),
            Command::Quit => self.interrupt(Request::Quit, demand, facts),
            Command::Reset => self.ask(Request::Reset, demand, facts).map(|()| self.reset()),
            Command::Zero if self.sequencer.is_going() => Err(Refusal::Busy),
            Command::Zero => self.zero(),
            Command::Bypass { channel, active } => self.bypass(channel, active),
            Command::Jog { actuator, speed } => self.jog(actuator, speed),
            Command::Trim { share } => self.trim(share),
            Command::Rerigged => self.confirm_rigging(demand, facts),
            Command::Inspected => {
                self.is_owed(Prompt::Inspect).map(|()| self.sequencer.inspection_owed = false)
            }
            Command::FoundBroken => {
                self.sequencer.inspection_owed = self.sequencer.test < self.plan.tests.len();
                // A rig that is off stays off: somebody is at the blade.
                let request =
                    if state == State::Off { Request::HydraulicsOff } else { Request::Unload };
                self.interrupt(request, demand, facts)
            }
        }
    }

    fn reset(&mut self) {
        if self.interlocks.has_latched(Kind::Wiring) {
            self.doubt_wiring();
        }
        self.interlocks.reset();
    }

    /// People have been at the wires, so every valve and sensor must be proved again.
    fn doubt_wiring(&mut self) {
        self.selector.checked.fill(false);
        self.servos.iter_mut().for_each(Servo::doubt_wiring);
    }

    fn interrupt(
        &mut self,
        request: Request,
        demand: Option<Action>,
        facts: Facts,
    ) -> Result<(), Refusal> {
        self.ask(request, demand, facts).map(|()| self.sequencer.interrupt())
    }

    /// The supervisor's answer to `request`, were it made now.
    pub(crate) fn would_answer(&self, request: Request) -> Result<(), safety::Refusal> {
        self.supervisor.would_answer(request, Facts { loaded: self.loaded, ..Facts::default() })
    }

    /// Refuses now whatever would stall a start a moment later.
    pub(crate) fn may_start(&self) -> Result<(), Refusal> {
        let first = match self.supervisor.state() {
            State::Holding => return Ok(self.would_answer(Request::Resume)?),
            State::Ready => Request::Start,
            _ => Request::HydraulicsOn,
        };
        match self.would_answer(first) {
            // A recording needs no hydraulics, and its guards are open for the person who strikes.
            Err(safety::Refusal::InterlockOpen) if !self.sequencer.needs_hydraulics(&self.plan) => {
            }
            answer => answer?,
        }
        if self.sequencer.is_going() {
            return Err(Refusal::Busy);
        }
        if self.sequencer.is_finished(&self.plan) {
            return Err(Refusal::Finished);
        }
        if let Some(prompt) = self.sequencer.owed() {
            return Err(Refusal::Waiting(prompt));
        }
        if self.sequencer.needs_zero(&self.plan) { self.may_zero() } else { Ok(()) }
    }

    fn start(&mut self) -> Result<(), Refusal> {
        self.may_start()?;
        if self.sequencer.needs_zero(&self.plan) {
            self.zero()?;
        }
        self.sequencer.go();
        Ok(())
    }

    /// A rig that is off keeps its load, so its pump must start before the run can end unloaded.
    pub(crate) fn may_end(&self) -> Result<(), Refusal> {
        if !self.loaded {
            return Ok(());
        }
        self.would_answer(Request::Unload).map_err(Refusal::LoadWouldStay)
    }

    fn end(&mut self, demand: Option<Action>, facts: Facts) -> Result<(), Refusal> {
        self.may_end()?;
        if self.loaded {
            self.interrupt(Request::Unload, demand, facts)?;
        }
        self.interrupt(Request::Quit, demand, facts)
    }

    pub(crate) fn may_zero(&self) -> Result<(), Refusal> {
        if !matches!(self.supervisor.state(), State::Off | State::Ready) {
            return Err(Refusal::Busy);
        }
        if self.measured.forces.contains(&None) {
            return Err(Refusal::NoReading);
        }
        if self.loaded || self.sensors.loaded_cell(&self.measured).is_some() {
            return Err(Refusal::ZeroUnderLoad);
        }
        Ok(())
    }

    pub(crate) fn zero(&mut self) -> Result<(), Refusal> {
        self.may_zero().map(|()| self.sensors.start_zeroing())
    }

    fn bypass(&mut self, channel: usize, active: bool) -> Result<(), Refusal> {
        if channel >= self.plan.facility.channels.len() {
            return Err(Refusal::NoSuchThing);
        }
        if active {
            self.interlocks.may_bypass(channel)?;
        }
        self.sensors.bypass(channel, active);
        Ok(())
    }

    fn jog(&mut self, actuator: usize, speed: f64) -> Result<(), Refusal> {
        self.supervisor.may_jog()?;
        if actuator >= self.servos.len() || !speed.is_finite() {
            return Err(Refusal::NoSuchThing);
        }
        self.has_stroke_loop(actuator)?;
        if self.sequencer.is_going() || self.sensors.is_zeroing() {
            return Err(Refusal::Busy);
        }
        self.jog = Some(Jog::new(actuator, speed));
        Ok(())
    }

    pub(crate) fn has_stroke_loop(&self, actuator: usize) -> Result<(), Refusal> {
        let radius = self.plan.facility.actuators.get(actuator).and_then(|it| it.eccentricity());
        radius.map_or(Ok(()), |_| Err(Refusal::Rotates))
    }

    fn trim(&mut self, share: f64) -> Result<(), Refusal> {
        let fatigue =
            self.setups[self.setpoints.test].motions.run.fatigue().ok_or(Refusal::NotFatigue)?;
        let limit = fatigue.trim_limit();
        if !(1.0 - limit - 1e-9..=1.0 + limit + 1e-9).contains(&share) {
            return Err(Refusal::TrimBeyond { limit });
        }
        fatigue.trim = share;
        Ok(())
    }

    fn is_owed(&self, prompt: Prompt) -> Result<(), Refusal> {
        if self.sequencer.owed() == Some(prompt) { Ok(()) } else { Err(Refusal::NotAskedFor) }
    }

    /// The hydraulics go off, as they may be on for a jog: every valve is now to be proved again,
    /// and that must wait for a start.
    fn confirm_rigging(&mut self, demand: Option<Action>, facts: Facts) -> Result<(), Refusal> {
        self.is_owed(Prompt::Rerig)?;
        self.ask(Request::HydraulicsOff, demand, facts)?;
        (self.sequencer.rerig_owed, self.sequencer.zeroed) = (false, false);
        self.selector.rest.fill(None);
        self.doubt_wiring();
        self.findings.blade = None;
        Ok(())
    }
}

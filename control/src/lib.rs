//! The tick: a plain function of its state, the inputs and one command.
//!
//! It reads no clock, does no I/O, takes no lock and allocates nothing. So the same code runs on a
//! bus in real time and on the twin in virtual time. `docs/control.md` explains the loops.

mod actuator;
mod believing;
mod command;
pub mod commissioning;
mod config;
mod cycling;
mod design;
mod event;
mod force_loop;
mod loaded;
mod model;
mod motion;
mod orders;
mod pressure;
mod selector;
mod sequencer;
mod setup;
mod snapshot;
mod start;
mod supervision;
mod track;
mod wiring;

use std::sync::Arc;
use std::time::Duration;

use profiles::plan::Plan;
use safety::{Action, State, Supervisor};

use actuator::{Feedback, Servo};
pub use command::{Command, NumberedCommand, Prompt, Refusal};
pub use config::{Config, Drive, LowPressure, Output, Shunt, StatedFigures, Tuning};
pub use design::{Jolted, Loops, Margin, Shaken, design};
pub use event::{TickEvent, TickEvents};
use interlocks::Interlocks;
use motion::Jog;
use selector::{MotionOutcome, MotionSelector};
use sensing::Findings;
use sensing::filter::clamp;
use sensing::{CrossCheck, Failure, Measured, RawInput, RuntimeStatus, Sensors, Setpoints, Stage};
use sequencer::Sequencer;
use setup::Setup;
pub use snapshot::{Refusals, Snapshot};
use wiring::Wiring;

/// After a longer stall the motions go on from where they were, instead of catching up.
const LONGEST_STEP_S: f64 = 0.15;
/// What drifts is logged this often.
const FINDINGS_EVERY_S: f64 = 3600.0;

/// All the state of the tick.
pub struct Controller {
    plan: Arc<Plan>,
    wiring: Wiring,
    sensors: Sensors,
    cross_check: CrossCheck,
    interlocks: Interlocks,
    supervisor: Supervisor,
    sequencer: Sequencer,
    selector: MotionSelector,
    /// By test.
    setups: Vec<Setup>,
    /// By actuator.
    servos: Vec<Servo>,
    findings: Findings,
    /// The time since the logbook last heard of them.
    since_findings_s: f64,
    jog: Option<Jog>,
    /// None in a campaign.
    commissioning: Option<Box<commissioning::Commissioning>>,
    pressure: pressure::Pressure,
    measured: Measured,
    setpoints: Setpoints,
    /// What the last tick's motion came to.
    progress: MotionOutcome,
    /// Whether an actuator carries load, or might.
    loaded: bool,
    /// How long none has.
    free_s: f64,
    /// By actuator: its stroke when the pump last started without load.
    first_rest: Vec<Option<f64>>,
    now: Duration,
    /// The state and load that the logbook last heard of.
    announced: Option<(State, bool)>,
    /// What has happened since the runner last took them.
    pub events: TickEvents,
}

impl Controller {
    /// One tick: raw inputs to raw outputs. Returns the answer to the ticket.
    pub fn tick(
        &mut self,
        runtime: &RuntimeStatus,
        inputs: &[RawInput],
        ticket: Option<NumberedCommand>,
        outputs: &mut [f64],
    ) -> Option<Result<(), Refusal>> {
        let dt = self.advance_clock(runtime.now);
        self.measure(inputs, dt);
        let demand = self.check_interlocks(runtime);
        let answer = self.supervise(demand, runtime, ticket, dt);
        self.move_setpoints(dt);
        self.drive_servos(dt);
        self.finish_by_hand();
        self.wiring.write(&self.supervisor, &self.servos, self.now, outputs);
        self.select_pressure(dt, outputs);
        self.write_by_hand(outputs);
        self.note_findings(dt);
        self.announce();
        answer
    }

    fn advance_clock(&mut self, now: Duration) -> f64 {
        let dt = now.saturating_sub(std::mem::replace(&mut self.now, now)).as_secs_f64();
        clamp(dt, 0.1 / self.plan.facility.rate_hz, LONGEST_STEP_S)
    }

    fn check_interlocks(&mut self, runtime: &RuntimeStatus) -> Option<Action> {
        let demand =
            self.interlocks.check(&self.measured, &self.setpoints, runtime, &self.supervisor);
        for &raised in self.interlocks.newly_raised() {
            let is_failure = self.setpoints.failure == Failure::Sought
                && raised.kind.shows_failure()
                && raised.action == Action::Hold;
            if is_failure {
                // The test ends here, so that the record has its result whatever unloading meets.
                (self.setpoints.failure, self.selector.counts_towards) = (Failure::Found, None);
                self.events.push(TickEvent::BladeFailed(raised));
                self.sequencer.take_in(MotionOutcome::TestEnded, &self.plan, &mut self.events);
            } else {
                self.events.push(TickEvent::Raised(raised));
            }
        }
        if self.setpoints.failure == Failure::Sought {
            // The pull says so again in each tick for as long as it is.
            self.setpoints.failure = Failure::Unwanted;
        }
        demand
    }

    /// Whether the loop of every actuator that the test uses is closed.
    fn servos_are_ready(&self) -> bool {
        let links = &self.setups[self.setpoints.test].model.links;
        links.iter().all(|link| self.servos[link.index].is_ready())
    }

    fn move_setpoints(&mut self, dt: f64) {
        if self.commissioning.is_some() {
            return self.move_by_hand(dt);
        }
        if self.supervisor.state() == State::Unloading && !self.servos_are_ready() {
            // Nothing may follow a reference before its valve has been proved.
            self.progress =
                if self.loaded { MotionOutcome::UnderWay } else { MotionOutcome::Unloaded };
            return;
        }
        let (setup, setpoints) = (&mut self.setups[self.setpoints.test], &mut self.setpoints);
        (setpoints.amplitude, setpoints.frequency_hz) = (0.0, 0.0);
        let (motions, mut motion) = setup.lend(&self.measured, &mut self.servos, setpoints, dt);
        self.progress = self.selector.step(
            &self.supervisor,
            self.loaded,
            motions,
            &mut motion,
            &mut self.events,
        );
        setpoints.cycles = motions.run.fatigue().map_or(0.0, |fatigue| fatigue.cycles());
        self.sequencer.take_in(self.progress, &self.plan, &mut self.events);
        if self.sequencer.is_listening() {
            setpoints.stage = Stage::Listen;
        }
        if setpoints.stage != Stage::Hold {
            setpoints.held_s = 0.0;
        }
        self.jog = self.jog.filter(|_| self.supervisor.may_jog().is_ok()).and_then(|jog| {
            let (actuator, force) =
                (&self.plan.facility.actuators[jog.actuator], self.measured.forces[jog.actuator]);
            jog.step(actuator, self.wiring.jog_speed, force, &mut self.servos[jog.actuator], dt)
        });
    }

    fn drive_servos(&mut self, dt: f64) {
        let supply = self.wiring.hydraulics.pressure_share(&self.measured.values).unwrap_or(1.0);
        let setup = &self.setups[self.setpoints.test];
        for (index, (servo, actuator)) in
            self.servos.iter_mut().zip(&self.plan.facility.actuators).enumerate()
        {
            let (trust, measured) = (self.interlocks.trust(index), &self.measured);
            let feedback = Feedback {
                stroke: measured.strokes[index].filter(|_| trust.stroke),
                stroke_age_s: measured.ages[actuator.stroke],
                force: measured.forces[index].filter(|_| trust.force),
                force_age_s: measured.ages[actuator.force],
                supply,
                tripped: self.supervisor.latch().is_some(),
            };
            let axis = &mut self.setpoints.axes[index];
            let has_power = actuator.motor.is_none_or(|motor| motor.is_ready(&measured.values));
            *axis = match self.supervisor.valves_enabled() && has_power {
                true => servo.drive(&feedback, &setup.model.servo_gains[index], dt),
                false => servo.idle(measured.strokes[index], dt),
            };
            let link = setup.model.links.iter().position(|link| link.index == index);
            axis.force = link.and_then(|link| setup.asked[link]);
            if servo.is_miswired(link.is_some()) {
                self.setpoints.miswired = Some(index);
            }
        }
    }

    /// Logs the findings once the rigging has been checked, after each test, and from time to time.
    fn note_findings(&mut self, dt: f64) {
        self.since_findings_s += if self.supervisor.valves_enabled() { dt } else { 0.0 };
        let is_due = matches!(
            self.progress,
            MotionOutcome::Checked | MotionOutcome::TestEnded | MotionOutcome::InspectionDue
        );
        for (figures, servo) in self.findings.actuators.iter_mut().zip(&self.servos) {
            *figures = servo.figures();
        }
        let Setup { force_loop, model, .. } = &mut self.setups[self.setpoints.test];
        match self.findings.blade {
            Some(blade) if self.selector.is_idle() => force_loop.take_over(blade),
            earlier => self.findings.blade = force_loop.blade(model, earlier),
        }
        if is_due || self.since_findings_s > FINDINGS_EVERY_S {
            self.since_findings_s = 0.0;
            self.events.push(TickEvent::Identified);
        }
    }

    fn announce(&mut self) {
        let (state, loaded) = (self.supervisor.state(), self.loaded);
        if self.announced.replace((state, loaded)) != Some((state, loaded)) {
            self.events.push(TickEvent::State { state, loaded });
        }
    }
}

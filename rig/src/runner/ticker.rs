//! One turn of the loop: read the bus, tick, write the bus, and pass on what happened.

use std::ops::ControlFlow;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use drivers::{Bus, Health, Reading, Signal};
use records::StorageState;
use safety::State;

use super::auto_operator::AutoOperator;
use super::process::{PANICKED, survive};
use super::queues::{Advice, Queues, Timing};
use crate::rigfile::Rig;
use control::TickEvent;
use control::{Command, Controller, NumberedCommand};
use sensing::{Quality, RawInput, RuntimeStatus};

/// Before the run ends, the devices must have had safe outputs for this long. A late request from
/// before a silence could otherwise be the last that they see.
const LINGER: Duration = Duration::from_millis(600);
/// A device that stays silent for this long is left to its watchdog.
const LONGEST_WAIT: Duration = Duration::from_secs(8);

pub(super) struct Ticker<'a> {
    pub(super) controller: Controller,
    pub(super) timing: Timing,
    queues: &'a Queues,
    auto_operator: AutoOperator,
    around: RuntimeStatus,
    bus: Health,
    readings: Vec<Reading>,
    inputs: Vec<RawInput>,
    outputs: Vec<f64>,
    /// What is written once the controller has panicked.
    safe_outputs: Vec<f64>,
    /// The outputs that must then keep their last value: setpoints and the heartbeat.
    kept_outputs: Vec<usize>,
    broken: bool,
    pub(super) period: Duration,
    /// Since when the run could end, and since when its safe outputs have been getting through.
    ending: Option<(Duration, Duration)>,
}

impl<'a> Ticker<'a> {
    pub(super) fn new(
        controller: Controller,
        rig: &Rig,
        queues: &'a Queues,
        auto_operator: AutoOperator,
    ) -> Self {
        Self {
            controller,
            timing: Timing::default(),
            queues,
            auto_operator,
            around: RuntimeStatus::default(),
            bus: Health::default(),
            readings: vec![Reading::default(); rig.facility.channels.len()],
            inputs: vec![RawInput::default(); rig.facility.channels.len()],
            outputs: rig.safe_outputs(),
            safe_outputs: rig.safe_outputs(),
            kept_outputs: rig.outputs_that_hold(),
            broken: false,
            period: Duration::from_secs_f64(1.0 / rig.facility.rate_hz),
            ending: None,
        }
    }

    /// Does the work of the tick that is `due`, at the time `now`.
    pub(super) fn turn(
        &mut self,
        bus: &mut dyn Bus,
        due: Duration,
        now: Duration,
        missed_ticks: u32,
    ) -> ControlFlow<()> {
        self.take_advice();
        let health = survive(|| bus.read(now, &mut self.readings));
        let began = Instant::now();
        self.bus = health.unwrap_or(Health { lost: true, delivered: false, ..self.bus });
        for (input, reading) in self.inputs.iter_mut().zip(&self.readings) {
            *input = raw_input(reading);
        }
        self.around = RuntimeStatus {
            now,
            missed_ticks,
            bus_lost: self.bus.lost,
            bus_starting: self.bus.starting,
            recorder_lag_s: self.queues.full_packets.len() as f64 * self.period.as_secs_f64(),
            panicked: PANICKED.load(Ordering::Relaxed),
            ..self.around
        };
        if !self.broken && health.and_then(|_| survive(|| self.tick(bus))).is_none() {
            self.break_down();
        }
        self.timing.work = began.elapsed();
        let off = self.broken || self.controller.supervisor().state() == State::Off;
        survive(|| {
            bus.write(&self.outputs);
            if off && self.bus.lost {
                bus.recover();
            }
        });
        self.pass_on(due);
        self.may_end(off && (self.broken || self.auto_operator.is_done(&self.controller)))
    }

    fn take_advice(&mut self) {
        while let Some(advice) = self.queues.advice.pop() {
            match advice {
                Advice::TargetReached(test) => self.controller.target_reached(test),
                Advice::Sensitivity(channel, sensitivity) => {
                    self.controller.calibrate(channel, sensitivity)
                }
                Advice::Stiffness(share) => self.around.checked_stiffness = share,
                Advice::Course(course) => self.around.course = course,
                Advice::Storage(state) => {
                    self.around.storage_low = state != StorageState::Fine;
                    self.around.storage_failed = state == StorageState::Failed;
                }
            }
        }
    }

    fn tick(&mut self, bus: &mut dyn Bus) {
        let ticket = match self.queues.tickets.pop() {
            Some((NumberedCommand { number, command }, true)) => {
                let answer = Err(safety::Refusal::Latched.into());
                self.controller.events.push(TickEvent::Answered {
                    ticket: number,
                    command,
                    answer,
                });
                self.queues.answers.force_push((number, answer));
                None
            }
            Some((ticket, false)) => Some(ticket),
            None => self.auto_operator.ticket(&self.controller, self.around.now),
        };
        let old = self.controller.events.as_slice().len();
        let answer = self.controller.tick(&self.around, &self.inputs, ticket, &mut self.outputs);
        if let Some((ticket, answer)) = ticket.zip(answer) {
            self.queues.answers.force_push((ticket.number, answer));
            if ticket.command == Command::Reset && answer.is_ok() {
                bus.reset_faults();
            }
        }
        for notice in &self.controller.events.as_slice()[old..] {
            self.auto_operator.hear(notice);
        }
    }

    /// The controller's state cannot be trusted any more, so the valves are disabled at once.
    fn break_down(&mut self) {
        self.broken = true;
        for &output in &self.kept_outputs {
            self.safe_outputs[output] = self.outputs[output];
        }
        self.outputs.copy_from_slice(&self.safe_outputs);
        self.controller.events.push(TickEvent::BrokeDown);
    }

    fn pass_on(&mut self, due: Duration) {
        self.timing.overruns += u64::from(self.around.missed_ticks);
        self.timing.bus_errors = self.bus.errors;
        // Without an empty packet the frame is lost, and leaves a gap. TickEvents wait for the next.
        if let Some(mut packet) = self.queues.empty_packets.pop() {
            self.controller.fill_frame(&mut packet.frame);
            if self.broken {
                packet.frame.quality.fill(Quality::Stale);
                packet.frame.moments.fill(None);
            }
            (packet.frame.time, packet.timing) = (due, self.timing);
            packet.test = self.controller.setpoints().test;
            self.controller.events.hand_to(&mut packet.notices);
            if !packet.notices.as_slice().is_empty() {
                self.controller.fill_findings(&mut packet.findings);
                self.controller.fill_agreement(&mut packet.agreement);
                packet.zeros.copy_from_slice(self.controller.zeros());
                packet
                    .rest
                    .iter_mut()
                    .zip(self.controller.rest())
                    .for_each(|(copy, rest)| *copy = rest);
            }
            self.queues.full_packets.force_push(packet);
        }
        if let Some(mut snapshot) = self.queues.empty_snapshot.pop() {
            self.controller.fill_snapshot(&mut snapshot);
            self.queues.full_snapshot.force_push(snapshot);
        }
    }

    fn may_end(&mut self, done: bool) -> ControlFlow<()> {
        let now = self.around.now;
        self.ending = done.then(|| self.ending.unwrap_or((now, now)));
        let Some((since, delivered_since)) = &mut self.ending else {
            return ControlFlow::Continue(());
        };
        if self.bus.lost {
            *delivered_since = now;
        }
        let safe = self.bus.delivered && now >= *delivered_since + LINGER;
        // The record keeps what follows a trip, too.
        let captured = self.controller.supervisor().latch().is_none()
            || (now - *since).as_secs_f64() > records::CAPTURE_S;
        if (safe && captured) || now >= *since + LONGEST_WAIT {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    /// Whether the devices are known to have the last outputs.
    pub(super) fn has_delivered(&self) -> bool {
        self.bus.delivered && !self.bus.lost
    }

    /// Whether what the campaign waits for will be confirmed without a person.
    pub(super) fn is_confirming(&self) -> bool {
        self.auto_operator.confirm(&self.controller).is_some() || self.ending.is_some()
    }

    /// Leaves the relay a last snapshot.
    pub(super) fn sign_off(&self) {
        self.queues.full_snapshot.force_push(Box::new(self.controller.blank_snapshot()));
    }
}

fn raw_input(reading: &Reading) -> RawInput {
    let quality = match reading.signal {
        Signal::Missing => Quality::Stale,
        Signal::Valid => Quality::Good,
        Signal::Invalid => Quality::Invalid,
    };
    RawInput { raw: reading.raw, age_s: reading.age.as_secs_f64(), quality }
}

//! Runs the ticker against the twin in virtual time.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use profiles::plan::Plan;
use profiles::programme::{Listen, Programme, Subject};
use records::Summary;
use safety::State;

use super::queues::{Packet, Queues};
use super::record_writer::RecordWriter;
use super::ticker::Ticker;
use crate::simulation::Simulation;
use control::Command;
use control::TickEvent;

pub(super) struct Rehearsal<'a> {
    pub(super) ticker: Ticker<'a>,
    pub(super) twin: Simulation,
    pub(super) now: Duration,
    plan: &'a Plan,
}

impl<'a> Rehearsal<'a> {
    pub(super) fn new(ticker: Ticker<'a>, mut twin: Simulation, plan: &'a Plan) -> Self {
        if ticker.controller.setpoints().test > 0 {
            twin.stage(ticker.controller.setpoints().test);
        }
        Self { ticker, twin, now: Duration::ZERO, plan }
    }

    /// One tick, whose packet goes to `take`.
    pub(super) fn step(
        &mut self,
        queues: &Queues,
        mut take: impl FnMut(&Packet),
    ) -> ControlFlow<()> {
        self.now += self.ticker.period;
        let flow = self.ticker.turn(&mut self.twin, self.now, self.now, 0);
        while let Some(mut packet) = queues.full_packets.pop() {
            self.twin.fill_true_moments(&mut packet.frame.true_moments);
            packet.notices.as_slice().iter().for_each(|notice| self.stand_in_for_people(notice));
            take(&packet);
            queues.empty_packets.force_push(packet);
        }
        flow
    }

    fn stand_in_for_people(&mut self, notice: &TickEvent) {
        match *notice {
            TickEvent::Answered { command: Command::Rerigged, answer: Ok(()), .. } => {
                self.twin.stage(self.ticker.controller.setpoints().test);
            }
            TickEvent::Answered {
                command: Command::Commission(control::commissioning::Order::Prove(check)),
                answer: Ok(()),
                ..
            } => self.twin.help_to_prove(check),
            TickEvent::TestStarted(test) => {
                self.twin.start_test(test);
                if let Programme::Listen(Listen { subject: Subject::Decay { .. }, .. }) =
                    self.plan.tests[test].programme
                {
                    self.twin.excite();
                }
            }
            _ => {}
        }
    }

    /// Plays the campaign at `speed` times real time, and at real time while it waits for a person.
    pub(super) fn play(mut self, mut writer: RecordWriter, speed: f64) -> Summary {
        let queues = writer.queues;
        queues.shared_status().machine.speed = speed.is_finite().then_some(speed);
        queues.shared_status().machine.scheduling = super::progress::VIRTUAL.to_owned();
        let mut due = Instant::now();
        while self.step(queues, |packet| writer.take(packet)).is_continue() {
            let controller = &self.ticker.controller;
            let waiting =
                controller.prompt().is_some() || controller.supervisor().state() == State::Holding;
            let speed =
                if waiting && !self.ticker.is_confirming() { speed.min(1.0) } else { speed };
            if speed.is_finite() {
                // A slow machine is not made up for later.
                let now = Instant::now();
                due = (due + self.ticker.period.div_f64(speed))
                    .max(now.checked_sub(Duration::from_millis(100)).unwrap_or(now));
                std::thread::sleep(due.saturating_duration_since(now));
            }
        }
        self.ticker.sign_off();
        writer.finish()
    }
}

//! Carries operators' orders to the tick and the record writer, and the tick's state back to them.

use std::time::{Duration, Instant};

use profiles::plan::Plan;

use super::auto_operator::UNLOGGED;
use super::progress::ProgressLines;
use super::queues::{LogRequest, Queues};
use crate::operator::{Action, Order, Server};
use control::NumberedCommand;
use control::Snapshot;

/// The longest that an order waits to be picked up.
const NAP: Duration = Duration::from_millis(5);
const BETWEEN_SNAPSHOTS: Duration = Duration::from_millis(100);

pub(super) struct CommandRelay<'a> {
    queues: &'a Queues,
    server: &'a Server,
    plan: &'a Plan,
    progress: ProgressLines,
    last_ticket: u64,
    /// Orders that the tick has yet to answer, with their tickets.
    waiting: Vec<(u64, Order)>,
    /// Answers are held until a snapshot shows their effect, so that a status read next is true.
    answered: Vec<(Order, Result<(), String>)>,
    /// The snapshot, while the relay has it, and when it came.
    snapshot: Option<(Box<Snapshot>, Instant)>,
}

impl<'a> CommandRelay<'a> {
    pub(super) fn new(plan: &'a Plan, queues: &'a Queues, server: &'a Server) -> Self {
        let (waiting, answered) = (Vec::new(), Vec::new());
        Self {
            queues,
            server,
            plan,
            progress: ProgressLines::new(),
            last_ticket: UNLOGGED,
            waiting,
            answered,
            snapshot: None,
        }
    }

    pub(super) fn serve(mut self) {
        loop {
            let ended = self.queues.has_ended();
            while let Some(order) = self.server.next_order() {
                self.pass_on(order);
            }
            self.show();
            if self.snapshot.is_some() || ended {
                self.collect_answers();
            }
            if ended {
                return self.answered.drain(..).for_each(|(order, answer)| order.answer(answer));
            }
            let due = |(_, came): &mut (_, Instant)| {
                came.elapsed() >= BETWEEN_SNAPSHOTS || !self.answered.is_empty()
            };
            if let Some((snapshot, _)) = self.snapshot.take_if(due) {
                self.queues.empty_snapshot.force_push(snapshot);
            }
            std::thread::sleep(NAP);
        }
    }

    fn pass_on(&mut self, order: Order) {
        if order.action == Action::TestAlert {
            return self.server.test_alert(order);
        }
        let Action::Command { command, words, reason } = order.action.clone() else {
            return self.queues.log_requests.push(LogRequest::Order(order));
        };
        if !self.queues.tickets.has_room_for(command) {
            return order.answer(Err("the controller is not taking commands".to_owned()));
        }
        self.last_ticket += 1;
        let number = self.last_ticket;
        if let Some(words) = words {
            self.queues.log_requests.push(LogRequest::Asked {
                ticket: number,
                who: order.who.clone(),
                words,
                reason,
            });
        }
        self.queues.tickets.force_push(NumberedCommand { number, command });
        self.waiting.push((number, order));
    }

    fn collect_answers(&mut self) {
        while let Some((number, answer)) = self.queues.answers.pop() {
            if let Some(index) = self.waiting.iter().position(|(ticket, _)| *ticket == number) {
                let (_, order) = self.waiting.remove(index);
                self.answered.push((order, answer.map_err(|refusal| refusal.to_string())));
            }
        }
    }

    fn show(&mut self) {
        let Some(snapshot) = std::iter::from_fn(|| self.queues.full_snapshot.pop()).last() else {
            return;
        };
        let board = self.queues.shared_status().clone();
        if let Some(assessment) = &board.assessment {
            let mut machine = board.machine.clone();
            machine.recorder_lag_s =
                self.queues.full_packets.len() as f64 / self.plan.facility.rate_hz;
            self.server.publish(&snapshot, assessment, machine);
        }
        super::progress::tell(self.progress.line(&snapshot, &board, self.plan));
        self.snapshot = Some((snapshot, Instant::now()));
        self.answered.drain(..).for_each(|(order, answer)| order.answer(answer));
    }
}

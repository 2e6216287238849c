//! What people have asked for, on its way to the tick and the logbook.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use records::Event;
use tokio::sync::mpsc::OwnedPermit;

use console::protocol::Answer;
use control::Command;

/// One thing to do or to log, and who asked for it.
pub(crate) struct Order {
    pub(crate) who: String,
    pub(crate) action: Action,
    pub(super) reply: Option<Reply>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Action {
    /// For the tick. `words` go to the logbook, and are none for the repeats of a held jog.
    Command { command: Command, words: Option<String>, reason: String },
    /// Only for the logbook.
    Log(Event),
    /// For the logbook. It also ends a wait for an inspection.
    Inspection(Event),
    /// For the notify command, whose result is the answer.
    TestAlert,
}

/// The place kept for an answer in the queue to whoever asked.
pub(super) struct Reply {
    pub(super) request: String,
    pub(super) place: OwnedPermit<Answer>,
}

impl Order {
    /// A line for the logbook that nobody waits for.
    pub(super) fn log(who: &str, event: Event) -> Self {
        Self { who: who.to_owned(), action: Action::Log(event), reply: None }
    }

    /// A command that follows from something else, and that nobody waits for.
    pub(super) fn unlogged(who: &str, command: Command) -> Self {
        let action = Action::Command { command, words: None, reason: String::new() };
        Self { who: who.to_owned(), action, reply: None }
    }

    /// Tells whoever asked that it is done, or why not.
    pub(crate) fn answer(mut self, result: Result<(), String>) {
        self.send_answer(result.err());
    }

    fn send_answer(&mut self, refused: Option<String>) {
        if let Some(Reply { request, place }) = self.reply.take() {
            place.send(Answer { request, refused });
        }
    }

    /// Refuses it at once. What is left is the line that tells the logbook so.
    pub(super) fn refuse(&mut self, words: Option<String>, why: &str) -> Option<Self> {
        self.send_answer(Some(why.to_owned()));
        let event = Event::Command { command: words?, refused: Some(why.to_owned()) };
        Some(Self::log(&self.who, event))
    }

    fn is_stop(&self) -> bool {
        matches!(self.action, Action::Command { command: Command::Stop, .. })
    }
}

impl Drop for Order {
    fn drop(&mut self) {
        self.send_answer(Some("the run ended before it could answer".to_owned()));
    }
}

/// Orders in the order of their coming, except that a stop goes first.
#[derive(Default)]
pub(super) struct Orders {
    waiting: VecDeque<Order>,
    next_turn: Option<Instant>,
}

impl Orders {
    const MAX_WAITING: usize = 64;
    /// Each order costs the recorder a write to disk, and a flood must not hold it up.
    const SPACING: Duration = Duration::from_millis(20);

    pub(super) fn push(&mut self, order: Order) {
        if order.is_stop() {
            self.cancel_commands();
            self.waiting.truncate(Self::MAX_WAITING);
            self.waiting.push_front(order);
        } else if self.waiting.len() < Self::MAX_WAITING {
            self.waiting.push_back(order);
        } else {
            order.answer(Err("the run has too many requests waiting: try again".to_owned()));
        }
    }

    /// A reset and a start that a stop overtook must not undo it.
    fn cancel_commands(&mut self) {
        let cancel = |mut order: Order| match order.action.clone() {
            Action::Command { words, .. } if !order.is_stop() => {
                order.refuse(words, "a stop came first")
            }
            _ => Some(order),
        };
        self.waiting = self.waiting.drain(..).filter_map(cancel).collect();
    }

    pub(super) fn pop(&mut self, now: Instant) -> Option<Order> {
        if !self.waiting.front()?.is_stop() && self.next_turn.is_some_and(|turn| now < turn) {
            return None;
        }
        self.next_turn = Some(now + Self::SPACING);
        self.waiting.pop_front()
    }

    pub(super) fn clear(&mut self) {
        self.waiting.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn order(command: Command) -> Order {
        let words = Some(format!("{command:?}"));
        let action = Action::Command { command, words, reason: String::new() };
        Order { who: "day".to_owned(), action, reply: None }
    }

    #[test]
    fn a_stop_passes_a_full_queue_and_cancels_what_it_overtook() {
        let (mut orders, now) = (Orders::default(), Instant::now());
        (0..500).for_each(|_| orders.push(order(Command::Reset)));
        assert!(orders.pop(now).is_some());
        assert!(orders.pop(now).is_none(), "other orders wait their turn");
        orders.push(order(Command::Stop));
        assert!(orders.pop(now).unwrap().is_stop());
        let later = (1..).map_while(|second| orders.pop(now + Duration::from_secs(second)));
        let later: Vec<_> = later.map(|order| order.action.clone()).collect();
        let refused = Some("a stop came first".to_owned());
        let cancelled = Action::Log(Event::Command { command: "Reset".to_owned(), refused });
        assert_eq!(later, vec![cancelled; 63]);
    }
}

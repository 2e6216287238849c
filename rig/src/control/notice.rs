//! What the tick has to tell the logbook. The recorder turns each into words.

use safety::State;

use super::command::{Command, Refusal};
use crate::interlocks::Raised;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Notice {
    State {
        state: State,
        loaded: bool,
    },
    /// `ticket` is the number that came with the command.
    Answered {
        ticket: u64,
        command: Command,
        answer: Result<(), Refusal>,
    },
    /// The campaign could not go on by itself.
    Stalled(Refusal),
    TestStarted(usize),
    TestEnded(usize),
    Raised(Raised),
    UnloadingFailed,
    /// The tick panicked, and the runner has disabled the valves.
    BrokeDown,
    /// The zeros have changed.
    Zeroed,
    /// The strokes that are free of load have changed.
    Rested,
    WiringChecked,
}

/// Notices that wait for the recorder. It never grows, and keeps the earliest.
#[derive(Debug)]
pub(crate) struct Notices(Vec<Notice>);

impl Notices {
    pub(crate) fn with_room(room: usize) -> Self {
        Self(Vec::with_capacity(room))
    }

    pub(crate) fn push(&mut self, notice: Notice) {
        if self.0.len() < self.0.capacity() {
            self.0.push(notice);
        }
    }

    /// Moves as many as `other` has room for, in order.
    pub(crate) fn hand_to(&mut self, other: &mut Self) {
        other.0.clear();
        let count = self.0.len().min(other.0.capacity());
        other.0.extend(self.0.drain(..count));
    }

    pub(crate) fn as_slice(&self) -> &[Notice] {
        &self.0
    }
}

//! What the tick has to tell the logbook. The recorder turns each into words.

use safety::State;

use super::command::{Command, Refusal};
use interlocks::Raised;

/// One thing that happened in a tick.
#[derive(Clone, Copy, Debug)]
pub enum TickEvent {
    /// The state or the load has changed.
    State {
        /// The supervisor's state.
        state: State,
        /// Whether an actuator carries load, or might.
        loaded: bool,
    },
    /// A command was carried out, or refused.
    Answered {
        /// The number that came with it.
        ticket: u64,
        /// What was asked.
        command: Command,
        /// Whether it was done.
        answer: Result<(), Refusal>,
    },
    /// The campaign could not go on by itself.
    Stalled(Refusal),
    /// This test began, or began again.
    TestStarted(usize),
    /// This test ran to its end.
    TestEnded(usize),
    /// An interlock passed a level.
    Raised(Raised),
    /// The blade gave way in a test to failure, as this interlock showed.
    BladeFailed(Raised),
    /// Unloading did not end in time, or left load on.
    UnloadingFailed,
    /// The tick panicked, and the runner has disabled the valves.
    BrokeDown,
    /// The zeros have changed.
    Zeroed,
    /// This channel gave no reading while they were taken.
    NotZeroed(usize),
    /// The cross-check has found a sensor to be faulty.
    Sensor(sensing::Verdict),
    /// It has learned how the sensors agree.
    Learned,
    /// The strokes that are free of load have changed.
    Rested,
    /// Each actuator's valve and sensors belong together.
    WiringChecked,
    /// The findings are due for the logbook.
    Identified,
    /// Commissioning has found something.
    Commissioned(sensing::commissioning::Found),
}

/// Events that wait for the recorder. It never grows, and keeps the earliest.
#[derive(Debug)]
pub struct TickEvents(Vec<TickEvent>);

impl TickEvents {
    /// Takes all its memory now.
    pub fn with_room(room: usize) -> Self {
        Self(Vec::with_capacity(room))
    }

    /// Adds one, if there is room.
    pub fn push(&mut self, event: TickEvent) {
        if self.0.len() < self.0.capacity() {
            self.0.push(event);
        }
    }

    /// Moves as many as `other` has room for, in order.
    pub fn hand_to(&mut self, other: &mut Self) {
        other.0.clear();
        let count = self.0.len().min(other.0.capacity());
        other.0.extend(self.0.drain(..count));
    }

    /// In order.
    pub fn as_slice(&self) -> &[TickEvent] {
        &self.0
    }
}

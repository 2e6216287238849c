//! The memory of a trip.

use serde::{Deserialize, Serialize};

/// What set the latch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    /// An interlock. The interlocks know which, with its value and limit.
    Interlock,
    /// A person asked for a stop.
    OperatorStop,
    /// Unloading was impossible, or took too long.
    UnloadFailed,
    /// An earlier run of the program tripped, and nobody has reset it.
    Restored,
}

impl Cause {
    /// Its name in the record.
    pub fn name(self) -> &'static str {
        match self {
            Self::Interlock => "interlock",
            Self::OperatorStop => "operator_stop",
            Self::UnloadFailed => "unload_failed",
            Self::Restored => "restored",
        }
    }
}

/// A trip that nobody has reset yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Latch {
    first: Cause,
    /// By cause.
    followed: [bool; 4],
}

impl Latch {
    pub(crate) fn new(first: Cause) -> Self {
        Self { first, followed: [false; 4] }
    }

    pub(crate) fn add(&mut self, cause: Cause) {
        self.followed[cause as usize] = cause != self.first;
    }

    /// What set it. Later causes never replace this one.
    pub fn first(&self) -> Cause {
        self.first
    }

    /// Whether `cause` set it, or came afterwards.
    pub fn has(&self, cause: Cause) -> bool {
        self.first == cause || self.followed[cause as usize]
    }
}

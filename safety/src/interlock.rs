//! One value, two levels and a debounce.

use serde::{Deserialize, Serialize};

/// What an interlock demands once it has tripped, from the mildest to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    /// Tell people, and carry on.
    Warn,
    /// Pause the test at its present load. A person resumes it once the cause is gone.
    Hold,
    /// Take the load off, switch off, and latch.
    Unload,
    /// Disable the valves at once, and latch.
    Stop,
}

impl Action {
    /// Its name in the rig file and in the record.
    pub fn name(self) -> &'static str {
        match self {
            Self::Warn => "warn",
            Self::Hold => "hold",
            Self::Unload => "unload",
            Self::Stop => "stop",
        }
    }

    /// Whether only a reset undoes it.
    pub fn latches(self) -> bool {
        self >= Self::Unload
    }
}

/// The side of its levels on which a value is bad.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Too high, as a force.
    Above,
    /// Too low, as a supply pressure.
    Below,
}

/// What an interlock compares its value with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    /// Which side is bad.
    pub side: Side,
    /// The warning level.
    pub warn: f64,
    /// The trip level.
    pub trip: f64,
    /// How many bad ticks are let pass. With 0, the first one counts.
    pub debounce_ticks: u32,
}

impl Limits {
    /// Whether `value` is past `level`. If either is not a number, it is.
    fn passes(&self, value: f64, level: f64) -> bool {
        let within = match self.side {
            Side::Above => value <= level,
            Side::Below => value >= level,
        };
        !within
    }
}

/// Where a value stands, after debouncing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    /// Within both levels.
    #[default]
    Clear,
    /// Past the warning level.
    Warning,
    /// Past the trip level.
    Tripped,
}

/// The memory of one interlock. It does not latch: the supervisor does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Interlock {
    warning: Debounce,
    trip: Debounce,
}

impl Interlock {
    /// Takes this tick's value.
    pub fn update(&mut self, value: f64, limits: &Limits) -> Status {
        self.warning.update(limits.passes(value, limits.warn), limits.debounce_ticks);
        self.trip.update(limits.passes(value, limits.trip), limits.debounce_ticks);
        self.status()
    }

    /// Where it stood after the last update.
    pub fn status(&self) -> Status {
        match (self.trip.raised, self.warning.raised) {
            (true, _) => Status::Tripped,
            (false, true) => Status::Warning,
            (false, false) => Status::Clear,
        }
    }
}

/// Counts bad ticks up and good ticks down, so that a fault cannot hide by flickering.
///
/// It counts ticks, not time: a stall of the machine is one sample, however long it lasts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Debounce {
    count: u32,
    raised: bool,
}

impl Debounce {
    fn update(&mut self, bad: bool, allowed: u32) {
        if !bad {
            self.count = self.count.saturating_sub(1);
            self.raised &= self.count > 0;
        } else if self.count < allowed {
            self.count += 1;
        } else {
            self.raised = true;
        }
    }
}

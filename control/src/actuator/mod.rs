//! One actuator: what is known of it, and the loop that moves it.
//!
//! ```text
//! datasheet  what is believed before anything has moved
//! probe      open-loop moves, for polarity and dead band     when the valves are first enabled
//! drift      stops a piston that runs away at the null       before those moves
//! observer   every other figure, and their drift             whenever the loop is closed
//! servo      stroke and force to a speed                     each tick
//! valve      that speed to a command                         each tick
//! ```

mod datasheet;
mod drift;
mod observer;
mod probe;
mod servo;
mod spool;
mod valve;

pub(crate) use datasheet::{Datasheet, Demand};
pub(crate) use servo::{Feedback, Servo, Spin};

/// The greatest offset and overlap of a valve that are made up for.
pub(crate) const MAX_NULL: f64 = 0.15;
pub(crate) const MAX_OVERLAP: f64 = 0.2;

//! The tick.

pub(crate) mod command;
pub(crate) mod state;

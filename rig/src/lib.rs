//! A real-time controller for the rigs that test wind and tidal turbine blades.
//!
//! The command line is the product's interface. This library only holds it together.

mod commands;
mod operator;
mod rigfile;
mod runner;
mod simulation;
mod stderr;

pub use commands::main;

//! Modbus TCP and Modbus RTU.
//!
//! The tick never waits for Modbus. It leaves its outputs in a mailbox of atomics and wakes a
//! poller, which writes them, reads the inputs, and leaves those for the next tick. A serial line
//! has one poller. Over TCP each unit has its own, with its own connection.

mod block;
mod client;
mod connection;
mod fault;
mod in_use;
mod line;
mod mailbox;
mod point;
mod poller;
mod scan;
mod serial;
#[cfg(test)]
mod tests;
mod timing;

pub(crate) use client::Client;
pub use fault::Fault;
pub(crate) use in_use::sign_of_use;
pub use line::{Line, Parity, SerialPort, Wire};
pub use point::{ByteOrder, Point, Table};
pub use scan::Scanner;
pub use timing::Load;

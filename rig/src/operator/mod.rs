//! How people reach a run: its socket, who has control, the notify command and Prometheus.
//!
//! ```text
//!  runner's threads                  socket's thread
//!  Server::publish, logged, sampled  --> status, feed --> connections --> console, ctl
//!  Server::next_order                <-- orders <-- arbiter <-- connections <-- console, ctl
//! ```
//!
//! The tick knows nothing of any of this, so no console can hold it up.

mod arbiter;
mod bending;
mod connections;
mod metrics;
mod notify;
mod observer;
mod orders;
mod pager;
mod sampler;
mod server;
#[cfg(test)]
mod tests;

pub(crate) use connections::user_name;
pub(crate) use console::protocol::status::Machine;
pub(crate) use orders::{Action, Order};
pub(crate) use server::Server;

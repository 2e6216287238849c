//! Logbook and samples; verify, export and report.

mod event;
mod frame;
pub mod report;

pub use event::{Event, Finding, Outcome, Trip};
pub use frame::{Frame, Quality, Stage};

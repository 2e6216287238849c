//! What the blade carries, and the data types of the tick.
//!
//! [`Sensors`] turns raw inputs into calibrated values, and [`CrossCheck`] decides which of them
//! to believe. Nothing here does I/O, and nothing allocates after start-up.

pub mod commissioning;
mod cross_check;
pub mod filter;
mod findings;
mod frame;
mod gauges;
mod hydraulics;
mod input;
mod resume;
mod sensors;
mod state;

pub use cross_check::{
    Agreement, BlindSpot, CrossCheck, Overstated, SensorDoubts, Situation, Symptom, Verdict,
    blind_spots, harmless_stroke_error,
};
pub use findings::{ActuatorFigures, BladeFigures, Findings};
pub use frame::{Frame, Quality, Stage};
pub use hydraulics::{Hydraulics, SupplyPressure};
pub use input::{RawInput, Staleness};
pub use resume::Resume;
pub use sensors::Sensors;
pub use state::{AxisSetpoints, Failure, FatigueCourse, Measured, RuntimeStatus, Setpoints};

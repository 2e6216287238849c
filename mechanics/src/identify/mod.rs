//! A blade's properties from measurements: modes, stiffness and the calibration of its gauges.

mod calibration;
mod decay;
mod stiffness;

pub use calibration::{BridgePair, Calibration, CalibrationPull};
pub use decay::{Ringing, ringings};
pub use stiffness::{Level, Movement, StiffnessFit, Stretch};

//! Pure maths: units, beam, load geometry, rainflow, damage, spectra, uncertainty.
//!
//! Every value is SI, and every angle is in radians.

pub mod layout;
pub mod units;

/// Standard gravity in m/s².
pub const GRAVITY: f64 = 9.80665;

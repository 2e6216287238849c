//! Pure maths: units, beam, load geometry, rainflow, damage, spectra, uncertainty.
//!
//! Every value is SI, and every angle is in radians.

pub mod beam;
mod cut;
pub mod damage;
pub mod fit;
pub mod gauges;
pub mod identify;
pub mod layout;
pub mod levers;
pub mod rainflow;
pub mod rotor;
pub mod screening;
pub mod sea;
pub mod spectrum;
pub mod stats;
pub mod uncertainty;
pub mod units;

/// Standard gravity in m/s².
pub const GRAVITY: f64 = 9.80665;

/// Of the air in a test hall, in kg/m³.
pub const AIR_DENSITY: f64 = 1.2;

//! A turbine's figures without dimension (IEC TS 62600-202 10.3).

use std::f64::consts::PI;

/// A rotor in a flow. `speed` is that of the flow, in m/s, in either direction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rotor {
    /// In m.
    pub radius: f64,
    /// The fluid's, in kg/m³.
    pub density: f64,
}

impl Rotor {
    /// λ, for a rotor that turns at `omega` rad/s.
    pub fn tip_speed_ratio(&self, omega: f64, speed: f64) -> f64 {
        omega * self.radius / speed.abs()
    }

    /// cD, for a thrust in N.
    pub fn drag_coefficient(&self, thrust: f64, speed: f64) -> f64 {
        thrust / (0.5 * self.density * PI * (self.radius * speed).powi(2))
    }

    /// cQ, for a torque in N·m.
    pub fn torque_coefficient(&self, torque: f64, speed: f64) -> f64 {
        self.drag_coefficient(torque / self.radius, speed)
    }

    /// cP, for a power in W.
    pub fn power_coefficient(&self, power: f64, speed: f64) -> f64 {
        self.drag_coefficient(power / speed.abs(), speed)
    }
}

//! Which channels and outputs belong to the hydraulic supply, and to the chain that guards the rig.
//!
//! A rig of winches has only the chain.

/// The supply's outputs and inputs. A switch reads 1 when all is well.
#[derive(Clone, Debug)]
pub struct Hydraulics {
    /// An output that is 1 to run the pump. None where the lab runs it.
    pub pump: Option<usize>,
    /// An output that is 1 to enable the valves and drives.
    pub enable: usize,
    /// An output that keeps changing while the tick is healthy.
    pub heartbeat: Option<usize>,
    /// None on a rig with no oil.
    pub pressure: Option<SupplyPressure>,
    /// In m³/s.
    pub flow: Option<f64>,
    /// A switch.
    pub estop: usize,
    /// Switches.
    pub guards: Vec<usize>,
    /// The switch that reports the device's own watchdog.
    pub watchdog: Option<usize>,
    /// A channel.
    pub oil_temperature: Option<usize>,
    /// A switch, or a channel that gives the share of a full tank.
    pub oil_level: Option<usize>,
    /// Counters that their devices keep changing.
    pub scan_counters: Vec<usize>,
}

/// The pressure of the oil.
#[derive(Clone, Copy, Debug)]
pub struct SupplyPressure {
    /// The channel that reads it.
    pub channel: usize,
    /// In Pa.
    pub working: f64,
}

impl Hydraulics {
    /// The supply pressure as a fraction of the working pressure. A rig with no oil lacks none.
    pub fn pressure_share(&self, values: &[Option<f64>]) -> Option<f64> {
        let Some(SupplyPressure { channel, working }) = self.pressure else { return Some(1.0) };
        values[channel].map(|pressure| pressure / working)
    }
}

//! The rig file's `[hydraulics]` table: the supply, and the inputs that guard it.

use mechanics::units::Dimension;
use profiles::document::Table;

use super::channels::{Channels, Kind};
use super::outputs::Outputs;

/// The supply's outputs and inputs. A switch reads 1 when all is well.
#[derive(Clone, Debug)]
pub(crate) struct Hydraulics {
    /// An output that is 1 to run the pump. None where the lab runs it.
    pub(crate) pump: Option<usize>,
    /// An output that is 1 to enable the valves.
    pub(crate) enable: usize,
    /// An output that keeps changing while the tick is healthy.
    pub(crate) heartbeat: Option<usize>,
    /// The channel of the supply pressure.
    pub(crate) pressure: usize,
    /// In Pa.
    pub(crate) working_pressure: f64,
    /// In m³/s.
    pub(crate) flow: Option<f64>,
    /// A switch.
    pub(crate) estop: usize,
    /// Switches.
    pub(crate) guards: Vec<usize>,
    /// The switch that reports the device's own watchdog.
    pub(crate) watchdog: Option<usize>,
    /// A channel.
    pub(crate) oil_temperature: Option<usize>,
    /// A switch, or a channel that gives the share of a full tank.
    pub(crate) oil_level: Option<usize>,
    /// Counters that their devices keep changing.
    pub(crate) scan_counters: Vec<usize>,
}

impl Hydraulics {
    pub(super) fn read(root: &Table, channels: &Channels, outputs: &mut Outputs) -> Option<Self> {
        let table = root.key("hydraulics").table()?;
        let mut output = |point| outputs.add(point).map(|(index, _)| index);
        let pump = table.key("pump").maybe(&mut output);
        let enable = output(table.key("enable"));
        let heartbeat = table.key("heartbeat").maybe(&mut output);

        let switch = |field| channels.find(field, &[Kind::Switch]);
        let counter = |field| channels.find(field, &[Kind::Counter]);
        let level = |field| channels.find(field, &[Kind::Switch, Kind::Measures(Dimension::RATIO)]);
        let temperature = |field| channels.find(field, &[Kind::Measures(Dimension::TEMPERATURE)]);
        let pressure = channels.find(table.key("pressure"), &[Kind::Measures(Dimension::PRESSURE)]);
        let working_pressure = table.key("working_pressure").positive(Dimension::PRESSURE);
        let estop = switch(table.key("estop"));
        Some(Self {
            pump,
            heartbeat,
            flow: table.key("flow").maybe(|flow| flow.positive(Dimension::FLOW)),
            guards: table.key("guards").maybe(|list| list.each(switch)).unwrap_or_default(),
            watchdog: table.key("watchdog").maybe(switch),
            oil_temperature: table.key("oil_temperature").maybe(temperature),
            oil_level: table.key("oil_level").maybe(level),
            scan_counters: table
                .key("scan_counters")
                .maybe(|list| list.each(counter))
                .unwrap_or_default(),
            enable: enable?,
            pressure: pressure?,
            working_pressure: working_pressure?,
            estop: estop?,
        })
    }

    /// Whether the supply can move the actuators, given the channels' values.
    pub(crate) fn pressure_is_up(&self, values: &[Option<f64>]) -> bool {
        values[self.pressure].is_some_and(|pressure| pressure >= 0.9 * self.working_pressure)
    }
}

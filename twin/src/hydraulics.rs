//! The pump and its oil, and the hard-wired chain that disables the valves and drives.

use rand_pcg::Pcg64Mcg;

use crate::description::{Description, Figures, Supply};
use crate::drive::Drive;
use crate::piston::Piston;
use crate::valve::TrueCylinder;

const WATCHDOG_S: f64 = 0.5;
const PRESSURE_LAG_S: f64 = 0.3;
/// How long the accumulators can cover a flow that the pump cannot.
const ACCUMULATOR_S: f64 = 3.0;

const IDLE_OIL_C: f64 = 40.0;
/// How much warmer the oil becomes with every valve wide open.
const OIL_RISE_K: f64 = 12.0;
const OIL_LAG_S: f64 = 600.0;

/// The faults of the supply that are present.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Upsets {
    pub(crate) estop: bool,
    pub(crate) lost_pressure: bool,
    /// In °C.
    pub(crate) hot_oil: Option<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Hydraulics {
    supply: Supply,
    pub(crate) drives: Vec<Drive>,
    pub(crate) pistons: Vec<Piston>,
    pub(crate) upsets: Upsets,
    pump_on: bool,
    /// The fraction of the working pressure that the pump is set to.
    setting: f64,
    enable: bool,
    heartbeat: f64,
    since_heartbeat_s: f64,
    pub(crate) watchdog_expired: bool,
    /// As a share of the working pressure.
    pressure: f64,
    /// The flow drawn of late, in m³/s.
    drawn: f64,
    pub(crate) oil_c: f64,
}

impl Hydraulics {
    /// `figures` are by cylinder.
    pub(crate) fn new(
        description: &Description,
        figures: &[Figures],
        random: &mut Pcg64Mcg,
    ) -> Self {
        let supply = &description.supply;
        let drive = |(cylinder, figures)| Drive::new(cylinder, figures, supply.pressure, random);
        let drives: Vec<Drive> = description.cylinders.iter().zip(figures).map(drive).collect();
        Self {
            supply: supply.clone(),
            pistons: drives.iter().map(|drive| Piston::at_rest(0.0, drive.body())).collect(),
            drives,
            upsets: Upsets::default(),
            pump_on: supply.pump.is_none(),
            setting: 1.0,
            enable: false,
            heartbeat: 0.0,
            since_heartbeat_s: 0.0,
            watchdog_expired: false,
            pressure: if supply.pump.is_none() { 1.0 } else { 0.0 },
            drawn: 0.0,
            oil_c: IDLE_OIL_C,
        }
    }

    /// Takes the raw outputs of the bus. Disabling the valves clears the watchdog.
    pub(crate) fn command(&mut self, outputs: &[f64]) {
        let raw = |output: usize| outputs.get(output).copied().filter(|raw| raw.is_finite());
        let on = |output| raw(output).is_some_and(|raw| raw != 0.0);
        self.pump_on = self.supply.pump.is_none_or(on);
        self.setting = self.supply.low.filter(|&(high, _)| !on(high)).map_or(1.0, |low| low.1);
        self.enable = on(self.supply.enable);
        self.watchdog_expired &= self.enable;
        if let Some(beat) = self.supply.heartbeat.and_then(raw).filter(|&b| b != self.heartbeat) {
            (self.heartbeat, self.since_heartbeat_s) = (beat, 0.0);
        }
        self.drives.iter_mut().for_each(|drive| drive.command(raw));
    }

    pub(crate) fn valves_enabled(&self) -> bool {
        self.enable && !self.upsets.estop && !self.watchdog_expired
    }

    pub(crate) fn pressure_pa(&self) -> f64 {
        self.pressure * self.supply.pressure
    }

    /// How much warmer the oil is than when idle.
    fn warming_k(&self) -> f64 {
        self.upsets.hot_oil.unwrap_or(self.oil_c) - IDLE_OIL_C
    }

    pub(crate) fn cylinders(&self) -> impl Iterator<Item = TrueCylinder> {
        self.drives.iter().map(|drive| drive.truth(self.warming_k()))
    }

    /// Moves supply and spools through a step, and tells each piston how it will move.
    pub(crate) fn step(&mut self, step_s: f64) {
        let watched = self.enable && self.supply.heartbeat.is_some();
        self.since_heartbeat_s = if watched { self.since_heartbeat_s + step_s } else { 0.0 };
        self.watchdog_expired |= self.since_heartbeat_s > WATCHDOG_S;
        self.step_supply(step_s);
        let (enabled, warming_k) = (self.valves_enabled(), self.warming_k());
        for (drive, piston) in self.drives.iter_mut().zip(&mut self.pistons) {
            match drive {
                Drive::Valve(valve) => {
                    valve.move_spool(enabled, piston, warming_k, step_s);
                    valve.feed(piston, enabled, self.pressure, step_s);
                }
                Drive::Winch(winch) => winch.turn(piston, enabled, step_s),
            }
        }
    }

    fn step_supply(&mut self, step_s: f64) {
        let (mut flow, mut opening) = (0.0, 0.0);
        if self.valves_enabled() {
            for (drive, piston) in self.drives.iter().zip(&self.pistons) {
                let Drive::Valve(valve) = drive else { continue };
                flow += valve.cylinder.piston_area.unwrap_or(0.0) * piston.speed.abs();
                opening += valve.spool.abs() / self.drives.len() as f64;
            }
        }
        self.drawn += (flow - self.drawn) * step_s / ACCUMULATOR_S;
        let pumping = self.pump_on && !self.upsets.estop && !self.upsets.lost_pressure;
        let met = self.supply.flow.map_or(1.0, |most| most / self.drawn.max(most));
        let aim = if pumping { self.setting * met * met } else { 0.0 };
        self.pressure += (aim - self.pressure) * step_s / PRESSURE_LAG_S;
        let warm = IDLE_OIL_C + OIL_RISE_K * opening * self.pressure;
        self.oil_c += (warm - self.oil_c) * step_s / OIL_LAG_S;
    }
}

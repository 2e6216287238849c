//! Pump, valves and cylinders, and the hard-wired chain that disables them.

use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use crate::blade::Piston;
use crate::description::{Cylinder, Demand, Disabled, Supply};

const WATCHDOG_S: f64 = 0.5;
const PRESSURE_LAG_S: f64 = 0.3;
/// How long the accumulators can cover a flow that the pump cannot.
const ACCUMULATOR_S: f64 = 3.0;
const GAIN_ERROR: f64 = 0.15;
const NULL_ERROR: f64 = 0.005;
/// A bypassed cylinder resists top speed with this share of its rating.
const BYPASS_DRAG: f64 = 0.2;
/// A bleeding cylinder gives way to its rated force at this share of top speed.
const BLEED_SPEED: f64 = 0.05;
/// The end stops lie this share of the working stroke outside it.
const OVERTRAVEL: f64 = 0.02;

const IDLE_OIL_C: f64 = 40.0;
/// How much warmer the oil becomes with every valve wide open.
const OIL_RISE_K: f64 = 12.0;
const OIL_LAG_S: f64 = 600.0;

/// The faults of the supply that are present.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Upsets {
    pub(crate) estop: bool,
    pub(crate) lost_pressure: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Valve {
    cylinder: Cylinder,
    /// As built.
    top_speed: f64,
    null: f64,
    /// An opening or a stroke. None until the bus has given one.
    demand: Option<f64>,
    pub(crate) spool: f64,
    pub(crate) stuck: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Hydraulics {
    supply: Supply,
    pub(crate) valves: Vec<Valve>,
    pub(crate) pistons: Vec<Piston>,
    pub(crate) upsets: Upsets,
    pump_on: bool,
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
    pub(crate) fn new(supply: &Supply, cylinders: &[Cylinder], random: &mut Pcg64Mcg) -> Self {
        let valve = |cylinder: &Cylinder| Valve {
            cylinder: cylinder.clone(),
            top_speed: cylinder.top_speed * (1.0 + random.random_range(-GAIN_ERROR..=GAIN_ERROR)),
            null: random.random_range(-NULL_ERROR..=NULL_ERROR),
            demand: None,
            spool: 0.0,
            stuck: false,
        };
        Self {
            supply: supply.clone(),
            valves: cylinders.iter().map(valve).collect(),
            pistons: vec![Piston::default(); cylinders.len()],
            upsets: Upsets::default(),
            pump_on: supply.pump.is_none(),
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
        self.enable = on(self.supply.enable);
        self.watchdog_expired &= self.enable;
        if let Some(beat) = self.supply.heartbeat.and_then(raw).filter(|&b| b != self.heartbeat) {
            (self.heartbeat, self.since_heartbeat_s) = (beat, 0.0);
        }
        for Valve { cylinder, demand, .. } in &mut self.valves {
            *demand = raw(cylinder.output).map(|raw| raw * cylinder.gain + cylinder.offset);
        }
    }

    pub(crate) fn valves_enabled(&self) -> bool {
        self.enable && !self.upsets.estop && !self.watchdog_expired
    }

    pub(crate) fn pressure_pa(&self) -> f64 {
        self.pressure * self.supply.pressure
    }

    /// Moves supply and spools through a step, and tells each piston how it will move.
    pub(crate) fn step(&mut self, step_s: f64) {
        let watched = self.enable && self.supply.heartbeat.is_some();
        self.since_heartbeat_s = if watched { self.since_heartbeat_s + step_s } else { 0.0 };
        self.watchdog_expired |= self.since_heartbeat_s > WATCHDOG_S;
        self.step_supply(step_s);
        let enabled = self.valves_enabled();
        for (valve, piston) in self.valves.iter_mut().zip(&mut self.pistons) {
            valve.move_spool(enabled, piston.stroke, step_s);
            (piston.free_speed, piston.droop) = valve.flow(enabled, self.pressure, piston);
            valve.stop_at_ends(piston, step_s);
        }
    }

    fn step_supply(&mut self, step_s: f64) {
        let (mut flow, mut opening) = (0.0, 0.0);
        if self.valves_enabled() {
            for (valve, piston) in self.valves.iter().zip(&self.pistons) {
                flow += valve.cylinder.piston_area.unwrap_or(0.0) * piston.speed.abs();
                opening += valve.spool.abs() / self.valves.len() as f64;
            }
        }
        self.drawn += (flow - self.drawn) * step_s / ACCUMULATOR_S;
        let pumping = self.pump_on && !self.upsets.estop && !self.upsets.lost_pressure;
        let met = self.supply.flow.map_or(1.0, |most| most / self.drawn.max(most));
        let aim = if pumping { met * met } else { 0.0 };
        self.pressure += (aim - self.pressure) * step_s / PRESSURE_LAG_S;
        let warm = IDLE_OIL_C + OIL_RISE_K * opening * self.pressure;
        self.oil_c += (warm - self.oil_c) * step_s / OIL_LAG_S;
    }
}

impl Valve {
    fn move_spool(&mut self, enabled: bool, stroke: f64, step_s: f64) {
        let Cylinder { lag_s, top_speed, .. } = self.cylinder;
        let (asked, lag_s) = match self.cylinder.demand {
            Demand::Opening => (self.demand.unwrap_or(0.0), lag_s),
            // A spool four times as quick as its loop damps that loop critically.
            Demand::Stroke => {
                let error = self.demand.map_or(0.0, |setpoint| setpoint - stroke);
                (error / (top_speed * lag_s.max(2.0 * step_s)), lag_s / 4.0)
            }
        };
        let aim = if enabled { (asked + self.null).clamp(-1.0, 1.0) } else { 0.0 };
        if !self.stuck {
            self.spool = aim + (self.spool - aim) * (-step_s / lag_s).exp();
        }
    }

    /// The piston's free speed and droop. A locking cylinder stops as its spool centres, or at
    /// once if that is stuck.
    fn flow(&self, enabled: bool, pressure: f64, piston: &Piston) -> (f64, f64) {
        let Cylinder { rating, top_speed, .. } = self.cylinder;
        match (enabled, self.cylinder.disabled) {
            (false, Disabled::Lock) if self.stuck => (0.0, 0.0),
            (true, _) | (false, Disabled::Lock) => self.through_spool(pressure, piston.resistance),
            (false, Disabled::Bypass) => (0.0, top_speed / (BYPASS_DRAG * rating)),
            (false, Disabled::Bleed) => {
                let load = (piston.resistance.abs() / rating).max(1e-4);
                (0.0, BLEED_SPEED * top_speed / (rating * load.sqrt()))
            }
        }
    }

    /// Flow follows the root of the pressure drop. This is its tangent at the last resistance.
    fn through_spool(&self, pressure: f64, resistance: f64) -> (f64, f64) {
        let stall_force = self.cylinder.stall_force;
        let root = (pressure - self.spool.signum() * resistance / stall_force).max(0.0).sqrt();
        let speed = self.top_speed * self.spool * root;
        let droop = speed.abs() / (2.0 * stall_force * (root * root).max(0.01));
        (speed + droop * resistance, droop)
    }

    fn stop_at_ends(&self, piston: &mut Piston, step_s: f64) {
        let [low, high] = self.cylinder.stroke_range;
        let margin = OVERTRAVEL * (high - low);
        let next = piston.stroke + step_s * (piston.free_speed - piston.droop * piston.resistance);
        let allowed = next.clamp(low.min(0.0) - margin, high.max(0.0) + margin);
        if allowed != next {
            (piston.free_speed, piston.droop) = ((allowed - piston.stroke) / step_s, 0.0);
        }
    }
}

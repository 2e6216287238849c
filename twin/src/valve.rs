//! One cylinder's valve, and the stroke servo of an actuator that has its own.

use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use crate::description::{Cylinder, Demand, Disabled, Figures};
use crate::piston::{Body, Piston};

const GAIN_ERROR: f64 = 0.15;
const NULL_ERROR: f64 = 0.005;
/// A bypassed cylinder resists top speed with this share of its rating.
const BYPASS_DRAG: f64 = 0.2;
/// A bleeding cylinder gives way to its rated force at this share of top speed.
const BLEED_SPEED: f64 = 0.05;
/// The end stops lie this share of the working stroke outside it.
const OVERTRAVEL: f64 = 0.02;
/// Friction at rest over friction in motion.
const BREAKAWAY: f64 = 1.5;
/// The oil in a cylinder and its pipes, over the swept volume.
const OIL_VOLUME: f64 = 1.3;

/// An actuator's own servo is trimmed to its valve, which leaves this fraction of the valve's flaws.
const LEFT_AFTER_TRIM: f64 = 0.1;
/// A plain stroke loop on springy oil takes damping out of its load. An own servo therefore yields
/// to a change of load by this many times the oil's give, and takes that back over `WASHOUT_S`.
const LOAD_FEEDBACK: f64 = 1.5;
const WASHOUT_S: f64 = 3.0;

/// A cylinder and its valve as built. For an actuator with its own servo, the valve's figures are
/// those that its trim leaves. A winch has only speeds, a lag and play.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TrueCylinder {
    /// The opening at zero command, at the oil's present temperature. The command that centres
    /// the spool is its negative.
    pub null: f64,
    /// The opening, each side of null, that passes no oil.
    pub overlap: f64,
    /// How far the command must turn back before the spool follows.
    pub hysteresis: f64,
    /// With `x` the fraction of the way from overlap to full, flow is `x·(1 − curve + curve·x)`.
    pub curve: f64,
    /// At full valve and no load, towards a positive stroke, in m/s.
    pub top_speed: f64,
    /// The same towards a negative stroke, as a positive number.
    pub top_speed_back: f64,
    /// The lag of the valve, or of the whole stroke servo.
    pub lag_s: f64,
    /// How far the oil gives, in m/N.
    pub give: f64,
    /// Seal friction in motion, in N.
    pub friction: f64,
    /// Seal friction at rest, in N.
    pub breakaway: f64,
    /// The speed at which each newton pushes the piston back, in m/s.
    pub leakage: f64,
    /// The whole free play of a rod on this cylinder, in m.
    pub play: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Valve {
    pub(crate) cylinder: Cylinder,
    /// With the null that it has in idle oil.
    built: TrueCylinder,
    null_drift: f64,
    link_damping_s: Option<f64>,
    /// An opening or a stroke. None until the bus has given one.
    pub(crate) demand: Option<f64>,
    /// The opening asked for, after hysteresis.
    pilot: f64,
    pub(crate) spool: f64,
    pub(crate) stuck: bool,
    /// The load that an own servo has got used to, in N.
    usual_load: f64,
}

pub(crate) fn end_stops(cylinder: &Cylinder) -> [f64; 2] {
    let [low, high] = cylinder.stroke_range;
    let margin = OVERTRAVEL * (high - low);
    [low.min(0.0) - margin, high.max(0.0) + margin]
}

impl Valve {
    pub(crate) fn new(
        cylinder: &Cylinder,
        figures: &Figures,
        supply_pressure: f64,
        random: &mut Pcg64Mcg,
    ) -> Self {
        let top_speed = cylinder.top_speed * (1.0 + random.random_range(-GAIN_ERROR..=GAIN_ERROR));
        let null = random.random_range(-NULL_ERROR..=NULL_ERROR);
        let (left, breakaway) = match cylinder.demand {
            // Its dither keeps the seals from settling. Without that it would hunt.
            Demand::Stroke => (LEFT_AFTER_TRIM, 1.0),
            _ => (1.0, BREAKAWAY),
        };
        let area = cylinder.piston_area.unwrap_or(cylinder.stall_force / supply_pressure);
        let travel = cylinder.stroke_range[1] - cylinder.stroke_range[0];
        Self {
            cylinder: cylinder.clone(),
            built: TrueCylinder {
                null: null + left * figures.null,
                overlap: left * figures.overlap,
                hysteresis: left * figures.hysteresis,
                curve: left * figures.curve,
                top_speed,
                top_speed_back: top_speed * (1.0 - figures.slower_back),
                lag_s: cylinder.lag_s + figures.further_lag_s,
                // Two columns of half the volume each, which work side by side.
                give: figures.compressibility * OIL_VOLUME * travel / (4.0 * area),
                friction: figures.friction * cylinder.rating,
                breakaway: breakaway * figures.friction * cylinder.rating,
                leakage: figures.leakage * top_speed / cylinder.rating,
                play: figures.play,
            },
            null_drift: left * figures.null_drift,
            link_damping_s: figures.link_damping_s,
            demand: None,
            pilot: 0.0,
            spool: 0.0,
            stuck: false,
            usual_load: 0.0,
        }
    }

    /// `warming_k` is how much warmer the oil is than when idle.
    pub(crate) fn truth(&self, warming_k: f64) -> TrueCylinder {
        TrueCylinder { null: self.null(warming_k), ..self.built }
    }

    fn null(&self, warming_k: f64) -> f64 {
        self.built.null + self.null_drift * warming_k
    }

    /// None if nothing keeps the piston from following the flow.
    pub(crate) fn body(&self) -> Option<Body> {
        let TrueCylinder { give, friction, breakaway, play, .. } = self.built;
        let damping_s = self.link_damping_s;
        let body =
            Body { give, friction, breakaway, play, damping_s, stops: end_stops(&self.cylinder) };
        (give > 0.0 || friction > 0.0 || play > 0.0 || damping_s.is_some()).then_some(body)
    }

    pub(crate) fn move_spool(
        &mut self,
        enabled: bool,
        piston: &Piston,
        warming_k: f64,
        step_s: f64,
    ) {
        let (asked, lag_s) = match self.cylinder.demand {
            // A spool four times as quick as its loop damps that loop critically.
            Demand::Stroke => (self.own_servo(piston, step_s), self.built.lag_s / 4.0),
            _ => (self.demand.unwrap_or(0.0), self.built.lag_s),
        };
        let slack = self.built.hysteresis / 2.0;
        self.pilot = self.pilot.max(asked - slack).min(asked + slack);
        let aim = if enabled { (self.pilot + self.null(warming_k)).clamp(-1.0, 1.0) } else { 0.0 };
        if !self.stuck {
            self.spool = aim + (self.spool - aim) * (-step_s / lag_s).exp();
        }
    }

    /// The opening that an actuator's own stroke loop asks for.
    fn own_servo(&mut self, piston: &Piston, step_s: f64) -> f64 {
        let TrueCylinder { give, lag_s, top_speed, top_speed_back, .. } = self.built;
        self.usual_load += (piston.load - self.usual_load) * step_s / WASHOUT_S;
        let yielded = LOAD_FEEDBACK * give * (piston.load - self.usual_load);
        let error = self.demand.map_or(0.0, |setpoint| setpoint - piston.stroke - yielded);
        let fewest_steps = if piston.body.is_some() { 4.0 } else { 2.0 };
        let opening = error / (self.cylinder.top_speed * lag_s.max(fewest_steps * step_s));
        if opening < 0.0 { opening * (top_speed / top_speed_back) } else { opening }
    }

    /// Tells the piston how oil will flow in the next step. A locking cylinder stops as its spool
    /// centres, or at once if that is stuck. `pressure` is a fraction of the working pressure.
    pub(crate) fn feed(&self, piston: &mut Piston, enabled: bool, pressure: f64, step_s: f64) {
        let Cylinder { rating, top_speed, .. } = self.cylinder;
        let (free_speed, droop) = match (enabled, self.cylinder.disabled) {
            (false, Disabled::Lock) if self.stuck => (0.0, 0.0),
            (true, _) | (false, Disabled::Lock) => self.through_spool(pressure, piston.resistance),
            (false, Disabled::Bypass) => (0.0, top_speed / (BYPASS_DRAG * rating)),
            (false, Disabled::Bleed) => {
                let load = (piston.resistance.abs() / rating).max(1e-4);
                (0.0, BLEED_SPEED * top_speed / (rating * load.sqrt()))
            }
        };
        (piston.free_speed, piston.droop) = (free_speed, droop + self.built.leakage);
        if piston.body.is_none() {
            self.stop_at_ends(piston, step_s);
        }
    }

    /// The piston's speed at no load, for the spool's place.
    fn unloaded_speed(&self) -> f64 {
        let TrueCylinder { overlap, curve, top_speed, top_speed_back, .. } = self.built;
        let open = (self.spool.abs() - overlap).max(0.0) / (1.0 - overlap);
        let flow = open * (1.0 - curve + curve * open);
        flow * if self.spool < 0.0 { -top_speed_back } else { top_speed }
    }

    /// Flow follows the root of the pressure drop. This is its tangent at the last resistance.
    fn through_spool(&self, pressure: f64, resistance: f64) -> (f64, f64) {
        let stall_force = self.cylinder.stall_force;
        let root = (pressure - self.spool.signum() * resistance / stall_force).max(0.0).sqrt();
        let speed = self.unloaded_speed() * root;
        let droop = speed.abs() / (2.0 * stall_force * (root * root).max(0.01));
        (speed + droop * resistance, droop)
    }

    fn stop_at_ends(&self, piston: &mut Piston, step_s: f64) {
        let [low, high] = end_stops(&self.cylinder);
        let next = piston.stroke + step_s * (piston.free_speed - piston.droop * piston.resistance);
        let allowed = next.clamp(low, high);
        if allowed != next {
            (piston.free_speed, piston.droop) = ((allowed - piston.stroke) / step_s, 0.0);
        }
    }
}

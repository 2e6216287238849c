//! What moves one actuator: oil through a valve, or a motor.

use rand_pcg::Pcg64Mcg;

use crate::description::{Cylinder, Demand, Figures};
use crate::fault::Fault;
use crate::piston::Body;
use crate::valve::{TrueCylinder, Valve};
use crate::winch::Winch;

#[derive(Clone, Debug)]
pub(crate) enum Drive {
    Valve(Valve),
    Winch(Winch),
}

impl Drive {
    pub(crate) fn new(
        cylinder: &Cylinder,
        figures: &Figures,
        supply_pressure: f64,
        random: &mut Pcg64Mcg,
    ) -> Self {
        match cylinder.demand {
            Demand::Speed(drum) => Self::Winch(Winch::new(cylinder, drum, figures, random)),
            Demand::Opening | Demand::Stroke => {
                Self::Valve(Valve::new(cylinder, figures, supply_pressure, random))
            }
        }
    }

    pub(crate) fn body(&self) -> Option<Body> {
        match self {
            Self::Valve(valve) => valve.body(),
            Self::Winch(winch) => winch.drum.eccentricity.is_none().then_some(winch.body),
        }
    }

    /// `raw` gives the value of an output, if it has one.
    pub(crate) fn command(&mut self, raw: impl Fn(usize) -> Option<f64>) {
        let demand = |own: &Cylinder| raw(own.output).map(|raw| raw * own.gain + own.offset);
        match self {
            Self::Valve(valve) => valve.demand = demand(&valve.cylinder),
            Self::Winch(winch) => {
                winch.demand = demand(&winch.cylinder).unwrap_or(0.0);
                winch.opens_brake = raw(winch.drum.brake).is_some_and(|raw| raw != 0.0);
            }
        }
    }

    /// `warming_k` is how much warmer the oil is than when idle.
    pub(crate) fn truth(&self, warming_k: f64) -> TrueCylinder {
        match self {
            Self::Valve(valve) => valve.truth(warming_k),
            Self::Winch(winch) => winch.truth(),
        }
    }

    pub(crate) fn is_ready(&self) -> bool {
        !matches!(self, Self::Winch(winch) if winch.faults.lost_drive)
    }

    /// Takes away every fault.
    pub(crate) fn mend(&mut self) {
        match self {
            Self::Valve(valve) => valve.stuck = false,
            Self::Winch(winch) => winch.faults = Default::default(),
        }
    }

    pub(crate) fn suffer(&mut self, fault: &Fault) {
        match (self, fault) {
            (Self::Valve(valve), &Fault::StuckValve(_, opening)) => {
                (valve.stuck, valve.spool) = (true, opening.unwrap_or(valve.spool));
            }
            (Self::Winch(winch), &Fault::StuckValve(_, speed)) => {
                winch.faults.stuck_at = Some(speed.unwrap_or(winch.ramped));
            }
            (Self::Winch(winch), Fault::LostDrive(_)) => winch.faults.lost_drive = true,
            (Self::Winch(winch), &Fault::SlippingBrake(_, holds)) => {
                winch.faults.brake_holds = Some(holds);
            }
            _ => {}
        }
    }
}

//! What can go wrong in the twin, and when.

use std::time::Duration;

/// A fault with its time.
#[derive(Clone, Debug, PartialEq)]
pub struct Mishap {
    /// What goes wrong.
    pub fault: Fault,
    /// When, since the run began.
    pub start: Duration,
    /// When it goes away. A change of stiffness is complete then, and stays.
    pub end: Option<Duration>,
}

/// One thing that is wrong.
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    /// This sensor misreads.
    Sensor(usize, Misreading),
    /// This cylinder's spool stays at the given opening, or where it was. A winch's drive keeps that speed.
    StuckValve(usize, Option<f64>),
    /// This winch's drive gives no torque, and says so.
    LostDrive(usize),
    /// This winch's brake holds only the given fraction of its rating.
    SlippingBrake(usize, f64),
    /// This cylinder's link parts.
    BrokenLink(usize),
    /// The saddle of this name slides towards the root by so many metres.
    SlippedSaddle(String, f64),
    /// A short stretch of the blade loses stiffness.
    Crack {
        /// Where, in m from the root.
        span: f64,
        /// The share of its stiffness that is lost, below 1.
        loss: f64,
    },
    /// The stiffness of the whole blade is multiplied by this.
    Stiffness(f64),
    /// The pump delivers nothing.
    LostPressure,
    /// The oil is at this temperature in °C.
    HotOil(f64),
    /// The tank is nearly empty.
    LowOil,
    /// The laminate is at this temperature in °C. It cools by itself afterwards.
    HotLaminate(f64),
    /// The E-stop is pressed.
    EStop,
    /// The guard with this sensor is open.
    OpenGuard(usize),
    /// Nothing passes the bus in either direction.
    LostBus,
    /// Inputs arrive this much later, up to [`Fault::LATEST`].
    LateBus(Duration),
}

impl Fault {
    /// The greatest delay of a late bus.
    pub const LATEST: Duration = Duration::from_secs(2);
}

/// How a sensor misreads. Sizes are shares of the largest value in its range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Misreading {
    /// A broken wire: a value beyond the range, or an open contact.
    Open,
    /// The last value, for ever.
    Stuck,
    /// An error that grows by this much each second.
    Drift(f64),
    /// A gain that changes by this fraction each second, until it has halved or doubled.
    Gain(f64),
    /// The wrong sign, or the wrong state of a switch.
    Inverted,
    /// Noise with this standard deviation.
    Noise(f64),
    /// One sample in each second is out by this much.
    Spikes(f64),
}

impl Mishap {
    /// How long it has lasted at `now`, if it is present.
    pub(crate) fn age(&self, now: Duration) -> Option<Duration> {
        now.checked_sub(self.start).filter(|_| self.end.is_none_or(|end| now < end))
    }

    /// How much of a gradual change has happened, from 0 to 1. Without an end it takes `usual`.
    pub(crate) fn progress(&self, now: Duration, usual: Duration) -> f64 {
        let whole = self.end.map_or(usual, |end| end.saturating_sub(self.start));
        let done = now.saturating_sub(self.start);
        done.div_duration_f64(whole.max(Duration::from_nanos(1))).min(1.0)
    }
}

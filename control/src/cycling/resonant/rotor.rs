//! Resonance by eccentric masses, which turn in pairs so that they push along one line.
//!
//! Their stroke is fixed, and only its phase can be steered. The part of it that leads the swing by a
//! quarter of a cycle does what a moving mass's stroke does. The rest is in step with the swing, and
//! acts as more mass: the blade runs a little below its natural frequency.

use crate::cycling::Envelope;
use sensing::filter::clamp;

/// A smaller swing than this fraction would have to run far from resonance, so a fade starts here.
const MIN_AIM: f64 = 0.6;
/// They start again only below this fraction. Until they are in step, they may push the swing up.
const RESTART_BELOW: f64 = 0.4;

#[derive(Clone, Copy)]
pub(crate) struct RotorDrive {
    /// Their stroke, as a multiple of the one that the planned damping takes.
    reserve: f64,
    turning: bool,
    /// The envelope's fade and the lag, in the last tick.
    fade: f64,
    lag: f64,
}

impl RotorDrive {
    pub(crate) fn new(reserve: f64) -> Self {
        Self { reserve, turning: false, fade: 0.0, lag: 0.0 }
    }

    pub(crate) fn is_turning(&self) -> bool {
        self.turning
    }

    /// The swing that is wanted, as a fraction of its target.
    pub(crate) fn aim(&self, envelope: Envelope) -> f64 {
        if self.turning { envelope.amplitude().max(MIN_AIM * envelope.trim) } else { 0.0 }
    }

    /// The part of their stroke that this `scale` leaves over.
    pub(crate) fn in_step(&self, scale: f64) -> f64 {
        if self.turning { (self.reserve.powi(2) - scale * scale).max(0.0).sqrt() } else { 0.0 }
    }

    /// The fall of frequency at this `scale` and swing, in units of the rate of decay.
    pub(crate) fn added_inertia(&self, scale: f64, swung: f64) -> f64 {
        self.in_step(scale) * swung / swung.max(MIN_AIM).powi(2)
    }

    /// How far they are to lag the clock for this `scale`, and how fast that grows. None while they
    /// are to stand. They stop as soon as the swing is to fade, which it then does by itself.
    pub(crate) fn lag(
        &mut self,
        scale: f64,
        swung: f64,
        envelope: Envelope,
        may_push: bool,
        dt: f64,
    ) -> Option<[f64; 2]> {
        let is_wanted = envelope.fade >= std::mem::replace(&mut self.fade, envelope.fade)
            && envelope.fade > 0.0;
        self.turning =
            is_wanted && may_push && envelope.learning && (self.turning || swung < RESTART_BELOW);
        let before =
            std::mem::replace(&mut self.lag, clamp(scale / self.reserve, -1.0, 1.0).acos());
        self.turning.then_some([self.lag, clamp((self.lag - before) / dt, -1.0, 1.0)])
    }
}

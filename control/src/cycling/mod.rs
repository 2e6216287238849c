//! The cyclic part of a fatigue load, and the envelope that fades it in and out.

mod ceiling;
mod coupling;
mod forced;
mod learning;
mod peak_trim;
mod phasor;
mod resonant;
mod variable;

use mechanics::beam::BeamError;
use profiles::plan::Rigging;
use profiles::programme::Drive;
use sensing::Stage;

use super::model::Model;
use super::motion::Motion;
use forced::Forced;
use resonant::Resonant;
use sensing::filter::{approach, smoothstep};
use variable::Variable;

/// The fastest that a trim changes the amplitude, as a share for each fade-in's time.
const TRIM_RATE: f64 = 0.1;

/// How much of the cyclic load is applied in this tick.
#[derive(Clone, Copy)]
struct Envelope {
    /// The progress of the fade, from 0 to 1.
    fade: f64,
    /// The amplitude as a share of the planned one.
    trim: f64,
    /// False while cycles are ended in haste, when sensors are in doubt.
    learning: bool,
}

impl Envelope {
    fn amplitude(&self) -> f64 {
        self.trim * smoothstep(self.fade)
    }
}

/// The times that the envelope takes.
#[derive(Clone, Copy)]
struct Fades {
    in_s: f64,
    out_s: f64,
    abort_s: f64,
}

/// One way of making cycles.
trait Wave: Send {
    /// The mean forces, by link.
    fn mean(&self) -> &[f64];
    fn fades(&self) -> Fades;
    /// Gets ready to fade in at the mean, after `cycles` have been driven.
    fn prime(&mut self, motion: &Motion, cycles: f64);
    /// Moves the actuators for one tick. Returns the part of a cycle that counts, if it is one of
    /// full size.
    fn step(&mut self, motion: &mut Motion, envelope: Envelope) -> Option<f64>;
    /// Chooses the block for the count, and returns its index and the count at which it ends.
    fn select(&mut self, _cycles: f64) -> (usize, f64) {
        (0, f64::INFINITY)
    }
    /// Whether the blade still swings after the envelope has closed.
    fn is_ringing(&self) -> bool {
        false
    }
}

pub(crate) struct Cycler {
    wave: Box<dyn Wave>,
    envelope: Envelope,
    block_end: f64,
    still: bool,
}

impl Cycler {
    pub(crate) fn new(drive: &Drive, model: &Model, rigging: &Rigging) -> Result<Self, BeamError> {
        let wave: Box<dyn Wave> = match drive {
            Drive::Forced(blocks) => Box::new(Forced::new(blocks, model, rigging)?),
            Drive::Variable { forces, signal } => Box::new(Variable::new(forces, signal, model)),
            Drive::Resonant(resonances) => Box::new(Resonant::new(resonances, model, rigging)),
        };
        let envelope = Envelope { fade: 0.0, trim: 1.0, learning: true };
        Ok(Self { wave, envelope, block_end: f64::INFINITY, still: true })
    }

    /// Chooses the block for the count, and returns its index.
    pub(crate) fn select(&mut self, cycles: f64) -> usize {
        let block;
        (block, self.block_end) = self.wave.select(cycles);
        block
    }

    pub(crate) fn block_end(&self) -> f64 {
        self.block_end
    }

    pub(crate) fn mean(&self) -> &[f64] {
        self.wave.mean()
    }

    pub(crate) fn prime(&mut self, motion: &Motion, cycles: f64) {
        self.wave.prime(motion, cycles);
    }

    /// Fades in while cycles are `wanted`, and else out. Returns the part of a cycle that counts.
    pub(crate) fn step(&mut self, motion: &mut Motion, wanted: bool, trim: f64) -> f64 {
        let fades = self.wave.fades();
        let (goal, fade_s) = if wanted { (1.0, fades.in_s) } else { (0.0, fades.out_s) };
        if self.envelope.fade <= 0.0 {
            self.envelope.trim = trim;
        }
        approach(&mut self.envelope.fade, goal, motion.dt / fade_s);
        approach(&mut self.envelope.trim, trim, TRIM_RATE * motion.dt / fades.in_s);
        self.envelope.learning = true;
        let counted = self.drive(motion);
        motion.setpoints.stage = if counted.is_some() && self.envelope.fade >= 1.0 {
            Stage::Cycling
        } else {
            Stage::Fade
        };
        counted.unwrap_or(0.0)
    }

    /// Fades out as fast as the blade allows, without relying on any force or gauge.
    pub(crate) fn abort(&mut self, motion: &mut Motion) {
        approach(&mut self.envelope.fade, 0.0, motion.dt / self.wave.fades().abort_s);
        self.envelope.learning = false;
        self.drive(motion);
        motion.setpoints.stage = Stage::Fade;
    }

    fn drive(&mut self, motion: &mut Motion) -> Option<f64> {
        motion.setpoints.amplitude = self.envelope.amplitude();
        let counted = self.wave.step(motion, self.envelope);
        self.still =
            self.envelope.fade <= 0.0 && !(self.envelope.learning && self.wave.is_ringing());
        if self.still {
            motion.force_loop.forget_errors();
            for link in &motion.model.links {
                motion.servos[link.index].end_swing();
            }
        }
        counted
    }

    pub(crate) fn is_still(&self) -> bool {
        self.still
    }

    pub(crate) fn silence(&mut self) {
        (self.envelope.fade, self.still) = (0.0, true);
    }
}

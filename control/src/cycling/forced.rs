//! Sine waves of force.
//!
//! The strokes start from the plan's compliance. After each cycle, the force error's mean and low
//! harmonics go through the compliance at their own frequency and correct the next. Corrections are
//! kept at full amplitude, so what the fade-in learns at small loads carries over to large ones.

use std::f64::consts::{FRAC_PI_2, TAU};

use mechanics::beam::{Beam, BeamError};
use profiles::plan::Rigging;
use profiles::programme::{Block, Tone};

use super::coupling::Coupling;
use super::peak_trim::PeakTrim;
use super::phasor::{Clock, Corrected, MeanLoadLoop, Phasor, ZERO, lead, yielding};
use super::{Envelope, Fades, Wave};
use crate::model::Model;
use crate::motion::Motion;
use sensing::filter::greatest;

const MAX_HARMONICS: usize = 5;
/// A harmonic this near to a natural frequency is left alone: its phase there is anyone's guess.
const NEAR_A_MODE: f64 = 0.1;
/// Nor is one corrected any more whose error has grown by this factor in this many cycles running, to
/// this fraction of the fundamental's force. The blade has a mode nearer to it than the model has.
const GROWTH: f64 = 1.05;
const GROWING_CYCLES: u32 = 3;
const GROWN: f64 = 0.05;

/// A mixed tone this near to another, as a fraction of the lower frequency, is left to that one.
const MIN_GAP: f64 = 0.05;
/// The lags with which a correction is blended in, as a fraction of a cycle.
const BLEND: f64 = 0.12;
/// Below about this amplitude a cycle teaches less. Drift and friction do not grow with the cycles,
/// and a correction for them would.
const FAINT: f64 = 0.3;
/// How far a fade must have come before its peaks are trimmed.
const TRIM_FROM: f64 = 0.7;

/// One multiple of a tone's frequency. The vectors are by link.
struct Harmonic {
    order: u32,
    strokes: Vec<Corrected>,
    errors: Vec<Phasor>,
    /// The size of the last cycle's errors, and for how many cycles that has grown.
    last_error: f64,
    growing_cycles: u32,
}

impl Harmonic {
    /// Takes the size of a cycle's errors, and says whether correcting them makes them worse.
    fn diverges(&mut self, error: f64, fundamental: f64) -> bool {
        if self.order > 1 && self.growing_cycles < GROWING_CYCLES {
            let has_grown = error > GROWTH * std::mem::replace(&mut self.last_error, error);
            let most = GROWING_CYCLES - u32::from(error < GROWN * fundamental);
            self.growing_cycles = if has_grown { (self.growing_cycles + 1).min(most) } else { 0 };
        }
        self.growing_cycles >= GROWING_CYCLES
    }
}

struct ToneController {
    clock: Clock,
    /// By link.
    forces: Vec<Phasor>,
    /// The fundamental comes first.
    harmonics: Vec<Harmonic>,
}

struct Pattern {
    cycles: f64,
    mean: Vec<f64>,
    tones: Vec<ToneController>,
    /// Each axis bends the other's levers, which gives errors at the sum and the difference of two tones.
    mixed: Vec<ToneController>,
    /// By link. Two tones have no one peak, and go without.
    trims: Vec<PeakTrim>,
    coupling: Option<Coupling>,
    /// Whether it has run at full amplitude, so that its corrections are good.
    learned: bool,
}

pub(crate) struct Forced {
    patterns: Vec<Pattern>,
    block: usize,
    mean_loop: MeanLoadLoop,
    /// By link.
    errors: Vec<f64>,
}

impl Forced {
    pub(crate) fn new(
        blocks: &[Block],
        model: &Model,
        rigging: &Rigging,
    ) -> Result<Self, BeamError> {
        let links = model.links.len();
        let beam = Beam::new(&rigging.layout, &[])?;
        let pattern = |block: &Block| {
            Ok(Pattern {
                coupling: Coupling::new(block, &beam)?,
                cycles: block.cycles.map_or(f64::INFINITY, |cycles| cycles as f64),
                mean: block.mean.clone(),
                tones: block.tones.iter().map(|tone| ToneController::new(tone, model)).collect(),
                mixed: ToneController::mixed(&block.tones, model),
                trims: vec![PeakTrim::default(); links],
                learned: false,
            })
        };
        Ok(Self {
            patterns: blocks.iter().map(pattern).collect::<Result<_, BeamError>>()?,
            block: 0,
            mean_loop: MeanLoadLoop::new(links),
            errors: vec![0.0; links],
        })
    }
}

impl Wave for Forced {
    fn mean(&self) -> &[f64] {
        &self.patterns[self.block].mean
    }

    fn fades(&self) -> Fades {
        let pattern = &self.patterns[self.block];
        let period_s = greatest(pattern.tones.iter().map(|tone| tone.clock.period_s()));
        let cycles_in = if pattern.learned { 4.0 } else { 10.0 };
        Fades { in_s: cycles_in * period_s, out_s: 3.0 * period_s, abort_s: 0.75 * period_s }
    }

    fn select(&mut self, cycles: f64) -> (usize, f64) {
        let round: f64 = self.patterns.iter().map(|pattern| pattern.cycles).sum();
        let mut end = cycles - cycles % round;
        for (block, pattern) in self.patterns.iter().enumerate() {
            (self.block, end) = (block, end + pattern.cycles);
            if cycles < end {
                break;
            }
        }
        (self.block, end)
    }

    fn prime(&mut self, motion: &Motion, _cycles: f64) {
        let pattern = &mut self.patterns[self.block];
        self.mean_loop.restart();
        for tone in pattern.tones.iter_mut().chain(&mut pattern.mixed) {
            tone.prime(motion, pattern.learned);
        }
    }

    fn step(&mut self, motion: &mut Motion, envelope: Envelope) -> Option<f64> {
        let (model, amplitude) = (motion.model, envelope.amplitude());
        let pattern = &mut self.patterns[self.block];
        let learning = envelope.learning && motion.force_loop.sound;
        // Correcting for a stall would put its error into the next cycle, with the other sign.
        let steady = motion.force_loop.steady_s > 1.3 * pattern.tones[0].clock.period_s();
        let gain =
            if learning && steady { model.cycle_gain / pattern.tones.len() as f64 } else { 0.0 };
        let is_single = pattern.tones.len() == 1;
        for (index, tone) in pattern.tones.iter_mut().enumerate() {
            if let Some(scale) = tone.clock.advance(amplitude, FAINT, motion.dt) {
                tone.correct(motion, gain * scale);
                if index == 0 {
                    let is_telling = gain > 0.0 && is_single && envelope.fade > TRIM_FROM;
                    for (trim, force) in pattern.trims.iter_mut().zip(&tone.forces) {
                        trim.end_cycle(is_telling.then(|| force.norm()), model.spare_amplitude);
                    }
                    self.mean_loop.correct(motion, gain, tone.clock.period_s());
                }
            }
        }
        for (i, link) in model.links.iter().enumerate() {
            let (age_s, mean) = (motion.measured.ages[link.actuator.force], pattern.mean[i]);
            let (mut cyclic, mut ahead) = (0.0, 0.0);
            for tone in &pattern.tones {
                cyclic += (tone.forces[i] * tone.clock.turn(age_s)).re;
                ahead +=
                    (tone.forces[i] * tone.clock.turn(0.0) * lead(model, i, tone.clock.omega)).re;
            }
            let asked = mean + amplitude * cyclic;
            let wave = cyclic / pattern.tones[0].forces[i].norm().max(f64::MIN_POSITIVE);
            let wave = if is_single { wave } else { 0.0 };
            self.errors[i] =
                pattern.trims[i].error(asked, wave, motion.force_loop.forces[i], motion.dt);
            self.mean_loop.note(i, self.errors[i], motion.dt);
            motion.asked[i] = Some(asked);
            let servo = &mut motion.servos[link.index];
            servo.swing_force = amplitude * ahead;
            servo.swing =
                servo.play() * (link.play_share(mean + servo.swing_force) - link.play_share(mean));
        }
        for tone in &mut pattern.tones {
            tone.sound(motion, amplitude, &self.errors);
        }
        for tone in &mut pattern.mixed {
            if let Some(scale) = tone.clock.advance(amplitude * amplitude, FAINT, motion.dt) {
                tone.correct(motion, gain * scale);
            }
            tone.sound(motion, amplitude * amplitude, &self.errors);
        }

        if let Some(coupling) = &pattern.coupling {
            let moved = [0, 1].map(|at| {
                amplitude * pattern.tones[at].stroke_ahead(model, coupling.measures[at].0)
            });
            for (i, link) in model.links.iter().enumerate() {
                motion.servos[link.index].swing += coupling.stroke(i, moved);
            }
        }

        let first = pattern.tones[0].clock;
        self.mean_loop.blend(motion, first.period_s());
        motion.setpoints.frequency_hz = first.omega / TAU;
        pattern.learned = learning && (pattern.learned || envelope.fade >= 1.0);
        (envelope.fade >= 1.0).then_some(motion.dt / first.period_s())
    }
}

impl ToneController {
    fn new(tone: &Tone, model: &Model) -> Self {
        let links = model.links.len();
        let can_correct = |&order: &u32| {
            order == 1 || is_correctable(f64::from(order) * tone.frequency_hz, model)
        };
        let harmonic = |order| Harmonic {
            order,
            strokes: vec![Corrected::default(); links],
            errors: vec![ZERO; links],
            last_error: f64::INFINITY,
            growing_cycles: 0,
        };
        let forces = tone.amplitude.iter().zip(&tone.phase);
        Self {
            clock: Clock::new(TAU * tone.frequency_hz),
            forces: forces.map(|(&size, phase)| size * Phasor::cis(phase - FRAC_PI_2)).collect(),
            harmonics: (1..).take(MAX_HARMONICS).filter(can_correct).map(harmonic).collect(),
        }
    }

    /// Tones of no force, which only cancel errors.
    fn mixed(tones: &[Tone], model: &Model) -> Vec<Self> {
        let [first, second] = tones else { return Vec::new() };
        let (none, [one, other]) =
            (vec![0.0; model.links.len()], [first, second].map(|it| it.frequency_hz));
        let is_apart = |hz: f64| {
            let taken =
                (0..=MAX_HARMONICS).flat_map(|order| [one, other].map(|it| order as f64 * it));
            taken.into_iter().all(|taken| (hz - taken).abs() > MIN_GAP * one.min(other))
        };
        let silent = |frequency_hz| {
            let tone = Tone { frequency_hz, amplitude: none.clone(), phase: none.clone() };
            let mut own = Self::new(&tone, model);
            own.harmonics.truncate(1);
            own
        };
        let all = [one + other, (one - other).abs()].into_iter();
        all.filter(|&hz| is_apart(hz) && is_correctable(hz, model)).map(silent).collect()
    }

    fn prime(&mut self, motion: &Motion, learned: bool) {
        self.clock = Clock::new(self.clock.omega);
        for harmonic in &mut self.harmonics {
            harmonic.errors.fill(ZERO);
            for (link, stroke) in harmonic.strokes.iter_mut().enumerate().filter(|_| !learned) {
                let planned = reference_for(motion, link, self.clock.omega, &self.forces);
                *stroke = Corrected::at(if harmonic.order == 1 { planned } else { ZERO });
            }
        }
    }

    /// The fundamental's stroke at full amplitude, as a reference of this tick will be followed.
    fn stroke_ahead(&self, model: &Model, link: usize) -> f64 {
        let followed = self.harmonics[0].strokes[link].now / lead(model, link, self.clock.omega);
        (followed * self.clock.turn(-model.delay_s)).re
    }

    /// Adds this tick's force errors to the cycle's sums, and this tone's strokes to the servos.
    fn sound(&mut self, motion: &mut Motion, amplitude: f64, errors: &[f64]) {
        let (fundamental, period_s) = (self.clock.turn(0.0), self.clock.period_s());
        for harmonic in &mut self.harmonics {
            let turn = fundamental.powu(harmonic.order);
            for (i, link) in motion.model.links.iter().enumerate() {
                harmonic.errors[i] += turn.conj() * (errors[i] * amplitude * motion.dt);
                let stroke = harmonic.strokes[i].blend(BLEND * period_s, motion.dt);
                motion.servos[link.index].swing += amplitude * (stroke * turn).re;
            }
        }
    }

    fn correct(&mut self, motion: &Motion, gain: f64) {
        let size = |phasors: &[Phasor]| phasors.iter().map(Phasor::norm_sqr).sum::<f64>().sqrt();
        for harmonic in &mut self.harmonics {
            let omega = f64::from(harmonic.order) * self.clock.omega;
            let error = gain * size(&harmonic.errors) / motion.model.cycle_gain;
            if gain > 0.0 && harmonic.diverges(error, size(&self.forces)) {
                harmonic.strokes.iter_mut().for_each(|stroke| stroke.goal = ZERO);
                harmonic.errors.fill(ZERO);
            }
            for (i, stroke) in harmonic.strokes.iter_mut().enumerate() {
                let yielded = yielding(motion.model, i, omega)
                    * lead(motion.model, i, omega)
                    * harmonic.errors[i];
                // The errors were summed against the clock, but measured a little before.
                let age = Phasor::cis(omega * motion.force_loop.age_s);
                stroke.goal +=
                    gain * age * (reference_for(motion, i, omega, &harmonic.errors) + yielded);
            }
            harmonic.errors.fill(ZERO);
        }
    }
}

fn is_correctable(hz: f64, model: &Model) -> bool {
    let is_clear =
        model.felt_modes().all(|mode| (hz / mode.frequency_hz - 1.0).abs() > NEAR_A_MODE);
    is_clear && hz * model.held_period_s < 0.6 && hz * model.period_s < 0.1
}

/// The stroke reference of `link` that gives `forces` at `omega`, the blade's inertia included.
fn reference_for(motion: &Motion, link: usize, omega: f64, forces: &[Phasor]) -> Phasor {
    let through =
        |row: &[f64]| forces.iter().zip(row).map(|(force, entry)| force * entry).sum::<Phasor>();
    let mut stroke = through(&motion.force_loop.compliance[link * forces.len()..]);
    for mode in motion.model.felt_modes() {
        let stiffness = (TAU * mode.frequency_hz).powi(2) / motion.force_loop.softness;
        let dynamic = Phasor::new(stiffness - omega * omega, 0.02 * omega * stiffness.sqrt());
        stroke +=
            mode.at_links[link] * through(&mode.at_links) * (dynamic.inv() - stiffness.recip());
    }
    stroke * lead(motion.model, link, omega)
}

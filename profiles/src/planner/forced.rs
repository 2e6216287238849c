//! Fatigue under force control, below the first natural frequency: sine waves or a signal.

use std::f64::consts::{PI, TAU};

use mechanics::beam::{Mode, Solution, Tangent};
use mechanics::layout::{FlapEdge, Moment};

use super::forces::{Choice, Chosen, Goal, Linear};
use super::limits::{self, MIN_TENSION};
use super::motion::{Motion, Response, Weights};
use super::rigged::RiggedTest;
use super::sizing::{Amplitudes, Shaped};
use crate::campaign::{AxisRequest, BlockRequest, CyclingRequest, Method};
use crate::plan::Axis;
use crate::programme::{Block, Drive, Signal, Tone};

/// Force control is refused above this share of the first natural frequency on its axis.
const BELOW_RESONANCE: f64 = 0.7;
/// It is also refused within this share of any other.
const CLEAR_OF_A_MODE: f64 = 0.1;
/// A stiffness check adds this share of the amplitude, so it stays within the cycles.
const CHECK_SHARE: f64 = 0.8;
/// A longer stretch of wavelets would not change the predicted damage.
const MAX_WAVELET_STEPS: f64 = 20_000.0;
/// The forces hold for a test that takes this much longer than planned.
const OVERRUN: f64 = 1.5;

pub(super) struct Forcing<'a> {
    rigged: &'a RiggedTest<'a>,
    request: &'a CyclingRequest,
    /// The blade under the last mean forces, about which the next are chosen.
    mean: Solution,
    /// By the test's axis.
    frequencies_hz: Vec<f64>,
    signal: Option<Sampled<'a>>,
}

/// A variable load's signal, sampled once for all rounds.
struct Sampled<'a> {
    signal: &'a Signal,
    samples: Vec<Weights>,
    extremes: [f64; 2],
}

impl<'a> Sampled<'a> {
    fn new(signal: &'a Signal, passes: f64) -> Self {
        let (step_s, duration_s) = (signal.fine_step_s(), passes * signal.pass_s());
        let steps = match signal {
            Signal::History { .. } => signal.pass_s() / step_s,
            Signal::Wavelets { .. } => (duration_s / step_s).clamp(1.0, MAX_WAVELET_STEPS),
        };
        let sample = |step| [signal.at(f64::from(step) * step_s)[0], 0.0, 0.0, 0.0];
        let samples = (0..=steps.round() as u32).map(sample).collect();
        Self { signal, samples, extremes: signal.extremes(OVERRUN * duration_s) }
    }
}

impl<'a> Forcing<'a> {
    pub(super) fn new(rigged: &'a RiggedTest, request: &'a CyclingRequest) -> Option<Self> {
        let (frequencies_hz, signal) = match &request.method {
            Method::Variable(signal) => {
                let sampled = Sampled::new(signal, request.count as f64);
                (vec![signal.waves_per_pass() / signal.pass_s()], Some(sampled))
            }
            _ => (request.axes.iter().map(|axis| axis.frequency_hz).collect(), None),
        };
        let forcing =
            Self { rigged, request, mean: rigged.beam.tare().clone(), frequencies_hz, signal };
        for (index, own) in request.axes.iter().enumerate() {
            let [_, fastest] = forcing.frequency_range(&[index]);
            forcing.check_clear_of_modes(own.axis, fastest)?;
            if forcing.least_valley(own) <= 0.0 && rigged.links().any(|link| rigged.is_cable(link))
            {
                return rigged.refuse(
                    "a cable cannot follow a `ratio` of zero or less",
                    "raise it, or use rods",
                );
            }
        }
        Some(forcing)
    }

    fn blocks(&self) -> &'a [BlockRequest] {
        match &self.request.method {
            Method::Forced(blocks) => blocks,
            _ => &[BlockRequest { cycles: None, level: 1.0, ratio: None, frequency_hz: None }],
        }
    }

    fn frequency_hz(&self, block: &BlockRequest, axis: usize) -> f64 {
        self.frequencies_hz[axis]
            * block.frequency_hz.map_or(1.0, |first| first / self.frequencies_hz[0])
    }

    fn frequency_range(&self, axes: &[usize]) -> [f64; 2] {
        let mut range = [f64::INFINITY, 0.0];
        for block in self.blocks() {
            axes.iter().for_each(|&axis| limits::widen(&mut range, self.frequency_hz(block, axis)));
        }
        range
    }

    /// The lowest valley of any block, as a share of the peak forces.
    fn least_valley(&self, own: &AxisRequest) -> f64 {
        let valleys =
            self.blocks().iter().map(|block| block.level * block.ratio.unwrap_or(own.ratio));
        valleys.fold(f64::INFINITY, f64::min)
    }

    fn check_clear_of_modes(&self, axis: Axis, frequency_hz: f64) -> Option<()> {
        let too_near = |mode: &&Mode| match frequency_hz / mode.frequency_hz {
            share if Axis::of_mode(mode) == axis => share > BELOW_RESONANCE,
            share => (share - 1.0).abs() < CLEAR_OF_A_MODE,
        };
        let Some(mode) = self.rigged.modes.iter().find(too_near) else { return Some(()) };
        self.rigged.refuse(
            format!(
                "{frequency_hz:.3} Hz is too near the {} mode at {:.3} Hz for force control",
                Axis::of_mode(mode).name(),
                mode.frequency_hz
            ),
            format!(
                "stay below {:.3} Hz, or make it a resonant test",
                BELOW_RESONANCE * mode.frequency_hz
            ),
        )
    }

    /// How much of each mode inertia adds to the static answer to `forces` at a frequency.
    fn inertia(&self, forces: &[f64], frequency_hz: f64) -> impl Iterator<Item = (&Mode, f64)> {
        self.rigged.modes.iter().map(move |mode| {
            let modal_force: f64 =
                mode.at_links.iter().zip(forces).map(|(travel, force)| travel * force).sum();
            let [natural, driven] =
                [mode.frequency_hz, frequency_hz].map(|hertz| (TAU * hertz).powi(2));
            (mode, modal_force * ((natural - driven).recip() - natural.recip()))
        })
    }

    /// The answer to `forces` that swing about `mean`.
    fn swing(&self, mean: &Solution, forces: &[f64], frequency_hz: f64) -> Option<Response> {
        let end = |sign: f64| {
            let forces: Vec<_> =
                mean.forces.iter().zip(forces).map(|(mean, force)| mean + sign * force).collect();
            Some(Response::of(self.rigged, &self.rigged.solve(&forces, Some(mean))?))
        };
        let slow = end(1.0)?.plus(&end(-1.0)?, -1.0).times(0.5);
        let modes = self.inertia(forces, frequency_hz);
        Some(modes.fold(slow, |swing, (mode, amount)| {
            swing.plus(&Response::of_mode(self.rigged, mode), amount)
        }))
    }

    /// The moment amplitude at a section for each newton of peak force, by link.
    fn influence(&self, tangent: &Tangent, axis: usize, section: usize) -> Vec<FlapEdge> {
        let of_link = |link: usize| {
            let unit: Vec<_> = self.rigged.links().map(|other| f64::from(other == link)).collect();
            let modes = self.inertia(&unit, self.frequencies_hz[axis]);
            let moment = modes.fold(tangent.moments[link][section], |sum, (mode, amount)| {
                sum + mode.moments[section] * amount
            });
            [moment.flap, moment.edge]
                .map(|part| part * (1.0 - self.request.axes[axis].ratio) / 2.0)
        };
        self.rigged.links().map(of_link).collect()
    }

    /// The choice of one axis's peak forces.
    fn choice(&self, tangent: &Tangent, index: usize, wanted: &[Option<f64>]) -> Choice {
        let (rigged, own) = (self.rigged, &self.request.axes[index]);
        let at_root = self.influence(tangent, index, 0);
        // Peaks lie on the side that positive forces bend the blade to.
        let sense = at_root.iter().map(|&moment| own.axis.of(moment)).sum::<f64>().signum();
        let goal = |(section, wanted): (usize, &Option<f64>)| {
            let (scale, influence) = (sense / (*wanted)?, self.influence(tangent, index, section));
            let [along, across] = [own.axis as usize, 1 - own.axis as usize].map(|part| Linear {
                constant: 0.0,
                per_newton: influence.iter().map(|moment| moment[part] * scale).collect(),
            });
            Some(Goal { section, along, across })
        };
        let limits = |link: usize| {
            let keeps_it_taut =
                self.request.axes.len() == 1 || Axis::nearest(at_root[link]) == own.axis;
            limits::on_force(
                rigged,
                link,
                if keeps_it_taut { MIN_TENSION / self.least_valley(own) } else { 0.0 },
            )
        };
        Choice {
            ratings: rigged.links().map(|link| rigged.actuator(link).rating).collect(),
            goals: wanted.iter().enumerate().filter_map(goal).collect(),
            limits: rigged.links().flat_map(limits).collect(),
            bends: Vec::new(),
        }
    }

    pub(super) fn shape(&mut self, wanted: &Amplitudes) -> Option<Shaped> {
        let tangent = self.rigged.tangent(&self.mean)?;
        let (mut peaks, mut given) = (Vec::new(), wanted.clone());
        let mut choices: Vec<(Choice, Chosen)> = Vec::new();
        for (index, own) in self.request.axes.iter().enumerate() {
            let choice = self.choice(&tangent, index, &wanted[index]);
            let chosen = match own.peak_forces {
                Some(_) => None,
                None => Some(choice.solve_for(self.rigged)?),
            };
            let peak =
                own.peak_forces.as_ref().or(chosen.as_ref().map(|chosen| &chosen.forces))?.clone();
            for goal in &choice.goals {
                given[index][goal.section] =
                    wanted[index][goal.section].map(|wanted| wanted * goal.along.at(&peak).abs());
            }
            peaks.push(peak);
            choices.extend(chosen.map(|chosen| (choice, chosen)));
        }
        let (drive, motions, amplitude) = match &self.signal {
            Some(sampled) => self.variable(sampled, &peaks[0])?,
            None => self.sines(&peaks)?,
        };
        self.mean = self.rigged.solve(&motions[0].mean.forces, Some(&self.mean))?;
        Some(Shaped {
            drive,
            motions,
            given,
            check_forces: amplitude.iter().map(|force| CHECK_SHARE * force).collect(),
            passing_forces: Vec::new(),
            choices,
            frequencies_hz: self.frequency_range(&Vec::from_iter(0..peaks.len())),
        })
    }

    /// The most by which inertia multiplies the damage at any of `sections`.
    pub(super) fn damage_by_inertia(&self, shaped: &Shaped, sections: &[usize]) -> Option<f64> {
        let tangent = self.rigged.tangent(&self.mean)?;
        let factor = |motion: &Motion, section: usize| {
            let slow = |shape: &Response| {
                let links = tangent.moments.iter().zip(&shape.forces);
                let sum = links.fold(Moment::default(), |sum, (per_newton, &force)| {
                    sum + per_newton[section] * force
                });
                [sum.flap, sum.edge]
            };
            let size = |of: &dyn Fn(&Response) -> FlapEdge| {
                motion.shapes.iter().flat_map(of).fold(0.0, f64::hypot)
            };
            let points = self.rigged.campaign.sections[section].points.iter();
            let slope = points.map(|point| point.slope).fold(1.0, f64::max);
            (size(&|shape| shape.moment(section)) / size(&slow)).powf(slope)
        };
        let of_motion = |motion| sections.iter().map(move |&section| factor(motion, section));
        shaped.motions.iter().flat_map(of_motion).reduce(f64::max)
    }

    /// The drive, its motions, and the forces from the first mean to its peak.
    fn sines(&self, peaks: &[Vec<f64>]) -> Option<(Drive, Vec<Motion>, Vec<f64>)> {
        let blocks: Vec<_> = self.blocks().iter().map(|block| self.block(block, peaks)).collect();
        let round: u64 = blocks.iter().filter_map(|block| block.cycles).sum();
        let motion = |block: &Block| {
            let mean = self.rigged.solve(&block.mean, Some(&self.mean))?;
            let tone = |tone: &Tone| {
                let [sine, cosine] = [f64::cos, f64::sin]
                    .map(|part| self.swing(&mean, &projected(tone, part), tone.frequency_hz));
                Some((tone.frequency_hz, [sine?, cosine?]))
            };
            let tones = block.tones.iter().map(tone).collect::<Option<_>>()?;
            let share = block.cycles.map_or(1.0, |cycles| cycles as f64 / round as f64);
            Some(Motion::of_tones(Response::of(self.rigged, &mean), tones, None, share))
        };
        let motions = blocks.iter().map(motion).collect::<Option<_>>()?;
        let first = &blocks[0].tones[0];
        let amplitude = first
            .amplitude
            .iter()
            .zip(&peaks[0])
            .map(|(size, &peak)| size.copysign(peak))
            .collect();
        Some((Drive::Forced(blocks), motions, amplitude))
    }

    fn block(&self, request: &BlockRequest, peaks: &[Vec<f64>]) -> Block {
        let mut block =
            Block { cycles: request.cycles, mean: vec![0.0; peaks[0].len()], tones: Vec::new() };
        for (index, (own, peak)) in self.request.axes.iter().zip(peaks).enumerate() {
            let ratio = request.ratio.unwrap_or(own.ratio);
            for (mean, peak) in block.mean.iter_mut().zip(peak) {
                *mean += request.level * peak * (1.0 + ratio) / 2.0;
            }
            block.tones.push(Tone {
                frequency_hz: self.frequency_hz(request, index),
                amplitude: peak
                    .iter()
                    .map(|peak| request.level * peak.abs() * (1.0 - ratio) / 2.0)
                    .collect(),
                phase: peak
                    .iter()
                    .zip(&own.phases)
                    .map(|(&peak, phase)| phase + if peak < 0.0 { PI } else { 0.0 })
                    .collect(),
            });
        }
        block
    }

    /// As [`Forcing::sines`]. The forces peak at the signal's highest value.
    fn variable(&self, sampled: &Sampled, peak: &[f64]) -> Option<(Drive, Vec<Motion>, Vec<f64>)> {
        let [lowest, highest] = sampled.extremes;
        let per_unit = (1.0 - self.request.axes[0].ratio) / (highest - lowest);
        let scaled = |by: f64| peak.iter().map(|peak| peak * by).collect::<Vec<_>>();
        let mean = self.rigged.solve(&scaled(1.0 - highest * per_unit), Some(&self.mean))?;
        let half_range = (highest - lowest) / 2.0;
        let swing = self.swing(&mean, &scaled(half_range * per_unit), self.frequencies_hz[0])?;
        let step_s = sampled.signal.fine_step_s();
        let motion = Motion {
            mean: Response::of(self.rigged, &mean),
            shapes: vec![swing.times(half_range.recip())],
            samples: sampled.samples.clone(),
            step_s,
            turning: Vec::new(),
            extremes: sampled.extremes.map(|value| [value, 0.0, 0.0, 0.0]).to_vec(),
            covers: (sampled.samples.len() - 1) as f64 * step_s / sampled.signal.pass_s(),
            repeats: matches!(sampled.signal, Signal::History { .. }),
            share: 1.0,
        };
        let drive = Drive::Variable { forces: scaled(per_unit), signal: sampled.signal.clone() };
        Some((drive, vec![motion], scaled(highest * per_unit)))
    }
}

/// A tone's forces in phase with a sine, or with a cosine.
fn projected(tone: &Tone, part: fn(f64) -> f64) -> Vec<f64> {
    tone.amplitude.iter().zip(&tone.phase).map(|(size, &phase)| size * part(phase)).collect()
}

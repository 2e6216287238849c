//! The predicted motion of a fatigue test: a mean, and shapes that swing about it.

use std::f64::consts::TAU;

use mechanics::beam::{Mode, Solution};
use mechanics::layout::{FlapEdge, Lab};

use super::rigged::RiggedTest;
use crate::plan::Axis;

const SAMPLES_PER_CYCLE: f64 = 48.0;
/// Two tones are followed for this many cycles of the first, to meet all their relative phases.
const CYCLES_OF_A_PAIR: f64 = 61.0;
/// The peaks of two locked tones lie anywhere between the samples.
const FINER_IF_LOCKED: f64 = 5.0;

/// All that is predicted of one state of the blade, or of the change between two.
#[derive(Clone)]
pub(super) struct Response {
    /// By link.
    pub(super) forces: Vec<f64>,
    pub(super) strokes: Vec<f64>,
    /// Flap then edge, section by section.
    moments: Vec<f64>,
    /// By sensor.
    pub(super) deflections: Vec<f64>,
    /// By saddle.
    pub(super) tangential_forces: Vec<f64>,
    /// From saddle to anchor in lab axes, link by link. A moving mass has zeros.
    reaches: Vec<f64>,
}

impl Response {
    pub(super) fn of(rigged: &RiggedTest, pose: &Solution) -> Self {
        let reach = |(direction, length): (&Lab, &Option<f64>)| {
            direction.map(|part| part * length.unwrap_or(0.0))
        };
        Self {
            forces: pose.forces.clone(),
            strokes: pose.strokes.clone(),
            moments: pose.moments.iter().flat_map(|moment| [moment.flap, moment.edge]).collect(),
            deflections: rigged.deflections(pose),
            tangential_forces: pose.tangential_forces.clone(),
            reaches: pose.link_directions.iter().zip(&pose.link_lengths).flat_map(reach).collect(),
        }
    }

    /// One unit of a mode, which cylinders to the floor follow without force.
    pub(super) fn of_mode(rigged: &RiggedTest, mode: &Mode) -> Self {
        let omega_squared = (TAU * mode.frequency_hz).powi(2);
        let inertia =
            |link| rigged.moving_mass(link).unwrap_or(0.0) * omega_squared * mode.at_links[link];
        let stroke = |link| rigged.moving_mass(link).map_or(mode.at_links[link], |_| 0.0);
        let reach = |link| {
            rigged.moving_mass(link).map_or(mode.at_grips[link].map(|part| -part), |_| [0.0; 3])
        };
        let sensors = rigged.sensors();
        Self {
            forces: rigged.links().map(inertia).collect(),
            strokes: rigged.links().map(stroke).collect(),
            moments: mode.moments.iter().flat_map(|moment| [moment.flap, moment.edge]).collect(),
            deflections: sensors
                .map(|sensor| {
                    let at_tare = rigged.beam.position(rigged.beam.tare(), sensor.span);
                    rigged.beam.mode_deflection(mode, sensor.span, sensor.sight.direction(at_tare))
                })
                .collect(),
            tangential_forces: vec![0.0; rigged.setup.saddles.len()],
            reaches: rigged.links().flat_map(reach).collect(),
        }
    }

    /// With the moments of `shape` in the place of its own.
    pub(super) fn bent_as(self, shape: &Mode) -> Self {
        let moments = shape.moments.iter().flat_map(|moment| [moment.flap, moment.edge]).collect();
        Self { moments, ..self }
    }

    pub(super) fn moment(&self, section: usize) -> FlapEdge {
        [self.moments[2 * section], self.moments[2 * section + 1]]
    }

    pub(super) fn reach(&self, link: usize) -> Lab {
        std::array::from_fn(|axis| self.reaches[3 * link + axis])
    }

    fn parts(&self) -> [&Vec<f64>; 6] {
        let Self { forces, strokes, moments, deflections, tangential_forces, reaches } = self;
        [forces, strokes, moments, deflections, tangential_forces, reaches]
    }

    fn values_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        let Self { forces, strokes, moments, deflections, tangential_forces, reaches } = self;
        [forces, strokes, moments, deflections, tangential_forces, reaches].into_iter().flatten()
    }

    /// Adds `other` this many `times`.
    pub(super) fn plus(mut self, other: &Self, times: f64) -> Self {
        let others = other.parts().into_iter().flatten();
        self.values_mut().zip(others).for_each(|(own, other)| *own += times * other);
        self
    }

    pub(super) fn times(mut self, factor: f64) -> Self {
        self.values_mut().for_each(|value| *value *= factor);
        self
    }
}

/// How much there is of each shape at one time.
pub(super) type Weights = [f64; 4];

/// What the turning of the rods adds at one time, by link.
#[derive(Clone)]
pub(super) struct Turning {
    pub(super) strokes: Vec<f64>,
    pub(super) forces: Vec<f64>,
}

/// A stretch of steady cycling: one block, or a variable load.
#[derive(Clone)]
pub(super) struct Motion {
    pub(super) mean: Response,
    /// Four at most.
    pub(super) shapes: Vec<Response>,
    /// At even steps of time, both ends included.
    pub(super) samples: Vec<Weights>,
    pub(super) step_s: f64,
    /// By sample, or empty where the rods are taken not to turn.
    pub(super) turning: Vec<Turning>,
    /// States that the test will reach, though the samples may not.
    pub(super) extremes: Vec<Weights>,
    /// The cycles or passes that the samples cover.
    pub(super) covers: f64,
    /// Whether the samples come round again. A sea runs on.
    pub(super) repeats: bool,
    /// Its share of the test's cycles.
    pub(super) share: f64,
}

impl Motion {
    /// One or two tones, each with its frequency and the shapes of its sine and its cosine. Two that
    /// are `locked` have these phases at the start of each cycle.
    pub(super) fn of_tones(
        mean: Response,
        tones: Vec<(f64, [Response; 2])>,
        locked: Option<[f64; 2]>,
        share: f64,
    ) -> Self {
        let (frequencies, shapes): (Vec<_>, Vec<_>) = tones.into_iter().unzip();
        let covers =
            if frequencies.len() == 1 || locked.is_some() { 1.0 } else { CYCLES_OF_A_PAIR };
        let fastest = frequencies.iter().copied().fold(0.0, f64::max);
        let samples =
            covers * SAMPLES_PER_CYCLE * if locked.is_some() { FINER_IF_LOCKED } else { 1.0 };
        let steps = (samples * (fastest / frequencies[0]).min(20.0)).round();
        let step_s = covers / frequencies[0] / steps;
        let sample = |step: u32| {
            std::array::from_fn(|shape| {
                let angle = locked.unwrap_or_default()[shape / 2]
                    + TAU * frequencies.get(shape / 2).unwrap_or(&0.0) * f64::from(step) * step_s;
                if shape % 2 == 0 { angle.sin() } else { angle.cos() }
            })
        };
        let samples = (0..=steps as u32).map(sample).collect();
        Self {
            mean,
            shapes: shapes.concat(),
            samples,
            step_s,
            turning: Vec::new(),
            extremes: Vec::new(),
            covers,
            repeats: true,
            share,
        }
    }

    /// The angle by which the drive puts a tone's moment at `section` ahead of its movement. The tones
    /// are those of both axes.
    pub(super) fn lead(shapes: &[Response], axis: Axis, section: usize) -> f64 {
        let [movement, drive] =
            [0, 1].map(|at| axis.of(shapes[2 * axis as usize + at].moment(section)));
        (drive / movement).atan()
    }

    /// The time that one cycle or pass takes.
    pub(super) fn period_s(&self) -> f64 {
        self.step_s * (self.samples.len() - 1) as f64 / self.covers
    }

    /// The samples of a quantity that is linear in the response.
    pub(super) fn series(&self, quantity: impl Fn(&Response) -> f64) -> Vec<f64> {
        let mean = quantity(&self.mean);
        let [a, b, c, d]: Weights =
            std::array::from_fn(|shape| self.shapes.get(shape).map_or(0.0, &quantity));
        self.samples.iter().map(|w| mean + a * w[0] + b * w[1] + c * w[2] + d * w[3]).collect()
    }

    /// How far a quantity that is linear in the response is from its mean.
    pub(super) fn swing(&self, weights: &Weights, quantity: impl Fn(&Response) -> f64) -> f64 {
        self.shapes.iter().zip(weights).map(|(shape, weight)| weight * quantity(shape)).sum()
    }

    /// The samples of a link's stroke.
    pub(super) fn strokes(&self, link: usize) -> Vec<f64> {
        let mut strokes = self.series(|state| state.strokes[link]);
        strokes.iter_mut().zip(&self.turning).for_each(|(own, more)| *own += more.strokes[link]);
        strokes
    }

    /// The samples of a link's force.
    pub(super) fn forces(&self, link: usize) -> Vec<f64> {
        let mut forces = self.series(|state| state.forces[link]);
        forces.iter_mut().zip(&self.turning).for_each(|(own, more)| *own += more.forces[link]);
        forces
    }

    /// The states among which every quantity has its least and greatest value.
    pub(super) fn states(&self) -> impl Iterator<Item = Response> {
        let weights = if self.extremes.is_empty() { &self.samples } else { &self.extremes };
        weights.iter().enumerate().map(|(sample, weights)| {
            let shapes = self.shapes.iter().zip(weights);
            let mut state =
                shapes.fold(self.mean.clone(), |state, (shape, &weight)| state.plus(shape, weight));
            if let Some(Turning { strokes, forces }) = self.turning.get(sample) {
                let own = state.strokes.iter_mut().chain(&mut state.forces);
                own.zip(strokes.iter().chain(forces)).for_each(|(own, more)| *own += more);
            }
            state
        })
    }
}

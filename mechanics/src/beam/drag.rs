//! The damping that still air gives a blade in a large swing.

use std::f64::consts::{PI, TAU};

use super::geometry::Vector;
use super::mesh::Loads;
use super::{Beam, Mode};
use crate::AIR_DENSITY;

/// Phases in each half cycle, over which the drag's work is summed.
const PHASES: usize = 16;

impl Beam {
    /// For one mode or two that swing at once, each with its amplitude: the damping ratio that
    /// would take as much energy from each as the air does.
    ///
    /// Drag is ½·ρ·Cd·chord·v·|v| for the flapwise speed v. An edge mode feels it only as far as it
    /// also moves flapwise.
    pub fn drag_damping(&self, swings: &[(&Mode, f64)]) -> Vec<f64> {
        let sines: [f64; PHASES] =
            std::array::from_fn(|at| (PI * (at as f64 + 0.5) / PHASES as f64).cos());
        let mut ratios = vec![0.0; swings.len()];
        for node in 0..self.model.mesh.spans.len() {
            let (drag, flap) = self.drag_at(node);
            let speed = |&(mode, amplitude): &(&Mode, f64)| {
                TAU * mode.frequency_hz * amplitude * mode.movements[node].dot(&flap)
            };
            for (index, ratio) in ratios.iter_mut().enumerate() {
                let own = speed(&swings[index]);
                let other = if swings.len() == 2 { speed(&swings[1 - index]) } else { 0.0 };
                let power = |(a, b): (f64, f64)| (a + b) * (a + b).abs() * a;
                let pairs =
                    sines.iter().flat_map(|a| sines.iter().map(move |b| (own * a, other * b)));
                *ratio += drag * pairs.map(power).sum::<f64>() / (PHASES * PHASES) as f64;
            }
        }
        // A damping ratio ζ takes the mean power ζ·ω³·q² from a modal mass of 1 kg.
        for (ratio, (mode, amplitude)) in ratios.iter_mut().zip(swings) {
            let power_at_critical = (TAU * mode.frequency_hz).powi(3) * amplitude * amplitude;
            *ratio = if power_at_critical > 0.0 { *ratio / power_at_critical } else { 0.0 };
        }
        ratios
    }

    /// The first harmonic of the drag on an `amount` of `shape`, as it passes through the middle.
    pub(super) fn drag_loads(&self, shape: &Mode, amount: f64) -> Loads {
        let force = |(node, movement): (usize, &Vector)| {
            let (drag, flap) = self.drag_at(node);
            let speed = TAU * shape.frequency_hz * amount * movement.dot(&flap);
            flap * (-8.0 / (3.0 * PI) * drag * speed * speed.abs())
        };
        Loads::of_forces(shape.movements.iter().enumerate().map(force).collect())
    }

    /// A node's drag for each squared m/s, and the direction in which that counts.
    fn drag_at(&self, node: usize) -> (f64, Vector) {
        let (blade, spans) = (&self.model.layout.blade, &self.model.mesh.spans);
        let width = (spans[(node + 1).min(spans.len() - 1)] - spans[node.saturating_sub(1)]) / 2.0;
        let drag = 0.5 * AIR_DENSITY * blade.drag_coefficient() * blade.chord(spans[node]) * width;
        (drag, self.tare.shape.frames[node] * Vector::z())
    }
}

//! Section moments in the tick, from measured forces and measured geometry.
//!
//! Statics gives the moments exactly once the blade's shape is known, so the only thing to
//! estimate is that shape. The full beam is too slow for the tick, and describes the blade of the
//! table, not the blade as built. So at start-up it is reduced to a `Sketch`: a coarse chain whose
//! shape follows from one number for each link, the force that would bend the table's blade that
//! way. Each tick starts those numbers at the measured forces, and then moves them until the sketch
//! agrees with the deflection sensors and strokes. Nothing carries over from tick to tick.

mod fit;
mod sketch;
#[cfg(test)]
mod tests;

use crate::GRAVITY;
use crate::beam::geometry::{Line, Vector, carried_masses, in_blade_axes};
use crate::beam::{Beam, BeamError, check};
use crate::layout::{Lab, Layout, LoadElement, Moment, Sight};
use fit::Fit;
use sketch::Sketch;

/// Each correction leaves about a tenth of the misfit before it.
const CORRECTIONS: usize = 2;

/// The live estimator of one rigging. Only [`Levers::new`] allocates.
#[derive(Clone, Debug)]
pub struct Levers {
    sketch: Sketch,
    fit: Fit,
    /// In N, by saddle.
    saddle_weights: Vec<f64>,
    /// Each with where its node is under the tare.
    elements: Vec<(LoadElement, Vector)>,
    /// The force and the couple on each node.
    loads: Vec<(Vector, Vector)>,
    /// What the coarse chain misses of the tare, by section.
    tare_errors: Vec<Moment>,
    tare: Vec<Moment>,
    forces: Vec<f64>,
    moments: Vec<Moment>,
    tangential_forces: Vec<f64>,
}

impl Levers {
    /// Prepares for a test that works about or up to `base_forces`, which may all be zero.
    ///
    /// Each sensor is a span and how it sees the movement from the tare.
    pub fn new(
        layout: &Layout,
        section_spans: &[f64],
        sensors: &[(f64, Sight)],
        base_forces: &[f64],
    ) -> Result<Self, BeamError> {
        let beam = Beam::new(layout, section_spans)?;
        check::spans(layout, "deflection sensor", sensors.iter().map(|&(span, _)| span))?;
        let mut sketch = Sketch::new(layout, section_spans, sensors, base_forces)?;
        let at_rest = |it: &LoadElement| (*it, sketch.places[sketch.saddle_node(it.saddle)]);
        let mut levers = Self {
            elements: layout.elements.iter().map(at_rest).collect(),
            fit: Fit::new(&beam, layout, &mut sketch, base_forces),
            saddle_weights: carried_masses(layout).map(|mass| mass * GRAVITY).collect(),
            loads: vec![Default::default(); sketch.places.len()],
            tare_errors: vec![Moment::default(); section_spans.len()],
            tare: beam.tare().moments.clone(),
            forces: vec![0.0; layout.links.len()],
            moments: beam.tare().moments.clone(),
            tangential_forces: vec![0.0; layout.saddles.len()],
            sketch,
        };
        levers.update(&[], &[], &[]);
        levers.tare_errors =
            levers.tare.iter().zip(&levers.moments).map(|(&a, &b)| a - b).collect();
        levers.update(&[], &[], &[]);
        Ok(levers)
    }

    /// Takes one tick's readings: forces and strokes by link, and deflections by sensor.
    ///
    /// Strokes count from the tare. A reading that is `None` or left off is done without, and a
    /// force that is left off is zero. A force that is not a number gives moments that are not.
    pub fn update(&mut self, forces: &[f64], strokes: &[Option<f64>], deflections: &[Option<f64>]) {
        for (link, force) in self.forces.iter_mut().enumerate() {
            *force = forces.get(link).copied().unwrap_or_default();
        }
        self.sketch.start_from(&self.forces);
        if self.fit.take(&self.forces, strokes, deflections) {
            for _ in 0..CORRECTIONS {
                let extra_forces = self.fit.improve(&self.sketch);
                self.sketch.bend(extra_forces);
            }
        }
        self.apply_loads();
        self.sum_moments();
    }

    fn apply_loads(&mut self) {
        let sketch = &self.sketch;
        for (load, mass) in self.loads.iter_mut().zip(&sketch.masses) {
            *load = (Vector::z() * (mass * GRAVITY), Vector::zeros());
        }
        for (saddle, along) in self.tangential_forces.iter_mut().enumerate() {
            *along = sketch.grips[saddle].tangent().z * self.saddle_weights[saddle];
        }
        for (element, rest) in &self.elements {
            let (node, direction) =
                (sketch.saddle_node(element.saddle), Vector::from(element.direction));
            self.loads[node].0 -=
                direction * (element.stiffness * direction.dot(&(sketch.places[node] - rest)));
        }
        for (index, (link, line)) in sketch.links.iter().zip(&sketch.lines).enumerate() {
            for branch in &link.branches {
                let (node, grip) =
                    (sketch.saddle_node(branch.saddle), &sketch.grips[branch.saddle]);
                let force = line.direction * (self.forces[index] * branch.share);
                self.loads[node].0 += force;
                self.loads[node].1 += (grip.place - sketch.places[node]).cross(&force);
                self.tangential_forces[branch.saddle] += grip.tangent().dot(&force);
            }
        }
    }

    /// Turns each node's loads into the shear and moment just inboard of it.
    fn sum_moments(&mut self) {
        let places = &self.sketch.places;
        for node in (1..self.loads.len()).rev() {
            let (shear, moment) = self.loads[node];
            self.loads[node - 1].0 += shear;
            self.loads[node - 1].1 += moment + (places[node] - places[node - 1]).cross(&shear);
        }
        for (section, moment) in self.moments.iter_mut().enumerate() {
            let (node, frame) = self.sketch.section(section);
            *moment = in_blade_axes(&self.loads[node].1, &frame) + self.tare_errors[section];
        }
    }

    /// The whole moment, tare included, by section.
    pub fn moments(&self) -> &[Moment] {
        &self.moments
    }

    /// The moment with no force in any link, by section.
    pub fn tare(&self) -> &[Moment] {
        &self.tare
    }

    /// What could slide each saddle towards the tip, in N.
    pub fn tangential_forces(&self) -> &[f64] {
        &self.tangential_forces
    }

    /// How far each link leans from square to the blade, positive towards the tip.
    pub fn link_angles(&self) -> impl Iterator<Item = f64> {
        self.sketch.lines.iter().map(Line::angle)
    }

    /// Points on the elastic axis, from root to tip.
    pub fn shape(&self) -> impl ExactSizeIterator<Item = Lab> {
        self.sketch.places.iter().map(|&place| place.into())
    }
}

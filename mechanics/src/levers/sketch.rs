//! A coarse chain that takes the full beam's shape without iteration.
//!
//! Each chord, saddle and section has a swing: the vector part of the quaternion that turns it
//! from where it lies under the tare. Swings are linear in the link forces, plus a square and a
//! cubic term along the base forces. Chords keep their length, so levers shorten as they should.

use nalgebra::{DMatrix, DVector, Quaternion};

use crate::beam::geometry::{Frame, Grip, Line, Vector};
use crate::beam::mesh::{bracket, nearest, nodes};
use crate::beam::{Beam, BeamError, Solution};
use crate::layout::{Layout, Link, Saddle, Sight};

/// Even divisions of the span. Saddles, sections and sensors add nodes of their own.
const DIVISIONS: usize = 14;

/// The share of the base forces beyond which the square and cubic terms stop growing.
const FURTHEST_SHARE: f64 = 1.3;

/// A node with the blade axes that it has under the tare.
#[derive(Clone, Debug)]
struct Mark {
    node: usize,
    tare: Frame,
}

#[derive(Clone, Debug)]
struct Sensor {
    node: usize,
    sight: Sight,
    tare: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Sketch {
    pub(super) links: Vec<Link>,
    pub(super) masses: Vec<f64>,
    saddles: Vec<Saddle>,
    sensors: Vec<Sensor>,
    /// Under the tare.
    chords: Vec<Vector>,
    /// The saddles, then the sections.
    marks: Vec<Mark>,
    /// The length of each link under the tare.
    rest_lengths: Vec<f64>,
    /// Swings of the chords and then the marks: a column for a newton in each link, then one each
    /// for the square and the cube of the share.
    basis: DMatrix<f64>,
    /// The share of the base forces that a newton in each link stands for.
    shares: Vec<f64>,
    /// The weight of each column of the basis, as the table's blade has them.
    weights: DVector<f64>,
    swings: DVector<f64>,
    pub(super) places: Vec<Vector>,
    pub(super) grips: Vec<Grip>,
    pub(super) lines: Vec<Line>,
}

impl Sketch {
    pub(super) fn new(
        layout: &Layout,
        sections: &[f64],
        sensors: &[(f64, Sight)],
        base_forces: &[f64],
    ) -> Result<Self, BeamError> {
        let saddles = layout.saddles.iter().map(|saddle| saddle.span);
        let marked: Vec<f64> = saddles.chain(sections.iter().copied()).collect();
        let wanted = marked.iter().copied().chain(sensors.iter().map(|&(span, _)| span));
        let spans = nodes(layout.blade.length(), DIVISIONS, wanted);
        let beam = Beam::new(layout, &spans)?;
        let survey = Survey { beam: &beam, spans: &spans, marked: &marked };
        let basis = survey.basis(layout, base_forces)?;

        let mark =
            |&span: &f64| Mark { node: nearest(&spans, span), tare: beam.frame(beam.tare(), span) };
        let sensor = |&(span, sight): &(f64, Sight)| {
            let tare = sight.reading(beam.position(beam.tare(), span));
            Sensor { node: nearest(&spans, span), sight, tare }
        };
        let mut sketch = Self {
            links: layout.links.clone(),
            masses: survey.masses(),
            saddles: layout.saddles.clone(),
            sensors: sensors.iter().map(sensor).collect(),
            chords: survey.chords(beam.tare()),
            marks: marked.iter().map(mark).collect(),
            rest_lengths: Vec::new(),
            shares: shares(&basis, base_forces),
            weights: DVector::zeros(basis.ncols()),
            swings: DVector::zeros(basis.nrows()),
            places: vec![Vector::zeros(); spans.len()],
            grips: vec![Grip::default(); layout.saddles.len()],
            lines: vec![Line::default(); layout.links.len()],
            basis,
        };
        sketch.bend(&[]);
        sketch.rest_lengths = sketch.lines.iter().map(|line| line.length.unwrap_or(0.0)).collect();
        Ok(sketch)
    }

    /// Takes the shape of the table's blade under `forces`.
    pub(super) fn start_from(&mut self, forces: &[f64]) {
        let share: f64 = forces.iter().zip(&self.shares).map(|(force, share)| force * share).sum();
        let share = share.clamp(-FURTHEST_SHARE, FURTHEST_SHARE);
        let weights = forces.iter().copied().chain([share.powi(2), share.powi(3)]);
        self.weights.iter_mut().zip(weights).for_each(|(slot, weight)| *slot = weight);
        self.bend(&[]);
    }

    /// Takes the starting shape, bent further as if by `extra_forces`.
    pub(super) fn bend(&mut self, extra_forces: &[f64]) {
        let swings = self.swings.as_mut_slice();
        swings.fill(0.0);
        for (index, column) in self.basis.as_slice().chunks_exact(swings.len()).enumerate() {
            let weight = self.weights[index] + extra_forces.get(index).unwrap_or(&0.0);
            swings.iter_mut().zip(column).for_each(|(swing, part)| *swing += weight * part);
        }
        for (inner, chord) in self.chords.iter().enumerate() {
            self.places[inner + 1] = self.places[inner] + self.rotation(inner) * chord;
        }
        for (index, saddle) in self.saddles.iter().enumerate() {
            let (node, frame) = self.mark(index);
            self.grips[index] = Grip::new(saddle, self.places[node], frame);
        }
        for (line, link) in self.lines.iter_mut().zip(&self.links) {
            *line = Line::of(link, |saddle| self.grips[saddle]);
        }
    }

    /// What the instruments would read: each link's shortening, then each sensor's deflection.
    pub(super) fn readings(&self) -> impl Iterator<Item = f64> {
        let links = self.lines.iter().zip(&self.rest_lengths);
        let deflection =
            |sensor: &Sensor| sensor.sight.reading(self.places[sensor.node].into()) - sensor.tare;
        links
            .map(|(line, rest)| rest - line.length.unwrap_or(0.0))
            .chain(self.sensors.iter().map(deflection))
    }

    pub(super) fn saddle_node(&self, saddle: usize) -> usize {
        self.marks[saddle].node
    }

    /// A section's node and blade axes.
    pub(super) fn section(&self, section: usize) -> (usize, Frame) {
        self.mark(self.saddles.len() + section)
    }

    #[inline]
    fn mark(&self, index: usize) -> (usize, Frame) {
        let mark = &self.marks[index];
        (mark.node, self.rotation(self.chords.len() + index) * mark.tare)
    }

    fn rotation(&self, index: usize) -> Frame {
        let swing = Vector::from(self.swings.fixed_rows::<3>(3 * index));
        let scalar = (1.0 - swing.norm_squared()).max(0.0).sqrt();
        Frame::new_unchecked(Quaternion::from_parts(scalar, swing))
    }
}

/// Projects a newton in each link on the base forces, by the swings that both cause.
fn shares(basis: &DMatrix<f64>, base_forces: &[f64]) -> Vec<f64> {
    let linear = basis.columns(0, base_forces.len());
    let base = linear * DVector::from_column_slice(base_forces);
    let size = base.norm_squared();
    linear.column_iter().map(|one| if size > 1e-12 { one.dot(&base) / size } else { 0.0 }).collect()
}

/// Reads the full beam at the sketch's nodes.
struct Survey<'a> {
    beam: &'a Beam,
    spans: &'a [f64],
    marked: &'a [f64],
}

impl Survey<'_> {
    fn masses(&self) -> Vec<f64> {
        let mut masses = vec![0.0; self.spans.len()];
        for (span, mass) in self.beam.masses() {
            let (inner, share) = bracket(self.spans, span);
            masses[inner] += mass * (1.0 - share);
            masses[inner + 1] += mass * share;
        }
        masses
    }

    fn chords(&self, solution: &Solution) -> Vec<Vector> {
        let place = |span: f64| Vector::from(self.beam.position(solution, span));
        self.spans.array_windows().map(|&[inner, outer]| place(outer) - place(inner)).collect()
    }

    fn swings(&self, forces: &[f64]) -> Result<DVector<f64>, BeamError> {
        let (tare, loaded) = (self.beam.tare(), self.beam.solve(forces, None)?);
        let chords = self.chords(tare).into_iter().zip(self.chords(&loaded)).map(|(from, to)| {
            // sin(θ/2) about the common normal, in a form that keeps its digits at small θ.
            let (from, to) = (from.normalize(), to.normalize());
            from.cross(&to) / (from + to).norm()
        });
        let marks = self.marked.iter().map(|&span| {
            (self.beam.frame(&loaded, span) * self.beam.frame(tare, span).inverse()).imag()
        });
        Ok(DVector::from_vec(chords.chain(marks).flat_map(<[f64; 3]>::from).collect()))
    }

    fn basis(&self, layout: &Layout, base_forces: &[f64]) -> Result<DMatrix<f64>, BeamError> {
        let full = self.swings(base_forces)?;
        let half = self.swings(&base_forces.iter().map(|force| force / 2.0).collect::<Vec<_>>())?;
        let mut linear = DVector::zeros(full.len());
        let mut columns = Vec::new();
        for (index, link) in layout.links.iter().enumerate() {
            let mut forces = vec![0.0; base_forces.len()];
            forces[index] = self.beam.force_to_turn(link, 1e-4);
            let column = self.swings(&forces)? / forces[index];
            linear += &column * base_forces[index];
            columns.push(column);
        }
        // The square and cubic terms make the sketch exact at half and at all of the base forces.
        let (full, half) = (full - &linear, half - linear / 2.0);
        columns.push(&half * 8.0 - &full);
        columns.push(full * 2.0 - half * 8.0);
        Ok(DMatrix::from_columns(&columns))
    }
}

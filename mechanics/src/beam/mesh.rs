//! The chain of elements, and the two sweeps along it.
//!
//! Node 0 is the root. Joint 0 is the stand, and joint `i` is the element that ends at node `i`.
//! A joint's turn is the rotation across it: in lab axes for the stand, else in its own blade axes.

use nalgebra::{DVector, Matrix3};

use super::geometry::{Frame, Vector, across, carried_masses, in_blade_axes, root_frame};
use crate::layout::{Blade, Layout, Moment, Station};

/// Even divisions of the span. Stations, saddles and sections add nodes of their own.
const DIVISIONS: usize = 100;

/// Slices over which an element's compliance is summed, since stiffness can fall steeply.
const SLICES: usize = 8;

#[derive(Clone, Debug)]
struct Element {
    /// From its inner to its outer node, in blade axes.
    chord: Vector,
    /// Turn for each N·m, in blade axes.
    compliance: Matrix3<f64>,
}

#[derive(Clone, Debug)]
pub(super) struct Mesh {
    pub(super) spans: Vec<f64>,
    pub(super) masses: Vec<f64>,
    /// The node of each saddle.
    pub(super) saddles: Vec<usize>,
    /// The node of each section.
    sections: Vec<usize>,
    elements: Vec<Element>,
    root: Frame,
    stand_compliance: f64,
}

/// Where every node lies, given the turn of every joint.
#[derive(Clone, Debug)]
pub(super) struct Shape {
    pub(super) turns: DVector<f64>,
    pub(super) places: Vec<Vector>,
    pub(super) frames: Vec<Frame>,
    /// The frame halfway along each element.
    middles: Vec<Frame>,
}

impl Shape {
    pub(super) fn turn(&self, joint: usize) -> Vector {
        self.turns.fixed_rows::<3>(3 * joint).into()
    }
}

/// By node, in lab axes.
pub(super) struct Loads {
    pub(super) forces: Vec<Vector>,
    pub(super) couples: Vec<Vector>,
}

impl Loads {
    pub(super) fn of_forces(forces: Vec<Vector>) -> Self {
        Self { couples: vec![Vector::zeros(); forces.len()], forces }
    }
}

impl Mesh {
    pub(super) fn new(layout: &Layout, sections: &[f64]) -> Self {
        let blade = &layout.blade;
        let saddles = || layout.saddles.iter().map(|saddle| saddle.span);
        let stations = blade.stations.iter().map(|station| station.span);
        let wanted = stations.chain(saddles()).chain(sections.iter().copied());
        let spans = nodes(blade.length(), DIVISIONS, wanted);
        let stations: Vec<Station> = spans.iter().map(|&span| blade.at(span)).collect();

        let mut masses = vec![0.0; spans.len()];
        for (inner, [a, b]) in stations.array_windows().enumerate() {
            // These shares keep both the element's mass and its centre of gravity.
            masses[inner] += (b.span - a.span) * (2.0 * a.mass + b.mass) / 6.0;
            masses[inner + 1] += (b.span - a.span) * (a.mass + 2.0 * b.mass) / 6.0;
        }
        let saddles: Vec<usize> = saddles().map(|span| nearest(&spans, span)).collect();
        for (&node, mass) in saddles.iter().zip(carried_masses(layout)) {
            masses[node] += mass;
        }
        Self {
            sections: sections.iter().map(|&span| nearest(&spans, span)).collect(),
            elements: stations.array_windows().map(|[a, b]| Element::new(blade, a, b)).collect(),
            root: root_frame(&layout.stand),
            stand_compliance: layout.stand.stiffness.map_or(0.0, f64::recip),
            spans,
            masses,
            saddles,
        }
    }

    pub(super) fn unloaded(&self) -> Shape {
        self.shape(DVector::zeros(3 * self.spans.len()))
    }

    /// The sweep from the root.
    pub(super) fn shape(&self, turns: DVector<f64>) -> Shape {
        let turn = |joint: usize| Vector::from(turns.fixed_rows::<3>(3 * joint));
        let (mut place, mut frame) =
            (Vector::zeros(), Frame::from_scaled_axis(turn(0)) * self.root);
        let mut places = Vec::with_capacity(self.spans.len());
        let mut frames = Vec::with_capacity(self.spans.len());
        let mut middles = Vec::with_capacity(self.elements.len());
        places.push(place);
        frames.push(frame);
        for (inner, element) in self.elements.iter().enumerate() {
            let half = Frame::from_scaled_axis(turn(inner + 1) / 2.0);
            let middle = frame * half;
            place += middle * element.chord;
            frame = middle * half;
            places.push(place);
            frames.push(frame);
            middles.push(middle);
        }
        Shape { turns, places, frames, middles }
    }

    /// The sweep from the tip: the moment just inboard of each node, in lab axes.
    fn moments(&self, shape: &Shape, loads: &Loads) -> Vec<Vector> {
        let mut moments = loads.couples.clone();
        let mut shear = Vector::zeros();
        for node in (1..moments.len()).rev() {
            shear += loads.forces[node];
            let carried =
                moments[node] + (shape.places[node] - shape.places[node - 1]).cross(&shear);
            moments[node - 1] += carried;
        }
        moments
    }

    pub(super) fn section_moments(&self, shape: &Shape, loads: &Loads) -> Vec<Moment> {
        let moments = self.moments(shape, loads);
        self.sections
            .iter()
            .map(|&node| in_blade_axes(&moments[node], &shape.frames[node]))
            .collect()
    }

    /// The turns that `loads` would cause if the blade kept `shape`.
    pub(super) fn turns(&self, shape: &Shape, loads: &Loads) -> DVector<f64> {
        let moments = self.moments(shape, loads);
        let mut turns = DVector::zeros(shape.turns.len());
        turns.fixed_rows_mut::<3>(0).copy_from(&(moments[0] * self.stand_compliance));
        for (inner, element) in self.elements.iter().enumerate() {
            let mean = (moments[inner] - loads.couples[inner] + moments[inner + 1]) / 2.0;
            let turn = element.compliance * shape.middles[inner].inverse_transform_vector(&mean);
            turns.fixed_rows_mut::<3>(3 * (inner + 1)).copy_from(&turn);
        }
        turns
    }

    /// The movement and rotation of each node when small `loads` are added on `shape`.
    pub(super) fn response(&self, shape: &Shape, loads: &Loads) -> Vec<(Vector, Vector)> {
        let turns = self.turns(shape, loads);
        let (mut movement, mut rotation) =
            (Vector::zeros(), Vector::from(turns.fixed_rows::<3>(0)));
        let mut response = vec![(movement, rotation)];
        for (inner, middle) in shape.middles.iter().enumerate() {
            let turn = middle * Vector::from(turns.fixed_rows::<3>(3 * (inner + 1)));
            let chord = shape.places[inner + 1] - shape.places[inner];
            movement += (rotation + turn / 2.0).cross(&chord);
            rotation += turn;
            response.push((movement, rotation));
        }
        response
    }

    /// The elastic axis at any span, on the arc between two nodes.
    pub(super) fn place(&self, shape: &Shape, span: f64) -> Vector {
        let (inner, share) = bracket(&self.spans, span);
        let chord = self.elements[inner].chord;
        let bow = shape.frames[inner + 1] * chord - shape.frames[inner] * chord;
        shape.places[inner].lerp(&shape.places[inner + 1], share)
            - bow * (share * (1.0 - share) / 2.0)
    }

    /// Roughly how far a newton at `node` turns the tip.
    pub(super) fn turn_per_newton(&self, node: usize) -> f64 {
        let node = node.max(1);
        let lever = |inner: usize| self.spans[node] - self.spans[inner];
        let inboard = self.elements[..node].iter().enumerate();
        inboard.map(|(inner, element)| element.compliance.amax() * lever(inner)).sum::<f64>()
            + self.stand_compliance * lever(0)
    }
}

impl Element {
    fn new(blade: &Blade, inner: &Station, outer: &Station) -> Self {
        let length = outer.span - inner.span;
        let chord = Vector::x() * length + across(outer.prebend) - across(inner.prebend);
        let slice = |index: usize| {
            let station = blade.at(inner.span + length * (index as f64 + 0.5) / SLICES as f64);
            let [flatwise, edgewise] = station.stiffness.map(f64::recip);
            let torsion = station.torsion_stiffness.map_or(0.0, f64::recip);
            // Twist turns flap towards edge, which is left-handed about the span.
            let principal = Matrix3::from_diagonal(&Vector::new(torsion, flatwise, edgewise));
            turned(principal, Frame::from_scaled_axis(Vector::x() * -station.twist))
        };
        let mean = (0..SLICES).map(slice).sum::<Matrix3<f64>>() / SLICES as f64;
        let bent = Frame::rotation_between(&Vector::x(), &chord).unwrap_or_default();
        Self { chord, compliance: turned(mean * chord.norm(), bent) }
    }
}

fn turned(tensor: Matrix3<f64>, by: Frame) -> Matrix3<f64> {
    let matrix = by.to_rotation_matrix().into_inner();
    matrix * tensor * matrix.transpose()
}

/// Rising spans: both ends, all that are `wanted`, and enough between them to leave no gap longer
/// than one of `divisions`.
pub(crate) fn nodes(length: f64, divisions: usize, wanted: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut fixed: Vec<f64> = wanted.chain([0.0, length]).collect();
    fixed.sort_by(f64::total_cmp);
    fixed.dedup_by(|next, kept| *next - *kept < 1e-8 * length);
    let mut spans = vec![0.0];
    for [from, to] in fixed.array_windows() {
        let pieces = ((to - from) / length * divisions as f64 - 1e-6).ceil().max(1.0);
        spans.extend((1..=pieces as usize).map(|piece| from + (to - from) * piece as f64 / pieces));
    }
    spans
}

/// The node inboard of `span`, and how far `span` is towards the next.
pub(crate) fn bracket(spans: &[f64], span: f64) -> (usize, f64) {
    let inner = spans.partition_point(|&node| node < span).clamp(1, spans.len() - 1) - 1;
    (inner, ((span - spans[inner]) / (spans[inner + 1] - spans[inner])).clamp(0.0, 1.0))
}

pub(crate) fn nearest(spans: &[f64], span: f64) -> usize {
    let (inner, share) = bracket(spans, span);
    inner + usize::from(share > 0.5)
}

//! The blade as a chain of short segments, each with one elastic hinge half way along it.
//!
//! The geometry is exact however far the hinges turn. A segment's own axes are span, edge, flap.

use mechanics::GRAVITY;
use mechanics::layout::{Blade, Coupling, Layout, Moment, Station};
use nalgebra::{Matrix3, Quaternion, Rotation3, UnitQuaternion, Vector3};

pub(super) type Vector = Vector3<f64>;
type Matrix = Matrix3<f64>;

/// No segment is longer than the blade divided by this.
const SEGMENTS: f64 = 36.0;
/// Places nearer to each other than this share of the blade have one node.
const SAME_PLACE: f64 = 1e-6;
/// Slices of a segment, for summing its mass and flexibility.
const SLICES: usize = 24;
/// The share of the blade's length that a crack weakens.
const CRACK_LENGTH: f64 = 0.03;

#[derive(Clone, Debug)]
struct Segment {
    /// From its inner node to its hinge, and from there to its outer node.
    half: Vector,
    /// The square root of its hinge's flexibility.
    give: Matrix,
}

/// Node 0 is the ground and node 1 the root. The segment between them is the stand.
#[derive(Clone, Debug)]
pub(super) struct Chain {
    root: Matrix,
    spans: Vec<f64>,
    /// In kg, by node.
    masses: Vec<f64>,
    segments: Vec<Segment>,
    /// Each one-way mass: its node, its direction, and its size in kg.
    one_way: Vec<(usize, Vector, f64)>,
}

/// Where every part of a chain is, in lab axes.
#[derive(Clone, Debug)]
pub(super) struct Pose {
    pub(super) points: Vec<Vector>,
    pub(super) frames: Vec<Matrix>,
    hinges: Vec<(Vector, Matrix)>,
}

/// A force, and its moment about the root.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Wrench {
    force: Vector,
    moment: Vector,
}

impl Wrench {
    pub(super) fn add(&mut self, force: Vector, at: Vector) {
        self.force += force;
        self.moment += at.cross(&force);
    }

    pub(super) fn about(&self, point: Vector) -> Vector {
        self.moment - point.cross(&self.force)
    }
}

impl Chain {
    /// A chain with a node at every saddle and at each of `places`.
    pub(super) fn new(layout: &Layout, places: &[f64], stiffness_share: f64) -> Self {
        let (blade, stand) = (&layout.blade, &layout.stand);
        let saddles = layout.saddles.iter().map(|saddle| saddle.span);
        let spans = mesh(blade, saddles.chain(places.iter().copied()));
        let stand_give = stand.stiffness.map_or(0.0, |stiffness| stiffness.recip().sqrt());
        let tilt = Rotation3::from_axis_angle(&Vector::y_axis(), stand.tilt);
        let pitch = Rotation3::from_axis_angle(&Vector::x_axis(), stand.pitch);
        let mut chain = Self {
            root: (tilt * pitch).into_inner(),
            masses: vec![0.0; spans.len()],
            segments: vec![Segment {
                half: Vector::zeros(),
                give: Matrix::from_diagonal(&Vector::new(0.0, stand_give, stand_give)),
            }],
            spans,
            one_way: Vec::new(),
        };
        for inner in 1..chain.spans.len() - 1 {
            chain.add_segment(blade, inner, stiffness_share);
        }
        chain.add_rigging(layout);
        chain
    }

    /// Shares the segment's mass between its nodes so that its centre of gravity is kept.
    fn add_segment(&mut self, blade: &Blade, inner: usize, stiffness_share: f64) {
        let (from, to) = (self.spans[inner], self.spans[inner + 1]);
        let arm = rest_point(blade, to) - rest_point(blade, from);
        let mut flexibility = Matrix::zeros();
        for slice in 0..SLICES {
            let part = (slice as f64 + 0.5) / SLICES as f64;
            let station = blade.at(from + part * (to - from));
            let mass = station.mass * (to - from) / SLICES as f64;
            self.masses[inner] += mass * (1.0 - part);
            self.masses[inner + 1] += mass * part;
            flexibility += flexibility_of(&station) * arm.norm() / SLICES as f64;
        }
        let axes = Rotation3::rotation_between(&Vector::x(), &arm).unwrap_or_default().into_inner();
        let mut principal = (flexibility / stiffness_share).symmetric_eigen();
        principal.eigenvalues.apply(|value| *value = value.max(0.0).sqrt());
        let give = axes * principal.recompose() * axes.transpose();
        self.segments.push(Segment { half: arm / 2.0, give });
    }

    fn add_rigging(&mut self, layout: &Layout) {
        let on_saddles = layout.saddles.iter().map(|saddle| (saddle.span, saddle.mass));
        let of_links = layout.links.iter().flat_map(|link| {
            let mass = match link.coupling {
                Coupling::MovingMass { mass, .. } => link.mass + mass,
                Coupling::Cable { .. } | Coupling::Rod { .. } => link.mass,
            };
            let branches = link.branches.iter();
            branches.map(move |branch| (layout.saddles[branch.saddle].span, mass * branch.share))
        });
        for (span, mass) in on_saddles.chain(of_links) {
            let node = self.node_at(span);
            self.masses[node] += mass;
        }
        for element in &layout.elements {
            let node = self.node_at(layout.saddles[element.saddle].span);
            self.one_way.push((node, element.direction.into(), element.mass));
        }
    }

    /// The force that gives `node` an `acceleration`.
    pub(super) fn inertia(&self, node: usize, acceleration: Vector) -> Vector {
        let one_way = self.one_way.iter().filter(|(own, ..)| *own == node);
        let along = one_way.map(|(_, way, mass)| way * (mass * way.dot(&acceleration)));
        acceleration * self.masses[node] + along.sum::<Vector>()
    }

    pub(super) fn nodes(&self) -> usize {
        self.spans.len()
    }

    /// Three for each hinge.
    pub(super) fn freedoms(&self) -> usize {
        3 * self.segments.len()
    }

    pub(super) fn length(&self) -> f64 {
        self.spans[self.nodes() - 1]
    }

    pub(super) fn spans(&self) -> &[f64] {
        &self.spans
    }

    pub(super) fn masses(&self) -> &[f64] {
        &self.masses
    }

    pub(super) fn node_at(&self, span: f64) -> usize {
        let distance = |node: &usize| (self.spans[*node] - span).abs();
        (1..self.nodes()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(1)
    }

    /// Takes away `loss` of the stiffness round `span`. Returns the hinge, and by how much its
    /// give has grown.
    pub(super) fn crack(&mut self, span: f64, loss: f64) -> (usize, f64) {
        let hinge = self.node_at(span).min(self.segments.len() - 1);
        let stretch = CRACK_LENGTH * self.length() / (self.spans[hinge + 1] - self.spans[hinge]);
        let growth = (1.0 + stretch * loss / (1.0 - loss)).sqrt();
        self.segments[hinge].give *= growth;
        (hinge, growth)
    }

    /// Multiplies by the square root of the flexibility. Once turns hinge moments into strains
    /// whose squares add up to twice the elastic energy, and once more turns those into angles.
    pub(super) fn give(&self, values: &mut [f64]) {
        for (segment, three) in self.segments.iter().zip(values.chunks_exact_mut(3)) {
            let result = segment.give * Vector::from_column_slice(three);
            three.copy_from_slice(result.as_slice());
        }
    }

    pub(super) fn pose(&self, angles: &[f64]) -> Pose {
        let mut pose = Pose {
            points: vec![Vector::zeros(); self.nodes()],
            frames: vec![self.root; self.nodes()],
            hinges: vec![(Vector::zeros(), self.root); self.segments.len()],
        };
        self.place(angles, &mut pose);
        pose
    }

    /// Turns each hinge by its three angles, from the root outwards.
    pub(super) fn place(&self, angles: &[f64], pose: &mut Pose) {
        let (mut point, mut frame) = (Vector::zeros(), self.root);
        for (inner, (segment, angles)) in
            self.segments.iter().zip(angles.chunks_exact(3)).enumerate()
        {
            let hinge = point + frame * segment.half;
            let turned = frame * rotation(Vector::new(angles[0], angles[1], angles[2]));
            pose.hinges[inner] = (hinge, (frame + turned) * 0.5);
            (point, frame) = (hinge + turned * segment.half, turned);
            pose.points[inner + 1] = point;
            pose.frames[inner + 1] = frame;
        }
    }

    /// Sets each node's load to its weight.
    pub(super) fn weigh(&self, pose: &Pose, loads: &mut [Wrench]) {
        for ((load, mass), point) in loads.iter_mut().zip(&self.masses).zip(&pose.points) {
            *load = Wrench::default();
            load.add(Vector::new(0.0, 0.0, mass * GRAVITY), *point);
        }
    }
}

impl Pose {
    /// A moment in lab axes, in the blade axes at `node`.
    pub(super) fn resolve(&self, node: usize, moment: Vector) -> Vector {
        self.frames[node].tr_mul(&moment)
    }

    /// Sums the nodes' loads from the tip inwards, so that each becomes all that its node carries,
    /// and writes the moment at each hinge in the hinge's own axes.
    pub(super) fn carry(&self, loads: &mut [Wrench], moments: &mut [f64]) {
        let mut outboard = Wrench::default();
        let hinges = self.hinges.iter().zip(moments.chunks_exact_mut(3));
        for (load, ((point, frame), moment)) in loads[1..].iter_mut().zip(hinges).rev() {
            outboard.force += load.force;
            outboard.moment += load.moment;
            *load = outboard;
            let own = frame.tr_mul(&outboard.about(*point));
            (moment[0], moment[1], moment[2]) = (own.x, own.y, own.z);
        }
    }

    /// How far each node moves when the hinges turn by small `angles`.
    pub(super) fn movements(&self, angles: &[f64]) -> Vec<Vector> {
        let (mut turn, mut shift) = (Vector::zeros(), Vector::zeros());
        let hinges = self.hinges.iter().zip(angles.chunks_exact(3)).zip(&self.points[1..]);
        let moved = hinges.map(|(((hinge, frame), angles), point)| {
            let own = frame * Vector::from_column_slice(angles);
            turn += own;
            shift += own.cross(hinge);
            turn.cross(point) - shift
        });
        std::iter::once(Vector::zeros()).chain(moved).collect()
    }
}

/// Names the parts of a moment that is in a section's axes.
pub(super) fn named(moment: Vector) -> Moment {
    Moment { flap: -moment.y, edge: moment.z, torsion: moment.x }
}

/// The turn about `angles` by its length, good to the fifth power of that length.
fn rotation(angles: Vector) -> Matrix {
    let tangent = angles * (0.5 + angles.norm_squared() / 24.0);
    let turn = UnitQuaternion::from_quaternion(Quaternion::from_parts(1.0, tangent));
    turn.to_rotation_matrix().into_inner()
}

/// The spans of the nodes: the ground, the root, every one of `places`, and enough between them.
fn mesh(blade: &Blade, places: impl Iterator<Item = f64>) -> Vec<f64> {
    let length = blade.length();
    let mut fixed: Vec<f64> = places.map(|span| span.clamp(0.0, length)).collect();
    fixed.extend([0.0, length]);
    fixed.sort_by(f64::total_cmp);
    fixed.dedup_by(|later, earlier| *later - *earlier < SAME_PLACE * length);
    let mut spans = vec![0.0, 0.0];
    for pair in fixed.windows(2) {
        let gap = pair[1] - pair[0];
        let parts = (gap / length * SEGMENTS).ceil();
        spans.extend((1..=parts as usize).map(|part| pair[0] + gap * part as f64 / parts));
    }
    spans
}

/// Curvature for each N·m, about the span, edge and flap axes.
fn flexibility_of(station: &Station) -> Matrix {
    let (sin, cos) = station.twist.sin_cos();
    let about = |axis: Vector, stiffness: f64| axis * axis.transpose() / stiffness;
    about(Vector::new(0.0, -cos, sin), station.stiffness[0])
        + about(Vector::new(0.0, sin, cos), station.stiffness[1])
        + about(Vector::x(), station.torsion_stiffness.unwrap_or(f64::INFINITY))
}

fn rest_point(blade: &Blade, span: f64) -> Vector {
    let [flap, edge] = blade.at(span).prebend;
    Vector::new(span, edge, flap)
}

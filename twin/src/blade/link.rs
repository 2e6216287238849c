//! The load path from one cylinder to the blade.

use mechanics::layout::{self, Coupling, Layout};

use super::chain::{Chain, Pose, Vector, Wrench};
use super::shapes::{Shapes, Strains, strains_under};
use crate::piston::{Body, Piston};

#[derive(Clone, Debug)]
struct Fixing {
    saddle: usize,
    node: usize,
    share: f64,
    /// In the node's axes.
    offset: Vector,
}

impl Fixing {
    fn place(&self, pose: &Pose) -> Vector {
        pose.points[self.node] + pose.frames[self.node] * self.offset
    }
}

#[derive(Clone, Debug)]
pub(super) struct LoadPath {
    /// Index into the rig's cylinders. A spring has none.
    pub(super) cylinder: Option<usize>,
    pub(super) coupling: Coupling,
    /// Its stretch for each newton.
    pub(super) flexibility: f64,
    fixings: Vec<Fixing>,
    /// The number of nodes from the ground to its outermost saddle.
    reach: usize,
    /// The distance to its anchor at which it is just taut, at stroke zero.
    length: f64,
    pub(super) broken: bool,
    /// What it puts on the blade in this step, in N.
    pub(super) force: f64,
    /// The stroke at which it is just taut in this step's pose.
    pub(super) taut_stroke: f64,
    /// The force on each shape for each newton, which is also how far each shape moves the link.
    pub(super) leverage: Vec<f64>,
    /// What each node carries for each newton.
    pub(super) loads: Vec<Wrench>,
}

impl LoadPath {
    /// A link on a blade that hangs in the pose `tare`. Only a cable takes the `slack`.
    pub(super) fn new(
        link: &layout::Link,
        (cylinder, slack): (Option<usize>, f64),
        layout: &Layout,
        chain: &Chain,
        tare: &Pose,
    ) -> Self {
        let fixing = |branch: &layout::Branch| {
            let saddle = &layout.saddles[branch.saddle];
            // Masses sit on the axis. One that pushed beside it would twist a blade without inertia.
            let [flap, edge] = if link.coupling.is_anchored() { saddle.offset } else { [0.0; 2] };
            let offset = Vector::new(0.0, edge, flap);
            Fixing {
                saddle: branch.saddle,
                node: chain.node_at(saddle.span),
                share: branch.share,
                offset,
            }
        };
        let fixings: Vec<Fixing> = link.branches.iter().map(fixing).collect();
        let reach = fixings.iter().map(|fixing| fixing.node + 1).max().unwrap_or(1);
        let mut built = Self {
            cylinder,
            coupling: link.coupling.clone(),
            flexibility: link.stiffness.recip(),
            fixings,
            reach,
            length: 0.0,
            broken: false,
            force: 0.0,
            taut_stroke: 0.0,
            leverage: Vec::new(),
            loads: vec![Wrench::default(); reach],
        };
        built.length = built.line(tare).1 + if built.is_cable() { slack } else { 0.0 };
        built
    }

    pub(super) fn is_cable(&self) -> bool {
        self.coupling.is_cable()
    }

    /// Its piston. That of a spring never moves.
    pub(super) fn piston<'a>(&self, pistons: &'a [Piston]) -> &'a Piston {
        self.cylinder.map_or(&Piston::SEIZED, |cylinder| &pistons[cylinder])
    }

    /// The body of its piston, if that counts. A mass on rigid oil follows the flow.
    pub(super) fn body<'a>(&self, piston: &'a Piston) -> Option<&'a Body> {
        piston.body.as_ref().filter(|body| self.coupling.is_anchored() || body.give > 0.0)
    }

    /// Its force when its ends would be `stretch` further apart than its length, but come nearer by
    /// `give` for each newton.
    pub(super) fn pull(&self, stretch: f64, give: f64, play: f64) -> f64 {
        let taken_up = match self.coupling {
            _ if self.broken => 0.0,
            Coupling::Cable { .. } => stretch.max(0.0),
            Coupling::Rod { .. } => stretch - stretch.clamp(-play / 2.0, play / 2.0),
            Coupling::MovingMass { .. } => 0.0,
        };
        taken_up / (self.flexibility + give)
    }

    pub(super) fn shorten(&mut self, by: f64) {
        self.length -= by;
    }

    /// Sets how far a saddle has slid towards the root.
    pub(super) fn slip(&mut self, saddle: usize, distance: f64) {
        for fixing in self.fixings.iter_mut().filter(|fixing| fixing.saddle == saddle) {
            fixing.offset.x = -distance;
        }
    }

    /// The direction of a positive force, and the distance to the anchor.
    fn line(&self, pose: &Pose) -> (Vector, f64) {
        match self.coupling {
            Coupling::Cable { anchor } | Coupling::Rod { anchor } => {
                let places = self.fixings.iter().map(|at| at.place(pose) * at.share);
                let line = Vector::from(anchor) - places.sum::<Vector>();
                let distance = line.norm();
                (line / distance.max(f64::MIN_POSITIVE), distance)
            }
            Coupling::MovingMass { direction: [flap, edge], .. } => {
                (pose.frames[self.reach - 1] * Vector::new(0.0, edge, flap), 0.0)
            }
        }
    }

    fn load(&self, pose: &Pose, direction: Vector, loads: &mut [Wrench]) {
        loads.fill(Wrench::default());
        for fixing in &self.fixings {
            loads[fixing.node].add(direction * fixing.share, fixing.place(pose));
        }
    }

    /// How it bends the blade when it pulls along each lab axis.
    pub(super) fn bends(&self, chain: &Chain, pose: &Pose) -> [Strains; 3] {
        [Vector::x(), Vector::y(), Vector::z()].map(|direction| {
            let mut loads = vec![Wrench::default(); chain.nodes()];
            self.load(pose, direction, &mut loads);
            strains_under(chain, pose, &mut loads)
        })
    }

    /// Brings its direction and levers up to date with the blade's pose.
    pub(super) fn follow(&mut self, pose: &Pose, shapes: &Shapes, hinge_moments: &mut [f64]) {
        let (direction, distance) = self.line(pose);
        self.taut_stroke = self.length - distance;
        let mut loads = std::mem::take(&mut self.loads);
        let hinge_moments = &mut hinge_moments[..3 * (self.reach - 1)];
        self.load(pose, direction, &mut loads);
        pose.carry(&mut loads, hinge_moments);
        shapes.forces(hinge_moments, &mut self.leverage);
        self.loads = loads;
    }
}

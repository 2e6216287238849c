//! The blade with its links, moving in time.
//!
//! A section's moment is the sum of all that acts outboard of it, less inertia. It therefore does
//! not suffer from the small number of shapes. Inertia is that of the hanging blade.

mod air;
mod chain;
mod creep;
mod link;
mod oscillator;
mod shapes;
mod spring;
mod step;
#[cfg(test)]
mod tests;

use std::f64::consts::{PI, TAU};

use mechanics::layout::{FlapEdge, Lab, Moment};

use crate::description::Setup;
use air::Air;
use chain::{Chain, Pose, Vector, Wrench, named};
use creep::Creep;
use link::LoadPath;
use oscillator::Oscillator;
use shapes::{Shapes, Strains, Tare, dot, inertia_loads};
use step::Work;

/// The modes that have the blade's own damping. Faster ones have more, as in a real blade.
const FIRST_MODES: usize = 4;
/// How far a strike swings the tip in the first mode, as a share of the blade's length.
const STRIKE: f64 = 0.003;
const LONGEST_STEP_S: f64 = 0.005;
/// The fewest steps in a cycle of the lowest mode.
const STEPS_A_CYCLE: f64 = 30.0;

/// How the blade in the lab differs from its table.
#[derive(Clone, Debug)]
pub(crate) struct AsBuilt {
    pub(crate) stiffness_share: f64,
    pub(crate) damping_share: f64,
    pub(crate) drag_coefficient: f64,
    /// The fraction by which a deflection grows under a lasting load.
    pub(crate) creep: f64,
    /// The slack of a cable in m, by cylinder.
    pub(crate) slack: Vec<f64>,
}

/// A natural mode of the twin's blade, with its saddles on and its links off.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TrueMode {
    /// The undamped natural frequency.
    pub frequency_hz: f64,
    /// As a share of critical.
    pub damping: f64,
    /// Whether the tip moves more in flap than in edge.
    pub flapwise: bool,
}

/// What is known of one shape at the tare.
#[derive(Clone, Debug)]
struct Traits {
    damping: f64,
    /// The laminate's damping on the shape's axis.
    material_damping: f64,
    /// The stiffness that gravity adds.
    pendulum: f64,
    /// How far the tip moves, in the root's axes.
    tip: Vector,
    /// The moment of its inertia at unit acceleration, by section.
    inertia_moments: Vec<Vector>,
}

#[derive(Clone, Debug)]
pub(crate) struct Blade {
    chain: Chain,
    shapes: Shapes,
    traits: Vec<Traits>,
    motion: Vec<Oscillator>,
    links: Vec<LoadPath>,
    air: Air,
    creep: Creep,
    /// The node of each section.
    sections: Vec<usize>,
    damping: FlapEdge,
    /// The share of its stiffness as built that it still has.
    stiffness: f64,
    step_s: f64,
    pose: Pose,
    /// The weight and drag that each node carries.
    weights: Vec<Wrench>,
    tare_points: Vec<Vector>,
    tare_moments: Vec<Moment>,
    /// Each shape's position, averaged over some seconds.
    means: Vec<f64>,
    work: Work,
}

impl Blade {
    /// The blade at rest under its tare, or `None` if it cannot carry that.
    pub(crate) fn new(setup: &Setup, sections: &[f64], built: &AsBuilt) -> Option<Self> {
        let layout = &setup.layout;
        let probes = setup.deflections.iter().map(|probe| probe.span);
        let places: Vec<f64> = sections.iter().copied().chain(probes).collect();
        let chain = Chain::new(layout, &places, built.stiffness_share);
        let tare = Some(Tare::of(&chain)).filter(|tare| tare.settled)?;
        let links = layout.links.iter().zip(&setup.cylinders).map(|(link, &cylinder)| {
            LoadPath::new(link, (Some(cylinder), built.slack[cylinder]), layout, &chain, &tare.pose)
        });
        let springs = layout.elements.iter().filter(|it| it.stiffness > 0.0).map(|element| {
            let (rod, layout) = spring::as_rod(element, layout);
            LoadPath::new(&rod, (None, 0.0), &layout, &chain, &tare.pose)
        });
        let links: Vec<LoadPath> = links.chain(springs).collect();
        let shapes = shapes_for(&chain, &tare, &links, &[]);
        let mut blade = Self {
            air: Air::new(&layout.blade, &chain, built.drag_coefficient),
            creep: Creep::new(built.creep, shapes.count()),
            shapes,
            traits: Vec::new(),
            motion: Vec::new(),
            links,
            sections: sections.iter().map(|&span| chain.node_at(span)).collect(),
            damping: layout.blade.dampings().map(|damping| damping * built.damping_share),
            stiffness: 1.0,
            step_s: 0.0,
            pose: tare.pose.clone(),
            weights: vec![Wrench::default(); chain.nodes()],
            tare_points: tare.pose.points.clone(),
            tare_moments: Vec::new(),
            means: Vec::new(),
            work: Work::default(),
            chain,
        };
        blade.adopt_shapes(&tare, [tare.strains.clone(), &tare.strains * 0.0]);
        blade.tare_moments = (0..sections.len()).map(|section| blade.moment(section)).collect();
        Some(blade)
    }

    /// Sizes everything for new shapes, and gives them these strains and rates of strain.
    fn adopt_shapes(&mut self, tare: &Tare, [strains, rates]: [Strains; 2]) {
        let (count, links) = (self.shapes.count(), self.links.len());
        self.work = Work::new(self.chain.freedoms(), count, links);
        self.means = self.shapes.strains.tr_mul(&strains).as_slice().to_vec();
        self.creep.tare = self.shapes.strains.tr_mul(&tare.strains);
        for link in &mut self.links {
            link.leverage = vec![0.0; count];
        }
        self.traits = (0..count).map(|shape| self.traits_of(shape, tare)).collect();
        self.motion = vec![Oscillator::default(); count];
        for (motion, shape) in self.motion.iter_mut().zip(self.shapes.strains.column_iter()) {
            (motion.position, motion.speed) = (shape.dot(&strains), shape.dot(&rates));
        }
        self.tune();
        self.follow();
    }

    fn traits_of(&self, shape: usize, tare: &Tare) -> Traits {
        let (chain, pose) = (&self.chain, &tare.pose);
        let movements = pose.movements(self.shapes.angles_of(shape));
        let mut loads = inertia_loads(chain, pose, &movements);
        pose.carry(&mut loads, &mut vec![0.0; chain.freedoms()]);
        let moment = |&node: &usize| pose.resolve(node, loads[node].about(pose.points[node]));
        let inertias = &self.shapes.inertias;
        let faster = inertias[inertias.len().min(FIRST_MODES) - 1] / inertias[shape];
        let tip = pose.frames[0].tr_mul(&movements[chain.nodes() - 1]);
        let material_damping = self.damping[usize::from(!is_flapwise(tip))];
        Traits {
            damping: material_damping * faster.max(1.0),
            material_damping,
            pendulum: if shape < FIRST_MODES { self.pendulum_stiffness(shape, tare) } else { 0.0 },
            tip,
            inertia_moments: self.sections.iter().map(moment).collect(),
        }
    }

    /// How much less gravity pushes on a shape after a unit of it, which stores half a joule.
    fn pendulum_stiffness(&self, shape: usize, tare: &Tare) -> f64 {
        const NUDGE: f64 = 1e-3;
        let mut angles = &tare.strains + self.shapes.strains.column(shape) * NUDGE;
        self.chain.give(angles.as_mut_slice());
        let push = |pose: &Pose| {
            let mut loads = vec![Wrench::default(); self.chain.nodes()];
            let mut moments = vec![0.0; self.chain.freedoms()];
            self.chain.weigh(pose, &mut loads);
            pose.carry(&mut loads, &mut moments);
            dot(self.shapes.angles_of(shape), &moments)
        };
        (push(&tare.pose) - push(&self.chain.pose(angles.as_slice()))) / NUDGE
    }

    fn tune(&mut self) {
        let shapes = self.shapes.inertias.iter().zip(&self.traits);
        for (motion, (inertia, traits)) in self.motion.iter_mut().zip(shapes) {
            motion.tune(*inertia, self.stiffness, traits.damping, self.step_s);
        }
    }

    /// With longer steps, taking the pose once in each would not do.
    pub(crate) fn longest_step_s(&self) -> f64 {
        LONGEST_STEP_S.min(TAU * self.shapes.inertias[0].sqrt() / STEPS_A_CYCLE)
    }

    /// Sets the length of a step, which must be done before the first.
    pub(crate) fn set_step(&mut self, step_s: f64) {
        self.step_s = step_s;
        self.tune();
    }

    /// The whole moment at a section.
    pub(crate) fn moment(&self, section: usize) -> Moment {
        let node = self.sections[section];
        let point = self.pose.points[node];
        let outboard = self.links.iter().filter_map(|link| Some((link.loads.get(node)?, link)));
        let pulls: Vector = outboard.map(|(load, link)| load.about(point) * link.force).sum();
        let shapes = self.traits.iter().zip(&self.motion);
        let inertia: Vector =
            shapes.map(|(traits, by)| traits.inertia_moments[section] * by.acceleration).sum();
        let applied = self.weights[node].about(point) + pulls;
        named(self.pose.resolve(node, applied) - inertia)
    }

    /// The moment at a section when the blade was sound and at rest.
    pub(crate) fn tare_moment(&self, section: usize) -> Moment {
        self.tare_moments[section]
    }

    /// The node that [`Blade::deflection`] needs for a span.
    pub(crate) fn node_at(&self, span: f64) -> usize {
        self.chain.node_at(span)
    }

    /// How far a node has moved from its tare, along `direction`.
    pub(crate) fn deflection(&self, node: usize, direction: Lab) -> f64 {
        (self.pose.points[node] - self.tare_points[node]).dot(&Vector::from(direction))
    }

    /// How far a node is from `anchor`.
    pub(crate) fn distance(&self, node: usize, anchor: Lab) -> f64 {
        (self.pose.points[node] - Vector::from(anchor)).norm()
    }

    /// The tip's acceleration half way between flap and edge.
    pub(crate) fn tip_acceleration(&self) -> f64 {
        let shapes = self.traits.iter().zip(&self.motion);
        let tip: Vector = shapes.map(|(traits, motion)| traits.tip * motion.acceleration).sum();
        (tip.y + tip.z) / 2f64.sqrt()
    }

    /// The power in W/kg that the laminate turned into heat over the last `interval_s`.
    pub(crate) fn heating(&mut self, interval_s: f64) -> f64 {
        const MEAN_OVER_S: f64 = 5.0;
        let mut power = 0.0;
        for ((motion, mean), traits) in self.motion.iter().zip(&mut self.means).zip(&self.traits) {
            *mean += (motion.position - *mean) * interval_s / (interval_s + MEAN_OVER_S);
            power += traits.material_damping * ((motion.position - *mean) * motion.speed).abs();
        }
        // A laminate loses the same share of its strain energy in each cycle, however slow.
        PI * power / self.chain.masses().iter().sum::<f64>()
    }

    pub(crate) fn modes(&self) -> impl Iterator<Item = TrueMode> {
        (0..FIRST_MODES.min(self.traits.len())).map(|shape| {
            let (traits, inertia) = (&self.traits[shape], self.shapes.inertias[shape]);
            let stiffness = self.stiffness + traits.pendulum;
            TrueMode {
                frequency_hz: (stiffness / inertia).sqrt() / TAU,
                damping: self.motion[shape].damping_ratio * (self.stiffness / stiffness).sqrt(),
                flapwise: is_flapwise(traits.tip),
            }
        })
    }

    /// Gives the tip the same speed in each of the first modes, as a blow would.
    pub(crate) fn strike(&mut self) {
        let speed = STRIKE * self.chain.length() / self.shapes.inertias[0].sqrt();
        for (motion, Traits { tip, .. }) in
            self.motion.iter_mut().zip(&self.traits).take(FIRST_MODES)
        {
            motion.speed += speed / tip.norm() * (tip.y + tip.z).signum();
        }
    }

    /// Sets the share of its stiffness as built that the whole blade has.
    pub(crate) fn set_stiffness(&mut self, share: f64) {
        if share != self.stiffness {
            self.stiffness = share;
            self.tune();
        }
    }

    /// Takes away `loss` of the stiffness round `span`, while the blade keeps its pose and speed.
    /// It needs new shapes, so it allocates.
    pub(crate) fn crack(&mut self, span: f64, loss: f64) {
        let (hinge, growth) = self.chain.crack(span, loss);
        let parts: [fn(&Oscillator) -> f64; 2] = [|motion| motion.position, |motion| motion.speed];
        let state = parts.map(|part| {
            let amounts = Strains::from_iterator(self.motion.len(), self.motion.iter().map(part));
            let mut strains = &self.shapes.strains * amounts;
            strains.rows_mut(3 * hinge, 3).unscale_mut(growth);
            strains
        });
        let tare = Tare::of(&self.chain);
        let crept = &self.shapes.strains * &self.creep.crept;
        self.shapes = shapes_for(&self.chain, &tare, &self.links, &state);
        self.creep.crept = self.shapes.strains.tr_mul(&crept);
        self.adopt_shapes(&tare, state);
    }

    /// Lets it come to rest under its tare, and takes that as the zero of links and sensors.
    pub(crate) fn settle(&mut self) {
        const ROUNDS: usize = 50;
        let before: Vec<f64> = self.links.iter().map(|link| link.taut_stroke).collect();
        for _ in 0..ROUNDS {
            for (motion, force) in self.motion.iter_mut().zip(&self.work.forces) {
                motion.position += 0.8 * (force / self.stiffness - motion.position);
            }
            self.follow();
        }
        for (link, before) in self.links.iter_mut().zip(before) {
            link.shorten(link.taut_stroke - before);
        }
        for (tare, motion) in self.creep.tare.iter_mut().zip(&self.motion) {
            *tare = motion.position;
        }
        self.tare_points.clone_from(&self.pose.points);
        self.tare_moments = (0..self.sections.len()).map(|at| self.moment(at)).collect();
    }

    /// Parts the link that `cylinder` drives, if it drives one.
    pub(crate) fn break_link(&mut self, cylinder: usize) {
        for link in self.links.iter_mut().filter(|link| link.cylinder == Some(cylinder)) {
            link.broken = true;
        }
    }

    /// Sets how far a saddle has slid towards the root.
    pub(crate) fn slip(&mut self, saddle: usize, distance: f64) {
        for link in &mut self.links {
            link.slip(saddle, distance);
        }
    }

    /// Its mass with all that is on it, and the span of their centre of gravity.
    pub(crate) fn mass_and_centre(&self) -> (f64, f64) {
        let mass: f64 = self.chain.masses().iter().sum();
        (mass, dot(self.chain.masses(), self.chain.spans()) / mass)
    }
}

fn is_flapwise(tip: Vector) -> bool {
    tip.z.abs() > tip.y.abs()
}

fn shapes_for(chain: &Chain, tare: &Tare, links: &[LoadPath], others: &[Strains]) -> Shapes {
    let bends = links.iter().flat_map(|link| link.bends(chain, &tare.pose));
    Shapes::new(chain, tare, bends.chain(others.iter().cloned()).collect())
}

//! One step in time.
//!
//! A step places the chain where it will be half way through, and takes gravity and the links'
//! directions from that pose. It then finds the link forces that fit the strokes, and moves every
//! shape exactly under them. So natural frequencies do not depend on the step, and no link is too
//! stiff for it.
//!
//! A link whose piston has no body fits at the end of the step, which damps it as a damping over
//! stiffness of half a step would. Any other fits half way through, and has only its own damping.

use mechanics::layout::Coupling;

use super::Blade;
use super::link::LoadPath;
use super::oscillator::Oscillator;
use super::shapes::dot;
use crate::piston::{Body, Move, Piston};

const LINK_ROUNDS: usize = 200;

/// Room for one step's sums.
#[derive(Clone, Debug, Default)]
pub(super) struct Work {
    by_hinge: Vec<f64>,
    midway: Vec<f64>,
    /// By shape: all force but that of the links.
    pub(super) forces: Vec<f64>,
    by_shape: Vec<f64>,
    /// Link by link: how far one moves within the step for each newton in another. For a moving
    /// mass, how much its saddle accelerates.
    coupling: Vec<f64>,
    /// By link, if no link pulled: its stretch, without the stroke if its piston has a body. For a
    /// moving mass, its saddle's acceleration.
    unloaded: Vec<f64>,
    /// By link: the step of its piston, if that has a body.
    moves: Vec<Move>,
}

impl Work {
    pub(super) fn new(freedoms: usize, shapes: usize, links: usize) -> Self {
        Self {
            by_hinge: vec![0.0; freedoms],
            midway: vec![0.0; shapes],
            forces: vec![0.0; shapes],
            by_shape: vec![0.0; shapes],
            coupling: vec![0.0; links * links],
            unloaded: vec![0.0; links],
            moves: vec![Move::default(); links],
        }
    }
}

impl Blade {
    /// Moves the blade, and the piston of each of its links, through one step.
    pub(crate) fn step(&mut self, pistons: &mut [Piston]) {
        self.place();
        self.air.resist(&self.chain, &self.pose, self.step_s, &mut self.weights);
        self.load();
        self.creep.step(&self.motion, self.stiffness, self.step_s, &mut self.work.forces);
        self.shake_masses(pistons);
        self.couple_links(pistons);
        self.balance_links(pistons);
        for (shape, motion) in self.motion.iter_mut().enumerate() {
            let pulls = self.links.iter().map(|link| link.force * link.leverage[shape]);
            motion.step(self.work.forces[shape] + pulls.sum::<f64>());
        }
        for (link, &step) in self.links.iter().zip(&self.work.moves) {
            let Some(piston) = link.cylinder.map(|at| &mut pistons[at]) else { continue };
            if link.body(piston).is_some() {
                piston.take(step, self.step_s);
            } else if link.coupling.is_anchored() {
                piston.advance(link.force, self.step_s);
            }
            (piston.force, piston.load) = if let Coupling::MovingMass { mass, .. } = link.coupling {
                let force = link.force - mass * self.acceleration_at(link);
                (force, -force)
            } else {
                (link.force, link.force)
            };
        }
    }

    /// Brings pose, forces and levers up to date with the shapes, outside a step.
    pub(super) fn follow(&mut self) {
        self.place();
        self.load();
    }

    /// Takes the pose half way through the step, and each node's weight there.
    fn place(&mut self) {
        let Work { by_hinge, midway, .. } = &mut self.work;
        for (position, motion) in midway.iter_mut().zip(&self.motion) {
            *position = motion.midway();
        }
        self.shapes.mix(midway, by_hinge);
        self.chain.place(by_hinge, &mut self.pose);
        self.chain.weigh(&self.pose, &mut self.weights);
    }

    /// Takes the forces on the shapes, and the levers of the links, in that pose.
    fn load(&mut self) {
        let Work { by_hinge, forces, .. } = &mut self.work;
        self.air.remember(&self.pose);
        self.pose.carry(&mut self.weights, by_hinge);
        self.shapes.forces(by_hinge, forces);
        for link in &mut self.links {
            link.follow(&self.pose, &self.shapes, by_hinge);
        }
    }

    fn acceleration_at(&self, link: &LoadPath) -> f64 {
        link.leverage.iter().zip(&self.motion).map(|(arm, motion)| arm * motion.acceleration).sum()
    }

    /// A moving mass counts as part of the blade, which then feels only its motion on the saddle.
    fn shake_masses(&mut self, pistons: &mut [Piston]) {
        for index in 0..self.links.len() {
            let link = &self.links[index];
            let Coupling::MovingMass { mass, .. } = link.coupling else { continue };
            let Some(piston) = link.cylinder.map(|at| &mut pistons[at]) else { continue };
            if link.body(piston).is_some() {
                continue;
            }
            let before = piston.speed;
            let unresisted =
                (piston.free_speed - before) / self.step_s + self.acceleration_at(link);
            let resistance = mass * unresisted / (1.0 + mass * piston.droop / self.step_s);
            piston.advance(resistance, self.step_s);
            self.links[index].force = -mass * (piston.speed - before) / self.step_s;
        }
    }

    fn couple_links(&mut self, pistons: &[Piston]) {
        let Work { midway, forces, by_shape, coupling, unloaded, .. } = &mut self.work;
        let rows = coupling.chunks_mut(self.links.len().max(1));
        for ((link, row), unloaded) in self.links.iter().zip(rows).zip(unloaded) {
            let piston = link.piston(pistons);
            // How far through the step the link fits. Its damper looks further ahead.
            let ahead =
                link.body(piston).map(|body| 0.5 + body.damping_s(self.step_s) / self.step_s);
            let anchored = link.coupling.is_anchored();
            for (shape, motion) in self.motion.iter().enumerate() {
                let end = motion.position_after(forces[shape]);
                by_shape[shape] = match ahead {
                    _ if !anchored => motion.acceleration_under(forces[shape]),
                    Some(ahead) => {
                        motion.position + ahead * (end - motion.position) - midway[shape]
                    }
                    None => end - midway[shape],
                };
            }
            let moved = dot(&link.leverage, by_shape);
            *unloaded = match ahead {
                _ if !anchored => moved,
                Some(_) => -link.taut_stroke - moved,
                None => piston.stroke + piston.free_speed * self.step_s - link.taut_stroke - moved,
            };
            let response = |motion: &Oscillator| {
                if anchored {
                    ahead.unwrap_or(1.0) * motion.step_flexibility()
                } else {
                    motion.step_mobility()
                }
            };
            for ((moved, arm), motion) in by_shape.iter_mut().zip(&link.leverage).zip(&self.motion)
            {
                *moved = arm * response(motion);
            }
            for (entry, other) in row.iter_mut().zip(&self.links) {
                *entry = dot(&other.leverage, by_shape);
            }
        }
    }

    /// Finds the forces at which every link fits, by Gauss-Seidel from those of the last step.
    fn balance_links(&mut self, pistons: &[Piston]) {
        let count = self.links.len();
        for _ in 0..LINK_ROUNDS {
            let mut settled = true;
            for (index, row) in self.work.coupling.chunks(count.max(1)).enumerate() {
                let link = &self.links[index];
                let piston = link.piston(pistons);
                let fit = Fit {
                    link,
                    piston,
                    unloaded: self.work.unloaded[index],
                    moved: row.iter().zip(&self.links).map(|(m, by)| m * by.force).sum(),
                    own: row[index],
                    step_s: self.step_s,
                };
                let force = if let Some(body) = link.body(piston) {
                    self.work.moves[index] = fit.with_body(body);
                    self.work.moves[index].force
                } else {
                    fit.without_body()
                };
                settled &= (force - link.force).abs() <= 1e-4 + 1e-8 * force.abs();
                self.links[index].force = force;
            }
            if settled {
                return;
            }
        }
    }
}

/// One link in one round, while the others keep their forces.
struct Fit<'a> {
    link: &'a LoadPath,
    piston: &'a Piston,
    /// As in [`Work::unloaded`].
    unloaded: f64,
    /// What all links' present forces do to its saddle.
    moved: f64,
    /// What each newton of its own does.
    own: f64,
    step_s: f64,
}

impl Fit<'_> {
    fn without_body(&self) -> f64 {
        let link = self.link;
        let give = link.flexibility + self.piston.droop * self.step_s;
        let misfit = self.unloaded - self.moved - give * link.force;
        match link.coupling {
            Coupling::MovingMass { .. } => link.force,
            _ if link.broken => 0.0,
            Coupling::Cable { .. } => (link.force + misfit / (give + self.own)).max(0.0),
            Coupling::Rod { .. } => link.force + misfit / (give + self.own),
        }
    }

    fn with_body(&self, body: &Body) -> Move {
        let Self { link, piston, unloaded, own, step_s, .. } = *self;
        let by_others = self.moved - own * link.force;
        match link.coupling {
            Coupling::MovingMass { mass, .. } => {
                piston.with_mass(body, step_s, mass, (unloaded + by_others, own))
            }
            Coupling::Cable { .. } | Coupling::Rod { .. } => {
                piston.against_link(body, step_s, |stroke, give| {
                    link.pull(stroke + unloaded - by_others, own + give, body.play)
                })
            }
        }
    }
}

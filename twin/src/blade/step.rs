//! One step in time.
//!
//! A step places the chain where it will be half way through, and takes gravity and the links'
//! directions from that pose. It then finds the link forces that fit the strokes at the end of the
//! step, and moves every shape exactly under them. So natural frequencies do not depend on the
//! step, and no link is too stiff for it.

use mechanics::layout::Coupling;

use super::Blade;
use super::link::{Link, Piston};
use super::shapes::dot;

const LINK_ROUNDS: usize = 200;

/// Room for one step's sums.
#[derive(Clone, Debug, Default)]
pub(super) struct Work {
    by_hinge: Vec<f64>,
    midway: Vec<f64>,
    /// By shape: the force of gravity.
    pub(super) forces: Vec<f64>,
    by_shape: Vec<f64>,
    /// Link by link: how far one moves within the step for each newton in another.
    coupling: Vec<f64>,
    /// By link: its stretch at the end of the step if no link pulled.
    stretches: Vec<f64>,
}

impl Work {
    pub(super) fn new(freedoms: usize, shapes: usize, links: usize) -> Self {
        Self {
            by_hinge: vec![0.0; freedoms],
            midway: vec![0.0; shapes],
            forces: vec![0.0; shapes],
            by_shape: vec![0.0; shapes],
            coupling: vec![0.0; links * links],
            stretches: vec![0.0; links],
        }
    }
}

impl Blade {
    /// Moves the blade, and the piston of each of its links, through one step.
    pub(crate) fn step(&mut self, pistons: &mut [Piston]) {
        self.follow();
        self.shake_masses(pistons);
        self.couple_links(pistons);
        self.balance_links(pistons);
        for (shape, motion) in self.motion.iter_mut().enumerate() {
            let pulls = self.links.iter().map(|link| link.force * link.leverage[shape]);
            motion.step(self.work.forces[shape] + pulls.sum::<f64>());
        }
        for link in &self.links {
            let piston = &mut pistons[link.cylinder];
            if let Coupling::MovingMass { mass, .. } = link.coupling {
                piston.force = link.force - mass * self.acceleration_at(link);
            } else {
                piston.force = link.force;
                piston.advance(link.force, self.step_s);
            }
        }
    }

    /// Takes the pose half way through the step, and the forces of gravity and levers of links there.
    pub(super) fn follow(&mut self) {
        let Work { by_hinge, midway, forces, .. } = &mut self.work;
        for (position, motion) in midway.iter_mut().zip(&self.motion) {
            *position = motion.midway();
        }
        self.shapes.mix(midway, by_hinge);
        self.chain.place(by_hinge, &mut self.pose);
        self.chain.weigh(&self.pose, &mut self.weights);
        self.pose.carry(&mut self.weights, by_hinge);
        self.shapes.forces(by_hinge, forces);
        for link in &mut self.links {
            link.follow(&self.pose, &self.shapes, by_hinge);
        }
    }

    fn acceleration_at(&self, link: &Link) -> f64 {
        link.leverage.iter().zip(&self.motion).map(|(arm, motion)| arm * motion.acceleration).sum()
    }

    /// A moving mass counts as part of the blade, which then feels only its motion on the saddle.
    fn shake_masses(&mut self, pistons: &mut [Piston]) {
        for index in 0..self.links.len() {
            let link = &self.links[index];
            let Coupling::MovingMass { mass, .. } = link.coupling else { continue };
            let piston = &mut pistons[link.cylinder];
            let before = piston.speed;
            let unresisted =
                (piston.free_speed - before) / self.step_s + self.acceleration_at(link);
            let resistance = mass * unresisted / (1.0 + mass * piston.droop / self.step_s);
            piston.advance(resistance, self.step_s);
            self.links[index].force = -mass * (piston.speed - before) / self.step_s;
        }
    }

    fn couple_links(&mut self, pistons: &[Piston]) {
        let Work { midway, forces, by_shape, coupling, stretches, .. } = &mut self.work;
        for (shape, motion) in self.motion.iter().enumerate() {
            by_shape[shape] = motion.position_after(forces[shape]) - midway[shape];
        }
        for (link, stretch) in self.links.iter().zip(stretches) {
            let piston = &pistons[link.cylinder];
            let stroke = piston.stroke + piston.free_speed * self.step_s;
            *stretch = stroke - link.taut_stroke - dot(&link.leverage, by_shape);
        }
        for (link, row) in self.links.iter().zip(coupling.chunks_mut(self.links.len().max(1))) {
            for ((moved, arm), motion) in by_shape.iter_mut().zip(&link.leverage).zip(&self.motion)
            {
                *moved = arm * motion.step_flexibility();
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
                let own = link.flexibility + pistons[link.cylinder].droop * self.step_s;
                let moved: f64 = row.iter().zip(&self.links).map(|(m, by)| m * by.force).sum();
                let misfit = self.work.stretches[index] - moved - own * link.force;
                let force = match link.coupling {
                    Coupling::MovingMass { .. } => continue,
                    _ if link.broken => 0.0,
                    Coupling::Cable { .. } => (link.force + misfit / (own + row[index])).max(0.0),
                    Coupling::Rod { .. } => link.force + misfit / (own + row[index]),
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

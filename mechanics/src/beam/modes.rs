//! Small vibrations about the tare, by subspace iteration on the blade's flexibility.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::Beam;
use super::geometry::Vector;
use super::mesh::{Loads, bracket};
use crate::layout::{Branch, Lab, Link, Moment};

/// Trial shapes beyond the modes that are wanted. They make those converge in a few sweeps.
const SPARE_SHAPES: usize = 6;
const SWEEPS: usize = 10;
const MAX_MODES: usize = 24;
const HELD_MODES: usize = 6;
/// Two first modes within this factor may both move aslant. The one that moves more in flap is then
/// the flap mode, and the other is the edge mode.
const CLOSE_MODES: f64 = 1.25;

/// A held mode loads the links if their forces in it, applied slowly, would store this share of
/// its energy. That is also its part in how force answers stroke.
const MIN_COUPLING: f64 = 0.02;

/// The blade axis along which most of a mode's kinetic energy lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    /// Flapwise.
    Flap,
    /// Edgewise.
    Edge,
}

/// A natural mode, scaled to a modal mass of 1 kg. The tip moves positively along its direction.
#[derive(Clone, Debug)]
pub struct Mode {
    /// Its frequency.
    pub frequency_hz: f64,
    /// Which way it mostly moves.
    pub direction: Direction,
    /// The movement in the direction of positive force, by link.
    pub at_links: Vec<f64>,
    /// The whole movement of the point where it grips the blade, by link.
    pub at_grips: Vec<Lab>,
    /// By section, for each unit of the mode.
    pub moments: Vec<Moment>,
    /// The movement of the tip.
    pub tip: Lab,
    /// By node.
    pub(super) movements: Vec<Vector>,
}

impl Beam {
    /// The lowest modes, 24 at most, with no link restraining the blade. The masses of saddles,
    /// links and shakers ride along.
    pub fn modes(&self, count: usize) -> Vec<Mode> {
        let found = self.eigenvectors(count.min(MAX_MODES), |shapes| self.flex(shapes));
        let mut shares: Vec<_> =
            found.iter().map(|(_, scaled)| self.flapwise_share(scaled)).collect();
        if let ([(first, _), (second, _), ..], [one, other, ..]) = (&found[..], &mut shares[..])
            && second / first < CLOSE_MODES.powi(2)
        {
            (*one, *other) = (0.5 + *one - *other, 0.5 + *other - *one);
        }
        let mode = |((omega_squared, scaled), share): (&(f64, DVector<f64>), f64)| {
            let direction = if share >= 0.5 { Direction::Flap } else { Direction::Edge };
            self.mode(*omega_squared, scaled, direction)
        };
        found.iter().zip(shares).map(mode).collect()
    }

    /// The movement in one of this beam's modes at `span`, along the unit `direction`.
    pub fn mode_deflection(&self, mode: &Mode, span: f64, direction: Lab) -> f64 {
        let (inner, share) = bracket(&self.model.mesh.spans, span);
        mode.movements[inner].lerp(&mode.movements[inner + 1], share).dot(&Vector::from(direction))
    }

    /// The lowest natural frequency with every cable taut and every cylinder holding its stroke.
    ///
    /// A mode that hardly loads the links is passed over, as the edge mode of a blade that is held
    /// flapwise is: force control can neither feel nor excite it.
    pub fn held_frequency_hz(&self) -> f64 {
        let anchored = |link: &&Link| link.coupling.is_anchored();
        let links: Vec<&Link> = self.model.layout.links.iter().filter(anchored).collect();
        let nodes = self.model.mesh.spans.len();
        let mut pulled = DMatrix::zeros(3 * nodes, links.len());
        let mut compliance = DMatrix::zeros(links.len(), links.len());
        for (column, link) in links.iter().enumerate() {
            let response = self.response(self.unit_pull(link));
            pulled.set_column(column, &self.scaled(&response));
            for (row, other) in links.iter().enumerate() {
                compliance[(row, column)] = self.travel(other, &response);
            }
            compliance[(column, column)] += link.stiffness.recip();
        }
        let unheld = || DMatrix::zeros(links.len(), links.len());
        let stiffness = compliance.try_inverse().unwrap_or_else(unheld);
        let modes = self.eigenvectors(HELD_MODES, |shapes| {
            self.flex(shapes) - &pulled * (&stiffness * pulled.tr_mul(shapes))
        });
        let loads_links = |(omega_squared, shape): &&(f64, DVector<f64>)| {
            let travel = pulled.tr_mul(shape);
            omega_squared * travel.dot(&(&stiffness * &travel)) >= MIN_COUPLING
        };
        let mode = modes.iter().find(loads_links).or(modes.first());
        mode.map_or(0.0, |(omega_squared, _)| omega_squared.sqrt() / TAU)
    }

    /// The lowest ω² with their shapes, each node's movement scaled by the root of its mass.
    fn eigenvectors(
        &self,
        count: usize,
        flex: impl Fn(&DMatrix<f64>) -> DMatrix<f64>,
    ) -> Vec<(f64, DVector<f64>)> {
        let rows = 3 * self.model.mesh.spans.len();
        // Any shapes will do that leave no mode out, so take ones without a pattern.
        let scattered =
            |row: usize, column: usize| ((row * row * (column + 1) + column) as f64).sin();
        let mut shapes = DMatrix::from_fn(rows, count + count.max(SPARE_SHAPES), scattered);
        for _ in 0..SWEEPS {
            shapes = flex(&shapes).qr().q();
        }
        let reduced = shapes.tr_mul(&flex(&shapes)).symmetric_eigen();
        let pairs = reduced.eigenvalues.iter().zip(reduced.eigenvectors.column_iter());
        let mut found: Vec<_> = pairs
            .filter(|(flexibility, _)| **flexibility > 0.0)
            .map(|(flexibility, mix)| (flexibility.recip(), &shapes * mix))
            .collect();
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        found.truncate(count);
        found
    }

    /// Each scaled shape's answer to its own inertia at ω = 1.
    fn flex(&self, shapes: &DMatrix<f64>) -> DMatrix<f64> {
        let answer = |shape: &[f64]| self.scaled(&self.response(self.inertia(shape, 1.0)));
        DMatrix::from_columns(
            &shapes.as_slice().chunks(shapes.nrows()).map(answer).collect::<Vec<_>>(),
        )
    }

    /// The movement and rotation of each node under small `loads`, which the springs resist.
    fn response(&self, loads: Loads) -> Vec<(Vector, Vector)> {
        let (mesh, tare) = (&self.model.mesh, &self.tare.shape);
        mesh.response(tare, &self.model.elements.restrain(mesh, tare, loads))
    }

    fn by_mass_root(&self, node: usize, vector: Vector) -> Vector {
        self.model.elements.by_mass_root(node, self.model.mesh.masses[node], vector)
    }

    fn inertia(&self, scaled: &[f64], omega_squared: f64) -> Loads {
        let force = |(node, part): (usize, &[f64])| {
            self.by_mass_root(node, Vector::from_column_slice(part)) * omega_squared
        };
        Loads::of_forces(scaled.chunks(3).enumerate().map(force).collect())
    }

    fn scaled(&self, response: &[(Vector, Vector)]) -> DVector<f64> {
        let parts = response.iter().enumerate().map(|(node, it)| self.by_mass_root(node, it.0));
        DVector::from_iterator(3 * response.len(), parts.flat_map(<[f64; 3]>::from))
    }

    pub(super) fn pull_on_tare(&self, link: &Link, force: f64, loads: &mut Loads) {
        let shape = &self.tare.shape;
        self.model.apply(link, self.model.line(link, shape).direction * force, shape, loads);
    }

    fn unit_pull(&self, link: &Link) -> Loads {
        let mut loads = self.model.weight(0.0);
        self.pull_on_tare(link, 1.0, &mut loads);
        loads
    }

    /// The movement along `link`, which is the work that a newton in it does.
    fn travel(&self, link: &Link, response: &[(Vector, Vector)]) -> f64 {
        let pull = self.unit_pull(link);
        let work = |(node, (movement, rotation)): (usize, &(Vector, Vector))| {
            pull.forces[node].dot(movement) + pull.couples[node].dot(rotation)
        };
        response.iter().enumerate().map(work).sum()
    }

    fn grip_movement(&self, link: &Link, response: &[(Vector, Vector)]) -> Lab {
        let shape = &self.tare.shape;
        let of_branch = |branch: &Branch| {
            let node = self.model.mesh.saddles[branch.saddle];
            let arm = self.model.grip(branch.saddle, shape).place - shape.places[node];
            (response[node].0 + response[node].1.cross(&arm)) * branch.share
        };
        link.branches.iter().map(of_branch).sum::<Vector>().into()
    }

    /// Each node's part of a scaled shape, in its blade axes.
    fn in_blade_axes<'a>(&'a self, scaled: &'a DVector<f64>) -> impl Iterator<Item = Vector> {
        let parts = scaled.as_slice().chunks(3).zip(&self.tare.shape.frames);
        parts.map(|(part, frame)| frame.inverse_transform_vector(&Vector::from_column_slice(part)))
    }

    /// Of the kinetic energy across the blade.
    fn flapwise_share(&self, scaled: &DVector<f64>) -> f64 {
        let energy: Vector = self.in_blade_axes(scaled).map(|part| part.component_mul(&part)).sum();
        energy.z / (energy.z + energy.y)
    }

    fn mode(&self, omega_squared: f64, scaled: &DVector<f64>, direction: Direction) -> Mode {
        let at_tip = self.in_blade_axes(scaled).last().unwrap_or_default();
        let sense = if direction == Direction::Flap { at_tip.z } else { at_tip.y }.signum();
        let inertia = self.inertia(scaled.as_slice(), omega_squared * sense);
        self.shape_under(inertia, omega_squared.sqrt() / TAU, direction)
    }

    /// The shape that small `loads` bend the blade into.
    pub(super) fn shape_under(
        &self,
        loads: Loads,
        frequency_hz: f64,
        direction: Direction,
    ) -> Mode {
        let (mesh, shape) = (&self.model.mesh, &self.tare.shape);
        let loads = self.model.elements.restrain(mesh, shape, loads);
        let response = mesh.response(shape, &loads);
        let links = &self.model.layout.links;
        Mode {
            frequency_hz,
            direction,
            at_links: links.iter().map(|link| self.travel(link, &response)).collect(),
            at_grips: links.iter().map(|link| self.grip_movement(link, &response)).collect(),
            moments: mesh.section_moments(shape, &loads),
            tip: response[response.len() - 1].0.into(),
            movements: response.into_iter().map(|(movement, _)| movement).collect(),
        }
    }
}

//! The few bent shapes that the chain's motion is made of.
//!
//! They are the sag under the tare, the bend under each link's force in any direction, and enough
//! Krylov vectors for the lowest modes. They are then mixed into natural modes of the hanging
//! blade, scaled to a stiffness of one, so that each obeys `inertia·q̈ + damping·q̇ + q = force`.

use nalgebra::{DMatrix, DVector};

use super::chain::{Chain, Pose, Vector, Wrench};

/// Hinge angles, scaled so that their squares add up to twice the elastic energy.
pub(super) type Strains = DVector<f64>;

/// Krylov vectors for each of flap and edge.
const KRYLOV_DEPTH: usize = 5;
/// A shape with less than this share of it new is left out.
const NEW_ENOUGH: f64 = 1e-5;
/// Shapes that move no mass, such as pure torsion, get this angular frequency in rad/s.
const FASTEST: f64 = 1e5;
const TARE_ROUNDS: usize = 200;
/// A hinge that turns further than this, in rad, has given way.
const SHARPEST_TURN: f64 = 0.5;

#[derive(Clone, Debug)]
pub(super) struct Shapes {
    /// One orthonormal column for each shape, from the slowest to the fastest.
    pub(super) strains: DMatrix<f64>,
    /// The same columns as hinge angles.
    pub(super) angles: DMatrix<f64>,
    /// One over the square of each shape's angular frequency.
    pub(super) inertias: Vec<f64>,
}

/// The blade under its own weight and that of its rigging.
pub(super) struct Tare {
    pub(super) strains: Strains,
    pub(super) pose: Pose,
    /// False if the blade cannot carry that weight.
    pub(super) settled: bool,
}

impl Tare {
    pub(super) fn of(chain: &Chain) -> Self {
        let mut strains = Strains::zeros(chain.freedoms());
        let mut pose = chain.pose(strains.as_slice());
        let mut loads = vec![Wrench::default(); chain.nodes()];
        for _ in 0..TARE_ROUNDS {
            chain.weigh(&pose, &mut loads);
            let change = strains_under(chain, &pose, &mut loads) - &strains;
            strains += 0.8 * &change;
            let angles = angles_of(chain, &strains);
            chain.place(angles.as_slice(), &mut pose);
            if change.norm() <= 1e-11 * strains.norm() {
                return Self { strains, pose, settled: angles.amax() < SHARPEST_TURN };
            }
        }
        Self { strains, pose, settled: false }
    }
}

impl Shapes {
    /// Shapes that span the tare, the lowest modes and each of `wanted`.
    pub(super) fn new(chain: &Chain, tare: &Tare, wanted: Vec<Strains>) -> Self {
        let mut basis = krylov_vectors(chain, &tare.pose);
        for shape in std::iter::once(tare.strains.clone()).chain(wanted) {
            extend(&mut basis, shape);
        }
        let swung: Vec<Strains> =
            basis.iter().map(|shape| swing(chain, &tare.pose, shape)).collect();
        let basis = DMatrix::from_columns(&basis);
        let modes = basis.tr_mul(&DMatrix::from_columns(&swung)).symmetric_eigen();
        let mut order: Vec<usize> = (0..basis.ncols()).collect();
        order.sort_by(|&a, &b| modes.eigenvalues[b].total_cmp(&modes.eigenvalues[a]));
        let strains = basis * modes.eigenvectors.select_columns(&order);
        let mut angles = strains.clone();
        for column in angles.as_mut_slice().chunks_exact_mut(chain.freedoms()) {
            chain.give(column);
        }
        let inertias = order.iter().map(|&mode| modes.eigenvalues[mode].max(FASTEST.powi(-2)));
        Self { strains, angles, inertias: inertias.collect() }
    }

    pub(super) fn count(&self) -> usize {
        self.inertias.len()
    }

    pub(super) fn angles_of(&self, shape: usize) -> &[f64] {
        let freedoms = self.angles.nrows();
        &self.angles.as_slice()[shape * freedoms..][..freedoms]
    }

    /// The hinge angles of a mix of the shapes.
    pub(super) fn mix(&self, amounts: &[f64], angles: &mut [f64]) {
        angles.fill(0.0);
        for (shape, amount) in amounts.iter().enumerate() {
            for (angle, own) in angles.iter_mut().zip(self.angles_of(shape)) {
                *angle += amount * own;
            }
        }
    }

    /// The force on each shape from moments at the innermost hinges.
    pub(super) fn forces(&self, moments: &[f64], forces: &mut [f64]) {
        for (shape, force) in forces.iter_mut().enumerate() {
            *force = dot(&self.angles_of(shape)[..moments.len()], moments);
        }
    }
}

/// A dot product in eight running sums, which lets the compiler use vector instructions.
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// The strains that `loads` would cause if the blade kept its pose.
pub(super) fn strains_under(chain: &Chain, pose: &Pose, loads: &mut [Wrench]) -> Strains {
    let mut strains = Strains::zeros(chain.freedoms());
    pose.carry(loads, strains.as_mut_slice());
    chain.give(strains.as_mut_slice());
    strains
}

/// Each node's mass times its acceleration.
pub(super) fn inertia_loads(chain: &Chain, pose: &Pose, accelerations: &[Vector]) -> Vec<Wrench> {
    let nodes = accelerations.iter().zip(&pose.points).enumerate();
    let loads = nodes.map(|(node, (acceleration, point))| {
        let mut load = Wrench::default();
        load.add(chain.inertia(node, *acceleration), *point);
        load
    });
    loads.collect()
}

fn angles_of(chain: &Chain, strains: &Strains) -> DVector<f64> {
    let mut angles = strains.clone();
    chain.give(angles.as_mut_slice());
    angles
}

/// The strains that the inertia of `shape` causes when it swings at 1 rad/s.
fn swing(chain: &Chain, pose: &Pose, shape: &Strains) -> Strains {
    let movements = pose.movements(angles_of(chain, shape).as_slice());
    strains_under(chain, pose, &mut inertia_loads(chain, pose, &movements))
}

fn krylov_vectors(chain: &Chain, pose: &Pose) -> Vec<Strains> {
    let mut basis = Vec::new();
    for across in [Vector::z(), Vector::y()] {
        let shaken = vec![pose.frames[0] * across; chain.nodes()];
        extend(&mut basis, strains_under(chain, pose, &mut inertia_loads(chain, pose, &shaken)));
    }
    for from in 0..2 * (KRYLOV_DEPTH - 1) {
        if let Some(next) = basis.get(from).map(|shape| swing(chain, pose, shape)) {
            extend(&mut basis, next);
        }
    }
    basis
}

/// Adds the part of `shape` that `basis` lacks. The second round removes the first's rounding.
fn extend(basis: &mut Vec<Strains>, mut shape: Strains) {
    let size = shape.norm();
    for known in basis.iter().chain(basis.iter()) {
        shape.axpy(-known.dot(&shape), known, 1.0);
    }
    if shape.norm() > NEW_ENOUGH * size {
        basis.push(shape.normalize());
    }
}

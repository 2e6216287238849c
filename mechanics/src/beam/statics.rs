//! Finds the shape whose loads cause that same shape.
//!
//! Plain repetition of the two sweeps diverges once a blade bends far or a short cable pulls hard.
//! Anderson's acceleration mends that without a Jacobian, so a step stays linear in the number of
//! elements. The load is raised in steps, so that the solution stays on the path that a real
//! blade would follow.

use nalgebra::DVector;

use super::mesh::{Loads, Mesh, Shape};

/// The misfit, summed over all joints in rad, below which a shape is in equilibrium.
const TOLERANCE: f64 = 1e-12;

/// The first misfit beyond which a load step is too long to trust.
const LONGEST_STEP: f64 = 0.7;

const SMALLEST_SHARE: f64 = 1e-4;
const MAX_STEPS: usize = 400;
const MAX_ITERATIONS: usize = 80;
const MEMORY: usize = 12;

/// Follows `loads` from share 0, under which `start` is at rest, to share 1.
///
/// The error is the share that was reached.
pub(super) fn follow(
    mesh: &Mesh,
    start: Shape,
    loads: impl Fn(&Shape, f64) -> Loads,
) -> Result<Shape, f64> {
    let (mut shape, mut reached, mut step) = (start, 0.0, 1.0_f64);
    for _ in 0..MAX_STEPS {
        let share = (reached + step).min(1.0);
        match settle(mesh, shape.clone(), |shape| loads(shape, share)) {
            Some(settled) if share == 1.0 => return Ok(settled),
            Some(settled) => (shape, reached, step) = (settled, share, step * 1.5),
            None if step < SMALLEST_SHARE => break,
            None => step = (share - reached) / 2.0,
        }
    }
    Err(reached)
}

fn settle(mesh: &Mesh, mut shape: Shape, loads: impl Fn(&Shape) -> Loads) -> Option<Shape> {
    let mut history = History::default();
    for iteration in 0..MAX_ITERATIONS {
        let caused = mesh.turns(&shape, &loads(&shape));
        let misfit = &caused - &shape.turns;
        let size = misfit.lp_norm(1);
        if size < TOLERANCE {
            return Some(shape);
        }
        if size.is_nan() || size > LONGEST_STEP * if iteration == 0 { 1.0 } else { 4.0 } {
            return None;
        }
        shape = mesh.shape(history.next(caused, misfit));
    }
    None
}

/// What earlier iterations have shown of how the misfit answers a change of shape.
#[derive(Default)]
struct History {
    last: Option<(DVector<f64>, DVector<f64>)>,
    /// Changes of the caused turns, each with its change of misfit. The latter are orthonormal.
    changes: Vec<(DVector<f64>, DVector<f64>)>,
}

impl History {
    /// The mix of all the iterations so far that has the least misfit.
    fn next(&mut self, caused: DVector<f64>, misfit: DVector<f64>) -> DVector<f64> {
        if self.changes.len() == MEMORY {
            self.changes.clear();
        }
        if let Some((last_caused, last_misfit)) = self.last.take() {
            self.learn(&caused - last_caused, &misfit - last_misfit);
        }
        let mut turns = caused.clone();
        for (of_caused, of_misfit) in &self.changes {
            turns.axpy(-of_misfit.dot(&misfit), of_caused, 1.0);
        }
        self.last = Some((caused, misfit));
        turns
    }

    fn learn(&mut self, caused: DVector<f64>, misfit: DVector<f64>) {
        let (mut new_caused, mut new_misfit) = (caused.clone(), misfit.clone());
        for (of_caused, of_misfit) in &self.changes {
            let overlap = of_misfit.dot(&new_misfit);
            new_caused.axpy(-overlap, of_caused, 1.0);
            new_misfit.axpy(-overlap, of_misfit, 1.0);
        }
        // A change that nearly repeats earlier ones shows only that they have grown stale.
        if new_misfit.norm() < 1e-3 * misfit.norm() {
            self.changes.clear();
            (new_caused, new_misfit) = (caused, misfit);
        }
        let size = new_misfit.norm();
        if size > 0.0 {
            self.changes.push((new_caused / size, new_misfit / size));
        }
    }
}

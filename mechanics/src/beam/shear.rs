//! The force across the blade that a section carries.

use super::geometry::Vector;
use super::mesh::nearest;
use super::{Beam, Solution};
use crate::layout::FlapEdge;

impl Beam {
    /// The shear force in N, tare included, in the blade axes of the node nearest to `span`.
    /// A section at a saddle carries that saddle's load.
    pub fn shear(&self, solution: &Solution, span: f64) -> FlapEdge {
        let node = nearest(&self.model.mesh.spans, span);
        let loads = self.model.loads(&solution.shape, solution.forces.iter().copied());
        let outboard: Vector = loads.forces[node..].iter().sum();
        // A node's weight is that of the half elements on both sides, and one lies inboard.
        let inner_half = self.model.gravity * self.inner_mass(node);
        let force = outboard - Vector::z() * inner_half;
        let local = solution.shape.frames[node].inverse_transform_vector(&force);
        [local.z, local.y]
    }

    /// The part of a node's mass that the element inboard of it gave.
    fn inner_mass(&self, node: usize) -> f64 {
        let spans = &self.model.mesh.spans;
        let [a, b] = [node.saturating_sub(1), node].map(|at| self.model.layout.blade.at(spans[at]));
        (b.span - a.span) * (a.mass + 2.0 * b.mass) / 6.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::GRAVITY;
    use crate::beam::tests::cantilever;

    #[test]
    fn the_shear_is_the_load_and_the_weight_outboard_of_the_section() {
        // 10 m of 50 kg/m, which a small load at the tip hardly bends.
        let mut layout = cantilever();
        let beam = Beam::new(&layout, &[]).unwrap();
        let pulled = beam.solve(&[1000.0], None).unwrap();
        for span in [0.0, 4.0, 10.0] {
            let [flap, edge] = beam.shear(&pulled, span);
            let expected = 1000.0 + 50.0 * GRAVITY * (10.0 - span);
            assert!((flap / expected - 1.0).abs() < 1e-4 && edge.abs() < 1e-6, "{flap} at {span}");
        }
        layout.stand.pitch = std::f64::consts::FRAC_PI_2;
        let beam = Beam::new(&layout, &[]).unwrap();
        let [flap, edge] = beam.shear(beam.tare(), 0.0);
        assert!((edge / (500.0 * GRAVITY) - 1.0).abs() < 1e-4 && flap.abs() < 1e-6, "{edge}");
    }
}

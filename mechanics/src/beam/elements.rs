//! What springs and one-way masses add to a beam.

use nalgebra::{DMatrix, DVector, Matrix3};

use super::geometry::Vector;
use super::mesh::{Loads, Mesh, Shape};
use crate::layout::LoadElement;

#[derive(Clone, Debug)]
struct Spring {
    node: usize,
    direction: Vector,
    stiffness: f64,
    /// Where its node is under the tare.
    rest: Vector,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Elements {
    springs: Vec<Spring>,
    /// Spring by spring: the forces that answer a movement of the blade without them.
    reactions: DMatrix<f64>,
    /// The square root of the mass matrix of each node that has a one-way mass.
    mass_roots: Vec<(usize, Matrix3<f64>)>,
}

impl Elements {
    pub(super) fn new(elements: &[LoadElement], mesh: &Mesh, tare: &Shape) -> Self {
        let spring = |element: &LoadElement| {
            let node = mesh.saddles[element.saddle];
            let (direction, stiffness) = (element.direction.into(), element.stiffness);
            Spring { node, direction, stiffness, rest: tare.places[node] }
        };
        let springs: Vec<_> = elements.iter().filter(|it| it.stiffness > 0.0).map(spring).collect();
        let mut compliance = DMatrix::zeros(springs.len(), springs.len());
        for (column, pulled) in springs.iter().enumerate() {
            let mut loads = Loads::of_forces(vec![Vector::zeros(); mesh.spans.len()]);
            loads.forces[pulled.node] = pulled.direction;
            compliance.set_column(column, &travels(&springs, &mesh.response(tare, &loads)));
            compliance[(column, column)] += pulled.stiffness.recip();
        }
        let mass_root = |element: &LoadElement| {
            let node = mesh.saddles[element.saddle];
            let mut mass = Matrix3::identity() * mesh.masses[node];
            for other in elements.iter().filter(|other| mesh.saddles[other.saddle] == node) {
                let direction = Vector::from(other.direction);
                mass += direction * direction.transpose() * other.mass;
            }
            let mut principal = mass.symmetric_eigen();
            principal.eigenvalues.apply(|value| *value = value.sqrt());
            (node, principal.recompose())
        };
        Self {
            reactions: -compliance.clone().try_inverse().unwrap_or(compliance * 0.0),
            mass_roots: elements.iter().filter(|it| it.mass > 0.0).map(mass_root).collect(),
            springs,
        }
    }

    /// Adds what the springs do to a blade in `shape`.
    pub(super) fn pull(&self, shape: &Shape, loads: &mut Loads) {
        for Spring { node, direction, stiffness, rest } in &self.springs {
            loads.forces[*node] -=
                direction * (stiffness * direction.dot(&(shape.places[*node] - rest)));
        }
    }

    /// Small `loads` on the `tare`, with the springs' answer to them.
    pub(super) fn restrain(&self, mesh: &Mesh, tare: &Shape, mut loads: Loads) -> Loads {
        if !self.springs.is_empty() {
            let forces = &self.reactions * travels(&self.springs, &mesh.response(tare, &loads));
            for (spring, &force) in self.springs.iter().zip(&forces) {
                loads.forces[spring.node] += spring.direction * force;
            }
        }
        loads
    }

    /// `vector` times the square root of the mass at `node`, which is `mass` in every direction.
    pub(super) fn by_mass_root(&self, node: usize, mass: f64, vector: Vector) -> Vector {
        let root = self.mass_roots.iter().find(|(own, _)| *own == node);
        root.map_or_else(|| vector * mass.sqrt(), |(_, root)| root * vector)
    }
}

fn travels(springs: &[Spring], response: &[(Vector, Vector)]) -> DVector<f64> {
    let travel = |spring: &Spring| spring.direction.dot(&response[spring.node].0);
    DVector::from_iterator(springs.len(), springs.iter().map(travel))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use crate::beam::Beam;
    use crate::beam::tests::{cantilever, saddle};
    use crate::layout::{Layout, LoadElement, Saddle, Sight};

    const DOWN: [f64; 3] = [0.0, 0.0, 1.0];

    /// A beam of almost no mass with 100 kg at its tip, and its stiffness there in each direction.
    fn tip_mass(stiffness: f64, mass: f64) -> (Layout, [f64; 2]) {
        let mut layout = cantilever();
        let length = layout.blade.length();
        layout.blade.stations.iter_mut().for_each(|station| station.mass = 1e-6);
        layout.saddles = vec![Saddle { mass: 100.0, ..saddle(length) }];
        layout.elements = vec![LoadElement { saddle: 0, direction: DOWN, stiffness, mass }];
        let at_tip = layout.blade.stations[0].stiffness.map(|ei| 3.0 * ei / length.powi(3));
        (layout, at_tip)
    }

    #[test]
    fn a_spring_and_a_one_way_mass_change_the_frequency_in_their_direction_alone() {
        for (stiffness, mass) in [(5e4, 0.0), (0.0, 300.0), (5e4, 300.0)] {
            let (layout, [flap, edge]) = tip_mass(stiffness, mass);
            let beam = Beam::new(&layout, &[0.0]).unwrap();
            let modes = beam.modes(2);
            let squares = [(flap + stiffness) / (100.0 + mass), edge / 100.0];
            for (mode, square) in modes.iter().zip(squares) {
                assert!((TAU * mode.frequency_hz / square.sqrt() - 1.0).abs() < 1e-3, "{mode:?}");
            }
            // The blade carries only its own part of the inertia, and none of the element's weight.
            let carried = modes[0].moments[0].flap / (flap * modes[0].tip[2] * 10.0);
            let tare = beam.tare().moments[0].flap / (100.0 * crate::GRAVITY * 10.0);
            assert!((carried - 1.0).abs() < 1e-3 && (tare - 1.0).abs() < 1e-3, "{carried}, {tare}");
        }
    }

    #[test]
    fn a_spring_takes_its_share_of_a_pull() {
        let (layout, [flap, _]) = tip_mass(5e4, 0.0);
        let beam = Beam::new(&layout, &[]).unwrap();
        let moved = beam.deflection(&beam.solve(&[1e3], None).unwrap(), 10.0, Sight::Along(DOWN));
        assert!((moved * (flap + 5e4) / 1e3 - 1.0).abs() < 1e-3, "{moved}");
    }
}

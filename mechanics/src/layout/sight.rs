//! The geometry of a deflection sensor: what it reads of the point that it follows.

use serde::{Deserialize, Serialize};

use super::Lab;
use crate::beam::geometry::Vector;

/// Two wires that meet at a smaller angle than this, in rad, fix a point in one direction only.
const MIN_PAIR_ANGLE: f64 = 0.1;

/// How a sensor sees a point.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Sight {
    /// It reads the movement along this unit vector.
    #[serde(rename = "direction")]
    Along(Lab),
    /// A draw-wire, which reads the distance to this fixed point.
    #[serde(rename = "anchor")]
    Wire(Lab),
}

impl Sight {
    /// What it reads of a point at `place`, before its zero is taken off.
    #[inline]
    pub fn reading(self, place: Lab) -> f64 {
        match self {
            Self::Along(direction) => Vector::from(direction).dot(&Vector::from(place)),
            Self::Wire(anchor) => (Vector::from(place) - Vector::from(anchor)).norm(),
        }
    }

    /// How much its reading grows when the point moves.
    pub fn change(self, from: Lab, to: Lab) -> f64 {
        match self {
            Self::Along(_) => self.reading((Vector::from(to) - Vector::from(from)).into()),
            Self::Wire(_) => self.reading(to) - self.reading(from),
        }
    }

    /// The unit vector along which it reads a small movement from `place`.
    pub fn direction(self, place: Lab) -> Lab {
        match self {
            Self::Along(direction) => direction,
            Self::Wire(anchor) => (Vector::from(place) - Vector::from(anchor)).normalize().into(),
        }
    }

    /// The fixed end of a draw-wire.
    pub fn anchor(self) -> Option<Lab> {
        match self {
            Self::Along(_) => None,
            Self::Wire(anchor) => Some(anchor),
        }
    }
}

/// A draw-wire as it was read.
#[derive(Clone, Copy, Debug)]
pub struct Wire {
    /// Its fixed end.
    pub anchor: Lab,
    /// In m.
    pub length: f64,
}

impl Wire {
    /// Where it meets `other`. Their ends could lie anywhere on a circle round the line through both
    /// anchors, and this is the point of it that is nearest to `near`.
    ///
    /// None if they cannot meet, or are too nearly parallel.
    pub fn meets(self, other: Self, near: Lab) -> Option<Lab> {
        let (first, second) = (Vector::from(self.anchor), Vector::from(other.anchor));
        let (base, axis) = ((second - first).norm(), (second - first).try_normalize(0.0)?);
        let along = (self.length.powi(2) - other.length.powi(2) + base * base) / (2.0 * base);
        let radius = (self.length.powi(2) - along * along).sqrt();
        let towards = Vector::from(near) - first;
        let outwards = (towards - axis * axis.dot(&towards)).try_normalize(0.0)?;
        let sine = radius * base / (self.length * other.length);
        (sine > MIN_PAIR_ANGLE.sin()).then(|| (first + axis * along + outwards * radius).into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::beam::Beam;
    use crate::beam::tests::{cantilever, rod, saddle};

    #[test]
    fn wires_to_the_tip_of_an_elastica_read_its_distances_and_give_its_place() {
        // Under a tip load of PL²/EI = 1, the tip moves 0.30172 L across and 0.05643 L inwards.
        let mut layout = cantilever();
        let (length, stiffness) = (layout.blade.length(), layout.blade.stations[0].stiffness[0]);
        layout.blade.stations.iter_mut().for_each(|station| station.mass = 1e-6);
        (layout.saddles, layout.links) = (vec![saddle(length)], vec![rod(0, [length, 0.0, 1e7])]);
        let beam = Beam::new(&layout, &[]).unwrap();
        let bent = beam.solve(&[stiffness / (length * length)], None).unwrap();
        let (across, inwards) = (0.30172 * length, 0.05643 * length);

        // One from 4 m above the tip, and one from 3 m beyond that.
        let wires = [(0.0, 4.0), (3.0, 5.0)].map(|(beyond, at_tare)| {
            let anchor = [length + beyond, 0.0, -4.0];
            let read = beam.deflection(&bent, length, Sight::Wire(anchor));
            let expected = f64::hypot(beyond + inwards, 4.0 + across) - at_tare;
            assert!((read - expected).abs() < 2e-4 * length, "{read} for {expected}");
            Wire { anchor, length: at_tare + expected }
        });
        let tip = wires[0].meets(wires[1], [length, 0.0, 0.0]).unwrap();
        assert!((Vector::from(tip) - Vector::new(length - inwards, 0.0, across)).norm() < 1e-9);
    }

    #[test]
    fn wires_that_cannot_meet_or_run_side_by_side_give_no_place() {
        let wire = |along, length| Wire { anchor: [along, 0.0, 0.0], length };
        let near = [0.0, 4.0, 0.0];
        assert_eq!(wire(0.0, 4.0).meets(wire(3.0, 5.0), near), Some(near));
        for other in [wire(3.0, 8.0), wire(0.0, 4.0), wire(0.1, 4.0)] {
            assert_eq!(wire(0.0, 4.0).meets(other, near), None);
        }
    }
}

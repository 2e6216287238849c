//! Axes, saddles and links as vectors. The full beam and the live estimator share them.
//!
//! A vector in blade axes is (span, edge, flap), which with no pitch or tilt is (along, side, down).

use nalgebra::{UnitQuaternion, Vector3};

use crate::layout::{Coupling, FlapEdge, Layout, Link, Moment, Saddle, Stand};

pub(crate) type Vector = Vector3<f64>;

/// The rotation from a section's blade axes to lab axes.
pub(crate) type Frame = UnitQuaternion<f64>;

pub(crate) fn root_frame(stand: &Stand) -> Frame {
    Frame::from_scaled_axis(Vector::y() * stand.tilt)
        * Frame::from_scaled_axis(Vector::x() * stand.pitch)
}

pub(crate) fn across([flap, edge]: FlapEdge) -> Vector {
    Vector::new(0.0, edge, flap)
}

/// A moment vector in lab axes, as the section with `frame` carries it.
pub(crate) fn in_blade_axes(moment: &Vector, frame: &Frame) -> Moment {
    let local = frame.inverse_transform_vector(moment);
    // A load towards flap turns the span towards flap, which is left-handed about edge.
    Moment { flap: -local.y, edge: local.z, torsion: local.x }
}

/// The mass that each saddle puts on the blade: its own, and its share of what hangs on it.
pub(crate) fn carried_masses(layout: &Layout) -> impl Iterator<Item = f64> {
    let hanging = |link: &Link, saddle: usize| {
        let moving = match link.coupling {
            Coupling::MovingMass { mass, .. } => mass,
            Coupling::Cable { .. } | Coupling::Rod { .. } => 0.0,
        };
        let branches = link.branches.iter().filter(|branch| branch.saddle == saddle);
        branches.map(|branch| branch.share * (link.mass + moving)).sum::<f64>()
    };
    layout.saddles.iter().enumerate().map(move |(index, saddle)| {
        saddle.mass + layout.links.iter().map(|link| hanging(link, index)).sum::<f64>()
    })
}

/// Where links attach to a saddle, and how the saddle lies.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Grip {
    pub(crate) place: Vector,
    frame: Frame,
}

impl Grip {
    pub(crate) fn new(saddle: &Saddle, axis: Vector, frame: Frame) -> Self {
        Self { place: axis + frame * across(saddle.offset), frame }
    }

    pub(crate) fn tangent(&self) -> Vector {
        self.frame * Vector::x()
    }
}

/// The line along which a link acts.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Line {
    /// The unit vector of a positive force on the blade.
    pub(crate) direction: Vector,
    /// The distance to the anchor. A moving mass has none.
    pub(crate) length: Option<f64>,
    /// The blade's direction at the link's saddles.
    pub(crate) tangent: Vector,
}

impl Line {
    #[inline]
    pub(crate) fn of(link: &Link, grip_of: impl Fn(usize) -> Grip) -> Self {
        let [mut place, mut tangent, mut shaken] = [Vector::zeros(); 3];
        for branch in &link.branches {
            let grip = grip_of(branch.saddle);
            place += grip.place * branch.share;
            tangent += grip.tangent() * branch.share;
            if let Coupling::MovingMass { direction, .. } = link.coupling {
                shaken += grip.frame * across(direction) * branch.share;
            }
        }
        let (towards, anchored) = match link.coupling {
            Coupling::Cable { anchor } | Coupling::Rod { anchor } => {
                (Vector::from(anchor) - place, true)
            }
            Coupling::MovingMass { .. } => (shaken, false),
        };
        let length = towards.norm();
        Self {
            direction: towards * length.max(f64::MIN_POSITIVE).recip(),
            length: anchored.then_some(length),
            tangent,
        }
    }

    /// How far the link leans from square to the blade, positive towards the tip.
    pub(crate) fn angle(&self) -> f64 {
        self.direction.dot(&self.tangent).clamp(-1.0, 1.0).asin()
    }
}

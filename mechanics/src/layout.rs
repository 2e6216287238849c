//! A blade on its stand, with saddles and links: the description that every model is built from.
//!
//! Lab axes start at the centre of the root: `along` is level and follows the blade, `down` follows
//! gravity, and `side` completes a right-handed set (along × side = down).
//!
//! Blade axes are the rotor axes of IEC 61400-23 4.4. They turn with pitch, tilt and deflection,
//! but not with twist. With no pitch or tilt, `flap` points down and `edge` points to the side.

mod reeving;
mod sight;

use std::ops::{Add, Mul, Sub};

use serde::{Deserialize, Serialize};

pub use reeving::{Reeving, RopeEnd};
pub use sight::{Sight, Wire};

/// A place or direction in lab axes: along, side, down.
pub type Lab = [f64; 3];

/// A pair in blade axes: flap, edge.
pub type FlapEdge = [f64; 2];

/// The blade's properties at one span. They vary linearly between stations.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Station {
    /// Distance from the root in m.
    pub span: f64,
    /// Mass in kg/m.
    pub mass: f64,
    /// Principal bending stiffness in N·m², flatwise and edgewise.
    pub stiffness: FlapEdge,
    /// Torsional stiffness in N·m². Without it the blade does not twist under load.
    pub torsion_stiffness: Option<f64>,
    /// Turn of the principal axes from the blade axes, from flap towards edge.
    pub twist: f64,
    /// Where the unloaded elastic axis lies, in m from the straight line out of the root.
    pub prebend: FlapEdge,
    /// Chord in m, where it is known.
    pub chord: Option<f64>,
}

/// A blade, from root to tip.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Blade {
    /// Two or more stations in rising order, the first at span zero.
    pub stations: Vec<Station>,
    /// Structural damping of the first flap modes, as a share of critical.
    pub damping: f64,
    /// That of the first edge modes, if it is another.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub edge_damping: Option<f64>,
    /// The drag coefficient of its flapwise swing, on its chord, if it is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub drag: Option<f64>,
}

impl Blade {
    /// A plate that swings in still air meets its own wake, and has more drag than the 2 of a
    /// plate in a steady wind.
    pub const USUAL_DRAG: f64 = 3.0;

    /// A blade with the same damping on both axes, and the usual drag.
    pub fn new(stations: Vec<Station>, damping: f64) -> Self {
        Self { stations, damping, edge_damping: None, drag: None }
    }

    /// Structural damping on each axis, as a share of critical.
    pub fn dampings(&self) -> FlapEdge {
        [self.damping, self.edge_damping.unwrap_or(self.damping)]
    }

    /// The drag coefficient that is known, or else the usual one.
    pub fn drag_coefficient(&self) -> f64 {
        self.drag.unwrap_or(Self::USUAL_DRAG)
    }

    /// The span of the tip in m.
    pub fn length(&self) -> f64 {
        self.stations.last().map_or(0.0, |tip| tip.span)
    }

    /// The mass in kg.
    pub fn mass(&self) -> f64 {
        let piece = |[a, b]: &[Station; 2]| (b.span - a.span) * (a.mass + b.mass) / 2.0;
        self.stations.array_windows().map(piece).sum()
    }

    /// The span of the centre of gravity in m.
    pub fn centre_of_gravity(&self) -> f64 {
        let piece = |[a, b]: &[Station; 2]| {
            let weighted = a.mass * (2.0 * a.span + b.span) + b.mass * (a.span + 2.0 * b.span);
            (b.span - a.span) * weighted / 6.0
        };
        self.stations.array_windows().map(piece).sum::<f64>() / self.mass()
    }

    /// The chord in m at `span`. Where the table has none, it is taken to taper evenly from 7 % of
    /// the blade's length at the root to 2 % at the tip.
    pub fn chord(&self, span: f64) -> f64 {
        const AT_ROOT: f64 = 0.07;
        const AT_TIP: f64 = 0.02;
        self.at(span).chord.unwrap_or(AT_ROOT * self.length() + (AT_TIP - AT_ROOT) * span)
    }

    /// The properties at `span`. Beyond either end they are those of that end.
    ///
    /// # Panics
    ///
    /// If the blade has fewer than two stations.
    pub fn at(&self, span: f64) -> Station {
        let outer = self.stations.partition_point(|station| station.span < span);
        let outer = outer.clamp(1, self.stations.len() - 1);
        let (a, b) = (&self.stations[outer - 1], &self.stations[outer]);
        let share = ((span - a.span) / (b.span - a.span)).clamp(0.0, 1.0);
        let mix = |a: f64, b: f64| a + share * (b - a);
        let mix_known = |a: Option<f64>, b: Option<f64>| Some(mix(a?, b?));
        Station {
            span,
            mass: mix(a.mass, b.mass),
            stiffness: [0, 1].map(|axis| mix(a.stiffness[axis], b.stiffness[axis])),
            torsion_stiffness: mix_known(a.torsion_stiffness, b.torsion_stiffness),
            twist: mix(a.twist, b.twist),
            prebend: [0, 1].map(|axis| mix(a.prebend[axis], b.prebend[axis])),
            chord: mix_known(a.chord, b.chord),
        }
    }
}

/// How the root is held.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Stand {
    /// How far the blade's axis points above level.
    pub tilt: f64,
    /// Turn of the blade about its axis. A quarter turn points `edge` down.
    pub pitch: f64,
    /// Root moment for each radian that the stand gives, in N·m. Without it the stand is rigid.
    pub stiffness: Option<f64>,
}

/// A frame clamped round the blade.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Saddle {
    /// Distance from the root in m.
    pub span: f64,
    /// Mass in kg on the elastic axis, tuning mass included.
    pub mass: f64,
    /// Where links attach, in m from the elastic axis.
    pub offset: FlapEdge,
}

/// One saddle's part of a link's force.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Branch {
    /// Index into [`Layout::saddles`].
    pub saddle: usize,
    /// The shares of one link add up to one.
    pub share: f64,
}

/// How an actuator's stroke reaches the blade.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Coupling {
    /// Runs to a fixed anchor and only pulls. A positive stroke shortens it; tension is positive.
    Cable {
        /// The fixed end.
        anchor: Lab,
    },
    /// As a cable, but it also pushes.
    Rod {
        /// The fixed end.
        anchor: Lab,
    },
    /// A mass that rides on the saddle. A positive stroke moves it along `direction`, and the
    /// force is the one on the blade along `direction`, without the mass's weight.
    MovingMass {
        /// The part that moves, in kg. It is not part of [`Saddle::mass`].
        mass: f64,
        /// A unit vector.
        direction: FlapEdge,
    },
}

impl Coupling {
    /// Whether it can only pull.
    pub fn is_cable(&self) -> bool {
        matches!(self, Self::Cable { .. })
    }

    /// Whether its stroke sets a force. A moving mass's does not.
    pub fn is_anchored(&self) -> bool {
        !matches!(self, Self::MovingMass { .. })
    }
}

/// The load path of one actuator.
///
/// At stroke zero the blade hangs under its tare, and the link is just free of load. Several
/// branches make a whiffle tree: each saddle takes its share of the force, along the line from the
/// share-weighted mean of their attachment points to the anchor.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Link {
    /// What kind of link it is.
    pub coupling: Coupling,
    /// The saddles that it loads.
    pub branches: Vec<Branch>,
    /// Axial stiffness in N/m.
    pub stiffness: f64,
    /// Cable, shackles, load cell and tree that hang on the blade, in kg, shared like the force.
    pub mass: f64,
}

/// A spring to the floor, or a mass that moves with the blade in one direction only, or both.
///
/// It acts on the elastic axis through a rod that is too long to turn. It is free of load under the
/// tare: the floor carries its weight.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LoadElement {
    /// Index into [`Layout::saddles`].
    pub saddle: usize,
    /// The unit vector along its rod.
    pub direction: Lab,
    /// In N/m.
    pub stiffness: f64,
    /// In kg, as the rod feels it.
    pub mass: f64,
}

/// Everything that carries or applies load in one test.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    /// The blade.
    pub blade: Blade,
    /// Its stand.
    pub stand: Stand,
    /// The saddles that are on it.
    pub saddles: Vec<Saddle>,
    /// One link for each actuator in use.
    pub links: Vec<Link>,
    /// Springs and one-way masses.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub elements: Vec<LoadElement>,
}

/// The moment that a section carries, in N·m, in that section's blade axes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Moment {
    /// Bending by loads towards `flap`: My of the standard.
    pub flap: f64,
    /// Bending by loads towards `edge`: Mx of the standard.
    pub edge: f64,
    /// Right-handed about the span.
    pub torsion: f64,
}

impl Moment {
    /// The size of the bending moment.
    pub fn bending(&self) -> f64 {
        self.flap.hypot(self.edge)
    }

    /// The weighted sum of the two bending moments.
    pub fn along(&self, weights: FlapEdge) -> f64 {
        self.flap * weights[0] + self.edge * weights[1]
    }

    /// The part of this moment in the direction of `target`, as a share of it.
    pub fn share_of(&self, target: FlapEdge) -> f64 {
        self.along(target) / (target[0] * target[0] + target[1] * target[1])
    }
}

impl Add for Moment {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            flap: self.flap + other.flap,
            edge: self.edge + other.edge,
            torsion: self.torsion + other.torsion,
        }
    }
}

impl Sub for Moment {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for Moment {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { flap: self.flap * factor, edge: self.edge * factor, torsion: self.torsion * factor }
    }
}

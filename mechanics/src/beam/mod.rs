//! The blade as a cantilever in three dimensions, at any deflection.
//!
//! The blade is a chain of short elements that bend and twist but do not stretch. A cantilever is
//! statically determinate, so one sweep from the tip gives the moments on any shape, and one sweep
//! from the root gives the shape under any moments. `statics` finds where the two agree.

pub(crate) mod check;
mod drag;
mod driven;
mod elements;
pub(crate) mod geometry;
pub(crate) mod mesh;
mod modes;
mod shear;
mod statics;
#[cfg(test)]
pub(crate) mod tests;

pub use check::BeamError;
pub use driven::Steered;
pub use modes::{Direction, Mode};

use crate::GRAVITY;
use crate::layout::{Blade, Lab, Layout, Link, Moment, Sight, Stand};
use elements::Elements;
use geometry::{Frame, Grip, Line, Vector};
use mesh::{Loads, Mesh, Shape};

/// The turn in rad by which each link is nudged to find the tangent.
const NUDGE: f64 = 1e-5;

/// One layout, ready to be solved for any link forces.
#[derive(Clone, Debug)]
pub struct Beam {
    model: Model,
    tare: Solution,
}

/// The blade at rest under one set of link forces.
#[derive(Clone, Debug)]
pub struct Solution {
    /// In N, by link.
    pub forces: Vec<f64>,
    /// By section, tare included. A section at a saddle carries that saddle's load.
    pub moments: Vec<Moment>,
    /// In m, by link, its stretch included. A moving mass has none at rest.
    pub strokes: Vec<f64>,
    /// The unit vector of a positive force on the blade, by link.
    pub link_directions: Vec<Lab>,
    /// The distance in m from saddle to anchor, by link. A moving mass has none.
    pub link_lengths: Vec<Option<f64>>,
    /// How far each link leans from square to the blade, positive towards the tip.
    pub link_angles: Vec<f64>,
    /// What could slide each saddle towards the tip, in N: its links' forces and its own weight.
    pub tangential_forces: Vec<f64>,
    /// How far the stand has turned from where it is under the tare.
    pub stand_rotation: f64,
    shape: Shape,
}

/// How a solution changes for each further newton in a link.
#[derive(Clone, Debug)]
pub struct Tangent {
    /// Stroke in m/N, stretch of the links included: link by link, row by row.
    pub compliance: Vec<f64>,
    /// By link, then by section.
    pub moments: Vec<Vec<Moment>>,
}

/// A section's moment in three parts that add up to it (IEC 61400-23 Annex C).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Corrections {
    /// The tare, plus each force taken square to the blade times its distance along the span.
    pub uncorrected: Moment,
    /// What the links' true directions change, on the blade as it hangs under its tare.
    pub angle: Moment,
    /// What the blade's deflection then changes.
    pub lever: Moment,
}

impl Beam {
    /// Checks the layout and hangs the blade under its tare. Moments are given at `sections`,
    /// which are spans in any order.
    pub fn new(layout: &Layout, sections: &[f64]) -> Result<Self, BeamError> {
        Self::under(GRAVITY, layout, sections)
    }

    /// The bare blade on a rigid stand, without gravity, as a designer models it.
    pub fn clamped(blade: &Blade) -> Result<Self, BeamError> {
        let (blade, stand) = (blade.clone(), Stand::default());
        let (saddles, links, elements) = Default::default();
        Self::under(0.0, &Layout { blade, stand, saddles, links, elements }, &[])
    }

    fn under(gravity: f64, layout: &Layout, sections: &[f64]) -> Result<Self, BeamError> {
        check::layout(layout)?;
        check::spans(layout, "section", sections.iter().copied())?;
        let (mesh, elements) = (Mesh::new(layout, sections), Elements::default());
        let mut model = Model { mesh, layout: layout.clone(), elements, gravity };
        let shape =
            statics::follow(&model.mesh, model.mesh.unloaded(), |_, share| model.weight(share))
                .map_err(|_| BeamError::Collapses)?;
        model.elements = Elements::new(&layout.elements, &model.mesh, &shape);
        let mut lines = layout.links.iter().map(|link| model.line(link, &shape));
        if let Some(link) = lines.position(|line| line.length.is_some_and(|length| length < 1e-3)) {
            return Err(BeamError::AnchorAtSaddle { link });
        }
        let tare = model.solution(shape.clone(), &vec![0.0; layout.links.len()], &shape);
        Ok(Self { model, tare })
    }

    /// The blade under its own weight and that of its saddles and links.
    pub fn tare(&self) -> &Solution {
        &self.tare
    }

    /// The blade under `forces`, by link. A nearby solution of this beam as `start` saves time.
    ///
    /// A cable is solved as a rod is, so that a caller may pass through negative forces.
    pub fn solve(&self, forces: &[f64], start: Option<&Solution>) -> Result<Solution, BeamError> {
        let links = self.model.layout.links.len();
        if forces.len() != links || !forces.iter().all(|force| force.is_finite()) {
            return Err(BeamError::Forces { links });
        }
        let start = start.filter(|start| self.owns(start)).unwrap_or(&self.tare);
        let shape = statics::follow(&self.model.mesh, start.shape.clone(), |shape, share| {
            let between = start.forces.iter().zip(forces).map(|(a, b)| a + share * (b - a));
            self.model.loads(shape, between)
        })
        .map_err(|reached| BeamError::NoEquilibrium { reached })?;
        Ok(self.model.solution(shape, forces, &self.tare.shape))
    }

    fn owns(&self, solution: &Solution) -> bool {
        solution.forces.len() == self.tare.forces.len()
            && solution.shape.places.len() == self.tare.shape.places.len()
    }

    /// Where the elastic axis is at `span`.
    pub fn position(&self, solution: &Solution, span: f64) -> Lab {
        self.model.mesh.place(&solution.shape, span).into()
    }

    /// How far a sensor with this `sight` sees the elastic axis at `span` move from the tare.
    pub fn deflection(&self, solution: &Solution, span: f64, sight: Sight) -> f64 {
        sight.change(self.position(&self.tare, span), self.position(solution, span))
    }

    /// Where links attach to `saddle`.
    pub fn attachment(&self, solution: &Solution, saddle: usize) -> Lab {
        self.model.grip(saddle, &solution.shape).place.into()
    }

    /// The rates of change at `solution`.
    pub fn tangent(&self, solution: &Solution) -> Result<Tangent, BeamError> {
        let links = &self.model.layout.links;
        let mut compliance = vec![0.0; links.len() * links.len()];
        let mut moments = Vec::new();
        for (column, link) in links.iter().enumerate() {
            let step = self.force_to_turn(link, NUDGE);
            let mut forces = solution.forces.clone();
            forces[column] += step;
            let nudged = self.solve(&forces, Some(solution))?;
            for (row, (after, before)) in nudged.strokes.iter().zip(&solution.strokes).enumerate() {
                compliance[row * links.len() + column] = (after - before) / step;
            }
            let diagonal = &mut compliance[column * (links.len() + 1)];
            if *diagonal == 0.0 {
                // A moving mass has no stroke at rest, but the matrix must keep an inverse.
                *diagonal = 1.0 / link.stiffness;
            }
            let changes = nudged.moments.iter().zip(&solution.moments);
            moments
                .push(changes.map(|(&after, &before)| (after - before) * step.recip()).collect());
        }
        Ok(Tangent { compliance, moments })
    }

    /// The size of each correction in `solution`, by section.
    pub fn corrections(&self, solution: &Solution) -> Vec<Corrections> {
        let (model, tare) = (&self.model, &self.tare.shape);
        let on_tare = |square: bool| {
            let mut loads = model.weight(1.0);
            for (index, link) in model.layout.links.iter().enumerate() {
                let mut direction = Vector::from(solution.link_directions[index]);
                if square {
                    let tangent = model.line(link, tare).tangent;
                    let across = direction - tangent * tangent.dot(&direction);
                    direction = across.try_normalize(1e-9).unwrap_or_default();
                }
                model.apply(link, direction * solution.forces[index], tare, &mut loads);
            }
            model.mesh.section_moments(tare, &loads)
        };
        let parts = on_tare(true).into_iter().zip(on_tare(false)).zip(&solution.moments);
        parts
            .map(|((uncorrected, angled), &whole)| Corrections {
                uncorrected,
                angle: angled - uncorrected,
                lever: whole - angled,
            })
            .collect()
    }

    /// Roughly the force in `link` that turns the tip by `angle`.
    pub(crate) fn force_to_turn(&self, link: &Link, angle: f64) -> f64 {
        let nodes = link.branches.iter().map(|branch| self.model.mesh.saddles[branch.saddle]);
        angle / self.model.mesh.turn_per_newton(nodes.max().unwrap_or_default())
    }

    /// The blade axes at the node nearest to `span`.
    pub(crate) fn frame(&self, solution: &Solution, span: f64) -> Frame {
        solution.shape.frames[mesh::nearest(&self.model.mesh.spans, span)]
    }

    /// The span and mass of every node, saddles and links included.
    pub(crate) fn masses(&self) -> impl Iterator<Item = (f64, f64)> {
        self.model.mesh.spans.iter().copied().zip(self.model.mesh.masses.iter().copied())
    }
}

/// What loads a mesh: weight, springs, and links whose direction follows the shape.
#[derive(Clone, Debug)]
struct Model {
    layout: Layout,
    mesh: Mesh,
    elements: Elements,
    gravity: f64,
}

impl Model {
    fn grip(&self, saddle: usize, shape: &Shape) -> Grip {
        let node = self.mesh.saddles[saddle];
        Grip::new(&self.layout.saddles[saddle], shape.places[node], shape.frames[node])
    }

    fn line(&self, link: &Link, shape: &Shape) -> Line {
        Line::of(link, |saddle| self.grip(saddle, shape))
    }

    fn weight(&self, share: f64) -> Loads {
        let pull = Vector::z() * self.gravity * share;
        Loads::of_forces(self.mesh.masses.iter().map(|&mass| pull * mass).collect())
    }

    fn apply(&self, link: &Link, force: Vector, shape: &Shape, loads: &mut Loads) {
        for branch in &link.branches {
            let node = self.mesh.saddles[branch.saddle];
            let arm = self.grip(branch.saddle, shape).place - shape.places[node];
            loads.forces[node] += force * branch.share;
            loads.couples[node] += arm.cross(&force) * branch.share;
        }
    }

    fn loads(&self, shape: &Shape, forces: impl Iterator<Item = f64>) -> Loads {
        let mut loads = self.weight(1.0);
        for (link, force) in self.layout.links.iter().zip(forces) {
            self.apply(link, self.line(link, shape).direction * force, shape, &mut loads);
        }
        self.elements.pull(shape, &mut loads);
        loads
    }

    fn solution(&self, shape: Shape, forces: &[f64], tare: &Shape) -> Solution {
        let links = &self.layout.links;
        let lines: Vec<Line> = links.iter().map(|link| self.line(link, &shape)).collect();
        let stroke = |((link, line), force): ((&Link, &Line), &f64)| {
            let shortening = self.line(link, tare).length? - line.length?;
            Some(shortening + force / link.stiffness)
        };
        let strokes = links.iter().zip(&lines).zip(forces).map(stroke);
        let mut on_saddles: Vec<Vector> = geometry::carried_masses(&self.layout)
            .map(|m| Vector::z() * self.gravity * m)
            .collect();
        for ((link, line), force) in links.iter().zip(&lines).zip(forces) {
            for branch in &link.branches {
                on_saddles[branch.saddle] += line.direction * (force * branch.share);
            }
        }
        let along =
            |(saddle, force): (usize, &Vector)| self.grip(saddle, &shape).tangent().dot(force);
        Solution {
            forces: forces.to_vec(),
            moments: self.mesh.section_moments(&shape, &self.loads(&shape, forces.iter().copied())),
            strokes: strokes.map(Option::unwrap_or_default).collect(),
            link_directions: lines.iter().map(|line| line.direction.into()).collect(),
            link_lengths: lines.iter().map(|line| line.length).collect(),
            link_angles: lines.iter().map(Line::angle).collect(),
            tangential_forces: on_saddles.iter().enumerate().map(along).collect(),
            stand_rotation: (shape.turn(0) - tare.turn(0)).norm(),
            shape,
        }
    }
}

//! Uncertainty budgets by the GUM's law of propagation (JCGM 100:2008, 5.1).
//!
//! The measurement model of a section moment is [`Levers`] itself, since that is what turned the
//! readings into the moment. Each sensitivity is found by moving one input both ways and
//! estimating again. Inputs are taken as independent.

use crate::beam::{Beam, BeamError};
use crate::layout::{Coupling, FlapEdge, Layout, Moment, Sight};
use crate::levers::Levers;

/// The factor from a standard uncertainty to one that covers about 95 % of a normal distribution.
pub const COVERAGE: f64 = 2.0;

/// The least move of a place, as a share of the blade's length. It is long enough to hide the
/// change of mesh that comes with it.
const MIN_MOVE: f64 = 1e-3;

/// An input of a section's moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// A link's load cell, in N at its greatest force.
    Force(usize),
    /// A link's stroke reading, in m.
    Stroke(usize),
    /// A deflection sensor's reading, in m.
    Deflection(usize),
    /// A deflection sensor's span, in m.
    SensorPlace(usize),
    /// A saddle's span, in m.
    Saddle(usize),
    /// One of the three lab coordinates of a link's anchor, in m.
    Anchor(usize, usize),
    /// The section's own span, in m.
    Section,
    /// All the masses of the tare together, as a share.
    Tare,
}

/// One line of a budget.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Term<S> {
    /// The input.
    pub source: S,
    /// Its standard uncertainty.
    pub uncertainty: f64,
    /// The change of the result for each unit of it.
    pub sensitivity: f64,
}

impl<S> Term<S> {
    /// The standard uncertainty that it gives the result.
    pub fn contribution(&self) -> f64 {
        (self.uncertainty * self.sensitivity).abs()
    }
}

/// A result, and how each input makes it uncertain.
#[derive(Clone, Debug, PartialEq)]
pub struct Budget<S> {
    /// The result.
    pub value: f64,
    /// Its independent inputs.
    pub terms: Vec<Term<S>>,
}

impl<S> Budget<S> {
    /// The combined standard uncertainty.
    pub fn standard(&self) -> f64 {
        self.terms.iter().fold(0.0, |sum: f64, term| sum.hypot(term.contribution()))
    }

    /// The expanded uncertainty as a share of the result. None where the result is zero.
    pub fn expanded_share(&self) -> Option<f64> {
        Some(COVERAGE * self.standard() / self.value.abs()).filter(|share| share.is_finite())
    }
}

/// A measurement of section moments.
#[derive(Clone, Debug)]
pub struct Measurement {
    /// The set-up.
    pub layout: Layout,
    /// The sections' spans.
    pub sections: Vec<f64>,
    /// Each deflection sensor's span and sight.
    pub sensors: Vec<(f64, Sight)>,
    /// By link.
    pub forces: Vec<f64>,
    /// If given, the result is the change of moment from these forces, as a fatigue range is.
    pub from_forces: Option<Vec<f64>>,
}

/// What the instruments read in one state.
#[derive(Clone)]
struct Readings {
    forces: Vec<f64>,
    strokes: Vec<Option<f64>>,
    deflections: Vec<Option<f64>>,
}

impl Measurement {
    /// The budget of each section's bending moment in N·m, given the inputs' standard uncertainties.
    ///
    /// The moment is taken along the section's entry in `directions`, or else along itself.
    pub fn budgets(
        &self,
        inputs: &[(Source, f64)],
        directions: &[Option<FlapEdge>],
    ) -> Result<Vec<Budget<Source>>, BeamError> {
        let states = self.states()?;
        let moments = self.estimate(&states)?;
        let direction = |(section, moment): (usize, &Moment)| {
            let stated = directions.get(section).copied().flatten();
            let [flap, edge] = stated.unwrap_or([moment.flap, moment.edge]);
            [flap, edge].map(|part| part / flap.hypot(edge).max(f64::MIN_POSITIVE))
        };
        let directions: Vec<FlapEdge> = moments.iter().enumerate().map(direction).collect();
        let empty = |(moment, along): (&Moment, _)| Budget {
            value: moment.along(along),
            terms: Vec::new(),
        };
        let mut budgets: Vec<_> =
            moments.iter().zip(directions.iter().copied()).map(empty).collect();
        for &(source, uncertainty) in inputs {
            let step = match source {
                Source::Force(_) => uncertainty.max(1.0),
                Source::Tare => 0.01,
                _ => MIN_MOVE * self.layout.blade.length(),
            };
            let [(up, raised), (down, lowered)] =
                [step, -step].map(|step| self.moved(source, step, &states));
            let (above, below) = (up.estimate(&raised)?, down.estimate(&lowered)?);
            for (section, budget) in budgets.iter_mut().enumerate() {
                // A place at an end of the blade can only move one way.
                let distance = match source {
                    Source::Section => up.sections[section] - down.sections[section],
                    Source::Saddle(at) => up.layout.saddles[at].span - down.layout.saddles[at].span,
                    Source::SensorPlace(at) => up.sensors[at].0 - down.sensors[at].0,
                    _ => 2.0 * step,
                };
                let sensitivity =
                    (above[section] - below[section]).along(directions[section]) / distance;
                budget.terms.push(Term { source, uncertainty, sensitivity });
            }
        }
        Ok(budgets)
    }

    /// The readings that the model predicts at the forces, and then at those that it starts from.
    fn states(&self) -> Result<Vec<Readings>, BeamError> {
        let beam = Beam::new(&self.layout, &[])?;
        let read = |forces: &Vec<f64>| {
            let solution = beam.solve(forces, None)?;
            let deflection =
                |&(span, sight): &(f64, Sight)| Some(beam.deflection(&solution, span, sight));
            Ok(Readings {
                forces: forces.clone(),
                strokes: solution.strokes.iter().copied().map(Some).collect(),
                deflections: self.sensors.iter().map(deflection).collect(),
            })
        };
        [&self.forces].into_iter().chain(&self.from_forces).map(read).collect()
    }

    fn estimate(&self, states: &[Readings]) -> Result<Vec<Moment>, BeamError> {
        let mut levers = Levers::new(&self.layout, &self.sections, &self.sensors, &self.forces)?;
        let mut moments = vec![Moment::default(); self.sections.len()];
        for (state, sign) in states.iter().zip([1.0, -1.0]) {
            levers.update(&state.forces, &state.strokes, &state.deflections);
            moments
                .iter_mut()
                .zip(levers.moments())
                .for_each(|(sum, &part)| *sum = *sum + part * sign);
        }
        Ok(moments)
    }

    /// The measurement and its readings, with one input moved by `step`.
    fn moved(&self, source: Source, step: f64, states: &[Readings]) -> (Self, Vec<Readings>) {
        let (mut moved, mut states) = (self.clone(), states.to_vec());
        let length = self.layout.blade.length();
        let slide = |span: &mut f64, least: f64| *span = (*span + step).clamp(least, length);
        match source {
            Source::Force(link) => {
                misread(states.iter_mut().map(|state| &mut state.forces[link]), step)
            }
            Source::Stroke(link) => {
                misread(states.iter_mut().flat_map(|state| &mut state.strokes[link]), step)
            }
            Source::Deflection(sensor) => {
                misread(states.iter_mut().flat_map(|state| &mut state.deflections[sensor]), step);
            }
            Source::SensorPlace(sensor) => slide(&mut moved.sensors[sensor].0, 0.0),
            Source::Saddle(saddle) => slide(&mut moved.layout.saddles[saddle].span, 1e-6 * length),
            Source::Section => moved.sections.iter_mut().for_each(|span| slide(span, 0.0)),
            Source::Anchor(link, axis) => match &mut moved.layout.links[link].coupling {
                Coupling::Cable { anchor } | Coupling::Rod { anchor } => anchor[axis] += step,
                Coupling::MovingMass { .. } => {}
            },
            Source::Tare => {
                let Layout { blade, saddles, links, .. } = &mut moved.layout;
                let masses = (blade.stations.iter_mut().map(|station| &mut station.mass))
                    .chain(saddles.iter_mut().map(|saddle| &mut saddle.mass))
                    .chain(links.iter_mut().map(|link| &mut link.mass));
                masses.for_each(|mass| *mass *= 1.0 + step);
            }
        }
        (moved, states)
    }
}

/// Gives an instrument an error of gain, which is `error` at its greatest reading. An error of
/// offset would be kinder, as it cancels from a range.
fn misread<'a>(readings: impl Iterator<Item = &'a mut f64>, error: f64) {
    let readings: Vec<&mut f64> = readings.collect();
    let greatest =
        readings.iter().map(|reading| **reading).max_by(|a, b| a.abs().total_cmp(&b.abs()));
    for reading in readings {
        *reading +=
            error * greatest.filter(|size| *size != 0.0).map_or(1.0, |size| *reading / size);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::GRAVITY;
    use crate::beam::tests::{cantilever, rod, saddle};
    use crate::layout::Lab;

    const SECTION: f64 = 2.0;
    const FORCES: [f64; 2] = [30e3, 20e3];
    const SADDLES: [f64; 2] = [5.0, 9.0];
    const ANCHORS: [Lab; 2] = [[4.0, 0.0, 3.0], [7.0, 0.0, 3.0]];

    /// A blade so stiff that its moments have a closed form. It is 10 m long, at 50 kg/m.
    fn measurement() -> Measurement {
        let mut layout = cantilever();
        layout.blade.stations.iter_mut().for_each(|station| station.stiffness = [1e13; 2]);
        layout.saddles = SADDLES.map(saddle).into();
        layout.links = vec![rod(0, ANCHORS[0]), rod(1, ANCHORS[1])];
        let (sections, forces) = (vec![SECTION], FORCES.into());
        Measurement { layout, sections, sensors: Vec::new(), forces, from_forces: None }
    }

    fn closed_form(error: &mut dyn FnMut(Source) -> f64) -> f64 {
        let section = SECTION + error(Source::Section);
        let tare = 50.0 * GRAVITY * (10.0 - section).powi(2) / 2.0 * (1.0 + error(Source::Tare));
        let pulls = (0..2).map(|link| {
            let span = SADDLES[link] + error(Source::Saddle(link));
            let [along, _, down] =
                [0, 1, 2].map(|axis| ANCHORS[link][axis] + error(Source::Anchor(link, axis)));
            (FORCES[link] + error(Source::Force(link))) * down / down.hypot(along - span)
                * (span - section)
        });
        tare + pulls.sum::<f64>()
    }

    /// Standard normal numbers, by Box and Muller from Knuth's linear congruence.
    fn normals() -> impl FnMut() -> f64 {
        let mut state = 1_u64;
        move || {
            let [radius, turn] = [(); 2].map(|()| {
                state = state
                    .wrapping_mul(6_364_136_223_846_793_005)
                    .wrapping_add(1_442_695_040_888_963_407);
                ((state >> 11) as f64 + 0.5) / (1_u64 << 53) as f64
            });
            (-2.0 * radius.ln()).sqrt() * (std::f64::consts::TAU * turn).cos()
        }
    }

    #[test]
    fn a_budget_agrees_with_monte_carlo() {
        let uncertainty = |source| match source {
            Source::Force(link) => 0.003 * FORCES[link],
            Source::Tare => 0.03,
            Source::Anchor(..) => 0.02,
            _ => 0.01,
        };
        let mut inputs = Vec::new();
        closed_form(&mut |source| {
            inputs.push((source, uncertainty(source)));
            0.0
        });
        let budget = &measurement().budgets(&inputs, &[]).unwrap()[0];

        let (mut normal, exact, draws) = (normals(), closed_form(&mut |_| 0.0), 200_000);
        let mut draw = || closed_form(&mut |source| uncertainty(source) * normal()) - exact;
        let spread = ((0..draws).map(|_| draw().powi(2)).sum::<f64>() / f64::from(draws)).sqrt();
        assert!((budget.value / exact - 1.0).abs() < 1e-5);
        assert!((budget.standard() / spread - 1.0).abs() < 0.005, "{} {spread}", budget.standard());
    }

    #[test]
    fn the_tare_cancels_from_a_range_and_a_load_cells_gain_does_not() {
        let range =
            Measurement { from_forces: Some(FORCES.map(|force| -force).into()), ..measurement() };
        let inputs = [(Source::Tare, 0.1), (Source::Force(0), 300.0), (Source::Force(1), 200.0)];
        let budget = &range.budgets(&inputs, &[]).unwrap()[0];
        assert!(budget.terms[0].contribution() < 1e-6 * budget.value);
        let cells: f64 = budget.terms[1..].iter().map(Term::contribution).sum();
        assert!((cells / budget.value - 0.01).abs() < 1e-6);
    }
}

//! Bending stiffness along the span, from how a blade moves in a pull.
//!
//! The blade is cut into stretches at its sensors. Each stretch's stiffness is scaled until the
//! large-deflection beam moves as the blade did, so link angles and the stand are allowed for.

use crate::beam::{Beam, Solution};
use crate::fit::Fit;
use crate::layout::{Blade, Layout, Sight};

/// A sensor that moves less than this share of the most is no use for cutting the blade.
const MIN_MOVEMENT: f64 = 0.002;
/// No stretch is shorter than this share of the blade.
const SHORTEST: f64 = 0.03;
const NUDGE: f64 = 1e-3;
const ROUNDS: usize = 12;

/// What a sensor of movement reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Movement {
    /// The point of the elastic axis at this span, seen in this way.
    Deflection(f64, Sight),
    /// The stroke of this link.
    Stroke(usize),
}

/// The blade at rest at one level of a pull.
#[derive(Clone, Debug, PartialEq)]
pub struct Level {
    /// In N, by link.
    pub forces: Vec<f64>,
    /// In m, by sensor. Their zeros do not matter.
    pub movements: Vec<f64>,
}

/// A part of the span and its stiffness.
#[derive(Clone, Debug, PartialEq)]
pub struct Stretch {
    /// Where it begins and ends, in m from the root.
    pub spans: [f64; 2],
    /// Its stiffness as a share of the layout's.
    pub share: f64,
    /// The standard error of that share from the scatter of the readings, if they can show any.
    pub error: Option<f64>,
}

/// The stiffness that explains a pull.
#[derive(Clone, Debug, PartialEq)]
pub struct StiffnessFit {
    /// The one share of the layout's stiffness that fits best.
    pub overall: f64,
    /// From the root to the outermost saddle that was pulled.
    pub stretches: Vec<Stretch>,
    /// The root mean square of the movement that the stretches leave unexplained, in m.
    pub residual: f64,
}

impl StiffnessFit {
    /// None if the readings cannot tell, as with one level or sensors that do not follow the load.
    pub fn of(layout: &Layout, sensors: &[Movement], levels: &[Level]) -> Option<Self> {
        let pull = Pull { layout, sensors, levels };
        let loaded = layout.links.iter().flat_map(|link| &link.branches);
        let reach = loaded.map(|branch| layout.saddles[branch.saddle].span).reduce(f64::max)?;
        let (overall, residual) = pull.solve(&[reach], 1.0)?;
        let share = overall[0].share;
        let (stretches, residual) =
            pull.solve(&pull.cuts(reach)?, share).unwrap_or((overall, residual));
        Some(Self { overall: share, stretches, residual })
    }
}

struct Pull<'a> {
    layout: &'a Layout,
    sensors: &'a [Movement],
    levels: &'a [Level],
}

impl Pull<'_> {
    /// The outer end of each stretch: one for each place at which a sensor moves.
    fn cuts(&self, reach: f64) -> Option<Vec<f64>> {
        let predicted = self.predict(&[reach], &[1.0])?;
        let moved = |sensor: &[f64]| sensor.iter().fold(0.0, |most, value| value.abs().max(most));
        let moving = self.sensors.iter().zip(predicted.chunks(self.levels.len()));
        let mut spans: Vec<f64> = moving
            .filter(|(_, own)| moved(own) >= MIN_MOVEMENT * moved(&predicted))
            .map(|(sensor, _)| self.span_of(sensor).min(reach))
            .collect();
        spans.sort_by(|a, b| b.total_cmp(a));
        let shortest = SHORTEST * self.layout.blade.length();
        spans.dedup_by(|inner, outer| *outer - *inner < shortest);
        spans.retain(|&span| span >= shortest);
        spans.reverse();
        Some(spans)
    }

    fn span_of(&self, sensor: &Movement) -> f64 {
        match *sensor {
            Movement::Deflection(span, _) => span,
            Movement::Stroke(link) => {
                let branches = self.layout.links[link].branches.iter();
                branches.map(|branch| self.layout.saddles[branch.saddle].span).fold(0.0, f64::max)
            }
        }
    }

    /// Gauss-Newton on the flexibilities, in which movements are nearly linear.
    fn solve(&self, cuts: &[f64], first_share: f64) -> Option<(Vec<Stretch>, f64)> {
        let observed = self.changes(|level, sensor| self.levels[level].movements[sensor]);
        let mut flexibilities = vec![first_share.recip(); cuts.len()];
        for _ in 0..ROUNDS {
            let predicted = self.predict(cuts, &flexibilities)?;
            let slope = |stretch: usize| {
                let mut nudged = flexibilities.clone();
                nudged[stretch] += NUDGE;
                let moved = self.predict(cuts, &nudged)?;
                Some(moved.iter().zip(&predicted).map(|(a, b)| (a - b) / NUDGE).collect())
            };
            let slopes: Vec<Vec<f64>> = (0..cuts.len()).map(slope).collect::<Option<_>>()?;
            let misfit: Vec<f64> = observed.iter().zip(&predicted).map(|(a, b)| a - b).collect();
            let fit = Fit::of(&slopes, &misfit).ok()?;
            flexibilities.iter_mut().zip(&fit.coefficients).for_each(|(own, step)| *own += step);
            if fit.coefficients.iter().all(|step| step.abs() < 1e-6) {
                let stretch = |(at, flexibility): (usize, &f64)| Stretch {
                    spans: [if at == 0 { 0.0 } else { cuts[at - 1] }, cuts[at]],
                    share: flexibility.recip(),
                    error: fit.errors.as_ref().map(|errors| errors[at] / flexibility.powi(2)),
                };
                return Some((
                    flexibilities.iter().enumerate().map(stretch).collect(),
                    fit.residual,
                ));
            }
        }
        None
    }

    fn predict(&self, cuts: &[f64], flexibilities: &[f64]) -> Option<Vec<f64>> {
        // Beyond these the sensors, and not the blade, are at fault.
        flexibilities.iter().all(|own| (0.1..10.0).contains(own)).then_some(())?;
        let blade = scaled(&self.layout.blade, cuts, flexibilities);
        let beam = Beam::new(&Layout { blade, ..self.layout.clone() }, cuts).ok()?;
        let mut solutions: Vec<Solution> = Vec::new();
        for level in self.levels {
            solutions.push(beam.solve(&level.forces, solutions.last()).ok()?);
        }
        Some(self.changes(|level, sensor| match self.sensors[sensor] {
            Movement::Deflection(span, sight) => beam.deflection(&solutions[level], span, sight),
            Movement::Stroke(link) => solutions[level].strokes[link],
        }))
    }

    /// Each sensor's values at every level, less their mean.
    fn changes(&self, value: impl Fn(usize, usize) -> f64) -> Vec<f64> {
        let (levels, value) = (self.levels.len(), &value);
        let about_mean = |sensor| {
            let mean = (0..levels).map(|level| value(level, sensor)).sum::<f64>() / levels as f64;
            (0..levels).map(move |level| value(level, sensor) - mean)
        };
        (0..self.sensors.len()).flat_map(about_mean).collect()
    }
}

/// The blade with each stretch made more flexible. The last stretch runs on to the tip.
fn scaled(blade: &Blade, cuts: &[f64], flexibilities: &[f64]) -> Blade {
    let (inner_cuts, gap) = (&cuts[..cuts.len() - 1], 1e-5 * blade.length());
    let clear = |span: f64| inner_cuts.iter().all(|cut| (span - cut).abs() > 2.0 * gap);
    let mut stations: Vec<_> = blade.stations.iter().filter(|at| clear(at.span)).cloned().collect();
    stations.extend(inner_cuts.iter().flat_map(|cut| [blade.at(cut - gap), blade.at(cut + gap)]));
    stations.sort_by(|a, b| a.span.total_cmp(&b.span));
    for station in &mut stations {
        let flexibility = flexibilities[inner_cuts.partition_point(|&cut| cut < station.span)];
        station.stiffness = station.stiffness.map(|stiffness| stiffness / flexibility);
    }
    Blade { stations, ..*blade }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::{Branch, Coupling, Link, Saddle, Stand, Station};

    const STIFFNESS: f64 = 1e8;

    /// Ten metres long, nearly weightless, and pulled straight down at its tip.
    fn cantilever() -> Layout {
        let station = |span| Station {
            span,
            mass: 0.1,
            stiffness: [STIFFNESS, 3.0 * STIFFNESS],
            torsion_stiffness: None,
            twist: 0.0,
            prebend: [0.0; 2],
            chord: None,
        };
        Layout {
            elements: Vec::new(),
            blade: Blade::new(vec![station(0.0), station(10.0)], 0.01),
            stand: Stand::default(),
            saddles: vec![Saddle { span: 10.0, mass: 0.0, offset: [0.0; 2] }],
            links: vec![Link {
                coupling: Coupling::Cable { anchor: [10.0, 0.0, 50.0] },
                branches: vec![Branch { saddle: 0, share: 1.0 }],
                stiffness: 1e7,
                mass: 0.0,
            }],
        }
    }

    #[test]
    fn a_stepped_beam_gives_the_stiffness_of_each_half() {
        let (inner, outer) = (0.9 * STIFFNESS, 1.05 * STIFFNESS);
        // By the unit load method, for a step at half span.
        let level = |force: f64| Level {
            forces: vec![force],
            movements: vec![
                0.004 + force * 625.0 / (6.0 * inner),
                force * (875.0 / inner + 125.0 / outer) / 3.0,
            ],
        };
        let sensors =
            [5.0, 10.0].map(|span| Movement::Deflection(span, Sight::Along([0.0, 0.0, 1.0])));
        let found = StiffnessFit::of(&cantilever(), &sensors, &[1e3, 2e3, 3e3].map(level)).unwrap();
        assert_eq!(
            found.stretches.iter().map(|it| it.spans).collect::<Vec<_>>(),
            [[0.0, 5.0], [5.0, 10.0]]
        );
        assert!((found.stretches[0].share - 0.9).abs() < 1e-3, "{found:?}");
        assert!((found.stretches[1].share - 1.05).abs() < 5e-3, "{found:?}");
    }

    #[test]
    fn a_stroke_gives_the_stiffness_without_that_of_its_cable() {
        let stroke = |force: f64| force * (1000.0 / (3.0 * 0.95 * STIFFNESS) + 1e-7) + 0.02;
        let levels =
            [1e3, 3e3].map(|force| Level { forces: vec![force], movements: vec![stroke(force)] });
        let found = StiffnessFit::of(&cantilever(), &[Movement::Stroke(0)], &levels).unwrap();
        assert!((found.overall - 0.95).abs() < 1e-3, "{found:?}");
    }

    #[test]
    fn a_sensor_that_stood_still_gives_no_stiffness() {
        let levels = [1e3, 3e3].map(|force| Level { forces: vec![force], movements: vec![0.5] });
        assert_eq!(StiffnessFit::of(&cantilever(), &[Movement::Stroke(0)], &levels), None);
    }
}

//! Design loads: from simulation results and spreadsheets to an envelope and a lifetime load.
//!
//! Moments are kept in the blade's rotor axes (IEC 61400-23 4.4), and carry no test factor.

mod envelope;
mod fatigue;
mod input;
mod markov;
mod moments;
mod series;
#[cfg(test)]
mod tests;
mod weights;

use std::rc::Rc;

use mechanics::damage::Curve;
use mechanics::layout::{Blade, FlapEdge};
use mechanics::units::Dimension;

use crate::document::{Field, Table};
use crate::plan::EquivalentLoad;
pub(crate) use envelope::Envelope;
use fatigue::Fatigue;
pub(crate) use fatigue::LoadError;
use input::Input;

/// The cycles that equivalent loads refer to, unless the campaign says otherwise.
const REFERENCE_CYCLES: u64 = 10_000_000;

/// The campaign's `[design_loads]`.
#[derive(Clone, Debug)]
pub(crate) struct DesignLoads {
    /// The load cases of each source that has extremes.
    extremes: Vec<Stations<Vec<Rc<LoadCase>>>>,
    fatigue: Stations<Fatigue>,
    reference_cycles: f64,
    /// What every load is raised by, for a blade whose tip is cut off (Annex B).
    cut_tip_factor: f64,
}

/// The moments at one station in one simulation, or in the rows of a table.
#[derive(Debug)]
struct LoadCase {
    moments: Vec<FlapEdge>,
    /// The partial safety factor on its extremes.
    factor: f64,
    /// How often the blade goes through it in its life.
    repeats: f64,
}

/// What one source of loads gives.
#[derive(Default)]
struct Source {
    extremes: Stations<Vec<Rc<LoadCase>>>,
    fatigue: Stations<Fatigue>,
}

impl DesignLoads {
    /// Reads the table and the files that it names. What is wrong is noted in its document.
    pub(crate) fn read(table: &Table, blade: &Blade) -> Option<Self> {
        let input = Input::new(blade);
        let cycles = table.key("reference_cycles").maybe(|field| field.whole(1..=1 << 50));
        let cut_tip_factor = table.key("cut_tip").optional().map_or(Some(1.0), cut_tip_factor);
        let sources = [
            moments::read(table, &input),
            markov::read(table, &input),
            series::read(table, &input),
        ];
        let sources: Vec<Source> = sources.into_iter().collect::<Option<_>>()?;
        let (mut extremes, mut fatigue): (Vec<_>, Vec<_>) =
            sources.into_iter().map(|source| (source.extremes, source.fatigue)).unzip();
        extremes.retain(|stations| !stations.0.is_empty());
        fatigue.retain(|stations| !stations.0.is_empty());
        if fatigue.len() > 1 {
            let remedy =
                "keep the ranges in `moments`, the `markov` matrices or the weighted `series`";
            table.report("the design loads give the fatigue load more than once", remedy);
            return None;
        } else if fatigue.is_empty() && extremes.is_empty() {
            table.report("the design loads are empty", "add `moments`, `markov` or `series`");
            return None;
        }
        Some(Self {
            extremes,
            fatigue: fatigue.pop().unwrap_or_default(),
            reference_cycles: cycles.unwrap_or(REFERENCE_CYCLES) as f64,
            cut_tip_factor: cut_tip_factor?,
        })
    }

    /// The extreme moments round a section. None beyond the stations of the data.
    pub(crate) fn envelope(&self, span: f64) -> Option<Envelope<'_>> {
        let sources: Vec<_> =
            self.extremes.iter().filter_map(|source| source.around(span)).collect();
        (!sources.is_empty()).then(|| Envelope::new(sources, self.cut_tip_factor))
    }

    /// The cycles that do the damage of a whole life to the load with these weights.
    ///
    /// None beyond the stations of the data, and where they say nothing of that load.
    pub(crate) fn equivalent(
        &self,
        span: f64,
        weights: FlapEdge,
        curve: Curve,
    ) -> Result<Option<EquivalentLoad>, LoadError> {
        let Some(stations) = self.fatigue.around(span) else { return Ok(None) };
        let weights = weights.map(|weight| weight * self.cut_tip_factor);
        let mut load = EquivalentLoad { range: 0.0, mean: 0.0, cycles: self.reference_cycles };
        for (share, fatigue) in stations {
            let Some(own) = fatigue.equivalent(weights, curve, load.cycles)? else {
                return Ok(None);
            };
            load.range += share * own.range;
            load.mean += share * own.mean;
        }
        Ok(Some(load))
    }

    /// What the plan should say of how they were changed.
    pub(crate) fn note(&self) -> Option<String> {
        let factor = Some(self.cut_tip_factor).filter(|&factor| factor != 1.0)?;
        Some(format!("design loads are raised by {factor:.3} for the cut tip (Annex B)"))
    }
}

fn cut_tip_factor(field: Field) -> Option<f64> {
    let table = field.table()?;
    let margin = |key| table.key(key).positive(Dimension::RATIO);
    let (reference, lowest) = (margin("reference_margin"), margin("lowest_margin"));
    match reference? / lowest? {
        factor if factor >= 1.0 => Some(factor),
        _ => field.refuse(
            "the lowest margin is above the reference section's",
            "a cut tip can only raise the loads",
        ),
    }
}

/// Something known at spans in rising order.
#[derive(Clone, Debug)]
struct Stations<T>(Vec<(f64, T)>);

impl<T> Default for Stations<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Stations<T> {
    /// Spans closer than this, in m, are one station.
    const SAME_SPAN: f64 = 1e-3;

    fn place(&self, span: f64) -> Result<usize, usize> {
        let at = self.0.partition_point(|(own, _)| *own < span - Self::SAME_SPAN);
        let same = self.0.get(at).is_some_and(|(own, _)| *own <= span + Self::SAME_SPAN);
        if same { Ok(at) } else { Err(at) }
    }

    /// The station at a span, which is made if it is new.
    fn entry(&mut self, span: f64) -> &mut T
    where
        T: Default,
    {
        let at = self.place(span).unwrap_or_else(|at| {
            self.0.insert(at, (span, T::default()));
            at
        });
        &mut self.0[at].1
    }

    /// The station at a span or the two beside it, each with its share of a linear interpolation.
    /// Moments curve upwards towards the root, so a straight line errs on the safe side.
    fn around(&self, span: f64) -> Option<Vec<(f64, &T)>> {
        let at = match self.place(span) {
            Ok(at) => return Some(vec![(1.0, &self.0[at].1)]),
            Err(at) => at,
        };
        let (inner, outer) = (&self.0[at.checked_sub(1)?], self.0.get(at)?);
        let share = (span - inner.0) / (outer.0 - inner.0);
        Some(vec![(1.0 - share, &inner.1), (share, &outer.1)])
    }

    fn map<U>(self, mut change: impl FnMut(T) -> U) -> Stations<U> {
        Stations(self.0.into_iter().map(|(span, own)| (span, change(own))).collect())
    }
}

fn along(moment: FlapEdge, weights: FlapEdge) -> f64 {
    moment[0] * weights[0] + moment[1] * weights[1]
}

/// A pair turned from flap towards edge.
fn turned([flap, edge]: FlapEdge, angle: f64) -> FlapEdge {
    let (sin, cos) = angle.sin_cos();
    [flap * cos - edge * sin, flap * sin + edge * cos]
}

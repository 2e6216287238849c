//! The greatest design moment in each direction round a section (IEC 61400-23 D.1).

use std::rc::Rc;

use mechanics::layout::FlapEdge;

use super::{LoadCase, along, turned};

/// For each source: the load cases at the stations round a span, each with its share.
type Sources<'a> = Vec<Vec<(f64, &'a Vec<Rc<LoadCase>>)>>;

/// The extreme moments at one span.
pub(crate) struct Envelope<'a> {
    sources: Sources<'a>,
    factor: f64,
}

impl<'a> Envelope<'a> {
    pub(super) fn new(sources: Sources<'a>, factor: f64) -> Self {
        Self { sources, factor }
    }

    /// The greatest moment in N·m along this direction, from flap towards edge.
    ///
    /// It is negative where every load points the other way.
    pub(crate) fn at(&self, angle: f64) -> f64 {
        let direction = turned([1.0, 0.0], angle);
        let of_case = |case: &Rc<LoadCase>| {
            case.factor * greatest(case.moments.iter().map(|&moment| along(moment, direction)))
        };
        let of_station =
            |&(share, cases): &(f64, &Vec<_>)| share * greatest(cases.iter().map(of_case));
        self.factor
            * greatest(self.sources.iter().map(|source| source.iter().map(of_station).sum()))
    }

    /// Each angle in steps of 15°, with its moment.
    pub(crate) fn points(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        let angles = (0..360).step_by(15).map(|degrees| f64::from(degrees).to_radians());
        angles.map(|angle| (angle, self.at(angle)))
    }

    /// The angles in which none of the test moments reaches the envelope times `factor`, each with
    /// the share that the best of them does reach.
    pub(crate) fn uncovered(&self, test_moments: &[FlapEdge], factor: f64) -> Vec<(f64, f64)> {
        let reached = |(angle, moment): (f64, f64)| {
            let direction = turned([1.0, 0.0], angle);
            let best = greatest(test_moments.iter().map(|&test| along(test, direction)));
            (angle, best.max(0.0) / (factor * moment))
        };
        let points: Vec<_> = self.points().collect();
        // Across a pure flap load, rounding leaves a speck of edge moment.
        let speck = 1e-9 * greatest(points.iter().map(|&(_, moment)| moment.abs()));
        let loaded = points.into_iter().filter(|&(_, moment)| moment > speck);
        loaded.map(reached).filter(|&(_, share)| share < 1.0 - 1e-9).collect()
    }
}

fn greatest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::NEG_INFINITY, f64::max)
}

//! Calibration of blade gauges by known moments (IEC TS 62600-3 8.2 and 8.5.2).

use nalgebra::{Matrix2, Vector2};

use crate::fit::{Fit, FitError};
use crate::layout::FlapEdge;

/// Moments that stray less than this from one line, as a share of their size, have one direction.
const MIN_SPREAD: f64 = 0.1;

/// The readings of one pull: each a change of moment from the tare, and what the gauge read.
pub type CalibrationPull = Vec<(FlapEdge, f64)>;

/// How one gauge answers: reading = offset + sensitivity · moment.
#[derive(Clone, Debug, PartialEq)]
pub struct Calibration {
    /// The reading for each N·m of flap and of edge moment.
    pub sensitivity: FlapEdge,
    /// The unit direction of the moments, if they had only one. Then `sensitivity` lies along it,
    /// and says nothing of the other direction.
    pub only_direction: Option<FlapEdge>,
    /// The reading at no moment, in the last pull.
    pub offset: f64,
    /// How well the readings fit.
    pub fit: Fit,
}

impl Calibration {
    /// Each pull has an offset of its own, since gauges are zeroed again after re-rigging.
    pub fn of(pulls: &[CalibrationPull]) -> Result<Self, FitError> {
        let pulls: Vec<&CalibrationPull> = pulls.iter().filter(|pull| pull.len() > 1).collect();
        let rows = || {
            pulls.iter().enumerate().flat_map(|(at, pull)| pull.iter().map(move |row| (at, row)))
        };
        let directions = directions_of(&pulls);
        let along =
            |axis: &Vector2<f64>| rows().map(|(_, row)| axis.dot(&Vector2::from(row.0))).collect();
        let within = |pull: usize| rows().map(|(at, _)| f64::from(at == pull)).collect();
        let terms: Vec<Vec<f64>> =
            directions.iter().map(along).chain((0..pulls.len()).map(within)).collect();
        let fit = Fit::of(&terms, &rows().map(|(_, row)| row.1).collect::<Vec<_>>())?;
        let slopes = directions.iter().zip(&fit.coefficients).map(|(axis, slope)| axis * *slope);
        Ok(Self {
            sensitivity: slopes.sum::<Vector2<f64>>().into(),
            only_direction: (directions.len() == 1).then(|| directions[0].into()),
            offset: fit.coefficients[terms.len() - 1],
            fit,
        })
    }
}

/// Flap and edge if the moments vary in two directions, else the one in which they do.
fn directions_of(pulls: &[&CalibrationPull]) -> Vec<Vector2<f64>> {
    let mut scatter = Matrix2::zeros();
    for pull in pulls {
        let moments = || pull.iter().map(|(moment, _)| Vector2::from(*moment));
        let mean = moments().sum::<Vector2<f64>>() / pull.len() as f64;
        scatter += moments().map(|at| (at - mean) * (at - mean).transpose()).sum::<Matrix2<f64>>();
    }
    let angle = (2.0 * scatter.m12).atan2(scatter.m11 - scatter.m22) / 2.0;
    let main = Vector2::new(angle.cos(), angle.sin());
    let most = main.dot(&(scatter * main));
    if scatter.trace() - most > MIN_SPREAD.powi(2) * most {
        vec![Vector2::x(), Vector2::y()]
    } else {
        vec![main]
    }
}

/// A flap and an edge bridge at one section: moment = matrix · (reading − offsets).
#[derive(Clone, Debug, PartialEq)]
pub struct BridgePair {
    /// Rows are the flap and the edge moment; columns are the two bridges.
    pub matrix: [[f64; 2]; 2],
    /// What each bridge reads at no moment.
    pub offsets: [f64; 2],
}

impl BridgePair {
    /// Fails unless both were loaded in two directions, and they answer to different ones.
    pub fn of([flap, edge]: [&Calibration; 2]) -> Result<Self, FitError> {
        let rows = [flap, edge].map(|bridge| Vector2::from(bridge.sensitivity));
        let apart = rows[0].normalize().perp(&rows[1].normalize()).abs() > MIN_SPREAD;
        let both = flap.only_direction.is_none() && edge.only_direction.is_none();
        let inverse = Matrix2::from_columns(&rows).try_inverse().filter(|_| apart && both);
        // Arrays are made of columns, so this inverse of the transpose comes out row by row.
        let matrix = inverse.ok_or(FitError::Dependent)?.into();
        Ok(Self { matrix, offsets: [flap.offset, edge.offset] })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pull(towards: FlapEdge, sensitivity: FlapEdge, offset: f64) -> CalibrationPull {
        let reading = |share: f64| {
            let moment = towards.map(|part| part * share);
            (moment, offset + moment[0] * sensitivity[0] + moment[1] * sensitivity[1])
        };
        [0.0, 0.3, 0.6, 1.0].map(reading).to_vec()
    }

    fn assert_near<const N: usize>(values: [f64; N], expected: [f64; N]) {
        let near = values.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-9 * b.abs());
        assert!(near, "{values:?} is not {expected:?}");
    }

    #[test]
    fn two_pulls_give_cross_talk_though_the_gauge_is_zeroed_between_them() {
        let gauge = [2e-10, -1e-11];
        let pulls = [pull([4e6, 2e5], gauge, 3e-5), pull([-1e5, 2e6], gauge, -7e-6)];
        let found = Calibration::of(&pulls).unwrap();
        assert_near(found.sensitivity, gauge);
        assert_near([found.offset], [-7e-6]);
        assert_eq!(found.only_direction, None);
    }

    #[test]
    fn opposite_pulls_give_the_slope_along_their_line_only() {
        let pulls = [pull([3.0, 4.0], [2.0, 1.0], 0.0), pull([-6.0, -8.0], [2.0, 1.0], 0.5)];
        let found = Calibration::of(&pulls).unwrap();
        assert_near(found.only_direction.unwrap(), [0.6, 0.8]);
        assert_near(found.sensitivity, [1.2, 1.6]);
        assert_eq!(BridgePair::of([&found, &found]), Err(FitError::Dependent));
    }

    #[test]
    fn the_matrix_of_a_pair_undoes_their_sensitivities() {
        let bridges = [[2.0, 1.0], [-1.0, 2.0]].map(|gauge| {
            Calibration::of(&[pull([1.0, 0.0], gauge, 0.1), pull([0.0, 1.0], gauge, 0.1)]).unwrap()
        });
        let pair = BridgePair::of(bridges.each_ref()).unwrap();
        assert_near(pair.matrix[0], [0.4, -0.2]);
        assert_near(pair.matrix[1], [0.2, 0.4]);
    }

    #[test]
    fn a_section_that_was_never_loaded_cannot_be_calibrated() {
        assert!(Calibration::of(&[pull([0.0, 0.0], [1.0, 0.0], 0.0)]).is_err());
        assert!(Calibration::of(&[]).is_err());
    }
}

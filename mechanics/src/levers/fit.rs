//! Weighted least squares: the extra forces that bring the sketch to the measured geometry.
//!
//! There may be more readings than links or fewer, and any may drop out. So the fit has a prior,
//! that the blade is near its table, and takes the readings one by one as a Kalman filter does.
//! That needs no inverse, and the gains change only when the set of readings does.

use nalgebra::{DMatrix, DVector};

use super::sketch::Sketch;
use crate::beam::Beam;
use crate::layout::{Coupling, Layout};

/// How far the whole blade's stiffness may be from its table, as a share.
const STIFFNESS_DOUBT: f64 = 0.1;

/// How far each link may turn the blade beyond that, in rad.
const SHAPE_DOUBT: f64 = 0.01;

/// The doubt in a deflection and in a stroke, as shares of the blade's length. A stroke also holds
/// the link's stretch and play, so it counts for little beside a sensor at the same place.
const SENSOR_DOUBT: f64 = 3e-5;
const STROKE_DOUBT: f64 = 6e-4;

/// A cable counts as taut once it turns the blade by this many rad.
const TAUT_TURN: f64 = 5e-4;

/// The share of the base forces at which the readings' rates are taken.
const WORKING_SHARE: f64 = 0.85;

/// When a link's stroke tells where its saddle is.
#[derive(Clone, Debug)]
struct Stroke {
    least_force: f64,
    stretch_per_newton: f64,
}

/// Readings are ordered as in [`Sketch::readings`].
#[derive(Clone, Debug)]
pub(super) struct Fit {
    strokes: Vec<Stroke>,
    /// For each reading, a column of its change with a newton in each link.
    rates: DMatrix<f64>,
    variances: Vec<f64>,
    prior: DMatrix<f64>,
    covariance: DMatrix<f64>,
    /// For each reading in use, a column of extra forces for each metre of its misfit.
    gains: DMatrix<f64>,
    measured: Vec<Option<f64>>,
    extra_forces: DVector<f64>,
    last_forces: DVector<f64>,
}

impl Fit {
    pub(super) fn new(beam: &Beam, layout: &Layout, sketch: &mut Sketch, base: &[f64]) -> Self {
        let links = &layout.links;
        let one_rad: Vec<f64> = links.iter().map(|link| beam.force_to_turn(link, 1.0)).collect();
        let prior = DMatrix::from_fn(links.len(), links.len(), |row, column| {
            let own = if row == column { (SHAPE_DOUBT * one_rad[row]).powi(2) } else { 0.0 };
            own + STIFFNESS_DOUBT.powi(2) * base[row] * base[column]
        });
        let strokes = links.iter().zip(&one_rad).map(|(link, one_rad)| Stroke {
            least_force: match link.coupling {
                Coupling::Cable { .. } => TAUT_TURN * one_rad,
                Coupling::Rod { .. } => f64::NEG_INFINITY,
                Coupling::MovingMass { .. } => f64::INFINITY,
            },
            stretch_per_newton: link.stiffness.recip(),
        });
        let rates = rates(sketch, base, &one_rad);
        let doubt = |reading| if reading < links.len() { STROKE_DOUBT } else { SENSOR_DOUBT };
        let variance = |reading| (doubt(reading) * layout.blade.length()).powi(2);
        Self {
            strokes: strokes.collect(),
            variances: (0..rates.ncols()).map(variance).collect(),
            covariance: prior.clone(),
            gains: DMatrix::zeros(links.len(), rates.ncols()),
            measured: vec![None; rates.ncols()],
            extra_forces: DVector::zeros(links.len()),
            last_forces: DVector::zeros(links.len()),
            prior,
            rates,
        }
    }

    /// Starts a tick's fit, and says whether there is anything to fit to.
    pub(super) fn take(
        &mut self,
        forces: &[f64],
        strokes: &[Option<f64>],
        deflections: &[Option<f64>],
    ) -> bool {
        let mut changed = false;
        for (reading, slot) in self.measured.iter_mut().enumerate() {
            let value = match self.strokes.get(reading).zip(forces.get(reading)) {
                Some((link, &force)) => (strokes.get(reading).copied().flatten())
                    .filter(|_| force > link.least_force)
                    .map(|stroke| stroke - force * link.stretch_per_newton),
                None => deflections.get(reading - self.strokes.len()).copied().flatten(),
            };
            let value = value.filter(|value| value.is_finite());
            changed |= value.is_some() != slot.is_some();
            *slot = value;
        }
        if changed {
            self.find_gains();
        }
        self.extra_forces.fill(0.0);
        self.measured.iter().any(Option::is_some)
    }

    fn find_gains(&mut self) {
        self.covariance.copy_from(&self.prior);
        for reading in (0..self.measured.len()).filter(|&reading| self.measured[reading].is_some())
        {
            let (rate, mut gain) = (self.rates.column(reading), self.gains.column_mut(reading));
            gain.gemv(1.0, &self.covariance, &rate, 0.0);
            let spread = rate.dot(&gain) + self.variances[reading];
            gain /= spread;
            self.covariance.ger(-spread, &gain, &gain, 1.0);
        }
    }

    /// One Gauss-Newton step from `sketch`, which is bent by the last step's extra forces.
    pub(super) fn improve(&mut self, sketch: &Sketch) -> &[f64] {
        std::mem::swap(&mut self.extra_forces, &mut self.last_forces);
        self.extra_forces.fill(0.0);
        let (extra, last) = (self.extra_forces.as_mut_slice(), self.last_forces.as_slice());
        let links = extra.len().max(1);
        let columns = self.rates.as_slice().chunks(links).zip(self.gains.as_slice().chunks(links));
        for ((measured, sketched), (rate, gain)) in
            self.measured.iter().zip(sketch.readings()).zip(columns)
        {
            let Some(measured) = measured else { continue };
            let moved = rate
                .iter()
                .zip(extra.iter().zip(last))
                .map(|(rate, (new, old))| rate * (new - old));
            let misfit = measured - sketched - moved.sum::<f64>();
            extra.iter_mut().zip(gain).for_each(|(force, gain)| *force += gain * misfit);
        }
        extra
    }
}

fn rates(sketch: &mut Sketch, base_forces: &[f64], one_rad: &[f64]) -> DMatrix<f64> {
    sketch.start_from(&base_forces.iter().map(|force| force * WORKING_SHARE).collect::<Vec<_>>());
    let before: Vec<f64> = sketch.readings().collect();
    let mut rates = DMatrix::zeros(one_rad.len(), before.len());
    for link in 0..one_rad.len() {
        let mut nudge = vec![0.0; one_rad.len()];
        nudge[link] = 1e-5 * one_rad[link];
        sketch.bend(&nudge);
        for (reading, (after, before)) in sketch.readings().zip(&before).enumerate() {
            rates[(link, reading)] = (after - before) / nudge[link];
        }
    }
    rates
}

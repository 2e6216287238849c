//! The lifetime load at one station, in any direction and for any material.

use std::f64::consts::{FRAC_PI_2, PI};
use std::rc::Rc;

use mechanics::damage::{Curve, MeanAboveStrength};
use mechanics::layout::FlapEdge;
use mechanics::rainflow::{self, Cycle};

use super::{LoadCase, along};
use crate::plan::EquivalentLoad;

/// Directions closer than this, in radians, are the same.
pub(super) const SAME_ANGLE: f64 = 1e-3;

/// Why a design load gives no equivalent load.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum LoadError {
    #[error("a design mean of {:.0} N·m is at or above the material's strength of {:.0} N·m", .0.mean, .0.strength)]
    Mean(#[from] MeanAboveStrength),
    #[error(
        "the design's equivalent loads hold for a slope of {given}, not the material's {wanted}"
    )]
    Slope { given: f64, wanted: f64 },
}

#[derive(Clone, Debug)]
pub(super) enum Fatigue {
    /// Time series, which can be counted in any direction.
    Series(Vec<Rc<LoadCase>>),
    /// Cycles that were counted in a few directions.
    Counted(Vec<Spectrum>),
}

/// A life's cycles of the moment in one direction.
#[derive(Clone, Debug)]
pub(super) struct Spectrum {
    /// From flap towards edge.
    pub(super) angle: f64,
    pub(super) cycles: Vec<Cycle>,
    /// The one slope for which they hold, if they are an equivalent load.
    pub(super) slope: Option<f64>,
}

impl Fatigue {
    pub(super) fn equivalent(
        &self,
        weights: FlapEdge,
        curve: Curve,
        cycles: f64,
    ) -> Result<Option<EquivalentLoad>, LoadError> {
        match self {
            Self::Series(cases) => Ok(Some(of_series(cases, weights, curve, cycles)?)),
            Self::Counted(spectra) => of_spectra(spectra, weights, curve, cycles),
        }
    }
}

/// The load that does the damage of all the cases, each as often as it comes.
fn of_series(
    cases: &[Rc<LoadCase>],
    weights: FlapEdge,
    curve: Curve,
    cycles: f64,
) -> Result<EquivalentLoad, MeanAboveStrength> {
    let mut life = Life::default();
    for case in cases.iter().filter(|case| case.repeats > 0.0) {
        let loads: Vec<f64> = case.moments.iter().map(|&moment| along(moment, weights)).collect();
        for cycle in rainflow::count(&loads) {
            life.add(curve, Cycle { count: cycle.count * case.repeats, ..cycle })?;
        }
    }
    life.equivalent(curve, cycles)
}

fn of_spectra(
    spectra: &[Spectrum],
    weights: FlapEdge,
    curve: Curve,
    cycles: f64,
) -> Result<Option<EquivalentLoad>, LoadError> {
    let (size, angle) = (weights[0].hypot(weights[1]), weights[1].atan2(weights[0]));
    let load = |spectrum: &Spectrum, scale: f64| spectrum.equivalent(size * scale, curve, cycles);
    let square = |one: &Spectrum, other: &Spectrum| {
        ((one.angle - other.angle).rem_euclid(PI) - FRAC_PI_2).abs() < SAME_ANGLE
    };
    match spectra {
        [only] if (angle - only.angle).cos().abs() < SAME_ANGLE => Ok(None),
        [only] => load(only, (angle - only.angle).cos()).map(Some),
        // Counting has lost the phase between two axes, so they are taken as independent.
        [one, other] if square(one, other) => {
            let (one, other) =
                (load(one, (angle - one.angle).cos())?, load(other, (angle - other.angle).cos())?);
            Ok(Some(EquivalentLoad {
                range: one.range.hypot(other.range),
                mean: one.mean + other.mean,
                cycles,
            }))
        }
        _ => {
            let (Some(behind), Some(ahead)) =
                (nearest(spectra, angle, -1.0), nearest(spectra, angle, 1.0))
            else {
                return Ok(None);
            };
            let share = behind.0 / (behind.0 + ahead.0).max(f64::MIN_POSITIVE);
            let (behind, ahead) = (load(behind.1, behind.2)?, load(ahead.1, ahead.2)?);
            let between = |behind: f64, ahead: f64| behind + share * (ahead - behind);
            Ok(Some(EquivalentLoad {
                range: between(behind.range, ahead.range),
                mean: between(behind.mean, ahead.mean),
                cycles,
            }))
        }
    }
}

/// The nearest spectrum to one side of an angle: how far off it is, and −1 if it is mirrored.
fn nearest(spectra: &[Spectrum], angle: f64, side: f64) -> Option<(f64, &Spectrum, f64)> {
    let both_ways =
        spectra.iter().flat_map(|spectrum| [(spectrum, 0.0, 1.0), (spectrum, PI, -1.0)]);
    let gaps = both_ways.map(|(spectrum, turn, sign)| {
        let gap = (side * (spectrum.angle + turn - angle) + 1e-9).rem_euclid(2.0 * PI);
        (gap, spectrum, sign)
    });
    gaps.min_by(|a, b| a.0.total_cmp(&b.0))
}

impl Spectrum {
    fn equivalent(
        &self,
        scale: f64,
        curve: Curve,
        cycles: f64,
    ) -> Result<EquivalentLoad, LoadError> {
        if let Some(given) = self.slope.filter(|&given| given != curve.slope) {
            return Err(LoadError::Slope { given, wanted: curve.slope });
        }
        let mut life = Life::default();
        for &Cycle { range, mean, count } in &self.cycles {
            life.add(curve, Cycle { range: range * scale.abs(), mean: mean * scale, count })?;
        }
        Ok(life.equivalent(curve, cycles)?)
    }
}

/// A Miner sum, and the mean about which its damage was done.
#[derive(Default)]
struct Life {
    damage: f64,
    damage_times_mean: f64,
}

impl Life {
    fn add(&mut self, curve: Curve, cycle: Cycle) -> Result<(), MeanAboveStrength> {
        let damage = curve.damage(cycle)?;
        self.damage += damage;
        self.damage_times_mean += damage * cycle.mean;
        Ok(())
    }

    fn equivalent(&self, curve: Curve, cycles: f64) -> Result<EquivalentLoad, MeanAboveStrength> {
        let mean = if self.damage > 0.0 { self.damage_times_mean / self.damage } else { 0.0 };
        Ok(EquivalentLoad {
            range: curve.equivalent_range(self.damage, cycles, mean)?,
            mean,
            cycles,
        })
    }
}

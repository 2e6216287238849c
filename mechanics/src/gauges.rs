//! What several strain gauges at one place give together.
//!
//! The strain of a rosette varies with twice a gauge's angle, and that round a bolt with the angle
//! itself. Both are a mean and a sine wave, which are fitted by least squares.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

/// Gauges whose angles differ by less than about this, in rad, say the same.
const SAME_ANGLE: f64 = 0.02;

/// The plane strain under a rosette.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rosette {
    /// The greater and the smaller principal strain.
    pub principal: [f64; 2],
    /// The direction of the greater.
    pub angle_rad: f64,
    /// The engineering shear strain between 0° and 90°.
    pub shear: f64,
    /// The greatest in any direction.
    pub max_shear: f64,
}

impl Rosette {
    /// From each gauge's angle and strain. None without three different directions.
    pub fn of(gauges: &[[f64; 2]]) -> Option<Self> {
        let ([mean, cosine, sine], 3) = fit(gauges, 2.0)? else { return None };
        let radius = cosine.hypot(sine);
        Some(Self {
            principal: [mean + radius, mean - radius],
            angle_rad: sine.atan2(cosine) / 2.0,
            shear: 2.0 * sine,
            max_shear: 2.0 * radius,
        })
    }
}

/// The load in a solid round bolt.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bolt {
    /// In N.
    #[serde(rename = "tension_N")]
    pub tension: f64,
    /// In N·m. Two gauges give only the part in their plane, and one gives none.
    #[serde(rename = "bending_Nm")]
    pub bending: Option<f64>,
    /// The side that bending stretches.
    pub angle_rad: Option<f64>,
}

impl Bolt {
    /// From each gauge's angle and strain: one in the bore, two opposite ones, or three or more
    /// round the shank. None for any other.
    pub fn of(gauges: &[[f64; 2]], diameter: f64, modulus: f64) -> Option<Self> {
        let stiffness = modulus * PI / 4.0 * diameter * diameter;
        if let [[_, strain]] = gauges {
            return Some(Self { tension: stiffness * strain, bending: None, angle_rad: None });
        }
        let are_opposite =
            matches!(gauges, [[a, _], [b, _]] if ((a - b) / 2.0).cos().abs() < SAME_ANGLE / 2.0);
        let ([mean, cosine, sine], _) =
            fit(gauges, 1.0).filter(|fit| are_opposite || fit.1 == 3)?;
        Some(Self {
            tension: stiffness * mean,
            bending: Some(stiffness * cosine.hypot(sine) * diameter / 8.0),
            angle_rad: Some(sine.atan2(cosine)),
        })
    }
}

/// The mean, the cosine and the sine of `order` times the angle, and how many of them the gauges tell.
fn fit(gauges: &[[f64; 2]], order: f64) -> Option<([f64; 3], usize)> {
    if gauges.is_empty() || !gauges.as_flattened().iter().all(|value| value.is_finite()) {
        return None;
    }
    let terms = DMatrix::from_fn(gauges.len(), 3, |row, column| {
        let (sine, cosine) = (order * gauges[row][0]).sin_cos();
        [1.0, cosine, sine][column]
    });
    let strains = DVector::from_iterator(gauges.len(), gauges.iter().map(|gauge| gauge[1]));
    let parts = terms.svd(true, true);
    let solved = parts.solve(&strains, SAME_ANGLE).ok()?;
    Some(([solved[0], solved[1], solved[2]], parts.rank(SAME_ANGLE)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at<const N: usize>(degrees: [f64; N], strains: [f64; N]) -> Vec<[f64; 2]> {
        degrees.iter().zip(strains).map(|(angle, strain)| [angle.to_radians(), strain]).collect()
    }

    #[test]
    fn rectangular_and_delta_rosettes_follow_their_closed_forms() {
        let [a, b, c] = [600e-6, 500e-6, -200e-6_f64];
        let rectangular = Rosette::of(&at([0.0, 45.0, 90.0], [a, b, c])).unwrap();
        let radius = (a - b).hypot(b - c) / 2f64.sqrt();
        let delta = Rosette::of(&at([0.0, 60.0, 120.0], [a, b, c])).unwrap();
        let delta_radius = 2f64.sqrt() / 3.0 * (a - b).hypot(b - c).hypot(c - a);
        for (found, expected) in [
            (rectangular.principal[0], (a + c) / 2.0 + radius),
            (rectangular.principal[1], (a + c) / 2.0 - radius),
            (rectangular.shear, 2.0 * b - a - c),
            (rectangular.max_shear, 2.0 * radius),
            (rectangular.angle_rad, (2.0 * b - a - c).atan2(a - c) / 2.0),
            (delta.principal[0], (a + b + c) / 3.0 + delta_radius),
            (delta.shear, 2.0 / 3f64.sqrt() * (b - c)),
        ] {
            assert!((found / expected - 1.0).abs() < 1e-9, "{found} for {expected}");
        }
        assert_eq!(Rosette::of(&at([0.0, 90.0, 180.0], [a, b, c])), None);
    }

    #[test]
    fn gauges_round_a_bolt_part_tension_from_bending() {
        // 100 kN and 200 N·m towards 30°, on a steel shank of 30 mm: F/EA + M·r/EI.
        let strain = |degrees: f64| {
            let (area, inertia) = (PI * 0.015_f64.powi(2), PI / 4.0 * 0.015_f64.powi(4));
            (1e5 / area + 200.0 * 0.015 / inertia * (degrees - 30.0).to_radians().cos()) / 210e9
        };
        let read = |degrees: &[f64]| {
            let gauges = degrees.iter().map(|&angle| [angle.to_radians(), strain(angle)]);
            Bolt::of(&Vec::from_iter(gauges), 0.03, 210e9)
        };
        for (degrees, bending) in [
            (&[0.0, 120.0, 240.0][..], 200.0),
            (&[0.0, 90.0, 180.0, 270.0], 200.0),
            (&[90.0, 270.0], 100.0),
        ] {
            let bolt = read(degrees).unwrap();
            assert!(
                (bolt.tension - 1e5).abs() < 1e-3 && (bolt.bending.unwrap() - bending).abs() < 1e-6,
                "{bolt:?}"
            );
        }
        assert!(
            (read(&[0.0, 120.0, 240.0]).unwrap().angle_rad.unwrap().to_degrees() - 30.0).abs()
                < 1e-6
        );
        assert_eq!(read(&[0.0, 90.0]), None);
    }
}

//! Miner sums, equivalent loads, Goodman's correction and fatigue stress factors.

use serde::{Deserialize, Serialize};

use crate::rainflow::Cycle;

/// The steepest slope for which sums of loads in SI stay within a floating-point number.
pub const STEEPEST_SLOPE: f64 = 30.0;

/// A mean load that the material could not carry even without cycles.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("a mean load of {mean} is at or above the strength of {strength}")]
pub struct MeanAboveStrength {
    /// The cycle's mean.
    pub mean: f64,
    /// The static strength.
    pub strength: f64,
}

/// An S-N curve of one slope m.
///
/// With a strength S, a cycle does the damage (range / 2 / (S − |mean|))^m: linear Goodman, the
/// same in tension and compression (IEC 61400-23 F.3). Without one it does range^m, and only
/// ratios of damage have a meaning.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Curve {
    /// Positive, and at most [`STEEPEST_SLOPE`].
    pub slope: f64,
    /// Static strength, in the unit of the load.
    pub strength: Option<f64>,
}

impl Curve {
    /// The range of a cycle about `mean` that does a damage of 1.
    #[inline]
    fn breaking_range(&self, mean: f64) -> Result<f64, MeanAboveStrength> {
        match self.strength {
            None => Ok(1.0),
            Some(strength) if mean.abs() < strength => Ok(2.0 * (strength - mean.abs())),
            Some(strength) => Err(MeanAboveStrength { mean, strength }),
        }
    }

    /// The damage that these cycles do.
    #[inline]
    pub fn damage(&self, cycle: Cycle) -> Result<f64, MeanAboveStrength> {
        let share = cycle.range / self.breaking_range(cycle.mean)?;
        let whole = self.slope as i32;
        let exact = f64::from(whole) == self.slope;
        Ok(cycle.count * if exact { share.powi(whole) } else { share.powf(self.slope) })
    }

    /// The Miner sum of many cycles.
    pub fn miner_sum(
        &self,
        cycles: impl IntoIterator<Item = Cycle>,
    ) -> Result<f64, MeanAboveStrength> {
        cycles.into_iter().try_fold(0.0, |sum, cycle| Ok(sum + self.damage(cycle)?))
    }

    /// As [`Curve::miner_sum`], and several times faster for a whole slope without a strength.
    pub fn miner_sum_of(&self, cycles: &[Cycle]) -> Result<f64, MeanAboveStrength> {
        const LANES: usize = 8;
        let whole = self.slope as u32;
        let fast = self.strength.is_none() && f64::from(whole) == self.slope;
        let (groups, rest) = if fast { cycles.as_chunks::<LANES>() } else { (&[][..], cycles) };
        let mut sums = [0.0; LANES];
        for group in groups {
            // Powers by repeated squaring, of several ranges side by side.
            let (mut squares, mut damages) = (group.map(|c| c.range), group.map(|c| c.count));
            for bit in 0..u32::BITS - whole.leading_zeros() {
                if whole >> bit & 1 == 1 {
                    damages = std::array::from_fn(|lane| damages[lane] * squares[lane]);
                }
                squares = squares.map(|square| square * square);
            }
            sums = std::array::from_fn(|lane| sums[lane] + damages[lane]);
        }
        Ok(sums.iter().sum::<f64>() + self.miner_sum(rest.iter().copied())?)
    }

    /// The range of which `cycles` cycles about `mean` do this damage: the damage-equivalent load.
    pub fn equivalent_range(
        &self,
        damage: f64,
        cycles: f64,
        mean: f64,
    ) -> Result<f64, MeanAboveStrength> {
        Ok(self.breaking_range(mean)? * (damage / cycles).powf(self.slope.recip()))
    }

    /// The fatigue stress factor: the factor on ranges and means that makes the damage 1 (D.2).
    ///
    /// It is infinite for a load that does no damage.
    pub fn stress_factor(&self, cycles: impl IntoIterator<Item = Cycle> + Clone) -> f64 {
        let damage = |on_range: f64, on_mean: f64| {
            let scaled = |Cycle { range, mean, count }| Cycle {
                range: range * on_range,
                mean: mean * on_mean,
                count,
            };
            self.miner_sum(cycles.clone().into_iter().map(scaled)).unwrap_or(f64::INFINITY)
        };
        // Means only add damage, so the factor without them is an upper bound.
        let (mut low, mut high) = (0.0, damage(1.0, 0.0).powf(-self.slope.recip()));
        while self.strength.is_some() && high - low > 1e-12 * high {
            let middle = 0.5 * (low + high);
            *(if damage(middle, middle) < 1.0 { &mut low } else { &mut high }) = middle;
        }
        high
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rainflow::{self, Matrix};

    const GLASS: Curve = Curve { slope: 10.0, strength: Some(100.0) };

    fn assert_close(found: f64, expected: f64, share: f64) {
        assert!((found / expected - 1.0).abs() < share, "{found} is not {expected}");
    }

    #[test]
    fn the_equivalent_load_is_a_range() {
        let series: Vec<f64> = (0..=100).map(|i| if i % 2 == 0 { -10.0 } else { 10.0 }).collect();
        let curve = Curve { slope: 4.0, strength: None };
        let damage = curve.miner_sum(rainflow::count(&series)).unwrap();
        assert_close(curve.equivalent_range(damage, 100.0, 0.0).unwrap(), 16.81793, 1e-6);
        assert_close(curve.equivalent_range(damage, 50.0, 0.0).unwrap(), 20.0, 1e-12);
    }

    #[test]
    fn the_fast_sum_is_the_sum_of_powers() {
        let cycle = |range: u8| Cycle { range: range.into(), mean: 0.0, count: 0.5 };
        let cycles: Vec<_> = (1..=20).map(cycle).collect();
        // The sum of the first n cubes is (n·(n + 1)/2)².
        assert_eq!(
            Curve { slope: 3.0, strength: None }.miner_sum_of(&cycles),
            Ok(0.5 * 210.0 * 210.0)
        );
    }

    #[test]
    fn a_slope_need_not_be_whole() {
        let curve = Curve { slope: 3.5, strength: None };
        assert_eq!(curve.damage(Cycle { range: 4.0, mean: 9.0, count: 0.5 }), Ok(64.0));
    }

    #[test]
    fn goodman_gives_the_test_range_of_annex_f() {
        let damage = GLASS.damage(Cycle { range: 30.0, mean: 20.0, count: 1024e6 }).unwrap();
        // 30 · (100 − 40)/(100 − 20) · 1024^(1/10)
        assert_close(GLASS.equivalent_range(damage, 1e6, 40.0).unwrap(), 45.0, 1e-12);
    }

    #[test]
    fn a_mean_at_or_above_the_strength_is_an_error() {
        for mean in [100.0, 150.0, -150.0] {
            let damage = GLASS.damage(Cycle { range: 1.0, mean, count: 1.0 });
            assert_eq!(damage, Err(MeanAboveStrength { mean, strength: 100.0 }));
        }
    }

    #[test]
    fn the_stress_factor_of_one_block_is_its_closed_form() {
        // n·(f·a / (S − f·mean))^m = 1 gives f = S / (a·n^(1/m) + mean).
        let target = [Cycle { range: 30.0, mean: 20.0, count: 1024.0 }];
        let test = [Cycle { range: 100.0, mean: 30.0, count: 1.0 }];
        assert_close(GLASS.stress_factor(target), 100.0 / 50.0, 1e-10);
        assert_close(GLASS.stress_factor(target) / GLASS.stress_factor(test), 80.0 / 50.0, 1e-10);
        let plain = Curve { strength: None, ..GLASS };
        assert_close(plain.stress_factor(target) / plain.stress_factor(test), 100.0 / 60.0, 1e-12);
        assert_eq!(GLASS.stress_factor(target) / GLASS.stress_factor([]), 0.0);
    }

    #[test]
    fn a_matrix_gives_the_stress_factor_of_its_cycles() {
        let mut matrix = Matrix::new(7.0, 7.0);
        // Amplitudes of 15 and 20 against S − f·mean = 75 and 100 at f = 2.5: 512/2¹⁰ twice.
        matrix.add(Cycle { range: 30.0, mean: 10.0, count: 512.0 });
        matrix.add(Cycle { range: 40.0, mean: 0.0, count: 512.0 });
        assert_close(GLASS.stress_factor(matrix.cycles()), 2.5, 1e-10);
    }
}

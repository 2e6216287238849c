//! Tries gains on every case of a rig, and keeps the best.

use nalgebra::DMatrix;

use super::margin::{Corner, Outer, Rating};
use super::{ForceLoopGains, ServoGains};

/// The margin that is aimed for: the loop's gain could double, or its phase be off by 29°.
const WANTED_MARGIN: f64 = 0.5;
/// The margin for unloading without a load cell, which is soon over.
const BRIEF_MARGIN: f64 = 0.15;
/// The fractions of the highest stroke gain that are tried.
pub(super) const STROKE_GAINS: [f64; 7] = [1.0, 0.7, 0.5, 0.33, 0.2, 0.1, 0.04];
/// The rates at which a cylinder may yield to force that comes at an instant, times the loop's delay.
const YIELD_RATES: [f64; 9] = [0.0, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4];

/// What the search works with. Vectors are by link.
pub(super) struct Problem {
    /// With each stroke gain at its highest, and no damping.
    pub(super) servos: Vec<ServoGains>,
    /// Damping for a yield rate of 1.
    pub(super) damping: Vec<f64>,
    /// The first is the softest and slowest rig.
    pub(super) cases: Vec<Corner>,
}

impl Problem {
    /// The worst case's margin, with the first case's errors. It stops at a margin below `useful`.
    fn rate(
        &self,
        servos: &[ServoGains],
        outer: Option<&Outer>,
        useful: impl Fn(Rating) -> bool,
    ) -> Rating {
        let mut worst = self.cases[0].rate(servos, outer);
        for case in &self.cases[1..] {
            if !useful(worst) {
                break;
            }
            let rating = case.rate(servos, outer);
            if rating.margin < worst.margin {
                worst = Rating { errors: worst.errors, ..rating };
            }
        }
        worst
    }

    pub(super) fn best_servos(&self, stroke_gains: &[f64]) -> (Vec<ServoGains>, Rating) {
        // A margin that falls short costs more than any error that it saves.
        let cost =
            |rating: Rating| rating.errors * (WANTED_MARGIN / rating.margin).max(1.0).powi(12);
        let mut best =
            (self.servos.clone(), Rating { margin: 0.0, omega: 0.0, errors: f64::INFINITY });
        for &share in stroke_gains {
            let mut was_stable = false;
            for rate in YIELD_RATES {
                let gains = |(gains, damping): (&ServoGains, &f64)| ServoGains {
                    stroke: share * gains.stroke,
                    damping: rate * damping,
                    ..*gains
                };
                let servos: Vec<_> = self.servos.iter().zip(&self.damping).map(gains).collect();
                let to_beat = cost(best.1);
                let rating = self.rate(&servos, None, |rating| cost(rating) < to_beat);
                if cost(rating) < to_beat || best.1.omega == 0.0 {
                    best = (servos, rating);
                }
                if was_stable && rating.margin == 0.0 {
                    break;
                }
                was_stable = rating.margin > 0.0;
            }
        }
        best
    }

    /// The fraction of their gain that the stroke loops can keep when no force is fed back.
    pub(super) fn share_without_force(&self, servos: &[ServoGains], case: &Corner) -> f64 {
        let is_stable = |&share: &f64| {
            let plain = |gains: &ServoGains| ServoGains {
                stroke: share * gains.stroke,
                damping: 0.0,
                ..*gains
            };
            case.rate(&Vec::from_iter(servos.iter().map(plain)), None).margin > BRIEF_MARGIN
        };
        STROKE_GAINS[..4].iter().copied().find(is_stable).unwrap_or(STROKE_GAINS[4])
    }

    /// The fastest that takes little from the `inner` margin, or else the one that takes least.
    pub(super) fn best_force_loop(
        &self,
        servos: &[ServoGains],
        compliance: &DMatrix<f64>,
        candidates: &[ForceLoopGains],
        inner: f64,
    ) -> (ForceLoopGains, Rating) {
        let wanted = 0.85 * inner.min(WANTED_MARGIN);
        let mut best = (candidates[0], Rating { margin: -1.0, omega: 0.0, errors: 0.0 });
        for &gains in candidates {
            let to_beat = best.1.margin;
            let rating = self
                .rate(servos, Some(&Outer { gains, compliance }), |rating| rating.margin > to_beat);
            if rating.margin >= to_beat {
                best = (gains, rating);
            }
            if rating.margin >= wanted {
                break;
            }
        }
        best
    }
}

//! How fast a fatigue test is getting to its end, and which point decides it.

use profiles::programme::End;
use serde::{Deserialize, Serialize};

use super::results::SectionDamage;

/// Fewer cycles than this give no useful rate.
const LEAST_CYCLES: f64 = 2.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Pace {
    /// The time spent at full amplitude.
    pub(super) cycling_s: f64,
    /// The cycles driven in that time.
    pub(super) cycles: f64,
    mark: Option<Mark>,
}

/// Where the test stood once it was under way. Rates are taken from here, so that neither the
/// ramp nor earlier tests distort them.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Mark {
    cycling_s: f64,
    cycles: f64,
    ratios: Vec<Vec<Option<f64>>>,
}

/// What is left of a fatigue test.
#[derive(Default)]
pub(super) struct Outlook {
    pub(super) reached: bool,
    pub(super) deciding: Option<[usize; 2]>,
    /// None until there is a rate to go by. Infinite if a point is getting no damage.
    pub(super) left_s: Option<f64>,
}

impl Pace {
    pub(super) fn wants_mark(&self) -> bool {
        self.mark.is_none() && self.cycles >= 1.0
    }

    pub(super) fn set_mark(&mut self, map: &[SectionDamage]) {
        let ratios =
            map.iter().map(|at| at.points.iter().map(|point| point.damage_ratio).collect());
        let (cycling_s, cycles) = (self.cycling_s, self.cycles);
        self.mark = Some(Mark { cycling_s, cycles, ratios: ratios.collect() });
    }

    /// The outlook of a test that has driven `cycles`.
    pub(super) fn outlook(&self, end: &End, cycles: f64, map: &[SectionDamage]) -> Outlook {
        let points = match end {
            End::Damage(points) => points,
            End::Cycles(count) => {
                let left_s = (*count as f64 - cycles).max(0.0) * self.cycling_s / self.cycles;
                let left_s = (self.cycles >= LEAST_CYCLES).then_some(left_s);
                return Outlook { left_s, ..Outlook::default() };
            }
        };
        let ratio = |[section, point]: [usize; 2]| map[section].points[point].damage_ratio;
        let mark = self.mark.as_ref().filter(|mark| self.cycles - mark.cycles >= LEAST_CYCLES);
        let left_s = |place: [usize; 2]| {
            let (mark, now) = (mark?, ratio(place)?);
            let then = (*mark.ratios.get(place[0])?.get(place[1])?)?;
            let rate = (now - then).max(0.0) / (self.cycling_s - mark.cycling_s);
            Some(if now >= 1.0 { 0.0 } else { (1.0 - now) / rate })
        };
        let behind = |place| [left_s(place).unwrap_or(0.0), -ratio(place).unwrap_or(0.0)];
        let deciding =
            points.iter().copied().reduce(|a, b| if behind(b) > behind(a) { b } else { a });
        Outlook {
            reached: points.iter().all(|&[section, point]| map[section].points[point].tested()),
            deciding,
            left_s: deciding.and_then(left_s),
        }
    }
}

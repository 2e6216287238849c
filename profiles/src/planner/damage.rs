//! Predicted fatigue damage, by the method that the record will use on measured moments.

use mechanics::rainflow::{self, Cycle};

use super::motion::Motion;
use crate::criteria::Completion;
use crate::plan::{DamagePoint, Section, Test};

/// A point counts as tested from here, which allows for rounding in the prediction.
pub(super) const TESTED: f64 = 0.999;
/// In load, not in damage. The record warns from the same level.
const NOTABLE_OVER_TEST: f64 = 0.1;

/// What one cycle or pass does to a point, or all of them so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Damage {
    /// Over the target's damage.
    ratio: f64,
    pub(super) completion: Completion,
}

impl Damage {
    pub(super) fn add(&mut self, count: f64, each: Self) {
        self.ratio += count * each.ratio;
        self.completion = [0, 1].map(|part| self.completion[part] + count * each.completion[part]);
    }
}

/// By section and point. None where there is no target.
#[derive(Clone)]
pub(super) struct PredictedDamage(pub(super) Vec<Vec<Option<Damage>>>);

impl PredictedDamage {
    pub(super) fn none(sections: &[Section]) -> Self {
        let unworn = |section: &Section| {
            section.points.iter().map(|point| point.target.map(|_| Damage::default())).collect()
        };
        Self(sections.iter().map(unworn).collect())
    }

    /// What a point lacks.
    pub(super) fn lacking(&self, [section, point]: [usize; 2]) -> Completion {
        let done = self.0[section][point].unwrap_or_default().completion;
        done.map(|done| if done < TESTED { 1.0 - done } else { 0.0 })
    }

    pub(super) fn ratios(&self) -> Vec<Vec<Option<f64>>> {
        self.each(|damage| damage.ratio)
    }

    pub(super) fn completions(&self) -> Vec<Vec<Option<f64>>> {
        self.each(|damage| damage.completion[0].min(damage.completion[1]))
    }

    fn each(&self, pick: fn(Damage) -> f64) -> Vec<Vec<Option<f64>>> {
        self.0.iter().map(|round| round.iter().map(|damage| damage.map(pick)).collect()).collect()
    }

    /// What a test engineer should know of the damage at the end of the campaign.
    pub(super) fn warnings(&self, sections: &[Section], tests: &[Test]) -> Vec<String> {
        let Some(last) = tests.iter().rfind(|test| test.forecast.is_some()) else {
            return Vec::new();
        };
        let mut warnings = Vec::new();
        let short = untested(sections, &self.completions());
        if !short.is_empty() {
            warnings.push(format!(
                "test {:?} will fail as the last fatigue test, with required points untested: {}",
                last.id,
                short.join("; ")
            ));
        }
        if let Some((over_test, place)) = worst_over_test(sections, &self.completions())
            .filter(|worst| worst.0 > NOTABLE_OVER_TEST)
        {
            let place = in_words(sections, place);
            warnings
                .push(format!("fatigue over-tests {place} by {:.0} % in load", 100.0 * over_test));
        }
        warnings
    }
}

/// For each section that has any, its required points that fall short, in words.
pub(super) fn untested(sections: &[Section], ratios: &[Vec<Option<f64>>]) -> Vec<String> {
    let describe = |(section, ratios): (&Section, &Vec<Option<f64>>)| {
        let short = section
            .points
            .iter()
            .zip(ratios)
            .filter(|(point, ratio)| point.required && ratio.unwrap_or(0.0) < TESTED);
        let angles: Vec<_> =
            short.map(|(point, _)| format!("{:.0}°", point.angle.to_degrees())).collect();
        (!angles.is_empty()).then(|| format!("{} m at {}", section.span, angles.join(", ")))
    };
    sections.iter().zip(ratios).filter_map(describe).collect()
}

/// The greatest share by which a point's load passes its target, with its section and point.
pub(super) fn worst_over_test(
    sections: &[Section],
    ratios: &[Vec<Option<f64>>],
) -> Option<(f64, [usize; 2])> {
    let points = sections.iter().zip(ratios).enumerate().flat_map(|(index, (section, ratios))| {
        let points = section.points.iter().zip(ratios).enumerate();
        points.filter_map(move |(at, (point, &ratio))| {
            Some((ratio?.powf(point.slope.recip()) - 1.0, [index, at]))
        })
    });
    points.max_by(|a, b| a.0.total_cmp(&b.0))
}

pub(super) fn in_words(sections: &[Section], [section, point]: [usize; 2]) -> String {
    let (span, angle) = (sections[section].span, sections[section].points[point].angle);
    format!("the section at {span} m at {:.0}°", angle.to_degrees())
}

/// What a point takes in each cycle or pass of `motions`.
///
/// None where it has no target, or where a mean passes its strength.
pub(super) fn rate(motions: &[Motion], section: usize, point: &DamagePoint) -> Option<Damage> {
    let (goal, mut rate) = (point.goal()?, Damage::default());
    for motion in motions {
        let loads = motion.series(|response| {
            let [flap, edge] = response.moment(section);
            flap * point.weights[0] + edge * point.weights[1]
        });
        let cycles = if motion.repeats { repeated_cycles(loads) } else { rainflow::count(&loads) };
        let damage = point.curve().miner_sum(cycles.iter().copied()).ok()?;
        let completion = goal.completion(damage, cycles);
        rate.add(motion.share / motion.covers, Damage { ratio: damage / goal.damage, completion });
    }
    Some(rate)
}

/// The cycles in each repeat of `loads`: counted from the highest peak to the next, none is left open.
fn repeated_cycles(mut loads: Vec<f64>) -> Vec<Cycle> {
    let highest = (0..loads.len()).max_by(|&a, &b| loads[a].total_cmp(&loads[b])).unwrap_or(0);
    loads.rotate_left(highest);
    loads.extend(loads.first().copied());
    rainflow::count(&loads)
}

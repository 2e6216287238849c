//! The linear programme that chooses actuator forces.
//!
//! ```text
//! minimise    the greatest over-test
//! subject to  every section at or above its target,  every limit kept
//! ```
//!
//! The targets may all give way together, at a cost far above any over-test. So there is an answer
//! even where they cannot be reached, and it shows which limit is in the way.

use microlp::{ComparisonOp, OptimizationDirection, Problem, Variable};

use super::rigged::RiggedTest;

const SHORTFALL_COST: f64 = 1e4;
/// Small costs that settle ties: on moment across the target, on the mean load and on force.
const ACROSS_COST: f64 = 2e-2;
const MEAN_COST: f64 = 1e-2;
const FORCE_COST: f64 = 1e-4;
/// Far above those: where forces are to be smooth, limits keep the over-test down.
const BEND_COST: f64 = 1.0;
/// Below this a coefficient or a shortfall is rounding error.
const NEGLIGIBLE: f64 = 1e-6;

/// A quantity that is linear in the forces.
#[derive(Clone)]
pub(super) struct Linear {
    pub(super) constant: f64,
    /// By link.
    pub(super) per_newton: Vec<f64>,
}

impl Linear {
    /// The one that has `value` at `forces`.
    pub(super) fn through(value: f64, forces: &[f64], per_newton: Vec<f64>) -> Self {
        let mut linear = Self { constant: 0.0, per_newton };
        linear.constant = value - linear.at(forces);
        linear
    }

    /// Two quantities, each times its weight.
    pub(super) fn sum([(x, a), (y, b)]: [(f64, &Self); 2]) -> Self {
        let rates = a.per_newton.iter().zip(&b.per_newton).map(|(a, b)| x * a + y * b);
        Self { constant: x * a.constant + y * b.constant, per_newton: rates.collect() }
    }

    pub(super) fn at(&self, forces: &[f64]) -> f64 {
        self.constant
            + self.per_newton.iter().zip(forces).map(|(rate, force)| rate * force).sum::<f64>()
    }
}

/// A section's moment, scaled so that it must reach 1.
#[derive(Clone)]
pub(super) struct Goal {
    pub(super) section: usize,
    pub(super) along: Linear,
    pub(super) across: Linear,
}

/// A quantity, scaled to about 1, that must not pass `most`.
#[derive(Clone)]
pub(super) struct Limit {
    /// Such as "the rating of a0".
    pub(super) name: String,
    pub(super) value: Linear,
    pub(super) most: f64,
}

#[derive(Clone)]
pub(super) struct Choice {
    /// By link.
    pub(super) ratings: Vec<f64>,
    pub(super) goals: Vec<Goal>,
    pub(super) limits: Vec<Limit>,
    /// Differences of neighbouring forces, scaled to about 1, which are to be small.
    pub(super) bends: Vec<Linear>,
}

pub(super) struct Chosen {
    pub(super) forces: Vec<f64>,
    /// The share of its target that the least loaded section lacks.
    shortfall: f64,
}

impl Choice {
    /// The best forces. None where the limits contradict each other.
    pub(super) fn solve(&self) -> Option<Chosen> {
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let any = (f64::NEG_INFINITY, f64::INFINITY);
        let positive = (0.0, f64::INFINITY);
        let shares: Vec<Variable> =
            self.ratings.iter().map(|_| problem.add_var(0.0, any)).collect();
        let at_most = |problem: &mut Problem,
                       linear: &Linear,
                       sign: f64,
                       slack: Option<Variable>,
                       most: f64| {
            let rates = linear
                .per_newton
                .iter()
                .zip(&self.ratings)
                .map(|(rate, rating)| sign * rate * rating);
            let terms = shares.iter().copied().zip(rates).filter(|term| term.1.abs() > NEGLIGIBLE);
            let terms: Vec<_> = terms.chain(slack.map(|slack| (slack, -1.0))).collect();
            problem.add_constraint(terms, ComparisonOp::Le, most - sign * linear.constant);
        };
        let shortfall = problem.add_var(SHORTFALL_COST, positive);
        let greatest = problem.add_var(1.0, positive);
        let across = problem.add_var(ACROSS_COST, positive);
        for goal in &self.goals {
            let own = problem.add_var(MEAN_COST / self.goals.len() as f64, positive);
            at_most(&mut problem, &goal.along, -1.0, Some(shortfall), -1.0);
            at_most(&mut problem, &goal.along, 1.0, Some(greatest), 0.0);
            at_most(&mut problem, &goal.along, 1.0, Some(own), 0.0);
            at_most(&mut problem, &goal.across, 1.0, Some(across), 0.0);
            at_most(&mut problem, &goal.across, -1.0, Some(across), 0.0);
        }
        for limit in &self.limits {
            at_most(&mut problem, &limit.value, 1.0, None, limit.most);
        }
        for bend in &self.bends {
            let size = problem.add_var(BEND_COST, positive);
            at_most(&mut problem, bend, 1.0, Some(size), 0.0);
            at_most(&mut problem, bend, -1.0, Some(size), 0.0);
        }
        for &share in &shares {
            let size = problem.add_var(FORCE_COST, positive);
            for sign in [1.0, -1.0] {
                problem.add_constraint([(share, sign), (size, -1.0)], ComparisonOp::Le, 0.0);
            }
        }
        let solution = problem.solve().ok()?.into_solution().ok()?;
        let force = |(&share, rating): (&Variable, &f64)| solution.var_value(share) * rating;
        Some(Chosen {
            forces: shares.iter().zip(&self.ratings).map(force).collect(),
            shortfall: solution.var_value(shortfall),
        })
    }

    /// As [`Choice::solve`], with the lack of an answer reported.
    pub(super) fn solve_for(&self, rigged: &RiggedTest) -> Option<Chosen> {
        self.solve().or_else(|| {
            rigged.refuse(
                "no forces keep every cable taut within the ratings and strokes",
                "check the stroke ranges, or use rods or fewer cables",
            )
        })
    }

    /// Whether `chosen` reaches every goal. If not, it reports what is in the way.
    pub(super) fn confirm(&self, chosen: &Chosen, rigged: &RiggedTest) -> Option<()> {
        if chosen.shortfall < NEGLIGIBLE {
            return Some(());
        }
        let (section, limits) = self.obstacles(chosen);
        let reached = format!(
            "the section at {} m reaches only {:.1} % of its load",
            rigged.span(section),
            100.0 * (1.0 - chosen.shortfall)
        );
        if limits.is_empty() {
            return rigged.refuse(
                format!("{reached}, since no link loads it in that direction"),
                "add a link further out, or give that section no target",
            );
        }
        let names: Vec<_> = limits.iter().map(|&limit| self.limits[limit].name.as_str()).collect();
        let remedy = match self.needed(&limits) {
            _ if chosen.shortfall >= 1.0 => {
                "the links pull against this load: check its sign, the \
                rigging's `pitch` and the anchors' `down`"
                    .to_owned()
            }
            Some(times) if times > 10.0 => {
                format!("it needs about {times:.0} times that: check the units of the load")
            }
            Some(times) => format!(
                "it needs about {times:.2} times that. Use a larger actuator, add a link, or move saddles or anchors"
            ),
            None => "use another actuator there, add a link, or move saddles or anchors".to_owned(),
        };
        rigged.refuse(format!("{reached}, because of {}", names.join(" and ")), remedy)
    }

    /// The least factor on `limits` that would let every goal be reached.
    fn needed(&self, limits: &[usize]) -> Option<f64> {
        let reaches = |times: f64| {
            let mut widened = self.clone();
            limits.iter().for_each(|&limit| widened.limits[limit].most *= times);
            widened.solve().is_some_and(|chosen| chosen.shortfall < NEGLIGIBLE)
        };
        let [mut short, mut enough] = [1.0_f64, 1e4];
        for _ in 0..12 {
            let between = (short * enough).sqrt();
            *if reaches(between) { &mut enough } else { &mut short } = between;
        }
        reaches(enough).then_some(enough)
    }

    /// The section that falls short, and the limits that would bring it nearer if they gave way.
    fn obstacles(&self, chosen: &Chosen) -> (usize, Vec<usize>) {
        let gain = |change: &dyn Fn(&mut Self)| {
            let mut changed = self.clone();
            change(&mut changed);
            changed.solve().map_or(0.0, |other| chosen.shortfall - other.shortfall)
        };
        let alone = |index: usize| gain(&|choice| choice.goals = vec![self.goals[index].clone()]);
        let hardest = (0..self.goals.len()).min_by(|&a, &b| alone(a).total_cmp(&alone(b)));
        let helps = |&index: &usize| gain(&|choice| choice.limits[index].most += 0.05) > NEGLIGIBLE;
        let limits = (0..self.limits.len()).filter(helps);
        (hardest.map_or(0, |index| self.goals[index].section), limits.collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Loads at 10 m and 20 m, with sections at the root and at 10 m.
    fn two_saddles(targets: [f64; 2], rating: f64) -> Choice {
        let none = Linear { constant: 0.0, per_newton: vec![0.0; 2] };
        let goal = |(section, levers): (usize, [f64; 2])| {
            let per_newton = levers.map(|lever| lever / targets[section]).to_vec();
            Goal { section, along: Linear { constant: 0.0, per_newton }, across: none.clone() }
        };
        let limit = |name: &str, per_newton: [f64; 2], most| {
            let per_newton = per_newton.map(|rate| rate / rating).to_vec();
            Limit { name: name.to_owned(), value: Linear { constant: 0.0, per_newton }, most }
        };
        Choice {
            ratings: vec![rating; 2],
            goals: [[10.0, 20.0], [0.0, 10.0]].into_iter().enumerate().map(goal).collect(),
            limits: vec![
                limit("inner rating", [1.0, 0.0], 1.0),
                limit("outer rating", [0.0, 1.0], 1.0),
                limit("inner cable", [-1.0, 0.0], 0.0),
            ],
            bends: Vec::new(),
        }
    }

    fn assert_forces(choice: &Choice, expected: [f64; 2]) {
        let forces = choice.solve().unwrap().forces;
        assert!(forces.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-3), "{forces:?}");
    }

    #[test]
    fn as_many_links_as_sections_meet_every_target_exactly() {
        assert_forces(&two_saddles([900.0, 300.0], 100.0), [30.0, 30.0]);
    }

    #[test]
    fn a_cable_goes_slack_rather_than_push() {
        assert_forces(&two_saddles([500.0, 300.0], 100.0), [0.0, 30.0]);
    }

    #[test]
    fn an_actuator_at_its_rating_is_helped_by_the_next() {
        assert_forces(&two_saddles([1300.0, 300.0], 50.0), [50.0, 40.0]);
    }

    #[test]
    fn an_impossible_target_names_its_section_and_the_limit_in_the_way() {
        let choice = two_saddles([600.0, 500.0], 40.0);
        let chosen = choice.solve().unwrap();
        assert!((chosen.shortfall - 0.2).abs() < 1e-6);
        assert_eq!(choice.obstacles(&chosen), (1, vec![1]));
        // 500 over a lever of 10 is 50, against a rating of 40.
        assert!((choice.needed(&[1]).unwrap() - 1.25).abs() < 0.005);
    }
}

//! The forces of a pull, where the campaign leaves them to the planner.
//!
//! The least over-test comes first. Forces that keep the whole moment within its limits, and then
//! smoother ones, replace those only if the test can be run with them.

use std::f64::consts::{FRAC_PI_2, PI};

use mechanics::beam::Solution;
use mechanics::layout::{FlapEdge, Moment};

use super::forces::{Choice, Chosen, Goal, Limit, Linear};
use super::limits::{self, MIN_TENSION};
use super::rigged::RiggedTest;
use super::smoothing::Smoothing;
use crate::campaign::{PullKind, PullRequest};

/// The levers change with the forces, so the linear programme is solved again at its own answer.
const MAX_ROUNDS: usize = 30;
/// A limit on the size of a moment is a circle, for which a half polygon of so many sides stands.
const SIDES: u32 = 36;
/// The share of a limit on the direction that is aimed at, so that rounding does not pass it.
const WITHIN: f64 = 0.999;

/// `is_runnable` says whether the test passes every check with some forces.
pub(super) fn choose(
    rigged: &RiggedTest,
    pull: &PullRequest,
    is_runnable: impl Fn(&[f64]) -> bool,
) -> Option<Vec<f64>> {
    let improved = |start: &Solution, adjust: &dyn Fn(&mut Choice)| {
        let found = rigged.attempt(|| settle(rigged, pull, start, adjust)).ok();
        found.filter(|found| is_runnable(&found.forces))
    };
    let mut best = settle(rigged, pull, rigged.beam.tare(), &|_| ())?;
    let reached: Vec<_> =
        best.choice.goals.iter().map(|goal| goal.along.at(&best.forces)).collect();
    let limit = |choice: &mut Choice| limit_whole_moments(choice, pull, &reached);
    if pull.most_whole_over_test.or(pull.most_off_direction).is_some() {
        best = improved(&best.pose, &limit).unwrap_or(best);
    }
    let smooth = Smoothing::for_forces(rigged, pull, &best).and_then(|smoothing| {
        improved(&best.pose, &|choice| {
            limit(choice);
            smoothing.apply(choice);
        })
    });
    Some(smooth.unwrap_or(best).forces)
}

/// Forces that the linear programme chooses on the blade as they bend it.
pub(super) struct Settled {
    pub(super) forces: Vec<f64>,
    pub(super) pose: Solution,
    pub(super) choice: Choice,
}

/// Solves the programme from `start` on, as `adjust` changes it in each round.
pub(super) fn settle(
    rigged: &RiggedTest,
    pull: &PullRequest,
    start: &Solution,
    adjust: &dyn Fn(&mut Choice),
) -> Option<Settled> {
    let mut pose = start.clone();
    let mut rounds = 1..MAX_ROUNDS;
    loop {
        let mut choice = linearised(rigged, pull, &pose)?;
        if choice.goals.is_empty() {
            return rigged.refuse(
                "its load asks for no more than the tare",
                "give the load a moment for each section",
            );
        }
        adjust(&mut choice);
        let chosen = choice.solve_for(rigged)?;
        let moved =
            |link: usize| (chosen.forces[link] - pose.forces[link]).abs() / choice.ratings[link];
        if rigged.links().all(|link| moved(link) < 1e-6) || rounds.next().is_none() {
            choice.confirm(&chosen, rigged)?;
            let Chosen { forces, .. } = chosen;
            return Some(Settled { forces, pose, choice });
        }
        pose = rigged.solve(&chosen.forces, Some(&pose))?;
    }
}

/// The choice of forces, as it looks from `pose`.
fn linearised(rigged: &RiggedTest, pull: &PullRequest, pose: &Solution) -> Option<Choice> {
    let tangent = rigged.tangent(pose)?;
    let goal = |(section, target): (usize, &Option<FlapEdge>)| {
        let [flap, edge] = (*target)?;
        // A static test is judged on the whole moment, and a lighter pull on what it adds.
        let origin = match pull.kind {
            PullKind::Static => Moment::default(),
            _ => rigged.beam.tare().moments[section],
        };
        let wanted = (1.0 + pull.margin) * pull.share * (1.0 - origin.share_of([flap, edge]));
        let part = |direction: FlapEdge| {
            let share = |moment: Moment| moment.share_of(direction) / wanted;
            let rates = tangent.moments.iter().map(|by_section| share(by_section[section]));
            Linear::through(share(pose.moments[section] - origin), &pose.forces, rates.collect())
        };
        (wanted > 0.0).then(|| Goal {
            section,
            along: part([flap, edge]),
            across: part([-edge, flap]),
        })
    };
    let limits = |(link, rates): (usize, &[f64])| {
        let stroke = Linear::through(pose.strokes[link], &pose.forces, rates.to_vec());
        [limits::on_force(rigged, link, MIN_TENSION), limits::on_stroke(rigged, link, &stroke)]
            .concat()
    };
    Some(Choice {
        ratings: rigged.links().map(|link| rigged.actuator(link).rating).collect(),
        goals: pull.targets.iter().enumerate().filter_map(goal).collect(),
        limits: tangent.compliance.chunks(pose.forces.len()).enumerate().flat_map(limits).collect(),
        bends: Vec::new(),
    })
}

/// Adds the test's limits on the size and the direction of each section's moment.
///
/// More load would also turn a moment towards its target, but is no cure. So the direction is kept
/// for what each goal has `reached` with the least over-test.
fn limit_whole_moments(choice: &mut Choice, pull: &PullRequest, reached: &[f64]) {
    let step = PI / f64::from(SIDES);
    for (Goal { along, across, .. }, reached) in choice.goals.iter().zip(reached) {
        // Each has the angle from the target to a boundary's normal, and that boundary's distance.
        let turned = pull.most_off_direction.into_iter().flat_map(|angle| {
            [FRAC_PI_2, -FRAC_PI_2].map(|normal| (normal, WITHIN * reached * angle.tan()))
        });
        let enlarged = pull.most_whole_over_test.into_iter().flat_map(|over_test| {
            let radius = (1.0 + over_test) / (1.0 + pull.margin) * (step / 2.0).cos();
            (0..=SIDES).map(move |side| (f64::from(side) * step - FRAC_PI_2, radius))
        });
        choice.limits.extend(turned.chain(enlarged).map(|(normal, most)| Limit {
            name: "the limits on the whole moment".to_owned(),
            value: Linear::sum([(normal.cos(), along), (normal.sin(), across)]),
            most,
        }));
    }
}

//! Evens out forces that zigzag along the span.
//!
//! To meet each target exactly, the linear programme may pull hard on one saddle and hardly at all
//! on the next. That puts steps into the shear which the blade never meets in service. A little
//! over-test at the sections between buys an even load.

use super::forces::{Choice, Limit, Linear};
use super::pull_forces::Settled;
use super::rigged::RiggedTest;
use crate::campaign::PullRequest;

/// Forces zigzag if one is this share below a greater one on each side of it.
const NOTABLE_DIP: f64 = 0.1;
/// The over-test that smoothing may give a section, and the most if the test states its own.
const USUAL_OVER_TEST: f64 = 0.05;
const MAX_OVER_TEST: f64 = 0.1;
/// Steps between neighbours count in full, which fills valleys. Kinks count less, and even the rest.
const STENCILS: [&[f64]; 2] = [&[1.0, -1.0], &[0.1, -0.2, 0.1]];
/// The over-test is raised in these steps, until the zigzag is gone.
const STEP: f64 = 0.005;
/// What is kept clear of the most over-test, so that rounding does not pass it.
const ROUNDING: f64 = 1e-4;
/// Links pull the same way if the cosine between them is above this, either way round.
const SAME_WAY: f64 = 0.7;

pub(super) struct Smoothing {
    /// See [`Choice::bends`].
    bends: Vec<Linear>,
    /// The most that each goal may reach.
    ceilings: Vec<f64>,
}

/// Links that pull the same way, from the root outwards, each with the sign of that way.
type Row = Vec<(usize, f64)>;

impl Smoothing {
    /// With the least over-test that ends the zigzag, or else with all that is allowed. None if
    /// the forces do not zigzag, or if that would not help.
    pub(super) fn for_forces(
        rigged: &RiggedTest,
        pull: &PullRequest,
        rough: &Settled,
    ) -> Option<Self> {
        let rows = rows(rigged);
        let dip = |forces: &[f64]| rows.iter().map(|row| dips(row, forces)).sum::<f64>();
        let mut best = (dip(&rough.forces), None);
        let allowed = pull.most_over_test.unwrap_or(USUAL_OVER_TEST).min(MAX_OVER_TEST);
        for step in 1..=(allowed / STEP).ceil() as u32 {
            if best.0 <= NOTABLE_DIP {
                break;
            }
            let over_test = (f64::from(step) * STEP).min(allowed - ROUNDING);
            let smoothing = Self::new(&rows, rough, (1.0 + over_test) / (1.0 + pull.margin));
            let mut choice = rough.choice.clone();
            smoothing.apply(&mut choice);
            let left = choice.solve().map_or(f64::INFINITY, |chosen| dip(&chosen.forces));
            if left <= NOTABLE_DIP || left < best.0 - NOTABLE_DIP {
                best = (left, Some(smoothing));
            }
        }
        best.1
    }

    /// A section that `rough` takes past `ceiling` may stay where it is.
    fn new(rows: &[Row], rough: &Settled, ceiling: f64) -> Self {
        let links = rough.forces.len();
        let mean = rough.forces.iter().map(|force| force.abs()).sum::<f64>() / links as f64;
        let bend = |neighbours: &[(usize, f64)], stencil: &[f64]| {
            let mut per_newton = vec![0.0; links];
            for (&(link, sign), weight) in neighbours.iter().zip(stencil) {
                per_newton[link] = sign * weight / mean;
            }
            Linear { constant: 0.0, per_newton }
        };
        let bends = STENCILS.into_iter().flat_map(|stencil| {
            let windows = rows.iter().flat_map(|row| row.windows(stencil.len()));
            windows.map(move |neighbours| bend(neighbours, stencil))
        });
        let reached = rough.choice.goals.iter().map(|goal| goal.along.at(&rough.forces));
        Self {
            bends: bends.collect(),
            ceilings: reached.map(|reached| ceiling.max(reached + ROUNDING)).collect(),
        }
    }

    pub(super) fn apply(&self, choice: &mut Choice) {
        choice.bends.clone_from(&self.bends);
        choice.limits.extend(choice.goals.iter().zip(&self.ceilings).map(|(goal, &most)| Limit {
            name: "the over-test".to_owned(),
            value: goal.along.clone(),
            most,
        }));
    }
}

fn rows(rigged: &RiggedTest) -> Vec<Row> {
    let mut links: Vec<_> = rigged.links().collect();
    links.sort_by(|&a, &b| rigged.link_span(a).total_cmp(&rigged.link_span(b)));
    let directions = &rigged.beam.tare().link_directions;
    let cosine = |a: usize, b: usize| super::anchors::dot(directions[a], directions[b]);
    let mut rows: Vec<Row> = Vec::new();
    for link in links {
        match rows.iter_mut().find(|row| cosine(row[0].0, link).abs() > SAME_WAY) {
            Some(row) => row.push((link, cosine(row[0].0, link).signum())),
            None => rows.push(vec![(link, 1.0)]),
        }
    }
    rows
}

/// The sum of the notable dips in a row's forces, each as a share of the lower of the peaks beside it.
fn dips(row: &Row, forces: &[f64]) -> f64 {
    let way = row.iter().map(|&(link, sign)| sign * forces[link]).sum::<f64>().signum();
    let forces: Vec<_> = row.iter().map(|&(link, sign)| way * sign * forces[link]).collect();
    let peak = |forces: &[f64]| forces.iter().copied().fold(0.0, f64::max);
    let depth = |at: usize| {
        let rim = peak(&forces[..at]).min(peak(&forces[at + 1..]));
        if rim > 0.0 { 1.0 - forces[at] / rim } else { 0.0 }
    };
    (0..forces.len()).map(depth).filter(|&depth| depth > NOTABLE_DIP).sum()
}

//! Chooses the tuning masses, springs and one-way masses that leave the least over-test.
//!
//! Each round takes the moments as linear in the sizes, solves that linear programme within a
//! distance that it trusts, and keeps the answer if the beam agrees. It finds a local best.

use microlp::{ComparisonOp, OptimizationDirection, Problem};

use mechanics::layout::FlapEdge;

use super::pattern::{self, Pattern};
use crate::campaign::{Campaign, CyclingRequest, Follows, Setup};
use crate::plan::{Axis, MODES};
use crate::planner::motion::Motion;
use crate::planner::rigged::RiggedTest;
use crate::planner::sizing::{Amplitudes, DamageTarget};

/// Each size comes in this many steps up to its limit.
const STEPS: f64 = 100.0;
/// What fitting all that is allowed must save in over-test to be worth it.
const FITTING_COST: f64 = 0.005;
/// The weight of each axis's own spread, beside the worse one's.
const OWN_COST: f64 = 0.1;
/// What a locked axis may cost in over-test to come one part nearer to its natural frequency.
const DETUNING_COST: f64 = 0.5;
/// The distance that is trusted at first, and the nudge for a slope, as fractions of each limit.
const FIRST_DISTANCE: f64 = 0.25;
const NUDGE: f64 = 1e-3;
const MAX_ROUNDS: usize = 40;

#[derive(Clone, Copy)]
enum Part {
    TuningMass(usize),
    Spring(usize),
    OneWayMass(usize),
}

pub(in crate::planner) struct Tuning<'a> {
    campaign: &'a Campaign<'a>,
    request: &'a CyclingRequest,
    /// As the campaign states it.
    setup: Setup,
    on_floor: bool,
    /// Each with the most that may be added to it.
    parts: Vec<(Part, f64)>,
    /// By part, as a fraction of that.
    sizes: Vec<f64>,
    /// Only an ellipse has them.
    points: Vec<Point>,
}

struct Point {
    section: usize,
    /// Over the amplitude that it needs.
    weights: FlapEdge,
    /// That of the ellipse at its section.
    phase: f64,
}

/// What one choice of sizes gives, in logarithms.
struct Outcome {
    /// By axis and wanted section: the amount of the pattern that it needs. An ellipse has one list,
    /// by point.
    amounts: Vec<Vec<f64>>,
    /// A locked axis's frequency over its natural one.
    detuning: f64,
}

impl Outcome {
    fn cost(&self, sizes: &[f64]) -> f64 {
        let spreads = self.amounts.iter().map(|amounts| {
            let ends = [f64::max, f64::min]
                .map(|pick| amounts.iter().copied().reduce(pick).unwrap_or(0.0));
            ends[0] - ends[1]
        });
        spreads.clone().fold(0.0, f64::max)
            + OWN_COST * spreads.sum::<f64>()
            + DETUNING_COST * self.detuning.abs()
            + FITTING_COST * sizes.iter().sum::<f64>() / sizes.len() as f64
    }
}

impl<'a> Tuning<'a> {
    /// None if there is nothing to choose. `max_masses` is by saddle.
    pub(in crate::planner) fn new(
        rigged: &RiggedTest<'a>,
        request: &'a CyclingRequest,
        max_masses: &[f64],
    ) -> Option<Self> {
        let masses = max_masses.iter().enumerate().map(|(at, &most)| (Part::TuningMass(at), most));
        let elements = rigged.setup.elements.iter().enumerate().flat_map(|(at, it)| {
            [(Part::Spring(at), it.spare_stiffness), (Part::OneWayMass(at), it.spare_mass)]
        });
        let parts: Vec<_> = masses.chain(elements).filter(|&(_, most)| most > 0.0).collect();
        (!parts.is_empty()).then(|| Self {
            campaign: rigged.campaign,
            request,
            setup: rigged.setup.clone(),
            on_floor: pattern::is_on_floor(rigged, request),
            sizes: vec![0.0; parts.len()],
            parts,
            points: Vec::new(),
        })
    }

    /// Goes on from the last sizes, and returns the set-up with the best. `motions` are those of
    /// the last sizes, if they could be run.
    pub(in crate::planner) fn improve(
        &mut self,
        wanted: &Amplitudes,
        aims: &[DamageTarget],
        motions: Option<&[Motion]>,
    ) -> Setup {
        if let Some((phase, locked_at)) = self.ellipse().zip(pattern::common_section(wanted)) {
            let turned = |section: usize| {
                let lead =
                    |axis| motions.map_or(0.0, |it| Motion::lead(&it[0].shapes, axis, section));
                lead(Axis::Flap) - lead(Axis::Edge)
            };
            let point = |aim: &DamageTarget| {
                let needed = aim.amplitude(self.request, motions).filter(|needed| *needed > 0.0)?;
                let (section, weights) =
                    (aim.place[0], aim.point.weights.map(|weight| weight / needed));
                Some(Point { section, weights, phase: phase + turned(section) - turned(locked_at) })
            };
            self.points = aims.iter().filter_map(point).collect();
        }
        let mut distance = FIRST_DISTANCE;
        for _ in 0..MAX_ROUNDS {
            if self.step(wanted, &mut distance).is_none() {
                break;
            }
        }
        let in_steps = self.sizes.iter().map(|size| (size * STEPS).round() / STEPS);
        self.fitted(&Vec::from_iter(in_steps), f64::floor)
    }

    /// The phase of two axes at one frequency.
    fn ellipse(&self) -> Option<f64> {
        let (_, Follows::Lock { edge_cycles: 1, phase }) = pattern::follower(self.request)? else {
            return None;
        };
        Some(phase)
    }

    /// What each point needs of an ellipse. Twist gives each pattern a part of the other's moment,
    /// which slants the ellipse, so the points on the axes do not tell enough.
    fn round_the_sections(&self, patterns: &[Pattern], wanted: &Amplitudes) -> Option<Vec<f64>> {
        let section = pattern::common_section(wanted)?;
        let amounts = [0, 1].map(|axis| {
            let along = [[1.0, 0.0], [0.0, 1.0]][axis];
            let nearer = self.points.iter().filter(|Point { weights, .. }| {
                weights[1 - axis].abs() < 0.3 * weights[axis].abs()
            });
            let needs = nearer.map(|&Point { section: at, weights, .. }| {
                -patterns[axis].shape.moments[at].along(weights).abs().ln()
            });
            let mean = needs.clone().sum::<f64>() / needs.count().max(1) as f64;
            mean.exp().copysign(patterns[axis].shape.moments[section].along(along))
        });
        let need = |&Point { section, weights, phase }: &Point| {
            let [flap, edge] =
                [0, 1].map(|at| amounts[at] * patterns[at].shape.moments[section].along(weights));
            -(flap + edge * phase.cos()).hypot(edge * phase.sin()).ln()
        };
        Some(self.points.iter().map(need).collect())
    }

    fn fitted(&self, sizes: &[f64], rounded: fn(f64) -> f64) -> Setup {
        let mut setup = self.setup.clone();
        for (&(part, most), size) in self.parts.iter().zip(sizes) {
            *match part {
                Part::TuningMass(at) => &mut setup.saddles[at].tuning_mass,
                Part::Spring(at) => &mut setup.elements[at].element.stiffness,
                Part::OneWayMass(at) => &mut setup.elements[at].element.mass,
            } += rounded(most * size + 1e-9);
        }
        setup
    }

    fn outcome(&self, sizes: &[f64], wanted: &Amplitudes) -> Option<Outcome> {
        let beam = self.campaign.beam(&self.fitted(sizes, |size| size)).ok()?;
        let follower = pattern::follower(self.request);
        let modes = beam.modes(if follower.is_some() { MODES } else { 3 });
        let patterns = pattern::find(&beam, &modes, self.request, wanted, self.on_floor)?;
        let amounts = patterns
            .iter()
            .zip(wanted)
            .map(|(own, wanted)| own.amounts(wanted).map(f64::ln).collect());
        let amounts = match self.ellipse() {
            Some(_) => vec![self.round_the_sections(&patterns, wanted)?],
            None => amounts.collect(),
        };
        // Masses on the blade slow both axes alike, so only elements can bring them into step.
        let has_elements = self.parts.iter().any(|(part, _)| !matches!(part, Part::TuningMass(_)));
        let detuning = match follower {
            Some((at, Follows::Lock { .. })) if has_elements => {
                (patterns[at].shape.frequency_hz / patterns[at].natural_hz).ln()
            }
            _ => 0.0,
        };
        Some(Outcome { amounts, detuning }).filter(|it| {
            it.amounts.iter().flatten().all(|it| it.is_finite()) && detuning.is_finite()
        })
    }

    /// None once no step is better.
    fn step(&mut self, wanted: &Amplitudes, distance: &mut f64) -> Option<()> {
        let here = self.outcome(&self.sizes, wanted)?;
        let nudged = |part: usize| {
            let mut sizes = self.sizes.clone();
            sizes[part] += NUDGE;
            self.outcome(&sizes, wanted)
        };
        let nudged: Vec<_> = (0..self.parts.len()).map(nudged).collect::<Option<_>>()?;
        while *distance > 0.25 / STEPS {
            let sizes = self.best_within(*distance, &here, &nudged)?;
            let cost = self.outcome(&sizes, wanted).map_or(f64::INFINITY, |it| it.cost(&sizes));
            if cost < here.cost(&self.sizes) - 1e-5 {
                (self.sizes, *distance) = (sizes, FIRST_DISTANCE.min(1.5 * *distance));
                return Some(());
            }
            *distance /= 3.0;
        }
        None
    }

    fn best_within(&self, distance: f64, here: &Outcome, nudged: &[Outcome]) -> Option<Vec<f64>> {
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let (any, fitting) =
            ((f64::NEG_INFINITY, f64::INFINITY), FITTING_COST / self.sizes.len() as f64);
        let change = |size: &f64| {
            problem.add_var(fitting, (-size.min(distance), (1.0 - size).min(distance)))
        };
        let changes: Vec<_> = self.sizes.iter().map(change).collect();
        // A figure of the outcome, times `sign`, stays below `bound`.
        let below = |problem: &mut Problem, figure: &dyn Fn(&Outcome) -> f64, sign: f64, bound| {
            let slopes = nudged.iter().map(|it| sign * (figure(it) - figure(here)) / NUDGE);
            let terms: Vec<_> =
                changes.iter().copied().zip(slopes).chain([(bound, -1.0)]).collect();
            problem.add_constraint(terms, ComparisonOp::Le, -sign * figure(here));
        };
        let [worst, detuning] =
            [1.0, DETUNING_COST].map(|cost| problem.add_var(cost, (0.0, f64::INFINITY)));
        for sign in [1.0, -1.0] {
            below(&mut problem, &|it| it.detuning, sign, detuning);
        }
        for (axis, amounts) in here.amounts.iter().enumerate().filter(|(_, it)| !it.is_empty()) {
            let [high, low] = [(); 2].map(|()| problem.add_var(OWN_COST, any));
            for section in 0..amounts.len() {
                below(&mut problem, &|it| it.amounts[axis][section], 1.0, high);
                below(&mut problem, &|it| it.amounts[axis][section], -1.0, low);
            }
            problem.add_constraint([(high, 1.0), (low, 1.0), (worst, -1.0)], ComparisonOp::Le, 0.0);
        }
        let solution = problem.solve().ok()?.into_solution().ok()?;
        Some(
            self.sizes
                .iter()
                .zip(changes)
                .map(|(size, change)| (size + solution.var_value(change)).clamp(0.0, 1.0))
                .collect(),
        )
    }
}

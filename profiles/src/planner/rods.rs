//! What the turning of rods adds to a test's strokes and forces.
//!
//! A saddle that moves by `d` across a rod of length `L` turns it by `d/L`. That takes `d²/2L` from
//! its stroke, and turns `d/L` of its force sideways. With two axes in motion, both come at twice
//! each frequency and at their sum and difference.

use mechanics::layout::Lab;

use super::limits::{self, USABLE_FORCE};
use super::motion::{Motion, Response, Turning, Weights};
use super::rigged::RiggedTest;
use super::sizing::Shaped;
use super::swing;
use crate::programme::{Drive, Resonance};

/// The least hold that rods must keep on the modes that they drive, as a fraction of their hold at
/// rest. Below it they are near a dead centre, where no force is enough.
const MIN_LEVERAGE: f64 = 0.5;
/// The search for a length that would do goes up in these steps, to this many times the shortest rod.
const LENGTH_STEP: f64 = 1.1;
const MAX_LENGTHENING: f64 = 100.0;
/// The force, as a fraction of its rating, by which a link is nudged to see how the saddles move.
const NUDGE: f64 = 1e-3;

fn dot(a: Lab, b: Lab) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn norm(a: Lab) -> f64 {
    dot(a, a).sqrt()
}

/// One rod or cable at one time.
#[derive(Clone, Copy, Default)]
struct Turned {
    /// What its stroke gains over that of an endless rod, in m.
    stroke: f64,
    /// The change of its unit direction.
    turn: Lab,
}

impl Turned {
    /// `reach` runs from saddle to anchor at the mean, and changes by `change`. A rod that is
    /// shorter than `min_length` is taken to be that long.
    fn new(reach: Lab, change: Lab, min_length: f64) -> Self {
        let length = norm(reach).max(min_length);
        let direction = reach.map(|part| part / norm(reach));
        let now: Lab = std::array::from_fn(|axis| length * direction[axis] + change[axis]);
        let new_length = norm(now).max(f64::MIN_POSITIVE);
        Self {
            stroke: length + dot(direction, change) - new_length,
            turn: std::array::from_fn(|axis| now[axis] / new_length - direction[axis]),
        }
    }

    fn angle(&self) -> f64 {
        2.0 * (norm(self.turn) / 2.0).min(1.0).asin()
    }
}

/// What comes of the forces that the rods turn sideways.
enum Answer<'a> {
    /// The cylinders of these rod-driven modes make up for them.
    Forces(Vec<&'a Resonance>),
    /// The forces are as planned, and the blade gives way: by link, its answer to each newton.
    Strokes(Vec<Response>),
}

struct Refusal {
    obstacle: String,
    /// The length in m that would do.
    length: f64,
}

struct Rods<'a> {
    rigged: &'a RiggedTest<'a>,
    drive: &'a Drive,
    answer: Answer<'a>,
}

/// Adds the turning of the rods to a resonance or to two forced axes. It refuses rods that are too
/// short for a test that longer ones could do.
pub(super) fn include(rigged: &RiggedTest, shaped: &mut Shaped) -> Option<()> {
    let mut worst: Option<Refusal> = None;
    for motion in &mut shaped.motions {
        let answer = match &shaped.drive {
            Drive::Resonant(tones) => Answer::Forces(
                tones.iter().filter(|tone| rigged.moving_mass(tone.link).is_none()).collect(),
            ),
            Drive::Forced(blocks) if blocks[0].tones.len() > 1 => {
                Answer::Strokes(per_newton(rigged, &motion.mean)?)
            }
            Drive::Forced(_) | Drive::Variable { .. } => return Some(()),
        };
        let rods = Rods { rigged, drive: &shaped.drive, answer };
        if let Some(obstacle) = rods.obstacle(motion, 0.0) {
            let shortest = rods.anchored().map(|link| rods.length(motion, link)).reduce(f64::min);
            if let Some(length) = shortest.and_then(|from| rods.length_that_does(motion, from)) {
                let obstacle = format!("{}, which {obstacle}", rods.describe(motion, length));
                worst = worst
                    .filter(|worst| worst.length >= length)
                    .or(Some(Refusal { obstacle, length }));
            }
            // If longer rods would not help, the test's other checks will name the limit.
            rods.apply(motion, 0.0);
        }
    }
    let Some(Refusal { obstacle, length }) = worst else { return Some(()) };
    rigged.refuse(
        obstacle,
        format!("move the anchors back until each link is at least {length:.1} m long, or move the links inwards"),
    )
}

fn per_newton(rigged: &RiggedTest, mean: &Response) -> Option<Vec<Response>> {
    let pose = rigged.solve(&mean.forces, None)?;
    let of_link = |link: usize| {
        let (mut forces, nudge) = (mean.forces.clone(), NUDGE * rigged.actuator(link).rating);
        forces[link] += nudge;
        let nudged = Response::of(rigged, &rigged.solve(&forces, Some(&pose))?);
        Some(nudged.plus(&Response::of(rigged, &pose), -1.0).times(nudge.recip()))
    };
    rigged.links().map(of_link).collect()
}

impl Rods<'_> {
    fn anchored(&self) -> impl Iterator<Item = usize> {
        self.rigged.links().filter(|&link| self.rigged.moving_mass(link).is_none())
    }

    fn length(&self, motion: &Motion, link: usize) -> f64 {
        norm(motion.mean.reach(link))
    }

    /// By link.
    fn turned(&self, motion: &Motion, weights: &Weights, min_length: f64) -> Vec<Turned> {
        let mut turned = vec![Turned::default(); self.rigged.links().len()];
        for link in self.anchored() {
            let change =
                [0, 1, 2].map(|axis| motion.swing(weights, |shape| shape.reach(link)[axis]));
            turned[link] = Turned::new(motion.mean.reach(link), change, min_length);
        }
        turned
    }

    /// Gives `motion` its turning with no rod shorter than `min_length`. Returns the least leverage.
    fn apply(&self, motion: &mut Motion, min_length: f64) -> f64 {
        let mut least_leverage: f64 = 1.0;
        let at = |weights: &Weights| {
            let turned = self.turned(motion, weights, min_length);
            let sideways = |link: usize| {
                let force = motion.swing(weights, |shape| shape.forces[link]);
                turned[link].turn.map(|part| part * force)
            };
            let mut turning = Turning {
                strokes: turned.iter().map(|rod| rod.stroke).collect(),
                forces: vec![0.0; turned.len()],
            };
            match &self.answer {
                Answer::Forces(tones) => {
                    let leverage = self.make_up(tones, &turned, sideways, &mut turning.forces);
                    least_leverage = least_leverage.min(leverage);
                }
                // By Maxwell's reciprocity, a force at a saddle moves a link as far as a force in
                // that link moves the saddle.
                Answer::Strokes(per_newton) => {
                    for (stroke, answer) in turning.strokes.iter_mut().zip(per_newton) {
                        let moves = self.anchored().map(|at| dot(answer.reach(at), sideways(at)));
                        *stroke -= moves.sum::<f64>();
                    }
                }
            }
            turning
        };
        motion.turning = motion.samples.iter().map(at).collect();
        least_leverage
    }

    /// Writes the further `forces` with which the turned rods drive each mode as straight ones
    /// would. Returns their leverage as a fraction of that at rest.
    fn make_up(
        &self,
        tones: &[&Resonance],
        turned: &[Turned],
        sideways: impl Fn(usize) -> Lab,
        forces: &mut [f64],
    ) -> f64 {
        let mut at_rest = [[1.0, 0.0], [0.0, 1.0]];
        let (mut now, mut lacking) = (at_rest, [0.0; 2]);
        for (row, tone) in tones.iter().enumerate() {
            let mode = &self.rigged.modes[tone.mode];
            for (column, &&Resonance { link, .. }) in tones.iter().enumerate() {
                at_rest[row][column] = mode.at_links[link];
                now[row][column] =
                    mode.at_links[link] + dot(mode.at_grips[link], turned[link].turn);
                lacking[row] -= dot(mode.at_grips[link], sideways(link));
            }
        }
        let determinant = |[[a, b], [c, d]]: [[f64; 2]; 2]| a * d - b * c;
        let leverage = determinant(now) / determinant(at_rest);
        if leverage >= MIN_LEVERAGE {
            let [[a, b], [c, d]] = now;
            let solved = [d * lacking[0] - b * lacking[1], a * lacking[1] - c * lacking[0]];
            for (tone, solved) in tones.iter().zip(solved) {
                forces[tone.link] = solved / determinant(now);
            }
        }
        leverage
    }

    /// Applies the turning, and says what then keeps the test from working.
    fn obstacle(&self, motion: &mut Motion, min_length: f64) -> Option<String> {
        if self.apply(motion, min_length) < MIN_LEVERAGE {
            return Some("takes away over half of the rods' leverage on the blade".to_owned());
        }
        self.anchored().find_map(|link| {
            let (rigged, actuator) = (self.rigged, self.rigged.actuator(link));
            let force = limits::size(limits::range_of(&motion.forces(link)));
            let lack =
                if !limits::stroke_fits(rigged, link, limits::range_of(&motion.strokes(link))) {
                    "stroke"
                } else if !swing::speed_fits(rigged, self.drive, motion, link) {
                    "speed"
                } else if force > USABLE_FORCE * actuator.rating {
                    "force"
                } else {
                    return None;
                };
            Some(format!("needs more {lack} than {:?} may use", actuator.name))
        })
    }

    /// A length with one step to spare, since longer rods also change the test a little.
    fn length_that_does(&self, motion: &mut Motion, shortest: f64) -> Option<f64> {
        let longest = MAX_LENGTHENING * shortest;
        if self.obstacle(motion, longest).is_some() {
            return None;
        }
        let lengths = std::iter::successors(Some(shortest), |length| Some(length * LENGTH_STEP));
        let mut lengths = lengths.take_while(|&length| length < longest);
        let enough = lengths.find(|&length| self.obstacle(motion, length).is_none());
        Some((10.0 * LENGTH_STEP * enough.unwrap_or(longest)).ceil() / 10.0)
    }

    /// The geometry of the rods that are shorter than `length`.
    fn describe(&self, motion: &Motion, length: f64) -> String {
        let describe = |link: usize| {
            let angles = motion.samples.iter().map(|at| self.turned(motion, at, 0.0)[link].angle());
            format!(
                "the {} of {:?} is {:.2} m long and turns by up to {:.0}°",
                if self.rigged.is_cable(link) { "cable" } else { "rod" },
                self.rigged.actuator(link).name,
                self.length(motion, link),
                angles.fold(0.0, f64::max).to_degrees()
            )
        };
        let short = self.anchored().filter(|&link| self.length(motion, link) < length);
        short.map(describe).collect::<Vec<_>>().join(", and ")
    }
}

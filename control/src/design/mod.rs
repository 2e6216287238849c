//! Chooses the gains of one test from a linear model of the whole loop.
//!
//! The model has the blade's modes, the links, the oil, each valve's lag, the tick's hold and the
//! bus's delay. What is not known beforehand is tried at both ends of its range. Of the gains that
//! keep a margin in every such case, those are taken that leave the least error.

mod jolts;
mod margin;
mod plant;
mod search;
mod steps;

use std::f64::consts::TAU;

use mechanics::beam::BeamError;
use mechanics::layout::Coupling;
use nalgebra::DMatrix;
use profiles::facility::Facility;
use profiles::plan::{Plan, Test};
use profiles::programme::{Drive, Fatigue, Programme};
use sensing::filter::{clamp, greatest};

use crate::Config;
use crate::actuator::{Datasheet, Demand};
pub use jolts::Jolted;
use margin::{Corner, Cylinder};
use plant::FreeBlade;
use search::{Problem, STROKE_GAINS};
pub use steps::Shaken;

/// Below this, an error of a tenth in the model could make the loop unstable.
const MIN_MARGIN: f64 = 0.1;
/// The stroke gain times the loop's delay, as it would suit rigid oil.
const GAIN_TIMES_DELAY: f64 = 0.45;
/// The corners of the force loop's filters that are tried, as multiples of the first held mode.
const FILTER_CORNERS: [f64; 8] = [1.0, 0.7, 0.5, 0.35, 0.25, 0.17, 0.1, 0.05];
/// From a reading to the tick, beyond the period of its bus, and from the tick to the valve.
const TRANSPORT_S: f64 = 0.004;
/// A mode with this weight in what the cylinders feel counts as the first held one.
const FELT: f64 = 0.01;
/// The open-loop moves are sized for this share of the rating, and no longer than this, in m.
const PROBE_FORCE: f64 = 0.015;
const MAX_PROBE_DISTANCE: f64 = 0.003;
/// They trip at the force that gives this fraction of the test's root moment, within these fractions
/// of the rating. A small, fast cylinder on a heavy blade needs more force only to catch its drift.
const HARMLESS_MOMENT: f64 = 0.02;
const PROBE_LIMIT: [f64; 2] = [0.2, 0.4];
/// A moving mass rings on its oil however little that gives, so this fraction is the least tried.
const MIN_MASS_GIVE: f64 = 0.3;
/// Errors are measured against at least this share of the rating.
const MIN_FORCE_SCALE: f64 = 0.25;

/// The gains of one actuator's loop.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ServoGains {
    /// Speed for each metre of error, in 1/s.
    pub(crate) stroke: f64,
    /// The same while its load cell cannot be trusted.
    pub(crate) stroke_without_force: f64,
    /// The speed at which it yields to each newton that was not expected.
    pub(crate) damping: f64,
    /// The rate in 1/s at which it gets used to such a force.
    pub(crate) washout: f64,
    /// The lag with which every actuator of the test follows its reference.
    pub(crate) lag_s: f64,
    /// 1 if a positive force resists a growing stroke. For a moving mass it is −1.
    pub(crate) load_sign: f64,
    /// A stroke that causes no real load.
    pub(crate) probe_distance: f64,
    /// The change of force at which the open-loop moves trip.
    pub(crate) probe_limit: f64,
    /// How long a moving mass rings on its oil before it shows a new speed. Else zero.
    pub(crate) ringing_s: f64,
}

/// The gains of the loop that turns force errors into strokes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ForceLoopGains {
    /// The rate at which a force error is worked off, in 1/s.
    pub(crate) gain: f64,
    /// The lag of each of the three filters on that error.
    pub(crate) filter_s: f64,
}

/// How far a test's loops are from instability.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Margin {
    /// The least distance of any actuator's Nyquist curve from −1. Zero means unstable.
    pub modulus: f64,
    /// The frequency at which it is least.
    pub frequency_hz: f64,
}

impl Margin {
    /// Whether a test may run with it.
    pub fn is_enough(&self) -> bool {
        self.modulus >= MIN_MARGIN
    }
}

/// The loops of one test.
#[derive(Clone, Debug)]
pub struct Loops {
    /// By actuator, whether the test uses it or not.
    pub(crate) servos: Vec<ServoGains>,
    pub(crate) force_loop: ForceLoopGains,
    /// By link: the force for each metre of its stroke, before the blade has had time to move.
    pub(crate) instant_stiffness: Vec<f64>,
    /// None for a test that moves no actuator.
    pub margin: Option<Margin>,
    /// The first actuator that the steps of its setpoint would shake too hard.
    pub shaken: Option<Shaken>,
    /// The first cylinder that is too fast for its pull.
    pub jolted: Option<Jolted>,
}

/// The loops of every test of `plan`.
pub fn design(plan: &Plan, config: &Config) -> Result<Vec<Loops>, BeamError> {
    plan.tests.iter().map(|test| Loops::new(test, &plan.facility, config)).collect()
}

impl Loops {
    fn new(test: &Test, facility: &Facility, config: &Config) -> Result<Self, BeamError> {
        let (rigging, period_s) = (&test.rigging, facility.rate_hz.recip());
        let sheets: Vec<_> =
            (0..facility.actuators.len()).map(|at| Datasheet::new(at, facility, config)).collect();
        let delay_s = |index: usize| {
            let actuator = &facility.actuators[index];
            let slowest =
                [actuator.stroke, actuator.force].map(|at| facility.channels[at].rate_hz.recip());
            greatest(slowest) + TRANSPORT_S
        };
        let loop_delay_s =
            |index: usize| sheets[index].lag_range_s[1] + delay_s(index) + period_s / 2.0;
        let unrigged = |index: usize| {
            let stroke =
                config.tuning.stroke_gain.unwrap_or(GAIN_TIMES_DELAY / loop_delay_s(index));
            ServoGains {
                stroke,
                stroke_without_force: stroke,
                damping: 0.0,
                washout: 0.25,
                lag_s: sheets[index].following_lag_s,
                load_sign: 1.0,
                probe_distance: MAX_PROBE_DISTANCE,
                probe_limit: PROBE_LIMIT[0] * facility.actuators[index].rating,
                ringing_s: 0.0,
            }
        };
        let mut loops = Self {
            servos: (0..sheets.len()).map(unrigged).collect(),
            force_loop: ForceLoopGains { gain: 1.0, filter_s: 0.1 },
            instant_stiffness: Vec::new(),
            margin: None,
            shaken: None,
            jolted: Jolted::find(test, facility),
        };
        // A rotating mass has no stroke loop, and shares its rigging with nothing that has.
        let rotates = |&at: &usize| facility.actuators[at].eccentricity().is_some();
        if rigging.actuators.iter().all(rotates) || matches!(test.programme, Programme::Listen(_)) {
            loops.instant_stiffness =
                rigging.layout.links.iter().map(|link| link.stiffness).collect();
            return Ok(loops);
        }

        let free = FreeBlade::new(rigging)?;
        let links = || rigging.actuators.iter().copied().enumerate();
        let is_anchored = |link: usize| rigging.layout.links[link].coupling.is_anchored();
        let case = |softest: usize, slowest: usize, believes: bool| {
            let cylinder = |(link, index): (usize, usize)| {
                let (actuator, sheet) = (&facility.actuators[index], &sheets[index]);
                let [least, most] = test.stroke_range[link];
                Cylinder {
                    give: sheet.give_range[softest].max(if is_anchored(link) {
                        0.0
                    } else {
                        MIN_MASS_GIVE * sheet.figures.give
                    }),
                    believed_give: if believes { sheet.figures.give } else { 0.0 },
                    lag_s: sheet.lag_range_s[slowest],
                    delay_s: if slowest == 1 { delay_s(index) } else { TRANSPORT_S },
                    own_servo: sheet.demand == Demand::Stroke,
                    top_speed: actuator.top_speed,
                    force_scale: greatest(test.force_range[link])
                        .max(MIN_FORCE_SCALE * actuator.rating),
                    stroke_scale: (most - least).max(1e-3),
                }
            };
            let cylinders: Vec<_> = links().map(cylinder).collect();
            let gives: Vec<_> = cylinders.iter().map(|cylinder| cylinder.give).collect();
            Corner::new(&free.held(&gives), cylinders, period_s)
        };
        let usual = free.held(&Vec::from_iter(links().map(|(_, at)| sheets[at].figures.give)));
        loops.instant_stiffness = usual.instant.diagonal().iter().copied().collect();

        loops.shaken = Shaken::find(test, facility, &sheets, &free);

        let count = rigging.actuators.len();
        let compliance = DMatrix::from_row_slice(count, count, &rigging.path[0].compliance);
        let held = compliance.clone().try_inverse().unwrap_or_else(|| usual.instant.clone());
        let first_free =
            rigging.modes.first().map_or(f64::INFINITY, |mode| TAU * mode.frequency_hz);
        let lag_s = greatest(links().map(|(_, index)| sheets[index].following_lag_s));
        let rigged = |(link, index): (usize, usize)| {
            let stiffness = (held[(link, link)].abs() * loops.instant_stiffness[link]).sqrt();
            let distance = PROBE_FORCE * facility.actuators[index].rating / stiffness;
            let free = loops.servos[index];
            let ringing_s = match rigging.layout.links[link].coupling {
                Coupling::MovingMass { mass, .. } => {
                    0.75 * TAU * (mass * sheets[index].figures.give).sqrt()
                }
                _ => 0.0,
            };
            ServoGains {
                ringing_s,
                probe_limit: probe_limit(test, link, facility.actuators[index].rating),
                washout: free.washout.min(0.1 * first_free),
                lag_s,
                load_sign: if is_anchored(link) { 1.0 } else { -1.0 },
                probe_distance: if is_anchored(link) {
                    distance.min(MAX_PROBE_DISTANCE)
                } else {
                    free.probe_distance
                },
                ..free
            }
        };
        let damping = |(link, index): (usize, usize)| {
            (loops.instant_stiffness[link] * loop_delay_s(index)).recip()
        };
        let problem = Problem {
            servos: links().map(rigged).collect(),
            damping: links().map(damping).collect(),
            cases: vec![case(1, 1, true), case(0, 1, true), case(1, 0, true)],
        };
        let stroke_gains =
            if config.tuning.stroke_gain.is_some() { &[1.0][..] } else { &STROKE_GAINS };
        let (mut servos, mut rating) = problem.best_servos(stroke_gains);
        let share = problem.share_without_force(&servos, &case(1, 1, false));
        for (gains, (_, index)) in servos.iter_mut().zip(links()) {
            gains.stroke_without_force = share * gains.stroke;
            loops.servos[index] = *gains;
        }

        let first_held = usual.modes.iter().find(|mode| usual.weight(mode) > FELT);
        let first_held = first_held.map_or(first_free, |mode| mode.omega);
        let outer_compliance = DMatrix::from_fn(count, count, |row, column| {
            let yielding =
                if row == column { servos[row].damping / servos[row].stroke } else { 0.0 };
            if is_anchored(row) && is_anchored(column) {
                compliance[(row, column)] + yielding
            } else {
                0.0
            }
        });
        let candidates = FILTER_CORNERS.map(|corner| {
            let filter_s = (corner * first_held).recip().max(period_s);
            let gain = 0.3 / (3.0 * filter_s + 2.0 * (lag_s + period_s));
            ForceLoopGains { gain: config.tuning.force_gain.unwrap_or(gain), filter_s }
        });
        let (force_loop, closed) =
            problem.best_force_loop(&servos, &outer_compliance, &candidates, rating.margin);
        loops.force_loop = force_loop;
        if closed.margin < rating.margin && controls_force(test) {
            rating = closed;
        }
        loops.margin = Some(Margin { modulus: rating.margin, frequency_hz: rating.omega / TAU });
        Ok(loops)
    }
}

fn probe_limit(test: &Test, link: usize, rating: f64) -> f64 {
    let layout = &test.rigging.layout;
    let spans = layout.links[link].branches.iter().map(|to| layout.saddles[to.saddle].span);
    let harmless = HARMLESS_MOMENT * greatest(test.peak_moments.iter().copied()) / greatest(spans);
    clamp(harmless, PROBE_LIMIT[0] * rating, PROBE_LIMIT[1] * rating)
}

/// Moving masses alone have no force to control.
fn controls_force(test: &Test) -> bool {
    let is_resonant =
        matches!(test.programme, Programme::Fatigue(Fatigue { drive: Drive::Resonant(_), .. }));
    !is_resonant || test.rigging.layout.links.iter().any(|link| link.coupling.is_anchored())
}

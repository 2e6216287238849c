//! In a static test, strains and deflections must bear out the forces.
//!
//! Force times lever is exact while the load cells read true and the saddles stay in place. A
//! calibrated gauge checks both. Any other gauge, and any deflection sensor, learns its slope low on
//! the way up, and checks them from there on.
//!
//! No gauge is set aside in a pull. One that parts from its opposite may be the first sign of
//! buckling, so it keeps its strain limit, and the others outvote it.

use mechanics::layout::Moment;
use profiles::plan::{Plan, Test};

use super::Situation;
use crate::filter::{clamp, dot, greatest, lag};
use crate::gauges::Gauges;
use crate::{Measured, Stage};

/// Slopes are learned between these shares of the full load, and judged above the last.
const LEARNING: [f64; 2] = [0.12, 0.45];
const JUDGING: f64 = 0.5;
/// From this share on, the last ramp only creeps up to its target.
const CREEPING: f64 = 0.98;
/// Takes out the ringing of the saddles, which the blade does not feel.
const SMOOTHING_S: f64 = 0.25;
/// The most by which a sensor may seem to lead or lag the forces in a ramp, in s. Filters do that, and
/// so does a ripple that is sampled at the same point in every tick.
const MAX_SKEW_S: f64 = 0.5;
/// How far a sound gauge may read below the forces, and a sound deflection sensor.
const GAUGE_TOLERANCE: f64 = 0.008;
const DEFLECTION_TOLERANCE: f64 = 0.02;
/// A gauge counts if the cosine between it and the load is above this. To its tolerance comes this
/// fraction of the load across it.
const FACING: f64 = 0.9;
const CROSS_TALK: f64 = 0.03;
/// The error of a zero: a strain, and a deflection in m.
const STRAIN_FLOOR: f64 = 1e-6;
const DEFLECTION_FLOOR: f64 = 0.2e-3;
/// A deflection sensor counts if it should see this fraction of what the best of them sees.
const MIN_DEFLECTION: f64 = 0.25;
/// A sensor that needs more tolerance than this says nothing.
const MAX_TOLERANCE: f64 = 0.05;

/// One sensor's reading, and that which the forces give.
#[derive(Clone, Copy, Default)]
struct Slope {
    /// The reading, the expected one, and that smoothed once more.
    smoothed: Option<[f64; 3]>,
    /// While it learns: the sums of the expected reading, and of its rate, each times the reading,
    /// the expected one and that rate.
    sums: [[f64; 3]; 2],
}

impl Slope {
    /// The reading over that which is expected, and the size of the reading at which it was learned.
    fn take(&mut self, pair: Option<[f64; 2]>, share: f64, dt: f64) -> Option<[f64; 2]> {
        self.smoothed = pair.map(|[read, expected]| {
            let mut smoothed = self.smoothed.unwrap_or([read, expected, expected]);
            let inputs = [read, expected, smoothed[1]];
            [0, 1, 2].map(|at| lag(&mut smoothed[at], inputs[at], dt, SMOOTHING_S))
        });
        let [read, expected, earlier] = self.smoothed?;
        if (LEARNING[0]..LEARNING[1]).contains(&share) {
            let rate = (expected - earlier) / (SMOOTHING_S + dt);
            for (sums, term) in self.sums.iter_mut().zip([expected, rate]) {
                sums.iter_mut().zip([read, expected, rate]).for_each(|(sum, by)| *sum += term * by);
            }
        }
        (share > JUDGING && expected != 0.0).then(|| [read / expected, expected.abs()])
    }

    /// From least squares of reading = slope × expected + skew × its rate. None if it has not been
    /// learned, or is not that of a sound sensor.
    fn learned(&self) -> Option<f64> {
        let [[read, square, mixed], [read_by_rate, _, rate_square]] = self.sums;
        let skew_s =
            (square * read_by_rate - mixed * read) / (square * rate_square - mixed * mixed);
        let skew_s = if skew_s.is_finite() { clamp(skew_s, -MAX_SKEW_S, MAX_SKEW_S) } else { 0.0 };
        Some((read - skew_s * mixed) / square).filter(|slope| (0.5..2.0).contains(slope))
    }
}

/// What the sensors of one place say of the forces.
#[derive(Clone, Copy, Default)]
struct Vote {
    /// The ratio of the one that agrees best, less its tolerance.
    off: Option<f64>,
}

impl Vote {
    fn add(&mut self, ratio: f64, tolerance: f64) {
        let off = ratio - 1.0 - clamp(ratio - 1.0, -tolerance, tolerance);
        if tolerance < MAX_TOLERANCE && self.off.is_none_or(|best| off.abs() < best.abs()) {
            self.off = Some(off);
        }
    }
}

pub(super) struct PullCheck {
    /// By channel.
    slopes: Vec<Slope>,
    /// By section.
    votes: Vec<Vote>,
    /// The furthest that the pull has come. Nothing is learned on the way down.
    top_share: f64,
}

impl PullCheck {
    pub(super) fn new(plan: &Plan) -> Self {
        Self {
            slopes: vec![Slope::default(); plan.facility.channels.len()],
            votes: vec![Vote::default(); plan.sections.len()],
            top_share: 0.0,
        }
    }

    /// A pull that starts again under load keeps what was learned on its way up.
    pub(super) fn restart(&mut self) {
        self.slopes.iter_mut().for_each(|slope| slope.smoothed = None);
    }

    pub(super) fn start_test(&mut self) {
        self.slopes.fill(Slope::default());
        self.top_share = 0.0;
    }

    pub(super) fn step(
        &mut self,
        gauges: &Gauges,
        test: &Test,
        tare: &[Moment],
        measured: &mut Measured,
        now: Situation,
    ) {
        let is_rising =
            matches!(now.setpoints.stage, Stage::Ramp | Stage::Level | Stage::Hold | Stage::Paused);
        if !(is_rising && now.is_testing) {
            return self.restart();
        }
        self.top_share = self.top_share.max(now.setpoints.share);
        let has_learned = self.top_share > JUDGING && now.setpoints.share <= JUDGING;
        let share = if has_learned { 0.0 } else { now.setpoints.share };
        self.hear_gauges(gauges, tare, measured, share, now.dt);
        let deflections = self.hear_deflections(test, measured, share, now.dt);
        let is_borne_out = self.votes.iter().any(|vote| vote.off.is_some());
        // A blade that gives more than it did is the business of the `stiffness` interlock.
        let by_deflection = deflections.off.filter(|&off| off < 0.0 && !is_borne_out);
        let targets = test.static_targets().unwrap_or_default();
        for (section, moment) in measured.moments.iter_mut().enumerate() {
            let off = self.votes[section].off.or(by_deflection);
            let has_target = targets.get(section).is_some_and(Option::is_some);
            let Some((moment, off)) = moment.as_mut().zip(off).filter(|_| has_target) else {
                continue;
            };
            let by_sensors = *moment + (*moment - tare[section]) * off;
            // In a ramp, the blade's inertia parts strains from forces. The next level shows a fault.
            let is_still = now.setpoints.stage != Stage::Ramp || now.setpoints.share > CREEPING;
            measured.doubts.disagreements[section] = is_still.then_some(off.abs());
            measured.doubts.highest_moments[section] = moment.bending();
            if off < 0.0 {
                *moment = by_sensors;
            } else {
                measured.doubts.highest_moments[section] = by_sensors.bending();
            }
        }
    }

    fn hear_gauges(
        &mut self,
        gauges: &Gauges,
        tare: &[Moment],
        measured: &Measured,
        share: f64,
        dt: f64,
    ) {
        self.votes.fill(Vote::default());
        for gauge in gauges.all() {
            let Some(moment) = measured.moments[gauge.section] else { continue };
            let added = moment - tare[gauge.section];
            let expected = added.along(gauge.direction);
            let pair = measured.values[gauge.channel].map(|it| [it * gauge.per_strain, expected]);
            let slope = &mut self.slopes[gauge.channel];
            let Some([ratio, size]) = slope.take(pair, share, dt) else { continue };
            let across = added.along([-gauge.direction[1], gauge.direction[0]]).abs();
            if expected * expected < FACING * FACING * (expected * expected + across * across) {
                continue;
            }
            let floor = STRAIN_FLOOR * gauge.per_strain / size;
            let tolerance = GAUGE_TOLERANCE + CROSS_TALK * across / size;
            if gauge.is_calibrated {
                self.votes[gauge.section].add(ratio, tolerance + floor);
            } else if let Some(learned) = slope.learned() {
                self.votes[gauge.section].add(ratio / learned, tolerance + floor / LEARNING[1]);
            }
        }
    }

    fn hear_deflections(&mut self, test: &Test, measured: &Measured, share: f64, dt: f64) -> Vote {
        let (path, mut vote) = (&test.rigging.path, Vote::default());
        let Some(top) = path.last().filter(|_| path.len() > 1) else { return vote };
        let forces = test.rigging.actuators.iter().zip(&top.forces);
        let along: Option<f64> =
            forces.map(|(&actuator, planned)| Some(measured.forces[actuator]? * planned)).sum();
        let Some(along) = along else { return vote };
        let place = along / dot(&top.forces, &top.forces) * (path.len() - 1) as f64;
        let lower = (place as usize).min(path.len() - 2);
        let furthest = greatest(top.deflections.iter().copied());
        for (index, sensor) in test.rigging.deflections.iter().enumerate() {
            let [from, to] = [lower, lower + 1].map(|pose| path[pose].deflections[index]);
            let expected = from + (place - lower as f64) * (to - from);
            let pair = measured.values[sensor.channel].map(|read| [read, expected]);
            let slope = &mut self.slopes[sensor.channel];
            if let Some(([ratio, size], learned)) = slope.take(pair, share, dt).zip(slope.learned())
                && top.deflections[index].abs() > MIN_DEFLECTION * furthest
            {
                let floor = DEFLECTION_FLOOR / (LEARNING[1] * size);
                vote.add(ratio / learned, DEFLECTION_TOLERANCE + floor);
            }
        }
        vote
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sensor_that_leads_the_forces_in_a_ramp_learns_its_true_slope() {
        let (mut slope, ramp_s, dt) = (Slope::default(), 20.0, 0.05);
        for time_s in (0..200).map(|tick| f64::from(tick) * dt) {
            let share = time_s / ramp_s;
            slope.take(Some([1.2 * (time_s + 0.3) / ramp_s, share]), share, dt);
        }
        assert!((slope.learned().unwrap() - 1.2).abs() < 1e-3, "{:?}", slope.learned());
    }
}

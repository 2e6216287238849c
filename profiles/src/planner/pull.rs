//! Static tests, and the lighter pulls that measure stiffness or calibrate gauges.

use mechanics::beam::Solution;

use super::limits::{Demand, MIN_TENSION, USABLE_SPEED};
use super::rigged::RiggedTest;
use super::{EarlierTests, Solved, anchors, pull_forces, static_test};
use crate::campaign::{PullKind, PullRequest};
use crate::plan::Axis;
use crate::programme::{Programme, Pull, Purpose};

/// A smoothstep's greatest speed over its mean speed.
const SMOOTHSTEP_PEAK: f64 = 1.5;
/// The share of its speed that an actuator reaches in a ramp that the planner times.
const RAMP_SPEED: f64 = 0.35;
/// A ramp takes this many periods of the first mode, so as not to ring it, within these bounds.
const RAMP_PERIODS: f64 = 15.0;
const RAMP_BOUNDS_S: [f64; 2] = [8.0, 25.0];
/// Allowed in the duration for taking up slack, and for settling at each stop.
pub(super) const TAKE_UP_S: f64 = 5.0;
pub(super) const SETTLE_S: f64 = 2.0;

pub(super) fn solve(
    rigged: &RiggedTest,
    pull: &PullRequest,
    earlier: &mut EarlierTests,
) -> Option<Solved> {
    let is_runnable = |forces: &[f64]| {
        let check = || {
            with_forces(rigged, pull, forces.to_vec(), &mut Vec::new())?.demand.check(rigged);
            Some(())
        };
        rigged.attempt(check).is_ok()
    };
    let solved = rigged.attempt(|| {
        let forces =
            pull.forces.clone().or_else(|| pull_forces::choose(rigged, pull, is_runnable))?;
        with_forces(rigged, pull, forces, &mut earlier.warnings)
    });
    let solved = solved.map_err(|obstacles| anchors::explain(rigged, pull, &obstacles)).ok();
    if pull.kind == PullKind::Calibration {
        match solved.as_ref().and_then(|solved| rigged.path(&solved.base_forces)?.pop()) {
            Some(full) => {
                let change = full.moments[0] - rigged.beam.tare().moments[0];
                earlier.calibrated[Axis::nearest([change.flap, change.edge]) as usize] = true;
            }
            // A calibration that cannot be planned has its own error, which later tests need not repeat.
            None => earlier.calibrated = [true; 2],
        }
    }
    solved
}

fn with_forces(
    rigged: &RiggedTest,
    pull: &PullRequest,
    forces: Vec<f64>,
    warnings: &mut Vec<String>,
) -> Option<Solved> {
    check_tension(rigged, &forces)?;
    let path = rigged.path(&forces)?;
    let purpose = match pull.kind {
        PullKind::Static => static_test::purpose(rigged, pull, &path[path.len() - 1], warnings)?,
        PullKind::Stiffness if rigged.sensors().next().is_none() => {
            return rigged
                .refuse("nothing measures the deflection", "add a [[deflection]] for each sensor");
        }
        PullKind::Stiffness => Purpose::Stiffness,
        PullKind::Calibration => {
            if rigged.campaign.sections.iter().all(|section| section.gauges.is_empty()) {
                return rigged
                    .refuse("there is no gauge to calibrate", "list each section's `gauges`");
            }
            Purpose::Calibration
        }
    };
    let step = |share: &f64| {
        rigged.solve(&forces.iter().map(|force| share * force).collect::<Vec<_>>(), path.last())
    };
    let beyond: Vec<_> = pull.beyond.iter().map(step).collect::<Option<_>>()?;
    let mut demand = Demand::of_poses(rigged, path.iter().chain(&beyond));
    let ramp_s = ramp_s(rigged, &path, pull.ramp_s, &mut demand)?;
    let stops = (pull.levels.len() + beyond.len()) as f64;
    let furthest = pull.beyond.last().unwrap_or(&1.0);
    let PullRequest { dwell_s, hold_s, .. } = *pull;
    Some(Solved {
        programme: Programme::Pull(Pull {
            purpose,
            levels: pull.levels.clone(),
            ramp_s,
            dwell_s,
            hold_s,
            beyond: pull.beyond.clone(),
        }),
        base_forces: forces,
        demand,
        duration_s: TAKE_UP_S + 2.0 * furthest * ramp_s + stops * (dwell_s + SETTLE_S) + hold_s,
        factors: if pull.kind == PullKind::Static { pull.factors.clone() } else { Vec::new() },
        forecast: None,
    })
}

/// Reports each cable that `forces` would leave slack.
pub(super) fn check_tension(rigged: &RiggedTest, forces: &[f64]) -> Option<()> {
    let least = |link| MIN_TENSION * rigged.actuator(link).rating;
    let slack: Vec<_> = rigged
        .links()
        .filter(|&link| rigged.is_cable(link) && forces[link] < 0.999 * least(link))
        .collect();
    for &link in &slack {
        rigged.report(
            format!(
                "the cable of {:?} would be slack at {:.2} kN",
                rigged.actuator(link).name,
                forces[link] / 1e3
            ),
            format!(
                "keep it at {:.2} kN or more, use a rod, or rig the test without it",
                least(link) / 1e3
            ),
        );
    }
    slack.is_empty().then_some(())
}

/// The time to ramp along `path`: the `stated` one if the actuators can keep it, else a gentle one.
pub(super) fn ramp_s(
    rigged: &RiggedTest,
    path: &[Solution],
    stated: Option<f64>,
    demand: &mut Demand,
) -> Option<f64> {
    let steps = (path.len() - 1) as f64;
    // For a ramp of one second: each link's greatest speed, and that as a share of what it has.
    let fastest = |link: usize| {
        let step = |pair: &[Solution]| {
            let speed =
                SMOOTHSTEP_PEAK * steps * (pair[1].strokes[link] - pair[0].strokes[link]).abs();
            [
                speed,
                speed / rigged.actuator(link).speed_against(pair[1].forces[link].abs()).max(1e-9),
            ]
        };
        path.windows(2).map(step).fold([0.0; 2], |a: [f64; 2], b| [a[0].max(b[0]), a[1].max(b[1])])
    };
    let fastest: Vec<_> = rigged.links().map(fastest).collect();
    let slowest = rigged.links().max_by(|&a, &b| fastest[a][1].total_cmp(&fastest[b][1]))?;
    let at_full_speed_s = fastest[slowest][1];
    let period_s = rigged.modes.first().map_or(0.0, |mode| mode.frequency_hz.recip());
    let gentle_s = (RAMP_PERIODS * period_s).clamp(RAMP_BOUNDS_S[0], RAMP_BOUNDS_S[1]);
    let ramp_s = stated.unwrap_or(gentle_s.max(at_full_speed_s / RAMP_SPEED).ceil());
    if ramp_s < at_full_speed_s / USABLE_SPEED {
        return rigged.refuse(
            format!(
                "a ramp of {ramp_s} s is beyond the speed of {:?}",
                rigged.actuator(slowest).name
            ),
            format!(
                "give it {:.0} s or more, or leave `ramp` to the planner",
                (at_full_speed_s / USABLE_SPEED).ceil()
            ),
        );
    }
    for (peak, [speed, _]) in demand.peak_speeds.iter_mut().zip(fastest) {
        *peak = peak.max(speed / ramp_s);
    }
    Some(ramp_s)
}

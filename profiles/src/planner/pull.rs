//! Static tests, and the lighter pulls that measure stiffness or calibrate gauges.

use mechanics::beam::Solution;
use mechanics::layout::{FlapEdge, Moment};

use super::forces::{Choice, Goal, Linear};
use super::job::Job;
use super::limits::{self, Demand, LEAST_TENSION, USABLE_SPEED};
use super::{Progress, Solved};
use crate::campaign::{PullKind, PullRequest};
use crate::plan::Axis;
use crate::programme::{Programme, Pull, Purpose};

/// The levers change with the forces, so the linear programme is solved again at its own answer.
const MOST_ROUNDS: usize = 30;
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
const NOTABLE_OVER_TEST: f64 = 0.1;
const ABSURD_OVER_TEST: f64 = 1.0;

pub(super) fn solve(job: &Job, pull: &PullRequest, progress: &mut Progress) -> Option<Solved> {
    // A calibration that cannot be planned has its own error, which later tests need not repeat.
    let calibrated = progress.calibrated;
    progress.calibrated = calibrated.map(|done| done || pull.kind == PullKind::Calibration);
    let forces = match &pull.forces {
        Some(stated) => stated.clone(),
        None => choose_forces(job, pull)?,
    };
    check_tension(job, &forces)?;
    let path = job.path(&forces)?;
    progress.calibrated = calibrated;
    let full = &path[path.len() - 1];
    let purpose = match pull.kind {
        PullKind::Static => {
            let margin = judge(job, pull, full, &mut progress.warnings)?;
            Purpose::Static { targets: pull.targets.clone(), margin }
        }
        PullKind::Stiffness if job.campaign.deflections.is_empty() => {
            return job
                .refuse("nothing measures the deflection", "add a [[deflection]] for each sensor");
        }
        PullKind::Stiffness => Purpose::Stiffness,
        PullKind::Calibration => {
            if job.campaign.sections.iter().all(|section| section.gauges.is_empty()) {
                return job
                    .refuse("there is no gauge to calibrate", "list each section's `gauges`");
            }
            let change = full.moments[0] - path[0].moments[0];
            progress.calibrated[Axis::nearest([change.flap, change.edge]) as usize] = true;
            Purpose::Calibration
        }
    };
    let mut demand = Demand::of_poses(job, &path);
    let ramp_s = ramp_s(job, &path, pull.ramp_s, &mut demand)?;
    let stops = pull.levels.len() as f64;
    let PullRequest { dwell_s, hold_s, .. } = *pull;
    Some(Solved {
        programme: Programme::Pull(Pull {
            purpose,
            levels: pull.levels.clone(),
            ramp_s,
            dwell_s,
            hold_s,
        }),
        base_forces: forces,
        demand,
        duration_s: TAKE_UP_S + 2.0 * ramp_s + stops * (dwell_s + SETTLE_S) + hold_s,
        factors: if pull.kind == PullKind::Static { pull.factors.clone() } else { Vec::new() },
        forecast: None,
    })
}

fn choose_forces(job: &Job, pull: &PullRequest) -> Option<Vec<f64>> {
    let mut pose = job.beam.tare().clone();
    let mut rounds = 1..MOST_ROUNDS;
    loop {
        let choice = linearised(job, pull, &pose)?;
        if choice.goals.is_empty() {
            return job.refuse(
                "its load asks for no more than the tare",
                "give the load a moment for each section",
            );
        }
        let chosen = choice.solve_for(job)?;
        let moved =
            |link: usize| (chosen.forces[link] - pose.forces[link]).abs() / choice.ratings[link];
        if job.links().all(|link| moved(link) < 1e-6) || rounds.next().is_none() {
            choice.confirm(&chosen, job)?;
            return Some(chosen.forces);
        }
        pose = job.solve(&chosen.forces, Some(&pose))?;
    }
}

/// The choice of forces, as it looks from `pose`.
fn linearised(job: &Job, pull: &PullRequest, pose: &Solution) -> Option<Choice> {
    let tangent = job.tangent(pose)?;
    let goal = |(section, target): (usize, &Option<FlapEdge>)| {
        let [flap, edge] = (*target)?;
        // A static test is judged on the whole moment, and a lighter pull on what it adds.
        let origin = match pull.kind {
            PullKind::Static => Moment::default(),
            _ => job.beam.tare().moments[section],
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
        [limits::on_force(job, link, LEAST_TENSION), limits::on_stroke(job, link, &stroke)].concat()
    };
    Some(Choice {
        ratings: job.links().map(|link| job.actuator(link).rating).collect(),
        goals: pull.targets.iter().enumerate().filter_map(goal).collect(),
        limits: tangent.compliance.chunks(pose.forces.len()).enumerate().flat_map(limits).collect(),
    })
}

/// Reports each cable that `forces` would leave slack.
pub(super) fn check_tension(job: &Job, forces: &[f64]) -> Option<()> {
    let least = |link| LEAST_TENSION * job.actuator(link).rating;
    let slack: Vec<_> = job
        .links()
        .filter(|&link| job.is_cable(link) && forces[link] < 0.999 * least(link))
        .collect();
    for &link in &slack {
        job.report(
            format!(
                "the cable of {:?} would be slack at {:.2} kN",
                job.actuator(link).name,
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

/// The margin of the least loaded section, if every one reaches its target without too much.
fn judge(
    job: &Job,
    pull: &PullRequest,
    full: &Solution,
    warnings: &mut Vec<String>,
) -> Option<f64> {
    let share = |(section, target): (usize, &Option<FlapEdge>)| {
        Some((job.span(section), full.moments[section].share_of((*target)?)))
    };
    let targeted = (0..pull.targets.len()).filter(|&section| pull.targets[section].is_some());
    job.check_undisturbed(targeted)?;
    let mut shares: Vec<_> = pull.targets.iter().enumerate().filter_map(share).collect();
    shares.sort_by(|a, b| a.1.total_cmp(&b.1));
    let (Some(&(weakest, least)), Some(&(worst, most))) = (shares.first(), shares.last()) else {
        return job.refuse(
            "its load has no moment at any section",
            "give the load a moment for each section",
        );
    };
    if least < 1.0 + pull.margin - 1e-4 {
        return job.refuse(
            format!(
                "its forces bring the section at {weakest} m to {:.2} % of its target",
                100.0 * least
            ),
            format!(
                "it needs {:.2} %: raise the `forces`, or leave them to the planner",
                100.0 * (1.0 + pull.margin)
            ),
        );
    }
    let over_test =
        format!("the section at {worst} m is over-tested by {:.1} %", 100.0 * (most - 1.0));
    match pull.most_over_test {
        Some(allowed) if most - 1.0 > allowed => {
            return job.refuse(over_test, "add a link, move saddles, or raise `most_over_test`");
        }
        None if most - 1.0 > ABSURD_OVER_TEST => {
            let remedy = "check the units of its target, which includes the blade's own weight. If \
                          this is meant, allow it with `most_over_test`";
            return job.refuse(over_test, remedy);
        }
        None if most - 1.0 > NOTABLE_OVER_TEST => warnings.push(job.about(&over_test)),
        _ => {}
    }
    Some(if pull.forces.is_some() { least - 1.0 } else { pull.margin })
}

/// The time to ramp along `path`: the `stated` one if the actuators can keep it, else a gentle one.
pub(super) fn ramp_s(
    job: &Job,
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
            [speed, speed / job.actuator(link).speed_against(pair[1].forces[link].abs()).max(1e-9)]
        };
        path.windows(2).map(step).fold([0.0; 2], |a: [f64; 2], b| [a[0].max(b[0]), a[1].max(b[1])])
    };
    let fastest: Vec<_> = job.links().map(fastest).collect();
    let slowest = job.links().max_by(|&a, &b| fastest[a][1].total_cmp(&fastest[b][1]))?;
    let at_full_speed_s = fastest[slowest][1];
    let period_s = job.modes.first().map_or(0.0, |mode| mode.frequency_hz.recip());
    let gentle_s = (RAMP_PERIODS * period_s).clamp(RAMP_BOUNDS_S[0], RAMP_BOUNDS_S[1]);
    let ramp_s = stated.unwrap_or(gentle_s.max(at_full_speed_s / RAMP_SPEED).ceil());
    if ramp_s < at_full_speed_s / USABLE_SPEED {
        return job.refuse(
            format!("a ramp of {ramp_s} s is beyond the speed of {:?}", job.actuator(slowest).name),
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

//! Sizes a fatigue test, whatever drives it.
//!
//! The drive is asked for a moment amplitude at each section. The damage that its motion would do
//! is counted, and each amplitude is corrected by what its least tested point lacks. A few rounds
//! settle Goodman's correction, blocks, variable loads and two axes alike.

use mechanics::layout::FlapEdge;

use super::forced::Forcing;
use super::forces::{Choice, Chosen};
use super::job::Job;
use super::limits::{Demand, USABLE_SPEED, widen};
use super::motion::Motion;
use super::pull::{self, SETTLE_S, TAKE_UP_S};
use super::wear::{self, TESTED, Wear};
use super::{Progress, Solved, resonant};
use crate::campaign::{CyclingRequest, Method};
use crate::plan::{Axis, DamagePoint, Forecast};
use crate::programme::{Drive, End, Fatigue, Programme};

const MOST_ROUNDS: usize = 40;
/// The cycles that fading in and out takes.
const FADE_CYCLES: f64 = 13.0;
const CHECK_S: f64 = 12.0;
/// A test that would take over this many times its stated count is surely a mistake.
const MOST_OVERRUN: f64 = 1e3;
/// Samples in each cycle below which peaks are missed by over 0.05 %, and by over 5 %.
const ADVISED_SAMPLES: f64 = 100.0;
const LEAST_SAMPLES: f64 = 10.0;

/// Moment amplitudes in N·m, by the test's axis and by section. None where nothing is wanted.
pub(super) type Amplitudes = Vec<Vec<Option<f64>>>;

/// A drive's answer to the amplitudes that are wanted.
pub(super) struct Shaped {
    pub(super) drive: Drive,
    pub(super) motions: Vec<Motion>,
    /// The amplitudes that it gives, where any were wanted.
    pub(super) given: Amplitudes,
    /// By link.
    pub(super) check_forces: Vec<f64>,
    /// Forces to either side that only starting, stopping and checks need, by link.
    pub(super) passing_forces: Vec<f64>,
    /// Its linear programmes, which may have fallen short.
    pub(super) choices: Vec<(Choice, Chosen)>,
    /// The lowest and the highest frequency of its tones.
    pub(super) frequencies_hz: [f64; 2],
}

/// A point that the test must bring to its target.
struct Aim<'a> {
    place: [usize; 2],
    point: &'a DamagePoint,
    /// Index into the test's axes.
    axis: usize,
    /// The share of its target damage that it lacks.
    lacks: f64,
}

pub(super) fn solve(
    job: &mut Job,
    request: &CyclingRequest,
    progress: &mut Progress,
) -> Option<Solved> {
    let aims = aims(job, request, &progress.wear)?;
    let mut wanted = first_guess(job, request, &aims);
    let shaped = match &request.method {
        Method::Resonant(most_masses) => {
            resonant::check(job, request, &wanted, progress)?;
            if most_masses.iter().any(|&mass| mass > 0.0) {
                settle(job, request, &aims, &mut wanted, |wanted| {
                    resonant::shape(job, request, wanted)
                })?;
                *job = resonant::tuned(job, request, &wanted, most_masses)?;
            }
            settle(job, request, &aims, &mut wanted, |wanted| {
                resonant::shape(job, request, wanted)
            })?
        }
        _ => {
            let mut forcing = Forcing::new(job, request)?;
            settle(job, request, &aims, &mut wanted, |wanted| forcing.shape(wanted))?
        }
    };
    for (choice, chosen) in &shaped.choices {
        choice.confirm(chosen, job)?;
    }
    let count = count(job, request, &aims, &shaped, &mut progress.warnings)?;
    wear_on(job, request, &shaped, count, &mut progress.wear)?;
    check_rate(job, &shaped, &mut progress.warnings)?;

    let base_forces = shaped.motions[0].mean.forces.clone();
    let path = job.path(&base_forces)?;
    let mut demand = Demand::of_poses(job, &path);
    let ranges = include_motions(job, &shaped, &mut demand)?;
    let oil_flow = check_speeds(job, &shaped, &mut demand)?;
    let at_rest = base_forces.iter().all(|&force| force == 0.0);
    let ramp_s =
        pull::ramp_s(job, &path, request.ramp_s.or(at_rest.then_some(SETTLE_S)), &mut demand)?;
    let forecast = Forecast {
        cycles: count,
        means: (0..ranges.len()).map(|section| shaped.motions[0].mean.moment(section)).collect(),
        ranges,
        damage_ratios: progress.wear.0.clone(),
        aims: aims.iter().map(|aim| aim.place).collect(),
        oil_flow,
    };
    let duration_s = duration_s(request, &shaped, count, ramp_s);
    let end = match request.until_damage {
        true => End::Damage(forecast.aims.clone()),
        false => End::Cycles(request.count),
    };
    let CyclingRequest { trim_limit, check_every, inspect_every, cooling, .. } = *request;
    let Shaped { drive, check_forces, .. } = shaped;
    let fatigue = Fatigue {
        drive,
        end,
        ramp_s,
        trim_limit,
        check_every,
        check_forces,
        inspect_every,
        cooling,
    };
    Some(Solved {
        programme: Programme::Fatigue(fatigue),
        base_forces,
        demand,
        duration_s,
        factors: job.campaign.fatigue_factors.clone(),
        forecast: Some(forecast),
    })
}

/// The required points on the test's axes, or at its `angles`, that no saddle disturbs.
fn aims<'a>(job: &Job<'a>, request: &CyclingRequest, wear: &Wear) -> Option<Vec<Aim<'a>>> {
    let mut aims = Vec::new();
    let sections = job.campaign.sections.iter().enumerate();
    let reached = |&(index, _): &(usize, _)| {
        job.span(index) <= request.up_to + 1e-3 && !job.is_disturbed(index)
    };
    for (section, outline) in sections.filter(reached) {
        for (index, point) in outline.points.iter().enumerate().filter(|(_, point)| point.required)
        {
            let nearest =
                request.axes.iter().position(|own| own.axis == Axis::nearest(point.weights));
            if !request.points.as_ref().map_or(nearest.is_some(), |listed| listed.contains(&index))
            {
                continue;
            }
            let (place, axis) = ([section, index], nearest.unwrap_or(0));
            if request.axes[axis].axis.of(point.weights) == 0.0 {
                let obstacle =
                    format!("it does not load the points at {:.0}°", point.angle.to_degrees());
                return job.refuse(obstacle, "take them out of `angles`, or load the other axis");
            }
            let left = if wear.at(place) < TESTED { 1.0 - wear.at(place) } else { 0.0 };
            aims.push(Aim { place, point, axis, lacks: request.share.unwrap_or(left) });
        }
    }
    for (index, own) in request.axes.iter().enumerate() {
        let has_aim = aims.iter().any(|aim| aim.axis == index && aim.lacks > 0.0);
        if !has_aim && (own.peak_forces.is_none() || request.until_damage) {
            return job.refuse(
                format!("no required point is left for it to test in {}", own.axis.name()),
                "give [fatigue_load] a load on that axis at a section clear of the saddles, or \
                 give earlier tests a `share`. Stated forces may also run `until = \"count\"`",
            );
        }
    }
    Some(aims)
}

/// For each axis and section, the greatest of `amplitude` over the points that still lack damage.
fn greatest(
    job: &Job,
    request: &CyclingRequest,
    aims: &[Aim],
    amplitude: impl Fn(&Aim) -> Option<f64>,
) -> Option<Amplitudes> {
    let mut amplitudes = vec![vec![None; job.campaign.sections.len()]; request.axes.len()];
    for aim in aims.iter().filter(|aim| aim.lacks > 0.0) {
        let most: &mut Option<f64> = &mut amplitudes[aim.axis][aim.place[0]];
        *most = Some(amplitude(aim)?.max(most.unwrap_or(0.0)));
    }
    Some(amplitudes)
}

/// As if every cycle were alike, on one axis, and the mean did not matter.
fn first_guess(job: &Job, request: &CyclingRequest, aims: &[Aim]) -> Amplitudes {
    let amplitude = |aim: &Aim| {
        let target = aim.point.target?;
        let magnified =
            (aim.lacks * target.cycles / request.count as f64).powf(aim.point.slope.recip());
        Some(
            0.5 * target.range * magnified
                / request.axes[aim.axis].axis.of(aim.point.weights).abs(),
        )
    };
    greatest(job, request, aims, amplitude).unwrap_or_default()
}

/// Corrects `wanted` until the drive's motion does the damage that the aims lack.
fn settle(
    job: &Job,
    request: &CyclingRequest,
    aims: &[Aim],
    wanted: &mut Amplitudes,
    mut shape: impl FnMut(&Amplitudes) -> Option<Shaped>,
) -> Option<Shaped> {
    let mut rounds = 1..MOST_ROUNDS;
    loop {
        let shaped = shape(wanted)?;
        let corrected = |aim: &Aim| {
            let (section, old) = (aim.place[0], wanted[aim.axis][aim.place[0]]?);
            let given = shaped.given[aim.axis][section]?;
            let Some(rate) = wear::rate(&shaped.motions, section, aim.point) else {
                // The mean is past the strength, so come back from below.
                return Some(0.5 * old);
            };
            let lacking = (aim.lacks / (rate * request.count as f64)).powf(aim.point.slope.recip());
            let new = given * lacking * (1.0 + request.margin);
            // With Goodman's correction the mean grows with the amplitude, and a whole step overshoots.
            let new = if aim.point.strength.is_some() { old * (new / old).powf(0.7) } else { new };
            Some(if new.is_finite() && given > 1e-6 * old { new } else { old })
        };
        let corrected = greatest(job, request, aims, corrected)?;
        let pairs = corrected.iter().flatten().flatten().zip(wanted.iter().flatten().flatten());
        if pairs.map(|(new, old)| (new / old - 1.0).abs()).all(|change| change < 1e-5)
            || rounds.next().is_none()
        {
            return Some(shaped);
        }
        *wanted = corrected;
    }
}

/// The cycles or passes until the test ends.
fn count(
    job: &Job,
    request: &CyclingRequest,
    aims: &[Aim],
    shaped: &Shaped,
    warnings: &mut Vec<String>,
) -> Option<f64> {
    let stated = request.count as f64;
    if !request.until_damage {
        return Some(stated);
    }
    let needs = |aim: &Aim| {
        Some((aim.place[0], aim.lacks / wear::rate(&shaped.motions, aim.place[0], aim.point)?))
    };
    let slowest = aims
        .iter()
        .filter(|aim| aim.lacks > 0.0)
        .filter_map(needs)
        .max_by(|a, b| a.1.total_cmp(&b.1));
    let (section, count) = slowest.unwrap_or((0, stated));
    if count > MOST_OVERRUN * stated {
        return job.refuse(
            format!(
                "it would never bring the section at {} m to its target damage",
                job.span(section)
            ),
            "raise the forces, load the blade further out, or end the test's reach with `up_to`",
        );
    }
    if !(0.5..2.0).contains(&(count / stated)) {
        warnings.push(job.about(&format!(
            "its forces need a count of {count:.0}, not the {stated} that it states"
        )));
    }
    Some(count)
}

/// Adds the test's damage to `wear`, unless it would break the blade or over-test it too far.
fn wear_on(
    job: &Job,
    request: &CyclingRequest,
    shaped: &Shaped,
    count: f64,
    wear: &mut Wear,
) -> Option<()> {
    let sections = &job.campaign.sections;
    let states: Vec<_> = shaped.motions.iter().flat_map(Motion::states).collect();
    for (index, section) in sections.iter().enumerate() {
        for (point, ratio) in section.points.iter().zip(&mut wear.0[index]) {
            let load =
                |[flap, edge]: FlapEdge| (flap * point.weights[0] + edge * point.weights[1]).abs();
            let peak = || states.iter().map(|state| load(state.moment(index))).fold(0.0, f64::max);
            if point.strength.is_some_and(|strength| peak() >= strength) {
                return job.refuse(
                    format!(
                        "its peak load passes the strength of {:?} at {} m",
                        point.material, section.span
                    ),
                    "allow more cycles, so that the load is magnified less",
                );
            }
            if let Some(ratio) = ratio.as_mut().filter(|_| !job.is_disturbed(index)) {
                *ratio += count * wear::rate(&shaped.motions, index, point).unwrap_or(0.0);
            }
        }
    }
    match wear::worst_over_test(sections, &wear.0).zip(request.most_over_test) {
        Some(((over_test, place), allowed)) if over_test > allowed => job.refuse(
            format!(
                "it over-tests {} by {:.1} % in load",
                wear::in_words(sections, place),
                100.0 * over_test
            ),
            "add links or tuning masses, test both axes at once, or raise `most_over_test`",
        ),
        _ => Some(()),
    }
}

fn check_rate(job: &Job, shaped: &Shaped, warnings: &mut Vec<String>) -> Option<()> {
    let samples = job.campaign.facility.rate_hz / shaped.frequencies_hz[1];
    let finding = format!("each cycle has only {samples:.0} samples");
    if samples < LEAST_SAMPLES {
        return job.refuse(finding, "lower the frequency, or raise the rig file's `rate`");
    }
    if samples < ADVISED_SAMPLES {
        let missed = 100.0 * (1.0 - (std::f64::consts::PI / samples).cos());
        warnings.push(job.about(&format!(
            "{finding}, not {ADVISED_SAMPLES}, so a peak may read {missed:.2} % low"
        )));
    }
    Some(())
}

/// Widens `demand` by the motions, and gives the greatest range of moment by section.
fn include_motions(job: &Job, shaped: &Shaped, demand: &mut Demand) -> Option<Vec<FlapEdge>> {
    let mut valleys = vec![f64::INFINITY; job.setup.links.len()];
    let mut ranges = vec![[[f64::INFINITY, f64::NEG_INFINITY]; 2]; job.campaign.sections.len()];
    for state in shaped.motions.iter().flat_map(Motion::states) {
        demand.include(job, &state);
        valleys
            .iter_mut()
            .zip(&state.forces)
            .for_each(|(valley, &force)| *valley = valley.min(force));
        for (section, ranges) in ranges.iter_mut().enumerate() {
            ranges
                .iter_mut()
                .zip(state.moment(section))
                .for_each(|(range, part)| widen(range, part));
        }
    }
    for (range, &force) in demand.force_range.iter_mut().zip(&shaped.passing_forces) {
        widen(range, force);
        widen(range, -force);
    }
    pull::check_tension(job, &valleys)?;
    Some(ranges.iter().map(|ranges| ranges.map(|[least, most]| most - least)).collect())
}

/// Holds the strokes against each valve and against the pump, and gives the mean flow of oil.
fn check_speeds(job: &Job, shaped: &Shaped, demand: &mut Demand) -> Option<Option<f64>> {
    let mut flows = vec![Some(0.0); shaped.motions.len()];
    let mut too_fast = false;
    for link in job.links() {
        let actuator = job.actuator(link);
        let mut needed: f64 = 0.0;
        for (motion, flow) in shaped.motions.iter().zip(&mut flows) {
            let (strokes, forces) = (
                motion.series(|state| state.strokes[link]),
                motion.series(|state| state.forces[link]),
            );
            let mut speeds = 0.0;
            for (pair, force) in strokes.windows(2).zip(forces) {
                let speed = (pair[1] - pair[0]) / motion.step_s;
                needed = needed
                    .max(speed.abs() / actuator.speed_against(force * speed.signum()).max(1e-9));
                demand.peak_speeds[link] = demand.peak_speeds[link].max(speed.abs());
                speeds += speed.abs();
            }
            *flow = flow
                .zip(actuator.piston_area)
                .map(|(flow, area)| flow + area * speeds / (strokes.len() - 1) as f64);
        }
        if needed > USABLE_SPEED {
            too_fast = true;
            job.report(
                format!(
                    "it needs {:.0} % of the speed of {:?}, and may use {:.0} %",
                    100.0 * needed,
                    actuator.name,
                    100.0 * USABLE_SPEED
                ),
                format!(
                    "bring frequency or amplitude down to {:.0} %, or move the link inwards",
                    (100.0 * USABLE_SPEED / needed).floor()
                ),
            );
        }
    }
    let flow = flows.into_iter().try_fold(0.0, |most: f64, flow| Some(most.max(flow?)));
    if let Some((flow, supply)) =
        flow.zip(job.campaign.facility.supply_flow).filter(|(flow, supply)| flow > supply)
    {
        return job.refuse(
            format!(
                "it needs {:.0} L/min of oil, and the pump gives {:.0} L/min",
                flow * 6e4,
                supply * 6e4
            ),
            "lower the frequency, allow more cycles, or move the links inwards",
        );
    }
    (!too_fast).then_some(flow)
}

/// Without the waits for cooling and for people.
fn duration_s(request: &CyclingRequest, shaped: &Shaped, count: f64, ramp_s: f64) -> f64 {
    let period_s: f64 = shaped.motions.iter().map(|motion| motion.share * motion.period_s()).sum();
    let stops =
        |every: Option<u64>| every.map_or(0.0, |every| (count / every as f64 - 1e-3).ceil());
    let (checks, inspections) =
        (stops(request.check_every), (stops(request.inspect_every) - 1.0).max(0.0));
    let fades_s = (checks.max(1.0) + inspections) * FADE_CYCLES / shaped.frequencies_hz[0];
    count * period_s + fades_s + checks * CHECK_S + (1.0 + inspections) * (TAKE_UP_S + 2.0 * ramp_s)
}

//! Plans a fatigue test: its amplitudes, its length, its damage and its demands on the rig.

use mechanics::layout::FlapEdge;

use super::damage::{self, PredictedDamage};
use super::forced::Forcing;
use super::limits::Demand;
use super::motion::{Motion, Response};
use super::pull::{self, SETTLE_S, TAKE_UP_S};
use super::resonant::Tuning;
use super::rigged::RiggedTest;
use super::sizing::{Amplitudes, DamageTarget, Shaped, aims, first_guess, settle};
use super::{EarlierTests, Solved, knock, resonant, rods, swing};
use crate::campaign::{AxisRequest, CyclingRequest, Method};
use crate::plan::{Axis, Forecast, Gauge};
use crate::programme::{Drive, End, Fatigue, Programme};

/// The cycles that fading in and out takes.
const FADE_CYCLES: f64 = 13.0;
const CHECK_S: f64 = 12.0;
const TUNING_ROUNDS: usize = 2;
/// A test that would take over this many times its stated count is surely a mistake.
const MAX_OVERRUN: f64 = 1e3;
/// The most damage that the blade may get for each part that is recorded.
const MAX_UNSEEN_DAMAGE: f64 = 2.0;

pub(super) fn solve(
    rigged: &mut RiggedTest,
    request: &CyclingRequest,
    earlier: &mut EarlierTests,
) -> Option<Solved> {
    let sections = &rigged.campaign.sections;
    let is_required = |&index: &usize| sections[index].points.iter().any(|point| point.required);
    rigged.check_undisturbed((0..sections.len()).filter(is_required))?;
    let aims = aims(rigged, request, &earlier.predicted)?;
    check_strength(rigged, &[Response::of(rigged, rigged.beam.tare())])?;
    let mut shaped = shape(rigged, request, &aims, earlier)?;
    check_strength(rigged, &Vec::from_iter(shaped.motions.iter().flat_map(Motion::states)))?;
    let count = count(rigged, request, &aims, &shaped, &mut earlier.warnings)?;
    add_damage(rigged, request, &shaped, count, &mut earlier.predicted)?;
    swing::check_rate(rigged, &shaped, &mut earlier.warnings)?;
    rods::include(rigged, &mut shaped)?;

    let base_forces = shaped.motions[0].mean.forces.clone();
    let path = rigged.path(&base_forces)?;
    let mut demand = Demand::of_poses(rigged, &path);
    let ranges = swing::include_motions(rigged, &shaped, &mut demand)?;
    swing::check_speeds(rigged, &shaped, &mut demand, &mut earlier.warnings);
    if !matches!(shaped.drive, Drive::Resonant(_)) {
        knock::include(rigged, &mut demand, &mut earlier.warnings);
    }
    let oil_flow = swing::oil_flow(rigged, &shaped, &mut earlier.warnings);
    let at_rest = base_forces.iter().all(|&force| force == 0.0);
    let ramp_s =
        pull::ramp_s(rigged, &path, request.ramp_s.or(at_rest.then_some(SETTLE_S)), &mut demand)?;
    let forecast = Forecast {
        cycles: count,
        means: (0..ranges.len()).map(|section| shaped.motions[0].mean.moment(section)).collect(),
        ranges,
        damage_ratios: earlier.predicted.ratios(),
        completions: earlier.predicted.completions(),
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
        factors: rigged.campaign.fatigue_factors.clone(),
        forecast: Some(forecast),
    })
}

/// The drive that gives the aims what they lack. It may tune `rigged`.
fn shape(
    rigged: &mut RiggedTest,
    request: &CyclingRequest,
    aims: &[DamageTarget],
    earlier: &mut EarlierTests,
) -> Option<Shaped> {
    let mut wanted = first_guess(rigged, request, aims);
    let ungauged = ungauged(rigged, request, &wanted, earlier);
    let shaped = match &request.method {
        Method::Resonant(most_masses) => {
            let lacks: Vec<_> = ungauged.into_iter().map(|(lack, _)| lack).collect();
            resonant::check(rigged, request, &lacks)?;
            let mut tuning = Tuning::new(rigged, request, most_masses);
            // What a section needs depends a little on the tuning: on the tare, and on the frequencies.
            for _ in 0..if tuning.is_some() { TUNING_ROUNDS } else { 0 } {
                let shape = |wanted: &Amplitudes| resonant::shape(rigged, request, wanted);
                let last =
                    rigged.attempt(|| settle(rigged, request, aims, &mut wanted, shape)).ok();
                let setup = tuning.as_mut()?.improve(
                    &wanted,
                    aims,
                    last.as_ref().map(|it| &it.motions[..]),
                );
                *rigged = RiggedTest::new(rigged.campaign, rigged.request, setup)?;
            }
            let shape = |wanted: &Amplitudes| resonant::shape(rigged, request, wanted);
            let shaped = settle(rigged, request, aims, &mut wanted, shape)?;
            resonant::check_rotors(rigged, &shaped.drive)?;
            shaped
        }
        _ => {
            let mut forcing = Forcing::new(rigged, request)?;
            let shaped =
                settle(rigged, request, aims, &mut wanted, |wanted| forcing.shape(wanted))?;
            for (lack, sections) in ungauged {
                let unseen = forcing.damage_by_inertia(&shaped, &sections)?;
                earlier.warnings.push(check_unseen(rigged, request, &lack, unseen)?);
            }
            shaped
        }
    };
    for (choice, chosen) in &shaped.choices {
        choice.confirm(chosen, rigged)?;
    }
    Some(shaped)
}

/// Without gauges the record has only force times lever, and a test that ends on damage goes on
/// until that is enough. Returns the warning.
fn check_unseen(
    rigged: &RiggedTest,
    request: &CyclingRequest,
    lack: &str,
    unseen: f64,
) -> Option<String> {
    let remark = format!(
        "{lack}, so the recorded load will leave out inertia: the blade gets up to {unseen:.2} \
         times the recorded damage"
    );
    if request.until_damage && unseen > MAX_UNSEEN_DAMAGE {
        return rigged
            .refuse(remark, "put a calibration test before this one, or lower the frequency");
    }
    Some(rigged.about(&remark))
}

/// For each axis on which sections with a target have no calibrated gauge: that lack in words, and
/// those sections.
fn ungauged(
    rigged: &RiggedTest,
    request: &CyclingRequest,
    wanted: &Amplitudes,
    earlier: &EarlierTests,
) -> Vec<(String, Vec<usize>)> {
    let lack = |(own, wanted): (&AxisRequest, &Vec<Option<f64>>)| {
        let pulled = earlier.calibrated[own.axis as usize];
        let reads = |gauge: &Gauge| {
            Axis::nearest(gauge.sensitivity) == own.axis && (gauge.calibrated || pulled)
        };
        let is_blind = |&section: &usize| {
            wanted[section].is_some() && !rigged.campaign.sections[section].gauges.iter().any(reads)
        };
        let blind: Vec<_> = (0..wanted.len()).filter(is_blind).collect();
        let spans: Vec<_> =
            blind.iter().map(|&section| format!("{} m", rigged.span(section))).collect();
        let (axis, listed) = (own.axis.name(), spans.join(", "));
        (!spans.is_empty())
            .then(|| (format!("no calibrated gauge reads the {axis} moment at {listed}"), blind))
    };
    request.axes.iter().zip(wanted).filter_map(lack).collect()
}

/// The cycles or passes until the test ends.
fn count(
    rigged: &RiggedTest,
    request: &CyclingRequest,
    aims: &[DamageTarget],
    shaped: &Shaped,
    warnings: &mut Vec<String>,
) -> Option<f64> {
    let stated = request.count as f64;
    if !request.until_damage {
        return Some(stated);
    }
    let needs = |aim: &DamageTarget| Some((aim.place[0], aim.count(&shaped.motions)?));
    let slowest = aims
        .iter()
        .filter(|aim| aim.lacks > 0.0)
        .filter_map(needs)
        .max_by(|a, b| a.1.total_cmp(&b.1));
    let (section, count) = slowest.unwrap_or((0, stated));
    if count > MAX_OVERRUN * stated {
        return rigged.refuse(
            format!(
                "it would never bring the section at {} m to its target damage",
                rigged.span(section)
            ),
            "raise the forces, load the blade further out, or end the test's reach with `up_to`",
        );
    }
    if count < 0.5 * stated
        && rigged
            .campaign
            .fatigue_factors
            .iter()
            .any(|factor| factor.symbol == crate::factors::FORMULATION_SYMBOL)
    {
        return rigged.refuse(
            format!(
                "its forces do the damage in {:.0} % of the count that γef was taken for",
                100.0 * count / stated
            ),
            "state the count that they need, which may raise the target, or lower the forces",
        );
    }
    if !(0.5..2.0).contains(&(count / stated)) {
        warnings.push(rigged.about(&format!(
            "its forces need a count of {count:.0}, not the {stated} that it states"
        )));
    }
    Some(count)
}

/// Refuses the test if one of `states` would break the blade.
fn check_strength(rigged: &RiggedTest, states: &[Response]) -> Option<()> {
    for (index, section) in rigged.campaign.sections.iter().enumerate() {
        for point in &section.points {
            let load =
                |[flap, edge]: FlapEdge| (flap * point.weights[0] + edge * point.weights[1]).abs();
            let breaks =
                |strength| states.iter().any(|state| load(state.moment(index)) >= strength);
            if point.strength.is_some_and(breaks) {
                let (material, span) = (&point.material, section.span);
                return rigged.refuse(
                    format!("its load passes the strength of {material:?} at {span} m"),
                    "check that `strength`, or allow more cycles so that the load is magnified less",
                );
            }
        }
    }
    Some(())
}

/// Adds the test's damage to `predicted`, unless that would over-test the blade too far.
fn add_damage(
    rigged: &RiggedTest,
    request: &CyclingRequest,
    shaped: &Shaped,
    count: f64,
    predicted: &mut PredictedDamage,
) -> Option<()> {
    let sections = &rigged.campaign.sections;
    for (index, section) in
        sections.iter().enumerate().filter(|&(index, _)| !rigged.is_disturbed(index))
    {
        for (point, damage) in section.points.iter().zip(&mut predicted.0[index]) {
            if let Some(damage) = damage {
                damage.add(count, damage::rate(&shaped.motions, index, point).unwrap_or_default());
            }
        }
    }
    match damage::worst_over_test(sections, &predicted.completions()).zip(request.most_over_test) {
        Some(((over_test, place), allowed)) if over_test > allowed => rigged.refuse(
            format!(
                "it over-tests {} by {:.1} % in load",
                damage::in_words(sections, place),
                100.0 * over_test
            ),
            "add links or tuning masses, test both axes at once, or raise `most_over_test`",
        ),
        _ => Some(()),
    }
}

/// Without the waits for cooling and for people.
fn duration_s(request: &CyclingRequest, shaped: &Shaped, count: f64, ramp_s: f64) -> f64 {
    let period_s: f64 = shaped.motions.iter().map(|motion| motion.share * motion.period_s()).sum();
    let stops =
        |every: Option<u64>| every.map_or(0.0, |every| (count / every as f64 - 1e-3).ceil());
    let (checks, inspections) =
        (stops(request.check_every), (stops(request.inspect_every) - 1.0).max(0.0));
    let block_ends = match &shaped.drive {
        Drive::Forced(blocks) if blocks.len() > 1 => {
            let round: u64 = blocks.iter().filter_map(|block| block.cycles).sum();
            count / round as f64 * blocks.len() as f64
        }
        _ => 0.0,
    };
    let fades = checks.max(1.0) + inspections + block_ends;
    let fades_s = fades * FADE_CYCLES / shaped.frequencies_hz[0];
    count * period_s + fades_s + checks * CHECK_S + (1.0 + inspections) * (TAKE_UP_S + 2.0 * ramp_s)
}

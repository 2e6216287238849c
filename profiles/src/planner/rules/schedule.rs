//! The rules on which tests are run, and how.

use mechanics::layout::FlapEdge;

use super::{Finding, Survey, as_fatigue, as_listen, as_static, is_decay, missing, unless};
use crate::factors::{BLADE_TO_BLADE, product};
use crate::order;
use crate::plan::{Axis, Section, Test};
use crate::planner::damage::untested;
use crate::programme::{Drive, Fatigue, Subject};

/// What the marine standard advises for a tidal turbine's blade (A.8.3).
const LONG_HOLD_S: f64 = 6.0 * 3600.0;

pub(super) fn order(survey: &Survey) -> Option<Finding> {
    unless(order::faults(survey.standard, survey.tests), "all four stages, in this order")
}

pub(super) fn order_table(survey: &Survey) -> Option<Finding> {
    unless(order::table_faults(survey.tests), "no test is out of this order")
}

pub(super) fn material_factor(_: &Survey) -> Option<Finding> {
    Some((None, "neither factor is applied here, so the designer must confirm it".to_owned()))
}

pub(super) fn directions(survey: &Survey) -> Option<Finding> {
    let ([flap_static, flap_fatigue], [edge_static, edge_fatigue]) =
        (survey.tested_on(Axis::Flap), survey.tested_on(Axis::Edge));
    let needed = [
        (flap_static, "static test in flap"),
        (flap_fatigue, "fatigue test in flap"),
        (edge_static, "static test in edge"),
        (edge_fatigue, "fatigue test in edge"),
    ];
    unless(missing(needed.into_iter().take(survey.standard.pick(4, 2))), "each is tested")
}

pub(super) fn edgewise(survey: &Survey) -> Option<Finding> {
    let [pulled, cycled] = survey.tested_on(Axis::Edge);
    unless(
        missing([(pulled, "static test in edge"), (cycled, "fatigue test in edge")]),
        "static and fatigue",
    )
}

pub(super) fn frequency_after(survey: &Survey) -> Option<Finding> {
    let strains = |test: &Test| as_static(test).is_some() || as_fatigue(test).is_some();
    let checked = |index: usize| {
        survey.tests[index + 1..].iter().take_while(|test| !strains(test)).any(is_decay)
    };
    let unchecked =
        survey.tests.iter().enumerate().filter(|&(index, test)| strains(test) && !checked(index));
    unless(
        unchecked.map(|(_, test)| format!("none after {}", test.id)),
        "a frequency test follows each",
    )
}

pub(super) fn factors(survey: &Survey) -> Option<Finding> {
    let judged =
        survey.tests.iter().filter(|test| as_static(test).is_some() || as_fatigue(test).is_some());
    let stated: Vec<_> =
        judged.filter(|test| test.factors.is_empty()).map(|test| test.id.as_str()).collect();
    if stated.is_empty() {
        return Some((Some(true), "each test lists its factors".to_owned()));
    }
    Some((None, format!("the campaign states the target loads of {}", stated.join(", "))))
}

pub(super) fn blade_to_blade(survey: &Survey) -> Option<Finding> {
    survey.tests.iter().find(|test| !test.factors.is_empty())?;
    let is_low = |test: &&Test| {
        test.factors
            .iter()
            .any(|factor| factor.symbol.starts_with("γs") && factor.value < BLADE_TO_BLADE)
    };
    let direction = |test: &Test| test.static_targets()?.iter().flatten().next().copied();
    let alike = |a: FlapEdge, b: FlapEdge| {
        a[0] * b[0] + a[1] * b[1] > 0.99 * a[0].hypot(a[1]) * b[0].hypot(b[1])
    };
    let made_up_for = |test: &Test| {
        let mut full = survey.tests.iter().filter(|other| !is_low(other)).filter_map(direction);
        direction(test).is_some_and(|own| full.any(|other| alike(own, other)))
    };
    let low = survey.tests.iter().filter(is_low).filter(|test| !made_up_for(test));
    unless(low.map(|test| format!("{} uses less", test.id)), "1.1 or more in each direction")
}

pub(super) fn saddles(survey: &Survey) -> Option<Finding> {
    let mut faults = Vec::new();
    for (index, section) in survey.campaign.sections.iter().enumerate() {
        for (test, _) in survey.statics().unwrap_or_default() {
            if test.rigging.disturbed[index] && test.static_targets()?[index].is_some() {
                faults.push(format!("{} does not test {} m", test.id, section.span));
            }
        }
        let covered =
            |tests: Vec<(&Test, _)>| tests.iter().all(|(test, _)| test.rigging.disturbed[index]);
        if section.points.iter().any(|point| point.required)
            && survey.fatigues().is_some_and(covered)
        {
            faults.push(format!("no fatigue test tests {} m", section.span));
        }
    }
    unless(faults, "every section with a target is clear of the saddles")
}

pub(super) fn least_hold(survey: &Survey) -> Option<Finding> {
    let short = survey
        .statics()?
        .into_iter()
        .filter(|(_, pull)| pull.hold_s < survey.standard.least_hold_s());
    unless(
        short.map(|(test, pull)| format!("{} holds for {} s", test.id, pull.hold_s)),
        "every hold is that long",
    )
}

pub(super) fn long_hold(survey: &Survey) -> Option<Finding> {
    let longest = survey.statics()?.iter().map(|(_, pull)| pull.hold_s).fold(0.0, f64::max);
    if longest < LONG_HOLD_S && survey.shortened_holds().any(|(_, full_s)| full_s >= LONG_HOLD_S) {
        return Some((None, format!("planned at full length, but shortened to {longest} s")));
    }
    Some((Some(longest >= LONG_HOLD_S), format!("the longest hold is {longest} s")))
}

pub(super) fn fatigue_damage(survey: &Survey) -> Option<Finding> {
    let ratios = &survey.fatigues()?.last()?.0.forecast.as_ref()?.completions;
    if ratios.iter().all(Vec::is_empty) {
        return Some((Some(false), "the campaign has no fatigue load".to_owned()));
    }
    let short = untested(&survey.campaign.sections, ratios);
    unless(
        short.iter().map(|points| format!("untested: {points}")),
        "predicted for every required point",
    )
}

pub(super) fn full_length(survey: &Survey) -> Option<Finding> {
    let by = survey.campaign.shorten_by;
    let cycles = survey.fatigues().filter(|_| by > 1.0);
    let cycles = cycles.map(|_| format!("cycles and target damage are cut to 1/{by}"));
    let hold = |(id, full_s)| format!("the hold of {id} is cut from {full_s} s");
    let cuts: Vec<_> = cycles.into_iter().chain(survey.shortened_holds().map(hold)).collect();
    if cuts.is_empty() {
        survey.fatigues()?;
    }
    unless(cuts, "nothing is shortened")
}

pub(super) fn magnified_loads(survey: &Survey) -> Option<Finding> {
    let (fatigues, statics) = (survey.fatigues()?, survey.statics().unwrap_or_default());
    let vouched_for = |(index, section): (usize, &Section)| {
        let proved = statics.iter().map(|(test, _)| test.peak_moments[index]).fold(0.0, f64::max);
        section.points.iter().all(|point| point.strength.is_some())
            || fatigues.iter().all(|(test, _)| test.peak_moments[index] <= proved)
    };
    Some(match survey.campaign.sections.iter().enumerate().all(vouched_for) {
        true => (
            Some(true),
            "peaks are below the stated strengths, or the static tests' moments".to_owned(),
        ),
        false => (None, "no strength is stated, and no static test goes as high".to_owned()),
    })
}

pub(super) fn laminate_heat(survey: &Survey) -> Option<Finding> {
    Some(match survey.fatigues()?.iter().find(|(_, fatigue)| fatigue.cooling.is_none()) {
        Some((test, _)) => (None, format!("{} has no pause for cooling", test.id)),
        None => (Some(true), "every fatigue test pauses when it is hot".to_owned()),
    })
}

pub(super) fn levels(survey: &Survey) -> Option<Finding> {
    let few = survey.statics()?.into_iter().filter(|(_, pull)| pull.levels.len() < 5);
    unless(
        few.map(|(test, pull)| format!("{} has {}", test.id, pull.levels.len())),
        "in every static test",
    )
}

pub(super) fn stiffness_checks(survey: &Survey) -> Option<Finding> {
    let too_few = |(test, fatigue): (&Test, &Fatigue)| {
        let cycles = test.forecast.as_ref()?.cycles;
        let checks = fatigue.check_every.map_or(0.0, |every| (cycles / every as f64 - 1e-3).ceil());
        let followed = matches!(fatigue.drive, Drive::Resonant(_));
        (checks < 5.0 && !followed).then(|| format!("{} has {checks}", test.id))
    };
    unless(
        survey.fatigues()?.into_iter().filter_map(too_few),
        "five or more checks, or the natural frequency is followed",
    )
}

pub(super) fn mass(survey: &Survey) -> Option<Finding> {
    let weighed =
        survey.tests.iter().any(|test| matches!(as_listen(test), Some(Subject::Weight { .. })));
    unless(missing([(weighed, "weight test")]), "the blade is weighed")
}

pub(super) fn frequencies(survey: &Survey) -> Option<Finding> {
    unless(
        missing([(survey.tests.iter().any(is_decay), "frequency test")]),
        "a frequency test is planned",
    )
}

pub(super) fn inspections(survey: &Survey) -> Option<Finding> {
    let fault = |test: &Test| match as_fatigue(test) {
        _ if !test.inspect_after && (as_static(test).is_some() || as_fatigue(test).is_some()) => {
            Some(format!("none after {}", test.id))
        }
        Some(fatigue) if fatigue.inspect_every.is_none() => {
            Some(format!("none during {}", test.id))
        }
        _ => None,
    };
    let first = missing([(survey.campaign.inspect_first, "inspection before the first test")]);
    unless(first.chain(survey.tests.iter().filter_map(fault)), "the run waits for each")
}

/// Only the designer knows the margins.
pub(super) fn cut_tip(survey: &Survey) -> Option<Finding> {
    let whole = survey.campaign.blade.length();
    let (mut length, mut cuts) = (whole, Vec::new());
    for test in survey.tests {
        let before = std::mem::replace(&mut length, test.rigging.layout.blade.length());
        cuts.extend((length < before).then(|| format!("at {length} m before {}", test.id)));
    }
    let evidence = format!("the blade of {whole} m is cut {}", cuts.join(", and "));
    (!cuts.is_empty()).then_some((None, evidence))
}

pub(super) fn envelope(survey: &Survey) -> Option<Finding> {
    let statics = survey.statics()?;
    let Some(design_loads) = &survey.campaign.design_loads else {
        return Some((None, "the campaign has no [design_loads] to compare with".to_owned()));
    };
    let factor = statics.iter().map(|(test, _)| product(&test.factors)).fold(1.0, f64::max);
    let uncovered = |(index, section): (usize, &Section)| {
        let clear = statics.iter().filter(|(test, _)| !test.rigging.disturbed[index]);
        let moments = clear.filter_map(|(test, _)| Some(test.rigging.path.last()?.moments[index]));
        let moments: Vec<_> = moments.map(|moment| [moment.flap, moment.edge]).collect();
        let gaps = design_loads.envelope(section.span)?.uncovered(&moments, factor);
        let least = gaps.iter().map(|gap| gap.1).reduce(f64::min)?.max(0.0);
        let angles: Vec<_> = gaps.iter().map(|gap| format!("{:.0}°", gap.0.to_degrees())).collect();
        Some(format!(
            "{} m at {} (down to {:.0} %)",
            section.span,
            angles.join(", "),
            100.0 * least
        ))
    };
    let gaps = survey.campaign.sections.iter().enumerate().filter_map(uncovered);
    unless(gaps.map(|gap| format!("uncovered: {gap}")), "every direction is reached")
}

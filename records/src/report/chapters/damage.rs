//! The damage and rFSF map: along the span, and round each section.

use crate::report::case::Case;
use crate::report::page::{Cell, Chapter, Place, Tone};
use crate::report::plot::{Mark, Plot};
use crate::report::words::{figure, metres};
use crate::{PointDamage, TestKind};

/// More columns than this do not fit across a page.
pub(super) const MOST_COLUMNS: usize = 10;

/// One section's span and its points.
type Round = (f64, Vec<PointDamage>);

pub(super) fn chapter(case: &Case) -> Chapter {
    let mut chapter = Chapter::new(Place::Damage, "Fatigue damage");
    if case.of_kind(TestKind::Fatigue).next().is_none() {
        return chapter;
    }
    let mut map: Vec<Round> = match case.evidence {
        Some(evidence) => evidence
            .summary
            .map
            .iter()
            .map(|section| (section.span_m, section.points.clone()))
            .collect(),
        None => forecast(case),
    };
    map.retain(|(_, points)| points.iter().any(|point| point.damage_ratio.is_some()));
    if map.is_empty() {
        chapter.text("The campaign states no fatigue target, so no damage can be judged.");
        return chapter;
    }
    if case.evidence.is_none() {
        chapter
            .text("These are predictions. rFSF is predicted only where the mean does not count.");
    }
    chapter.text(
        "Damage is the Miner sum of every rainflow cycle in all fatigue tests, over that of the \
         target load by the same S-N curve. A point is tested when it is 1 or more (9.4). rFSF \
         compares the factors on load that would make each sum 1 (D.2, guidance). Those factors \
         scale the mean as well, so with Goodman's correction the two can disagree. Angles run \
         round the section from flap towards edge.",
    );
    let mut plot = Plot::new("", "Angle round the section, °", "rFSF");
    for (span, points) in &map {
        plot.add(
            Mark::Joined,
            &metres(*span),
            points.iter().map(|point| [point.angle_deg, point.rfsf.unwrap_or(f64::NAN)]),
        );
    }
    let angles = || map.iter().flat_map(|(_, points)| points).map(|point| point.angle_deg);
    if !plot.is_empty() {
        plot.limit(
            "Target",
            [[angles().fold(0.0, f64::min), 1.0], [angles().fold(0.0, f64::max), 1.0]],
        );
    }
    chapter.figure("rFSF round each section.", &plot);
    let key = "Required points are shaded: green at 1 or more, red below it (!), amber where well over-tested (+).";
    for sections in map.chunks(MOST_COLUMNS) {
        table(&mut chapter, sections, format!("Damage over target damage. {key}"), |point| {
            point.damage_ratio
        });
        table(&mut chapter, sections, format!("rFSF. {key}"), |point| point.rfsf);
    }
    chapter
}

/// The map that the planner predicts after the last fatigue test.
fn forecast(case: &Case) -> Vec<Round> {
    let Some(last) = case.plan.tests.iter().rev().find_map(|test| test.forecast.as_ref()) else {
        return Vec::new();
    };
    let round = |(section, ratios): (&profiles::plan::Section, &Vec<Option<f64>>)| {
        let points = section.points.iter().zip(ratios).map(|(point, &ratio)| PointDamage {
            angle_deg: point.angle.to_degrees(),
            required: point.required,
            damage_ratio: ratio,
            rfsf: ratio
                .filter(|_| point.strength.is_none())
                .map(|ratio| ratio.powf(point.slope.recip())),
            fsf_test: None,
            fsf_target: None,
            over_tested: false,
            overloaded: false,
        });
        (section.span, points.collect())
    };
    case.plan.sections.iter().zip(&last.damage_ratios).map(round).collect()
}

fn table(
    chapter: &mut Chapter,
    sections: &[Round],
    caption: String,
    pick: fn(&PointDamage) -> Option<f64>,
) {
    let whole_degrees = |point: &PointDamage| point.angle_deg.round() as i64;
    let valued =
        sections.iter().flat_map(|(_, points)| points).filter(|point| pick(point).is_some());
    let mut angles: Vec<i64> = valued.map(whole_degrees).collect();
    angles.sort_unstable();
    angles.dedup();
    let cell = |point: &PointDamage| {
        let Some(value) = pick(point) else { return Cell::number(None) };
        let (tone, sign) = match (point.required, value >= 1.0, point.over_tested) {
            (true, false, _) => (Tone::Bad, "! "),
            (_, _, true) => (Tone::Doubt, "+ "),
            (true, true, _) => (Tone::Good, ""),
            (false, ..) => (Tone::Faint, ""),
        };
        Cell::number(format!("{sign}{}", figure(value))).toned(tone)
    };
    let line = |angle: i64| {
        let at_angle = |(_, points): &Round| {
            points
                .iter()
                .find(|point| whole_degrees(point) == angle)
                .map_or(Cell::number(None), cell)
        };
        [Cell::number(format!("{angle}°"))]
            .into_iter()
            .chain(sections.iter().map(at_angle))
            .collect()
    };
    let heads =
        ["Angle".to_owned()].into_iter().chain(sections.iter().map(|(span, _)| metres(*span)));
    chapter.table(caption, heads, angles.into_iter().map(line));
}

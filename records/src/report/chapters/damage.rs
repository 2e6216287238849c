//! The damage and rFSF map: along the span, and round each section.

use crate::report::case::Case;
use crate::report::page::{Cell, Chapter, Place, Tone};
use crate::report::plot::{Mark, Plot};
use crate::report::words::{fixed, metres};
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
    chapter.text(format!(
        "{}Damage is the Miner sum of every rainflow cycle in all fatigue tests, over that of the \
         target load by the same S-N curve. rFSF is the same comparison as a factor on load (D.2). A \
         point is tested when either is 1 or more. Angles run round the section from flap towards edge.",
        if case.evidence.is_some() { "" } else { "These are predictions. " }
    ));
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
            "Tested",
            [[angles().fold(0.0, f64::min), 1.0], [angles().fold(0.0, f64::max), 1.0]],
        );
    }
    chapter.figure("rFSF round each section.", &plot);
    let key = "Shaded points are required: green where tested, red where not, amber where well over-tested (+).";
    for sections in map.chunks(MOST_COLUMNS) {
        table(&mut chapter, sections, format!("Damage over target damage. {key}"), |point| {
            point.damage_ratio
        });
        table(&mut chapter, sections, "rFSF, shaded in the same way.".to_owned(), |point| {
            point.rfsf
        });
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
            rfsf: ratio.map(|ratio| ratio.powf(point.slope.recip())),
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
        let (tone, sign) = match (point.required, point.tested(), point.over_tested) {
            (_, _, true) => (Tone::Doubt, "+ "),
            (false, ..) => (Tone::Faint, ""),
            (true, true, _) => (Tone::Good, ""),
            (true, false, _) => (Tone::Bad, ""),
        };
        // Rounding down keeps a point that is short of its target from reading 1.000.
        let text = |value: f64| {
            if value < 1e4 { fixed((value * 1e3).floor() / 1e3, 3) } else { format!("{value:.2e}") }
        };
        Cell::number(pick(point).map(|value| format!("{sign}{}", text(value)))).toned(tone)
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

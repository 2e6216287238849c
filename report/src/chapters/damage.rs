//! The damage and rFSF map: along the span, and round each section.

use profiles::plan::Plan;

use crate::input::ReportInput;
use crate::page::{Cell, Chapter, Place, Tone};
use crate::plot::unrolled;
use crate::words::{figure, metres};
use records::{PointDamage, SectionDamage, TestKind};

/// More columns than this do not fit across a page.
pub(super) const MAX_COLUMNS: usize = 10;

pub(super) fn chapter(input: &ReportInput) -> Chapter {
    let mut chapter = Chapter::new(Place::Damage, "Fatigue damage");
    match input.evidence {
        _ if input.of_kind(TestKind::Fatigue).next().is_none() => {}
        Some(evidence) => add_map(&mut chapter, input.plan, &evidence.summary.map),
        None => {
            chapter.text(
                "These are predictions. rFSF is predicted only where the mean does not count.",
            );
            add_map(&mut chapter, input.plan, &forecast(input));
        }
    }
    chapter
}

/// The map as one picture, and its figures as tables.
pub(super) fn add_map(chapter: &mut Chapter, plan: &Plan, map: &[SectionDamage]) {
    let judged: Vec<_> = map.iter().filter(|section| section.damage_ratio().is_some()).collect();
    if judged.is_empty() {
        return chapter.text("The campaign states no fatigue target, so no damage can be judged.");
    }
    let (damage, factor) = (plan.standard.clause("9.4"), "IEC 61400-23 D.2");
    let rule = match plan.criteria {
        Some(criteria) if criteria.guard_band => "when both have passed 1 by the guard band",
        Some(_) => "when both are 1 or more",
        None => "when its damage is 1 or more, by the first rules, which judged this record",
    };
    chapter.text(format!(
        "Damage is the Miner sum of every rainflow cycle in all fatigue tests, over that of the \
         target load by the same S-N curve ({damage}). rFSF compares the factors on load that would \
         make each sum 1 ({factor}). Those factors scale the mean as well, so with Goodman's \
         correction the two can disagree. A point is tested {rule}. Angles run round the section \
         from flap towards edge."
    ));
    chapter.drawing(
        "The blade unrolled, with its span to scale. Each figure is the amplitude that a point has \
         had, over that which it needed to count as tested. A column stands for its section alone.",
        unrolled::svg(plan, map),
    );
    let key = "A required point is green at 1 or more, and red below it (!). Any point that is well over-tested is amber (+).";
    for sections in judged.chunks(MAX_COLUMNS) {
        table(chapter, sections, format!("Damage over target damage. {key}"), |point| {
            point.damage_ratio
        });
        table(chapter, sections, format!("rFSF. {key}"), |point| point.rfsf);
    }
}

/// The map that the planner predicts after the last fatigue test.
fn forecast(input: &ReportInput) -> Vec<SectionDamage> {
    let Some(last) = input.plan.tests.iter().rev().find_map(|test| test.forecast.as_ref()) else {
        return Vec::new();
    };
    let round = |(index, section): (usize, &profiles::plan::Section)| {
        let of = |all: &[Vec<Option<f64>>], point: usize| *all.get(index)?.get(point)?;
        let points = section.points.iter().enumerate().map(|(at, point)| {
            let ratio = of(&last.damage_ratios, at).map(as_sized);
            PointDamage {
                angle_deg: point.angle.to_degrees(),
                required: point.required,
                damage_ratio: ratio,
                completion: of(&last.completions, at).map(as_sized),
                rfsf: ratio
                    .filter(|_| point.strength.is_none())
                    .map(|ratio| ratio.powf(point.slope.recip())),
                fsf_test: None,
                fsf_target: None,
                over_tested: false,
                overloaded: false,
            }
        });
        SectionDamage { span_m: section.span, points: points.collect() }
    };
    input.plan.sections.iter().enumerate().map(round).collect()
}

/// The planner sizes a test for exactly 1, which rounding must not turn into a shortfall.
fn as_sized(share: f64) -> f64 {
    if (share - 1.0).abs() < 1e-6 { 1.0 } else { share }
}

fn table(
    chapter: &mut Chapter,
    sections: &[&SectionDamage],
    caption: String,
    pick: fn(&PointDamage) -> Option<f64>,
) {
    let whole_degrees = |point: &PointDamage| point.angle_deg.round() as i64;
    let valued =
        sections.iter().flat_map(|section| &section.points).filter(|point| pick(point).is_some());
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
        let at_angle = |section: &&SectionDamage| {
            section
                .points
                .iter()
                .find(|point| whole_degrees(point) == angle)
                .map_or(Cell::number(None), cell)
        };
        [Cell::number(format!("{angle}°"))]
            .into_iter()
            .chain(sections.iter().map(at_angle))
            .collect()
    };
    let heads = ["Angle".to_owned()]
        .into_iter()
        .chain(sections.iter().map(|section| metres(section.span_m)));
    chapter.table(caption, heads, angles.into_iter().map(line));
}

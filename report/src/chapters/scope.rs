//! The cover's account of what was tested: each test, where, and its verdict.

use profiles::plan::Axis;

use crate::findings::grouped;
use crate::input::{ReportInput, ReportedTest};
use crate::page::{Cell, Chapter, Place, row};
use crate::words::{angles, duration, metres, spans};
use records::TestKind;

pub(super) fn add(cover: &mut Chapter, input: &ReportInput) {
    let is_report = input.evidence.is_some();
    cover.heading(if is_report { "What was tested" } else { "What will be tested" });
    let is_routine = |reported: &ReportedTest| {
        !matches!(reported.kind, TestKind::Static | TestKind::Fatigue)
            && (reported.passed() || !is_report)
    };
    let (routine, others): (Vec<_>, Vec<_>) = input.reported_tests().partition(is_routine);
    let line = |reported: ReportedTest| {
        let last =
            if is_report { reported.verdict() } else { duration(reported.test.duration_s).into() };
        row![Cell::from(&reported.test.id).linked(reported.place()), what(reported), last]
    };
    let heads =
        ["Test", "What and where", if is_report { "Verdict" } else { "Predicted duration" }];
    cover.table("", heads, others.into_iter().map(line));

    let mut lines = Vec::new();
    if !routine.is_empty() {
        let ids: Vec<_> = routine.iter().map(|reported| reported.test.id.as_str()).collect();
        let lead =
            if is_report { "Property tests that gave their result" } else { "Property tests" };
        lines.push(Cell::from(format!("{lead}: {}.", ids.join(", "))));
    }
    lines.extend(fatigue_points(input).map(|text| Cell::from(text).linked(Place::Damage)));
    lines.extend(input.plan.tests.first().map(|test| {
        let length = metres(test.rigging.layout.blade.length());
        Cell::from(format!(
            "The blade is {length} long. Nothing is claimed between or beyond its sections."
        ))
    }));
    cover.list(lines);
}

fn what(reported: ReportedTest) -> String {
    let targets =
        || (0..reported.plan.sections.len()).filter_map(|at| Some((at, reported.target(at)?)));
    match (reported.kind, targets().next()) {
        (TestKind::Static, Some((_, first))) => {
            let axis = Axis::nearest(first);
            let sign = if axis.of(first) > 0.0 { "+" } else { "−" };
            let clear = targets().filter(|(at, _)| !reported.test.rigging.disturbed[*at]);
            let places = spans(clear.map(|(at, _)| reported.plan.sections[at].span));
            format!(
                "static, {sign}{}, at {}",
                axis.name(),
                places.as_deref().unwrap_or("no section")
            )
        }
        (TestKind::Fatigue, _) => {
            let axes: Vec<_> = reported.test.fatigue_axes().into_iter().map(Axis::name).collect();
            format!("fatigue, {}", axes.join(" and "))
        }
        (kind, _) => kind.name().to_owned(),
    }
}

/// The required points that are tested or, in a plan, all that are required.
fn fatigue_points(input: &ReportInput) -> Option<String> {
    input.of_kind(TestKind::Fatigue).next()?;
    let of_section = |(index, section): (usize, &profiles::plan::Section)| {
        let is_tested = |point: usize| {
            let counted =
                input.evidence.map(|evidence| evidence.summary.map.get(index)?.points.get(point));
            counted.is_none_or(|point| point.is_some_and(|point| point.tested()))
        };
        let points = section
            .points
            .iter()
            .enumerate()
            .filter(|(at, point)| point.required && is_tested(*at));
        Some((angles(points.map(|(_, point)| point.angle.to_degrees()))?, section.span))
    };
    let groups = grouped(input.plan.sections.iter().enumerate().filter_map(of_section));
    let place =
        |(angles, at): (String, Vec<f64>)| format!("{angles} at {}", spans(at).unwrap_or_default());
    let places: Vec<_> = groups.into_iter().map(place).collect();
    let lead = if input.evidence.is_some() {
        "Points tested in fatigue"
    } else {
        "Points to test in fatigue"
    };
    Some(format!(
        "{lead}: {}.",
        if places.is_empty() { "none".to_owned() } else { places.join("; ") }
    ))
}

//! The figures for the evaluation of clause 12.3: load distribution, design and stiffness.

use super::readings::{Sensor, deflections, strains};
use crate::input::ReportInput;
use crate::page::{Cell, Chapter, Place, Tone, row};
use crate::plot::{Mark, Plot};
use crate::words::{fixed, listed, metres, percent};
use records::TestKind;

pub(super) fn chapter(input: &ReportInput) -> Chapter {
    let mut chapter = Chapter::new(Place::Evaluation, "Evaluation");
    distribution(&mut chapter, input);
    if input.evidence.is_some() {
        against_design(&mut chapter, input);
    }
    chapter
}

fn distribution(chapter: &mut Chapter, input: &ReportInput) {
    chapter.heading("Load distribution");
    let mut plot = Plot::new("", "Span, m", "Load above the target, %");
    let last_fatigue = input.of_kind(TestKind::Fatigue).next_back();
    for reported in input.of_kind(TestKind::Static).chain(last_fatigue) {
        let sections = input.plan.sections.iter().enumerate();
        let margins: Vec<_> = sections
            .filter_map(|(index, section)| Some([section.span, 100.0 * reported.margin(index)?]))
            .collect();
        let name = if reported.kind == TestKind::Fatigue {
            "All fatigue tests"
        } else {
            &reported.test.id
        };
        if !margins.is_empty() {
            plot.add(Mark::Joined, name, margins);
        }
    }
    let (Some(first), Some(last), false) =
        (input.plan.sections.first(), input.plan.sections.last(), plot.is_empty())
    else {
        return chapter
            .text("No section has yet carried a load that can be held against its target.");
    };
    plot.limit("Target", [[first.span, 0.0], [last.span, 0.0]]);
    chapter.figure("How far the load lies above its target, at each undisturbed section.", &plot);

    let doubts = input.uncertain_margins();
    if doubts.is_empty() {
        return chapter.text("Every margin is greater than its expanded uncertainty.");
    }
    chapter.notice(
        Tone::Doubt,
        "At these sections the margin is smaller than its expanded uncertainty U, so the true load \
         may have lain on the other side of the target. The verdicts rest on the measured values.",
    );
    chapter.list(doubts.into_iter().map(|(reported, sections)| {
        let section = |index: usize| {
            let uncertainty = reported.budget(index).and_then(|budget| budget.expanded_share());
            let [margin, uncertainty] =
                [reported.margin(index), uncertainty].map(|share| percent(share.unwrap_or(0.0)));
            format!("{} ({margin}, U {uncertainty})", metres(input.plan.sections[index].span))
        };
        Cell::from(format!("{}: {}", reported.test.id, listed(sections.into_iter().map(section))))
            .linked(reported.place())
    }));
}

/// The least and greatest ratio of measured to predicted, among sensors that read enough.
fn spread(sensors: &[Sensor]) -> Cell {
    let greatest = sensors.iter().map(|sensor| sensor.predicted.abs()).fold(0.0, f64::max);
    let ratios = || sensors.iter().filter_map(|sensor| sensor.ratio(4.0 * greatest));
    let ends = ratios().reduce(f64::min).zip(ratios().reduce(f64::max));
    Cell::number(ends.map(|(least, most)| format!("{} to {}", fixed(least, 3), fixed(most, 3))))
}

fn against_design(chapter: &mut Chapter, input: &ReportInput) {
    let mut pulls = Vec::new();
    for reported in input.reported_tests().filter(|reported| reported.top_reading().is_some()) {
        let Some(model) = reported.model(&reported.spans()) else { continue };
        let (strains, deflections) = (strains(reported, &model), deflections(reported, &model));
        let read = deflections.iter().filter(|sensor| sensor.measured.is_some());
        let furthest = read.max_by(|a, b| a.predicted.abs().total_cmp(&b.predicted.abs()));
        let stiffness = furthest.and_then(|sensor| sensor.ratio(0.0)).map(f64::recip);
        let rigging = reported.test.rigging.name.as_str();
        pulls.push(row![
            Cell::from(&reported.test.id).linked(reported.place()),
            rigging,
            spread(&strains),
            spread(&deflections),
            Cell::fixed(stiffness, 1.0, 3),
        ]);
    }
    let measured = input
        .reported_tests()
        .filter(|reported| matches!(reported.kind, TestKind::Weight | TestKind::Frequency));
    let measured = measured.filter_map(|reported| {
        let remarks = reported.result?.properties.as_ref()?.remarks();
        let text = if remarks.is_empty() {
            "no departure to remark on".to_owned()
        } else {
            remarks.join(" ")
        };
        Some(Cell::from(format!("{}: {text}", reported.test.id)).linked(reported.place()))
    });
    let notes: Vec<Cell> = measured.collect();
    if pulls.is_empty() && notes.is_empty() {
        return;
    }
    chapter.heading("Results against the design");
    let heads =
        ["Test", "Rigging", "Strain / predicted", "Deflection / predicted", "Stiffness / model"];
    let caption = "Each pull against the blade's model. Stiffness is from the greatest deflection.";
    chapter.table(caption, heads, pulls);
    chapter.list(notes);
}

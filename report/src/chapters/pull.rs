//! A pull's loads: at each section, along the span, in each link, and over time.

use mechanics::beam::Corrections;
use mechanics::layout::{FlapEdge, Moment};
use profiles::full_load::WholeMoment;

use super::readings;
use super::test::{channels, time_axis};
use crate::input::{Model, ReportedTest, value};
use crate::page::{Cell, Chapter, Tone, row};
use crate::plot::{Mark, Plot};
use crate::words::{metres, plain};
use records::TestKind;

/// Even steps along the span at which the model's moments are drawn.
const STEPS: usize = 60;

pub(super) fn add(chapter: &mut Chapter, reported: ReportedTest) {
    let Some(model) = reported.model(&reported.spans()) else {
        return chapter.notice(Tone::Bad, "The model finds no rest at this test's forces.");
    };
    if reported.kind == TestKind::Static {
        sections(chapter, reported);
        along_span(chapter, reported);
        whole_loads(chapter, reported, &model);
        corrections(chapter, reported, &model);
    }
    links(chapter, reported, &model);
    if reported.kind == TestKind::Static {
        shares(chapter, reported);
    }
    channels(chapter, reported, "The forces");
    readings::add(chapter, reported, &model);
}

/// The unit vector of a section's target, or else of the nearest section's.
fn direction(reported: ReportedTest, span: f64) -> FlapEdge {
    let sections = reported.plan.sections.iter().enumerate();
    let targets = sections.filter_map(|(index, section)| {
        Some(((section.span - span).abs(), reported.target(index)?))
    });
    let [flap, edge] =
        targets.min_by(|a, b| a.0.total_cmp(&b.0)).map_or([1.0, 0.0], |(_, target)| target);
    [flap, edge].map(|part| part / flap.hypot(edge))
}

fn at_which_forces(reported: ReportedTest) -> &'static str {
    if reported.measured_forces().is_some() { "the measured forces" } else { "the planned forces" }
}

pub(super) fn remark(reported: ReportedTest, section: usize, has_target: bool) -> Cell {
    let ended = reported.result.is_some_and(|result| result.ended);
    let tested = reported.section(section).map(|section| section.tested);
    let is_required = reported.plan.sections[section].points.iter().any(|point| point.required);
    let (text, tone) = match (reported.input.evidence, tested) {
        _ if reported.test.rigging.disturbed[section] => {
            return Cell::from("disturbed by a saddle").toned(Tone::Faint);
        }
        _ if !has_target => return Cell::from("no target").toned(Tone::Faint),
        (None, _) => ("planned", Tone::Plain),
        (_, Some(true)) => ("tested", Tone::Good),
        _ if reported.kind == TestKind::Fatigue && !is_required => ("not required", Tone::Faint),
        _ if reported.kind == TestKind::Fatigue && !reported.is_last_fatigue() => {
            ("more tests follow", Tone::Plain)
        }
        _ if ended && !reported.passed() => ("not tested", Tone::Bad),
        _ => ("not yet tested", Tone::Doubt),
    };
    match reported.margin_is_uncertain(section) {
        true => Cell::from(format!("{text}; margin below U")).toned(if tone == Tone::Bad {
            tone
        } else {
            Tone::Doubt
        }),
        false => Cell::from(text).toned(tone),
    }
}

fn sections(chapter: &mut Chapter, reported: ReportedTest) {
    let (shares, measured) = (reported.test.shares_of_target(), reported.input.evidence.is_some());
    let factor = reported.test.factors.iter().map(|factor| factor.value).reduce(|a, b| a * b);
    let line = |(index, span): (usize, f64)| {
        let (along, target, result) =
            (direction(reported, span), reported.target(index), reported.section(index));
        let size = target.map(|[flap, edge]| flap.hypot(edge));
        let mut line = row![
            Cell::number(plain(span)),
            Cell::figure(size.zip(factor).map(|(size, factor)| size / factor), 1e3),
            Cell::figure(size, 1e3),
            Cell::fixed(target.map(|[flap, edge]| edge.atan2(flap).to_degrees()), 1.0, 0),
            Cell::figure(reported.tare(index).along(along), 1e3),
            Cell::figure(shares[index], 1.0),
        ];
        if measured {
            line.push(Cell::figure(result.and_then(|result| result.peak_moment_nm), 1e3));
            line.push(Cell::figure(result.and_then(|result| result.held_share), 1.0));
        } else {
            line.push(Cell::figure(reported.test.peak_moments[index], 1e3));
        }
        line.push(Cell::fixed(reported.margin(index), 0.01, 2));
        line.push(Cell::fixed(
            reported.budget(index).and_then(|budget| budget.expanded_share()),
            0.01,
            2,
        ));
        line.push(remark(reported, index, target.is_some()));
        line
    };
    let mut heads = vec![
        "Span, m",
        "Design, kN·m",
        "Target, kN·m",
        "Angle, °",
        "Tare, kN·m",
        "Planned / target",
        "Peak, kN·m",
    ];
    heads.extend(measured.then_some("Held / target"));
    heads.extend(["Margin, %", "U, %", "Section"]);
    let held = if measured { " Held is the least moment of the hold." } else { "" };
    let stated = if factor.is_none() {
        " The campaign states the targets, and no design loads."
    } else {
        ""
    };
    let caption = format!(
        "Sections in {}.{stated} The target's angle runs from flap towards edge.{held} U is the expanded uncertainty.",
        reported.test.id
    );
    chapter.table(caption, heads, reported.spans().into_iter().enumerate().map(line));
}

fn along_span(chapter: &mut Chapter, reported: ReportedTest) {
    let layout = &reported.test.rigging.layout;
    let even = (0..=STEPS).map(|step| layout.blade.length() * step as f64 / STEPS as f64);
    let mut spans: Vec<f64> = even.chain(layout.saddles.iter().map(|saddle| saddle.span)).collect();
    spans.sort_by(f64::total_cmp);
    let Some(Model { beam, solution }) = reported.model(&spans) else { return };
    let point = |span: f64, moment: &Moment| [span, moment.along(direction(reported, span)) / 1e3];
    let curve = |moments: &[Moment]| -> Vec<_> {
        spans.iter().zip(moments).map(|(&span, moment)| point(span, moment)).collect()
    };
    let sections = || reported.spans().into_iter().enumerate();
    let targets = sections().filter_map(|(index, span)| {
        reported.target(index).map(|[flap, edge]| [span, flap.hypot(edge) / 1e3])
    });

    let mut plot = Plot::new("", "Span, m", "Moment, kN·m");
    plot.add(Mark::Line, &format!("At {}", at_which_forces(reported)), curve(&solution.moments));
    if let Some(reading) = reported.top_reading() {
        let achieved = sections()
            .zip(&reading.moments)
            .filter_map(|((_, span), moment)| Some(point(span, moment.as_ref()?)));
        plot.add_alike(Mark::Points, "Achieved", achieved);
    }
    plot.add(Mark::Ticks, "Target", targets).add(Mark::Dashed, "Tare", curve(&beam.tare().moments));
    plot.shade("Disturbed", &reported.test.rigging.disturbed_stretches);
    chapter.figure(
        format!("Moments along the span in {}, in the direction of the target.", reported.test.id),
        &plot,
    );
}

/// What each section carries besides the moment along its target.
fn whole_loads(chapter: &mut Chapter, reported: ReportedTest, model: &Model) {
    let line = |(index, span): (usize, f64)| {
        let measured = reported.top_reading().and_then(|reading| *reading.moments.get(index)?);
        let moment = measured.unwrap_or(model.solution.moments[index]);
        let whole = reported.target(index).map(|target| WholeMoment::of(moment, target));
        let [flap, edge] = model.beam.shear(&model.solution, span);
        row![
            Cell::number(plain(span)),
            Cell::figure(moment.bending(), 1e3),
            Cell::figure(whole.map(|whole| whole.share), 1.0),
            Cell::fixed(whole.map(|whole| whole.off_direction.to_degrees()), 1.0, 1),
            Cell::fixed(flap, 1e3, 1),
            Cell::fixed(edge, 1e3, 1),
        ]
    };
    let heads = [
        "Span, m",
        "Whole moment, kN·m",
        "Whole / target",
        "Off the target's angle, °",
        "Flap shear, kN",
        "Edge shear, kN",
    ];
    let caption = format!(
        "The whole bending moment and the shear force in {}, at {}, tare included.",
        reported.test.id,
        at_which_forces(reported)
    );
    chapter.table(caption, heads, reported.spans().into_iter().enumerate().map(line));
}

fn corrections(chapter: &mut Chapter, reported: ReportedTest, model: &Model) {
    let parts = model.beam.corrections(&model.solution);
    let spans = reported.spans();
    let along = |index: usize, moment: Moment| moment.along(direction(reported, spans[index]));
    let share = |pick: &dyn Fn(usize, &Corrections) -> Moment| -> Vec<[f64; 2]> {
        let of = |(index, parts): (usize, &Corrections)| {
            reported.target(index)?;
            Some([
                spans[index],
                100.0 * along(index, pick(index, parts))
                    / along(index, model.solution.moments[index]),
            ])
        };
        parts.iter().enumerate().filter_map(of).collect()
    };
    let mut plot = Plot::new("", "Span, m", "Share of the moment, %");
    plot.add(Mark::Joined, "Tare", share(&|index, _| reported.tare(index)))
        .add(Mark::Joined, "Link angles", share(&|_, parts| parts.angle))
        .add(Mark::Joined, "Changed levers", share(&|_, parts| parts.lever));
    let caption = format!(
        "Corrections in {}, at {}: what each adds to force times distance along the span.",
        reported.test.id,
        at_which_forces(reported)
    );
    chapter.figure(caption, &plot);
    let line = |(index, parts): (usize, &Corrections)| {
        let (tare, whole) = (reported.tare(index), model.solution.moments[index]);
        let terms = [parts.uncorrected - tare, tare, parts.angle, parts.lever, whole]
            .map(|term| along(index, term));
        let cells = terms
            .into_iter()
            .chain([whole.flap, whole.edge, whole.torsion])
            .map(|term| Cell::fixed(term, 1e3, 1));
        [Cell::number(plain(spans[index]))].into_iter().chain(cells).collect()
    };
    let heads =
        ["Span, m", "Force × span", "Tare", "Angles", "Levers", "Sum", "Flap", "Edge", "Torsion"];
    let caption = format!(
        "The same corrections in kN·m, and the parts of the whole moment in {}.",
        reported.test.id
    );
    chapter.table(caption, heads, parts.iter().enumerate().map(line));
}

fn links(chapter: &mut Chapter, reported: ReportedTest, model: &Model) {
    let (rigging, planned, measured) =
        (&reported.test.rigging, reported.planned_forces(), reported.measured_forces());
    let stroke = |link: usize| value(reported.top_reading()?, reported.actuator(link).stroke);
    let line = |(index, link): (usize, &mechanics::layout::Link)| {
        let along = |saddle: usize| model.solution.tangential_forces[saddle].abs();
        let saddles = link.branches.iter().map(|branch| branch.saddle);
        let worst = saddles.max_by(|&a, &b| along(a).total_cmp(&along(b))).unwrap_or_default();
        let slips = rigging.slip_forces[worst].is_some_and(|limit| along(worst) > limit);
        row![
            &reported.actuator(index).name,
            Cell::figure(planned[index], 1e3),
            Cell::figure(measured.as_ref().map(|forces| forces[index]), 1e3),
            Cell::fixed(model.solution.strokes[index], 1e-3, 1),
            Cell::fixed(stroke(index), 1e-3, 1),
            Cell::fixed(model.solution.link_angles[index].to_degrees(), 1.0, 1),
            Cell::fixed(along(worst), 1e3, 1).toned(if slips { Tone::Bad } else { Tone::Plain }),
            Cell::fixed(rigging.slip_forces[worst], 1e3, 1),
        ]
    };
    let heads = [
        "Actuator",
        "Planned force, kN",
        "Measured force, kN",
        "Predicted stroke, mm",
        "Measured stroke, mm",
        "Angle, °",
        "Tangential force, kN",
        "Slips at, kN",
    ];
    let caption = format!(
        "Links in {}, at the highest level. The angle is from square to the blade, positive towards the tip.",
        reported.test.id
    );
    chapter.table(caption, heads, rigging.layout.links.iter().enumerate().map(line));
}

fn shares(chapter: &mut Chapter, reported: ReportedTest) {
    let (Some(history), Some(span_s)) =
        (reported.history(), reported.result.and_then(|result| result.span_s))
    else {
        return;
    };
    let (seconds, time) = time_axis(reported);
    let mut plot = Plot::new("", &time, "Share of the target, %");
    for (index, trace) in
        history.shares.iter().enumerate().filter(|(index, _)| reported.target(*index).is_some())
    {
        plot.add(
            Mark::Line,
            &metres(reported.plan.sections[index].span),
            trace.scaled([seconds, 0.01]),
        );
    }
    if !plot.is_empty() {
        let holds: Vec<_> =
            history.holds.iter().map(|hold| hold.map(|time_s| time_s / seconds)).collect();
        let target = [[0.0, 100.0], [(span_s[1] - span_s[0]) / seconds, 100.0]];
        plot.limit("Target", target).shade("Hold", &holds);
        chapter
            .figure(format!("Each section's moment in {} against time.", reported.test.id), &plot);
    }
}

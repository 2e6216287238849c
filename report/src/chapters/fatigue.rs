//! A fatigue test: its loads, how they and the blade went over the cycles, and their spectra.

use profiles::plan::{Axis, DamagePoint, EquivalentLoad, Forecast};

use super::pull::remark;
use super::test::time_axis;
use crate::input::ReportedTest;
use crate::page::{Cell, Chapter, row};
use crate::plot::{Mark, Plot};
use crate::words::{figure, metres, plain};
use records::overview::Cycling;

/// An axis whose ranges stay below this share of the other's is only shaken along.
const DRIVEN: f64 = 0.15;

/// Ranges below this share of a section's greatest are noise, and do no damage.
const NOISE: f64 = 0.02;

pub(super) fn add(chapter: &mut Chapter, reported: ReportedTest) {
    let Some(forecast) = &reported.test.forecast else { return };
    let cycling = reported.history().and_then(|history| history.cycling.as_ref());
    let greatest =
        |axis: Axis| forecast.ranges.iter().map(|&range| axis.of(range)).fold(0.0, f64::max);
    let most = greatest(Axis::Flap).max(greatest(Axis::Edge));
    let axes: Vec<Axis> =
        Axis::BOTH.into_iter().filter(|&axis| greatest(axis) >= DRIVEN * most).collect();
    sections(chapter, reported);
    for &axis in &axes {
        ranges(chapter, reported, forecast, cycling, axis);
    }
    links(chapter, reported);
    let Some(cycling) = cycling else { return };
    if reported.input.evidence.is_some_and(|evidence| evidence.is_open())
        && reported.result.is_some_and(|result| !result.ended)
    {
        chapter.text("The run has not closed its last file of samples, whose cycles are in the figures above but not in the plots.");
    }
    if axes.len() > 1 {
        chapter.text(
            "Cycles are those of the first axis. Where the axes run at different frequencies, the \
             peaks within one cycle ripple with their beat.",
        );
    }
    for &axis in &axes {
        against_time(chapter, reported, cycling, axis);
        amplitudes(chapter, reported, cycling, axis);
        spectra(chapter, reported, cycling, axis);
    }
    condition(chapter, reported, cycling);
}

/// The target at the point of a section that only `axis` loads.
fn target(reported: ReportedTest, section: usize, axis: Axis) -> Option<(EquivalentLoad, f64)> {
    let on_axis = |point: &&DamagePoint| {
        axis.of(point.weights) > 0.999 * point.weights[0].hypot(point.weights[1])
    };
    let point = reported.plan.sections[section].points.iter().find(on_axis)?;
    let load = point.target?;
    Some((EquivalentLoad { range: load.range / axis.of(point.weights), ..load }, point.slope))
}

fn sections(chapter: &mut Chapter, reported: ReportedTest) {
    let line = |(index, span): (usize, f64)| {
        let peak = match reported.input.evidence {
            Some(_) => reported.section(index).and_then(|section| section.peak_moment_nm),
            None => Some(reported.test.peak_moments[index]),
        };
        let uncertainty = reported.budget(index).and_then(|budget| budget.expanded_share());
        let of_damage = uncertainty.zip(reported.slope(index)).map(|(share, slope)| share * slope);
        row![
            Cell::number(plain(span)),
            Cell::figure(peak, 1e3),
            Cell::figure(reported.damage_ratio(index), 1.0),
            Cell::fixed(of_damage, 0.01, 1),
            Cell::fixed(reported.margin(index), 0.01, 2),
            Cell::fixed(uncertainty, 0.01, 2),
            remark(reported, index, reported.slope(index).is_some()),
        ]
    };
    let heads = [
        "Span, m",
        "Peak, kN·m",
        "Damage / target",
        "U of damage, %",
        "Margin in load, %",
        "U of load, %",
        "Section",
    ];
    let caption = format!(
        "Sections after {}. Damage is that of all tests so far, at the least tested {}. \
         U is the expanded uncertainty.",
        reported.test.id,
        if reported.is_last_fatigue() { "required point" } else { "point that this test is for" }
    );
    chapter.table(caption, heads, reported.spans().into_iter().enumerate().map(line));
}

fn ranges(
    chapter: &mut Chapter,
    reported: ReportedTest,
    forecast: &Forecast,
    cycling: Option<&Cycling>,
    axis: Axis,
) {
    let spans = reported.spans();
    let measured = |section: usize| cycling?.swings[section][axis as usize].greatest_range;
    let line = |(index, &span): (usize, &f64)| {
        let target = target(reported, index, axis);
        let mut line = row![
            Cell::number(plain(span)),
            Cell::figure(target.map(|(load, _)| load.range), 1e3),
            Cell::number(target.map(|(load, _)| plain(load.cycles))),
            Cell::number(target.map(|(_, slope)| plain(slope))),
            Cell::figure(axis.of(forecast.means[index]), 1e3),
            Cell::figure(axis.of(forecast.ranges[index]), 1e3),
        ];
        line.extend(cycling.map(|_| Cell::figure(measured(index), 1e3)));
        line
    };
    let heads = [
        "Span, m",
        "Target range",
        "Target cycles",
        "Slope m",
        "Planned mean",
        "Planned range",
        "Greatest measured range",
    ];
    let caption = format!("The {} moments of {}, in kN·m.", axis.name(), reported.test.id);
    chapter.table(caption, heads, spans.iter().enumerate().map(line));

    let along = |range: &dyn Fn(usize) -> Option<f64>| -> Vec<[f64; 2]> {
        spans
            .iter()
            .enumerate()
            .filter_map(|(index, &span)| Some([span, range(index)? / 1e3]))
            .collect()
    };
    let mut plot = Plot::new("", "Span, m", "Range, kN·m");
    plot.add(Mark::Line, "Planned", along(&|index| Some(axis.of(forecast.ranges[index]))));
    if cycling.is_some() {
        plot.add_alike(Mark::Points, "Greatest measured", along(&measured));
    }
    plot.add(Mark::Ticks, "Target", along(&|index| Some(target(reported, index, axis)?.0.range)));
    plot.shade("Disturbed", &reported.test.rigging.disturbed_stretches);
    let caption = format!(
        "Ranges of the {} moment along the span in {}. Each target is for its own cycles.",
        axis.name(),
        reported.test.id
    );
    chapter.figure(caption, &plot);
}

fn links(chapter: &mut Chapter, reported: ReportedTest) {
    let test = reported.test;
    let line = |link: usize| {
        let forces = test.force_range[link].map(|force| Cell::fixed(force, 1e3, 2));
        let strokes = test.stroke_range[link].map(|stroke| Cell::fixed(stroke, 1e-3, 1));
        let speed = Cell::fixed(test.peak_speeds[link], 1.0, 3);
        [Cell::from(&reported.actuator(link).name)]
            .into_iter()
            .chain(forces)
            .chain(strokes)
            .chain([speed])
            .collect()
    };
    let heads = [
        "Actuator",
        "Least force, kN",
        "Greatest force, kN",
        "Least stroke, mm",
        "Greatest stroke, mm",
        "Speed, m/s",
    ];
    chapter.table(
        format!("Actuators in {}, as planned.", test.id),
        heads,
        (0..test.rigging.actuators.len()).map(line),
    );
}

fn against_time(chapter: &mut Chapter, reported: ReportedTest, cycling: &Cycling, axis: Axis) {
    let Some((section, swings)) = reported.plan.sections.iter().zip(&cycling.swings).next() else {
        return;
    };
    let ([valleys, peaks], (seconds, time)) =
        (&swings[axis as usize].extremes, time_axis(reported));
    let mut plot = Plot::new("", &time, "Moment, kN·m");
    plot.add(Mark::Line, "Peaks", peaks.scaled([seconds, 1e3])).add(
        Mark::Line,
        "Valleys",
        valleys.scaled([seconds, 1e3]),
    );
    let caption = format!(
        "The {} moment at {} against time in {}.",
        axis.name(),
        metres(section.span),
        reported.test.id
    );
    chapter.figure(caption, &plot);
}

fn amplitudes(chapter: &mut Chapter, reported: ReportedTest, cycling: &Cycling, axis: Axis) {
    let mut plot = Plot::new("", "Cycles", "Amplitude, kN·m");
    for (section, swings) in reported.plan.sections.iter().zip(&cycling.swings) {
        plot.add(
            Mark::Line,
            &metres(section.span),
            swings[axis as usize].amplitude.scaled([1.0, 1e3]),
        );
    }
    chapter.figure(
        format!(
            "Amplitude of the {} moment, half its range, in each cycle of {}.",
            axis.name(),
            reported.test.id
        ),
        &plot,
    );
}

fn spectra(chapter: &mut Chapter, reported: ReportedTest, cycling: &Cycling, axis: Axis) {
    let mut plot = Plot::new("", "Cycles of this range or more", "Range, kN·m");
    plot.logarithmic(true, false);
    for (index, section) in reported.plan.sections.iter().enumerate() {
        let mut bins: Vec<_> =
            cycling.bins.iter().filter(|bin| (bin.section, bin.axis) == (index, axis)).collect();
        bins.sort_by(|a, b| b.ranges[1].total_cmp(&a.ranges[1]));
        let (floor, mut counted, mut steps) =
            (bins.first().map_or(0.0, |top| NOISE * top.ranges[1]), 0.0_f64, Vec::new());
        for alike in bins
            .chunk_by(|a, b| a.ranges == b.ranges)
            .take_while(|alike| alike[0].ranges[1] > floor)
        {
            let count: f64 = alike.iter().map(|bin| bin.cycles.count).sum();
            let range = alike.iter().map(|bin| bin.cycles.range * bin.cycles.count).sum::<f64>()
                / count
                / 1e3;
            steps.extend([[counted.max(0.5), range], [counted + count, range]]);
            counted += count;
        }
        let target = target(reported, index, axis).filter(|_| !steps.is_empty());
        plot.add(Mark::Line, &metres(section.span), steps);
        plot.add_alike(Mark::Points, "", target.map(|(load, _)| [load.cycles, load.range / 1e3]));
    }
    let caption = format!(
        "Rainflow spectra of the {} moment in {}, with each target as a symbol. The residue counts \
         as half cycles; ranges below 2 % of the greatest are not drawn.",
        axis.name(),
        reported.test.id
    );
    chapter.figure(caption, &plot);
}

/// What would show the blade changing: frequency, temperature and stiffness.
fn condition(chapter: &mut Chapter, reported: ReportedTest, cycling: &Cycling) {
    let id = &reported.test.id;
    let mut plot = Plot::new("", "Cycles", "Frequency, Hz");
    chapter.figure(
        format!("Frequency in {id}."),
        plot.add(Mark::Line, "", cycling.frequency.points()),
    );

    let mut plot = Plot::new("", "Cycles", "Temperature, °C");
    for (channel, trace) in &cycling.temperatures {
        plot.add(Mark::Line, &reported.channel(*channel).name, trace.points());
    }
    chapter.figure(format!("Temperatures in {id}."), &plot);

    let checks = reported.result.map_or(&[][..], |result| &result.stiffness_checks);
    let mut plot = Plot::new("", "Cycles", "Stiffness, % of the first");
    let mark = if checks.len() > 60 { Mark::Line } else { Mark::Joined };
    plot.add(mark, "", checks.iter().map(|check| [check.cycles, 100.0 * check.share]));
    if let [first, _, ..] = checks {
        let stiffness = figure(first.stiffness_n_per_m / 1e3);
        chapter.figure(
            format!("Stiffness at each check in {id}. The first gave {stiffness} kN/m."),
            &plot,
        );
    }
}

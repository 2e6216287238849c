//! Where pairs of draw-wires put the points that they follow.

use mechanics::layout::{Lab, Wire};
use profiles::plan::Deflection;

use crate::input::{Model, ReportedTest, value};
use crate::page::{Cell, Chapter, row};
use crate::words::plain;

/// Adds nothing to a pull that has no pair, or no reading yet.
pub(super) fn add(chapter: &mut Chapter, reported: ReportedTest, model: &Model) {
    let Some(reading) = reported.top_reading() else { return };
    let sensors = &reported.test.rigging.deflections;
    let line = |(first, second): (&Deflection, &Deflection)| {
        let [tare, predicted] =
            [model.beam.tare(), &model.solution].map(|pose| model.beam.position(pose, first.span));
        let wire = |sensor: &Deflection| {
            let length = sensor.sight.reading(tare) + value(reading, sensor.channel)?;
            Some(Wire { anchor: sensor.sight.anchor()?, length })
        };
        let measured = wire(first)?.meets(wire(second)?, predicted)?;
        let moved = |to: Lab| [0, 1, 2].map(|axis| Cell::fixed(to[axis] - tare[axis], 1e-3, 0));
        let names = [first, second].map(|sensor| reported.channel(sensor.channel).name.as_str());
        let mut line = row![names.join(", "), Cell::number(plain(first.span))];
        line.extend(moved(measured).into_iter().chain(moved(predicted)));
        Some(line)
    };
    let pairs = sensors.iter().enumerate().flat_map(|(index, first)| {
        let others = sensors[index + 1..].iter().filter(|other| other.span == first.span);
        others.map(move |second| (first, second))
    });
    let lines: Vec<_> = pairs.filter_map(line).collect();
    if !lines.is_empty() {
        chapter.table(
            format!(
                "Movement from the tare in {} by pairs of draw-wires, in mm, at the highest level. \
                 Across the plane of a pair, it is the predicted one.",
                reported.test.id
            ),
            ["Wires", "Span, m", "Along", "Side", "Down", "Predicted along", "Side", "Down"],
            lines,
        );
    }
}

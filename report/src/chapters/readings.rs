//! A pull's strains and deflections, beside their predictions.

use mechanics::beam::Beam;
use mechanics::layout::{Layout, Moment, Stand};
use mechanics::uncertainty::COVERAGE;
use profiles::budgets::of_reading;
use profiles::plan::{Deflection, Gauge, Pose};

use crate::input::{Model, ReportedTest, value};
use crate::page::{Cell, Chapter, row};
use crate::plot::{Mark, Plot};
use crate::words::{metres, plain};
use records::{Reading, Stage, TestKind};

/// More lines than this in one plot cannot be told apart.
const MAX_LINES: usize = 10;

/// More levels than this do not fit across a page.
const MAX_LEVELS: usize = 8;

/// A gauge turned by δ loses (1 + ν)·δ² of its reading, whose root mean square is √3 times that at
/// δ = u. Poisson's ratio ν of a laminate is near 0.3.
const MISALIGNMENT: f64 = 1.732 * 1.3;

/// One sensor at the highest level of a pull.
pub(super) struct Sensor {
    pub(super) channel: usize,
    pub(super) span: f64,
    pub(super) predicted: f64,
    pub(super) measured: Option<f64>,
    /// The standard uncertainty of its reading and its placing.
    uncertainty: f64,
    /// The prediction at each pose of the rigging's path.
    path: Vec<f64>,
}

pub(super) fn strains(reported: ReportedTest, model: &Model) -> Vec<Sensor> {
    let placement = &reported.plan.placement;
    let spans = reported.spans();
    let sensor = |(section, gauge): (usize, &Gauge)| {
        let strain = |moments: &[Moment]| {
            (moments[section] - reported.tare(section)).along(gauge.sensitivity)
        };
        let predicted = strain(&model.solution.moments);
        let measured = reported.top_reading().and_then(|reading| value(reading, gauge.channel));
        let size = measured.unwrap_or(predicted);
        // The moment falls at least as fast as the distance to the tip.
        let to_tip = (reported.test.rigging.layout.blade.length() - spans[section]).max(1e-3);
        let placed = size * placement.section.unwrap_or(0.0) / to_tip;
        let turned = size * MISALIGNMENT * placement.gauge_angle.unwrap_or(0.0).powi(2);
        Sensor {
            channel: gauge.channel,
            span: spans[section],
            predicted,
            measured,
            uncertainty: of_reading(reported.channel(gauge.channel), size)
                .hypot(placed)
                .hypot(turned),
            path: reported.test.rigging.path.iter().map(|pose| strain(&pose.moments)).collect(),
        }
    };
    let sections = reported.plan.sections.iter().enumerate();
    sections
        .flat_map(|(index, section)| section.gauges.iter().map(move |gauge| (index, gauge)))
        .map(sensor)
        .collect()
}

pub(super) fn deflections(reported: ReportedTest, model: &Model) -> Vec<Sensor> {
    let rigging = &reported.test.rigging;
    let sensor = |(index, sensor): (usize, &Deflection)| {
        let at = |span: f64| model.beam.deflection(&model.solution, span, sensor.sight);
        let (predicted, placing) =
            (at(sensor.span), reported.plan.placement.deflection.unwrap_or(0.0));
        let measured = reported.top_reading().and_then(|reading| value(reading, sensor.channel));
        let read = of_reading(reported.channel(sensor.channel), measured.unwrap_or(predicted));
        Sensor {
            channel: sensor.channel,
            span: sensor.span,
            predicted,
            measured,
            uncertainty: read.hypot(predicted - at(sensor.span - placing)),
            path: rigging.path.iter().map(|pose: &Pose| pose.deflections[index]).collect(),
        }
    };
    rigging.deflections.iter().enumerate().map(sensor).collect()
}

pub(super) fn add(chapter: &mut Chapter, reported: ReportedTest, model: &Model) {
    let (strains, deflections) = (strains(reported, model), deflections(reported, model));
    if reported.kind != TestKind::Calibration {
        against_load(chapter, reported, &deflections, "Deflection", (1e-3, "mm"));
        table(
            chapter,
            reported,
            &deflections,
            "Deflections",
            (1e-3, "mm"),
            stand_parts(reported, model),
        );
        super::wires::add(chapter, reported, model);
    }
    if reported.kind != TestKind::Stiffness {
        against_load(chapter, reported, &strains, "Strain", (1e-6, "µε"));
    }
    if reported.kind == TestKind::Static {
        table(chapter, reported, &strains, "Strains", (1e-6, "µε"), None);
        by_level(chapter, reported, &strains);
    }
}

/// Each gauge at each level, under the root moment that the level gave (10.2.3).
fn by_level(chapter: &mut Chapter, reported: ReportedTest, strains: &[Sensor]) {
    let is_level = |reading: &&Reading| matches!(reading.stage, Stage::Level | Stage::Hold);
    let mut levels: Vec<&Reading> = reported.readings().filter(is_level).collect();
    levels.sort_by_key(|reading| reading.step);
    let Some(root) = reported.plan.sections.first().filter(|_| !strains.is_empty()) else { return };
    for levels in levels.chunks(MAX_LEVELS) {
        let line = |name: &str, cell: &dyn Fn(&Reading) -> Cell| -> Vec<Cell> {
            [Cell::from(name)].into_iter().chain(levels.iter().map(|level| cell(level))).collect()
        };
        let moments = line(&format!("Moment at {}, kN·m", metres(root.span)), &|level| {
            Cell::figure(level.moments.first().and_then(|at| at.map(|at| at.bending())), 1e3)
        });
        let gauges = strains.iter().map(|gauge| {
            line(&reported.channel(gauge.channel).name, &|level| {
                Cell::fixed(value(level, gauge.channel), 1e-6, 1)
            })
        });
        let head = |level: &&Reading| match level.stage {
            Stage::Hold => "Hold".to_owned(),
            _ => format!("Level {}", level.step + 1),
        };
        let heads: Vec<_> = levels.iter().map(head).collect();
        chapter.table(
            format!("Strains from the tare at each level of {}, in µε.", reported.test.id),
            ["Channel".to_owned()].into_iter().chain(heads.iter().cloned()),
            [moments].into_iter().chain(gauges),
        );
        super::gauge_groups::add(chapter, reported, strains, levels, &heads);
    }
}

/// What the stand's own give adds to each deflection (10.1.4), unless it is rigid.
fn stand_parts(reported: ReportedTest, model: &Model) -> Option<Vec<f64>> {
    let rigging = &reported.test.rigging;
    rigging.layout.stand.stiffness?;
    let stand = Stand { stiffness: None, ..rigging.layout.stand };
    let rigid = Beam::new(&Layout { stand, ..rigging.layout.clone() }, &[]).ok()?;
    let bent = rigid.solve(&model.solution.forces, None).ok()?;
    let part = |&Deflection { span, sight, .. }| {
        model.beam.deflection(&model.solution, span, sight) - rigid.deflection(&bent, span, sight)
    };
    Some(rigging.deflections.iter().map(part).collect())
}

/// A reading's forces as a share of the planned full forces.
fn load(reported: ReportedTest, reading: &Reading) -> Option<f64> {
    let (planned, forces) = (reported.planned_forces(), reported.forces_in(reading)?);
    let along = |forces: &[f64]| forces.iter().zip(&planned).map(|(a, b)| a * b).sum::<f64>();
    Some(along(&forces) / along(&planned))
}

/// Splits sensors into plots, between sections where it can.
fn by_plot(mut sensors: &[Sensor]) -> impl Iterator<Item = &[Sensor]> {
    std::iter::from_fn(move || {
        let most = sensors.len().min(MAX_LINES);
        let ends_section =
            |&end: &usize| sensors.get(end).is_none_or(|next| next.span != sensors[end - 1].span);
        let (plot, rest) = sensors.split_at((1..=most).rfind(ends_section).unwrap_or(most));
        sensors = rest;
        (!plot.is_empty()).then_some(plot)
    })
}

fn against_load(
    chapter: &mut Chapter,
    reported: ReportedTest,
    sensors: &[Sensor],
    name: &str,
    (size, symbol): (f64, &str),
) {
    for sensors in by_plot(sensors) {
        let mut plot =
            Plot::new("", "Share of the planned forces, %", &format!("{name}, {symbol}"));
        for sensor in sensors {
            let label = &reported.channel(sensor.channel).name;
            let steps = (sensor.path.len().max(2) - 1) as f64;
            let path = sensor
                .path
                .iter()
                .enumerate()
                .map(|(step, value)| [100.0 * step as f64 / steps, value / size]);
            let read = |reading| {
                Some([100.0 * load(reported, reading)?, value(reading, sensor.channel)? / size])
            };
            match reported.top_reading() {
                Some(_) => plot
                    .add(Mark::Points, label, reported.readings().filter_map(read))
                    .add_alike(Mark::Thin, "", path),
                None => plot.add(Mark::Line, label, path),
            };
        }
        let key = if reported.top_reading().is_some() {
            "measured as symbols, predicted as lines"
        } else {
            "as predicted"
        };
        let ends = [sensors.first(), sensors.last()]
            .map(|sensor| sensor.map_or(String::new(), |at| metres(at.span)));
        chapter.figure(
            format!(
                "{name} against load in {}, from {} to {}: {key}.",
                reported.test.id, ends[0], ends[1]
            ),
            &plot,
        );
    }
}

fn table(
    chapter: &mut Chapter,
    reported: ReportedTest,
    sensors: &[Sensor],
    name: &str,
    (size, symbol): (f64, &str),
    stand_parts: Option<Vec<f64>>,
) {
    let residual = reported.readings().rev().find(|reading| reading.stage == Stage::Residual);
    let greatest = sensors.iter().map(|sensor| sensor.predicted.abs()).fold(0.0, f64::max);
    let measured = reported.top_reading().is_some();
    let line = |(index, sensor): (usize, &Sensor)| {
        let amount = |value: Option<f64>| Cell::fixed(value, size, 1);
        let mut line = row![
            &reported.channel(sensor.channel).name,
            Cell::number(plain(sensor.span)),
            amount(Some(sensor.predicted))
        ];
        if measured {
            let left = residual.and_then(|reading| value(reading, sensor.channel));
            line.extend([
                amount(sensor.measured),
                Cell::fixed(sensor.ratio(greatest), 1.0, 3),
                amount(left),
            ]);
        }
        line.push(amount(Some(COVERAGE * sensor.uncertainty)));
        if let Some(parts) = &stand_parts {
            line.extend([
                amount(Some(parts[index])),
                amount(Some(sensor.measured.unwrap_or(sensor.predicted) - parts[index])),
            ]);
        }
        line
    };
    let mut heads = vec!["Channel", "Span, m", "Predicted"];
    heads.extend(["Measured", "Measured / predicted", "Residual"].into_iter().filter(|_| measured));
    heads.extend(["U", "Stand's part", "Blade alone"]);
    let caption =
        format!("{name} from the tare in {}, in {symbol}, at the highest level.", reported.test.id);
    chapter.table(caption, heads, sensors.iter().enumerate().map(line));
}

impl Sensor {
    /// Measured over predicted, unless the prediction is too small beside the `greatest` to divide by.
    pub(super) fn ratio(&self, greatest: f64) -> Option<f64> {
        Some(self.measured? / self.predicted).filter(|_| self.predicted.abs() > 0.05 * greatest)
    }
}

//! The uncertainty of each test's section loads, from what the two files state.

use mechanics::uncertainty::{Budget, Measurement, Source, Term};
use profiles::facility::{Channel, Uncertainty};
use profiles::plan::Gauge;

use super::case::Trial;
use crate::TestKind;

/// A gauge that sees less than this share of its section's greatest strain hardly sways the moment.
const TELLING_STRAIN: f64 = 0.3;

/// An input of a section's load.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Input {
    /// Of a moment that comes from forces and levers.
    Levers(Source),
    /// The reading of the section's gauges, as a share.
    Gauges,
    /// The moment in the pull that calibrated them, as a share.
    Calibration,
}

pub(super) type SectionBudget = Budget<Input>;

/// The standard uncertainty of a channel when it reads `value`.
pub(super) fn of_reading(channel: &Channel, value: f64) -> f64 {
    match channel.instrument.as_ref().map(|instrument| instrument.uncertainty) {
        Some(Uncertainty::Absolute(uncertainty)) => uncertainty,
        Some(Uncertainty::OfReading(share)) => share * value.abs(),
        None => 0.0,
    }
}

/// By section: of a static test's whole moment, or of a fatigue test's range. Else empty.
pub(super) fn of(trial: Trial) -> Vec<SectionBudget> {
    match trial.kind {
        _ if trial.is_waiting() => Vec::new(),
        TestKind::Static => {
            let forces = trial.measured_forces().unwrap_or_else(|| trial.planned_forces());
            from_levers(trial, forces, None)
        }
        TestKind::Fatigue => of_ranges(trial),
        _ => Vec::new(),
    }
}

fn from_levers(
    trial: Trial,
    forces: Vec<f64>,
    from_forces: Option<Vec<f64>>,
) -> Vec<SectionBudget> {
    let rigging = &trial.test.rigging;
    let measurement = Measurement {
        layout: rigging.layout.clone(),
        sections: trial.spans(),
        sensors: rigging.deflections.iter().map(|sensor| (sensor.span, sensor.direction)).collect(),
        forces,
        from_forces,
    };
    let directions = trial.test.static_targets().unwrap_or_default();
    let budgets = measurement.budgets(&inputs(trial, &measurement), directions).unwrap_or_default();
    let term = |Term { source, uncertainty, sensitivity }| Term {
        source: Input::Levers(source),
        uncertainty,
        sensitivity,
    };
    let budget = |Budget { value, terms }| Budget {
        value,
        terms: Vec::into_iter(terms).map(term).collect(),
    };
    budgets.into_iter().map(budget).collect()
}

/// An input whose uncertainty the campaign does not state is left out, and listed as missing.
fn inputs(trial: Trial, measurement: &Measurement) -> Vec<(Source, f64)> {
    let (test, placement) = (trial.test, &trial.plan.placement);
    let reading = |channel: usize, value: f64| Some(of_reading(trial.channel(channel), value));
    let mut inputs = Vec::new();
    for (index, link) in test.rigging.layout.links.iter().enumerate() {
        let states = [&measurement.forces].into_iter().chain(&measurement.from_forces);
        let force = states.map(|forces| forces[index].abs()).fold(0.0, f64::max);
        inputs.push((Source::Force(index), reading(trial.actuator(index).force, force)));
        if link.coupling.is_anchored() {
            let [least, greatest] = test.stroke_range[index].map(f64::abs);
            inputs.push((
                Source::Stroke(index),
                reading(trial.actuator(index).stroke, least.max(greatest)),
            ));
            inputs.extend((0..3).map(|axis| (Source::Anchor(index, axis), placement.anchor)));
        }
    }
    for (index, (sensor, &peak)) in
        test.rigging.deflections.iter().zip(&test.peak_deflections).enumerate()
    {
        inputs.push((Source::Deflection(index), reading(sensor.channel, peak)));
        inputs.push((Source::SensorPlace(index), placement.deflection));
    }
    let saddles = 0..test.rigging.layout.saddles.len();
    inputs.extend(saddles.map(|saddle| (Source::Saddle(saddle), placement.saddle)));
    inputs.extend([(Source::Section, placement.section), (Source::Tare, placement.tare)]);
    inputs.into_iter().filter_map(|(source, uncertainty)| Some((source, uncertainty?))).collect()
}

fn of_ranges(trial: Trial) -> Vec<SectionBudget> {
    let [least, greatest] =
        [0, 1].map(|end| trial.test.force_range.iter().map(|range| range[end]).collect());
    let by_levers = from_levers(trial, greatest, Some(least));
    let done =
        |pull: &Trial| pull.index < trial.index && (pull.passed() || pull.case.evidence.is_none());
    let of_pull = |pull: Trial| {
        let forces = pull.measured_forces().unwrap_or_else(|| pull.planned_forces());
        from_levers(pull, forces.clone(), Some(vec![0.0; forces.len()]))
    };
    let pulls: Vec<_> =
        trial.case.of_kind(TestKind::Calibration).filter(done).map(of_pull).collect();
    let budget = |section: usize| {
        let shares = pulls.iter().filter_map(|pull| pull.get(section));
        let shares =
            shares.map(|pull| pull.standard() / pull.value.abs()).filter(|share| share.is_finite());
        let by_gauges = from_gauges(trial, section, shares.reduce(f64::max));
        by_gauges
            .or_else(|| by_levers.get(section).cloned())
            .unwrap_or(Budget { value: 0.0, terms: Vec::new() })
    };
    (0..trial.plan.sections.len()).map(budget).collect()
}

/// The gauges of one section share their amplifier and their calibration, so averaging them is
/// given no credit: the worst of those that tell counts. It counts even after a calibration in
/// place, because a gauge may drift by as much over months of cycling.
fn from_gauges(trial: Trial, section: usize, calibration: Option<f64>) -> Option<SectionBudget> {
    let ranges = &trial.test.forecast.as_ref()?.ranges;
    let range = |section: usize| ranges[section][0].hypot(ranges[section][1]);
    let gauges = trial.plan.sections[section].gauges.iter().zip(&trial.test.peak_strains[section]);
    let gauges = gauges.filter(|(gauge, _)| gauge.calibrated || calibration.is_some());
    let most =
        gauges.clone().map(|(_, &strain)| strain).reduce(f64::max).filter(|most| *most > 0.0)?;
    let share = |(gauge, &strain): (&Gauge, &f64)| {
        of_reading(trial.channel(gauge.channel), strain) / strain
    };
    let reading = gauges
        .filter(|(_, strain)| **strain >= TELLING_STRAIN * most)
        .map(share)
        .reduce(f64::max)?;

    let value = range(section);
    let mut terms = vec![Term { source: Input::Gauges, uncertainty: reading, sensitivity: value }];
    let spans = trial.spans();
    let [inner, outer] = [section.saturating_sub(1), (section + 1).min(spans.len() - 1)];
    // A calibration in place has the section's position in its own budget.
    terms.extend(match (calibration, trial.plan.placement.section) {
        (Some(uncertainty), _) => {
            Some(Term { source: Input::Calibration, uncertainty, sensitivity: value })
        }
        (None, Some(uncertainty)) => {
            let to_tip =
                -value / (trial.test.rigging.layout.blade.length() - spans[section]).max(1e-3);
            let between = (range(outer) - range(inner)) / (spans[outer] - spans[inner]);
            let sensitivity = if between.is_finite() { between } else { to_tip };
            Some(Term { source: Input::Levers(Source::Section), uncertainty, sensitivity })
        }
        (None, None) => None,
    });
    Some(Budget { value, terms })
}

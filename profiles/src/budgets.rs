//! The uncertainty of each test's section loads, from what the two files state.

use mechanics::uncertainty::{Budget, Measurement, Source, Term};

use crate::facility::{Channel, Uncertainty};
use crate::plan::{Gauge, Plan, Section, Test};
use crate::programme::{Programme, Pull, Purpose};

/// A gauge that sees less than this share of its section's greatest strain hardly sways the moment.
const TELLING_STRAIN: f64 = 0.3;

/// An input of a section's load.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    /// Of a moment that comes from forces and levers.
    Levers(Source),
    /// The reading of the section's gauges, as a share.
    Gauges,
    /// The moment in the pull that calibrated them, as a share.
    Calibration,
}

/// The budget of one section's load.
pub type SectionBudget = Budget<Input>;

/// The standard uncertainty of a channel when it reads `value`.
pub fn of_reading(channel: &Channel, value: f64) -> f64 {
    match channel.instrument.as_ref().map(|instrument| instrument.uncertainty) {
        Some(Uncertainty::Absolute(uncertainty)) => uncertainty,
        Some(Uncertainty::OfReading(share)) => share * value.abs(),
        None => 0.0,
    }
}

/// By section: of a static test's whole moment, or of a fatigue test's range. Else empty.
///
/// `forces` gives those of a pull, by the test's index. None leaves a calibration out.
pub fn of(
    plan: &Plan,
    index: usize,
    forces: &dyn Fn(usize) -> Option<Vec<f64>>,
) -> Vec<SectionBudget> {
    let test = &plan.tests[index];
    if test.forecast.is_some() {
        return of_ranges(plan, index, forces);
    }
    let forces = test.static_targets().and_then(|_| forces(index));
    forces.map_or_else(Vec::new, |forces| from_levers(plan, test, forces, None))
}

/// The expanded uncertainties by which loads must pass their targets, as fractions.
///
/// They are those of the planned loads, so that they are fixed before the test.
#[derive(Default)]
pub(crate) struct GuardBands {
    /// By test and section. Empty for a test that is not static.
    pub(crate) statics: Vec<Vec<f64>>,
    /// By section: the widest of the fatigue tests that are for it.
    fatigue: Vec<f64>,
}

impl GuardBands {
    pub(crate) fn of(plan: &Plan) -> Self {
        let planned = |index: usize| Some(plan.tests[index].rigging.path.last()?.forces.clone());
        let mut bands = Self { statics: Vec::new(), fatigue: vec![0.0; plan.sections.len()] };
        for (index, test) in plan.tests.iter().enumerate() {
            let budgets = of(plan, index, &planned);
            let band = |section: usize| budgets.get(section).and_then(Budget::expanded_share);
            let targets = test.static_targets().unwrap_or_default().iter().enumerate();
            let of_targets = targets.map(|(at, target)| target.and(band(at)).unwrap_or(0.0));
            bands.statics.push(of_targets.collect());
            for &[section, _] in test.forecast.iter().flat_map(|forecast| &forecast.aims) {
                bands.fatigue[section] = bands.fatigue[section].max(band(section).unwrap_or(0.0));
            }
        }
        bands
    }

    pub(crate) fn stored_in(plan: &Plan) -> Self {
        let of_section = |at: &Section| at.points.first().map_or(0.0, |point| point.guard_band);
        Self {
            statics: plan.tests.iter().map(|test| test.guard_bands.clone()).collect(),
            fatigue: plan.sections.iter().map(of_section).collect(),
        }
    }

    pub(crate) fn put_into(&self, plan: &mut Plan) {
        self.put_round(&mut plan.sections);
        for (index, test) in plan.tests.iter_mut().enumerate() {
            test.guard_bands = self.statics.get(index).cloned().unwrap_or_default();
        }
    }

    pub(crate) fn put_round(&self, sections: &mut [Section]) {
        for (index, section) in sections.iter_mut().enumerate() {
            let band = self.fatigue.get(index).copied().unwrap_or(0.0);
            section.points.iter_mut().for_each(|point| point.guard_band = band);
        }
    }
}

fn spans(plan: &Plan) -> Vec<f64> {
    plan.sections.iter().map(|section| section.span).collect()
}

fn from_levers(
    plan: &Plan,
    test: &Test,
    forces: Vec<f64>,
    from_forces: Option<Vec<f64>>,
) -> Vec<SectionBudget> {
    let rigging = &test.rigging;
    let measurement = Measurement {
        layout: rigging.layout.clone(),
        sections: spans(plan),
        sensors: rigging.deflections.iter().map(|sensor| (sensor.span, sensor.sight)).collect(),
        forces,
        from_forces,
    };
    let directions = test.static_targets().unwrap_or_default();
    let budgets =
        measurement.budgets(&inputs(plan, test, &measurement), directions).unwrap_or_default();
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
fn inputs(plan: &Plan, test: &Test, measurement: &Measurement) -> Vec<(Source, f64)> {
    let (facility, placement) = (&plan.facility, &plan.placement);
    let reading = |channel: usize, value: f64| Some(of_reading(&facility.channels[channel], value));
    let mut inputs = Vec::new();
    for (index, link) in test.rigging.layout.links.iter().enumerate() {
        let actuator = &facility.actuators[test.rigging.actuators[index]];
        let states = [&measurement.forces].into_iter().chain(&measurement.from_forces);
        let force = states.map(|forces| forces[index].abs()).fold(0.0, f64::max);
        let friction = actuator.reeving.map_or(0.0, |reeving| reeving.uncertainty() * force);
        let of_cell = reading(actuator.force, force);
        inputs.push((Source::Force(index), of_cell.map(|of_cell| of_cell.hypot(friction))));
        if link.coupling.is_anchored() {
            let [least, greatest] = test.stroke_range[index].map(f64::abs);
            inputs.push((Source::Stroke(index), reading(actuator.stroke, least.max(greatest))));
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

fn of_ranges(
    plan: &Plan,
    index: usize,
    forces: &dyn Fn(usize) -> Option<Vec<f64>>,
) -> Vec<SectionBudget> {
    let test = &plan.tests[index];
    let [least, greatest] =
        [0, 1].map(|end| test.force_range.iter().map(|range| range[end]).collect());
    let by_levers = from_levers(plan, test, greatest, Some(least));
    let of_calibration = |(index, pull): (usize, &Test)| {
        let Programme::Pull(Pull { purpose: Purpose::Calibration, .. }) = pull.programme else {
            return None;
        };
        let forces = forces(index)?;
        Some(from_levers(plan, pull, forces.clone(), Some(vec![0.0; forces.len()])))
    };
    let pulls: Vec<_> = plan.tests[..index].iter().enumerate().filter_map(of_calibration).collect();
    let budget = |section: usize| {
        let shares = pulls.iter().filter_map(|pull| pull.get(section));
        let shares =
            shares.map(|pull| pull.standard() / pull.value.abs()).filter(|share| share.is_finite());
        let by_gauges = from_gauges(plan, test, section, shares.reduce(f64::max));
        by_gauges
            .or_else(|| by_levers.get(section).cloned())
            .unwrap_or(Budget { value: 0.0, terms: Vec::new() })
    };
    (0..plan.sections.len()).map(budget).collect()
}

/// The gauges of one section share their amplifier and their calibration, so averaging them is
/// given no credit: the worst of those that tell counts. It counts even after a calibration in
/// place, because a gauge may drift by as much over months of cycling.
fn from_gauges(
    plan: &Plan,
    test: &Test,
    section: usize,
    calibration: Option<f64>,
) -> Option<SectionBudget> {
    let ranges = &test.forecast.as_ref()?.ranges;
    let range = |section: usize| ranges[section][0].hypot(ranges[section][1]);
    let gauges = plan.sections[section].gauges.iter().zip(&test.peak_strains[section]);
    let gauges = gauges.filter(|(gauge, _)| gauge.calibrated || calibration.is_some());
    let most =
        gauges.clone().map(|(_, &strain)| strain).reduce(f64::max).filter(|most| *most > 0.0)?;
    let share = |(gauge, &strain): (&Gauge, &f64)| {
        of_reading(&plan.facility.channels[gauge.channel], strain) / strain
    };
    let reading = gauges
        .filter(|(_, strain)| **strain >= TELLING_STRAIN * most)
        .map(share)
        .reduce(f64::max)?;

    let value = range(section);
    let mut terms = vec![Term { source: Input::Gauges, uncertainty: reading, sensitivity: value }];
    let spans = spans(plan);
    let [inner, outer] = [section.saturating_sub(1), (section + 1).min(spans.len() - 1)];
    // A calibration in place has the section's position in its own budget.
    terms.extend(match (calibration, plan.placement.section) {
        (Some(uncertainty), _) => {
            Some(Term { source: Input::Calibration, uncertainty, sensitivity: value })
        }
        (None, Some(uncertainty)) => {
            let to_tip = -value / (test.rigging.layout.blade.length() - spans[section]).max(1e-3);
            let between = (range(outer) - range(inner)) / (spans[outer] - spans[inner]);
            let sensitivity = if between.is_finite() { between } else { to_tip };
            Some(Term { source: Input::Levers(Source::Section), uncertainty, sensitivity })
        }
        (None, None) => None,
    });
    Some(Budget { value, terms })
}

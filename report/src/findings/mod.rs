//! What QA must look at: the rules as they were followed, the deviations, and what is missing.

mod blade;
mod deviations;
mod further;
mod limits;
mod rules;

pub(super) use deviations::{Deviation, Standing};
pub(super) use limits::{Limit, grouped, of_scope as limits_of_scope};
pub(super) use rules::{Check, Status};

use profiles::facility::Instrument;

use super::input::ReportInput;
use super::words::listed;
use records::Event;

pub(super) struct Findings {
    pub(super) checks: Vec<Check>,
    /// Open ones first.
    pub(super) deviations: Vec<Deviation>,
    pub(super) missing: Vec<String>,
    pub(super) limits: Vec<Limit>,
}

impl Findings {
    pub(super) fn of(input: &ReportInput) -> Self {
        let missing = missing(input);
        let checks = rules::check(input, &missing);
        Self {
            deviations: deviations::find(input, &checks),
            checks,
            missing,
            limits: limits::find(input),
        }
    }

    pub(super) fn open(&self) -> impl Iterator<Item = &Deviation> {
        self.deviations.iter().filter(|deviation| deviation.standing == Standing::Open)
    }
}

/// What only people know, each with its name in the report.
pub(super) fn particulars<'a>(input: &ReportInput<'a>) -> [(&'static str, Option<&'a String>); 11] {
    let stated = &input.plan.particulars;
    [
        ("Client", &stated.client),
        ("Laboratory", &stated.laboratory),
        ("Location", &stated.location),
        ("Responsible engineer", &stated.engineer),
        ("Purpose", &stated.purpose),
        ("Procedure", &stated.procedure),
        ("Blade type", &stated.blade_type),
        ("Blade maker", &stated.blade_maker),
        ("Blade serial number", &stated.blade_serial),
        ("Blade description", &stated.blade_description),
        ("Blade history", &stated.blade_history),
    ]
    .map(|(name, text)| (name, text.as_ref().filter(|text| !text.trim().is_empty())))
}

/// The uncertainties of the set-up, each with what it is of.
pub(super) fn placements(input: &ReportInput) -> [(&'static str, Option<f64>); 6] {
    let stated = &input.plan.placement;
    [
        ("the place of a saddle", stated.saddle),
        ("each coordinate of an anchor", stated.anchor),
        ("the place of a section", stated.section),
        ("the place of a deflection sensor", stated.deflection),
        ("the direction of a gauge", stated.gauge_angle),
        ("the masses of the tare", stated.tare),
    ]
}

/// The channels whose instrument `lacks` something.
fn instruments<'a>(input: &ReportInput<'a>, lacks: fn(&Instrument) -> bool) -> Vec<&'a str> {
    let channels = input.plan.facility.channels.iter();
    let lacking = channels.filter(|channel| channel.instrument.as_ref().is_some_and(lacks));
    lacking.map(|channel| channel.name.as_str()).collect()
}

fn missing(input: &ReportInput) -> Vec<String> {
    let unstated = particulars(input).into_iter().filter(|(_, text)| text.is_none());
    let mut missing: Vec<String> = unstated.map(|(name, _)| name.to_owned()).collect();
    if input.plan.particulars.references.is_empty() {
        missing.push("References to the design documents".to_owned());
    }
    let unstated = placements(input).into_iter().filter(|(_, value)| value.is_none());
    missing.extend(unstated.map(|(name, _)| format!("Uncertainty of {name}")));
    for (item, channels) in [
        ("Make", instruments(input, |instrument| instrument.make.is_none())),
        ("Position", instruments(input, |instrument| instrument.position.is_none())),
        ("Calibration record", instruments(input, |instrument| instrument.certificate.is_none())),
    ] {
        missing.extend((!channels.is_empty()).then(|| format!("{item} of {}", listed(channels))));
    }
    let is_inspection = |(_, event): (_, &Event)| matches!(event, Event::Inspection { .. });
    if input.evidence.is_some_and(|evidence| !evidence.events().any(is_inspection)) {
        missing.push("Inspections".to_owned());
    }
    missing
}

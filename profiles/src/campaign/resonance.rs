//! The keys that only a resonant test has.

use std::f64::consts::FRAC_PI_2;

use mechanics::units::Dimension;

use super::cycling::frequency;
use super::reader::by_name;
use super::riggings::Setup;
use crate::document::{Field, Table};

/// What one axis follows while the other is at resonance.
#[derive(Clone, Copy)]
pub(crate) enum Follows {
    /// This frequency in Hz.
    Frequency(f64),
    /// The other axis, as a [`crate::programme::Lock`] says.
    Lock { edge_cycles: u32, phase: f64 },
}

pub(super) fn follows(axis: &Table) -> Option<Follows> {
    let (lock, phase) = (axis.key("lock"), axis.key("phase"));
    let stated = axis.key("frequency").maybe(frequency);
    let angle = phase.maybe(|phase| phase.quantity(Dimension::ANGLE));
    if lock.optional().is_none() {
        if angle.is_some() {
            phase.report("only locked axes have a phase", "add `lock = \"1:1\"`");
        }
        return stated.map(Follows::Frequency);
    }
    if stated.is_some() {
        lock.report("a locked axis takes its frequency from the other", "remove `frequency`");
    }
    let edge_cycles = lock.choice(&[("1:1", 1), ("1:2", 2)])?;
    Some(Follows::Lock { edge_cycles, phase: angle.unwrap_or(FRAC_PI_2) })
}

/// The links of one actuator, or of a list of them.
pub(super) fn exciters(field: Field, setup: &Setup) -> Option<Vec<usize>> {
    let link = |name: Field| {
        name.reference("actuator of this rigging", setup.actuator_names.iter().map(String::as_str))
    };
    let links = if field.is_list() { field.each(link)? } else { vec![link(field)?] };
    let is_repeated = |(index, link): (usize, &usize)| links[..index].contains(link);
    if links.is_empty() || links.iter().enumerate().any(is_repeated) {
        return field.refuse("this list is empty, or has a name twice", "name each actuator once");
    }
    Some(links)
}

pub(super) fn tuning_limits(table: &Table, setup: &Setup) -> Vec<f64> {
    let Some(field) = table.key("tuning_masses_up_to").optional() else {
        return vec![0.0; setup.saddles.len()];
    };
    let mass = |mass: Field| mass.non_negative(Dimension::MASS);
    let limits = by_name(field, "saddle of this rigging", &setup.saddle_names(), mass);
    limits.iter().map(|limit| limit.unwrap_or(0.0)).collect()
}

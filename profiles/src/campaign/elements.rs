//! A rigging's springs and one-way masses.

use std::f64::consts::FRAC_PI_4;

use mechanics::layout::{Lab, LoadElement};
use mechanics::units::Dimension;

use crate::document::Table;

const DIRECTIONS: [(&str, Lab); 2] = [("down", [0.0, 0.0, 1.0]), ("side", [0.0, 1.0, 0.0])];

/// An element, with what the planner may add to it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tunable {
    pub(crate) element: LoadElement,
    pub(crate) spare_stiffness: f64,
    pub(crate) spare_mass: f64,
}

/// `saddle` is None if its name was refused.
pub(super) fn read(table: &Table, saddle: Option<usize>) -> Option<Tunable> {
    let turn = table.key("turn").maybe(|it| {
        it.quantity_where(Dimension::ANGLE, |turn| turn.abs() < FRAC_PI_4, "between -45° and 45°")
    });
    let (sin, cos) = turn.unwrap_or(0.0).sin_cos();
    let turned = |[_, side, down]: Lab| [0.0, side * cos + down * sin, down * cos - side * sin];
    let direction = table.key("direction").choice(&DIRECTIONS).map(turned);
    let sized = |[least, most]: [&'static str; 2], dimension| {
        let least = table.key(least).maybe(|it| it.non_negative(dimension)).unwrap_or(0.0);
        let most = table.key(most).maybe(|it| {
            it.quantity_where(
                dimension,
                |most| most > least,
                "above the size that is stated, and above 0",
            )
        });
        (least, most.map_or(0.0, |most| most - least))
    };
    let keys = [["stiffness", "stiffness_up_to"], ["mass", "mass_up_to"]];
    let (stiffness, spare_stiffness) = sized(keys[0], Dimension::STIFFNESS);
    let (mass, spare_mass) = sized(keys[1], Dimension::MASS);
    if keys.as_flattened().iter().all(|key| table.key(key).optional().is_none()) {
        table.report(
            "this element is neither a spring nor a mass",
            "give its `stiffness` or `mass`, or let the planner choose with `stiffness_up_to` or `mass_up_to`",
        );
    }
    let element = LoadElement { saddle: saddle?, direction: direction?, stiffness, mass };
    Some(Tunable { element, spare_stiffness, spare_mass })
}

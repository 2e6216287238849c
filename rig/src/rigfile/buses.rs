//! The rig file's `[[bus]]` tables and points.

use profiles::document::Table;

pub(crate) struct Buses;

pub(crate) struct PointFacts {
    pub(crate) integer: bool,
    pub(crate) raw_range: [f64; 2],
    pub(crate) rate_hz: f64,
}

impl Buses {
    pub(crate) fn read(root: &Table, _rate_hz: f64) -> Self {
        root.key("bus").report("no kind of bus is built yet", "");
        Self
    }
    pub(crate) fn add_input(&mut self, _point: &Table) -> Option<PointFacts> {
        None
    }
    pub(crate) fn add_output(&mut self, _point: &Table) -> Option<PointFacts> {
        None
    }
    pub(crate) fn check_timing(&self, _root: &Table, _control_inputs: &[usize]) {}
}

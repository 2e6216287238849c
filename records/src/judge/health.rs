//! Checks on the sensors, which warn and never trip.

use profiles::plan::Plan;

use crate::event::Trip;
use crate::samples::Samples;

/// What the checks remember from one batch to the next. It starts afresh with each run.
pub(crate) struct Health;

impl Health {
    pub(crate) fn new(_plan: &Plan) -> Self {
        Self
    }

    /// Looks at the next calibrated rows, and returns the warnings to log.
    pub(crate) fn watch(&mut self, _plan: &Plan, _samples: &Samples) -> Vec<Trip> {
        Vec::new()
    }
}

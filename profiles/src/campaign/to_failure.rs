//! A static test's `to_failure`: the steps by which it goes on after its hold.

use mechanics::units::Dimension;

use super::schedule::{Kind, Request};
use crate::document::Field;

const USUAL_STEP: f64 = 0.1;
/// A hold may lie 4 % above the planned forces, and the first step must rise from it.
const MIN_STEP: f64 = 0.05;
/// Further on, the stiffness at full load is too poor a guide for the force loop.
const MAX_LIMIT: f64 = 2.0;

/// Rising shares of the full forces. The last is the limit.
pub(super) fn steps(field: Field) -> Option<Vec<f64>> {
    let table = field.table()?;
    let within = |field: Field, [least, most]: [f64; 2], rule| {
        let allowed = |share: f64| share > least - 1e-9 && share < most + 1e-9;
        field.quantity_where(Dimension::RATIO, allowed, rule)
    };
    let step = table.key("step").maybe(|step| within(step, [MIN_STEP, 1.0], "from 5 % to 100 %"));
    let limit = within(table.key("limit"), [1.0 + MIN_STEP, MAX_LIMIT], "from 105 % to 200 %")?;
    let steps = (1..).map(|count| 1.0 + f64::from(count) * step.unwrap_or(USUAL_STEP));
    Some(steps.take_while(|&share| share < limit - 1e-9).chain([limit]).collect())
}

/// Nothing can follow a test that may break the blade.
pub(super) fn check_is_last(requests: &[Request]) {
    for request in requests.iter().rev().skip(1) {
        if matches!(&request.kind, Kind::Pull(pull) if !pull.beyond.is_empty()) {
            let field = request.table.key("to_failure");
            field.report("a test to failure is followed by another", "make it the last test");
        }
    }
}

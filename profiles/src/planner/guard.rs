//! Plans a campaign again, with each load raised by its guard band.

use crate::budgets::GuardBands;
use crate::campaign::{Campaign, Kind};
use crate::plan::Plan;
use crate::programme::{Programme, Pull, Purpose};

/// The bands are the uncertainties of the loads in `unguarded`.
pub(crate) fn plan(mut campaign: Campaign, unguarded: &Plan) -> Option<Plan> {
    let bands = GuardBands::of(unguarded);
    bands.put_round(&mut campaign.sections);
    for (request, bands) in campaign.tests.iter_mut().zip(&bands.statics) {
        if let Kind::Pull(pull) = &mut request.kind {
            for (target, band) in pull.targets.iter_mut().zip(bands) {
                *target = target.map(|target| target.map(|part| part * (1.0 + band)));
            }
        }
    }
    let mut plan = super::solve(&campaign)?;
    // The plan keeps the targets as they were stated, and the bands beside them.
    for (test, stated) in plan.tests.iter_mut().zip(&unguarded.tests) {
        if let Programme::Pull(Pull { purpose: Purpose::Static { targets, .. }, .. }) =
            &mut test.programme
        {
            *targets = stated.static_targets()?.to_vec();
        }
    }
    bands.put_into(&mut plan);
    Some(plan)
}

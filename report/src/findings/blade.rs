//! Whether the record shows that the blade came through unchanged (11.3).

use super::rules::{Shown, Status};
use crate::evidence::Evidence;
use crate::input::{ReportInput, ReportedTest};
use crate::words::{count, listed, percent};
use records::{Comparison, Quantity, TestKind};

pub(super) fn unchanged(input: &ReportInput, evidence: &Evidence) -> Shown {
    let comparisons = &evidence.comparisons;
    let share_of_limit = |it: &Comparison| it.change.abs() / it.limit;
    let worst = comparisons.iter().max_by(|a, b| share_of_limit(a).total_cmp(&share_of_limit(b)));
    let beyond = comparisons.iter().filter(|it| it.exceeds_limit()).count();
    let unwatched = listed(unwatched(input, comparisons).map(|reported| &reported.test.id));
    match worst {
        Some(worst) if beyond > 0 => {
            (Status::NotMet, format!("{worst}; beyond a limit: {}", count(beyond, "figure")))
        }
        _ if evidence.summary.tests.iter().any(|test| !test.ended) => {
            (Status::NotYet, "tests are left to run".to_owned())
        }
        Some(worst) if unwatched.is_empty() => {
            let (name, change) = (worst.quantity.name(), percent(worst.change));
            (
                Status::Met,
                format!("nearest to its limit is the {name} in {}, at {change}", worst.test),
            )
        }
        Some(_) => {
            (Status::Judgement, format!("nothing is measured both before and after {unwatched}"))
        }
        None => (Status::Judgement, "nothing is measured both before and after a test".to_owned()),
    }
}

/// The static and fatigue tests across which no stiffness, strain or frequency was compared.
fn unwatched<'a>(
    input: &'a ReportInput,
    comparisons: &'a [Comparison],
) -> impl Iterator<Item = ReportedTest<'a>> {
    let index = |id: &str| input.plan.tests.iter().position(|test| test.id == id);
    let spans = move |it: &Comparison, test: usize| {
        it.quantity != Quantity::Residual
            && (index(&it.since)..=index(&it.test)).contains(&Some(test))
    };
    let loading = input
        .reported_tests()
        .filter(|reported| matches!(reported.kind, TestKind::Static | TestKind::Fatigue));
    loading.filter(move |reported| !comparisons.iter().any(|it| spans(it, reported.index)))
}

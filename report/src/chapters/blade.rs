//! The blade before and after its tests (11.3).

use crate::input::ReportInput;
use crate::page::{Cell, Chapter, Place, Tone, row};
use crate::words::{figure, plain};
use records::{Comparison, Quantity};

pub(super) fn chapter(input: &ReportInput) -> Chapter {
    let mut chapter = Chapter::new(Place::Blade, "The blade before and after");
    let limits =
        Quantity::ALL.map(|it| format!("{} {} %", it.name(), plain(100.0 * it.limit(input.plan))));
    chapter.text(format!(
        "Each figure is held against the first of its kind, so that small losses add up ({}). A \
         change beyond its limit needs a person's review. The limits are: {}.",
        input.plan.standard.clause("11.3"),
        limits.join(", ")
    ));
    let Some(evidence) = input.evidence else { return chapter };
    if input.plan.criteria.is_none() {
        let text = "This record was judged by the first rules, so these figures do not bear on its outcome.";
        chapter.notice(Tone::Doubt, text);
    }
    if evidence.comparisons.is_empty() {
        chapter.notice(Tone::Doubt, "Nothing has been measured both before and after a test.");
    }
    for quantity in Quantity::ALL {
        let (caption, size) = match quantity {
            Quantity::Stiffness => (
                "Stiffness, as a fraction of the model's or, in fatigue, of the first check's",
                1.0,
            ),
            Quantity::Strain => ("Strain for each moment, in µε/(kN·m)", 1e-9),
            Quantity::Residual => ("Deflection at full load and after unloading, in mm", 1e-3),
            Quantity::Frequency => {
                ("Natural frequency in Hz, of the bare blade unless it is driven", 1.0)
            }
        };
        let line = |it: &Comparison| {
            let (verdict, tone) =
                if it.exceeds_limit() { ("REVIEW", Tone::Bad) } else { ("within", Tone::Good) };
            row![
                &it.test,
                if it.since == it.test { "its own start" } else { &it.since },
                &it.subject,
                Cell::number(figure(it.before / size)),
                Cell::number(figure(it.after / size)),
                Cell::fixed(it.change, 0.01, 2),
                Cell::from(verdict).toned(tone),
            ]
        };
        let heads = match quantity {
            Quantity::Residual => {
                ["Test", "Against", "Where", "Loaded", "Left", "Left, %", "Limit"]
            }
            _ => ["Test", "Against", "Where", "Before", "After", "Change, %", "Limit"],
        };
        let own = evidence.comparisons.iter().filter(|it| it.quantity == quantity);
        chapter.table(
            format!("{caption}. Each test's greatest change is given."),
            heads,
            own.map(line),
        );
    }
    chapter
}

//! The method of the uncertainty, its inputs, and each test's budget.

use mechanics::uncertainty::{COVERAGE, Source};
use profiles::budgets::{Input, SectionBudget};

use super::damage::MAX_COLUMNS;
use crate::findings::placements;
use crate::input::{ReportInput, ReportedTest};
use crate::page::{Cell, Chapter, Place, Tone, row};
use crate::words::{metres, plain, stated_uncertainty};
use records::TestKind;

pub(super) fn chapter(input: &ReportInput) -> Chapter {
    let mut chapter = Chapter::new(Place::Uncertainty, "Uncertainty");
    chapter.text(
        "Standard uncertainties are combined by the law of propagation of JCGM 100:2008 (the GUM), \
         with the inputs taken as independent. Each sensitivity is found by moving one input and \
         working the moment out again, as the controller does. The expanded uncertainty U has a \
         coverage factor of 2, for about 95 %. That of damage is the S-N slope times that of the \
         range. The S-N curve and the target loads are taken as exact.",
    );
    let units = [
        (1e-3, "mm"),
        (1e-3, "mm"),
        (1e-3, "mm"),
        (1e-3, "mm"),
        (1_f64.to_radians(), "°"),
        (0.01, "%"),
    ];
    let stated = placements(input).into_iter().zip(units).map(|((name, value), (size, symbol))| {
        let stated = value.map(|value| Cell::from(format!("{} {symbol}", plain(value / size))));
        row![
            name,
            stated
                .unwrap_or_else(|| Cell::from("missing, so the budgets are too small by its part")
                    .toned(Tone::Doubt))
        ]
    });
    let caption =
        "Standard uncertainties of the set-up. Those of the instruments are listed with them.";
    chapter.table(caption, ["Of", "Standard uncertainty"], stated);
    for reported in input.reported_tests().filter(|reported| {
        matches!(reported.kind, TestKind::Static | TestKind::Fatigue) && !reported.is_waiting()
    }) {
        let spans = reported.spans().into_iter().enumerate();
        let budgets: Vec<_> = spans
            .filter_map(|(index, span)| Some((index, span, reported.budget(index)?)))
            .collect();
        if budgets.is_empty() {
            chapter.notice(
                Tone::Doubt,
                format!("The model gives no budget for {}.", reported.test.id),
            );
        }
        budgets.chunks(MAX_COLUMNS - 2).for_each(|budgets| table(&mut chapter, reported, budgets));
    }
    chapter
}

/// The name of the row that an input is counted in.
fn row_of(reported: ReportedTest, input: Input) -> String {
    match input {
        Input::Levers(Source::Force(link)) => {
            let cell = reported.channel(reported.actuator(link).force);
            format!("Load cell {} ({})", cell.name, stated_uncertainty(cell))
        }
        Input::Levers(Source::Stroke(_)) => "Stroke readings".to_owned(),
        Input::Levers(Source::Deflection(_)) => "Deflection readings".to_owned(),
        Input::Levers(Source::SensorPlace(_)) => "Places of deflection sensors".to_owned(),
        Input::Levers(Source::Saddle(_)) => "Places of the loads".to_owned(),
        Input::Levers(Source::Anchor(..)) => "Directions of the loads".to_owned(),
        Input::Levers(Source::Section) => "Place of the section".to_owned(),
        Input::Levers(Source::Tare) => "Masses of the tare".to_owned(),
        Input::Gauges => "Gauge readings".to_owned(),
        Input::Calibration => "Calibration pull".to_owned(),
    }
}

fn table(chapter: &mut Chapter, reported: ReportedTest, budgets: &[(usize, f64, &SectionBudget)]) {
    let mut names: Vec<String> = Vec::new();
    for term in budgets.iter().flat_map(|(.., budget)| &budget.terms) {
        let name = row_of(reported, term.source);
        names.extend((!names.contains(&name)).then_some(name));
    }
    names.sort_by_key(|name| !name.starts_with("Load cell"));
    let line = |name: &str, cell: &dyn Fn(usize, &SectionBudget) -> Cell| -> Vec<Cell> {
        [Cell::from(name)]
            .into_iter()
            .chain(budgets.iter().map(|&(index, _, budget)| cell(index, budget)))
            .collect()
    };
    let share = |amount: Option<f64>, budget: &SectionBudget| {
        Cell::fixed(amount, 0.01 * budget.value.abs(), 3)
    };
    let contributions = names.iter().map(|name| {
        line(name, &|_, budget| {
            let terms = budget.terms.iter().filter(|term| row_of(reported, term.source) == *name);
            share(terms.map(|term| term.contribution()).reduce(f64::hypot), budget)
        })
    });
    let mut rows: Vec<_> = contributions.collect();
    for (name, coverage) in [("Combined, k = 1", 1.0), ("Expanded U, k = 2", COVERAGE)] {
        let total = line(name, &|_, budget| share(Some(coverage * budget.standard()), budget));
        rows.push(total.into_iter().map(|cell| cell.toned(Tone::Strong)).collect());
    }
    rows.push(line("U in kN·m", &|_, budget| Cell::figure(COVERAGE * budget.standard(), 1e3)));
    rows.push(line("Margin in load", &|index, _| {
        Cell::fixed(reported.margin(index), 0.01, 3).toned(if reported.margin_is_uncertain(index) {
            Tone::Doubt
        } else {
            Tone::Plain
        })
    }));
    let fatigue = reported.kind == TestKind::Fatigue;
    if fatigue {
        rows.push(line("U of damage", &|index, budget| {
            share(reported.slope(index).map(|slope| slope * COVERAGE * budget.standard()), budget)
        }));
    }
    let by_levers = |(.., budget): &(_, _, &SectionBudget)| {
        budget.terms.iter().all(|term| term.source != Input::Gauges)
    };
    let inertia = match fatigue && budgets.iter().any(by_levers) {
        true => {
            " A section without calibrated gauges is judged by force times lever, which misses inertia; that error is not in its budget."
        }
        false => "",
    };
    let caption = format!(
        "Budget of the {} in {}, in %.{inertia}",
        if fatigue { "ranges" } else { "moments" },
        reported.test.id
    );
    let heads =
        ["Input".to_owned()].into_iter().chain(budgets.iter().map(|&(_, span, _)| metres(span)));
    chapter.table(caption, heads, rows);
}

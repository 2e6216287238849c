//! Mass and centre of gravity from the load cells that the blade hangs from (10.4.1).

use mechanics::GRAVITY;
use profiles::plan::{Plan, Test};
use serde::{Deserialize, Serialize};

use super::{Evidence, Table, against_design, amount, departure, or_dash};
use sensing::Stage;

/// Cells that carry less than this share of the design mass have no blade on them.
const MIN_MASS: f64 = 0.1;

/// Of the bare blade.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Weight {
    mass_kg: f64,
    design_mass_kg: f64,
    /// None if all the cells are at one span.
    centre_of_gravity_m: Option<f64>,
    design_centre_of_gravity_m: f64,
    /// Slings, frames and saddles that were weighed too, and have been taken off.
    tackle_kg: f64,
}

impl Weight {
    pub(super) fn of(
        plan: &Plan,
        test: &Test,
        (cells, tackle): (&[(usize, f64)], &[[f64; 2]]),
        evidence: &Evidence,
        remarks: &mut Vec<String>,
    ) -> Option<Self> {
        let reading = evidence.readings.iter().find(|reading| reading.stage == Stage::Listen)?;
        let carried =
            |&(channel, span): &(usize, f64)| Some([reading.values[channel]? / GRAVITY, span]);
        let carried: Vec<[f64; 2]> = cells.iter().map(carried).collect::<Option<_>>()?;
        let saddles = test.rigging.layout.saddles.iter().map(|saddle| [saddle.mass, saddle.span]);
        let [all_kg, all_moment] = mass_and_moment(carried.into_iter());
        let [tackle_kg, tackle_moment] = mass_and_moment(saddles.chain(tackle.iter().copied()));
        let (mass_kg, [design_kg, design_centre]) = (all_kg - tackle_kg, design(plan, test));
        if mass_kg < MIN_MASS * design_kg {
            return None;
        }
        let apart = cells.iter().any(|cell| cell.1 != cells[0].1);
        let centre = apart.then(|| (all_moment - tackle_moment) / mass_kg);
        remarks.extend(against_design(plan, "The mass", mass_kg / design_kg));
        remarks.extend(centre.and_then(|centre| {
            against_design(plan, "The centre of gravity", centre / design_centre)
        }));
        Some(Self {
            mass_kg,
            design_mass_kg: design_kg,
            centre_of_gravity_m: centre,
            design_centre_of_gravity_m: design_centre,
            tackle_kg,
        })
    }

    pub(super) fn table(&self) -> Table {
        let row = |name: &str, measured: Option<f64>, design: Option<f64>, unit| {
            let [value, designed] =
                [measured, design].map(|it| or_dash(it.map(|it| amount(it, unit))));
            let off = measured.zip(design).map(|(measured, design)| departure(measured / design));
            vec![name.to_owned(), value, designed, or_dash(off)]
        };
        let rows = vec![
            row("mass", Some(self.mass_kg), Some(self.design_mass_kg), "kg"),
            row(
                "centre of gravity",
                self.centre_of_gravity_m,
                Some(self.design_centre_of_gravity_m),
                "m",
            ),
            row("tackle taken off", Some(self.tackle_kg), None, "kg"),
        ];
        (vec!["property", "measured", "design", "departure"], rows)
    }
}

/// The design's mass and centre of gravity, less any tip that was cut off since the first test.
fn design(plan: &Plan, test: &Test) -> [f64; 2] {
    let whole = [plan.design.mass, plan.design.centre_of_gravity];
    let [first, now] = [&plan.tests[0], test].map(|test| &test.rigging.layout.blade);
    if now.length() == first.length() {
        return whole;
    }
    let tip = [[-first.mass(), first.centre_of_gravity()], [now.mass(), now.centre_of_gravity()]];
    let [mass, moment] = mass_and_moment(tip.into_iter().chain([whole]));
    [mass, moment / mass]
}

fn mass_and_moment(pieces: impl Iterator<Item = [f64; 2]>) -> [f64; 2] {
    pieces.fold([0.0; 2], |[sum, moment], [mass, span]| [sum + mass, moment + mass * span])
}

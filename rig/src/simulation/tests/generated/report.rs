//! One line for a campaign, and a table for many.

use std::collections::BTreeSet;
use std::fmt::{self, Display, Formatter};

use twin::description::Hardware;

use super::campaign::Campaign;
use super::judge::{Outcome, Overload, Run};

pub(super) const GRADES: [(Hardware, &str); 3] =
    [(Hardware::Ideal, "ideal"), (Hardware::Servo, "servo"), (Hardware::Industrial, "industrial")];
/// The most that a section may carry above its plan.
const MAX_OVERLOAD: f64 = 0.08;

/// A campaign, and what became of it.
pub(super) struct Case {
    pub(super) seed: u64,
    pub(super) grade: &'static str,
    pub(super) campaign: Campaign,
    pub(super) outcome: Outcome,
    pub(super) cpu_s: f64,
}

impl Case {
    fn run(&self) -> Option<&Run> {
        if let Outcome::Rehearsed(run) = &self.outcome { Some(run) } else { None }
    }

    fn overload(&self) -> Option<f64> {
        Some(self.run()?.overload?.fraction)
    }

    pub(super) fn is_accepted(&self) -> bool {
        !matches!(self.outcome, Outcome::Refused(_))
    }

    pub(super) fn has_failed(&self) -> bool {
        self.run().is_some_and(|run| run.failure.is_some())
    }

    pub(super) fn is_overloaded(&self) -> bool {
        self.overload().is_some_and(|overload| overload > MAX_OVERLOAD)
    }

    fn is_complete(&self) -> bool {
        self.run().is_some_and(|run| run.failure.is_none())
    }
}

impl Display for Case {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let Self { seed, grade, campaign, outcome, cpu_s } = self;
        let Campaign { kind, length, rate_hz, actuators, set_ups, .. } = campaign;
        write!(
            formatter,
            "seed {seed}: {kind:?}, {grade}, {length} m, {rate_hz} Hz, {actuators} actuator(s){}: ",
            set_ups.names()
        )?;
        match outcome {
            Outcome::Refused(reason) => write!(formatter, "refused: {reason}")?,
            Outcome::Planned => write!(formatter, "accepted")?,
            Outcome::Rehearsed(Run { failure: Some(cause), .. }) => {
                write!(formatter, "FAILED: {cause}")?;
            }
            Outcome::Rehearsed(run) => write!(formatter, "completed in {:.0} s", run.duration_s)?,
        }
        if let Some(Overload { fraction, span, time_s, stage }) =
            self.run().and_then(|run| run.overload)
        {
            let (label, percent) =
                (if self.is_overloaded() { "OVERLOAD" } else { "load" }, 100.0 * fraction);
            write!(formatter, "; {label} {percent:+.1} % at {span} m, {time_s:.1} s, {stage:?}")?;
        }
        write!(formatter, "; CPU {cpu_s:.2} s")
    }
}

pub(super) fn print_table(cases: &[Case]) {
    let grades = GRADES.map(|(_, name)| name).join(" | ");
    println!("\nEach grade has the runs that completed, of those accepted.\n");
    println!("| Kind | Campaigns | Accepted | {grades} | Overloaded | Worst, % | Mean CPU, s |");
    println!("|---|---|---|---|---|---|---|---|---|");
    for kind in BTreeSet::from_iter(cases.iter().map(|case| case.campaign.kind)) {
        let own: Vec<_> = cases.iter().filter(|case| case.campaign.kind == kind).collect();
        print_row(&format!("{kind:?}"), &own);
    }
    print_row("All", &Vec::from_iter(cases));
}

fn print_row(name: &str, cases: &[&Case]) {
    let count = |counts: &dyn Fn(&Case) -> bool| cases.iter().filter(|case| counts(case)).count();
    let grades = GRADES.map(|(_, grade)| {
        let complete = count(&|case| case.grade == grade && case.is_complete());
        format!("{complete}/{}", count(&|case| case.grade == grade && case.is_accepted()))
    });
    let worst = cases.iter().filter_map(|case| case.overload()).reduce(f64::max);
    println!(
        "| {name} | {} | {} | {} | {} | {} | {:.2} |",
        cases.len(),
        count(&Case::is_accepted),
        grades.join(" | "),
        count(&Case::is_overloaded),
        worst.map(|worst| format!("{:+.1}", 100.0 * worst)).unwrap_or_default(),
        cases.iter().map(|case| case.cpu_s).sum::<f64>() / cases.len() as f64,
    );
}

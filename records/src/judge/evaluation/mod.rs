//! Whether the tests have changed the blade (11.3, A.10.3).
//!
//! Each figure is held against the first of its kind, so that small losses add up. A change beyond
//! its limit fails nothing, as a sensor or the rig may have caused it: a person must judge it.

mod pulls;

use std::fmt::{self, Display, Formatter};

use profiles::plan::Plan;
use serde::{Deserialize, Serialize};

use super::results::TestResult;

/// What is compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Quantity {
    /// As a fraction of the model's or, in fatigue, of the first check's.
    Stiffness,
    /// A gauge's strain for each N·m.
    Strain,
    /// The deflection that a static test left, in m.
    Residual,
    /// A natural frequency in Hz.
    Frequency,
}

impl Quantity {
    /// Every one.
    pub const ALL: [Self; 4] = [Self::Stiffness, Self::Strain, Self::Residual, Self::Frequency];

    /// Its name for people.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stiffness => "stiffness",
            Self::Strain => "strain for each moment",
            Self::Residual => "residual deflection",
            Self::Frequency => "natural frequency",
        }
    }

    /// A plan of the first rules has no limits of its own, and gets the default ones.
    pub fn limit(self, plan: &Plan) -> f64 {
        let criteria = plan.criteria.unwrap_or_default();
        match self {
            Self::Stiffness => criteria.stiffness,
            Self::Strain => criteria.strain,
            Self::Residual => criteria.residual,
            Self::Frequency => criteria.frequency,
        }
    }
}

/// One quantity in one test, at the sensor or in the mode that changed most.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Comparison {
    /// What is compared.
    pub quantity: Quantity,
    /// The channel or the mode.
    pub subject: String,
    /// The test that gave `after`.
    pub test: String,
    /// The test that gave `before`. It may be the same one.
    pub since: String,
    /// The earlier figure. For a residual, the deflection at full load.
    pub before: f64,
    /// The later figure.
    pub after: f64,
    /// `after` over `before`, less one. For a residual, not less one.
    pub change: f64,
    /// The greatest size of `change` that needs no review.
    pub limit: f64,
}

impl Comparison {
    /// Whether a person must judge it.
    pub fn exceeds_limit(&self) -> bool {
        self.change.abs() > self.limit
    }
}

impl Display for Comparison {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let Self { subject, test, since, .. } = self;
        let (name, size) = (self.quantity.name(), 100.0 * self.change.abs());
        let way = if self.change < 0.0 { "fell" } else { "rose" };
        match self.quantity {
            Quantity::Residual => write!(formatter, "{test} left {size:.1} % of its deflection")?,
            _ if test == since => {
                write!(formatter, "the {name} {way} by {size:.1} % during {test}")?
            }
            _ => write!(formatter, "the {name} {way} by {size:.1} % from {since} to {test}")?,
        }
        write!(formatter, " ({subject}; limit {} %)", (1e4 * self.limit).round() / 100.0)
    }
}

/// The finding of an inspection, by the number of its entry.
pub fn permanent_damage(entry: u64) -> String {
    format!("an inspection found permanent damage (logbook entry {entry})")
}

/// Two figures of one thing, not yet held against a limit.
struct Pair<'a> {
    quantity: Quantity,
    subject: String,
    since: &'a str,
    values: [f64; 2],
}

/// What the tests that have begun show of the blade, in their order.
pub fn compare(plan: &Plan, results: &[TestResult]) -> Vec<Comparison> {
    let pulls = pulls::Pulls::of(plan, results);
    let mut comparisons = Vec::new();
    for (index, result) in results.iter().enumerate() {
        let mut pairs = pulls.pairs(index);
        pairs.extend(properties(&results[..index], result).chain(in_fatigue(result)));
        let compared = |pair: &Pair| {
            let (quantity, [before, after]) = (pair.quantity, pair.values);
            let change = after / before - if quantity == Quantity::Residual { 0.0 } else { 1.0 };
            (change.is_finite() && before.is_finite()).then(|| Comparison {
                quantity,
                subject: pair.subject.clone(),
                test: result.id.clone(),
                since: pair.since.to_owned(),
                before,
                after,
                change,
                limit: quantity.limit(plan),
            })
        };
        comparisons.extend(Quantity::ALL.into_iter().filter_map(|quantity| {
            let own = pairs.iter().filter(|pair| pair.quantity == quantity).filter_map(compared);
            own.max_by(|a, b| a.change.abs().total_cmp(&b.change.abs()))
        }));
    }
    comparisons
}

/// A property test's figures, each with the first test that measured the same.
fn properties<'a>(
    earlier: &'a [TestResult],
    result: &TestResult,
) -> impl Iterator<Item = Pair<'a>> {
    let measures = |result: &TestResult| {
        result.properties.as_ref().map_or_else(Vec::new, |properties| properties.measures())
    };
    measures(result).into_iter().filter_map(move |(quantity, subject, after)| {
        let (since, before) = earlier.iter().find_map(|first| {
            let (.., before) = measures(first).into_iter().find(|(_, own, _)| *own == subject)?;
            Some((first.id.as_str(), before))
        })?;
        Some(Pair { quantity, subject, since, values: [before, after] })
    })
}

/// A fatigue test's stiffness checks and its resonance, against their own start.
fn in_fatigue(result: &TestResult) -> impl Iterator<Item = Pair<'_>> {
    let since = result.id.as_str();
    let checks = result.stiffness_checks.iter().skip(1).map(move |check| Pair {
        quantity: Quantity::Stiffness,
        subject: format!("the check after {:.0} cycles", check.cycles),
        since,
        values: [1.0, check.share],
    });
    let subject = "the driven mode".to_owned();
    let quantity = Quantity::Frequency;
    checks.chain(result.resonance_hz.map(|values| Pair { quantity, subject, since, values }))
}

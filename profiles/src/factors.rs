//! The standards' factors between design loads and target loads.

use crate::particulars::Factor;
use crate::plan::Standard;

/// γsu and γsf, where the campaign states no other value.
pub(crate) const BLADE_TO_BLADE: f64 = 1.1;

/// That of the factor which depends on the count of cycles.
pub(crate) const FORMULATION_SYMBOL: &str = "γef";

/// Test cycles and γef (8.3.2).
const FORMULATION_TABLE: [(f64, f64); 5] =
    [(5e5, 1.065), (1e6, 1.050), (2.5e6, 1.035), (5e6, 1.025), (1e7, 1.015)];
/// The service life behind that table. The marine standard gives the same rows as ratios to it.
const TABLE_SERVICE_CYCLES: f64 = 5e7;

impl Standard {
    /// The standard's number and year.
    pub fn title(self) -> &'static str {
        self.pick("IEC 61400-23:2014", "IEC TS 62600-3:2020, Annex A")
    }

    pub(crate) fn pick<T>(self, wind: T, marine: T) -> T {
        match self {
            Self::Wind => wind,
            Self::Marine => marine,
        }
    }

    /// The hold of a static test whose design gives none.
    pub(crate) fn least_hold_s(self) -> f64 {
        self.pick(10.0, 30.0)
    }
}

/// The factors that a campaign states for one kind of load.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stated {
    /// γn. The marine standard has none.
    pub(crate) consequence: Option<f64>,
    /// γs.
    pub(crate) blade_to_blade: Option<f64>,
    /// γl.
    pub(crate) environment: f64,
}

/// How γef is found.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Formulation {
    Interpolated,
    SafeSide,
    Stated(f64),
}

const BY_CAMPAIGN: &str = "stated by the campaign";

fn factor(symbol: &str, meaning: &str, value: f64, clause: &str, rule: &str) -> Factor {
    let [symbol, meaning, clause, rule] = [symbol, meaning, clause, rule].map(str::to_owned);
    Factor { symbol, meaning, value, clause, rule }
}

impl Stated {
    /// The factors on an extreme load.
    pub(crate) fn for_static(self, standard: Standard) -> Vec<Factor> {
        self.factors(standard, 'u')
    }

    /// The factors on a fatigue load.
    pub(crate) fn for_fatigue(self, standard: Standard, formulation: Factor) -> Vec<Factor> {
        let mut factors = self.factors(standard, 'f');
        factors.insert(factors.len() - 1, formulation);
        factors
    }

    fn factors(self, standard: Standard, load: char) -> Vec<Factor> {
        let clause = standard.pick("8.4", "A.7.5");
        let stated = |symbol: &str, meaning, value| {
            factor(&format!("{symbol}{load}"), meaning, value, clause, BY_CAMPAIGN)
        };
        let variation = factor(
            &format!("γs{load}"),
            "blade to blade variation",
            self.blade_to_blade.unwrap_or(BLADE_TO_BLADE),
            standard.pick("8.3.1", "A.7.4"),
            self.blade_to_blade.map_or("the standard's value", |_| BY_CAMPAIGN),
        );
        let consequence =
            self.consequence.map(|value| stated("γn", "consequence of failure", value));
        let environment = stated("γl", "environment", self.environment);
        consequence.into_iter().chain([variation, environment]).collect()
    }
}

impl Formulation {
    /// γef for a test of `test_cycles`. A marine test also gives its `service_cycles`.
    pub(crate) fn factor(self, test_cycles: f64, service_cycles: Option<f64>) -> Factor {
        let (row, place, clause) = match service_cycles {
            None => (test_cycles, format!("{test_cycles:.0} test cycles"), "8.3.2"),
            Some(service) => {
                let ratio = service / test_cycles;
                let place = format!("{ratio:.1} service cycles to each test cycle");
                (TABLE_SERVICE_CYCLES / ratio, place, "Annex A")
            }
        };
        let (value, rule) = self.at(row);
        factor(
            FORMULATION_SYMBOL,
            "errors in the fatigue formulation",
            value,
            clause,
            &format!("{rule}, at {place}"),
        )
    }

    fn at(self, cycles: f64) -> (f64, &'static str) {
        let row = FORMULATION_TABLE.iter().find(|(row, _)| (row / cycles - 1.0).abs() < 1e-9);
        let between =
            FORMULATION_TABLE.windows(2).find(|rows| (rows[0].0..rows[1].0).contains(&cycles));
        match (self, row, between) {
            (Self::Stated(value), ..) => (value, BY_CAMPAIGN),
            (_, Some(&(_, value)), _) => (value, "a row of the table"),
            (Self::SafeSide, _, Some(rows)) => (rows[0].1, "the row on the safe side"),
            (_, _, Some(&[(fewer, high), (more, low)])) => {
                let share = (cycles / fewer).ln() / (more / fewer).ln();
                (high + share * (low - high), "interpolated in the logarithm of cycles")
            }
            _ => {
                let (fewest, highest) = FORMULATION_TABLE[0];
                let least = if cycles < fewest { highest } else { 1.0 };
                (annex_f(cycles).max(least), "extrapolated by IEC 61400-23 Annex F")
            }
        }
    }
}

/// The formula that the table was made from.
fn annex_f(cycles: f64) -> f64 {
    let shortfall = (TABLE_SERVICE_CYCLES / cycles).ln() / (TABLE_SERVICE_CYCLES / 1e6).ln();
    1.0 + 0.05 * (1e6 / cycles).powf(1.0 / 9.0) * shortfall
}

/// All the factors as one.
pub(crate) fn product(factors: &[Factor]) -> f64 {
    factors.iter().map(|factor| factor.value).product()
}

#[cfg(test)]
mod tests {
    use super::*;

    const PUBLISHED: [f64; 5] = [1.065, 1.050, 1.035, 1.025, 1.015];
    const WIND_ROWS: [f64; 5] = [5e5, 1e6, 2.5e6, 5e6, 1e7];

    fn wind(formulation: Formulation, cycles: f64) -> f64 {
        formulation.factor(cycles, None).value
    }

    #[test]
    fn both_standards_give_the_published_table() {
        assert_eq!(WIND_ROWS.map(|cycles| wind(Formulation::Interpolated, cycles)), PUBLISHED);
        let marine = |ratio: f64| Formulation::SafeSide.factor(3e5, Some(3e5 * ratio)).value;
        assert_eq!([100.0, 50.0, 20.0, 10.0, 5.0].map(marine), PUBLISHED);
    }

    #[test]
    fn the_formula_of_annex_f_gives_its_published_values() {
        let rounded = WIND_ROWS.map(|cycles| (1e3 * annex_f(cycles)).round());
        assert_eq!(rounded, [1064.0, 1050.0, 1035.0, 1025.0, 1016.0]);
    }

    #[test]
    fn between_rows_it_is_interpolated_or_taken_on_the_safe_side() {
        let halfway = 5e5 * 2f64.sqrt();
        assert!((wind(Formulation::Interpolated, halfway) - 1.0575).abs() < 1e-12);
        assert_eq!(wind(Formulation::SafeSide, halfway), 1.065);
    }

    #[test]
    fn beyond_the_table_it_is_extrapolated_and_never_falls_below_one() {
        assert!((wind(Formulation::SafeSide, 1e5) - 1.1026).abs() < 1e-4);
        assert_eq!(wind(Formulation::Interpolated, 4.99e5), 1.065);
        assert_eq!(wind(Formulation::Interpolated, 1e9), 1.0);
        assert!(Formulation::Interpolated.factor(1e9, None).rule.contains("extrapolated"));
    }

    #[test]
    fn a_wind_target_is_the_design_load_times_three_factors() {
        let stated = Stated { consequence: Some(1.15), blade_to_blade: None, environment: 1.05 };
        let factors = stated.for_static(Standard::Wind);
        let symbols: Vec<_> = factors.iter().map(|factor| factor.symbol.as_str()).collect();
        assert_eq!(symbols, ["γnu", "γsu", "γlu"]);
        assert!((product(&factors) - 1.32825).abs() < 1e-12);
    }
}

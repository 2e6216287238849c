//! Channels by name or by formula, such as `RootMyb1`, `hm0(Wave1Elev)` and `cp(power, speed)`.

use std::borrow::Cow;

use mechanics::damage::STEEPEST_SLOPE;
use mechanics::rotor::Rotor;
use mechanics::sea::{Bands, Water};
use mechanics::units::{Dimension, Quantity, Unit};
use miette::{IntoDiagnostic, Result};
use tables::{Column, Header, plain_name};

use super::window::{Reducer, SeaPart};
use super::{Arguments, in_file, radians};

const MAX_CALLS: usize = 64;
const FUNCTIONS: &str = "mean(X), std(X), min(X), max(X), del(X, SLOPE), ti(SPEED), ti(STD, MEAN), \
    hm0(ELEVATION), te(ELEVATION), flux(ELEVATION), flux(HM0, TE), capture_width(POWER, FLUX), \
    tsr(ROTOR_SPEED, SPEED), cp(POWER, SPEED), cp(TORQUE, ROTOR_SPEED, SPEED), cq(TORQUE, SPEED) \
    and cd(THRUST, SPEED)";

/// A column of the file, and how a window of it becomes one value, if the formula says.
pub(super) type Leaf = (usize, Option<Reducer>);

type OfRow = dyn Fn(&[f64]) -> f64;

/// How a channel follows from the leaves, row by row.
pub(super) enum Formula {
    Leaf(usize),
    /// A function of its arguments in SI, each with the factor that takes it there.
    Call(Box<OfRow>, Vec<(Formula, f64)>),
}

impl Formula {
    pub(super) fn evaluate<'a>(&self, leaves: &[&'a [f64]]) -> Cow<'a, [f64]> {
        let (function, arguments) = match self {
            Self::Leaf(leaf) => return Cow::Borrowed(leaves[*leaf]),
            Self::Call(function, arguments) => (function, arguments),
        };
        let columns: Vec<_> =
            arguments.iter().map(|(formula, factor)| (formula.evaluate(leaves), factor)).collect();
        let mut values = Vec::new();
        let of_row = |row: usize| {
            values.clear();
            values.extend(columns.iter().map(|(column, factor)| column[row] * *factor));
            if values.iter().all(|value| value.is_finite()) { function(&values) } else { f64::NAN }
        };
        (0..leaves[0].len()).map(of_row).collect()
    }

    /// How many columns it combines.
    pub(super) fn leaves(&self) -> usize {
        match self {
            Self::Leaf(_) => 1,
            Self::Call(_, arguments) => arguments.iter().map(|(own, _)| own.leaves()).sum(),
        }
    }

    pub(super) fn times(self, factor: f64) -> Self {
        if factor == 1.0 {
            self
        } else {
            Self::Call(Box::new(|values| values[0]), vec![(self, factor)])
        }
    }
}

/// Works out channels for one file, and lists the leaves that they need.
pub(super) struct Resolver<'a> {
    pub(super) header: &'a Header,
    pub(super) arguments: &'a Arguments,
    pub(super) leaves: Vec<Leaf>,
}

type Channel = (Formula, Column);

impl Resolver<'_> {
    pub(super) fn column(&mut self, column: usize) -> Channel {
        (self.leaf(column, None), self.header.columns[column].clone())
    }

    /// A column's name always means that column, whatever else it looks like.
    pub(super) fn channel(&mut self, text: &str) -> Result<Channel> {
        if let Some(column) = self.header.find_any(&[text]).into_diagnostic()? {
            return Ok(self.column(column));
        } else if text.matches('(').count() > MAX_CALLS {
            return Err(self.refuse("this formula is too long"));
        }
        let (function, arguments) = split_call(text.trim());
        let derived = match arguments[..] {
            [] => self.of_spectrum(&function)?,
            [name, ref settings @ ..] => match self.of_window(&function, name, settings)? {
                None => self.of_rows(&function, &arguments)?,
                found => found,
            },
        };
        match derived {
            Some((formula, unit)) => Ok((formula, Column::new(text, &unit))),
            None if arguments.is_empty() => {
                self.header.find(text).map(|column| self.column(column)).into_diagnostic()
            }
            None => Err(self.refuse(format!("{text:?} is no column, and none of {FUNCTIONS}"))),
        }
    }

    fn leaf(&mut self, column: usize, reducer: Option<Reducer>) -> Formula {
        self.leaves.push((column, reducer));
        Formula::Leaf(self.leaves.len() - 1)
    }

    fn refuse(&self, problem: impl std::fmt::Display) -> miette::Report {
        in_file(&self.header.path, problem)
    }

    fn si_factor(&self, column: &Column, dimension: Dimension) -> Result<f64> {
        let advice = if column.unit.is_empty() { ", or give --unit" } else { "" };
        column.si_factor(dimension).map_err(|problem| self.refuse(format!("{problem}{advice}")))
    }

    /// The sea state of each row, where columns are named for their frequencies.
    fn of_spectrum(&mut self, function: &str) -> Result<Option<(Formula, String)>> {
        let Some((part, unit)) = sea_part(function) else { return Ok(None) };
        let frequency = |(place, column): (usize, &Column)| {
            let named = Quantity::parse_as(&column.name, Dimension::FREQUENCY).ok();
            Some((place, named.or_else(|| column.name.parse().ok())?))
        };
        let (columns, frequencies): (Vec<usize>, Vec<f64>) =
            self.header.columns.iter().enumerate().filter_map(frequency).unzip();
        let Some(bands) = Bands::new(&frequencies, self.arguments.water()) else { return Ok(None) };
        let densities = columns.into_iter().map(|column| (self.leaf(column, None), 1.0)).collect();
        let function = move |densities: &[f64]| part.of(bands.sea_state(densities.iter().copied()));
        Ok(Some((Formula::Call(Box::new(function), densities), unit.to_owned())))
    }

    /// Functions that make one value of a window of one column.
    fn of_window(
        &mut self,
        function: &str,
        name: &str,
        settings: &[&str],
    ) -> Result<Option<(Formula, String)>> {
        let find = || {
            self.header
                .find(name)
                .map(|place| (place, &self.header.columns[place]))
                .into_diagnostic()
        };
        let (reducer, unit) = match (function, settings, sea_part(function)) {
            ("mean", [], _) => (mean_of(find()?.1), None),
            ("std", [], _) => (Reducer::Deviation, None),
            ("min", [], _) => (Reducer::Least, None),
            ("max", [], _) => (Reducer::Greatest, None),
            ("ti", [], _) => (Reducer::Turbulence, Some("")),
            ("del", [slope], _) => {
                let slope =
                    slope.parse().ok().filter(|&slope| slope > 0.0 && slope <= STEEPEST_SLOPE);
                (
                    Reducer::EquivalentRange(
                        slope.ok_or_else(|| self.refuse("a slope is above 0 and at most 30"))?,
                    ),
                    None,
                )
            }
            (_, [], Some((part, unit))) => {
                (Reducer::Sea(part, self.si_factor(find()?.1, Dimension::LENGTH)?), Some(unit))
            }
            _ => return Ok(None),
        };
        let (place, column) = find()?;
        let unit = unit.unwrap_or(&column.unit).to_owned();
        Ok(Some((self.leaf(place, Some(reducer)), unit)))
    }

    /// Functions of other channels in the same row.
    fn of_rows(&mut self, function: &str, names: &[&str]) -> Result<Option<(Formula, String)>> {
        use Dimension as D;
        type Function = fn(&Rotor, &Water, &[f64]) -> f64;
        const FLUX: Dimension = Dimension::POWER_PER_LENGTH;
        let (dimensions, unit, apply): (&[Dimension], _, Function) = match (function, names.len()) {
            ("ti", 2) => (&[D::SPEED, D::SPEED], "", |_, _, x| x[0] / x[1].abs()),
            ("flux", 2) => (&[D::LENGTH, D::TIME], "W/m", |_, water, x| water.flux(x[0], x[1])),
            ("capturewidth", 2) => (&[D::POWER, FLUX], "m", |_, _, x| x[0] / x[1]),
            ("tsr", 2) => {
                (&[D::ANGULAR_SPEED, D::SPEED], "", |rotor, _, x| rotor.tip_speed_ratio(x[0], x[1]))
            }
            ("cd", 2) => {
                (&[D::FORCE, D::SPEED], "", |rotor, _, x| rotor.drag_coefficient(x[0], x[1]))
            }
            ("cq", 2) => {
                (&[D::MOMENT, D::SPEED], "", |rotor, _, x| rotor.torque_coefficient(x[0], x[1]))
            }
            ("cp", 2) => {
                (&[D::POWER, D::SPEED], "", |rotor, _, x| rotor.power_coefficient(x[0], x[1]))
            }
            ("cp", 3) => (&[D::MOMENT, D::ANGULAR_SPEED, D::SPEED], "", |rotor, _, x| {
                rotor.power_coefficient(x[0] * x[1], x[2])
            }),
            _ => return Ok(None),
        };
        let (rotor, water) = (self.rotor(function)?, self.arguments.water());
        let mut arguments = Vec::new();
        for (name, &dimension) in names.iter().zip(dimensions) {
            let (formula, column) = self.channel(name)?;
            arguments.push((formula, self.si_factor(&column, dimension)?));
        }
        let function = Box::new(move |values: &[f64]| apply(&rotor, &water, values));
        Ok(Some((Formula::Call(function, arguments), unit.to_owned())))
    }

    /// The rotor, as far as this function needs it.
    fn rotor(&self, function: &str) -> Result<Rotor> {
        let coefficient = ["cd", "cq", "cp"].contains(&function);
        let setting = |value: Option<f64>, needed: bool, example: &str| match value {
            None if needed => Err(miette::miette!("{function} needs {example}")),
            value => Ok(value.unwrap_or(f64::NAN)),
        };
        Ok(Rotor {
            radius: setting(
                self.arguments.radius,
                coefficient || function == "tsr",
                "the rotor's radius, as in --radius \"10 m\"",
            )?,
            density: setting(
                self.arguments.density,
                coefficient,
                "the fluid's density, as in --density \"1025 kg/m3\"",
            )?,
        })
    }
}

/// Angles are averaged as directions (IEC TS 62600-3 10.5).
pub(super) fn mean_of(column: &Column) -> Reducer {
    radians(column).map_or(Reducer::Mean, Reducer::VectorMean)
}

/// What one of `from`'s unit is in `to`'s. None if they do not measure the same.
pub(super) fn conversion(from: &Column, to: &Column) -> Option<f64> {
    if from.unit == to.unit {
        return Some(1.0);
    }
    let unit = Unit::parse(&to.unit).ok()?;
    Some(from.si_factor(unit.dimension).ok()? / unit.factor)
}

fn sea_part(function: &str) -> Option<(SeaPart, &'static str)> {
    match function {
        "hm0" => Some((SeaPart::Height, "m")),
        "te" => Some((SeaPart::Period, "s")),
        "flux" | "j" => Some((SeaPart::Flux, "W/m")),
        _ => None,
    }
}

/// A function's plain name and its arguments. Other text is a name with none.
fn split_call(text: &str) -> (String, Vec<&str>) {
    let Some((function, inner)) = text.strip_suffix(')').and_then(|text| text.split_once('('))
    else {
        return (plain_name(text), Vec::new());
    };
    let mut depth = 0_i32;
    let parts = inner.split(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    });
    (plain_name(function), parts.map(str::trim).filter(|part| !part.is_empty()).collect())
}

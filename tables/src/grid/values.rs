//! The value of a cell, read in the style of its file.

use mechanics::units::Unit;

use super::layout::Field;
use super::{Cell, Row, Separator};
use crate::error::{Problem, excerpt};
use crate::header::Content;
use crate::text::{Stamp, Written, number, split_unit};
use crate::{DateOrder, Decimal, Options};

const DAY_S: f64 = 86_400.0;

/// How a file writes what could be read in two ways. None where it does not show.
#[derive(Clone, Copy)]
pub(super) struct Style {
    /// Whether the mark in 1.234 stands for decimals.
    point_is_decimal: Option<bool>,
    /// Whether the mark in 1,234 does.
    comma_is_decimal: Option<bool>,
    dates: Option<DateOrder>,
}

impl Style {
    /// Learns from the cells that can be read in one way only.
    pub(super) fn of(sample: &[Row], separator: Option<Separator>, options: &Options) -> Self {
        let rows = sample.iter().filter(|row| !row.comment && row.has_value());
        let cells = rows.flat_map(|row| (0..row.cells.len()).map(|at| row.cell_text(at)));
        let (mut marks, mut orders) = ([false; 2], [false; 2]);
        for text in cells {
            // Most cells of most files, which can add nothing once a point has been seen.
            if marks[Decimal::Point as usize] && text.parse::<f64>().is_ok() {
                continue;
            }
            match number(text).or_else(|| Some(split_unit(text)?.0)) {
                Some(Written::Sure(_, Some(mark))) => marks[mark as usize] = true,
                Some(_) => {}
                None => {
                    if let Some(Stamp::Sure(_, Some(order))) = Stamp::parse(text) {
                        orders[order as usize] = true;
                    }
                }
            }
        }
        let stated = options.decimal.map(|mark| [mark == Decimal::Point, mark == Decimal::Comma]);
        let (point_is_decimal, comma_is_decimal) = match stated.unwrap_or(marks) {
            [true, true] => (None, None),
            [false, false] => {
                (Some(true), (separator == Some(Separator::Mark(';'))).then_some(true))
            }
            [point, comma] => (Some(point), Some(comma)),
        };
        let dates = options.dates.or(match orders {
            [true, false] => Some(DateOrder::DayFirst),
            [false, true] => Some(DateOrder::MonthFirst),
            _ => None,
        });
        Self { point_is_decimal, comma_is_decimal, dates }
    }
}

/// Reads one column, row after row.
pub(super) struct ColumnReader<'a> {
    pub(super) field: &'a Field,
    style: Style,
    /// The last time of day, with the days that have passed.
    clock_s: f64,
}

impl<'a> ColumnReader<'a> {
    pub(super) fn new(field: &'a Field, style: Style) -> Self {
        Self { field, style, clock_s: 0.0 }
    }

    /// The column's value in this row. None if there is none.
    pub(super) fn read(&mut self, row: &Row) -> Result<Option<f64>, Problem> {
        let text = row.cell_text(self.field.cell);
        let value = match (self.field.column.content, row.cells.get(self.field.cell)) {
            (Content::Numbers, Some(Cell::Number(value))) => Some(*value),
            (Content::Stamps, Some(Cell::Stamp(value))) => Some(*value),
            (Content::Numbers, _) => self.number(text, row.line)?,
            (Content::Stamps, _) => self.stamp(text, row.line)?,
            (Content::Text, _) => None,
        };
        Ok(value.filter(|value| value.is_finite()))
    }

    fn number(&self, text: &str, line: u64) -> Result<Option<f64>, Problem> {
        if let (Some(true), Ok(value)) = (self.style.point_is_decimal, text.parse()) {
            return Ok(Some(value));
        }
        let with_unit = || {
            let (written, unit) = split_unit(text)?;
            let (own, column) =
                (Unit::parse(unit).ok()?, Unit::parse(&self.field.column.unit).ok()?);
            (own.dimension == column.dimension).then_some((written, own.factor / column.factor))
        };
        let Some((written, factor)) = number(text).map(|bare| (bare, 1.0)).or_else(with_unit)
        else {
            return Ok(None);
        };
        let value = match written {
            Written::Sure(value, _) => value,
            Written::Doubtful { mark, as_decimals, as_thousands } => {
                let is_decimal = match mark {
                    Decimal::Point => self.style.point_is_decimal,
                    Decimal::Comma => self.style.comma_is_decimal,
                };
                let doubt = || Problem::DoubtfulMark { line, text: excerpt(text) };
                if is_decimal.ok_or_else(doubt)? { as_decimals } else { as_thousands }
            }
        };
        Ok(Some(value * factor))
    }

    fn stamp(&mut self, text: &str, line: u64) -> Result<Option<f64>, Problem> {
        let Some(stamp) = Stamp::parse(text) else { return Ok(None) };
        Ok(Some(match (stamp, self.style.dates) {
            (Stamp::Sure(seconds, _), _)
            | (Stamp::Doubtful(seconds, _), Some(DateOrder::DayFirst))
            | (Stamp::Doubtful(_, seconds), Some(DateOrder::MonthFirst)) => seconds,
            (Stamp::Doubtful(..), None) => {
                return Err(Problem::DoubtfulDate { line, text: excerpt(text) });
            }
            (Stamp::Clock(seconds), _) => {
                // A clock that goes back by half a day or more has passed midnight.
                let days = ((self.clock_s - seconds) / DAY_S).round().max(0.0);
                self.clock_s = seconds + days * DAY_S;
                self.clock_s
            }
        }))
    }
}

//! A list that people keep in a spreadsheet: one thing to a row, in words, numbers and dates.
//!
//! A table of samples is found by its numbers. A list may have none, so it is found by the name of
//! one of its columns.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use jiff::SignedDuration;
use jiff::civil::{Date, date};
use mechanics::units::Unit;

use crate::error::{Error, Problem, excerpt};
use crate::formats::xlsx;
use crate::grid::{self, Asides, Delimited, Row, Rows, Separator};
use crate::header::{Column, plain_name, tidy, unbracketed};
use crate::text::{Lines, Stamp, Written, looks_like_text, number, split_unit};
use crate::{Aside, DateOrder, Decimal, Note, Options};

/// How far down the names may stand.
const SEARCHED_ROWS: usize = 200;
const MAX_ROWS: usize = 5000;
const MAX_COLUMNS: usize = 200;
/// What people write in a cell that does not apply.
const EMPTY: [&str; 5] = ["", "-", "–", "—", "n/a"];

/// The rows of a list, under its names.
#[derive(Debug)]
pub struct List {
    /// The line of its names, counted from 1.
    pub names_line: u64,
    /// A column without a name has no cell in any row.
    pub columns: Vec<Column>,
    /// Each row's line, and its cell in each column unless that is empty.
    pub rows: Vec<(u64, Vec<Option<Cell>>)>,
    /// The lines that are no rows.
    pub notes: Vec<Note>,
}

/// A cell that is not empty.
#[derive(Debug)]
pub struct Cell {
    /// As it is written, on one line.
    pub text: String,
    /// A doubt matters only to a reader that wants more than the text.
    pub meaning: Result<Meaning, Error>,
}

/// What a cell says.
#[derive(Clone, Debug, PartialEq)]
pub enum Meaning {
    /// No more than its text.
    Words,
    /// A number, with the unit in its cell or else in its column's name. That may be empty.
    Number(f64, String),
    /// A day.
    Day(Date),
}

impl List {
    /// Reads a text file or a workbook, whose names are the first row with the name `key`.
    pub fn read(path: &Path, options: &Options, key: &str) -> Result<Self, Error> {
        let read = || {
            let (mut file, mut start) = (File::open(path)?, Vec::new());
            file.by_ref().take(4096).read_to_end(&mut start)?;
            if start.starts_with(b"PK\x03\x04") {
                let has_key = |row: &Row| key_column(row, key).is_some();
                let rows = xlsx::list(File::open(path)?, options, has_key)?;
                return Self::of(rows, path, options, key);
            } else if !looks_like_text(&start) {
                return Err(Problem::Unread("neither text nor xlsx", "save it as CSV or xlsx"));
            }
            let input = Cursor::new(start).chain(file);
            let mut lines = Lines::new(input, options.encoding.as_deref())?;
            let separator = options.separator.or(separator(lines.look_ahead(SEARCHED_ROWS)?, key));
            let rows = Delimited::new(lines, &Options { separator, ..options.clone() })?;
            Self::of(rows, path, options, key)
        };
        read().map_err(|problem| problem.in_file(path))
    }

    fn of(mut rows: impl Rows, path: &Path, options: &Options, key: &str) -> Result<Self, Problem> {
        let mut asides = Asides::new(rows.separator());
        let (names, key_at) = heading(&mut rows, options, key, &mut asides)?;
        let mut columns: Vec<_> =
            (0..names.width()).map(|at| Column::labelled(&names.label(at))).collect();
        let mut body = body(&mut rows, &names, &mut asides)?;
        if let Some(units) = body.first().and_then(|row| units(row, key_at)) {
            let stated = columns.iter_mut().zip(units).filter(|(_, unit)| !unit.is_empty());
            stated.for_each(|(column, unit)| column.unit = unit);
            body.remove(0);
        }
        // Titles of groups of rows, and remarks below the last.
        let is_title = |row: &Row| (0..row.width()).filter(|&at| is_filled(row, at)).count() < 2;
        let end = body.iter().rposition(|row| !is_title(row)).ok_or(Problem::NoTable)?;
        body.drain(end + 1..).for_each(|row| asides.add(Aside::Footer, &row));
        body.extract_if(.., |row| is_title(row)).for_each(|row| asides.add(Aside::Between, &row));
        check_named(&body, &columns)?;

        let style = |at: usize| Style::of(&body, at, options, rows.separator());
        let styles: Vec<_> = (0..columns.len()).map(style).collect();
        let cell = |row: &Row, at: usize| {
            let meaning = styles[at].meaning(row, at, &columns[at].unit);
            let text = match meaning {
                Ok(Meaning::Day(day)) if row.label(at).is_empty() => day.to_string(),
                _ => tidy(&row.label(at)),
            };
            Cell { text, meaning: meaning.map_err(|problem| problem.in_file(path)) }
        };
        let cells = |row: &Row| {
            let cells = (0..columns.len()).map(|at| is_filled(row, at).then(|| cell(row, at)));
            (row.line, cells.collect())
        };
        Ok(Self {
            names_line: names.line,
            rows: body.iter().map(cells).collect(),
            notes: asides.notes().chain(rows.notes()).collect(),
            columns,
        })
    }
}

fn key_column(row: &Row, key: &str) -> Option<usize> {
    let is_key = |&at: &usize| plain_name(&row.label(at)) == plain_name(key);
    (0..row.width()).find(is_key).filter(|_| row.width() > 1)
}

/// The mark that parts the first line with the key into the most cells.
fn separator(lines: &[String], key: &str) -> Option<char> {
    let cells = |line: &String, mark: char| {
        let mut row = Row { text: line.clone(), ..Row::default() };
        Separator::Mark(mark).split(&mut row);
        key_column(&row, key).map(|_| (row.width(), mark))
    };
    let best = |line| ['|', ',', ';', '\t'].into_iter().filter_map(|mark| cells(line, mark)).max();
    lines.iter().find_map(best).map(|(_, mark)| mark)
}

/// The row of names, and the place of the key in it.
fn heading(
    rows: &mut impl Rows,
    options: &Options,
    key: &str,
    asides: &mut Asides,
) -> Result<(Row, usize), Problem> {
    let (mut row, from) = (Row::default(), options.header_line.unwrap_or(0));
    while rows.read(&mut row)? && row.line < from + SEARCHED_ROWS as u64 {
        match key_column(&row, key).filter(|_| row.line >= from) {
            Some(_) if row.width() > MAX_COLUMNS => {
                return Err(Problem::TooLarge { what: "columns", limit: MAX_COLUMNS as u64 });
            }
            Some(at) => return Ok((row, at)),
            None if row.is_blank() => {}
            None => asides.add(Aside::Above, &row),
        }
    }
    let hint = "no row of names has it, between commas, semicolons or tabs".to_owned();
    Err(Problem::NoColumn { name: key.to_owned(), hint })
}

/// The rows below the names, without comments and repeats of the names.
fn body(rows: &mut impl Rows, names: &Row, asides: &mut Asides) -> Result<Vec<Row>, Problem> {
    let (mut body, mut row) = (Vec::new(), Row::default());
    while rows.read(&mut row)? {
        if row.comment && !row.is_blank() {
            asides.add(Aside::Comment, &row);
        } else if !row.is_blank() && !row.is_rule() && !row.says_the_same(names) {
            body.push(std::mem::take(&mut row));
        }
        if body.len() > MAX_ROWS {
            return Err(Problem::TooLarge { what: "rows", limit: MAX_ROWS as u64 });
        }
    }
    Ok(body)
}

fn is_filled(row: &Row, at: usize) -> bool {
    matches!(row.cells.get(at), Some(grid::Cell::Stamp(_)))
        || !EMPTY.iter().any(|empty| empty.eq_ignore_ascii_case(&row.label(at)))
}

/// The unit in each column, if the row has nothing else.
fn units(row: &Row, key_at: usize) -> Option<Vec<String>> {
    let unit = |at: usize| {
        let label = row.label(at);
        let unit = unbracketed(&label).unwrap_or(&label).trim();
        let is_unit = at != key_at && number(unit).is_none() && Unit::parse(unit).is_ok();
        if EMPTY.contains(&unit) { Some(String::new()) } else { is_unit.then(|| unit.to_owned()) }
    };
    (0..row.width()).map(unit).collect()
}

/// A cell under no name may have been pushed there by a comma within another.
fn check_named(body: &[Row], columns: &[Column]) -> Result<(), Problem> {
    for row in body {
        let is_unnamed = |&at: &usize| columns.get(at).is_none_or(|column| column.name.is_empty());
        match (0..row.width()).filter(is_unnamed).find(|&at| is_filled(row, at)) {
            Some(at) if at < columns.len() => {
                return Err(Problem::Unnamed { line: row.line, column: at + 1 });
            }
            Some(_) => {
                let (line, found, expected) = (row.line, row.width(), columns.len());
                return Err(Problem::Ragged { line, found, expected });
            }
            None => {}
        }
    }
    Ok(())
}

/// How one column writes its numbers and dates. Another's serial numbers say nothing of that.
struct Style {
    decimal: Option<Decimal>,
    dates: Option<DateOrder>,
}

impl Style {
    fn of(body: &[Row], at: usize, options: &Options, separator: Option<Separator>) -> Self {
        let texts = || body.iter().map(|row| row.cell_text(at));
        let marks = texts().filter_map(|text| match written(text)? {
            (Written::Sure(_, mark), _) => mark,
            (Written::Doubtful { .. }, _) => None,
        });
        let orders = texts().filter_map(|text| match Stamp::parse(text)? {
            Stamp::Sure(_, order) => order,
            Stamp::Doubtful(..) | Stamp::Clock(_) => None,
        });
        let marks: Vec<_> = marks.collect();
        // Between commas a point is a decimal point, unless a cell shows otherwise.
        let has_commas = || texts().any(|text| text.contains(','));
        let is_plain_csv = separator == Some(Separator::Mark(',')) && !has_commas();
        let usual = (marks.is_empty() && is_plain_csv).then_some(Decimal::Point);
        Self {
            decimal: options.decimal.or(agreed(marks)).or(usual),
            dates: options.dates.or(agreed(orders.collect())),
        }
    }

    fn meaning(&self, row: &Row, at: usize, column_unit: &str) -> Result<Meaning, Problem> {
        let text = match row.cells.get(at) {
            Some(&grid::Cell::Number(value)) => {
                return Ok(Meaning::Number(value, column_unit.to_owned()));
            }
            Some(&grid::Cell::Stamp(seconds)) => return Ok(day(seconds)),
            _ => row.cell_text(at),
        };
        let (line, shown) = (row.line, || excerpt(text));
        if let Some((written, unit)) = written(text) {
            let value = match written {
                Written::Sure(value, _) => value,
                Written::Doubtful { mark, as_decimals, as_thousands } => match self.decimal {
                    Some(decimal) if decimal == mark => as_decimals,
                    Some(_) => as_thousands,
                    None => return Err(Problem::DoubtfulMark { line, text: shown() }),
                },
            };
            return Ok(Meaning::Number(value, unit.unwrap_or(column_unit).trim().to_owned()));
        }
        Ok(match (Stamp::parse(text), self.dates) {
            (Some(Stamp::Sure(seconds, _)), _)
            | (Some(Stamp::Doubtful(seconds, _)), Some(DateOrder::DayFirst))
            | (Some(Stamp::Doubtful(_, seconds)), Some(DateOrder::MonthFirst)) => day(seconds),
            (Some(Stamp::Doubtful(..)), None) => {
                return Err(Problem::DoubtfulDate { line, text: shown() });
            }
            (Some(Stamp::Clock(_)) | None, _) => Meaning::Words,
        })
    }
}

/// A number, and the unit in its cell.
fn written(text: &str) -> Option<(Written, Option<&str>)> {
    let with_unit = || split_unit(text).map(|(written, unit)| (written, Some(unit)));
    number(text).map(|written| (written, None)).or_else(with_unit)
}

fn agreed<T: PartialEq + Copy>(signs: Vec<T>) -> Option<T> {
    signs.first().copied().filter(|first| signs.iter().all(|sign| sign == first))
}

fn day(seconds_since_1970: f64) -> Meaning {
    let since = SignedDuration::try_from_secs_f64(seconds_since_1970).ok();
    let time = since.and_then(|since| date(1970, 1, 1).at(0, 0, 0, 0).checked_add(since).ok());
    time.map_or(Meaning::Words, |time| Meaning::Day(time.date()))
}

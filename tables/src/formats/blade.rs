//! ElastoDyn and AeroDyn blade files: lines of `value name - remark`, and one table among them.

use std::collections::VecDeque;

use crate::Options;
use crate::error::Problem;
use crate::grid::{self, Row, Rows, Separator};
use crate::header::Format;
use crate::reader::Opened;
use crate::text::{Lines, Written, number};

const MOST_LINES: u64 = 100_000;

/// How to know one kind of blade file.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    format: Format,
    /// The parameter that gives the number of rows.
    count: &'static str,
    /// A column that every version has.
    column: &'static str,
}

const KINDS: [Kind; 2] = [
    Kind { format: Format::ElastoDynBlade, count: "NBlInpSt", column: "BlFract" },
    Kind { format: Format::AeroDynBlade, count: "NumBlNds", column: "BlSpn" },
];

pub(super) fn recognise(start: &[String]) -> Option<Kind> {
    let counts = |kind: &Kind, line: &str| {
        parameter(line).is_some_and(|(name, _)| name.eq_ignore_ascii_case(kind.count))
    };
    KINDS.into_iter().find(|kind| start.iter().any(|line| counts(kind, line)))
}

pub(super) fn open(kind: Kind, mut input: Lines, options: &Options) -> Result<Opened, Problem> {
    let (mut lines, mut line) = (Vec::new(), String::new());
    while input.append_to(&mut line)? {
        if input.number > MOST_LINES {
            return Err(Problem::TooLarge { what: "lines", limit: MOST_LINES });
        }
        lines.push(std::mem::take(&mut line));
    }
    let parameters: Vec<_> = lines.iter().filter_map(|line| parameter(line)).collect();
    let count = parameters.iter().find(|(name, _)| name.eq_ignore_ascii_case(kind.count));
    let table = table(kind, &lines, count.map_or(0.0, |count| count.1))?;
    let options =
        Options { header_line: table.rows.front().map(|row| row.line), ..options.clone() };
    Ok(Opened { parameters, ..grid::open(kind.format, table, &options)? })
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    let words = line.split(|c: char| c.is_whitespace() || c == ';' || c == '"');
    words.map(|word| word.trim_matches(',')).filter(|word| !word.is_empty())
}

fn parameter(line: &str) -> Option<(String, f64)> {
    let mut words = words(line);
    let (Written::Sure(value, _) | Written::Doubtful { as_decimals: value, .. }) =
        number(words.next()?)?;
    let name = words.next().filter(|name| name.starts_with(char::is_alphabetic))?;
    Some((name.to_owned(), value))
}

/// The names, the units and as many rows as the file announces.
fn table(kind: Kind, lines: &[String], announced: f64) -> Result<Excerpt, Problem> {
    let names = |line: &String| {
        let has_column = line
            .split(|c: char| !c.is_alphanumeric())
            .any(|word| word.eq_ignore_ascii_case(kind.column));
        has_column && parameter(line).is_none()
    };
    // The description at the top may mention the column too.
    let counted = lines.iter().position(|line| {
        parameter(line).is_some_and(|(name, _)| name.eq_ignore_ascii_case(kind.count))
    });
    let from = counted.unwrap_or(0);
    let start = from + lines[from..].iter().position(names).ok_or(Problem::NoTable)?;
    let separator = match grid::guess_separator(&lines[start..lines.len().min(start + 5)]) {
        Separator::Mark('\t') => Separator::Blanks,
        other => other,
    };
    let (mut rows, mut found) = (VecDeque::new(), 0);
    for (at, text) in lines.iter().enumerate().skip(start) {
        let mut row = Row { line: at as u64 + 1, text: text.clone(), ..Row::default() };
        separator.split(&mut row);
        let has_values = row.has_value() && !text.trim_start().starts_with("--") && at > start;
        // OpenFAST stops after the announced rows. People keep spare ones below a gap.
        let ended = found as f64 >= announced || !(row.is_blank() || row.comment);
        if found > 0 && !has_values && ended {
            break;
        }
        found += usize::from(has_values);
        rows.push_back(row);
    }
    if found as f64 != announced {
        return Err(Problem::RowCount { parameter: kind.count, announced, found });
    }
    Ok(Excerpt { rows, separator })
}

struct Excerpt {
    rows: VecDeque<Row>,
    separator: Separator,
}

impl Rows for Excerpt {
    fn read(&mut self, row: &mut Row) -> Result<bool, Problem> {
        Ok(self.rows.pop_front().map(|next| *row = next).is_some())
    }

    fn separator(&self) -> Option<Separator> {
        Some(self.separator)
    }
}

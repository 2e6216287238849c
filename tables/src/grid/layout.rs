//! Where a table starts among titles and remarks, and what its columns are called.
//!
//! The pattern of values that most cells belong to marks the body. The names are in the rows just
//! above its first row, and the units are beside them or below them.

use std::collections::BTreeMap;

use mechanics::units::Unit;

use super::row::Look;
use super::{Row, Separator};
use crate::error::Problem;
use crate::header::{Column, Content, unbracketed};
use crate::text::split_unit;

/// How far above the body its names may stand.
const HEADING_ROWS: usize = 4;
/// A bracket that is still open after this many bytes belongs to no label.
const LONGEST_LABEL: usize = 200;

pub(super) struct Layout {
    /// Where the body starts in the sample.
    pub(super) first_row: usize,
    /// How many cells a row has.
    pub(super) width: usize,
    /// The cells that hold a value in a typical row.
    pub(super) valued: Vec<usize>,
    pub(super) fields: Vec<Field>,
}

/// A column, and the cell of each row that holds it.
pub(super) struct Field {
    pub(super) cell: usize,
    pub(super) column: Column,
}

/// The cells of a typical row that hold values, and what those look like.
type Pattern = Vec<(usize, Look)>;

#[derive(Default)]
struct Heading {
    names: Vec<String>,
    units: Vec<String>,
    first_row: usize,
}

struct Sample<'a> {
    rows: &'a [Row],
    separator: Option<Separator>,
    pattern: Pattern,
    /// The first typical row.
    anchor: usize,
}

pub(super) fn find(
    rows: &[Row],
    separator: Option<Separator>,
    header_line: Option<u64>,
) -> Result<Layout, Problem> {
    let named = header_line.filter(|&line| line > 0);
    match (rows.first(), named) {
        (first, Some(line)) if first.is_none_or(|row| row.line != line) => {
            return Err(Problem::NoHeaderAt(line));
        }
        (None, _) => return Err(Problem::NoTable),
        _ => {}
    }
    let sample = Sample::new(rows, separator, usize::from(named.is_some()));
    let heading = match header_line {
        None => sample.heading()?,
        Some(0) => sample.no_heading(),
        Some(_) => sample.heading_at(0),
    };
    Ok(sample.layout(&heading))
}

impl<'a> Sample<'a> {
    fn new(rows: &'a [Row], separator: Option<Separator>, skipped: usize) -> Self {
        let mut weights = BTreeMap::<Pattern, (usize, usize)>::new();
        for (at, row) in rows.iter().enumerate().skip(skipped).filter(|(_, row)| !row.comment) {
            let looks = (0..row.cells.len()).map(|cell| (cell, row.look(cell)));
            let pattern: Pattern = looks.filter(|(_, look)| look.is_value()).collect();
            // Blanks also cut a sentence into cells, of which a few may be numbers.
            let prose = separator == Some(Separator::Blanks) && 2 * pattern.len() < row.cells.len();
            // Squared, so that a short table outweighs a long list of settings above it.
            let weight = if prose { pattern.len().min(1) } else { 2 * pattern.len().pow(2) };
            weights.entry(pattern).or_insert((0, at)).0 += weight;
        }
        let typical = weights.into_iter().filter(|(_, sum)| sum.0 > 0).max_by_key(|(_, sum)| *sum);
        let (pattern, anchor) = match typical {
            Some((pattern, (_, first))) => (pattern, first),
            None => Self::without_values(rows),
        };
        Self { rows, separator, pattern, anchor }
    }

    /// A table with no value at all still has names: those of its last widest row of text.
    fn without_values(rows: &[Row]) -> (Pattern, usize) {
        let has_text = |row: &Row| (0..row.cells.len()).any(|cell| row.look(cell) == Look::Text);
        let last = rows.iter().rposition(has_text).unwrap_or(0);
        ((0..rows[last].width()).map(|cell| (cell, Look::Number)).collect(), last + 1)
    }

    fn width(&self) -> usize {
        let valued = self.pattern.last().map_or(0, |(cell, _)| cell + 1);
        valued.max(self.rows.get(self.anchor).map_or(0, Row::width))
    }

    /// How many of the pattern's cells hold their kind of value in this row, and how many text.
    fn fit(&self, row: &Row) -> (usize, usize) {
        let looks = self.pattern.iter().map(|&(cell, typical)| (row.look(cell), typical));
        looks.fold((0, 0), |(values, texts), (look, typical)| match look {
            Look::Missing => (values, texts),
            _ if !row.comment && (look == typical || look == Look::Number) => (values + 1, texts),
            _ => (values, texts + 1),
        })
    }

    /// A row's cells as names or units. Blanks also stand within these, so other cuts are tried.
    fn labels(&self, row: &Row) -> Vec<String> {
        let cells: Vec<String> = (0..row.width()).map(|cell| row.label(cell)).collect();
        if self.separator != Some(Separator::Blanks) || cells.len() == self.width() {
            return cells;
        }
        let text = row.text.trim_start_matches(['#', '!', '%', '/']).replace('\t', "  ");
        let wide = text.split("  ").map(str::trim).filter(|label| !label.is_empty());
        let cuts = [join_brackets(&cells), wide.map(str::to_owned).collect()];
        cuts.into_iter().find(|labels| labels.len() == self.width()).unwrap_or_default()
    }

    /// How many of the pattern's cells a row has a label for.
    fn coverage(&self, at: usize) -> usize {
        let labels = self.labels(&self.rows[at]);
        let labelled = |label: &String| !label.chars().all(|c| "-=_*".contains(c));
        self.pattern.iter().filter(|(cell, _)| labels.get(*cell).is_some_and(labelled)).count()
    }

    fn holds_units(&self, at: usize) -> bool {
        let Some(row) = self.rows.get(at).filter(|_| at < self.anchor) else { return false };
        let labels = self.labels(row);
        let given: Vec<_> = labels.iter().filter(|label| !label.is_empty()).collect();
        let worded =
            |label: &&String| !matches!(Look::of(label), Look::Number) && !label.starts_with("--");
        let units = given.iter().filter(|label| is_unit(label)).count();
        given.iter().any(worded)
            && units * 2 >= given.len()
            && given.iter().all(|label| *label == "1" || !Look::of(label).is_value())
    }

    fn heading(&self) -> Result<Heading, Problem> {
        let is_text = |&at: &usize| self.fit(&self.rows[at]).0 == 0 || self.holds_units(at);
        let has_text = |&at: &usize| self.fit(&self.rows[at]).1 > 0;
        let last = (0..self.anchor).rev().filter(is_text).find(has_text);
        let above = last.into_iter().flat_map(|last| (0..=last).rev());
        let block: Vec<usize> = above.take(HEADING_ROWS).take_while(is_text).collect();
        // The first column, an index, often has no name.
        let names = |&at: &usize| {
            self.coverage(at) >= (self.pattern.len() - 1).max(1).min(self.pattern.len() / 2 + 1)
        };
        let with_units = block.iter().copied().filter(names).find(|&at| self.holds_units(at + 1));
        let fullest = block.iter().rev().copied().filter(names).max_by_key(|&at| self.coverage(at));
        let found = with_units.or(fullest);
        let spans = |at: usize| self.labels(&self.rows[at]).len() >= self.width();
        if let Some(at) = found.filter(|&at| spans(at)) {
            let heading = self.heading_at(at);
            let first_row = heading.first_row.max(last.map_or(0, |last| last + 1));
            return Ok(Heading { first_row, ..heading });
        }
        let unnamed = self.no_heading();
        let Some(at) = unnamed.first_row.checked_sub(1) else { return Ok(unnamed) };
        let (row, commas) = (&self.rows[at], self.separator == Some(Separator::Mark(',')));
        if spans(at) && (self.fit(row).0 > 0 || row.comment) && !row.look(0).is_value() {
            // Numbers among the names, as over a matrix.
            Ok(self.heading_at(at))
        } else if commas && row.width() > 1 && !row.comment && !row.has_value() {
            let line = self.rows.get(self.anchor).map_or(row.line, |row| row.line);
            Err(Problem::Ragged { line, found: self.width(), expected: row.width() })
        } else {
            Ok(found
                .filter(|&at| self.rows[at].width() > 1)
                .map_or(unnamed, |at| self.heading_at(at)))
        }
    }

    fn heading_at(&self, at: usize) -> Heading {
        let names = self.labels(&self.rows[at]);
        match self.holds_units(at + 1) {
            true => Heading { names, units: self.labels(&self.rows[at + 1]), first_row: at + 2 },
            false => Heading { names, units: Vec::new(), first_row: at + 1 },
        }
    }

    fn no_heading(&self) -> Heading {
        let is_title = |row: &Row| self.fit(row).1 > 0 || row.cells.len() < self.width();
        let last_title = self.rows[..self.anchor].iter().rposition(is_title);
        Heading { first_row: last_title.map_or(0, |at| at + 1), ..Heading::default() }
    }

    fn layout(&self, heading: &Heading) -> Layout {
        let body = &self.rows[heading.first_row..];
        let width = self.width().max(heading.names.len());
        let fields = (0..width).filter_map(|cell| field(cell, heading, body)).collect();
        let valued = self.pattern.iter().map(|&(cell, _)| cell).collect();
        Layout { first_row: heading.first_row, width, valued, fields }
    }
}

/// The column in one cell of each row, unless it has neither a name nor any content.
fn field(cell: usize, heading: &Heading, body: &[Row]) -> Option<Field> {
    let label = |labels: &[String]| labels.get(cell).filter(|label| !label.is_empty()).cloned();
    let rows = || body.iter().filter(|row| !row.comment && cell < row.cells.len());
    let looks: Vec<Look> =
        rows().map(|row| row.look(cell)).filter(|&look| look != Look::Missing).take(200).collect();
    let name =
        label(&heading.names).or_else(|| looks.first().map(|_| format!("column {}", cell + 1)));
    let mut column = Column::labelled(&name?);
    let in_cells = || {
        Some(
            split_unit(rows().find(|row| row.look(cell) != Look::Missing)?.cell_text(cell))?
                .1
                .to_owned(),
        )
    };
    if column.unit.is_empty() {
        column =
            Column::new(&column.name, &label(&heading.units).or_else(in_cells).unwrap_or_default());
    }
    let count = |wanted: Look| looks.iter().filter(|&&look| look == wanted).count();
    let numbers = count(Look::Number) + count(Look::Quantity);
    let content = match count(Look::Stamp) {
        stamps if stamps > numbers => Content::Stamps,
        _ if numbers * 4 < looks.len() => Content::Text,
        _ => Content::Numbers,
    };
    Some(Field { cell, column: column.holding(content) })
}

/// `t` and `t [s]` could be tonnes, but are far more often the name of a time.
fn is_unit(label: &str) -> bool {
    unbracketed(label).is_some()
        || (label != "t" && !label.contains('[') && Unit::parse(label).is_ok())
}

/// Joins `load`, `(kN`, `m)` into `load (kN m)`.
fn join_brackets(words: &[String]) -> Vec<String> {
    let mut labels: Vec<String> = Vec::new();
    for word in words {
        let open = |label: &str| {
            label.len() < LONGEST_LABEL
                && label.matches(['(', '[']).count() > label.matches([')', ']']).count()
        };
        match labels.last_mut() {
            Some(label)
                if open(label)
                    || (word.starts_with(['(', '[']) && !label.ends_with([')', ']'])) =>
            {
                label.push(' ');
                label.push_str(word);
            }
            _ => labels.push(word.clone()),
        }
    }
    labels
}

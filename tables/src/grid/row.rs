//! One row of cells.

use std::ops::Range;

use super::Separator;
use crate::Note;
use crate::error::Problem;
use crate::text::{Stamp, is_missing_mark, number, split_unit};

/// Rows, one after another.
pub(crate) trait Rows {
    /// Puts the next row into `row`. False if there is none.
    fn read(&mut self, row: &mut Row) -> Result<bool, Problem>;

    /// What parts the cells, if they come from text.
    fn separator(&self) -> Option<Separator> {
        None
    }

    /// What a user should be told, once all rows are read.
    fn notes(&self) -> Vec<Note> {
        Vec::new()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    /// A part of the row's text.
    Text(Range<usize>),
    Number(f64),
    /// Seconds since 1970 began.
    Stamp(f64),
}

/// What a cell looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Look {
    /// Empty, or marked as missing.
    Missing,
    Text,
    Stamp,
    /// A number with its unit.
    Quantity,
    Number,
}

impl Look {
    pub(super) fn of(text: &str) -> Self {
        if is_missing_mark(text) {
            Self::Missing
        } else if text.parse::<f64>().is_ok() || number(text).is_some() {
            Self::Number
        } else if Stamp::parse(text).is_some() {
            Self::Stamp
        } else if split_unit(text).is_some() {
            Self::Quantity
        } else {
            Self::Text
        }
    }

    pub(super) fn is_value(self) -> bool {
        self > Self::Text
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Row {
    /// Counted from 1.
    pub(crate) line: u64,
    pub(crate) text: String,
    pub(crate) cells: Vec<Cell>,
    /// It starts with a comment's mark, so it may hold names but no values.
    pub(crate) comment: bool,
}

impl Row {
    pub(crate) fn clear(&mut self) {
        self.text.clear();
        self.cells.clear();
        self.comment = false;
    }

    /// Stores `text` with the row, and returns a cell that holds it.
    pub(crate) fn store(&mut self, text: &str) -> Cell {
        let start = self.text.len();
        self.text.push_str(text.trim());
        Cell::Text(start..self.text.len())
    }

    /// The text of a cell. It is empty for a spreadsheet's number, and beyond the row's end.
    pub(crate) fn cell_text(&self, at: usize) -> &str {
        match self.cells.get(at) {
            Some(Cell::Text(range)) => &self.text[range.clone()],
            _ => "",
        }
    }

    /// A cell as a name.
    pub(crate) fn label(&self, at: usize) -> String {
        match self.cells.get(at) {
            Some(Cell::Number(number)) => number.to_string(),
            _ => self.cell_text(at).to_owned(),
        }
    }

    pub(super) fn look(&self, at: usize) -> Look {
        match self.cells.get(at) {
            Some(Cell::Number(_)) => Look::Number,
            Some(Cell::Stamp(_)) => Look::Stamp,
            _ => Look::of(self.cell_text(at)),
        }
    }

    /// How many cells it has, up to the last that is not empty.
    pub(crate) fn width(&self) -> usize {
        let filled = |cell: &Cell| !matches!(cell, Cell::Text(range) if range.is_empty());
        self.cells.iter().rposition(filled).map_or(0, |last| last + 1)
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.width() == 0
    }

    pub(crate) fn has_value(&self) -> bool {
        !self.comment && (0..self.cells.len()).any(|at| self.look(at).is_value())
    }

    pub(crate) fn starts_with_value(&self) -> bool {
        !self.comment && self.look(0).is_value()
    }

    pub(crate) fn starts_with_gap(&self) -> bool {
        !self.comment && self.look(0) == Look::Missing
    }

    /// Whether it has values, and no words.
    pub(crate) fn is_all_values(&self) -> bool {
        self.has_value() && (0..self.cells.len()).all(|at| self.look(at) != Look::Text)
    }

    /// How many of its cells look like values, even in a comment.
    pub(super) fn values(&self) -> usize {
        (0..self.cells.len()).filter(|&at| self.look(at).is_value()).count()
    }

    /// Blanks also cut a sentence into cells, of which a few may be numbers.
    pub(super) fn is_prose(&self, separator: Option<Separator>) -> bool {
        separator == Some(Separator::Blanks) && 2 * self.values() < self.cells.len()
    }

    /// Whether its text has so many numbers side by side, between any separator. A row that was
    /// pasted from another file, or whose name has many words, looks like a title but for this.
    pub(super) fn hides_numbers(&self, count: usize) -> bool {
        has_numbers_in_a_row(&self.text, count)
    }

    /// The same for a cell of several lines, as a stray quote makes of the rows below it.
    pub(super) fn quotes_numbers(&self, count: usize) -> bool {
        let has_rows = |text: &str| text.contains('\n') && has_numbers_in_a_row(text, count);
        self.text.contains('\n') && (0..self.cells.len()).any(|at| has_rows(self.cell_text(at)))
    }

    /// Whether it only draws a line, as `-----` does.
    pub(crate) fn is_rule(&self) -> bool {
        !self.has_value() && !self.text.contains(char::is_alphanumeric)
    }

    pub(super) fn is_total(&self) -> bool {
        self.is_called(&["total", "totals", "sum", "subtotal"])
    }

    pub(super) fn is_statistic(&self) -> bool {
        self.is_called(&[
            "mean", "average", "min", "minimum", "max", "maximum", "std", "rms", "count",
        ])
    }

    fn is_called(&self, words: &[&str]) -> bool {
        let label = self.cell_text(0).trim_end_matches(':');
        words.iter().any(|word| word.eq_ignore_ascii_case(label))
    }

    pub(crate) fn says_the_same(&self, other: &Self) -> bool {
        self.width() == other.width()
            && (0..self.width()).all(|at| self.label(at) == other.label(at))
    }

    /// Its cells, for a message.
    pub(crate) fn shown(&self) -> String {
        let labels = (0..self.width().min(30)).map(|at| self.label(at));
        labels.filter(|label| !label.is_empty()).collect::<Vec<_>>().join(" ")
    }

    /// Whether it counts as a comment for starting like `#2`.
    pub(super) fn starts_with_hash_number(&self) -> bool {
        self.comment && matches!(self.text.trim_start().as_bytes(), [b'#', b'0'..=b'9', ..])
    }

    /// Makes the mark of a comment a part of the first cell.
    pub(super) fn unmark(&mut self) {
        if let Some(Cell::Text(range)) = self.cells.first_mut() {
            range.start -= 1;
        }
        self.comment = false;
    }
}

fn has_numbers_in_a_row(text: &str, count: usize) -> bool {
    const SEPARATORS: [&[char]; 4] = [&[','], &[';'], &['|'], &[' ', '\t']];
    let is_number = |cell: &str| cell.ends_with(char::is_numeric) && number(cell).is_some();
    let has_run = |line: &str, separator: &[char]| {
        let cells = line.split(separator).map(str::trim).filter(|cell| !cell.is_empty());
        let lengthen = |run: &mut usize, cell| {
            *run = if is_number(cell) { *run + 1 } else { 0 };
            Some(*run)
        };
        cells.scan(0, lengthen).any(|run| run >= count.max(2))
    };
    text.lines().any(|line| SEPARATORS.iter().any(|separator| has_run(line, separator)))
}

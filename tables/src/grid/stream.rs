//! The body of a table, row by row, down to its footer.

use super::layout::Layout;
use super::row::Look;
use super::values::{ColumnReader, Style};
use super::{Row, Rows, Separator};
use crate::Gap;
use crate::error::{Note, Problem, excerpt};
use crate::reader::{Output, Source};

/// More rows of text than this are no footer.
const LONGEST_FOOTER: usize = 1000;

pub(super) struct Body {
    pub(super) layout: Layout,
    pub(super) style: Style,
    /// The rows above the body.
    pub(super) heading: Vec<Row>,
    /// Its first rows, which have been read already.
    pub(super) sample: Vec<Row>,
    pub(super) rows: Box<dyn Rows>,
}

impl Source for Body {
    fn stream(self: Box<Self>, output: &mut Output<'_>) -> Result<(), Problem> {
        let Self { layout, style, heading, sample, mut rows } = *self;
        let reader = |&column: &usize| ColumnReader::new(&layout.fields[column], style);
        let mut walk = Walk {
            layout: &layout,
            heading: &heading,
            separator: rows.separator(),
            readers: output.wanted.iter().map(reader).collect(),
            values: Vec::new(),
            held: Vec::new(),
            last_line: heading.last().map(|row| row.line),
            empty_line: None,
        };
        for row in &sample {
            walk.take(row, output)?;
        }
        let mut row = Row::default();
        while rows.read(&mut row)? {
            walk.take(&row, output)?;
        }
        output.remarks.notes.extend(
            [walk.empty_line.map(Note::EmptyLine), walk.footer(), rows.note()]
                .into_iter()
                .flatten(),
        );
        Ok(())
    }
}

struct Walk<'a> {
    layout: &'a Layout,
    heading: &'a [Row],
    separator: Option<Separator>,
    readers: Vec<ColumnReader<'a>>,
    values: Vec<f64>,
    /// Rows that are a footer, unless more of the table follows them.
    held: Vec<Row>,
    last_line: Option<u64>,
    /// The first that might be a missing value, because the table has one column.
    empty_line: Option<u64>,
}

impl Walk<'_> {
    fn take(&mut self, row: &Row, output: &mut Output<'_>) -> Result<(), Problem> {
        if row.is_blank() {
            return Ok(());
        }
        let next_line = self.last_line.replace(row.line).map(|last| last + 1);
        if row.comment {
            return Ok(());
        } else if self.layout.fields.len() == 1 {
            self.empty_line = self.empty_line.or(next_line.filter(|&next| next < row.line));
        }
        if self.is_words(row) || self.is_cut(row) {
            // Files that were joined end to end repeat their heading.
            if self.heading.iter().any(|above| above.text == row.text && above.cells == row.cells) {
                return Ok(());
            } else if self.held.len() < LONGEST_FOOTER {
                self.held.push(row.clone());
                return Ok(());
            }
        }
        for held in std::mem::take(&mut self.held) {
            let names = |&cell: &usize| held.look(cell) == Look::Text;
            if self.layout.valued.len() > 1 && self.layout.valued.iter().all(names) {
                return Err(Problem::SecondTable(held.line));
            }
            self.read(&held, output)?;
        }
        self.read(row, output)
    }

    /// Whether a row has words where its first value should be, or calls itself a total.
    fn is_words(&self, row: &Row) -> bool {
        let first = self.layout.valued.first().copied().unwrap_or(0);
        let text = row.cell_text(first);
        let label = row.cell_text(0).trim_end_matches(':');
        if first > 0 && ["total", "totals", "sum"].iter().any(|sum| sum.eq_ignore_ascii_case(label))
        {
            return true;
        } else if text.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return false;
        }
        let no_value = || !self.layout.valued.iter().any(|&cell| row.look(cell).is_value());
        match row.look(first) {
            Look::Text => !text.contains(|c: char| c.is_ascii_digit()) || no_value(),
            Look::Missing if text.starts_with("---") || text.starts_with("***") => no_value(),
            Look::Missing => row.width() <= first && row.look(0) == Look::Text,
            _ => false,
        }
    }

    /// Whether a line stops before the table's last value, as when its writer was stopped.
    fn is_cut(&self, row: &Row) -> bool {
        self.separator == Some(Separator::Blanks)
            && self.layout.valued.last().is_some_and(|&last| row.cells.len() <= last)
    }

    fn read(&mut self, row: &Row, output: &mut Output<'_>) -> Result<(), Problem> {
        // With these separators, one cell more or less moves every value after it.
        let may_shift = matches!(self.separator, Some(Separator::Blanks | Separator::Mark(',')));
        let (found, expected) = (row.width(), self.layout.width);
        if (may_shift && found > expected) || self.is_cut(row) {
            return Err(Problem::Ragged { line: row.line, found, expected });
        }
        self.values.clear();
        for (reader, gap) in self.readers.iter_mut().zip(&mut output.remarks.first_gaps) {
            let value = reader.read(row)?;
            if value.is_none() && gap.is_none() {
                let text = excerpt(&row.label(reader.field.cell));
                *gap = Some(Gap::Cell { line: row.line, text });
            }
            self.values.push(value.unwrap_or(f64::NAN));
        }
        output.row(self.values.iter().copied());
        Ok(())
    }

    fn footer(&self) -> Option<Note> {
        let first = self.held.first()?;
        Some(match self.is_words(first) {
            true => Note::Footer { line: first.line, text: excerpt(&first.text) },
            false => Note::CutLine(first.line),
        })
    }
}

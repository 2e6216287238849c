//! A table among rows of cells, whether they come from text or from a spreadsheet.
//!
//! The first rows are a sample. It shows where the table starts, what its columns hold and how
//! its numbers and dates are written. Then every row streams through the same rules.

mod delimited;
mod guess;
mod layout;
mod row;
mod stream;
mod values;

pub(crate) use delimited::{Delimited, Separator};
pub(crate) use guess::guess_separator;
pub(crate) use row::{Cell, Row, Rows};

use crate::Options;
use crate::error::Problem;
use crate::header::Format;
use crate::reader::Opened;

/// How many rows are looked at before any is read.
pub(crate) const SAMPLE_ROWS: usize = 2000;
const SAMPLE_BYTES: usize = 4 << 20;

/// Finds the table among `rows`.
pub(crate) fn open(
    format: Format,
    mut rows: impl Rows + 'static,
    options: &Options,
) -> Result<Opened, Problem> {
    let (mut sample, mut row, mut bytes) = (Vec::new(), Row::default(), 0);
    while sample.len() < SAMPLE_ROWS && bytes < SAMPLE_BYTES && rows.read(&mut row)? {
        if !row.is_blank() && options.header_line.is_none_or(|line| row.line >= line) {
            bytes += row.text.len() + row.cells.len();
            sample.push(std::mem::take(&mut row));
        }
    }
    let layout = layout::find(&sample, rows.separator(), options.header_line)?;
    let body = sample.split_off(layout.first_row);
    let style = values::Style::of(&body, rows.separator(), options);
    let columns = layout.fields.iter().map(|field| field.column.clone()).collect();
    let source =
        stream::Body { layout, style, heading: sample, sample: body, rows: Box::new(rows) };
    Ok(Opened::new(format, columns, source))
}

//! Buoy data of the National Data Buoy Center: wave spectra, and standard weather data.
//!
//! The date's parts become one column, `time`. A spectrum has one column for each frequency.

use crate::Options;
use crate::error::Problem;
use crate::grid::{self, Cell, Delimited, Row, Rows, Separator};
use crate::header::{Format, tidy};
use crate::reader::Opened;
use crate::text::{Lines, seconds_since_1970};

/// The line of names.
pub(super) struct Heading {
    line: u64,
    /// Year, month, day, hour and, since 2005, minute.
    date_parts: usize,
    names: Vec<String>,
}

pub(super) fn recognise(start: &[String]) -> Option<Heading> {
    let (line, text) =
        (1..).zip(start).find(|(_, text)| text.trim_start_matches(['#', ' ']).starts_with("YY"))?;
    let text = tidy(text);
    let words: Vec<_> = text.trim_start_matches(['#', ' ']).split_whitespace().collect();
    let (date_parts, names) = match words[..] {
        ["YY" | "YYYY", "MM", "DD", "hh", "mm", ref names @ ..] => (5, names),
        ["YY" | "YYYY", "MM", "DD", "hh", ref names @ ..] => (4, names),
        _ => return None,
    };
    Some(Heading { line, date_parts, names: names.iter().map(|&name| name.to_owned()).collect() })
}

pub(super) fn open(heading: Heading, lines: Lines) -> Result<Opened, Problem> {
    let options =
        Options { separator: Some(' '), header_line: Some(heading.line), ..Options::default() };
    let rows = Buoy { rows: Delimited::new(lines, &options)?, heading };
    grid::open(Format::Ndbc, rows, &options)
}

struct Buoy {
    rows: Delimited,
    heading: Heading,
}

impl Buoy {
    fn name(&self, row: &mut Row) {
        row.clear();
        let label = |name: &String| match name.parse::<f64>() {
            Ok(frequency_hz) => format!("{frequency_hz} Hz [m²/Hz]"),
            Err(_) => name.clone(),
        };
        for label in ["time".to_owned()].into_iter().chain(self.heading.names.iter().map(label)) {
            let cell = row.store(&label);
            row.cells.push(cell);
        }
    }

    fn time(&self, row: &Row) -> Option<f64> {
        let part = |at: usize| row.cell_text(at).parse::<i8>().ok();
        let year: i16 = row.cell_text(0).parse().ok()?;
        // Files have had four digits since 1999.
        let year = if (0..100).contains(&year) { year + 1900 } else { year };
        let minute = if self.heading.date_parts == 5 { part(4)? } else { 0 };
        let clock_s = f64::from(part(3)?) * 3600.0 + f64::from(minute) * 60.0;
        Some(seconds_since_1970(year, part(1)?, part(2)?)? + clock_s)
    }
}

/// Whether a cell is the row of nines that stands for no value in this column.
fn is_missing(name: &str, text: &str) -> bool {
    match name {
        "PRES" | "BAR" => text == "9999.0",
        _ if name.parse::<f64>().is_ok() => matches!(text, "999.00" | "999.0" | "999"),
        _ => matches!(text, "99.0" | "99.00" | "999" | "999.0" | "9999"),
    }
}

impl Rows for Buoy {
    fn read(&mut self, row: &mut Row) -> Result<bool, Problem> {
        if !self.rows.read(row)? {
            return Ok(false);
        }
        let date = ..self.heading.date_parts.min(row.cells.len());
        if row.line == self.heading.line {
            self.name(row);
        } else if let Some(time) = self.time(row) {
            row.cells.splice(date, [Cell::Stamp(time)]);
            for (at, name) in (1..row.cells.len()).zip(&self.heading.names) {
                if is_missing(name, row.cell_text(at)) {
                    row.cells[at] = row.store("MM");
                }
            }
        } else if row.comment && row.cell_text(0) == "yr" {
            let unit = row.store("s");
            row.cells.splice(date, [unit]);
        }
        Ok(true)
    }

    fn separator(&self) -> Option<Separator> {
        self.rows.separator()
    }
}

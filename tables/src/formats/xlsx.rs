//! Excel workbooks.

use std::fs::File;
use std::io::BufReader;
use std::sync::mpsc::{Receiver, sync_channel};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::guarded;
use crate::error::{Problem, listing};
use crate::grid::{self, Cell, Row, Rows};
use crate::header::{Format, plain_name};
use crate::reader::Opened;
use crate::text::seconds_since_1970;
use crate::{Note, Options};

const FORMAT: &str = "an xlsx workbook";
/// Excel's own limit.
const MAX_CELLS_IN_A_ROW: usize = 16_384;
/// How far down a sheet its table may start.
const SEARCHED_ROWS: usize = 200;

type Workbook = Xlsx<BufReader<File>>;

pub(super) fn open(file: File, options: &Options) -> Result<Opened, Problem> {
    let mut workbook = guarded(FORMAT, || Xlsx::new(BufReader::new(file)))?;
    let (sheet, note) = match &options.sheet {
        Some(name) => (named_sheet(&workbook, name)?, None),
        None => sheet_with_table(&mut workbook)?,
    };
    grid::open(Format::Workbook, rows(workbook, sheet, note)?, options)
}

/// The rows of the sheet that is named, or else of the one on which some row `is_heading`.
pub(crate) fn list(
    file: File,
    options: &Options,
    is_heading: impl Fn(&Row) -> bool,
) -> Result<Sheet, Problem> {
    let mut workbook = guarded(FORMAT, || Xlsx::new(BufReader::new(file)))?;
    if let Some(name) = &options.sheet {
        let sheet = named_sheet(&workbook, name)?;
        return rows(workbook, sheet, None);
    }
    let (shown, mut found) = (shown_sheets(&workbook), Vec::new());
    for name in &shown {
        let (mut rows, mut has_heading) = (0, false);
        let look = |row: Row| {
            (rows, has_heading) = (rows + 1, is_heading(&row));
            rows < SEARCHED_ROWS && !has_heading
        };
        guarded(FORMAT, || read_rows(&mut workbook, name, look))?;
        found.extend(has_heading.then_some(name));
    }
    if found.len() > 1 {
        return Err(Problem::SeveralSheets(listing(found)));
    }
    let sheet = found.pop().or(shown.first()).ok_or(Problem::NoTable)?;
    rows(workbook, sheet.clone(), None)
}

fn rows(mut workbook: Workbook, sheet: String, note: Option<Note>) -> Result<Sheet, Problem> {
    // The cell reader borrows its workbook, so both live on a thread that hands over the rows.
    let (sender, receiver) = sync_channel(1024);
    std::thread::Builder::new().spawn(move || {
        let read = || read_rows(&mut workbook, &sheet, |row| sender.send(Ok(row)).is_ok());
        if let Err(problem) = guarded(FORMAT, read) {
            let _ = sender.send(Err(problem));
        }
    })?;
    Ok(Sheet(receiver, note))
}

fn named_sheet(workbook: &Workbook, name: &str) -> Result<String, Problem> {
    let names = workbook.sheet_names();
    let found = names.iter().find(|own| *own == name);
    let found = found.or_else(|| names.iter().find(|own| plain_name(own) == plain_name(name)));
    found.cloned().ok_or_else(|| Problem::NoSheet { name: name.to_owned(), known: listing(&names) })
}

fn shown_sheets(workbook: &Workbook) -> Vec<String> {
    let shown = workbook.sheets_metadata().iter().filter(|sheet| {
        sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible
    });
    shown.map(|sheet| sheet.name.clone()).collect()
}

/// The one sheet with several rows of values, or else the first with anything in it.
/// The note names the other sheets that have values.
fn sheet_with_table(workbook: &mut Workbook) -> Result<(String, Option<Note>), Problem> {
    let mut ranked = Vec::new();
    for name in shown_sheets(workbook) {
        let (mut rows, mut valued) = (0, 0);
        let count = |row: Row| {
            (rows, valued) = (rows + 1, valued + usize::from(row.has_value()));
            rows < SEARCHED_ROWS && valued < 2
        };
        guarded(FORMAT, || read_rows(workbook, &name, count))?;
        ranked.push((rows.min(1) + valued, name));
    }
    let best = ranked.iter().map(|(rank, _)| *rank).max().unwrap_or(0);
    let valued: Vec<String> =
        ranked.iter().filter(|own| own.0 > 1).map(|own| own.1.clone()).collect();
    ranked.retain(|(rank, _)| *rank == best);
    if best > 2 && ranked.len() > 1 {
        return Err(Problem::SeveralSheets(listing(ranked.iter().map(|(_, name)| name))));
    }
    let (_, name) = ranked.into_iter().next().ok_or(Problem::NoTable)?;
    let others = listing(valued.iter().filter(|other| **other != name));
    let part = format!("the sheet {name:?}");
    Ok((name, (!others.is_empty()).then_some(Note::OtherParts { part, others })))
}

/// Hands over each row that has a cell, for as long as `take` wants more.
fn read_rows(
    workbook: &mut Workbook,
    sheet: &str,
    mut take: impl FnMut(Row) -> bool,
) -> Result<(), XlsxError> {
    let (mut cells, mut row) = (workbook.worksheet_cells_reader(sheet)?, Row::default());
    while let Some(cell) = cells.next_cell()? {
        let (line, at) = (u64::from(cell.get_position().0) + 1, cell.get_position().1 as usize);
        if *cell.get_value() == DataRef::Empty || at >= MAX_CELLS_IN_A_ROW {
            continue;
        } else if line != row.line && !row.cells.is_empty() && !take(std::mem::take(&mut row)) {
            return Ok(());
        }
        row.line = line;
        row.cells.resize(row.cells.len().max(at + 1), Cell::Text(0..0));
        row.cells[at] = convert(cell.get_value(), &mut row);
    }
    if !row.cells.is_empty() {
        take(row);
    }
    Ok(())
}

fn convert(value: &DataRef<'_>, row: &mut Row) -> Cell {
    match value {
        DataRef::Int(number) => Cell::Number(*number as f64),
        DataRef::Float(number) => Cell::Number(*number),
        DataRef::Bool(flag) => Cell::Number(f64::from(*flag)),
        DataRef::DateTime(time) => Cell::Stamp(seconds(time).unwrap_or(f64::NAN)),
        DataRef::SharedString(text) => row.store(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            row.store(text)
        }
        DataRef::Error(error) => row.store(&error.to_string()),
        DataRef::Empty => row.store(""),
    }
}

/// Seconds since 1970 began, or since midnight for a time without a day.
fn seconds(time: &ExcelDateTime) -> Option<f64> {
    if time.is_duration() || time.as_f64() < 1.0 {
        return Some(time.as_f64() * 86_400.0);
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let clock_s = f64::from(hour) * 3600.0 + f64::from(minute) * 60.0 + f64::from(second);
    let day_s = seconds_since_1970(year.try_into().ok()?, month as i8, day as i8)?;
    Some(day_s + clock_s + f64::from(milli) / 1e3)
}

pub(crate) struct Sheet(Receiver<Result<Row, Problem>>, Option<Note>);

impl Rows for Sheet {
    fn read(&mut self, row: &mut Row) -> Result<bool, Problem> {
        Ok(self.0.recv().ok().transpose()?.map(|next| *row = next).is_some())
    }

    fn notes(&self) -> Vec<Note> {
        Vec::from_iter(self.1.clone())
    }
}

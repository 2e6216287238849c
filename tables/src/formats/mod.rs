//! One module for each kind of file, and the choice between them.

mod arrow;
mod batches;
mod bladed;
mod blades;
mod bytes;
mod catman;
mod hawc2;
mod loggers;
mod memory;
mod ndbc;
mod outb;
mod parquet;
mod runs;
mod tdms;
mod unread;
pub(crate) mod xlsx;

use std::fmt::Display;
use std::fs::File;
use std::io::{Cursor, Read, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use crate::Options;
use crate::error::Problem;
use crate::grid::{self, Delimited};
use crate::header::{Format, tidy};
use crate::reader::Opened;
use crate::text::{Lines, looks_like_text};

/// How many lines show what a text is.
const TELLING_LINES: usize = 50;

pub(crate) fn open(path: &Path, options: &Options) -> Result<Opened, Problem> {
    if let Some(header) = hawc2::header_beside(path) {
        return hawc2::open(&header, path);
    } else if let Some(pair) = bladed::pair(path) {
        return bladed::open(path, pair);
    } else if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("$pj")) {
        return Err(Problem::Unread("the project of a Bladed run", "name one of its .%NN files"));
    }
    let (mut file, mut start) = (File::open(path)?, Vec::new());
    file.by_ref().take(4096).read_to_end(&mut start)?;
    unread::refuse(&start)?;
    let rewound = |mut file: File| file.rewind().map(|()| file);
    match start[..] {
        [] => Err(Problem::Empty),
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] => arrow::open_file(rewound(file)?),
        [0xff, 0xff, 0xff, 0xff, ..] => arrow::open_stream(file, 0),
        [b'P', b'A', b'R', b'1', 0..=0x1f, ..] => parquet::open(rewound(file)?),
        [b'T', b'D', b'S', b'm', _, 0, ..] => tdms::open(file, options),
        [b'P', b'K', 3, 4, ..] => xlsx::open(rewound(file)?, options),
        [1..=4, 0, ..] => outb::open(rewound(file)?),
        // Its version, from 5006 up.
        [0x8e..=0x9f, 0x13, ..] => catman::open(rewound(file)?),
        _ if looks_like_text(&start) => open_text(path, Cursor::new(start).chain(file), options),
        _ => Err(Problem::UnknownFormat),
    }
}

fn open_text(
    path: &Path,
    input: impl Read + 'static,
    options: &Options,
) -> Result<Opened, Problem> {
    let mut lines = Lines::new(input, options.encoding.as_deref())?;
    let blade = blades::recognise(&mut lines)?;
    let start = lines.look_ahead(TELLING_LINES)?;
    unread::refuse_text(start)?;
    if let Some(open) = loggers::recognise(start, options) {
        open(lines, options)
    } else if let Some(kind) = blade {
        blades::open(kind, path, lines, options)
    } else if hawc2::recognise(start) {
        hawc2::open(path, &hawc2::data_beside(path))
    } else if let Some(heading) = ndbc::recognise(start) {
        ndbc::open(heading, lines)
    } else {
        grid::open(Format::Text, Delimited::new(lines, options)?, options)
    }
}

/// Calls a library that reads `format`. Some panic on a damaged file, which is then refused too.
fn guarded<T, E: Display>(
    format: &'static str,
    call: impl FnOnce() -> Result<T, E>,
) -> Result<T, Problem> {
    let reason = match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => tidy(&error.to_string()),
        Err(_) => "it is damaged".to_owned(),
    };
    Err(Problem::Refused { format, reason })
}

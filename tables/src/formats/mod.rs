//! One module for each kind of file, and the choice between them.

mod blade;

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use crate::Options;
use crate::error::Problem;
use crate::grid::{self, Delimited};
use crate::header::Format;
use crate::reader::Opened;
use crate::text::{Lines, looks_like_text};

pub(crate) fn open(path: &Path, options: &Options) -> Result<Opened, Problem> {
    let (mut file, mut start) = (File::open(path)?, Vec::new());
    file.by_ref().take(4096).read_to_end(&mut start)?;
    match start[..] {
        [] => Err(Problem::Empty),
        _ if looks_like_text(&start) => open_text(Cursor::new(start).chain(file), options),
        _ => Err(Problem::UnknownFormat),
    }
}

fn open_text(input: impl Read + 'static, options: &Options) -> Result<Opened, Problem> {
    let mut lines = Lines::new(input, options.encoding.as_deref())?;
    if let Some(kind) = blade::recognise(lines.look_ahead(50)?) {
        return blade::open(kind, lines, options);
    }
    grid::open(Format::Text, Delimited::new(lines, options)?, options)
}

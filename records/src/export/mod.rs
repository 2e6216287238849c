//! Writes samples in the formats that other tools read, a batch at a time.

mod csv;
mod parquet;
mod tdms;

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use crate::error::{At, Error};
use crate::record::{Record, Selection};
use crate::samples::Samples;
use crate::store::belongs_to_record;
use crate::wording::one_line;

/// Batches are joined until they hold this many values, since each costs a header in the output.
const CHUNK_VALUES: usize = 1 << 19;

/// A format that samples can be exported in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// UTF-8 text with commas, and each unit in the header.
    Csv,
    /// Apache Parquet, with each unit in its field's metadata.
    Parquet,
    /// NI TDMS, with each unit in the property `unit_string`.
    Tdms,
}

/// Why nothing was exported.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ExportError {
    /// The record could not be read, or the output could not be written.
    #[error(transparent)]
    Record(#[from] Error),
    /// The output would be one of a record's own files.
    #[error("{} is part of a record: write the export elsewhere", .0.display())]
    InsideRecord(PathBuf),
    /// The selection is empty.
    #[error(
        "the record has no samples in that test and time range: times count from the record's start, not the test's"
    )]
    NoRows,
}

/// One column of the output.
struct Column {
    name: String,
    unit: String,
    source: Source,
}

#[derive(Clone, Copy)]
enum Source {
    Time,
    Test,
    Stage,
    Cycles,
    Frequency,
    Missed,
    Signal(usize),
    Quality(usize),
}

/// What the output holds beside its rows.
struct Header {
    columns: Vec<Column>,
    /// The ids of the plan's tests.
    tests: Vec<String>,
    /// Where the samples come from, as names and values.
    origin: Vec<(&'static str, String)>,
}

impl Source {
    /// Its value in a row. Where it is a name, this is its code. NaN is no value.
    fn number(self, samples: &Samples, row: usize) -> f64 {
        match self {
            Self::Time => samples.time_s[row],
            Self::Test => samples.test[row].map_or(f64::NAN, |test| test as f64),
            Self::Stage => f64::from(samples.stage[row] as u8),
            Self::Cycles => samples.cycles[row],
            Self::Frequency => samples.frequency_hz[row],
            Self::Missed => f64::from(samples.missed[row]),
            Self::Signal(signal) => samples.columns[signal][row],
            Self::Quality(channel) => f64::from(samples.quality(row, channel) as u8),
        }
    }

    fn is_name(self) -> bool {
        matches!(self, Self::Test | Self::Stage | Self::Quality(_))
    }

    fn name<'a>(self, tests: &'a [String], samples: &Samples, row: usize) -> Option<&'a str> {
        match self {
            Self::Test => tests.get(samples.test[row]?).map(String::as_str),
            Self::Stage => Some(samples.stage[row].name()),
            Self::Quality(channel) => Some(samples.quality(row, channel).name()),
            _ => None,
        }
    }
}

impl Header {
    fn new(record: &Record, signals: &[usize], raw: bool) -> Self {
        let column = |name: &str, unit: &str, source| Column {
            name: name.into(),
            unit: unit.into(),
            source,
        };
        let mut columns = vec![
            column("time", "s", Source::Time),
            column("test", "", Source::Test),
            column("stage", "", Source::Stage),
            column("cycles", "", Source::Cycles),
            column("frequency", "Hz", Source::Frequency),
            column("missed", "", Source::Missed),
        ];
        let plan = record.plan();
        for (index, signal) in
            signals.iter().filter_map(|&at| Some((at, record.signals().get(at)?)))
        {
            if raw && index < plan.facility.channels.len() {
                columns.push(column(&format!("raw.{}", signal.name), "", Source::Signal(index)));
                columns.push(column(
                    &format!("quality.{}", signal.name),
                    "",
                    Source::Quality(index),
                ));
            } else {
                columns.push(column(&signal.name, &signal.unit, Source::Signal(index)));
            }
        }
        let began = record.entries().first().map(|first| first.utc.to_string()).unwrap_or_default();
        let digest = record.digest().to_owned();
        let origin =
            vec![("campaign", plan.name.clone()), ("began_utc", began), ("digest", digest)];
        Self { columns, tests: plan.tests.iter().map(|test| test.id.clone()).collect(), origin }
    }
}

/// The writer of one format.
trait Sink {
    fn write(&mut self, header: &Header, samples: &Samples) -> io::Result<()>;
    fn finish(self: Box<Self>) -> io::Result<()>;
}

impl Record {
    /// Writes the selected rows of some signals to `path`, and returns how many there were.
    ///
    /// A file that is there is replaced only when the new one is whole. `progress` is told the time
    /// of the rows as they are written.
    pub fn export(
        &self,
        selection: &Selection,
        signals: &[usize],
        format: Format,
        path: &Path,
        mut progress: impl FnMut(f64),
    ) -> Result<u64, ExportError> {
        if belongs_to_record(path) {
            return Err(ExportError::InsideRecord(path.to_owned()));
        }
        let mut batches = self.samples(selection).peekable();
        batches.peek().ok_or(ExportError::NoRows)?;
        let header = Header::new(self, signals, selection.raw);
        let (file, draft) = create(path, format).at(path)?;
        let mut sink = match format {
            Format::Csv => csv::begin(file, &header),
            Format::Parquet => parquet::begin(file, &header),
            Format::Tdms => tdms::begin(file, &header),
        }
        .at(path)?;
        let (mut chunk, mut rows) = (Samples::default(), 0);
        while let Some(batch) = batches.next().transpose()? {
            chunk.extend(&batch, 0..batch.len());
            if chunk.len() * chunk.columns.len() >= CHUNK_VALUES || batches.peek().is_none() {
                sink.write(&header, &chunk).at(path)?;
                rows += std::mem::take(&mut chunk).len() as u64;
                batch.time_s.last().copied().map(&mut progress);
            }
        }
        sink.finish().at(path)?;
        draft.map_or(Ok(()), |draft| draft.persist(path).map_err(io::Error::from)).at(path)?;
        Ok(rows)
    }
}

/// A draft beside `path`, or `path` itself if it is a pipe, a device or a link.
fn create(path: &Path, format: Format) -> io::Result<(File, Option<tempfile::TempPath>)> {
    if fs::symlink_metadata(path).is_ok_and(|found| !found.is_file()) {
        let mut options = File::options();
        // The TDMS writer reads its file first.
        options.read(format == Format::Tdms).write(true).create(true).truncate(true);
        return Ok((options.open(path)?, None));
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let mut builder = tempfile::Builder::new();
    builder.prefix(".export").permissions(Permissions::from_mode(0o666));
    let (file, draft) = builder.tempfile_in(folder.unwrap_or(Path::new(".")))?.into_parts();
    Ok((file, Some(draft)))
}

/// Users' text with an apostrophe wherever a spreadsheet could take it for a formula: at its start,
/// and after a comma or semicolon, where a sheet with other settings begins a cell.
fn inert(text: &str) -> String {
    let (mut safe, mut at_start) = (String::new(), true);
    for character in one_line(text).chars() {
        if at_start && "=+-@＝＋－＠".contains(character) {
            safe.push('\'');
        }
        safe.push(character);
        at_start = ",;".contains(character)
            || (at_start && (character.is_whitespace() || character == '"'));
    }
    safe
}

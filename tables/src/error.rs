//! Why a file was refused, and what the reader noticed in one that it took.

use std::path::{Path, PathBuf};

use mechanics::units::Dimension;

/// A file, and what is wrong with it.
#[derive(Debug, thiserror::Error)]
#[error("{}: {problem}", path.display())]
pub struct Error {
    /// The file.
    pub path: PathBuf,
    /// What is wrong.
    pub problem: Box<Problem>,
}

/// What can be wrong with a file.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its fields hold")]
pub enum Problem {
    #[error("{0}")]
    Io(std::io::Error),
    #[error("the file is empty")]
    Empty,
    #[error("it is neither text nor a binary format that bladerig reads")]
    UnknownFormat,
    #[error("it is {0}: {1}")]
    Unread(&'static str, &'static str),
    #[error("it has more than {limit} {what}, which is the limit")]
    TooLarge { what: &'static str, limit: u64 },
    #[error("it is cut short or damaged: {0}")]
    Damaged(&'static str),
    #[error("it cannot be read as {format}: {reason}")]
    Refused { format: &'static str, reason: String },
    #[error("{0:?} is not a known encoding: try windows-1252, windows-1251, gbk or shift_jis")]
    UnknownEncoding(String),
    #[error("line {0} is in an encoding that is neither Unicode nor Western: save it as UTF-8")]
    ForeignEncoding(u64),
    #[error("it holds no table")]
    NoTable,
    #[error("line {0} holds no column names")]
    NoHeaderAt(u64),
    #[error("line {0} opens a quote that is never closed")]
    OpenQuote(u64),
    #[error(
        "line {line} has {found} cells, but the table has {expected} columns: look for a lost \
         value or a comma inside a number, or give --separator or --header-line"
    )]
    Ragged { line: u64, found: usize, expected: usize },
    #[error(
        "line {0} starts a second table: keep one table in a file, or give --header-line {0} to \
         read from there"
    )]
    SecondTable(u64),
    #[error(
        "line {line}: the mark in {text:?} may stand for decimals or for thousands: give \
         --decimal point or --decimal comma, or save the numbers with decimal points alone"
    )]
    DoubtfulMark { line: u64, text: String },
    #[error(
        "line {line}: {text:?} may have the day or the month first: give --dates day-first or \
         --dates month-first"
    )]
    DoubtfulDate { line: u64, text: String },
    #[error("{parameter} announces {announced} rows, but the table has {found}")]
    RowCount { parameter: &'static str, announced: f64, found: usize },
    #[error("it has tables in {0}: choose one with --sheet")]
    SeveralSheets(String),
    #[error("it has no sheet or group {name:?}, only {known}")]
    NoSheet { name: String, known: String },
    #[error("it needs {} beside it: {reason}", path.display())]
    NoCompanion { path: PathBuf, reason: std::io::Error },
    #[error("channel {channel:?} needs a scale of type {kind:?}: export it with its values scaled")]
    UnknownScale { channel: String, kind: String },
    #[error("it has no column {name:?}; {hint}")]
    NoColumn { name: String, hint: String },
    #[error("{name:?} is ambiguous: name one of the columns {numbers} by its number")]
    AmbiguousColumn { name: String, numbers: String },
    #[error(
        "column {column:?} has no unit: write it in the header, as in \"{column} [{example}]\""
    )]
    NoUnit { column: String, example: &'static str },
    #[error("column {column:?} has the unit {unit:?}, which is not known")]
    UnknownUnit { column: String, unit: String },
    #[error("column {column:?} is in {unit}, which is {found}, not {expected}")]
    WrongDimension { column: String, unit: String, found: Dimension, expected: Dimension },
    #[error("column {column:?} has {gap}, where a number is needed")]
    Missing { column: String, gap: crate::Gap },
}

impl Problem {
    /// This problem as an error of the file at `path`.
    pub fn in_file(self, path: &Path) -> Error {
        Error { path: path.to_owned(), problem: Box::new(self) }
    }
}

impl From<std::io::Error> for Problem {
    fn from(error: std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::UnexpectedEof => Self::Damaged("it ends too soon"),
            _ => Self::Io(error),
        }
    }
}

/// Something that a user should know of a file that was read.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its fields hold")]
pub enum Note {
    #[error(
        "it is not Unicode, and was read as windows-1252: if names look wrong, give --encoding"
    )]
    GuessedEncoding,
    #[error("line {line} ({text:?}) and those below it were left out as a footer")]
    Footer { line: u64, text: String },
    #[error("empty lines in its one column, the first at line {0}, were passed over")]
    EmptyLine(u64),
    #[error("line {0} is cut short, and was left out")]
    CutLine(u64),
    #[error("it is cut short, and was read up to row {0}")]
    CutShort(u64),
}

/// A user's text as a message may quote it: on one line, and not too long.
pub(crate) fn excerpt(text: &str) -> String {
    let mut short: String = crate::header::tidy(text).chars().take(61).collect();
    if short.chars().count() > 60 {
        short.pop();
        short.push('…');
    }
    short
}

/// The first of many names, for a message.
pub(crate) fn listing<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> String {
    let mut names = names.into_iter();
    let first = names.by_ref().take(12).map(|name| format!("{:?}", excerpt(name.as_ref())));
    let first = first.collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}

//! Checks a record against itself: the chain, every hash, and every figure against the samples.

mod ahead;
mod compare;
mod files;
mod recount;

use std::fmt::{self, Display, Formatter};
use std::path::Path;

use serde::Serialize;
use serde_json::Value;

use crate::entry::{Entry, Fact};
use crate::error::{Error, Result};
use crate::event::Outcome;
use crate::judge::Summary;
use crate::store::logbook::{self, BASE, Checkpoint, LATEST, Logbook, Row};
use crate::store::{self, Shelf, Version, seal, version};
use crate::wording::one_line;

/// What [`verify`] found.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Verification {
    /// The figures as recomputed from the samples. None if those could not all be read.
    #[serde(skip)]
    pub summary: Option<Summary>,
    /// The hash of the last logbook entry, which depends on everything before it.
    pub digest: Option<String>,
    /// Whether the record is finished.
    pub sealed: bool,
    /// Whether a run was writing it. Its outcome is then the one that it would have if it stopped.
    pub running: bool,
    /// Whether the samples and their tables were taken on trust.
    #[serde(skip)]
    pub quick: bool,
    /// How many logbook entries were checked.
    pub entries: u64,
    /// How many files were checked against their hashes.
    pub files: u64,
    /// How many samples were judged again.
    pub samples: u64,
    /// Everything that is not as it was written. A sound record has none.
    pub mismatches: Vec<Mismatch>,
    /// What QA should know, though nothing was altered.
    pub notes: Vec<String>,
}

/// A part of a record that is not as it was written.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Mismatch {
    /// Its path within the record.
    pub file: String,
    /// The time that it is about, on the record's time base.
    pub span_s: Option<[f64; 2]>,
    /// When its logbook entry was made.
    pub utc: Option<String>,
    /// What is wrong.
    pub problem: String,
}

impl Display for Mismatch {
    fn fmt(&self, formatter: &mut Formatter<'_>) -> fmt::Result {
        let span = self.span_s.map(|[from, to]| match from < to {
            true => format!(", {from:.3} s to {to:.3} s"),
            false => format!(", at {from:.3} s"),
        });
        let utc = self.utc.as_ref().map(|utc| format!(" (logged {utc})"));
        let (span, utc) = (span.unwrap_or_default(), utc.unwrap_or_default());
        formatter.write_str(&one_line(&format!("{}{span}{utc}: {}", self.file, self.problem)))
    }
}

impl Verification {
    /// Whether the record is as it was written. That says nothing of whether its tests passed.
    pub fn is_sound(&self) -> bool {
        self.mismatches.is_empty()
    }

    /// Where the campaign stands, in a word.
    pub fn state(&self, outcome: Outcome) -> String {
        match outcome {
            Outcome::Stopped if self.running => "running".to_owned(),
            outcome => outcome.to_string(),
        }
    }

    /// Adds a mismatch, at the time of the entry that it is about.
    fn mismatch(&mut self, file: &str, entry: Option<&Entry>, problem: impl ToString) {
        let span_s = entry.map(|entry| match &entry.fact {
            Fact::Segment(segment) => segment.span_s.unwrap_or([entry.time_s(); 2]),
            _ => [entry.time_s(); 2],
        });
        let (file, utc) = (file.to_owned(), entry.map(|entry| entry.utc.to_string()));
        self.mismatches.push(Mismatch { file, span_s, utc, problem: problem.to_string() });
    }

    /// Turns damage into a mismatch. Other errors, such as a refused read, prove nothing.
    fn attempt<T>(&mut self, entry: Option<&Entry>, result: Result<T>) -> Result<Option<T>> {
        match result {
            Ok(value) => return Ok(Some(value)),
            Err(Error::Damaged { file, problem }) => self.mismatch(&file, entry, problem),
            Err(Error::Logbook(cause)) => self.mismatch(logbook::FILE, entry, cause),
            Err(other) => return Err(other),
        }
        Ok(None)
    }
}

/// The logbook's contents at one moment.
struct Snapshot {
    rows: Vec<Row>,
    checkpoints: [Result<Checkpoint<Value>>; 2],
}

/// Verifies the record in `folder` without changing it, as far as it has been written.
///
/// `progress` is told the bytes of samples done, and their total. An error means that the check
/// could not be made: a record that fails it gives mismatches instead.
pub fn verify(folder: &Path, progress: impl FnMut(u64, u64)) -> Result<Verification> {
    check(Verification::default(), folder, progress)
}

/// Checks all but the samples and their tables, of which it only sees that they are there.
pub fn glance(folder: &Path) -> Result<Verification> {
    check(Verification { quick: true, ..Verification::default() }, folder, |_, _| ())
}

fn check(
    mut found: Verification,
    folder: &Path,
    progress: impl FnMut(u64, u64),
) -> Result<Verification> {
    // The seal has the hash of the format's file, and so shows a number that was changed afterwards.
    let version = match (Version::of(folder), files::sealed_version(folder)) {
        (Err(newer @ Error::NewerFormat(_)), Some(sealed)) => {
            found.mismatch(version::FILE, None, format!("it was changed to say that {newer}"));
            sealed
        }
        (Ok(stated), Some(sealed)) if stated != sealed => {
            found.mismatch(version::FILE, None, "its hash is not the one in SHA256SUMS");
            sealed
        }
        (stated, sealed) => found.attempt(None, stated)?.or(sealed).unwrap_or(Version::NEWEST),
    };
    let was_sealed = folder.join(seal::FILE).exists();
    let read = |logbook: &Logbook| {
        let checkpoints = [BASE, LATEST].map(|name| logbook.checkpoint(name));
        Ok(Snapshot { rows: logbook.select("ORDER BY number")?, checkpoints })
    };
    let (shelf, snapshot) = Shelf::with(folder, || Logbook::read_copy(folder, read));
    let Some(Snapshot { rows, checkpoints }) = found.attempt(None, snapshot)? else {
        return Ok(found);
    };
    let entries = check_chain(&mut found, &rows)?;
    let mut sound_checkpoints = Vec::new();
    for checkpoint in checkpoints {
        sound_checkpoints.extend(found.attempt(None, checkpoint)?);
    }
    let chained = rows.last().map(|last| (last.number as u64, &last.hash));
    if sound_checkpoints.last().is_some_and(|at| Some((at.entry, &at.digest)) != chained) {
        found.mismatch(
            logbook::FILE,
            entries.last(),
            "its last entry is not that of its checkpoint",
        );
    }
    let last = entries.last().map(|last| &last.fact);
    found.sealed =
        was_sealed || matches!(last, Some(Fact::Closed { summary }) if summary.is_final());
    found.running = !matches!(last, Some(Fact::Closed { .. })) && store::is_locked(folder);
    files::check(&mut found, &shelf, version, &entries)?;
    if found.quick {
        files::check_lengths(&mut found, &shelf, &entries)?;
    } else {
        recount::check(&mut found, &shelf, version, &rows, &entries, &sound_checkpoints, progress)?;
    }
    Ok(found)
}

/// Checks each link of the chain, and returns the entries that can be read.
fn check_chain(found: &mut Verification, rows: &[Row]) -> Result<Vec<Entry>> {
    let (mut entries, mut previous) = (Vec::new(), (0, ""));
    for row in rows {
        let number = row.number;
        let problem = if number.checked_sub(1) != Some(previous.0) {
            Some(format!("entries are missing between {} and {number}", previous.0))
        } else {
            (row.hash_after(previous.1) != row.hash).then(|| format!("entry {number} was changed"))
        };
        found.mismatches.extend(problem.map(|problem| Mismatch {
            file: logbook::FILE.to_owned(),
            span_s: Some([row.time_ns as f64 / 1e9; 2]),
            utc: Some(row.utc.clone()),
            problem,
        }));
        entries.extend(found.attempt(None, row.entry())?);
        previous = (number, &row.hash);
    }
    found.entries = rows.len() as u64;
    found.digest = rows.last().map(|last| last.hash.clone());
    Ok(entries)
}

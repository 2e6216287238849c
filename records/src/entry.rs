//! A row of the logbook: an [`Event`], or a fact that the recorder adds itself.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::event::Event;
use crate::judge::Summary;
use crate::judge::TestResult;

/// One row of the logbook.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// Counts from 1.
    pub number: u64,
    /// The computer's clock, which can be set back.
    pub utc: Timestamp,
    /// The record's time base, which the samples share and which never runs backwards.
    pub time_ns: u64,
    /// How many rows of samples came before it.
    pub row: u64,
    /// The person or program behind it.
    pub who: String,
    /// What happened.
    pub fact: Fact,
}

impl Entry {
    /// Its time on the record's time base.
    pub fn time_s(&self) -> f64 {
        self.time_ns as f64 / 1e9
    }
}

/// What an entry says.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Fact {
    /// A run of the program began.
    Opened {
        /// The program's version.
        version: String,
        /// The computer's name.
        host: String,
        /// Whether it ran on the twin.
        simulated: bool,
        /// How long nothing was recorded before it. None for the first.
        gap_s: Option<f64>,
    },
    /// These files and this plan hold from here on.
    Inputs {
        /// The plan, as JSON.
        plan: Filed,
        /// Copies of the files that it was made from.
        files: Vec<Filed>,
        /// Who changed them, and why.
        amendment: Option<Amendment>,
    },
    /// A file of samples was closed.
    Segment(Segment),
    /// A closed segment was stored again, in less room.
    Compacted(Compacted),
    /// The samples round a trip were stored at full rate.
    Capture {
        /// The number of the trip's entry.
        trip: u64,
        /// The samples.
        file: Filed,
    },
    /// The photographs of the inspection that follows were copied into the record.
    Photographs {
        /// The copies.
        files: Vec<Filed>,
    },
    /// The run before ended without closing the record.
    Recovered {
        /// Rows that the last checkpoint had counted, and that could not be read back.
        lost_rows: u64,
        /// The bytes after the last whole batch.
        remains: Option<Filed>,
    },
    /// What the judge made of a test when it ended.
    Result {
        /// Index into the plan's tests.
        test: usize,
        /// The figures.
        result: Box<TestResult>,
    },
    /// A run of the program ended.
    Closed {
        /// Where the campaign stood.
        summary: Box<Summary>,
    },
    /// Something that the rig or a person did.
    #[serde(untagged)]
    Event(Event),
}

impl Fact {
    /// Whether it is only the recorder's bookkeeping, which a reader of the logbook can skip.
    pub fn is_routine(&self) -> bool {
        matches!(
            self,
            Self::Segment(_) | Self::Compacted(_) | Self::Capture { .. } | Self::Photographs { .. }
        )
    }

    /// The files that it vouches for.
    pub fn files(&self) -> Vec<&Filed> {
        match self {
            Self::Inputs { plan, files, .. } => [plan].into_iter().chain(files).collect(),
            Self::Segment(segment) => [&segment.file].into_iter().chain(&segment.tables).collect(),
            Self::Compacted(it) => [&it.file].into_iter().chain(&it.overview).collect(),
            Self::Capture { file, .. } => vec![file],
            Self::Photographs { files } => files.iter().collect(),
            Self::Recovered { remains, .. } => remains.iter().collect(),
            _ => Vec::new(),
        }
    }
}

/// The paths of the files that others have taken the place of.
pub(crate) fn replaced(entries: &[Entry]) -> impl Iterator<Item = &str> {
    compactions(entries).flat_map(|compacted| &compacted.replaces).map(String::as_str)
}

pub(crate) fn compactions(entries: &[Entry]) -> impl Iterator<Item = &Compacted> {
    entries.iter().filter_map(|entry| match &entry.fact {
        Fact::Compacted(compacted) => Some(compacted),
        _ => None,
    })
}

/// The files that `entries` vouch for and have not replaced, in order.
pub(crate) fn files_in_force(entries: &[Entry]) -> Vec<&Filed> {
    let replaced: BTreeSet<_> = replaced(entries).collect();
    let files = entries.iter().flat_map(|entry| entry.fact.files());
    files.filter(|file| !replaced.contains(file.path.as_str())).collect()
}

/// A file that will not change again.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Filed {
    /// Within the record.
    pub path: String,
    /// Its length.
    pub bytes: u64,
    /// Its hash, in hexadecimal.
    pub sha256: String,
    /// For Parquet, the hash of its footer, which holds that of each column.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub footer_sha256: Option<String>,
}

/// A closed file of samples.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Segment {
    /// Counts from 1.
    pub number: u64,
    /// The samples.
    pub file: Filed,
    /// How many rows it has.
    pub rows: u64,
    /// The times of its first and last row.
    pub span_s: Option<[f64; 2]>,
    /// The tests that have rows in it.
    pub tests: Vec<usize>,
    /// Whether the run ended with it, which closes the window of the statistics early.
    pub ends_run: bool,
    /// The statistics, peaks and rainflow counts that were completed in it.
    pub tables: Vec<Filed>,
}

/// A segment's samples as Parquet.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Compacted {
    /// The segment's number.
    pub segment: u64,
    /// The samples.
    pub file: Filed,
    /// What a report draws of the tables up to this segment.
    pub overview: Option<Filed>,
    /// The paths of the files that are no longer part of the record.
    pub replaces: Vec<String>,
}

/// The authority for going on with changed input files.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Amendment {
    /// Who answers for the change.
    pub name: String,
    /// Why it was made.
    pub reason: String,
}

//! Why a record could not be written or read.

use std::io;
use std::path::{Path, PathBuf};

use crate::recorder::ClockDoubt;
use crate::store::Version;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a record could not be written or read. Each message names its remedy where there is one.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system refused a read or a write.
    #[error("{}: {cause}", path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// SQLite refused a read or a write.
    #[error("logbook.sqlite: {0}")]
    Logbook(rusqlite::Error),
    /// A file of the record is not as it was written.
    #[error("{file} is damaged: {problem}")]
    Damaged {
        /// Its path within the record.
        file: String,
        /// What is wrong with it.
        problem: String,
    },
    /// The folder holds no record.
    #[error("{} is not a bladerig record{}", .0.display(), if .0.exists() { "" } else { ": there is no such folder" })]
    NotARecord(PathBuf),
    /// A new record would be mixed with other files.
    #[error("{} holds other files and no record: name a new or empty folder", .0.display())]
    NotEmpty(PathBuf),
    /// A later release wrote the record.
    #[error("the record has format {0}, and this release reads formats up to {newest}: use a later one", newest = Version::NEWEST as u32)]
    NewerFormat(u32),
    /// Another run holds the record's lock.
    #[error("another run is writing {}", .0.display())]
    Locked(PathBuf),
    /// The disk is too small for the campaign.
    #[error(
        "the record needs about {} MB and {} MB are free: make room, or use another disk",
        needed.div_ceil(1_000_000), free / 1_000_000
    )]
    NoRoom {
        /// In bytes, with the reserve for unloading.
        needed: u64,
        /// In bytes.
        free: u64,
    },
    /// A rehearsal and a real test would share one record.
    #[error("the record was made {}: name a new folder", if *simulated {
        "on the twin, and cannot go on with a real rig"
    } else {
        "on a real rig, and cannot go on with the twin"
    })]
    OtherRig {
        /// Whether the record is a simulated one.
        simulated: bool,
    },
    /// The input files are not those that the record holds.
    #[error("the input files differ from the record's copies: {}\n{difference}", if *sealed {
        "it is finished, so name a new folder"
    } else {
        "put them back, or enter an amendment with --amend REASON --name NAME"
    })]
    InputsChanged {
        /// A unified diff.
        difference: String,
        /// Whether the record is finished, so that it cannot be amended.
        sealed: bool,
    },
    /// An amendment lacks its name or its reason.
    #[error("an amendment needs a name and a reason")]
    BlankAmendment,
    /// The new plan would change the meaning of what is already recorded.
    #[error("a record cannot go on after a change to {0}: undo it, or name a new folder")]
    Unamendable(&'static str),
    /// A value would not read back as it was written, such as a number that is not finite.
    #[error("the {what} cannot be stored: {cause}")]
    Unstorable {
        /// The plan, or a logbook entry.
        what: &'static str,
        /// What the JSON reader said.
        cause: serde_json::Error,
    },
    /// The computer's clock is in doubt, and nobody has said what to make of it.
    #[error("{0}: set the clock, or go on with --clock wrong{or}", or = if .0.may_be_right() {
        ". If it is right, say so with --clock right"
    } else {
        ""
    })]
    Clock(ClockDoubt),
    /// A folder cannot be the record's mirror.
    #[error("{} cannot be the mirror: {problem}", folder.display())]
    Mirror {
        /// The folder.
        folder: PathBuf,
        /// Why not, with the remedy.
        problem: String,
    },
    /// A frame is out of order, or not sized for the plan.
    #[error("the frame at {0} s is out of order, or does not fit the plan")]
    BadFrame(f64),
}

impl From<rusqlite::Error> for Error {
    fn from(cause: rusqlite::Error) -> Self {
        Self::Logbook(cause)
    }
}

impl Error {
    pub(crate) fn mirror(folder: &Path, problem: impl ToString) -> Self {
        Self::Mirror { folder: folder.to_owned(), problem: problem.to_string() }
    }

    pub(crate) fn damaged(file: &str, problem: impl ToString) -> Self {
        Self::Damaged { file: file.to_owned(), problem: problem.to_string() }
    }
}

/// Gives a system error the path that it is about.
pub trait At<T> {
    /// Names the file that the error is about.
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> At<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::Io { path: path.to_owned(), cause })
    }
}

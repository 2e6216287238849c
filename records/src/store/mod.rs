//! The files of a record: their names, and how they are written and read.
//!
//! One rule keeps a record sound through any crash: a file reaches the disk before the logbook
//! vouches for it. So whatever the logbook says is there, and what it does not yet know of is the
//! tail of the open segment, which the next run takes in.

pub(crate) mod columns;
pub(crate) mod compact;
pub(crate) mod logbook;
mod parquet;
pub(crate) mod seal;
pub(crate) mod segments;
mod shelf;
pub(crate) mod stream;
pub(crate) mod tables;
pub(crate) mod version;

use std::fmt::Write as _;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};
use std::time::Duration;

use profiles::plan::Plan;
use sha2::{Digest, Sha256};

pub(crate) use shelf::Shelf;
pub(crate) use version::Version;

use crate::entry::{self, Entry, Filed};
use crate::error::{At, Error, Result};
use crate::tabulate::{PEAKS, RAINFLOW, STATISTICS};

pub(crate) const INPUTS: &str = "inputs";
pub(crate) const SAMPLES: &str = "samples";
pub(crate) const STREAMS: &str = "streams";
pub(crate) const OVERVIEW: &str = "overview";
pub(crate) const TRIPS: &str = "trips";
pub(crate) const PHOTOGRAPHS: &str = "photographs";
pub(crate) const FOLDERS: [&str; 9] =
    [INPUTS, SAMPLES, STREAMS, STATISTICS, PEAKS, RAINFLOW, OVERVIEW, TRIPS, PHOTOGRAPHS];

/// How the name of a file ends until it is whole.
const DRAFT: &str = ".part";

/// Whether a folder holds a record, sound or not.
pub fn is_record(folder: &Path) -> bool {
    [version::FILE, logbook::FILE].iter().any(|name| folder.join(name).exists())
}

/// Whether a record may be begun in a folder without mixing it with other files.
pub(crate) fn is_vacant(folder: &Path) -> Result<bool> {
    let harmless = |name: &String| {
        name.starts_with('.') || name.starts_with("operator.sock") || name == "lost+found"
    };
    Ok(list(folder)?.iter().all(harmless))
}

/// Whether a folder holds samples, which must never be written over.
pub(crate) fn has_samples(folder: &Path) -> Result<bool> {
    Ok(!(list(&folder.join(SAMPLES))?.is_empty() && list(&folder.join(STREAMS))?.is_empty()))
}

/// The lock is on the folder itself, so it needs no file, and it goes with the process.
pub(crate) fn lock(folder: &Path) -> Result<File> {
    let handle = File::open(folder).at(folder)?;
    // A run that was killed a moment ago may not have gone yet.
    for _ in 0..20 {
        match handle.try_lock() {
            Ok(()) => return Ok(handle),
            Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(25)),
            Err(TryLockError::Error(cause)) => return Err(cause).at(folder),
        }
    }
    Err(Error::Locked(folder.to_owned()))
}

/// Whether a run holds the folder's lock. One that is just starting waits out this brief look.
pub(crate) fn is_locked(folder: &Path) -> bool {
    File::open(folder).is_ok_and(|it| matches!(it.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

/// Whether writing to `path` would change or add to the files of a record.
pub fn belongs_to_record(path: &Path) -> bool {
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    let beside =
        || Some(parent.unwrap_or(Path::new(".")).canonicalize().ok()?.join(path.file_name()?));
    let Some(path) = path.canonicalize().ok().or_else(beside) else { return false };
    path.ancestors().any(|inner| {
        let name = inner.file_name().and_then(|name| name.to_str()).unwrap_or_default();
        is_own_name(name) && inner.parent().is_some_and(is_record)
    })
}

/// Whether a record keeps this name for itself at its top level.
pub(crate) fn is_own_name(name: &str) -> bool {
    FOLDERS.contains(&name)
        || [version::FILE, seal::FILE].contains(&name)
        || name.starts_with(logbook::FILE)
}

/// The path of a numbered Arrow stream.
pub(crate) fn numbered(folder: &str, number: u64) -> String {
    format!("{folder}/{number:06}.arrows")
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().fold(String::with_capacity(2 * bytes.len()), |mut text, byte| {
        let _ = write!(text, "{byte:02x}");
        text
    })
}

/// In hexadecimal.
pub fn sha256(bytes: &[u8]) -> String {
    hex(&Sha256::digest(bytes))
}

impl Filed {
    pub(crate) fn of(path: String, bytes: &[u8]) -> Self {
        Self { path, bytes: bytes.len() as u64, sha256: sha256(bytes), footer_sha256: None }
    }

    /// The file's bytes, if they are still those that the logbook vouches for.
    pub(crate) fn read(&self, folder: &Path) -> Result<Vec<u8>> {
        self.check(read(folder, &self.path)?)
    }

    fn check(&self, bytes: Vec<u8>) -> Result<Vec<u8>> {
        self.check_length(bytes.len() as u64)?;
        if sha256(&bytes) != self.sha256 {
            return Err(Error::damaged(&self.path, "its hash is not the logged one"));
        }
        Ok(bytes)
    }

    fn check_length(&self, bytes: u64) -> Result<()> {
        if bytes != self.bytes {
            let problem = format!("it has {bytes} bytes, and had {}", self.bytes);
            return Err(Error::damaged(&self.path, problem));
        }
        Ok(())
    }

    /// Whether `bytes` start with this file as it was. None if they are too few to tell.
    pub(crate) fn starts(&self, bytes: &[u8]) -> Option<bool> {
        Some(sha256(bytes.get(..usize::try_from(self.bytes).ok()?)?) == self.sha256)
    }

    pub(crate) fn read_plan(&self, folder: &Path) -> Result<Plan> {
        serde_json::from_slice(&self.read(folder)?)
            .map_err(|cause| Error::damaged(&self.path, cause))
    }
}

/// A record may come from anybody, so a path in it must not lead out of it.
fn inside(folder: &Path, name: &str) -> Result<PathBuf> {
    if !Path::new(name).components().all(|part| matches!(part, Component::Normal(_))) {
        return Err(Error::damaged(name, "it lies outside the record"));
    }
    Ok(folder.join(name))
}

/// The path of a file to be read, which must not be a device or a pipe.
fn locate(folder: &Path, name: &str) -> Result<PathBuf> {
    let path = inside(folder, name)?;
    match fs::metadata(&path) {
        Err(cause)
            if matches!(cause.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) =>
        {
            Err(Error::damaged(name, "it is missing"))
        }
        Ok(found) if !found.is_file() => Err(Error::damaged(name, "it is not a plain file")),
        found => found.at(&path).map(|_| path),
    }
}

pub(crate) fn read(folder: &Path, name: &str) -> Result<Vec<u8>> {
    let path = locate(folder, name)?;
    fs::read(&path).at(&path)
}

/// As [`read`], for a file that a crash may have left unmade.
pub(crate) fn read_if_there(folder: &Path, name: &str) -> Result<Vec<u8>> {
    if folder.join(name).exists() { read(folder, name) } else { Ok(Vec::new()) }
}

/// Writes a whole file through to the disk. It counts only once the logbook lists it.
pub(crate) fn write(folder: &Path, name: String, bytes: &[u8]) -> Result<Filed> {
    let path = folder.join(&name);
    let mut file = create(&path)?;
    file.write_all(bytes).and_then(|()| file.sync_data()).at(&path)?;
    Ok(Filed::of(name, bytes))
}

/// Writes a file so that it is never seen half written.
pub(crate) fn write_at_once(folder: &Path, name: &str, bytes: &[u8]) -> Result<()> {
    let path = inside(folder, name)?;
    let draft = folder.join(format!(".{}{DRAFT}", name.replace('/', "-")));
    let parent = path.parent().unwrap_or(folder);
    make_folder(parent)?;
    let written = File::create(&draft).and_then(|mut file| {
        file.write_all(bytes)?;
        file.sync_data()?;
        fs::rename(&draft, &path)
    });
    written.inspect_err(|_| drop(fs::remove_file(&draft))).at(&path)?;
    sync_folder(parent)
}

/// Removes what a crash left of [`write_at_once`].
pub(crate) fn remove_drafts(folder: &Path) -> Result<()> {
    let is_draft = |name: &&String| {
        let own = name.strip_prefix('.').and_then(|name| name.strip_suffix(DRAFT));
        own.and_then(|own| own.split('-').next()).is_some_and(is_own_name)
    };
    list(folder)?.iter().filter(is_draft).for_each(|name| drop(fs::remove_file(folder.join(name))));
    Ok(())
}

/// Removes the files that `entries` have replaced, where those that replace them are sound.
pub(crate) fn remove_replaced(folder: &Path, entries: &[Entry]) {
    for compacted in entry::compactions(entries) {
        let left = compacted.replaces.iter().filter_map(|name| locate(folder, name).ok());
        let left: Vec<_> = left.collect();
        if !left.is_empty() && compacted.file.read(folder).is_ok() {
            left.iter().for_each(|path| drop(fs::remove_file(path)));
        }
    }
}

/// Makes an empty file, and its folder if need be, with names that survive a power cut.
fn create(path: &Path) -> Result<File> {
    let parent = path.parent().unwrap_or(path);
    make_folder(parent)?;
    let file = File::create(path).at(path)?;
    sync_folder(parent).map(|()| file)
}

pub(crate) fn make_folder(folder: &Path) -> Result<()> {
    if folder.is_dir() {
        return Ok(());
    }
    let parent = folder.parent().filter(|parent| !parent.as_os_str().is_empty());
    parent.map_or(Ok(()), make_folder)?;
    fs::create_dir_all(folder).at(folder)?;
    sync_folder(parent.unwrap_or(Path::new(".")))
}

fn sync_folder(folder: &Path) -> Result<()> {
    File::open(folder).and_then(|folder| folder.sync_all()).at(folder)
}

/// The names in a folder, in order. A folder that is not there has none.
pub(crate) fn list(folder: &Path) -> Result<Vec<String>> {
    if !folder.is_dir() {
        return Ok(Vec::new());
    }
    let name = |found: fs::DirEntry| found.file_name().to_string_lossy().into_owned();
    let names = fs::read_dir(folder).at(folder)?.map(|found| found.map(name));
    let mut names = names.collect::<io::Result<Vec<_>>>().at(folder)?;
    names.sort();
    Ok(names)
}

/// A user's file name, in characters that every file system and shell takes as they are.
pub(crate) fn tame_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let tame = |c: char| if c.is_ascii_alphanumeric() || "._-".contains(c) { c } else { '_' };
    let name: String = name.chars().map(tame).collect();
    name[name.len().saturating_sub(100)..].to_owned()
}

//! The list of hashes that closes a finished record, in the form that `sha256sum -c` reads.
//!
//! The chain covers what the logbook says. Only this covers every byte of the logbook's file.

use std::path::Path;

use super::logbook::{self, Logbook};
use super::{FORMAT_FILE, format_text, read, sha256, write_at_once};
use crate::entry::Entry;
use crate::error::Result;

pub(crate) const FILE: &str = "SHA256SUMS";

/// The seal's first line.
pub(crate) fn logbook_line(folder: &Path) -> Result<String> {
    Ok(format!("{}  {}\n", sha256(&read(folder, logbook::FILE)?), logbook::FILE))
}

/// The lines that follow it.
pub(crate) fn file_lines(entries: &[Entry]) -> String {
    let format = format!("{}  {FORMAT_FILE}\n", sha256(format_text().as_bytes()));
    let files = entries.iter().flat_map(|entry| entry.fact.files());
    files.fold(format, |lines, file| lines + &format!("{}  {}\n", file.sha256, file.path))
}

pub(crate) fn close(folder: &Path, logbook: Logbook) -> Result<()> {
    let files = file_lines(&logbook.entries("ORDER BY number")?);
    logbook.close()?;
    write_at_once(folder, FILE, (logbook_line(folder)? + &files).as_bytes())
}

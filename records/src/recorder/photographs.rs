//! Copies the photographs of an inspection into the record.

use std::fs;
use std::path::Path;

use super::journal::{Journal, RECORDER};
use crate::entry::Fact;
use crate::error::Result;
use crate::event::{Event, Trip};
use crate::store::{self, PHOTOGRAPHS};

/// The recorder takes no samples while it copies, so it does not take on a film.
const LARGEST_BYTES: u64 = 64 << 20;

/// Copies and logs the files, and returns their paths in the record.
///
/// One that cannot be read gets a warning: the inspection itself must not be lost for it.
pub(super) fn copy(journal: &mut Journal, paths: &[String]) -> Result<Vec<String>> {
    let (entry, mut files, mut unreadable) = (journal.next_entry(), Vec::new(), Vec::new());
    for (place, given) in paths.iter().enumerate() {
        let path = Path::new(given);
        let fit =
            fs::metadata(path).is_ok_and(|found| found.is_file() && found.len() <= LARGEST_BYTES);
        match fit.then(|| fs::read(path)) {
            Some(Ok(bytes)) => {
                let name =
                    format!("{PHOTOGRAPHS}/{entry:06}/{}-{}", place + 1, store::tame_name(path));
                files.push(store::write(&journal.folder, name, &bytes).inspect_err(|_| {
                    let _ = fs::remove_dir_all(
                        journal.folder.join(format!("{PHOTOGRAPHS}/{entry:06}")),
                    );
                })?);
            }
            _ => unreadable.push(Trip::warning("photograph_not_copied", given.clone())),
        }
    }
    let names = files.iter().map(|file| file.path.clone()).collect();
    if !files.is_empty() {
        journal.add(RECORDER, &Fact::Photographs { files })?;
    }
    for warning in unreadable {
        journal.add(RECORDER, &Fact::Event(Event::Warning(warning)))?;
    }
    Ok(names)
}

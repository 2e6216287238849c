//! Puts a segment's batches and logbook entries back in the order in which they were written.

use crate::entry::Entry;
use crate::samples::Samples;

#[expect(clippy::large_enum_variant, reason = "steps are handled one at a time, never stored")]
pub(crate) enum Step<'a> {
    Entry(&'a Entry),
    /// Raw rows.
    Batch(Samples),
}

/// Merges the batches of a segment that starts at `row` with the entries made while it was open.
///
/// An entry always falls between two batches. One whose rows a crash took comes after the last.
pub(crate) fn in_order<'a>(
    entries: &'a [Entry],
    mut row: u64,
    batches: impl Iterator<Item = Samples>,
) -> impl Iterator<Item = Step<'a>> {
    let (mut entries, mut batches) = (entries.iter().peekable(), batches.fuse());
    std::iter::from_fn(move || {
        if let Some(entry) = entries.next_if(|entry| entry.row <= row) {
            return Some(Step::Entry(entry));
        }
        let batch = batches.next().inspect(|batch| row += batch.len() as u64);
        batch.map(Step::Batch).or_else(|| entries.next().map(Step::Entry))
    })
}

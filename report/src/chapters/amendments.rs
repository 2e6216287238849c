//! Each amendment with its old and new values, and the results against targets that it lowered.

use super::addendum;
use crate::evidence::Evidence;
use crate::page::{Cell, Chapter, Place, Tone, row};
use crate::words::{NONE, utc};
use records::amendments::{self, Change, MAX_CHANGES};
use records::{Amendment, Fact};

pub(super) fn chapter(evidence: &Evidence) -> Chapter {
    let mut chapter = Chapter::new(Place::Amendments, "Amendments");
    for entry in evidence.entries {
        if let Fact::Inputs { amendment: Some(Amendment { name, reason }), .. } = &entry.fact {
            chapter.heading(format!("Entry {}, {} UTC", entry.number, utc(entry.utc)));
            chapter.facts(vec![row!["By", name], row!["Reason", reason]]);
            match amendments::changes(evidence.record.folder(), evidence.entries, entry) {
                Ok(changes) => table(&mut chapter, &changes),
                Err(error) => {
                    chapter.notice(Tone::Bad, format!("The files cannot be compared: {error}"))
                }
            }
        }
        for easing in evidence.easings.iter().filter(|easing| easing.entry.number == entry.number) {
            chapter.notice(Tone::Bad, easing.words(&evidence.summary));
            if let Some(earlier) = &easing.earlier {
                addendum::verdicts(
                    &mut chapter,
                    &evidence.summary,
                    earlier,
                    ["Amended targets", "Earlier targets"],
                );
                addendum::ratios(&mut chapter, &evidence.summary, earlier, ["amended", "earlier"]);
            }
        }
    }
    chapter
}

fn table(chapter: &mut Chapter, changes: &[Change]) {
    let line = |change: &Change| {
        let [old, new] =
            [&change.old, &change.new].map(|line| Cell::from(line.as_deref().unwrap_or(NONE)));
        row![&change.place, old, new]
    };
    let mut caption = "What changed in the input files.".to_owned();
    if changes.len() > MAX_CHANGES {
        caption += &format!(
            " {} more lines changed: compare the record's copies.",
            changes.len() - MAX_CHANGES
        );
    }
    chapter.table(caption, ["Where", "Old", "New"], changes.iter().take(MAX_CHANGES).map(line));
}

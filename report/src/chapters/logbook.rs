//! Inspections and repairs with their photographs, and then the whole logbook.

use crate::evidence::Evidence;
use crate::page::{Cell, Chapter, Place, Tone, row};
use crate::words::utc;
use records::{Entry, Event, Fact, Finding};

/// Of the rig's own entries, only so many from each end are printed. People's entries all are.
const RIG_ENTRIES: usize = 1000;

/// Browsers cannot open a page with much more than this in photographs.
const PHOTOGRAPH_BYTES: usize = 150 << 20;

pub(super) fn chapter(evidence: &Evidence) -> Chapter {
    let mut chapter = Chapter::new(Place::Logbook, "Inspections and logbook");
    inspections(&mut chapter, evidence);
    entries(&mut chapter, evidence);
    chapter
}

fn inspections(chapter: &mut Chapter, evidence: &Evidence) {
    let inspections: Vec<_> = (evidence.events())
        .filter_map(|(entry, event)| match event {
            Event::Inspection { finding, text, photographs } => {
                Some((entry, *finding, text, photographs))
            }
            _ => None,
        })
        .collect();
    if inspections.is_empty() {
        return chapter.notice(Tone::Doubt, "No inspection is logged.");
    }
    let lines = inspections.iter().map(|&(entry, finding, text, _)| {
        let tone = match finding {
            Finding::Sound => Tone::Good,
            Finding::Superficial | Finding::Repaired => Tone::Doubt,
            Finding::Permanent | Finding::Catastrophic => Tone::Bad,
        };
        row![
            Cell::number(entry.number.to_string()),
            Cell::number(utc(entry.utc)),
            &entry.who,
            Cell::from(finding.to_string()).toned(tone),
            text
        ]
    });
    chapter.table(
        "Inspections and repairs.",
        ["Entry", "UTC", "By", "Finding", "Observations"],
        lines,
    );

    let mut room = PHOTOGRAPH_BYTES;
    for (entry, finding, _, photographs) in inspections {
        for path in photographs {
            let name = format!("Entry {}, {finding}: {path}", entry.number);
            let bytes = evidence.record.file(path);
            match bytes.as_deref().map(|bytes| (bytes, media_type(bytes))) {
                Ok((bytes, Some(media_type))) if bytes.len() <= room => {
                    room -= bytes.len();
                    chapter.photograph(name, media_type, bytes);
                }
                Ok((_, Some(_))) => {
                    chapter.text(format!("{name} is in the record. This file has no room for it."))
                }
                Ok((_, None)) => chapter.text(format!(
                    "{name} is in the record. It is not a JPEG, PNG, GIF or WebP image."
                )),
                Err(error) => chapter.notice(Tone::Bad, format!("{name} cannot be shown: {error}")),
            }
        }
    }
}

/// By content and not by name, so that nothing but a picture gets into the page.
fn media_type(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0xff, 0xd8, 0xff, ..] => Some("image/jpeg"),
        [0x89, b'P', b'N', b'G', ..] => Some("image/png"),
        [b'G', b'I', b'F', b'8', ..] => Some("image/gif"),
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Some("image/webp"),
        _ => None,
    }
}

fn is_the_rigs_own(entry: &Entry) -> bool {
    use Event::{Command, Rested, State, Warning, Zeroed};
    matches!(
        entry.fact,
        Fact::Event(State { .. } | Command { .. } | Warning(_) | Zeroed { .. } | Rested { .. })
    )
}

fn entries(chapter: &mut Chapter, evidence: &Evidence) {
    let own: Vec<u64> = evidence
        .entries
        .iter()
        .filter(|entry| is_the_rigs_own(entry))
        .map(|entry| entry.number)
        .collect();
    let left_out = own.get(RIG_ENTRIES..own.len().saturating_sub(RIG_ENTRIES)).unwrap_or_default();
    let printed =
        |entry: &&Entry| !entry.fact.is_routine() && left_out.binary_search(&entry.number).is_err();
    // The controller measures the rig round every test. The first and last figures show any drift.
    let is_measurement = |entry: &&Entry| matches!(entry.fact, Fact::Event(Event::Identified(_)));
    let mut measurements = evidence.entries.iter().filter(is_measurement).map(|entry| entry.number);
    let ends = [measurements.next(), measurements.next_back()];
    let line = |entry: &Entry| {
        let tone = match entry.fact {
            Fact::Event(Event::Trip(_)) => Tone::Bad,
            Fact::Event(Event::Warning(_)) => Tone::Doubt,
            _ => Tone::Plain,
        };
        let words = match is_measurement(&entry) && !ends.contains(&Some(entry.number)) {
            true => Cell::from("Measured the rig again"),
            false => Cell::from(entry.fact.describe(evidence.record.plan())).toned(tone),
        };
        row![
            Cell::number(entry.number.to_string()),
            Cell::number(utc(entry.utc)),
            Cell::fixed(entry.time_s(), 1.0, 1),
            &entry.who,
            words
        ]
    };
    let mut caption = "The logbook, without the entries that only list files.".to_owned();
    if let [first, .., last] | [first @ last] = left_out {
        caption += &format!(
            " Between entries {first} and {last}, {} states, commands and warnings are left out.",
            left_out.len()
        );
    }
    chapter.table(
        caption,
        ["Entry", "UTC", "Time, s", "By", "What"],
        evidence.entries.iter().filter(printed).map(line),
    );
}

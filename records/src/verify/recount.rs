//! Runs the judge over the stored samples, and holds the logged figures against what it finds.

use profiles::plan::Plan;
use serde_json::Value;

use super::Verification;
use super::ahead::{Reader, Ready};
use super::compare::{difference, same};
use crate::entry::{Entry, Fact, Segment};
use crate::error::{Error, Result};
use crate::judge::Judge;
use crate::judge::Summary;
use crate::record::{Chapter, chapters};
use crate::store::logbook::{self, Checkpoint, Row};
use crate::store::{Shelf, Version, segments, tables};

struct Recount<'a> {
    found: &'a mut Verification,
    shelf: &'a Shelf,
    version: Version,
    /// The segment that is being judged.
    chapter: Option<Chapter<'a>>,
    rows: &'a [Row],
    /// Those that the judge has not yet come to.
    checkpoints: Vec<&'a Checkpoint<Value>>,
    plan: Plan,
    judge: Judge,
    /// The number of the last entry that the judge took.
    entry: u64,
    /// Whether every sample so far could be read. If not, no later figure can be checked.
    whole: bool,
}

pub(super) fn check(
    found: &mut Verification,
    shelf: &Shelf,
    version: Version,
    rows: &[Row],
    entries: &[Entry],
    checkpoints: &[Checkpoint<Value>],
    mut progress: impl FnMut(u64, u64),
) -> Result<()> {
    let first_plan = entries.iter().find_map(|entry| match &entry.fact {
        Fact::Inputs { plan, .. } => Some(plan.read_plan(&shelf.folder)),
        _ => None,
    });
    let no_plan = || Err(Error::damaged(logbook::FILE, "it lists no plan"));
    let Some(plan) = found.attempt(None, first_plan.unwrap_or_else(no_plan))? else {
        return Ok(());
    };
    let (checkpoints, judge) = (checkpoints.iter().collect(), Judge::default());
    let mut reader = Reader::new(shelf, plan.clone());
    let mut recount = Recount {
        found,
        shelf,
        version,
        chapter: None,
        rows,
        checkpoints,
        plan,
        judge,
        entry: 0,
        whole: true,
    };
    let chapters = chapters(entries);
    let (closed, open) = chapters.split_at(chapters.len() - 1);
    let size = |chapter: &Chapter| chapter.file.map_or(0, |file| file.bytes);
    let (mut done, total) = (0_u64, closed.iter().map(size).fold(0, u64::saturating_add));
    let batches = |chapter: &Chapter| match chapter.file {
        Some(file) => segments::of_file(shelf, file, None),
        None => Ok(segments::of_stream(Vec::new(), None)),
    };
    reader.read(closed, batches, |ready| {
        if let Ready::Segment(chapter, _) = &ready {
            progress(done, total);
            done = done.saturating_add(size(chapter));
        }
        recount.take(ready)
    })?;
    progress(total, total);
    let mut bytes = recount.open_segment(open[0])?;
    recount.whole &= bytes.is_some();
    let batches = |_: &Chapter| Ok(segments::of_stream(bytes.take().unwrap_or_default(), None));
    reader.read(open, batches, |ready| recount.take(ready))?;
    recount.conclude(entries.last());
    Ok(())
}

impl<'a> Recount<'a> {
    fn take(&mut self, ready: Ready<'a>) -> Result<()> {
        match ready {
            Ready::Segment(chapter, error) => {
                self.chapter = Some(chapter);
                self.found.files += u64::from(chapter.file.is_some());
                let read = self.found.attempt(chapter.entries.last(), error.map_or(Ok(()), Err))?;
                self.whole &= read.is_some();
                return Ok(());
            }
            Ready::Entry(entry) => self.entry(entry)?,
            Ready::Batch(samples, parts) if self.whole => {
                self.found.samples += (samples.len() * samples.columns.len()) as u64;
                self.judge.take_calibrated(&self.plan, &samples, &parts);
            }
            Ready::Batch(..) => {}
        }
        self.pass_checkpoints(self.chapter.and_then(|chapter| chapter.entries.last()));
        Ok(())
    }

    /// As much of the open segment as the last checkpoint vouches for.
    fn open_segment(&mut self, chapter: Chapter) -> Result<Option<Vec<u8>>> {
        let Some(written) = self.checkpoints.last().and_then(|latest| latest.written.as_ref())
        else {
            return Ok(Some(Vec::new()));
        };
        let name = self.version.stream(chapter.number);
        let read = self.shelf.read(&name);
        let Some(mut bytes) = self.found.attempt(chapter.entries.last(), read)? else {
            return Ok(None);
        };
        self.found.files += 1;
        match written.starts(&bytes) {
            Some(true) => bytes.truncate(written.bytes as usize),
            Some(false) => {
                self.found.mismatch(
                    &name,
                    chapter.entries.last(),
                    "its hash is not the logged one",
                );
                return Ok(None);
            }
            None => {
                self.checkpoints.pop();
                self.found.notes.push(format!(
                    "{name} is shorter than it was at the last checkpoint, as a power cut can \
                     leave it. Its whole batches are counted, but no hash covers them."
                ));
            }
        }
        Ok(Some(bytes))
    }

    fn entry(&mut self, entry: &Entry) -> Result<()> {
        let rows = self.rows;
        let logged = |key: &str| {
            let at = rows.partition_point(|row| (row.number as u64) < entry.number);
            rows.get(at).and_then(|row| row.body().get(key).cloned())
        };
        let differs = match &entry.fact {
            Fact::Inputs { plan, .. } => {
                // A damaged plan has had its mismatch already.
                self.whole &=
                    plan.read_plan(&self.shelf.folder).map(|plan| self.plan = plan).is_ok();
                None
            }
            Fact::Segment(segment) => self.segment(entry, segment).map(|()| None)?,
            Fact::Result { test, result } => {
                difference(&logged("result"), &self.judge.ended.get(test))
                    .map(|difference| format!("in test {}, {difference}", result.id))
            }
            Fact::Closed { summary } => {
                let storage_error = summary.storage_error.clone();
                difference(
                    &logged("summary"),
                    &Summary { storage_error, ..self.judge.summary(&self.plan) },
                )
            }
            _ => None,
        };
        if let Some(differs) = differs.filter(|_| self.whole) {
            self.found.mismatch(
                logbook::FILE,
                Some(entry),
                format!("entry {}: {differs}", entry.number),
            );
        }
        self.judge.apply(&self.plan, entry);
        self.entry = entry.number;
        Ok(())
    }

    fn segment(&mut self, entry: &Entry, segment: &Segment) -> Result<()> {
        if self.whole && self.judge.coverage.rows != entry.row {
            let problem = format!("it does not hold the {} rows that were logged", segment.rows);
            let file = self.chapter.and_then(|chapter| chapter.file).unwrap_or(&segment.file);
            self.found.mismatch(&file.path, Some(entry), problem);
            self.whole = false;
        }
        let mut computed = self.judge.tables.completed(&self.plan, segment.ends_run);
        for file in &segment.tables {
            self.found.files += 1;
            let stored =
                self.found.attempt(Some(entry), tables::read(&self.shelf.folder, file, None))?;
            let ours = computed.extract_if(.., |(name, _)| file.path.starts_with(*name)).next();
            let ours = ours.map(|(_, table)| table.rows.concat()).unwrap_or_default();
            let agrees = |stored: Vec<f64>| {
                stored.len() == ours.len() && stored.iter().zip(&ours).all(|(&a, &b)| same(a, b))
            };
            if self.whole && stored.is_some_and(|rows| !agrees(rows.concat())) {
                self.found.mismatch(&file.path, Some(entry), "the samples give other figures");
            }
        }
        for (name, _) in computed.iter().filter(|_| self.whole) {
            let path = self.version.closed(name, segment.number);
            self.found.mismatch(&path, Some(entry), "the logbook does not list it");
        }
        Ok(())
    }

    /// Compares the judge with each checkpoint that was made at this very place.
    fn pass_checkpoints(&mut self, near: Option<&Entry>) {
        let (entry, rows) = (self.entry, self.judge.coverage.rows);
        let here =
            |at: &mut &Checkpoint<Value>| at.entry == entry && at.judge["coverage"]["rows"] == rows;
        for checkpoint in self.checkpoints.extract_if(.., here) {
            // A finished record is never resumed, and its last entry holds the same figures.
            let wanted = self.whole && !self.found.sealed;
            if let Some(differs) =
                wanted.then(|| difference(&checkpoint.judge, &self.judge)).flatten()
            {
                self.found.mismatch(logbook::FILE, near, format!("in a checkpoint, {differs}"));
            }
        }
    }

    fn conclude(self, last: Option<&Entry>) {
        if !self.whole {
            let note = "Not every sample could be read, so later figures were not recomputed.";
            return self.found.notes.push(note.to_owned());
        }
        if !self.checkpoints.is_empty() && self.found.is_sound() {
            self.found.mismatch(logbook::FILE, last, "a checkpoint counts rows that are not there");
        }
        let storage_error = match last.map(|last| &last.fact) {
            Some(Fact::Closed { summary }) => summary.storage_error.clone(),
            _ => None,
        };
        let (digest, summary) = (self.found.digest.clone(), self.judge.summary(&self.plan));
        self.found.summary = Some(Summary { digest, storage_error, ..summary });
    }
}

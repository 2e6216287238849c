//! Reads a record without changing it, whether it is finished, stopped or still being written.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use profiles::plan::Plan;

use crate::entry::{self, Entry, Fact, Filed, Segment};
use crate::error::{Error, Result};
use crate::event::Event;
use crate::judge::Summary;
use crate::judge::{Judge, TestResult};
use crate::overview::Overview;
use crate::replay::{Step, in_order};
use crate::samples::{Samples, runs};
use crate::signals::Signal;
use crate::store::logbook::{self, Checkpoint, LATEST, Logbook};
use crate::store::segments::{self, StoredBatches};
use crate::store::{Shelf, Version};
use crate::tabulate::{CyclePeaks, RainflowBin, Statistics};

/// A record as it stood when it was opened.
///
/// It checks the hash of each file that it reads, but not the logbook: [`crate::verify`] does that.
pub struct Record {
    shelf: Shelf,
    version: Version,
    entries: Vec<Entry>,
    /// Each plan with the number of the entry that brought it in. There is at least one.
    plans: Vec<(u64, Plan)>,
    signals: Vec<Signal>,
    digest: String,
    latest: Option<Checkpoint<Judge>>,
}

/// Which rows to read. The default is all of them, calibrated.
#[derive(Clone, Copy, Debug, Default)]
pub struct Selection {
    /// Only those that count towards this test.
    pub test: Option<usize>,
    /// Only those at or after this time.
    pub from_s: Option<f64>,
    /// Only those at or before this time.
    pub to_s: Option<f64>,
    /// Channels as they were on the wire, flagged ones included.
    pub raw: bool,
}

impl Selection {
    pub(crate) fn overlaps(&self, [first_s, last_s]: [f64; 2]) -> bool {
        self.from_s.is_none_or(|from| last_s >= from) && self.to_s.is_none_or(|to| first_s <= to)
    }

    fn touches(&self, segment: &Segment) -> bool {
        segment.span_s.is_some_and(|span| self.overlaps(span))
            && self.test.is_none_or(|test| segment.tests.contains(&test))
    }

    fn pick(&self, samples: Samples) -> Samples {
        let wanted = |row: usize| {
            self.overlaps([samples.time_s[row]; 2])
                && self.test.is_none_or(|test| samples.test[row] == Some(test))
        };
        let kept: Vec<Range<usize>> = runs(0..samples.len(), wanted)
            .filter_map(|(keep, rows)| keep.then_some(rows))
            .collect();
        if kept.first().is_some_and(|rows| rows.len() == samples.len()) {
            return samples;
        }
        let mut picked = Samples::default();
        kept.into_iter().for_each(|rows| picked.extend(&samples, rows));
        picked
    }
}

/// One segment, with the entries that were made while it was open.
#[derive(Clone, Copy)]
pub(crate) struct Chapter<'a> {
    pub(crate) entries: &'a [Entry],
    pub(crate) first_row: u64,
    pub(crate) number: u64,
    /// None for the last one, which is still open or was never begun.
    pub(crate) segment: Option<&'a Segment>,
    /// The file that now holds the samples of a closed one.
    pub(crate) file: Option<&'a Filed>,
}

pub(crate) fn chapters(entries: &[Entry]) -> Vec<Chapter<'_>> {
    let (mut chapters, mut start, mut first_row) = (Vec::new(), 0, 0);
    let compacted: BTreeMap<_, _> =
        entry::compactions(entries).map(|it| (it.segment, &it.file)).collect();
    for (at, entry) in entries.iter().enumerate() {
        if let Fact::Segment(segment) = &entry.fact {
            let (entries, number) = (&entries[start..=at], segment.number);
            let file = Some(compacted.get(&number).copied().unwrap_or(&segment.file));
            chapters.push(Chapter { entries, first_row, number, segment: Some(segment), file });
            (start, first_row) = (at + 1, entry.row);
        }
    }
    let number = chapters.last().map_or(1, |last| last.number.saturating_add(1));
    chapters.push(Chapter {
        entries: &entries[start..],
        first_row,
        number,
        segment: None,
        file: None,
    });
    chapters
}

impl Record {
    /// Reads the logbook and the plans. Entries that cannot be read are left out.
    pub fn open(folder: &Path) -> Result<Self> {
        let version = Version::of(folder)?;
        let read = |logbook: &Logbook| {
            let rows = logbook.select("ORDER BY number")?;
            let entries: Vec<_> = rows.iter().filter_map(|row| row.entry().ok()).collect();
            Ok((entries, logbook.head.1.clone(), logbook.checkpoint(LATEST).ok()))
        };
        let (shelf, read) = Shelf::with(folder, || Logbook::read_copy(folder, read));
        let (entries, digest, latest) = read?;
        let plans = entries.iter().filter_map(|entry| match &entry.fact {
            Fact::Inputs { plan, .. } => {
                Some(plan.read_plan(folder).map(|plan| (entry.number, plan)))
            }
            _ => None,
        });
        let plans = plans.collect::<Result<Vec<_>>>()?;
        let first =
            plans.first().ok_or_else(|| Error::damaged(logbook::FILE, "it lists no plan"))?;
        let signals = Signal::all(&first.1);
        Ok(Self { shelf, version, entries, plans, signals, digest, latest })
    }

    /// The plan that holds now.
    pub fn plan(&self) -> &Plan {
        self.plan_at(u64::MAX)
    }

    /// The plan that held at an entry, which an amendment may since have replaced.
    pub fn plan_at(&self, entry: u64) -> &Plan {
        &self.plans[self.plans.partition_point(|plan| plan.0 <= entry).saturating_sub(1)].1
    }

    /// Every plan that has held, each with the number of the entry that brought it in.
    pub fn plans(&self) -> &[(u64, Plan)] {
        &self.plans
    }

    /// Where it is.
    pub fn folder(&self) -> &Path {
        &self.shelf.folder
    }

    /// Hands over the first `entries` and the raw rows among them, in the order of their writing.
    ///
    /// It stops after `rows`, so that a growing record gives what was verified of it.
    pub(crate) fn replay(
        &self,
        [entries, rows]: [u64; 2],
        mut take: impl FnMut(Step),
    ) -> Result<()> {
        let mut taken = 0;
        for chapter in chapters(&self.entries) {
            let batches = segments::decoded(self.plan(), self.stored(chapter, None)?);
            let batches = batches.take_while(|batch| {
                taken += batch.len() as u64;
                taken <= rows
            });
            let known = chapter.entries.partition_point(|entry| entry.number <= entries);
            in_order(&chapter.entries[..known], chapter.first_row, batches).for_each(&mut take);
            if known < chapter.entries.len() {
                break;
            }
        }
        Ok(())
    }

    /// The logbook, in order.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// What each column of the samples holds.
    pub fn signals(&self) -> &[Signal] {
        &self.signals
    }

    /// The hash of the last entry.
    pub fn digest(&self) -> &str {
        &self.digest
    }

    /// The figures as they were logged.
    pub fn summary(&self) -> Result<Summary> {
        let summary = match (self.entries.last().map(|last| &last.fact), &self.latest) {
            (Some(Fact::Closed { summary }), _) => Summary::clone(summary),
            (_, Some(latest)) => {
                let mut judge = latest.judge.clone();
                judge.recall(&self.entries);
                judge.summary(self.plan())
            }
            (_, None) => return Err(Error::damaged(logbook::FILE, "it has no sound checkpoint")),
        };
        Ok(Summary { digest: Some(self.digest.clone()), ..summary })
    }

    /// The bytes of a file that the logbook lists, such as a photograph or an input.
    pub fn file(&self, path: &str) -> Result<Vec<u8>> {
        let file = entry::files_in_force(&self.entries).into_iter().find(|file| file.path == path);
        self.shelf
            .checked(file.ok_or_else(|| Error::damaged(path, "the logbook does not list it"))?)
    }

    /// The selected rows, a batch at a time. One segment is in memory at once.
    pub fn samples(
        &self,
        selection: &Selection,
    ) -> impl Iterator<Item = Result<Samples>> + use<'_> {
        self.select(*selection, None)
    }

    /// The same with only these signals. No other is read from a compacted segment.
    pub fn samples_of(
        &self,
        selection: &Selection,
        signals: &[usize],
    ) -> impl Iterator<Item = Result<Samples>> + use<'_> {
        let is_all = (0..self.signals.len()).all(|signal| signals.contains(&signal));
        self.select(*selection, (!is_all).then(|| signals.to_vec()))
    }

    fn select(
        &self,
        selection: Selection,
        signals: Option<Vec<usize>>,
    ) -> impl Iterator<Item = Result<Samples>> + use<'_> {
        let wanted =
            move |chapter: &Chapter| chapter.segment.is_none_or(|at| selection.touches(at));
        chapters(&self.entries).into_iter().filter(wanted).flat_map(move |chapter| {
            let (batches, error) = match self.stored(chapter, signals.as_deref()) {
                Ok(stored) => (Some(self.batches(chapter, stored, selection.raw)), None),
                Err(error) => (None, Some(Err(error))),
            };
            let picked = batches.into_iter().flatten().map(move |batch| selection.pick(batch));
            picked.filter(|picked| !picked.is_empty()).map(Ok).chain(error)
        })
    }

    fn stored(&self, chapter: Chapter, signals: Option<&[usize]>) -> Result<StoredBatches> {
        if let Some(file) = chapter.file {
            return segments::of_file(&self.shelf, file, signals);
        }
        let name = self.version.stream(chapter.number);
        let bytes = if self.shelf.has(&name) { self.shelf.read(&name)? } else { Vec::new() };
        let written = self.latest.as_ref().and_then(|latest| latest.written.as_ref());
        match written.and_then(|written| written.starts(&bytes)) {
            Some(false) => Err(Error::damaged(&name, "its hash is not that of the checkpoint")),
            _ => Ok(segments::of_stream(bytes, signals)),
        }
    }

    /// The time of the first row at which a test had driven more than `cycles`.
    pub(crate) fn time_past(&self, test: usize, cycles: f64) -> Result<Option<f64>> {
        let first_in = |chapter: Chapter| -> Result<Option<f64>> {
            let mut batches = segments::decoded(self.plan(), self.stored(chapter, Some(&[]))?);
            Ok(batches.find_map(|batch| {
                let is_past =
                    |&row: &usize| batch.test[row] == Some(test) && batch.cycles[row] > cycles;
                (0..batch.len()).find(is_past).map(|row| batch.time_s[row])
            }))
        };
        let mut closed = chapters(&self.entries);
        let open = closed.pop();
        closed.retain(|chapter| chapter.segment.is_some_and(|at| at.tests.contains(&test)));
        // A test's count only grows, so its segments can be halved.
        let (mut candidates, mut found) = (&closed[..], None);
        while let (before, [middle, after @ ..]) = candidates.split_at(candidates.len() / 2) {
            let first = first_in(*middle)?;
            (candidates, found) = if first.is_some() { (before, first) } else { (after, found) };
        }
        open.filter(|_| found.is_none()).map_or(Ok(found), first_in)
    }

    /// Each batch with the calibration and the zeros that held when it was recorded.
    fn batches<'a>(
        &'a self,
        chapter: Chapter<'a>,
        stored: StoredBatches,
        raw: bool,
    ) -> impl Iterator<Item = Samples> {
        let mut entry =
            chapter.entries.first().map_or(u64::MAX, |first| first.number.saturating_sub(1));
        let mut zeros = self.zeros_at(entry);
        let batches = segments::decoded(self.plan(), stored);
        in_order(chapter.entries, chapter.first_row, batches).filter_map(move |step| match step {
            Step::Entry(next) => {
                (entry, zeros) = (next.number, zeros_of(next).or(zeros));
                None
            }
            Step::Batch(mut samples) => {
                if !raw {
                    samples.calibrate(&self.calibrated_at(entry), zeros);
                }
                Some(samples)
            }
        })
    }

    fn zeros_at(&self, entry: u64) -> Option<&[f64]> {
        let before = &self.entries[..self.entries.partition_point(|other| other.number <= entry)];
        before.iter().rev().find_map(zeros_of)
    }

    /// The statistics of every closed window, in order of time and then of signal.
    pub fn statistics(&self) -> impl Iterator<Item = Result<Statistics>> {
        self.segments(None).flat_map(|segment| one_by_one(segment.statistics(self.folder())))
    }

    /// The peaks of a test's cycles, in order, as far as its segments are closed.
    pub fn peaks(&self, test: usize) -> impl Iterator<Item = Result<CyclePeaks>> {
        let signals: Vec<_> = (0..self.signals.len()).collect();
        let segments = self.segments(Some(test));
        let rows = segments.flat_map(move |it| one_by_one(it.peaks(self.folder(), &signals)));
        rows.filter(move |row| row.as_ref().map_or(true, |row| row.test == test))
    }

    /// A test's rainflow matrices, by section, axis, range and mean. The residue is in them once
    /// the test has ended.
    pub fn matrices(&self, test: usize) -> Result<Vec<RainflowBin>> {
        let mut bins = Vec::new();
        for segment in self.segments(Some(test)) {
            let own = segment.bins(self.folder())?.into_iter().filter(|bin| bin.test == test);
            own.for_each(|bin| bin.add_to(&mut bins));
        }
        Ok(bins)
    }

    /// The closed segments whose tables may have rows of `test`, or else all.
    pub(crate) fn segments(&self, test: Option<usize>) -> impl Iterator<Item = &Segment> {
        // A test's last rows may be completed in a segment that holds none of its samples.
        chapters(&self.entries).into_iter().filter_map(move |chapter| {
            let ends = |entry: &Entry| Some(&entry.fact) == test.map(ending).as_ref();
            chapter.segment.filter(|segment| {
                test.is_none_or(|test| segment.tests.contains(&test))
                    || chapter.entries.iter().any(ends)
            })
        })
    }

    /// The same without those that closed before the selection begins.
    pub(crate) fn segments_since(
        &self,
        selection: &Selection,
    ) -> impl Iterator<Item = &Segment> + use<'_> {
        let from_s = selection.from_s.unwrap_or(f64::NEG_INFINITY);
        let segments = self.segments(selection.test);
        segments.filter(move |segment| segment.span_s.is_none_or(|[_, last_s]| last_s >= from_s))
    }

    /// What a report draws of the tables. If `quick`, the stored overview stands for those in it.
    pub fn overview(&self, tests: &[TestResult], quick: bool) -> Result<Overview> {
        let stored = entry::compactions(&self.entries).filter_map(|it| it.overview.as_ref()).last();
        let stored = stored.filter(|_| quick).map(|file| self.shelf.checked(file)).transpose()?;
        let plan_entry = self.plans.last().map_or(0, |plan| plan.0);
        let mut overview = Overview::resume(stored.as_deref(), plan_entry);
        for segment in self.segments(None) {
            overview.add(self.folder(), self.plan(), tests, segment)?;
        }
        Ok(overview)
    }

    /// For each capture, the entry of the trip that began it and its calibrated, full-rate rows.
    pub fn captures(&self) -> impl Iterator<Item = Result<(&Entry, Samples)>> {
        self.entries.iter().filter_map(|entry| match &entry.fact {
            Fact::Capture { trip, file } => {
                let trip = self.entries.iter().find(|entry| entry.number == *trip)?;
                Some(self.capture(trip, file).map(|samples| (trip, samples)))
            }
            _ => None,
        })
    }

    fn capture(&self, trip: &Entry, file: &Filed) -> Result<Samples> {
        let plan = self.plan_at(trip.number);
        let mut whole = Samples::for_plan(plan, 0);
        for batch in segments::decoded(plan, segments::of_file(&self.shelf, file, None)?) {
            whole.extend(&batch, 0..batch.len());
        }
        whole.calibrate(&self.calibrated_at(trip.number), self.zeros_at(trip.number));
        Ok(whole)
    }
}

fn one_by_one<T>(rows: Result<Vec<T>>) -> Vec<Result<T>> {
    rows.map_or_else(|error| vec![Err(error)], |rows| rows.into_iter().map(Ok).collect())
}

fn ending(test: usize) -> Fact {
    Fact::Event(Event::TestEnded { test })
}

pub(crate) fn zeros_of(entry: &Entry) -> Option<&[f64]> {
    match &entry.fact {
        Fact::Event(Event::Zeroed { zeros }) => Some(zeros),
        _ => None,
    }
}

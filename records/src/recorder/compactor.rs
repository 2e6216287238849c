//! Compacts closed segments one at a time, on a thread beside the recorder.
//!
//! ```text
//! segment entry -> Parquet on the disk -> compacted entry -> the stream is removed
//! ```
//!
//! A crash before the second entry leaves the stream in force, and the next run begins again.

use std::collections::VecDeque;
use std::io;
use std::path::PathBuf;
use std::thread::JoinHandle;

use profiles::plan::Plan;

use super::journal::{Journal, RECORDER};
use crate::background;
use crate::entry::{Compacted, Fact, Filed, Segment};
use crate::error::{At, Result};
use crate::event::{Event, Trip};
use crate::judge::TestResult;
use crate::overview::Overview;
use crate::store::compact::compact;

/// The overview is stored anew with every so many segments.
const OVERVIEW_EVERY: u64 = 8;

#[derive(Default)]
pub(super) struct Compactor {
    /// Closed segments that are still streams.
    pub(super) waiting: VecDeque<Segment>,
    /// The stored overview, and the last segment that this run knows to be in it.
    pub(super) overview: Option<(Filed, u64)>,
    /// Files that go once the logbook has committed what replaces them.
    pub(super) replaced: Vec<String>,
    working: Option<JoinHandle<Result<Compacted>>>,
    has_warned: bool,
}

/// The record's lock must outlast the thread.
impl Drop for Compactor {
    fn drop(&mut self) {
        self.working.take().map(JoinHandle::join);
    }
}

struct Compaction {
    folder: PathBuf,
    plan: Plan,
    segment: Segment,
    overview: Option<OverviewJob>,
}

struct OverviewJob {
    earlier: Option<Filed>,
    plan_entry: u64,
    segments: Vec<Segment>,
    tests: Vec<TestResult>,
}

impl Compaction {
    fn run(self) -> Result<Compacted> {
        let Self { folder, plan, segment, overview } = self;
        let file = compact(&folder, &plan, &segment)?;
        let mut replaces = vec![segment.file.path];
        // Without a new overview, a quick report only takes longer.
        let overview = overview.and_then(|job| {
            let stored = job.earlier.as_ref().and_then(|file| file.read(&folder).ok());
            let mut overview = Overview::resume(stored.as_deref(), job.plan_entry);
            for segment in &job.segments {
                if segment.number > overview.segment + 1 {
                    return None;
                }
                overview.add(&folder, &plan, &job.tests, segment).ok()?;
            }
            // A segment that is compacted late may be in the stored overview already.
            if overview.segment != segment.number {
                return None;
            }
            let file = overview.write(&folder).ok()?;
            replaces.extend(job.earlier.map(|earlier| earlier.path));
            Some(file)
        });
        Ok(Compacted { segment: segment.number, file, overview, replaces })
    }
}

impl Journal {
    /// Starts on the next segment. Its entry must have been committed.
    pub(super) fn start_compacting(&mut self) -> Result<()> {
        if self.compactor.working.is_some() {
            return Ok(());
        }
        let Some(segment) = self.compactor.waiting.pop_front() else { return Ok(()) };
        let due = segment.number.is_multiple_of(OVERVIEW_EVERY);
        let overview = due.then(|| self.overview_job(segment.number)).transpose()?;
        let job =
            Compaction { folder: self.folder.clone(), plan: self.plan.clone(), segment, overview };
        let thread = background::spawn("compactor", !self.judge.progress.simulated, || job.run());
        self.compactor.working = Some(thread.at(&self.folder)?);
        Ok(())
    }

    fn overview_job(&self, until: u64) -> Result<OverviewJob> {
        let inputs = self.logbook.select("WHERE kind = 'inputs' ORDER BY number DESC LIMIT 1")?;
        let plan_entry = inputs.first().map_or(0, |row| row.number as u64);
        let (earlier, since) = self.compactor.overview.clone().unzip();
        // The first overview of a run may have to be drawn anew, for another plan or release.
        let count = self.segment.number - since.unwrap_or(0);
        let clause = format!("WHERE kind = 'segment' ORDER BY number DESC LIMIT {count}");
        let segments = self.logbook.entries(&clause)?.into_iter().rev();
        let segments = segments.filter_map(|entry| match entry.fact {
            Fact::Segment(segment) if segment.number <= until => Some(segment),
            _ => None,
        });
        let tests = self.judge.assess(&self.plan, false).tests;
        Ok(OverviewJob { earlier, plan_entry, segments: segments.collect(), tests })
    }

    /// Logs the segment that is being compacted, if it is done or after a `wait` for it.
    ///
    /// A segment that could not be compacted stays a stream, and nothing of it is lost.
    pub(super) fn log_compacted(&mut self, wait: bool) -> Result<()> {
        let compactor = &mut self.compactor;
        let Some(thread) = compactor.working.take_if(|thread| wait || thread.is_finished()) else {
            return Ok(());
        };
        let broke = |_| Err(io::Error::other("the compactor broke down")).at(&self.folder);
        match thread.join().unwrap_or_else(broke) {
            Ok(compacted) => {
                compactor.replaced.extend(compacted.replaces.iter().cloned());
                if let Some(file) = &compacted.overview {
                    compactor.overview = Some((file.clone(), compacted.segment));
                }
                self.add(RECORDER, &Fact::Compacted(compacted))
            }
            Err(_) if std::mem::replace(&mut compactor.has_warned, true) => Ok(()),
            Err(error) => {
                let warning = Trip::warning("not_compacted", error.to_string());
                self.add(RECORDER, &Fact::Event(Event::Warning(warning)))
            }
        }
    }

    /// Waits until no more than `backlog` closed segments are left to compact.
    pub(super) fn compact_until(&mut self, backlog: usize) -> Result<()> {
        while self.compactor.waiting.len() + usize::from(self.compactor.working.is_some()) > backlog
        {
            self.log_compacted(true)?;
            self.commit()?;
        }
        Ok(())
    }
}

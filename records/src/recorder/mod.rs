//! Writes a record.
//!
//! ```text
//! frames -> batch -> capture ring
//!             `-> thinning -> segment -> judge -> assessment
//!                                          |
//! events -------------------------------> logbook, with a checkpoint -> compactor, mirror
//! ```
//!
//! A batch is written before it is judged, and is on the disk before a checkpoint counts it. An
//! event ends the batch, so the logbook and the samples have one order.

mod capture;
mod clock;
mod compactor;
mod inputs;
mod journal;
mod open;
mod photographs;
mod recover;
mod rewiring;
mod storage;
mod thinning;

use std::fs::File;
use std::io;
use std::time::{Duration, Instant};

pub use capture::CAPTURE_S;
pub use clock::WRONG_CLOCK;
pub use clock::{ClockAnswer, ClockDoubt};
pub use open::{Opened, Options};
pub use storage::{Storage, StorageState, estimate_bytes};

use crate::entry::{Entry, Fact};
use crate::error::{At, Error, Result};
use crate::event::{Event, Trip};
use crate::judge::Summary;
use crate::judge::{Assessment, Course, OVER_TEST, OVER_TEST_FACTOR, TrueJudge};
use crate::mirror::Mirror;
use crate::samples::Samples;
use crate::store::{columns, seal};
use capture::Capture;
use journal::{Journal, RECORDER};
use sensing::{FatigueCourse, Frame};
use storage::{Disk, Space};
use thinning::Thinning;

/// The length of a batch. With the time that it takes to reach the disk, a crash costs under 1 s.
const BATCH_S: f64 = 0.75;

/// Every batch of a run in real time is committed. A faster one waits this long by the wall clock.
const COMMIT_PAUSE: Duration = Duration::from_millis(250);

/// A rehearsal can outrun the compactor, and waits for it when so many segments are left.
const MAX_BACKLOG: usize = 2;

/// The one writer of a record. After an error it carries on as well as it can.
pub struct Recorder {
    journal: Journal,
    /// Where this run starts on the record's time base.
    origin: Duration,
    /// Full-rate rows that are not yet written.
    batch: Samples,
    batch_due_s: f64,
    /// The time of the last frame.
    last_s: Option<f64>,
    committed: Instant,
    thinning: Thinning,
    capture: Capture,
    course: (Course, FatigueCourse),
    truth: TrueJudge,
    assessment: Assessment,
    revision: u64,
    disk: Disk,
    _lock: File,
}

impl Recorder {
    fn start(mut journal: Journal, lock: File, options: &Options) -> Result<Box<Self>> {
        journal.set_base()?;
        journal.stream()?;
        journal.mirror = options.start_mirror(&journal.folder)?;
        journal.mirror.iter().for_each(Mirror::follow);
        let origin = Duration::from_nanos(journal.time_ns);
        let mut recorder = Box::new(Self {
            origin,
            batch: Samples::for_plan(&journal.plan, 0),
            batch_due_s: origin.as_secs_f64() + BATCH_S,
            last_s: journal.judge.coverage.until_s,
            committed: Instant::now(),
            thinning: Thinning::new(&journal.plan),
            capture: Capture::default(),
            course: Default::default(),
            truth: TrueJudge::new(&journal.plan, &journal.judge.miner),
            assessment: Assessment::default(),
            revision: 0,
            disk: Disk::new(&journal.folder, &Space::for_plan(&journal.plan, journal.version, 0.0)),
            _lock: lock,
            journal,
        });
        recorder.refresh(true);
        recorder.look_at_disk().map(|()| recorder)
    }

    /// Takes the next frame.
    pub fn sample(&mut self, frame: &Frame) -> Result<()> {
        let (plan, time_s) = (&self.journal.plan, (self.origin + frame.time).as_secs_f64());
        if !frame.fits(plan) || self.last_s.is_some_and(|last_s| time_s <= last_s) {
            return self.disk.note(Err(Error::BadFrame(time_s)));
        }
        let ticks = self.last_s.map_or(1.0, |last_s| (time_s - last_s) * plan.facility.rate_hz);
        self.batch.push(frame, time_s, (ticks - 0.5) as u32);
        self.last_s = Some(time_s);
        if let Some(test) = frame.test.filter(|_| frame.true_moments.len() == frame.moments.len()) {
            self.truth.take(plan, test, time_s, &frame.true_moments);
        }
        if time_s < self.batch_due_s {
            return Ok(());
        }
        self.batch_due_s = time_s + BATCH_S;
        let entries = self.journal.next_entry();
        let mut written = self.look_at_disk().and(self.write_batch()).and(self.log_news());
        let commit =
            self.journal.next_entry() != entries || self.committed.elapsed() >= COMMIT_PAUSE;
        if commit {
            written = written.and(self.commit());
        }
        if commit && written.is_ok() {
            self.disk.note_commit();
        }
        self.refresh(commit);
        self.disk.note(written)
    }

    /// Logs an event, after the frames that came before it. It is on the disk on return.
    pub fn log(&mut self, time: Duration, who: &str, mut event: Event) -> Result<()> {
        let mut written = self.look_at_disk().and(self.write_batch());
        self.advance(time);
        if let Event::Inspection { photographs, .. } = &mut event {
            let copied = photographs::copy(&mut self.journal, &std::mem::take(photographs));
            written = written.and(copied.map(|copies| *photographs = copies));
        }
        let written = written.and(self.log_with_sequel(who, event)).and(self.commit());
        self.refresh(true);
        self.disk.note(written)
    }

    fn log_with_sequel(&mut self, who: &str, event: Event) -> Result<()> {
        match &event {
            Event::TestEnded { .. } => self.log_truth()?,
            Event::State { .. } | Event::Trim { .. } => self.course.0.restart(),
            _ => {}
        }
        let journal = &mut self.journal;
        let (number, ended) = (journal.next_entry(), journal.judge.ended.len());
        journal.add(who, &Fact::Event(event.clone()))?;
        match event {
            Event::Trip(_) | Event::BladeFailed(_) => {
                journal.commit().and(self.capture.trip(journal, number))
            }
            // The segment closes in the same commit, so no result rests on samples in an open one.
            Event::TestEnded { test } if journal.judge.ended.len() > ended => {
                let result = Box::new(journal.judge.ended[&test].clone());
                journal.add(RECORDER, &Fact::Result { test, result })?;
                journal.close_segment(false)
            }
            _ => Ok(()),
        }
    }

    fn log_truth(&mut self) -> Result<()> {
        let truth = self.truth.close(&self.journal.plan);
        truth.map_or(Ok(()), |truth| self.journal.add(RECORDER, &Fact::Event(Event::Truth(truth))))
    }

    /// How the fatigue test in progress stands against its plan, as of the last batch or event.
    pub fn course(&self) -> FatigueCourse {
        self.course.1
    }

    /// Where every test stands, as of the last batch or event.
    pub fn assessment(&self) -> &Assessment {
        &self.assessment
    }

    /// A number that grows whenever the assessment or the recent entries may have changed.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// The state of the disk, as of the last batch or event.
    pub fn storage(&self) -> Storage {
        self.disk.storage
    }

    /// The latest entries that are not routine, oldest first.
    pub fn recent(&self) -> &[Entry] {
        &self.journal.recent
    }

    /// Ends the run. A record with nothing left to run is sealed; any other can be resumed.
    pub fn finish(mut self, time: Duration) -> Summary {
        let written = self.look_at_disk().and(self.write_batch());
        self.advance(time);
        let written = written.and(self.log_truth());
        let closed =
            self.capture.close(&mut self.journal).and_then(|()| self.journal.close_segment(true));
        let closed = closed.and_then(|()| self.journal.commit());
        let closed = closed.and_then(|()| self.journal.compact_until(0));
        let mut summary = self.journal.judge.summary(&self.journal.plan);
        summary.storage_error =
            self.disk.failure.take().or(written.err().map(|error| error.to_string()));
        // With files left open, the next run must treat this one as a crash.
        let closed = closed.and_then(|()| {
            self.journal.add(RECORDER, &Fact::Closed { summary: Box::new(summary.clone()) })?;
            self.journal.set_base()
        });
        let closed = closed.and(self.journal.commit()).and_then(|()| {
            let Journal { folder, logbook, mirror, .. } = self.journal;
            summary.mirror_error = mirror.and_then(|mirror| mirror.catch_up());
            summary.digest = Some(logbook.head.1.clone());
            if summary.is_final() { seal::close(&folder, logbook) } else { logbook.close() }
        });
        summary.storage_error =
            summary.storage_error.or(closed.err().map(|error| error.to_string()));
        summary
    }

    fn advance(&mut self, time: Duration) {
        self.journal.time_ns = self.journal.time_ns.max((self.origin + time).as_nanos() as u64);
    }

    fn write_batch(&mut self) -> Result<()> {
        let Some(&last_s) = self.batch.time_s.last() else { return Ok(()) };
        let journal = &mut self.journal;
        let empty = Samples::for_plan(&journal.plan, self.batch.len() + 1);
        let mut samples = std::mem::replace(&mut self.batch, empty);
        // If these rows are lost, the next one marks the gap.
        self.last_s = journal.judge.coverage.until_s;
        let encode = |samples: &Samples| {
            columns::encode(&journal.schema, samples).map_err(io::Error::other).at(&journal.folder)
        };
        let full = encode(&samples)?;
        let stored =
            if self.thinning.apply(&mut samples) { encode(&samples)? } else { full.clone() };
        journal.write(&stored, &mut samples)?;
        self.last_s = Some(last_s);
        for warning in over_tests(&self.assessment, journal) {
            journal.add(RECORDER, &Fact::Event(Event::Warning(warning)))?;
        }
        self.capture.take(journal, &full, last_s)?;
        if journal.segment_is_full() {
            journal.close_segment(false)?;
            if journal.judge.progress.simulated {
                journal.compact_until(MAX_BACKLOG)?;
            }
        }
        Ok(())
    }

    /// Logs what the compactor, the mirror and the clock have to tell. It waits for none of them.
    fn log_news(&mut self) -> Result<()> {
        let journal = &mut self.journal;
        journal.log_compacted(false)?;
        let clock = journal.clock.news.take().map(|doubt| {
            Event::Warning(Trip::warning(WRONG_CLOCK, doubt.words(ClockAnswer::Wrong)))
        });
        let mirror = journal.mirror.as_mut().and_then(Mirror::news);
        clock.into_iter().chain(mirror).try_for_each(|it| journal.add(RECORDER, &Fact::Event(it)))
    }

    /// Waits for the compactor and the mirror, and returns why the mirror is behind if it is.
    #[cfg(test)]
    pub(crate) fn settle(&mut self) -> Option<String> {
        self.journal.compact_until(0).unwrap();
        self.journal.mirror.as_ref().and_then(Mirror::catch_up)
    }

    fn commit(&mut self) -> Result<()> {
        self.committed = Instant::now();
        match self.journal.segment.stream {
            Some(_) => self.journal.commit(),
            None => self.journal.stream().map(drop),
        }
    }

    /// Without `factors`, the stress factors that take an iteration keep their last values.
    fn refresh(&mut self, factors: bool) {
        let mut fresh = self.journal.judge.assess(&self.journal.plan, factors);
        let old = self.assessment.map.iter().flat_map(|section| &section.points);
        for (point, old) in fresh.map.iter_mut().flat_map(|section| &mut section.points).zip(old) {
            point.rfsf = point.rfsf.or(old.rfsf);
            point.fsf_test = point.fsf_test.or(old.fsf_test);
            point.fsf_target = point.fsf_target.or(old.fsf_target);
        }
        self.course.1 = self.course.0.follow(&self.journal.plan, &fresh);
        self.assessment = fresh;
        self.revision += 1;
    }

    fn look_at_disk(&mut self) -> Result<()> {
        let done_s = self.assessment.tests.iter().map(|test| test.duration_s).sum();
        let Journal { folder, plan, version, .. } = &self.journal;
        self.disk.look(folder, &Space::for_plan(plan, *version, done_s))
    }
}

/// One warning for each section, when a point of it is first over-tested.
fn over_tests(assessment: &Assessment, journal: &Journal) -> Vec<Trip> {
    let sections = assessment.map.iter().zip(&journal.plan.sections);
    let warnings = sections.filter_map(|(damage, section)| {
        let (point, planned) =
            damage.points.iter().zip(&section.points).find(|at| at.0.over_tested)?;
        let subject = format!("section at {} m", damage.span_m);
        (!journal.judge.progress.over_tested.contains(&subject)).then(|| Trip {
            value: point.progress(),
            limit: Some(OVER_TEST_FACTOR.powf(planned.slope)),
            unit: "× target damage".to_owned(),
            ..Trip::warning(OVER_TEST, subject)
        })
    });
    warnings.collect()
}

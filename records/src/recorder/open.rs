//! Starts a record, or takes over the one that is there.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use profiles::plan::{Plan, Test};

use super::clock::{Clock, ClockAnswer, Start, WRONG_CLOCK};
use super::inputs::Inputs;
use super::journal::{Journal, RECORDER};
use super::storage::Space;
use super::{Recorder, recover};
use crate::Resume;
use crate::entry::{Amendment, Entry, Fact};
use crate::error::{Error, Result};
use crate::event::{Event, Trip};
use crate::judge::Judge;
use crate::judge::Summary;
use crate::mirror::{self, Mirror};
use crate::record::Record;
use crate::store::logbook::{self, LATEST, Logbook};
use crate::store::{self, Version, seal, version};

/// The least break between two runs on the time base, whatever the clock says.
const MIN_BREAK: Duration = Duration::from_millis(200);

/// How a run opens its record.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Whether it runs on the twin.
    pub simulated: bool,
    /// Who started it.
    pub who: String,
    /// The authority for input files that differ from the record's copies.
    pub amendment: Option<Amendment>,
    /// What to make of the computer's clock, should it be in doubt.
    pub clock: Option<ClockAnswer>,
    /// A folder in which to keep a second copy.
    pub mirror: Option<PathBuf>,
    /// Set when a person wants the program to end, so that it does not wait long for the mirror.
    pub interrupted: Arc<AtomicBool>,
}

impl Options {
    pub(super) fn start_mirror(&self, record: &Path) -> Result<Option<Mirror>> {
        let start = |to| Mirror::start(record, to, !self.simulated, self.interrupted.clone());
        self.mirror.as_deref().map(start).transpose()
    }
}

/// What a folder turned out to hold.
#[expect(clippy::large_enum_variant, reason = "a run has one, for a moment")]
pub enum Opened {
    /// Nothing, and now a new record.
    New(Box<Recorder>),
    /// An unfinished record, which stands here.
    Resumed(Box<Recorder>, Resume),
    /// A finished record, which was left as it is.
    Finished(Box<Summary>),
}

impl Recorder {
    /// Opens the record in `folder` for this run alone, and makes it if there is none.
    pub fn open(
        folder: &Path,
        plan: &Plan,
        input_files: &[PathBuf],
        options: Options,
    ) -> Result<Opened> {
        let blank = |text: &str| text.trim().is_empty();
        if options
            .amendment
            .as_ref()
            .is_some_and(|given| blank(&given.name) || blank(&given.reason))
        {
            return Err(Error::BlankAmendment);
        }
        let inputs = Inputs::read(plan, input_files)?;
        options.mirror.iter().try_for_each(|mirror| mirror::check(folder, mirror))?;
        if !store::is_record(folder) {
            Clock::start(None, options.clock).map_err(Error::Clock)?;
        }
        store::make_folder(folder)?;
        let lock = store::lock(folder)?;
        if !store::is_record(folder) {
            claim(folder, plan)?;
        }
        Version::of(folder)?;
        if !folder.join(seal::FILE).exists() {
            let logbook = open_logbook(folder)?;
            let last = logbook.entries("ORDER BY number DESC LIMIT 1")?.pop();
            match last.map(|entry| entry.fact) {
                None => return begin(folder, lock, logbook, inputs, &options),
                Some(Fact::Closed { summary }) if summary.is_final() => {
                    seal::close(folder, logbook)?
                }
                Some(_) => return resume(folder, lock, logbook, inputs, &options),
            }
        }
        let record = Record::open(folder)?;
        let mut summary = record.summary()?;
        compare(folder, record.entries(), summary.simulated, &inputs, &options, true)?;
        summary.mirror_error = options.start_mirror(folder)?.and_then(|mirror| mirror.catch_up());
        Ok(Opened::Finished(Box::new(summary)))
    }
}

/// Marks an empty folder as a record.
fn claim(folder: &Path, plan: &Plan) -> Result<()> {
    if !store::is_vacant(folder)? {
        return Err(Error::NotEmpty(folder.to_owned()));
    }
    Space::for_plan(plan, Version::NEWEST, 0.0).check_room(folder)?;
    store::write_at_once(folder, version::FILE, Version::NEWEST.text().as_bytes())
}

/// Samples without a logbook are the remains of a record, which must not be written over.
fn open_logbook(folder: &Path) -> Result<Logbook> {
    let used = store::has_samples(folder)?;
    let lost = || Error::damaged(logbook::FILE, "it is missing or empty, and there are samples");
    if used && !folder.join(logbook::FILE).exists() {
        return Err(lost());
    }
    Some(Logbook::open(folder)?).filter(|logbook| logbook.head.0 > 0 || !used).ok_or_else(lost)
}

fn begin(
    folder: &Path,
    lock: File,
    logbook: Logbook,
    inputs: Inputs,
    options: &Options,
) -> Result<Opened> {
    let Start { clock, warning, .. } = Clock::start(None, options.clock).map_err(Error::Clock)?;
    recover::remove_unlisted_copies(folder, 0)?;
    let mut journal = Journal::new(folder.to_owned(), inputs.plan.clone(), logbook, clock)?;
    journal.add(&options.who, &opened(options, None))?;
    journal.add(&options.who, &inputs.store(folder, journal.next_entry(), None)?)?;
    warn_of_clock(&mut journal, options, warning)?;
    Ok(Opened::New(Recorder::start(journal, lock, options)?))
}

fn resume(
    folder: &Path,
    lock: File,
    logbook: Logbook,
    mut inputs: Inputs,
    options: &Options,
) -> Result<Opened> {
    let latest = logbook.checkpoint::<Judge>(LATEST)?;
    if (latest.entry, &latest.digest) != (logbook.head.0, &logbook.head.1) {
        return Err(Error::damaged(logbook::FILE, "its last entry is not that of its checkpoint"));
    }
    let listed = logbook.entries("WHERE kind = 'inputs' ORDER BY number DESC LIMIT 1")?;
    let simulated = latest.judge.progress.simulated;
    let (old_plan, amendment) = compare(folder, &listed, simulated, &inputs, options, false)?;
    // What it takes to pass does not change half way, unless somebody answers for it.
    if old_plan.criteria.is_none() && amendment.is_none() {
        inputs.keep_first_rules()?;
    }
    let Start { clock, away, warning } =
        Clock::start(Some(latest.utc), options.clock).map_err(Error::Clock)?;
    let journal = Journal::new(folder.to_owned(), old_plan, logbook, clock)?;
    let mut journal = recover::restore(journal, &latest)?;
    inputs.check_succeeds(&journal.plan, &journal.judge)?;

    // The clock says how long the break was. It cannot move the time base back.
    let by_the_clock = latest.time_ns + if simulated { 0 } else { away.as_nanos() as u64 };
    journal.time_ns = by_the_clock.max(journal.time_ns + MIN_BREAK.as_nanos() as u64);
    let gap_s = journal.time_ns as f64 / 1e9 - journal.judge.coverage.until_s.unwrap_or(0.0);
    journal.add(&options.who, &opened(options, Some(gap_s)))?;
    // Another release, or another day, may plan the same files differently.
    let is_copied =
        |it: &Entry| matches!(&it.fact, Fact::Inputs { files, .. } if inputs.are_copied_as(files));
    if amendment.is_some() || inputs.plan != journal.plan || !listed.iter().all(is_copied) {
        let resume = amendment.as_ref().map(|_| journal.judge.resume(&journal.plan));
        let events =
            resume.map(|resume| super::rewiring::events(&journal.plan, &inputs.plan, &resume));
        let fact = inputs.store(folder, journal.next_entry(), amendment)?;
        journal.plan = inputs.plan;
        journal.add(&options.who, &fact)?;
        for event in events.into_iter().flatten() {
            journal.add(RECORDER, &Fact::Event(event))?;
        }
    }
    warn_of_clock(&mut journal, options, warning)?;
    let mut resume = journal.judge.resume(&journal.plan);
    if let Some(masses) = changed_masses(&journal, resume.test)? {
        journal.add(
            RECORDER,
            &Fact::Event(Event::Warning(Trip::warning("rigging_changed", masses))),
        )?;
        resume.rerig_owed = true;
    }
    Ok(Opened::Resumed(Recorder::start(journal, lock, options)?, resume))
}

fn warn_of_clock(journal: &mut Journal, options: &Options, words: Option<String>) -> Result<()> {
    let warning = words.map(|words| Event::Warning(Trip::warning(WRONG_CLOCK, words)));
    warning.map_or(Ok(()), |warning| journal.add(&options.who, &Fact::Event(warning)))
}

/// The tuning masses that `test` needs now, if it was rigged under a plan that had others.
fn changed_masses(journal: &Journal, test: usize) -> Result<Option<String>> {
    let last = |filter: &str| {
        let entries =
            journal.logbook.entries(&format!("WHERE {filter} ORDER BY number DESC LIMIT 1"));
        entries.map(|mut entries| entries.pop())
    };
    let rigged = last("kind IN ('rerigged', 'test_started')")?.filter(|entry| {
        matches!(entry.fact, Fact::Event(Event::Rerigged { test: own } | Event::TestStarted { test: own }) if own == test)
    });
    let Some(rigged) = rigged else { return Ok(None) };
    let inputs = last(&format!("kind = 'inputs' AND number < {}", rigged.number))?;
    let Some(Fact::Inputs { plan, .. }) = inputs.map(|entry| entry.fact) else { return Ok(None) };
    let plan = plan.read_plan(&journal.folder)?;
    let both = plan.tests.get(test).zip(journal.plan.tests.get(test));
    let changed =
        both.filter(|(then, now)| then.rigging.tuning_masses != now.rigging.tuning_masses);
    Ok(changed.map(|(_, Test { rigging, .. })| {
        let masses = rigging.saddle_names.iter().zip(&rigging.tuning_masses);
        let masses: Vec<_> =
            masses.map(|(saddle, mass)| format!("{mass} kg on {saddle}")).collect();
        format!("the tuning masses are now {}", masses.join(", "))
    }))
}

/// Refuses another rig or other files. Returns the record's plan, and the amendment if one is due.
fn compare(
    folder: &Path,
    entries: &[Entry],
    simulated: bool,
    inputs: &Inputs,
    options: &Options,
    sealed: bool,
) -> Result<(Plan, Option<Amendment>)> {
    if simulated != options.simulated {
        return Err(Error::OtherRig { simulated });
    }
    let listed = entries.iter().rev().find_map(|entry| match &entry.fact {
        Fact::Inputs { plan, files, .. } => Some((plan, files)),
        _ => None,
    });
    let (plan, copies) = listed.ok_or_else(|| Error::damaged(logbook::FILE, "it lists no plan"))?;
    let amendment = match (inputs.difference(folder, copies)?, &options.amendment) {
        (None, _) => None,
        (Some(_), Some(amendment)) if !sealed => Some(amendment.clone()),
        (Some(difference), _) => return Err(Error::InputsChanged { difference, sealed }),
    };
    Ok((plan.read_plan(folder)?, amendment))
}

fn opened(options: &Options, gap_s: Option<f64>) -> Fact {
    let host = nix::unistd::gethostname().unwrap_or_default().to_string_lossy().into_owned();
    let version = env!("CARGO_PKG_VERSION").to_owned();
    Fact::Opened { version, host, simulated: options.simulated, gap_s }
}

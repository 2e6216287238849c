//! Runs the tick on its own thread, with the record and the operators on others.
//!
//! ```text
//!            tickets                 packets
//!   relay  ----------->  ticker  ----------------->  record writer  --> the record
//!    ^    <-----------    |     <-----------------    |
//!    |  answers, snapshots|           advice          |
//!  operators             bus                        entries --> operators, progress queues
//! ```
//!
//! The ticker only ever uses bounded rings that never wait, so nothing slow can stall it, and a
//! stop reaches it while the disk hangs. In virtual time it does the record writer's work itself after each
//! tick, which makes a rehearsal repeat exactly.

mod auto_operator;
mod blame;
#[cfg(test)]
mod ethercat_tests;
#[cfg(test)]
pub(crate) mod harness;
mod lock;
mod process;
mod progress;
mod queues;
mod realtime;
mod record_writer;
mod rehearsal;
mod relay;
mod ring;
mod sensor_events;
#[cfg(test)]
mod tests;
mod ticker;
mod timing;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::{self, Scope, ScopedJoinHandle};

use drivers::Bus;
use miette::{IntoDiagnostic, WrapErr};
use profiles::plan::Plan;
use records::commissioning::Results;
use records::{Event, Opened, Record, Recorder, Resume, Summary};

use crate::operator::Server;
use crate::rigfile::{Loaded, Rig};
use crate::simulation::{Hardware, Simulation, TimedFault};
use auto_operator::AutoOperator;
use control::Controller;
pub(crate) use lock::RigLock;
use queues::Queues;
use record_writer::RecordWriter;
#[cfg(test)]
pub(crate) use record_writer::logbook_event;
use rehearsal::Rehearsal;
use relay::CommandRelay;
use ticker::Ticker;

/// How a campaign is to be run.
pub(crate) struct Options<'a> {
    pub(crate) record: &'a Path,
    pub(crate) twin: Option<TwinOptions<'a>>,
    pub(crate) unattended: bool,
    /// Whether it waits for a reset although it is unattended.
    pub(crate) stays_open: bool,
    pub(crate) who: String,
    pub(crate) amendment: Option<records::Amendment>,
    /// The file that gave the amendment, which is removed once the record has it.
    pub(crate) amendment_file: Option<&'a Path>,
    pub(crate) clock: Option<records::ClockAnswer>,
    pub(crate) mirror: Option<&'a Path>,
}

#[derive(Clone, Copy)]
pub(crate) struct TwinOptions<'a> {
    pub(crate) seed: u64,
    pub(crate) hardware: Hardware,
    pub(crate) faults: &'a [TimedFault],
    /// Seconds of rig time in each real second. It may be infinite.
    pub(crate) speed: f64,
}

enum Plant {
    Real { bus: Box<dyn Bus>, _lock: RigLock },
    Twin { twin: Box<Simulation>, speed: f64 },
}

/// Runs a campaign to its end, and calls `meanwhile` on this thread once it can be attached to.
///
/// Unless a thread has panicked, an error means that nothing was energised.
pub(crate) fn run(
    loaded: Loaded,
    options: &Options,
    meanwhile: impl FnOnce(),
) -> miette::Result<Summary> {
    let Loaded { plan, rig, loops, files } = loaded;
    let files = with_sheets(files);
    let (plan, simulated) = (Arc::new(plan), options.twin.is_some());
    process::guard().into_diagnostic().wrap_err("signals cannot be caught")?;
    let mut controller = Controller::new(plan.clone(), &rig.config(), &loops).into_diagnostic()?;

    // A finished record needs no rig, and a rig that does not answer must not leave a new record.
    let open = || {
        let wanted = records::Options {
            simulated,
            who: options.who.clone(),
            amendment: options.amendment.clone(),
            clock: options.clock,
            mirror: options.mirror.map(Path::to_owned),
            interrupted: process::signalled(),
        };
        Recorder::open(options.record, &plan, &files, wanted).into_diagnostic()
    };
    let existing = records::is_record(options.record).then(open).transpose()?;
    if let Some(file) = options.amendment_file {
        // One that stayed would also vouch for the next change.
        if let Err(error) = std::fs::remove_file(file) {
            progress::tell(Some(format!("WARNING: remove {} by hand: {error}", file.display())));
        }
    }
    if let Some(Opened::Finished(summary)) = existing {
        return Ok(*summary);
    }
    let (plant, opened) = match (connect(&plan, &rig, options), existing) {
        (Err(error), Some(Opened::Resumed(recorder, _))) => return Err(give_up(*recorder, error)),
        (plant, existing) => (plant?, existing.map_or_else(open, Ok)?),
    };
    let mut recorder = match opened {
        Opened::Finished(summary) => return Ok(*summary),
        Opened::New(recorder) => recorder,
        // The rig file may have changed, so nothing that was measured is taken over.
        Opened::Resumed(recorder, resume) if plan.commissioning => {
            controller.resume(&Resume { zeros: None, findings: None, ..resume });
            controller.events.push(control::TickEvent::Zeroed);
            recorder
        }
        Opened::Resumed(recorder, resume) => {
            controller.resume(&resume);
            recorder
        }
    };

    let server = match Server::start(options.record, &rig.operator, plan.clone(), simulated) {
        Ok(server) => server,
        Err(error) => return Err(give_up(*recorder, error.into())),
    };
    if plan.commissioning {
        match take_up_checklist(&mut recorder, &mut controller, &rig, options) {
            Ok(results) => server.recall_results(results),
            Err(error) => return Err(give_up(*recorder, error)),
        }
    }
    let queues = Queues::new(&plan, &controller);
    let mut auto_operator = AutoOperator::new(options.unattended, simulated);
    auto_operator.stays_open = options.stays_open;
    let ticker = Ticker::new(controller, &rig, &queues, auto_operator);
    let conduct = || {
        let summary = conduct(ticker, plant, *recorder, &plan, &queues, &server)?;
        server.finish(summary.outcome);
        progress::flush();
        Ok(summary)
    };
    thread::scope(|scope| {
        let run = spawn(scope, "writer", conduct)?;
        process::survive(meanwhile);
        run.join().unwrap_or_else(|_| {
            records::Record::open(options.record)
                .and_then(|record| record.summary())
                .into_diagnostic()
        })
    })
}

/// Logs the checklist, and takes over what earlier runs have found with the same rig file.
fn take_up_checklist(
    recorder: &mut Recorder,
    controller: &mut Controller,
    rig: &Rig,
    options: &Options,
) -> miette::Result<Results> {
    let checks = control::commissioning::checklist(&rig.config(), &rig.facility);
    recorder
        .log(std::time::Duration::ZERO, &options.who, Event::Checklist { checks })
        .into_diagnostic()?;
    let results =
        Results::of(Record::open(options.record).into_diagnostic()?.entries(), &rig.facility);
    results.calibrations.iter().for_each(|(it, _)| controller.restore_calibration(*it));
    Ok(results)
}

/// Closes a record in which nothing was run, so that the next run does not take it for a crash.
fn give_up(recorder: Recorder, error: miette::Report) -> miette::Report {
    recorder.finish(std::time::Duration::ZERO);
    error
}

/// The input files, and the sheets of the rig file among them, which the record keeps too.
fn with_sheets(mut files: Vec<PathBuf>) -> Vec<PathBuf> {
    let rig_file = files.iter().find(|file| crate::rigfile::is_rig_file(file));
    if let Some(document) = rig_file.and_then(|file| profiles::document::Document::open(file).ok())
    {
        crate::rigfile::Rig::read(&document.root());
        files.extend(document.sheets());
    }
    files
}

/// Keeps the record on this thread, and the relay on another.
fn conduct(
    ticker: Ticker,
    plant: Plant,
    recorder: Recorder,
    plan: &Plan,
    queues: &Queues,
    server: &Server,
) -> miette::Result<Summary> {
    let writer = RecordWriter::new(recorder, plan, queues, Some(server));
    thread::scope(|scope| {
        let _ended = queues.ends_on_drop();
        spawn(scope, "desk", || {
            process::survive(|| CommandRelay::new(plan, queues, server).serve())
        })?;
        match plant {
            Plant::Real { mut bus, _lock } => in_real_time(ticker, &mut *bus, writer, queues),
            Plant::Twin { twin, speed } => {
                Ok(Rehearsal::new(ticker, *twin, plan).play(writer, speed))
            }
        }
    })
}

fn connect(plan: &Plan, rig: &Rig, options: &Options) -> miette::Result<Plant> {
    if let Some(TwinOptions { seed, hardware, faults, speed }) = options.twin {
        let twin = Simulation::new(plan, rig, hardware, seed, faults).into_diagnostic()?;
        return Ok(Plant::Twin { twin: Box::new(twin), speed });
    }
    let _lock = RigLock::take(&rig.buses.lock_names())?;
    let help = "nothing was written to it. End that run first, on whichever computer it is";
    let unused = drivers::check_unused(&rig.buses.fieldbuses());
    unused.map_err(|error| miette::miette!(help = help, "{error}"))?;
    // The drivers' threads inherit the priority of the one that starts them.
    let bus = realtime::with_priority(|| rig.buses.connect(&rig.bus_safe_outputs()));
    let help = "nothing was energised. To rehearse without a rig, add --twin";
    let bus = bus.map_err(|error| miette::miette!(help = help, "{error}"))?;
    Ok(Plant::Real { bus, _lock })
}

/// Ticks on a new thread, and keeps the record on this one.
fn in_real_time(
    ticker: Ticker,
    bus: &mut dyn Bus,
    mut writer: RecordWriter,
    queues: &Queues,
) -> miette::Result<Summary> {
    thread::scope(|scope| {
        let ticking = spawn(scope, "tick", || realtime::keep_time(ticker, bus, queues))?;
        while !ticking.is_finished() {
            writer.catch_up();
            thread::sleep(record_writer::NAP);
        }
        Ok(writer.finish())
    })
}

fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    name: &str,
    work: impl FnOnce() -> T + Send + 'scope,
) -> miette::Result<ScopedJoinHandle<'scope, T>> {
    thread::Builder::new().name(name.to_owned()).spawn_scoped(scope, work).into_diagnostic()
}

/// Whether a thread has panicked, which makes the run a tripped one whatever its record says.
pub(crate) fn has_panicked() -> bool {
    process::PANICKED.load(Ordering::Relaxed)
}

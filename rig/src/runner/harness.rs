//! Rehearses a campaign inside a test, tick by tick, with the twin's true values at hand.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use profiles::plan::Plan;
use records::{Frame, Opened, Recorder, Summary};

use super::auto_operator::{AutoOperator, UNLOGGED};
use super::queues::Queues;
use super::record_writer::RecordWriter;
use super::rehearsal::Rehearsal;
use super::ticker::Ticker;
use crate::rigfile::{self, Loaded, Rig};
use crate::simulation::{Hardware, Simulation};
use control::{Command, Controller, NumberedCommand, Refusal, TickEvent};

/// A planned campaign, which can be rehearsed many times and from many threads.
pub(crate) struct Script {
    pub(crate) plan: Arc<Plan>,
    pub(crate) rig: Rig,
    /// What the twin of every rehearsal is built with.
    pub(crate) hardware: Hardware,
    pub(crate) loops: Vec<control::Loops>,
    files: Vec<PathBuf>,
}

/// A rehearsal under way.
pub(crate) struct Play<'a> {
    pub(super) rehearsal: Rehearsal<'a>,
    writer: Option<RecordWriter<'a>>,
    pub(super) queues: &'a Queues,
    script: &'a Script,
    /// The last tick's frame.
    pub(crate) frame: Frame,
    /// Every notice so far, with its time in s.
    pub(crate) notices: Vec<(f64, TickEvent)>,
}

impl Script {
    /// Loads a campaign, or a rig file to commission, by its path from the project's root.
    pub(crate) fn load(campaign: impl AsRef<Path>) -> Self {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(campaign);
        let load = if rigfile::is_rig_file(&path) { rigfile::load_alone } else { rigfile::load };
        let Loaded { plan, rig, loops, files } =
            load(&path).unwrap_or_else(|error| panic!("{error:?}"));
        Self { plan: Arc::new(plan), rig, loops, hardware: Hardware::default(), files }
    }

    /// Rehearses as `--unattended` does, with no record: tests that end on damage never end.
    pub(crate) fn rehearse<T>(&self, seed: u64, direct: impl FnOnce(&mut Play) -> T) -> T {
        self.stage(seed, true, None, direct).0
    }

    /// As [`Self::rehearse`], but nothing happens without a command, and a trip does not end it.
    pub(crate) fn attend<T>(&self, seed: u64, direct: impl FnOnce(&mut Play) -> T) -> T {
        self.stage(seed, false, None, direct).0
    }

    /// Rehearses as `--unattended` does, with a record that is thrown away.
    pub(crate) fn record<T>(&self, seed: u64, direct: impl FnOnce(&mut Play) -> T) -> (T, Summary) {
        let folder = tempfile::tempdir().unwrap();
        let (result, summary) = self.stage(seed, true, Some(&folder.path().join("record")), direct);
        (result, summary.unwrap())
    }

    fn stage<T>(
        &self,
        seed: u64,
        unattended: bool,
        record: Option<&Path>,
        direct: impl FnOnce(&mut Play) -> T,
    ) -> (T, Option<Summary>) {
        let Self { plan, rig, loops, hardware, files } = self;
        let controller = Controller::new(plan.clone(), &rig.config(), loops).unwrap();
        let queues = Queues::new(plan, &controller);
        let writer = record.map(|folder| {
            let options = records::Options {
                simulated: true,
                who: "a test".to_owned(),
                ..Default::default()
            };
            let Ok(Opened::New(recorder)) = Recorder::open(folder, plan, files, options) else {
                panic!("no new record in {}", folder.display())
            };
            RecordWriter::new(*recorder, plan, &queues, None)
        });
        let ticker = Ticker::new(controller, rig, &queues, AutoOperator::new(unattended, true));
        let rehearsal =
            Rehearsal::new(ticker, Simulation::new(plan, rig, *hardware, seed, &[]).unwrap(), plan);
        let mut play = Play {
            rehearsal,
            writer,
            queues: &queues,
            script: self,
            frame: Frame::default(),
            notices: Vec::new(),
        };
        (direct(&mut play), play.writer.map(RecordWriter::finish))
    }
}

impl Play<'_> {
    /// One tick. Returns false once the run has ended.
    pub(crate) fn step(&mut self) -> bool {
        let Self { rehearsal, writer, queues, frame, notices, .. } = self;
        let flow = rehearsal.step(queues, |packet| {
            writer.iter_mut().for_each(|writer| writer.take(packet));
            frame.clone_from(&packet.frame);
            notices.extend(
                packet.notices.as_slice().iter().map(|&notice| (frame.time.as_secs_f64(), notice)),
            );
        });
        flow.is_continue()
    }

    /// Steps until `reached`, and returns false if the run ends first. Panics after `limit_s`.
    pub(crate) fn until(
        &mut self,
        limit_s: f64,
        mut reached: impl FnMut(&mut Self) -> bool,
    ) -> bool {
        let end_s = self.time_s() + limit_s;
        while self.step() {
            if reached(self) {
                return true;
            }
            assert!(
                self.time_s() < end_s,
                "still {:?} after {limit_s} s: {:?}",
                self.frame.stage,
                self.notices
            );
        }
        false
    }

    /// Steps for a time, or until the run ends.
    pub(crate) fn wait(&mut self, seconds: f64) {
        let end_s = self.time_s() + seconds;
        while self.time_s() < end_s && self.step() {}
    }

    /// Lets the twin run on with its last outputs, as it does while the computer stalls.
    pub(crate) fn stall(&mut self, seconds: f64) {
        self.rehearsal.now += std::time::Duration::from_secs_f64(seconds);
    }

    /// Stops the twin's clock, and lets the controller's run on.
    pub(crate) fn freeze_twin(&mut self, seconds: f64) {
        let lost = std::time::Duration::from_secs_f64(seconds);
        self.rehearsal.now += lost;
        self.rehearsal.twin.behind += lost;
    }

    /// Gives a command, and returns the answer of the next tick.
    pub(crate) fn command(&mut self, command: Command) -> Result<(), Refusal> {
        self.queues.tickets.force_push(NumberedCommand { number: UNLOGGED, command });
        while self.queues.answers.pop().is_some() {}
        self.step();
        self.queues.answers.pop().unwrap().1
    }

    /// Starts a fault, written as for `--fault`, whose times count from now.
    pub(crate) fn inject(&mut self, fault: &str) {
        self.rehearsal.twin.inject(&self.script.plan, &self.script.rig, fault);
    }

    /// Builds the twin from other files than the controller's, as a rig with a mistake in it is.
    /// Its hardware stays that of this rehearsal's script.
    pub(crate) fn build_as(&mut self, built: &Script, seed: u64) {
        self.rehearsal.twin =
            Simulation::new(&built.plan, &built.rig, self.script.hardware, seed, &[]).unwrap();
    }

    /// Puts a new controller in the place of this one, as when the program is started again.
    pub(crate) fn restart(&mut self, resume: &sensing::Resume) {
        let Script { plan, rig, loops, .. } = self.script;
        let mut controller = Controller::new(plan.clone(), &rig.config(), loops).unwrap();
        controller.resume(resume);
        self.rehearsal.ticker.controller = controller;
    }

    pub(crate) fn time_s(&self) -> f64 {
        self.rehearsal.now.as_secs_f64()
    }

    pub(crate) fn truth(&self) -> twin::Truth {
        self.rehearsal.twin.truth()
    }

    pub(crate) fn controller(&self) -> &Controller {
        &self.rehearsal.ticker.controller
    }

    /// The causes of the trips so far, in order.
    pub(crate) fn trips(&self) -> Vec<String> {
        let cause = |(_, notice): &(f64, TickEvent)| match notice {
            TickEvent::Raised(raised) if raised.action.latches() => {
                Some(raised.kind.name().to_owned())
            }
            TickEvent::UnloadingFailed => Some(safety::Cause::UnloadFailed.name().to_owned()),
            TickEvent::BrokeDown => Some("panic".to_owned()),
            _ => None,
        };
        self.notices.iter().filter_map(cause).collect()
    }
}

//! Keeps the record: writes the tick's packets, and tells the tick what the record has found.

use std::time::Duration;

use profiles::plan::Plan;
use records::{Event, Finding, Recorder, StorageState, Summary, Trip, TripAction};

use super::auto_operator::{SIGNAL, UNATTENDED, UNLOGGED};
use super::blame::{BusFaults, Stalls};
use super::progress;
use super::queues::{Advice, LogRequest, Packet, Queues};
use super::timing::TimingStats;
use crate::operator::{Action, Order, Server};
use control::TickEvent;
use control::{Command, NumberedCommand, Refusal};

/// How long the record writer's thread sleeps when it has caught up.
pub(super) const NAP: Duration = Duration::from_millis(20);
const PROGRAM: &str = "bladerig";

struct Asked {
    ticket: u64,
    who: String,
    words: String,
    reason: String,
}

pub(super) struct RecordWriter<'a> {
    pub(super) queues: &'a Queues,
    recorder: Recorder,
    plan: &'a Plan,
    /// Without one, nobody is watching.
    server: Option<&'a Server>,
    time: Duration,
    asked: Vec<Asked>,
    /// The advice that the tick has had.
    advised: Vec<Advice>,
    revision: Option<u64>,
    /// The number of the last entry that people have been shown.
    shown: u64,
    timing: TimingStats,
    stalls: Stalls,
    bus_faults: BusFaults,
}

impl<'a> RecordWriter<'a> {
    pub(super) fn new(
        recorder: Recorder,
        plan: &'a Plan,
        queues: &'a Queues,
        server: Option<&'a Server>,
    ) -> Self {
        if let Some(server) = server {
            recorder.recent().iter().for_each(|entry| server.recalled(entry));
        }
        let mut writer = Self {
            queues,
            plan,
            server,
            time: Duration::ZERO,
            asked: Vec::new(),
            advised: Vec::new(),
            revision: None,
            shown: recorder.recent().last().map_or(0, |entry| entry.number),
            timing: TimingStats::default(),
            stalls: Stalls::default(),
            bus_faults: BusFaults::default(),
            recorder,
        };
        writer.spread_news();
        writer
    }

    pub(super) fn catch_up(&mut self) {
        while let Some(packet) = self.queues.full_packets.pop() {
            self.take(&packet);
            self.queues.empty_packets.force_push(packet);
        }
        self.log_bus_fault(false);
    }

    fn log_bus_fault(&mut self, is_last: bool) {
        let Some(fault) = self.queues.shared_status().machine.bus_fault.clone() else { return };
        if self.bus_faults.is_due(&fault, self.time, is_last) {
            self.log(PROGRAM, Event::Note { text: format!("Last bus fault: {fault}") });
        }
    }

    /// A failed write is not returned: it shows in the recorder's storage state, which trips the rig.
    pub(super) fn take(&mut self, packet: &Packet) {
        self.read_memos();
        self.time = packet.frame.time;
        self.timing.add(packet.timing);
        self.stalls.tick(self.time, Duration::from_secs_f64(self.plan.facility.rate_hz.recip()));
        // A test starts before its first frame. Everything else follows the frame of its tick.
        let notices = packet.notices.as_slice();
        let starts = notices.iter().rposition(|notice| matches!(notice, TickEvent::TestStarted(_)));
        let (before, after) = notices.split_at(starts.map_or(0, |last| last + 1));
        before.iter().for_each(|notice| self.note(notice, packet));
        let _ = self.recorder.sample(&packet.frame);
        after.iter().for_each(|notice| self.note(notice, packet));
        if let Some(server) = self.server {
            server.sampled(&packet.frame);
        }
        self.spread_news();
    }

    pub(super) fn finish(mut self) -> Summary {
        self.catch_up();
        self.log_bus_fault(true);
        let text = self.timing.describe(&self.queues.shared_status().machine.scheduling);
        if self.timing.is_of_real_time() {
            self.log(PROGRAM, Event::Note { text });
        } else if self.server.is_some() {
            progress::tell(Some(text));
        }
        self.revision = None;
        self.spread_news();
        let is_finished = self.recorder.assessment().tests.iter().all(|test| test.ended);
        for text in self.server.map(|server| server.last_call(is_finished)).unwrap_or_default() {
            progress::tell(Some(text.clone()));
            self.log(PROGRAM, Event::Note { text });
        }
        self.recorder.finish(self.time)
    }

    fn log(&mut self, who: &str, event: Event) {
        let _ = self.recorder.log(self.time, who, event);
    }

    fn read_memos(&mut self) {
        while let Some(log_request) = self.queues.log_requests.pop() {
            match log_request {
                LogRequest::Asked { ticket, who, words, reason } => {
                    self.asked.push(Asked { ticket, who, words, reason })
                }
                LogRequest::Order(order) => self.enter(order),
            }
        }
    }

    fn enter(&mut self, order: Order) {
        let (Action::Log(event) | Action::Inspection(event)) = &order.action else { return };
        let written = self.recorder.log(self.time, &order.who, event.clone());
        if written.is_ok() && matches!(order.action, Action::Inspection(_)) {
            let broken = matches!(event, Event::Inspection { finding: Finding::Catastrophic, .. });
            let command = if broken { Command::FoundBroken } else { Command::Inspected };
            let _ = self.queues.tickets.push(NumberedCommand { number: UNLOGGED, command });
        }
        order.answer(written.map_err(|error| error.to_string()));
    }

    fn note(&mut self, notice: &TickEvent, packet: &Packet) {
        let event = match *notice {
            TickEvent::Answered { ticket, command, answer } => {
                return self.note_answer(ticket, command, answer, packet);
            }
            TickEvent::State { state, loaded } => {
                Event::State { state: state.name().to_owned(), loaded }
            }
            TickEvent::Stalled(refusal) => {
                Event::Command { command: "go on".to_owned(), refused: Some(refusal.to_string()) }
            }
            TickEvent::TestStarted(test) => Event::TestStarted { test },
            TickEvent::TestEnded(test) => Event::TestEnded { test },
            TickEvent::Raised(raised) => {
                self.bus_faults.hear(&raised, self.time);
                let causes = self.stalls.explain(raised, self.time);
                return causes
                    .iter()
                    .for_each(|it| self.log(PROGRAM, logbook_event(it, self.plan)));
            }
            TickEvent::BladeFailed(raised) => {
                Event::BladeFailed(Trip { action: TripAction::Unload, ..trip(&raised, self.plan) })
            }
            TickEvent::Commissioned(found) => Event::Commissioned { found },
            TickEvent::UnloadingFailed => stopped_by(safety::Cause::UnloadFailed.name()),
            TickEvent::BrokeDown => {
                self.log(PROGRAM, stopped_by("panic"));
                Event::State { state: safety::State::Off.name().to_owned(), loaded: true }
            }
            TickEvent::Zeroed => Event::Zeroed { zeros: packet.zeros.clone() },
            TickEvent::NotZeroed(channel) => {
                Event::NotZeroed { channel: self.plan.facility.channels[channel].name.clone() }
            }
            TickEvent::Sensor(verdict) => {
                let events = super::sensor_events::of(&verdict, self.plan);
                return events.into_iter().for_each(|event| self.log(PROGRAM, event));
            }
            TickEvent::Learned => Event::Learned(packet.agreement.clone()),
            TickEvent::Rested => Event::Rested { strokes: packet.rest.clone() },
            TickEvent::Identified => Event::Identified(packet.findings.clone()),
            TickEvent::WiringChecked => Event::WiringChecked,
        };
        self.log(PROGRAM, event);
    }

    fn note_answer(
        &mut self,
        ticket: u64,
        command: Command,
        answer: Result<(), Refusal>,
        packet: &Packet,
    ) {
        let own = |who: &str| Asked {
            ticket,
            who: who.to_owned(),
            words: own_words(command).to_owned(),
            reason: String::new(),
        };
        let Asked { who, words, reason, .. } =
            match (ticket, self.asked.iter().position(|asked| asked.ticket == ticket)) {
                (UNATTENDED, _) => own("--unattended"),
                (SIGNAL, _) => own("a signal"),
                (_, Some(index)) => self.asked.remove(index),
                (_, None) => return,
            };
        self.log(
            &who,
            Event::Command {
                command: words,
                refused: answer.err().map(|refusal| refusal.to_string()),
            },
        );
        let effect = match command {
            _ if answer.is_err() => return,
            Command::Reset => {
                self.stalls.reset();
                Event::Reset
            }
            Command::Trim { share } => Event::Trim { share },
            Command::Rerigged => Event::Rerigged { test: packet.test },
            Command::Bypass { channel, active } => Event::Bypass {
                channel: self.plan.facility.channels[channel].name.clone(),
                active,
                reason,
            },
            Command::Inspected => {
                let text =
                    "Confirmed without a person, on the twin. No blade was inspected.".to_owned();
                Event::Inspection { finding: Finding::Sound, text, photographs: Vec::new() }
            }
            _ => return,
        };
        self.log(&who, effect);
    }

    /// Passes on what is new in the record: to people, and to the tick.
    fn spread_news(&mut self) {
        let storage = self.recorder.storage();
        if storage.state != StorageState::Fine {
            self.advise(Advice::Storage(storage.state));
        }
        if self.revision.replace(self.recorder.revision()) == Some(self.recorder.revision()) {
            return;
        }
        let assessment = self.recorder.assessment();
        let reached =
            (0..self.plan.tests.len()).filter(|&test| assessment.target_reached(self.plan, test));
        let sensitivities = assessment
            .sensitivities()
            .iter()
            .map(|&(channel, value)| Advice::Sensitivity(channel, value));
        let always = [
            Advice::Storage(storage.state),
            Advice::Stiffness(assessment.stiffness_share),
            Advice::Course(self.recorder.course()),
        ];
        let advice: Vec<_> =
            reached.map(Advice::TargetReached).chain(sensitivities).chain(always).collect();
        self.advised.retain(|given| advice.contains(given));
        advice.into_iter().for_each(|advice| self.advise(advice));

        let Some(server) = self.server else { return };
        for entry in self.recorder.recent().iter().filter(|entry| entry.number > self.shown) {
            server.logged(entry);
            progress::tell_entry(entry, self.plan);
        }
        self.shown = self.recorder.recent().last().map_or(self.shown, |entry| entry.number);
        self.post(storage);
    }

    fn advise(&mut self, advice: Advice) {
        if !self.advised.contains(&advice) && self.queues.advice.push(advice).is_ok() {
            self.advised.push(advice);
        }
    }

    fn post(&self, storage: records::Storage) {
        let assessment = self.recorder.assessment().clone().into();
        let mut board = self.queues.shared_status();
        (board.assessment, board.machine.free_bytes) = (Some(assessment), Some(storage.free_bytes));
        self.timing.show(&mut board.machine);
    }
}

fn own_words(command: Command) -> &'static str {
    match command {
        Command::Start => "start",
        Command::Rerigged => "confirm the re-rigging",
        Command::Inspected => "confirm the inspection",
        Command::Resume => "resume",
        _ => "unload and end the run",
    }
}

pub(crate) fn logbook_event(raised: &interlocks::Raised, plan: &Plan) -> Event {
    let trip = trip(raised, plan);
    if raised.action.latches() { Event::Trip(trip) } else { Event::Warning(trip) }
}

fn trip(raised: &interlocks::Raised, plan: &Plan) -> Trip {
    Trip {
        cause: raised.kind.name().to_owned(),
        subject: raised.subject.name(plan),
        value: raised.passed.map(|[value, _]| value).filter(|value| value.is_finite()),
        limit: raised.passed.map(|[_, limit]| limit),
        unit: raised.kind.unit().to_owned(),
        action: match raised.action {
            safety::Action::Warn => TripAction::Warn,
            safety::Action::Hold => TripAction::Hold,
            safety::Action::Unload => TripAction::Unload,
            safety::Action::Stop => TripAction::Stop,
        },
    }
}

fn stopped_by(cause: &str) -> Event {
    let (subject, unit, action) = (String::new(), String::new(), TripAction::Stop);
    Event::Trip(Trip { cause: cause.to_owned(), subject, value: None, limit: None, unit, action })
}

//! The queues between the runner's threads, and what travels on them.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crossbeam::queue::SegQueue;
use mechanics::layout::FlapEdge;
use profiles::plan::Plan;
use records::{Assessment, Frame, StorageState};
use sensing::{Agreement, FatigueCourse, Findings};

use super::ring::{Commands, Ring};
use crate::operator::{Machine, Order};
use control::Controller;
use control::Refusal;
use control::Snapshot;
use control::TickEvents;

/// How far the recorder may fall behind before samples are dropped. It trips long before.
const BACKLOG_S: f64 = 10.0;
const MAX_TICKETS: usize = 64;

/// What one tick has for the record.
pub(super) struct Packet {
    pub(super) frame: Frame,
    /// The test that the rig is set up for.
    pub(super) test: usize,
    pub(super) notices: TickEvents,
    /// By channel, filled along with notices.
    pub(super) zeros: Vec<f64>,
    /// By actuator, likewise.
    pub(super) rest: Vec<f64>,
    /// Likewise.
    pub(super) findings: Findings,
    /// Likewise.
    pub(super) agreement: Agreement,
    pub(super) timing: Timing,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Timing {
    /// How long after its deadline the tick began.
    pub(super) late: Duration,
    /// How long it took from its inputs to its outputs.
    pub(super) work: Duration,
    /// Since the run began.
    pub(super) overruns: u64,
    pub(super) bus_errors: u64,
}

/// What the record knows and the tick needs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Advice {
    /// A test has had its hold, or done its damage.
    TargetReached(usize),
    Stiffness(Option<f64>),
    Course(FatigueCourse),
    Storage(StorageState),
    Sensitivity(usize, FlapEdge),
}

/// From the relay to the record writer.
pub(super) enum LogRequest {
    /// What to log when the tick answers this ticket.
    Asked { ticket: u64, who: String, words: String, reason: String },
    /// An order that is only for the logbook.
    Order(Order),
}

/// What the relay shows besides the tick's own state.
#[derive(Clone, Default)]
pub(super) struct SharedStatus {
    pub(super) assessment: Option<Arc<Assessment>>,
    pub(super) machine: Machine,
}

pub(super) struct Queues {
    pub(super) tickets: Commands,
    pub(super) answers: Ring<(u64, Result<(), Refusal>)>,
    pub(super) advice: Ring<Advice>,
    pub(super) full_packets: Ring<Packet>,
    pub(super) empty_packets: Ring<Packet>,
    /// There is one snapshot. The tick fills it whenever the relay hands it back.
    pub(super) full_snapshot: Ring<Box<Snapshot>>,
    pub(super) empty_snapshot: Ring<Box<Snapshot>>,
    pub(super) log_requests: SegQueue<LogRequest>,
    shared_status: Mutex<SharedStatus>,
    ended: AtomicBool,
}

impl Queues {
    pub(super) fn new(plan: &Plan, controller: &Controller) -> Self {
        let facility = &plan.facility;
        let packets = (BACKLOG_S * facility.rate_hz) as usize;
        let queues = Self {
            tickets: Commands::new(MAX_TICKETS),
            answers: Ring::new(4 * MAX_TICKETS),
            advice: Ring::new(16 + facility.channels.len() + plan.tests.len()),
            full_packets: Ring::new(packets),
            empty_packets: Ring::new(packets),
            full_snapshot: Ring::new(2),
            empty_snapshot: Ring::new(1),
            log_requests: SegQueue::new(),
            shared_status: Mutex::default(),
            ended: AtomicBool::new(false),
        };
        for _ in 0..packets {
            queues.empty_packets.force_push(Packet {
                frame: Frame {
                    true_moments: Vec::with_capacity(plan.sections.len()),
                    ..Frame::sized_for(plan)
                },
                test: 0,
                notices: TickEvents::with_room(8),
                zeros: vec![0.0; facility.channels.len()],
                findings: Findings::none(facility.actuators.len()),
                rest: vec![0.0; facility.actuators.len()],
                agreement: Agreement {
                    gains: vec![None; facility.channels.len()],
                    ..Agreement::default()
                },
                timing: Timing::default(),
            });
        }
        queues.empty_snapshot.force_push(Box::new(controller.blank_snapshot()));
        queues
    }

    /// The tick's thread uses it only while the rig cannot move.
    pub(super) fn shared_status(&self) -> MutexGuard<'_, SharedStatus> {
        self.shared_status.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn has_ended(&self) -> bool {
        self.ended.load(Ordering::Acquire)
    }

    /// Tells the relay that the run is over, however its holder ends.
    pub(super) fn ends_on_drop(&self) -> impl Drop {
        struct Ending<'a>(&'a AtomicBool);
        impl Drop for Ending<'_> {
            fn drop(&mut self) {
                self.0.store(true, Ordering::Release);
            }
        }
        Ending(&self.ended)
    }
}

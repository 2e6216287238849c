//! The thread that serves one queue of requests.
//!
//! Each tick starts a cycle: the outputs, then the inputs of every tick, then slower groups in the
//! time that is left. Without ticks nothing is sent, so a unit's watchdog sees a stalled controller.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use tokio_modbus::ExceptionCode;

use super::block::{Block, Span};
use super::connection::Connection;
use super::fault::{Failure, Fault};
use super::mailbox::Mailbox;
use super::{Line, Table};

/// Registers that have not changed are written again this often.
const REFRESH: Duration = Duration::from_millis(200);
/// So many failures in a row make a loss. Fewer are ridden through.
const FAILURES_FOR_LOSS: u32 = 2;
/// A dead unit on a shared line is left alone for this many timeouts, to bound what it costs.
const REST_IN_TIMEOUTS: u32 = 10;
/// The pause before a dead unit with a queue of its own is tried again.
const RETRY: Duration = Duration::from_millis(20);

struct PolledRequest {
    block: Block,
    due: Instant,
    /// When it last succeeded, and how often it has failed since.
    done: Instant,
    failures: u32,
}

struct Unit {
    failures: u32,
    rests_until: Instant,
    /// A request that timed out may yet be carried out, after a newer one. Until this time the
    /// unit's outputs are therefore written in every cycle, and do not count as delivered.
    doubted_until: Instant,
}

pub(super) struct Poller {
    line: Line,
    link: Connection,
    mailbox: Arc<Mailbox>,
    units: BTreeMap<u8, Unit>,
    reads: Vec<PolledRequest>,
    writes: Vec<PolledRequest>,
}

impl Poller {
    pub(super) fn new(line: &Line, units: &[u8], mailbox: Arc<Mailbox>) -> io::Result<Self> {
        let now = Instant::now();
        let job = |block| PolledRequest { block, due: now, done: now, failures: 0 };
        let unit = |&id| (id, Unit { failures: 0, rests_until: now, doubted_until: now });
        Ok(Self {
            line: line.clone(),
            link: Connection::new(line)?,
            mailbox,
            units: units.iter().map(unit).collect(),
            reads: line.reads(units).into_iter().map(job).collect(),
            writes: line.writes(units).into_iter().map(job).collect(),
        })
    }

    /// Reads the outputs' addresses, where the unit has a function for that, and then every input.
    pub(super) fn check(&mut self) -> Result<(), Fault> {
        for job in self.writes.iter().filter(|_| self.line.read_back) {
            match self.link.read_with_retry(job.block.span) {
                Err(Fault {
                    failure: Failure::Exception(ExceptionCode::IllegalFunction), ..
                }) => {}
                other => drop(other?),
            }
        }
        self.reads.iter().try_for_each(|job| {
            let result = self.link.read_with_retry(job.block.span);
            self.mailbox.store(&job.block, result)
        })
    }

    pub(super) fn run(mut self) {
        let (mut ticks, mut writes) = (0, 0);
        loop {
            while self.mailbox.ticks.load(SeqCst) == ticks {
                std::thread::park();
            }
            let start = Instant::now();
            ticks = self.mailbox.ticks.load(SeqCst);
            let closing = self.mailbox.closing.load(SeqCst);
            let latest = self.mailbox.writes.load(SeqCst);
            if std::mem::replace(&mut writes, latest) != latest || (closing && latest > 0) {
                self.write_outputs(closing);
            }
            if closing {
                return;
            }
            let any_each_tick = self.read_each_tick();
            self.read_slower_groups(start, ticks, any_each_tick);
        }
    }

    fn is_awake(&self, job: &PolledRequest) -> bool {
        self.units[&job.block.span.unit].rests_until <= Instant::now()
    }

    fn write_outputs(&mut self, closing: bool) {
        for index in 0..self.writes.len() {
            let job = &self.writes[index];
            let due = self.line.runs_each_tick(&job.block) || job.due <= Instant::now();
            if (closing || due && self.is_awake(job))
                && let Some(result) = self.write(index, closing)
            {
                let job = &mut self.writes[index];
                job.due = Instant::now() + job.block.period();
                job.failures = if result.is_ok() { 0 } else { job.failures.saturating_add(1) };
                let unit = job.block.span.unit;
                self.note(unit, result);
            }
        }
    }

    /// Writes what a block's unit does not have yet, if there is anything.
    fn write(&mut self, index: usize, closing: bool) -> Option<Result<(), Fault>> {
        let PolledRequest { block, done, .. } = &mut self.writes[index];
        let outputs = &self.mailbox.outputs;
        let wanted: Vec<f64> = block.points.iter().map(|p| outputs[p.0].wanted.get()).collect();
        let changed = |i: &usize| outputs[block.points[*i].0].taken.get() != wanted[*i];
        let mut changes = (0..wanted.len()).filter(changed);
        let (span, sent) = if block.span.table == Table::Coil {
            // Writing a coil again could restart what the unit's own logic has stopped.
            let first = changes.next()?;
            let end = changes.next_back().unwrap_or(first) + 1;
            (Span { count: end - first, ..Span::of(&block.points[first].1) }, first..end)
        } else if changes.next().is_some() || (!closing && done.elapsed() >= REFRESH) {
            (block.span, 0..wanted.len())
        } else {
            return None;
        };
        let sent = || block.points[sent.clone()].iter().zip(&wanted[sent.clone()]);
        let mut words = vec![0; span.count];
        for ((place, point), &value) in sent() {
            point.encode(value, &mut words[span.place_of(point)]);
            if outputs[*place].taken.get() != value {
                outputs[*place].taken.set(f64::NAN);
            }
        }
        let unit = &self.units[&span.unit];
        let trusted = unit.failures == 0 && unit.doubted_until <= Instant::now();
        let result = self.link.write(span, &words);
        for ((place, _), &value) in sent() {
            outputs[*place].taken.set(if trusted && result.is_ok() { value } else { f64::NAN });
        }
        if result.is_ok() {
            *done = Instant::now();
        }
        Some(result)
    }

    /// Returns whether the queue has any such reads.
    fn read_each_tick(&mut self) -> bool {
        let mut any = false;
        for index in 0..self.reads.len() {
            let job = &self.reads[index];
            if self.line.runs_each_tick(&job.block) && self.is_awake(job) {
                any = true;
                self.poll(index);
            }
        }
        any
    }

    /// Earliest deadline first. A read that would hold up the next cycle waits for a better moment,
    /// but only for half of its period.
    fn read_slower_groups(&mut self, start: Instant, ticks: u64, any_each_tick: bool) {
        let next_cycle = start + Duration::from_secs_f64(1.0 / self.line.tick_hz);
        loop {
            let now = Instant::now();
            let ready = |(_, job): &(usize, &PolledRequest)| {
                let fits = now + self.line.read_time(job.block.span) <= next_cycle;
                let wait =
                    if fits || !any_each_tick { Duration::ZERO } else { job.block.period() / 2 };
                !self.line.runs_each_tick(&job.block) && self.is_awake(job) && job.due + wait <= now
            };
            let jobs = self.reads.iter().enumerate().filter(ready);
            let Some((index, _)) = jobs.min_by_key(|(_, job)| job.due + job.block.period()) else {
                return;
            };
            if self.poll(index) {
                let job = &mut self.reads[index];
                job.due = (job.due + job.block.period()).max(now);
            }
            if self.mailbox.ticks.load(SeqCst) != ticks {
                return;
            }
        }
    }

    /// Returns whether the unit answered.
    fn poll(&mut self, index: usize) -> bool {
        let block = &self.reads[index].block;
        let (unit, result) =
            (block.span.unit, self.mailbox.store(block, self.link.read(block.span)));
        self.note(unit, result);
        self.units[&unit].failures == 0
    }

    /// Keeps track of whether a unit is there, and of what that means for its outputs.
    fn note(&mut self, id: u8, result: Result<(), Fault>) {
        let (now, shares_line) = (Instant::now(), self.units.len() > 1);
        let Some(unit) = self.units.get_mut(&id) else { return };
        let answered = result.as_ref().err().is_none_or(|fault| fault.failure.is_refusal());
        if !answered {
            unit.failures = unit.failures.saturating_add(1);
            let is_dead = shares_line && unit.failures >= FAILURES_FOR_LOSS;
            unit.rests_until =
                now + if is_dead { self.line.timeout * REST_IN_TIMEOUTS } else { RETRY };
        } else if std::mem::take(&mut unit.failures) > 0 {
            unit.doubted_until = now + self.line.timeout;
        }
        if let Err(fault) = result {
            self.mailbox.report(fault);
        }
        for job in self.writes.iter().filter(|job| job.block.span.unit == id) {
            for output in job.block.points.iter().map(|(place, _)| &self.mailbox.outputs[*place]) {
                output.lost.store(unit.failures.max(job.failures) >= FAILURES_FOR_LOSS, SeqCst);
                if !answered {
                    output.taken.set(f64::NAN);
                }
            }
        }
    }
}

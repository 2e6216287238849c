//! The time that a line's requests take.

use std::time::Duration;

use super::block::{Block, Span};
use super::{Line, Table, Wire};

/// The work of one queue of requests: a serial line, or one unit of a TCP server.
#[derive(Clone, Debug, PartialEq)]
pub struct Load {
    /// The units that share the queue.
    pub units: Vec<u8>,
    /// The requests of every tick.
    pub requests_each_tick: usize,
    /// The time that those take.
    pub each_tick: Duration,
    /// The longest request among the slower groups.
    pub longest_other: Duration,
    /// The share of all time for which the queue is busy.
    pub busy: f64,
}

impl Line {
    /// What each queue has to carry. Coils are left out, since they seldom change.
    pub fn loads(&self) -> Vec<Load> {
        self.queues().into_iter().map(|units| self.load(units)).collect()
    }

    fn load(&self, units: Vec<u8>) -> Load {
        let writes = self.writes(&units).into_iter().filter(|w| w.span.table == Table::Holding);
        let reads = self.reads(&units).into_iter().map(|read| (self.read_time(read.span), read));
        let requests = reads.chain(writes.map(|write| (self.write_time(write.span), write)));
        let (each_tick, longest_other) = (Duration::ZERO, Duration::ZERO);
        let mut load = Load { units, requests_each_tick: 0, each_tick, longest_other, busy: 0.0 };
        for (time, block) in requests {
            load.busy += time.as_secs_f64() * block.rate_hz;
            if self.runs_each_tick(&block) {
                load.requests_each_tick += 1;
                load.each_tick += time;
            } else {
                load.longest_other = load.longest_other.max(time);
            }
        }
        load
    }

    pub(super) fn runs_each_tick(&self, block: &Block) -> bool {
        block.rate_hz >= self.tick_hz
    }

    /// A request of 8 bytes, and a reply of 5 bytes around the values.
    pub(super) fn read_time(&self, span: Span) -> Duration {
        self.reply_time + self.wire_time(13 + span.bytes())
    }

    /// A request of 9 bytes around the values, and a reply of 8 bytes.
    fn write_time(&self, span: Span) -> Duration {
        self.reply_time + self.wire_time(17 + span.bytes())
    }

    /// The time that a request and its reply spend on the wire, with the silence after each.
    pub(super) fn wire_time(&self, bytes: usize) -> Duration {
        match &self.wire {
            Wire::Tcp(_) => Duration::ZERO,
            Wire::Serial(port) => port.time_of(bytes as f64) + 2 * port.frame_gap(),
        }
    }
}

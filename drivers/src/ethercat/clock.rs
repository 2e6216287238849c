//! The master's time, for distributed clocks.

use std::time::{Duration, Instant, SystemTime};

/// The time that the distributed clocks follow, in ns since the year 2000.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    at_port_zero_ns: u64,
    /// A moment on the port's clock, and the same on the system's.
    started: (Duration, Instant),
    period_ns: u64,
    is_in_phase: bool,
}

impl Clock {
    pub(super) fn new(port_now: Duration, period: Duration) -> Self {
        let year_2000 = SystemTime::UNIX_EPOCH + Duration::from_secs(946_684_800);
        let at_port_zero_ns = year_2000.elapsed().unwrap_or(period).as_nanos() as u64;
        let period_ns = (period.as_nanos() as u64).max(1);
        Self { at_port_zero_ns, started: (port_now, Instant::now()), period_ns, is_in_phase: false }
    }

    /// The time, while the port is lent to ethercrab.
    pub(super) fn start_up_ns(&self) -> u64 {
        self.ns(self.started.0 + self.started.1.elapsed())
    }

    pub(super) fn ns(&self, port_now: Duration) -> u64 {
        self.at_port_zero_ns + port_now.as_nanos() as u64
    }

    /// SYNC0 pulses come at whole periods. The first tick shifts the time by up to half a period,
    /// so that frames arrive midway between them.
    pub(super) fn tick_ns(&mut self, port_now: Duration) -> u64 {
        if !std::mem::replace(&mut self.is_in_phase, true) {
            let phase = self.ns(port_now) % self.period_ns;
            self.at_port_zero_ns =
                (self.at_port_zero_ns + self.period_ns / 2).saturating_sub(phase);
        }
        self.ns(port_now)
    }
}

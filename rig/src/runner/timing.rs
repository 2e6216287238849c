//! How well the run has kept time. Nothing is ever taken out, so an overrun stays visible.

use hdrhistogram::Histogram;

use super::queues::Timing;
use crate::operator::Machine;

/// Times in ns, to two significant figures and better.
struct Times(Option<Histogram<u64>>);

impl Default for Times {
    fn default() -> Self {
        Self(Histogram::new_with_max(3_600_000_000_000, 2).ok())
    }
}

impl Times {
    fn add(&mut self, time: std::time::Duration) {
        self.0.iter_mut().for_each(|times| times.saturating_record(time.as_nanos() as u64));
    }

    fn micros<const N: usize>(&self, quantiles: [f64; N]) -> [f64; N] {
        let at = |quantile| self.0.as_ref().map_or(0, |times| times.value_at_quantile(quantile));
        quantiles.map(|quantile| at(quantile) as f64 / 1e3)
    }

    fn describe(&self) -> String {
        let [median, p99, p999, worst] = self.micros([0.5, 0.99, 0.999, 1.0]);
        format!("median {median:.1}, p99 {p99:.1}, p99.9 {p999:.1}, worst {worst:.1} µs")
    }
}

#[derive(Default)]
pub(super) struct TimingStats {
    ticks: u64,
    last: Timing,
    late: Times,
    work: Times,
}

impl TimingStats {
    pub(super) fn add(&mut self, timing: Timing) {
        (self.ticks, self.last) = (self.ticks + 1, timing);
        self.late.add(timing.late);
        self.work.add(timing.work);
    }

    /// In virtual time no tick is ever late.
    pub(super) fn is_of_real_time(&self) -> bool {
        self.late.micros([1.0]) != [0.0]
    }

    pub(super) fn show(&self, machine: &mut Machine) {
        let shown = [0.5, 0.99, 1.0];
        (machine.ticks, machine.overruns) = (self.ticks, self.last.overruns);
        (machine.wake_us, machine.work_us) = (self.late.micros(shown), self.work.micros(shown));
        machine.bus_errors = self.last.bus_errors;
    }

    pub(super) fn describe(&self, scheduling: &str) -> String {
        let (ticks, Timing { overruns, bus_errors, .. }) = (self.ticks, self.last);
        let work = self.work.describe();
        if !self.is_of_real_time() {
            return format!("Timing: {ticks} ticks in {scheduling}; work {work}");
        }
        let late = self.late.describe();
        format!(
            "Timing: {ticks} ticks, {overruns} missed, {bus_errors} bus errors; wake-up {late}; \
             work {work}; {scheduling}"
        )
    }
}

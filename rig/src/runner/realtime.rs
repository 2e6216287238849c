//! Keeps the tick to absolute deadlines, with what help the kernel will give.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::time::Duration;

use drivers::Bus;
use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};
use nix::sys::mman::{MlockAllFlags, mlockall};
use nix::sys::time::TimeSpec;
use nix::time::{ClockId, ClockNanosleepFlags, clock_gettime, clock_nanosleep};
use nix::unistd::Pid;
use safety::State;

use super::queues::Queues;
use super::ticker::Ticker;
use crate::stderr::tell;

/// Just below the interrupt threads of a PREEMPT_RT kernel, which carry the bus's frames.
const TICK_PRIORITY: i32 = 49;

/// Ticks until the run ends.
pub(super) fn keep_time(mut ticker: Ticker, bus: &mut dyn Bus, queues: &Queues) {
    let awake = keep_awake();
    queues.shared_status().machine.scheduling = claim_processor(awake.is_ok());
    let mut clock = Deadlines::new(ticker.period);
    let mut errors_told = 0;
    loop {
        let (due, now, missed) = clock.wait();
        ticker.timing.late = now.saturating_sub(due) + ticker.period * missed;
        let flow = ticker.turn(bus, due, now, missed);
        // Words cost an allocation and a lock, so they wait until the rig cannot move.
        if ticker.timing.bus_errors != errors_told
            && ticker.controller.supervisor().state() == State::Off
        {
            errors_told = ticker.timing.bus_errors;
            queues.shared_status().machine.bus_fault = bus.last_fault();
        }
        if flow.is_break() {
            break;
        }
    }
    ticker.sign_off();
    if !ticker.has_delivered() {
        let fault = bus.last_fault().unwrap_or_default();
        tell(&format!("WARNING: the rig has not confirmed that its valves are disabled. {fault}"));
    }
}

/// Evenly spaced deadlines on the monotonic clock.
struct Deadlines {
    start: Duration,
    period: Duration,
    due: Duration,
}

impl Deadlines {
    /// They are whole periods of that clock, as [`Bus`] promises the drivers.
    fn new(period: Duration) -> Self {
        let now = monotonic();
        let start = now - Duration::from_nanos((now.as_nanos() % period.as_nanos()) as u64);
        Self { start, period, due: Duration::ZERO }
    }

    /// Sleeps until the next deadline. Returns the latest that has passed, the time, and how many
    /// before it were missed. Missed ticks are skipped, never made up for in a burst.
    fn wait(&mut self) -> (Duration, Duration, u32) {
        self.due += self.period;
        let deadline = TimeSpec::from_duration(self.start + self.due);
        while clock_nanosleep(
            ClockId::CLOCK_MONOTONIC,
            ClockNanosleepFlags::TIMER_ABSTIME,
            &deadline,
        ) == Err(nix::Error::EINTR)
        {}
        let now = monotonic().saturating_sub(self.start);
        let missed = now.saturating_sub(self.due).div_duration_f64(self.period) as u32;
        self.due += self.period * missed;
        (self.due, now, missed)
    }
}

fn monotonic() -> Duration {
    clock_gettime(ClockId::CLOCK_MONOTONIC).map_or(Duration::ZERO, Duration::from)
}

/// Asks for real-time priority, a core and locked memory for this thread. Says what it got.
fn claim_processor(awake: bool) -> String {
    let priority = match set_policy(libc::SCHED_FIFO, TICK_PRIORITY) {
        Ok(()) => format!("real-time priority {TICK_PRIORITY}"),
        Err(_) => "NO real-time priority (needs CAP_SYS_NICE or an rtprio limit)".to_owned(),
    };
    let core = match take_core() {
        Some(core) => format!("core {core}"),
        None => "no core of its own".to_owned(),
    };
    let memory = match mlockall(MlockAllFlags::MCL_CURRENT) {
        Ok(()) => "memory locked",
        Err(_) => "memory NOT locked (needs CAP_IPC_LOCK or a memlock limit)",
    };
    let sleep = if awake { "no sleep" } else { "cores may sleep (needs /dev/cpu_dma_latency)" };
    format!("{priority}, {core}, {memory}, {sleep}")
}

/// Keeps idle cores from sleeping for as long as the file is open. Waking one takes up to hundreds
/// of microseconds, and in a virtual machine it can take many milliseconds.
fn keep_awake() -> io::Result<File> {
    let mut request = OpenOptions::new().write(true).open("/dev/cpu_dma_latency")?;
    request.write_all(&0_i32.to_ne_bytes())?;
    Ok(request)
}

/// Pins this thread to the best core that it may have.
fn take_core() -> Option<usize> {
    let inherited = sched_getaffinity(Pid::from_raw(0)).ok()?;
    let inherited: Vec<_> =
        (0..CpuSet::count()).filter(|&core| inherited.is_set(core) == Ok(true)).collect();
    let isolated = std::fs::read_to_string("/sys/devices/system/cpu/isolated").unwrap_or_default();
    cores_by_preference(&inherited, &isolated).into_iter().find(|&core| {
        let mut only = CpuSet::new();
        only.set(core).is_ok() && sched_setaffinity(Pid::from_raw(0), &only).is_ok()
    })
}

/// `isolcpus` keeps cores free of other work by taking them out of every inherited mask, so those
/// must be asked for by name. Without any, the last core is the one that is usually least busy.
/// `isolated` is the kernel's list, such as `2-3,6`.
fn cores_by_preference(inherited: &[usize], isolated: &str) -> Vec<usize> {
    let ranges = isolated.trim().split(',').filter_map(|range| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        Some(first.parse::<usize>().ok()?..=last.parse().ok()?)
    });
    let (given, others): (Vec<_>, Vec<_>) =
        ranges.flatten().partition(|core| inherited.contains(core));
    let shared = inherited.iter().copied().filter(|&core| core > 0);
    shared.chain(others).chain(given).rev().collect()
}

/// Runs `work` on a thread just below the tick's priority, where that is allowed.
pub(super) fn with_priority<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let work = || {
        let _ = set_policy(libc::SCHED_FIFO, TICK_PRIORITY - 1);
        work()
    };
    std::thread::scope(|scope| scope.spawn(work).join())
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

#[expect(unsafe_code, reason = "neither std nor nix wraps sched_setscheduler")]
fn set_policy(policy: i32, priority: i32) -> io::Result<()> {
    let parameters = libc::sched_param { sched_priority: priority };
    // SAFETY: the call only reads `parameters`, which outlives it. Thread 0 is the calling one.
    match unsafe { libc::sched_setscheduler(0, policy, &raw const parameters) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tick_prefers_an_isolated_core_that_its_mask_lacks() {
        assert_eq!(cores_by_preference(&[0, 1], "2-3,6\n"), [6, 3, 2, 1]);
        assert_eq!(cores_by_preference(&[0, 2], "2-3\n")[0], 2);
        assert_eq!(cores_by_preference(&[0, 1, 2], "\n"), [2, 1]);
    }

    #[test]
    fn ticks_are_due_at_whole_periods_of_the_monotonic_clock() {
        let start = Deadlines::new(Duration::from_nanos(3_333_333)).start;
        assert_eq!(start.as_nanos() % 3_333_333, 0);
    }
}

//! The signs of another master on a line.

use std::time::{Duration, Instant};

use super::connection::Connection;
use super::serial::OpenPort;
use super::{Line, SerialPort, Wire};
use crate::occupancy::WATCHING;

/// Not a multiple of a heartbeat's period, or one bit could seem to stand still.
const BETWEEN_READS: Duration = Duration::from_millis(35);
/// A device's watchdog may change its outputs once, after a run that has just died.
const MIN_CHANGES: u32 = 2;

/// What shows that somebody else is driving the line, in words.
pub(crate) fn sign_of_use(line: &Line) -> Option<String> {
    if let Wire::Serial(port) = &line.wire {
        let talks = hears_traffic(port);
        return talks.then(|| format!("another master is talking on {}", line.wire));
    }
    let mut link = Connection::new(line).ok()?;
    let blocks = line.writes(&line.units()).into_iter().filter(|_| line.read_back);
    let mut watched: Vec<_> = blocks.map(|block| (block.span, None, 0)).collect();
    let (start, mut rounds) = (Instant::now(), 0);
    while !watched.is_empty() && (start.elapsed() < WATCHING || rounds <= 2 * MIN_CHANGES) {
        watched.retain_mut(|(span, last, changes)| {
            let Ok((words, _)) = link.read(*span) else { return false };
            *changes += u32::from(last.as_ref().is_some_and(|last| *last != words));
            *last = Some(words);
            true
        });
        if let Some((span, ..)) = watched.iter().find(|(.., changes)| *changes >= MIN_CHANGES) {
            return Some(format!(
                "{span} of unit {} on {} changed again and again",
                span.unit, line.wire
            ));
        }
        rounds += 1;
        std::thread::sleep(BETWEEN_READS);
    }
    None
}

/// What was left in the port's buffer does not count.
fn hears_traffic(port: &SerialPort) -> bool {
    let Ok(runtime) = tokio::runtime::Builder::new_current_thread().enable_all().build() else {
        return false;
    };
    let _inside = runtime.enter();
    let Ok(open) = OpenPort::open(port) else { return false };
    let hears = || {
        std::thread::sleep(WATCHING / 2);
        let before = Instant::now();
        open.drain(Duration::ZERO, BETWEEN_READS);
        open.last_heard() >= before
    };
    hears() && hears()
}

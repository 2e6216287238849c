//! Progress lines on standard error, for a run that shows no console.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use crossbeam::channel::{Sender, bounded};
use profiles::plan::Plan;
use records::{Entry, Event, Fact, Stage};
use safety::State;

use super::queues::SharedStatus;
use control::Prompt;
use control::Snapshot;

/// The time between lines doubles from the first of these to the second, as a test may last months.
const BETWEEN_LINES: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(600)];

pub(super) const VIRTUAL: &str = "virtual time";

/// Standard error may be a pipe that nobody reads, so a thread of its own writes to it.
static TELLER: LazyLock<Sender<String>> = LazyLock::new(|| {
    let (sender, lines) = bounded::<String>(1024);
    let teller = move || lines.iter().for_each(|line| crate::stderr::tell(&line));
    let _ = std::thread::Builder::new().name("progress".to_owned()).spawn(teller);
    sender
});

pub(super) fn tell(line: Option<String>) {
    if let Some(line) = line.filter(|_| !::console::is_showing()) {
        let _ = TELLER.try_send(line);
    }
}

/// Gives the last lines a moment to come out.
pub(super) fn flush() {
    let since = Instant::now();
    while !TELLER.is_empty() && since.elapsed() < Duration::from_millis(500) {
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub(super) fn tell_entry(entry: &Entry, plan: &Plan) {
    let dull = match &entry.fact {
        Fact::Event(Event::State { state, loaded }) => !(*loaded && state == State::Off.name()),
        Fact::Event(Event::Rested { .. } | Event::Learned(_) | Event::Truth(_)) => true,
        fact => fact.is_routine(),
    };
    tell((!dull).then(|| format!("{:9.1} s  {}", entry.time_s(), entry.fact.describe(plan))));
}

pub(super) struct ProgressLines {
    last_line: Instant,
    between: Duration,
    prompt: Option<Prompt>,
    scheduling_told: bool,
}

impl ProgressLines {
    pub(super) fn new() -> Self {
        Self {
            last_line: Instant::now(),
            between: BETWEEN_LINES[0],
            prompt: None,
            scheduling_told: false,
        }
    }

    /// The line that is due, if any.
    pub(super) fn line(
        &mut self,
        snapshot: &Snapshot,
        board: &SharedStatus,
        plan: &Plan,
    ) -> Option<String> {
        if !std::mem::replace(&mut self.scheduling_told, true)
            && !board.machine.scheduling.starts_with(VIRTUAL)
        {
            return Some(format!("The tick has {}.", board.machine.scheduling));
        }
        let newly_waiting = snapshot.prompt.is_some() && snapshot.prompt != self.prompt;
        if self.last_line.elapsed() < if newly_waiting { BETWEEN_LINES[0] } else { self.between } {
            return None;
        }
        self.last_line = Instant::now();
        self.between = self.between.mul_f64(1.1).min(BETWEEN_LINES[1]);
        self.prompt = snapshot.prompt;
        let (setpoints, test) = (&snapshot.setpoints, &plan.tests[snapshot.setpoints.test]);
        let doing = match (snapshot.prompt, setpoints.stage) {
            (Some(prompt), _) => {
                format!("waiting for {}: use `bladerig console` or `ctl`", prompt.words())
            }
            _ if plan.commissioning => "use `bladerig console`".to_owned(),
            (_, Stage::Hold) => format!("held for {:.1} s", setpoints.held_s),
            (_, Stage::Cycling | Stage::Fade) => {
                let left = board
                    .assessment
                    .as_ref()
                    .and_then(|judged| judged.tests[setpoints.test].time_left_s);
                let left = left.map_or(String::new(), |left| {
                    format!(", {} left", ::console::words::duration(left))
                });
                format!(
                    "{:.0} cycles at {:.0} %{left}",
                    setpoints.cycles.floor(),
                    100.0 * setpoints.amplitude
                )
            }
            (_, Stage::Ramp | Stage::Level | Stage::Unload) => {
                format!("load at {:.0} %", 100.0 * setpoints.share.max(0.0))
            }
            (_, stage) => format!("{stage:?}").to_lowercase(),
        };
        let loaded = if snapshot.loaded && !snapshot.supervisor.valves_enabled() {
            ". THE BLADE IS STILL LOADED"
        } else {
            ""
        };
        Some(format!(
            "{:11}  {}: {}, {doing}{loaded}",
            "",
            test.id,
            snapshot.supervisor.state().name()
        ))
    }
}

//! Gives the commands that come from no console: those of `--unattended`, and of a signal.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::control::Controller;
use crate::control::command::{Command, Prompt, Ticket};
use crate::control::notice::Notice;

/// The numbers of its tickets. The desk's come after these.
pub(super) const UNATTENDED: u64 = 0;
pub(super) const SIGNAL: u64 = 1;
/// The ticket of a command whose cause is in the logbook already.
pub(super) const UNLOGGED: u64 = 2;

/// Long enough for every input to be read, and every interlock to speak.
const PAUSE: Duration = Duration::from_millis(500);

pub(super) struct Attendant {
    unattended: bool,
    simulated: bool,
    signalled: Arc<AtomicBool>,
    has_started: bool,
    gives_up: bool,
    prompted_since: Duration,
}

impl Attendant {
    pub(super) fn new(unattended: bool, simulated: bool) -> Self {
        let signalled = super::process::signalled();
        Self {
            unattended,
            simulated,
            signalled,
            has_started: false,
            gives_up: false,
            prompted_since: Duration::ZERO,
        }
    }

    /// Whether the run should end once the rig is off. With nobody there, nobody will reset a trip.
    pub(super) fn is_done(&self, controller: &Controller) -> bool {
        let supervisor = controller.supervisor();
        let latched = supervisor.latch().is_some();
        supervisor.quitting()
            || if latched {
                self.unattended || super::has_panicked()
            } else {
                controller.is_finished()
            }
    }

    pub(super) fn hear(&mut self, notice: &Notice) {
        let refused = matches!(notice, Notice::Answered { ticket: UNATTENDED, answer: Err(_), .. });
        self.gives_up |= refused || (self.unattended && matches!(notice, Notice::Stalled(_)));
    }

    pub(super) fn ticket(&mut self, controller: &Controller, now: Duration) -> Option<Ticket> {
        if controller.supervisor().quitting() {
            return None;
        }
        if self.signalled.load(Ordering::Relaxed) {
            return Some(Ticket { number: SIGNAL, command: Command::Quit });
        }
        let command =
            if self.gives_up { Some(Command::Quit) } else { self.confirm(controller.prompt()) };
        if command.is_none() || now >= self.prompted_since + PAUSE {
            self.prompted_since = now;
            self.has_started |= command == Some(Command::Start);
            return command.map(|command| Ticket { number: UNATTENDED, command });
        }
        None
    }

    /// On a real bus it gives the first start of a new record, and nothing else.
    pub(super) fn confirm(&self, prompt: Option<Prompt>) -> Option<Command> {
        match prompt.filter(|_| self.unattended)? {
            Prompt::Start if self.simulated || !self.has_started => Some(Command::Start),
            // A later interruption is somebody's doing, and is left to them.
            Prompt::Resume if self.simulated && !self.has_started => Some(Command::Start),
            Prompt::Rerig if self.simulated => Some(Command::Rerigged),
            Prompt::Inspect if self.simulated => Some(Command::Inspected),
            _ => None,
        }
    }
}

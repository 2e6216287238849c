//! Gives the commands that come from no console: those of `--unattended`, and of a signal.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use safety::{Action, State};

use control::Controller;
use control::TickEvent;
use control::{Command, NumberedCommand, Prompt};

/// The numbers of its tickets. The relay's come after these.
pub(super) const UNATTENDED: u64 = 0;
pub(super) const SIGNAL: u64 = 1;
/// The ticket of a command whose cause is in the logbook already.
pub(super) const UNLOGGED: u64 = 2;

/// Long enough for every input to be read, and every interlock to speak.
const PAUSE: Duration = Duration::from_millis(500);
/// On the twin, an interlock's hold is resumed after this long, and only so often.
const HOLD_PAUSE: Duration = Duration::from_secs(30);
const MAX_RESUMES: u32 = 3;

pub(super) struct AutoOperator {
    /// Whether a person is watching, who will deal with a trip or a hold.
    pub(super) stays_open: bool,
    unattended: bool,
    simulated: bool,
    signalled: Arc<AtomicBool>,
    has_started: bool,
    gives_up: bool,
    prompted_since: Duration,
    /// Whether an interlock has asked for a hold since the test last ran.
    interlock_holds: bool,
    resumes: u32,
}

impl AutoOperator {
    pub(super) fn new(unattended: bool, simulated: bool) -> Self {
        let signalled = super::process::signalled();
        Self {
            stays_open: false,
            unattended,
            simulated,
            signalled,
            has_started: false,
            gives_up: false,
            prompted_since: Duration::ZERO,
            interlock_holds: false,
            resumes: 0,
        }
    }

    /// Whether the run should end once the rig is off. With nobody there, nobody will reset a trip.
    pub(super) fn is_done(&self, controller: &Controller) -> bool {
        let supervisor = controller.supervisor();
        let latched = supervisor.latch().is_some();
        supervisor.quitting()
            || if latched {
                (self.unattended && !self.stays_open) || super::has_panicked()
            } else {
                controller.is_finished()
            }
    }

    pub(super) fn hear(&mut self, notice: &TickEvent) {
        match notice {
            TickEvent::Answered { ticket: UNATTENDED, answer: Err(_), .. } => self.gives_up = true,
            TickEvent::Stalled(_) => self.gives_up |= self.unattended,
            TickEvent::Answered { ticket, command: Command::Start | Command::Resume, answer } => {
                self.has_started |= answer.is_ok();
                self.resumes += u32::from(*ticket == UNATTENDED && self.interlock_holds);
            }
            TickEvent::Raised(raised) => self.interlock_holds |= raised.action == Action::Hold,
            TickEvent::State { state: State::Running, .. } => self.interlock_holds = false,
            _ => {}
        }
    }

    pub(super) fn ticket(
        &mut self,
        controller: &Controller,
        now: Duration,
    ) -> Option<NumberedCommand> {
        if controller.supervisor().quitting() {
            return None;
        }
        if self.signalled.load(Ordering::Relaxed) {
            return Some(NumberedCommand { number: SIGNAL, command: Command::Quit });
        }
        let command = if self.gives_up { Some(Command::Quit) } else { self.confirm(controller) };
        let pause = if command == Some(Command::Resume) { HOLD_PAUSE } else { PAUSE };
        if command.is_none() || (now >= self.prompted_since + pause && !controller.is_starting()) {
            self.prompted_since = now;
            return command.map(|command| NumberedCommand { number: UNATTENDED, command });
        }
        None
    }

    /// On a real bus it gives the first start of a new record, and nothing else.
    pub(super) fn confirm(&self, controller: &Controller) -> Option<Command> {
        let held = self.interlock_holds && controller.supervisor().state() == State::Holding;
        if held && self.unattended && self.simulated && !self.stays_open {
            return Some(if self.resumes < MAX_RESUMES { Command::Resume } else { Command::Quit });
        }
        match controller.prompt().filter(|_| self.unattended)? {
            Prompt::Start if self.simulated || !self.has_started => Some(Command::Start),
            // A later interruption is somebody's doing, and is left to them.
            Prompt::Resume if self.simulated && !self.has_started => Some(Command::Start),
            Prompt::Rerig if self.simulated => Some(Command::Rerigged),
            Prompt::Inspect if self.simulated => Some(Command::Inspected),
            _ => None,
        }
    }
}

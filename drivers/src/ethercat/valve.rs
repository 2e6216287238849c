//! The device state machine of a CiA 408 valve.
//!
//! ```text
//! init 8 ──1──▶ disabled 9 ──3──▶ hold B ──7──▶ active F      states: the status word's low bits
//!                   ▲                              │ fault    arrows: the control word
//!                   └── reset, 1 then 9 ── 1, 3, 7 ◀┘
//! ```

use std::time::Duration;

const INIT: u16 = 0x8;
const DISABLED: u16 = 0x9;
const HOLD: u16 = 0xB;
const ACTIVE: u16 = 0xF;
const RESET: u16 = 0x8;

/// A valve that is enabled must be active after this time.
const START_TIME: Duration = Duration::from_secs(1);
/// A reset acts on its rising edge, so the bit is low and high in turn, each for this long.
const RESET_PULSE: Duration = Duration::from_millis(100);

pub(super) struct Valve {
    pub position: usize,
    /// The first bits of its words in the images.
    pub status_bit: usize,
    pub control_bit: usize,
    state: u16,
    enabled_at: Option<Duration>,
    was_active: bool,
}

impl Valve {
    pub(super) fn new(position: usize, status_bit: usize, control_bit: usize) -> Self {
        Self { position, status_bit, control_bit, state: 0, enabled_at: None, was_active: false }
    }

    pub(super) fn note_status(&mut self, status_word: u16) {
        self.state = status_word & 0xF;
        self.was_active |= self.state == ACTIVE && self.enabled_at.is_some();
    }

    fn has_fault(&self) -> bool {
        matches!(self.state, 0x1 | 0x3 | 0x7)
    }

    /// Its state, if it is not doing as it is told.
    pub(super) fn complaint(&self, now: Duration) -> Option<&'static str> {
        let is_due = self.enabled_at.is_some_and(|at| self.was_active || now > at + START_TIME);
        (self.has_fault() || is_due && self.state != ACTIVE).then_some(match self.state {
            0x0 => "\"not ready\"",
            0x1 => "\"fault disabled\"",
            0x3 => "\"fault hold\"",
            0x7 => "\"fault reaction\"",
            INIT => "\"init\"",
            DISABLED => "\"disabled\", although it is told to be active. Check its enable input",
            HOLD => "\"hold\", although it is told to be active",
            _ => "that CiA 408 does not name",
        })
    }

    pub(super) fn control_word(&mut self, now: Duration, enabled: bool, may_reset: bool) -> u16 {
        self.enabled_at = enabled.then(|| self.enabled_at.unwrap_or(now));
        self.was_active &= enabled;
        match self.state {
            _ if self.has_fault() && may_reset => {
                1 | if now.as_millis() / RESET_PULSE.as_millis() % 2 == 1 { RESET } else { 0 }
            }
            INIT if enabled => 1,
            DISABLED if enabled => 3,
            HOLD | ACTIVE if enabled => 7,
            _ => 0,
        }
    }
}

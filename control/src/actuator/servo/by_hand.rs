//! What only commissioning does with a servo.

use sensing::AxisSetpoints;

use super::{Mode, Servo};

/// The standard uncertainty of the null that reversed open-loop moves have found.
const NULL_UNCERTAINTY: f64 = 0.01;

impl Servo {
    /// The speed that its valve gives, by what has been measured of it.
    pub(crate) fn speed(&self) -> f64 {
        self.observer.speed()
    }

    /// Whether the open-loop moves have ended without proving its valve.
    pub(crate) fn has_failed(&self) -> bool {
        matches!(self.mode, Mode::Failed(_))
    }

    /// If the open-loop moves have found the valve reversed, makes them again with the other sign.
    /// The caller must mirror its command from this tick on.
    pub(crate) fn turn_round(&mut self) -> bool {
        let has_failed = self.has_failed();
        let Some(probe) = self.failed_probe.take_if(|probe| has_failed && probe.is_reversed())
        else {
            return false;
        };
        self.mirror(probe.command);
        true
    }

    /// The sign of its command has changed. `null` is that of the old sign.
    pub(crate) fn mirror(&mut self, null: f64) {
        let overlap = self.observer.figures().overlap;
        self.observer.set_dead_band(-null, overlap, NULL_UNCERTAINTY);
        (self.command, self.mode, self.is_identified) = (-null, Mode::Unproved, false);
    }

    /// Puts `command` in the place of the loop's, which follows the cylinder meanwhile.
    pub(crate) fn open_by_hand(&mut self, command: f64) -> AxisSetpoints {
        self.reset_bumpless();
        (self.command, self.effort) = (command, command);
        let (speed, gap) = (self.observer.speed(), self.observer.reversal_gap());
        AxisSetpoints {
            stroke: self.position,
            speed,
            valve: command,
            valve_speed: speed,
            stroke_band: [-gap, gap],
            ..AxisSetpoints::default()
        }
    }

    /// Moves the reference with no feedforward, so that feedback alone must follow it.
    pub(crate) fn shift(&mut self, by: f64) {
        self.base += by;
        self.stroke.reference += by;
        self.stroke.followed += by;
    }
}

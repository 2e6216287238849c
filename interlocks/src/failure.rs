//! What the interlocks do in a test to failure.
//!
//! Those that would find a broken blade still do, and unloading distrusts the same sensors. They only
//! latch nothing. All that guards the rig itself trips as in any other test.

use safety::Action;
use sensing::Failure;

use crate::Kind;

impl Kind {
    /// Whether it shows that the blade has given way.
    pub fn shows_failure(self) -> bool {
        matches!(self, Self::LoadDrop | Self::Stiffness)
    }

    /// Whether it compares the blade with its plan, which a broken one no longer follows.
    fn follows_failure(self) -> bool {
        use Kind::{Deflection, Force, ForceError, Moment, SlackCable, Strain, TangentialForce};
        self.shows_failure()
            || matches!(self, Force | ForceError | SlackCable | TangentialForce)
            || matches!(self, Moment | Strain | Deflection)
    }

    /// Whether its tripping is now the test's result, or comes of that.
    pub(crate) fn is_expected(self, failure: Failure) -> bool {
        match failure {
            Failure::Unwanted => false,
            Failure::Sought => self.shows_failure(),
            Failure::Found => self.follows_failure(),
        }
    }

    /// What becomes of its `action`. The tick turns a hold into the end of the test. A rig file that
    /// asks for a stop gets it.
    pub(crate) fn action_in(self, failure: Failure, action: Action) -> Action {
        match failure {
            _ if action == Action::Stop || !self.is_expected(failure) => action,
            Failure::Sought => Action::Hold,
            Failure::Unwanted | Failure::Found => Action::Warn,
        }
    }
}

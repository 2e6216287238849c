//! What to do about an interlock, given the kind of test in which it opened.

use interlocks::Kind;
use profiles::programme::{Drive, Fatigue, Programme};
use serde::{Deserialize, Serialize};

/// What the rig was doing, as far as that changes a remedy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Work {
    #[default]
    Forced,
    Resonant,
    Commissioning,
}

impl Work {
    pub fn of(plan: &profiles::plan::Plan, test: usize) -> Self {
        match plan.tests.get(test).map(|test| &test.programme) {
            _ if plan.commissioning => Self::Commissioning,
            Some(Programme::Fatigue(Fatigue { drive: Drive::Resonant(_), .. })) => Self::Resonant,
            _ => Self::Forced,
        }
    }

    /// What has happened, in plain words.
    pub fn title(self, kind: Kind) -> &'static str {
        match (kind, self) {
            (Kind::Force, Self::Commissioning) => "Force above its limit",
            _ => kind.title(),
        }
    }

    pub fn remedy(self, kind: Kind) -> &'static str {
        match (kind, self) {
            (Kind::Overload | Kind::Force, Self::Resonant) => {
                "the cylinder worked against the swinging blade: check its valve, its stroke \
                 sensor and the bus, then inspect the link and the blade"
            }
            (Kind::Force, Self::Commissioning) => {
                "unload, then check the load cell's gain and what the actuator has run into"
            }
            (Kind::Overload, _) => {
                "unload, find what added the load, inspect the link and the blade, then check the \
                 load cell's zero"
            }
            _ => kind.remedy(),
        }
    }
}

//! The rules of the interlocks, in one file for each table of `docs/safety.md`.
//!
//! Each file says of its interlocks when they act and how, what they watch, at which levels, and
//! what their value is. Every match is exhaustive, so a new interlock does not compile until it has
//! all of these.

mod actuator;
mod belief;
mod blade;
mod controller;
mod levels;
mod plant;
mod winch;

use profiles::plan::{Plan, Test};
use safety::{Action, Limits, Side};
use sensing::{Hydraulics, Quality, Staleness};

use crate::expected::Expected;
use crate::history::History;
use crate::roles::Role;
use crate::watch::Setting;
use crate::{Kind, Overrides, Prepared, Subject, Tick};
pub(crate) use actuator::Actuator;
pub(crate) use belief::Belief;
pub(crate) use blade::Blade;
pub(crate) use controller::Controller;
use levels::Levels;
pub(crate) use plant::Plant;
pub(crate) use winch::{Brake, Winch};

/// When an interlock is looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd)]
pub(crate) enum Armed {
    Always,
    /// While the pump runs.
    Pump,
    /// While the valves are enabled.
    Valves,
    /// While a test moves the rig, and so its sensors have been zeroed.
    Testing,
}

/// When an interlock is looked at, its debounce in ms, its usual action, and the mildest action that
/// a rig file may choose.
#[derive(Clone, Copy)]
pub(crate) struct Response(pub(crate) Armed, pub(crate) u16, pub(crate) Action, pub(crate) Action);

/// The rig and its campaign.
#[derive(Clone, Copy)]
pub(crate) struct Rig<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) hydraulics: &'a Hydraulics,
    pub(crate) staleness: Staleness,
    /// By channel.
    pub(crate) roles: &'a [Role],
}

impl Rig<'_> {
    fn channels(&self, wanted: impl Fn(usize, Role) -> bool) -> Vec<Subject> {
        let channels = self.roles.iter().enumerate();
        channels
            .filter(|&(at, &role)| wanted(at, role))
            .map(|(at, _)| Subject::Channel(at))
            .collect()
    }

    fn actuators(&self) -> Vec<Subject> {
        (0..self.plan.facility.actuators.len()).map(Subject::Actuator).collect()
    }

    fn is_deflection(&self, channel: usize) -> bool {
        let mut sensors = self.plan.tests.iter().flat_map(|test| &test.rigging.deflections);
        sensors.any(|sensor| sensor.channel == channel)
    }
}

fn these(channels: &[usize]) -> Vec<Subject> {
    channels.iter().copied().map(Subject::Channel).collect()
}

/// One test on that rig.
pub(crate) struct RiggedTest<'a> {
    pub(crate) rig: Rig<'a>,
    pub(crate) test: &'a Test,
    pub(crate) expected: &'a Expected,
}

impl RiggedTest<'_> {
    /// Ringing a resonance down would go on relying on whatever has made a load too high.
    fn for_overload(&self, usual: Action) -> Action {
        if self.expected.stop_sheds_load { Action::Stop } else { usual }
    }
}

/// All that a value is worked out from.
pub(crate) struct Evidence<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) prepared: &'a Prepared,
    pub(crate) tick: &'a Tick<'a>,
}

impl Evidence<'_> {
    /// None for a channel that is set aside.
    fn quality(&self, channel: usize) -> Option<Quality> {
        Some(self.tick.measured.quality[channel]).filter(|&quality| quality != Quality::Bypassed)
    }

    fn reading(&self, channel: usize) -> Option<f64> {
        self.quality(channel).and(self.tick.measured.values[channel])
    }
}

/// The value of a plain yes or no.
fn yes(bad: bool) -> Option<f64> {
    Some(f64::from(u8::from(bad)))
}

/// The rule of one kind of interlock.
#[derive(Clone, Copy)]
pub(crate) enum Rule {
    Plant(Plant),
    Actuator(Actuator),
    Winch(Winch),
    Blade(Blade),
    Belief(Belief),
    Controller(Controller),
}

impl Rule {
    pub(crate) fn response(self) -> Response {
        match self {
            Self::Plant(rule) => rule.response(),
            Self::Actuator(rule) => rule.response(),
            Self::Winch(rule) => rule.response(),
            Self::Blade(rule) => rule.response(),
            Self::Belief(rule) => rule.response(),
            Self::Controller(rule) => rule.response(),
        }
    }

    /// Everything that it watches, in any test.
    pub(crate) fn subjects(self, rig: &Rig) -> Vec<Subject> {
        match self {
            Self::Plant(rule) => rule.subjects(rig),
            Self::Actuator(rule) => rule.subjects(rig),
            Self::Winch(_) => Winch::subjects(rig),
            Self::Blade(rule) => rule.subjects(rig),
            Self::Belief(rule) => rule.subjects(rig),
            Self::Controller(rule) => rule.subjects(rig),
        }
    }

    /// None where the test has no use for it. `at` is the index of its subject.
    fn levels(self, at: usize, test: &RiggedTest) -> Option<Levels> {
        match self {
            Self::Plant(rule) => rule.levels(&test.rig),
            Self::Actuator(rule) => rule.levels(at, test),
            Self::Winch(rule) => rule.levels(at, test),
            Self::Blade(rule) => rule.levels(at, test),
            Self::Belief(rule) => rule.levels(at, test),
            Self::Controller(rule) => rule.levels(at, test),
        }
    }

    /// `chosen` is the rig file's.
    fn action(self, at: usize, test: &RiggedTest, chosen: Option<Action>) -> Action {
        let Response(_, _, usual, _) = self.response();
        match self {
            Self::Plant(_) | Self::Winch(_) | Self::Belief(_) => chosen.unwrap_or(usual),
            Self::Actuator(rule) => chosen.unwrap_or(rule.action(test, usual)),
            Self::Blade(rule) => chosen.unwrap_or(rule.action(test, usual)),
            Self::Controller(rule) => rule.action(at, test, chosen.unwrap_or(usual)),
        }
    }

    /// What the state of the rig makes of an interlock's `action`.
    pub(crate) fn action_now(self, action: Action, tick: &Tick) -> Action {
        match self {
            Self::Plant(rule) => rule.action_now(action, tick.supervisor),
            Self::Actuator(_)
            | Self::Winch(_)
            | Self::Blade(_)
            | Self::Belief(_)
            | Self::Controller(_) => action,
        }
    }

    /// None where there is nothing to judge just now.
    #[inline(always)]
    pub(crate) fn value(self, at: usize, history: &mut History, now: &Evidence) -> Option<f64> {
        match self {
            Self::Plant(rule) => rule.value(at, history, now),
            Self::Actuator(rule) => rule.value(at, history, now),
            Self::Winch(rule) => rule.value(at, history, now),
            Self::Blade(rule) => rule.value(at, history, now),
            Self::Belief(rule) => rule.value(at, history, now),
            Self::Controller(rule) => rule.value(at, history, now),
        }
    }
}

impl RiggedTest<'_> {
    /// An interlock's levels, debounce and action: its rule's, unless the rig file sets them.
    /// `rate_hz` is how often it is checked. None where this test has no use for it.
    pub(crate) fn setting(
        &self,
        (kind, subject): (Kind, Subject),
        overrides: &Overrides,
        rate_hz: f64,
    ) -> Option<Setting> {
        let (rule, at, chosen) = (kind.rule(), subject.index(), overrides.of(kind));
        let levels = rule.levels(at, self)?;
        let trip = chosen.trip.map_or(levels.trip, |level| level.value(levels.reference));
        let trip = trip.min(levels.max_trip);
        let warn = chosen.warn.map_or(levels.warn, |level| level.value(levels.reference));
        let warn = if kind.side() == Side::Above { warn.min(trip) } else { warn.max(trip) };
        let debounce_s = chosen.debounce_s.unwrap_or(kind.debounce_s() + levels.more_debounce_s);
        let debounce_ticks = (debounce_s * rate_hz).round() as u32;
        Some(Setting {
            limits: Limits { side: kind.side(), warn, trip, debounce_ticks },
            action: rule.action(at, self, chosen.action),
        })
    }
}

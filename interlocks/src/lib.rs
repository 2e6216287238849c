//! Every interlock of the rig, checked once a tick.
//!
//! ```text
//! kind      the list, in the order of causes
//! rules     what each watches, its levels for each test, its action and its value
//! expected  the sizes of one test, to which levels are scaled       at start-up
//! history   what values need from earlier ticks: `axis`, `frozen`,  each tick
//!           `hunting`, `oscillation`, `peaks`, `stiffness`, `unloading`
//! watch     value against levels, and what to log                   each tick
//! ```

mod axis;
mod expected;
mod failure;
mod frozen;
mod history;
mod hunting;
mod kind;
mod live_levels;
mod oscillation;
mod overrides;
mod peaks;
mod roles;
mod rules;
mod stiffness;
mod unloading;
mod watch;

use std::ops::Range;
use std::time::Duration;

use profiles::plan::Plan;
use safety::{Action, Supervisor};
use sensing::{Hydraulics, Measured, Quality, RuntimeStatus, Setpoints, Stage, Staleness};

use expected::Expected;
pub use expected::held_stiffness;
use frozen::ExpectedMotion;
use history::History;
pub use kind::Kind;
pub use overrides::{Level, Override, Overrides};
pub use roles::BypassRefusal;
use roles::Role;
use rules::{Armed, Evidence, Rig, RiggedTest};
pub use unloading::Trust;
pub use watch::{Raised, Row, Subject};
use watch::{Setting, Watch};

/// The buses get this long to deliver their first readings. Until then the rig only stays off.
const START_UP: Duration = Duration::from_secs(5);
/// Sensors that close no loop, of which there may be hundreds, take turns at this rate or more.
const SENSOR_RATE_HZ: f64 = 100.0;

/// All that the interlocks are told in one tick.
struct Tick<'a> {
    measured: &'a Measured,
    setpoints: &'a Setpoints,
    runtime: &'a RuntimeStatus,
    supervisor: &'a Supervisor,
    /// The time since the last tick.
    step_s: f64,
}

/// What is worked out for one test at start-up.
struct Prepared {
    test: usize,
    expected: Expected,
    /// By watch.
    settings: Vec<Option<Setting>>,
    /// By channel.
    expected_motions: Vec<Option<ExpectedMotion>>,
}

/// Every interlock of the rig. Only `new` allocates.
pub struct Interlocks {
    plan: Plan,
    /// By channel.
    roles: Vec<Role>,
    /// Those of every tick come first, and then those that take turns.
    watches: Vec<Watch>,
    every_tick: usize,
    /// The watches of each turn, and their worst demand when they last had it.
    turns: Vec<(Range<usize>, Option<Action>)>,
    turn: usize,
    /// By test.
    prepared: Vec<Prepared>,
    test: Option<usize>,
    history: History,
    raised: Vec<Raised>,
    /// As of the last tick, by channel.
    quality: Vec<Quality>,
    calibrated: Vec<bool>,
    /// Which sensors gave a number in the last tick, by actuator.
    present: Vec<Trust>,
    starting: bool,
    has_pumped: bool,
    last_tick: Duration,
}

impl Interlocks {
    /// Works out the levels for every test of `plan`.
    pub fn new(
        plan: &Plan,
        hydraulics: &Hydraulics,
        overrides: &Overrides,
        staleness: Staleness,
    ) -> Self {
        let roles = Role::of_channels(plan, hydraulics);
        let rig = Rig { plan, hydraulics, staleness, roles: &roles };
        let (mut watches, in_turn): (Vec<_>, Vec<_>) = (Kind::ALL.iter())
            .flat_map(|&kind| {
                let subjects = kind.rule().subjects(&rig);
                subjects.into_iter().map(move |subject| Watch::new(kind, subject))
            })
            .partition(|watch| match watch.subject {
                Subject::Channel(channel) => roles[channel].controls(),
                _ => true,
            });
        let every_tick = watches.len();
        let count = ((plan.facility.rate_hz / SENSOR_RATE_HZ) as usize).max(1);
        let start = |turn: usize| every_tick + turn * in_turn.len() / count;
        let turns = (0..count).map(|turn| (start(turn)..start(turn + 1), None)).collect();
        watches.extend(in_turn);

        let prepare = |(index, test)| {
            let expected = Expected::new(plan, test);
            let rigged = RiggedTest { rig, test, expected: &expected };
            let setting = |(i, watch): (usize, &Watch)| {
                let ticks = if i < every_tick { 1.0 } else { count as f64 };
                rigged.setting(
                    (watch.kind, watch.subject),
                    overrides,
                    plan.facility.rate_hz / ticks,
                )
            };
            let expected_motion =
                |(channel, &role)| ExpectedMotion::of(channel, role, plan, test, &expected);
            Prepared {
                test: index,
                settings: watches.iter().enumerate().map(setting).collect(),
                expected_motions: roles.iter().enumerate().map(expected_motion).collect(),
                expected,
            }
        };
        Self {
            plan: plan.clone(),
            prepared: plan.tests.iter().enumerate().map(prepare).collect(),
            raised: Vec::with_capacity(watches.len()),
            quality: vec![Quality::Stale; roles.len()],
            calibrated: vec![false; roles.len()],
            present: vec![Trust::FULL; plan.facility.actuators.len()],
            history: History::new(plan),
            roles,
            watches,
            every_tick,
            turns,
            turn: 0,
            test: None,
            starting: true,
            has_pumped: false,
            last_tick: Duration::ZERO,
        }
    }

    /// Checks everything, and returns the worst action that an interlock demands.
    pub fn check(
        &mut self,
        measured: &Measured,
        setpoints: &Setpoints,
        runtime: &RuntimeStatus,
        supervisor: &Supervisor,
    ) -> Option<Action> {
        let last_tick = std::mem::replace(&mut self.last_tick, runtime.now);
        let step_s = runtime.now.saturating_sub(last_tick).as_secs_f64();
        let tick = Tick { measured, setpoints, runtime, supervisor, step_s };
        self.raised.clear();
        self.note_sensors(measured);
        let Some(test) = self.select(setpoints.test) else { return Some(Action::Stop) };
        self.has_pumped |= supervisor.pump();
        self.starting = self.awaits_readings(&tick);
        self.history.update(&self.plan, &self.prepared[test], &tick);

        let demand = self.check_watches(0..self.every_tick, test, &tick);
        self.turn = (self.turn + 1) % self.turns.len();
        self.turns[self.turn].1 = self.check_watches(self.turns[self.turn].0.clone(), test, &tick);
        let waiting = self.starting.then_some(Action::Hold);
        self.turns.iter().fold(demand.max(waiting), |worst, turn| worst.max(turn.1))
    }

    fn note_sensors(&mut self, measured: &Measured) {
        self.quality.clone_from(&measured.quality);
        self.calibrated.clone_from(&measured.doubts.calibrated);
        let sensors = measured.forces.iter().zip(&measured.strokes);
        for (present, (force, stroke)) in self.present.iter_mut().zip(sensors) {
            *present = Trust { force: force.is_some(), stroke: stroke.is_some() };
        }
    }

    /// Takes up the settings of `test`, or of the last one once the campaign is over.
    fn select(&mut self, test: usize) -> Option<usize> {
        let test = test.min(self.prepared.len().checked_sub(1)?);
        if self.test.replace(test) != Some(test) {
            self.history.start_test();
            for (watch, setting) in self.watches.iter_mut().zip(&self.prepared[test].settings) {
                watch.setting = *setting;
                if let Subject::Saddle { saddle, .. } = watch.subject {
                    watch.subject = Subject::Saddle { test, saddle };
                }
            }
        }
        Some(test)
    }

    /// The first readings may come unevenly, while the program is still claiming its processor.
    fn awaits_readings(&self, tick: &Tick) -> bool {
        !self.has_pumped
            && tick.runtime.now < START_UP
            && match tick.runtime.bus_lost {
                true => self.starting,
                false => self.quality.contains(&Quality::Stale),
            }
    }

    fn check_watches(
        &mut self,
        mut which: Range<usize>,
        test: usize,
        tick: &Tick,
    ) -> Option<Action> {
        let mut worst = None;
        while !which.is_empty() {
            // Naming the kinds that every gauge has gives each a loop of its own, which is faster.
            worst = worst.max(match self.watches[which.start].kind {
                Kind::LostSensor => self.check_kind(Kind::LostSensor, &mut which, test, tick),
                Kind::FrozenSensor => self.check_kind(Kind::FrozenSensor, &mut which, test, tick),
                Kind::Strain => self.check_kind(Kind::Strain, &mut which, test, tick),
                other => self.check_kind(other, &mut which, test, tick),
            });
        }
        worst
    }

    /// Checks the watches of one kind, and takes them off the start of `which`.
    #[inline(always)]
    fn check_kind(
        &mut self,
        kind: Kind,
        which: &mut Range<usize>,
        test: usize,
        tick: &Tick,
    ) -> Option<Action> {
        let (arming, mut worst) = (Arming::new(self.starting, tick), None);
        while which.start < which.end && self.watches[which.start].kind == kind {
            let (index, watch) = (which.start, &mut self.watches[which.start]);
            which.start += 1;
            if watch.setting.is_none() || !arming.covers(watch) {
                watch.disarm();
                continue;
            }
            let now = Evidence { plan: &self.plan, prepared: &self.prepared[test], tick };
            let value = kind.rule().value(watch.subject.index(), &mut self.history, &now);
            if !watch.is_idle_and_in_limits(value) {
                worst = worst.max(self.judge(index, value, test, tick));
            }
        }
        worst
    }

    /// Debounces a value, notes what is news, and returns its watch's demand.
    #[cold]
    fn judge(
        &mut self,
        index: usize,
        value: Option<f64>,
        test: usize,
        tick: &Tick,
    ) -> Option<Action> {
        let watch = &mut self.watches[index];
        let setting = watch.setting?;
        let (kind, failure) = (watch.kind, tick.setpoints.failure);
        let mut action = kind.action_in(failure, kind.rule().action_now(setting.action, tick));
        // Having stopped the rig, a load must not forbid the unloading that removes it.
        if watch.has_latched() && watch.kind.is_load() {
            action = action.min(Action::Unload);
        }
        let setting = Setting { action, ..setting };
        self.raised.extend(watch.update(value, setting, tick.runtime.now));
        if watch.demand().is_some_and(|action| action.latches() || kind.is_expected(failure)) {
            let (what, expected) = ((watch.kind, watch.subject), &self.prepared[test].expected);
            self.history.take_in_trip(what, &self.plan, &self.roles, expected, tick);
        } else if watch.is_tripped() && watch.kind.is_odd_force() {
            self.history.sensor_trust.tolerated_force_at = Some(tick.runtime.now);
        }
        watch.demand()
    }

    /// Whether the buses have yet to deliver their first readings.
    pub fn is_starting(&self) -> bool {
        self.starting
    }

    /// The warnings and trips that began in the last check, in the order of their causes.
    pub fn newly_raised(&self) -> &[Raised] {
        &self.raised
    }

    /// Which of an actuator's sensors unloading may use. Trust that a trip took away returns only
    /// with a reset.
    pub fn trust(&self, actuator: usize) -> Trust {
        let (left, present) = (self.history.sensor_trust.trust[actuator], self.present[actuator]);
        Trust { force: left.force && present.force, stroke: left.stroke && present.stroke }
    }

    /// Whether a strain or deflection is past its trip level, whatever the strokes say.
    pub fn is_strained(&self) -> bool {
        self.history.sensor_trust.is_strained(self.last_tick)
    }

    /// Whether a load cell may be distrusted and yet be right.
    pub fn has_odd_force(&self) -> bool {
        self.history.sensor_trust.has_odd_force()
    }

    /// Whether an operator may set `channel` aside.
    pub fn may_bypass(&self, channel: usize) -> Result<(), BypassRefusal> {
        roles::may_bypass(channel, &self.plan, &self.roles, &self.quality, &self.calibrated)
    }

    /// Whether an interlock of this kind has tripped since the last reset.
    pub fn has_latched(&self, kind: Kind) -> bool {
        self.watches.iter().any(|watch| watch.kind == kind && watch.has_latched())
    }

    /// Takes the frequency at which `test` first resonated in an earlier run.
    pub fn restore_first_frequency(&mut self, test: usize, frequency_hz: Option<f64>) {
        if let Some(first) = self.history.first_frequencies_hz.get_mut(test) {
            *first = frequency_hz;
        }
    }

    /// To be called once the supervisor has accepted a reset.
    pub fn reset(&mut self) {
        self.history.reset();
        self.watches.iter_mut().for_each(Watch::reset);
    }

    /// Every interlock. Their number and order never change.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row> {
        self.watches.iter().map(|watch| {
            let bypassed = |channel: usize| self.quality[channel] == Quality::Bypassed;
            watch.row(matches!(watch.subject, Subject::Channel(channel) if bypassed(channel)))
        })
    }
}

/// Which watches are looked at in this tick.
struct Arming {
    /// The last of [`Armed`] that holds. Each implies those before it.
    reached: Armed,
    starting: bool,
}

impl Arming {
    fn new(starting: bool, Tick { supervisor, setpoints, .. }: &Tick) -> Self {
        let reached = match (supervisor.pump(), supervisor.valves_enabled(), setpoints.stage) {
            (false, ..) => Armed::Always,
            (true, false, _) => Armed::Pump,
            (true, true, Stage::Idle | Stage::Listen) => Armed::Valves,
            (true, true, _) => Armed::Testing,
        };
        Self { reached, starting }
    }

    fn covers(&self, watch: &Watch) -> bool {
        if self.starting
            && matches!(watch.kind, Kind::LostBus | Kind::StaleInput | Kind::LostSensor)
        {
            return false;
        }
        // A load that has tripped is watched until it is gone. The rest cannot be judged with the
        // rig off, and must not stand in the way of a reset.
        watch.armed <= self.reached || (watch.is_tripped() && watch.kind.is_load())
    }
}

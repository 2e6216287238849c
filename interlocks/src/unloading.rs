//! Which sensors unloading may rely on, and whether it is doing harm.

use std::time::Duration;

use profiles::facility::Actuator;
use safety::State;
use sensing::Quality;
use sensing::filter::excess;

use super::Tick;
use super::axis::Axis;
use super::expected::Expected;

/// Peaks are remembered for at least this long, and for at least a cycle.
const MEMORY_S: f64 = 1.0;
/// For this long after a force has tripped, the valves are searched for its cause.
const BLAME: Duration = Duration::from_millis(100);
/// The longest that the loops may go without enough sensors, whatever debounce their inputs have.
const MAX_BLIND_S: f64 = 0.1;

/// Which of an actuator's sensors can be believed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Trust {
    /// Its load cell.
    pub force: bool,
    /// Its stroke sensor.
    pub stroke: bool,
}

impl Trust {
    pub(crate) const FULL: Self = Self { force: true, stroke: true };
}

/// What the trips since the last reset say about the sensors.
#[derive(Clone, Debug)]
pub(crate) struct SensorTrust {
    /// By actuator.
    pub(crate) trust: Vec<Trust>,
    /// When a force first tripped.
    odd_force_since: Option<Duration>,
    /// Whether two actuators were upset at once, which no one load cell can do.
    upset_is_real: bool,
    /// When a strain or deflection was last past its trip level.
    strained_at: Option<Duration>,
    /// When a force was last past the trip level of an interlock that is set only to warn or hold.
    pub(crate) tolerated_force_at: Option<Duration>,
    /// How long too few sensors have given a number.
    unseen_s: f64,
}

impl SensorTrust {
    pub(crate) fn new(actuators: usize) -> Self {
        Self {
            trust: vec![Trust::FULL; actuators],
            odd_force_since: None,
            upset_is_real: false,
            strained_at: None,
            tolerated_force_at: None,
            unseen_s: 0.0,
        }
    }

    pub(crate) fn update(&mut self, expected: &Expected, tick: &Tick) {
        let present = |actuator: usize| Trust {
            force: tick.measured.forces[actuator].is_some(),
            stroke: tick.measured.strokes[actuator].is_some(),
        };
        // A stall of this computer counts as one sample.
        let step_s = tick.step_s.min(MAX_BLIND_S / 2.0);
        let is_unseen = tick.supervisor.valves_enabled() && are_too_few(present, expected);
        self.unseen_s = if is_unseen { self.unseen_s + step_s } else { 0.0 };
    }

    /// Whether too few sensors are left to unload.
    pub(crate) fn is_blind(&self, expected: &Expected) -> bool {
        self.unseen_s > MAX_BLIND_S || are_too_few(|actuator| self.trust[actuator], expected)
    }

    pub(crate) fn reset(&mut self) {
        self.trust.fill(Trust::FULL);
        (self.odd_force_since, self.upset_is_real, self.strained_at) = (None, false, None);
    }

    /// Without a second bridge or a neighbour to confirm it, an odd force may be the load cell's
    /// own fault.
    pub(crate) fn odd_force(
        &mut self,
        (index, actuator): (usize, &Actuator),
        axes: &[Axis],
        expected: &Expected,
        tick: &Tick,
    ) {
        if self.odd_force_since.is_none() {
            self.odd_force_since = Some(tick.runtime.now);
            let upset = expected.in_use().filter(|(i, link)| {
                axes[*i].load_drop.is_some_and(|drop| drop.abs() > 0.5 * link.control_error)
            });
            self.upset_is_real = upset.count() >= 2;
        }
        self.trust[index].force &= is_confirmed(actuator, tick) || self.upset_is_real;
    }

    /// The blade's own sensors read an overload. If the forces do not, one with no second bridge may
    /// read low. If it comes only after unloading by stroke has begun, a stroke is wrong.
    pub(crate) fn strained(&mut self, actuators: &[Actuator], tick: &Tick) {
        let now = tick.runtime.now;
        if self.strained_at.replace(now).is_some() || self.force_has_just_tripped(now) {
            return;
        }
        for (trust, actuator) in self.trust.iter_mut().zip(actuators) {
            match self.odd_force_since {
                None => trust.force &= is_confirmed(actuator, tick),
                Some(_) => trust.stroke &= trust.force,
            }
        }
    }

    /// Whether a force has been doubted that may as well have been right as wrong.
    pub(crate) fn has_odd_force(&self) -> bool {
        self.odd_force_since.or(self.strained_at).is_some()
    }

    /// Whether the blade's own sensors still read an overload.
    pub(crate) fn is_strained(&self, now: Duration) -> bool {
        self.strained_at.is_some_and(|at| now.saturating_sub(at) < BLAME)
    }

    /// Whether a force is odd, so that it matters whether a valve or a stroke is to blame.
    pub(crate) fn suspects_valves(&self, now: Duration) -> bool {
        self.force_has_just_tripped(now)
            || self.tolerated_force_at.is_some_and(|at| now.saturating_sub(at) < BLAME)
    }

    fn force_has_just_tripped(&self, now: Duration) -> bool {
        self.odd_force_since.is_some_and(|since| now.saturating_sub(since) < BLAME)
    }
}

fn is_confirmed(actuator: &Actuator, tick: &Tick) -> bool {
    let is_good = |channel: usize| tick.measured.quality[channel] == Quality::Good;
    is_good(actuator.force) && actuator.force_b.is_some_and(is_good)
}

/// One lost stroke can be reckoned from its valve, but only while every force is known, and not
/// against a swinging blade.
fn are_too_few(trust: impl Fn(usize) -> Trust, expected: &Expected) -> bool {
    let lost =
        |good: fn(&Trust) -> bool| expected.in_use().filter(|(i, _)| !good(&trust(*i))).count();
    match lost(|trust| trust.stroke) {
        0 => false,
        1 => expected.resonant || lost(|trust| trust.force) > 0,
        _ => true,
    }
}

/// Remembers the forces from just before unloading began.
#[derive(Clone, Debug)]
pub(crate) struct Rise {
    /// The greatest size of force in this span of time and in the last, by actuator.
    peaks: Vec<[f64; 2]>,
    span_s: f64,
}

impl Rise {
    pub(crate) fn new(actuators: usize) -> Self {
        Self { peaks: vec![[0.0; 2]; actuators], span_s: 0.0 }
    }

    pub(crate) fn update(&mut self, expected: &Expected, tick: &Tick) {
        if tick.supervisor.state() == State::Unloading {
            return;
        }
        self.span_s += tick.step_s;
        if self.span_s > expected.period_s.max(MEMORY_S) {
            self.span_s = 0.0;
            self.peaks.iter_mut().for_each(|peaks| *peaks = [0.0, peaks[0]]);
        }
        for (peaks, force) in self.peaks.iter_mut().zip(&tick.measured.forces) {
            peaks[0] = peaks[0].max(force.map_or(0.0, f64::abs));
        }
    }

    /// The root moment that trusted forces have added, as a share of the test's. It is a sum because
    /// load that only moves to its neighbours, as when a cable breaks, is no reason to stop.
    pub(crate) fn share(&self, trust: &[Trust], expected: &Expected, tick: &Tick) -> Option<f64> {
        if tick.supervisor.state() != State::Unloading {
            return None;
        }
        let (mut added, mut planned) = (0.0, 0.0);
        for (actuator, link) in expected.in_use() {
            planned += link.force_scale * link.span;
            if let Some(force) = tick.measured.forces[actuator].filter(|_| trust[actuator].force) {
                let [latest, earlier] = self.peaks[actuator];
                added += (force.abs() - latest.max(earlier)) * link.span;
            }
        }
        (planned > 0.0).then(|| excess(added / planned, 0.0))
    }
}

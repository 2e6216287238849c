//! The sizes of things in one test, against which its interlocks are scaled.

use nalgebra::DMatrix;
use profiles::facility::WhenDisabled;
use profiles::plan::{Plan, Test};
use profiles::programme::{Drive, Programme};

use super::roles::is_resonant;

/// A test that uses less of an actuator than this is still judged as if it used this much, since
/// noise, friction and control errors do not shrink with the load.
const MIN_SHARE_OF_RATING: f64 = 0.25;

/// A stroke loop that is unstable by itself swings faster than this, in s.
const SLOWEST_LOOP_S: f64 = 0.6;

/// What one test is planned to do.
#[derive(Clone, Debug)]
pub(crate) struct Expected {
    /// By actuator. None for one that the test does not use.
    pub(crate) links: Vec<Option<ExpectedLink>>,
    pub(crate) cyclic: bool,
    pub(crate) resonant: bool,
    /// Whether it is resonant, and disabling the valves takes its force away.
    pub(crate) stop_sheds_load: bool,
    /// The longest and the shortest period of a fatigue load in s; of a variable one, the mean.
    /// Zero in other tests.
    pub(crate) period_s: f64,
    pub(crate) shortest_period_s: f64,
    /// The longest period in s that an unstable loop could have. The load's own is above it.
    pub(crate) slowest_oscillation_s: f64,
    /// How far an operator may raise the load, as a share.
    pub(crate) trim: f64,
}

/// What one actuator is planned to do.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ExpectedLink {
    /// Its index among the rigging's links.
    pub(crate) index: usize,
    pub(crate) pulls_only: bool,
    /// Whether it bears on the floor, so that its stroke follows the blade.
    pub(crate) anchored: bool,
    /// The mean span of its saddles in m.
    pub(crate) span: f64,
    /// The greatest size of its force in N.
    pub(crate) peak_force: f64,
    /// That, or a fair part of its rating if that is more.
    pub(crate) force_scale: f64,
    /// The greatest error of force in N that a sound rig shows.
    pub(crate) control_error: f64,
    /// From its least to its greatest stroke, in m.
    pub(crate) travel: f64,
    /// In m/s.
    pub(crate) peak_speed: f64,
    /// Force for each metre of its stroke while all other actuators hold theirs.
    pub(crate) held_stiffness: Option<f64>,
}

impl Expected {
    pub(crate) fn new(plan: &Plan, test: &Test) -> Self {
        let layout = &test.rigging.layout;
        let stiffness = held_stiffness(test);
        let cyclic = matches!(test.programme, Programme::Fatigue(_));
        let mut links = vec![None; plan.facility.actuators.len()];
        for (index, (link, &actuator)) in
            layout.links.iter().zip(&test.rigging.actuators).enumerate()
        {
            let ([least, most], [shortest, longest]) =
                (test.force_range[index], test.stroke_range[index]);
            let peak_force = least.abs().max(most.abs());
            let rating = plan.facility.actuators[actuator].rating;
            let force_scale = peak_force.max(MIN_SHARE_OF_RATING * rating);
            // While cycles fade in, the controller is still learning the blade.
            let control_error =
                (0.06 * force_scale + 0.02 * rating) * if cyclic { 2.0 } else { 1.0 };
            let spans = link.branches.iter().map(|to| to.share * layout.saddles[to.saddle].span);
            let anchored = link.coupling.is_anchored();
            links[actuator] = Some(ExpectedLink {
                index,
                pulls_only: link.coupling.is_cable(),
                anchored,
                span: spans.sum(),
                peak_force,
                force_scale,
                control_error,
                travel: longest.max(0.0) - shortest.min(0.0),
                peak_speed: test.peak_speeds[index],
                held_stiffness: (stiffness.as_ref().map(|matrix| matrix[(index, index)]))
                    .filter(|&stiffness| anchored && stiffness > 0.0),
            });
        }
        let fatigue = match &test.programme {
            Programme::Fatigue(fatigue) => Some(fatigue),
            Programme::Pull(_) | Programme::Listen(_) => None,
        };
        let periods_s = fatigue.map_or(Vec::new(), |fatigue| periods_s(&fatigue.drive, test));
        let period_s = periods_s.iter().copied().fold(0.0, f64::max);
        let of_loops_s = SLOWEST_LOOP_S.max(2.0 / test.rigging.held_frequency_hz);
        let slowest_oscillation_s =
            periods_s.iter().map(|period_s| 0.7 * period_s).fold(of_loops_s, f64::min);
        let resonant = is_resonant(&test.programme);
        let stop_sheds_load = resonant
            && links.iter().zip(&plan.facility.actuators).all(|(link, actuator)| {
                link.is_none_or(|link| {
                    !link.anchored || actuator.when_disabled == WhenDisabled::Bypass
                })
            });
        Self {
            links,
            cyclic,
            resonant,
            stop_sheds_load,
            period_s,
            shortest_period_s: fatigue.map_or(0.0, |fatigue| match &fatigue.drive {
                Drive::Variable { signal, .. } => {
                    signal.pass_s() / signal.waves_per_pass().max(1.0)
                }
                Drive::Forced(_) | Drive::Resonant(_) => {
                    periods_s.iter().copied().fold(period_s, f64::min)
                }
            }),
            slowest_oscillation_s,
            trim: fatigue.map_or(0.0, |fatigue| fatigue.trim_limit),
        }
    }

    /// The actuators in use, each with its index in the facility.
    pub(crate) fn in_use(&self) -> impl Iterator<Item = (usize, &ExpectedLink)> {
        self.links
            .iter()
            .enumerate()
            .filter_map(|(actuator, link)| Some((actuator, link.as_ref()?)))
    }
}

/// Link by link: the force for each metre of stroke at the end of the path, while the other links hold.
pub fn held_stiffness(test: &Test) -> Option<DMatrix<f64>> {
    let count = test.rigging.actuators.len();
    DMatrix::from_row_slice(count, count, &test.rigging.path.last()?.compliance).try_inverse()
}

/// Those of every tone.
fn periods_s(drive: &Drive, test: &Test) -> Vec<f64> {
    /// A variable load has no one period. This is that of a slow rotor, or of a wave.
    const VARIABLE_PERIOD_S: f64 = 5.0;
    match drive {
        Drive::Forced(blocks) => blocks
            .iter()
            .flat_map(|block| &block.tones)
            .map(|tone| tone.frequency_hz.recip())
            .collect(),
        Drive::Resonant(driven) => {
            driven.iter().map(|each| each.frequency_hz(&test.rigging.modes).recip()).collect()
        }
        Drive::Variable { .. } => vec![VARIABLE_PERIOD_S],
    }
}

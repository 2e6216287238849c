//! Section moments in fatigue, from the gauges that are believed.
//!
//! Force times lever misses the blade's inertia, so fatigue is judged by calibrated gauges. Each is
//! held against a reference: the forces, or at resonance the modes' shapes fitted to all gauges.
//! `readings` does that sample by sample, and finds gross faults before they count. `swings` does it
//! over whole cycles, and finds slight ones.

mod readings;
mod swings;

use mechanics::layout::Moment;
use profiles::plan::{Plan, Test};
use profiles::programme::Programme;

use super::Situation;
use super::samples::Repair;
use super::sizes::{Sizes, resonances};
use super::verdict::{Agreement, Verdicts};
use super::witness::Witness;
use crate::filter::{dot, greatest};
use crate::gauges::{Gauges, PairFit};
use crate::{Measured, Stage};

/// Where a section has lost its gauges, the reference counts less this fraction and its scatter. If
/// it was never held against them, it counts less the second.
const LEARNED_DOUBT: f64 = 0.005;
const MODEL_DOUBT: f64 = 0.04;
/// A witness takes part in a mode if it sees this fraction of its section's range.
const MIN_SWING: f64 = 0.2;

/// What one tick's check works with.
pub(super) struct Step<'a> {
    pub(super) test: &'a Test,
    pub(super) sizes: &'a Sizes,
    /// By section.
    pub(super) tare: &'a [Moment],
    pub(super) repair: &'a Repair,
    pub(super) now: Situation<'a>,
}

impl Step<'_> {
    fn is_cycled(&self) -> bool {
        matches!(self.now.setpoints.stage, Stage::Fade | Stage::Cycling)
    }

    fn is_resonant(&self) -> bool {
        !resonances(self.test).is_empty()
    }

    fn is_locked(&self) -> bool {
        matches!(&self.test.programme, Programme::Fatigue(fatigue) if fatigue.lock().is_some())
    }

    /// The force that starts or brakes a resonance bends the blade out of its modes' shapes.
    fn is_out_of_shape(&self) -> bool {
        self.is_resonant() && self.now.setpoints.stage == Stage::Fade
    }

    fn is_judged(&self) -> bool {
        self.now.is_testing && !matches!(self.now.setpoints.stage, Stage::Idle | Stage::TakeUp)
    }
}

pub(super) struct FatigueCheck {
    /// The calibrated gauges in the order of their sections, and then the strokes that drive a mode.
    witnesses: Vec<Witness>,
    /// The channel of each actuator's stroke.
    strokes: Vec<usize>,
    /// The size of each mode as a multiple of its planned amplitude.
    modes: Option<[f64; 2]>,
    /// The same, unless a sample behind it was repaired.
    sound_modes: Option<[f64; 2]>,
    window: swings::Window,
    /// By section: what the last window left undecided.
    disagreements: Vec<f64>,
    has_learned: bool,
}

impl FatigueCheck {
    pub(super) fn new(plan: &Plan) -> Self {
        let gauges: usize = plan.sections.iter().map(|section| section.gauges.len()).sum();
        let room = gauges + plan.facility.actuators.len();
        Self {
            witnesses: Vec::with_capacity(room),
            strokes: plan.facility.actuators.iter().map(|actuator| actuator.stroke).collect(),
            modes: None,
            sound_modes: None,
            window: swings::Window::new(room + 1),
            disagreements: vec![0.0; plan.sections.len()],
            has_learned: false,
        }
    }

    pub(super) fn start_test(
        &mut self,
        gauges: &Gauges,
        test: &Test,
        restored: Option<&Agreement>,
    ) {
        self.witnesses.clear();
        self.disagreements.fill(0.0);
        self.window.start_test(restored.map(|agreement| agreement.frequency_hz));
        let (path, modes) = (&test.rigging.path, resonances(test));
        let (Some(forecast), Some(tare), Some(mean)) = (&test.forecast, path.first(), path.last())
        else {
            return;
        };
        let group = |[first, second]: [f64; 2]| usize::from(second.abs() > first.abs());
        for gauge in gauges.all().iter().filter(|gauge| gauge.is_calibrated) {
            let (section, direction) = (gauge.section, gauge.direction);
            let in_mode = |mode: usize| Some(dot(&modes.get(mode)?.moments[section], &direction));
            let shape = [0, 1].map(|mode| in_mode(mode).unwrap_or(0.0));
            let scale = greatest(forecast.ranges[section]);
            let is_idle = 2.0 * greatest(shape) < MIN_SWING * scale;
            self.witnesses.push(Witness {
                channel: gauge.channel,
                section: Some(section),
                direction,
                per_unit: gauge.per_strain,
                group: match modes {
                    [] => group(direction),
                    _ if is_idle => 2,
                    _ => group(shape),
                },
                shape,
                about: (mean.moments[section] - tare.moments[section]).along(direction),
                scale,
                ..Witness::default()
            });
        }
        for (group, mode) in modes.iter().enumerate() {
            if test.rigging.layout.links[mode.link].coupling.is_anchored() {
                let shape = [0, 1].map(|at| modes.get(at).map_or(0.0, |it| it.strokes[mode.link]));
                self.witnesses.push(Witness {
                    channel: self.strokes[test.rigging.actuators[mode.link]],
                    per_unit: 1.0,
                    group,
                    shape,
                    scale: 2.0 * greatest(shape),
                    ..Witness::default()
                });
            }
        }
        for witness in &mut self.witnesses {
            witness.learned =
                restored.and_then(|agreement| *agreement.gains.get(witness.channel)?);
        }
    }

    pub(super) fn sound_modes(&self) -> Option<[f64; 2]> {
        self.sound_modes
    }

    pub(super) fn has_learned(&mut self) -> bool {
        std::mem::take(&mut self.has_learned)
    }

    pub(super) fn fill_agreement(&self, agreement: &mut Agreement) {
        agreement.frequency_hz = self.window.learned_at_hz.unwrap_or(0.0);
        agreement.gains.fill(None);
        for witness in &self.witnesses {
            if let Some(gain) = agreement.gains.get_mut(witness.channel) {
                *gain = witness.learned;
            }
        }
    }

    pub(super) fn step(&mut self, step: &Step, measured: &mut Measured, verdicts: &mut Verdicts) {
        for witness in &mut self.witnesses {
            witness.read = measured.values[witness.channel].map(|value| value * witness.per_unit);
            witness.believed = witness.read;
        }
        self.find_reference(step, measured);
        if step.is_judged() {
            self.check_readings(step, measured, verdicts);
        }
        self.check_swings(step, measured, verdicts);
        if step.is_resonant() {
            self.follow_modes(step, measured);
        }
        self.correct_moments(step, measured);
    }

    /// The modes that best explain the witnesses that `count`, each weighed by its section's range.
    fn fit_modes(&self, counts: impl Fn(&Witness) -> bool) -> Option<[f64; 2]> {
        let mut fit = PairFit::default();
        for witness in self.witnesses.iter().filter(|it| it.group < 2 && counts(it)) {
            if let Some(read) = witness.believed.filter(|_| witness.scale > 0.0) {
                let gain = witness.learned.map_or(1.0, |[gain, _]| gain);
                let row = witness.shape.map(|part| gain * part / witness.scale);
                fit.add(row, (read - witness.about) / witness.scale);
            }
        }
        fit.solve()
    }

    fn find_reference(&mut self, step: &Step, measured: &Measured) {
        if !(step.is_resonant() && step.is_cycled()) {
            for witness in &mut self.witnesses {
                witness.expected = witness.section.and_then(|section| {
                    Some((measured.moments[section]? - step.tare[section]).along(witness.direction))
                });
            }
            return;
        }
        // The strokes help to find the gauge that fits worst, and the other gauges give the modes.
        let is_heard = |it: &Witness| it.is_gauge() || it.learned.and(it.middles).is_some();
        let first = self.fit_modes(is_heard).unwrap_or_default();
        let misfit = |it: &Witness| {
            let gain = it.learned.map_or(1.0, |[gain, _]| gain);
            Some((it.read? - it.about - gain * dot(&it.shape, &first)).abs() / it.scale)
        };
        let heard = || self.witnesses.iter().filter(|it| it.group < 2 && is_heard(it));
        let worst =
            heard().filter_map(|it| Some((it, misfit(it)?))).max_by(|a, b| a.1.total_cmp(&b.1));
        let left_out = worst.filter(|(worst, misfit)| {
            let others = heard().filter(|it| it.group == worst.group && it.read.is_some());
            *misfit > readings::MISFIT && others.count() > 2
        });
        let left_out = left_out.map(|(worst, _)| worst.channel);
        self.modes = self.fit_modes(|it| it.is_gauge() && Some(it.channel) != left_out);
        for witness in &mut self.witnesses {
            witness.expected = self.modes.map(|modes| witness.about + dot(&witness.shape, &modes));
        }
    }

    /// While the blade swings, forces say almost nothing, and the modes take their place.
    fn follow_modes(&mut self, step: &Step, measured: &mut Measured) {
        let driven = resonances(step.test);
        let gauges = || self.witnesses.iter().filter(|it| it.is_gauge());
        let is_read = |mode: usize| gauges().any(|it| it.group == mode && it.read.is_some());
        let is_seen = |mode: usize| {
            gauges().any(|it| it.read.is_some() && it.shape[mode].abs() > 0.02 * it.scale)
        };
        measured.doubts.has_no_gauge =
            !(0..driven.len().min(2)).all(|mode| is_read(mode) || is_seen(mode));
        let is_repaired =
            gauges().any(|it| it.believed.is_some() && measured.doubts.repaired[it.channel]);
        if !step.is_cycled() {
            self.modes = self.fit_modes(Witness::is_gauge);
        }
        self.sound_modes = self.modes.filter(|_| !is_repaired);
        let Some(mean) = step.test.rigging.path.last().filter(|_| step.is_cycled()) else { return };
        for (section, moment) in measured.moments.iter_mut().enumerate() {
            *moment = self.modes.map(|sizes| {
                driven.iter().zip(sizes).fold(mean.moments[section], |sum, (mode, size)| {
                    let [flap, edge] = mode.moments[section];
                    sum + Moment { flap, edge, torsion: 0.0 } * size
                })
            });
        }
    }

    /// Makes each moment agree with what its section's gauges are believed to read.
    fn correct_moments(&self, step: &Step, measured: &mut Measured) {
        // What the nearest gauges inboard have lost, in N·m by group, may be lost here too.
        let mut lost_inboard = [0.0; 3];
        for gauges in self.witnesses.chunk_by(|a, b| a.section == b.section) {
            let Some(section) = gauges[0].section else { continue };
            let guess = measured.moments[section].unwrap_or(step.tare[section]);
            let added = guess - step.tare[section];
            let (mut counted, mut read) = (PairFit::default(), PairFit::default());
            for gauge in gauges {
                let is_covered =
                    || gauges.iter().any(|it| it.believed.is_some() && gauge.is_peer_of(it));
                let [low, high] = match gauge.believed {
                    Some(value) => {
                        let middle = gauge.middles.map_or(value, |[middle, _]| middle);
                        [value - gauge.discount * (value - middle), value]
                    }
                    None if is_covered() => continue,
                    None => match lower_bound(gauge, step, lost_inboard[gauge.group]) {
                        Some(bounds) => bounds,
                        None => continue,
                    },
                };
                let along = added.along(gauge.direction);
                counted.add(gauge.direction, low - along);
                read.add(gauge.direction, high - along);
            }
            for gauge in gauges.iter().filter(|it| it.believed.is_some()) {
                if let Some(departure) = gauge.departure {
                    lost_inboard[gauge.group] = -departure.min(0.0) * gauge.scale;
                }
            }
            let moment = |[flap, edge]: [f64; 2]| guess + Moment { flap, edge, torsion: 0.0 };
            if let Some((counted, read)) = counted.solve().zip(read.solve()) {
                measured.moments[section] = Some(moment(counted));
                measured.doubts.highest_moments[section] = moment(read).bending();
            }
            let is_open = step.is_cycled() && step.is_judged();
            measured.doubts.disagreements[section] = is_open.then_some(self.disagreements[section]);
        }
    }
}

/// The least and the likeliest load at a gauge that is not believed.
fn lower_bound(gauge: &Witness, step: &Step, lost_inboard: f64) -> Option<[f64; 2]> {
    /// However ill the reference fits, it counts for this much.
    const MAX_DOUBT: f64 = 0.2;
    let predicted = gauge.predicted(step.is_cycled())?;
    if !step.is_cycled() {
        return Some([predicted; 2]);
    }
    let doubt = match gauge.learned {
        // Ripple that the blade does not feel stands on the peaks of a moment from forces.
        // At resonance the scatter is mostly a shift of phase, which matters only between locked axes.
        Some([_, scatter]) if !step.is_resonant() || step.is_locked() => {
            LEARNED_DOUBT + 3.0 * scatter
        }
        Some(_) => LEARNED_DOUBT,
        None => MODEL_DOUBT,
    };
    let doubt = (doubt + lost_inboard / gauge.scale).min(MAX_DOUBT);
    let middle = gauge.middles.map_or(gauge.about, |[_, middle]| middle);
    Some([predicted - doubt * (predicted - middle), predicted])
}

//! Each gauge's swing against the others', over windows of whole cycles.
//!
//! The first steady window shows how each stands to the reference. From then on, one that departs
//! while the others agree is set aside. Until that is clear, the higher counts only as the lower.

use super::{FatigueCheck, MIN_SWING, Step};
use crate::Measured;
use crate::cross_check::verdict::{Overstated, Symptom, Verdicts};
use crate::cross_check::witness::{Sums, Swing, Witness};
use crate::filter::{excess, lag};

const MIN_WINDOW_S: f64 = 0.9;
/// A window is steady if its amplitude is above this, and changes by less than that.
const STEADY_AMPLITUDE: f64 = 0.5;
const STEADY_CHANGE: f64 = 0.08;
/// At another frequency, inertia adds something else, and the gains are learned again.
const OTHER_FREQUENCY: f64 = 0.02;
/// A gauge departs by this fraction: with a peer, and without one.
const TOLERANCE: [f64; 2] = [0.015, 0.02];
/// The same before it has been learned, for errors of calibration and of the model.
const FIRST_TOLERANCE: [f64; 2] = [0.03, 0.3];
/// Within this fraction it agrees, and counts in full.
const AGREEMENT: f64 = 0.005;
/// Peers whose calibrations differ by more than this count as the lower one.
const PEERS_AGREE: f64 = 0.01;
/// The same for gauges of different sections, through the modes. From that on, it is a disagreement.
const MODES_AGREE: [f64; 2] = [0.015, 0.04];
/// To each fraction come this strain, and against the reference a multiple of the scatter: for a
/// load whose windows differ, and for one whose windows are alike.
const STRAIN_FLOOR: f64 = 1e-6;
const SCATTERS: [f64; 2] = [2.0, 0.5];
/// A range of less strain than this says nothing.
const MIN_RANGE: f64 = 30e-6;
/// Another witness sides against a gauge if it has departed by under this fraction as much.
const SIDING: f64 = 0.4;
/// A gauge is set aside once it has departed in this many windows running.
const WINDOWS: u32 = 2;
/// A reference that is off by more than this factor is no witness.
const MAX_GAIN: f64 = 2.0;
/// Scatter, and the gain of a stroke, follow what is seen within about this many windows.
const MEMORY_WINDOWS: f64 = 5.0;

pub(super) struct Window {
    elapsed_s: f64,
    /// The amplitude and the block at its start.
    amplitude: f64,
    block: usize,
    pub(super) learned_at_hz: Option<f64>,
    /// Room to find a median in.
    sorted: Vec<f64>,
}

impl Window {
    pub(super) fn new(room: usize) -> Self {
        let sorted = Vec::with_capacity(room);
        Self { elapsed_s: 0.0, amplitude: 0.0, block: 0, learned_at_hz: None, sorted }
    }

    pub(super) fn start_test(&mut self, learned_at_hz: Option<f64>) {
        (self.elapsed_s, self.learned_at_hz) = (0.0, learned_at_hz);
    }
}

/// A witness's swing over that which is expected of it.
fn ratio(witness: &Witness) -> Option<f64> {
    Some(witness.swing?.gain / witness.learned.map_or(1.0, |[gain, _]| gain))
}

/// Inertia adds to the swing of a forced load, and nothing to its mean. So a gauge that reads both
/// too high has a false gain already, which is not to be learned.
fn error_of_mean(gauge: &Witness, gain: f64) -> f64 {
    let is_forced = gauge.shape == [0.0; 2] && gauge.group < 2;
    let means = gauge.middles.filter(|[_, mean]| is_forced && mean.abs() > MIN_SWING * gauge.scale);
    means.map_or(0.0, |[read, mean]| {
        let floor = 3.0 * STRAIN_FLOOR * gauge.per_unit / mean.abs();
        excess((read / mean).min(gain) - 1.0, AGREEMENT + floor)
    })
}

impl FatigueCheck {
    pub(super) fn check_swings(
        &mut self,
        step: &Step,
        measured: &Measured,
        verdicts: &mut Verdicts,
    ) {
        let setpoints = step.now.setpoints;
        let is_open = step.is_cycled() && step.is_judged();
        if self.window.elapsed_s == 0.0 {
            if std::mem::replace(&mut self.window.block, setpoints.step) != setpoints.step {
                self.witnesses.iter_mut().for_each(|witness| witness.middles = None);
            }
            self.window.amplitude = setpoints.amplitude;
        }
        if !is_open {
            if std::mem::take(&mut self.window.elapsed_s) > 0.0 {
                self.witnesses.iter_mut().for_each(|witness| witness.sums = Sums::default());
                self.disagreements.fill(0.0);
            }
            return;
        }
        for witness in &mut self.witnesses {
            let is_spike = witness.believed.is_some() && measured.doubts.repaired[witness.channel];
            if let Some(expected) = witness.expected.filter(|_| !is_spike) {
                // One that is lost still needs the mean of its reference.
                witness.sums.add([witness.read.unwrap_or(expected), expected]);
            }
        }
        self.window.elapsed_s += step.now.dt;
        let is_one_mode = step.is_resonant() && self.witnesses.iter().all(|it| it.shape[1] == 0.0);
        let period_s = match is_one_mode && setpoints.frequency_hz > 0.0 {
            true => setpoints.frequency_hz.recip(),
            false => step.sizes.period_s,
        };
        if self.window.elapsed_s + step.now.dt / 2.0 > period_s * (MIN_WINDOW_S / period_s).ceil() {
            self.close_window(step, verdicts);
        }
    }

    fn close_window(&mut self, step: &Step, verdicts: &mut Verdicts) {
        let (setpoints, window_s) =
            (step.now.setpoints, std::mem::take(&mut self.window.elapsed_s));
        let is_steady = setpoints.amplitude > STEADY_AMPLITUDE
            && (setpoints.amplitude / self.window.amplitude - 1.0).abs() < STEADY_CHANGE;
        let is_other = |hz: f64| (hz - setpoints.frequency_hz).abs() > OTHER_FREQUENCY * hz;
        let forgets = !step.is_resonant() && self.window.learned_at_hz.is_some_and(is_other);
        for witness in &mut self.witnesses {
            let sums = std::mem::take(&mut witness.sums);
            witness.middles = sums.means().or(witness.middles);
            witness.learned = witness.learned.filter(|_| !forgets);
            let least = (MIN_SWING * witness.scale).max(if witness.is_gauge() {
                MIN_RANGE * witness.per_unit
            } else {
                0.0
            });
            witness.swing = sums
                .swing()
                .filter(|swing| is_steady && witness.read.is_some() && swing.range > least);
            if let (None, Some([middle, _])) = (witness.section, witness.middles) {
                witness.about = middle;
            }
        }
        if !is_steady {
            return;
        }
        for group in 0..2 {
            let common = self.common_ratio(group, step);
            for witness in self.witnesses.iter_mut().filter(|it| it.group == group) {
                witness.departure = ratio(witness).map(|ratio| ratio / common - 1.0);
            }
        }
        self.disagreements.fill(0.0);
        for at in 0..self.witnesses.len() {
            self.judge_swing(at, step, window_s, verdicts);
        }
        for at in 0..self.witnesses.len() {
            self.learn(at, step);
        }
    }

    /// What the witnesses of a group agree on. Forces are their own reference. Modes are fitted to
    /// all gauges, the faulty one too, so there it is the median, or the lower of the middle two.
    fn common_ratio(&mut self, group: usize, step: &Step) -> f64 {
        let sorted = &mut self.window.sorted;
        let members = self.witnesses.iter().filter(|it| it.group == group);
        let gauges = members.clone().filter(|it| it.is_gauge() && it.swing.is_some()).count();
        // Before it has been learned, a stroke is only good enough to choose between two gauges.
        let is_exact = |it: &&Witness| it.is_gauge() || it.learned.is_some() || gauges == 2;
        sorted.clear();
        sorted.extend(members.filter(is_exact).filter_map(ratio));
        if !step.is_resonant() || sorted.is_empty() {
            return 1.0;
        }
        let middle = (sorted.len() - 1) / 2;
        let median = *sorted.select_nth_unstable_by(middle, f64::total_cmp).1;
        if median.abs() > f64::EPSILON { median } else { 1.0 }
    }

    fn judge_swing(&mut self, at: usize, step: &Step, window_s: f64, verdicts: &mut Verdicts) {
        let gauge = self.witnesses[at];
        let (Some(departure), Some(Swing { range, .. })) = (gauge.departure, gauge.swing) else {
            return;
        };
        let Some(section) = gauge.section else {
            // A blade that softens needs more stroke. With one gauge, that could as well be its fault.
            let gauge_at =
                |nth| self.others(at).filter(|it| it.departure.is_some()).nth(nth)?.section;
            if let (Some(section), None, Some(_)) = (gauge_at(0), gauge_at(1), gauge.learned) {
                self.disagreements[section] =
                    self.disagreements[section].max(departure.abs() / 2.0);
            }
            return;
        };
        let floor = STRAIN_FLOOR * gauge.per_unit / range;
        let loose = floor + SCATTERS[usize::from(step.sizes.is_periodic)] * gauge.scatter();
        let nearest = self
            .peers(at)
            .filter_map(|peer| peer.departure)
            .min_by(|a, b| a.abs().total_cmp(&b.abs()));
        let tolerances = if gauge.learned.is_some() { TOLERANCE } else { FIRST_TOLERANCE };
        let sides = |other: f64| other.abs() < SIDING * departure.abs();
        let (off, limit, is_outvoted) = match nearest {
            Some(peer) => {
                // Where the forces miss much inertia, a peer that is nearer to them is still the better.
                let is_further =
                    peer.abs() < departure.abs() && (gauge.learned.is_none() || sides(peer));
                (departure - peer, tolerances[0] + floor, is_further)
            }
            // Nobody knows yet what inertia adds to the forces here.
            None if gauge.learned.is_none() && !step.is_resonant() => (0.0, 1.0, false),
            None => {
                let others = || {
                    self.others(at).filter(|it| {
                        it.is_gauge() || it.learned.is_some() || gauge.learned.is_none()
                    })
                };
                let votes =
                    || others().filter_map(|it| Some((it.is_gauge(), sides(it.departure?))));
                let siding =
                    votes().filter(|vote| vote.1).count() + usize::from(!step.is_resonant());
                let all_gauges = votes().all(|(is_gauge, sides)| sides || !is_gauge);
                (departure, tolerances[1] + loose, siding >= 2 && all_gauges)
            }
        };
        let departs = off.abs() > limit;
        let peers = self.peers(at).count();
        let undecided = match gauge.learned {
            Some(_) => excess(departure.abs(), loose),
            None if departs => excess(off.abs(), limit),
            None => 0.0,
        };
        let is_clear = departs && is_outvoted && self.can_spare(at, step);
        // Peers should have the same gain. If they had not from the start, the lower one counts.
        let lowest =
            self.peers(at).filter_map(|peer| Some(peer.learned?[0].abs())).reduce(f64::min);
        let mismatch = lowest.zip(gauge.learned).map_or(0.0, |(lowest, [gain, _])| {
            excess(gain.abs() / lowest - 1.0, PEERS_AGREE + floor)
        });
        // Without a peer, the modes' shapes say what the other sections should read.
        let is_by_modes = peers == 0 && step.is_resonant();
        let apart = gauge.learned.filter(|_| is_by_modes).map_or(0.0, |[gain, _]| {
            let gains = || self.others(at).filter(|it| it.is_gauge()).filter_map(|it| it.learned);
            let highest = gains().map(|[other, _]| other.abs()).reduce(f64::max);
            highest
                .map_or(0.0, |highest| excess(gain.abs() / highest - 1.0, MODES_AGREE[0] + loose))
        });
        let (mismatch, undecided) = (mismatch + apart, undecided.max(apart - MODES_AGREE[1]));
        let above = match gauge.learned {
            Some(_) => {
                excess(departure, AGREEMENT + if peers > 0 && is_outvoted { floor } else { loose })
            }
            None if departs => excess(off, PEERS_AGREE),
            None => 0.0,
        };

        let own = &mut self.witnesses[at];
        let counted = (1.0 + off) * (1.0 - own.discount) - 1.0;
        own.overstated = match off > AGREEMENT / 2.0 {
            true => [own.overstated[0] + window_s, own.overstated[1] + counted.max(0.0) * window_s],
            false => [0.0; 2],
        };
        own.discount = 1.0 - 1.0 / (1.0 + above + mismatch);
        own.departed_windows = match departs || undecided > TOLERANCE[1] {
            true if is_by_modes && step.is_out_of_shape() => own.departed_windows.max(1),
            true => own.departed_windows + 1,
            false => 0,
        };
        if own.departed_windows < WINDOWS {
            return;
        }
        if is_clear {
            let [for_s, integral] = own.overstated;
            let share = integral / for_s / (peers + 1) as f64;
            let overstated = (for_s > 0.0).then_some(Overstated { section, for_s, share });
            verdicts.set_aside(gauge.channel, Symptom::Gain, Some([off, limit]), overstated);
        } else {
            self.disagreements[section] = self.disagreements[section].max(undecided);
        }
    }

    fn learn(&mut self, at: usize, step: &Step) {
        let (witness, frequency_hz) = (self.witnesses[at], step.now.setpoints.frequency_hz);
        let Some(Swing { gain, scatter, .. }) = witness.swing else { return };
        let agree = |it: &Witness| it.departure.is_none_or(|off| off.abs() < AGREEMENT);
        let is_quiet = |it: &Witness| it.departed_windows == 0;
        self.witnesses[at].learned = match witness.learned {
            Some([mut usual, mut usual_scatter]) => {
                if agree(&witness) {
                    lag(&mut usual_scatter, scatter, 1.0, MEMORY_WINDOWS);
                }
                let gauges = || self.others(at).filter(|it| it.departure.is_some());
                if !witness.is_gauge() && gauges().count() >= 2 && gauges().all(agree) {
                    lag(&mut usual, gain, 1.0, 1.0);
                }
                Some([usual, usual_scatter])
            }
            // While one departs, it spoils the modes for all.
            None if (MAX_GAIN.recip()..MAX_GAIN).contains(&gain.abs())
                && !step.is_out_of_shape()
                && is_quiet(&witness)
                && (witness.shape == [0.0; 2] || self.others(at).all(is_quiet)) =>
            {
                (self.has_learned, self.window.learned_at_hz) = (true, Some(frequency_hz));
                Some([gain / (1.0 + error_of_mean(&witness, gain)), scatter])
            }
            None => None,
        };
    }
}

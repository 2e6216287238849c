//! Natural frequencies and damping from a release or a blow (10.4.2).

use mechanics::beam::Beam;
use mechanics::identify::{Ringing, ringings};
use profiles::plan::{Axis, Mode, Plan, Test};
use serde::{Deserialize, Serialize};

use super::{Evidence, Found, Table, against_design, amount, departure, or_dash, per_cent};

/// A measured mode may be taken for a predicted one up to this far from it, as a logarithm.
const FARTHEST: f64 = 0.3;
/// A frequency that has fallen by this share since the first test gets a remark.
const NOTABLE_FALL: f64 = 0.01;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Modes(Vec<Measured>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Measured {
    direction: Axis,
    /// 1 for the lowest mode in its direction.
    order: usize,
    /// As measured, on the stand and with any saddles.
    frequency_hz: f64,
    /// As a share of critical.
    damping: f64,
    /// With the effect of saddles, stand and any cut since the first test taken out by the model.
    bare_frequency_hz: f64,
    design_frequency_hz: Option<f64>,
    /// The bare frequency as a share of that in the first test that found this mode.
    share_of_first: Option<f64>,
}

impl Modes {
    pub(super) fn of(
        plan: &Plan,
        test: &Test,
        channels: &[usize],
        evidence: &Evidence,
        remarks: &mut Vec<String>,
    ) -> Option<Self> {
        let column = |&channel: &usize| evidence.listened.columns.get(channel).map(Vec::as_slice);
        let columns: Vec<&[f64]> = channels.iter().map(column).collect::<Option<_>>()?;
        let heard = ringings(&evidence.listened.time_s, &columns);
        let predicted = &test.rigging.modes;
        let pairs =
            pair_up(&heard, predicted, |ringing, mode| unlikeness(plan, channels, ringing, mode));
        let bare = bare_frequencies(plan, test)?;
        let mut modes = Vec::new();
        for (index, (mode, ringing)) in predicted.iter().zip(pairs).enumerate() {
            let order = predicted[..=index].iter().filter(|lower| lower.axis == mode.axis).count();
            if let Some((ringing, bare_hz)) = ringing.zip(nth(&bare, mode.axis, order)) {
                modes.push(Measured {
                    direction: mode.axis,
                    order,
                    frequency_hz: ringing.frequency_hz,
                    damping: ringing.damping,
                    bare_frequency_hz: ringing.frequency_hz * bare_hz / mode.frequency_hz,
                    design_frequency_hz: nth(&plan.design.frequencies, mode.axis, order),
                    share_of_first: None,
                });
            }
        }
        modes.iter_mut().for_each(|mode| mode.compare(plan, evidence, remarks));
        for (axis, order) in [(Axis::Flap, 1), (Axis::Edge, 1), (Axis::Flap, 2)] {
            if !modes.iter().any(|mode| (mode.direction, mode.order) == (axis, order)) {
                remarks
                    .push(format!("Mode {} {order} was not seen in the recording.", axis.name()));
            }
        }
        (!modes.is_empty()).then_some(Self(modes))
    }

    pub(super) fn names(&self) -> impl Iterator<Item = (Axis, usize)> {
        self.0.iter().map(|mode| (mode.direction, mode.order))
    }

    pub(super) fn bare_frequencies(&self) -> impl Iterator<Item = (String, f64)> {
        self.0.iter().map(|mode| (format!("mode {}", mode.name()), mode.bare_frequency_hz))
    }

    pub(super) fn table(&self) -> Table {
        let row = |mode: &Measured| {
            let design = mode.design_frequency_hz;
            vec![
                mode.name(),
                amount(mode.frequency_hz, "Hz"),
                per_cent(mode.damping),
                amount(mode.bare_frequency_hz, "Hz"),
                or_dash(design.map(|hz| amount(hz, "Hz"))),
                or_dash(design.map(|hz| departure(mode.bare_frequency_hz / hz))),
                or_dash(mode.share_of_first.map(departure)),
            ]
        };
        let heads =
            ["mode", "measured", "damping", "bare blade", "design", "departure", "since first"];
        (heads.to_vec(), self.0.iter().map(row).collect())
    }
}

impl Measured {
    fn name(&self) -> String {
        format!("{} {}", self.direction.name(), self.order)
    }

    fn compare(&mut self, plan: &Plan, evidence: &Evidence, remarks: &mut Vec<String>) {
        let what = format!("The frequency of {}", self.name());
        let share = self.design_frequency_hz.map(|design| self.bare_frequency_hz / design);
        remarks.extend(share.and_then(|share| against_design(plan, &what, share)));
        let first = evidence.found_before().find_map(|(test, found)| {
            let Found::Modes(Modes(modes)) = found else { return None };
            let same =
                modes.iter().find(|it| (it.direction, it.order) == (self.direction, self.order));
            Some((test, self.bare_frequency_hz / same?.bare_frequency_hz))
        });
        self.share_of_first = first.map(|(_, share)| share);
        if let Some((test, share)) = first.filter(|(_, share)| 1.0 - share > NOTABLE_FALL) {
            let (fall, loss) = (per_cent(1.0 - share), per_cent(1.0 - share * share));
            remarks.push(format!(
                "{what} has fallen by {fall} since {test}, as if {loss} of the stiffness were lost."
            ));
        }
    }
}

/// The model's frequencies of the blade alone, on a rigid stand, as it was in the first test.
fn bare_frequencies(plan: &Plan, test: &Test) -> Option<Vec<(Axis, f64)>> {
    let blade = &plan.tests.first()?.rigging.layout.blade;
    let modes = Beam::clamped(blade).ok()?.modes(test.rigging.modes.len() + 2);
    Some(modes.iter().map(|mode| (Axis::of_mode(mode), mode.frequency_hz)).collect())
}

fn nth(frequencies: &[(Axis, f64)], axis: Axis, order: usize) -> Option<f64> {
    frequencies.iter().filter(|(own, _)| *own == axis).nth(order - 1).map(|(_, hz)| *hz)
}

/// The measured mode for each predicted one. The most alike are paired first.
fn pair_up<'a>(
    heard: &'a [Ringing],
    predicted: &[Mode],
    unlikeness: impl Fn(&Ringing, &Mode) -> f64,
) -> Vec<Option<&'a Ringing>> {
    let mut candidates = Vec::new();
    for ringing in heard {
        for (index, mode) in predicted.iter().enumerate() {
            let apart = (ringing.frequency_hz / mode.frequency_hz).ln().abs();
            if apart <= FARTHEST {
                candidates.push((apart + FARTHEST * unlikeness(ringing, mode), ringing, index));
            }
        }
    }
    candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut pairs = vec![None; predicted.len()];
    for (_, ringing, index) in candidates {
        if pairs[index].is_none() && !pairs.contains(&Some(ringing)) {
            pairs[index] = Some(ringing);
        }
    }
    pairs
}

/// One less the modal assurance criterion over the gauges among `channels`. Without any it is zero.
fn unlikeness(plan: &Plan, channels: &[usize], ringing: &Ringing, mode: &Mode) -> f64 {
    let (mut both, mut measured, mut predicted) = (0.0, 0.0, 0.0);
    for (section, [flap, edge]) in plan.sections.iter().zip(&mode.moments) {
        for gauge in &section.gauges {
            let Some(at) = channels.iter().position(|&own| own == gauge.channel) else { continue };
            let strain = gauge.sensitivity[0] * flap + gauge.sensitivity[1] * edge;
            both += strain * ringing.amplitudes[at];
            measured += ringing.amplitudes[at].powi(2);
            predicted += strain * strain;
        }
    }
    if measured > 0.0 {
        1.0 - both * both / (measured * predicted).max(f64::MIN_POSITIVE)
    } else {
        0.0
    }
}

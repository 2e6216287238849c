//! Finds the amplitudes of a fatigue test, whatever drives it.
//!
//! The drive is asked for a moment amplitude at each section. The damage that its motion would do
//! is counted, and each amplitude is corrected by what its least tested point lacks. A few rounds
//! settle Goodman's correction, blocks, variable loads and two axes alike.

use super::damage::{self, PredictedDamage};
use super::forces::{Choice, Chosen};
use super::motion::{Motion, Response};
use super::rigged::RiggedTest;
use crate::campaign::CyclingRequest;
use crate::criteria::{Completion, cycles_needed};
use crate::plan::{Axis, DamagePoint};
use crate::programme::Drive;

const MAX_ROUNDS: usize = 40;

/// Moment amplitudes in N·m, by the test's axis and by section. None where nothing is wanted.
pub(super) type Amplitudes = Vec<Vec<Option<f64>>>;

/// A drive's answer to the amplitudes that are wanted.
pub(super) struct Shaped {
    pub(super) drive: Drive,
    pub(super) motions: Vec<Motion>,
    /// The amplitudes that it gives, where any were wanted.
    pub(super) given: Amplitudes,
    /// By link.
    pub(super) check_forces: Vec<f64>,
    /// Forces to either side that only starting, stopping and checks need, by link.
    pub(super) passing_forces: Vec<f64>,
    /// Its linear programmes, which may have fallen short.
    pub(super) choices: Vec<(Choice, Chosen)>,
    /// The lowest and the highest frequency of its tones.
    pub(super) frequencies_hz: [f64; 2],
}

/// A point that the test must bring to its target.
pub(super) struct DamageTarget<'a> {
    pub(super) place: [usize; 2],
    pub(super) point: &'a DamagePoint,
    /// Index into the test's axes.
    axis: usize,
    /// The greater part of `lacking`.
    pub(super) lacks: f64,
    lacking: Completion,
}

impl DamageTarget<'_> {
    /// The cycles or passes of `motions` that it needs. None where a mean passes its strength.
    pub(super) fn count(&self, motions: &[Motion]) -> Option<f64> {
        Some(cycles_needed(
            self.lacking,
            damage::rate(motions, self.place[0], self.point)?.completion,
        ))
    }

    /// The amplitude of its load in N·m, if it is to get what it lacks from one sine wave. `motions`
    /// of that kind show what its mean adds. Without them the mean is left out.
    pub(super) fn amplitude(
        &self,
        request: &CyclingRequest,
        motions: Option<&[Motion]>,
    ) -> Option<f64> {
        let (target, [flap, edge]) = (self.point.target?, self.point.weights);
        let (amplitude, count) = match motions {
            Some(motions) => {
                let load = |state: &Response| {
                    flap * state.moment(self.place[0])[0] + edge * state.moment(self.place[0])[1]
                };
                let mean = load(&motions[0].mean);
                let swing = motions[0]
                    .series(load)
                    .into_iter()
                    .fold(0.0, |most, load| (load - mean).max(most));
                (swing, self.count(motions)?)
            }
            None => (0.5 * target.range, self.lacks * target.cycles),
        };
        Some(amplitude * (count / request.count as f64).powf(self.point.slope.recip()))
    }
}

/// The required points on the test's axes, or at its `angles`, that no saddle disturbs.
pub(super) fn aims<'a>(
    rigged: &RiggedTest<'a>,
    request: &CyclingRequest,
    predicted: &PredictedDamage,
) -> Option<Vec<DamageTarget<'a>>> {
    let mut aims = Vec::new();
    let sections = rigged.campaign.sections.iter().enumerate();
    let reached = |&(index, _): &(usize, _)| {
        rigged.span(index) <= request.up_to + 1e-3 && !rigged.is_disturbed(index)
    };
    for (section, outline) in sections.filter(reached) {
        for (index, point) in outline.points.iter().enumerate().filter(|(_, point)| point.required)
        {
            let nearest =
                request.axes.iter().position(|own| own.axis == Axis::nearest(point.weights));
            if !request.points.as_ref().map_or(nearest.is_some(), |listed| listed.contains(&index))
            {
                continue;
            }
            let (place, axis) = ([section, index], nearest.unwrap_or(0));
            if request.axes[axis].axis.of(point.weights) == 0.0 {
                let obstacle =
                    format!("it does not load the points at {:.0}°", point.angle.to_degrees());
                return rigged
                    .refuse(obstacle, "take them out of `angles`, or load the other axis");
            }
            let lacking = request.share.map_or(predicted.lacking(place), |share| [share; 2]);
            aims.push(DamageTarget {
                place,
                point,
                axis,
                lacks: lacking[0].max(lacking[1]),
                lacking,
            });
        }
    }
    for (index, own) in request.axes.iter().enumerate() {
        let has_aim = aims.iter().any(|aim| aim.axis == index && aim.lacks > 0.0);
        if !has_aim && (own.peak_forces.is_none() || request.until_damage) {
            return rigged.refuse(
                format!("no required point is left for it to test in {}", own.axis.name()),
                "give [fatigue_load] a load on that axis at a section clear of the saddles, or \
                 give earlier tests a `share`. Stated forces may also run `until = \"count\"`",
            );
        }
    }
    Some(aims)
}

/// For each axis and section, the greatest of `amplitude` over the points that still lack damage.
fn greatest(
    rigged: &RiggedTest,
    request: &CyclingRequest,
    aims: &[DamageTarget],
    amplitude: impl Fn(&DamageTarget) -> Option<f64>,
) -> Option<Amplitudes> {
    let mut amplitudes = vec![vec![None; rigged.campaign.sections.len()]; request.axes.len()];
    for aim in aims.iter().filter(|aim| aim.lacks > 0.0) {
        let most: &mut Option<f64> = &mut amplitudes[aim.axis][aim.place[0]];
        *most = Some(amplitude(aim)?.max(most.unwrap_or(0.0)));
    }
    Some(amplitudes)
}

/// As if every cycle were alike, on one axis, and the mean did not matter.
pub(super) fn first_guess(
    rigged: &RiggedTest,
    request: &CyclingRequest,
    aims: &[DamageTarget],
) -> Amplitudes {
    let amplitude = |aim: &DamageTarget| {
        Some(
            aim.amplitude(request, None)? / request.axes[aim.axis].axis.of(aim.point.weights).abs(),
        )
    };
    greatest(rigged, request, aims, amplitude).unwrap_or_default()
}

/// Corrects `wanted` until the drive's motion does the damage that the aims lack.
pub(super) fn settle(
    rigged: &RiggedTest,
    request: &CyclingRequest,
    aims: &[DamageTarget],
    wanted: &mut Amplitudes,
    mut shape: impl FnMut(&Amplitudes) -> Option<Shaped>,
) -> Option<Shaped> {
    let mut rounds = 1..MAX_ROUNDS;
    loop {
        let shaped = shape(wanted)?;
        // With a reference load, the highest block alone is held against the reference's count.
        let top = request
            .reference
            .map(|own| [Motion { share: 1.0, ..shaped.motions[own.block].clone() }]);
        let motions = top.as_ref().map_or(&shaped.motions[..], |top| top);
        let (cycles, level) =
            request.reference.map_or((request.count as f64, 1.0), |own| (own.cycles, own.level));
        let corrected = |aim: &DamageTarget| {
            let (section, old) = (aim.place[0], wanted[aim.axis][aim.place[0]]?);
            let given = shaped.given[aim.axis][section]?;
            let Some(count) = aim.count(motions) else {
                // The mean is past the strength, so come back from below.
                return Some(0.5 * old);
            };
            let lacking = level * (count / cycles).powf(aim.point.slope.recip());
            let new = given * lacking * (1.0 + request.margin);
            // With Goodman's correction the mean grows with the amplitude, and a whole step overshoots.
            let new = if aim.point.strength.is_some() { old * (new / old).powf(0.7) } else { new };
            Some(if new.is_finite() && given > 1e-6 * old { new } else { old })
        };
        let corrected = greatest(rigged, request, aims, corrected)?;
        let pairs = corrected.iter().flatten().flatten().zip(wanted.iter().flatten().flatten());
        if pairs.map(|(new, old)| (new / old - 1.0).abs()).all(|change| change < 1e-5)
            || rounds.next().is_none()
        {
            return Some(shaped);
        }
        *wanted = corrected;
    }
}

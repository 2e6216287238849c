//! The sizes of one test, to which the checks are scaled. They are worked out at start-up.

use mechanics::layout::Coupling;
use profiles::plan::{Plan, Test};
use profiles::programme::{Drive, Fatigue, Programme, Resonance};

use crate::filter::{dot, greatest};

/// A deflection sensor is at a saddle if it is within this fraction of the blade's length.
const AT_SADDLE: f64 = 0.02;
/// It reads along a link if the cosine between them is above this.
const ALIGNED: f64 = 0.9;
/// A cantilever's deflection grows with about this power of the span.
const BENDING_POWER: f64 = 1.8;
/// A variable load has no one period. This many of its waves stand for one.
const WAVES: f64 = 3.0;

pub(super) struct Sizes {
    /// The longest period of a fatigue load, in s. One second in other tests.
    pub(super) period_s: f64,
    /// Whether each of its periods is like the last.
    pub(super) is_periodic: bool,
    /// By channel: the planned peak of all deflection sensors, or of all gauges of a section.
    pub(super) peaks: Vec<f64>,
    /// The largest planned strain.
    pub(super) largest_strain: f64,
    /// By link. None for a moving mass.
    pub(super) links: Vec<Option<LinkSizes>>,
}

#[derive(Clone, Copy)]
pub(super) struct LinkSizes {
    /// From its least to its greatest stroke, in m.
    pub(super) travel: f64,
    /// The deflection sensor that follows its saddle: its channel, and the stroke for each metre.
    pub(super) deflection: Option<(usize, f64)>,
}

/// The modes that a test drives at resonance, if any.
pub(super) fn resonances(test: &Test) -> &[Resonance] {
    match &test.programme {
        Programme::Fatigue(Fatigue { drive: Drive::Resonant(modes), .. }) => modes,
        _ => &[],
    }
}

impl Sizes {
    pub(super) fn new(plan: &Plan, test: &Test) -> Self {
        let mut peaks = vec![0.0; plan.facility.channels.len()];
        for (section, strains) in plan.sections.iter().zip(&test.peak_strains) {
            let largest = greatest(strains.iter().copied());
            section.gauges.iter().for_each(|gauge| peaks[gauge.channel] = largest);
        }
        let furthest = greatest(test.peak_deflections.iter().copied());
        test.rigging.deflections.iter().for_each(|sensor| peaks[sensor.channel] = furthest);
        let link = |(index, &[least, most]): (usize, &[f64; 2])| {
            test.rigging.layout.links[index].coupling.is_anchored().then(|| LinkSizes {
                travel: most.max(0.0) - least.min(0.0),
                deflection: deflection_of(test, index),
            })
        };
        Self {
            period_s: period_s(test),
            is_periodic: is_periodic(test),
            peaks,
            largest_strain: greatest(test.peak_strains.iter().flatten().copied()),
            links: test.stroke_range.iter().enumerate().map(link).collect(),
        }
    }
}

fn is_periodic(test: &Test) -> bool {
    let Programme::Fatigue(fatigue) = &test.programme else { return false };
    match &fatigue.drive {
        Drive::Forced(blocks) => {
            let mut tones = blocks.iter().flat_map(|block| &block.tones);
            tones.next().is_some_and(|first| tones.all(|it| it.frequency_hz == first.frequency_hz))
        }
        Drive::Resonant(modes) => modes.len() == 1,
        Drive::Variable { .. } => false,
    }
}

fn period_s(test: &Test) -> f64 {
    let Programme::Fatigue(fatigue) = &test.programme else { return 1.0 };
    match &fatigue.drive {
        Drive::Forced(blocks) => greatest(
            blocks.iter().flat_map(|block| &block.tones).map(|tone| tone.frequency_hz.recip()),
        ),
        Drive::Resonant(modes) => {
            greatest(modes.iter().map(|each| each.frequency_hz(&test.rigging.modes).recip()))
        }
        Drive::Variable { signal, .. } => {
            signal.pass_s() * (WAVES / signal.waves_per_pass().max(1.0)).min(1.0)
        }
    }
}

/// A sensor elsewhere on the blade follows a saddle only if no other link can hold the blade
/// between them.
fn deflection_of(test: &Test, link: usize) -> Option<(usize, f64)> {
    let layout = &test.rigging.layout;
    let (Coupling::Cable { anchor } | Coupling::Rod { anchor }) = layout.links[link].coupling
    else {
        return None;
    };
    let branches = layout.links[link].branches.iter();
    let span: f64 = branches.map(|to| to.share * layout.saddles[to.saddle].span).sum();
    let line = [anchor[0] - span, anchor[1], anchor[2]];
    let is_alone = layout.links.len() == 1;
    let sensors = test.rigging.deflections.iter().filter_map(|sensor| {
        let cosine =
            dot(&line, &sensor.sight.direction([sensor.span, 0.0, 0.0])) / dot(&line, &line).sqrt();
        let off = (sensor.span - span).abs();
        let is_near = off < AT_SADDLE * layout.blade.length() || (is_alone && off < 0.5 * span);
        let ratio = cosine * (span / sensor.span).powf(BENDING_POWER);
        (is_near && cosine.abs() > ALIGNED).then_some((off, (sensor.channel, ratio)))
    });
    sensors.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, sensor)| sensor)
}

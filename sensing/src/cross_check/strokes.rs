//! Each stroke sensor against the blade and the valve, in fatigue.
//!
//! The stroke loop follows its sensor, so a false one moves the blade while its own error stays
//! small. Only the blade can tell. It has two witnesses for each link:
//!
//! | Witness | The stroke should be |
//! |---|---|
//! | A deflection sensor that follows the saddle | Its reading, plus the stretch of the link |
//! | The load | That of the forces through the compliance, or at resonance that of the gauges' modes |
//!
//! Each learns its ratio, its lag and its ripple as the test runs. A stroke is in error by the least
//! that any witness finds. It is cleared if the blade has changed for other links too, or if its
//! valve explains a sudden error: then a link has parted, or the blade has cracked.

use std::f64::consts::TAU;

use profiles::plan::{Plan, Test};

use super::Situation;
use super::regression::Regression;
use super::sizes::{LinkSizes, Sizes, resonances};
use super::verdict::{Symptom, Verdicts};
use crate::filter::{dot, excess, lag};
use crate::{Measured, Stage};

/// An error of this fraction of the travel, plus this length in m, adds little load.
const HARMLESS_TRAVEL: f64 = 0.025;
const HARMLESS_FLOOR: f64 = 0.2e-3;
/// The most play that a rod may cross before its ripple has been learned, in m.
const PLAY: f64 = 1.5e-3;
/// A link carries load above this fraction of its rating.
const LOADED: f64 = 0.04;
/// The scatter of one sample, as a fraction of the travel, and how many are learned in a period.
const NOISE: f64 = 0.01;
const SAMPLES_A_PERIOD: f64 = 23.3;
/// An error is allowed so many standard deviations of the prediction, and so many times its ripple.
const DEVIATIONS: f64 = 3.0;
const RIPPLES: f64 = 1.5;
/// What is left of a ripple after a period without it.
const RIPPLE_MEMORY: f64 = 0.8;
/// Takes out the ringing of a saddle.
const SMOOTHING_S: f64 = 0.02;
/// What has happened within about this long is sudden, and shows in the valve's flow.
const SUDDEN_S: f64 = 0.25;
/// A deflection sensor is set aside once it alone has been wrong for this long.
const DEFLECTION_DEBOUNCE_S: f64 = 0.05;
/// The standard deviation of the weight of a rod's turning, or of a second mode, before it is learned.
const TURNING_DOUBT: f64 = 0.1;
const TERMS: usize = 7;

/// The error of stroke in m that trips by default, for a link with this planned travel.
pub fn harmless_stroke_error(travel: f64) -> f64 {
    HARMLESS_TRAVEL * travel + HARMLESS_FLOOR
}

/// Lengths are fractions of the travel.
#[derive(Clone, Copy)]
struct Witness {
    fit: Regression<TERMS>,
    /// The stroke less that which it predicts, and what of that is beyond its allowance.
    error: f64,
    beyond: Option<f64>,
    /// The error of a moment ago.
    lagging: f64,
    ripple: f64,
    extremes: [f64; 2],
}

/// What is due in this tick.
#[derive(Clone, Copy)]
struct Beat {
    dt: f64,
    learns: bool,
    ends_period: bool,
}

impl Witness {
    /// The terms are an offset, the prediction, the speed, one more, and three for a second mode
    /// and the turning of the rod. `doubts` has the standard deviations of the second to the fourth.
    fn new([ratio, lag, other]: [f64; 3]) -> Self {
        let prior = [
            [0.0, 1e3],
            [1.0, ratio],
            [0.0, lag],
            [0.0, other],
            [0.0, TURNING_DOUBT],
            [0.0, 0.1],
            [0.0, 0.1],
        ];
        let fit = Regression::new(prior, NOISE);
        Self { fit, error: 0.0, beyond: None, lagging: 0.0, ripple: 0.0, extremes: [0.0; 2] }
    }

    fn hear(&mut self, stroke: f64, terms: Option<[f64; TERMS]>, allowed: f64, beat: Beat) {
        self.beyond = terms.map(|terms| {
            let [predicted, doubt] = self.fit.predict(&terms);
            let is_new = doubt > 1.0;
            lag(
                &mut self.error,
                if is_new { 0.0 } else { stroke - predicted },
                beat.dt,
                SMOOTHING_S,
            );
            lag(&mut self.lagging, self.error, beat.dt, SUDDEN_S);
            if beat.learns || is_new {
                self.fit.learn(&terms, stroke);
            }
            excess(self.error.abs(), allowed + DEVIATIONS * doubt + RIPPLES * self.ripple)
        });
        self.extremes = [self.extremes[0].min(self.error), self.extremes[1].max(self.error)];
        if beat.ends_period {
            let ripple = (self.extremes[1] - self.extremes[0]) / 2.0;
            (self.ripple, self.extremes) =
                (ripple.max(RIPPLE_MEMORY * self.ripple), [self.error; 2]);
        }
    }
}

#[derive(Clone, Copy)]
struct Axis {
    by_deflection: Witness,
    by_load: Witness,
    /// The stroke less the oil's give, and the speed that was asked for, in the last tick.
    last: Option<[f64; 2]>,
    acceleration: f64,
    /// What the stroke has lately moved that its valve does not explain, in m.
    stray: f64,
    deflection_wrong_s: f64,
}

impl Axis {
    fn new() -> Self {
        Self {
            by_deflection: Witness::new([0.25, 0.2, 0.02]),
            by_load: Witness::new([0.12, 0.2, 0.5]),
            last: None,
            acceleration: 0.0,
            stray: 0.0,
            deflection_wrong_s: 0.0,
        }
    }

    /// The witness that finds the least error.
    fn kindest(&self) -> Option<(&Witness, f64)> {
        let heard = [&self.by_deflection, &self.by_load].map(|it| Some((it, it.beyond?)));
        heard.into_iter().flatten().min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Whether an error has come suddenly, while the piston moved as its valve says.
    fn valve_explains(&self, witness: &Witness, travel: f64) -> bool {
        let sudden = witness.error - witness.lagging;
        sudden.abs() > 0.5 * witness.error.abs()
            && self.stray / travel * sudden.signum() < 0.3 * sudden.abs()
    }
}

pub(super) struct StrokeCheck {
    /// By link.
    axes: Vec<Axis>,
    forces: Vec<f64>,
    is_fresh: bool,
    /// The time since the last sample was learned, and since the period began.
    clocks_s: [f64; 2],
}

impl StrokeCheck {
    pub(super) fn new(plan: &Plan) -> Self {
        let links = plan.facility.actuators.len();
        let (axes, forces) = (vec![Axis::new(); links], vec![0.0; links]);
        Self { axes, forces, is_fresh: true, clocks_s: [0.0; 2] }
    }

    pub(super) fn restart(&mut self) {
        if !std::mem::replace(&mut self.is_fresh, true) {
            self.axes.fill(Axis::new());
        }
    }

    /// `modes` has the size of each resonant mode as the gauges read it, where they do.
    pub(super) fn step(
        &mut self,
        plan: &Plan,
        sizes: &Sizes,
        modes: Option<[f64; 2]>,
        measured: &mut Measured,
        now: Situation,
        verdicts: &mut Verdicts,
    ) {
        let test = &plan.tests[now.setpoints.test];
        let is_resonant = !resonances(test).is_empty();
        let stage = now.setpoints.stage;
        // A resonance that is being ended after a trip still relies on its strokes.
        let is_judged = now.is_testing || (is_resonant && stage == Stage::Fade);
        if !is_judged || matches!(stage, Stage::Idle | Stage::TakeUp | Stage::Unload) {
            return self.restart();
        }
        for (force, &actuator) in self.forces.iter_mut().zip(&test.rigging.actuators) {
            let Some(read) = measured.forces[actuator] else { return };
            *force = read;
        }
        self.is_fresh = false;
        let mut is_due = |clock: usize, every_s: f64| {
            self.clocks_s[clock] += now.dt;
            let is_due = self.clocks_s[clock] >= every_s;
            self.clocks_s[clock] %= every_s;
            is_due
        };
        let beat = Beat {
            dt: now.dt,
            learns: is_due(0, sizes.period_s / SAMPLES_A_PERIOD),
            ends_period: is_due(1, sizes.period_s),
        };
        for (link, own) in anchored(sizes) {
            self.hear(plan, (link, own), (sizes.period_s, modes), measured, now, beat);
        }
        for (link, own) in anchored(sizes) {
            self.judge(test, sizes, (link, own), measured, now, verdicts);
        }
    }

    fn hear(
        &mut self,
        plan: &Plan,
        (link, own): (usize, LinkSizes),
        (period_s, modes): (f64, Option<[f64; 2]>),
        measured: &Measured,
        now: Situation,
        beat: Beat,
    ) {
        let test = &plan.tests[now.setpoints.test];
        let (index, axis) = (test.rigging.actuators[link], &mut self.axes[link]);
        let (actuator, asked) = (&plan.facility.actuators[index], now.setpoints.axes[index]);
        let (force, layout) = (self.forces[link], &test.rigging.layout.links[link]);
        let is_slack = force.abs() < LOADED * actuator.rating;
        let stroke = measured.strokes[index].filter(|_| !(is_slack && layout.coupling.is_cable()));
        let Some(stroke) = stroke else {
            (axis.by_deflection.beyond, axis.by_load.beyond, axis.last) = (None, None, None);
            return;
        };
        if let Some([before, speed]) = axis.last.replace([stroke - asked.given, asked.speed]) {
            lag(&mut axis.stray, 0.0, now.dt, SUDDEN_S);
            axis.stray += stroke - asked.given - before - asked.valve_speed * now.dt;
            lag(&mut axis.acceleration, (asked.speed - speed) / now.dt, now.dt, SMOOTHING_S);
        }

        let (travel, radian_s) = (own.travel, period_s / TAU);
        let speed = asked.speed * radian_s / travel;
        let [least, most] = test.force_range[link];
        let is_cycled = matches!(now.setpoints.stage, Stage::Fade | Stage::Cycling);
        let may_cross = !is_cycled || is_slack || least * most < 0.0;
        let allowed = |channel: usize| {
            let skew_s = (measured.ages[channel] - measured.ages[actuator.stroke]).abs();
            (f64::from(u8::from(may_cross)) * PLAY + skew_s * asked.speed.abs()) / travel
        };
        let [first, second] = modes.unwrap_or_default().map(|size| size / 2.0);
        let other = if resonances(test).len() > 1 { [first, second] } else { [0.0; 2] };
        let stretch = force / layout.stiffness;
        let blade = (stroke - stretch) / travel;
        let turned = turning(test, link, now) / (TURNING_DOUBT * travel);
        if let Some((channel, ratio)) = own.deflection {
            let read = measured.values[channel].filter(|_| !measured.doubts.repaired[channel]);
            let terms = read.map(|read| ratio * read / travel).map(|moved| {
                let across = other[0] * other[0] + other[1] * other[1];
                [1.0, moved, speed, stretch / travel, turned, moved * moved, across]
            });
            axis.by_deflection.hear(blade, terms, allowed(channel), beat);
        }

        let links = test.rigging.actuators.len();
        let Some(pose) = test.rigging.path.get(test.rigging.path.len() / 2) else { return };
        let bent =
            (dot(&pose.compliance[link * links..][..links], &self.forces) - stretch) / travel;
        let terms = match resonances(test) {
            [] => {
                let inertia = axis.acceleration * radian_s * radian_s / travel;
                Some([1.0, bent, speed, inertia, turned, bent * bent, 0.0])
            }
            // Two modes are told apart too roughly to stop the rig on their word alone.
            [_, _, ..] if own.deflection.is_none() => None,
            driven => modes.map(|sizes| {
                let parts = driven.iter().zip(sizes).map(|(mode, size)| mode.strokes[link] * size);
                let across = if driven[0].link == link { other[1] } else { other[0] };
                let swung = parts.sum::<f64>() / travel;
                [1.0, swung, speed, bent, across, first * first, second * second]
            }),
        };
        axis.by_load.hear(blade, terms, allowed(actuator.force), beat);
    }

    fn judge(
        &mut self,
        test: &Test,
        sizes: &Sizes,
        (link, own): (usize, LinkSizes),
        measured: &mut Measured,
        now: Situation,
        verdicts: &mut Verdicts,
    ) {
        let (axis, harmless) = (&self.axes[link], harmless_stroke_error(own.travel) / own.travel);
        let Some((witness, beyond)) = axis.kindest() else { return };
        let is_forced = resonances(test).is_empty();
        let shares = |(other, _): (usize, LinkSizes)| {
            other != link && self.axes[other].by_load.error.abs() > 0.4 * witness.error.abs()
        };
        let is_cleared = is_forced
            && (axis.valve_explains(witness, own.travel)
                || (axis.by_deflection.beyond.is_none() && anchored(sizes).any(shares)));
        let error = &mut measured.doubts.stroke_errors[test.rigging.actuators[link]];
        let is_heard = own.deflection.is_none_or(|(at, _)| !measured.doubts.repaired[at]);
        *error = error.or((is_heard && !is_cleared).then_some(beyond * own.travel));

        let Some((channel, ratio)) = own.deflection else { return };
        let Axis { by_deflection, by_load, deflection_wrong_s, .. } = &mut self.axes[link];
        let is_alone = by_deflection.beyond.is_some_and(|beyond| beyond > 2.0 * harmless)
            && by_load.beyond.is_some()
            && by_load.error.abs() < 0.25 * by_deflection.error.abs();
        *deflection_wrong_s = if is_alone { *deflection_wrong_s + now.dt } else { 0.0 };
        if *deflection_wrong_s > DEFLECTION_DEBOUNCE_S.max(1.5 * now.dt) && now.is_testing {
            let evidence =
                [by_deflection.error, 2.0 * harmless].map(|it| (it * own.travel / ratio).abs());
            verdicts.set_aside(channel, Symptom::Reading, Some(evidence), None);
        }
    }
}

/// In a forced test, the stroke that a rod loses as the other rod at its saddle turns it aside.
fn turning(test: &Test, link: usize, now: Situation) -> f64 {
    let (rigging, links) = (&test.rigging, &test.rigging.layout.links);
    let saddle = |link: usize| links[link].branches.first().map(|to| to.saddle);
    let beside = (0..links.len()).find(|&other| other != link && saddle(other) == saddle(link));
    let aside = beside.map(|other| now.setpoints.axes[rigging.actuators[other]].stroke);
    let length = rigging.link_lengths.get(link).copied().flatten();
    let both = aside.zip(length).filter(|_| resonances(test).is_empty());
    both.map_or(0.0, |(aside, length)| aside * aside / (2.0 * length))
}

/// The links that bear on the floor, and are planned to move.
fn anchored(sizes: &Sizes) -> impl Iterator<Item = (usize, LinkSizes)> {
    let links = sizes.links.iter().enumerate();
    links.filter_map(|(link, own)| Some((link, own.filter(|own| own.travel > HARMLESS_FLOOR)?)))
}

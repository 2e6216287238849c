//! Spikes and noise, which a signal shows by itself.
//!
//! A blade has mass, so its strain and deflection cannot leap. A sample that does is replaced by the
//! last good one, which can add nothing to a range. Noise is taken off each peak by a dead band.

use mechanics::units::Dimension;
use profiles::facility::{Actuator, Facility};
use profiles::plan::{Gauge, Plan};

use super::Situation;
use super::sizes::Sizes;
use super::verdict::{Symptom, Verdicts};
use crate::filter::{clamp, dot, hold_peak, lag};
use crate::{Measured, Stage};

/// A leap that lasts longer is a step, and is left to the other checks.
const LONGEST_SPIKE_S: f64 = 0.04;
/// A spike is this many times the signal's recent roughness, plus this fraction of its planned peak.
const SPIKE_OVER_ROUGHNESS: f64 = 4.0;
const MIN_SPIKE: f64 = 0.015;
/// However rough or late a signal is, a leap of this fraction beyond its top rate is one.
const SURE_SPIKE: f64 = 0.15;
/// The logbook hears of this many spikes above this fraction of the peak. Knocks give smaller ones.
const NOTABLE_SPIKES: u32 = 3;
const NOTABLE_SPIKE: f64 = 0.1;
/// Noise below this fraction of the planned peak, or below one step, is that of a sound sensor.
const SOUND_NOISE: f64 = 0.002;
/// The dead band in standard deviations: the mean of the greatest of some ten samples.
const DEAD_BAND: f64 = 1.6;
/// Noise is averaged over this many samples as it rises, and as it falls.
const NOISE_SAMPLES: [f64; 2] = [40.0, 150.0];
/// Noise is judged where the signal has under this fraction of its top rate. On a steep flank the
/// jitter of a bus looks like noise, and does no harm.
const SLOW: f64 = 0.4;
/// Roughness of which a neighbour explains this fraction is all ringing.
const RINGING: f64 = 0.3;
/// What a sound sensor resolves, however fine its steps: a strain, and a deflection in m.
const FINEST_STRAIN: f64 = 1e-6;
const FINEST_DEFLECTION: f64 = 0.1e-3;

/// A piston moves by no more than this multiple of its top speed.
const OVER_TOP_SPEED: f64 = 1.5;
/// To that come a late reading, and the give of the oil under the rated force as a fraction of the
/// stroke range.
const LATE_S: f64 = 0.05;
const MAX_GIVE: f64 = 0.04;
const LONGEST_STANDSTILL_S: f64 = 0.3;

/// One gauge or deflection sensor.
#[derive(Clone, Copy, Default)]
struct Track {
    /// The last good samples, newest first, and how many there are.
    recent: [f64; 5],
    count: usize,
    /// The reading in the last tick, and what was made of it.
    read: f64,
    given: f64,
    /// The time since the last good sample, and between the last two.
    since_s: f64,
    interval_s: f64,
    age_s: f64,
    /// The recent peak of the distance between a sample and the line through the two before.
    roughness: f64,
    /// The recent peak of its change in one sample.
    top_rate: f64,
    /// The size of the leap that is being repaired, and for how many samples it has been.
    leap: Option<(f64, f64)>,
    spikes: u32,
    noise_variance: f64,
    /// The third difference of this tick's sample. Then the means of its square, of the square of
    /// its neighbour's, and of their product.
    jerk: Option<f64>,
    jerks: [f64; 3],
}

/// What a track is judged by.
struct Scale {
    peak: f64,
    step: f64,
    sample_s: f64,
    memory_s: f64,
}

impl Track {
    /// Returns the size of a spike that has just ended.
    fn take(&mut self, value: f64, scale: &Scale) -> Option<f64> {
        let [last, before, ..] = self.recent;
        let ahead = self.since_s / self.interval_s.max(scale.sample_s);
        let off = (value - last - (last - before) * ahead).abs();
        let least = MIN_SPIKE * scale.peak + 8.0 * scale.step;
        let by_roughness = SPIKE_OVER_ROUGHNESS * self.roughness * (ahead * ahead).max(1.0);
        let sure = SURE_SPIKE * scale.peak + self.top_rate * self.since_s / scale.sample_s;
        let limit = least + by_roughness.min(sure);
        let mut spike = None;
        match self.leap {
            None if self.count >= self.recent.len() && off > limit => self.leap = Some((off, 1.0)),
            None => {
                let bend = if self.count >= 2 { off / (ahead * ahead).max(1.0) } else { 0.0 };
                hold_peak(&mut self.roughness, bend, scale.sample_s, scale.memory_s);
                self.accept(value, scale);
            }
            Some((size, _)) if off < size / 2.0 => {
                spike = Some(size);
                // The samples that were left out would look like noise.
                let kept = self.count;
                self.recent = [1.0, 2.0, 3.0, 4.0, 5.0].map(|back| {
                    value
                        - back * (value - last) * scale.sample_s / self.since_s.max(scale.sample_s)
                });
                (self.since_s, self.count) = (scale.sample_s, 0);
                self.accept(value, scale);
                self.count = kept;
                // Leaps in quick succession are noise, which must come to be accepted.
                self.roughness += 0.02 * size;
            }
            Some((size, samples)) if (samples + 0.5) * scale.sample_s < LONGEST_SPIKE_S => {
                self.leap = Some((size, samples + 1.0));
            }
            Some((size, _)) => {
                (self.roughness, self.count) = (self.roughness.max(size / 2.0), 0);
                self.accept(value, scale);
            }
        }
        spike
    }

    fn accept(&mut self, value: f64, scale: &Scale) {
        let (a, [b, c, d, e, _]) = (value, self.recent);
        (self.recent, self.count, self.leap) =
            ([a, b, c, d, e], self.count.saturating_add(1), None);
        self.interval_s = std::mem::take(&mut self.since_s);
        let rate = (a + b - d - e).abs() / 6.0;
        if self.count < self.recent.len() {
            return;
        }
        hold_peak(&mut self.top_rate, rate, scale.sample_s, scale.memory_s);
        if rate <= SLOW * self.top_rate {
            // White noise makes successive third differences oppose each other, by 15 times its
            // variance. A smooth signal makes them agree.
            let product = (a - 3.0 * (b - c) - d) * (b - 3.0 * (c - d) - e);
            let variance = -product / 15.0;
            self.jerk = Some(a - 3.0 * (b - c) - d);
            let is_sudden = variance > 25.0 * self.noise_variance.abs();
            let samples = NOISE_SAMPLES[usize::from(!is_sudden)];
            lag(&mut self.noise_variance, variance, 1.0, samples);
        }
    }

    /// Without what its neighbour shows too, which is the ringing of the blade.
    fn noise(&self) -> f64 {
        let [own, other, product] = self.jerks;
        let shared = if own * other > 0.0 { product * product / (own * other) } else { 0.0 };
        let variance = self.noise_variance * (1.0 - shared);
        if variance > 0.0 && shared < RINGING { variance.sqrt() } else { 0.0 }
    }

    /// That of its last samples, wherever they were in the cycle.
    fn latest_jerk(&self) -> f64 {
        let [a, b, c, d, _] = self.recent;
        if self.count < self.recent.len() { 0.0 } else { a - 3.0 * (b - c) - d }
    }
}

/// One stroke sensor.
#[derive(Clone, Copy, Default)]
struct Stroke {
    /// The last stroke that was believed, and the time since the reading last changed.
    last: Option<f64>,
    still_s: f64,
    force: f64,
    /// Recent peaks: of the speed that was asked for, and of the change of force in a tick.
    speed: f64,
    jolt: f64,
    leap_s: f64,
}

impl Stroke {
    /// Returns the stroke to use in place of one that no piston could have reached.
    fn take(
        &mut self,
        (stroke, force): (f64, f64),
        actuator: &Actuator,
        speed: f64,
        dt: f64,
    ) -> Option<f64> {
        let change = force - std::mem::replace(&mut self.force, force);
        hold_peak(&mut self.jolt, change.abs(), dt, LONGEST_SPIKE_S);
        hold_peak(&mut self.speed, speed.abs(), dt, LONGEST_STANDSTILL_S);
        self.still_s = (self.still_s + dt).min(LONGEST_STANDSTILL_S);
        let last = *self.last.get_or_insert(stroke);
        let range = actuator.stroke_range[1] - actuator.stroke_range[0];
        let reach = OVER_TOP_SPEED * actuator.top_speed * (self.still_s + self.leap_s + 0.01)
            + LATE_S * self.speed
            + MAX_GIVE * range * self.jolt / actuator.rating;
        if (stroke - last).abs() > reach {
            (self.still_s, self.leap_s) = (0.0, self.leap_s + dt);
            self.last = Some(last + speed * dt);
            return self.last;
        }
        if stroke != last {
            self.still_s = 0.0;
        }
        (self.last, self.leap_s) = (Some(stroke), 0.0);
        None
    }
}

fn neighbours(plan: &Plan) -> Vec<[usize; 2]> {
    let gauges = || plan.sections.iter().flat_map(|at| at.gauges.iter().map(|it| (at.span, it)));
    let pairs = gauges().filter_map(|(span, gauge)| {
        let (own, size) = (&gauge.sensitivity, |it: &[f64; 2]| dot(it, it).sqrt());
        let is_parallel = |other: &[f64; 2]| dot(own, other).abs() > 0.9 * size(own) * size(other);
        let others =
            gauges().filter(|(_, it)| it.channel != gauge.channel && is_parallel(&it.sensitivity));
        // Of two as near, the more sensitive.
        let rank = |(at, it): &(f64, &Gauge)| [(at - span).abs(), -size(&it.sensitivity)];
        let nearest = others.reduce(|a, b| if rank(&b) < rank(&a) { b } else { a })?;
        Some([gauge.channel, nearest.1.channel])
    });
    pairs.collect()
}

pub(super) struct Repair {
    /// By channel.
    tracks: Vec<Track>,
    /// Each gauge's channel, and that of the nearest gauge that faces the same way or the opposite.
    neighbours: Vec<[usize; 2]>,
    /// By actuator.
    strokes: Vec<Stroke>,
}

impl Repair {
    pub(super) fn new(plan: &Plan) -> Self {
        Self {
            tracks: vec![Track::default(); plan.facility.channels.len()],
            neighbours: neighbours(plan),
            strokes: vec![Stroke::default(); plan.facility.actuators.len()],
        }
    }

    pub(super) fn start_test(&mut self) {
        self.tracks.fill(Track::default());
    }

    /// The standard deviation of a channel's noise.
    pub(super) fn noise(&self, channel: usize) -> f64 {
        self.tracks[channel].noise()
    }

    pub(super) fn step(
        &mut self,
        facility: &Facility,
        sizes: &Sizes,
        measured: &mut Measured,
        now: Situation,
        verdicts: &mut Verdicts,
    ) {
        self.repair_strokes(facility, measured, now, verdicts);
        let is_moved = !matches!(now.setpoints.stage, Stage::Idle | Stage::Listen);
        let tracks = self.tracks.iter_mut().zip(&sizes.peaks).enumerate();
        for (index, (track, &peak)) in tracks.filter(|(_, (_, peak))| **peak > 0.0) {
            let Some(value) = measured.values[index].filter(|_| is_moved) else {
                (track.count, track.leap) = (0, None);
                continue;
            };
            let (channel, age_s) = (&facility.channels[index], measured.ages[index]);
            let is_length = channel.dimension == Dimension::LENGTH;
            let finest = if is_length { FINEST_DEFLECTION } else { FINEST_STRAIN };
            let scale = Scale {
                peak,
                step: channel.resolution.unwrap_or(0.0).max(finest),
                sample_s: channel.rate_hz.min(facility.rate_hz).recip(),
                memory_s: (2.0 * sizes.period_s).max(1.0),
            };
            let newer_s = now.dt + std::mem::replace(&mut track.age_s, age_s) - age_s;
            track.since_s += clamp(newer_s, 0.0, LONGEST_STANDSTILL_S);
            let has_changed = std::mem::replace(&mut track.read, value) != value;
            if (has_changed || newer_s > 0.5 * scale.sample_s || track.count == 0)
                && let Some(size) = track.take(value, &scale)
                && size > NOTABLE_SPIKE * peak + 8.0 * scale.step
            {
                track.spikes += 1;
                if track.spikes >= NOTABLE_SPIKES {
                    verdicts.warn(index, Symptom::Spikes, [size, NOTABLE_SPIKE * peak]);
                }
            }
            let sound = SOUND_NOISE * peak + scale.step;
            // The usual case spares a root and a division for each gauge.
            let noise = if track.noise_variance > sound * sound { track.noise() } else { 0.0 };
            let band = clamp(2.0 * (noise - sound), 0.0, noise) * DEAD_BAND;
            if noise > 5.0 * sound {
                verdicts.warn(index, Symptom::Noise, [noise, 5.0 * sound]);
            }
            track.given = clamp(track.given, track.recent[0] - band, track.recent[0] + band);
            measured.values[index] = Some(track.given);
            measured.doubts.repaired[index] = track.leap.is_some();
        }
        for &[channel, neighbour] in &self.neighbours {
            if let Some(own) = self.tracks[channel].jerk.take() {
                let other = self.tracks[neighbour].latest_jerk();
                let means = self.tracks[channel].jerks.iter_mut();
                for (mean, new) in means.zip([own * own, other * other, own * other]) {
                    lag(mean, new, 1.0, NOISE_SAMPLES[1]);
                }
            }
        }
    }

    fn repair_strokes(
        &mut self,
        facility: &Facility,
        measured: &mut Measured,
        now: Situation,
        verdicts: &mut Verdicts,
    ) {
        for (index, (own, actuator)) in self.strokes.iter_mut().zip(&facility.actuators).enumerate()
        {
            // Before a test the valves are still being proved, and their speed is not known.
            let is_known = now.valves_enabled
                && !matches!(now.setpoints.stage, Stage::Idle | Stage::TakeUp | Stage::Listen);
            let (Some(stroke), Some(force), true) =
                (measured.strokes[index], measured.forces[index], is_known)
            else {
                *own = Stroke::default();
                continue;
            };
            let speed = now.setpoints.axes[index].speed;
            if let Some(believed) = own.take((stroke, force), actuator, speed, now.dt) {
                let leap = (stroke - believed).abs();
                measured.strokes[index] = Some(believed);
                measured.doubts.repaired[actuator.stroke] = true;
                if own.leap_s > LONGEST_SPIKE_S.max(1.5 / facility.rate_hz) {
                    measured.doubts.stroke_errors[index] = Some(leap);
                } else {
                    verdicts.warn(
                        actuator.stroke,
                        Symptom::Spikes,
                        [leap, actuator.top_speed * now.dt],
                    );
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    /// The bus repeats a sample now and then, and misses one or two just before each spike.
    #[test]
    fn a_large_spike_is_repaired_on_a_bus_that_jitters_and_stalls() {
        let scale = Scale { peak: 1.0, step: 1e-4, sample_s: 0.01, memory_s: 2.0 };
        let (mut track, mut highest) = (Track::default(), 0.0_f64);
        for tick in 0..3000 {
            track.since_s += scale.sample_s;
            let is_spike = tick > 300 && tick % 77 == 0;
            if (75 + tick / 77 % 2..77).contains(&(tick % 77)) {
                continue;
            }
            let read = tick - i32::from(tick % 13 == 0);
            let sound = 0.55 + 0.45 * (TAU * f64::from(read) / 100.0).sin();
            track.take(sound + if is_spike { 0.35 } else { 0.0 }, &scale);
            highest = highest.max(track.recent[0]);
        }
        assert!((highest - 1.0).abs() < 1e-3, "{highest}");
    }
}

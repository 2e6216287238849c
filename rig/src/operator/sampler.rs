//! Thins the frames down to a live chart and trends.
//!
//! Statuses come ten times a second, which would alias a fatigue cycle. Frames do not.

use std::time::{Duration, Instant};

use mechanics::layout::FlapEdge;
use profiles::facility::Facility;
use records::{Frame, Quality, Stage};

use console::protocol::{TracePoint, TrendPoint};
use control::Snapshot;
use control::commissioning::Activity;
use sensing::commissioning::Check;

const POINTS_PER_CYCLE: f64 = 32.0;
const LONGEST_STEP_S: f64 = 0.2;
const TREND_STEP: Duration = Duration::from_secs(1);

pub(super) struct Sampler {
    /// The gain, and the offset less what zeroing takes off, by channel.
    scales: Vec<[f64; 2]>,
    /// The least and greatest good raw value since the last trend point, by channel.
    extremes: Vec<[f64; 2]>,
    last_trend: Instant,
    last_point_s: f64,
    cycle: u64,
    /// The least and greatest flap and edge moment in that cycle, by section.
    swings: Vec<[[f64; 2]; 2]>,
    /// The ranges of moment in the cycle before it, by section. Empty unless the rig is cycling.
    pub(super) ranges: Vec<FlapEdge>,
}

impl Sampler {
    const NOTHING: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

    pub(super) fn new(facility: &Facility) -> Self {
        let channels = facility.channels.len();
        Self {
            scales: facility.channels.iter().map(|it| [it.gain, it.offset]).collect(),
            extremes: vec![Self::NOTHING; channels],
            last_trend: Instant::now(),
            last_point_s: f64::NEG_INFINITY,
            cycle: 0,
            swings: Vec::new(),
            ranges: Vec::new(),
        }
    }

    /// Frames hold raw values, so the zeros are learnt from what the tick made of some.
    pub(super) fn learn_scales(&mut self, Snapshot { measured, panel, .. }: &Snapshot) {
        for (scale, calibrated) in
            self.scales.iter_mut().zip(panel.iter().flat_map(|it| &it.scales))
        {
            scale[0] = calibrated[0];
        }
        let readings = measured.raw.iter().zip(&measured.values);
        // A channel with its shunt switched in shows an earlier value.
        let is_shunted = panel.as_ref().is_some_and(|panel| {
            matches!(panel.activity, Some(Activity::Proving { check: Check::Shunt(_), .. }))
        });
        for ([gain, offset], (raw, value)) in self.scales.iter_mut().zip(readings) {
            *offset = value.filter(|_| !is_shunted).map_or(*offset, |value| value - *gain * raw);
        }
    }

    /// Every signal of the scope. A value that is not good is NaN.
    pub(super) fn row(&self, frame: &Frame) -> Vec<f32> {
        let samples = frame.raw.iter().zip(&frame.quality).enumerate();
        let channels = samples.map(|(channel, (&raw, &quality))| match quality {
            Quality::Good => self.value(channel, raw),
            _ => f32::NAN,
        });
        let asked = [&frame.force_setpoints, &frame.stroke_setpoints, &frame.commands];
        let actuators =
            (0..frame.commands.len()).flat_map(|index| asked.map(|it| it[index] as f32));
        channels.chain(actuators).collect()
    }

    /// Takes a frame, and gives a point of the chart if one is due.
    pub(super) fn take(&mut self, facility: &Facility, frame: &Frame) -> Option<TracePoint> {
        let samples = frame.raw.iter().zip(&frame.quality);
        for (extremes, (raw, quality)) in self.extremes.iter_mut().zip(samples) {
            if *quality == Quality::Good {
                widen(extremes, *raw);
            }
        }
        self.follow_cycle(frame);
        let time_s = frame.time.as_secs_f64();
        let step_s = (1.0 / (POINTS_PER_CYCLE * frame.frequency_hz)).min(LONGEST_STEP_S);
        if time_s - self.last_point_s < step_s {
            return None;
        }
        self.last_point_s = time_s;
        let read = |channel: usize| {
            let good = frame.quality.get(channel) == Some(&Quality::Good);
            good.then(|| self.value(channel, frame.raw[channel]))
        };
        let asked = |setpoint: &f64| setpoint.is_finite().then_some(*setpoint as f32);
        let forces = facility.actuators.iter().zip(&frame.force_setpoints).map(|(it, setpoint)| {
            [asked(setpoint), read(it.force).or_else(|| it.force_b.and_then(read))]
        });
        let strokes = facility.actuators.iter().zip(&frame.stroke_setpoints);
        let strokes = strokes.map(|(it, setpoint)| [asked(setpoint), read(it.stroke)]);
        Some(TracePoint { time_s, forces: forces.collect(), strokes: strokes.collect() })
    }

    fn follow_cycle(&mut self, frame: &Frame) {
        let cycle = frame.cycles as u64;
        if !matches!(frame.stage, Stage::Fade | Stage::Cycling) {
            self.swings.clear();
            self.ranges.clear();
            return;
        }
        if std::mem::replace(&mut self.cycle, cycle) != cycle {
            let range = |swing: [[f64; 2]; 2]| swing.map(|[least, most]| most - least);
            self.ranges = self.swings.drain(..).map(range).collect();
        }
        self.swings.resize(frame.moments.len(), [Self::NOTHING; 2]);
        for ([flap, edge], moment) in self.swings.iter_mut().zip(&frame.moments) {
            if let Some(moment) = moment {
                widen(flap, moment.flap);
                widen(edge, moment.edge);
            }
        }
    }

    /// Each channel's extremes since the last point, if another is due.
    pub(super) fn trend(&mut self) -> Option<TrendPoint> {
        if self.last_trend.elapsed() < TREND_STEP {
            return None;
        }
        self.last_trend += TREND_STEP;
        let point = self.extremes.iter().enumerate().map(|(channel, extremes)| {
            let [a, b] = extremes.map(|raw| self.value(channel, raw));
            (a.is_finite() && b.is_finite()).then(|| [a.min(b), a.max(b)])
        });
        let point = point.collect();
        self.extremes.fill(Self::NOTHING);
        Some(point)
    }

    fn value(&self, channel: usize, raw: f64) -> f32 {
        let [gain, offset] = self.scales[channel];
        (gain * raw + offset) as f32
    }
}

fn widen([least, most]: &mut [f64; 2], value: f64) {
    (*least, *most) = (least.min(value), most.max(value));
}

//! A fatigue test cycle by cycle, thinned to what can be drawn.

use profiles::plan::{Axis, Plan};
use serde::{Deserialize, Serialize};

use super::{POINTS, Trace};
use crate::judge::TestResult;
use crate::signals::Signal;
use crate::tabulate::{CyclePeaks, RainflowBin};

/// Cycling has paused where one cycle ends more than so many periods after the last.
const PAUSE_CYCLES: f64 = 3.0;

/// A test that ends on its count may be short of it by rounding.
const WHOLE_CYCLE_TOLERANCE: f64 = 1e-3;

/// Times count from the test's first row.
#[derive(Debug, Serialize, Deserialize)]
pub struct Cycling {
    /// By section, then by axis.
    pub swings: Vec<[Swing; 2]>,
    /// Against cycles.
    pub frequency: Trace,
    /// Each temperature channel's peak against cycles.
    pub temperatures: Vec<(usize, Trace)>,
    /// The rainflow matrices.
    pub bins: Vec<RainflowBin>,
    /// When the last cycle ended.
    last_s: Option<f64>,
}

/// One bending moment of one section.
#[derive(Debug, Serialize, Deserialize)]
pub struct Swing {
    /// Against cycles.
    pub amplitude: Trace,
    /// The valley and the peak against time.
    pub extremes: [Trace; 2],
    /// Of any cycle.
    pub greatest_range: Option<f64>,
}

fn thermometers(plan: &Plan) -> Vec<usize> {
    let climate = [&plan.climate.ambient, &plan.climate.surface, &plan.climate.inside];
    let mut channels: Vec<usize> =
        climate.into_iter().flatten().chain(&plan.laminate_temperatures).copied().collect();
    channels.sort_unstable();
    channels.dedup();
    channels
}

impl Cycling {
    /// With no cycle yet.
    pub fn new(plan: &Plan) -> Self {
        let trace = || Trace::new(POINTS);
        let swing =
            |_| Swing { amplitude: trace(), extremes: [trace(), trace()], greatest_range: None };
        Self {
            swings: plan.sections.iter().map(|_| Axis::BOTH.map(swing)).collect(),
            frequency: trace(),
            temperatures: thermometers(plan).into_iter().map(|at| (at, trace())).collect(),
            bins: Vec::new(),
            last_s: None,
        }
    }

    /// The signals whose peaks it takes, in order.
    pub(super) fn signals(plan: &Plan) -> Vec<usize> {
        let flaps = (0..plan.sections.len()).map(|section| Signal::of_moments(plan, section));
        flaps.flat_map(|flap| [flap, flap + 1]).chain(thermometers(plan)).collect()
    }

    pub(super) fn take(&mut self, peaks: &CyclePeaks, result: &TestResult) {
        let Some([start_s, end_s]) = result.span_s else { return };
        // A last cycle that was broken off may lack its peak or its valley.
        if peaks.time_s > end_s || peaks.cycle as f64 > result.cycles + WHOLE_CYCLE_TOLERANCE {
            return;
        }
        let (cycle, time_s) = (peaks.cycle as f64, peaks.time_s - start_s);
        let last_s = self.last_s.replace(time_s);
        let paused = last_s.is_some_and(|at| (time_s - at) * peaks.frequency_hz > PAUSE_CYCLES);
        let mut extremes = peaks.extremes.iter();
        for (swing, &extremes) in self.swings.iter_mut().flatten().zip(&mut extremes) {
            if paused {
                swing.extremes.iter_mut().for_each(|trace| trace.push([f64::NAN; 2]));
            }
            swing.take(cycle, time_s, extremes);
        }
        if peaks.frequency_hz > 0.0 {
            self.frequency.push([cycle, peaks.frequency_hz]);
        }
        for ((_, trace), extremes) in self.temperatures.iter_mut().zip(extremes) {
            if let peak @ -273.15.. = extremes[1] {
                trace.push([cycle, peak]);
            }
        }
    }
}

impl Swing {
    fn take(&mut self, cycle: f64, time_s: f64, [valley, peak]: [f64; 2]) {
        let range = peak - valley;
        self.amplitude.push([cycle, range / 2.0]);
        self.extremes[0].push([time_s, valley]);
        self.extremes[1].push([time_s, peak]);
        if !range.is_nan() {
            self.greatest_range = Some(self.greatest_range.map_or(range, |most| most.max(range)));
        }
    }
}

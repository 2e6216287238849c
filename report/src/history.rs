//! What a test's samples look like over time, thinned in one pass and in bounded memory.

use std::collections::BTreeMap;

use profiles::plan::Plan;
use profiles::programme::{Listen, Programme, Subject};

use records::overview::{Cycling, Overview, POINTS, Trace};
use records::{Error, Record, Samples, Selection, Signal, Stage};

/// A line is broken where nothing was recorded for longer than this.
const BREAK_S: f64 = 1.0;

/// One test. Times count from its first row.
#[derive(Debug, Default)]
pub(super) struct History {
    /// Against time: a pull's forces by link, or the channels of a recording at rest.
    pub(super) channels: Vec<(usize, Trace)>,
    /// The share of the static target against time, by section.
    pub(super) shares: Vec<Trace>,
    /// When the rig stood at a pull's last level.
    pub(super) holds: Vec<[f64; 2]>,
    pub(super) cycling: Option<Cycling>,
    /// The least and greatest value, by climate channel.
    pub(super) climate: BTreeMap<usize, [f64; 2]>,
}

impl History {
    /// Reads the rows of a test that lie in `span_s`. A fatigue test is taken from the `overview`.
    pub(super) fn read(
        record: &Record,
        overview: &mut Overview,
        test: usize,
        span_s: [f64; 2],
    ) -> Result<Self, Error> {
        let (plan, climate) = (record.plan(), overview.climate.remove(&test).unwrap_or_default());
        let channels: Vec<usize> = match &plan.tests[test].programme {
            Programme::Fatigue(_) => {
                let cycling = overview.cyclings.remove(&test).unwrap_or_else(|| Cycling::new(plan));
                return Ok(Self { cycling: Some(cycling), climate, ..Self::default() });
            }
            Programme::Pull(_) => {
                let actuators = plan.tests[test].rigging.actuators.iter();
                actuators.map(|&actuator| plan.facility.actuators[actuator].force).collect()
            }
            Programme::Listen(Listen { subject, .. }) => match subject {
                Subject::Weight { cells, .. } => {
                    cells.iter().map(|&(channel, _)| channel).collect()
                }
                Subject::Decay { channels } => channels.clone(),
            },
        };
        let moments = Signal::of_moments(plan, 0)..Signal::of_controls(plan, 0);
        let signals: Vec<usize> = channels.iter().copied().chain(moments).collect();
        let mut history = Self {
            climate,
            channels: channels.into_iter().map(|channel| (channel, Trace::new(POINTS))).collect(),
            shares: vec![Trace::new(POINTS); plan.sections.len()],
            ..Self::default()
        };
        let selection =
            Selection { test: Some(test), to_s: Some(span_s[1]), ..Selection::default() };
        let mut last = (0.0, Stage::Idle);
        for samples in record.samples_of(&selection, &signals) {
            history.take(plan, test, &samples?, span_s[0], &mut last);
        }
        Ok(history)
    }

    fn take(
        &mut self,
        plan: &Plan,
        test: usize,
        samples: &Samples,
        start_s: f64,
        last: &mut (f64, Stage),
    ) {
        let targets = plan.tests[test].static_targets().unwrap_or_default();
        for row in 0..samples.len() {
            let (time_s, stage) = (samples.time_s[row] - start_s, samples.stage[row]);
            let broken = time_s - last.0 > BREAK_S;
            if broken {
                let traces =
                    self.channels.iter_mut().map(|(_, trace)| trace).chain(&mut self.shares);
                traces.for_each(|trace| trace.push([f64::NAN; 2]));
            }
            for (channel, trace) in &mut self.channels {
                let value = samples.columns[*channel][row];
                // A slow channel has no value in most rows, and that is no gap.
                if !value.is_nan() || plan.facility.channels[*channel].record_every == 1 {
                    trace.push([time_s, value]);
                }
            }
            for (section, (target, trace)) in targets.iter().zip(&mut self.shares).enumerate() {
                let both = samples.moment(plan, section, row).zip(*target);
                trace.push([
                    time_s,
                    both.map_or(f64::NAN, |(moment, target)| moment.share_of(target)),
                ]);
            }
            match (stage, self.holds.last_mut()) {
                (Stage::Hold, Some(hold)) if last.1 == Stage::Hold && !broken => hold[1] = time_s,
                (Stage::Hold, _) => self.holds.push([time_s; 2]),
                _ => {}
            }
            *last = (time_s, stage);
        }
    }
}

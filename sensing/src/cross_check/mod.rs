//! Holds each sensor against the others, and decides what the blade carries.
//!
//! ```text
//! samples   spikes and noise, from each signal alone         every tick of a test
//! bridges   bridge A against bridge B                        every tick
//! pull      gauges and deflections against the forces        static tests
//! fatigue   each gauge against its peers and a reference     fatigue tests
//! strokes   each stroke against the blade and its valve      fatigue tests
//! ```
//!
//! A sensor is set aside only when others agree against it. While two sources disagree, the lower
//! goes into the recorded moment, and the higher into [`SensorDoubts`] for the interlocks.

mod blind_spots;
mod bridges;
mod fatigue;
mod pull;
mod regression;
mod samples;
mod sizes;
mod strokes;
mod verdict;
mod witness;

use std::sync::Arc;

use mechanics::layout::{FlapEdge, Moment};
use profiles::plan::Plan;
use profiles::programme::Programme;

use crate::gauges::Gauges;
use crate::{Measured, Setpoints, Stage};
pub use blind_spots::{BlindSpot, blind_spots};
use bridges::Bridges;
use fatigue::FatigueCheck;
use pull::PullCheck;
use samples::Repair;
use sizes::Sizes;
use strokes::StrokeCheck;
pub use strokes::harmless_stroke_error;
use verdict::Verdicts;
pub use verdict::{Agreement, Overstated, Symptom, Verdict};

/// What the cross-check has left open, for the interlocks and the record.
#[derive(Clone, Debug, Default)]
pub struct SensorDoubts {
    /// By channel: whether this sample was not believed, and another value took its place.
    pub repaired: Vec<bool>,
    /// By channel: whether it is a gauge with a calibration.
    pub calibrated: Vec<bool>,
    /// By section: the greatest bending moment in N·m that any believed source gives.
    pub highest_moments: Vec<f64>,
    /// By section: the fraction by which sources disagree, where it is not known which is wrong.
    pub disagreements: Vec<Option<f64>>,
    /// By actuator: the stroke in m that neither the blade nor the valve bears out.
    pub stroke_errors: Vec<Option<f64>>,
    /// Whether a mode is driven at resonance that no calibrated gauge reads.
    pub has_no_gauge: bool,
}

impl SensorDoubts {
    /// None yet, with room for everything in `plan`.
    pub fn sized_for(plan: &Plan) -> Self {
        let (channels, sections) = (plan.facility.channels.len(), plan.sections.len());
        Self {
            repaired: vec![false; channels],
            calibrated: vec![false; channels],
            highest_moments: vec![0.0; sections],
            disagreements: vec![None; sections],
            stroke_errors: vec![None; plan.facility.actuators.len()],
            has_no_gauge: false,
        }
    }
}

/// What the controller was doing when the sensors were read.
#[derive(Clone, Copy)]
pub struct Situation<'a> {
    /// As of the last tick.
    pub setpoints: &'a Setpoints,
    /// The time since then.
    pub dt: f64,
    /// Whether the valves follow their commands.
    pub valves_enabled: bool,
    /// Whether a test runs or is held. After a trip, a sound sensor may read anything.
    pub is_testing: bool,
}

/// The cross-check of every sensor. Only `new` allocates.
pub struct CrossCheck {
    plan: Arc<Plan>,
    gauges: Gauges,
    /// By test.
    sizes: Vec<Sizes>,
    repair: Repair,
    bridges: Bridges,
    pull: PullCheck,
    fatigue: FatigueCheck,
    strokes: StrokeCheck,
    /// The test that the checks are set for.
    test: Option<usize>,
    /// What an earlier run had learned.
    restored: Option<Agreement>,
    verdicts: Verdicts,
}

impl CrossCheck {
    /// With the calibrations that the plan states, and nothing learned.
    pub fn new(plan: Arc<Plan>) -> Self {
        Self {
            gauges: Gauges::new(&plan),
            sizes: plan.tests.iter().map(|test| Sizes::new(&plan, test)).collect(),
            repair: Repair::new(&plan),
            bridges: Bridges::new(&plan.facility),
            pull: PullCheck::new(&plan),
            fatigue: FatigueCheck::new(&plan),
            strokes: StrokeCheck::new(&plan),
            test: None,
            restored: None,
            verdicts: Verdicts::new(plan.facility.channels.len()),
            plan,
        }
    }

    /// Takes a measured strain for each N·m.
    pub fn calibrate(&mut self, channel: usize, sensitivity: FlapEdge) {
        if self.gauges.calibrate(channel, sensitivity) {
            self.test = None;
        }
    }

    /// Takes over what an earlier run had learned, so that a fault is not learned as sound.
    pub fn restore(&mut self, agreement: &Agreement) {
        (self.restored, self.test) = (Some(agreement.clone()), None);
    }

    /// Learns afresh. People have been at the rig, and have zeroed it as it now is.
    pub fn forget(&mut self) {
        self.restored.iter_mut().for_each(|agreement| agreement.gains.fill(None));
        self.test = None;
    }

    /// The first step of a tick: takes spikes and noise out of the readings.
    pub fn repair(&mut self, measured: &mut Measured, now: Situation) {
        let index = now.setpoints.test;
        let Some((test, sizes)) = self.plan.tests.get(index).zip(self.sizes.get(index)) else {
            return;
        };
        if self.test.replace(index) != Some(index) {
            self.verdicts.start_test();
            self.repair.start_test();
            self.pull.start_test();
            let restored = self.restored.as_ref().filter(|agreement| agreement.test == index);
            self.fatigue.start_test(&self.gauges, test, restored);
            for gauge in self.gauges.all() {
                measured.doubts.calibrated[gauge.channel] = gauge.is_calibrated;
            }
        }
        let doubts = &mut measured.doubts;
        doubts.repaired.fill(false);
        doubts.highest_moments.fill(0.0);
        doubts.disagreements.fill(None);
        doubts.stroke_errors.fill(None);
        doubts.has_no_gauge = false;
        self.repair.step(&self.plan.facility, sizes, measured, now, &mut self.verdicts);
        self.bridges.step(&self.plan.facility, measured, now.dt);
    }

    /// What is to be added to an actuator's force before it counts towards a pass.
    pub fn force_correction(&self, actuator: usize) -> f64 {
        self.bridges.correction(actuator)
    }

    /// The last step: turns the moments from the forces into those that are believed. `tare` is by
    /// section.
    pub fn decide(&mut self, tare: &[Moment], measured: &mut Measured, now: Situation) {
        let index = now.setpoints.test;
        let Some((test, sizes)) = self.plan.tests.get(index).zip(self.sizes.get(index)) else {
            return;
        };
        if matches!(now.setpoints.stage, Stage::Idle | Stage::TakeUp) {
            self.pull.restart();
            self.strokes.restart();
        }
        match &test.programme {
            Programme::Pull(_) if test.static_targets().is_some() => {
                self.pull.step(&self.gauges, test, tare, measured, now);
            }
            Programme::Fatigue(_) => {
                let step = fatigue::Step { test, sizes, tare, repair: &self.repair, now };
                self.fatigue.step(&step, measured, &mut self.verdicts);
                let modes = self.fatigue.sound_modes();
                self.strokes.step(&self.plan, sizes, modes, measured, now, &mut self.verdicts);
            }
            Programme::Pull(_) | Programme::Listen(_) => {}
        }
    }

    /// The next thing that has been found. The caller sets the sensor aside if it says so.
    pub fn next_verdict(&mut self) -> Option<Verdict> {
        self.verdicts.take()
    }

    /// Whether something has been learned since this was last asked.
    pub fn has_learned(&mut self) -> bool {
        self.fatigue.has_learned()
    }

    /// Copies what has been learned in the present test.
    pub fn fill_agreement(&self, agreement: &mut Agreement) {
        agreement.test = self.test.unwrap_or(0);
        self.fatigue.fill_agreement(agreement);
    }
}

//! Copies of the tick's state: a frame for the record, and a snapshot for people.
//!
//! Both are sized once and then refilled, so the tick does not allocate.

use std::time::Duration;

use mechanics::layout::{Lab, Moment};
use records::Frame;
use safety::Supervisor;

use super::Controller;
use super::command::Prompt;
use super::state::{Intent, Measured};
use crate::interlocks::Row;

/// What an operator is shown of the tick.
#[derive(Clone, Debug, Default)]
pub(crate) struct Snapshot {
    /// Monotonic time since the run began.
    pub(crate) now: Duration,
    pub(crate) supervisor: Supervisor,
    /// Whether an actuator carries load, or might.
    pub(crate) loaded: bool,
    pub(crate) prompt: Option<Prompt>,
    pub(crate) zeroing: bool,
    /// Whether every test has been run.
    pub(crate) finished: bool,
    /// The fatigue amplitude that is asked for, as a share of the planned one.
    pub(crate) trim: f64,
    pub(crate) measured: Measured,
    pub(crate) intent: Intent,
    pub(crate) interlocks: Vec<Row>,
    /// The elastic axis from root to tip.
    pub(crate) shape: Vec<Lab>,
    /// By link: how far it is from square to the blade.
    pub(crate) link_angles: Vec<f64>,
    /// By section.
    pub(crate) tare: Vec<Moment>,
}

impl Controller {
    pub(crate) fn supervisor(&self) -> &Supervisor {
        &self.supervisor
    }

    pub(crate) fn intent(&self) -> &Intent {
        &self.intent
    }

    pub(crate) fn prompt(&self) -> Option<Prompt> {
        self.sequencer.prompt(&self.plan, &self.supervisor)
    }

    /// Whether the buses have yet to deliver their first readings.
    pub(crate) fn is_starting(&self) -> bool {
        self.interlocks.is_starting()
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.sequencer.is_finished(&self.plan)
    }

    /// By channel.
    pub(crate) fn zeros(&self) -> &[f64] {
        self.sensors.zeros()
    }

    /// By actuator: the stroke that is free of load, or else the present one.
    pub(crate) fn rest(&self) -> impl Iterator<Item = f64> {
        self.mover
            .rest
            .iter()
            .zip(&self.servos)
            .map(|(rest, servo)| rest.unwrap_or(servo.position()))
    }

    pub(crate) fn fill_frame(&self, frame: &mut Frame) {
        let Self { measured, intent, .. } = self;
        (frame.time, frame.stage, frame.step) = (self.now, intent.stage, intent.step);
        (frame.cycles, frame.frequency_hz) = (intent.cycles, intent.frequency_hz);
        frame.test =
            self.mover.counts_towards.or(self.sequencer.is_listening().then_some(intent.test));
        frame.raw.clone_from(&measured.raw);
        frame.quality.clone_from(&measured.quality);
        frame.moments.clone_from(&measured.moments);
        for (actuator, axis) in intent.axes.iter().enumerate() {
            frame.force_setpoints[actuator] = axis.force.unwrap_or(f64::NAN);
            frame.stroke_setpoints[actuator] = axis.stroke;
            frame.commands[actuator] = axis.valve;
        }
    }

    /// A snapshot with room for any test's.
    pub(crate) fn blank_snapshot(&self) -> Snapshot {
        let points = self.setups.iter().map(|setup| setup.levers.shape().len()).max();
        let mut snapshot = Snapshot {
            shape: Vec::with_capacity(points.unwrap_or(0)),
            link_angles: Vec::with_capacity(self.servos.len()),
            ..Snapshot::default()
        };
        snapshot.measured.tangential_forces.reserve(self.measured.tangential_forces.capacity());
        self.fill_snapshot(&mut snapshot);
        snapshot
    }

    pub(crate) fn fill_snapshot(&self, snapshot: &mut Snapshot) {
        let setup = &self.setups[self.intent.test];
        (snapshot.now, snapshot.supervisor, snapshot.loaded) =
            (self.now, self.supervisor, self.loaded);
        (snapshot.prompt, snapshot.finished) = (self.prompt(), self.is_finished());
        (snapshot.zeroing, snapshot.trim) = (self.sensors.is_zeroing(), setup.motions.run.trim());

        let (copy, measured) = (&mut snapshot.measured, &self.measured);
        copy.values.clone_from(&measured.values);
        copy.quality.clone_from(&measured.quality);
        copy.raw.clone_from(&measured.raw);
        copy.ages.clone_from(&measured.ages);
        copy.forces.clone_from(&measured.forces);
        copy.strokes.clone_from(&measured.strokes);
        copy.moments.clone_from(&measured.moments);
        copy.tangential_forces.clone_from(&measured.tangential_forces);

        let mut axes = std::mem::take(&mut snapshot.intent.axes);
        axes.clone_from(&self.intent.axes);
        snapshot.intent = Intent { axes, ..self.intent };
        snapshot.interlocks.clear();
        snapshot.interlocks.extend(self.interlocks.rows());
        snapshot.shape.clear();
        snapshot.shape.extend(setup.levers.shape());
        snapshot.link_angles.clear();
        snapshot.link_angles.extend(setup.levers.link_angles());
        setup.levers.tare().clone_into(&mut snapshot.tare);
    }
}

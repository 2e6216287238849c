//! Takes the load off a specimen of which there is no model.
//!
//! All actuators go back together to where they were last free of load. Any force that is left is
//! then worked off, each actuator by its own.

use sensing::Measured;
use sensing::filter::{clamp, greatest};

use super::specimen::Specimen;
use crate::actuator::Servo;
use crate::selector::MotionOutcome;

/// An actuator is free of load below this fraction of its rating.
const FREE: f64 = 0.005;
/// The way back takes at least this long, and the forces then get this long to settle.
const MIN_TRAVEL_S: f64 = 1.5;
const SETTLING_S: f64 = 0.7;
/// The rate in 1/s at which a force is worked off, and the speed in m/s with no known stiffness.
const GAIN: f64 = 1.0;
const BLIND_SPEED: f64 = 0.002;
/// It has failed after this long, or once the worst load has risen by this fraction of its limit.
const MAX_TIME_S: f64 = 600.0;
const MAX_RISE: f64 = 0.2;

pub(super) struct Release {
    /// By actuator. None until all have been seen free.
    free_strokes: Vec<Option<f64>>,
    /// None unless the rig is unloading.
    course: Option<Course>,
}

#[derive(Clone, Copy)]
struct Course {
    /// What is left of the way back. It runs on below zero.
    left_s: f64,
    first_load: f64,
}

impl Release {
    pub(super) fn new(actuators: usize) -> Self {
        Self { free_strokes: vec![None; actuators], course: None }
    }

    /// For every tick in which the rig does not unload.
    pub(super) fn watch(&mut self, specimen: &Specimen, measured: &Measured) {
        self.course = None;
        let mut forces = specimen.axes.iter().zip(&measured.forces);
        if forces
            .all(|(axis, force)| force.is_some_and(|it| it.abs() < FREE * axis.actuator.rating))
        {
            self.free_strokes.copy_from_slice(&measured.strokes);
        }
    }

    /// A sensor's new calibration has changed the meaning of what was seen.
    pub(super) fn forget(&mut self) {
        self.free_strokes.fill(None);
    }

    pub(super) fn step(
        &mut self,
        loaded: bool,
        (specimen, measured): (&Specimen, &Measured),
        servos: &mut [Servo],
        dt: f64,
    ) -> MotionOutcome {
        let to_go = |index: usize, servo: &Servo| {
            self.free_strokes[index].map_or(0.0, |free| free - servo.base)
        };
        let course = self.course.get_or_insert_with(|| {
            let axes = specimen.axes.iter().zip(&*servos).enumerate();
            let times = axes.map(|(index, (axis, servo))| to_go(index, servo) / axis.limits.speed);
            Course { left_s: greatest(times).max(MIN_TRAVEL_S), first_load: specimen.worst_load() }
        });
        let left_s = course.left_s;
        course.left_s -= dt;
        if specimen.worst_load() > course.first_load + MAX_RISE || left_s < -MAX_TIME_S {
            return MotionOutcome::UnloadingFailed;
        }
        if left_s < -SETTLING_S && !loaded {
            return MotionOutcome::Unloaded;
        }
        for (index, axis) in specimen.axes.iter().enumerate() {
            let step = if left_s > 0.0 {
                to_go(index, &servos[index]) * (dt / left_s).min(1.0)
            } else if left_s > -SETTLING_S {
                0.0
            } else if measured.forces[index].is_none() {
                return MotionOutcome::UnloadingFailed;
            } else {
                let blind = BLIND_SPEED * clamp(axis.force / axis.working_force(), -1.0, 1.0);
                let speed = specimen.stiffness(index).map_or(blind, |it| GAIN * axis.force / it);
                -clamp(speed, -axis.limits.speed, axis.limits.speed) * dt
            };
            specimen.advance(index, step, servos);
        }
        MotionOutcome::UnderWay
    }
}

//! Everything that one test needs in the tick, made ready at start-up.

use std::task::Poll;

use mechanics::beam::BeamError;
use mechanics::levers::Levers;
use profiles::plan::{Plan, Test};
use profiles::programme::Programme;
use sensing::Stage;

use super::force_loop::ForceLoop;
use super::model::Model;
use super::motion::{FatigueRun, ForceRamp, Motion, Preparation, PullRun, Unloading};
use crate::actuator::Servo;
use crate::{Loops, Tuning};
use sensing::CrossCheck;
use sensing::{Measured, Setpoints};

/// An unplanned unloading takes this share of the time that loading does.
const HASTE: f64 = 0.6;
/// Above this share of a pull's path, its moments are taken from forces without their ringing.
const NEAR_HOLD: f64 = 0.95;

pub(crate) enum Run {
    Pull(Box<PullRun>),
    Fatigue(Box<FatigueRun>),
    /// No actuator moves.
    Listen,
}

impl Run {
    pub(crate) fn begin(&mut self, motion: &mut Motion) {
        match self {
            Self::Pull(pull) => pull.begin(motion),
            Self::Fatigue(fatigue) => fatigue.begin(motion),
            Self::Listen => {}
        }
    }

    pub(crate) fn step(&mut self, motion: &mut Motion) -> Poll<()> {
        match self {
            Self::Pull(pull) => pull.step(motion),
            Self::Fatigue(fatigue) => fatigue.step(motion),
            Self::Listen => Poll::Ready(()),
        }
    }

    /// The fatigue amplitude as a share of the planned one.
    pub(crate) fn trim(&self) -> f64 {
        match self {
            Self::Fatigue(fatigue) => fatigue.trim,
            Self::Pull(_) | Self::Listen => 1.0,
        }
    }

    pub(crate) fn fatigue(&mut self) -> Option<&mut FatigueRun> {
        match self {
            Self::Fatigue(fatigue) => Some(fatigue),
            Self::Pull(_) | Self::Listen => None,
        }
    }
}

/// The motions of one test.
pub(crate) struct Motions {
    pub(crate) preparation: Preparation,
    pub(crate) run: Run,
    /// For a trip or an operator's order. A test's own end has its own.
    pub(crate) unloading: Unloading,
    /// How long that may take before the valves are disabled.
    pub(crate) unloading_limit_s: f64,
}

pub(crate) struct Setup {
    pub(crate) model: Model,
    pub(crate) force_loop: ForceLoop,
    pub(crate) levers: Levers,
    pub(crate) motions: Motions,
    /// By link.
    pub(crate) asked: Vec<Option<f64>>,
    force_ramp: ForceRamp,
    forces: Vec<f64>,
    strokes: Vec<Option<f64>>,
    deflections: Vec<Option<f64>>,
}

impl Setup {
    pub(crate) fn new(
        test: &Test,
        plan: &Plan,
        tuning: &Tuning,
        loops: &Loops,
    ) -> Result<Self, BeamError> {
        let rigging = &test.rigging;
        let model = Model::new(test, plan, tuning, loops);
        let spans: Vec<_> = plan.sections.iter().map(|section| section.span).collect();
        let sensors: Vec<_> = rigging.deflections.iter().map(|one| (one.span, one.sight)).collect();
        let (run, ramp_s) = match &test.programme {
            Programme::Pull(pull) => {
                (Run::Pull(Box::new(PullRun::new(pull, rigging, &test.guard_bands))), pull.ramp_s)
            }
            Programme::Fatigue(fatigue) => (
                Run::Fatigue(Box::new(FatigueRun::new(fatigue, plan, &model, rigging)?)),
                fatigue.ramp_s,
            ),
            Programme::Listen(_) => (Run::Listen, 0.0),
        };
        let links = model.links.len();
        Ok(Self {
            force_loop: ForceLoop::new(&model),
            levers: Levers::new(&rigging.layout, &spans, &sensors, &model.base_forces)?,
            motions: Motions {
                preparation: Preparation::new(links),
                run,
                unloading: Unloading::new(links, HASTE * ramp_s),
                unloading_limit_s: 60.0 + 3.0 * ramp_s + 10.0 / model.force_gain,
            },
            asked: vec![None; links],
            force_ramp: ForceRamp::new(&model),
            forces: vec![0.0; links],
            strokes: vec![None; links],
            deflections: vec![None; sensors.len()],
            model,
        })
    }

    /// Works out the section moments from forces and the measured shape. `rest` is by actuator.
    pub(crate) fn moments_from_forces(
        &mut self,
        test: &Test,
        setpoints: &Setpoints,
        rest: &[Option<f64>],
        cross_check: &CrossCheck,
        measured: &mut Measured,
    ) {
        let is_holding = matches!(test.programme, Programme::Pull(_))
            && matches!(setpoints.stage, Stage::Ramp | Stage::Hold)
            && setpoints.share > NEAR_HOLD;
        let forces = &mut self.forces;
        for (i, link) in self.model.links.iter().enumerate() {
            forces[i] = match is_holding {
                true => self.force_loop.without_ringing(i, link.actuator.rating),
                false => self.force_loop.forces[i],
            } + cross_check.force_correction(link.index);
            // A slack cable's stroke says nothing of where the blade is.
            let taut = !link.is_cable() || forces[i] > 0.002 * link.actuator.rating;
            let stroke = measured.strokes[link.index].zip(rest[link.index]).filter(|_| taut);
            self.strokes[i] = stroke.map(|(stroke, rest)| stroke - rest);
        }
        // Outside a test a draw-wire may have no zero yet, and then reads its whole length.
        let is_zeroed = !matches!(setpoints.stage, Stage::Idle | Stage::Listen);
        for (deflection, sensor) in self.deflections.iter_mut().zip(&test.rigging.deflections) {
            let counts = is_zeroed || sensor.sight.anchor().is_none();
            *deflection = measured.values[sensor.channel].filter(|_| counts);
        }
        self.levers.update(forces, &self.strokes, &self.deflections);

        let sound = self.force_loop.sound;
        for (own, &moment) in measured.moments.iter_mut().zip(self.levers.moments()) {
            *own = sound.then_some(moment);
        }
        measured.tangential_forces.clear();
        let tangential = self.levers.tangential_forces().iter();
        measured.tangential_forces.extend(tangential.map(|&force| sound.then_some(force)));
    }

    /// Lends out the motions, with what they work on in this tick.
    pub(crate) fn lend<'a>(
        &'a mut self,
        measured: &'a Measured,
        servos: &'a mut [Servo],
        setpoints: &'a mut Setpoints,
        dt: f64,
    ) -> (&'a mut Motions, Motion<'a>) {
        self.asked.fill(None);
        let Self { model, force_loop, force_ramp, asked, motions, .. } = self;
        (
            motions,
            Motion {
                dt,
                paused: false,
                model,
                measured,
                force_loop,
                force_ramp,
                servos,
                asked,
                setpoints,
            },
        )
    }
}

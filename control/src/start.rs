//! Builds the controller, and tells it what only the record knows. All memory is taken here.

use std::sync::Arc;
use std::time::Duration;

use mechanics::beam::BeamError;
use mechanics::layout::FlapEdge;
use profiles::plan::Plan;
use safety::Supervisor;
use sensing::{Quality, Resume, SensorDoubts};

use super::setup::Run;
use super::{
    Controller, CrossCheck, Measured, MotionOutcome, MotionSelector, Sensors, Sequencer, Servo,
    Setpoints, Setup, TickEvents, Wiring,
};
use crate::actuator::Datasheet;
use crate::commissioning::Commissioning;
use crate::pressure::Pressure;
use crate::{Config, Loops};
use interlocks::Interlocks;
use sensing::AxisSetpoints;
use sensing::Findings;

impl Controller {
    /// Off, at the start of the campaign. `loops` are by test.
    pub fn new(plan: Arc<Plan>, rig: &Config, loops: &[Loops]) -> Result<Self, BeamError> {
        let (facility, interlocks) = (
            &plan.facility,
            Interlocks::new(&plan, &rig.hydraulics, &rig.interlocks, rig.tuning.staleness),
        );
        let servos = facility.actuators.iter().enumerate().map(|(index, actuator)| {
            Servo::new(actuator, Datasheet::new(index, facility, rig), facility.rate_hz.recip())
        });
        let setups = plan
            .tests
            .iter()
            .zip(loops)
            .map(|(test, loops)| Setup::new(test, &plan, &rig.tuning, loops));
        let events = TickEvents::with_room(256 + 2 * interlocks.rows().len());
        Ok(Self {
            wiring: Wiring::new(rig),
            sensors: Sensors::new(facility, rig.tuning.staleness),
            cross_check: CrossCheck::new(plan.clone()),
            events,
            interlocks,
            supervisor: Supervisor::default(),
            sequencer: Sequencer::new(&plan),
            selector: MotionSelector::new(facility.actuators.len()),
            setups: setups.collect::<Result<_, _>>()?,
            servos: servos.collect(),
            findings: Findings::none(facility.actuators.len()),
            since_findings_s: 0.0,
            jog: None,
            commissioning: Commissioning::for_plan(&plan, rig, loops),
            pressure: Pressure::new(rig),
            measured: empty_measured(&plan),
            setpoints: Setpoints {
                axes: vec![AxisSetpoints::default(); facility.actuators.len()],
                ..Setpoints::default()
            },
            progress: MotionOutcome::UnderWay,
            loaded: false,
            free_s: 0.0,
            first_rest: vec![None; plan.facility.actuators.len()],
            now: Duration::ZERO,
            announced: None,
            plan,
        })
    }

    /// Takes up an unfinished record. It keeps the zeros, since the blade may still be loaded.
    pub fn resume(&mut self, resume: &Resume) {
        self.sequencer.resume(resume);
        self.sensors.restore_zeros(resume.zeros.as_deref().unwrap_or_default(), &resume.unzeroed);
        resume.agreement.iter().for_each(|agreement| self.cross_check.restore(agreement));
        self.interlocks.restore_first_frequency(resume.test, resume.first_frequency_hz);
        for (rest, &stroke) in self.selector.rest.iter_mut().zip(resume.rested.iter().flatten()) {
            *rest = Some(stroke);
        }
        self.selector.checked.fill(resume.wiring_checked);
        if let Some(findings) = &resume.findings {
            self.findings.blade = findings.blade;
            for (servo, figures) in self.servos.iter_mut().zip(&findings.actuators) {
                figures.inspect(|figures| servo.restore(figures, resume.wiring_checked));
            }
        }
        for &channel in &resume.bypassed {
            self.sensors.bypass(channel, true);
        }
        if let Some(fatigue) =
            self.setups.get_mut(resume.test).and_then(|setup| setup.motions.run.fatigue())
        {
            fatigue.carry_on_from(resume.cycles);
            fatigue.trim = resume.trim;
        }
        if resume.tripped {
            self.supervisor = Supervisor::restored_tripped();
        }
        (self.loaded, self.setpoints.test) =
            (resume.loaded, resume.test.min(self.setups.len() - 1));
    }

    /// The record has found that `test` has had its hold, or done its damage.
    pub fn target_reached(&mut self, test: usize) {
        match self.setups.get_mut(test).map(|setup| &mut setup.motions.run) {
            Some(Run::Pull(pull)) => pull.was_held = true,
            Some(Run::Fatigue(fatigue)) => fatigue.damage_reached = true,
            Some(Run::Listen) | None => {}
        }
    }

    /// The record has calibrated a gauge.
    pub fn calibrate(&mut self, channel: usize, sensitivity: FlapEdge) {
        self.cross_check.calibrate(channel, sensitivity);
    }
}

fn empty_measured(plan: &Plan) -> Measured {
    let (channels, actuators) = (plan.facility.channels.len(), plan.facility.actuators.len());
    let saddles = plan.tests.iter().map(|test| test.rigging.layout.saddles.len()).max();
    Measured {
        values: vec![None; channels],
        quality: vec![Quality::Stale; channels],
        raw: vec![0.0; channels],
        ages: vec![0.0; channels],
        forces: vec![None; actuators],
        strokes: vec![None; actuators],
        moments: vec![None; plan.sections.len()],
        tangential_forces: vec![None; saddles.unwrap_or(0)],
        doubts: SensorDoubts::sized_for(plan),
    }
}

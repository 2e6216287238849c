//! Builds the controller, and tells it what only the record knows. All memory is taken here.

use std::sync::Arc;
use std::time::Duration;

use mechanics::beam::BeamError;
use mechanics::layout::FlapEdge;
use profiles::plan::Plan;
use records::{Quality, Resume};
use safety::Supervisor;

use super::setup::Run;
use super::state::AxisIntent;
use super::{
    Controller, Gauges, Intent, Measured, Mover, Notices, Progress, Sensors, Sequencer, Servo,
    Setup, Wiring,
};
use crate::interlocks::Interlocks;
use crate::rigfile::{Drive, Rig};

impl Controller {
    /// Off, at the start of the campaign.
    pub(crate) fn new(plan: Arc<Plan>, rig: &Rig) -> Result<Self, BeamError> {
        let (facility, interlocks) = (&plan.facility, Interlocks::new(&plan, rig));
        let servos = facility.actuators.iter().zip(&rig.drives).map(|(actuator, drive)| {
            let poll_s = 1.0 / facility.channels[actuator.stroke].rate_hz;
            let own_servo = matches!(drive, Drive::Setpoint { .. });
            Servo::new(actuator, 1.0 / facility.rate_hz, poll_s, rig.tuning.stroke_gain, own_servo)
        });
        let setups = plan.tests.iter().map(|test| Setup::new(test, &plan, &rig.tuning));
        let notices = Notices::with_room(256 + 2 * interlocks.rows().len());
        Ok(Self {
            wiring: Wiring::new(rig),
            sensors: Sensors::new(facility, &rig.tuning),
            gauges: Gauges::new(&plan),
            notices,
            interlocks,
            supervisor: Supervisor::default(),
            sequencer: Sequencer::new(&plan),
            mover: Mover::new(facility.actuators.len()),
            setups: setups.collect::<Result<_, _>>()?,
            servos: servos.collect(),
            jog: None,
            measured: empty_measured(&plan),
            intent: Intent {
                axes: vec![AxisIntent::default(); facility.actuators.len()],
                ..Intent::default()
            },
            progress: Progress::UnderWay,
            loaded: false,
            free_s: 0.0,
            now: Duration::ZERO,
            announced: None,
            plan,
        })
    }

    /// Takes up an unfinished record. It keeps the zeros, since the blade may still be loaded.
    pub(crate) fn resume(&mut self, resume: &Resume) {
        let sequencer = &mut self.sequencer;
        (sequencer.test, sequencer.interrupted) = (resume.test, true);
        (sequencer.inspection_owed, sequencer.rerig_owed) =
            (resume.inspection_owed, resume.rerig_owed);
        sequencer.zeroed = resume.zeros.is_some() && !resume.zero_owed;
        self.sensors.restore_zeros(resume.zeros.as_deref().unwrap_or_default());
        for (rest, &stroke) in self.mover.rest.iter_mut().zip(resume.rested.iter().flatten()) {
            *rest = Some(stroke);
        }
        self.mover.checked.fill(resume.wiring_checked);
        for &channel in &resume.bypassed {
            self.sensors.bypass(channel, true);
        }
        if let Some(fatigue) =
            self.setups.get_mut(resume.test).and_then(|setup| setup.motions.run.fatigue())
        {
            fatigue.carry_on_from(resume.cycles);
            fatigue.trim = resume.trim;
        }
        if !resume.trips.is_empty() {
            self.supervisor = Supervisor::restored_tripped();
        }
        (self.loaded, self.intent.test) = (resume.loaded, resume.test.min(self.setups.len() - 1));
    }

    /// The record has found that `test` has had its hold, or done its damage.
    pub(crate) fn target_reached(&mut self, test: usize) {
        match self.setups.get_mut(test).map(|setup| &mut setup.motions.run) {
            Some(Run::Pull(pull)) => pull.was_held = true,
            Some(Run::Fatigue(fatigue)) => fatigue.damage_reached = true,
            Some(Run::Listen) | None => {}
        }
    }

    /// The record has calibrated a gauge.
    pub(crate) fn calibrate(&mut self, channel: usize, sensitivity: FlapEdge) {
        self.gauges.calibrate(channel, sensitivity);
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
    }
}

//! Decides whether the rig carries load, also when sensors have failed.

use safety::State;
use sensing::Stage;

use crate::Controller;

/// The rig counts as loaded above the first share of a rating, and as free below the second.
const LOADED: [f64; 2] = [0.03, 0.01];

impl Controller {
    pub(crate) fn note_load(&mut self, dt: f64) {
        let has_tripped = self.supervisor.latch().is_some() && !self.interlocks.is_starting();
        let might = self.loaded || has_tripped || self.supervisor.state() == State::Running;
        let carries = self.carries_load(LOADED[usize::from(self.loaded)]).unwrap_or(might);
        self.free_s = if carries { 0.0 } else { self.free_s + dt };
        // A blade that rings down, after a stop or a fade, passes through no load twice a cycle.
        let first_mode = self.setups[self.setpoints.test].model.modes.first();
        let is_stopped = has_tripped && self.supervisor.state() == State::Off;
        let may_ring = (is_stopped || self.setpoints.stage == Stage::Fade)
            && first_mode.is_some_and(|mode| self.free_s * mode.frequency_hz < 1.0);
        self.loaded = carries || (self.loaded && may_ring);
        if !self.loaded && !has_tripped {
            self.note_first_rest();
        }
    }

    /// Until a test has found where each link is free of load, its stroke from before the valves
    /// were enabled stands in. So a load cell that fails in the first moves leaves the load known.
    fn note_first_rest(&mut self) {
        if self.supervisor.state() == State::Pressurising {
            self.first_rest.clone_from(&self.measured.strokes);
        }
    }

    /// Whether any actuator carries more than `share` of its rating. Where a force cannot be trusted
    /// its stroke is asked, and where neither can, the answer may be None.
    fn carries_load(&self, share: f64) -> Option<bool> {
        let model = &self.setups[self.setpoints.test].model;
        let mut known = true;
        for (index, actuator) in self.plan.facility.actuators.iter().enumerate() {
            let trust = self.interlocks.trust(index);
            let link = model.links.iter().position(|link| link.index == index);
            let is_off_scale =
                self.measured.forces[index].is_none() && self.interlocks.is_strained();
            let by_stroke = || {
                let link = link.filter(|_| !is_off_scale)?;
                let stroke = self.measured.strokes[index].filter(|_| trust.stroke)?;
                let rest = self.selector.rest[index].or(self.first_rest[index])?;
                Some((stroke - rest) / model.unloaded_compliance(link, link))
            };
            let may_be_right = actuator.force_b.is_none() && self.interlocks.has_odd_force();
            let counts = |force: &f64| {
                trust.force || (may_be_right && force.abs() > share * actuator.rating)
            };
            match self.measured.forces[index].filter(counts).or_else(by_stroke) {
                Some(force) if force.abs() > share * actuator.rating => return Some(true),
                Some(_) => {}
                None => known &= link.is_none() && !self.plan.commissioning,
            }
        }
        // A swinging blade passes through no load twice a cycle.
        known.then_some(self.setpoints.amplitude > 0.0)
    }
}

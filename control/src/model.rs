//! What the controller believes about one test's rigging, with its gains.

use std::f64::consts::TAU;

use mechanics::layout::Coupling;
use nalgebra::DMatrix;
use profiles::facility::{Actuator, Facility};
use profiles::plan::{Mode, Plan, Pose, Test};
use profiles::programme::{End, Fatigue, Programme};

use crate::design::ServoGains;
use crate::{Loops, Tuning};
use sensing::filter::{clamp, dot, greatest, smoothstep};

/// Play is crossed within this share of the rating, or of a swing through zero if that is more. A
/// quicker crossing would end in a blow.
const PLAY_FORCE: [f64; 2] = [0.01, 0.25];

pub(crate) struct LinkModel {
    /// Its index in the facility.
    pub(crate) index: usize,
    pub(crate) actuator: Actuator,
    pub(crate) coupling: Coupling,
    /// Its own stretch for each newton.
    pub(crate) give: f64,
    /// Force for each metre of its stroke, while the other cylinders hold theirs.
    pub(crate) held_stiffness: f64,
    /// The same, before the blade has had time to move.
    pub(crate) instant_stiffness: f64,
    pub(crate) gains: ServoGains,
    /// The least and the greatest force that is planned.
    pub(crate) force_range: [f64; 2],
    /// Its play is crossed while its force is within this much of zero.
    play_force: f64,
}

impl LinkModel {
    /// The fraction of its play that it takes up under `force`, from −½ to ½.
    pub(crate) fn play_share(&self, force: f64) -> f64 {
        smoothstep(0.5 + 0.5 * force / self.play_force) - 0.5
    }

    /// How far its cylinder yields to each newton that was not expected, until it is used to that.
    pub(crate) fn yielding(&self) -> f64 {
        self.gains.damping / self.gains.stroke
    }

    pub(crate) fn is_cable(&self) -> bool {
        self.coupling.is_cable()
    }

    /// Whether its stroke sets a force. A moving mass's does not.
    pub(crate) fn is_anchored(&self) -> bool {
        self.coupling.is_anchored()
    }
}

pub(crate) struct Model {
    pub(crate) links: Vec<LinkModel>,
    /// By actuator.
    pub(crate) servo_gains: Vec<ServoGains>,
    /// The forces at the end of the path.
    pub(crate) base_forces: Vec<f64>,
    pub(crate) modes: Vec<Mode>,
    pub(crate) held_period_s: f64,
    /// How long a stroke follows behind its reference.
    pub(crate) delay_s: f64,
    pub(crate) period_s: f64,
    /// The lag of each of the three filters on the force error.
    pub(crate) filter_s: f64,
    /// The rate at which a force error is worked off, in 1/s.
    pub(crate) force_gain: f64,
    pub(crate) cycle_gain: f64,
    pub(crate) take_up_speed: Option<f64>,
    /// The fraction of its amplitude that a fatigue test could lose, and still do its damage.
    pub(crate) spare_amplitude: f64,
    path: Vec<Pose>,
}

impl Model {
    pub(crate) fn new(test: &Test, plan: &Plan, tuning: &Tuning, loops: &Loops) -> Self {
        let (rigging, facility) = (&test.rigging, &plan.facility);
        let links = links(test, facility, loops);
        let period_s = 1.0 / facility.rate_hz;
        let delay_s = period_s + greatest(links.iter().map(|link| link.gains.lag_s));
        Self {
            base_forces: rigging.path.last().map(|pose| pose.forces.clone()).unwrap_or_default(),
            links,
            servo_gains: loops.servos.clone(),
            modes: rigging.modes.clone(),
            held_period_s: rigging.held_frequency_hz.recip(),
            delay_s,
            period_s,
            filter_s: loops.force_loop.filter_s,
            force_gain: loops.force_loop.gain,
            cycle_gain: tuning.cycle_gain.unwrap_or(0.6),
            take_up_speed: tuning.take_up_speed,
            spare_amplitude: spare_amplitude(test, plan),
            path: rigging.path.clone(),
        }
    }

    /// The modes that make up a noticeable part of some link's compliance.
    pub(crate) fn felt_modes(&self) -> impl Iterator<Item = &Mode> {
        self.modes.iter().filter(|mode| {
            let compliance = |at_link: f64| (at_link / (TAU * mode.frequency_hz)).powi(2);
            let mut at_links = mode.at_links.iter().enumerate();
            at_links
                .any(|(link, &at)| compliance(at) > 0.005 * self.unloaded_compliance(link, link))
        })
    }

    /// The place on the path that is nearest to `forces`.
    pub(crate) fn share_of(&self, forces: &[f64]) -> f64 {
        let size = dot(&self.base_forces, &self.base_forces);
        if size > 0.0 { dot(forces, &self.base_forces) / size } else { 0.0 }
    }

    /// The poses on either side of `share`, and how far it is from the first to the second.
    fn poses(&self, share: f64) -> (&Pose, &Pose, f64) {
        let last = self.path.len() - 1;
        let place = share * last as f64;
        let lower = (place as usize).min(last.saturating_sub(1));
        (&self.path[lower], &self.path[(lower + 1).min(last)], place - lower as f64)
    }

    pub(crate) fn stroke_at(&self, share: f64, link: usize) -> f64 {
        let (lower, upper, part) = self.poses(share);
        lower.strokes[link] + part * (upper.strokes[link] - lower.strokes[link])
    }

    /// Fills in the compliance matrix at `share`, for a blade `softness` times as soft as planned.
    pub(crate) fn compliance_at(&self, share: f64, softness: f64, matrix: &mut [f64]) {
        let (lower, upper, part) = self.poses(clamp(share, 0.0, 1.0));
        for ((entry, lower), upper) in
            matrix.iter_mut().zip(&lower.compliance).zip(&upper.compliance)
        {
            *entry = softness * (lower + part * (upper - lower));
        }
        for (i, link) in self.links.iter().enumerate() {
            matrix[i * (self.links.len() + 1)] += (1.0 - softness) * link.give;
        }
    }

    /// The stroke of one link for each newton at another, or at itself, at the tare.
    pub(crate) fn unloaded_compliance(&self, moved: usize, loaded: usize) -> f64 {
        self.path[0].compliance[moved * self.links.len() + loaded]
    }
}

fn links(test: &Test, facility: &Facility, loops: &Loops) -> Vec<LinkModel> {
    let rigging = &test.rigging;
    let count = rigging.actuators.len();
    let compliance = DMatrix::from_row_slice(count, count, &rigging.path[0].compliance);
    let stiffness = compliance.cholesky().map(|factors| factors.inverse());
    let links = rigging.layout.links.iter().zip(&rigging.actuators).enumerate();
    links
        .map(|(i, (link, &index))| LinkModel {
            index,
            actuator: facility.actuators[index].clone(),
            coupling: link.coupling.clone(),
            instant_stiffness: loops.instant_stiffness[i],
            gains: loops.servos[index],
            force_range: test.force_range[i],
            play_force: (PLAY_FORCE[0] * facility.actuators[index].rating)
                .max(PLAY_FORCE[1] * test.force_range[i][1].min(-test.force_range[i][0])),
            give: 1.0 / link.stiffness,
            held_stiffness: stiffness.as_ref().map_or(link.stiffness, |matrix| matrix[(i, i)]),
        })
        .collect()
}

/// A test that ends on its damage only takes longer.
fn spare_amplitude(test: &Test, plan: &Plan) -> f64 {
    let (Programme::Fatigue(Fatigue { end: End::Cycles(_), .. }), Some(forecast)) =
        (&test.programme, &test.forecast)
    else {
        return 1.0;
    };
    let spare = |&[section, point]: &[usize; 2]| {
        let completion = (*forecast.completions.get(section)?.get(point)?)?;
        Some(1.0 - completion.powf(-plan.sections[section].points[point].slope.recip()))
    };
    forecast.aims.iter().filter_map(spare).fold(1.0, f64::min).max(0.0)
}

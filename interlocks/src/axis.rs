//! What the interlocks remember of one actuator from tick to tick.

use profiles::facility::Actuator;

use super::Tick;
use super::expected::{Expected, ExpectedLink};
use super::hunting::Hunting;
use super::oscillation::Oscillation;
use super::rules::Brake;
use sensing::filter::{clamp, excess, hold_peak, lag};

/// Long enough that a late reading does not look like a leap.
const SPEED_SMOOTHING_S: f64 = 0.05;
/// A stall of this length, in this computer or in the device, is not a following error.
const STALL_S: f64 = 0.04;
/// Nor is one of up to this length that was seen, as missed ticks or as old readings.
const LONGEST_STALL_S: f64 = 0.15;
/// How long the errors that a movement caused take to die away.
const SETTLING_S: f64 = 0.5;
/// What the model of a valve leaves unexplained, as a share of the recent speed.
const FLOW_TOLERANCE: f64 = 0.06;
/// The same for the speed of the oil's give, which is a tick old and knows nothing of the seals.
const GIVE_TOLERANCE: f64 = 0.25;
/// A cylinder that was parked at an end may creep this far, in m.
const CREEP: f64 = 1e-3;
/// A link that is planned to stand still counts as moving this far, in m.
const MIN_TRAVEL: f64 = 1e-3;

#[derive(Clone, Debug, Default)]
pub(crate) struct Axis {
    /// The stroke of a moment ago, from which its speed follows.
    lagging_stroke: Option<f64>,
    /// The same for the oil's give.
    lagging_given: f64,
    /// The stroke when the valves were last disabled.
    parked_stroke: Option<f64>,
    /// The greatest speed that was asked for lately.
    recent_speed: f64,
    /// The longest that the valve has lately gone without a new command, as far as is known.
    stalled_s: f64,
    /// The force in the last tick, and how far it was short of its setpoint.
    force: Option<f64>,
    pub(crate) shortfall: Option<f64>,
    /// What the force has lately been short of its setpoint.
    usual_shortfall: Option<f64>,
    /// The speed that its valve should give, smoothed as the measured one is.
    valve_speed: f64,
    pub(crate) oscillation: Oscillation,
    pub(crate) hunting: Hunting,
    pub(crate) brake: Brake,
    pub(crate) speed: Option<f64>,
    /// The speed that its valve does not explain.
    pub(crate) stray_speed: Option<f64>,
    /// The stroke's error, less what a stall would explain.
    pub(crate) following_error: Option<f64>,
    /// Force that was lost just now without being asked for. Negative if it was gained.
    pub(crate) load_drop: Option<f64>,
}

impl Axis {
    pub(crate) fn update(
        &mut self,
        index: usize,
        actuator: &Actuator,
        expected: &Expected,
        tick: &Tick,
    ) {
        if tick.supervisor.valves_enabled() {
            self.follow_stroke(index, actuator, tick);
            self.follow_force(index, tick);
            let (asked, slowest_s) = (tick.setpoints.axes[index], expected.slowest_oscillation_s);
            self.oscillation.update(asked.residual, slowest_s, tick.step_s);
            self.hunting.update(asked.correction, slowest_s, tick.step_s);
            self.brake = Brake::default();
        } else {
            let brake = self.brake.closed(index, actuator, tick);
            *self = Self { parked_stroke: tick.measured.strokes[index], brake, ..Self::default() };
        }
    }

    fn follow_stroke(&mut self, index: usize, actuator: &Actuator, tick: &Tick) {
        let (stroke, asked) = (tick.measured.strokes[index], tick.setpoints.axes[index]);
        self.lagging_stroke = stroke.map(|stroke| {
            let mut lagging = self.lagging_stroke.unwrap_or(stroke);
            lag(&mut lagging, stroke, tick.step_s, SPEED_SMOOTHING_S);
            lagging
        });
        let lead = stroke.zip(self.lagging_stroke).map(|(stroke, lagging)| stroke - lagging);
        // A load that goes at once, as when the blade cracks, lets the oil throw the piston forward.
        let given =
            asked.given - lag(&mut self.lagging_given, asked.given, tick.step_s, SPEED_SMOOTHING_S);
        let beyond_oil = |lead: f64| {
            (lead - clamp(lead, given.min(0.0), given.max(0.0))).abs() / SPEED_SMOOTHING_S
        };
        self.speed = lead.map(beyond_oil);

        hold_peak(&mut self.recent_speed, asked.speed.abs(), tick.step_s, SETTLING_S);
        let gap_s = tick.step_s.max(tick.measured.ages[actuator.stroke]).min(LONGEST_STALL_S);
        hold_peak(&mut self.stalled_s, gap_s, tick.step_s, SETTLING_S);
        let stroke_now =
            stroke.map(|read| read + asked.speed * tick.measured.ages[actuator.stroke]);
        self.following_error = stroke_now.map(|stroke| {
            let [least, most] = asked.stroke_band;
            let error = (stroke
                - asked.stroke
                - asked.speed * tick.step_s.min(LONGEST_STALL_S)
                - (least + most) / 2.0)
                .abs();
            excess(error, (most - least) / 2.0 + self.recent_speed * STALL_S.max(self.stalled_s))
        });
        lag(&mut self.valve_speed, asked.valve_speed, tick.step_s, SPEED_SMOOTHING_S);
        self.stray_speed = lead.map(|lead| {
            let stray = beyond_oil(lead - self.valve_speed * SPEED_SMOOTHING_S);
            let of_oil = GIVE_TOLERANCE * given.abs() / SPEED_SMOOTHING_S;
            excess(stray, FLOW_TOLERANCE * self.recent_speed + of_oil)
        });
    }

    fn follow_force(&mut self, index: usize, tick: &Tick) {
        let asked = tick.setpoints.axes[index];
        // The setpoint is the last tick's, and so must the force be.
        let forces =
            asked.force.zip(std::mem::replace(&mut self.force, tick.measured.forces[index]));
        let shortfall = forces.map(|(asked, measured)| asked - measured);
        self.shortfall = shortfall;
        self.usual_shortfall = shortfall.map(|shortfall| {
            let mut usual = self.usual_shortfall.unwrap_or(shortfall);
            lag(&mut usual, shortfall, tick.step_s, SETTLING_S);
            usual
        });
        let sudden = shortfall.zip(self.usual_shortfall).map(|(now, usual)| now - usual);
        self.load_drop = sudden.zip(asked.force).map(|(sudden, asked)| sudden * asked.signum());
    }

    /// An error of force, less that of the movement that was lost in a stall beyond the usual.
    pub(crate) fn beyond_stall(&self, error: f64, link: Option<ExpectedLink>) -> f64 {
        let lost = if self.stalled_s > STALL_S { self.recent_speed * self.stalled_s } else { 0.0 };
        let stiffness = link.map_or(0.0, |link| link.peak_force / link.travel.max(MIN_TRAVEL));
        excess(error, lost * stiffness)
    }

    /// How far `stroke` is from the middle of its range. None while it is no further out than
    /// where it was parked, so that a cylinder can always be brought back from an end.
    pub(crate) fn excursion(&self, stroke: f64, [least, most]: [f64; 2]) -> Option<f64> {
        let from_middle = |stroke: f64| (stroke - (least + most) / 2.0).abs();
        let parked = self.parked_stroke.map_or(0.0, from_middle);
        let at_an_end = parked > 0.95 * (most - least) / 2.0;
        Some(from_middle(stroke)).filter(|&now| !at_an_end || now > parked + CREEP)
    }
}

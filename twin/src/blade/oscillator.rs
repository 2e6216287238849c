//! One shape's motion, stepped exactly under a force that is steady for the step.

const MAX_DAMPING: f64 = 0.7;
/// A shape that turns further than this in half a step is too fast to swing, and follows its force.
const MAX_HALF_TURN: f64 = 1.2;

/// `inertia·q̈ + damping·q̇ + stiffness·q = force`, below critical damping.
#[derive(Clone, Debug, Default)]
pub(super) struct Oscillator {
    pub(super) position: f64,
    pub(super) speed: f64,
    /// The mean over the last step.
    pub(super) acceleration: f64,
    pub(super) damping_ratio: f64,
    flexibility: f64,
    step_s: f64,
    /// How far ahead [`Oscillator::midway`] looks.
    lead_s: f64,
    /// Takes the distance from rest, and the speed, through one step.
    transition: [[f64; 2]; 2],
}

impl Oscillator {
    pub(super) fn tune(&mut self, inertia: f64, stiffness: f64, damping_ratio: f64, step_s: f64) {
        let natural = (stiffness / inertia).sqrt();
        let half_turn = natural * step_s / 2.0;
        // The lead is about half a step. With just this much, a force that depends on the position
        // neither feeds nor drains the swing.
        (self.lead_s, self.damping_ratio) = if half_turn < MAX_HALF_TURN {
            (half_turn.tan() / natural, damping_ratio.min(MAX_DAMPING))
        } else {
            (0.0, MAX_DAMPING)
        };
        let damping_ratio = self.damping_ratio;
        let decay = damping_ratio * natural;
        let damped = natural * (1.0 - damping_ratio * damping_ratio).sqrt();
        let left = (-decay * step_s).exp();
        let (sin, cos) = (damped * step_s).sin_cos();
        let (sin, cos) = (left * sin / damped, left * cos);
        self.transition = [[cos + decay * sin, sin], [-natural * natural * sin, cos - decay * sin]];
        self.flexibility = stiffness.recip();
        self.step_s = step_s;
    }

    /// Where it will be half way through the next step, to first order.
    pub(super) fn midway(&self) -> f64 {
        self.position + self.lead_s * self.speed
    }

    /// Where the next step would end under `force`.
    pub(super) fn position_after(&self, force: f64) -> f64 {
        let rest = force * self.flexibility;
        rest + self.transition[0][0] * (self.position - rest) + self.transition[0][1] * self.speed
    }

    /// How much further the next step would end for each unit of force.
    pub(super) fn step_flexibility(&self) -> f64 {
        (1.0 - self.transition[0][0]) * self.flexibility
    }

    /// The mean acceleration of the next step under `force`.
    pub(super) fn acceleration_under(&self, force: f64) -> f64 {
        (self.speed_after(force) - self.speed) / self.step_s
    }

    /// How much more that would be for each unit of force.
    pub(super) fn step_mobility(&self) -> f64 {
        -self.transition[1][0] * self.flexibility / self.step_s
    }

    fn speed_after(&self, force: f64) -> f64 {
        let from_rest = self.position - force * self.flexibility;
        self.transition[1][0] * from_rest + self.transition[1][1] * self.speed
    }

    pub(super) fn step(&mut self, force: f64) {
        let speed = self.speed_after(force);
        self.position = self.position_after(force);
        self.acceleration = (speed - self.speed) / self.step_s;
        self.speed = speed;
    }
}

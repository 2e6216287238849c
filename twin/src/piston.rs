//! A piston between its oil and its load.
//!
//! ```text
//! valve --flow--> filled --oil spring--> piston --play, spring and damper--> blade
//!                                          |
//!                                   seals, end stops
//! ```
//!
//! Every force is the mean over a step, and each spring is taken at its mean length. A spring then
//! returns just the work that it took, so the step adds no damping of its own. A piston on a link
//! has no mass: its stroke is the one half way through the step, as its force is.

/// How a cylinder will move in the next step, and afterwards how it did.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Piston {
    /// In m.
    pub(crate) stroke: f64,
    /// In m/s.
    pub(crate) speed: f64,
    /// What its load cell carried over the last step, in N.
    pub(crate) force: f64,
    /// The part of that force that acts against a growing stroke, in N.
    pub(crate) load: f64,
    /// The force on its oil that acts against a growing stroke, in N.
    pub(crate) resistance: f64,
    /// The oil that flows in the next step if nothing resists, as a speed in m/s.
    pub(crate) free_speed: f64,
    /// The speed that it loses for each newton of resistance.
    pub(crate) droop: f64,
    /// None if the piston simply follows the flow.
    pub(crate) body: Option<Body>,
    /// The stroke at which its oil would be free of load.
    filled: f64,
}

/// What lies between the flow and the load.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Body {
    /// Of the oil, in m/N.
    pub(crate) give: f64,
    /// In motion, in N.
    pub(crate) friction: f64,
    /// The friction at rest, in N.
    pub(crate) breakaway: f64,
    /// In a rod's joints, in m.
    pub(crate) play: f64,
    /// A link's damping over its stiffness.
    pub(crate) damping_s: Option<f64>,
    /// The strokes of the end stops.
    pub(crate) stops: [f64; 2],
}

/// One step of a piston that has a [`Body`], not yet taken.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Move {
    /// On the blade, in N.
    pub(crate) force: f64,
    stroke: f64,
    speed: f64,
    resistance: f64,
}

/// The oil in one step: it holds the piston at `rest`, less `give` for each newton.
struct Oil {
    rest: f64,
    give: f64,
}

impl Body {
    pub(crate) fn damping_s(&self, step_s: f64) -> f64 {
        self.damping_s.unwrap_or(step_s / 2.0)
    }

    /// The friction on a piston that slides, or None if the seals hold it. `push` is how far the
    /// oil is from balance with the load while the piston stands still.
    fn sliding_friction(&self, push: f64, oil: &Oil, last_speed: f64) -> Option<f64> {
        let friction = if push * last_speed > 0.0 { self.friction } else { self.breakaway };
        (push.abs() > oil.give * friction).then(|| friction.copysign(push))
    }
}

impl Oil {
    /// Its force when the piston is at `stroke`. Rigid oil carries the `load`.
    fn force(&self, stroke: f64, load: f64) -> f64 {
        if self.give > 0.0 { (self.rest - stroke) / self.give } else { load }
    }
}

impl Piston {
    /// One that never moves, on a link with neither play nor damping.
    pub(crate) const SEIZED: Self = Self {
        stroke: 0.0,
        speed: 0.0,
        force: 0.0,
        load: 0.0,
        resistance: 0.0,
        free_speed: 0.0,
        droop: 0.0,
        filled: 0.0,
        body: Some(Body {
            give: 0.0,
            friction: 0.0,
            breakaway: 0.0,
            play: 0.0,
            damping_s: Some(0.0),
            stops: [-1.0, 1.0],
        }),
    };

    /// Free of load and at rest.
    pub(crate) fn at_rest(stroke: f64, body: Option<Body>) -> Self {
        Self { stroke, filled: stroke, body, ..Self::default() }
    }

    /// Follows the flow for one step, as if it had no body.
    pub(crate) fn advance(&mut self, resistance: f64, step_s: f64) {
        self.resistance = resistance;
        self.speed = self.free_speed - self.droop * resistance;
        self.stroke += self.speed * step_s;
    }

    /// Takes one step with nothing attached.
    pub(crate) fn idle(&mut self, step_s: f64) {
        (self.force, self.load) = (0.0, 0.0);
        match self.body {
            Some(body) => self.take(self.against_link(&body, step_s, |_, _| 0.0), step_s),
            None => self.advance(0.0, step_s),
        }
    }

    /// `damping_s` is that of a damper beside the oil's spring.
    fn oil(&self, body: &Body, damping_s: f64, step_s: f64) -> Oil {
        // Oil that drains within a step, as through a bypass, would overshoot if taken half way.
        let drains_in_s = if self.droop > 0.0 { body.give / self.droop } else { f64::INFINITY };
        let ahead_s = (step_s - drains_in_s).max(step_s / 2.0) + damping_s;
        Oil {
            rest: self.filled + ahead_s * self.free_speed,
            give: body.give + ahead_s * self.droop,
        }
    }

    /// The step against a link. `pull(stroke, give)` is the link's force when its end is held at
    /// `stroke`, less `give` for each newton.
    pub(crate) fn against_link(
        &self,
        body: &Body,
        step_s: f64,
        pull: impl Fn(f64, f64) -> f64,
    ) -> Move {
        let oil = self.oil(body, 0.0, step_s);
        // The link's damper makes a move count for more than its length.
        let weight = 1.0 + body.damping_s(step_s) / step_s;
        let pull_at = |stroke: f64, give: f64| {
            pull(self.stroke + weight * (stroke - self.stroke), weight * give)
        };
        let push = oil.rest - self.stroke - oil.give * pull_at(self.stroke, 0.0);
        let stroke =
            body.sliding_friction(push, &oil, self.speed).map_or(self.stroke, |friction| {
                let unloaded = oil.rest - oil.give * friction;
                (unloaded - oil.give * pull_at(unloaded, oil.give))
                    .clamp(body.stops[0], body.stops[1])
            });
        let force = pull_at(stroke, 0.0);
        let speed = (stroke - self.stroke) / step_s;
        Move { force, stroke, speed, resistance: oil.force(stroke, force) }
    }

    /// The step with a `mass` on the piston. The saddle under it accelerates by `acceleration`,
    /// and by `mobility` more for each newton on the blade, of which the mass counts as a part.
    pub(crate) fn with_mass(
        &self,
        body: &Body,
        step_s: f64,
        mass: f64,
        (acceleration, mobility): (f64, f64),
    ) -> Move {
        /// Keeps a mass that far outweighs its blade from having no inertia at all.
        const MIN_INERTIA: f64 = 1e-3;
        let damping_s = body.damping_s(step_s);
        let oil = self.oil(body, damping_s, step_s);
        let ahead_s = step_s / 2.0 + damping_s;
        let inertia = mass * (1.0 - mass * mobility).max(MIN_INERTIA) / step_s;
        let load_to_stop = mass * acceleration - inertia * self.speed;
        let push = oil.rest - self.stroke - ahead_s * self.speed / 2.0 - oil.give * load_to_stop;
        let speed = body.sliding_friction(push, &oil, self.speed).map_or(0.0, |friction| {
            (push - oil.give * friction) / (ahead_s / 2.0 + oil.give * inertia)
        });
        let unstopped = self.stroke + step_s * (self.speed + speed) / 2.0;
        let stroke = unstopped.clamp(body.stops[0], body.stops[1]);
        let speed = if stroke == unstopped { speed } else { 0.0 };
        let ahead = self.stroke + (stroke - self.stroke) * ahead_s / step_s;
        Move {
            force: -mass * (speed - self.speed) / step_s,
            stroke,
            speed,
            resistance: oil.force(ahead, load_to_stop + inertia * speed),
        }
    }

    pub(crate) fn take(&mut self, step: Move, step_s: f64) {
        (self.stroke, self.speed, self.resistance) = (step.stroke, step.speed, step.resistance);
        self.filled += step_s * (self.free_speed - self.droop * self.resistance);
        if let Some(Body { give: 0.0, stops: [low, high], .. }) = self.body {
            self.filled = self.filled.clamp(low, high);
        }
    }
}

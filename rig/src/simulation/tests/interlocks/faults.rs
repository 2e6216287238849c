//! The faults that the campaign draws from, with what each must lead to.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64Mcg;

use crate::runner::harness::Script;

/// The least that the rig must do about a fault.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Need {
    /// Trip within this many seconds.
    TripWithin(f64),
    /// The same, or later with no more than a slight load added: the fault may happen to do what the
    /// test wants for a while.
    TripWithinOrHarmless(f64),
    /// Trip before the test ends. The fault shows only once the rig moves far enough.
    Trip,
    /// Trip before the test ends, or else need less than this share of extra stroke. A blade as
    /// built may differ by that much from its model.
    TripIfSofterBy(f64),
    /// Hold, trip or set the sensor aside within this many seconds.
    HaltWithin(f64),
    /// Keep to the bound on load. The fault may be too small to see, or do no harm.
    Bound,
}

pub(super) struct Fault {
    pub(super) name: &'static str,
    pub(super) need: Need,
    /// The most that it may add to a section's moment, as a share of the test's load there: in
    /// the static, the forced and the resonant test.
    pub(super) most_added: [f64; 3],
    /// Writes it as `--fault` takes it, without its time. Several that come together have spaces between.
    pub(super) draw: fn(&mut Dice) -> String,
}

/// Draws the parts of a fault that fit one test.
pub(super) struct Dice<'a> {
    pub(super) script: &'a Script,
    pub(super) random: Pcg64Mcg,
}

impl Dice<'_> {
    fn pick<T: Clone>(&mut self, among: &[T]) -> T {
        among.choose(&mut self.random).unwrap().clone()
    }

    fn between(&mut self, least: f64, most: f64) -> f64 {
        (100.0 * self.random.random_range(least..most)).round() / 100.0
    }

    fn either_way(&mut self, least: f64, most: f64) -> f64 {
        self.pick(&[-1.0, 1.0]) * self.between(least, most)
    }

    fn actuator(&mut self) -> String {
        let plan = &self.script.plan;
        plan.facility.actuators[self.pick(&plan.tests[0].rigging.actuators)].name.clone()
    }

    fn bridge(&mut self) -> String {
        let actuator = self.actuator();
        let bridges = if actuator == "outer" { &["force"][..] } else { &["force", "force-b"] };
        format!("{actuator}-{}", self.pick(bridges))
    }

    fn stroke(&mut self) -> String {
        self.actuator() + "-stroke"
    }

    fn blade_sensor(&mut self) -> &'static str {
        self.pick(&["root-gauge", "mid-gauge", "tip"])
    }

    fn saddle(&mut self) -> String {
        self.pick(&self.script.plan.tests[0].rigging.saddle_names)
    }
}

const fn fault(
    name: &'static str,
    need: Need,
    most_added: [f64; 3],
    draw: fn(&mut Dice) -> String,
) -> Fault {
    Fault { name, need, most_added, draw }
}

/// The bounds that `docs/safety.md` states. Hardware must cover the faults that have none.
pub(super) const SLIGHT: [f64; 3] = [0.1; 3];
const BRIDGE: [f64; 3] = [0.25; 3];
const DRIFT: [f64; 3] = [0.4, 0.7, 0.25];
const STROKE: [f64; 3] = [0.3, 1.2, 1.0];
/// A sensor that `plan` does not list may add no more than this, whatever its fault's own bound.
pub(super) const CHECKED_SENSOR: f64 = 0.15;
const BUS: [f64; 3] = [0.2, f64::INFINITY, f64::INFINITY];
const NONE: [f64; 3] = [f64::INFINITY; 3];

pub(super) const FAULTS: &[Fault] = {
    use Need::{Bound, HaltWithin, Trip, TripIfSofterBy, TripWithin, TripWithinOrHarmless};
    &[
        fault("E-stop", TripWithin(0.03), SLIGHT, |_| "estop".into()),
        fault("open guard", TripWithin(0.05), SLIGHT, |_| "open-guard".into()),
        fault("lost pressure", TripWithin(0.3), SLIGHT, |_| "lost-pressure".into()),
        fault("hot or low oil", TripWithin(2.1), SLIGHT, |dice| {
            dice.pick(&["hot-oil", "low-oil"]).into()
        }),
        fault("hot laminate", HaltWithin(2.1), SLIGHT, |_| "hot-laminate".into()),
        fault("lost bus", TripWithin(0.3), BUS, |_| "lost-bus".into()),
        fault("late bus", TripWithin(0.3), BUS, |dice| {
            format!("late-bus={}s", dice.between(0.3, 2.0))
        }),
        fault("open or stuck plant input", TripWithin(0.3), SLIGHT, |dice| {
            let inputs = [
                "open-sensor:supply",
                "open-sensor:estop",
                "open-sensor:watchdog",
                "stuck-sensor:scan",
            ];
            dice.pick(&inputs).into()
        }),
        fault("open bridge", TripWithin(0.05), SLIGHT, |dice| {
            format!("open-sensor:{}", dice.bridge())
        }),
        fault("stuck bridge", Trip, BRIDGE, |dice| format!("stuck-sensor:{}", dice.bridge())),
        fault("inverted bridge", Trip, BRIDGE, |dice| format!("inverted-sensor:{}", dice.bridge())),
        fault("drifting bridge", Trip, DRIFT, |dice| {
            format!("drifting-sensor:{}={}%", dice.bridge(), dice.either_way(2.0, 10.0))
        }),
        fault("open stroke sensor", TripWithin(0.05), SLIGHT, |dice| {
            format!("open-sensor:{}", dice.stroke())
        }),
        fault("stuck stroke sensor", Trip, STROKE, |dice| {
            format!("stuck-sensor:{}", dice.stroke())
        }),
        fault("inverted stroke sensor", Trip, STROKE, |dice| {
            format!("inverted-sensor:{}", dice.stroke())
        }),
        fault("drifting stroke sensor", Trip, STROKE, |dice| {
            format!("drifting-sensor:{}={}%", dice.stroke(), dice.either_way(1.0, 5.0))
        }),
        fault("open gauge or deflection sensor", HaltWithin(0.15), SLIGHT, |dice| {
            format!("open-sensor:{}", dice.blade_sensor())
        }),
        fault("misreading gauge or deflection sensor", Bound, SLIGHT, |dice| {
            let (sensor, rate) = (dice.blade_sensor(), dice.either_way(0.5, 5.0));
            let drift = format!("drifting-sensor:{sensor}={rate}%");
            dice.pick(&[
                format!("stuck-sensor:{sensor}"),
                format!("inverted-sensor:{sensor}"),
                drift,
            ])
        }),
        fault("valve stuck where it was", Trip, NONE, |dice| {
            format!("stuck-valve:{}", dice.actuator())
        }),
        fault("valve stuck open", TripWithinOrHarmless(1.0), NONE, |dice| {
            format!("stuck-valve:{}={}%", dice.actuator(), dice.either_way(20.0, 100.0))
        }),
        fault("broken link", Trip, NONE, |dice| format!("broken-cable:{}", dice.actuator())),
        fault("slipped saddle", Bound, NONE, |dice| {
            format!("slipped-saddle:{}={}m", dice.saddle(), dice.between(0.1, 0.6))
        }),
        fault("cracked blade", TripIfSofterBy(0.4), NONE, |dice| {
            format!("cracked-blade:{}m={}%", dice.between(0.5, 3.5), dice.between(85.0, 95.0))
        }),
    ]
};

/// What only winches can suffer. A brake that slips drops its link's load as a broken link does.
pub(super) const WINCH_FAULTS: &[Fault] = &[
    fault("lost drive", Need::TripWithin(0.03), SLIGHT, |dice| {
        format!("lost-drive:{}", dice.actuator())
    }),
    fault("slipping brake, in a stop", Need::TripWithin(0.03), NONE, |dice| {
        format!("slipping-brake:{}={}% estop", dice.actuator(), dice.between(0.0, 30.0))
    }),
];

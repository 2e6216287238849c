mod grades;
mod hardware;

use mechanics::GRAVITY;
use mechanics::layout::{Blade, Branch, Coupling, Layout, Link, Saddle, Stand, Station};

use super::*;
use crate::description::{Cylinder, Demand, Disabled, Hardware, Measurand, Sensor, Setup, Supply};
use crate::fault::Misreading;

const TICK: Duration = Duration::from_millis(10);
/// Inputs.
const FORCE: usize = 0;
const STROKE: usize = 1;
const STRAIN: usize = 2;
const PRESSURE: usize = 3;
const WATCHDOG: usize = 4;
const LAMINATE: usize = 5;
const CELLS: [usize; 2] = [6, 7];

fn sensor(measurand: Measurand, gain: f64, most: f64, noise: f64) -> Sensor {
    let range = [if gain == most { 0.0 } else { -most }, most];
    Sensor { measurand, gain, offset: 0.0, range, whole: true, noise, zero_error: 0.0, every: 1 }
}

/// A uniform blade of 10 m and 1000 kg, with a rod at its tip; and the same blade being weighed.
fn setups() -> Vec<Setup> {
    let station = |span| Station {
        span,
        mass: 100.0,
        stiffness: [1e8, 3e8],
        torsion_stiffness: None,
        twist: 0.0,
        prebend: [0.0; 2],
        chord: None,
    };
    let blade = Blade::new(vec![station(0.0), station(10.0)], 0.01);
    let weighed = Setup {
        layout: Layout {
            blade,
            stand: Stand::default(),
            saddles: Vec::new(),
            links: Vec::new(),
            elements: Vec::new(),
        },
        cylinders: Vec::new(),
        saddle_names: Vec::new(),
        deflections: Vec::new(),
        cells: vec![(CELLS[0], 1.0), (CELLS[1], 6.0)],
        tackle: vec![[50.0, 1.0]],
    };
    let mut pulled = Setup { cylinders: vec![0], cells: Vec::new(), ..weighed.clone() };
    pulled.saddle_names.push("tip".to_owned());
    pulled.layout.saddles.push(Saddle { span: 10.0, mass: 0.0, offset: [0.0; 2] });
    pulled.layout.links.push(Link {
        coupling: Coupling::Rod { anchor: [10.0, 0.0, 5.0] },
        branches: vec![Branch { saddle: 0, share: 1.0 }],
        stiffness: 1e8,
        mass: 0.0,
    });
    vec![pulled, weighed]
}

fn description() -> Description {
    let gauge = Measurand::Strain { section: 0, sensitivity: [1e-9, 0.0], calibrated: true };
    Description {
        tick: TICK,
        supply: Supply {
            pressure: 21e6,
            flow: None,
            pump: Some(1),
            enable: 2,
            heartbeat: Some(3),
            low: None,
        },
        hardware: Hardware::Ideal,
        cylinders: vec![Cylinder {
            rating: 6e4,
            stall_force: 9e4,
            stroke_range: [-0.5, 0.5],
            top_speed: 0.1,
            lag_s: 0.02,
            piston_area: Some(0.004),
            disabled: Disabled::Lock,
            output: 0,
            demand: Demand::Opening,
            reeving: None,
            gain: 1.0,
            offset: 0.0,
        }],
        sensors: vec![
            sensor(Measurand::Force(0), 1.0, 1e5, 5.0),
            sensor(Measurand::Stroke(0), 1e-6, 1.0, 0.0),
            sensor(gauge, 1e-7, 1e-2, 0.0),
            sensor(Measurand::Pressure, 1e4, 4e7, 0.0),
            sensor(Measurand::Watchdog, 1.0, 1.0, 0.0),
            sensor(Measurand::LaminateTemperature, 0.01, 150.0, 0.0),
            sensor(Measurand::Steady(0.0), 1.0, 1e5, 0.0),
            sensor(Measurand::Steady(0.0), 1.0, 1e5, 0.0),
        ],
        sections: vec![0.0],
        setups: setups(),
    }
}

struct Hall {
    twin: Twin,
    now: Duration,
    inputs: [Reading; 8],
    health: Health,
    enable: bool,
    beating: bool,
}

impl Hall {
    /// With the pump running and the valves enabled.
    fn of(description: &Description, seed: u64) -> Self {
        let mut hall = Self {
            twin: Twin::new(description, seed, Vec::new()).unwrap(),
            now: Duration::ZERO,
            inputs: Default::default(),
            health: Health::default(),
            enable: false,
            beating: true,
        };
        hall.run(3.0, 0.0);
        hall.enable = true;
        hall
    }

    /// Pulled to about 15 kN.
    fn loaded(description: &Description) -> Self {
        let mut hall = Self::of(description, 1);
        hall.run(1.0, 0.5);
        hall.run(0.5, 0.0);
        hall
    }

    fn run(&mut self, seconds: f64, demand: f64) {
        for _ in 0..(seconds / self.twin.tick.as_secs_f64()).round() as u32 {
            let beat = if self.beating { self.now.as_millis() as f64 } else { 0.0 };
            self.twin.write(&[demand, 1.0, f64::from(self.enable), beat]);
            self.now += self.twin.tick;
            self.health = self.twin.read(self.now, &mut self.inputs);
        }
    }

    fn suffer(&mut self, fault: Fault, for_s: Option<f64>) {
        let end = for_s.map(Duration::from_secs_f64);
        self.twin.inject(Mishap { fault, start: Duration::ZERO, end });
    }

    fn raw(&self, input: usize) -> f64 {
        self.inputs[input].raw
    }

    fn force(&self) -> f64 {
        self.twin.truth().forces[0]
    }

    fn stroke(&self) -> f64 {
        self.twin.truth().strokes[0]
    }

    /// What `read` gives after each tick of a run.
    fn trace(&mut self, seconds: f64, demand: f64, read: impl Fn(&Truth) -> f64) -> Vec<f64> {
        let tick_s = self.twin.tick.as_secs_f64();
        let after_tick = |_| {
            self.run(tick_s, demand);
            read(&self.twin.truth())
        };
        (0..(seconds / tick_s).round() as u32).map(after_tick).collect()
    }

    /// How far the cylinder moves in a fifth of a second at this demand, in µm.
    fn travel(&mut self, demand: f64) -> f64 {
        self.run(0.2, demand);
        let before = self.raw(STROKE);
        self.run(0.2, demand);
        self.raw(STROKE) - before
    }
}

/// Puts a mass that moves flapwise in place of the rod.
fn with_moving_mass(description: &mut Description, mass: f64) {
    description.setups[0].layout.links[0].coupling =
        Coupling::MovingMass { mass, direction: [1.0, 0.0] };
}

fn stations(description: &mut Description) -> impl Iterator<Item = &mut Station> {
    description.setups[0].layout.blade.stations.iter_mut()
}

#[track_caller]
fn assert_near(value: f64, expected: f64, share: f64) {
    assert!((value / expected - 1.0).abs() <= share, "{value} is not within {share} of {expected}");
}

#[test]
fn a_seed_reproduces_a_run_and_another_seed_builds_another_rig() {
    let end = |seed| {
        let mut hall = Hall::of(&description(), seed);
        hall.run(1.0, 0.5);
        (hall.inputs, hall.twin.truth())
    };
    assert_eq!(end(7), end(7));
    let shares: Vec<f64> = (0..30).map(|seed| end(seed).1.stiffness_share).collect();
    assert!(shares.iter().all(|share| (0.92..=1.08).contains(share)));
    assert!(shares.iter().any(|&share| share < 0.96) && shares.iter().any(|&share| share > 1.04));
}

#[test]
fn sensors_read_force_and_the_moment_that_it_adds() {
    let hall = Hall::loaded(&description());
    let truth = hall.twin.truth();
    assert!((truth.tare[0].flap / (1000.0 * GRAVITY * 5.0) - 1.0).abs() < 1e-4);
    assert!((hall.raw(FORCE) / truth.forces[0] - 1.0).abs() < 0.01);
    assert!((hall.raw(STRAIN) * 100.0 / (truth.forces[0] * 10.0) - 1.0).abs() < 0.01);
}

#[test]
fn flow_follows_the_root_of_the_pressure_drop() {
    let mut hall = Hall::of(&description(), 1);
    let free = hall.travel(0.1);
    assert!((free / 2000.0 - 1.0).abs() < 0.21, "{free}");
    hall.run(1.5, 1.0);
    let loaded = hall.travel(0.1);
    assert!((loaded / free - (1.0 - hall.force() / 9e4).sqrt()).abs() < 0.01);
}

#[test]
fn a_pump_that_is_too_small_lets_the_pressure_fall() {
    let mut small = description();
    small.supply.flow = Some(1e-4);
    let mut hall = Hall::of(&small, 1);
    for half_cycle in 0..40 {
        hall.run(0.25, if half_cycle % 2 == 0 { 1.0 } else { -1.0 });
    }
    assert!(hall.raw(PRESSURE) < 1000.0, "{}", hall.raw(PRESSURE));
}

#[test]
fn a_cylinder_with_its_own_servo_reaches_its_setpoint() {
    let mut servo = description();
    servo.cylinders[0].demand = Demand::Stroke;
    let mut hall = Hall::of(&servo, 1);
    hall.run(2.0, 0.05);
    assert!((hall.raw(STROKE) - 50_000.0).abs() < 20.0, "{}", hall.raw(STROKE));
}

#[test]
fn a_disabled_cylinder_locks_bleeds_or_lets_go() {
    let left = [Disabled::Lock, Disabled::Bleed, Disabled::Bypass].map(|disabled| {
        let mut description = description();
        description.cylinders[0].disabled = disabled;
        let mut hall = Hall::loaded(&description);
        let before = hall.force();
        hall.enable = false;
        hall.run(3.0, 1.0);
        hall.force() / before
    });
    assert!(
        (left[0] - 1.0).abs() < 0.01 && (0.7..0.95).contains(&left[1]) && left[2] < 0.01,
        "{left:?}"
    );
}

#[test]
fn a_missed_heartbeat_disables_the_valves_until_they_are_switched_off() {
    let mut hall = Hall::of(&description(), 1);
    hall.beating = false;
    hall.run(0.45, 0.0);
    assert_eq!(hall.raw(WATCHDOG), 1.0);
    hall.run(0.1, 0.0);
    hall.beating = true;
    assert_eq!((hall.travel(1.0), hall.raw(WATCHDOG)), (0.0, 0.0));
    hall.enable = false;
    hall.run(0.05, 0.0);
    assert_eq!(hall.raw(WATCHDOG), 1.0);
}

#[test]
fn the_estop_takes_valves_and_pressure_until_it_is_released() {
    let mut hall = Hall::of(&description(), 1);
    hall.suffer(Fault::EStop, Some(2.0));
    assert_eq!(hall.travel(1.0), 0.0);
    hall.run(1.5, 0.0);
    assert!(hall.raw(PRESSURE) < 10.0);
    hall.run(2.0, 0.0);
    assert!(hall.travel(1.0) > 10_000.0);
}

#[test]
fn a_stuck_valve_runs_away_until_it_is_disabled() {
    let mut hall = Hall::of(&description(), 1);
    hall.suffer(Fault::StuckValve(0, Some(0.5)), None);
    assert!(hall.travel(-1.0) > 5000.0);
    hall.enable = false;
    assert_eq!(hall.travel(-1.0), 0.0);
}

#[test]
fn a_lost_bus_ages_the_inputs_and_stays_lost_until_it_is_recovered() {
    let mut hall = Hall::of(&description(), 1);
    hall.run(0.1, 0.0);
    hall.suffer(Fault::LostBus, Some(1.0));
    hall.run(0.8, 0.0);
    hall.twin.recover();
    assert!(
        hall.inputs[FORCE].age > Duration::from_millis(790) && !hall.twin.truth().valves_enabled
    );
    hall.run(0.5, 0.0);
    assert!(hall.health.lost && !hall.health.delivered && hall.inputs[FORCE].age < TICK);
    hall.twin.recover();
    hall.run(0.01, 0.0);
    assert!(!hall.health.lost && hall.health.delivered);
}

#[test]
fn a_late_bus_brings_old_values_and_says_so() {
    let [mut timely, mut late] = [0, 1].map(|_| Hall::of(&description(), 1));
    late.suffer(Fault::LateBus(Duration::from_millis(200)), None);
    timely.run(0.5, 0.5);
    late.run(0.7, 0.5);
    assert_eq!(late.raw(STROKE), timely.raw(STROKE));
    assert_eq!(late.inputs[STROKE].age - timely.inputs[STROKE].age, Duration::from_millis(200));
}

#[test]
fn sensors_misread_as_their_fault_says() {
    let read = |how: Option<Misreading>| {
        let mut hall = Hall::loaded(&description());
        let before = hall.raw(STROKE);
        how.into_iter().for_each(|how| hall.suffer(Fault::Sensor(STROKE, how), None));
        hall.run(1.01, 0.2);
        (before, hall.raw(STROKE))
    };
    let (before, sound) = read(None);
    assert_eq!(read(Some(Misreading::Stuck)).1, before);
    assert_eq!(read(Some(Misreading::Inverted)).1, -sound);
    assert_eq!(read(Some(Misreading::Drift(0.02))).1, sound + 20_000.0);
    assert_eq!(read(Some(Misreading::Spikes(0.1))).1, sound + 100_000.0);
    assert!(read(Some(Misreading::Open)).1 > 1e6);
}

#[test]
fn a_broken_link_drops_its_load_and_a_slipped_saddle_shortens_its_lever() {
    let mut hall = Hall::loaded(&description());
    hall.suffer(Fault::SlippedSaddle("tip".to_owned(), 0.5), None);
    hall.run(5.0, 0.0);
    let truth = hall.twin.truth();
    let lever = (truth.moments[0].flap - truth.tare[0].flap) / truth.forces[0];
    assert!((lever - 9.5 * 0.995).abs() < 0.03, "{lever}");
    hall.suffer(Fault::BrokenLink(0), None);
    hall.run(0.02, 0.0);
    assert_eq!(hall.force(), 0.0);
}

#[test]
fn lost_stiffness_lowers_the_frequencies_and_outlasts_rerigging() {
    let mut hall = Hall::of(&description(), 1);
    let sound = hall.twin.truth().modes[0].frequency_hz;
    hall.suffer(Fault::Stiffness(0.81), Some(1.0));
    hall.run(2.0, 0.0);
    hall.enable = false;
    hall.twin.stage(0);
    hall.run(0.5, 0.0);
    assert!((hall.twin.truth().modes[0].frequency_hz / sound - 0.9).abs() < 1e-4);
    assert!(hall.force().abs() < 10.0 && hall.raw(STRAIN).abs() <= 1.0, "{}", hall.force());
}

#[test]
fn cycling_warms_the_laminate_and_rest_cools_it() {
    let mut hall = Hall::of(&description(), 1);
    for half_cycle in 0..120 {
        hall.run(0.5, if half_cycle % 2 == 0 { 1.0 } else { -1.0 });
    }
    let warm = hall.twin.truth().laminate_temperature;
    assert!(hall.raw(LAMINATE) > 2100.0);
    hall.enable = false;
    hall.run(120.0, 0.0);
    assert!((21.0..warm).contains(&hall.twin.truth().laminate_temperature));
}

#[test]
fn a_weighing_shares_blade_and_tackle_between_the_cells() {
    let mut hall = Hall::of(&description(), 1);
    hall.twin.stage(1);
    hall.run(0.1, 0.0);
    assert_eq!(
        CELLS.map(|cell| hall.raw(cell)),
        [250.0, 800.0].map(|kg: f64| (kg * GRAVITY).round())
    );
}

#[test]
fn a_blade_that_cannot_carry_itself_is_refused() {
    let mut limp = description();
    limp.setups[1]
        .layout
        .blade
        .stations
        .iter_mut()
        .for_each(|station| station.stiffness = [1.0; 2]);
    assert_eq!(Twin::new(&limp, 1, Vec::new()).err(), Some(Collapse { setup: 1 }));
}

//! Commissioning against the twin's true values, with rig files that are wrong about the rig.

use std::f64::consts::TAU;

use control::commissioning::{Limits, Objection, Order, Panel, Reference, Shape, Wave};
use control::{Command, Refusal, Snapshot, TickEvent};
use safety::State;
use sensing::commissioning::{Check, Found, Mode, Verdict};
use twin::description::Hardware;

use super::{assert_within, copy_of};
use crate::runner::harness::{Play, Script};

/// Edits that give the small frame of `examples/buses` its shunt, and a second pressure.
const SHUNTS: [(&str, &str); 2] = [
    ("\"LC-1A\"", "\"LC-1A\"\nshunt = { table = \"coil\", address = 3 }\nshunt_value = \"60 kN\""),
    ("\"LC-1B\"", "\"LC-1B\"\nshunt = \"force-a\"\nshunt_value = \"60 kN\""),
];
const TWO_PRESSURES: (&str, &str) = (
    "estop = ",
    "high_pressure = { table = \"coil\", address = 4 }\nlow_pressure = \"50 bar\"\nestop = ",
);
const REVERSED: (&str, &str) = ("valve_open = 10000", "valve_open = -10000");
/// The frame's low limits: a tenth of 100 kN, and 10 mm/s.
const LOW_FORCE: f64 = 10e3;
const LOW_SPEED: f64 = 0.01;
const GRADES: [Hardware; 2] = [Hardware::Servo, Hardware::Industrial];

fn edited(file: &str, edits: &[(&str, &str)]) -> Script {
    let folder = copy_of("examples/buses");
    let path = folder.path().join("modbus-tcp.toml");
    let mut text = std::fs::read_to_string(&path).unwrap();
    for (old, new) in SHUNTS.iter().chain(edits) {
        assert!(text.contains(old), "{old}");
        text = text.replacen(old, new, 1);
    }
    std::fs::write(&path, text).unwrap();
    Script::load(folder.path().join(file))
}

fn frame(edits: &[(&str, &str)]) -> Script {
    edited("modbus-tcp.toml", edits)
}

/// Somebody at a console, who also sees the twin's true values.
struct Person<'a, 'b> {
    play: &'a mut Play<'b>,
    /// By actuator: the greatest true force so far.
    peaks: Vec<f64>,
}

impl<'a, 'b> Person<'a, 'b> {
    fn at(play: &'a mut Play<'b>) -> Self {
        let mut person = Self { peaks: vec![0.0; play.truth().forces.len()], play };
        person.wait(0.5);
        person
    }

    fn tick(&mut self) {
        self.play.command(Command::Attend).unwrap();
        for (peak, [least, most]) in self.peaks.iter_mut().zip(self.play.truth().force_ranges) {
            *peak = peak.max(most).max(-least);
        }
    }

    #[track_caller]
    fn until(&mut self, limit_s: f64, mut reached: impl FnMut(&Self) -> bool) {
        let end_s = self.play.time_s() + limit_s;
        while !reached(self) {
            self.tick();
            assert!(self.play.time_s() < end_s, "{:?}", self.play.notices);
        }
    }

    fn wait(&mut self, seconds: f64) {
        let end_s = self.play.time_s() + seconds;
        self.until(seconds + 1.0, |it| it.play.time_s() >= end_s);
    }

    fn snapshot(&self) -> Snapshot {
        let mut snapshot = self.play.controller().blank_snapshot();
        self.play.controller().fill_snapshot(&mut snapshot);
        snapshot
    }

    fn panel(&self) -> Panel {
        self.snapshot().panel.unwrap()
    }

    fn state(&self) -> State {
        self.play.controller().supervisor().state()
    }

    fn force(&self) -> f64 {
        self.play.truth().forces[0]
    }

    fn stroke(&self) -> f64 {
        self.play.truth().strokes[0]
    }

    fn ask(&mut self, order: Order) -> Result<(), Refusal> {
        self.play.command(Command::Commission(order))
    }

    /// Gives an order, and waits until it has been carried out.
    #[track_caller]
    fn order(&mut self, order: Order) {
        assert_eq!(self.ask(order), Ok(()), "{order:?}: {:?}", self.play.notices);
        self.until(200.0, |it| it.panel().activity.is_none());
        self.tick();
    }

    fn found(&self) -> Vec<Found> {
        let found = |(_, it): &(f64, TickEvent)| match it {
            TickEvent::Commissioned(found) => Some(*found),
            _ => None,
        };
        self.play.notices.iter().filter_map(found).collect()
    }

    #[track_caller]
    fn prove(&mut self, check: Check) -> Verdict {
        let before = self.found().len();
        self.order(Order::Prove(check));
        let verdict = self.found()[before..].iter().find_map(|found| match *found {
            Found::Checked { check: made, verdict } if made == check => Some(verdict),
            _ => None,
        });
        verdict.unwrap_or_else(|| panic!("{check:?}: {:?}", self.play.notices))
    }

    #[track_caller]
    fn start_pump(&mut self) {
        self.play.command(Command::HydraulicsOn).unwrap();
        self.until(120.0, |it| it.state() == State::Ready && !it.panel().first_moves);
    }

    /// Proves the first actuator, and takes it over.
    #[track_caller]
    fn take_over(&mut self, mode: Mode) {
        self.start_pump();
        assert!(self.prove(Check::Polarity(0)).passes());
        self.control(mode, None);
    }

    #[track_caller]
    fn control(&mut self, mode: Mode, target: Option<f64>) {
        self.order(Order::Control { actuator: 0, mode, target });
    }

    #[track_caller]
    fn unload(&mut self) {
        self.play.command(Command::Unload).unwrap();
        self.until(60.0, |it| it.state() == State::Ready);
    }

    /// The least and greatest of something over a time.
    fn range(&mut self, seconds: f64, of: fn(&Self) -> f64) -> [f64; 2] {
        let (end_s, mut range) = (self.play.time_s() + seconds, [f64::MAX, f64::MIN]);
        self.until(seconds + 1.0, |it| {
            range = [range[0].min(of(it)), range[1].max(of(it))];
            it.play.time_s() >= end_s
        });
        range
    }

    #[track_caller]
    fn assert_no_trip(&self) {
        assert!(self.play.trips().is_empty(), "{:?}", self.play.notices);
    }
}

/// Commissions the small frame, as built, by a rig file with these edits.
fn on_frame(edits: &[(&str, &str)], seeds: u64, work: impl Fn(&mut Person)) {
    let (built, mut script) = (frame(&[]), frame(edits));
    for (hardware, seed) in GRADES.iter().flat_map(|it| (0..seeds).map(move |seed| (it, seed))) {
        println!("{hardware:?}, seed {seed}");
        script.hardware = *hardware;
        script.attend(seed, |play| {
            play.build_as(&built, seed);
            work(&mut Person::at(play));
        });
    }
}

#[test]
fn every_example_rig_passes_its_checklist_within_the_low_limits() {
    for file in ["examples/tidal/rig.toml", "examples/wind/rig.toml", "tests/faults/rig.toml"] {
        let mut script = Script::load(file);
        for (seed, hardware) in (0..).zip(GRADES) {
            println!("{file}, {hardware:?}");
            script.hardware = hardware;
            script.attend(seed, |play| {
                let mut person = Person::at(play);
                for check in
                    control::commissioning::checklist(&script.rig.config(), &script.rig.facility)
                {
                    if check == Check::Polarity(0) {
                        assert_eq!(person.play.trips()[0], "estop");
                        person.play.command(Command::Reset).unwrap();
                        person.play.notices.clear();
                        person.start_pump();
                    }
                    let verdict = person.prove(check);
                    assert!(verdict.passes(), "{check:?}: {verdict:?}");
                    if matches!(check, Check::Polarity(_)) {
                        person.assert_no_trip();
                    }
                }
                assert!(!person.found().iter().any(|it| matches!(it, Found::Reversed { .. })));
                for (peak, actuator) in person.peaks.iter().zip(&script.plan.facility.actuators) {
                    assert_within(&actuator.name, peak / actuator.rating, 0.1);
                }
            });
        }
    }
}

#[test]
fn a_reversed_valve_and_a_wrong_gain_are_found_and_mended_below_the_low_limit() {
    for (written, share) in [("\"0.5 kN\"", 0.5), ("\"1.3 kN\"", 1.3)] {
        on_frame(&[REVERSED, ("\"1 kN\"", written)], 3, |person| {
            for channel in [0, 1] {
                let Verdict::Shunted(found) = person.prove(Check::Shunt(channel)) else { panic!() };
                assert_within("the shunt's reading", found / share - 1.0, 0.002);
                person.order(Order::CalibrateByShunt { channel });
                assert_within("the gain", person.panel().scales[channel][0] / 1e3 - 1.0, 0.002);
            }
            person.take_over(Mode::Force);
            assert!(person.found().contains(&Found::Reversed { actuator: 0, reversed: true }));
            person.control(Mode::Force, Some(6e3));
            person.wait(8.0);
            assert_within("the force, of the rating", (person.force() - 6e3) / 100e3, 0.005);
            person.unload();
            person.assert_no_trip();
            assert_within("the greatest force", person.peaks[0] / LOW_FORCE, 1.0);
        });
    }
}

#[test]
fn no_mode_and_no_held_key_takes_a_force_past_its_limit() {
    // The load cell reads half, which its shunt has shown and nobody has mended.
    for edits in [&[][..], &[("\"1 kN\"", "\"0.5 kN\"")]] {
        on_frame(edits, 2, |person| {
            person.prove(Check::Shunt(0));
            person.take_over(Mode::Force);
            let beyond = Order::Control { actuator: 0, mode: Mode::Force, target: Some(9e3) };
            assert_eq!(person.ask(beyond), Err(Objection::BeyondForce.into()));
            for mode in [Mode::Stroke, Mode::Force, Mode::Valve] {
                for speed in [1.0, -1.0] {
                    person.control(mode, None);
                    for _ in 0..40 {
                        person.order(Order::Nudge { speed });
                        person.wait(0.1);
                    }
                    assert!(
                        person.force() * speed > 0.5 * LOW_FORCE,
                        "{mode:?}: {}",
                        person.force()
                    );
                }
            }
            person.assert_no_trip();
            assert_within("the greatest force", person.peaks[0] / LOW_FORCE, 1.0);
        });
    }
}

#[test]
fn a_change_of_mode_moves_nothing() {
    use Mode::{Force, Stroke, Valve};
    on_frame(&[], 2, |person| {
        person.take_over(Force);
        person.control(Force, Some(4e3));
        person.wait(8.0);
        for mode in [Stroke, Force, Valve, Force, Stroke, Valve, Stroke] {
            let before = person.force();
            person.control(mode, None);
            let bump = person.range(0.5, Person::force).map(|it| (it - before).abs());
            assert_within(&format!("the bump to {mode:?}"), bump[0].max(bump[1]) / 100e3, 0.005);
        }
    });
}

#[test]
fn a_raised_limit_is_used_and_cannot_pass_the_rating_or_fall_below_the_load() {
    on_frame(&[], 1, |person| {
        let limit = |force| Order::Limit { actuator: 0, limits: Limits { force, speed: 0.02 } };
        for force in [101e3, 0.0, f64::NAN] {
            assert_eq!(person.ask(limit(force)), Err(Objection::BadLimit.into()));
        }
        person.order(limit(50e3));
        person.take_over(Mode::Force);
        person.control(Mode::Force, Some(30e3));
        person.wait(10.0);
        assert_within("the force, of the rating", (person.force() - 30e3) / 100e3, 0.005);
        assert_eq!(person.ask(limit(20e3)), Err(Objection::LimitBelowLoad.into()));
        person.unload();
        assert_within("what is left", person.force() / 100e3, 0.02);
        person.assert_no_trip();
    });
}

#[test]
fn motion_ends_within_a_second_of_the_consoles_last_word() {
    on_frame(&[], 1, |person| {
        person.take_over(Mode::Stroke);
        let ramp =
            Wave { shape: Shape::Ramp, amplitude: 2e-3, frequency_hz: 0.1, duration_s: 60.0 };
        person.ask(Order::Generate(ramp)).unwrap();
        person.wait(1.0);
        person.play.wait(1.05);
        assert_eq!(person.state(), State::Ready);
        assert_eq!(person.found().last(), Some(&Found::ConsoleLost));
        let order = Order::Control { actuator: 0, mode: Mode::Stroke, target: None };
        assert_eq!(person.ask(order), Err(safety::Refusal::Unattended.into()));
        // The ramp would go 1.2 mm further, and it does not go on when the console is back.
        let [least, most] = person.range(3.0, Person::stroke);
        assert!(most - least < 0.2e-3, "{least} to {most} m");
    });
}

#[test]
fn each_wave_has_its_shape_and_one_that_the_limits_would_spoil_is_refused() {
    on_frame(&[], 1, |person| {
        person.take_over(Mode::Stroke);
        let wave = |shape| Wave { shape, amplitude: 1e-3, frequency_hz: 0.25, duration_s: 8.0 };
        // Doubling in 8 s from 0.25 Hz, the sweep has made (2^(t/8) − 1) · 2 / ln 2 cycles.
        let swept = (TAU * (2f64.powf(4.5 / 8.0) - 1.0) * 2.0 / 2f64.ln()).sin();
        for (shape, at_4_5_s, least) in [
            (Shape::Step, 1.0, 0.0),
            (Shape::Ramp, 0.25, 0.0),
            (Shape::Sine, (TAU / 8.0).sin(), -1.0),
            (Shape::Sweep { to_hz: 0.5 }, swept, -1.0),
        ] {
            person.wait(2.0);
            let (start, rest) = (person.panel().manual.unwrap().setpoint, person.stroke());
            person.ask(Order::Generate(wave(shape))).unwrap();
            let range = person.range(4.5, Person::stroke).map(|it| (it - rest) / 1e-3);
            let set = (person.panel().manual.unwrap().setpoint - start) / 1e-3;
            assert_within(shape.name(), set - at_4_5_s, 0.03);
            assert!((range[0] - least).abs() < 0.3 && (range[1] - 1.0).abs() < 0.3, "{range:?}");
            person.until(5.0, |it| it.panel().activity.is_none());
        }
        let fast = Wave { frequency_hz: 1.1 * LOW_SPEED / (TAU * 1e-3), ..wave(Shape::Sine) };
        assert_eq!(person.ask(Order::Generate(fast)), Err(Objection::BeyondSpeed.into()));
        let large = Wave { amplitude: 0.1, ..wave(Shape::Step) };
        assert_eq!(person.ask(Order::Generate(large)), Err(Objection::BeyondForce.into()));
        person.assert_no_trip();
    });
}

#[test]
fn identification_finds_an_integrator_with_a_lag_in_each_loop() {
    for mode in [Mode::Stroke, Mode::Force] {
        on_frame(&[], 1, |person| {
            person.take_over(mode);
            person.order(Order::Identify);
            let found = person.found();
            let points = Vec::from_iter(found.iter().filter_map(|it| match it {
                Found::Response { point, .. } => Some(*point),
                _ => None,
            }));
            let Some(Found::Margins { margins, .. }) = found.last() else { panic!("{found:?}") };
            println!("{mode:?}: {margins:?}\n{points:.2?}");
            // A cylinder integrates its valve's opening: 20 dB less for each decade, 90° behind.
            let [low, high] = [points[0], points[3]];
            let slope =
                (high.open[0] / low.open[0]).ln() / (high.frequency_hz / low.frequency_hz).ln();
            assert!((-1.5..-0.6).contains(&slope), "{slope}");
            let [phase, crossover_hz] = margins.phase.unwrap();
            assert!((30.0..100.0).contains(&phase.to_degrees()));
            assert!((low.frequency_hz..high.frequency_hz).contains(&crossover_hz));
            // No point of the curve is further from −1 than the crossover is.
            assert!(margins.modulus[0] <= 2.0 * (phase / 2.0).sin() + 0.01);
            person.assert_no_trip();
            assert_within("the greatest force", person.peaks[0] / LOW_FORCE, 1.0);
        });
    }
}

#[test]
fn points_against_a_reference_give_the_true_gain_and_bad_points_are_refused() {
    let wrong = ("like = \"force-a\"", "like = \"force-a\"\ngain = \"1.1 kN\"");
    on_frame(&[wrong], 1, |person| {
        let calibrate = Order::Calibrate { channel: 1 };
        let point = |reference| Order::Point { channel: 1, reference };
        assert_eq!(
            person.ask(point(Reference::Channel(2))),
            Err(Objection::NotCalibratable.into())
        );
        person.order(point(Reference::Value(0.0)));
        person.order(point(Reference::Value(5e3)));
        person.order(Order::DropPoints);
        assert_eq!(person.ask(calibrate), Err(Objection::TooFewPoints.into()));

        person.take_over(Mode::Force);
        for force in [-6e3, 3e3, 6e3] {
            person.control(Mode::Force, Some(force));
            person.wait(6.0);
            person.order(point(Reference::Channel(0)));
        }
        assert_eq!(person.ask(calibrate), Err(Objection::HydraulicsOn.into()));
        person.unload();
        person.play.command(Command::HydraulicsOff).unwrap();
        person.order(calibrate);
        assert_within("the gain", person.panel().scales[1][0] / 1e3 - 1.0, 0.01);
        person.assert_no_trip();
    });
}

#[test]
fn a_check_fails_on_a_bridged_switch_a_reversed_load_cell_and_a_missing_watchdog() {
    on_frame(&[], 1, |person| {
        person.play.inject("stuck-sensor:estop@0s");
        let rig = frame(&[]).rig;
        let estop = control::commissioning::checklist(&rig.config(), &rig.facility)[0];
        person.ask(Order::Prove(estop)).unwrap();
        person.until(301.0, |it| !it.found().is_empty());
        assert_eq!(
            person.found(),
            [Found::Checked { check: estop, verdict: Verdict::NeverOpened }]
        );
    });
    on_frame(&[("\"1 kN\"", "\"-1 kN\"")], 1, |person| {
        person.start_pump();
        let verdict = person.prove(Check::Polarity(0));
        assert!(matches!(verdict, Verdict::Moved(Some(..0.0))), "{verdict:?}");
        let by_force = Order::Control { actuator: 0, mode: Mode::Force, target: None };
        assert_eq!(person.ask(by_force), Err(Objection::NoStiffness.into()));
        assert_within("the greatest force", person.peaks[0] / LOW_FORCE, 1.0);
    });
    let mut deaf = frame(&[]);
    deaf.rig.hydraulics.heartbeat = None;
    frame(&[]).attend(0, |play| {
        play.build_as(&deaf, 0);
        let mut person = Person::at(play);
        person.take_over(Mode::Stroke);
        assert!(matches!(person.prove(Check::Watchdog), Verdict::StillLive(_)));
    });
}

#[test]
fn a_run_proves_its_valves_on_low_pressure_and_loads_on_high() {
    const SUPPLY: usize = 4;
    let supply_bar = |play: &Play| {
        let mut snapshot = play.controller().blank_snapshot();
        play.controller().fill_snapshot(&mut snapshot);
        snapshot.measured.values[SUPPLY].unwrap() / 1e5
    };
    edited("campaign.toml", &[TWO_PRESSURES]).rehearse(0, |play| {
        assert!(play.until(30.0, |play| play.controller().supervisor().valves_enabled()));
        assert!((40.0..55.0).contains(&supply_bar(play)), "{} bar", supply_bar(play));
        play.until(300.0, |play| {
            assert!(play.truth().forces[0] < 20e3 || supply_bar(play) > 180.0);
            play.frame.stage == records::Stage::Cycling
        });
        assert!(play.trips().is_empty(), "{:?}", play.notices);
    });
    frame(&[TWO_PRESSURES]).attend(0, |play| {
        let mut person = Person::at(play);
        person.take_over(Mode::Stroke);
        for (high, bar) in [(false, 50.0), (true, 210.0), (false, 50.0)] {
            person.order(Order::Pressure { high });
            person.wait(15.0);
            assert_within("the pressure", supply_bar(person.play) / bar - 1.0, 0.1);
        }
        person.assert_no_trip();
    });
}

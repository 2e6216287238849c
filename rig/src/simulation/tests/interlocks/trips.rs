//! Each interlock speaks for its own cause, with its own action.

use records::Stage;
use safety::Action::{self, Hold, Stop, Unload};
use safety::{State, Supervisor};

use super::{FORCED, STATIC, edited, with_interlocks};
use crate::runner::harness::Script;
use interlocks::{Interlocks, Kind};
use sensing::RuntimeStatus;

const LENIENT: &str =
    "[interlocks]\nfollowing_error.action = \"warn\"\nforce_error.action = \"warn\"";

/// The first cause after `fault` starts in `stage`.
fn cause(script: &Script, stage: Stage, fault: &str) -> (Kind, Action) {
    script.rehearse(1, |play| {
        play.reach(stage);
        play.inject(fault);
        play.await_cause()
    })
}

#[test]
fn faults_of_the_plant_and_the_bus_are_named() {
    for (fault, expected) in [
        ("estop@0s", (Kind::Estop, Stop)),
        ("open-guard@0s", (Kind::Guard, Unload)),
        ("lost-pressure@0s", (Kind::SupplyPressure, Stop)),
        ("hot-oil@0s", (Kind::OilTemperature, Unload)),
        ("low-oil@0s", (Kind::OilLevel, Unload)),
        ("inverted-sensor:watchdog@0s", (Kind::Watchdog, Stop)),
        ("stuck-sensor:scan@0s", (Kind::ScanCounter, Stop)),
        ("lost-bus@0s", (Kind::LostBus, Stop)),
        ("late-bus=1s@0s", (Kind::StaleInput, Unload)),
        ("hot-laminate@0s", (Kind::LaminateTemperature, Hold)),
    ] {
        assert_eq!(cause(&STATIC, Stage::Level, fault), expected, "{fault}");
    }
    assert_eq!(cause(&STATIC, Stage::Idle, "lost-pressure@0s"), (Kind::NoPressure, Stop));
}

#[test]
fn faults_of_actuators_and_of_the_blade_are_named() {
    for (fault, expected) in [
        ("open-sensor:outer-force@0s", (Kind::InvalidInput, Unload)),
        ("stuck-sensor:outer-force@0s", (Kind::FrozenInput, Unload)),
        ("drifting-sensor:inner-force=-5%@0s", (Kind::BridgeDisagreement, Unload)),
        ("inverted-sensor:outer-stroke@0s", (Kind::StrokeDisagreement, Stop)),
        ("stuck-valve:outer=50%@0s", (Kind::FollowingError, Stop)),
        ("broken-cable:inner@0s", (Kind::LoadDrop, Unload)),
        ("drifting-sensor:tip=20%@0s", (Kind::Deflection, Unload)),
        ("open-sensor:mid-gauge@0s", (Kind::LostSensor, Hold)),
        ("stuck-sensor:tip@0s", (Kind::FrozenSensor, Hold)),
    ] {
        assert_eq!(cause(&STATIC, Stage::Level, fault), expected, "{fault}");
    }
}

#[test]
fn a_blade_that_softens_in_fatigue_is_unloaded() {
    let lenient = with_interlocks("forced.toml", "[interlocks.peaks]\naction = \"warn\"");
    assert_eq!(
        cause(&lenient, Stage::Cycling, "stiffness-loss=15%@0s..6s"),
        (Kind::Stiffness, Unload)
    );
    let long =
        edited("resonant.toml", &[("resonant.toml", "cycles = 30\nuntil", "cycles = 120\nuntil")]);
    assert_eq!(
        cause(&long, Stage::Cycling, "frequency-drift=-12%@0s..50s"),
        (Kind::NaturalFrequency, Unload)
    );
}

#[test]
fn a_gauge_that_sticks_holds_a_resonant_test_that_has_no_other() {
    assert_eq!(
        cause(&super::with_one_calibrated_gauge(), Stage::Cycling, "stuck-sensor:root-gauge@0s"),
        (Kind::FrozenSensor, Hold)
    );
}

#[test]
fn a_setpoint_that_is_no_number_stops_the_rig() {
    let (mut snapshot, running) = FORCED.rehearse(1, |play| {
        play.reach(Stage::Ramp);
        (play.controller().blank_snapshot(), *play.controller().supervisor())
    });
    snapshot.setpoints.axes[0].valve = f64::NAN;
    let Script { plan, rig, .. } = &*FORCED;
    let mut interlocks =
        Interlocks::new(plan, &rig.hydraulics, &rig.interlocks, rig.tuning.staleness);
    let demand = interlocks.check(
        &snapshot.measured,
        &snapshot.setpoints,
        &RuntimeStatus::default(),
        &running,
    );
    assert_eq!((interlocks.newly_raised()[0].kind, demand), (Kind::NotANumber, Some(Stop)));
}

#[test]
fn a_stuck_valve_stops_the_rig_although_its_errors_of_stroke_and_force_only_warn() {
    let lenient = with_interlocks("static.toml", LENIENT);
    assert_eq!(cause(&lenient, Stage::Level, "stuck-valve:outer=20%@0s"), (Kind::ValveFlow, Stop));
}

#[test]
fn a_resonance_stops_without_its_stroke_however_long_the_debounce_of_its_input() {
    let lenient =
        with_interlocks("resonant.toml", "[interlocks.invalid_input]\ndebounce = \"0.5 s\"");
    let fault = "open-sensor:exciter-stroke@0s..0.3s";
    assert_eq!(cause(&lenient, Stage::Cycling, fault), (Kind::Blind, Stop));
}

#[test]
fn a_load_that_rises_while_an_operator_unloads_stops_the_rig() {
    let lenient = format!("{LENIENT}\nvalve_flow.action = \"warn\"");
    with_interlocks("static.toml", &lenient).rehearse(1, |play| {
        play.reach(Stage::Level);
        play.command(control::Command::Unload).unwrap();
        play.inject("stuck-valve:outer=50%@0s");
        play.inject("stuck-valve:inner=50%@0s");
        assert_eq!(play.await_cause(), (Kind::LoadRising, Stop));
    });
}

#[test]
fn a_level_from_the_rig_file_trips_a_sound_test_at_that_level() {
    // The limits follow from the files: the inner actuator, rated at 60 kN, is the first to
    // reach half, and its stroke is from -0.5 m to 1.2 m.
    for (campaign, table, kind, limit) in [
        ("static.toml", "overload.trip = \"50 %\"", Kind::Overload, 30e3),
        ("static.toml", "force.trip = \"20 kN\"", Kind::Force, 20e3),
        ("static.toml", "moment.trip = \"500 kN·m\"", Kind::Moment, 500e3),
        ("static.toml", "strain.trip = \"500 µε\"", Kind::Strain, 500e-6),
        ("static.toml", "speed.trip = \"0.02 m/s\"", Kind::Speed, 0.02),
        ("static.toml", "stroke.trip = \"20 %\"", Kind::Stroke, 0.17),
        ("static.toml", "saturated_valve.trip = \"20 %\"", Kind::SaturatedValve, 0.2),
        ("forced.toml", "force_error.trip = \"20 N\"", Kind::ForceError, 20.0),
        ("forced.toml", "peaks.trip = \"0.001 %\"", Kind::Peaks, 1e-5),
    ] {
        let script = with_interlocks(campaign, &format!("[interlocks]\n{table}"));
        let raised =
            script.rehearse(1, |play| (play.await_cause(), play.first_cause()).1.unwrap().1);
        let [value, level] = raised.passed.unwrap();
        assert_eq!(raised.kind, kind);
        assert!((level / limit - 1.0).abs() < 1e-9 && value > level, "{raised:?}");
    }
}

#[test]
fn a_cable_that_goes_slack_trips_even_where_a_drop_only_warns() {
    let script = with_interlocks("static.toml", "[interlocks.load_drop]\naction = \"warn\"");
    assert_eq!(cause(&script, Stage::Level, "broken-cable:inner@0s"), (Kind::SlackCable, Unload));
}

#[test]
fn a_saddle_trips_before_it_could_slip() {
    let mut script = Script::load("tests/faults/static.toml");
    // The planner refuses a test that would reach the slip force, so it is lowered afterwards.
    std::sync::Arc::make_mut(&mut script.plan).tests[0].rigging.slip_forces[0] = Some(300.0);
    assert_eq!(script.rehearse(1, |play| play.await_cause()), (Kind::TangentialForce, Unload));
}

#[test]
fn a_sensor_that_nothing_depends_on_only_warns_and_only_once() {
    STATIC.rehearse(1, |play| {
        play.reach(Stage::Ramp);
        for fault in [
            "open-sensor:ambient@0s..1s",
            "open-sensor:ambient@2s..3s",
            "open-sensor:exciter-force@0s..1s",
        ] {
            play.inject(fault);
        }
        play.wait(90.0);
        let raised: Vec<_> =
            play.raised().map(|(_, raised)| (raised.kind, raised.action)).collect();
        assert_eq!(raised, [(Kind::InvalidInput, Action::Warn), (Kind::LostSensor, Action::Warn)]);
        assert!(play.controller().is_finished());
    });
}

#[test]
fn a_lone_spike_is_let_pass() {
    FORCED.rehearse(1, |play| {
        play.reach(Stage::Cycling);
        play.inject("spiking-sensor:inner-force-b=50%@0s..5s");
        play.inject("spiking-sensor:root-gauge=50%@0s..5s");
        play.wait(8.0);
        assert_eq!((play.first_cause(), play.state()), (None, State::Running));
    });
}

#[test]
fn what_the_runner_reports_is_acted_on() {
    let (snapshot, running) = FORCED.rehearse(1, |play| {
        play.reach(Stage::Ramp);
        (play.controller().blank_snapshot(), *play.controller().supervisor())
    });
    let demand = |around: RuntimeStatus, supervisor: &Supervisor| {
        let mut interlocks = Interlocks::new(
            &FORCED.plan,
            &FORCED.rig.hydraulics,
            &FORCED.rig.interlocks,
            FORCED.rig.tuning.staleness,
        );
        let demand = interlocks.check(&snapshot.measured, &snapshot.setpoints, &around, supervisor);
        (interlocks.newly_raised().first().map(|raised| raised.kind), demand)
    };
    let calm = RuntimeStatus::default();
    for (around, kind, action) in [
        (calm, None, None),
        (RuntimeStatus { missed_ticks: 3, ..calm }, None, None),
        (RuntimeStatus { missed_ticks: 40, ..calm }, Some(Kind::Overrun), Some(Unload)),
        (RuntimeStatus { recorder_lag_s: 6.0, ..calm }, Some(Kind::Recorder), Some(Unload)),
        (RuntimeStatus { storage_low: true, ..calm }, Some(Kind::StorageLow), Some(Action::Warn)),
        (RuntimeStatus { storage_failed: true, ..calm }, Some(Kind::StorageFailed), Some(Unload)),
        (RuntimeStatus { panicked: true, ..calm }, Some(Kind::Panic), Some(Unload)),
        (
            RuntimeStatus { checked_stiffness: Some(0.85), ..calm },
            Some(Kind::StiffnessCheck),
            Some(Unload),
        ),
    ] {
        assert_eq!(demand(around, &running), (kind, action));
    }
    assert_eq!(
        demand(RuntimeStatus { missed_ticks: 40, ..calm }, &Supervisor::default()),
        (None, None)
    );
}

#[test]
fn inputs_that_falter_before_the_pump_has_run_only_delay_the_start() {
    STATIC.rehearse(0, |play| {
        play.inject("late-bus=500ms@0.1s..0.7s");
        play.until(200.0, |_| false);
        assert_eq!(play.trips(), [""; 0]);
        assert!(play.controller().is_finished());
    });
}

//! What the controller finds out about valves and cylinders, and how it deals with wrong ones.

use control::{Command, Prompt};
use rayon::prelude::*;
use records::Stage;
use sensing::filter::greatest;
use sensing::{Findings, Resume};
use twin::description::{Figures, Hardware};

use super::{TIDAL_FORCED, assert_within, tidal, with_rig_file};
use crate::rigfile;
use crate::runner::harness::{Play, Script};

/// A valve with the most overlap that the manual allows.
fn wide_overlap() -> Hardware {
    Hardware::Exactly(Figures { overlap: 0.15, ..Hardware::Industrial.figures() })
}

fn script(campaign: &str, hardware: Hardware) -> Script {
    let mut script = Script::load(campaign);
    script.hardware = hardware;
    script
}

fn tidal_on(hardware: Hardware) -> Script {
    let mut script = tidal(TIDAL_FORCED).script;
    script.hardware = hardware;
    script
}

fn findings(play: &Play) -> Findings {
    let mut findings = Findings::default();
    play.controller().fill_findings(&mut findings);
    findings
}

/// The greatest true force, as a fraction of its actuator's rating.
fn load(play: &Play, script: &Script) -> f64 {
    let forces = play.truth().forces.into_iter().zip(&script.plan.facility.actuators);
    greatest(forces.map(|(force, actuator)| force / actuator.rating))
}

#[test]
fn valves_cylinders_and_blade_are_found_as_they_were_built() {
    /// The opening at which flows are compared. The tests never open a valve fully.
    const OPENING: f64 = 0.4;
    let speed = |top: f64, overlap: f64, curve: f64| {
        let open = (OPENING - overlap) / (1.0 - overlap);
        top * open * (1.0 - curve + curve * open)
    };
    for hardware in [Hardware::Servo, Hardware::Industrial, wide_overlap()] {
        let script = tidal_on(hardware);
        for seed in 0..3 {
            script.rehearse(seed, |play| {
                assert!(play.until(300.0, |play| play.frame.cycles > 30.0), "{:?}", play.trips());
                let (found, truth) = (findings(play), play.truth());
                for (found, built) in found.actuators.iter().zip(&truth.cylinders) {
                    let found = found.unwrap();
                    let within = |what, share, limit| {
                        assert_within(&format!("{hardware} {what}"), share, limit)
                    };
                    within("null", found.null + built.null, 0.01);
                    within("overlap", found.overlap - built.overlap, 0.015);
                    let tops = [
                        (found.top_speed_m_s, built.top_speed),
                        (found.return_speed_m_s, built.top_speed_back),
                    ];
                    for (top, true_top) in tops {
                        let ratio = speed(top, found.overlap, found.curve)
                            / speed(true_top, built.overlap, built.curve);
                        within("speed", ratio - 1.0, 0.05);
                    }
                    within("lag", found.lag_s / built.lag_s - 1.0, 0.3);
                    within("give", found.give / built.give - 1.0, 0.5);
                }
                let blade = found.blade.unwrap();
                assert_within(
                    "stiffness",
                    blade.stiffness_share / truth.stiffness_share - 1.0,
                    0.04,
                );
            });
        }
    }
}

#[test]
fn a_null_that_drifts_with_hot_oil_is_followed() {
    let figures = Figures { null_drift: 1e-3, ..Hardware::Servo.figures() };
    tidal_on(Hardware::Exactly(figures)).rehearse(0, |play| {
        assert!(play.until(300.0, |play| play.frame.cycles > 20.0), "{:?}", play.trips());
        let before = play.truth().cylinders[0].null;
        for kelvin in 41..55 {
            play.inject(&format!("hot-oil={kelvin}°C@0s..21s"));
            play.wait(20.0);
        }
        let now = play.truth().cylinders[0].null;
        assert!(now - before > 0.01 && play.trips().is_empty(), "{now} {:?}", play.trips());
        assert_within("null", findings(play).actuators[0].unwrap().null + now, 0.003);
    });
}

#[test]
fn a_reversed_valve_trips_wiring_below_a_twentieth_of_the_rating_and_unloading_adds_nothing() {
    for (hardware, seed) in
        Hardware::GRADES.into_iter().flat_map(|it| (0..6).map(move |seed| (it, seed)))
    {
        let [planned, mut built] = [(); 2].map(|()| script("tests/faults/forced.toml", hardware));
        let rigfile::Drive::Valve { open, .. } = &mut built.rig.drives[seed as usize % 2] else {
            panic!()
        };
        *open = -*open;
        planned.attend(seed, |play| {
            play.build_as(&built, seed);
            play.wait(1.0);
            let mut most = 0.0_f64;
            for commands in [
                &[Command::Inspected, Command::Start][..],
                &[Command::Unload],
                &[Command::Reset, Command::Unload],
                &[Command::Reset, Command::Start],
            ] {
                for &command in commands {
                    let _ = play.command(command);
                }
                let end_s = play.time_s() + 20.0;
                play.until(30.0, |play| {
                    most = most.max(load(play, &planned));
                    play.time_s() > end_s
                });
            }
            assert_eq!(play.trips()[0], "wiring", "{hardware}, seed {seed}");
            assert_eq!(play.controller().prompt(), Some(Prompt::Reset), "{hardware}, seed {seed}");
            assert_within(
                &format!("{hardware}, seed {seed}: load with a reversed valve"),
                most,
                0.05,
            );
        });
    }
}

/// The valves of `servo` are off their null by more than their overlap, so their pistons run away.
/// Nothing can bound the load while the computer stalls, but the verdict must stand.
#[test]
fn the_first_moves_tell_a_reversed_valve_from_a_sound_one_even_if_the_computer_stalls() {
    let campaign = || script("tests/faults/forced.toml", Hardware::Servo);
    let (planned, mut reversed) = (campaign(), campaign());
    let rigfile::Drive::Valve { open, .. } = &mut reversed.rig.drives[1] else { panic!() };
    *open = -*open;
    (0..80).into_par_iter().for_each(|seed| {
        let stalls = seed % 2 == 1;
        for (built, trips) in [(&planned, &[][..]), (&reversed, &["wiring"])] {
            planned.attend(seed, |play| {
                play.build_as(built, seed);
                play.wait(1.0);
                let _ = play.command(Command::Inspected);
                play.command(Command::Start).unwrap();
                let (mut most, mut tick) = (0.0_f64, seed / 2);
                play.until(60.0, |play| {
                    tick += 1;
                    if stalls && tick % 30 == 0 {
                        play.stall(0.03);
                    }
                    most = most.max(load(play, &planned));
                    !play.trips().is_empty() || play.frame.stage == Stage::Ramp
                });
                assert_eq!(play.trips(), trips, "seed {seed}");
                if !stalls {
                    assert_within(&format!("seed {seed}: load in the first moves"), most, 0.05);
                }
            });
        }
    });
}

#[test]
fn a_resumed_run_uses_what_was_measured_and_keeps_a_loaded_blade_still() {
    let script = script("tests/faults/static.toml", wide_overlap());
    script.attend(0, |play| {
        play.wait(1.0);
        play.command(Command::Start).unwrap();
        assert!(play.until(200.0, |play| play.frame.stage == Stage::Hold), "{:?}", play.trips());
        let resume = Resume {
            test: 0,
            cycles: 0.0,
            zeros: Some(play.controller().zeros().to_vec()),
            zero_owed: false,
            rested: Some(play.controller().rest().collect()),
            tripped: false,
            bypassed: Vec::new(),
            trim: 1.0,
            wiring_checked: true,
            inspection_owed: false,
            rerig_owed: false,
            loaded: true,
            findings: Some(findings(play)),
            ..Resume::default()
        };
        play.restart(&resume);
        play.wait(2.0);
        let before = load(play, &script);
        play.command(Command::HydraulicsOn).unwrap();
        let (end_s, mut change) = (play.time_s() + 5.0, 0.0_f64);
        play.until(10.0, |play| {
            change = change.max(load(play, &script) - before);
            play.time_s() > end_s
        });
        assert!(before > 0.5 && play.truth().valves_enabled);
        assert_within("load added by a resume", change, 0.005);
        assert_within("overlap", findings(play).actuators[0].unwrap().overlap - 0.15, 0.015);
        play.command(Command::Start).unwrap();
        play.until(200.0, |play| play.controller().is_finished());
        assert_eq!(play.trips(), [""; 0]);
    });
}

#[test]
fn a_loop_without_a_margin_trips_oscillation_early_and_one_with_a_margin_does_not() {
    // On the twin, the forced test's loop is still stable at 90 /s.
    let high = [("static", 90.0), ("static", 120.0), ("forced", 120.0), ("resonant", 90.0)];
    let low = ["static", "forced", "resonant"].map(|campaign| (campaign, 2.0));
    let mut causes = std::collections::BTreeSet::new();
    for (campaign, gain) in high.into_iter().chain(low) {
        let mut script = script(&format!("tests/faults/{campaign}.toml"), Hardware::Servo);
        let mut config = script.rig.config();
        config.tuning.stroke_gain = Some(gain);
        script.loops = control::design(&script.plan, &config).unwrap();
        let is_stable = script.loops[0].margin.unwrap().is_enough();
        assert_eq!(is_stable, gain < 70.0, "{campaign}");
        script.rehearse(0, |play| {
            let mut most = 0.0_f64;
            play.until(200.0, |play| {
                most = most.max(load(play, &script));
                false
            });
            let cause = play.trips().into_iter().next();
            let is_named = cause.as_deref().map(|cause| cause.ends_with("oscillation"));
            assert_eq!(is_named, (!is_stable).then_some(true), "{campaign}: {cause:?}");
            assert!(is_stable || most < 0.25, "{campaign}: {most} of the rating");
            causes.extend(cause);
        });
    }
    assert_eq!(Vec::from_iter(causes), ["oscillation", "valve_oscillation"]);
}

#[test]
fn a_stated_gain_is_refused_where_the_delay_makes_it_unstable() {
    // An integrator behind a lag T and a delay D is unstable above a gain of about 1/D + 1/(3·T).
    // Here D is 19 ms or more and T is 20 ms or more, which gives 70 /s at most.
    let load = |gain: &str| {
        let table = format!("[control]\nstroke_gain = \"{gain}\"\n[hydraulics]");
        let folder = with_rig_file("tests/faults", "[hydraulics]", &table);
        rigfile::load(&folder.path().join("static.toml"))
            .map(|loaded| loaded.loops[0].margin.unwrap())
    };
    assert!(load("2 /s").unwrap().modulus > 0.3);
    let error = format!("{:?}", load("80 /s").unwrap_err());
    assert!(error.contains("could oscillate") && error.contains("[control]"), "{error}");
}

#[test]
fn the_tidal_example_completes_at_half_its_rate() {
    let folder = with_rig_file("examples/tidal", "rate = \"100 Hz\"", "rate = \"50 Hz\"");
    let ((), summary) = Script::load(folder.path().join("campaign.toml")).record(0, |play| {
        play.until(5000.0, |_| false);
    });
    assert_eq!(summary.outcome, records::Outcome::Completed, "{summary}");
}

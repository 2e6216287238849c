//! The tick against the twin: interruptions, operators' commands and mistakes in the wiring.

use std::sync::Arc;

use profiles::plan::Plan;
use profiles::programme::{Drive, End, Fatigue, Programme, Signal};
use records::Stage;
use safety::State;

use crate::rigfile::{self, Rig};
use crate::runner::harness::{Play, Script};
use crate::simulation::Hardware;
use control::{Command, Prompt, Refusal};
use sensing::filter::greatest;

fn script(campaign: &str, change: impl FnOnce(&mut Plan, &mut Rig)) -> Script {
    let mut script = Script::load(format!("tests/faults/{campaign}.toml"));
    change(Arc::make_mut(&mut script.plan), &mut script.rig);
    script
}

fn fatigue(plan: &mut Plan) -> &mut Fatigue {
    let Programme::Fatigue(fatigue) = &mut plan.tests[0].programme else { panic!() };
    fatigue
}

#[track_caller]
fn reach(play: &mut Play, stage: Stage) {
    assert!(play.until(120.0, |play| play.frame.stage == stage), "{:?}", play.trips());
}

/// The least and greatest true force of the inner actuator over a time.
fn force_range(play: &mut Play, seconds: f64) -> [f64; 2] {
    let (end_s, mut range) = (play.time_s() + seconds, [f64::INFINITY, f64::NEG_INFINITY]);
    play.until(2.0 * seconds, |play| {
        let force = play.truth().forces[0];
        range = [range[0].min(force), range[1].max(force)];
        play.time_s() >= end_s
    });
    range
}

#[track_caller]
fn completes(play: &mut Play) {
    play.until(300.0, |_| false);
    assert!(play.controller().is_finished() && play.trips().is_empty(), "{:?}", play.trips());
}

#[test]
fn crossed_and_reversed_wires_trip_before_any_real_load() {
    fn swap_valves(_: &mut Plan, rig: &mut Rig) {
        rig.drives.swap(0, 1);
    }
    fn reverse_valve(_: &mut Plan, rig: &mut Rig) {
        let rigfile::Drive::Valve { open, .. } = &mut rig.drives[1] else { panic!() };
        *open = -*open;
    }
    fn swap_strokes(plan: &mut Plan, _: &mut Rig) {
        let [inner, outer, _] = &mut plan.facility.actuators[..] else { panic!() };
        std::mem::swap(&mut inner.stroke, &mut outer.stroke);
    }
    fn swap_load_cells(plan: &mut Plan, _: &mut Rig) {
        let [inner, outer, _] = &mut plan.facility.actuators[..] else { panic!() };
        std::mem::swap(&mut inner.force, &mut outer.force);
        inner.force_b = None;
    }
    fn reverse_load_cell(plan: &mut Plan, _: &mut Rig) {
        plan.facility.channels[plan.facility.actuators[1].force].gain *= -1.0;
    }
    fn reverse_stroke(plan: &mut Plan, _: &mut Rig) {
        plan.facility.channels[plan.facility.actuators[0].stroke].gain *= -1.0;
    }
    let mistakes = [
        swap_valves,
        reverse_valve,
        swap_strokes,
        swap_load_cells,
        reverse_load_cell,
        reverse_stroke,
    ];
    for campaign in ["static", "forced"] {
        // With one bridge each, nothing but the move can find a crossed load cell.
        let planned = script(campaign, |plan, _| plan.facility.actuators[0].force_b = None);
        for (index, mistake) in mistakes.into_iter().enumerate() {
            let built = script(campaign, |plan, rig| {
                mistake(plan, rig);
                rig.facility = plan.facility.clone();
            });
            for seed in 0..3 {
                planned.rehearse(seed, |play| {
                    play.build_as(&built, seed);
                    let mut most = 0.0;
                    play.until(120.0, |play| {
                        let forces =
                            play.truth().forces.into_iter().zip(&planned.plan.facility.actuators);
                        most = greatest(
                            forces.map(|(force, actuator)| force / actuator.rating).chain([most]),
                        );
                        assert!(matches!(
                            play.frame.stage,
                            Stage::Idle | Stage::TakeUp | Stage::Unload
                        ));
                        false
                    });
                    let case =
                        format!("{campaign}, mistake {index}, seed {seed}: {:?}", play.trips());
                    assert!(
                        !play.trips().is_empty() && most < 0.3,
                        "{case} at {most} of the rating"
                    );
                });
            }
        }
    }
}

#[test]
fn a_ramp_waits_for_an_actuator_that_is_slower_than_its_datasheet() {
    let (planned, built) = (
        script("static", |_, _| {}),
        script("static", |plan, _| {
            plan.facility.actuators[0].top_speed *= 0.55;
        }),
    );
    planned.rehearse(1, |play| {
        play.build_as(&built, 1);
        completes(play);
    });
}

#[test]
fn a_hold_keeps_the_load_and_an_interrupted_hold_time_starts_again() {
    let script = script("static", |_, _| {});
    script.rehearse(0, |play| {
        assert!(play.until(60.0, |play| play.controller().setpoints().share > 0.2));
        play.command(Command::Hold).unwrap();
        play.wait(4.0);
        let [least, most] = force_range(play, 5.0);
        // A piston that breaks away jumps by twice the give of the friction that it sheds.
        let cylinder = play.truth().cylinders[0];
        let jump = 2.0 * (cylinder.breakaway - cylinder.friction) * cylinder.give;
        let slip = jump * script.plan.tests[0].rigging.layout.links[0].stiffness;
        assert!(
            play.controller().setpoints().share < 0.45 && most - least < 0.01 * most + slip,
            "{least} {most}"
        );
        play.command(Command::Resume).unwrap();

        assert!(play.until(60.0, |play| play.controller().setpoints().held_s > 0.7));
        play.command(Command::Hold).unwrap();
        play.wait(1.0);
        play.command(Command::Resume).unwrap();
        let since_s = play.time_s();
        reach(play, Stage::Unload);
        assert!(play.time_s() - since_s >= 1.0);
        completes(play);
    });
}

#[test]
fn cycles_that_are_held_or_unloaded_go_on_to_exactly_their_count() {
    for (campaign, count) in [("forced", 15.0), ("resonant", 30.0)] {
        script(campaign, |_, _| {}).rehearse(2, |play| {
            assert!(play.until(90.0, |play| play.frame.cycles > 3.5));
            play.command(Command::Hold).unwrap();
            reach(play, Stage::Paused);
            let cycles = play.frame.cycles;
            play.command(Command::Resume).unwrap();
            assert!(play.until(90.0, |play| play.frame.cycles > cycles + 3.0));
            play.command(Command::Unload).unwrap();
            assert!(play.until(90.0, |play| play.controller().prompt() == Some(Prompt::Resume)));
            assert!(greatest(play.truth().forces) < 500.0);
            play.command(Command::Resume).unwrap();
            completes(play);
            assert_eq!(play.frame.cycles, count);
        });
    }
}

#[test]
fn a_hold_in_the_middle_of_a_history_loses_none_of_its_peaks() {
    let script = script("forced", |plan, _| {
        let values = vec![0.0, 1.0, -0.5, 0.8, -1.0, 0.6, -0.9, 0.9, -0.4];
        let signal = Signal::History { step_s: 1.5, values };
        fatigue(plan).drive = Drive::Variable { forces: vec![15e3, 6.75e3], signal };
        fatigue(plan).end = End::Cycles(1);
    });
    let swings = |hold_at: Option<f64>| {
        script.rehearse(0, |play| {
            let (mut forces, mut hold_at) = (Vec::new(), hold_at);
            play.until(200.0, |play| {
                if hold_at.take_if(|at| play.frame.cycles > *at).is_some() {
                    play.command(Command::Hold).unwrap();
                }
                if play.frame.stage == Stage::Paused {
                    play.command(Command::Resume).unwrap();
                }
                if matches!(play.frame.stage, Stage::Fade | Stage::Cycling)
                    && play.frame.cycles < 1.0
                {
                    forces.push((play.frame.cycles * 9.0, play.truth().forces[0]));
                }
                false
            });
            assert!(play.controller().is_finished(), "{:?}", play.trips());
            let near = |place: f64| forces.iter().filter(move |(at, _)| (at - place).abs() < 0.2);
            (1..9)
                .map(|place| greatest(near(place.into()).map(|(_, force)| force - 22e3)) / 15e3)
                .collect::<Vec<_>>()
        })
    };
    for hold_at in [None, Some(0.3), Some(0.52)] {
        let found = swings(hold_at);
        let asked = [1.0, 0.5, 0.8, 1.0, 0.6, 0.9, 0.9, 0.4];
        assert!(
            found.iter().zip(asked).all(|(found, asked)| (found - asked).abs() < 0.05),
            "{hold_at:?} {found:?}"
        );
    }
}

#[test]
fn a_trim_changes_the_amplitude_within_the_plans_limit() {
    script("forced", |plan, _| fatigue(plan).end = End::Cycles(100)).rehearse(0, |play| {
        reach(play, Stage::Cycling);
        assert!(play.command(Command::Trim { share: 1.2 }).is_err());
        play.command(Command::Trim { share: 0.96 }).unwrap();
        play.wait(10.0);
        let [least, most] = force_range(play, 2.0);
        assert!(((most - least) / 36e3 - 0.96).abs() < 0.005, "{least} {most}");
    });
}

#[test]
fn cycling_pauses_while_the_laminate_is_hot() {
    script("forced", |plan, _| fatigue(plan).cooling = Some([32.0, 30.0])).rehearse(0, |play| {
        reach(play, Stage::Cycling);
        play.inject("hot-laminate=33°C@0s..1s");
        reach(play, Stage::Cooling);
        assert_eq!(play.controller().setpoints().amplitude, 0.0);
        play.inject("hot-laminate=29°C@5s..6s");
        reach(play, Stage::Cycling);
        completes(play);
    });
}

#[test]
fn a_jog_is_gentle_and_ends_by_itself() {
    let script = script("forced", |_, _| {});
    script.attend(0, |play| {
        play.wait(1.0);
        assert!(play.command(Command::Jog { actuator: 0, speed: 1.0 }).is_err(), "the rig is off");
        play.command(Command::HydraulicsOn).unwrap();
        assert!(play.until(10.0, |play| play.controller().supervisor().state() == State::Ready));
        play.wait(1.0);
        for _ in 0..50 {
            play.command(Command::Jog { actuator: 0, speed: 1.0 }).unwrap();
            assert!(force_range(play, 0.1)[1] < 0.05 * 60e3, "a pinned rod is not loaded");
        }
        // The exciter is free, so only the time limits its move.
        let before = play.truth().strokes[2];
        play.command(Command::Jog { actuator: 2, speed: -1.0 }).unwrap();
        play.wait(5.0);
        let moved = play.truth().strokes[2] - before;
        assert!((moved + 0.003).abs() < 5e-4, "{moved}");
    });
}

#[test]
fn a_blade_that_has_had_its_hold_is_not_loaded_again() {
    let ((), summary) = script("static", |_, _| {}).record(0, |play| {
        reach(play, Stage::Residual);
        play.command(Command::Unload).unwrap();
        assert!(play.until(30.0, |play| play.controller().prompt() == Some(Prompt::Resume)));
        play.command(Command::Resume).unwrap();
        play.until(60.0, |play| {
            assert!(greatest(play.truth().forces) < 0.1 * 60e3, "{:?}", play.frame.stage);
            false
        });
    });
    assert_eq!(summary.outcome, records::Outcome::Completed);
}

#[test]
fn a_blade_found_broken_is_unloaded_and_waits_for_another_inspection() {
    script("forced", |_, _| {}).attend(0, |play| {
        play.wait(1.0);
        play.command(Command::Start).unwrap();
        reach(play, Stage::Cycling);
        play.command(Command::FoundBroken).unwrap();
        assert!(play.until(30.0, |play| play.controller().prompt() == Some(Prompt::Inspect)));
        assert!(greatest(play.truth().forces) < 500.0);
        assert!(play.command(Command::Start).is_err());
        play.command(Command::Inspected).unwrap();
        play.command(Command::Start).unwrap();
        completes(play);
    });
}

#[test]
fn an_unattended_rehearsal_resumes_a_hold_whose_cause_has_gone_and_else_ends() {
    for (fault, finishes) in [("open-sensor:tip@0s..2s", true), ("open-sensor:tip@0s", false)] {
        script("forced", |_, _| {}).rehearse(0, |play| {
            reach(play, Stage::Cycling);
            play.inject(fault);
            play.until(200.0, |_| false);
            assert_eq!((play.controller().is_finished(), play.trips()), (finishes, vec![]));
        });
    }
}

#[test]
fn a_device_that_freezes_for_a_tenth_of_a_second_is_caught_up_with_gently() {
    let script = script("forced", |_, _| {});
    for eighth in 0..8 {
        script.rehearse(eighth, |play| {
            assert!(play.until(90.0, |play| play.frame.cycles > 3.0 + eighth as f64 / 8.0));
            play.freeze_twin(0.1);
            play.wait(1.0);
            let [_, most] = force_range(play, 4.0);
            assert!(most < 1.03 * 40e3, "{most} N after eighth {eighth}");
            completes(play);
        });
    }
}

#[test]
fn a_stall_of_the_computer_at_any_point_of_a_cycle_trips_nothing() {
    for (campaign, stall_s) in [("forced", 0.1), ("resonant", 0.04)] {
        let script = script(campaign, |_, _| {});
        for eighth in 0..8 {
            script.rehearse(eighth, |play| {
                assert!(play.until(90.0, |play| play.frame.cycles > 3.0 + eighth as f64 / 8.0));
                play.stall(stall_s);
                completes(play);
            });
        }
    }
}

#[test]
fn ending_a_run_that_is_off_under_load_unloads_it_unless_a_trip_is_latched() {
    Script::load("tests/faults/static.toml").attend(0, |play| {
        play.wait(0.5);
        play.command(Command::Start).unwrap();
        assert!(play.until(120.0, |play| play.truth().forces[0] > 12e3));
        play.inject("estop@0s..1s");
        play.wait(3.0);
        assert!(matches!(play.command(Command::End), Err(Refusal::LoadWouldStay(_))));
        play.command(Command::Reset).unwrap();
        play.command(Command::End).unwrap();
        assert!(!play.until(200.0, |_| false));
        assert!(play.truth().forces[0].abs() < 0.02 * 60e3, "{:?}", play.truth().forces);
    });
}

#[test]
fn re_rigging_with_the_pump_on_and_a_jog_does_not_trip() {
    let folder = super::copy_of("tests/operating");
    let project = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    for file in ["tests/bench/forced-rig.toml", "examples/tidal/blade.csv"] {
        let name = file.rsplit('/').next().unwrap();
        std::fs::copy(project.join(file), folder.path().join(name)).unwrap();
    }
    let mut script = Script::load(folder.path().join("campaign.toml"));
    for (seed, hardware) in (0..).zip([Hardware::Servo, Hardware::Industrial]) {
        script.hardware = hardware;
        script.attend(seed, |play| {
            play.wait(0.5);
            play.command(Command::Start).unwrap();
            play.until(300.0, |play| play.controller().prompt() == Some(Prompt::Inspect));
            play.wait(5.0);
            play.command(Command::Inspected).unwrap();
            play.command(Command::HydraulicsOn).unwrap();
            play.wait(20.0);
            for _ in 0..20 {
                play.command(Command::Jog { actuator: 2, speed: 1.0 }).unwrap();
                play.wait(0.1);
            }
            play.wait(5.0);
            play.command(Command::Rerigged).unwrap();
            play.wait(3.0);
            play.command(Command::Start).unwrap();
            play.until(200.0, |play| play.controller().is_finished() || !play.trips().is_empty());
            assert!(play.trips().is_empty(), "{:?}", play.notices);
        });
    }
}

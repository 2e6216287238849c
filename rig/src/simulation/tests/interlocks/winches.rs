//! Winches: their drives, their brakes and their reeving.

use control::Command;
use interlocks::Kind;
use records::Stage;
use safety::{Action, Refusal, State};

use super::{WINCHES, edited};
use crate::runner::harness::Play;

/// A hundredth of the greatest rating, in N.
const NO_LOAD: f64 = 600.0;

/// Runs up to the hold, with an operator at hand.
fn in_hold(direct: impl FnOnce(&mut Play)) {
    WINCHES.attend(2, |play| {
        play.wait(0.5);
        play.command(Command::Start).unwrap();
        play.reach(Stage::Hold);
        direct(play);
    });
}

fn root_moment(play: &Play) -> f64 {
    play.truth().moments[0].bending()
}

#[test]
fn a_winch_keeps_within_its_acceleration_even_when_a_trip_turns_a_ramp_round() {
    // Each in top speeds a second, from the rig file.
    let limits = [1.0 / 0.24, 1.5 / 0.35];
    WINCHES.rehearse(1, |play| {
        play.reach(Stage::Level);
        play.reach(Stage::Ramp);
        play.inject("open-guard@1.5s");
        let mut before = play.frame.commands.clone();
        while play.step() && play.state() != State::Off {
            for ((now, before), limit) in play.frame.commands.iter().zip(&before).zip(limits) {
                assert!((now - before).abs() <= 0.01 * limit + 1e-9, "{before} to {now}");
            }
            before.clone_from(&play.frame.commands);
        }
        assert_eq!(play.trips(), ["guard"]);
        assert!(play.force() < NO_LOAD);
    });
}

#[test]
fn a_lost_drive_leaves_the_load_on_the_brakes_until_a_person_unloads() {
    in_hold(|play| {
        let held = root_moment(play);
        play.inject("lost-drive:outer@0s..5s");
        assert_eq!(play.await_cause(), (Kind::DriveNotReady, Action::Stop));
        play.wait(4.0);
        assert!((0.9..1.0).contains(&(root_moment(play) / held)), "{}", root_moment(play) / held);
        play.command(Command::Reset).unwrap();
        // The drive is still not ready, so no brake opens.
        play.command(Command::Unload).unwrap();
        play.wait(2.0);
        assert_eq!(play.state(), State::Off);
        assert!(root_moment(play) > 0.9 * held);
        play.command(Command::Reset).unwrap();
        play.command(Command::Unload).unwrap();
        play.reach_state(State::Ready);
        assert!(play.force() < NO_LOAD);
        assert!(play.trips().iter().all(|cause| cause == "drive_not_ready"));
    });
}

#[test]
fn a_brake_that_slips_is_found_and_the_rig_may_be_unloaded_without_a_reset() {
    in_hold(|play| {
        let held = root_moment(play);
        play.inject("slipping-brake:outer=20%@0s");
        play.wait(0.2);
        play.command(Command::Stop).unwrap();
        assert_eq!(play.await_cause(), (Kind::BrakeSlip, Action::Unload));
        assert_eq!(play.command(Command::Reset), Err(Refusal::InterlockOpen.into()));
        play.command(Command::Unload).unwrap();
        play.until(60.0, |play| {
            assert!(root_moment(play) < held);
            play.state() == State::Off
        });
        assert!(play.force() < NO_LOAD, "{:?}", play.trips());
    });
}

#[test]
fn a_drive_that_is_wired_backwards_stops_the_rig_before_any_real_load() {
    let reversed = edited("winches.toml", &[("winch-rig.toml", "= 10000", "= -10000")]);
    for seed in 0..4 {
        WINCHES.rehearse(seed, |play| {
            play.build_as(&reversed, seed);
            let mut most = 0.0_f64;
            play.until(60.0, |play| {
                most = most.max(play.force());
                false
            });
            assert_eq!(play.first_cause().map(|(_, it)| it.action), Some(Action::Stop));
            assert!(most < 10.0 * NO_LOAD, "{most} N");
        });
    }
}

#[test]
fn a_reeved_winch_hauls_twice_the_rope_with_half_the_force_and_its_friction() {
    let [force, stroke] = ["inner-force", "inner-stroke"]
        .map(|name| WINCHES.plan.facility.channels.iter().position(|it| it.name == name).unwrap());
    WINCHES.rehearse(3, |play| {
        // Two parts behind a lead sheave, each sheave with 1 % ± 0.2 %: 1/(η + η²) in and its mirror out.
        for (stage, way) in [(Stage::Ramp, 1.0), (Stage::Unload, -1.0)] {
            play.until(60.0, |play| {
                play.frame.stage == stage && (play.truth().forces[0] - 20e3).abs() < 500.0
            });
            let (truth, raw) = (play.truth(), &play.frame.raw);
            let friction = 2.0 * 1e3 * raw[force] / truth.forces[0] - 1.0;
            assert!((way * friction - 0.015).abs() < 0.005, "{stage:?}: {friction}");
            assert!((1e-6 * raw[stroke] / truth.strokes[0] - 2.0).abs() < 0.01);
        }
    });
}

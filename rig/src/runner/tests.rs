//! What the runner promises of the tick's thread.

use std::time::Duration;

use drivers::{Bus, Health, Reading};
use records::Stage;

use super::harness::{Play, Script};
use control::{Command, NumberedCommand};

/// Steps until the run ends, with a snapshot taken in every tick. Returns the allocations.
fn allocations(play: &mut Play, most_ticks: usize) -> u64 {
    let (rehearsal, lines) = (&mut play.rehearsal, play.queues);
    let counted = allocation_counter::measure(|| {
        for _ in 0..most_ticks {
            if let Some(snapshot) = lines.full_snapshot.pop() {
                lines.empty_snapshot.force_push(snapshot);
            }
            if rehearsal.step(lines, |_| {}).is_break() {
                break;
            }
        }
    });
    counted.count_total
}

#[test]
fn no_tick_of_a_whole_test_allocates() {
    for campaign in ["static", "forced", "resonant"] {
        Script::load(format!("tests/faults/{campaign}.toml")).rehearse(0, |play| {
            assert_eq!(allocations(play, 30_000), 0, "{campaign}");
            assert!(play.controller().is_finished(), "{campaign}");
        });
    }
}

#[test]
fn no_tick_of_commissioning_allocates() {
    use control::commissioning::{Order, Reference, Shape, Wave};
    use sensing::commissioning::{Check, Mode};
    let control = |mode| Order::Control { actuator: 0, mode, target: None };
    let sine = Wave { shape: Shape::Sine, amplitude: 5e-4, frequency_hz: 1.0, duration_s: 2.0 };
    let orders = [
        (Order::Prove(Check::Polarity(0)), 20),
        (control(Mode::Stroke), 1),
        (Order::Generate(sine), 3),
        (Order::Identify, 90),
        (Order::Point { channel: 0, reference: Reference::Value(0.0) }, 2),
        (control(Mode::Valve), 1),
        (Order::Prove(Check::Watchdog), 6),
    ];
    let orders = orders.map(|(order, seconds)| (Command::Commission(order), seconds));
    Script::load("tests/faults/rig.toml").attend(0, |play| {
        play.wait(0.5);
        for (command, seconds) in [(Command::HydraulicsOn, 40)].into_iter().chain(orders) {
            while play.queues.answers.pop().is_some() {}
            play.queues.tickets.force_push(NumberedCommand { number: 9, command });
            assert_eq!(allocations(play, 1), 0, "{command:?}");
            assert_eq!(play.queues.answers.pop().unwrap().1, Ok(()), "{command:?}");
            for _ in 0..4 * seconds {
                play.command(Command::Attend).unwrap();
                assert_eq!(allocations(play, 25), 0, "{command:?}");
            }
        }
    });
}

#[test]
fn no_tick_of_a_command_or_a_trip_allocates() {
    Script::load("tests/faults/forced.toml").rehearse(0, |play| {
        assert!(play.until(60.0, |play| play.frame.stage == Stage::Cycling));
        for command in
            [Command::Trim { share: 1.01 }, Command::Zero, Command::Hold, Command::Resume]
        {
            play.queues.tickets.force_push(NumberedCommand { number: 9, command });
        }
        play.inject("drifting-sensor:inner-force@1s");
        assert_eq!(allocations(play, 10_000), 0);
        assert!(play.controller().supervisor().latch().is_some());
    });
}

/// A driver with a bug, in front of a rig that works.
struct Panicking<'a>(&'a mut dyn Bus);

impl Bus for Panicking<'_> {
    fn read(&mut self, now: Duration, inputs: &mut [Reading]) -> Health {
        self.0.read(now, inputs);
        panic!("a deliberate panic on the tick's thread");
    }

    fn write(&mut self, outputs: &[f64]) {
        self.0.write(outputs);
    }
}

#[test]
fn a_panic_on_the_ticks_thread_disables_the_valves_and_is_recorded_as_a_trip() {
    let ((), summary) = Script::load("tests/faults/forced.toml").record(0, |play| {
        assert!(play.until(60.0, |play| play.frame.stage == Stage::Cycling));
        let rehearsal = &mut play.rehearsal;
        rehearsal.now += rehearsal.ticker.period;
        let _ = rehearsal.ticker.turn(
            &mut Panicking(&mut rehearsal.twin),
            rehearsal.now,
            rehearsal.now,
            0,
        );
        play.wait(0.03);
        assert!(!play.truth().valves_enabled);
        assert!(!play.until(20.0, |play| play.truth().valves_enabled), "the run ends");
    });
    assert_eq!(summary.outcome, records::Outcome::Tripped);
    assert_eq!(summary.trips[0].trip.cause, "panic");
    assert!(summary.loaded);
}

#[test]
fn a_seed_repeats_a_run_exactly() {
    let script = Script::load("tests/faults/resonant.toml");
    let frame_of = |seed| {
        script.rehearse(seed, |play| {
            play.wait(30.0);
            (play.frame.raw.clone(), play.frame.commands.clone())
        })
    };
    assert_eq!(frame_of(4), frame_of(4));
    assert_ne!(frame_of(4), frame_of(5));
}

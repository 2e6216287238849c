//! The tick with the EtherCAT driver, and the twin behind a segment in memory, in virtual time.

use std::path::Path;
use std::time::Duration;

use control::{Command, NumberedCommand};
use drivers::ethercat::Port;
use drivers::{Bus, Health, Protocol, Reading};
use records::Stage;
use twin::devices::{Cable, Devices};

use super::harness::{Play, Script};

/// The example on EtherCAT, with enough cycles for a long run, and with keys added to its bridges.
fn example(bridge_keys: &str) -> Script {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/buses");
    let folder = tempfile::tempdir().unwrap();
    for name in ["blade.csv", "campaign.toml", "ethercat.toml"] {
        let text = std::fs::read_to_string(examples.join(name)).unwrap();
        let text = text.replace("modbus-tcp.toml", "ethercat.toml");
        let text = text.replace("cycles = 8", "cycles = 1000");
        let text = text.replace("\"EL3356\"", &format!("\"EL3356\"\n{bridge_keys}"));
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    Script::load(folder.path().join("campaign.toml"))
}

/// A cable whose devices' allocations are not counted as the driver's.
struct Uncounted(Cable);

impl Port for Uncounted {
    fn send(&mut self, frame: &[u8]) {
        allocation_counter::opt_out(|| self.0.send(frame));
    }

    fn receive(&mut self, frame: &mut [u8], wait: Duration) -> Option<usize> {
        self.0.receive(frame, wait)
    }

    fn now(&self) -> Duration {
        self.0.now()
    }
}

/// The driver of a rig's only bus, which has `enable` among its outputs twice.
struct Wired<'a> {
    driver: Box<dyn Bus>,
    places: &'a [usize],
    outputs: Vec<f64>,
}

impl Bus for Wired<'_> {
    fn read(&mut self, now: Duration, inputs: &mut [Reading]) -> Health {
        self.driver.read(now, inputs)
    }

    fn write(&mut self, outputs: &[f64]) {
        self.outputs.iter_mut().zip(self.places).for_each(|(own, &at)| *own = outputs[at]);
        self.driver.write(&self.outputs);
    }
}

/// One tick on this bus, whose packet goes to the play. Gives the number of its allocations.
fn turn(play: &mut Play, bus: &mut dyn Bus) -> u64 {
    let (ticker, now) = (&mut play.rehearsal.ticker, play.rehearsal.now);
    let counted = allocation_counter::measure(|| {
        let _ = ticker.turn(bus, now, now, 0);
    });
    while let Some(packet) = play.queues.full_packets.pop() {
        play.frame.clone_from(&packet.frame);
        play.notices.extend(packet.notices.as_slice().iter().map(|&it| (now.as_secs_f64(), it)));
        play.queues.empty_packets.force_push(packet);
    }
    counted.count_total
}

/// Runs for ten minutes, or until a trip. No tick may allocate.
fn run_on_the_segment(script: &Script, play: &mut Play) {
    let (rig, period) = (&script.rig, play.rehearsal.ticker.period);
    let (fieldbus, safe) = (rig.buses.fieldbuses().remove(0), rig.bus_safe_outputs());
    let Protocol::EtherCat(segment) = &fieldbus.protocol else { panic!("not EtherCAT") };
    let devices = Devices::new(rig.facility.channels.len(), &safe);
    let cable = devices.in_memory(&fieldbus).unwrap();
    play.rehearsal.now += period;
    devices.exchange(&mut play.rehearsal.twin, play.rehearsal.now);
    let port = Box::new(Uncounted(cable.clone()));
    let on_bus =
        |outputs: &[f64]| fieldbus.outputs.iter().map(|&at| outputs[at]).collect::<Vec<_>>();
    let driver = segment.connect_on(port, "io", &on_bus(&safe)).unwrap();
    let mut bus = Wired { driver, places: &fieldbus.outputs, outputs: on_bus(&safe) };
    let start = cable.now();
    while play.time_s() < 600.0 && play.trips().is_empty() {
        play.rehearsal.now += period;
        cable.wait((start + play.rehearsal.now).saturating_sub(cable.now()));
        devices.exchange(&mut play.rehearsal.twin, play.rehearsal.now);
        assert_eq!(turn(play, &mut bus), 0, "allocations at {} s", play.time_s());
    }
}

#[test]
fn the_ethercat_example_runs_ten_minutes_on_terminals_that_calibrate_themselves() {
    let script = example("");
    script.rehearse(0, |play| {
        run_on_the_segment(&script, play);
        assert_eq!((play.trips(), play.frame.stage), (vec![], Stage::Cycling));
    });
}

#[test]
fn the_ethercat_example_trips_after_three_minutes_if_they_are_not_told_otherwise() {
    let script =
        example("outputs = [{ pdo = 0x1600, entries = [{ name = 'control', type = 'u16' }] }]");
    script.rehearse(0, |play| {
        run_on_the_segment(&script, play);
        assert!((179.0..181.0).contains(&play.time_s()), "{} s: {:?}", play.time_s(), play.trips());
    });
}

/// A bus that is lost until it is told to recover, and counts the resets that its devices get.
#[derive(Default)]
struct Spy {
    inputs: Vec<Reading>,
    is_lost: bool,
    resets: u32,
}

impl Bus for Spy {
    fn read(&mut self, _: Duration, inputs: &mut [Reading]) -> Health {
        inputs.copy_from_slice(&self.inputs);
        Health { lost: self.is_lost, delivered: true, ..Health::default() }
    }

    fn write(&mut self, _: &[f64]) {}

    fn recover(&mut self) {
        self.is_lost = false;
    }

    fn reset_faults(&mut self) {
        self.resets += 1;
    }
}

#[test]
fn only_a_reset_that_is_accepted_reaches_the_ethercat_valves() {
    let script = example("");
    script.attend(0, |play| {
        let inputs = vec![Reading::default(); script.rig.facility.channels.len()];
        let mut spy = Spy { inputs, ..Spy::default() };
        let mut second = |spy: &mut Spy, command: Option<Command>| {
            if let Some(command) = command {
                play.queues.tickets.force_push(NumberedCommand { number: 9, command });
            }
            for _ in 0..250 {
                play.rehearsal.now += play.rehearsal.ticker.period;
                play.rehearsal.twin.read(play.rehearsal.now, &mut spy.inputs);
                turn(play, spy);
            }
            (play.trips(), spy.resets)
        };
        second(&mut spy, None);
        assert_eq!(second(&mut spy, Some(Command::Reset)), (vec![], 0), "nothing has tripped");
        spy.is_lost = true;
        assert_eq!(second(&mut spy, None), (vec!["lost_bus".to_owned()], 0));
        assert!(!spy.is_lost, "the bus recovers without an operator");
        assert_eq!(second(&mut spy, Some(Command::Reset)).1, 1);
        assert_eq!(second(&mut spy, None).1, 1);
    });
}

//! The driver against scripted units, on a pseudo-terminal and on loopback.
//!
//! These run in real time, so they wait for what must happen and never assert how soon it does.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::{sleep, spawn};
use std::time::{Duration, Instant};

use super::point::tests::point;
use super::{Client, Line, Parity, Point, Scanner, SerialPort, Table, Wire};
use crate::{Bus, Health, Reading, Signal, ValueType};

const TIMEOUT: Duration = Duration::from_millis(60);
const WORD: ValueType = ValueType::Unsigned(16);

#[derive(Clone, Copy, PartialEq)]
enum Mischief {
    /// The reply comes when the next request to the unit does, in place of that one's.
    Late,
    BadCrc,
    Exception(u8),
    Silent,
}

/// Units 1 and 2. Register `n` of unit `u` reads 1000 u + n, so a misplaced reply shows.
#[derive(Default)]
struct Script {
    /// What a unit does with its next so many requests.
    mischief: BTreeMap<u8, (Mischief, usize)>,
    owed: BTreeMap<u8, Vec<u8>>,
    /// Each request's unit and PDU.
    heard: Vec<(u8, Vec<u8>)>,
    shortest_gap: Option<Duration>,
}

impl Script {
    fn reply(&mut self, unit: u8, request: &[u8], frame: impl Fn(Vec<u8>) -> Vec<u8>) -> Vec<u8> {
        self.heard.push((unit, request.to_vec()));
        let [first, count] = [1, 3].map(|at| u16::from_be_bytes([request[at], request[at + 1]]));
        let words =
            (first..).take(count.into()).flat_map(|n| (1000 * u16::from(unit) + n).to_be_bytes());
        let mut reply = frame(match request[0] {
            1 => vec![1, 1, 0],
            3 | 4 => [request[0], 2 * count as u8].into_iter().chain(words).collect(),
            _ => request[..5].to_vec(),
        });
        let mischief = self.mischief.get_mut(&unit).filter(|(_, left)| *left > 0);
        match mischief.map(|(mischief, left)| (*mischief, *left -= 1).0) {
            _ if unit > 2 => reply.clear(),
            Some(Mischief::Late) => return self.owed.insert(unit, reply).unwrap_or_default(),
            Some(Mischief::BadCrc) => reply[4] ^= 0x10,
            Some(Mischief::Exception(code)) => reply = frame(vec![request[0] | 0x80, code]),
            Some(Mischief::Silent) => reply.clear(),
            None => {}
        }
        [self.owed.remove(&unit).unwrap_or_default(), reply].concat()
    }

    fn writes(&self, function: u8) -> Vec<&[u8]> {
        self.heard.iter().map(|(_, pdu)| &pdu[..]).filter(|pdu| pdu[0] == function).collect()
    }
}

type Shared = Arc<Mutex<Script>>;

fn with_crc(mut frame: Vec<u8>) -> Vec<u8> {
    let shift = |crc: u16, _| crc >> 1 ^ if crc & 1 != 0 { 0xA001 } else { 0 };
    let crc = frame.iter().fold(0xFFFF, |crc, &byte| (0..8).fold(crc ^ u16::from(byte), shift));
    frame.extend(crc.to_le_bytes());
    frame
}

fn serial_line(script: Shared) -> (Wire, Option<File>) {
    let pty = nix::pty::openpty(None, None).unwrap();
    let (path, mut end) = (nix::unistd::ttyname(&pty.slave).unwrap(), File::from(pty.master));
    spawn(move || -> std::io::Result<()> {
        let mut replied_at = None::<Instant>;
        loop {
            let mut request = vec![0; 8];
            end.read_exact(&mut request)?;
            let gap = replied_at.take().map(|at| at.elapsed());
            if matches!(request[1], 15 | 16) {
                request.resize(9 + usize::from(request[6]), 0);
                end.read_exact(&mut request[8..])?;
            }
            let (unit, mut script) = (request[0], script.lock().unwrap());
            script.shortest_gap = script.shortest_gap.into_iter().chain(gap).min();
            let pdu = &request[1..request.len() - 2];
            let reply = script.reply(unit, pdu, |pdu| with_crc([vec![unit], pdu].concat()));
            // Taken before the write, so a stall of this thread cannot make the gap seem short.
            replied_at = (!reply.is_empty()).then(Instant::now);
            end.write_all(&reply)?;
        }
    });
    let port = SerialPort { path, baud: 115_200, parity: Parity::None, stop_bits: 1 };
    (Wire::Serial(port), Some(pty.slave.into()))
}

fn tcp_server(script: Shared) -> (Wire, Option<File>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let wire = Wire::Tcp(listener.local_addr().unwrap().to_string());
    let serve = |mut stream: std::net::TcpStream, script: Shared| -> std::io::Result<()> {
        loop {
            let mut header = [0; 7];
            stream.read_exact(&mut header)?;
            let mut pdu = vec![0; usize::from(header[5]) - 1];
            stream.read_exact(&mut pdu)?;
            let frame =
                |pdu: Vec<u8>| [&header[..5], &[pdu.len() as u8 + 1, header[6]], &pdu].concat();
            let reply = script.lock().unwrap().reply(header[6], &pdu, frame);
            stream.write_all(&reply)?;
        }
    };
    spawn(move || {
        for (stream, script) in listener.incoming().flatten().zip(std::iter::repeat(script)) {
            spawn(move || serve(stream, script));
        }
    });
    (wire, None)
}

/// Unit 1 has two reads whose replies look alike, a register output and two coils.
fn line(wire: Wire) -> Line {
    let input = |unit, address| Point { unit, ..point(Table::Input, address, WORD) };
    let coil = |address| point(Table::Coil, address, ValueType::BIT);
    Line {
        wire,
        tick_hz: 100.0,
        timeout: TIMEOUT,
        reply_time: Duration::ZERO,
        max_read: 125,
        max_write: 123,
        max_gap: 0,
        read_back: true,
        inputs: vec![input(1, 10), input(1, 20), input(2, 10)],
        outputs: vec![point(Table::Holding, 0, WORD), coil(0), coil(1)],
    }
}

struct Rig {
    client: Client,
    script: Shared,
    readings: [Reading; 3],
    health: Health,
    outputs: [f64; 3],
    _keeps_terminal_open: Option<File>,
}

type Server = fn(Shared) -> (Wire, Option<File>);
const BOTH: [Server; 2] = [serial_line, tcp_server];

impl Rig {
    fn on(server: Server) -> Self {
        let script = Shared::default();
        let (wire, _keeps_terminal_open) = server(script.clone());
        let connect = |_| Client::connect("line", &line(wire.clone())).ok();
        let client = (0..20).find_map(connect).unwrap();
        let (readings, health) = Default::default();
        Self { client, script, readings, health, outputs: [5.0, 1.0, 1.0], _keeps_terminal_open }
    }

    fn script(&self) -> MutexGuard<'_, Script> {
        self.script.lock().unwrap()
    }

    fn misbehave(&self, unit: u8, mischief: Mischief, requests: usize) {
        self.script().mischief.insert(unit, (mischief, requests));
    }

    /// Every tick checks that no value is marked good unless it is that point's.
    fn tick_until(&mut self, is_so: impl Fn(&Self) -> bool) {
        let start = Instant::now();
        loop {
            self.client.write(&self.outputs);
            sleep(Duration::from_millis(5));
            self.health = self.client.read(Duration::ZERO, &mut self.readings);
            for (reading, value) in self.readings.iter().zip([1010.0, 1020.0, 2010.0]) {
                assert!(reading.signal != Signal::Valid || reading.raw == value, "{reading:?}");
            }
            if is_so(self) {
                return;
            }
            assert!(start.elapsed().as_secs() < 60, "{:?}", self.client.last_fault());
        }
    }

    fn has_fault(&self, words: &str) -> bool {
        self.client.last_fault().is_some_and(|fault| fault.contains(words))
    }

    /// Until the script is used up, every input has been read since, and all outputs have arrived.
    fn tick_until_well(&mut self) {
        self.tick_until(|rig| rig.script().mischief.values().all(|(_, left)| *left == 0));
        let since = Instant::now() + TIMEOUT;
        let is_new =
            |reading: &Reading| reading.signal == Signal::Valid && reading.age < since.elapsed();
        self.tick_until(|rig| {
            rig.health.delivered && !rig.health.lost && rig.readings.iter().all(is_new)
        });
    }
}

#[test]
fn connecting_and_watching_write_nothing() {
    for server in BOTH {
        let mut rig = Rig::on(server);
        rig.client.read(Duration::ZERO, &mut rig.readings);
        assert_eq!(rig.readings.map(|reading| reading.raw), [1010.0, 1020.0, 2010.0]);
        while rig.script().heard.len() < 30 {
            rig.client.read(Duration::ZERO, &mut rig.readings);
            sleep(Duration::from_millis(5));
        }
        drop(rig.client);
        assert!(rig.script.lock().unwrap().heard.iter().all(|(_, pdu)| pdu[0] <= 4));
    }
}

#[test]
fn rtu_frames_keep_their_silence() {
    let mut rig = Rig::on(serial_line);
    rig.tick_until(|rig| rig.script().heard.len() > 50);
    // After a timeout on a busy machine, a request may have left before the reply that it follows.
    let gap = rig.script().shortest_gap.unwrap();
    assert!(gap >= Duration::from_micros(1750) || rig.health.errors > 0, "{gap:?}");
}

#[test]
fn a_late_reply_is_never_taken_for_the_next() {
    for server in BOTH {
        let mut rig = Rig::on(server);
        for late_replies in [1, 2, 5] {
            rig.tick_until_well();
            let errors = rig.health.errors;
            rig.misbehave(1, Mischief::Late, late_replies);
            rig.tick_until_well();
            assert!(rig.health.errors > errors);
        }
    }
}

#[test]
fn a_bad_crc_gives_no_value_and_is_ridden_through() {
    let mut rig = Rig::on(serial_line);
    rig.misbehave(2, Mischief::BadCrc, usize::MAX);
    rig.tick_until(|rig| rig.has_fault("unit 2") && rig.has_fault("bad CRC"));
    rig.misbehave(2, Mischief::BadCrc, 0);
    rig.tick_until_well();
}

#[test]
fn an_exception_is_named_and_makes_its_points_invalid() {
    for server in BOTH {
        let mut rig = Rig::on(server);
        rig.misbehave(2, Mischief::Exception(6), usize::MAX);
        rig.tick_until(|rig| rig.has_fault("exception 6, server device busy"));
        assert_eq!(rig.readings[2].signal, Signal::Valid, "a busy unit's value only ages");
        rig.misbehave(2, Mischief::Exception(2), usize::MAX);
        rig.tick_until(|rig| rig.readings[2].signal == Signal::Invalid);
        rig.tick_until(|rig| {
            rig.has_fault("input register 10 (counted from 0): exception 2, illegal data")
        });
        assert_eq!(rig.readings[0].signal, Signal::Valid);
    }
}

#[test]
fn a_dead_unit_does_not_starve_the_others() {
    for server in BOTH {
        let mut rig = Rig::on(server);
        rig.misbehave(2, Mischief::Silent, usize::MAX);
        rig.tick_until(|rig| rig.health.errors >= 2);
        // Were both asked in turn, unit 1 would never get more than four requests in a row.
        let is_only_unit_1 = |run: &[(u8, Vec<u8>)]| run.iter().all(|(unit, _)| *unit == 1);
        rig.script().heard.clear();
        rig.tick_until(|rig| rig.script().heard.windows(12).any(is_only_unit_1));
        assert!(rig.readings[2].age > 2 * TIMEOUT);
    }
}

#[test]
fn after_a_pulled_cable_only_the_latest_outputs_get_through() {
    for server in BOTH {
        let mut rig = Rig::on(server);
        rig.tick_until_well();
        rig.misbehave(1, Mischief::Silent, usize::MAX);
        rig.tick_until(|rig| rig.health.lost && !rig.health.delivered);
        rig.outputs = [0.0; 3];
        let errors = rig.health.errors;
        rig.tick_until(|rig| rig.health.errors >= errors + 2 && rig.health.lost);
        rig.script().heard.clear();
        rig.misbehave(1, Mischief::Silent, 0);
        rig.tick_until_well();
        assert_eq!(rig.script().writes(16).last().unwrap(), &[16, 0, 0, 0, 1, 2, 0, 0]);
        assert_eq!(rig.script().writes(15).last().unwrap(), &[15, 0, 0, 0, 2, 1, 0]);
    }
}

#[test]
fn only_the_coil_that_changes_is_written_and_nothing_without_ticks() {
    let mut rig = Rig::on(tcp_server);
    rig.tick_until_well();
    let errors = rig.health.errors;
    rig.script().heard.clear();
    rig.outputs[2] = 0.0;
    rig.tick_until_well();
    let coil_writes = [5, 15].map(|function| rig.script().writes(function).concat()).concat();
    assert!(coil_writes == [5, 0, 1, 0, 0] || rig.health.errors > errors, "{coil_writes:?}");
    rig.script().heard.clear();
    sleep(Duration::from_millis(500));
    assert!(rig.script().writes(16).len() <= 2, "only a cycle that had been started may go on");
}

#[test]
fn a_refused_connection_says_what_to_check() {
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let error =
        Client::connect("plc", &line(Wire::Tcp(address.clone()))).err().unwrap().to_string();
    assert!(error.starts_with(&format!("bus \"plc\": cannot connect to {address}")), "{error}");
}

#[test]
fn a_scan_finds_the_units_that_answer() {
    let (wire, _terminal) = serial_line(Shared::default());
    let mut scanner = Scanner::new(&line(wire)).unwrap();
    let found = [2, 3].map(|unit| (0..5).any(|_| scanner.finds(unit).unwrap()));
    assert_eq!(found, [true, false]);
}

#[test]
fn another_master_on_a_serial_line_is_heard_and_what_it_left_behind_is_not() {
    let pty = nix::pty::openpty(None, None).unwrap();
    let (path, mut other) = (nix::unistd::ttyname(&pty.slave).unwrap(), File::from(pty.master));
    let line =
        line(Wire::Serial(SerialPort { path, baud: 115_200, parity: Parity::None, stop_bits: 1 }));
    let request = with_crc(vec![1, 4, 0, 0, 0, 1]);
    other.write_all(&request).unwrap();
    assert_eq!(super::sign_of_use(&line), None);
    let is_heard = || {
        std::thread::scope(|scope| {
            let listening = scope.spawn(|| super::sign_of_use(&line));
            while !listening.is_finished() {
                (&other).write_all(&request).unwrap();
                sleep(Duration::from_millis(5));
            }
            listening.join().unwrap().is_some_and(|sign| sign.contains("another master"))
        })
    };
    assert!((0..5).any(|_| is_heard()));
}

#[test]
fn bus_time_counts_every_character_and_gap() {
    let port = SerialPort { path: "/".into(), baud: 9600, parity: Parity::Even, stop_bits: 1 };
    let line =
        Line { reply_time: Duration::from_millis(5), outputs: vec![], ..line(Wire::Serial(port)) };
    // Three reads, each of 8 + 7 characters and two gaps of 3.5, at 11 bits a character.
    let expected_s = 3.0 * (22.0 * 11.0 / 9600.0 + 0.005);
    let [load] = &line.loads()[..] else { panic!("a serial line is one queue") };
    assert!((load.each_tick.as_secs_f64() - expected_s).abs() < 1e-6);
    assert!((load.busy - 100.0 * expected_s).abs() < 1e-4);
}

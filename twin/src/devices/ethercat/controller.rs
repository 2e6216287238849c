//! A device's EtherCAT controller chip: its registers, sync managers, FMMUs, watchdog and clock.

use std::ops::Range;
use std::time::Duration;

use drivers::ethercat::{Segment, Side};

use super::application::Application;
use super::state_machine::{Refusal, State, StateMachine};
use super::{eeprom, mailbox};
use crate::devices::signals::Terminals;

const MEMORY: usize = 0x3000;
const STATION_ADDRESS: usize = 0x0010;
const DL_STATUS: usize = 0x0110;
const AL_CONTROL: usize = 0x0120;
const AL_STATUS: usize = 0x0130;
const AL_STATUS_CODE: usize = 0x0134;
const WATCHDOG_DIVIDER: usize = 0x0400;
const WATCHDOG_TIME: usize = 0x0420;
const WATCHDOG_STATUS: usize = 0x0440;
const EEPROM_CONTROL: usize = 0x0502;
const EEPROM_ADDRESS: usize = 0x0504;
const EEPROM_DATA: usize = 0x0508;
const FMMUS: Range<usize> = 0x0600..0x0680;
const SYNC_MANAGERS: usize = 0x0800;
const PORT_TIMES: usize = 0x0900;
const SYSTEM_TIME: usize = 0x0910;
const RECEIVE_TIME: usize = 0x0918;
const TIME_OFFSET: usize = 0x0920;
const SYNC_ACTIVATION: usize = 0x0981;
const SYNC0_PERIOD: usize = 0x09A0;
const READ_ONLY: [Range<usize>; 3] =
    [0..STATION_ADDRESS, DL_STATUS..DL_STATUS + 2, PORT_TIMES..TIME_OFFSET];

/// Type, revision, build, 8 FMMUs, 8 sync managers, 8 KiB, two ports, and a 64-bit clock.
const CHIP: [u8; 10] = [0x11, 0, 2, 0, 8, 8, 8, 0x0F, 0x0C, 0x01];
/// Idle, and eight bytes come with each read.
const EEPROM_IDLE: u16 = 0x0040;
const MAILBOX_FULL: u8 = 0x08;
const HOP_NS: u64 = 150;

/// A sync manager as the EEPROM describes it.
#[derive(Clone, Copy)]
pub(super) struct SyncManager {
    pub role: Role,
    pub start: u16,
    pub control: u8,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Requests,
    Replies,
    Data(Side),
}

pub(super) struct Controller {
    memory: Vec<u8>,
    eeprom: Vec<u8>,
    sync_managers: Vec<SyncManager>,
    pub machine: StateMachine,
    pub application: Application,
    /// Devices before it, and after it.
    hops: [u64; 2],
    now: Duration,
    /// When its outputs were last written, while its watchdog has not expired.
    fed_at: Option<Duration>,
    replies: u8,
}

impl Controller {
    pub(super) fn new(segment: &Segment, position: usize) -> Self {
        let application = Application::new(segment, position);
        let sync_managers = eeprom::sync_managers(&application);
        let mut controller = Self {
            memory: vec![0; MEMORY],
            eeprom: eeprom::image(&segment.devices[position], &application, &sync_managers),
            sync_managers,
            machine: StateMachine::default(),
            application,
            hops: [position, segment.devices.len() - 1 - position].map(|hops| hops as u64),
            now: Duration::ZERO,
            fed_at: None,
            replies: 0,
        };
        // Port 0 has a link, and so has port 1 except at the end of the line.
        let links: u16 = if controller.hops[1] == 0 { 0x5613 } else { 0x5A33 };
        controller.set(0, &CHIP);
        controller.set(DL_STATUS, &links.to_le_bytes());
        controller.set(WATCHDOG_DIVIDER, &2498_u16.to_le_bytes());
        controller.set(WATCHDOG_TIME, &1000_u16.to_le_bytes());
        controller.set(EEPROM_CONTROL, &EEPROM_IDLE.to_le_bytes());
        controller
    }

    fn set(&mut self, address: usize, bytes: &[u8]) {
        self.memory[address..address + bytes.len()].copy_from_slice(bytes);
    }

    fn get<const N: usize>(&self, address: usize) -> [u8; N] {
        std::array::from_fn(|byte| self.memory[address + byte])
    }

    fn word(&self, address: usize) -> u16 {
        u16::from_le_bytes(self.get(address))
    }

    pub(super) fn station_address(&self) -> u16 {
        self.word(STATION_ADDRESS)
    }

    /// The registers of the sync manager with this role.
    fn registers_of(&self, role: Role) -> Option<usize> {
        Some(SYNC_MANAGERS + 8 * self.sync_managers.iter().position(|sm| sm.role == role)?)
    }

    /// The memory of a sync manager, if the master has turned it on.
    fn area(&self, role: Role) -> Option<Range<usize>> {
        let registers = self.registers_of(role)?;
        let (start, length) = (self.word(registers).into(), usize::from(self.word(registers + 2)));
        let is_on = self.memory[registers + 6] & 1 != 0 && length > 0 && start + length <= MEMORY;
        is_on.then_some(start..start + length)
    }

    /// Whether the master has set up the sync managers as the next state needs them.
    fn check(&self, next: State) -> Result<(), Refusal> {
        for &SyncManager { role, start, control } in &self.sync_managers {
            let (length, refusal) = match (role, next) {
                (Role::Data(side), State::SafeOp) => {
                    (self.application.bytes(side), Refusal::data(side))
                }
                (Role::Requests | Role::Replies, State::PreOp) => {
                    (mailbox::BYTES, Refusal::Mailbox)
                }
                _ => continue,
            };
            let wanted = (length > 0).then_some(start.into()..usize::from(start) + length);
            let mode = self.registers_of(role).map(|registers| self.memory[registers + 4] & 0xF);
            if self.area(role) != wanted || (length > 0 && mode != Some(control & 0xF)) {
                return Err(refusal);
            }
        }
        let has_no_period =
            self.memory[SYNC_ACTIVATION] & 2 != 0 && self.get(SYNC0_PERIOD) == [0; 4];
        if next == State::SafeOp && has_no_period { Err(Refusal::Clock) } else { Ok(()) }
    }

    /// Gets ready for a frame.
    pub(super) fn sample(&mut self, now: Duration, inputs: &[Option<f64>]) {
        self.run_watchdog(now);
        if let Some(area) = self.area(Role::Data(Side::Inputs)) {
            self.application.give_inputs(inputs, &mut self.memory[area]);
        }
    }

    pub(super) fn advance(&mut self, now: Duration, terminals: &Terminals) {
        self.run_watchdog(now);
        let is_driven = self.machine.state() == State::Op && self.fed_at.is_some();
        let area = self.area(Role::Data(Side::Outputs)).filter(|_| is_driven);
        self.application.take_outputs(area.map(|area| &self.memory[area]), terminals);
    }

    /// A plain terminal turns its outputs off and stays in OP. One with a processor leaves OP too.
    fn run_watchdog(&mut self, now: Duration) {
        self.now = now;
        let step_ns = 40 * (u64::from(self.word(WATCHDOG_DIVIDER)) + 2);
        let time = Duration::from_nanos(step_ns * u64::from(self.word(WATCHDOG_TIME)));
        let has_expired = self.fed_at.take_if(|at| !time.is_zero() && now > *at + time).is_some();
        if has_expired && self.application.has_mailbox && self.machine.state() == State::Op {
            self.machine.fall(Refusal::Watchdog);
        }
    }

    /// Returns whether the read counts.
    pub(super) fn read(&mut self, address: usize, data: &mut [u8]) -> bool {
        let asked = address..address + data.len();
        if asked.end > MEMORY {
            return false;
        }
        if let (Some(area), Some(registers)) =
            (self.area(Role::Replies), self.registers_of(Role::Replies))
            && area.contains(&address)
        {
            if self.memory[registers + 5] & MAILBOX_FULL == 0 {
                return false;
            }
            if asked.end >= area.end {
                self.memory[registers + 5] &= !MAILBOX_FULL;
            }
        }
        let (status, code) = self.machine.status();
        self.set(AL_STATUS, &status.to_le_bytes());
        self.set(AL_STATUS_CODE, &code.to_le_bytes());
        self.set(WATCHDOG_STATUS, &[self.fed_at.is_some().into()]);
        let time_ns = self.local_ns().wrapping_add(u64::from_le_bytes(self.get(TIME_OFFSET)));
        self.set(SYSTEM_TIME, &time_ns.to_le_bytes());
        data.copy_from_slice(&self.memory[asked]);
        true
    }

    fn local_ns(&self) -> u64 {
        self.now.as_nanos() as u64 + HOP_NS * self.hops[0]
    }

    /// Returns whether the write counts.
    pub(super) fn write(&mut self, address: usize, data: &[u8]) -> bool {
        let written = address..address + data.len();
        if written.end > MEMORY {
            return false;
        }
        for (address, &byte) in written.clone().zip(data) {
            if !READ_ONLY.iter().any(|registers| registers.contains(&address)) {
                self.memory[address] = byte;
            }
        }
        if written.contains(&AL_CONTROL) {
            let (mut machine, is_ready) = (self.machine, self.is_ready_for_op());
            machine.request(self.memory[AL_CONTROL], is_ready, |next| self.check(next));
            self.machine = machine;
        }
        if written.contains(&(EEPROM_CONTROL + 1)) {
            self.read_eeprom();
        }
        if written.contains(&PORT_TIMES) {
            self.latch_port_times();
        }
        if self.area(Role::Requests).is_some_and(|area| written.contains(&(area.end - 1))) {
            self.answer_mailbox();
        }
        true
    }

    /// A device with a processor takes OP only once it has outputs to act on.
    fn is_ready_for_op(&self) -> bool {
        let has_outputs = self.application.bytes(Side::Outputs) > 0;
        self.fed_at.is_some() || !has_outputs || !self.application.has_mailbox
    }

    fn read_eeprom(&mut self) {
        let first = 2 * usize::from(self.word(EEPROM_ADDRESS));
        let data: [u8; 8] = std::array::from_fn(|i| *self.eeprom.get(first + i).unwrap_or(&0xFF));
        self.set(EEPROM_DATA, &data);
        self.set(EEPROM_CONTROL, &EEPROM_IDLE.to_le_bytes());
    }

    fn latch_port_times(&mut self) {
        let arrival_ns = self.local_ns();
        let return_ns = arrival_ns + 2 * HOP_NS * self.hops[1];
        self.set(PORT_TIMES, &(arrival_ns as u32).to_le_bytes());
        self.set(PORT_TIMES + 4, &(return_ns as u32).to_le_bytes());
        self.set(RECEIVE_TIME, &arrival_ns.to_le_bytes());
    }

    fn answer_mailbox(&mut self) -> Option<()> {
        let (requests, replies) = (self.area(Role::Requests)?, self.area(Role::Replies)?);
        let state = Some(self.machine.state()).filter(|&state| state != State::Init)?;
        self.replies = self.replies % 7 + 1;
        let dictionary = &mut self.application.dictionary;
        let mut reply = mailbox::answer(&self.memory[requests], self.replies, dictionary, state);
        reply.resize(replies.len(), 0);
        self.set(replies.start, &reply);
        let status = self.registers_of(Role::Replies)? + 5;
        self.memory[status] |= MAILBOX_FULL;
        self.application.follow_mapping();
        Some(())
    }

    /// Returns whether it read, and whether it wrote. Writes see the data before reads change it.
    pub(super) fn access_logical(
        &mut self,
        address: u32,
        data: &mut [u8],
        reads: bool,
        writes: bool,
    ) -> (bool, bool) {
        let is_running = matches!(self.machine.state(), State::SafeOp | State::Op);
        let has_written = is_running && writes && self.map(Side::Outputs, address, data);
        if has_written {
            self.fed_at = Some(self.now);
            self.machine.outputs_arrived();
        }
        (is_running && reads && self.map(Side::Inputs, address, data), has_written)
    }

    /// Copies bits between a datagram and a sync manager, as the FMMUs of that side say.
    fn map(&mut self, side: Side, address: u32, data: &mut [u8]) -> bool {
        let Some(area) = self.area(Role::Data(side)) else { return false };
        let (frame_start, mut any) = (8 * address as usize, false);
        for registers in FMMUS.step_by(16) {
            let [a, b, c, d, low, high, first, last, memory_low, memory_high, memory_bit, kind, on] =
                self.get(registers);
            if on & 1 == 0 || kind & (1 << side as u8) == 0 {
                continue;
            }
            let byte = u32::from_le_bytes([a, b, c, d]) as usize;
            let start = 8 * byte + usize::from(first);
            let end = 8 * (byte + usize::from(u16::from_le_bytes([low, high]))) + usize::from(last);
            let in_memory = 8 * usize::from(u16::from_le_bytes([memory_low, memory_high]));
            for bit in
                start.max(frame_start)..end.saturating_sub(7).min(frame_start + 8 * data.len())
            {
                let (there, here) =
                    (bit - frame_start, in_memory + usize::from(memory_bit) + bit - start);
                if area.contains(&(here / 8)) {
                    any = true;
                    match side {
                        Side::Inputs => copy_bit(&self.memory, here, data, there),
                        Side::Outputs => copy_bit(data, there, &mut self.memory, here),
                    }
                }
            }
        }
        any
    }
}

fn copy_bit(from: &[u8], from_bit: usize, to: &mut [u8], to_bit: usize) {
    let bit = from[from_bit / 8] >> (from_bit % 8) & 1;
    to[to_bit / 8] = to[to_bit / 8] & !(1 << (to_bit % 8)) | bit << (to_bit % 8);
}

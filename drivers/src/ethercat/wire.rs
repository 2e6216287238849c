//! The back end that sends its own frames through a [`Port`].
//!
//! A cycle distributes the clock, reads the inputs, writes the outputs and checks the devices'
//! states. Inputs and outputs have a datagram each, so that each has its own working counter.
//!
//! While all devices are in OP, one broadcast checks that. If it finds anything else, each device
//! is asked at once, and the cycle's reply waits for their answers.

use std::time::Duration;

use ethercrab::RegisterAddress as Register;

use super::Port;
use super::clock::Clock;
use super::fault::{Cause, Loss};
use super::frame::command::{APRD, BRD, BWR, FPRD, FPWR, FRMW, LRW};
use super::frame::{Datagram, Frame, LONGEST_FRAME, OVERHEAD, register_of, replies};
use super::master::{DeviceState, Layout, Master, Reply, Seen};
use super::segment::WATCHDOG_DIVIDER;

/// The AL status, a reserved word, and the AL status code.
const STATE_BYTES: usize = 6;
/// The register that the closing broadcast reads in a cycle that has asked each device.
const ASKED_EACH: u16 = 0;
/// Outside the tick, a request is sent so many times, and each time waits so long.
const TRIES: u32 = 10;
const PATIENCE: Duration = Duration::from_millis(50);
/// The longest that ETG.2000 gives a device for the step to SAFE-OP.
const STEP_UP: Duration = Duration::from_secs(10);
const STEP_DOWN: Duration = Duration::from_millis(300);
/// A device that has not acted on a request after this time is asked again.
const ASK_AGAIN: Duration = Duration::from_millis(200);

struct Station {
    address: u16,
    state: Option<DeviceState>,
    /// The latest AL control word, and when it was sent.
    asked: Option<(u16, Duration)>,
}

pub(super) struct Wire {
    pub port: Box<dyn Port>,
    count: u16,
    stations: Vec<Station>,
    /// Zeros, which the devices overwrite.
    blank_inputs: Vec<u8>,
    /// The reference clock's station address.
    clock: Option<(u16, Clock)>,
    requests: u8,
    /// Whether the last reply found every device in OP.
    all_in_op: bool,
    /// A reply whose broadcast did not.
    doubted: Option<Reply>,
}

impl Wire {
    /// Counts the devices.
    pub(super) fn open(port: Box<dyn Port>) -> Result<Self, Cause> {
        let (stations, blank_inputs) = (Vec::new(), Vec::new());
        let mut wire = Self {
            port,
            count: 0,
            stations,
            blank_inputs,
            clock: None,
            requests: 0,
            all_in_op: false,
            doubted: None,
        };
        wire.count = wire.request(BRD, 0, &mut [0]).filter(|&n| n > 0).ok_or(Cause::NoAnswer)?;
        Ok(wire)
    }

    /// Takes over devices that ethercrab has configured. Their station addresses ascend.
    pub(super) fn adopt(
        &mut self,
        stations: Vec<u16>,
        layout: &Layout,
        clock: Option<(u16, Clock)>,
    ) {
        let station = |address| Station { address, state: None, asked: None };
        self.stations = stations.into_iter().map(station).collect();
        self.blank_inputs = vec![0; layout[0].bytes];
        self.clock = clock;
    }

    /// One datagram, outside the tick. Gives its working counter.
    fn request(&mut self, command: u8, address: u32, data: &mut [u8]) -> Option<u16> {
        self.requests = self.requests.wrapping_add(1);
        let (mut frame, mut buffer) = (Frame::new(self.requests.into()), [0; LONGEST_FRAME]);
        frame.push(command, address, data);
        let asked = (command, self.requests, address >> 16, data.len());
        for _ in 0..TRIES {
            self.port.send(frame.bytes());
            let give_up = self.now() + PATIENCE;
            while let Some(wait) = give_up.checked_sub(self.port.now())
                && let Some(length) = self.port.receive(&mut buffer, wait)
            {
                if let Some(reply) = replies(&buffer[..length]).next()
                    && (reply.command, reply.index, reply.address >> 16, reply.data.len()) == asked
                {
                    data.copy_from_slice(reply.data);
                    return Some(reply.working_counter);
                }
            }
        }
        None
    }

    fn write_all(&mut self, register: Register, value: u16) -> Option<u16> {
        self.request(BWR, register_of(0, register.into()), &mut value.to_le_bytes())
    }

    pub(super) fn set_watchdogs(&mut self, steps: u16) -> Result<(), Cause> {
        let settings =
            [(Register::WatchdogDivider, WATCHDOG_DIVIDER), (Register::SyncManagerWatchdog, steps)];
        for (register, value) in settings {
            if self.write_all(register, value).ok_or(Cause::NoAnswer)? != self.count {
                return Err(Cause::WatchdogNotSet);
            }
        }
        Ok(())
    }

    fn state_at(&mut self, position: u16) -> Result<DeviceState, Loss> {
        let address = register_of(position.wrapping_neg(), Register::AlStatus.into());
        let mut bytes = [0; STATE_BYTES];
        match self.request(APRD, address, &mut bytes) {
            Some(1) => Ok(state_from(bytes)),
            Some(_) => Err(Loss::Gone { position: position.into() }),
            None => Err(Loss::Silence(PATIENCE * TRIES)),
        }
    }

    /// The first device that did not come to PRE-OP, and says why.
    pub(super) fn refusal(&mut self) -> Option<Loss> {
        let states = (0..self.count).map_while(|position| self.state_at(position).ok());
        let (position, state) =
            states.enumerate().find(|(_, state)| state.has_error() && state.code != 0)?;
        Some(Loss::Refused { position, wanted: DeviceState::name(DeviceState::PRE_OP), state })
    }

    pub(super) fn go_to(&mut self, state: u16) -> Result<(), Loss> {
        self.step(state, STEP_UP)
    }

    fn step(&mut self, wanted: u16, allowed: Duration) -> Result<(), Loss> {
        self.write_all(Register::AlControl, wanted).ok_or(Loss::Silence(PATIENCE * TRIES))?;
        let give_up = self.now() + allowed;
        for position in 0..self.count {
            while let state = self.state_at(position)?
                && !state.is(wanted)
            {
                if state.has_error() || self.now() > give_up {
                    let (position, wanted) = (position.into(), DeviceState::name(wanted));
                    return Err(Loss::Refused { position, wanted, state });
                }
                // Nothing is due, so this is a pause on the port's own clock.
                self.port.receive(&mut [0; LONGEST_FRAME], Duration::from_millis(1));
            }
        }
        Ok(())
    }

    fn note_state(&mut self, datagram: &Datagram, seen: &mut Seen) {
        let address = |station: &Station| register_of(station.address, Register::AlStatus.into());
        if let Ok(position) = self.stations.binary_search_by_key(&datagram.address, address) {
            let answer = datagram.data.try_into().ok().filter(|_| datagram.working_counter == 1);
            self.stations[position].state = answer.map(state_from);
            seen.states[position] = self.stations[position].state;
        }
    }

    /// The reply that a frame holds, if it is the last of its cycle.
    fn unpack(&mut self, frame: &[u8], seen: &mut Seen) -> Option<Reply> {
        let (mut reply, mut has_inputs) = (Reply::default(), false);
        for datagram in replies(frame) {
            match datagram.command {
                FPRD => self.note_state(&datagram, seen),
                LRW if datagram.address == 0 && datagram.data.len() == seen.inputs.len() => {
                    seen.inputs.copy_from_slice(datagram.data);
                    self.doubted = None;
                    (reply.inputs_counter, has_inputs) = (datagram.working_counter, true);
                }
                LRW => reply.outputs_counter = datagram.working_counter,
                _ => {}
            }
        }
        let mut indices = replies(frame).map(|datagram| datagram.index);
        let tag = u16::from_le_bytes([indices.next()?, indices.next()?]);
        reply.tag = tag;
        let last = replies(frame).last()?;
        if last.command != BRD {
            return None;
        }
        let has_data = replies(frame).any(|datagram| datagram.command == LRW);
        let reply = (has_inputs || (seen.inputs.is_empty() && has_data)).then_some(reply);
        if last.address >> 16 == u32::from(ASKED_EACH) {
            let is_op =
                |station: &Station| station.state.is_some_and(|own| own.is(DeviceState::OP));
            self.all_in_op = self.stations.iter().all(is_op);
            return reply.or_else(|| self.doubted.take_if(|doubted| doubted.tag == tag));
        }
        // A broadcast gives the states of all devices, joined by a bitwise or.
        let joined =
            DeviceState { status: u16::from_le_bytes(last.data.try_into().ok()?), code: 0 };
        if joined.is(DeviceState::OP) && last.working_counter == self.count {
            // A late frame may have left older states behind.
            seen.states.fill(Some(joined));
            self.stations.iter_mut().for_each(|station| station.state = Some(joined));
            return reply;
        }
        (self.doubted, self.all_in_op) = (reply, false);
        let frame = self.ask_each(tag, false);
        self.close(frame, ASKED_EACH);
        None
    }

    /// Sends a frame that has less room than `bytes`, and starts another.
    fn make_room(port: &mut dyn Port, frame: &mut Frame, tag: u16, bytes: usize) {
        if frame.room() < bytes {
            port.send(std::mem::replace(frame, Frame::new(tag)).bytes());
        }
    }

    /// Reads each device's state, and if `climb` asks it for its next. Returns the last frame, unsent.
    fn ask_each(&mut self, tag: u16, climb: bool) -> Frame {
        let (now, mut frame) = (self.now(), Frame::new(tag));
        for station in &mut self.stations {
            Self::make_room(&mut *self.port, &mut frame, tag, 3 * OVERHEAD + 4 + STATE_BYTES);
            let register = |register: Register| register_of(station.address, register.into());
            let (control, status) = (register(Register::AlControl), register(Register::AlStatus));
            if climb && let Some(request) = station.next_request(now) {
                frame.push(FPWR, control, &request.to_le_bytes());
            }
            frame.push(FPRD, status, &[0; STATE_BYTES]);
        }
        frame
    }

    /// Sends the last frame of a cycle. The broadcast marks it, and is a second datagram for the tag.
    fn close(&mut self, mut frame: Frame, register: u16) {
        frame.push(BRD, register_of(0, register), &[0; 2]);
        self.port.send(frame.bytes());
    }
}

fn state_from([low, high, _, _, code_low, code_high]: [u8; STATE_BYTES]) -> DeviceState {
    let code = u16::from_le_bytes([code_low, code_high]);
    DeviceState { status: u16::from_le_bytes([low, high]), code }
}

impl Station {
    /// The AL control word that takes it a step nearer to OP, when one is due.
    fn next_request(&mut self, now: Duration) -> Option<u16> {
        let request = match self.state? {
            state if state.has_error() => state.state() | DeviceState::ERROR,
            state if state.is(DeviceState::SAFE_OP) => DeviceState::OP,
            _ => return None,
        };
        if self.asked.is_some_and(|(asked, at)| asked == request && now < at + ASK_AGAIN) {
            return None;
        }
        self.asked = Some((request, now));
        Some(request)
    }
}

impl Master for Wire {
    fn now(&self) -> Duration {
        self.port.now()
    }

    fn send(&mut self, tag: u16, outputs: Option<&[u8]>, climb: bool) {
        let (now, asks_each) = (self.now(), climb || !self.all_in_op);
        let mut frame = if asks_each { self.ask_each(tag, climb) } else { Frame::new(tag) };
        let (inputs, is_tick) = (&self.blank_inputs, outputs.is_some());
        let outputs = outputs.unwrap_or_default();
        Self::make_room(
            &mut *self.port,
            &mut frame,
            tag,
            5 * OVERHEAD + 14 + inputs.len() + outputs.len(),
        );
        if let Some((station, clock)) = &mut self.clock {
            // The reference clock follows ours, or the ticks would drift through the SYNC0 pulses.
            let time_ns = if is_tick { clock.tick_ns(now) } else { clock.ns(now) };
            let register = register_of(*station, Register::DcSystemTime.into());
            frame.push(FPWR, register, &(time_ns as u32).to_le_bytes());
            frame.push(FRMW, register, &[0; 8]);
        }
        for (address, data) in [(0, inputs.as_slice()), (inputs.len(), outputs)] {
            if !data.is_empty() {
                frame.push(LRW, address as u32, data);
            }
        }
        self.close(frame, if asks_each { ASKED_EACH } else { Register::AlStatus.into() });
    }

    fn receive(&mut self, wait: Duration, seen: &mut Seen) -> Option<Reply> {
        let (give_up, mut buffer) = (self.now() + wait, [0; LONGEST_FRAME]);
        // Bounded, so that a flood of strange frames cannot hold up the tick.
        for _ in 0..16 {
            let length = self.port.receive(&mut buffer, give_up.saturating_sub(self.now()))?;
            if let Some(reply) = self.unpack(&buffer[..length], seen) {
                return Some(reply);
            }
        }
        None
    }
}

impl Drop for Wire {
    /// Steps down through the states, so that no device sees its watchdog expire.
    fn drop(&mut self) {
        let is_op = |station: &Station| station.state.is_some_and(|s| s.is(DeviceState::OP));
        let steps = [DeviceState::SAFE_OP, DeviceState::PRE_OP, DeviceState::INIT];
        for &state in &steps[usize::from(!self.stations.iter().any(is_op))..] {
            if let Err(Loss::Silence(_)) = self.step(state, STEP_DOWN) {
                return;
            }
        }
    }
}

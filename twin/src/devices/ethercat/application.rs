//! What a device does with its process data: the twin's signals, and a valve's state machine.

use std::collections::BTreeMap;

use drivers::ValueType;
use drivers::ethercat::{Device, Object, Output, Point, Segment, Side};

use super::dictionary::{Dictionary, objects};
use crate::devices::signals::Terminals;

const WORD: ValueType = ValueType::Unsigned(16);

/// The states of CiA 408, as the low bits of the status word.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Valve {
    Init = 0x8,
    Disabled = 0x9,
    Hold = 0xB,
    Active = 0xF,
    #[cfg_attr(not(test), expect(dead_code, reason = "only tests put a valve into a fault"))]
    FaultDisabled = 0x1,
}

impl Valve {
    /// One step at most. A fault ends only on the rising edge of the reset bit.
    fn next(self, control: u64, before: u64) -> Self {
        match (self, control & 7) {
            (Self::FaultDisabled, 0 | 1) if control & !before & 8 != 0 => Self::Disabled,
            (Self::Init, 1 | 3 | 7) | (Self::Hold, 0 | 1) => Self::Disabled,
            (Self::Disabled, 3 | 7) | (Self::Active, 0 | 1 | 3) => Self::Hold,
            (Self::Hold, 7) => Self::Active,
            (Self::Disabled, 0) => Self::Init,
            _ => self,
        }
    }
}

pub(super) struct Application {
    device: Device,
    /// Digital terminals and couplers have no processor, and so no mailbox.
    pub has_mailbox: bool,
    pub dictionary: Dictionary,
    /// The points on this device, each with its number on the bus.
    inputs: Vec<(usize, Point)>,
    outputs: Vec<(usize, Point)>,
    /// By side: the size of the present mapping, and the first bit that it gives each entry.
    bytes: [usize; 2],
    entry_bits: [Vec<Option<usize>>; 2],
    pub valve: Valve,
    control_word: u64,
}

impl Application {
    pub(super) fn new(segment: &Segment, position: usize) -> Self {
        let device = &segment.devices[position];
        let is_here = |(_, point): &(usize, Point)| point.device == position;
        let output = |(number, output): (usize, &Output)| match output {
            Output::Point(point) => Some((number, *point)),
            Output::EnableValves => None,
        };
        let mut entries = Side::BOTH.into_iter().flat_map(|side| device.entries(side));
        let mut application = Self {
            device: device.clone(),
            has_mailbox: !device.startup.is_empty() || entries.any(|entry| entry.value.bits() > 1),
            dictionary: Dictionary::new(device),
            inputs: segment.inputs.iter().copied().enumerate().filter(is_here).collect(),
            outputs: segment
                .outputs
                .iter()
                .enumerate()
                .filter_map(output)
                .filter(is_here)
                .collect(),
            bytes: [0; 2],
            entry_bits: Default::default(),
            valve: Valve::Init,
            control_word: 0,
        };
        application.follow_mapping();
        application
    }

    /// Lays out the process data as the dictionary now says.
    pub(super) fn follow_mapping(&mut self) {
        for side in Side::BOTH {
            let (mut starts, mut end) = (BTreeMap::<Object, usize>::new(), 0);
            for pdo in self.dictionary.assigned(side) {
                for (object, bits) in self.dictionary.mapped(pdo) {
                    starts.insert(object, end);
                    end += usize::from(bits);
                }
            }
            let start = |(_, object, _)| starts.get(&object).copied();
            self.entry_bits[side as usize] = objects(&self.device, side).map(start).collect();
            self.bytes[side as usize] = end.div_ceil(8);
        }
    }

    pub(super) fn bytes(&self, side: Side) -> usize {
        self.bytes[side as usize]
    }

    fn first_bit(&self, side: Side, entry: usize) -> Option<usize> {
        *self.entry_bits[side as usize].get(entry)?
    }

    pub(super) fn give_inputs(&self, inputs: &[Option<f64>], image: &mut [u8]) {
        image.fill(0);
        let mut put = |value: ValueType, entry, bit: u32, raw| {
            if let Some(first) = self.first_bit(Side::Inputs, entry) {
                value.put_at(image, first + bit as usize, raw);
            }
        };
        for &(number, Point { entry, bit, value, .. }) in &self.inputs {
            let [least, greatest] = value.range();
            put(value, entry, bit.into(), inputs[number].unwrap_or(0.0));
            if !inputs[number].is_some_and(|raw| (least..=greatest).contains(&raw))
                && let Some((status, invalid)) = self.device.status_of(entry)
            {
                put(ValueType::BIT, status, invalid.checked_ilog2().unwrap_or(0), 1.0);
            }
        }
        if let Some([status, _]) = self.device.valve_words() {
            put(ValueType::Unsigned(4), status, 0, f64::from(self.valve as u8));
        }
    }

    /// Without an image, the outputs are off.
    pub(super) fn take_outputs(&mut self, mut image: Option<&[u8]>, terminals: &Terminals) {
        if let Some([_, control]) = self.device.valve_words() {
            let place = image.zip(self.first_bit(Side::Outputs, control));
            let word = place.map_or(0, |(image, first)| WORD.pattern_at(image, first));
            self.valve = self.valve.next(word, std::mem::replace(&mut self.control_word, word));
            image = image.filter(|_| self.valve == Valve::Active);
        }
        for &(number, Point { entry, bit, value, .. }) in &self.outputs {
            let read =
                |(image, first)| value.decode(value.pattern_at(image, first + usize::from(bit)));
            terminals.set_output(number, image.zip(self.first_bit(Side::Outputs, entry)).map(read));
        }
    }
}

//! A bus as the rig file describes it.

use crate::{ethercat, modbus};

/// One bus, and which of the rig's points it carries.
#[derive(Clone, Debug)]
pub struct Fieldbus {
    /// Its name in the rig file.
    pub name: String,
    /// Its devices and points.
    pub protocol: Protocol,
    /// For each of its inputs, the place among all the rig's inputs.
    pub inputs: Vec<usize>,
    /// For each of its outputs, the place among all the rig's outputs.
    pub outputs: Vec<usize>,
}

/// What a bus speaks.
#[derive(Clone, Debug)]
pub enum Protocol {
    /// Modbus TCP or RTU.
    Modbus(modbus::Line),
    /// EtherCAT.
    EtherCat(ethercat::Segment),
}

impl Protocol {
    /// The host and port, serial port or network interface that reaches it.
    pub fn endpoint(&self) -> String {
        match self {
            Self::Modbus(line) => line.wire.to_string(),
            Self::EtherCat(segment) => segment.access.to_string(),
        }
    }
}

//! A Modbus line as the rig file describes it.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use super::Point;

/// A TCP server or a serial line, with its units' points.
#[derive(Clone, Debug)]
pub struct Line {
    /// How it is reached.
    pub wire: Wire,
    /// Ticks each second.
    pub tick_hz: f64,
    /// How long a unit may take to answer.
    pub timeout: Duration,
    /// How long a unit usually takes to answer.
    pub reply_time: Duration,
    /// The most registers that one request reads.
    pub max_read: usize,
    /// The most registers that one request writes.
    pub max_write: usize,
    /// The most addresses without a point that a read may cross.
    pub max_gap: usize,
    /// Whether outputs can be read, which checks their addresses before the first write.
    pub read_back: bool,
    /// The points that are read.
    pub inputs: Vec<Point>,
    /// The points that are written.
    pub outputs: Vec<Point>,
}

impl Line {
    /// The units that have points, in order.
    pub fn units(&self) -> Vec<u8> {
        let mut units: Vec<u8> = self.inputs.iter().chain(&self.outputs).map(|p| p.unit).collect();
        units.sort_unstable();
        units.dedup();
        units
    }

    /// The sets of units whose requests wait for one another.
    pub(super) fn queues(&self) -> Vec<Vec<u8>> {
        let units = self.units();
        let size = if matches!(self.wire, Wire::Tcp(_)) { 1 } else { units.len().max(1) };
        units.chunks(size).map(<[u8]>::to_vec).collect()
    }
}

/// What carries the frames.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Wire {
    /// Modbus TCP, to this host and port.
    Tcp(String),
    /// Modbus RTU.
    Serial(SerialPort),
}

impl fmt::Display for Wire {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp(address) => write!(formatter, "{}", address.escape_debug()),
            Self::Serial(port) => {
                write!(formatter, "{}", port.path.to_string_lossy().escape_debug())
            }
        }
    }
}

/// A serial port and its settings. Characters have eight data bits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SerialPort {
    /// The device file.
    pub path: PathBuf,
    /// Bits each second.
    pub baud: u32,
    /// The parity bit.
    pub parity: Parity,
    /// 1 or 2.
    pub stop_bits: u8,
}

pub use tokio_serial::Parity;

impl SerialPort {
    /// How long so many characters take on the wire.
    pub(super) fn time_of(&self, characters: f64) -> Duration {
        let bits = 9 + u8::from(self.parity != Parity::None) + self.stop_bits;
        Duration::from_secs_f64(characters * f64::from(bits) / f64::from(self.baud.max(1)))
    }

    /// The silence between frames (Modbus over Serial Line 1.02, 2.5.1.1).
    pub(crate) fn frame_gap(&self) -> Duration {
        if self.baud > 19_200 { Duration::from_micros(1750) } else { self.time_of(3.5) }
    }
}

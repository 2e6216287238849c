//! Finding out who is on a line, by reads alone.

use std::io;
use std::time::Duration;

use tokio_modbus::ExceptionCode::{GatewayPathUnavailable, GatewayTargetDevice, IllegalFunction};

use super::block::Span;
use super::connection::Connection;
use super::fault::Failure;
use super::{Fault, Line, Table};

/// A sweep of all 247 units has to end while somebody is still looking.
const SWEEP_TIMEOUT: Duration = Duration::from_millis(50);

/// A connection to a line that cannot write.
pub struct Scanner {
    line: Line,
    link: Connection,
}

impl Scanner {
    /// Connects at the first request.
    pub fn new(line: &Line) -> io::Result<Self> {
        Ok(Self { line: line.clone(), link: Connection::new(line)? })
    }

    /// The refusals that come of reading all of a unit's points. None if the unit is not there.
    pub fn check(&mut self, unit: u8) -> Result<Option<Vec<Fault>>, Fault> {
        let outputs = self.line.writes(&[unit]).into_iter().filter(|_| self.line.read_back);
        let inputs = self.line.reads(&[unit]).into_iter().filter(|read| !read.points.is_empty());
        let mut faults = Vec::new();
        for (block, is_output) in inputs.map(|b| (b, false)).chain(outputs.map(|b| (b, true))) {
            match self.link.read_with_retry(block.span) {
                Ok(_) => {}
                Err(Fault { failure: Failure::Exception(IllegalFunction), .. }) if is_output => {}
                Err(fault) if fault.failure.is_refusal() => faults.push(fault),
                Err(fault @ Fault { failure: Failure::Unreachable(_), .. }) => return Err(fault),
                Err(_) => return Ok(None),
            }
        }
        Ok(Some(faults))
    }

    /// Whether anything answers to this address. A refusal is an answer too.
    pub fn finds(&mut self, unit: u8) -> Result<bool, Fault> {
        self.link.set_timeout(self.line.timeout.min(SWEEP_TIMEOUT.max(2 * self.line.reply_time)));
        let reply = self.link.read(Span { unit, table: Table::Holding, first: 0, count: 1 });
        self.link.set_timeout(self.line.timeout);
        let Err(fault) = reply else { return Ok(true) };
        match fault.failure {
            Failure::Unreachable(_) => Err(fault),
            Failure::Exception(code) => {
                Ok(!matches!(code, GatewayPathUnavailable | GatewayTargetDevice))
            }
            _ => Ok(false),
        }
    }
}

//! One request at a time, with a timeout, and never with another request's reply.
//!
//! A reply that comes after its timeout would be taken for the next request's. Over TCP the link
//! therefore reconnects. RTU has no connection and no transaction number, so the link drains the
//! port, and then trusts the unit only once it has answered a read of a length that no other
//! request has. A unit answers in order, so nothing older can follow that reply.

use std::io;
use std::time::{Duration, Instant};

use tokio::net::TcpStream;
use tokio::runtime::Runtime;
use tokio::time::timeout;
use tokio_modbus::client::{Client, Context, rtu, tcp};
use tokio_modbus::slave::SlaveContext;
use tokio_modbus::{Request, Response, Slave};

use super::block::Span;
use super::fault::{Failure, Fault};
use super::serial::OpenPort;
use super::{Line, Table, Wire};

/// The first connection may have to wait for a name server and for ARP.
const FIRST_CONNECTION: Duration = Duration::from_secs(2);
/// USB adapters hold bytes back for up to 16 ms, so a shorter silence proves nothing.
const SILENCE_AFTER_FAILURE: Duration = Duration::from_millis(20);

pub(super) struct Connection {
    line: Line,
    client: Option<Context>,
    port: Option<OpenPort>,
    has_connected: bool,
    /// The serial units that may still owe a reply.
    out_of_step: Vec<u8>,
    /// When the latest request left.
    sent: Instant,
    /// Dropped last, since the connection is registered with it.
    runtime: Runtime,
}

impl Connection {
    pub(super) fn new(line: &Line) -> io::Result<Self> {
        Ok(Self {
            line: line.clone(),
            client: None,
            port: None,
            has_connected: false,
            out_of_step: Vec::new(),
            sent: Instant::now(),
            runtime: tokio::runtime::Builder::new_current_thread().enable_all().build()?,
        })
    }

    /// The words of a span, and a time before which the unit cannot have given them.
    pub(super) fn read(&mut self, span: Span) -> Result<(Vec<u16>, Instant), Fault> {
        let words = self.get_in_step(span.unit).and_then(|()| self.read_words(span));
        Ok((words.map_err(|failure| self.fault(span, failure))?, self.sent))
    }

    /// For start-up, where one bad frame should not end it all.
    pub(super) fn read_with_retry(&mut self, span: Span) -> Result<(Vec<u16>, Instant), Fault> {
        self.read(span).or_else(|fault| match fault.failure {
            Failure::Unreachable(_) => Err(fault),
            _ => self.read(span),
        })
    }

    pub(super) fn set_timeout(&mut self, timeout: Duration) {
        self.line.timeout = timeout;
    }

    pub(super) fn write(&mut self, span: Span, words: &[u16]) -> Result<(), Fault> {
        let (first, count) = (span.first, words.len() as u16);
        // Function 16 is in every conformance class, so it is used even for one register.
        let (request, echo) = match (span.table, words) {
            (Table::Coil, &[bit]) => (
                Request::WriteSingleCoil(first, bit != 0),
                Response::WriteSingleCoil(first, bit != 0),
            ),
            (Table::Coil, _) => (
                Request::WriteMultipleCoils(first, words.iter().map(|&bit| bit != 0).collect()),
                Response::WriteMultipleCoils(first, count),
            ),
            (_, &[word]) if self.line.max_write == 1 => (
                Request::WriteSingleRegister(first, word),
                Response::WriteSingleRegister(first, word),
            ),
            _ => (
                Request::WriteMultipleRegisters(first, words.into()),
                Response::WriteMultipleRegisters(first, count),
            ),
        };
        self.get_in_step(span.unit)
            .and_then(|()| self.call(span, request, |reply| (reply == echo).then_some(())))
            .map_err(|failure| self.fault(span, failure))
    }

    fn fault(&self, span: Span, failure: Failure) -> Fault {
        Fault { wire: self.line.wire.clone(), span, failure }
    }

    fn read_words(&mut self, span: Span) -> Result<Vec<u16>, Failure> {
        let request = match span.table {
            Table::Input => Request::ReadInputRegisters,
            Table::Holding => Request::ReadHoldingRegisters,
            Table::Discrete => Request::ReadDiscreteInputs,
            Table::Coil => Request::ReadCoils,
        };
        self.call(span, request(span.first, span.count as u16), |reply| match reply {
            Response::ReadInputRegisters(words) | Response::ReadHoldingRegisters(words) => {
                (words.len() == span.count).then_some(words)
            }
            Response::ReadDiscreteInputs(bits) | Response::ReadCoils(bits) => {
                (bits.len() == 8 * span.bytes()).then(|| bits.into_iter().map(u16::from).collect())
            }
            _ => None,
        })
    }

    fn get_in_step(&mut self, unit: u8) -> Result<(), Failure> {
        if !self.out_of_step.contains(&unit) {
            return Ok(());
        }
        match self.read_words(self.marker(unit)) {
            Ok(_) | Err(Failure::Exception(_)) => self.out_of_step.retain(|&other| other != unit),
            Err(failure) => return Err(failure),
        }
        self.drain(SILENCE_AFTER_FAILURE)
    }

    /// A read whose reply looks like that of no other request to the unit.
    fn marker(&self, unit: u8) -> Span {
        let blocks = self.line.reads(&[unit]);
        let spans = || blocks.iter().map(|block| block.span).filter(|s| !s.table.holds_bits());
        let longest = spans().max_by_key(|span| span.count);
        let base = longest.unwrap_or(Span { unit, table: Table::Holding, first: 0, count: 1 });
        let unused = |count: &usize| spans().all(|s| (s.table, s.count) != (base.table, *count));
        Span { count: (1..125).find(unused).unwrap_or(125), ..base }
    }

    fn drain(&self, silence: Duration) -> Result<(), Failure> {
        match (&self.line.wire, &self.port) {
            (Wire::Serial(settings), Some(port))
                if !port.drain(silence.max(settings.frame_gap()), self.line.timeout) =>
            {
                Err(Failure::Garbled)
            }
            _ => Ok(()),
        }
    }

    fn call<T>(
        &mut self,
        span: Span,
        request: Request<'_>,
        accept: impl FnOnce(Response) -> Option<T>,
    ) -> Result<T, Failure> {
        let mut client = match self.client.take() {
            Some(client) => client,
            None => self.open().map_err(Failure::Unreachable)?,
        };
        self.drain(Duration::ZERO)?;
        client.set_slave(Slave(span.unit));
        let allowed = self.line.timeout + self.line.wire_time(17 + span.bytes());
        self.sent = Instant::now();
        let reply = self.runtime.block_on(async { timeout(allowed, client.call(request)).await });
        let heard = self.port.as_ref().is_some_and(|port| port.last_heard() > self.sent);
        let result = match reply {
            Ok(Ok(Ok(response))) => accept(response).ok_or(Failure::Mismatch),
            Ok(Ok(Err(code))) => Err(Failure::Exception(code)),
            Ok(Err(tokio_modbus::Error::Protocol(_))) => Err(Failure::Mismatch),
            Ok(Err(tokio_modbus::Error::Transport(error))) => match error.kind() {
                io::ErrorKind::InvalidData if heard => Err(Failure::Garbled),
                io::ErrorKind::InvalidData => Err(Failure::Mismatch),
                _ => Err(Failure::Closed),
            },
            Err(_) if heard => Err(Failure::Garbled),
            Err(_) => Err(Failure::Timeout),
        };
        match &result {
            Ok(_) | Err(Failure::Exception(_)) => self.client = Some(client),
            Err(failure) => self.lose_step(span.unit, failure),
        }
        result
    }

    fn lose_step(&mut self, unit: u8, failure: &Failure) {
        if self.port.is_some() && !self.out_of_step.contains(&unit) {
            self.out_of_step.push(unit);
        }
        // An adapter that was unplugged comes back as a new device under the same name.
        if matches!(failure, Failure::Closed) || self.drain(SILENCE_AFTER_FAILURE).is_err() {
            self.port = None;
        }
    }

    fn open(&mut self) -> io::Result<Context> {
        let allowed = if self.has_connected { self.line.timeout } else { FIRST_CONNECTION };
        let client = self.runtime.block_on(async {
            io::Result::Ok(match &self.line.wire {
                Wire::Tcp(address) => {
                    let stream = timeout(allowed, TcpStream::connect(address)).await??;
                    stream.set_nodelay(true)?;
                    // Else the kernel would go on sending an old command after we had given up
                    // on it, and deliver it when a pulled cable is plugged in again.
                    stream.set_zero_linger()?;
                    tcp::attach(stream)
                }
                Wire::Serial(settings) => {
                    let port = self.port.take().map_or_else(|| OpenPort::open(settings), Ok)?;
                    rtu::attach(self.port.insert(port).clone())
                }
            })
        })?;
        self.has_connected = true;
        Ok(client)
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        if let Some(client) = &mut self.client {
            let closing = async { timeout(self.line.timeout, client.disconnect()).await };
            let _ = self.runtime.block_on(closing);
        }
    }
}

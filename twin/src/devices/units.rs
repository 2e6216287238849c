//! The tables of a Modbus line's units.

use std::ops::Range;

use drivers::modbus::{Line, Point, Table};
use tokio_modbus::{ExceptionCode, Request, Response};

use super::signals::Terminals;

/// Like real ones, these units refuse an address that they do not have.
pub(super) struct Units {
    line: Line,
    terminals: Terminals,
}

type Answer<T> = Result<T, ExceptionCode>;

impl Units {
    pub(super) fn new(line: &Line, terminals: Terminals) -> Self {
        Self { line: line.clone(), terminals }
    }

    /// None where nothing answers.
    pub(super) fn answer(&self, unit: u8, request: Request) -> Answer<Option<Response>> {
        if self.terminals.is_silent() || !self.line.units().contains(&unit) {
            return Ok(None);
        }
        let read = |table, first, count| self.read(unit, table, first, count);
        let bits = |words: Vec<u16>| words.into_iter().map(|word| word != 0).collect();
        let write = |table, first, words: &[u16]| self.write(unit, table, first, words);
        Ok(Some(match request {
            Request::ReadInputRegisters(first, count) => {
                Response::ReadInputRegisters(read(Table::Input, first, count)?)
            }
            Request::ReadHoldingRegisters(first, count) => {
                Response::ReadHoldingRegisters(read(Table::Holding, first, count)?)
            }
            Request::ReadDiscreteInputs(first, count) => {
                Response::ReadDiscreteInputs(bits(read(Table::Discrete, first, count)?))
            }
            Request::ReadCoils(first, count) => {
                Response::ReadCoils(bits(read(Table::Coil, first, count)?))
            }
            Request::WriteSingleRegister(address, word) => {
                write(Table::Holding, address, &[word])?;
                Response::WriteSingleRegister(address, word)
            }
            Request::WriteMultipleRegisters(first, words) => {
                Response::WriteMultipleRegisters(first, write(Table::Holding, first, &words)?)
            }
            Request::WriteSingleCoil(address, bit) => {
                write(Table::Coil, address, &[bit.into()])?;
                Response::WriteSingleCoil(address, bit)
            }
            Request::WriteMultipleCoils(first, coils) => {
                let words: Vec<u16> = coils.iter().map(|&bit| bit.into()).collect();
                Response::WriteMultipleCoils(first, write(Table::Coil, first, &words)?)
            }
            _ => return Err(ExceptionCode::IllegalFunction),
        }))
    }

    fn read(&self, unit: u8, table: Table, first: u16, count: u16) -> Answer<Vec<u16>> {
        let addresses = addresses(table, first, count.into(), self.line.max_read)?;
        let points = || self.line.inputs.iter().chain(&self.line.outputs);
        let is_here = |point: &&Point| (point.unit, point.table) == (unit, table);
        if !addresses
            .clone()
            .all(|address| has(points().filter(is_here), address, self.line.max_gap))
        {
            return Err(ExceptionCode::IllegalDataAddress);
        }
        let outputs =
            (0..self.line.outputs.len()).map(|output| Some(self.terminals.output(output)));
        let values = self.terminals.inputs().into_iter().chain(outputs);
        let mut words = Words::around(&addresses);
        for (point, value) in points().zip(values).filter(|(point, _)| is_here(point)) {
            if let Some(own) = words.of(point) {
                point.encode(value.ok_or(ExceptionCode::ServerDeviceFailure)?, own);
            }
        }
        Ok(words.asked().to_vec())
    }

    fn write(&self, unit: u8, table: Table, first: u16, written: &[u16]) -> Answer<u16> {
        let addresses = addresses(table, first, written.len(), self.line.max_write)?;
        let is_here = |(_, point): &(usize, &Point)| (point.unit, point.table) == (unit, table);
        let outputs = || self.line.outputs.iter().enumerate().filter(is_here);
        if !addresses.clone().all(|address| has(outputs().map(|(_, point)| point), address, 0)) {
            return Err(ExceptionCode::IllegalDataAddress);
        }
        let mut words = Words::around(&addresses);
        for (output, point) in outputs() {
            words
                .of(point)
                .into_iter()
                .for_each(|own| point.encode(self.terminals.output(output), own));
        }
        words.asked().copy_from_slice(written);
        for (output, point) in outputs() {
            if let Some(own) = words.of(point) {
                self.terminals.set_output(output, Some(point.decode(own)));
            }
        }
        Ok(written.len() as u16)
    }
}

fn addresses(table: Table, first: u16, count: usize, most_words: usize) -> Answer<Range<usize>> {
    let most = most_words * if table.holds_bits() { 16 } else { 1 };
    let first = usize::from(first);
    (1..=most)
        .contains(&count)
        .then_some(first..first + count)
        .ok_or(ExceptionCode::IllegalDataValue)
}

/// Whether a point is at the address, or it lies in a gap that the rig file says may be read.
fn has<'a>(
    points: impl Iterator<Item = &'a Point> + Clone,
    address: usize,
    max_gap: usize,
) -> bool {
    let spans = || points.clone().map(Point::addresses);
    let below = spans().filter(|span| span.start <= address).map(|span| span.end).max();
    let above = spans().map(|span| span.start).filter(|&start| start > address).min();
    below.is_some_and(|end| address < end || above.is_some_and(|start| start - end <= max_gap))
}

/// The words of a request, with room on both sides for values that it cuts through.
struct Words {
    asked: Range<usize>,
    words: Vec<u16>,
}

impl Words {
    const MARGIN: usize = 3;

    fn around(asked: &Range<usize>) -> Self {
        Self { asked: asked.clone(), words: vec![0; asked.len() + 2 * Self::MARGIN] }
    }

    fn asked(&mut self) -> &mut [u16] {
        &mut self.words[Self::MARGIN..][..self.asked.len()]
    }

    /// The words of a point that the request touches.
    fn of(&mut self, point: &Point) -> Option<&mut [u16]> {
        let own = point.addresses();
        let touches = own.start < self.asked.end && self.asked.start < own.end;
        touches.then(|| &mut self.words[own.start + Self::MARGIN - self.asked.start..][..own.len()])
    }
}

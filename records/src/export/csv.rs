//! CSV, with numbers that read back exactly and an empty cell for no value.

use std::fmt::Write;
use std::fs::File;
use std::io;

use super::{Column, Header, Sink, inert};
use crate::samples::Samples;

struct Csv {
    writer: csv::Writer<File>,
    tests: Vec<String>,
}

pub(super) fn begin(file: File, header: &Header) -> io::Result<Box<dyn Sink>> {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(1 << 16).from_writer(file);
    writer.write_record(header.columns.iter().map(|Column { name, unit, .. }| {
        if unit.is_empty() { inert(name) } else { format!("{} [{unit}]", inert(name)) }
    }))?;
    Ok(Box::new(Csv { writer, tests: header.tests.iter().map(|id| inert(id)).collect() }))
}

impl Sink for Csv {
    fn write(&mut self, header: &Header, samples: &Samples) -> io::Result<()> {
        let mut cell = String::new();
        for row in 0..samples.len() {
            for &Column { source, .. } in &header.columns {
                cell.clear();
                let _ = match (source.name(&self.tests, samples, row), source.number(samples, row))
                {
                    (Some(name), _) => cell.write_str(name),
                    (None, number) if number.is_nan() => Ok(()),
                    (None, number) => write!(cell, "{number:?}"),
                };
                self.writer.write_field(&cell)?;
            }
            self.writer.write_record(None::<&[u8]>)?;
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        self.writer.flush()
    }
}

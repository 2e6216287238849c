//! Parquet, with a null for no value.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, RecordBatch, StringArray};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, ZstdLevel};
use parquet::file::properties::WriterProperties;

use super::{Column, Header, Sink};
use crate::samples::Samples;

/// A row group stays in memory until it is whole, so it is kept to this many values.
const GROUP_VALUES: usize = 4 << 20;

struct Parquet {
    writer: ArrowWriter<File>,
    schema: SchemaRef,
}

pub(super) fn begin(file: File, header: &Header) -> io::Result<Box<dyn Sink>> {
    let fields = header.columns.iter().map(|Column { name, unit, source }| {
        let kind = if source.is_name() { DataType::Utf8 } else { DataType::Float64 };
        let unit = HashMap::from([("unit".to_owned(), unit.clone())]);
        Field::new(name, kind, true).with_metadata(unit)
    });
    let origin = header.origin.iter().map(|(name, value)| ((*name).to_owned(), value.clone()));
    let schema = Schema::new(fields.collect::<Vec<_>>());
    let schema = Arc::new(schema.with_metadata(origin.collect::<HashMap<_, _>>()));
    let properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::default()))
        .set_max_row_group_row_count(Some((GROUP_VALUES / header.columns.len()).max(1)))
        .build();
    let writer = ArrowWriter::try_new(file, schema.clone(), Some(properties))?;
    Ok(Box::new(Parquet { writer, schema }))
}

impl Sink for Parquet {
    fn write(&mut self, header: &Header, samples: &Samples) -> io::Result<()> {
        let columns = header.columns.iter().map(|&Column { source, .. }| -> ArrayRef {
            let rows = 0..samples.len();
            if source.is_name() {
                Arc::new(StringArray::from_iter(
                    rows.map(|row| source.name(&header.tests, samples, row)),
                ))
            } else {
                let number =
                    |row| Some(source.number(samples, row)).filter(|value| !value.is_nan());
                Arc::new(Float64Array::from_iter(rows.map(number)))
            }
        });
        let batch = RecordBatch::try_new(self.schema.clone(), columns.collect());
        Ok(self.writer.write(&batch.map_err(io::Error::other)?)?)
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        Ok(self.writer.close().map(drop)?)
    }
}

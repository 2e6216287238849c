//! Apache Parquet.

use std::fs::File;

use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::{batches, guarded};
use crate::error::Problem;
use crate::header::Format;
use crate::reader::{Opened, Output, Source};

const FORMAT: &str = "Parquet";

struct Parquet(ParquetRecordBatchReaderBuilder<File>);

pub(super) fn open(file: File) -> Result<Opened, Problem> {
    let builder = guarded(FORMAT, || ParquetRecordBatchReaderBuilder::try_new(file))?;
    Ok(Opened::new(Format::Parquet, batches::columns(builder.schema()), Parquet(builder)))
}

impl Source for Parquet {
    fn stream(self: Box<Self>, output: &mut Output<'_>) -> Result<(), Problem> {
        let projection = batches::projection(output);
        let mask = ProjectionMask::roots(self.0.parquet_schema(), projection.iter().copied());
        let builder = self.0.with_projection(mask).with_batch_size(output.batch_rows());
        let mut reader = guarded(FORMAT, || builder.build())?;
        while let Some(batch) = guarded(FORMAT, || reader.next().transpose())? {
            batches::hand_over(&batch, &projection, output);
        }
        Ok(())
    }
}

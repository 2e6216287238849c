//! Arrow record batches as columns of numbers, for Arrow and Parquet files alike.

use std::borrow::Cow;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType, Field, Schema, TimeUnit};

use crate::header::{Column, Content};
use crate::reader::Output;

pub(super) fn columns(schema: &Schema) -> Vec<Column> {
    schema.fields().iter().map(|field| column(field)).collect()
}

fn column(field: &Field) -> Column {
    let unit = ["unit", "units", "Unit", "Units"].iter().find_map(|&key| field.metadata().get(key));
    let labelled = Column::labelled(field.name());
    let column = match unit {
        Some(unit) if labelled.unit != *unit => Column::new(field.name(), unit),
        _ => labelled,
    };
    match field.data_type() {
        DataType::Timestamp(..) | DataType::Date32 | DataType::Date64 => {
            column.holding(Content::Stamps)
        }
        DataType::Duration(_) => Column::new(&column.name, "s"),
        DataType::Boolean | DataType::Decimal128(..) | DataType::Null => column,
        other if other.is_integer() || other.is_floating() => column,
        _ => column.holding(Content::Text),
    }
}

/// The wanted columns in the file's order, each once, which is how the libraries give them.
pub(super) fn projection(output: &Output<'_>) -> Vec<usize> {
    let mut columns = output.wanted.to_vec();
    columns.sort_unstable();
    columns.dedup();
    columns
}

/// Hands over a batch that holds the columns of `projection`.
pub(super) fn hand_over(batch: &RecordBatch, projection: &[usize], output: &mut Output<'_>) {
    let place = |column: &usize| projection.partition_point(|own| own < column);
    for row in (0..batch.num_rows()).step_by(output.batch_rows()) {
        let part = batch.slice(row, output.batch_rows().min(batch.num_rows() - row));
        let arrays = output.wanted.iter().map(|column| part.column(place(column)));
        output.columns(&arrays.map(|array| numbers(array)).collect::<Vec<_>>());
    }
}

fn numbers(array: &dyn Array) -> Cow<'_, [f64]> {
    macro_rules! divided {
        ($type:ty, $divisor:expr) => {
            converted::<$type>(array, |value| value as f64 / $divisor)
        };
    }
    use {DataType as D, TimeUnit as T};
    Cow::Owned(match array.data_type() {
        D::Float64 if array.null_count() == 0 => {
            return Cow::Borrowed(array.as_primitive::<Float64Type>().values());
        }
        D::Float64 => converted::<Float64Type>(array, |value| value),
        D::Float32 => converted::<Float32Type>(array, f64::from),
        D::Float16 => converted::<Float16Type>(array, f64::from),
        D::Int8 => converted::<Int8Type>(array, f64::from),
        D::Int16 => converted::<Int16Type>(array, f64::from),
        D::Int32 => converted::<Int32Type>(array, f64::from),
        D::Int64 => divided!(Int64Type, 1.0),
        D::UInt8 => converted::<UInt8Type>(array, f64::from),
        D::UInt16 => converted::<UInt16Type>(array, f64::from),
        D::UInt32 => converted::<UInt32Type>(array, f64::from),
        D::UInt64 => divided!(UInt64Type, 1.0),
        D::Decimal128(_, places) => divided!(Decimal128Type, 10_f64.powi((*places).into())),
        D::Timestamp(T::Second, _) => divided!(TimestampSecondType, 1.0),
        D::Timestamp(T::Millisecond, _) => divided!(TimestampMillisecondType, 1e3),
        D::Timestamp(T::Microsecond, _) => divided!(TimestampMicrosecondType, 1e6),
        D::Timestamp(T::Nanosecond, _) => divided!(TimestampNanosecondType, 1e9),
        D::Duration(T::Second) => divided!(DurationSecondType, 1.0),
        D::Duration(T::Millisecond) => divided!(DurationMillisecondType, 1e3),
        D::Duration(T::Microsecond) => divided!(DurationMicrosecondType, 1e6),
        D::Duration(T::Nanosecond) => divided!(DurationNanosecondType, 1e9),
        D::Date32 => converted::<Date32Type>(array, |days| f64::from(days) * 86_400.0),
        D::Date64 => divided!(Date64Type, 1e3),
        D::Boolean => {
            array.as_boolean().iter().map(|flag| flag.map_or(f64::NAN, f64::from)).collect()
        }
        _ => vec![f64::NAN; array.len()],
    })
}

fn converted<T: ArrowPrimitiveType>(
    array: &dyn Array,
    number: impl Fn(T::Native) -> f64,
) -> Vec<f64> {
    let array = array.as_primitive::<T>();
    match array.null_count() {
        0 => array.values().iter().copied().map(number).collect(),
        _ => array.iter().map(|value| value.map_or(f64::NAN, &number)).collect(),
    }
}

//! Whole files of each format: sound ones, ones as people save them, and damaged ones.

mod binary;
mod blades;
mod damaged;
mod doubts;
mod layouts;
mod lists;
mod loggers;
mod samples;
mod tdms;
mod text;

use bladerig_tables::{Error, Options, Table};

fn read_with(bytes: impl AsRef<[u8]>, options: &Options) -> Result<Table, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Table::read(file.path(), options)
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Table, Error> {
    read_with(bytes, &Options::default())
}

/// A column's unit and values, with None for a missing one.
#[track_caller]
fn column(table: &Table, name: &str) -> (String, Vec<Option<f64>>) {
    let place = table.header().find(name).unwrap();
    let values = table.values(place).iter().map(|&value| value.is_finite().then_some(value));
    (table.header().columns[place].unit.clone(), values.collect())
}

#[track_caller]
fn assert_column(table: &Table, name: &str, unit: &str, values: &[f64]) {
    assert_eq!(column(table, name), (unit.to_owned(), values.iter().copied().map(Some).collect()));
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, words: &str) {
    let message = read(bytes).unwrap_err().to_string();
    assert!(message.contains(words), "{words:?} is not in: {message}");
}

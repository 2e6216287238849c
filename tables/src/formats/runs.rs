//! Columns that lie in known places of a binary file, read a batch at a time.

use std::fs::File;
use std::os::unix::fs::FileExt;

use super::bytes::Binary;
use crate::error::Problem;
use crate::reader::Output;

/// The most bytes that are read at once.
const READ_BYTES: u64 = 1 << 18;

/// Values at even steps in a file, in one group or in several at even steps.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub(super) kind: Binary,
    pub(super) big_endian: bool,
    pub(super) start: u64,
    /// Bytes from one value to the next: at least their size.
    pub(super) stride: u64,
    /// Values in all.
    pub(super) count: u64,
    /// Values in a group, and bytes from one group to the next.
    pub(super) group: (u64, u64),
}

impl Run {
    /// Little-endian values, one after another.
    pub(super) fn packed(kind: Binary, start: u64, count: u64) -> Self {
        let stride = kind.size() as u64;
        Self { kind, big_endian: false, start, stride, count, group: (count, 0) }
    }
}

/// Where a column's values come from.
#[derive(Clone, Debug)]
pub(super) enum Origin {
    /// From the file, and then through each polynomial, whose constant term is first.
    Stored { runs: Vec<Run>, scales: Vec<Vec<f64>> },
    /// Even steps, for as long as the other columns last.
    Steps { first: f64, step: f64, count: u64 },
}

impl Origin {
    pub(super) fn count(&self) -> u64 {
        match self {
            Self::Stored { runs, .. } => runs.iter().map(|run| run.count).sum(),
            Self::Steps { count, .. } => *count,
        }
    }
}

/// Streams one column for each that `output` wants. A short column ends in missing values.
pub(super) fn stream(
    file: &File,
    columns: &[&Origin],
    output: &mut Output<'_>,
) -> Result<(), Problem> {
    let longest = |stored: bool| {
        let kind =
            columns.iter().filter(|origin| matches!(origin, Origin::Stored { .. }) == stored);
        kind.map(|origin| origin.count()).max()
    };
    let rows = longest(true).or(longest(false)).unwrap_or(0);
    let mut places = vec![Place::default(); columns.len()];
    let (mut batch, mut bytes) = (vec![Vec::new(); columns.len()], Vec::new());
    for row in (0..rows).step_by(output.batch_rows()) {
        let count = (rows - row).min(output.batch_rows() as u64);
        for ((origin, place), values) in columns.iter().zip(&mut places).zip(&mut batch) {
            values.clear();
            match origin {
                Origin::Steps { first, step, .. } => {
                    values.extend((row..row + count).map(|row| first + row as f64 * step));
                }
                Origin::Stored { runs, scales } => {
                    place.read(file, runs, count, &mut bytes, values)?;
                    scales.iter().for_each(|terms| scale(values, terms));
                    values.resize(count as usize, f64::NAN);
                }
            }
        }
        output.columns(&batch);
    }
    Ok(())
}

fn scale(values: &mut [f64], terms: &[f64]) {
    for value in values {
        *value = terms.iter().rev().fold(0.0, |sum, term| sum * *value + term);
    }
}

/// How far a column has been read.
#[derive(Clone, Copy, Default)]
struct Place {
    run: usize,
    value: u64,
}

impl Place {
    fn read(
        &mut self,
        file: &File,
        runs: &[Run],
        mut wanted: u64,
        bytes: &mut Vec<u8>,
        values: &mut Vec<f64>,
    ) -> Result<(), Problem> {
        while let Some(run) = runs.get(self.run).filter(|_| wanted > 0) {
            if self.value == run.count {
                *self = Self { run: self.run + 1, value: 0 };
                continue;
            }
            let (group, within) = (self.value / run.group.0, self.value % run.group.0);
            let at_hand = (run.group.0 - within).min(run.count - self.value);
            let count = at_hand.min(wanted).min(1 + READ_BYTES / run.stride);
            bytes.resize(((count - 1) * run.stride) as usize + run.kind.size(), 0);
            file.read_exact_at(bytes, run.start + group * run.group.1 + within * run.stride)?;
            run.kind.decode(bytes, run.stride as usize, run.big_endian, values);
            self.value += count;
            wanted -= count;
        }
        Ok(())
    }
}

//! The signal of a variable load: a history, or a table of wavelets.

use std::f64::consts::TAU;
use std::path::Path;

use mechanics::units::Dimension;
use tables::Reader;

use super::REFUSED;
use super::reader::one_of;
use crate::document::{Field, Table};
use crate::programme::Signal;

const MOST_VALUES: usize = 1_000_000;
/// The tick sums them all, every time.
const MOST_WAVELETS: usize = 1000;
/// How far a time stamp may lie from an even grid, in steps.
const UNEVEN: f64 = 0.05;

/// Why a file gives no signal.
#[derive(Debug, thiserror::Error)]
enum Unusable {
    #[error(transparent)]
    Unreadable(#[from] tables::Error),
    #[error("it has {found} rows, but needs from {least} to {most}")]
    Rows { found: usize, least: usize, most: usize },
    #[error("it never changes")]
    Flat,
    #[error("it has no column of time, and no `step` is given")]
    NoTime,
    #[error("its time does not rise in even steps")]
    Uneven,
    #[error("a frequency is not above zero")]
    Frequency,
}

pub(super) fn read(test: &Table) -> Signal {
    let signal = one_of(test, &["history", "wavelets"]).and_then(|(key, field)| {
        let table = field.table()?;
        let speed_up =
            table.key("speed_up").maybe(|by| by.positive(Dimension::RATIO)).unwrap_or(1.0);
        let file = table.key("file");
        let (signal, remedy) = if key == "history" {
            let step_s = table.key("step").maybe(|step| step.positive(Dimension::TIME));
            let (path, column) = (file.file(), table.key("column").text());
            let remedy = "it needs the named `column`, and even steps of time";
            (history(&path?, column?, step_s, speed_up), remedy)
        } else {
            let (path, pass_s) = (file.file(), table.key("pass").positive(Dimension::TIME));
            let remedy =
                "it needs the columns frequency (rad/s or Hz), phase (deg or rad) and amplitude";
            (wavelets(&path?, pass_s?, speed_up), remedy)
        };
        signal.map_or_else(|error| unusable(file, &error, remedy), Some)
    });
    signal.unwrap_or(Signal::History { step_s: REFUSED, values: Vec::new() })
}

fn unusable(file: Field, error: &Unusable, remedy: &str) -> Option<Signal> {
    file.refuse(format!("this file gives no signal: {error}"), remedy)
}

fn check_rows(found: usize, least: usize, most: usize) -> Result<(), Unusable> {
    if (least..=most).contains(&found) {
        Ok(())
    } else {
        Err(Unusable::Rows { found, least, most })
    }
}

/// The column about its mean, which the test's mean forces then stand for.
fn history(
    path: &Path,
    column: &str,
    step_s: Option<f64>,
    speed_up: f64,
) -> Result<Signal, Unusable> {
    let reader = Reader::open(path, &tables::Options::default())?;
    let mut columns = vec![reader.header().find(column)?];
    if step_s.is_none() {
        columns.push(reader.header().time().ok_or(Unusable::NoTime)?);
    }
    let table = tables::Table::read_columns(reader, &columns)?;
    check_rows(table.rows(), 2, MOST_VALUES)?;
    let values = table.complete(0)?;
    if values.iter().all(|&value| value == values[0]) {
        return Err(Unusable::Flat);
    }
    let step_s = match step_s {
        Some(step_s) => step_s,
        None => even_step(&table.si(1, Dimension::TIME)?)?,
    };
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    Ok(Signal::History {
        step_s: step_s / speed_up,
        values: values.iter().map(|value| value - mean).collect(),
    })
}

fn even_step(times: &[f64]) -> Result<f64, Unusable> {
    let step = (times[times.len() - 1] - times[0]) / (times.len() - 1) as f64;
    let on_grid =
        |(row, time): (usize, &f64)| (time - times[0] - row as f64 * step).abs() < UNEVEN * step;
    if times.iter().enumerate().all(on_grid) { Ok(step) } else { Err(Unusable::Uneven) }
}

fn wavelets(path: &Path, pass_s: f64, speed_up: f64) -> Result<Signal, Unusable> {
    let reader = Reader::open(path, &tables::Options::default())?;
    let [frequency, phase, amplitude] =
        ["frequency", "phase", "amplitude"].map(|name| reader.header().find(name));
    let table = tables::Table::read_columns(reader, &[frequency?, phase?, amplitude?])?;
    check_rows(table.rows(), 1, MOST_WAVELETS)?;
    let omegas = match table.si(0, Dimension::FREQUENCY) {
        Ok(hertz) => hertz.iter().map(|hertz| TAU * hertz).collect(),
        Err(_) => table.si(0, Dimension::ANGULAR_SPEED)?,
    };
    let (phases, amplitudes) = (table.si(1, Dimension::ANGLE)?, table.complete(2)?);
    if omegas.iter().any(|&omega| omega <= 0.0) {
        return Err(Unusable::Frequency);
    }
    if amplitudes.iter().all(|&amplitude| amplitude == 0.0) {
        return Err(Unusable::Flat);
    }
    let wavelet = |row: usize| [omegas[row] * speed_up, phases[row], amplitudes[row]];
    Ok(Signal::Wavelets { pass_s, wavelets: (0..table.rows()).map(wavelet).collect() })
}

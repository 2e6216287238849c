//! Spectra and matrices of the counted cycles, on fixed bins.

use mechanics::rainflow::{Cell, Cycle, Matrix};
use miette::{Result, ensure};
use report::{Mark, Plot};
use tables::Column;

use super::{Arguments, Count};
use crate::findings::{Findings, Sheet, row, with_unit};
use crate::input::Inputs;

/// The least number of bins that the standard asks of a spectrum.
const BINS: f64 = 100.0;
const MAX_BINS: f64 = 1e6;

/// Counts again, now that the largest range is known, into a spectrum and a matrix by channel.
pub(super) fn matrices(
    arguments: &Arguments,
    inputs: &Inputs,
    total: &Count,
) -> Result<Vec<[Matrix; 2]>> {
    let mut matrices = Vec::new();
    for tally in &total.tallies {
        let width = arguments.width.unwrap_or_else(|| round_width(tally.largest / BINS));
        ensure!(tally.largest / width <= MAX_BINS, "--width gives over a million bins");
        matrices.push([Matrix::spectrum(width), Matrix::new(width, width)]);
    }
    let filled = 1 + usize::from(arguments.matrix);
    inputs.open_in_turn(|series| {
        let add = |channel: usize, cycles: &[Cycle]| {
            for matrix in &mut matrices[channel][..filled] {
                cycles.iter().for_each(|&cycle| matrix.add(cycle));
            }
        };
        arguments.count(series, add).map(drop)
    })?;
    Ok(matrices)
}

/// The greatest of 1, 2 and 5 times a power of ten that is at most `most`.
fn round_width(most: f64) -> f64 {
    let decade = 10_f64.powf(most.log10().floor());
    let fitting =
        [5.0, 2.0, 1.0].map(|step| step * decade).into_iter().find(|&width| width <= most);
    fitting.filter(|&width| width > 0.0).unwrap_or(1.0)
}

/// An edge as it would be typed: 6 × 0.3 is 1.8, and not the number just below.
fn edge(value: f64) -> f64 {
    format!("{value:.13e}").parse().unwrap_or(value)
}

pub(super) fn add_bins(
    findings: &mut Findings,
    arguments: &Arguments,
    channels: &[Column],
    matrices: &[[Matrix; 2]],
) {
    let mut spectra =
        Sheet::new("spectrum", ["name", "range_from", "range_to", "count", "cumulative"]);
    let mut cells =
        Sheet::new("matrix", ["name", "range_from", "range_to", "mean_from", "mean_to", "count"]);
    let mut plot = Plot::new("Rainflow spectrum", "Cycles of this range or more", "Range");
    for (channel, [spectrum, matrix]) in channels.iter().zip(matrices) {
        let mut above: f64 = spectrum.cycles().map(|cycles| cycles.count).sum();
        let mut steps = Vec::new();
        for Cell { ranges: [from, to], cycles, .. } in spectrum.cells() {
            spectra.rows.push(row![channel.name, edge(from), edge(to), cycles.count, above]);
            steps.push([above, cycles.range]);
            above -= cycles.count;
        }
        plot.logarithmic(true, false).add(
            Mark::Joined,
            &with_unit(&channel.name, &channel.unit),
            steps.into_iter().rev(),
        );
        for Cell { ranges: [from, to], means, cycles } in matrix.cells() {
            let [mean_from, mean_to] = means.unwrap_or_default().map(edge);
            cells.rows.push(row![
                channel.name,
                edge(from),
                edge(to),
                mean_from,
                mean_to,
                cycles.count
            ]);
        }
    }
    findings.sheets.extend(
        arguments.spectrum.then_some(spectra).into_iter().chain(arguments.matrix.then_some(cells)),
    );
    findings.plot = Some(plot);
}

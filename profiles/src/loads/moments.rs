//! Design loads from a table of moments along the span.

use std::collections::BTreeSet;
use std::f64::consts::FRAC_PI_2;
use std::rc::Rc;

use mechanics::damage::STEEPEST_SLOPE;
use mechanics::layout::FlapEdge;
use mechanics::rainflow::Cycle;
use mechanics::units::Dimension;

use super::fatigue::{Fatigue, Spectrum};
use super::input::{Axes, Input, LoadTable, checked};
use super::{LoadCase, Source, Stations, turned};
use crate::document::{Field, Table};

const MAX_STATIONS: usize = 2000;

/// What the columns of each axis are called, or start with.
const AXIS_NAMES: [&[&str]; 2] = [
    &["flap", "flapwise", "flatwise", "flap moment", "My", "Mb"],
    &["edge", "edgewise", "lead-lag", "edge moment", "Mx", "Ma"],
];

/// One axis's columns, in N·m.
struct Columns {
    /// Acts together with the other axis's in the same row.
    moment: Option<Vec<f64>>,
    /// Greatest and least moments, which act alone.
    bounds: Vec<Vec<f64>>,
    range: Option<Vec<f64>>,
    mean: Option<Vec<f64>>,
}

impl Columns {
    fn read(table: &mut LoadTable, axis: &[&str]) -> Option<Self> {
        let moment = table.moments(axis)?;
        let mut column = |word: &str| {
            let orders = |name: &&str| [format!("{name} {word}"), format!("{word} {name}")];
            let names: Vec<String> = axis.iter().flat_map(orders).collect();
            table.moments(&names.iter().map(String::as_str).collect::<Vec<_>>())
        };
        let doubled = |amplitudes: Vec<f64>| amplitudes.iter().map(|value| 2.0 * value).collect();
        Some(Self {
            moment,
            bounds: [column("max")?, column("min")?].into_iter().flatten().collect(),
            range: column("range")?.or(column("amplitude")?.map(doubled)),
            mean: column("mean")?,
        })
    }
}

pub(super) fn read(design_loads: &Table, input: &Input) -> Option<Source> {
    let Some(field) = design_loads.key("moments").optional() else {
        return Some(Source::default());
    };
    let table = field.table()?;
    let (named, axes) = (table.key("file"), Axes::read(&table));
    let factor = table.key("factor").maybe(|field| field.positive(Dimension::RATIO)).unwrap_or(1.0);
    let (slope, cycles) = (table.key("slope"), table.key("cycles"));

    let mut file = LoadTable::read(&table)?;
    let spans = checked(named, spans(&mut file, input.length()))?;
    let [flap, edge] = AXIS_NAMES.map(|axis| Columns::read(&mut file, axis));
    file.close();
    let (columns, axes) = ([flap?, edge?], axes?);
    let turns: Vec<f64> = spans.iter().map(|&span| input.turn(axes, span)).collect();
    let rows = Rows { spans, turns, columns };
    let mut source = Source { extremes: rows.extremes(factor), ..Source::default() };
    if rows.columns.iter().any(|axis| axis.range.is_some()) {
        let steep = |slope: f64| slope > 0.0 && slope <= STEEPEST_SLOPE;
        let slope = slope.quantity_where(Dimension::RATIO, steep, "above 0 and at most 30");
        let cycles = cycles.whole(1..=1 << 50);
        source.fatigue = rows.fatigue(named, slope?, cycles? as f64)?;
    } else if source.extremes.0.is_empty() {
        let remedy = "name its columns flap, edge, flap max, flap min, flap range and so on";
        return named.refuse("this file has no rows of moments", remedy);
    }
    Some(source)
}

/// Spans in m, from lengths or from shares of the blade's length.
fn spans(table: &mut LoadTable, length: f64) -> Result<Vec<f64>, tables::Error> {
    let column = table.take(table.file.header().find("span")?);
    let (header, cells) = (table.file.header(), table.file.sparse(column)?);
    let own = &header.columns[column];
    let factor = match own.unit.as_str() {
        "%" => length / 100.0,
        _ => own.si_factor(Dimension::LENGTH).map_err(|problem| problem.in_file(&header.path))?,
    };
    // Merged cells leave a gap under most spans. A lone gap is more likely a span that was lost.
    let merged = cells.array_windows().filter(|pair| matches!(pair, [Some(_), None])).count();
    if cells.first() == Some(&None) || 2 * merged < cells.iter().flatten().count() {
        table.file.complete(column)?;
    } else if cells.contains(&None) {
        table.account.rows += "; an empty span is that of the row above, as under a merged cell";
    }
    let filled = cells.into_iter().scan(0.0, |above, cell| {
        *above = cell.map_or(*above, |span| span * factor);
        Some(*above)
    });
    let spans: Vec<f64> = filled.collect();
    if spans.iter().map(|span| span.to_bits()).collect::<BTreeSet<_>>().len() > MAX_STATIONS {
        let limit = MAX_STATIONS as u64;
        return Err(tables::Problem::TooLarge { what: "stations", limit }.in_file(&header.path));
    }
    Ok(spans)
}

struct Rows {
    spans: Vec<f64>,
    /// From the rotor's axes to the table's, by row.
    turns: Vec<f64>,
    columns: [Columns; 2],
}

impl Rows {
    fn extremes(&self, factor: f64) -> Stations<Vec<Rc<LoadCase>>> {
        let mut stations = Stations::<Vec<FlapEdge>>::default();
        let [flap, edge] = &self.columns;
        for (row, &span) in self.spans.iter().enumerate() {
            let together = [flap, edge].map(|axis| axis.moment.as_ref().map(|column| column[row]));
            let together =
                (together != [None; 2]).then(|| together.map(|part| part.unwrap_or(0.0)));
            let flaps = flap.bounds.iter().map(|column| [column[row], 0.0]);
            let edges = edge.bounds.iter().map(|column| [0.0, column[row]]);
            for moment in together.into_iter().chain(flaps).chain(edges) {
                stations.entry(span).push(turned(moment, self.turns[row]));
            }
        }
        stations.map(|moments| vec![Rc::new(LoadCase { moments, factor, repeats: 0.0 })])
    }

    fn fatigue(&self, named: Field, slope: f64, count: f64) -> Option<Stations<Fatigue>> {
        let mut stations = Stations::<Vec<Spectrum>>::default();
        for (row, &span) in self.spans.iter().enumerate() {
            let spectra = stations.entry(span);
            if !spectra.is_empty() {
                let message = format!("this file has more than one fatigue load at {span} m");
                return named.refuse(message, "give a table with ranges one row for each span");
            }
            for (axis, angle) in self.columns.iter().zip([0.0, FRAC_PI_2]) {
                let Some(range) = axis.range.as_ref().map(|column| column[row]) else { continue };
                if range < 0.0 {
                    let message = format!("this file has a negative range at {span} m");
                    return named.refuse(message, "a range runs from valley to peak");
                }
                let mean = axis.mean.as_ref().map_or(0.0, |column| column[row]);
                let cycles = vec![Cycle { range, mean, count }];
                spectra.push(Spectrum {
                    angle: angle + self.turns[row],
                    cycles,
                    slope: Some(slope),
                });
            }
        }
        Some(stations.map(Fatigue::Counted))
    }
}

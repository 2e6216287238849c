//! Stretches of a stream, and the single values that stand for each.

use std::ops::Range;

use mechanics::damage::Curve;
use mechanics::rainflow::Counter;
use mechanics::sea::{SeaState, Water};
use mechanics::stats::{Statistics, VectorMean};

use super::Clock;

/// A window that covers less of its length than this is left out.
const MIN_COVERED: f64 = 0.9;

/// How much of a file makes one row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Window {
    File,
    Seconds(f64),
}

/// Cuts a stream into windows, which are counted from its first time.
pub(crate) struct Windows {
    window: Window,
    origin_s: Option<f64>,
    current: f64,
}

impl Windows {
    pub(crate) fn new(window: Window) -> Self {
        Self { window, origin_s: None, current: 0.0 }
    }

    /// Hands over each run of a batch's rows that lies in one window, and whether that is a new one.
    pub(crate) fn split(
        &mut self,
        times: &[f64],
        rows: usize,
        mut take: impl FnMut(Range<usize>, bool),
    ) {
        let (mut start, mut new) = (0, false);
        if let Window::Seconds(length_s) = self.window {
            for (row, &time) in times.iter().enumerate().filter(|(_, time)| time.is_finite()) {
                let place = ((time - *self.origin_s.get_or_insert(time)) / length_s + 1e-9).floor();
                if place != std::mem::replace(&mut self.current, place) {
                    take(start..row, new);
                    (start, new) = (row, true);
                }
            }
        }
        take(start..rows, new);
    }
}

/// How a window of one column becomes one value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reducer {
    Mean,
    /// With the radians in one of the column's unit.
    VectorMean(f64),
    Deviation,
    Least,
    Greatest,
    Turbulence,
    /// The damage-equivalent range at 1 Hz for this slope.
    EquivalentRange(f64),
    /// A part of the sea state, with the metres in one of the column's unit.
    Sea(SeaPart, f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SeaPart {
    Height,
    Period,
    Flux,
}

impl SeaPart {
    pub(super) fn of(self, sea: SeaState) -> f64 {
        match self {
            Self::Height => sea.hm0,
            Self::Period => sea.te_s,
            Self::Flux => sea.flux,
        }
    }
}

/// One reducer's work on the window so far.
#[derive(Clone, Default)]
struct Gathered {
    statistics: Statistics,
    direction: VectorMean,
    counter: Counter,
    damage: f64,
    elevation: Vec<f64>,
}

impl Gathered {
    fn extend(&mut self, reducer: Reducer, values: &[f64]) {
        self.statistics.merge(&Statistics::of(values));
        match reducer {
            Reducer::VectorMean(radians) => {
                self.direction.extend(values.iter().map(|value| value * radians))
            }
            Reducer::EquivalentRange(slope) => {
                let curve = Curve { slope, strength: None };
                self.counter
                    .extend(values, |cycle| self.damage += curve.damage(cycle).unwrap_or(f64::NAN));
            }
            Reducer::Sea(_, metres) => {
                self.elevation.extend(values.iter().map(|value| value * metres))
            }
            _ => {}
        }
    }

    fn value(&self, reducer: Reducer, clock: &Clock, water: Water) -> Option<f64> {
        let statistics = &self.statistics;
        match reducer {
            Reducer::Mean => statistics.mean(),
            Reducer::VectorMean(radians) => Some(self.direction.angle()? / radians),
            Reducer::Deviation => statistics.sample_deviation(),
            Reducer::Least => statistics.min(),
            Reducer::Greatest => statistics.max(),
            Reducer::Turbulence => Some(statistics.sample_deviation()? / statistics.mean()?.abs()),
            Reducer::EquivalentRange(slope) => {
                let curve = Curve { slope, strength: None };
                let damage = self.damage + curve.miner_sum(self.counter.residue()).ok()?;
                curve
                    .equivalent_range(damage, clock.duration_s()?, 0.0)
                    .ok()
                    .filter(|_| statistics.count() > 1)
            }
            Reducer::Sea(part, _) => Some(part.of(SeaState::of_elevation(
                &self.elevation,
                clock.even_rate_hz()?,
                water,
            )?)),
        }
    }
}

/// Turns a stream into one row for each window.
pub(super) struct Reduction {
    windows: Windows,
    /// One for each column.
    reducers: Vec<Reducer>,
    water: Water,
    gathered: Vec<Gathered>,
    clock: Clock,
    rows: usize,
    /// Windows that were left out because rows covered too little of them.
    pub(super) partial: u64,
}

/// A window's start, and one value for each reducer.
pub(super) type Row = (f64, Vec<f64>);

impl Reduction {
    pub(super) fn new(window: Window, reducers: Vec<Reducer>, water: Water) -> Self {
        let gathered = vec![Gathered::default(); reducers.len()];
        Self {
            windows: Windows::new(window),
            reducers,
            water,
            gathered,
            clock: Clock::default(),
            rows: 0,
            partial: 0,
        }
    }

    /// Takes in a batch, and gives the windows that it ends.
    pub(super) fn extend(&mut self, times: &[f64], columns: &[&[f64]]) -> Vec<Row> {
        let (mut runs, mut ended) = (Vec::new(), Vec::new());
        self.windows.split(times, columns[0].len(), |rows, new| runs.push((rows, new)));
        for (rows, new) in runs {
            ended.extend(if new { self.close() } else { None });
            self.rows += rows.len();
            self.clock.extend(times.get(rows.clone()).unwrap_or(&[]));
            for ((gathered, &reducer), column) in
                self.gathered.iter_mut().zip(&self.reducers).zip(columns)
            {
                gathered.extend(reducer, &column[rows.clone()]);
            }
        }
        ended
    }

    /// Ends the current window.
    pub(super) fn close(&mut self) -> Option<Row> {
        let (clock, rows) = (std::mem::take(&mut self.clock), std::mem::take(&mut self.rows));
        let gathered =
            std::mem::replace(&mut self.gathered, vec![Gathered::default(); self.reducers.len()]);
        let covered = match self.windows.window {
            Window::File => rows > 0,
            Window::Seconds(length_s) => {
                clock.step_s().unwrap_or(0.0) * rows as f64 >= MIN_COVERED * length_s
            }
        };
        // A file of ten minutes often ends with the first sample of the next ten.
        self.partial += u64::from(!covered && rows > 1);
        let value = |(gathered, &reducer): (&Gathered, _)| {
            gathered.value(reducer, &clock, self.water).unwrap_or(f64::NAN)
        };
        covered.then(|| {
            (
                clock.start_s().unwrap_or(f64::NAN),
                gathered.iter().zip(&self.reducers).map(value).collect(),
            )
        })
    }
}

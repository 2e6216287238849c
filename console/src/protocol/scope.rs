//! Keeps the latest frames at full rate, and cuts each console's picture from them.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

/// A picture has at most this many signals and seconds.
pub const MAX_SIGNALS: usize = 4;
pub const MAX_WINDOW_S: f64 = 60.0;
/// A rig with hundreds of fast channels keeps fewer seconds.
const MAX_VALUES: usize = 4_000_000;
/// A picture has the extremes of each signal in each of so many stretches, so no spike is lost.
const STRETCHES: usize = 160;

/// What a console wants to see.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Selection {
    /// Indices into a row: every channel, then each actuator's force setpoint, stroke setpoint and
    /// valve command.
    pub signals: Vec<usize>,
    pub window_s: f64,
}

/// The latest samples of some signals.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Picture {
    pub selection: Selection,
    /// The time before the latest sample, which is negative, and each signal's value if it was good.
    pub rows: Vec<(f32, Vec<Option<f32>>)>,
}

#[derive(Default)]
pub struct Scope {
    times_s: VecDeque<f64>,
    /// Row after row. A value that is not good is NaN.
    values: VecDeque<f32>,
}

impl Scope {
    /// Every row must be as long as the first.
    pub fn push(&mut self, time_s: f64, row: &[f32]) {
        while self.times_s.front().is_some_and(|first| time_s - first > MAX_WINDOW_S)
            || self.values.len() > MAX_VALUES
        {
            self.times_s.pop_front();
            self.values.drain(..row.len());
        }
        self.times_s.push_back(time_s);
        self.values.extend(row);
    }

    pub fn picture(&self, selection: &Selection) -> Picture {
        let end_s = self.times_s.back().copied().unwrap_or(0.0);
        let width = self.values.len() / self.times_s.len().max(1);
        let signals = || selection.signals.iter().take(MAX_SIGNALS);
        let value = |row: usize, signal: usize| {
            (signal < width).then(|| self.values[row * width + signal]).filter(|it| it.is_finite())
        };
        let first = self.times_s.partition_point(|time_s| end_s - time_s > selection.window_s);
        let length = ((self.times_s.len() - first) / STRETCHES).max(1);
        let mut rows = Vec::new();
        for start in (first..self.times_s.len()).step_by(length) {
            let stretch = start..(start + length).min(self.times_s.len());
            for &signal in signals() {
                let good = stretch.clone().filter_map(|row| Some((row, value(row, signal)?)));
                rows.extend(good.clone().min_by(|a, b| a.1.total_cmp(&b.1)).map(|it| it.0));
                rows.extend(good.max_by(|a, b| a.1.total_cmp(&b.1)).map(|it| it.0));
                rows.extend(stretch.clone().find(|&row| value(row, signal).is_none()));
            }
        }
        rows.sort_unstable();
        rows.dedup();
        let row = |row: usize| {
            (
                (self.times_s[row] - end_s) as f32,
                signals().map(|&signal| value(row, signal)).collect(),
            )
        };
        Picture { selection: selection.clone(), rows: rows.into_iter().map(row).collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_picture_keeps_a_spike_and_a_gap_of_one_sample() {
        let mut scope = Scope::default();
        for tick in 0..100_000_u32 {
            let second = if tick == 70_003 { f32::NAN } else { 1.0 };
            scope.push(f64::from(tick) / 1e3, &[f32::from(tick == 90_007), second]);
        }
        let picture = scope.picture(&Selection { signals: vec![0, 1, 7], window_s: 50.0 });
        let when = |is_it: fn(&[Option<f32>]) -> bool| {
            Vec::from_iter(picture.rows.iter().filter(|row| is_it(&row.1)).map(|row| row.0))
        };
        assert_eq!(when(|row| row[0] == Some(1.0)), [-9.992]);
        assert_eq!(when(|row| row[1].is_none()), [-29.996]);
        assert!(picture.rows.len() < 1000 && picture.rows[0].0 >= -50.0);
    }
}

//! Thins a series of any length as it arrives, and keeps its peaks.

use serde::{Deserialize, Serialize};

/// A stretch of neighbouring points, as its lowest and its highest.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Bucket {
    /// In the order in which they came. None if no point was a number.
    extremes: Option<[[f64; 2]; 2]>,
    /// Whether the line is broken in it.
    broken: bool,
}

impl Bucket {
    fn take(&mut self, point: [f64; 2]) {
        if !(point[0].is_finite() && point[1].is_finite()) {
            self.broken = true;
            return;
        }
        let [first, second] = self.extremes.unwrap_or([point; 2]);
        let (low, high) = if first[1] <= second[1] { (first, second) } else { (second, first) };
        self.extremes = Some(match point[1] {
            value if value < low[1] => [high, point],
            value if value > high[1] => [low, point],
            _ => [first, second],
        });
    }

    fn merge(mut self, later: Self) -> Self {
        later.extremes.into_iter().flatten().for_each(|point| self.take(point));
        Self { broken: self.broken || later.broken, ..self }
    }
}

/// A series in bounded memory.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Trace {
    most_points: usize,
    buckets: Vec<Bucket>,
    /// Points to a bucket, which doubles whenever the buckets run out.
    width: usize,
    /// Points that the last bucket has room for.
    room: usize,
    last: Option<[f64; 2]>,
}

impl Trace {
    /// An empty series that will keep about `most_points`.
    pub fn new(most_points: usize) -> Self {
        Self { most_points, buckets: Vec::new(), width: 1, room: 0, last: None }
    }

    /// Adds the next point. One that is not finite breaks the line.
    pub fn push(&mut self, point: [f64; 2]) {
        if self.room == 0 {
            let kept = self.buckets.len() * self.width.min(2);
            if kept >= self.most_points && self.buckets.len().is_multiple_of(2) {
                self.buckets =
                    self.buckets.as_chunks().0.iter().map(|&[a, b]| a.merge(b)).collect();
                self.width *= 2;
            }
            self.buckets.push(Bucket::default());
            self.room = self.width;
        }
        self.room -= 1;
        self.last = Some(point).filter(|point| point.iter().all(|part| part.is_finite()));
        if let Some(bucket) = self.buckets.last_mut() {
            bucket.take(point);
        }
    }

    /// Its points in other units, each given by its size.
    pub fn scaled(&self, [x_unit, y_unit]: [f64; 2]) -> Vec<[f64; 2]> {
        self.points().into_iter().map(|[x, y]| [x / x_unit, y / y_unit]).collect()
    }

    /// The points that were kept, in order.
    pub fn points(&self) -> Vec<[f64; 2]> {
        let of = |bucket: &Bucket| {
            bucket.extremes.into_iter().flatten().chain(bucket.broken.then_some([f64::NAN; 2]))
        };
        let mut points: Vec<_> = self.buckets.iter().flat_map(of).chain(self.last).collect();
        points.dedup_by(|a, b| a.map(f64::to_bits) == b.map(f64::to_bits));
        points
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn thinned(values: impl Iterator<Item = f64>) -> Vec<[f64; 2]> {
        let mut trace = Trace::new(100);
        values.enumerate().for_each(|(row, value)| trace.push([row as f64, value]));
        trace.points()
    }

    #[test]
    fn a_short_series_is_kept_whole() {
        assert_eq!(thinned([3.0, 1.0, 1.0].into_iter()), [[0.0, 3.0], [1.0, 1.0], [2.0, 1.0]]);
    }

    #[test]
    fn a_lone_spike_a_lone_dip_and_a_gap_survive() {
        let points = thinned((0..100_000).map(|row| match row {
            31_415 => 9.0,
            31_416 => -7.0,
            80_000 => f64::NAN,
            _ => f64::from(row).sin(),
        }));
        assert!(points.len() <= 110);
        assert!(points.contains(&[31_415.0, 9.0]) && points.contains(&[31_416.0, -7.0]));
        assert_eq!(points.iter().filter(|point| point[1].is_nan()).count(), 1);
        assert!(points.iter().map(|point| point[0]).filter(|x| !x.is_nan()).is_sorted());
    }
}

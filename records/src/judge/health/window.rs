//! The few sums that stand for one sensor's samples over a window.

/// Fewer samples than this say nothing.
const FEWEST: f64 = 20.0;

#[derive(Clone, Debug, Default)]
pub(super) struct Sums {
    count: f64,
    /// The first value, from which the others are counted so that their squares keep their digits.
    origin: f64,
    values: f64,
    squares: f64,
    /// Of the load that the sensor should follow: it, its square, and it times the value.
    reference: [f64; 3],
    /// The least and the greatest value, each with the number of samples that had it.
    extremes: [(f64, f64); 2],
    /// The last three values, newest first, and how many of them came in an unbroken run.
    recent: [f64; 3],
    run: usize,
    /// The sum of the products of successive second differences, and their number.
    bends: (f64, f64),
    /// The furthest that one sample stood out from both its neighbours.
    pub(super) spike: f64,
}

impl Sums {
    /// `missed` counts the ticks that were lost before each value. `reference` has the load that
    /// goes with each, and the load at which the level is wanted.
    pub(super) fn take(
        &mut self,
        values: &[f64],
        missed: &[u32],
        reference: Option<(&[f64], f64)>,
    ) {
        for (row, (&value, &missed)) in values.iter().zip(missed).enumerate() {
            let load = reference.map_or(0.0, |(loads, mean)| loads[row] - mean);
            let good = !(value + load).is_nan();
            if missed > 0 || !good {
                self.run = 0;
            }
            if good {
                self.add(value, load);
                self.follow(value);
            }
        }
    }

    fn add(&mut self, value: f64, load: f64) {
        if self.count == 0.0 {
            (self.origin, self.extremes) = (value, [(value, 0.0); 2]);
        }
        let from_origin = value - self.origin;
        self.count += 1.0;
        self.values += from_origin;
        self.squares += from_origin * from_origin;
        self.reference[0] += load;
        self.reference[1] += load * load;
        self.reference[2] += load * from_origin;
        let [least, most] = &mut self.extremes;
        if value <= least.0 {
            *least = (value, if value == least.0 { least.1 + 1.0 } else { 1.0 });
        }
        if value >= most.0 {
            *most = (value, if value == most.0 { most.1 + 1.0 } else { 1.0 });
        }
    }

    fn follow(&mut self, value: f64) {
        let [last, second, third] = self.recent;
        if self.run >= 3 {
            let (rise, fall) = (last - second, last - value);
            if rise * fall > 0.0 {
                self.spike = self.spike.max(rise.abs().min(fall.abs()));
            }
            self.bends.0 += (value - 2.0 * last + second) * (last - 2.0 * second + third);
            self.bends.1 += 1.0;
        }
        (self.recent, self.run) = ([value, last, second], self.run + 1);
    }

    pub(super) fn extremes(&self) -> Option<[f64; 2]> {
        (self.count >= FEWEST).then(|| self.extremes.map(|(value, _)| value))
    }

    /// An extreme that more than `share` of the samples had.
    pub(super) fn clipped_at(&self, share: f64) -> Option<f64> {
        let clipped = self.extremes.iter().find(|(_, samples)| *samples > share * self.count);
        clipped.map(|(value, _)| *value)
    }

    /// The range of a sine with the same variance, which a spike hardly changes.
    pub(super) fn swing(&self) -> f64 {
        let mean = self.values / self.count;
        (8.0 * (self.squares / self.count - mean * mean)).max(0.0).sqrt()
    }

    /// The standard deviation of white noise. It makes successive second differences oppose each
    /// other, by four times its variance, while a smooth signal makes them agree.
    pub(super) fn noise(&self) -> Option<f64> {
        (self.bends.1 >= FEWEST).then(|| (-self.bends.0 / (4.0 * self.bends.1)).max(0.0).sqrt())
    }

    /// The mean and the swing or, with a reference, the intercept and the slope against it.
    pub(super) fn level_and_size(&self) -> Option<[f64; 2]> {
        let [load, squares, products] = self.reference.map(|sum| sum / self.count);
        let (mean, variance) = (self.values / self.count, squares - load * load);
        if self.count < FEWEST {
            None
        } else if squares == 0.0 {
            Some([self.origin + mean, self.swing()])
        } else {
            let slope = (products - load * mean) / variance;
            (variance > 0.01 * squares).then(|| [self.origin + mean - slope * load, slope.abs()])
        }
    }
}

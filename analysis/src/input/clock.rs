//! What the times of a stream amount to.

/// The steps between a stream's times. Rows without a time are passed over.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Clock {
    /// The first and the last time.
    ends: Option<[f64; 2]>,
    /// How far time went back in all, as where logs were joined.
    pub(crate) rewound_s: f64,
    longest_step_s: f64,
    rows: u64,
}

impl Clock {
    pub(super) fn extend(&mut self, times: &[f64]) {
        self.rows += times.len() as u64;
        let Some(&first) = times.iter().find(|time| time.is_finite()) else { return };
        let [start, mut last] = self.ends.unwrap_or([first; 2]);
        // Most batches only go on as before, which a loop without branches can show.
        let usual = |step: f64| (step >= 0.0) & (step <= self.longest_step_s);
        let steps = times.iter().zip(&times[1..]).map(|(before, time)| time - before);
        if steps.fold(usual(times[0] - last), |all, step| all & usual(step)) {
            last = times[times.len() - 1];
        } else {
            for &time in times.iter().filter(|time| time.is_finite()) {
                self.rewound_s += (last - time).max(0.0);
                self.longest_step_s = self.longest_step_s.max(time - last);
                last = time;
            }
        }
        self.ends = Some([start, last]);
    }

    /// The sum of the steps forwards. None if there were no times.
    pub(crate) fn duration_s(&self) -> Option<f64> {
        self.ends.map(|[first, last]| last - first + self.rewound_s)
    }

    /// The mean step. None unless time has passed.
    pub(crate) fn step_s(&self) -> Option<f64> {
        Some(self.duration_s().filter(|&duration| duration > 0.0)? / (self.rows - 1) as f64)
    }

    /// The sample rate, if no sample was skipped and time never went back.
    pub(crate) fn even_rate_hz(&self) -> Option<f64> {
        let even = |step: &f64| self.rewound_s == 0.0 && self.longest_step_s < 1.75 * step;
        self.step_s().filter(even).map(f64::recip)
    }

    pub(super) fn start_s(&self) -> Option<f64> {
        self.ends.map(|[first, _]| first)
    }
}

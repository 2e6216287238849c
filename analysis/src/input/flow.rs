//! The stages between a file's columns and a verb: the limits of time, windows and formulas.

use super::Clock;
use super::formula::Formula;
use super::window::{Reduction, Row};

/// Some rows of every channel.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a> {
    /// In s. Empty if the file has none, or the verb asked for none.
    pub(crate) times: &'a [f64],
    pub(crate) channels: &'a [&'a [f64]],
}

/// What a whole stream came to.
#[derive(Default)]
pub(crate) struct Streamed {
    /// The rows that the verb got.
    pub(crate) rows: u64,
    /// How many of them had no value, by channel.
    pub(crate) missing: Vec<u64>,
    pub(crate) clock: Clock,
    pub(super) rows_read: usize,
    rows_without_time: usize,
    partial_windows: u64,
}

impl Streamed {
    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let Self { rows_without_time: untimed, partial_windows: partial, .. } = *self;
        let rewound = "its time goes back; only the steps forwards count towards its duration";
        let notes = [
            (untimed > 0).then(|| format!("rows without a readable time: {untimed}")),
            (partial > 0).then(|| format!("windows left out for being under 90 % full: {partial}")),
            (self.clock.rewound_s > 0.0).then(|| rewound.to_owned()),
        ];
        notes.into_iter().flatten()
    }
}

pub(super) struct Flow<'a, Verb> {
    /// The first and last time that is wanted.
    limits: [Option<f64>; 2],
    reduction: Option<Reduction>,
    formulas: &'a [Formula],
    verb: Verb,
    streamed: Streamed,
}

impl<'a, Verb: FnMut(Batch)> Flow<'a, Verb> {
    pub(super) fn new(
        limits: [Option<f64>; 2],
        reduction: Option<Reduction>,
        formulas: &'a [Formula],
        verb: Verb,
    ) -> Self {
        let streamed = Streamed { missing: vec![0; formulas.len()], ..Streamed::default() };
        Self { limits, reduction, formulas, verb, streamed }
    }

    pub(super) fn rows_read(&self) -> usize {
        self.streamed.rows_read
    }

    /// Takes in a batch of the file's rows.
    pub(super) fn take(&mut self, times: &[f64], leaves: &[&[f64]]) {
        self.streamed.rows_read += leaves[0].len();
        self.streamed.rows_without_time += count_missing(times);
        let [from, to] = self.limits;
        if from.or(to).is_none() {
            return self.reduce(times, leaves);
        }
        let within = |time: &f64| {
            from.is_none_or(|from| *time >= from - 1e-9) && to.is_none_or(|to| *time <= to + 1e-9)
        };
        let mut start = 0;
        for run in times.chunk_by(|one, other| within(one) == within(other)) {
            let leaves: Vec<_> = leaves.iter().map(|leaf| &leaf[start..][..run.len()]).collect();
            if within(&run[0]) {
                self.reduce(run, &leaves);
            }
            start += run.len();
        }
    }

    pub(super) fn finish(mut self) -> Streamed {
        if let Some(row) = self.reduction.as_mut().and_then(Reduction::close) {
            self.hand_over_window(row);
        }
        let partial_windows = self.reduction.map_or(0, |reduction| reduction.partial);
        Streamed { partial_windows, ..self.streamed }
    }

    fn reduce(&mut self, times: &[f64], leaves: &[&[f64]]) {
        let Some(reduction) = &mut self.reduction else { return self.hand_over(times, leaves) };
        for row in reduction.extend(times, leaves) {
            self.hand_over_window(row);
        }
    }

    fn hand_over_window(&mut self, (start_s, values): Row) {
        self.hand_over(&[start_s], &values.chunks(1).collect::<Vec<_>>());
    }

    fn hand_over(&mut self, times: &[f64], leaves: &[&[f64]]) {
        let channels: Vec<_> =
            self.formulas.iter().map(|formula| formula.evaluate(leaves)).collect();
        let channels: Vec<&[f64]> = channels.iter().map(AsRef::as_ref).collect();
        for (missing, values) in self.streamed.missing.iter_mut().zip(&channels) {
            *missing += count_missing(values) as u64;
        }
        self.streamed.rows += leaves[0].len() as u64;
        self.streamed.clock.extend(times);
        (self.verb)(Batch { times, channels: &channels });
    }
}

fn count_missing(values: &[f64]) -> usize {
    values.iter().filter(|value| !value.is_finite()).count()
}

//! Files and records as streams of channels: stored columns, and those derived from them.
//!
//! ```text
//! file -> columns in --from..--to -> one row for each --window -> formulas -> the verb
//! ```

mod arguments;
mod clock;
mod flow;
mod formula;
mod origin;
mod series;
mod window;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use mechanics::units::Dimension;
use miette::miette;
use rayon::prelude::*;
use tables::Column;

use super::Findings;
pub(super) use arguments::Arguments;
use clock::Clock;
pub(super) use flow::{Batch, Streamed};
pub(super) use series::Series;
pub(super) use window::{Window, Windows};

/// What a verb wants of each file.
#[derive(Clone, Default)]
pub(super) struct Request {
    /// Names or formulas. None means every column of numbers.
    pub(super) channels: Vec<String>,
    /// Whether it uses the rows' times, where a file has them.
    pub(super) timed: bool,
    /// Whether it wants every sample of a stored column even with `--window`.
    pub(super) samples: bool,
    /// Whether it looks at each channel by itself, so that their rows need not be simultaneous.
    pub(super) apart: bool,
    /// Whether it can do without times, where its channels have different ones.
    pub(super) may_be_untimed: bool,
    /// Whether it has an answer for a file without rows.
    pub(super) may_be_empty: bool,
}

/// The files of one command.
pub(super) struct Inputs<'a> {
    arguments: &'a Arguments,
    request: Request,
    /// The channels as the first file has them. The others are converted to its units.
    channels: OnceLock<Vec<Column>>,
    notes: Mutex<BTreeSet<String>>,
    progress: ProgressBar,
}

impl Arguments {
    pub(super) fn open(&self, request: Request) -> miette::Result<Inputs<'_>> {
        let style = ProgressStyle::with_template("{spinner} {human_pos} rows read");
        let progress = ProgressBar::no_length().with_finish(ProgressFinish::AndClear);
        progress.set_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
        let inputs = Inputs {
            arguments: self,
            request,
            channels: OnceLock::new(),
            notes: Mutex::default(),
            progress,
        };
        // A single file is opened once only, so that it may be a pipe.
        if let [first, _, ..] = &self.files[..] {
            Series::open(&inputs, first)?;
        }
        Ok(inputs)
    }
}

impl Inputs<'_> {
    /// Works on all files at once. The results, or the first error, come in the files' order.
    pub(super) fn each<T: Send>(
        &self,
        work: impl Fn(Series) -> miette::Result<T> + Sync,
    ) -> miette::Result<Vec<T>> {
        let of_file = |path: &PathBuf| work(Series::open(self, path)?);
        match &self.arguments.files[..] {
            [only] => Ok(vec![of_file(only)?]),
            files => files.par_iter().map(of_file).collect::<Vec<_>>().into_iter().collect(),
        }
    }

    /// Works on one file after another.
    pub(super) fn open_in_turn(
        &self,
        mut work: impl FnMut(Series) -> miette::Result<()>,
    ) -> miette::Result<()> {
        self.arguments.files.iter().try_for_each(|path| work(Series::open(self, path)?))
    }

    /// Streams one file after another.
    pub(super) fn in_turn(&self, mut take: impl FnMut(Batch)) -> miette::Result<()> {
        self.open_in_turn(|series| series.stream(&mut take).map(drop))
    }

    /// For each channel, whether it is a stored column that comes as the means of windows.
    pub(super) fn window_means(&self) -> miette::Result<Vec<bool>> {
        let series = Series::open(self, &self.arguments.files[0])?;
        Ok((0..series.channels().len()).map(|channel| series.is_window_mean(channel)).collect())
    }

    /// The channels' names and units, once a file has been opened.
    pub(super) fn channels(&self) -> &[Column] {
        self.channels.get().map_or(&[], Vec::as_slice)
    }

    /// Each file's name, for a table. A single file needs none.
    pub(super) fn names(&self) -> impl Iterator<Item = Option<String>> + '_ {
        self.arguments.files.iter().map(|path| self.name(path))
    }

    pub(super) fn name(&self, path: &Path) -> Option<String> {
        (self.arguments.files.len() > 1).then(|| path.display().to_string())
    }

    /// Empty findings, with all that was noted while reading.
    pub(super) fn findings(&self) -> Findings {
        self.progress.finish_and_clear();
        let mut findings = Findings::default();
        findings.notes =
            self.notes.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect();
        findings
    }

    fn note(&self, path: &Path, note: impl std::fmt::Display) {
        let note = format!("{}: {note}", path.display());
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).insert(note);
    }
}

/// An error of one file.
pub(super) fn in_file(path: &Path, problem: impl std::fmt::Display) -> miette::Report {
    miette!("{}: {problem}", path.display())
}

/// Radians for each unit of a channel, if it is an angle.
pub(super) fn radians(channel: &Column) -> Option<f64> {
    channel.si_factor(Dimension::ANGLE).ok()
}

//! The channels of one file, on their way from its columns to a verb.

use std::borrow::Cow;
use std::path::Path;

use mechanics::units::Dimension;
use miette::{IntoDiagnostic, Result};
use tables::{Column, Content, Gap, Header, plain_name};

use super::flow::{Batch, Flow, Streamed};
use super::formula::{Formula, Leaf, Resolver, conversion, mean_of};
use super::origin::Origin;
use super::window::{Reducer, Reduction};
use super::{Inputs, Window, in_file};

const NO_TIMES: &str = "it has no times: name their column with --time, or give --rate";

/// How many channels with missing values get a note each, unless they were asked for by name.
const MAX_NOTED_CHANNELS: usize = 30;

#[derive(Clone, Copy)]
enum Timing {
    None,
    /// A column, and the seconds in one of its unit.
    Column(usize, f64),
    RateHz(f64),
}

/// One open file.
pub(crate) struct Series<'a> {
    inputs: &'a Inputs<'a>,
    origin: Origin,
    header: Header,
    formulas: Vec<Formula>,
    leaves: Vec<Leaf>,
    timing: Timing,
    /// Set if each row that the verb gets stands for a window.
    window: Option<Window>,
}

impl<'a> Series<'a> {
    pub(super) fn open(inputs: &'a Inputs<'a>, path: &Path) -> Result<Self> {
        let (arguments, request) = (inputs.arguments, &inputs.request);
        let (origin, header) = Origin::open(path, arguments)?;
        let mut resolver = Resolver { header: &header, arguments, leaves: Vec::new() };
        let numbers =
            (0..header.columns.len()).filter(|&at| header.columns[at].content == Content::Numbers);
        let channels: Vec<_> = match request.channels[..] {
            [] => numbers.map(|column| resolver.column(column)).collect(),
            ref names => names.iter().map(|name| resolver.channel(name)).collect::<Result<_>>()?,
        };
        if channels.is_empty() {
            return Err(in_file(path, "it has no column of numbers"));
        }
        let (formulas, leaves) = (in_common_units(inputs, path, channels)?, resolver.leaves);
        let window = match leaves.iter().any(|(_, reducer)| reducer.is_some()) {
            true => arguments.window.or(Some(Window::File)),
            false => arguments.window.filter(|_| !request.samples),
        };
        let by_time =
            |leaf: &Leaf| matches!(leaf.1, Some(Reducer::Sea(..) | Reducer::EquivalentRange(_)));
        let needed = arguments.from.or(arguments.to).is_some()
            || matches!(arguments.window, Some(Window::Seconds(_)))
            || leaves.iter().any(by_time);
        let columns: Vec<usize> = leaves.iter().map(|leaf| leaf.0).collect();
        let timed = needed || request.timed;
        let timing = if timed { timing(inputs, &header, &columns)? } else { Timing::None };
        let apart = request.apart && formulas.iter().all(|formula| formula.leaves() == 1);
        if !(timed || apart || arguments.rate.is_some() || arguments.time.is_some()) {
            // Rows are about to be compared across channels, so these must share their times.
            let clocked = columns.into_iter().filter(|&at| header.columns[at].clock.is_some());
            header.time_of(&clocked.collect::<Vec<_>>()).into_diagnostic()?;
        }
        if needed && matches!(timing, Timing::None) {
            return Err(in_file(path, NO_TIMES));
        }
        Ok(Self { inputs, origin, header, formulas, leaves, timing, window })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.header.path
    }

    pub(crate) fn channels(&self) -> &'a [Column] {
        self.inputs.channels()
    }

    /// Whether its rows stand for windows.
    pub(crate) fn is_reduced(&self) -> bool {
        self.window.is_some()
    }

    pub(super) fn is_window_mean(&self, channel: usize) -> bool {
        matches!(self.formulas[channel], Formula::Leaf(leaf) if self.leaves[leaf].1.is_none())
            && self.is_reduced()
    }

    /// Whether this channel is the column of times itself.
    pub(crate) fn is_time(&self, channel: usize) -> bool {
        matches!((&self.formulas[channel], self.timing),
            (&Formula::Leaf(leaf), Timing::Column(column, _)) if self.leaves[leaf].0 == column)
    }

    /// Whether its times are dates, counted from 1970.
    pub(crate) fn is_dated(&self) -> bool {
        matches!(self.timing, Timing::Column(at, _) if self.header.columns[at].content == Content::Stamps)
    }

    /// Fails for a file without times.
    pub(crate) fn require_times(&self) -> Result<()> {
        if matches!(self.timing, Timing::None) {
            Err(in_file(self.path(), NO_TIMES))
        } else {
            Ok(())
        }
    }

    pub(crate) fn stream(self, take: impl FnMut(Batch)) -> Result<Streamed> {
        let reduction = self.reduction();
        let Self { inputs, origin, header, formulas, leaves, timing, .. } = self;
        let mut columns: Vec<usize> = leaves.iter().map(|leaf| leaf.0).collect();
        if let Timing::Column(column, _) = timing {
            columns.push(column);
        }
        let limits = [inputs.arguments.from, inputs.arguments.to];
        let mut flow = Flow::new(limits, reduction, &formulas, take);
        let is_file = matches!(origin, Origin::File(_));
        let remarks = origin.stream(&columns, |batch| {
            flow.take(&timing.times(batch, flow.rows_read()), &batch[..leaves.len()]);
            inputs.progress.inc(batch[0].len() as u64);
        })?;
        let streamed = flow.finish();
        if is_file && streamed.rows_read == 0 {
            const NO_ROWS: &str = "it has names, but no rows below them";
            match inputs.request.may_be_empty {
                true => inputs.note(&header.path, NO_ROWS),
                false => return Err(in_file(&header.path, NO_ROWS)),
            }
        }
        let first_gaps = formulas.iter().map(|formula| match formula {
            Formula::Leaf(leaf) => remarks.first_gaps.get(*leaf)?.as_ref(),
            Formula::Call(..) => None,
        });
        remarks.notes.iter().for_each(|note| inputs.note(&header.path, note));
        streamed.notes().for_each(|note| inputs.note(&header.path, note));
        report_missing(inputs, &header.path, &streamed, first_gaps)?;
        Ok(streamed)
    }

    fn reduction(&self) -> Option<Reduction> {
        let reducer = |&(column, reducer): &Leaf| {
            reducer.unwrap_or_else(|| mean_of(&self.header.columns[column]))
        };
        let reducers = self.leaves.iter().map(reducer);
        Some(Reduction::new(self.window?, reducers.collect(), self.inputs.arguments.water()))
    }
}

/// Notes each channel's missing values. One that was asked for must have some value.
fn report_missing<'a>(
    inputs: &Inputs,
    path: &Path,
    streamed: &Streamed,
    first_gaps: impl Iterator<Item = Option<&'a Gap>>,
) -> Result<()> {
    let rows = streamed.rows;
    if rows == 0 && streamed.rows_read > 0 {
        return Err(in_file(path, "--from, --to or --window leaves none of its rows"));
    }
    let channels = inputs.channels().iter().zip(&streamed.missing).zip(first_gaps);
    let mut gapped = channels.filter(|((_, missing), _)| **missing > 0);
    let listed = if inputs.request.channels.is_empty() { MAX_NOTED_CHANNELS } else { usize::MAX };
    for ((Column { name, .. }, &missing), first) in gapped.by_ref().take(listed) {
        let first = first.map_or(String::new(), |gap| format!(", starting with {gap}"));
        let unreadable = format!("{name:?} has no readable value{first}");
        match missing {
            _ if missing < rows => inputs.note(
                path,
                format!("{name:?} has a gap: {missing} of {rows} values are left out{first}"),
            ),
            _ if inputs.request.channels.is_empty() => inputs.note(path, unreadable),
            _ => return Err(in_file(path, unreadable)),
        }
    }
    if let more @ 1.. = gapped.count() {
        inputs.note(path, format!("{more} more channels lack values"));
    }
    Ok(())
}

/// Makes a file's channels come out in the first file's units.
fn in_common_units(
    inputs: &Inputs,
    path: &Path,
    channels: Vec<(Formula, Column)>,
) -> Result<Vec<Formula>> {
    let first =
        inputs.channels.get_or_init(|| channels.iter().map(|(_, column)| column.clone()).collect());
    let named_alike = || {
        channels
            .iter()
            .map(|(_, own)| plain_name(&own.name))
            .eq(first.iter().map(|own| plain_name(&own.name)))
    };
    if inputs.request.channels.is_empty() && !named_alike() {
        return Err(in_file(
            path,
            "its columns differ from the first file's: choose some with --channel",
        ));
    }
    let convert =
        |((formula, own), first): ((Formula, Column), &Column)| match conversion(&own, first) {
            Some(factor) => Ok(formula.times(factor)),
            None => Err(in_file(
                path,
                format!(
                    "{:?} is in {:?} here, but in {:?} in the first file",
                    own.name, own.unit, first.unit
                ),
            )),
        };
    channels.into_iter().zip(first).map(convert).collect()
}

fn timing(inputs: &Inputs, header: &Header, columns: &[usize]) -> Result<Timing> {
    let column = match (inputs.arguments.rate, &inputs.arguments.time) {
        (Some(rate_hz), _) => return Ok(Timing::RateHz(rate_hz)),
        (None, Some(name)) => Some(header.find(name).into_diagnostic()?),
        (None, None) => match header.time_of(columns) {
            Err(error) if inputs.request.may_be_untimed => {
                inputs.note(&header.path, error.problem);
                None
            }
            column => column.into_diagnostic()?,
        },
    };
    let Some(place) = column else {
        if let Some(problem) = header.unread_time() {
            inputs.note(&header.path, problem);
        }
        return Ok(Timing::None);
    };
    let column = &header.columns[place];
    if matches!(column.unit.as_str(), "" | "-") {
        inputs
            .note(&header.path, format!("{:?} has no unit, and is taken as seconds", column.name));
        return Ok(Timing::Column(place, 1.0));
    }
    let seconds =
        column.si_factor(Dimension::TIME).map_err(|problem| in_file(&header.path, problem))?;
    Ok(Timing::Column(place, seconds))
}

impl Timing {
    /// The times of a batch that comes after `before` rows. A column of times is its last.
    fn times<'a>(self, batch: &[&'a [f64]], before: usize) -> Cow<'a, [f64]> {
        let last = batch[batch.len() - 1];
        match self {
            Self::None => Cow::Borrowed(&[]),
            Self::Column(_, 1.0) => Cow::Borrowed(last),
            Self::Column(_, seconds) => last.iter().map(|time| time * seconds).collect(),
            Self::RateHz(rate_hz) => {
                (before..before + last.len()).map(|row| row as f64 / rate_hz).collect()
            }
        }
    }
}

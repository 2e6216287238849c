//! The channels of one file, on their way from its columns to a verb.

use std::borrow::Cow;
use std::path::Path;

use mechanics::units::Dimension;
use miette::{IntoDiagnostic, Result};
use tables::{Column, Content, Gap, Header, plain_name};

use super::formula::{Formula, Leaf, Resolver, conversion, mean_of};
use super::origin::Origin;
use super::window::{Reducer, Reduction, Row};
use super::{Clock, Inputs, Window, in_file};

const NO_TIMES: &str = "it has no times: name their column with --time, or give --rate";

/// Some rows of every channel.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a> {
    /// In s. Empty if the file has none, or the verb asked for none.
    pub(crate) times: &'a [f64],
    pub(crate) channels: &'a [&'a [f64]],
}

/// What a whole stream came to.
pub(crate) struct Streamed {
    pub(crate) rows: u64,
    /// How many rows had no value, by channel.
    pub(crate) missing: Vec<u64>,
    pub(crate) clock: Clock,
}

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
        let timing = if needed || request.timed { timing(inputs, &header)? } else { Timing::None };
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
        let Self { inputs, origin, header, formulas, leaves, timing, window } = self;
        let mut columns: Vec<usize> = leaves.iter().map(|leaf| leaf.0).collect();
        columns.extend(if let Timing::Column(column, _) = timing { Some(column) } else { None });
        let reducer = |(place, &(column, reducer)): (usize, &Leaf)| {
            (place, reducer.unwrap_or_else(|| mean_of(&header.columns[column])))
        };
        let reducers = || leaves.iter().enumerate().map(reducer).collect();
        let streamed =
            Streamed { rows: 0, missing: vec![0; formulas.len()], clock: Clock::default() };
        let mut flow = Flow {
            reduction: window
                .map(|window| Reduction::new(window, reducers(), inputs.arguments.water())),
            formulas: &formulas,
            take,
            streamed,
        };
        let (limits, mut rows) = ([inputs.arguments.from, inputs.arguments.to], 0);
        let remarks = origin.stream(&columns, |batch| {
            let times = timing.times(batch, rows);
            flow.take_within(limits, &times, &batch[..leaves.len()]);
            rows += batch[0].len();
            inputs.count_rows(batch[0].len());
        })?;
        let (streamed, partial) = flow.finish();
        if streamed.rows == 0 && rows > 0 {
            return Err(in_file(&header.path, "--from, --to or --window leaves none of its rows"));
        }

        let note = |note: String| inputs.note(&header.path, note);
        remarks.notes.iter().map(ToString::to_string).for_each(note);
        if partial > 0 {
            note(format!("windows left out because under 90 % of them has rows: {partial}"));
        }
        if streamed.clock.rewound_s > 0.0 {
            note(
                "its time goes back; only the steps forwards count towards its duration".to_owned(),
            );
        }
        let first_gap = |formula: &Formula| match formula {
            Formula::Leaf(leaf) => remarks.first_gaps.get(*leaf)?.as_ref(),
            Formula::Call(..) => None,
        };
        let channels = inputs.channels().iter().zip(&streamed.missing).zip(&formulas);
        for ((channel, &missing), formula) in channels.filter(|((_, missing), _)| **missing > 0) {
            let words = missing_words(channel, missing, streamed.rows, first_gap(formula));
            if missing == streamed.rows && !inputs.request.channels.is_empty() && window.is_none() {
                return Err(in_file(&header.path, words));
            }
            note(words);
        }
        Ok(streamed)
    }
}

fn missing_words(channel: &Column, missing: u64, rows: u64, first: Option<&Gap>) -> String {
    let first = first.map_or(String::new(), |gap| format!(", starting with {gap}"));
    match missing == rows {
        true => format!("{:?} has no readable value{first}", channel.name),
        false => format!(
            "{:?} has a gap: {missing} of {rows} values are missing and left out{first}",
            channel.name
        ),
    }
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

fn timing(inputs: &Inputs, header: &Header) -> Result<Timing> {
    let column = match (inputs.arguments.rate, &inputs.arguments.time) {
        (Some(rate_hz), _) => return Ok(Timing::RateHz(rate_hz)),
        (None, Some(name)) => Some(header.find(name).into_diagnostic()?),
        (None, None) => header.time(),
    };
    let Some(place) = column else { return Ok(Timing::None) };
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

/// The stages between a file's columns and the verb.
struct Flow<'a, Take> {
    reduction: Option<Reduction>,
    formulas: &'a [Formula],
    take: Take,
    streamed: Streamed,
}

impl<Take: FnMut(Batch)> Flow<'_, Take> {
    fn take_within(&mut self, [from, to]: [Option<f64>; 2], times: &[f64], leaves: &[&[f64]]) {
        if from.or(to).is_none() {
            return self.take_rows(times, leaves);
        }
        let within = |time: &f64| {
            from.is_none_or(|from| *time >= from - 1e-9) && to.is_none_or(|to| *time <= to + 1e-9)
        };
        let mut start = 0;
        for run in times.chunk_by(|one, other| within(one) == within(other)) {
            if within(&run[0]) {
                self.take_rows(
                    run,
                    &leaves.iter().map(|leaf| &leaf[start..][..run.len()]).collect::<Vec<_>>(),
                );
            }
            start += run.len();
        }
    }

    fn take_rows(&mut self, times: &[f64], leaves: &[&[f64]]) {
        match &mut self.reduction {
            Some(reduction) => {
                reduction.extend(times, leaves).into_iter().for_each(|row| self.hand_over_row(row))
            }
            None => self.hand_over(times, leaves),
        }
    }

    fn hand_over_row(&mut self, (start_s, values): Row) {
        self.hand_over(&[start_s], &values.chunks(1).collect::<Vec<_>>());
    }

    fn hand_over(&mut self, times: &[f64], leaves: &[&[f64]]) {
        let channels: Vec<_> =
            self.formulas.iter().map(|formula| formula.evaluate(leaves)).collect();
        for (missing, values) in self.streamed.missing.iter_mut().zip(&channels) {
            *missing += values.iter().filter(|value| !value.is_finite()).count() as u64;
        }
        self.streamed.rows += leaves[0].len() as u64;
        self.streamed.clock.extend(times);
        (self.take)(Batch {
            times,
            channels: &channels.iter().map(AsRef::as_ref).collect::<Vec<_>>(),
        });
    }

    /// What was streamed, and how many windows were too empty to use.
    fn finish(mut self) -> (Streamed, u64) {
        if let Some(row) = self.reduction.as_mut().and_then(Reduction::close) {
            self.hand_over_row(row);
        }
        (self.streamed, self.reduction.map_or(0, |reduction| reduction.partial))
    }
}

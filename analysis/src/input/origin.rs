//! A data file or a record, behind one header and one way to stream its columns.

use std::path::Path;

use miette::{IntoDiagnostic, miette};
use profiles::document::suggestion;
use records::{Record, Selection};
use tables::{Column, Format, Header, Reader, Remarks};

use super::{Arguments, in_file};

/// The columns of a record that come before its signals.
const OWN_COLUMNS: [(&str, &str); 3] = [("time", "s"), ("cycles", ""), ("frequency", "Hz")];

pub(super) enum Origin {
    File(Reader),
    Record(Box<Record>, Selection),
}

impl Origin {
    /// Opens it, and gives its header with the units that `--unit` states.
    pub(super) fn open(path: &Path, arguments: &Arguments) -> miette::Result<(Self, Header)> {
        let (origin, mut header) = if path.is_dir() {
            Self::record(path, arguments)?
        } else if arguments.test.is_some() {
            return Err(in_file(path, "--test chooses a test of a record, and this is a file"));
        } else {
            let reader = Reader::open(path, &arguments.reading.options()).into_diagnostic()?;
            let header = reader.header().clone();
            (Self::File(reader), header)
        };
        for (name, unit) in &arguments.unit {
            let column = header.find(name).into_diagnostic()?;
            header.columns[column].unit.clone_from(unit);
        }
        Ok((origin, header))
    }

    fn record(path: &Path, arguments: &Arguments) -> miette::Result<(Self, Header)> {
        if !records::is_record(path) {
            return Err(in_file(path, "this folder is no record: name the files in it"));
        }
        let record = Record::open(path).into_diagnostic()?;
        let ids = || record.plan().tests.iter().map(|test| test.id.as_str());
        let test = arguments.test.as_deref().map(|id| {
            let unknown = || miette!("the record has no test {id:?}; {}", suggestion(id, ids()));
            ids().position(|own| own == id).ok_or_else(unknown)
        });
        let selection = Selection {
            test: test.transpose()?,
            from_s: arguments.from,
            to_s: arguments.to,
            raw: false,
        };
        let signals =
            record.signals().iter().map(|signal| (signal.name.as_str(), signal.unit.as_str()));
        let columns =
            OWN_COLUMNS.into_iter().chain(signals).map(|(name, unit)| Column::new(name, unit));
        let header = Header {
            path: path.to_owned(),
            format: Format::Arrow,
            columns: columns.collect(),
            parameters: Vec::new(),
            companion: None,
        };
        Ok((Self::Record(Box::new(record), selection), header))
    }

    pub(super) fn stream(
        self,
        columns: &[usize],
        mut take: impl FnMut(&[&[f64]]),
    ) -> miette::Result<Remarks> {
        let (record, selection) = match self {
            Self::File(reader) => return reader.stream(columns, take).into_diagnostic(),
            Self::Record(record, selection) => (record, selection),
        };
        let signals: Vec<usize> =
            columns.iter().filter_map(|column| column.checked_sub(OWN_COLUMNS.len())).collect();
        let channels = &record.plan().facility.channels;
        let is_slow =
            |&signal: &usize| channels.get(signal).is_some_and(|channel| channel.record_every > 1);
        let all_slow = !signals.is_empty() && signals.iter().all(is_slow);
        for samples in record.samples(&selection) {
            let samples = samples.into_diagnostic()?;
            let all: Vec<_> = [&samples.time_s, &samples.cycles, &samples.frequency_hz]
                .into_iter()
                .chain(&samples.columns)
                .collect();
            let wanted = columns.iter().map(|&column| all[column].as_slice());
            if !all_slow {
                take(&wanted.collect::<Vec<_>>());
                continue;
            }
            // Slow channels have a value in few rows, and are a series of those rows alone.
            let has_value = |&row: &usize| {
                signals.iter().any(|&signal| samples.columns[signal][row].is_finite())
            };
            let rows: Vec<usize> = (0..samples.len()).filter(has_value).collect();
            let thinned: Vec<Vec<f64>> =
                wanted.map(|values| rows.iter().map(|&row| values[row]).collect()).collect();
            take(&thinned.iter().map(Vec::as_slice).collect::<Vec<_>>());
        }
        Ok(Remarks::default())
    }
}

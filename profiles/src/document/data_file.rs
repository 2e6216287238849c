//! The data files that a document names: their options, their errors, and the account of their rows.

use std::path::{Path, PathBuf};

use tables::{DateOrder, Decimal, Options};

use super::{Field, Table};

/// What a user should know of a data file that was read.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Account {
    /// Which rows were read, and which titles and remarks were not.
    pub rows: String,
    /// What is worth a second look. Each starts with the file's path.
    pub notes: Vec<String>,
    /// A second file that was read with it.
    companion: Option<PathBuf>,
}

impl Account {
    pub(crate) fn of(table: &tables::Table, options: &Options) -> Self {
        let header = table.header();
        let rows = Self::of_rows(table.rows(), table.lines(), options);
        Self { companion: header.companion.clone(), ..rows.with_notes(&header.path, table.notes()) }
    }

    pub(super) fn of_list(list: &tables::List, path: &Path, options: &Options) -> Self {
        let lines = list.rows.first().zip(list.rows.last()).map(|(first, last)| [first.0, last.0]);
        Self::of_rows(list.rows.len(), lines, options).with_notes(path, &list.notes)
    }

    fn of_rows(count: usize, lines: Option<[u64; 2]>, options: &Options) -> Self {
        let mut rows = format!("{count} row{}", if count == 1 { "" } else { "s" });
        rows.extend(lines.map(|[first, last]| format!(" from lines {first} to {last}")));
        rows.extend(options.sheet.iter().map(|sheet| format!(" of {sheet:?}")));
        Self { rows, ..Self::default() }
    }

    fn with_notes(mut self, path: &Path, notes: &[tables::Note]) -> Self {
        for note in notes {
            match note.is_routine() {
                true => self.rows += &format!("; {note}"),
                false => self.notes.push(format!("{}: {note}", path.display())),
            }
        }
        self
    }

    pub(crate) fn note(&mut self, table: &tables::Table, note: impl std::fmt::Display) {
        self.notes.push(format!("{}: {note}", table.header().path.display()));
    }

    /// Names the columns that were not used, so that a misspelt name is seen.
    pub(crate) fn note_unused(&mut self, table: &tables::Table, is_used: impl Fn(usize) -> bool) {
        const MAX_NAMED: usize = 12;
        let columns = table.header().columns.iter().enumerate();
        let unused: Vec<_> = columns.filter(|(place, _)| !is_used(*place)).collect();
        for (_, column) in unused.iter().take(MAX_NAMED) {
            self.note(table, format!("its column {:.60?} is not used", column.name));
        }
        if unused.len() > MAX_NAMED {
            self.note(table, format!("{} more columns are not used", unused.len() - MAX_NAMED));
        }
    }
}

impl Table<'_> {
    /// The keys that settle what a data file leaves open. They stand beside its name.
    pub(crate) fn reading_options(&self) -> Options {
        let marks = [("point", Decimal::Point), ("comma", Decimal::Comma)];
        let orders = [("day-first", DateOrder::DayFirst), ("month-first", DateOrder::MonthFirst)];
        let separator = |field: Field| {
            let parsed = Options::parse_separator(field.text()?);
            parsed.map_or_else(|remedy| field.refuse("this is no separator", remedy), Some)
        };
        Options {
            sheet: self.key("sheet").maybe(Field::string),
            encoding: self.key("encoding").maybe(Field::string),
            separator: self.key("separator").maybe(separator),
            decimal: self.key("decimal").maybe(|field| field.choice(&marks)),
            dates: self.key("dates").maybe(|field| field.choice(&orders)),
            header_line: self.key("header_line").maybe(|field| field.whole(0..=1 << 32)),
            ..Options::default()
        }
    }
}

impl Field<'_> {
    /// Notes an error of the file that this field names, with the keys that would settle it.
    pub(crate) fn refuse_file<T>(&self, error: &tables::Error, other_remedy: &str) -> Option<T> {
        match error.with_keys() {
            (message, Some(keys)) => {
                self.refuse(message, format!("add {keys} beside the file's name"))
            }
            (message, None) => self.refuse(message, other_remedy),
        }
    }

    /// Keeps the account of the file that this field names, for the plan.
    pub(crate) fn account_for(&self, account: Account) {
        let document = self.document();
        let source = format!("{}: {}", self.text().unwrap_or_default(), account.rows);
        add_new(&mut document.sources.borrow_mut(), [source]);
        add_new(&mut document.notes.borrow_mut(), account.notes);
        add_new(&mut document.files.borrow_mut(), account.companion);
    }
}

pub(super) fn add_new<T: PartialEq>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    for item in items {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}

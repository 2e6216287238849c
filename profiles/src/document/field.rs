//! Typed getters for a document's tables and values.

use std::cell::OnceCell;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use jiff::civil::Date;
use mechanics::units::{Dimension, Quantity};

use super::data_file::add_new;
use super::{Document, Entries, Node, Value, suggestion};

/// A table of a document.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    document: &'a Document,
    entries: &'a Entries,
}

/// A key of a table, or an item of a list. Every getter reports it if it is missing.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    table: Table<'a>,
    key: &'static str,
    node: Option<&'a Node>,
}

impl<'a> Table<'a> {
    pub(super) fn open(document: &'a Document, entries: &'a Entries) -> Self {
        // A row that one reader has given up on stays so for the next.
        if !entries.is_row() || entries.asked.borrow().is_empty() {
            entries.checked.set(true);
        }
        Self { document, entries }
    }

    /// Asks for a key, which makes it a known one.
    pub fn key(&self, key: &'static str) -> Field<'a> {
        let mut asked = self.entries.asked.borrow_mut();
        if !asked.contains(&key) {
            asked.push(key);
        }
        let entry = self.entries.entries.iter().find(|entry| self.entries.matches(entry, key));
        Field { table: *self, key, node: entry.map(|entry| &entry.node) }
    }

    /// All entries of a table whose keys are the user's own names.
    pub fn entries(&self) -> Vec<(&'a str, Field<'a>)> {
        self.skip_rest();
        let field = |node| Field { table: *self, key: "value", node: Some(node) };
        self.entries.entries.iter().map(|entry| (entry.key.as_str(), field(&entry.node))).collect()
    }

    /// Gives up on this table after a problem, so that its other keys are not called unknown.
    pub fn skip_rest(&self) {
        self.entries.checked.set(false);
    }

    /// Notes a problem with the table as a whole.
    pub fn report(&self, message: impl AsRef<str>, remedy: impl AsRef<str>) {
        self.document.report(&self.entries.place, message.as_ref(), remedy.as_ref());
    }

    pub(super) fn sheet_rows(&self) -> &'a OnceCell<Vec<Entries>> {
        &self.entries.sheet_rows
    }
}

impl<'a> Field<'a> {
    /// The field, if the file has it.
    pub fn optional(self) -> Option<Self> {
        self.node.map(|_| self)
    }

    /// Reads the field if the file has it.
    pub fn maybe<T>(self, read: impl FnOnce(Self) -> Option<T>) -> Option<T> {
        self.optional().and_then(read)
    }

    /// Notes a problem with the value, or with its table if it is missing.
    pub fn report(&self, message: impl AsRef<str>, remedy: impl AsRef<str>) {
        let place = self.node.map_or(&self.table.entries.place, |node| &node.place);
        self.table.document.report(place, message.as_ref(), remedy.as_ref());
    }

    /// Notes a problem, and gives the `None` that a getter returns for it.
    pub fn refuse<T>(&self, message: impl AsRef<str>, remedy: impl AsRef<str>) -> Option<T> {
        self.report(message, remedy);
        None
    }

    /// Whether the value is text.
    pub fn is_text(&self) -> bool {
        matches!(self.value(), Some(Value::Text(_)))
    }

    /// Whether the value is a list.
    pub(crate) fn is_list(&self) -> bool {
        matches!(self.value(), Some(Value::List(_)))
    }

    /// Whether the value is a table.
    pub(crate) fn is_table(&self) -> bool {
        matches!(self.value(), Some(Value::Table(_)))
    }

    pub(super) fn document(&self) -> &'a Document {
        self.table.document
    }

    fn value(&self) -> Option<&'a Value> {
        self.node.map(|node| match &node.value {
            Value::Cell { meaning, .. } => meaning,
            value => value,
        })
    }

    /// The value as text, which any cell of a sheet may be.
    fn words(&self) -> Option<&'a str> {
        match &self.node?.value {
            Value::Text(text) | Value::Cell { text, .. } => Some(text),
            _ => None,
        }
    }

    /// Whether the value is a quantity in per cent.
    pub fn is_in_per_cent(&self) -> bool {
        matches!(self.value(), Some(Value::Text(text)) if text.trim_end().ends_with('%'))
    }

    fn expected<T>(&self, what: &str, example: &str) -> Option<T> {
        let key = self.key;
        match self.value() {
            Some(Value::Doubt { message, keys }) => {
                self.refuse(message, format!("add {keys} beside the file's name"))
            }
            None if self.table.entries.is_row() => self.refuse(
                format!("`{key}` is missing"),
                "fill in its cell, add its column, or name that column with `columns`",
            ),
            None => self.refuse(
                format!("`{key}` is missing"),
                format!("add {what} to this table, such as `{key} = {example}`"),
            ),
            Some(_) => self
                .refuse(format!("`{key}` needs {what} here"), format!("write it like {example}")),
        }
    }

    /// Text.
    pub fn text(self) -> Option<&'a str> {
        self.words().or_else(|| self.expected("text in quotes", "\"…\""))
    }

    /// Text, owned.
    pub fn string(self) -> Option<String> {
        self.text().map(str::to_owned)
    }

    /// `true` or `false`.
    pub fn flag(self) -> Option<bool> {
        let cell = self.words().filter(|_| self.table.entries.is_row()).map(str::to_lowercase);
        match (self.value(), cell.as_deref()) {
            (Some(Value::Flag(flag)), _) => Some(*flag),
            (_, Some("true" | "yes" | "1")) => Some(true),
            (_, Some("false" | "no" | "0")) => Some(false),
            _ => self.expected("true or false", "true"),
        }
    }

    /// A finite number that has no unit.
    pub fn number(self) -> Option<f64> {
        match self.value() {
            Some(Value::Number(number)) if number.is_finite() => Some(*number),
            _ => self.expected("a number without quotes", "1.1"),
        }
    }

    /// A whole number in `range`, which may be written as `2e6`.
    pub fn whole(self, range: RangeInclusive<u64>) -> Option<u64> {
        let (least, most) = range.into_inner();
        match self.value() {
            Some(&Value::Number(n))
                if n.fract() == 0.0 && n >= least as f64 && n <= most as f64 =>
            {
                Some(n as u64)
            }
            _ => {
                self.expected(&format!("a whole number from {least} to {most}"), &least.to_string())
            }
        }
    }

    /// A quantity with its unit, in SI. A ratio may also be a bare number.
    pub fn quantity(self, dimension: Dimension) -> Option<f64> {
        let example = format!("\"{}\"", dimension.example());
        match self.value() {
            Some(Value::Text(text)) => match Quantity::parse_as(text, dimension) {
                Ok(value) => Some(value),
                Err(error) => self.refuse(error.to_string(), format!("write it like {example}")),
            },
            Some(Value::Number(_)) if dimension == Dimension::RATIO => self.number(),
            _ => self.expected(&format!("{dimension} with its unit"), &example),
        }
    }

    /// A quantity of any dimension.
    pub fn any_quantity(self) -> Option<Quantity> {
        match self.value() {
            Some(Value::Text(text)) => match Quantity::parse(text) {
                Ok(quantity) => Some(quantity),
                Err(error) => self.refuse(error.to_string(), "write it like \"0.1 kN\""),
            },
            _ => self.expected("a quantity with its unit", "\"0.1 kN\""),
        }
    }

    /// A quantity above zero.
    pub fn positive(self, dimension: Dimension) -> Option<f64> {
        self.quantity_where(dimension, |value| value > 0.0, "above zero")
    }

    /// A quantity of zero or more.
    pub(crate) fn non_negative(self, dimension: Dimension) -> Option<f64> {
        self.quantity_where(dimension, |value| value >= 0.0, "zero or more")
    }

    /// A quantity that is `allowed`. `rule` says which are, and follows "must be".
    pub fn quantity_where(
        self,
        dimension: Dimension,
        allowed: impl FnOnce(f64) -> bool,
        rule: &str,
    ) -> Option<f64> {
        match self.quantity(dimension)? {
            value if allowed(value) => Some(value),
            _ => {
                self.refuse(format!("`{}` is out of range", self.key), format!("it must be {rule}"))
            }
        }
    }

    /// A least and a greatest quantity.
    pub fn range(self, dimension: Dimension) -> Option<[f64; 2]> {
        if !self.is_list() {
            let example = format!("[\"-{0}\", \"{0}\"]", dimension.example());
            return self.expected("a least and a greatest value", &example);
        }
        match self.each(|item| item.quantity(dimension))?[..] {
            [least, most] if least < most => Some([least, most]),
            _ => self.refuse("this is not a range", "give two values, the lower one first"),
        }
    }

    /// A day.
    pub fn date(self) -> Option<Date> {
        let date = match self.value() {
            Some(Value::Date(text) | Value::Text(text)) => text.parse().ok(),
            _ => None,
        };
        date.or_else(|| self.expected("a date, year first", "2026-03-31"))
    }

    /// One of a fixed set of words, in any letter case.
    pub fn choice<T: Clone>(self, choices: &[(&str, T)]) -> Option<T> {
        let words: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
        let Some(typed) = self.words() else {
            let example = format!("\"{}\"", words.first().unwrap_or(&""));
            return self.expected(&format!("one of {}", words.join(", ")), &example);
        };
        match choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(typed.trim())) {
            Some((_, choice)) => Some(choice.clone()),
            None => self.refuse(
                format!("`{}` cannot be {typed:?}", self.key),
                format!("use one of: {}", words.join(", ")),
            ),
        }
    }

    /// The index of the name that the value refers to. `what` says what is named, as in "channel".
    pub fn reference<'n>(
        self,
        what: &str,
        names: impl IntoIterator<Item = &'n str>,
    ) -> Option<usize> {
        let Some(typed) = self.words() else {
            return self.expected(&format!("the {what}'s name"), "\"…\"");
        };
        let names: Vec<_> = names.into_iter().collect();
        names.iter().position(|&name| name == typed).or_else(|| {
            self.refuse(format!("no {what} is named {typed:?}"), suggestion(typed, names))
        })
    }

    /// An existing file, relative to this one. It joins [`Document::files`].
    pub fn file(self) -> Option<PathBuf> {
        let document = self.table.document;
        let folder = document.path.parent().unwrap_or(Path::new(""));
        let path = folder.join(self.text()?.replace('\\', "/"));
        if !path.is_file() {
            let message = format!("there is no file {}", path.display());
            return self.refuse(message, "a path starts from the folder of the file that names it");
        }
        add_new(&mut document.files.borrow_mut(), [path.clone()]);
        Some(path)
    }

    /// A table.
    pub fn table(self) -> Option<Table<'a>> {
        match self.value() {
            Some(Value::Table(entries)) => Some(Table::open(self.table.document, entries)),
            _ => self.expected("a table", "{ … }"),
        }
    }

    /// The items of a list. A lone value is a list of one.
    pub fn list(self) -> Option<Vec<Self>> {
        match self.value() {
            Some(Value::List(items)) => {
                Some(items.iter().map(|item| Self { node: Some(item), ..self }).collect())
            }
            Some(_) => Some(vec![self]),
            None => self.expected("a list", "[ … ]"),
        }
    }

    /// Reads every item of a list, and gives them all if all are sound.
    pub fn each<T>(self, read: impl FnMut(Self) -> Option<T>) -> Option<Vec<T>> {
        let items: Vec<_> = self.list()?.into_iter().map(read).collect();
        items.into_iter().collect()
    }

    /// The tables of a `[[list]]`. A missing key gives none, and is no problem.
    pub fn tables(self) -> Vec<Table<'a>> {
        self.maybe(Self::list).into_iter().flatten().filter_map(Self::table).collect()
    }
}

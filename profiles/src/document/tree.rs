//! A TOML file's values, with their places in the text and a note of the keys that were asked for.

use std::cell::{Cell, OnceCell, RefCell};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// Where something is written.
#[derive(Clone)]
pub(super) enum Place {
    /// In the document's own text.
    Text(Range<usize>),
    /// In a row of a sheet, or in one of its cells.
    Sheet { path: Arc<Path>, line: u64, column: Option<String> },
}

pub(super) struct Node {
    pub(super) value: Value,
    pub(super) place: Place,
}

pub(super) enum Value {
    Text(String),
    Number(f64),
    Flag(bool),
    Date(String),
    List(Vec<Node>),
    Table(Entries),
    /// A sheet's cell has no quotes to say whether it is text. So it is both text and what that means.
    Cell {
        text: String,
        meaning: Box<Value>,
    },
    /// The meaning of a cell that has two, with the keys that would settle it.
    Doubt {
        message: String,
        keys: String,
    },
}

pub(super) struct Entries {
    pub(super) entries: Vec<Entry>,
    pub(super) place: Place,
    pub(super) asked: RefCell<Vec<&'static str>>,
    /// Whether a key that was not asked for counts as unknown.
    pub(super) checked: Cell<bool>,
    /// The rows of the sheet that it names, once that has been read.
    pub(super) sheet_rows: OnceCell<Vec<Entries>>,
}

pub(super) struct Entry {
    pub(super) key: String,
    pub(super) key_place: Place,
    pub(super) node: Node,
}

impl Entries {
    pub(super) fn from_toml(table: &DeTable, span: Range<usize>) -> Self {
        let entries = table.iter().map(|(key, value)| Entry {
            key: key.get_ref().to_string(),
            key_place: Place::Text(key.span()),
            node: Node::from_toml(value),
        });
        Self::new(entries.collect(), Place::Text(span))
    }

    pub(super) fn new(entries: Vec<Entry>, place: Place) -> Self {
        Self {
            entries,
            place,
            asked: RefCell::default(),
            checked: false.into(),
            sheet_rows: OnceCell::new(),
        }
    }

    pub(super) fn is_row(&self) -> bool {
        matches!(self.place, Place::Sheet { .. })
    }

    /// Whether `entry` is that of `key`. A column's name may have any letter case and spacing.
    pub(super) fn matches(&self, entry: &Entry, key: &str) -> bool {
        entry.key == key || (self.is_row() && entry.key == tables::plain_name(key))
    }

    /// Calls `visitor` on this table and all within it.
    pub(super) fn visit(&self, visitor: &mut impl FnMut(&Self)) {
        visitor(self);
        self.entries.iter().for_each(|entry| entry.node.visit(visitor));
        self.sheet_rows.get().into_iter().flatten().for_each(|row| row.visit(visitor));
    }
}

impl Node {
    fn from_toml(value: &Spanned<DeValue>) -> Self {
        let span = value.span();
        let value = match value.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(whole) => Value::Number(
                i64::from_str_radix(whole.as_str(), whole.radix()).map_or(f64::NAN, |n| n as f64),
            ),
            DeValue::Float(number) => Value::Number(number.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(flag) => Value::Flag(*flag),
            DeValue::Datetime(date) => Value::Date(date.to_string()),
            DeValue::Array(items) => Value::List(items.iter().map(Self::from_toml).collect()),
            DeValue::Table(table) => Value::Table(Entries::from_toml(table, span.clone())),
        };
        Self { value, place: Place::Text(span) }
    }

    fn visit(&self, visitor: &mut impl FnMut(&Entries)) {
        match &self.value {
            Value::Table(table) => table.visit(visitor),
            Value::List(items) => items.iter().for_each(|item| item.visit(visitor)),
            _ => {}
        }
    }
}

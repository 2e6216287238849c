//! A TOML file's values, with their places in the text and a note of the keys that were asked for.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

pub(super) struct Node {
    pub(super) value: Value,
    pub(super) span: Range<usize>,
}

pub(super) enum Value {
    Text(String),
    Number(f64),
    Flag(bool),
    Date(String),
    List(Vec<Node>),
    Table(Entries),
}

pub(super) struct Entries {
    pub(super) entries: Vec<Entry>,
    pub(super) span: Range<usize>,
    pub(super) asked: RefCell<Vec<&'static str>>,
    /// Whether a key that was not asked for counts as unknown.
    pub(super) checked: Cell<bool>,
}

pub(super) struct Entry {
    pub(super) key: String,
    pub(super) key_span: Range<usize>,
    pub(super) node: Node,
}

impl Entries {
    pub(super) fn from_toml(table: &DeTable, span: Range<usize>) -> Self {
        let entries = table.iter().map(|(key, value)| Entry {
            key: key.get_ref().to_string(),
            key_span: key.span(),
            node: Node::from_toml(value),
        });
        Self { entries: entries.collect(), span, asked: RefCell::default(), checked: false.into() }
    }

    /// Calls `visitor` on this table and all within it.
    pub(super) fn visit(&self, visitor: &mut impl FnMut(&Self)) {
        visitor(self);
        self.entries.iter().for_each(|entry| entry.node.visit(visitor));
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
        Self { value, span }
    }

    fn visit(&self, visitor: &mut impl FnMut(&Entries)) {
        match &self.value {
            Value::Table(table) => table.visit(visitor),
            Value::List(items) => items.iter().for_each(|item| item.visit(visitor)),
            _ => {}
        }
    }
}

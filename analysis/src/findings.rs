//! A verb's result, which is printed as text, CSV or JSON.

use comfy_table::{CellAlignment, Table, presets};
use report::Plot;
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::Value;

/// The cells of a row, from any values. A number that is not finite, like `None`, has no value.
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$(serde_json::json!($cell)),*] };
}
pub(super) use row;

/// Single facts, and tables from the broadest to the most detailed.
#[derive(Default)]
pub(super) struct Findings {
    /// Each with its JSON key, and whether text shows it too.
    facts: Vec<(&'static str, Value, bool)>,
    pub(super) sheets: Vec<Sheet>,
    pub(super) plot: Option<Plot>,
    pub(super) notes: Vec<String>,
    pub(super) failed: bool,
}

/// A table. In JSON it is a list of objects.
pub(super) struct Sheet {
    key: &'static str,
    columns: Vec<String>,
    pub(super) rows: Vec<Vec<Value>>,
}

impl Sheet {
    pub(super) fn new<T: ToString>(
        key: &'static str,
        columns: impl IntoIterator<Item = T>,
    ) -> Self {
        Self {
            key,
            columns: columns.into_iter().map(|name| name.to_string()).collect(),
            rows: Vec::new(),
        }
    }

    fn text(&self) -> String {
        let title = self.key.replace('_', " ");
        if self.rows.is_empty() {
            return format!("No {title}");
        }
        let cells = |column: usize| self.rows.iter().map(move |row| &row[column]);
        let shown: Vec<usize> =
            (0..self.columns.len()).filter(|&at| cells(at).any(|cell| !cell.is_null())).collect();
        let mut table = Table::new();
        table.load_style(presets::NOTHING).set_header(shown.iter().map(|&at| &self.columns[at]));
        table.add_rows(
            self.rows
                .iter()
                .map(|row| shown.iter().map(|&at| readable(&row[at])).collect::<Vec<_>>()),
        );
        for (column, &at) in table.column_iter_mut().zip(&shown) {
            if cells(at).any(Value::is_number) {
                column.set_cell_alignment(CellAlignment::Right);
            }
        }
        format!("{}{}\n{}", title[..1].to_uppercase(), &title[1..], table.trim_fmt())
    }
}

impl Findings {
    pub(super) fn fact(&mut self, key: &'static str, value: impl Into<Value>) {
        self.facts.push((key, value.into(), true));
    }

    /// A fact for scripts, which a table shows to people already.
    pub(super) fn json_fact(&mut self, key: &'static str, value: impl Into<Value>) {
        self.facts.push((key, value.into(), false));
    }

    pub(super) fn text(&self) -> String {
        let shown = || self.facts.iter().filter(|(_, value, shown)| *shown && !value.is_null());
        let width = shown().map(|(key, ..)| key.len()).max().unwrap_or(0);
        let facts: Vec<_> =
            shown().map(|(key, value, _)| format!("{key:<width$}  {}", readable(value))).collect();
        let parts = [facts.join("\n")].into_iter().chain(self.sheets.iter().map(Sheet::text));
        parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n\n")
    }

    pub(super) fn csv(&self) -> Result<String, csv::Error> {
        let mut bytes = Vec::new();
        if let Some(sheet) = self.sheets.last() {
            let mut writer = csv::Writer::from_writer(&mut bytes);
            writer.write_record(sheet.columns.iter().map(|name| inert(name)))?;
            for row in &sheet.rows {
                writer.write_record(row.iter().map(|cell| match cell {
                    Value::Null => String::new(),
                    Value::String(text) => inert(text),
                    other => other.to_string(),
                }))?;
            }
            writer.flush()?;
        }
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

impl Serialize for Findings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut document = serializer.serialize_map(None)?;
        self.facts.iter().try_for_each(|(key, value, _)| document.serialize_entry(key, value))?;
        self.sheets.iter().try_for_each(|sheet| document.serialize_entry(sheet.key, sheet))?;
        document.serialize_entry("notes", &self.notes)?;
        document.end()
    }
}

impl Serialize for Sheet {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let object = |row: &Vec<Value>| {
            Value::Object(self.columns.iter().cloned().zip(row.iter().cloned()).collect())
        };
        serializer.collect_seq(self.rows.iter().map(object))
    }
}

/// Text that a spreadsheet will not take for a formula.
fn inert(text: &str) -> String {
    let formula = text.len() > 1 && text.trim_start().starts_with(['=', '+', '-', '@']);
    if formula { format!("'{text}") } else { text.to_owned() }
}

/// A cell for people: numbers have seven digits.
fn readable(cell: &Value) -> String {
    match (cell, cell.as_f64().filter(|_| cell.is_f64())) {
        (Value::Null, _) => "–".to_owned(),
        (Value::String(text), _) => records::one_line(text).to_string(),
        (_, Some(number)) => {
            let rounded: f64 = format!("{number:.6e}").parse().unwrap_or(number);
            match number.abs() {
                0.0 => "0".to_owned(),
                1e-4..1e6 => rounded.to_string(),
                // Counts and times since 1970 keep their last digits.
                1e6..1e11 => ((number * 10.0).round() / 10.0).to_string(),
                _ => format!("{rounded:e}"),
            }
        }
        (other, None) => other.to_string(),
    }
}

/// A name with its unit, as over a column or along an axis.
pub(super) fn with_unit(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.to_owned() } else { format!("{name} [{unit}]") }
}

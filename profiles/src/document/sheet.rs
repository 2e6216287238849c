//! A spreadsheet whose rows stand for tables of the document, and its columns for their keys.
//!
//! The readers of those tables do not know the difference. Their problems name the row.

use std::path::Path;
use std::sync::Arc;

use tables::{Cell, List, Meaning, plain_name};

use super::data_file::add_new;
use super::tree::{Entries, Entry, Node, Place, Value};
use super::{Account, Field, Table};

/// How a kind of sheet is laid out.
pub struct SheetLayout {
    /// The key that every such sheet has a column for.
    pub key: &'static str,
    /// Keys whose value has parts, each in a column such as `point address`.
    pub parted: &'static [&'static str],
}

impl<'a> Field<'a> {
    /// The rows of each sheet that this key names, as `{ file = "…" }`. A missing key gives none.
    pub fn sheets(self, layout: &SheetLayout) -> Vec<Vec<Table<'a>>> {
        let rows = |table: Table<'a>| {
            let rows = table.sheet_rows().get_or_init(|| read(&table, layout).unwrap_or_default());
            rows.iter().map(|row| Table::open(self.document(), row)).collect()
        };
        self.tables().into_iter().map(rows).collect()
    }
}

fn read(table: &Table, layout: &SheetLayout) -> Option<Vec<Entries>> {
    let (file, options) = (table.key("file"), table.reading_options());
    let ignored = table.key("ignore").maybe(|list| list.each(Field::text)).unwrap_or_default();
    let renamed = table.key("columns").maybe(Field::table).map(|columns| columns.entries());
    let renamed: Vec<(&str, Field)> = renamed.unwrap_or_default();
    let key = renamed.iter().find(|(key, _)| plain_name(key) == plain_name(layout.key));
    let key = key.map_or(Some(layout.key), |(_, name)| name.text())?;

    let path = file.file()?;
    let remedy = "mend the sheet, or name its columns with `columns`";
    let list = List::read(&path, &options, key);
    let list = list.map_or_else(|error| file.refuse_file(&error, remedy), Some)?;
    add_new(&mut file.document().sheets.borrow_mut(), [path.clone()]);
    file.account_for(Account::of_list(&list, &path, &options));

    let keys = keys(file, &list, &ignored, &renamed, layout)?;
    let sheet = Sheet { path: path.as_path().into(), names_line: list.names_line };
    let row = |(line, cells): &(u64, Vec<Option<Cell>>)| {
        let cells = list.columns.iter().zip(&keys).zip(cells);
        let cells = cells.filter_map(|((column, key), cell)| {
            Some((column.name.as_str(), key.as_ref()?, cell.as_ref()?))
        });
        sheet.row(*line, cells)
    };
    Some(list.rows.iter().map(row).collect())
}

/// A key and, if it has parts, one of them: as [`plain_name`] spells them.
#[derive(PartialEq)]
struct Key(String, Option<String>);

impl Key {
    fn of(name: &str, layout: &SheetLayout) -> Self {
        let name = plain_name(name);
        let parted = layout.parted.iter().find_map(|&key| Some((key, name.strip_prefix(key)?)));
        match name.split_once('.').or(parted).filter(|(_, part)| !part.is_empty()) {
            Some((key, part)) => Self(key.to_owned(), Some(part.to_owned())),
            None => Self(name.clone(), None),
        }
    }
}

/// The key of each column that is read.
fn keys(
    file: Field,
    list: &List,
    ignored: &[&str],
    renamed: &[(&str, Field)],
    layout: &SheetLayout,
) -> Option<Vec<Option<Key>>> {
    let names = || list.columns.iter().map(|column| column.name.as_str());
    let is_alike = |a: &str, b: &str| plain_name(a) == plain_name(b);
    let is_read = |name: &str| !name.is_empty() && !ignored.iter().any(|own| is_alike(own, name));
    let mut keys: Vec<_> =
        names().map(|name| is_read(name).then(|| Key::of(name, layout))).collect();
    for &(key, name) in renamed {
        let typed = name.text()?;
        let at = names().position(|own| is_alike(own, typed));
        keys[at.or_else(|| name.reference("column", names()))?] = Some(Key::of(key, layout));
    }
    for (at, name) in names().enumerate() {
        let clashes = |other: &Option<Key>| match (other, &keys[at]) {
            (Some(a), Some(b)) => a.0 == b.0 && (a.1 == b.1 || a.1.is_none() || b.1.is_none()),
            _ => false,
        };
        // Such a pair may be meant, as long as each row has only one of the two.
        let both = |other: usize| {
            list.rows.iter().any(|row| row.1[other].is_some() && row.1[at].is_some())
        };
        if let Some(other) = (0..at).find(|&other| clashes(&keys[other]) && both(other)) {
            return file.refuse(
                format!(
                    "its columns {:?} and {name:?} give the same key",
                    list.columns[other].name
                ),
                "rename one, or list it in `ignore`",
            );
        }
    }
    Some(keys)
}

struct Sheet {
    path: Arc<Path>,
    names_line: u64,
}

impl Sheet {
    fn place(&self, line: u64, column: Option<&str>) -> Place {
        Place::Sheet { path: Arc::clone(&self.path), line, column: column.map(str::to_owned) }
    }

    /// `cells` each have their column's name and key.
    fn row<'a>(
        &self,
        line: u64,
        cells: impl Iterator<Item = (&'a str, &'a Key, &'a Cell)>,
    ) -> Entries {
        let entry = |key: &str, column: &str, value: Value| Entry {
            key: key.to_owned(),
            key_place: self.place(self.names_line, Some(column)),
            node: Node { value, place: self.place(line, Some(column)) },
        };
        let mut row = Entries::new(Vec::new(), self.place(line, None));
        for (column, Key(key, part), cell) in cells {
            let Some(part) = part else {
                row.entries.push(entry(key, column, value(cell)));
                continue;
            };
            let part = entry(part, column, value(cell));
            match row.entries.iter_mut().find(|own| own.key == *key).map(|own| &mut own.node.value)
            {
                Some(Value::Table(parts)) => parts.entries.push(part),
                _ => {
                    let parts = Entries::new(vec![part], self.place(line, None));
                    row.entries.push(entry(key, column, Value::Table(parts)));
                }
            }
        }
        row.entries.iter_mut().for_each(|entry| make_range(&mut entry.node.value));
        row
    }
}

/// The parts `min` and `max` are a list of two, as a range is written in TOML.
fn make_range(value: &mut Value) {
    let Value::Table(parts) = value else { return };
    if parts.entries.iter().all(|part| part.key == "min" || part.key == "max") {
        parts.entries.sort_by_key(|part| part.key == "max");
        *value = Value::List(parts.entries.drain(..).map(|part| part.node).collect());
    }
}

fn value(cell: &Cell) -> Value {
    let meaning = match &cell.meaning {
        Ok(Meaning::Words) => Value::Text(cell.text.clone()),
        Ok(Meaning::Number(number, unit)) if unit.is_empty() => Value::Number(*number),
        Ok(Meaning::Number(number, unit)) => Value::Text(format!("{number} {unit}")),
        Ok(Meaning::Day(day)) => Value::Date(day.to_string()),
        Err(error) => Value::Doubt {
            message: error.problem.to_string(),
            keys: error.with_keys().1.unwrap_or_default(),
        },
    };
    Value::Cell { text: cell.text.clone(), meaning: Box::new(meaning) }
}

//! What the three sources of design loads read alike: files, spans and axes.

use std::path::Path;

use mechanics::layout::Blade;
use mechanics::units::Dimension;
use tables::{Decimal, Options};

use crate::document::{Field, Table};

/// The axes that a source's moments are in (IEC 61400-23 4.4).
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Axes {
    /// My and Mx, which pitch with the blade but do not twist.
    Rotor,
    /// Mb and Ma, which follow the twist.
    Chord,
}

impl Axes {
    pub(super) fn read(table: &Table) -> Option<Self> {
        table.key("axes").choice(&[("rotor", Self::Rotor), ("chord", Self::Chord)])
    }
}

pub(super) struct Input<'a> {
    blade: &'a Blade,
    pub(super) notes: Vec<String>,
}

impl<'a> Input<'a> {
    pub(super) fn new(blade: &'a Blade) -> Self {
        Self { blade, notes: Vec::new() }
    }

    /// How far these axes are turned from the rotor's, from flap towards edge.
    pub(super) fn turn(&self, axes: Axes, span: f64) -> f64 {
        match axes {
            Axes::Rotor => 0.0,
            Axes::Chord => self.blade.at(span.min(self.blade.length())).twist,
        }
    }

    pub(super) fn length(&self) -> f64 {
        self.blade.length()
    }

    pub(super) fn note(&mut self, table: &tables::Table) {
        let path = table.header().path.display();
        self.notes.extend(table.notes().iter().map(|note| format!("{path}: {note}")));
    }

    /// Reads the whole file that `field` names.
    pub(super) fn table(
        &mut self,
        field: Field,
        path: &Path,
        options: &Options,
    ) -> Option<tables::Table> {
        let table = checked(field, tables::Table::read(path, options))?;
        self.note(&table);
        Some(table)
    }
}

/// A span, which may lie beyond a cut tip.
pub(super) fn span(table: &Table) -> Option<f64> {
    table.key("span").non_negative(Dimension::LENGTH)
}

/// The keys that settle what a file leaves open.
pub(super) fn options(table: &Table) -> Options {
    let marks = [("point", Decimal::Point), ("comma", Decimal::Comma)];
    Options {
        sheet: table.key("sheet").maybe(Field::string),
        encoding: table.key("encoding").maybe(Field::string),
        decimal: table.key("decimal").maybe(|field| field.choice(&marks)),
        header_line: table.key("header_line").maybe(|field| field.whole(0..=1 << 32)),
        ..Options::default()
    }
}

/// Notes a file's error at the key that names the file.
pub(super) fn checked<T>(field: Field, result: Result<T, tables::Error>) -> Option<T> {
    let remedy = "mend the file. Options such as --sheet are keys of this table: `sheet`, \
                  `decimal`, `encoding` and `header_line`";
    result.map_or_else(|error| field.refuse(error.to_string(), remedy), Some)
}

/// The first of these columns that a table has, as moments in N·m.
pub(super) fn moments(
    table: &tables::Table,
    names: &[&str],
) -> Result<Option<Vec<f64>>, tables::Error> {
    let column = table.header().find_any(names)?;
    column.map(|column| table.si(column, Dimension::MOMENT)).transpose()
}

//! The kinds of value that recur throughout a campaign file.

use mechanics::layout::{Blade, FlapEdge};
use mechanics::units::Dimension;

use super::REFUSED;
use crate::document::{Field, Table, suggestion};
use crate::facility::Facility;
use crate::factors::Stated;
use crate::plan::{Axis, Standard};

pub(super) const MAX_CYCLES: u64 = 1_000_000_000_000;
/// Spans that differ by less than this, in m, are the same place.
pub(crate) const SAME_SPAN: f64 = 1e-3;

/// What the readers of the campaign's tables share. What is `None` has been refused already.
pub(super) struct Reader<'a, 'b> {
    pub(super) root: Table<'a>,
    pub(super) facility: Option<&'a Facility>,
    pub(super) standard: Option<Standard>,
    pub(super) blade: Option<&'b Blade>,
    pub(super) shorten_by: f64,
}

impl Reader<'_, '_> {
    /// A place on the blade.
    pub(super) fn span(&self, field: Field) -> f64 {
        let length = self.blade.map_or(f64::INFINITY, Blade::length);
        let on_blade = |span| (0.0..=length + SAME_SPAN).contains(&span);
        let rule = format!("on the blade, from 0 m to {length} m");
        field
            .quantity_where(Dimension::LENGTH, on_blade, &rule)
            .map_or(REFUSED, |span| span.min(length))
    }

    /// A channel of the rig file, of any dimension.
    pub(super) fn any_channel(&self, field: Field) -> Option<usize> {
        let Some(facility) = self.facility else {
            return field.text().map(|_| 0);
        };
        field.reference("channel", facility.channels.iter().map(|channel| channel.name.as_str()))
    }

    /// A channel of the rig file that measures `dimension`.
    pub(super) fn channel(&self, field: Field, dimension: Dimension) -> Option<usize> {
        let index = self.any_channel(field)?;
        match self.facility.map(|facility| &facility.channels[index]) {
            Some(channel) if channel.dimension != dimension => field.refuse(
                format!("{:?} measures {}", channel.name, channel.dimension),
                format!("name a channel that measures {dimension}"),
            ),
            _ => Some(index),
        }
    }

    /// A count of cycles, as the campaign's `shorten_by` leaves it.
    pub(super) fn shortened(&self, cycles: u64) -> u64 {
        (cycles as f64 / self.shorten_by).ceil() as u64
    }

    /// The table `[factors.<load>]`, which design loads need and target loads do not.
    pub(super) fn factors(&self, load: &'static str) -> Option<(Table<'_>, Stated)> {
        let table = self.root.key("factors").maybe(Field::table)?.key(load).maybe(Field::table)?;
        let consequence = match self.standard {
            Some(Standard::Wind) => Some(factor(table.key("consequence")).unwrap_or(REFUSED)),
            Some(Standard::Marine) => None,
            None => table.key("consequence").maybe(factor),
        };
        let blade_to_blade = table.key("blade_to_blade").maybe(factor);
        let environment = factor(table.key("environment")).unwrap_or(REFUSED);
        Some((table, Stated { consequence, blade_to_blade, environment }))
    }

    /// Reports that the design loads at `field` have no factors.
    pub(super) fn ask_for_factors(&self, field: Field, load: &str) {
        let keys = match self.standard {
            Some(Standard::Marine) => "`environment`",
            _ => "`consequence` and `environment`",
        };
        field.report(
            "design loads need the standard's factors",
            format!("add a [factors.{load}] table with {keys}, or give `target` loads"),
        );
    }
}

/// A factor on a load.
pub(super) fn factor(field: Field) -> Option<f64> {
    field.quantity_where(Dimension::RATIO, |factor| (1.0..=3.0).contains(&factor), "from 1 to 3")
}

/// A share above nothing and up to `most`.
pub(super) fn share(field: Field, most: f64) -> Option<f64> {
    let rule = format!("above 0 % and at most {} %", 100.0 * most);
    field.quantity_where(Dimension::RATIO, |share| share > 0.0 && share <= most, &rule)
}

/// The keys `flap` and `edge` of a table. One may be left out, and is then zero.
pub(super) fn flap_edge(table: &Table, dimension: Dimension) -> FlapEdge {
    let fields = Axis::BOTH.map(|axis| table.key(axis.name()).optional());
    if fields.iter().all(Option::is_none) {
        let remedy = format!("add one or both, such as `flap = \"{}\"`", dimension.example());
        table.report("neither `flap` nor `edge` is given", remedy);
        return [REFUSED; 2];
    }
    fields.map(|field| field.map_or(0.0, |field| field.quantity(dimension).unwrap_or(REFUSED)))
}

/// The index of the section that a row's `span` names.
pub(super) fn section_at(field: Field, spans: &[f64]) -> Option<usize> {
    let span = field.quantity(Dimension::LENGTH)?;
    let found = spans.iter().position(|section| (section - span).abs() < SAME_SPAN);
    if found.is_none() && spans.iter().all(|span| span.is_finite()) {
        let listed: Vec<_> = spans.iter().map(|span| format!("{span} m")).collect();
        let remedy = format!("add a [[section]] there, or use one of: {}", listed.join(", "));
        field.report(format!("there is no section at {span} m"), remedy);
    }
    found
}

/// Which one of `keys` a table has. It must have exactly one.
pub(super) fn one_of<'a>(
    table: &Table<'a>,
    keys: &[&'static str],
) -> Option<(&'static str, Field<'a>)> {
    let given: Vec<_> =
        keys.iter().filter_map(|&key| Some((key, table.key(key).optional()?))).collect();
    if let [only] = given[..] {
        return Some(only);
    }
    let message = format!("this table needs exactly one of `{}`", keys.join("`, `"));
    table.report(message, if given.is_empty() { "add one" } else { "keep only one" });
    None
}

/// A table from names to values, such as `{ a0 = "80 kN" }`, by the index of each name.
pub(super) fn by_name(
    field: Field,
    what: &str,
    names: &[String],
    read: impl Fn(Field) -> Option<f64>,
) -> Vec<Option<f64>> {
    let mut values = vec![None; names.len()];
    for (name, value) in field.table().map(|table| table.entries()).unwrap_or_default() {
        match names.iter().position(|known| known == name) {
            Some(index) => values[index] = Some(read(value).unwrap_or(REFUSED)),
            None => value.report(
                format!("no {what} is named {name:?}"),
                suggestion(name, names.iter().map(String::as_str)),
            ),
        }
    }
    values
}

/// The tables of a `[[list]]`, each under its own name.
pub(super) struct Named<T> {
    what: &'static str,
    pub(super) names: Vec<String>,
    pub(super) items: Vec<T>,
}

impl<T> Named<T> {
    /// Reads the list `what`, whose tables give their names as `key`.
    pub(super) fn read<'a>(
        root: &Table<'a>,
        what: &'static str,
        key: &'static str,
        mut read: impl FnMut(&str, &Table<'a>) -> T,
    ) -> Self {
        let mut named = Self { what, names: Vec::new(), items: Vec::new() };
        for table in root.key(what).tables() {
            let field = table.key(key);
            let name = field.text();
            if name.is_some_and(|name| name.trim().is_empty() || name.contains(char::is_control)) {
                field.report("this name is empty or has a control character", "use printable text");
            } else if let Some(name) =
                name.filter(|&name| named.names.iter().any(|other| other == name))
            {
                field.report(format!("the name {name:?} is taken"), "give each its own name");
            }
            named.items.push(read(name.unwrap_or_default(), &table));
            named.names.push(name.unwrap_or_default().to_owned());
        }
        named
    }

    pub(super) fn index(&self, field: Field) -> Option<usize> {
        field.reference(&format!("[[{}]]", self.what), self.names.iter().map(String::as_str))
    }

    /// The item that `field` names. Where there is only one, the key may be left out.
    pub(super) fn get(&self, field: Field) -> Option<&T> {
        match (&self.items[..], field.optional()) {
            ([only], None) => Some(only),
            _ => self.items.get(self.index(field)?),
        }
    }
}

//! How large a file may be. These are far above any real campaign, and keep a slip from hanging it.

use super::tree::{Entries, Place, Value};

/// The most problems that are listed for one file.
pub(super) const MAX_PROBLEMS: usize = 50;

const MAX_KEYS: usize = 1000;
const MAX_ITEMS: usize = 5000;

/// Lists whose every item costs the planner much more.
const SHORTER_LISTS: [(&str, usize); 6] = [
    ("section", 200),
    ("test", 500),
    ("station", 200),
    ("saddle", 100),
    ("link", 100),
    ("actuator", 100),
];

/// The place of the first table or list that is too large, and what to say of it.
pub(super) fn excess(root: &Entries) -> Option<(Place, String)> {
    let mut first = None;
    root.visit(&mut |table| first = first.take().or_else(|| excess_within(table)));
    first
}

fn excess_within(table: &Entries) -> Option<(Place, String)> {
    if let Some(entry) = table.entries.get(MAX_KEYS) {
        let count = table.entries.len();
        let message = format!("this table has {count} keys, and the limit is {MAX_KEYS}");
        return Some((entry.key_place.clone(), message));
    }
    table.entries.iter().find_map(|entry| {
        let Value::List(items) = &entry.node.value else { return None };
        let own = SHORTER_LISTS.iter().find(|(key, _)| *key == entry.key);
        let (key, count, limit) = (&entry.key, items.len(), own.map_or(MAX_ITEMS, |own| own.1));
        let message = || format!("`{key}` has {count} items, and the limit is {limit}");
        (count > limit).then(|| (entry.key_place.clone(), message()))
    })
}

//! Reads the rig file and the campaign file, and gathers all that is wrong with them.
//!
//! A getter that finds a problem notes it, with its line and remedy, and returns `None`. Reading
//! goes on, so that one run lists everything. A key that no reader asked for is unknown, so ask for
//! all of a table's keys before the first `?`, or call [`Table::skip_rest`].

mod data_file;
mod field;
mod limits;
mod problem;
mod sheet;
mod tree;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use data_file::Account;
pub use field::{Field, Table};
use limits::MAX_PROBLEMS;
pub use problem::{Problem, Problems};
pub use sheet::SheetLayout;
use tree::{Entries, Node, Place, Value};

/// A parsed TOML file.
pub struct Document {
    path: PathBuf,
    text: Arc<str>,
    root: Entries,
    problems: RefCell<Vec<Problem>>,
    files: RefCell<Vec<PathBuf>>,
    sheets: RefCell<Vec<PathBuf>>,
    sources: RefCell<Vec<String>>,
    notes: RefCell<Vec<String>>,
}

impl Document {
    /// Reads and parses a file.
    pub fn open(path: &Path) -> Result<Self, Problems> {
        match tables::read_text(path) {
            Ok(text) => Self::parse(path, &text),
            Err(error) => {
                let remedy =
                    "name a TOML file that you may read; `bladerig init` writes an example";
                Err(Problems(vec![Problem::of_file(path, &error.problem.to_string(), remedy)]))
            }
        }
    }

    /// Parses `text` as the file at `path`.
    pub fn parse(path: &Path, text: &str) -> Result<Self, Problems> {
        let text: Arc<str> = text.into();
        let (root, mut errors) = toml::de::DeTable::parse_recoverable(&text);
        let syntax = |error: &toml::de::Error| {
            let remedy = "mend the TOML here. Text and quantities go in plain quotes, as in \
                          \"250 kN\", and a path with backslashes in single quotes";
            Problem::at(path, &text, error.span().unwrap_or(0..0), error.message(), remedy)
        };
        if !errors.is_empty() {
            errors.sort_by_key(|error| error.span().map(|span| span.start));
            // One slip gives many errors, and each costs a pass through the text.
            let mut problems: Vec<_> = errors.iter().take(10 * MAX_PROBLEMS).map(syntax).collect();
            problems.dedup_by_key(|problem| problem.line());
            return Err(Problems(capped(path, problems)));
        }
        let root = Entries::from_toml(root.get_ref(), 0..0);
        if let Some((Place::Text(span), message)) = limits::excess(&root) {
            let remedy = "give fewer, or part the work into several files";
            return Err(Problems(vec![Problem::at(path, &text, span, &message, remedy)]));
        }
        Ok(Self {
            path: path.to_owned(),
            text,
            root,
            problems: RefCell::default(),
            files: RefCell::new(vec![path.to_owned()]),
            sheets: RefCell::default(),
            sources: RefCell::default(),
            notes: RefCell::default(),
        })
    }

    /// The top-level table.
    pub fn root(&self) -> Table<'_> {
        Table::open(self, &self.root)
    }

    /// Whether the top-level table has `key`. This does not count as asking for it.
    pub fn has_key(&self, key: &str) -> bool {
        self.root.entries.iter().any(|entry| entry.key == key)
    }

    /// Where the file is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// This file, and each that [`Field::file`] has named.
    pub fn files(&self) -> Vec<PathBuf> {
        self.files.borrow().clone()
    }

    /// Those of its files whose rows stand for its own tables.
    pub fn sheets(&self) -> Vec<PathBuf> {
        self.sheets.borrow().clone()
    }

    /// For each data file that has been read, which of its rows were.
    pub fn sources(&self) -> Vec<String> {
        self.sources.borrow().clone()
    }

    /// What is worth a second look in those files.
    pub fn notes(&self) -> Vec<String> {
        self.notes.borrow().clone()
    }

    /// The problems so far, unknown keys included, in the order of their lines.
    pub fn problems(&self) -> Vec<Problem> {
        let mut problems = self.problems.borrow().clone();
        self.root.visit(&mut |table| self.find_unknown_keys(table, &mut problems));
        problems.sort_by_key(|problem| (problem.is_in_sheet(), problem.line()));
        problems.dedup();
        capped(&self.path, problems)
    }

    /// Every key that a reader has asked for, whether the file has it or not.
    pub fn known_keys(&self) -> BTreeSet<&'static str> {
        let mut keys = BTreeSet::new();
        self.root.visit(&mut |table| keys.extend(table.asked.borrow().iter()));
        keys
    }

    fn find_unknown_keys(&self, table: &Entries, problems: &mut Vec<Problem>) {
        let asked = table.asked.borrow();
        let room = (2 * MAX_PROBLEMS + 2).saturating_sub(problems.len());
        let is_asked = |entry| asked.iter().any(|key| table.matches(entry, key));
        let unknown = table.entries.iter().filter(|&entry| !is_asked(entry));
        for entry in unknown.filter(|_| table.checked.get()).take(room) {
            let mut remedy = suggestion(&entry.key, asked.iter().copied());
            let mut message = format!("unknown key {:?}", entry.key);
            if table.is_row() {
                message = "no key has this name".to_owned();
                remedy += " Beside the file's name, `columns` can give it a key, and `ignore` can leave it out";
            }
            // Every row of a sheet has the same columns.
            let new = self.problem(&entry.key_place, &message, &remedy);
            if !table.is_row() || problems.iter().all(|old| old.to_string() != new.to_string()) {
                problems.push(new);
            }
        }
    }

    fn problem(&self, place: &Place, message: &str, remedy: &str) -> Problem {
        match place {
            Place::Text(span) => Problem::at(&self.path, &self.text, span.clone(), message, remedy),
            Place::Sheet { path, line, column } => {
                Problem::in_row(path, *line as usize, column.as_deref(), message, remedy)
            }
        }
    }

    fn report(&self, place: &Place, message: &str, remedy: &str) {
        let mut problems = self.problems.borrow_mut();
        if problems.len() <= MAX_PROBLEMS {
            data_file::add_new(&mut problems, [self.problem(place, message, remedy)]);
        }
    }
}

fn capped(path: &Path, mut problems: Vec<Problem>) -> Vec<Problem> {
    if problems.len() > MAX_PROBLEMS {
        problems.truncate(MAX_PROBLEMS);
        let message = format!(
            "it has more problems than these {MAX_PROBLEMS}, which is the limit of the list"
        );
        problems.push(Problem::of_file(path, &message, "mend these, and try again"));
    }
    problems
}

/// The remedy for a name that is not among `known`: the nearest one, or else the list.
pub fn suggestion<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const MAX_LISTED: usize = 24;
    const MAX_COMPARED: usize = 100;
    let known: Vec<_> = known.into_iter().collect();
    let typed: String = typed.chars().take(MAX_COMPARED).flat_map(char::to_lowercase).collect();
    let likeness = |name: &&str| strsim::jaro_winkler(&typed, &name.to_lowercase());
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        None => "there is none to choose from here".to_owned(),
        Some(nearest) if likeness(nearest) > 0.8 || known.len() > MAX_LISTED => {
            format!("did you mean {nearest:?}?")
        }
        Some(_) => format!("use one of: {}", known.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use mechanics::units::Dimension;

    use super::*;

    fn problems(text: &str, read: impl Fn(Table)) -> Vec<(usize, String)> {
        let document = Document::parse(Path::new("rig.toml"), text).unwrap();
        read(document.root());
        let words = |problem: &Problem| format!("{problem}; {}", problem.remedy());
        document.problems().iter().map(|problem| (problem.line(), words(problem))).collect()
    }

    #[test]
    fn every_problem_is_listed_with_its_line_and_remedy() {
        let text = "[[actuator]]\nrating = 250\n\n[[actuator]]\nratnig = \"1 kN\"\n\n\
                    [[actuator]]\nrating = \"3 m\"\n";
        let found = problems(text, |root| {
            for actuator in root.key("actuator").tables() {
                actuator.key("rating").positive(Dimension::FORCE);
            }
        });
        let lines: Vec<_> = found.iter().map(|(line, _)| *line).collect();
        assert_eq!(lines, [2, 4, 5, 8], "{found:?}");
        assert!(found[0].1.contains("\"250 kN\""));
        assert!(found[1].1.contains("`rating` is missing"));
        assert!(found[2].1.contains("did you mean \"rating\"?"));
        assert!(found[3].1.contains("rig.toml:8: \"3 m\" is a length, not a force"));
    }

    #[test]
    fn a_number_that_is_not_finite_is_refused() {
        let found = problems("a = inf\nb = nan", |root| {
            assert_eq!((root.key("a").number(), root.key("b").number()), (None, None));
        });
        assert_eq!(found.len(), 2);
    }

    #[test]
    fn a_syntax_error_names_its_line() {
        let Err(Problems(found)) = Document::parse(Path::new("a"), "a = 1\nb = 250 kN\n") else {
            panic!("the file was accepted");
        };
        assert_eq!(found.iter().map(Problem::line).collect::<Vec<_>>(), [2]);
    }
}

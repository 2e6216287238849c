//! Keeps the manual true: its keys, its commands and its links.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::Parser;
use profiles::document::Document;

use super::Cli;

fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Every file below `folder` that has this ending, with its text.
fn files(folder: &str, ending: &str) -> Vec<(PathBuf, String)> {
    let (mut folders, mut found) = (vec![project().join(folder)], Vec::new());
    while let Some(folder) = folders.pop() {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                folders.push(path);
            } else if path.extension().is_some_and(|own| own == ending) {
                found.push((path.clone(), std::fs::read_to_string(path).unwrap()));
            }
        }
    }
    found
}

fn pages() -> Vec<(PathBuf, String)> {
    let readme = project().join("README.md");
    let mut pages = files("docs", "md");
    pages.push((readme.clone(), std::fs::read_to_string(readme).unwrap()));
    pages
}

/// The fenced blocks in this language, each with its page.
fn blocks(language: &str) -> Vec<(PathBuf, String)> {
    let of_page = |(path, text): (PathBuf, String)| {
        let fenced = text.split("```").skip(1).step_by(2);
        let blocks = fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'));
        blocks.map(|block| (path.clone(), block.to_owned())).collect::<Vec<_>>()
    };
    pages().into_iter().flat_map(of_page).collect()
}

/// The keys that the readers ask of the examples, and those that their source names outright.
fn keys() -> BTreeSet<String> {
    let mut keys = BTreeSet::new();
    for (path, _) in files("examples", "toml").into_iter().chain(files("tests", "toml")) {
        let document = Document::open(&path).unwrap();
        if profiles::campaign::rig_path(&document).is_some() {
            profiles::plan_campaign(&document, None);
        } else {
            crate::rigfile::Rig::read(&document.root());
        }
        keys.extend(document.known_keys().into_iter().map(str::to_owned));
    }
    for (path, source) in files("profiles/src", "rs").into_iter().chain(files("rig/src", "rs")) {
        let product = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let named = product.split(".key(\"").skip(1).filter_map(|rest| rest.split('"').next());
        keys.extend(named.filter(|_| !path.ends_with("docs.rs")).map(str::to_owned));
    }
    keys
}

#[test]
fn every_key_of_both_files_is_in_the_manual() {
    let mut documented = BTreeSet::new();
    for (_, text) in pages() {
        let prose = text.split("```").step_by(2);
        let code = prose.flat_map(|prose| prose.split('`').skip(1).step_by(2));
        let words = code.flat_map(|code| code.split(|c: char| !c.is_alphanumeric() && c != '_'));
        documented.extend(words.map(str::to_owned));
    }
    let keys = keys();
    assert!(keys.len() > 150, "the keys were not found");
    assert_eq!(keys.difference(&documented).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn the_manuals_toml_parses_and_uses_only_real_keys() {
    let mut known = keys();
    // Tables of forces and masses have the names of actuators and saddles for their keys.
    for (_, text) in files("examples", "toml").into_iter().chain(blocks("toml")) {
        let names = text.split(" = \"").skip(1).filter_map(|rest| rest.split('"').next());
        known.extend(names.map(str::to_owned));
    }
    for (page, block) in blocks("toml") {
        assert!(Document::parse(&page, &block).is_ok(), "{}:\n{block}", page.display());
        let outside_quotes: String = block.split('"').step_by(2).collect();
        let assigned = outside_quotes.lines().flat_map(|line| {
            let parts: Vec<_> = line.split('#').next().unwrap().split(" = ").collect();
            let keys = parts[..parts.len() - 1].iter();
            keys.map(|part| part.rsplit([' ', '.']).next().unwrap()).collect::<Vec<_>>()
        });
        for key in assigned.filter(|key| !key.is_empty()) {
            assert!(known.contains(key), "{} has the unknown key {key:?}", page.display());
        }
    }
}

#[test]
fn the_manuals_commands_are_accepted() {
    let mut commands = 0;
    for (page, block) in blocks("sh") {
        for line in block.replace("\\\n", " ").lines() {
            let Some(command) = line.strip_prefix("bladerig ") else { continue };
            let command =
                command.split(" #").next().unwrap().split([';', '|', '>', '&']).next().unwrap();
            let words =
                command.split(['"', '\'']).enumerate().flat_map(|(index, part)| match index % 2 {
                    0 => part.split_whitespace().collect(),
                    _ => vec![part],
                });
            if let Err(error) = Cli::try_parse_from(std::iter::once("bladerig").chain(words)) {
                assert!(!error.use_stderr(), "{}: {line}\n{error}", page.display());
            }
            commands += 1;
        }
    }
    assert!(commands > 20, "the commands were not found");
}

#[test]
fn the_files_that_the_architecture_names_exist() {
    let text = std::fs::read_to_string(project().join("docs/architecture.md")).unwrap();
    let named = text.split('`').skip(1).step_by(2).filter(|it| it.contains("/src/"));
    assert_eq!(Vec::from_iter(named.filter(|it| !project().join(it).exists())), [""; 0]);
}

#[test]
fn every_key_of_the_first_release_is_still_read() {
    let released = std::fs::read_to_string(project().join("tests/fixtures/release-1/keys.txt"));
    let released: BTreeSet<_> = released.unwrap().lines().map(str::to_owned).collect();
    assert_eq!(released.difference(&keys()).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn the_manuals_links_lead_somewhere() {
    for (page, text) in pages() {
        let targets = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.contains("://")) {
            assert!(page.with_file_name(target).exists(), "{}: {target}", page.display());
        }
    }
}

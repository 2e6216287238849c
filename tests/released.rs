//! What a program could rely on in the first release (da02fe3) still works.
//!
//! The lists in `fixtures/release-1` are that release's own output, beside its two examples. Never
//! make them again. A test of the manual checks its file keys.

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;

use serde_json::Value;

use crate::support::{Folder, eventually, project};

const RELEASE: &str = "tests/fixtures/release-1";
const SMALL_CAMPAIGN: &str = "tests/fixtures/format-1/inputs/000002";

fn released(list: &str) -> String {
    std::fs::read_to_string(project().join(RELEASE).join(list)).unwrap()
}

/// Every key as a path, such as `/tests/id`. The items of a list share their paths.
fn paths(value: &Value, above: &str) -> BTreeSet<String> {
    let below = |(key, value)| {
        let path = format!("{above}/{key}");
        paths(value, &path).into_iter().chain([path])
    };
    match value {
        Value::Object(keys) => keys.iter().flat_map(below).collect(),
        Value::Array(items) => items.iter().flat_map(|item| paths(item, above)).collect(),
        _ => BTreeSet::new(),
    }
}

#[track_caller]
fn assert_has_keys<'a>(what: &str, document: &Value, keys: impl Iterator<Item = &'a str>) {
    let found = paths(document, "");
    assert_eq!(Vec::from_iter(keys.filter(|key| !found.contains(*key))), [""; 0], "{what}");
}

#[test]
fn every_command_has_its_flags() {
    let folder = Folder::empty();
    for (command, flags) in released("flags.txt").lines().filter_map(|it| it.split_once(':')) {
        let help = folder.run(&format!("{command} --help")).exits_with(0).stdout;
        for flag in flags.split_whitespace() {
            assert!(help.split([' ', ',', '\n']).any(|word| word == flag), "{command} {flag}");
        }
    }
}

#[test]
fn every_command_has_its_exit_status_its_json_keys_and_its_columns() {
    let folder = Folder::copy_of(SMALL_CAMPAIGN);
    let row = |at: u32| {
        let height = 1.0 + f64::from(at % 4) / 2.0;
        format!("{},{height},{},{}\n", 1800 * at, 6 + at % 3, 40 + 7 * at)
    };
    let rows: String = (0..12).map(row).collect();
    std::fs::write(folder.path("sea.csv"), format!("time [s],Hm0 [m],Te [s],P [kW]\n{rows}"))
        .unwrap();
    for (command, result) in released("json.txt").lines().filter_map(|it| it.split_once(": ")) {
        let (status, keys) = result.split_once(' ').unwrap_or((result, ""));
        // A key may have a space in it, but not before a slash.
        let keys = keys.replace(" /", "\n/");
        let ran = folder.run(&format!("{command} --json")).exits_with(status.parse().unwrap());
        assert_has_keys(command, &ran.json(), keys.lines());
    }
    let samples = std::fs::read_to_string(folder.path("samples.csv")).unwrap();
    assert_eq!(samples.lines().next(), released("columns.txt").lines().next());
}

#[test]
fn a_run_has_its_status_and_its_metrics() {
    let folder = Folder::copy_of(SMALL_CAMPAIGN);
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let table = format!("[operator]\nprometheus = {}\n\n[hydraulics]", address.port());
    folder.edit("rig.toml", "[hydraulics]", &table);
    let mut command = folder.command(&["run", "campaign.toml", "--record", "record", "--twin"]);
    let _run = crate::operating::Process(command.stderr(Stdio::null()).spawn().unwrap());
    let ask = || Some(folder.run("ctl record status --json")).filter(|ran| ran.status == Some(0));
    let status = eventually("a status", ask).json();
    assert_has_keys("status", &status, released("status.txt").lines());

    let (mut stream, mut page) = (TcpStream::connect(address).unwrap(), String::new());
    stream.write_all(b"GET /metrics HTTP/1.1\r\n\r\n").unwrap();
    stream.read_to_string(&mut page).unwrap();
    for metric in released("metrics.txt").lines() {
        assert!(page.lines().any(|line| line == metric), "{metric}");
    }
}

#[test]
fn both_examples_complete() {
    for example in ["tidal", "wind"] {
        let folder = Folder::copy_of(&format!("{RELEASE}/{example}"));
        folder
            .run("run campaign.toml --record record --twin --speed max --unattended")
            .exits_with(0);
    }
}

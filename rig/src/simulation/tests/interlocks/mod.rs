//! The interlocks at work on the twin, with the rig and the short tests of `tests/faults/`.

mod campaign;
mod faults;
mod recovery;
mod settings;
mod trips;
mod winches;

use std::path::PathBuf;
use std::sync::LazyLock;

use records::Stage;
use safety::{Action, State};
use tempfile::TempDir;

use crate::runner::harness::{Play, Script};
use control::TickEvent;
use interlocks::{Kind, Raised};

static STATIC: LazyLock<Script> = LazyLock::new(|| Script::load("tests/faults/static.toml"));
static FORCED: LazyLock<Script> = LazyLock::new(|| Script::load("tests/faults/forced.toml"));
static RESONANT: LazyLock<Script> = LazyLock::new(|| Script::load("tests/faults/resonant.toml"));
static ELLIPTICAL: LazyLock<Script> =
    LazyLock::new(|| Script::load("tests/faults/elliptical.toml"));
static ROTOR: LazyLock<Script> = LazyLock::new(|| Script::load("tests/faults/rotor.toml"));
static WINCHES: LazyLock<Script> = LazyLock::new(|| Script::load("tests/faults/winches.toml"));

/// A copy of `tests/faults/`, in which each file's first `old` is replaced by `new`.
fn copy_with(edits: &[(&str, &str, &str)]) -> TempDir {
    let folder = super::copy_of("tests/faults");
    for (file, old, new) in edits {
        let path: PathBuf = folder.path().join(file);
        let text = std::fs::read_to_string(&path).unwrap();
        assert!(text.contains(old), "{file} has no {old:?}");
        std::fs::write(path, text.replacen(old, new, 1)).unwrap();
    }
    folder
}

fn edited(campaign: &str, edits: &[(&str, &str, &str)]) -> Script {
    Script::load(copy_with(edits).path().join(campaign))
}

/// A campaign whose rig file has these `[interlocks]` tables.
fn with_interlocks(campaign: &str, tables: &str) -> Script {
    edited(campaign, &[("rig.toml", "[hydraulics]", &format!("{tables}\n[hydraulics]"))])
}

fn with_one_calibrated_gauge() -> Script {
    let mut script = Script::load("tests/faults/resonant.toml");
    std::sync::Arc::make_mut(&mut script.plan).sections[1].gauges[0].calibrated = false;
    script
}

impl Play<'_> {
    fn state(&self) -> State {
        self.controller().supervisor().state()
    }

    fn reach(&mut self, stage: Stage) {
        assert!(self.until(90.0, |play| play.frame.stage == stage), "{:?}", self.trips());
    }

    fn reach_state(&mut self, state: State) {
        assert!(self.until(90.0, |play| play.state() == state), "{:?}", self.trips());
    }

    /// Every warning and trip so far, with its time in s.
    fn raised(&self) -> impl Iterator<Item = (f64, Raised)> {
        self.notices.iter().filter_map(|&(time_s, notice)| match notice {
            TickEvent::Raised(raised) => Some((time_s, raised)),
            _ => None,
        })
    }

    /// The first interlock that did more than warn.
    fn first_cause(&self) -> Option<(f64, Raised)> {
        self.raised().find(|(_, raised)| raised.action > Action::Warn)
    }

    /// Steps until an interlock does more than warn.
    fn await_cause(&mut self) -> (Kind, Action) {
        self.until(60.0, |play| play.first_cause().is_some());
        let (_, raised) = self.first_cause().expect("no interlock spoke");
        (raised.kind, raised.action)
    }

    /// The greatest true force in N.
    fn force(&self) -> f64 {
        self.truth().forces.iter().fold(0.0, |most, force| force.abs().max(most))
    }
}

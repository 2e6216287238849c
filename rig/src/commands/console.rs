//! `bladerig console`: the terminal UI of a run.

use std::path::PathBuf;

use super::exit::{Exit, print_json, tell};
use console::{self, Host, Left};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The record that the run is writing.
    #[arg(value_hint = clap::ValueHint::DirPath)]
    dir: PathBuf,
    /// Your name for the logbook, if it is not your account's.
    #[arg(long)]
    name: Option<String>,
}

pub(super) fn run(Arguments { dir, name }: Arguments, json: bool) -> miette::Result<Exit> {
    let left = console::show(&dir, name.as_deref(), Host::Apart)?;
    tell(match left {
        Left::Detached => "You have left the console. That does not affect the run.",
        Left::Ended => "The run has ended. `bladerig verify` gives its result.",
    });
    if json {
        print_json(&serde_json::json!({ "ended": left == Left::Ended }))?;
    }
    Ok(Exit::Passed)
}

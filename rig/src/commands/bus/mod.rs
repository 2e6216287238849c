//! `bus`: commissioning. Neither of its verbs writes an output.

mod scan;
mod text;
mod watch;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use miette::IntoDiagnostic;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::Exit;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(subcommand)]
    verb: Verb,
}

#[derive(clap::Subcommand)]
enum Verb {
    /// List what answers on the rig's buses, and compare it with the rig file.
    Scan(scan::Arguments),
    /// Show every input, raw and scaled, as it changes.
    Watch(watch::Arguments),
}

pub(super) fn run(arguments: Arguments, json: bool) -> miette::Result<Exit> {
    match arguments.verb {
        Verb::Scan(arguments) => scan::run(&arguments, json),
        Verb::Watch(arguments) => watch::run(&arguments, json),
    }
}

/// A flag that a signal sets, so that buses are closed in an orderly way.
pub(super) fn interruption() -> miette::Result<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        signal_hook::flag::register(signal, flag.clone()).into_diagnostic()?;
    }
    Ok(flag)
}

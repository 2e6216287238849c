//! The command line. Each command has a module with its `Arguments` and its `run`.

mod analyse;
mod blade;
mod bus;
mod commission;
mod console;
mod ctl;
mod demo;
mod exit;
mod export;
mod init;
mod manual;
mod plan;
mod progress;
mod reassess;
mod report;
mod run;
mod twin;
mod verify;

#[cfg(test)]
mod docs;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use tracing::Level;

pub(crate) use exit::Exit;

/// Plans, runs and records structural tests of wind and tidal turbine blades.
#[derive(Parser)]
#[command(name = "bladerig", version)]
struct Cli {
    /// Print one JSON document instead of text.
    #[arg(long, global = true)]
    json: bool,
    /// Also print each failed Modbus request, on standard error.
    #[arg(long, global = true)]
    verbose: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a short whole campaign on the twin.
    Demo(demo::Arguments),
    /// Write an example campaign, its rig file and their tables.
    Init(init::Arguments),
    /// Check a campaign and its rig file, and print its loads, forces, predictions and deviations.
    Plan(plan::Arguments),
    /// Check that a record is as it was written, and recompute its figures.
    Verify(verify::Arguments),
    /// Judge a record against the revised targets of a campaign file. The record is not changed.
    Reassess(reassess::Arguments),
    /// Write the test report of a record, as one HTML file.
    Report(report::Arguments),
    /// Write a record's samples as CSV, Parquet or TDMS.
    Export(export::Arguments),
    /// Run a campaign. On an unfinished record it resumes; on a finished one it prints the summary.
    Run(run::Arguments),
    /// Prove a new rig and move it by hand, at low limits and without a campaign.
    Commission(commission::Arguments),
    /// Mass, centre of gravity and natural frequencies of a blade file.
    Blade(blade::Arguments),
    /// Process measured or simulated data: statistics, checks, cycles, spectra, bins.
    Analyse(Box<analyse::Arguments>),
    /// The terminal UI of the run that is writing a record.
    Console(console::Arguments),
    /// The console's actions, for scripts.
    Ctl(ctl::Arguments),
    /// Serve the twin of a campaign, or of a rig alone, as the rig file's field devices.
    Twin(twin::Arguments),
    /// Scan the buses for devices, or watch their inputs. Nothing is written.
    Bus(bus::Arguments),
    /// Write the man pages and shell completions.
    Manual(manual::Arguments),
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let Cli { json, verbose, command } = Cli::parse();
    let detail = if verbose { Level::DEBUG } else { Level::INFO };
    tracing_subscriber::fmt().with_writer(std::io::stderr).with_max_level(detail).init();
    let result: miette::Result<Exit> = match command {
        Command::Demo(arguments) => demo::run(arguments, json),
        Command::Init(arguments) => init::run(&arguments, json),
        Command::Plan(arguments) => plan::run(arguments, json),
        Command::Verify(arguments) => verify::run(arguments, json),
        Command::Reassess(arguments) => reassess::run(arguments, json),
        Command::Report(arguments) => report::run(arguments, json),
        Command::Export(arguments) => export::run(arguments, json),
        Command::Run(arguments) => run::run(&arguments, json),
        Command::Commission(arguments) => commission::run(&arguments, json),
        Command::Blade(arguments) => blade::run(arguments, json),
        Command::Analyse(arguments) => analyse::run(*arguments, json),
        Command::Console(arguments) => console::run(arguments, json),
        Command::Ctl(arguments) => ctl::run(arguments, json),
        Command::Twin(arguments) => twin::run(arguments, json),
        Command::Bus(arguments) => bus::run(arguments, json),
        Command::Manual(arguments) => manual::run(arguments, json),
    };
    exit::report(result, json)
}

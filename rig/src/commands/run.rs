//! `run`: runs a campaign, or carries on with its record.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use miette::IntoDiagnostic;
use records::{Amendment, ClockAnswer, Outcome, Summary};

use super::exit::{Exit, print, print_json, tell};
use crate::rigfile::Loaded;
use crate::runner::{self, Options, TwinOptions};
use crate::simulation::{Hardware, TimedFault};
use console::protocol::remedy::Work;
use console::{self, Host};
use interlocks::Kind;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The campaign file.
    pub(super) campaign: PathBuf,
    #[command(flatten)]
    pub(super) session: Session,
    /// Keep a second copy of the record in this folder, as the run goes.
    #[arg(long, value_name = "DIR")]
    pub(super) mirror: Option<PathBuf>,
    /// Rehearse on the built-in twin. No bus is opened.
    #[arg(long)]
    pub(super) twin: bool,
    #[command(flatten)]
    pub(super) rehearsal: Rehearsal,
    /// Give the operator's start. On the twin, give every other confirmation too.
    #[arg(long)]
    pub(super) unattended: bool,
    /// Accept changed input files as an amendment, for this reason.
    #[arg(long, value_name = "REASON", requires = "name", value_parser = not_blank)]
    pub(super) amend: Option<String>,
    /// If this file exists, take an amendment from it and remove it. Its first line is a name, and
    /// the rest is the reason.
    #[arg(long, value_name = "FILE", conflicts_with = "amend")]
    pub(super) amend_from: Option<PathBuf>,
    /// Exit with 0 if the run is ended with tests left, none failed and no load, as a service should.
    #[arg(long)]
    pub(super) stop_is_success: bool,
    /// Whether an unattended run waits for a reset, so that a person can practise one.
    #[arg(skip)]
    pub(super) stays_open: bool,
}

/// What every command that drives the rig takes.
#[derive(clap::Args)]
pub(super) struct Session {
    /// The folder of the record.
    #[arg(long, value_name = "DIR")]
    pub(super) record: PathBuf,
    /// Your name, for the logbook [default: the user's]
    #[arg(long, value_parser = not_blank)]
    pub(super) name: Option<String>,
    /// Go on although the computer's clock does not fit the logbook, and say whether it is right.
    #[arg(long, value_name = "ANSWER", value_parser = clock_answer())]
    pub(super) clock: Option<ClockAnswer>,
    /// Print progress lines, even on a terminal.
    #[arg(long)]
    pub(super) no_console: bool,
}

impl Session {
    pub(super) fn who(&self) -> String {
        self.name.clone().unwrap_or_else(crate::operator::user_name)
    }
}

/// What only the twin can do.
#[derive(clap::Args)]
pub(super) struct Rehearsal {
    /// How many times faster than real time the twin runs [default: 1 for `run`]
    #[arg(long, value_name = "N|max", value_parser = speed)]
    pub(super) speed: Option<f64>,
    #[command(flatten)]
    pub(super) built: AsBuilt,
}

/// How the twin is built.
#[derive(clap::Args)]
pub(super) struct AsBuilt {
    /// Draws the twin as built, and its noise. A seed repeats a run exactly [default: 0]
    #[arg(long)]
    seed: Option<u64>,
    #[command(flatten)]
    hardware: HardwareOption,
    /// A fault for the twin, such as stuck-sensor:force-1a@40s. May be repeated.
    #[arg(long = "fault", value_name = "FAULT")]
    faults: Vec<TimedFault>,
}

impl AsBuilt {
    pub(super) fn is_given(&self) -> bool {
        self.seed.is_some() || self.hardware.hardware.is_some() || !self.faults.is_empty()
    }

    /// In real time.
    pub(super) fn twin(&self) -> TwinOptions<'_> {
        let (seed, hardware) = (self.seed.unwrap_or(0), self.hardware.grade());
        TwinOptions { seed, hardware, faults: &self.faults, speed: 1.0 }
    }
}

/// The option `--hardware`.
#[derive(clap::Args)]
pub(super) struct HardwareOption {
    #[arg(long, value_name = "GRADE", value_parser = grade(), help = format!(
        "The twin's valves, cylinders and joints [default: {}]", Hardware::default()
    ))]
    hardware: Option<Hardware>,
}

impl HardwareOption {
    pub(super) fn grade(&self) -> Hardware {
        self.hardware.unwrap_or_default()
    }
}

pub(super) fn run(arguments: &Arguments, json: bool) -> miette::Result<Exit> {
    let Arguments { session, rehearsal, .. } = arguments;
    if !arguments.twin && (rehearsal.speed.is_some() || rehearsal.built.is_given()) {
        miette::bail!(
            help = "add --twin to rehearse",
            "--speed, --seed, --hardware and --fault are only for the twin"
        );
    }
    let loaded = crate::rigfile::load(&arguments.campaign)?;
    for warning in &loaded.plan.warnings {
        tell(&format!("warning: {warning}"));
    }
    let work =
        Vec::from_iter((0..loaded.plan.tests.len()).map(|test| Work::of(&loaded.plan, test)));
    let (who, speed) = (session.who(), rehearsal.speed.unwrap_or(1.0));
    let amendment_file = arguments.amend_from.as_deref().filter(|file| file.exists());
    let given = arguments.amend.clone().map(|reason| Amendment { name: who.clone(), reason });
    let options = Options {
        record: &session.record,
        twin: arguments.twin.then(|| TwinOptions { speed, ..rehearsal.built.twin() }),
        unattended: arguments.unattended,
        stays_open: arguments.stays_open,
        amendment: amendment_file.map(read_amendment).transpose()?.or(given),
        amendment_file,
        clock: session.clock,
        mirror: arguments.mirror.as_deref(),
        who,
    };
    let Some(summary) = conduct(loaded, &options, session, json)? else { return Ok(Exit::Tripped) };

    // The rig has run, so a terminal that has gone must not turn its outcome into bad input.
    let _ = if json { print_json(&summary) } else { print(&summary.to_string()) };
    if let Some(first) = summary.trips.iter().find(|past| past.latched) {
        let unfinished = summary.tests.iter().zip(work).find(|(test, _)| !test.ended);
        let work = unfinished.map(|(_, work)| work).unwrap_or_default();
        let kind = Kind::ALL.iter().find(|kind| kind.name() == first.trip.cause);
        kind.into_iter().for_each(|&kind| tell(&format!("{}: {}", kind.name(), work.remedy(kind))));
        tell("To reset the trip, run again without --unattended, and press x in the console.");
    }
    let is_sound = !summary.loaded && summary.tests.iter().all(|test| test.passed || !test.ended);
    Ok(match summary.outcome {
        _ if runner::has_panicked() => Exit::Tripped,
        Outcome::Tripped => Exit::Tripped,
        _ if summary.storage_error.is_some() => Exit::Failed,
        Outcome::Completed => Exit::Passed,
        Outcome::Stopped if arguments.stop_is_success && is_sound => Exit::Passed,
        Outcome::Review | Outcome::Failed | Outcome::Stopped => Exit::Failed,
    })
}

/// Runs the rig, with the console if this is a terminal. None if the program has broken down.
pub(super) fn conduct(
    loaded: Loaded,
    options: &Options,
    session: &Session,
    json: bool,
) -> miette::Result<Option<Summary>> {
    let ran = runner::run(loaded, options, || {
        if shows_console(session.no_console, json)
            && let Err(error) = console::show(&session.record, session.name.as_deref(), Host::Run)
        {
            tell(&format!("The console has closed, and the run goes on: {error}"));
        }
    });
    match ran {
        Err(error) if runner::has_panicked() => {
            tell(&format!("{error}. The valves are disabled, and the blade may still be loaded."));
            Ok(None)
        }
        ran => ran.map(Some),
    }
}

fn read_amendment(file: &Path) -> miette::Result<Amendment> {
    let text = tables::read_text(file).into_diagnostic()?;
    let Some((name, reason)) = text.trim().split_once('\n') else {
        let help = "write a name on its first line, and the reason below";
        miette::bail!(help = help, "{} is not an amendment", file.display());
    };
    Ok(Amendment { name: name.trim().to_owned(), reason: reason.trim().to_owned() })
}

pub(super) fn shows_console(no_console: bool, json: bool) -> bool {
    !no_console && !json && std::io::stdin().is_terminal() && std::io::stdout().is_terminal()
}

fn speed(text: &str) -> Result<f64, &'static str> {
    let number =
        if text.eq_ignore_ascii_case("max") { Some(f64::INFINITY) } else { text.parse().ok() };
    number.filter(|&speed| speed >= 0.01).ok_or("give a number from 0.01 up, or max")
}

fn grade() -> impl TypedValueParser<Value = Hardware> {
    PossibleValuesParser::new(Hardware::GRADES.map(|grade| grade.name())).try_map(|name| {
        Hardware::GRADES.into_iter().find(|grade| grade.name() == name).ok_or("no such grade")
    })
}

fn clock_answer() -> impl TypedValueParser<Value = ClockAnswer> {
    let answer =
        |word: String| if word == "right" { ClockAnswer::Right } else { ClockAnswer::Wrong };
    PossibleValuesParser::new(["right", "wrong"]).map(answer)
}

fn not_blank(text: &str) -> Result<String, &'static str> {
    if text.trim().is_empty() { Err("this cannot be empty") } else { Ok(text.to_owned()) }
}

//! How a command ends: its result on standard output, and its exit status.

use std::io::Write;
use std::process::ExitCode;

use miette::IntoDiagnostic;
use serde::Serialize;

/// The exit statuses. A command that returns an error ends with [`Exit::BadInput`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Passed = 0,
    /// A test or a verification failed, or was stopped.
    Failed = 1,
    BadInput = 2,
    Tripped = 3,
}

/// Prints a result. A reader that has gone away, such as `head`, is no error.
pub(crate) fn print(text: &str) -> miette::Result<()> {
    match writeln!(std::io::stdout().lock(), "{}", text.trim_end()) {
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        written => written.into_diagnostic(),
    }
}

pub(crate) fn print_json(document: &impl Serialize) -> miette::Result<()> {
    print(&serde_json::to_string_pretty(document).into_diagnostic()?)
}

/// Prints to standard error, which may be a terminal that has hung up.
pub(crate) fn tell(text: &str) {
    let _ = writeln!(std::io::stderr().lock(), "{text}");
}

pub(super) fn report(result: miette::Result<Exit>, json: bool) -> ExitCode {
    let exit = result.unwrap_or_else(|error| {
        tell(&format!("{error:?}"));
        if json {
            let _ = print_json(&serde_json::json!({ "error": error.to_string() }));
        }
        Exit::BadInput
    });
    ExitCode::from(exit as u8)
}

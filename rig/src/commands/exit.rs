//! How a command ends: its result on standard output, and its exit status.

use std::io::Write;
use std::process::ExitCode;

use miette::{GraphicalReportHandler, GraphicalTheme, IntoDiagnostic};
use serde::Serialize;

use crate::stderr::harmless;
pub(super) use crate::stderr::tell;

/// The exit statuses. A command that returns an error ends with [`Exit::BadInput`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Passed = 0,
    /// A test or a verification failed, was stopped, or needs a person's review.
    Failed = 1,
    BadInput = 2,
    Tripped = 3,
}

/// Prints a result as text.
pub(crate) fn print(text: &str) -> miette::Result<()> {
    write_result(&harmless(text.trim_end()))
}

pub(crate) fn print_json(document: &impl Serialize) -> miette::Result<()> {
    write_result(&serde_json::to_string_pretty(document).into_diagnostic()?)
}

/// A reader that has gone away, such as `head`, is no error.
pub(super) fn write_result(text: &str) -> miette::Result<()> {
    match writeln!(std::io::stdout().lock(), "{text}") {
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        written => written.into_diagnostic(),
    }
}

pub(super) fn report(result: miette::Result<Exit>, json: bool) -> ExitCode {
    let exit = result.unwrap_or_else(|error| {
        let handler = GraphicalReportHandler::new_themed(GraphicalTheme::unicode_nocolor());
        let mut text = String::new();
        match handler.with_wrap_lines(false).render_report(&mut text, error.as_ref()) {
            Ok(()) => tell(text.trim_end()),
            Err(_) => tell(&error.to_string()),
        }
        if json {
            let problems = error.related().into_iter().flatten().map(ToString::to_string);
            let problems: Vec<_> = problems.collect();
            let _ = print_json(
                &serde_json::json!({ "error": format!("{error:#}"), "problems": problems }),
            );
        }
        Exit::BadInput
    });
    ExitCode::from(exit as u8)
}

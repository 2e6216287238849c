//! `bladerig analyse`: the processing of measured or simulated data.

pub(super) use analysis::Arguments;

use super::exit::{Exit, print, write_result};
use crate::stderr::tell;

pub(super) fn run(arguments: Arguments, json: bool) -> miette::Result<Exit> {
    let answer = analysis::run(arguments, json, tell)?;
    if json { write_result(&answer.text) } else { print(&answer.text) }?;
    Ok(if answer.failed { Exit::Failed } else { Exit::Passed })
}

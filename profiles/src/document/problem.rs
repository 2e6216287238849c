//! What is wrong with an input file, where, and how to mend it.

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use miette::{Diagnostic, SourceSpan};

/// One mistake in a file.
#[derive(Clone, Debug, PartialEq, thiserror::Error, Diagnostic)]
#[error("{place}: {message}")]
pub struct Problem {
    place: String,
    line: usize,
    message: String,
    #[help]
    remedy: String,
    #[source_code]
    text: Arc<str>,
    #[label]
    span: Option<SourceSpan>,
}

impl Problem {
    pub(super) fn at(
        path: &Path,
        text: &Arc<str>,
        span: Range<usize>,
        message: &str,
        remedy: &str,
    ) -> Self {
        let line = 1 + text.bytes().take(span.start).filter(|&byte| byte == b'\n').count();
        let first_line = text.get(span.clone()).and_then(|shown| shown.lines().next());
        Self {
            place: format!("{}:{line}", path.display()),
            line,
            message: message.to_owned(),
            remedy: remedy.to_owned(),
            text: Arc::clone(text),
            span: first_line.map(|shown| (span.start, shown.len()).into()),
        }
    }

    pub(super) fn unreadable(path: &Path, error: &impl Display) -> Self {
        Self {
            place: path.display().to_string(),
            line: 0,
            message: error.to_string(),
            remedy: "name a TOML file that you may read; `bladerig init` writes an example".into(),
            text: "".into(),
            span: None,
        }
    }

    /// The line, counted from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// What to do about it.
    pub fn remedy(&self) -> &str {
        &self.remedy
    }
}

/// All the mistakes that were found.
#[derive(Clone, Debug, thiserror::Error, Diagnostic)]
#[error("the input has {} problem{}", .0.len(), if .0.len() == 1 { "" } else { "s" })]
pub struct Problems(#[related] pub Vec<Problem>);

//! What is wrong with an input file, where, and how to mend it.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use miette::{Diagnostic, SourceSpan};

/// The most bytes that are shown of a line.
const MAX_EXCERPT: usize = 240;
/// The most bytes of a message, which may quote a user's text.
const MAX_MESSAGE: usize = 1500;

/// One mistake in a file.
#[derive(Clone, Debug, PartialEq, thiserror::Error, Diagnostic)]
#[error("{place}: {message}")]
pub struct Problem {
    place: String,
    line: usize,
    is_in_sheet: bool,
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
        let shown = text.get(span.clone()).and_then(|shown| shown.lines().next());
        let (text, span) = match shown {
            Some(shown) => excerpt(text, span.start..span.start + shown.len(), line),
            None => ("".into(), None),
        };
        Self {
            place: format!("{}:{line}", path.display()),
            line,
            text,
            span,
            ..Self::of_file(path, message, remedy)
        }
    }

    pub(super) fn in_row(
        path: &Path,
        line: usize,
        column: Option<&str>,
        message: &str,
        remedy: &str,
    ) -> Self {
        let column = column.map(|name| format!(", column {name:.60?}")).unwrap_or_default();
        let place = format!("{}, row {line}{column}", path.display());
        Self { place, line, is_in_sheet: true, ..Self::of_file(path, message, remedy) }
    }

    pub(super) fn is_in_sheet(&self) -> bool {
        self.is_in_sheet
    }

    pub(super) fn of_file(path: &Path, message: &str, remedy: &str) -> Self {
        Self {
            place: path.display().to_string(),
            line: 0,
            is_in_sheet: false,
            message: shortened(message),
            remedy: shortened(remedy),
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

/// The text to show a span in. If its line or one beside it is long, only the span's surroundings.
fn excerpt(text: &Arc<str>, span: Range<usize>, line: usize) -> (Arc<str>, Option<SourceSpan>) {
    let start = text[..span.start].rfind('\n').map_or(0, |end| end + 1);
    let above = text[..start].lines().next_back();
    if above.into_iter().chain(text[start..].lines().take(2)).all(|own| own.len() <= MAX_EXCERPT) {
        return (Arc::clone(text), Some(span.into()));
    }
    let from = text.ceil_char_boundary(start.max(span.start.saturating_sub(MAX_EXCERPT / 4)));
    let own = text[from..].lines().next().unwrap_or_default();
    let shown = &own[..own.floor_char_boundary(MAX_EXCERPT / 2)];
    // Empty lines keep the line's number.
    let lead = "\n".repeat(line - 1) + if from > start { "…" } else { "" };
    let offset = (span.start - from).min(shown.len());
    let marked = (lead.len() + offset, span.len().min(shown.len() - offset));
    let end = if shown.len() < own.len() { "…" } else { "" };
    (format!("{lead}{shown}{end}").into(), Some(marked.into()))
}

/// A message without the middle, if it is too long.
fn shortened(message: &str) -> String {
    if message.len() <= MAX_MESSAGE {
        return message.to_owned();
    }
    let end = message.ceil_char_boundary(message.len() - MAX_EXCERPT);
    format!("{}…{}", &message[..message.floor_char_boundary(MAX_EXCERPT)], &message[end..])
}

/// All the mistakes that were found.
#[derive(Clone, Debug, thiserror::Error, Diagnostic)]
#[error("the input has {} problem{}", .0.len(), if .0.len() == 1 { "" } else { "s" })]
pub struct Problems(#[related] pub Vec<Problem>);

//! A progress bar for long work.

use indicatif::{ProgressBar, ProgressStyle};

/// A bar on standard error, which shows only on a terminal. The caller sets its length.
pub(super) fn bar(doing: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent} %, {eta} left");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::no_length().with_style(style).with_message(doing)
}

//! The operator's console. It only shows what the run sends, and asks; the run decides.

mod actions;
mod app;
mod banner;
mod by_hand;
mod connection;
mod dialog;
pub mod protocol;
mod screen;
mod terminal;
#[cfg(test)]
mod tests;
mod views;
pub mod words;

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam::channel::{Receiver, select_biased};
use miette::{IntoDiagnostic, WrapErr};

use app::{App, Effect};
use connection::{News, RunConnection};
pub use dialog::photograph;
pub use terminal::is_showing;
use terminal::{Input, Terminal};

/// The screen is drawn at least this often, so that it can say when its data have grown old.
const REDRAW: Duration = Duration::from_millis(250);

/// The process that the console is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Host {
    /// One of its own.
    Apart,
    /// The run's, which handles signals itself and prints the summary.
    Run,
}

/// Why the console closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Left {
    /// The operator left, or the terminal went away.
    Detached,
    /// The run is over.
    Ended,
}

/// Shows the run that is writing `dir`, until the operator leaves.
pub fn show(dir: &Path, name: Option<&str>, host: Host) -> miette::Result<Left> {
    let (link, news) = RunConnection::open(dir, name)?;
    let opened = Terminal::open(host, link.clone()).into_diagnostic();
    let left = opened.map(|(mut terminal, inputs)| {
        converse(&mut App::new(host), &mut terminal, &link, &inputs, &news)
    });
    link.close();
    left.wrap_err("the console needs a terminal; a script can use `bladerig ctl`")
}

fn converse(
    app: &mut App,
    terminal: &mut Terminal,
    link: &Arc<RunConnection>,
    inputs: &Receiver<Input>,
    news: &Receiver<News>,
) -> Left {
    loop {
        if app.host == Host::Run && (app.link_lost || app.has_ended()) {
            return Left::Ended;
        }
        app.now = Instant::now();
        for request in app.standing_requests() {
            let _ = link.send(&request);
        }
        let busy = !inputs.is_empty() || !news.is_empty();
        if !busy && terminal.draw(|frame| screen::draw(frame, app)).is_err() {
            return Left::Detached;
        }
        let effect = select_biased! {
            recv(inputs) -> input => {
                app.now = Instant::now();
                input.map_or(Effect::Leave, |input| app.handle(input))
            }
            recv(news) -> news => {
                app.now = Instant::now();
                app.learn(news.unwrap_or(News::Lost));
                Effect::None
            }
            default(REDRAW) => Effect::None,
        };
        match effect {
            Effect::None => {}
            Effect::Send(request) => app.sent(link.send(&request)),
            Effect::Interrupt => {
                app.say(
                    "Interrupted: the run ends, and unloads first if its valves are enabled",
                    false,
                );
                let _ = signal_hook::low_level::raise(signal_hook::consts::SIGINT);
            }
            Effect::Repaint => terminal.repaint(),
            Effect::Leave if app.has_ended() => return Left::Ended,
            Effect::Leave => return Left::Detached,
        }
    }
}

//! Takes the terminal over, reads its keys, and gives it back on every way out.

use std::io::{self, IsTerminal, Stdout};
use std::mem::ManuallyDrop;
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once};
use std::thread;
use std::time::Duration;

use crossbeam::channel::{self, Receiver, Sender};
use nix::poll::{PollFd, PollFlags, poll};
use nix::unistd::{getpgrp, tcgetpgrp};
use ratatui::Frame;
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::event::{self, Event, KeyCode, KeyEvent, KeyModifiers};
use ratatui::crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use ratatui::crossterm::{cursor, execute};
use ratatui::style::Color;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

use super::Host;
use super::connection::RunConnection;
use crate::protocol::client::LinkError;
use control::Command;

static SHOWING: AtomicBool = AtomicBool::new(false);

/// Whether a console has the terminal, so that nothing else may write to it.
pub fn is_showing() -> bool {
    SHOWING.load(Ordering::SeqCst)
}

/// What the operator did.
pub(super) enum Input {
    Key(KeyEvent),
    /// Pasted text is never taken for keys.
    Paste(String),
    Resize,
    /// The stop key, which has been acted on already.
    Stop(Result<(), LinkError>),
}

pub(super) struct Terminal {
    /// Its own `drop` panics on a terminal that has hung up.
    screen: ManuallyDrop<ratatui::Terminal<CrosstermBackend<Stdout>>>,
    colour: bool,
    leaving: Arc<AtomicBool>,
}

impl Terminal {
    /// The inputs end when the terminal goes away, or a signal ends a console that is apart.
    pub(super) fn open(
        host: Host,
        link: Arc<RunConnection>,
    ) -> io::Result<(Self, Receiver<Input>)> {
        if !io::stdin().is_terminal() || !io::stdout().is_terminal() {
            return Err(io::Error::other("standard input or output is not one"));
        }
        // The kernel would suspend a background job that took the terminal, and the tick with it.
        if host == Host::Run && tcgetpgrp(io::stdin()).is_ok_and(|group| group != getpgrp()) {
            return Err(io::Error::other("the run is a background job"));
        }
        let leaving = Arc::new(AtomicBool::new(false));
        if host == Host::Apart {
            for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM] {
                signal_hook::flag::register(signal, leaving.clone())?;
            }
        }
        restore_before_a_panic();
        let this = Self {
            screen: ManuallyDrop::new(ratatui::Terminal::new(CrosstermBackend::new(io::stdout()))?),
            colour: std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()),
            leaving: leaving.clone(),
        };
        SHOWING.store(true, Ordering::SeqCst);
        terminal::enable_raw_mode()?;
        let clear = terminal::Clear(terminal::ClearType::All);
        execute!(io::stdout(), EnterAlternateScreen, clear, event::EnableBracketedPaste)?;
        let (inputs, received) = channel::unbounded();
        let read = move || read_keys(&link, &inputs, &leaving);
        thread::Builder::new().name("keys".to_owned()).spawn(read)?;
        Ok((this, received))
    }

    pub(super) fn draw(&mut self, draw: impl FnOnce(&mut Frame)) -> io::Result<()> {
        if self.leaving.load(Ordering::SeqCst) {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let colour = self.colour;
        let drawn = self.screen.draw(|frame| {
            draw(frame);
            for cell in frame.buffer_mut().content.iter_mut().filter(|_| !colour) {
                cell.set_fg(Color::Reset).set_bg(Color::Reset);
            }
        });
        drawn.map(drop)
    }

    /// Makes the next drawing a whole one, after something else has written to the terminal.
    pub(super) fn repaint(&mut self) {
        let _ = self.screen.size().and_then(|size| self.screen.resize(size.into()));
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.leaving.store(true, Ordering::SeqCst);
        restore();
    }
}

fn restore() {
    if SHOWING.swap(false, Ordering::SeqCst) {
        let _ = terminal::disable_raw_mode();
        let _ = execute!(
            io::stdout(),
            event::DisableBracketedPaste,
            LeaveAlternateScreen,
            cursor::Show
        );
    }
}

/// Otherwise the panic's message would vanish with the console's screen.
fn restore_before_a_panic() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let (console, earlier) = (thread::current().id(), std::panic::take_hook());
        std::panic::set_hook(Box::new(move |panic| {
            // Another thread may be the tick, which must not wait for a terminal.
            if thread::current().id() == console {
                restore();
            }
            earlier(panic);
        }));
    });
}

/// Neither key can be typed as text, so both work in every dialog.
fn is_stop(key: &KeyEvent) -> bool {
    key.code == KeyCode::F(12)
        || (key.code == KeyCode::Char('x') && key.modifiers.contains(KeyModifiers::CONTROL))
}

/// A stop is sent from here, so that it gets through even while drawing waits for a slow line.
fn read_keys(link: &RunConnection, inputs: &Sender<Input>, leaving: &AtomicBool) -> io::Result<()> {
    while wait_for_keys() && !leaving.load(Ordering::SeqCst) {
        while event::poll(Duration::ZERO)? {
            let input = match event::read()? {
                Event::Key(key) if is_stop(&key) => Input::Stop(link.send(&Command::Stop.into())),
                Event::Key(key) => Input::Key(key),
                Event::Paste(text) => Input::Paste(text),
                _ => Input::Resize,
            };
            inputs.send(input).map_err(io::Error::other)?;
        }
    }
    Ok(())
}

/// False once the terminal has hung up, on which crossterm would spin for ever.
fn wait_for_keys() -> bool {
    let input = io::stdin();
    let mut waiting = [PollFd::new(input.as_fd(), PollFlags::POLLIN)];
    let _ = poll(&mut waiting, 100_u8);
    waiting[0].revents().is_some_and(|events| PollFlags::POLLIN.contains(events))
}

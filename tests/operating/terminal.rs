//! The binary in a pseudo-terminal, with an emulator that keeps its screen.

use std::fs::File;
use std::io::{Read, Write};
use std::process::{Child, Command};
use std::sync::{Arc, Mutex};

use nix::pty::{Winsize, openpty};
use nix::sys::signal::{Signal, kill};
use nix::sys::termios::{LocalFlags, tcgetattr};
use nix::unistd::Pid;

use crate::support::{Folder, eventually};

/// A process that does not outlive a test that fails.
pub(crate) struct Process(pub(crate) Child);

impl Process {
    pub(super) fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.0.id().cast_signed()), signal).unwrap();
    }

    pub(super) fn exit_status(&mut self) -> Option<i32> {
        eventually("the process to end", || self.0.try_wait().unwrap()).code()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub(super) struct Terminal {
    pub(super) process: Process,
    keyboard: File,
    emulator: Arc<Mutex<vt100::Parser>>,
}

impl Terminal {
    /// The arguments are split at spaces.
    pub(super) fn open(folder: &Folder, arguments: &str, no_color: &str) -> Self {
        let size = Winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 };
        let pty = openpty(&size, None).unwrap();
        // Copies are closed on exec, so other tests' children do not keep the terminal open.
        let (keyboard, line) = (pty.master.try_clone().unwrap(), pty.slave.try_clone().unwrap());
        drop(pty);
        // Without a session of its own it would take the size of the developer's terminal.
        let child = Command::new("setsid")
            .args(["--ctty", env!("CARGO_BIN_EXE_bladerig")])
            .args(arguments.split(' '))
            .current_dir(folder.path(""))
            .env("NO_COLOR", no_color)
            .stdin(line.try_clone().unwrap())
            .stdout(line.try_clone().unwrap())
            .stderr(line)
            .spawn();
        let [rows, columns] = [size.ws_row, size.ws_col].map(|count| count.try_into().unwrap());
        let emulator = Arc::new(Mutex::new(vt100::Parser::new(rows, columns, 0)));
        let (mut output, screen) = (File::from(keyboard.try_clone().unwrap()), emulator.clone());
        std::thread::spawn(move || {
            let mut bytes = [0; 4096];
            while let Ok(count @ 1..) = output.read(&mut bytes) {
                screen.lock().unwrap().process(&bytes[..count]);
            }
        });
        Self { process: Process(child.unwrap()), keyboard: keyboard.into(), emulator }
    }

    pub(super) fn look<T>(&self, look: impl FnOnce(&vt100::Screen) -> T) -> T {
        look(self.emulator.lock().unwrap().screen())
    }

    /// Waits until the screen has `text`, and then types `keys`.
    #[track_caller]
    pub(super) fn on(&mut self, text: &str, keys: &str) {
        let shows = |screen: &String| screen.contains(text) && !screen.contains("OLD DATA");
        eventually(text, || Some(self.look(vt100::Screen::contents)).filter(shows));
        self.press(keys);
    }

    pub(super) fn press(&mut self, keys: &str) {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
    }

    pub(super) fn has_colour(&self) -> bool {
        let coloured = |cell: &vt100::Cell| cell.fgcolor() != vt100::Color::Default;
        self.look(|screen| {
            (0..24 * 80).filter_map(|at| screen.cell(at / 80, at % 80)).any(coloured)
        })
    }

    /// Waits for the process to end and for the screen to come back, and gives its exit status.
    #[track_caller]
    pub(super) fn restored(&mut self) -> Option<i32> {
        let status = self.process.exit_status();
        let taken =
            |it: &vt100::Screen| it.alternate_screen() || it.hide_cursor() || it.bracketed_paste();
        eventually("the screen to be given back", || (!self.look(taken)).then_some(()));
        let flags = tcgetattr(&self.keyboard).unwrap().local_flags;
        assert!(flags.contains(LocalFlags::ICANON | LocalFlags::ECHO | LocalFlags::ISIG));
        status
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.look(vt100::Screen::contents));
        }
    }
}

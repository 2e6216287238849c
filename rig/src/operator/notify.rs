//! Runs the lab's own command when people should know of something, on a thread of its own.
//!
//! The details reach it on standard input and in its environment, never as part of a command line.

use std::collections::HashMap;
use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam::channel::{self, Receiver, Sender};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::{AccessFlags, Pid, access};
use records::Trip;
use serde::Serialize;

use super::settings::NotifyCommand;

/// A warning that comes and goes is told once in this time.
const QUIET: Duration = Duration::from_secs(600);
/// How long an ending run waits for the command.
const LAST_CALL: Duration = Duration::from_secs(10);

/// The JSON document that the command reads.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Notice {
    /// `warning`, `trip` or `test_ended`.
    pub(super) event: &'static str,
    pub(super) message: String,
    pub(super) utc: jiff::Timestamp,
    pub(super) campaign: String,
    pub(super) test: Option<String>,
    pub(super) record: String,
    pub(super) simulated: bool,
    pub(super) interlock: Option<Trip>,
    pub(super) passed: Option<bool>,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum NotifyError {
    #[error("could not be run: {0}")]
    NotRun(#[from] io::Error),
    #[error("ended with {0}")]
    Failed(ExitStatus),
    #[error("took longer than {0:?}, and was ended")]
    TooSlow(Duration),
}

pub(super) struct Notifier {
    /// Trips and ends, which never wait behind warnings.
    urgent: Sender<Notice>,
    warnings: Sender<Notice>,
    /// When each interlock last warned, by cause and subject.
    warned: HashMap<(String, String), Instant>,
    /// Disconnects when the thread has ended.
    working: Receiver<()>,
}

impl Notifier {
    /// Fails now, and not at night, if the program is not there.
    pub(super) fn start(
        command: NotifyCommand,
        on_failure: impl Fn(NotifyError) + Send + 'static,
    ) -> io::Result<Self> {
        command.find()?;
        let (urgent, urgent_notices) = channel::bounded(256);
        let (warnings, warning_notices) = channel::bounded(256);
        let (alive, working) = channel::bounded::<()>(0);
        thread::Builder::new().name("notify".to_owned()).spawn(move || {
            let _alive = alive;
            while let Some(notice) = next(&urgent_notices, &warning_notices) {
                command.run(&notice).unwrap_or_else(&on_failure);
            }
        })?;
        Ok(Self { urgent, warnings, warned: HashMap::new(), working })
    }

    pub(super) fn send(&mut self, notice: Notice) {
        let Some(trip) = notice.interlock.as_ref().filter(|trip| trip.action == "warn") else {
            let _ = self.urgent.try_send(notice);
            return;
        };
        let key = (trip.cause.clone(), trip.subject.clone());
        if self.warned.get(&key).is_none_or(|at| at.elapsed() >= QUIET) {
            self.warned.insert(key, Instant::now());
            let _ = self.warnings.try_send(notice);
        }
    }

    /// Gives the notices that are still waiting a little time to go out.
    pub(super) fn finish(self) {
        drop((self.urgent, self.warnings));
        let _ = self.working.recv_timeout(LAST_CALL);
    }
}

fn next(urgent: &Receiver<Notice>, warnings: &Receiver<Notice>) -> Option<Notice> {
    channel::select_biased! {
        recv(urgent) -> notice => notice.or_else(|_| warnings.recv()).ok(),
        recv(warnings) -> notice => notice.or_else(|_| urgent.recv()).ok(),
    }
}

impl NotifyCommand {
    fn find(&self) -> io::Result<()> {
        let search = std::env::var_os("PATH").unwrap_or_default();
        let mut folders = std::env::split_paths(&search);
        let runs = |path: PathBuf| path.is_file() && access(&path, AccessFlags::X_OK).is_ok();
        // Joined to any folder, an absolute path stays as it is.
        if folders.any(|folder| runs(folder.join(&self.program))) {
            return Ok(());
        }
        let message = format!("{} is not a program that can be run", self.program.display());
        Err(io::Error::new(io::ErrorKind::NotFound, message))
    }

    fn run(&self, notice: &Notice) -> Result<(), NotifyError> {
        let mut child = Command::new(&self.program)
            .args(&self.arguments)
            .env("BLADERIG_EVENT", notice.event)
            .env("BLADERIG_MESSAGE", notice.message.replace(char::is_control, " "))
            .env("BLADERIG_RECORD", &notice.record)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()?;
        if let (Some(mut input), Ok(document)) = (child.stdin.take(), serde_json::to_string(notice))
        {
            // The command need not read it, and it is far smaller than a pipe.
            let _ = writeln!(input, "{document}");
        }
        self.wait_for(&mut child)
    }

    fn wait_for(&self, child: &mut Child) -> Result<(), NotifyError> {
        let started = Instant::now();
        while started.elapsed() < self.timeout {
            match child.try_wait()? {
                Some(status) if status.success() => return Ok(()),
                Some(status) => return Err(NotifyError::Failed(status)),
                None => thread::sleep(Duration::from_millis(20)),
            }
        }
        let _ = killpg(Pid::from_raw(child.id().cast_signed()), Signal::SIGKILL);
        child.wait()?;
        Err(NotifyError::TooSlow(self.timeout))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shell(script: &str, argument: &str, timeout: Duration) -> NotifyCommand {
        let arguments = ["-c", script, argument].map(str::to_owned).to_vec();
        NotifyCommand { program: "sh".into(), arguments, timeout }
    }

    fn notice(action: &str, message: &str) -> Notice {
        let (cause, subject) = ("oil_temperature".to_owned(), "oil".to_owned());
        let (unit, action) = ("°C".to_owned(), action.to_owned());
        Notice {
            event: if action == "warn" { "warning" } else { "trip" },
            message: message.to_owned(),
            utc: jiff::Timestamp::UNIX_EPOCH,
            campaign: "campaign".to_owned(),
            test: None,
            record: "record".to_owned(),
            simulated: true,
            interlock: Some(Trip { cause, subject, value: None, limit: None, unit, action }),
            passed: None,
        }
    }

    #[test]
    fn details_arrive_as_data_and_a_repeated_warning_is_told_once() {
        let dir = tempfile::tempdir().unwrap();
        let file = dir.path().join("told");
        let script = r#"printf '%s\n' "$BLADERIG_MESSAGE" >> "$0"; cat >> "$0""#;
        let command = shell(script, file.to_str().unwrap(), Duration::from_secs(60));
        let mut notifier = Notifier::start(command, |error| panic!("{error}")).unwrap();
        let message = "$(echo hot); `echo oil` \"quoted\"";
        (0..3).for_each(|_| notifier.send(notice("warn", message)));
        notifier.finish();
        let told = std::fs::read_to_string(file).unwrap();
        let [line, document] = told.lines().collect::<Vec<_>>()[..] else { panic!("{told}") };
        let document: serde_json::Value = serde_json::from_str(document).unwrap();
        assert_eq!((line, document["message"].as_str()), (message, Some(message)));
        assert_eq!(document["interlock"]["cause"], "oil_temperature");
    }

    #[test]
    fn a_command_that_is_missing_fails_or_hangs_is_reported() {
        let (trip, minute) = (notice("stop", ""), Duration::from_secs(60));
        let missing = NotifyCommand { program: "no-such-pager".into(), ..shell("", "", minute) };
        assert!(Notifier::start(missing, drop).is_err());
        assert!(matches!(shell("exit 4", "", minute).run(&trip), Err(NotifyError::Failed(_))));
        let hanging = shell("sleep 600", "", Duration::from_millis(50));
        assert!(matches!(hanging.run(&trip), Err(NotifyError::TooSlow(_))));
    }
}

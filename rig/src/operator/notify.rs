//! Runs the lab's own command when people should know of something, on a thread of its own.
//!
//! The details reach it on standard input and in its environment, never as part of a command line.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::{AccessFlags, Pid, access};
use records::{Trip, TripAction};
use serde::Serialize;

use super::orders::Order;
use crate::rigfile::operator::NotifyCommand;

/// How the logbook's note of a failed command begins.
pub(super) const NOT_SENT: &str = "ALERT NOT SENT";
/// How long an ending run waits for the command.
const LAST_CALL: Duration = Duration::from_secs(10);

/// The JSON document that the command reads.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Alert {
    pub(super) event: &'static str,
    pub(super) message: String,
    pub(super) utc: jiff::Timestamp,
    pub(super) campaign: String,
    pub(super) test: Option<String>,
    pub(super) record: String,
    pub(super) simulated: bool,
    pub(super) interlock: Option<Trip>,
    pub(super) passed: Option<bool>,
    pub(super) waiting_for: Option<control::Prompt>,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum NotifyError {
    #[error("could not be run: {0}")]
    NotRun(#[from] io::Error),
    #[error("ended with {0}{1}")]
    Failed(ExitStatus, String),
    #[error("took longer than {0:?}, and was ended")]
    TooSlow(Duration),
}

/// A notice, and the order of somebody who waits to hear whether it went out.
type Delivery = (Alert, Option<Order>);

pub(super) struct Notifier {
    /// All but plain warnings, which nothing should wait behind.
    urgent: Sender<Delivery>,
    warnings: Sender<Delivery>,
    /// What went wrong, for the logbook. It disconnects when the thread has ended.
    failures: Receiver<String>,
}

impl Notifier {
    /// Fails now, and not at night, if the program is not there.
    pub(super) fn start(command: NotifyCommand) -> io::Result<Self> {
        command.find()?;
        let (urgent, urgent_jobs) = channel::bounded(256);
        let (warnings, warning_jobs) = channel::bounded(256);
        let (failed, failures) = channel::unbounded();
        thread::Builder::new().name("notify".to_owned()).spawn(move || {
            while let Some((alert, order)) = next(&urgent_jobs, &warning_jobs) {
                let sent =
                    command.run(&alert).map_err(|error| format!("the notify command {error}"));
                if let Err(why) = &sent {
                    let _ = failed.send(format!("{NOT_SENT} ({}): {why}", alert.event));
                }
                order.into_iter().for_each(|order| order.answer(sent.clone()));
            }
        })?;
        Ok(Self { urgent, warnings, failures })
    }

    pub(super) fn send(&self, alert: Alert, order: Option<Order>) {
        let is_plain = alert.interlock.as_ref().is_some_and(|trip| trip.action == TripAction::Warn);
        let _ = if is_plain { &self.warnings } else { &self.urgent }.try_send((alert, order));
    }

    /// What has gone wrong since the last call.
    pub(super) fn failures(&self) -> impl Iterator<Item = String> {
        self.failures.try_iter()
    }

    /// Gives the notices that are still waiting a little time to go out, and says what went wrong.
    pub(super) fn finish(self) -> Vec<String> {
        drop((self.urgent, self.warnings));
        let (deadline, mut failures) = (Instant::now() + LAST_CALL, Vec::new());
        loop {
            match self.failures.recv_deadline(deadline) {
                Ok(failure) => failures.push(failure),
                Err(RecvTimeoutError::Disconnected) => return failures,
                Err(RecvTimeoutError::Timeout) => {
                    failures
                        .push(format!("{NOT_SENT}: the run ended before the notify command did"));
                    return failures;
                }
            }
        }
    }
}

fn next(urgent: &Receiver<Delivery>, warnings: &Receiver<Delivery>) -> Option<Delivery> {
    channel::select_biased! {
        recv(urgent) -> job => job.or_else(|_| warnings.recv()).ok(),
        recv(warnings) -> job => job.or_else(|_| urgent.recv()).ok(),
    }
}

/// The last line that a command wrote to its standard error, after a colon.
fn complaint(mut errors: File) -> String {
    /// So many of its last bytes are read.
    const LONGEST: i64 = 300;
    let mut bytes = Vec::new();
    let _ = errors.seek(SeekFrom::End(-LONGEST)).or_else(|_| errors.seek(SeekFrom::Start(0)));
    let _ = errors.take(LONGEST as u64).read_to_end(&mut bytes);
    let text = String::from_utf8_lossy(&bytes);
    text.trim_end().lines().last().map(|line| format!(": {line}")).unwrap_or_default()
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

    fn run(&self, alert: &Alert) -> Result<(), NotifyError> {
        // A pipe that nobody reads could hold the command up.
        let errors = tempfile::tempfile().ok();
        let copy = errors.as_ref().and_then(|file| file.try_clone().ok());
        let mut child = Command::new(&self.program)
            .args(&self.arguments)
            .env("BLADERIG_EVENT", alert.event)
            .env("BLADERIG_MESSAGE", alert.message.replace(char::is_control, " "))
            .env("BLADERIG_RECORD", &alert.record)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(copy.map_or(Stdio::null(), Stdio::from))
            .process_group(0)
            .spawn()?;
        if let (Some(mut input), Ok(document)) = (child.stdin.take(), serde_json::to_string(alert))
        {
            // The command need not read it, and it is far smaller than a pipe.
            let _ = writeln!(input, "{document}");
        }
        match self.wait_for(&mut child)? {
            status if status.success() => Ok(()),
            status => Err(NotifyError::Failed(status, errors.map(complaint).unwrap_or_default())),
        }
    }

    fn wait_for(&self, child: &mut Child) -> Result<ExitStatus, NotifyError> {
        let started = Instant::now();
        while started.elapsed() < self.timeout {
            match child.try_wait()? {
                Some(status) => return Ok(status),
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

    fn alert(action: TripAction, message: &str) -> Alert {
        let (cause, subject) = ("oil_temperature".to_owned(), "oil".to_owned());
        let (unit, action) = ("°C".to_owned(), action);
        Alert {
            event: if action == TripAction::Warn { "warning" } else { "trip" },
            message: message.to_owned(),
            utc: jiff::Timestamp::UNIX_EPOCH,
            campaign: "campaign".to_owned(),
            test: None,
            record: "record".to_owned(),
            simulated: true,
            interlock: Some(Trip { cause, subject, value: None, limit: None, unit, action }),
            passed: None,
            waiting_for: None,
        }
    }

    #[test]
    fn details_arrive_as_data() {
        let dir = tempfile::tempdir().unwrap();
        let file = dir.path().join("told");
        let script = r#"printf '%s\n' "$BLADERIG_MESSAGE" >> "$0"; cat >> "$0""#;
        let command = shell(script, file.to_str().unwrap(), Duration::from_secs(60));
        let notifier = Notifier::start(command).unwrap();
        let message = "$(echo hot); `echo oil` \"quoted\"";
        notifier.send(alert(TripAction::Warn, message), None);
        assert_eq!(notifier.finish(), [""; 0]);
        let told = std::fs::read_to_string(file).unwrap();
        let [line, document] = told.lines().collect::<Vec<_>>()[..] else { panic!("{told}") };
        let document: serde_json::Value = serde_json::from_str(document).unwrap();
        assert_eq!((line, document["message"].as_str()), (message, Some(message)));
        assert_eq!(document["interlock"]["cause"], "oil_temperature");
    }

    #[test]
    fn a_command_that_is_missing_fails_or_hangs_is_reported() {
        let (trip, minute) = (alert(TripAction::Stop, ""), Duration::from_secs(60));
        let missing = NotifyCommand { program: "no-such-pager".into(), ..shell("", "", minute) };
        assert!(Notifier::start(missing).is_err());
        let failed = shell("echo no relay >&2; exit 4", "", minute).run(&trip).unwrap_err();
        assert_eq!(failed.to_string(), "ended with exit status: 4: no relay");
        let hanging = shell("sleep 600", "", Duration::from_millis(50));
        assert!(matches!(hanging.run(&trip), Err(NotifyError::TooSlow(_))));
    }
}

//! The other end of the socket, for the console and `ctl`.

use std::io::{self, BufRead, BufReader, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Serialize;

use super::socket;
use super::{Hello, LONGEST_LINE, Message, Request};

/// Why a run could not be reached.
#[derive(Debug, thiserror::Error, miette::Diagnostic)]
pub enum LinkError {
    #[error("no run is writing {0}")]
    #[diagnostic(help(
        "give the folder that follows `--record` in `bladerig run`. For a run that has ended, \
         `bladerig verify` gives the result"
    ))]
    NoRun(PathBuf),
    #[error("you may not reach the run that is writing {0}")]
    #[diagnostic(help(
        "it admits its own user, and the `group` of the rig file's [operator] table, who must be \
         able to enter the folder"
    ))]
    Forbidden(PathBuf),
    #[error("the run does not answer")]
    Silent,
    #[error("the run closed the connection")]
    Closed,
    #[error("the text is too long: keep it under {} kB", LONGEST_LINE / 1024)]
    TooLong,
    #[error("the run's answer cannot be read: {0}")]
    #[diagnostic(help("use the same version of bladerig as the run"))]
    Unreadable(#[from] serde_json::Error),
    #[error("the link to the run failed: {0}")]
    Io(io::Error),
}

impl From<io::Error> for LinkError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut => Self::Silent,
            io::ErrorKind::BrokenPipe | io::ErrorKind::ConnectionReset => Self::Closed,
            _ => Self::Io(error),
        }
    }
}

/// What is at this end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Console,
    /// Gets one update, and waits only so long for each message.
    Script,
}

/// The half of a link that sends. Dropping it closes both halves.
pub struct Requests(UnixStream);

/// The half that receives.
pub struct Messages(BufReader<UnixStream>);

/// Connects to the run that is writing `dir`.
pub fn connect(
    dir: &Path,
    name: Option<&str>,
    role: Role,
) -> Result<(Requests, Messages), LinkError> {
    use io::ErrorKind::{ConnectionRefused, NotADirectory, NotFound, PermissionDenied};
    let stream = socket::connect(dir).map_err(|error| match error.kind() {
        NotFound | NotADirectory | ConnectionRefused => LinkError::NoRun(dir.to_owned()),
        PermissionDenied => LinkError::Forbidden(dir.to_owned()),
        _ => error.into(),
    })?;
    stream.set_write_timeout(Some(Duration::from_secs(1)))?;
    stream.set_read_timeout((role == Role::Script).then_some(Duration::from_secs(30)))?;
    let requests = Requests(stream.try_clone()?);
    requests.write(&Hello { name: name.map(str::to_owned), follows: role == Role::Console })?;
    Ok((requests, Messages(BufReader::new(stream))))
}

impl Requests {
    pub fn send(&self, request: &Request) -> Result<(), LinkError> {
        self.write(request)
    }

    fn write(&self, document: &impl Serialize) -> Result<(), LinkError> {
        let mut line = serde_json::to_vec(document)?;
        line.push(b'\n');
        if line.len() as u64 > LONGEST_LINE {
            return Err(LinkError::TooLong);
        }
        Ok((&self.0).write_all(&line)?)
    }
}

impl Drop for Requests {
    fn drop(&mut self) {
        let _ = self.0.shutdown(Shutdown::Both);
    }
}

impl Messages {
    pub fn receive(&mut self) -> Result<Message, LinkError> {
        let mut line = Vec::new();
        self.0.read_until(b'\n', &mut line)?;
        if !line.ends_with(b"\n") {
            return Err(LinkError::Closed);
        }
        Ok(serde_json::from_slice(&line)?)
    }
}

//! Modbus TCP on a socket, and Modbus RTU on a pseudo-terminal.

use std::future::{Ready, ready};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use drivers::modbus::Wire;
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Runtime;
use tokio_modbus::server::{Service, rtu, tcp};
use tokio_modbus::{ExceptionCode, Response, SlaveRequest};
use tokio_serial::{SerialPort, SerialStream};

use super::ServeError;
use super::units::Units;

impl Service for Units {
    type Request = SlaveRequest<'static>;
    type Response = Option<Response>;
    type Exception = ExceptionCode;
    type Future = Ready<Result<Option<Response>, ExceptionCode>>;

    fn call(&self, SlaveRequest { slave, request }: Self::Request) -> Self::Future {
        ready(self.answer(slave, request))
    }
}

pub(super) struct Server {
    door: Door,
    units: Arc<Units>,
    runtime: Runtime,
}

enum Door {
    Tcp(TcpListener),
    Rtu(SerialStream, Connection),
}

impl Server {
    pub(super) fn open(wire: &Wire, units: Units) -> Result<Self, ServeError> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let door = runtime.block_on(async {
            match wire {
                Wire::Tcp(address) => TcpListener::bind(address)
                    .await
                    .map(Door::Tcp)
                    .map_err(|error| ServeError::Listen { address: wire.to_string(), error }),
                Wire::Serial(port) => pseudo_terminal(&port.path)
                    .map(|(stream, link)| Door::Rtu(stream, link))
                    .map_err(|error| ServeError::Link { port: wire.to_string(), error }),
            }
        })?;
        Ok(Self { door, units: Arc::new(units), runtime })
    }

    pub(super) fn run(self, is_closing: impl Fn() -> bool) {
        let closed = async {
            while !is_closing() {
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
        };
        self.runtime.block_on(async {
            tokio::select! {
                () = closed => {}
                Err(error) = self.door.serve(self.units) => tracing::error!("Modbus stopped: {error}"),
            }
        });
    }
}

impl Door {
    async fn serve(self, units: Arc<Units>) -> io::Result<()> {
        match self {
            Self::Tcp(listener) => {
                let accept = |stream: TcpStream, _| {
                    ready(Ok(stream.set_nodelay(true).ok().map(|()| (units.clone(), stream))))
                };
                tcp::Server::new(listener).serve(&accept, drop).await
            }
            Self::Rtu(mut stream, mut link) => loop {
                // The server gives up on a run of bad bytes, and takes its terminal with it.
                let _ = rtu::Server::new(stream).serve_forever(units.clone()).await;
                let path = link.path.clone();
                drop(link);
                (stream, link) = pseudo_terminal(&path)?;
            },
        }
    }
}

/// The rig file's `port`, as a link to the controller's end of a pseudo-terminal.
struct Connection {
    path: PathBuf,
    /// Held open, or the twin's end would fail whenever no controller has the port.
    _controllers_end: SerialStream,
}

fn pseudo_terminal(path: &Path) -> io::Result<(SerialStream, Connection)> {
    // A twin that was killed has left its link. Anything else at that path is not ours.
    if path.read_link().is_ok_and(|target| target.starts_with("/dev/pts")) && !path.exists() {
        std::fs::remove_file(path)?;
    }
    let (twins_end, controllers_end) = SerialStream::pair()?;
    std::os::unix::fs::symlink(controllers_end.name().ok_or(io::ErrorKind::NotFound)?, path)?;
    Ok((twins_end, Connection { path: path.to_owned(), _controllers_end: controllers_end }))
}

impl Drop for Connection {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.path);
    }
}

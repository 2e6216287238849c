//! A serial port that keeps the silence between frames, which tokio-modbus does not.

use std::io;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_serial::{SerialStream, StopBits};

use super::SerialPort;

/// An open port. tokio-modbus owns one handle, and the link keeps another to drain it.
#[derive(Clone, Debug)]
pub(super) struct OpenPort(Arc<Mutex<State>>);

#[derive(Debug)]
struct State {
    stream: SerialStream,
    last_heard: Instant,
}

impl OpenPort {
    /// Needs a tokio runtime.
    pub(super) fn open(port: &SerialPort) -> io::Result<Self> {
        let stop_bits = if port.stop_bits == 2 { StopBits::Two } else { StopBits::One };
        let settings = tokio_serial::new(port.path.to_string_lossy(), port.baud);
        let stream = SerialStream::open(&settings.parity(port.parity).stop_bits(stop_bits))?;
        Ok(Self(Arc::new(Mutex::new(State { stream, last_heard: Instant::now() }))))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn last_heard(&self) -> Instant {
        self.state().last_heard
    }

    /// Throws away what arrives until the line has been silent for `silence`. Returns false if a
    /// device is still babbling after `patience`.
    pub(super) fn drain(&self, silence: Duration, patience: Duration) -> bool {
        let mut state = self.state();
        let give_up = Instant::now() + silence + patience;
        while Instant::now() < give_up {
            std::thread::sleep(silence.saturating_sub(state.last_heard.elapsed()));
            if !matches!(state.stream.try_read(&mut [0; 4096]), Ok(1..)) {
                return true;
            }
            state.last_heard = Instant::now();
        }
        false
    }
}

impl AsyncRead for OpenPort {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let mut state = self.state();
        let poll = Pin::new(&mut state.stream).poll_read(context, buffer);
        if poll.is_ready() {
            state.last_heard = Instant::now();
        }
        poll
    }
}

impl AsyncWrite for OpenPort {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.state().stream).poll_write(context, bytes)
    }

    /// The kernel has the frame. Waiting until it has left would block, beyond any timeout.
    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}

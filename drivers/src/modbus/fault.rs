//! Why a Modbus request failed.

use std::io;

use tokio_modbus::ExceptionCode;

use super::Wire;
use super::block::Span;

/// A request that failed.
#[derive(Debug, thiserror::Error)]
#[error("{}", self.describe())]
pub struct Fault {
    pub(super) wire: Wire,
    pub(super) span: Span,
    pub(super) failure: Failure,
}

impl Fault {
    fn describe(&self) -> String {
        let Self { wire, span, failure } = self;
        match failure {
            Failure::Unreachable(error) => {
                format!("cannot connect to {wire}: {error}. {}", remedy(wire, error.kind()))
            }
            _ => format!("unit {} on {wire}, {span}: {failure}", span.unit),
        }
    }
}

fn remedy(wire: &Wire, kind: io::ErrorKind) -> &'static str {
    match (wire, kind) {
        (Wire::Tcp(_), _) => "Check that the device is on, and its `address` in the rig file",
        (_, io::ErrorKind::PermissionDenied) => {
            "Run `sudo usermod -aG dialout $USER`, and log in again"
        }
        _ => "Check that the adapter is plugged in and that no other program has it, and `port`",
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error("{0}")]
    Unreachable(io::Error),
    #[error("no reply in time")]
    Timeout,
    #[error("the reply has a bad CRC or is cut short; check `baud`, `parity` and the termination")]
    Garbled,
    #[error("the reply does not belong to the request")]
    Mismatch,
    #[error("the connection was lost")]
    Closed,
    #[error("exception {}, {}", u8::from(*.0), exception_name(*.0))]
    Exception(ExceptionCode),
}

impl Failure {
    /// Whether the unit itself answered, and will give the same answer again.
    pub(super) fn is_refusal(&self) -> bool {
        use ExceptionCode::*;
        matches!(self, Self::Exception(code) if !matches!(
            code,
            Acknowledge | ServerDeviceBusy | GatewayPathUnavailable | GatewayTargetDevice
        ))
    }
}

fn exception_name(code: ExceptionCode) -> &'static str {
    match code {
        ExceptionCode::IllegalFunction => "illegal function; check `table`",
        ExceptionCode::IllegalDataAddress => {
            "illegal data address; check `address`, `numbering` and `max_gap`"
        }
        ExceptionCode::IllegalDataValue => "illegal data value; check `max_read` and `max_write`",
        ExceptionCode::ServerDeviceFailure => "server device failure",
        ExceptionCode::Acknowledge => "acknowledge",
        ExceptionCode::ServerDeviceBusy => "server device busy",
        ExceptionCode::MemoryParityError => "memory parity error",
        ExceptionCode::GatewayPathUnavailable => "gateway path unavailable",
        ExceptionCode::GatewayTargetDevice => "gateway target device failed to respond",
        ExceptionCode::Custom(_) => "which the device's manual should explain",
    }
}

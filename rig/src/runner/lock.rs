//! Keeps two runs on one machine off the same rig.

use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

use miette::miette;

/// The longest name that an abstract socket takes.
const LONGEST_NAME: usize = 100;

/// An abstract socket for each of the rig's endpoints. Unlike a file it is seen by every user, and
/// goes with the process however that ends.
pub(crate) struct RigLock {
    _sockets: Vec<UnixDatagram>,
}

impl RigLock {
    pub(crate) fn take(endpoints: &[String]) -> miette::Result<Self> {
        let mut endpoints = endpoints.to_vec();
        endpoints.sort();
        endpoints.dedup();
        let take = |endpoint: &String| {
            let name = format!("bladerig {endpoint}").into_bytes();
            let address =
                SocketAddr::from_abstract_name(&name[name.len().saturating_sub(LONGEST_NAME)..]);
            address.and_then(|address| UnixDatagram::bind_addr(&address)).map_err(|error| {
                miette!(
                    help = "end that run first",
                    "another run is using the rig at {endpoint}: {error}"
                )
            })
        };
        Ok(Self { _sockets: endpoints.iter().map(take).collect::<miette::Result<_>>()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rig_is_locked_until_its_run_ends() {
        let endpoint = [format!("test rig {}", std::process::id())];
        let first = RigLock::take(&endpoint).unwrap();
        assert!(RigLock::take(&endpoint).is_err());
        drop(first);
        assert!(RigLock::take(&endpoint).is_ok());
    }
}

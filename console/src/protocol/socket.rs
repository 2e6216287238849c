//! The Unix socket in a record's folder.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};

use nix::sys::socket::{self, AddressFamily, Backlog, SockFlag, SockType, UnixAddr};
use nix::unistd::Group;

const NAME: &str = "operator.sock";

/// The socket's place in the folder. Dropping it removes the socket.
pub struct SocketFile(PathBuf);

impl SocketFile {
    /// Listens in `dir` for the run's own user, in place of a socket that a dead run left there.
    pub fn listen(dir: &Path) -> io::Result<(Self, UnixListener)> {
        let path = std::path::absolute(dir)?.join(NAME);
        let left_over = fs::symlink_metadata(&path).is_ok_and(|it| it.file_type().is_socket());
        let dead = |error: io::Error| error.kind() == io::ErrorKind::ConnectionRefused;
        if left_over && connect(dir).is_err_and(dead) {
            fs::remove_file(&path)?;
        }
        let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
        let listener = socket::socket(AddressFamily::Unix, SockType::Stream, flags, None)?;
        by_short_path(dir, |path| Ok(socket::bind(listener.as_raw_fd(), &UnixAddr::new(path)?)?))?;
        let file = Self(path);
        // Nobody can connect before `listen`, so the umask's mode is never of use to anyone.
        fs::set_permissions(&file.0, Permissions::from_mode(0o600))?;
        socket::listen(&listener, Backlog::new(64)?)?;
        Ok((file, listener.into()))
    }

    /// Lets the members of a group in too.
    pub fn admit(&self, group: &str) -> io::Result<()> {
        let unknown = || io::Error::new(io::ErrorKind::NotFound, "there is no such group");
        let group = Group::from_name(group)?.ok_or_else(unknown)?;
        std::os::unix::fs::chown(&self.0, None, Some(group.gid.as_raw()))?;
        fs::set_permissions(&self.0, Permissions::from_mode(0o660))
    }
}

impl Drop for SocketFile {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

pub fn connect(dir: &Path) -> io::Result<UnixStream> {
    by_short_path(dir, |path| UnixStream::connect(path))
}

/// A socket's path holds only 107 bytes, so a deep folder is named by its descriptor.
fn by_short_path<T>(dir: &Path, act: impl FnOnce(&Path) -> io::Result<T>) -> io::Result<T> {
    let path = dir.join(NAME);
    if UnixAddr::new(&path).is_ok() {
        return act(&path);
    }
    let folder = File::open(dir)?;
    act(Path::new(&format!("/proc/self/fd/{}/{NAME}", folder.as_raw_fd())))
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::MetadataExt;

    use super::*;

    #[test]
    fn only_the_user_or_a_named_group_may_open_it() {
        let dir = tempfile::tempdir().unwrap();
        let (file, _listener) = SocketFile::listen(dir.path()).unwrap();
        let mode = || fs::metadata(dir.path().join(NAME)).unwrap().mode() & 0o777;
        assert_eq!(mode(), 0o600);
        assert!(file.admit("no such group").is_err());
        assert_eq!(mode(), 0o600);
        if let Some(own) = Group::from_gid(nix::unistd::getegid()).unwrap() {
            file.admit(&own.name).unwrap();
            assert_eq!(mode(), 0o660);
        }
    }

    #[test]
    fn a_folder_too_deep_for_a_socket_path_works() {
        let dir = tempfile::tempdir().unwrap();
        let deep = dir.path().join("blade".repeat(40));
        fs::create_dir(&deep).unwrap();
        let (file, _listener) = SocketFile::listen(&deep).unwrap();
        connect(&deep).unwrap();
        drop(file);
        assert!(!deep.join(NAME).exists());
    }

    #[test]
    fn a_dead_runs_socket_is_replaced_and_a_live_ones_is_not() {
        let dir = tempfile::tempdir().unwrap();
        let flags = SockFlag::SOCK_CLOEXEC;
        let dead = socket::socket(AddressFamily::Unix, SockType::Stream, flags, None).unwrap();
        socket::bind(dead.as_raw_fd(), &UnixAddr::new(&dir.path().join(NAME)).unwrap()).unwrap();
        let _live = SocketFile::listen(dir.path()).unwrap();
        let second = SocketFile::listen(dir.path()).err().unwrap();
        assert_eq!(second.kind(), io::ErrorKind::AddrInUse);
        connect(dir.path()).unwrap();
    }
}

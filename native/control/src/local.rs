//! The socket of each JVM, in a folder that only its user can enter.
//!
//! The folder's place depends on no environment variable, so that a shell finds a service's JVM.

use std::fs;
use std::io::{ErrorKind, Result};
#[cfg(unix)]
pub use std::os::unix::net::{UnixListener as Listener, UnixStream as Stream};
use std::path::{Path, PathBuf};

#[cfg(windows)]
pub use uds_windows::{UnixListener as Listener, UnixStream as Stream};

/// A process, which may have a file system and process numbers of its own, as in a container or
/// under systemd's `PrivateTmp`.
pub struct Process {
    /// Where its `/` is, seen from here.
    root: PathBuf,
    /// Its number, as it knows it.
    pub own_pid: u32,
}

impl Process {
    /// The process with this number here.
    pub fn of(pid: u32) -> Process {
        let root = PathBuf::from(format!("/proc/{pid}/root"));
        let own_pid =
            status_field(pid, "NSpid").and_then(|numbers| numbers.split_whitespace().last()?.parse().ok());
        Process { root: if root.exists() { root } else { "/".into() }, own_pid: own_pid.unwrap_or(pid) }
    }

    /// What the process calls `path`, seen from here.
    pub fn path(&self, path: &Path) -> PathBuf {
        self.root.join(path.strip_prefix("/").unwrap_or(path))
    }

    /// Creates this user's folder in the process's file system, and returns the process's name for it.
    pub fn prepare_folder(&self) -> Result<PathBuf> {
        create_private(&self.path(&folder()))?;
        Ok(folder())
    }
}

/// A line of Linux's `/proc/PID/status`.
pub(crate) fn status_field(pid: u32, name: &str) -> Option<String> {
    let status = String::from_utf8_lossy(&fs::read(format!("/proc/{pid}/status")).ok()?).into_owned();
    status.lines().find_map(|line| Some(line.strip_prefix(name)?.strip_prefix(':')?.trim().to_owned()))
}

#[cfg(unix)]
fn folder() -> PathBuf {
    format!("/tmp/.jripple-{}", rustix::process::geteuid().as_raw()).into()
}

#[cfg(windows)]
fn folder() -> PathBuf {
    std::env::temp_dir().join(".jripple")
}

#[cfg(unix)]
fn require_private(folder: &Path) -> Result<()> {
    use std::os::unix::fs::MetadataExt;
    let found = folder.symlink_metadata()?;
    let private =
        found.is_dir() && found.uid() == rustix::process::geteuid().as_raw() && found.mode() & 0o077 == 0;
    if !private {
        return Err(std::io::Error::other(format!("{} is not private to this user", folder.display())));
    }
    Ok(())
}

/// Each user has a temporary folder of their own.
#[cfg(windows)]
fn require_private(_: &Path) -> Result<()> {
    Ok(())
}

fn create_private(folder: &Path) -> Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)?;
    require_private(folder)
}

/// Where this process listens.
pub fn own_socket() -> PathBuf {
    folder().join(std::process::id().to_string())
}

fn is_abandoned(socket: &Path) -> bool {
    Stream::connect(socket).is_err_and(|error| error.kind() == ErrorKind::ConnectionRefused)
}

/// Opens this process's socket.
pub fn listen() -> Result<Listener> {
    create_private(&folder())?;
    if is_abandoned(&own_socket()) {
        fs::remove_file(own_socket())?;
    }
    Listener::bind(own_socket())
}

/// Connects to the agent in a process of this user.
pub fn connect(pid: u32) -> Result<Stream> {
    let process = Process::of(pid);
    let folder = process.path(&folder());
    require_private(&folder)?;
    Stream::connect(folder.join(process.own_pid.to_string()))
}

/// The entries of a folder whose names are numbers; none if it cannot be read.
fn numbered_entries(folder: &Path) -> Vec<u32> {
    let Ok(entries) = folder.read_dir() else { return Vec::new() };
    entries.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok()).collect()
}

/// Removes the socket of a process that was killed. Returns whether it did.
fn remove_if_left_behind(pid: u32) -> bool {
    // A process that is just starting has bound its socket, but may not listen yet.
    if Path::new(&format!("/proc/{pid}")).exists() {
        return false;
    }
    let socket = folder().join(pid.to_string());
    is_abandoned(&socket) && fs::remove_file(&socket).is_ok()
}

/// The processes that may have an agent, ascending. Removes the sockets that killed ones left behind.
pub fn candidates() -> Vec<u32> {
    let mut pids = if require_private(&folder()).is_ok() { numbered_entries(&folder()) } else { Vec::new() };
    pids.retain(|pid| !remove_if_left_behind(*pid));
    // A process with a `/tmp` of its own has no socket in our folder, so any process may have an agent.
    pids.extend(numbered_entries(Path::new("/proc")));
    pids.sort_unstable();
    pids.dedup();
    pids
}

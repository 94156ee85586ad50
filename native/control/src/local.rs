//! The socket of each JVM, in a folder that only its user can enter.
//!
//! The folder's place depends on no environment variable, so that a shell finds a service's JVM.
//!
//! A socket is named after its process's number. Containers may share `/tmp` and still count their
//! processes apart, so a name proves nothing: a client asks the kernel who is at the other end.

use std::fs;
use std::io::{ErrorKind, Result};
#[cfg(unix)]
pub use std::os::unix::net::{UnixListener as Listener, UnixStream as Stream};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

#[cfg(windows)]
pub use uds_windows::{UnixListener as Listener, UnixStream as Stream};

/// A process, which may have a file system and process numbers of its own, as in a container or
/// under systemd's `PrivateTmp`.
pub struct Process {
    /// Where its `/` is, seen from here.
    root: PathBuf,
    /// Its number, as it knows it.
    pub own_pid: u32,
    namespace: Option<String>,
}

impl Process {
    /// The process with this number here.
    pub fn of(pid: u32) -> Process {
        let root = PathBuf::from(format!("/proc/{pid}/root"));
        let own_pid =
            status_field(pid, "NSpid").and_then(|numbers| numbers.split_whitespace().last()?.parse().ok());
        Process {
            root: if root.exists() { root } else { "/".into() },
            own_pid: own_pid.unwrap_or(pid),
            namespace: namespace_of(&pid.to_string()),
        }
    }

    /// What the process calls `path`, seen from here.
    pub fn path(&self, path: &Path) -> PathBuf {
        self.root.join(path.strip_prefix("/").unwrap_or(path))
    }

    /// The names that its socket can have, the more exact one first.
    fn socket_names(&self) -> Vec<String> {
        let exact = self.namespace.iter().map(|namespace| exact_name(self.own_pid, namespace));
        exact.chain([self.own_pid.to_string()]).collect()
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

/// The number of the PID namespace of a process, which is named as in `/proc`.
fn namespace_of(process: &str) -> Option<String> {
    let link = fs::read_link(format!("/proc/{process}/ns/pid")).ok()?;
    Some(link.to_str()?.strip_prefix("pid:[")?.strip_suffix(']')?.into())
}

/// The name of a socket whose usual name a process in another namespace has taken.
fn exact_name(pid: u32, namespace: &str) -> String {
    format!("{pid}-{namespace}")
}

/// Fails unless the process at the other end is the one with this number here.
#[cfg(target_os = "linux")]
pub(crate) fn require_peer(stream: &Stream, pid: u32) -> Result<()> {
    use nix::sys::socket::{getsockopt, sockopt};

    let peer = getsockopt(stream, sockopt::PeerCredentials)?.pid() as u32;
    // A sandbox such as gVisor keeps no record, and answers with the number of whoever asks.
    if peer == pid || peer == std::process::id() {
        return Ok(());
    }
    let who = match peer {
        0 => "a process that cannot be seen from here".into(),
        other => format!("process {other}"),
    };
    Err(std::io::Error::other(format!(
        "the socket of its number belongs to {who}, which shares /tmp from another PID namespace"
    )))
}

/// No other system gives two processes the same number.
#[cfg(not(target_os = "linux"))]
fn require_peer(_: &Stream, _: u32) -> Result<()> {
    Ok(())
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

/// Where this process listens, unless a process in another namespace has the same number.
pub fn own_socket() -> PathBuf {
    folder().join(std::process::id().to_string())
}

fn is_abandoned(socket: &Path) -> bool {
    Stream::connect(socket).is_err_and(|error| error.kind() == ErrorKind::ConnectionRefused)
}

/// The file of a socket that this process listens on.
pub struct Socket {
    path: PathBuf,
    /// Tells the file from a later one of the same name.
    made: Option<SystemTime>,
}

fn time_of(path: &Path) -> Option<SystemTime> {
    path.symlink_metadata().and_then(|file| file.modified()).ok()
}

impl Socket {
    /// Whether clients still find it. A cleaner of temporary files may have removed it.
    pub fn is_in_place(&self) -> bool {
        self.path.exists() && time_of(&self.path) == self.made
    }

    /// Wakes the thread that waits for a client, and removes the file.
    pub fn close(self) {
        if self.is_in_place() {
            _ = Stream::connect(&self.path);
            _ = fs::remove_file(&self.path);
        }
    }
}

fn bind(path: PathBuf) -> Result<(Listener, Socket)> {
    if is_abandoned(&path) {
        fs::remove_file(&path)?;
    }
    let listener = Listener::bind(&path)?;
    Ok((listener, Socket { made: time_of(&path), path }))
}

/// Opens this process's socket.
pub fn open() -> Result<(Listener, Socket)> {
    create_private(&folder())?;
    bind(own_socket()).or_else(|error| {
        let namespace = namespace_of("self").ok_or(error)?;
        bind(folder().join(exact_name(std::process::id(), &namespace)))
    })
}

/// Like [`open`], for a caller that leaves the file behind.
pub fn listen() -> Result<Listener> {
    open().map(|(listener, _)| listener)
}

/// Connects to the agent in a process of this user, and in no other process.
pub fn connect(pid: u32) -> Result<Stream> {
    let process = Process::of(pid);
    let folder = process.path(&folder());
    require_private(&folder)?;
    let mut outcome = Err(ErrorKind::NotFound.into());
    for name in process.socket_names() {
        outcome = outcome.or_else(|_| Stream::connect(folder.join(name)));
    }
    let stream = outcome?;
    require_peer(&stream, pid)?;
    Ok(stream)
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

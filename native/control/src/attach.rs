//! HotSpot's attach protocol on Linux, so that attaching needs no JDK.

use std::fs;
use std::io::{self, Read, Result, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, geteuid, kill_process};

use crate::attach_flag::forbids_attaching;
use crate::local::{Process, Stream, require_peer, status_field};

const LISTENER_PATIENCE: Duration = Duration::from_secs(10);
/// Loading includes rewriting every class that is already there.
const LOAD_PATIENCE: Duration = Duration::from_secs(600);

fn refuse<T>(why: impl Into<String>) -> Result<T> {
    Err(io::Error::other(why.into()))
}

/// Has a running JVM load a Java agent. `jar` is a path in the JVM's file system.
pub fn load_agent(pid: u32, jar: &Path, argument: &str) -> Result<()> {
    let process = Process::of(pid);
    let socket = process.path(Path::new(&format!("/tmp/.java_pid{}", process.own_pid)));
    require_own_jvm(pid)?;
    let mut stream = Stream::connect(&socket).or_else(|_| start_listener(pid, &process, &socket))?;
    require_peer(&stream, pid)?;
    stream.set_read_timeout(Some(LOAD_PATIENCE))?;
    // The protocol's version, the operation, and its three arguments.
    write!(stream, "1\0load\0instrument\0false\0{}={argument}\0", jar.display())?;
    let mut answer = String::new();
    stream.read_to_string(&mut answer)?;
    match answer.split_once('\n').map(|(status, text)| (status, text.trim())) {
        Some(("0", "return code: 0" | "0")) => Ok(()),
        other => {
            refuse(format!("the JVM did not load the agent: {}", other.map_or(&*answer, |(_, text)| text)))
        }
    }
}

fn require_own_jvm(pid: u32) -> Result<()> {
    let Some(users) = status_field(pid, "Uid") else { return refuse("there is no such process") };
    // The real user comes first, and the effective one second.
    if let Some(user) = users.split_whitespace().nth(1)
        && user != geteuid().as_raw().to_string()
    {
        return refuse(format!("it runs as user {user}; run this as that user"));
    }
    if !String::from_utf8_lossy(&fs::read(format!("/proc/{pid}/maps"))?).contains("/libjvm.so") {
        return refuse("it is not a JVM");
    }
    Ok(())
}

/// A JVM opens its socket when it gets `SIGQUIT` and finds a certain file.
fn start_listener(pid: u32, process: &Process, socket: &Path) -> Result<Stream> {
    // The signal would end a JVM that does not handle it: one that is still starting, or runs with -Xrs.
    let caught = status_field(pid, "SigCgt").and_then(|mask| u64::from_str_radix(&mask, 16).ok());
    if caught.is_none_or(|mask| mask >> (Signal::QUIT.as_raw() - 1) & 1 == 0) {
        return refuse("it is not ready to be attached to");
    }
    // With attaching disabled, the signal would print a thread dump into the program's output.
    if forbids_attaching(pid, process)? {
        return refuse("it runs with -XX:+DisableAttachMechanism");
    }
    let trigger = process.path(Path::new(&format!("/tmp/.attach_pid{}", process.own_pid)));
    _ = fs::remove_file(&trigger);
    fs::File::create_new(&trigger)?;
    let stream = signal_and_connect(pid, socket);
    _ = fs::remove_file(&trigger);
    stream
}

fn signal_and_connect(pid: u32, socket: &Path) -> Result<Stream> {
    kill_process(Pid::from_raw(pid as i32).ok_or(io::ErrorKind::InvalidInput)?, Signal::QUIT)?;
    let start = Instant::now();
    while start.elapsed() < LISTENER_PATIENCE {
        std::thread::sleep(Duration::from_millis(20));
        if let Ok(stream) = Stream::connect(socket) {
            return Ok(stream);
        }
    }
    refuse("it does not answer")
}

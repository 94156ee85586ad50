//! How the `jripple` command talks to a running agent: where to find it, and what to say.
//!
//! A client sends one [`Request`] and gets one [`Reply`], or with [`Command::Watch`] many. On TCP an agent
//! speaks [`jacoco`]'s protocol too.
//!
//! ```
//! use jripple_control::{Command, Request};
//!
//! let mut wire = Vec::new();
//! Request { command: Command::Dump, token: "secret".into() }.send(&mut wire)?;
//! assert_eq!(Request::receive(&mut wire.as_slice())?.command, Command::Dump);
//! # Ok::<(), std::io::Error>(())
//! ```

#[cfg(target_os = "linux")]
mod attach;
#[cfg(target_os = "linux")]
mod attach_flag;
pub mod client;
mod dump;
pub mod jacoco;
pub mod jcmd;
pub mod local;
mod protocol;

#[cfg(target_os = "linux")]
pub use attach::load_agent;
pub use protocol::{Command, DEFAULT_PORT, GREETING, MAX_TOKEN_BYTES, RECEIPT, Reply, Request, Status};

/// Has a running JVM load a Java agent, through the JDK's `jcmd`.
#[cfg(not(target_os = "linux"))]
pub fn load_agent(pid: u32, jar: &std::path::Path, argument: &str) -> std::io::Result<()> {
    jcmd::load_agent("jcmd".as_ref(), pid, jar, argument)
}

//! Reaching the agent in a running JVM.

use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use jripple_control::{Command, DEFAULT_PORT, Reply, Request, Status, local};

const CONNECT_LIMIT: Duration = Duration::from_secs(10);
/// A JVM that says nothing for this long is stopped or stuck.
const SILENCE_LIMIT: Duration = Duration::from_secs(120);

#[derive(clap::Args)]
pub struct Target {
    /// The JVM's process id
    #[arg(conflicts_with_all = ["address", "port"])]
    pub pid: Option<u32>,
    /// The host of an agent that listens on TCP [default: localhost]
    #[arg(long)]
    address: Option<String>,
    /// Its port [default: 6300]
    #[arg(long)]
    port: Option<u16>,
    /// Its token
    #[arg(long, env = "JRIPPLE_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// How many more times to try to connect, a second apart
    #[arg(long, default_value_t = 0, value_name = "COUNT")]
    retry: u32,
}

pub trait Socket: Read + Write {}

impl<T: Read + Write> Socket for T {}

/// A request that has been made.
pub struct Conversation {
    pub socket: Box<dyn Socket>,
    who: String,
}

impl Target {
    pub fn process(pid: u32) -> Target {
        Target { pid: Some(pid), address: None, port: None, token: None, retry: 0 }
    }

    pub fn is_named(&self) -> bool {
        self.pid.is_some() || self.address.is_some() || self.port.is_some()
    }

    fn host_and_port(&self) -> (&str, u16) {
        (self.address.as_deref().unwrap_or("localhost"), self.port.unwrap_or(DEFAULT_PORT))
    }

    fn connect(&self, patience: Duration) -> io::Result<Box<dyn Socket>> {
        if let Some(pid) = self.pid {
            let socket = local::connect(pid)?;
            return socket.set_read_timeout(Some(patience)).map(|()| Box::new(socket) as _);
        }
        let mut outcome = Err(io::ErrorKind::NotFound.into());
        for address in self.host_and_port().to_socket_addrs()? {
            outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, CONNECT_LIMIT));
        }
        outcome.and_then(|socket| socket.set_read_timeout(Some(patience)).map(|()| Box::new(socket) as _))
    }

    pub fn ask(&self, command: Command) -> Result<Conversation> {
        self.ask_within(command, SILENCE_LIMIT)
    }

    pub fn ask_within(&self, command: Command, patience: Duration) -> Result<Conversation> {
        let (host, port) = self.host_and_port();
        let who = self.pid.map_or_else(|| format!("{host}:{port}"), |pid| format!("process {pid}"));
        let mut outcome = self.connect(patience);
        for _ in 0..self.retry {
            outcome = outcome.or_else(|_| {
                std::thread::sleep(Duration::from_secs(1));
                self.connect(patience)
            });
        }
        let mut socket = outcome.map_err(|error| match (self.pid, error.kind()) {
            (Some(pid), io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused) => {
                anyhow!("no JVM of this user runs the agent as {who}; `jripple dump` lists those that do, and `jripple attach {pid}` adds it")
            }
            _ => anyhow!("cannot reach {who}: {error}"),
        })?;
        let token = self.token.as_deref().unwrap_or_default().trim().to_owned();
        Request { command, token }
            .send(&mut socket)
            .map_err(|error| anyhow!("cannot talk to {who}: {error}"))?;
        Ok(Conversation { socket, who })
    }
}

impl Conversation {
    /// The next reply; `None` once the agent has hung up.
    pub fn next(&mut self) -> Result<Option<Reply>> {
        use io::ErrorKind::*;
        match Reply::receive(&mut self.socket) {
            Ok(Reply::Refused(why)) => bail!("{} refuses: {why}", self.who),
            Ok(reply) => Ok(Some(reply)),
            Err(error) if matches!(error.kind(), UnexpectedEof | ConnectionReset) => Ok(None),
            Err(error) if matches!(error.kind(), WouldBlock | TimedOut) => {
                bail!("{} does not answer", self.who)
            }
            Err(error) => bail!("{}: {error}", self.who),
        }
    }

    fn hung_up(&self) -> anyhow::Error {
        anyhow!("{} hung up without an answer; it is ending, or is not a jripple agent", self.who)
    }

    pub fn status(&mut self) -> Result<Status> {
        if let Some(Reply::Status(status)) = self.next()? { Ok(status) } else { Err(self.hung_up()) }
    }

    pub fn data(&mut self) -> Result<Vec<u8>> {
        if let Some(Reply::Data(data)) = self.next()? { Ok(data) } else { Err(self.hung_up()) }
    }
}

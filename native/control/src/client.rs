//! Reaching the agent in a running JVM.

use std::fmt;
use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use anyhow::{Result, anyhow, bail};

use crate::local;
use crate::protocol::{Command, Reply, Request, Status};

const CONNECT_LIMIT: Duration = Duration::from_secs(10);
/// A JVM that says nothing for this long is stopped or stuck.
const SILENCE_LIMIT: Duration = Duration::from_secs(120);

const RETRY_PAUSE: Duration = Duration::from_secs(1);

/// Where an agent listens.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Address {
    /// The local socket of the JVM with this process id.
    Process(u32),
    /// A TCP port.
    Tcp {
        /// A name or a number.
        host: String,
        /// The port.
        port: u16,
    },
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Address::Process(pid) => write!(f, "process {pid}"),
            Address::Tcp { host, port } => write!(f, "{host}:{port}"),
        }
    }
}

/// How to reach one agent.
pub struct Client {
    /// Where it listens.
    pub address: Address,
    /// Its token; empty if it has none.
    pub token: String,
    /// How many more times to try to connect, a second apart.
    pub retries: u32,
}

/// A connection of either kind.
pub trait Socket: Read + Write {}

impl<T: Read + Write> Socket for T {}

/// A request that has been made.
pub struct Conversation {
    /// The connection, on which a reset is confirmed.
    pub socket: Box<dyn Socket>,
    who: String,
}

/// Tries each address of the host in turn.
fn connect_tcp(host: &str, port: u16) -> io::Result<TcpStream> {
    let mut last_error = io::ErrorKind::NotFound.into();
    for address in (host, port).to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, CONNECT_LIMIT) {
            Ok(socket) => return Ok(socket),
            Err(error) => last_error = error,
        }
    }
    Err(last_error)
}

impl Client {
    /// For the JVM with this process id.
    pub fn process(pid: u32) -> Client {
        Client { address: Address::Process(pid), token: String::new(), retries: 0 }
    }

    fn connect(&self, patience: Duration) -> io::Result<Box<dyn Socket>> {
        match &self.address {
            Address::Process(pid) => {
                let socket = local::connect(*pid)?;
                socket.set_read_timeout(Some(patience))?;
                Ok(Box::new(socket))
            }
            Address::Tcp { host, port } => {
                let socket = connect_tcp(host, *port)?;
                socket.set_read_timeout(Some(patience))?;
                Ok(Box::new(socket))
            }
        }
    }

    fn connect_with_retries(&self, patience: Duration) -> io::Result<Box<dyn Socket>> {
        for _ in 0..self.retries {
            if let Ok(socket) = self.connect(patience) {
                return Ok(socket);
            }
            std::thread::sleep(RETRY_PAUSE);
        }
        self.connect(patience)
    }

    /// Makes a request.
    pub fn ask(&self, command: Command) -> Result<Conversation> {
        self.ask_within(command, SILENCE_LIMIT)
    }

    /// Makes a request whose replies may each take `patience`.
    pub fn ask_within(&self, command: Command, patience: Duration) -> Result<Conversation> {
        let who = self.address.to_string();
        let mut socket = self.connect_with_retries(patience).map_err(|error| match (&self.address, error.kind()) {
            (Address::Process(pid), io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused) => {
                anyhow!("no JVM of this user runs the agent as {who}; `jripple dump` lists those that do, and `jripple attach {pid}` adds it")
            }
            _ => anyhow!("cannot reach {who}: {error}"),
        })?;
        let request = Request { command, token: self.token.clone() };
        request.send(&mut socket).map_err(|error| anyhow!("cannot talk to {who}: {error}"))?;
        Ok(Conversation { socket, who })
    }
}

impl Conversation {
    /// The next reply; `None` once the agent has hung up.
    pub fn next_reply(&mut self) -> Result<Option<Reply>> {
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

    /// The reply to a request for the status.
    pub fn status(&mut self) -> Result<Status> {
        if let Some(Reply::Status(status)) = self.next_reply()? { Ok(status) } else { Err(self.hung_up()) }
    }

    /// The reply to a dump: the bytes of a data file.
    pub fn data(&mut self) -> Result<Vec<u8>> {
        if let Some(Reply::Data(data)) = self.next_reply()? { Ok(data) } else { Err(self.hung_up()) }
    }
}

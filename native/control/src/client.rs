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
pub(crate) const SILENCE_LIMIT: Duration = Duration::from_secs(120);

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
    /// How messages name the agent.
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

/// Calls `attempt` until it succeeds, but at most `retries` more times after the first.
fn with_retries<T>(
    retries: u32,
    pause: Duration,
    mut attempt: impl FnMut() -> io::Result<T>,
) -> io::Result<T> {
    for _ in 0..retries {
        if let Ok(outcome) = attempt() {
            return Ok(outcome);
        }
        std::thread::sleep(pause);
    }
    attempt()
}

/// Says why there is no connection, and what to do if the process merely has no agent.
fn cannot_connect(address: &Address, error: &io::Error) -> anyhow::Error {
    match (address, error.kind()) {
        (Address::Process(pid), io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused) => anyhow!(
            "no JVM of this user runs the agent as {address}; `jripple dump` lists those that do, \
             and `jripple attach {pid}` adds it, unless it runs with socket=false"
        ),
        _ => anyhow!("cannot reach {address}: {error}"),
    }
}

/// Says why a conversation with `who` has failed.
pub(crate) fn failure(who: &str, error: &io::Error) -> anyhow::Error {
    match error.kind() {
        io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut => anyhow!("{who} does not answer"),
        _ => anyhow!("{who}: {error}"),
    }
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

    /// Makes a request.
    pub fn ask(&self, command: Command) -> Result<Conversation> {
        self.ask_within(command, SILENCE_LIMIT)
    }

    /// Makes a request whose replies may each take `patience`.
    pub fn ask_within(&self, command: Command, patience: Duration) -> Result<Conversation> {
        self.ask_on(self.open(patience)?, command)
    }

    pub(crate) fn open(&self, patience: Duration) -> Result<Box<dyn Socket>> {
        with_retries(self.retries, RETRY_PAUSE, || self.connect(patience))
            .map_err(|error| cannot_connect(&self.address, &error))
    }

    pub(crate) fn ask_on(&self, mut socket: Box<dyn Socket>, command: Command) -> Result<Conversation> {
        let who = self.address.to_string();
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
            Err(error) => Err(failure(&self.who, &error)),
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

#[cfg(test)]
mod tests {
    use std::net::TcpListener;

    use super::*;

    /// A conversation in which the agent has said this, and then hung up.
    fn hearing(replies: &[Reply]) -> Conversation {
        let mut wire = Vec::new();
        for reply in replies {
            reply.send(&mut wire).unwrap();
        }
        Conversation { socket: Box::new(io::Cursor::new(wire)), who: "process 7".into() }
    }

    /// A port of the test's own, and a client for it.
    fn listener_and_client() -> (TcpListener, Client) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = Address::Tcp { host: "127.0.0.1".into(), port: listener.local_addr().unwrap().port() };
        (listener, Client { address, token: "secret".into(), retries: 0 })
    }

    #[test]
    fn a_request_carries_the_token_and_gets_its_reply() {
        let (listener, client) = listener_and_client();
        let mut conversation = client.ask(Command::Dump).unwrap();
        let (mut agent, _) = listener.accept().unwrap();
        assert_eq!(
            Request::receive(&mut agent).unwrap(),
            Request { command: Command::Dump, token: "secret".into() }
        );
        Reply::Data(vec![1, 2]).send(&mut agent).unwrap();
        assert_eq!(conversation.data().unwrap(), [1, 2]);
    }

    #[test]
    fn a_silent_agent_is_given_up_on() {
        let (_listener, client) = listener_and_client();
        let mut conversation = client.ask_within(Command::Status, Duration::from_millis(10)).unwrap();
        assert_eq!(
            conversation.status().unwrap_err().to_string(),
            format!("{} does not answer", client.address)
        );
    }

    #[test]
    fn replies_end_when_the_agent_hangs_up() {
        let mut conversation = hearing(&[Reply::Status(Status::default()), Reply::Idle]);
        assert_eq!(conversation.status().unwrap(), Status::default());
        assert_eq!(conversation.next_reply().unwrap(), Some(Reply::Idle));
        assert_eq!(conversation.next_reply().unwrap(), None);
    }

    #[test]
    fn a_refusal_is_an_error_with_the_agents_reason() {
        let error = hearing(&[Reply::Refused("wrong token".into())]).data().unwrap_err();
        assert_eq!(error.to_string(), "process 7 refuses: wrong token");
    }

    #[test]
    fn a_missing_or_unexpected_reply_is_no_answer() {
        for error in [hearing(&[]).status().unwrap_err(), hearing(&[Reply::Idle]).data().unwrap_err()] {
            assert!(error.to_string().starts_with("process 7 hung up without an answer"));
        }
    }

    #[test]
    fn a_garbled_reply_is_an_error_and_not_the_end() {
        let mut conversation = hearing(&[]);
        conversation.socket = Box::new(io::Cursor::new(vec![1, 0, 0, 0, 99]));
        assert!(conversation.next_reply().unwrap_err().to_string().starts_with("process 7: the other side"));
    }

    #[test]
    fn retries_come_on_top_of_the_first_attempt_and_stop_at_success() {
        let third_time_lucky = |retries| {
            let mut attempts = 0;
            let attempt = || {
                attempts += 1;
                if attempts < 3 { Err(io::ErrorKind::ConnectionRefused.into()) } else { Ok(attempts) }
            };
            with_retries(retries, Duration::ZERO, attempt).ok()
        };
        assert_eq!([1, 2, 9].map(third_time_lucky), [None, Some(3), Some(3)]);
    }

    #[test]
    fn a_process_without_an_agent_gets_the_advice_to_attach() {
        let message = |error| cannot_connect(&Address::Process(7), &error).to_string();
        assert!(
            message(io::ErrorKind::NotFound.into()).contains("those that do, and `jripple attach 7` adds it")
        );
        assert_eq!(message(io::Error::other("not private")), "cannot reach process 7: not private");
    }
}

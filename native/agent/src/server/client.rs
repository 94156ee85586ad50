//! One client, from its request to its last reply.

use std::io::{self, Read};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;
use jripple_control::{Command, RECEIPT, Reply, Request};

use super::connection::Connection;
use super::host::{Handover, Host};

const REQUEST_LIMIT: Duration = Duration::from_secs(5);
/// For taking a reply, and again for sending the receipt.
const REPLY_LIMIT: Duration = Duration::from_secs(60);
const HEARTBEAT: Duration = Duration::from_secs(1);

pub struct Client {
    pub connection: Connection,
    agent: &'static dyn Host,
    /// Whether it has made a request that is allowed.
    admitted: AtomicBool,
}

fn stopped() -> io::Error {
    io::Error::other("the agent has stopped")
}

impl Client {
    pub fn new(connection: Connection, agent: &'static dyn Host) -> Client {
        Client { connection, agent, admitted: AtomicBool::new(false) }
    }

    pub fn is_silent(&self) -> bool {
        !self.admitted.load(Ordering::SeqCst)
    }

    pub fn serve(&self) {
        if let Err(error) = self.converse() {
            log::debug!("a client is cut off: {error}");
        }
        self.connection.close();
    }

    fn reply(&self, reply: Reply) -> io::Result<()> {
        reply.send(&mut self.connection.within(REPLY_LIMIT))
    }

    fn converse(&self) -> io::Result<()> {
        let request = Request::receive(&mut self.connection.within(REQUEST_LIMIT))?;
        let options = self.agent.options().ok_or_else(stopped)?;
        if matches!(self.connection, Connection::Tcp(_)) {
            if options.token.as_ref().is_some_and(|token| !token.is(&request.token)) {
                return self.reply(Reply::Refused("the token is wrong or missing".into()));
            }
            if request.command == Command::Detach {
                return self.reply(Reply::Refused("detaching is not possible over TCP".into()));
            }
        }
        self.admitted.store(true, Ordering::SeqCst);
        match request.command {
            Command::Status => self.reply(Reply::Status(self.agent.status().ok_or_else(stopped)?)),
            Command::Dump => self.reply(Reply::Data(self.agent.snapshot().ok_or_else(stopped)?)),
            Command::DumpAndReset => self.dump_and_reset(),
            Command::Watch => self.watch(),
            Command::Detach => self.detach(),
        }
    }

    fn detach(&self) -> io::Result<()> {
        // Afterwards there is no recording to ask.
        let status = self.agent.status().ok_or_else(stopped)?;
        match self.agent.detach() {
            Ok(()) => self.reply(Reply::Status(status)),
            Err(problem) => self.reply(Reply::Refused(problem)),
        }
    }

    /// The hits leave the JVM only when the client has confirmed that it saved them.
    fn dump_and_reset(&self) -> io::Result<()> {
        let Handover { data, ticket } = self.agent.hand_over().ok_or_else(stopped)?;
        let confirmed = self.deliver(data);
        self.agent.settle(ticket, matches!(confirmed, Ok(true)));
        confirmed.map(drop)
    }

    /// Returns whether the client answered with a receipt.
    fn deliver(&self, data: Vec<u8>) -> io::Result<bool> {
        self.reply(Reply::Data(data))?;
        let mut answer = [0];
        self.connection.within(REPLY_LIMIT).read_exact(&mut answer)?;
        Ok(answer == [RECEIPT])
    }

    fn watch(&self) -> io::Result<()> {
        let (status, methods) = self.agent.watch().ok_or_else(stopped)?;
        self.reply(Reply::Status(status))?;
        loop {
            match methods.recv_timeout(HEARTBEAT) {
                Ok(method) => self.reply(Reply::Method(method))?,
                Err(RecvTimeoutError::Timeout) => self.reply(Reply::Idle)?,
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
        }
    }
}

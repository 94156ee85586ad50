//! One client, from its request to its last reply.

use std::io::{self, Read};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;
use jripple_control::{Command, RECEIPT, Reply, Request};

use super::connection::Connection;
use crate::agent::Agent;

const REQUEST_LIMIT: Duration = Duration::from_secs(5);
/// For taking a reply, and again for sending the receipt.
const REPLY_LIMIT: Duration = Duration::from_secs(60);
const HEARTBEAT: Duration = Duration::from_secs(1);

pub struct Client {
    pub connection: Connection,
    admitted: AtomicBool,
}

fn stopped() -> io::Error {
    io::Error::other("the agent has stopped")
}

impl Client {
    pub fn new(connection: Connection) -> Client {
        Client { connection, admitted: AtomicBool::new(false) }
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
        let (agent, options) =
            Agent::get().and_then(|agent| Some((agent, agent.options()?))).ok_or_else(stopped)?;
        if matches!(self.connection, Connection::Tcp(_)) {
            if options.token.as_ref().is_some_and(|token| !token.is(&request.token)) {
                return self.reply(Reply::Refused("the token is wrong or missing".into()));
            }
            if request.command == Command::Detach {
                return self.reply(Reply::Refused("detaching is not possible over TCP".into()));
            }
        }
        self.admitted.store(true, Ordering::SeqCst);
        let status = || agent.on_collector(|_, recording| recording.status()).ok_or_else(stopped);
        match request.command {
            Command::Status => self.reply(Reply::Status(status()?)),
            Command::Dump => self.reply(Reply::Data(
                agent.on_collector(|env, recording| recording.snapshot(env)).ok_or_else(stopped)?,
            )),
            Command::DumpAndReset => self.dump_and_reset(agent),
            Command::Watch => self.watch(agent),
            Command::Detach => {
                let status = status()?;
                self.reply(agent.detach().map_or_else(Reply::Refused, |()| Reply::Status(status)))
            }
        }
    }

    fn dump_and_reset(&self, agent: &'static Agent) -> io::Result<()> {
        let (data, ticket) =
            agent.on_collector(|env, recording| recording.hand_over(env)).ok_or_else(stopped)?;
        let mut receipt = [0];
        let sent = self
            .reply(Reply::Data(data))
            .and_then(|()| self.connection.within(REPLY_LIMIT).read_exact(&mut receipt));
        agent.on_collector(move |_, recording| recording.settle(ticket, receipt == [RECEIPT]));
        sent
    }

    fn watch(&self, agent: &'static Agent) -> io::Result<()> {
        let (status, methods) = agent
            .on_collector(|env, recording| (recording.status(), recording.watch(env)))
            .ok_or_else(stopped)?;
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

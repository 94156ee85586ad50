//! One client, from its request to its last reply.

use std::io::{self, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;
use jripple_control::{Command, GREETING, RECEIPT, Reply, Request, jacoco};
use jripple_coverage::exec::HEADER;

use super::connection::{Connection, REPLY_LIMIT};
use super::host::{Format, Handover, Host, stopped};
use super::peer::Peers;

const REQUEST_LIMIT: Duration = Duration::from_secs(5);
/// The second header of a knock is sent with the first. A client of JaCoCo's may wait for ours instead.
const KNOCK_LIMIT: Duration = Duration::from_millis(200);
const HEARTBEAT: Duration = Duration::from_secs(1);

pub struct Client {
    pub connection: Arc<Connection>,
    agent: &'static dyn Host,
    /// `None` where JaCoCo's protocol is not answered.
    peers: Option<Peers>,
    /// Whether it has made a request that is allowed.
    admitted: AtomicBool,
}

fn next_byte(input: &mut dyn Read) -> io::Result<u8> {
    let mut byte = [0];
    input.read_exact(&mut byte)?;
    Ok(byte[0])
}

impl Client {
    pub fn new(connection: Connection, agent: &'static dyn Host, peers: Option<Peers>) -> Client {
        Client { connection: Arc::new(connection), agent, peers, admitted: AtomicBool::new(false) }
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

    /// The first bytes tell which protocol the client speaks.
    fn converse(&self) -> io::Result<()> {
        let mut input = self.connection.within(REQUEST_LIMIT);
        let first = next_byte(&mut input)?;
        if first != HEADER {
            return self.answer(Request::receive(&mut [first].chain(input))?);
        }
        jacoco::finish_header(&mut input)?;
        let next = next_byte(&mut self.connection.within(KNOCK_LIMIT)).ok();
        if next != Some(HEADER) {
            let peers =
                self.peers.as_ref().ok_or_else(|| io::Error::other("JaCoCo's protocol has no token"))?;
            let mut orders = next.as_slice().chain(self.connection.without_limit());
            let admit = || self.admitted.store(true, Ordering::SeqCst);
            return peers.greet(self.connection.clone())?.serve(&mut orders, self.agent, admit);
        }
        jacoco::finish_header(&mut input)?;
        jacoco::Order::receive(&mut input)?;
        input.write_all(&GREETING)?;
        self.answer(Request::receive(&mut input)?)
    }

    fn answer(&self, request: Request) -> io::Result<()> {
        let options = self.agent.options().ok_or_else(stopped)?;
        if matches!(*self.connection, Connection::Tcp(_)) {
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
            Command::Dump => {
                self.reply(Reply::Data(self.agent.snapshot(Format::Jripple).ok_or_else(stopped)?))
            }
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
        let Handover { data, ticket } = self.agent.hand_over(Format::Jripple).ok_or_else(stopped)?;
        let confirmed = self.deliver(data);
        self.agent.settle(ticket, matches!(confirmed, Ok(true)));
        confirmed.map(drop)
    }

    /// Returns whether the client answered with a receipt.
    fn deliver(&self, data: Vec<u8>) -> io::Result<bool> {
        self.reply(Reply::Data(data))?;
        Ok(next_byte(&mut self.connection.within(REPLY_LIMIT))? == RECEIPT)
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

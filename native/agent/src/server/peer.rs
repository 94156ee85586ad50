//! The other end of a connection in JaCoCo's protocol, whichever side has opened it.

use std::io::{self, Read, Write};
use std::sync::{Arc, Weak};
use std::time::Duration;

use jripple_control::jacoco::{DONE, Order};
use jripple_coverage::exec::HEADER_BLOCK;
use jripple_probes::Granularity;
use parking_lot::Mutex;

use super::connection::{Connection, REPLY_LIMIT};
use super::host::{Format, Handover, Host, stopped};
use crate::collector::warn_of_granularity;

/// How long the program waits for a peer, at exit or in a dump of its own.
const PATIENCE: Duration = Duration::from_secs(5);

struct Peer {
    connection: Arc<Connection>,
    /// Held while an answer is written, since the program may send one at any time.
    writing: Mutex<()>,
}

impl Peer {
    /// `file` is an `.exec` file. The peer has had its header.
    fn answer(&self, file: &[u8], limit: Duration) -> io::Result<()> {
        let _writing = self.writing.try_lock_for(limit).ok_or(io::ErrorKind::TimedOut)?;
        let written =
            self.connection.within(limit).write_all(&[&file[HEADER_BLOCK.len()..], &[DONE]].concat());
        // Nothing can follow half a block.
        written.inspect_err(|_| self.connection.close())
    }

    /// The protocol has no receipt, so hits count as delivered once the connection has taken them.
    fn obey(&self, Order { dump, reset }: Order, agent: &'static dyn Host) -> io::Result<()> {
        // An empty answer would pass for a JVM in which nothing ran, and a reset would lose its hits.
        if agent.options().is_some_and(|options| options.granularity == Granularity::Method) {
            warn_of_granularity();
            return Err(io::ErrorKind::Unsupported.into());
        }
        if !reset {
            let data =
                if dump { agent.snapshot(Format::JaCoCo).ok_or_else(stopped)? } else { HEADER_BLOCK.into() };
            return self.answer(&data, REPLY_LIMIT);
        }
        let Handover { data, ticket } = agent.hand_over(Format::JaCoCo).ok_or_else(stopped)?;
        let answered = self.answer(if dump { &data } else { &HEADER_BLOCK }, REPLY_LIMIT);
        agent.settle(ticket, answered.is_ok());
        answered
    }
}

/// All who are connected.
#[derive(Clone, Default)]
pub struct Peers(Arc<Mutex<Vec<Weak<Peer>>>>);

/// A peer that counts as connected for as long as this lasts.
pub struct Greeted(Arc<Peer>);

impl Greeted {
    /// Obeys each order in `input`, however long it takes to come. `on_order` is called before each.
    pub fn serve(
        &self,
        input: &mut dyn Read,
        agent: &'static dyn Host,
        on_order: impl Fn(),
    ) -> io::Result<()> {
        loop {
            let order = Order::receive(input)?;
            on_order();
            self.0.obey(order, agent)?;
        }
    }
}

impl Peers {
    /// Sends the header.
    pub fn greet(&self, connection: Arc<Connection>) -> io::Result<Greeted> {
        connection.within(PATIENCE).write_all(&HEADER_BLOCK)?;
        let peer = Arc::new(Peer { connection, writing: Mutex::new(()) });
        let mut all = self.0.lock();
        all.retain(|peer| peer.strong_count() > 0);
        all.push(Arc::downgrade(&peer));
        Ok(Greeted(peer))
    }

    fn connected(&self) -> Vec<Arc<Peer>> {
        self.0.lock().iter().filter_map(Weak::upgrade).collect()
    }

    pub fn are_absent(&self) -> bool {
        self.connected().is_empty()
    }

    /// Sends an `.exec` file to each, unasked. It is a success if one takes it.
    pub fn send(&self, file: &[u8]) -> io::Result<()> {
        let peers = self.connected();
        let mut outcome = Err(io::Error::other("the client has gone"));
        for peer in &peers {
            let sent = peer.answer(file, PATIENCE / peers.len() as u32);
            outcome = outcome.or(sent);
        }
        outcome
    }

    pub fn dismiss(&self) {
        for peer in self.connected() {
            peer.connection.close();
        }
    }
}

//! The option `output=tcpclient`: the agent connects to a tool that listens, in JaCoCo's protocol.

use std::io;
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::connection::Connection;
use super::host::Host;
use super::peer::{Greeted, Peers};
use crate::warn::warn;

/// How long each of the host's addresses is given. The program's start waits for the first attempt.
const CONNECT_LIMIT: Duration = Duration::from_secs(2);
const REDIAL_PAUSE: Duration = Duration::from_secs(2);

pub struct Dialer {
    pub host: String,
    pub port: u16,
    /// Whether the host may be another machine.
    pub may_be_remote: bool,
    pub peers: Peers,
    pub stopped: Arc<AtomicBool>,
}

pub type Line = (Arc<Connection>, Greeted);

impl Dialer {
    fn connect(&self) -> io::Result<Line> {
        let mut outcome = Err(io::ErrorKind::NotFound.into());
        let addresses = (self.host.as_str(), self.port).to_socket_addrs()?;
        for address in addresses.filter(|address| self.may_be_remote || address.ip().is_loopback()) {
            outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, CONNECT_LIMIT));
        }
        let connection = Arc::new(Connection::Tcp(outcome?));
        Ok((connection.clone(), self.peers.greet(connection)?))
    }

    /// A tool that is not there yet is no reason to keep the program from running.
    pub fn connect_or_warn(&self) -> Option<Line> {
        let Dialer { host, port, .. } = self;
        let warn = |error: &io::Error| {
            warn(format_args!(
                "cannot connect to {host}:{port}: {error}; measuring goes on, and connecting will be tried again"
            ))
        };
        self.connect().inspect_err(warn).ok()
    }

    /// Serves the tool, and connects again whenever there is no connection, until the server has stopped.
    pub fn keep_serving(&self, mut line: Option<Line>, agent: &'static dyn Host) {
        loop {
            if let Some((connection, peer)) = line {
                let ended = peer.serve(&mut connection.without_limit(), agent, || {});
                log::debug!("the connection to {} has ended: {ended:?}", self.host);
                connection.close();
            }
            std::thread::sleep(REDIAL_PAUSE);
            if self.stopped.load(Ordering::SeqCst) {
                return;
            }
            line = self.connect().ok();
        }
    }
}

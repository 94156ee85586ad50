//! Serves the `jripple` command: on a private local socket unless that is turned off, and on TCP if asked.
//! On TCP it serves JaCoCo's tools too.
//!
//! Each client has a thread of its own, which the JVM knows nothing of, and a deadline.

mod client;
mod connection;
mod dial;
mod host;
mod peer;

use std::collections::VecDeque;
use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use jripple_control::local;

use crate::options::{Options, Output};
use client::Client;
use connection::Connection;
use dial::Dialer;
pub use host::{Format, Handover, Host};
use peer::Peers;

/// Past this many clients, a new one displaces the oldest that has not yet made its request.
const MAX_CLIENTS: usize = 32;

/// The pause after a failed `accept`, and the wait for the connection that ends a listener.
const MOMENT: Duration = Duration::from_millis(100);
const STACK_BYTES: usize = 256 << 10;

/// The open ports. Dropping it closes them.
pub struct Server {
    agent: &'static dyn Host,
    stopped: Arc<AtomicBool>,
    local: Option<local::Socket>,
    pub tcp: Option<SocketAddr>,
    pub peers: Peers,
}

impl Server {
    /// The error is one line for the user. Only the TCP port was asked for, so only it can fail.
    pub fn start(options: &Options, agent: &'static dyn Host) -> Result<Server, String> {
        let mut server =
            Server { agent, stopped: Arc::default(), local: None, tcp: None, peers: Peers::default() };
        match options.tcp_port() {
            Some(port) if options.output == Output::TcpClient => server.dial(options, port)?,
            Some(port) => server.listen_on_tcp(options, port)?,
            None => {}
        }
        if options.local_socket {
            server.listen_locally();
        }
        Ok(server)
    }

    fn listen_on_tcp(&mut self, options: &Options, port: u16) -> Result<(), String> {
        let host = match options.address.as_deref() {
            None => "127.0.0.1",
            Some("*") => "0.0.0.0",
            Some(host) => host,
        };
        let failed = |error: io::Error| format!("cannot listen on address {host}, port {port}: {error}");
        let addresses: Vec<_> = (host, port).to_socket_addrs().map_err(failed)?.collect();
        if options.token.is_none() && !options.tokenless && !are_loopback(&addresses) {
            return Err(format!(
                "address {host} is open to other machines, so it needs token=, tokenfile= or JRIPPLE_TOKEN; \
                 JaCoCo's tools can send no token, so for them set tokenless=true, which admits everyone"
            ));
        }
        let listener = TcpListener::bind(&addresses[..]).map_err(failed)?;
        self.tcp = listener.local_addr().ok();
        let peers = options.token.is_none().then(|| self.peers.clone());
        self.accept(peers, move || listener.accept().map(|(stream, _)| Connection::Tcp(stream)))
            .map_err(failed)
    }

    fn dial(&self, options: &Options, port: u16) -> Result<(), String> {
        let host = options.address.clone().unwrap_or_else(|| "127.0.0.1".into());
        let is_here =
            || (host.as_str(), port).to_socket_addrs().is_ok_and(|all| are_loopback(&Vec::from_iter(all)));
        if options.token.is_some() && !options.tokenless {
            return Err(
                "output=tcpclient speaks JaCoCo's protocol, which cannot check the token that is set; \
                        set tokenless=true to connect all the same"
                    .into(),
            );
        }
        if !options.tokenless && !is_here() {
            return Err(format!(
                "address {host} is not on loopback, and JaCoCo's protocol has no token; \
                 set tokenless=true to let whoever listens there read and reset the coverage"
            ));
        }
        let (peers, stopped, agent) = (self.peers.clone(), self.stopped.clone(), self.agent);
        let dialer = Dialer { host, port, may_be_remote: options.tokenless, peers, stopped };
        let line = dialer.connect_or_warn();
        spawn(move || dialer.keep_serving(line, agent))
            .map_err(|error| format!("cannot start a thread: {error}"))
    }

    fn listen_locally(&mut self) {
        let listening = local::open().and_then(|(listener, socket)| {
            self.accept(None, move || listener.accept().map(|(stream, _)| Connection::Local(stream)))?;
            Ok(socket)
        });
        if let Err(error) = &listening {
            log::warn!("no local socket, so no `jripple dump PID`: {error}");
        }
        self.local = listening.ok();
    }

    /// Opens the local socket again if a cleaner of temporary files has removed it.
    pub fn mend(&mut self) {
        if self.local.as_ref().is_some_and(|socket| !socket.is_in_place()) {
            self.listen_locally();
        }
    }

    /// Starts a thread that serves each connection that `next` gives, until the server is dropped.
    /// Without `peers` it does not answer JaCoCo's protocol.
    fn accept(
        &self,
        peers: Option<Peers>,
        next: impl Fn() -> io::Result<Connection> + Send + 'static,
    ) -> io::Result<()> {
        let stopped = self.stopped.clone();
        let agent = self.agent;
        let mut clients = VecDeque::new();
        spawn(move || {
            while !stopped.load(Ordering::SeqCst) {
                let Ok(connection) = next() else {
                    // Most likely the process is out of file descriptors.
                    std::thread::sleep(MOMENT);
                    continue;
                };
                if make_room(&mut clients) {
                    let client = Arc::new(Client::new(connection, agent, peers.clone()));
                    clients.push_back(client.clone());
                    _ = spawn(move || client.serve());
                }
            }
        })
    }
}

fn are_loopback(addresses: &[SocketAddr]) -> bool {
    addresses.iter().all(|address| address.ip().is_loopback())
}

/// Returns whether there is room for one more client.
fn make_room(clients: &mut VecDeque<Arc<Client>>) -> bool {
    // A client's thread holds the other reference for as long as it serves it.
    clients.retain(|client| Arc::strong_count(client) > 1);
    if clients.len() < MAX_CLIENTS {
        return true;
    }
    let Some(silent) = clients.iter().position(|client| client.is_silent()) else { return false };
    clients[silent].connection.close();
    clients.remove(silent);
    true
}

fn spawn(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    std::thread::Builder::new().name("jripple server".into()).stack_size(STACK_BYTES).spawn(work).map(drop)
}

impl Drop for Server {
    /// A listener notices that it is stopped when the next connection comes.
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::SeqCst);
        self.peers.dismiss();
        if let Some(socket) = self.local.take() {
            socket.close();
        }
        if let Some(mut address) = self.tcp {
            if address.ip().is_unspecified() {
                address.set_ip(Ipv4Addr::LOCALHOST.into());
            }
            _ = TcpStream::connect_timeout(&address, MOMENT);
        }
    }
}

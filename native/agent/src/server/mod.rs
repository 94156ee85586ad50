//! Serves the `jripple` command: on a private local socket always, and on TCP if asked.
//!
//! Each client has a thread of its own, which the JVM knows nothing of, and a deadline.

mod client;
mod connection;

use std::collections::VecDeque;
use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use jripple_control::local;

use crate::options::Options;
use connection::Connection;

/// Past this many clients, a new one displaces the oldest that has not yet made its request.
const MAX_CLIENTS: usize = 32;

/// The open ports. Dropping it closes them.
pub struct Server {
    stopped: Arc<AtomicBool>,
    has_local: bool,
    pub tcp: Option<SocketAddr>,
}

impl Server {
    /// The error is one line for the user. Only the TCP port was asked for, so only it can fail.
    pub fn start(options: &Options) -> Result<Server, String> {
        let mut server = Server { stopped: Arc::default(), has_local: false, tcp: None };
        if let Some(port) = options.tcp_port() {
            let host = options
                .address
                .as_deref()
                .map_or("127.0.0.1", |host| if host == "*" { "0.0.0.0" } else { host });
            let failed = |error: io::Error| format!("cannot listen on address {host}, port {port}: {error}");
            let addresses: Vec<_> = (host, port).to_socket_addrs().map_err(failed)?.collect();
            if options.token.is_none() && !addresses.iter().all(|address| address.ip().is_loopback()) {
                return Err(format!(
                    "address {host} is open to other machines, so it needs token=, tokenfile= or JRIPPLE_TOKEN"
                ));
            }
            let listener = TcpListener::bind(&addresses[..]).map_err(failed)?;
            server.tcp = listener.local_addr().ok();
            server
                .accept(move || listener.accept().map(|(stream, _)| Connection::Tcp(stream)))
                .map_err(failed)?;
        }
        server.listen_locally();
        Ok(server)
    }

    fn listen_locally(&mut self) {
        let listening = local::listen().and_then(|listener| {
            self.accept(move || listener.accept().map(|(stream, _)| Connection::Local(stream)))
        });
        self.has_local = listening
            .inspect_err(|error| log::warn!("no local socket, so no `jripple dump PID`: {error}"))
            .is_ok();
    }

    /// Opens the local socket again if a cleaner of temporary files has removed it.
    pub fn mend(&mut self) {
        if self.has_local && !local::own_socket().exists() {
            self.listen_locally();
        }
    }

    fn accept(&self, next: impl Fn() -> io::Result<Connection> + Send + 'static) -> io::Result<()> {
        let stopped = self.stopped.clone();
        let mut clients: VecDeque<Arc<client::Client>> = VecDeque::new();
        spawn(move || {
            while !stopped.load(Ordering::SeqCst) {
                let Ok(connection) = next() else {
                    // Most likely the process is out of file descriptors.
                    std::thread::sleep(Duration::from_millis(100));
                    continue;
                };
                clients.retain(|client| Arc::strong_count(client) > 1);
                if clients.len() >= MAX_CLIENTS {
                    let Some(silent) = clients.iter().position(|client| client.is_silent()) else { continue };
                    clients.remove(silent).iter().for_each(|client| client.connection.close());
                }
                let client = Arc::new(client::Client::new(connection));
                clients.push_back(client.clone());
                _ = spawn(move || client.serve());
            }
        })
    }
}

fn spawn(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    std::thread::Builder::new().name("jripple server".into()).stack_size(256 << 10).spawn(work).map(drop)
}

impl Drop for Server {
    /// A listener notices that it is stopped when the next connection comes.
    fn drop(&mut self) {
        self.stopped.store(true, Ordering::SeqCst);
        if self.has_local {
            _ = local::Stream::connect(local::own_socket());
            _ = std::fs::remove_file(local::own_socket());
        }
        if let Some(mut address) = self.tcp {
            if address.ip().is_unspecified() {
                address.set_ip(Ipv4Addr::LOCALHOST.into());
            }
            _ = TcpStream::connect_timeout(&address, Duration::from_millis(100));
        }
    }
}

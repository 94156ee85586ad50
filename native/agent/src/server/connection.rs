//! A socket of either kind, with a deadline for a whole exchange.

use std::io::{ErrorKind, Read, Result, Write};
use std::net::{Shutdown, TcpStream};
use std::time::{Duration, Instant};

use jripple_control::local;

/// For taking a reply, and again for sending the receipt.
pub const REPLY_LIMIT: Duration = Duration::from_secs(60);
/// The deadline is checked between writes, so each must be short.
const MAX_WRITE_BYTES: usize = 64 << 10;

pub enum Connection {
    Local(local::Stream),
    Tcp(TcpStream),
}

/// Both kinds have the same methods, but share no trait for them.
macro_rules! on_socket {
    ($connection:expr, |$socket:ident| $action:expr) => {
        match $connection {
            Connection::Local($socket) => $action,
            Connection::Tcp($socket) => $action,
        }
    };
}

impl Connection {
    pub fn close(&self) {
        _ = on_socket!(self, |socket| socket.shutdown(Shutdown::Both));
    }

    /// A timeout for each read would let a client that drips bytes stay for ever.
    pub fn within(&self, limit: Duration) -> Timed<'_> {
        Timed { connection: self, deadline: Some(Instant::now() + limit) }
    }

    /// For a peer that may stay silent as long as it likes.
    pub fn without_limit(&self) -> Timed<'_> {
        Timed { connection: self, deadline: None }
    }
}

pub struct Timed<'a> {
    connection: &'a Connection,
    deadline: Option<Instant>,
}

impl Timed<'_> {
    fn left(&self) -> Result<Option<Duration>> {
        let Some(deadline) = self.deadline else { return Ok(None) };
        let left = deadline.saturating_duration_since(Instant::now());
        if left.is_zero() { Err(ErrorKind::TimedOut.into()) } else { Ok(Some(left)) }
    }
}

impl Read for Timed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let left = self.left()?;
        on_socket!(self.connection, |socket| socket.set_read_timeout(left))?;
        on_socket!(self.connection, |socket| (&mut &*socket).read(buffer))
    }
}

impl Write for Timed<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<usize> {
        let left = self.left()?;
        let some = &bytes[..bytes.len().min(MAX_WRITE_BYTES)];
        on_socket!(self.connection, |socket| socket.set_write_timeout(left))?;
        on_socket!(self.connection, |socket| (&mut &*socket).write(some))
    }

    fn flush(&mut self) -> Result<()> {
        Ok(())
    }
}

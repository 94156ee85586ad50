//! The messages. Each is a 32-bit little-endian length and that many bytes of wire values.

use std::io::{self, ErrorKind, Read, Result, Write};

use jripple_coverage::file::{MAX_FILE_BYTES, WireReader, WireWriter};

/// JaCoCo's, so that firewalls and scripts can stay as they are.
pub const DEFAULT_PORT: u16 = 6300;
/// The longest token.
pub const MAX_TOKEN_BYTES: usize = 1024;
/// What a client sends once it has saved a dump with reset. Until then the agent keeps the hits.
pub const RECEIPT: u8 = 0x06;

/// Starts every request, and ends in the protocol's version.
const GREETING: [u8; 8] = *b"jripple1";

/// What a client wants.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Command {
    /// [`Reply::Status`].
    Status,
    /// [`Reply::Data`] with the hits since the last reset.
    Dump,
    /// The same, and counting starts anew.
    DumpAndReset,
    /// [`Reply::Status`], then [`Reply::Method`] for each method that starts to run.
    Watch,
    /// [`Reply::Status`], once the original bytecode is back.
    Detach,
}

const COMMANDS: [Command; 5] =
    [Command::Status, Command::Dump, Command::DumpAndReset, Command::Watch, Command::Detach];

/// A client's one message.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Request {
    /// What it wants.
    pub command: Command,
    /// The agent's token, or nothing.
    pub token: String,
}

/// Who is there.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Status {
    /// The main class or jar.
    pub program: String,
    /// The data file; empty if there is none.
    pub destfile: String,
    /// The TCP address; empty if there is none.
    pub address: String,
}

/// An agent's message.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Reply {
    /// Why the request is not carried out.
    Refused(String),
    /// Who is there.
    Status(Status),
    /// A whole data file.
    Data(Vec<u8>),
    /// A method's class, name and descriptor.
    Method([String; 3]),
    /// Nothing has happened. Shows each side that the other is still there.
    Idle,
}

fn garbled() -> io::Error {
    io::Error::new(ErrorKind::InvalidData, "the other side does not speak this version of jripple's protocol")
}

fn send(out: &mut dyn Write, prefix: &[u8], body: &[u8]) -> Result<()> {
    let length = u32::try_from(body.len()).map_err(io::Error::other)?;
    out.write_all(&[prefix, &length.to_le_bytes(), body].concat())
}

/// Memory grows with what arrives, not with what is announced.
fn receive(input: &mut dyn Read, limit: u64) -> Result<Vec<u8>> {
    let (mut length, mut body) = ([0; 4], Vec::new());
    input.read_exact(&mut length)?;
    let length =
        Some(u32::from_le_bytes(length).into()).filter(|length| *length <= limit).ok_or_else(garbled)?;
    if input.take(length).read_to_end(&mut body)? as u64 == length {
        Ok(body)
    } else {
        Err(ErrorKind::UnexpectedEof.into())
    }
}

impl Request {
    /// Writes the request.
    pub fn send(&self, out: &mut dyn Write) -> Result<()> {
        let mut body = vec![self.command as u8];
        body.text(&self.token);
        send(out, &GREETING, &body)
    }

    /// Reads a request, giving up at the first sign that it is none.
    pub fn receive(input: &mut dyn Read) -> Result<Request> {
        let mut greeting = [0; GREETING.len()];
        input.read_exact(&mut greeting)?;
        let body = if greeting == GREETING {
            receive(input, MAX_TOKEN_BYTES as u64 + 8)?
        } else {
            return Err(garbled());
        };
        let input = &mut WireReader(&body);
        let mut parse = || {
            Some(Request { command: *COMMANDS.get(input.number::<usize>()?)?, token: input.text()?.into() })
        };
        parse().ok_or_else(garbled)
    }
}

impl Reply {
    /// Writes the reply.
    pub fn send(&self, out: &mut dyn Write) -> Result<()> {
        let (kind, parts): (u8, &[&[u8]]) = match self {
            Reply::Refused(why) => (0, &[why.as_bytes()]),
            Reply::Status(status) => {
                (1, &[&status.program, &status.destfile, &status.address].map(String::as_bytes))
            }
            Reply::Data(bytes) => (2, &[bytes]),
            Reply::Method(names) => (3, &names.each_ref().map(String::as_bytes)),
            Reply::Idle => (4, &[]),
        };
        let mut body = vec![kind];
        parts.iter().for_each(|part| body.bytes(part));
        send(out, &[], &body)
    }

    /// Reads a reply.
    pub fn receive(input: &mut dyn Read) -> Result<Reply> {
        let body = receive(input, MAX_FILE_BYTES)?;
        let input = &mut WireReader(&body);
        let mut parse = || {
            Some(match input.number::<u8>()? {
                0 => Reply::Refused(input.text()?.into()),
                1 => Reply::Status(Status {
                    program: input.text()?.into(),
                    destfile: input.text()?.into(),
                    address: input.text()?.into(),
                }),
                2 => Reply::Data(input.bytes()?.into()),
                3 => Reply::Method([input.text()?.into(), input.text()?.into(), input.text()?.into()]),
                4 => Reply::Idle,
                _ => return None,
            })
        };
        parse().ok_or_else(garbled)
    }
}

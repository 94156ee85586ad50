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
pub const GREETING: [u8; 8] = *b"jripple1";

/// A request's body is its token and a few bytes for the command and the token's length.
const MAX_REQUEST_BYTES: u64 = MAX_TOKEN_BYTES as u64 + 8;

// The first byte of each kind of reply.
const REFUSED: u8 = 0;
const STATUS: u8 = 1;
const DATA: u8 = 2;
const METHOD: u8 = 3;
const IDLE: u8 = 4;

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

/// The commands, by the number that stands for each in a request.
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

/// Which program an agent runs in, and where its data goes.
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

/// Reads a message's body. Memory grows with the bytes that arrive, not with the length that the
/// other side announces.
fn receive(input: &mut dyn Read, limit: u64) -> Result<Vec<u8>> {
    let mut length = [0; 4];
    input.read_exact(&mut length)?;
    let length = u64::from(u32::from_le_bytes(length));
    if length > limit {
        return Err(garbled());
    }
    let mut body = Vec::new();
    let received = input.take(length).read_to_end(&mut body)?;
    if received as u64 != length {
        return Err(ErrorKind::UnexpectedEof.into());
    }
    Ok(body)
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
        if greeting != GREETING {
            return Err(garbled());
        }
        let body = receive(input, MAX_REQUEST_BYTES)?;
        Request::parse(&mut WireReader(&body)).ok_or_else(garbled)
    }

    fn parse(body: &mut WireReader<'_>) -> Option<Request> {
        let command = *COMMANDS.get(body.number::<usize>()?)?;
        Some(Request { command, token: body.text()?.into() })
    }
}

impl Reply {
    /// Writes the reply.
    pub fn send(&self, out: &mut dyn Write) -> Result<()> {
        let (kind, parts): (u8, &[&[u8]]) = match self {
            Reply::Refused(why) => (REFUSED, &[why.as_bytes()]),
            Reply::Status(status) => {
                (STATUS, &[&status.program, &status.destfile, &status.address].map(String::as_bytes))
            }
            Reply::Data(bytes) => (DATA, &[bytes]),
            Reply::Method(names) => (METHOD, &names.each_ref().map(String::as_bytes)),
            Reply::Idle => (IDLE, &[]),
        };
        let mut body = vec![kind];
        for part in parts {
            body.bytes(part);
        }
        send(out, &[], &body)
    }

    /// Reads a reply.
    pub fn receive(input: &mut dyn Read) -> Result<Reply> {
        let body = receive(input, MAX_FILE_BYTES)?;
        Reply::parse(&mut WireReader(&body)).ok_or_else(garbled)
    }

    fn parse(body: &mut WireReader<'_>) -> Option<Reply> {
        Some(match body.number::<u8>()? {
            REFUSED => Reply::Refused(body.text()?.into()),
            STATUS => Reply::Status(Status {
                program: body.text()?.into(),
                destfile: body.text()?.into(),
                address: body.text()?.into(),
            }),
            DATA => Reply::Data(body.bytes()?.into()),
            METHOD => Reply::Method([body.text()?.into(), body.text()?.into(), body.text()?.into()]),
            IDLE => Reply::Idle,
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn request_bytes(command: Command, token: &str) -> Vec<u8> {
        let mut wire = Vec::new();
        Request { command, token: token.into() }.send(&mut wire).unwrap();
        wire
    }

    fn request_error(mut wire: &[u8]) -> ErrorKind {
        Request::receive(&mut wire).unwrap_err().kind()
    }

    fn reply_error(mut wire: &[u8]) -> ErrorKind {
        Reply::receive(&mut wire).unwrap_err().kind()
    }

    #[test]
    fn a_request_is_the_greeting_a_length_the_command_and_the_token() {
        assert_eq!(request_bytes(Command::DumpAndReset, "ab"), b"jripple1\x04\0\0\0\x02\x02ab");
    }

    #[test]
    fn every_command_arrives_as_it_was_sent() {
        for command in COMMANDS {
            let received = Request::receive(&mut request_bytes(command, "sésame").as_slice()).unwrap();
            assert_eq!(received, Request { command, token: "sésame".into() });
        }
    }

    #[test]
    fn replies_arrive_one_by_one_as_they_were_sent() {
        let replies = [
            Reply::Refused("no".into()),
            Reply::Status(Status {
                program: "Main".into(),
                destfile: "a.cov".into(),
                address: "here".into(),
            }),
            Reply::Data(vec![0xff; 300]),
            Reply::Method(["a/B", "run", "()V"].map(String::from)),
            Reply::Idle,
        ];
        let mut wire = Vec::new();
        for reply in &replies {
            reply.send(&mut wire).unwrap();
        }
        let mut rest = wire.as_slice();
        for reply in replies {
            assert_eq!(Reply::receive(&mut rest).unwrap(), reply);
        }
        assert!(rest.is_empty());
    }

    #[test]
    fn the_longest_token_fits() {
        let token = "x".repeat(MAX_TOKEN_BYTES);
        assert_eq!(
            Request::receive(&mut request_bytes(Command::Dump, &token).as_slice()).unwrap().token,
            token
        );
    }

    #[test]
    fn a_request_over_the_limit_is_refused_before_its_body_is_read() {
        let head = |length: u64| [&GREETING[..], &(length as u32).to_le_bytes()].concat();
        assert_eq!(request_error(&head(MAX_REQUEST_BYTES)), ErrorKind::UnexpectedEof);
        assert_eq!(request_error(&head(MAX_REQUEST_BYTES + 1)), ErrorKind::InvalidData);
    }

    #[test]
    fn another_protocol_or_version_is_refused_at_the_greeting() {
        assert_eq!(request_error(b"GET / HT"), ErrorKind::InvalidData);
        assert_eq!(request_error(b"jripple2"), ErrorKind::InvalidData);
    }

    #[test]
    fn a_message_that_is_cut_anywhere_ends_too_early() {
        let request = request_bytes(Command::Watch, "secret");
        for end in 0..request.len() {
            assert_eq!(request_error(&request[..end]), ErrorKind::UnexpectedEof);
        }
        let mut reply = Vec::new();
        Reply::Data(vec![1, 2, 3]).send(&mut reply).unwrap();
        for end in 0..reply.len() {
            assert_eq!(reply_error(&reply[..end]), ErrorKind::UnexpectedEof);
        }
    }

    #[test]
    fn an_unknown_command_or_kind_of_reply_is_refused() {
        assert_eq!(request_error(b"jripple1\x02\0\0\0\x05\0"), ErrorKind::InvalidData);
        assert_eq!(reply_error(&[1, 0, 0, 0, IDLE + 1]), ErrorKind::InvalidData);
    }

    #[test]
    fn a_text_must_be_whole_and_in_utf8() {
        assert_eq!(reply_error(&[3, 0, 0, 0, REFUSED, 2, b'a']), ErrorKind::InvalidData);
        assert_eq!(reply_error(&[3, 0, 0, 0, REFUSED, 1, 0xff]), ErrorKind::InvalidData);
    }
}

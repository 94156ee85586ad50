//! Fetching the hits of an agent, be it jripple's or JaCoCo's.

use std::io::{self, BufReader, ErrorKind, Write};

use anyhow::{Result, anyhow, bail};
use jripple_coverage::exec::{HEADER, HEADER_BLOCK};

use crate::client::{Address, Client, Conversation, SILENCE_LIMIT, Socket, failure};
use crate::jacoco::{self, KNOCK, Order};
use crate::protocol::{Command, GREETING, RECEIPT};

/// Who has answered the knock.
#[derive(Debug, PartialEq, Eq)]
enum Listener {
    Jripple,
    JaCoCo,
    /// It has hung up, as a jripple does that knows no knock.
    Unknown,
}

fn knock(socket: &mut dyn Socket) -> io::Result<Listener> {
    let mut answer = [0; GREETING.len()];
    match socket.write_all(&KNOCK.concat()).and_then(|()| socket.read_exact(&mut answer[..1])) {
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
            return Err(error);
        }
        Err(_) => return Ok(Listener::Unknown),
        Ok(()) => {}
    }
    if answer[0] == HEADER {
        jacoco::finish_header(socket)?;
        return jacoco::receive_answer(socket).map(|_| Listener::JaCoCo);
    }
    socket.read_exact(&mut answer[1..])?;
    if answer == GREETING {
        Ok(Listener::Jripple)
    } else {
        Err(io::Error::other("it is not an agent of jripple or JaCoCo"))
    }
}

impl Client {
    /// Hands the agent's hits to `save`, as the bytes of a data file in either format. With `reset` the agent
    /// then counts from nothing, provided that `save` has succeeded.
    ///
    /// With `for_exec` it asks for JaCoCo's format where it can: the agent has the classes that this needs,
    /// and they may not be on this machine.
    pub fn dump(&self, reset: bool, for_exec: bool, save: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let command = if reset { Command::DumpAndReset } else { Command::Dump };
        if matches!(self.address, Address::Process(_)) {
            return from_jripple(self.ask(command)?, reset, save);
        }
        let who = self.address.to_string();
        let mut socket = self.open(SILENCE_LIMIT)?;
        match knock(&mut *socket).map_err(|error| failure(&who, &error))? {
            Listener::Jripple if for_exec && self.token.is_empty() => {
                // An agent with a token would hang up on JaCoCo's protocol without saying why.
                self.ask_on(socket, Command::Status)?.status()?;
                let mut socket = self.open(SILENCE_LIMIT)?;
                socket.write_all(&HEADER_BLOCK).map_err(|error| failure(&who, &error))?;
                from_jacoco(socket, &who, reset, save)
            }
            Listener::Jripple => from_jripple(self.ask_on(socket, command)?, reset, save),
            Listener::Unknown => from_jripple(self.ask(command)?, reset, save),
            Listener::JaCoCo => from_jacoco(socket, &who, reset, save),
        }
    }
}

fn from_jripple(
    mut conversation: Conversation,
    reset: bool,
    mut save: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    save(&conversation.data()?)?;
    if reset {
        let unconfirmed = |error| anyhow!("the dump is saved, but the JVM was not reset: {error}");
        conversation.socket.write_all(&[RECEIPT]).map_err(unconfirmed)?;
        // The agent hangs up once the hits have left its own data file.
        conversation.next_reply()?;
    }
    Ok(())
}

/// JaCoCo resets without waiting for a receipt. So a plain dump is saved first, and the one with the reset
/// has to add only what happened in between.
fn from_jacoco(
    socket: Box<dyn Socket>,
    who: &str,
    reset: bool,
    mut save: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut socket = BufReader::new(socket);
    let mut fetch = |reset| {
        let sent = Order { dump: true, reset }.send(socket.get_mut());
        match sent.and_then(|()| jacoco::receive_answer(&mut socket)) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                bail!("{who} hung up in the middle of the dump")
            }
            outcome => outcome.map_err(|error| failure(who, &error)),
        }
    };
    save(&fetch(false)?)?;
    if reset {
        save(&fetch(true)?)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The knock overwrites the first bytes, and then reads the answer.
    fn answered(answer: &[u8]) -> io::Result<Listener> {
        knock(&mut io::Cursor::new([&KNOCK.concat(), answer].concat()))
    }

    #[test]
    fn the_answer_to_the_knock_tells_the_agents_apart() {
        assert_eq!(answered(&[&HEADER_BLOCK[..], &[jacoco::DONE]].concat()).unwrap(), Listener::JaCoCo);
        assert_eq!(answered(&GREETING).unwrap(), Listener::Jripple);
        assert_eq!(answered(b"").unwrap(), Listener::Unknown);
        assert!(answered(b"HTTP/1.1 400").is_err());
    }
}

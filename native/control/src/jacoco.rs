//! JaCoCo's protocol, both ends.
//!
//! Each side starts with the header of an `.exec` file. The client then sends any number of [`Order`]s, and
//! the agent answers each with the blocks of such a file, if they were asked for, and then with [`DONE`].

use std::io::{self, ErrorKind, Read, Result, Write};

use jripple_coverage::exec::{CLASS, HEADER, HEADER_BLOCK, SESSION};
use jripple_coverage::file::MAX_FILE_BYTES;

/// The block that ends an answer.
pub const DONE: u8 = 0x20;
/// The first byte of an order.
const ORDER: u8 = 0x40;

/// What `jripple dump` sends first over TCP, since it cannot know which agent listens. It is two headers
/// and an order for nothing. JaCoCo's agent answers that, where it would print an exception for jripple's
/// greeting. jripple's answers with that greeting, or in an older release hangs up.
pub const KNOCK: [&[u8]; 3] = [&HEADER_BLOCK, &HEADER_BLOCK, &[ORDER, 0, 0]];

/// What a client wants.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Order {
    /// Whether the answer holds the hits.
    pub dump: bool,
    /// Whether counting starts anew.
    pub reset: bool,
}

fn garbled() -> io::Error {
    io::Error::new(
        ErrorKind::InvalidData,
        "the other side does not speak the protocol of JaCoCo 0.7.5 or later",
    )
}

fn take<const N: usize>(input: &mut dyn Read) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// Reads a header whose first byte has been read.
pub fn finish_header(input: &mut dyn Read) -> Result<()> {
    if take::<4>(input)? == HEADER_BLOCK[1..] { Ok(()) } else { Err(garbled()) }
}

impl Order {
    /// Writes the order.
    pub fn send(self, out: &mut dyn Write) -> Result<()> {
        out.write_all(&[ORDER, self.dump.into(), self.reset.into()])
    }

    /// Reads the next order, and passes over headers before it.
    pub fn receive(input: &mut dyn Read) -> Result<Order> {
        loop {
            match take(input)? {
                [HEADER] => finish_header(input)?,
                [ORDER] => {
                    return take(input).map(|[dump, reset]| Order { dump: dump != 0, reset: reset != 0 });
                }
                _ => return Err(garbled()),
            }
        }
    }
}

/// Copies blocks from a connection, on which nothing says how long they are.
struct Copier<'i> {
    input: &'i mut dyn Read,
    file: Vec<u8>,
}

impl Copier<'_> {
    /// Memory grows with the bytes that arrive, not with the length that the other side announces.
    fn copy(&mut self, length: u64) -> Result<&[u8]> {
        let start = self.file.len();
        if start as u64 + length > MAX_FILE_BYTES {
            return Err(io::Error::other(format!(
                "the dump is larger than the limit of {} GiB",
                MAX_FILE_BYTES >> 30
            )));
        }
        if self.input.take(length).read_to_end(&mut self.file)? as u64 != length {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        Ok(&self.file[start..])
    }

    fn copy_text(&mut self) -> Result<()> {
        let length = self.copy(2)?.iter().fold(0, |length, byte| length << 8 | u64::from(*byte));
        self.copy(length).map(drop)
    }

    fn copy_bits(&mut self) -> Result<()> {
        let mut count = 0;
        for shift in (0..u32::BITS).step_by(7) {
            let byte = self.copy(1)?[0];
            count |= u64::from(byte & 0x7f) << shift;
            if byte & 0x80 == 0 {
                return self.copy(count.div_ceil(8)).map(drop);
            }
        }
        Err(garbled())
    }
}

/// Reads an agent's answer, and returns it as an `.exec` file.
pub fn receive_answer(input: &mut dyn Read) -> Result<Vec<u8>> {
    const LONG_BYTES: u64 = 8;
    let mut copier = Copier { input, file: HEADER_BLOCK.to_vec() };
    loop {
        match take(copier.input)? {
            [DONE] => return Ok(copier.file),
            [HEADER] => finish_header(copier.input)?,
            [SESSION] => {
                copier.file.push(SESSION);
                copier.copy_text()?;
                copier.copy(2 * LONG_BYTES)?;
            }
            [CLASS] => {
                copier.file.push(CLASS);
                copier.copy(LONG_BYTES)?;
                copier.copy_text()?;
                copier.copy_bits()?;
            }
            _ => return Err(garbled()),
        }
    }
}

#[cfg(test)]
mod tests {
    use jripple_coverage::{Coverage, ExecProbes, RunId, Session, exec};

    use super::*;

    #[test]
    fn an_order_arrives_after_any_number_of_headers() {
        let order = Order { dump: false, reset: true };
        let mut wire = HEADER_BLOCK.repeat(2);
        order.send(&mut wire).unwrap();
        assert_eq!(Order::receive(&mut wire.as_slice()).unwrap(), order);
        assert_eq!(
            Order::receive(&mut &b"\x01\xc0\xc0\x10\x06"[..]).unwrap_err().kind(),
            ErrorKind::InvalidData
        );
    }

    #[test]
    fn an_answer_is_read_up_to_its_end_and_one_that_is_cut_is_an_error() {
        let mut coverage = Coverage::default();
        coverage.add_session(RunId(1), Session { name: "run".into(), ..Session::default() });
        // The bits look like the block that ends an answer.
        coverage.add_exec_class("a/B".into(), 7, &ExecProbes::from_vec(vec![DONE; 40]));
        let file = exec::encode(&coverage);
        let wire = [&file[..], &[DONE], b"more"].concat();
        assert_eq!(receive_answer(&mut wire.as_slice()).unwrap(), file);
        for end in 0..=file.len() {
            assert_eq!(receive_answer(&mut &file[..end]).unwrap_err().kind(), ErrorKind::UnexpectedEof);
        }
    }
}

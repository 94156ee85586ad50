//! JaCoCo's `.exec` file. It holds only probe bits; `jripple_report::exec` says what they mean.

use jripple_classfile::text;

use crate::file::{Damage, WireReader, WireWriter};
use crate::{Coverage, RunId, Session};

/// The first byte of a header block.
pub const HEADER: u8 = 0x01;
/// The first byte of a session's block.
pub const SESSION: u8 = 0x10;
/// The first byte of a class's block.
pub const CLASS: u8 = 0x11;
/// The first block of every file, and of every conversation with JaCoCo: the magic number, and the format
/// that JaCoCo has written since 0.7.5.
pub const HEADER_BLOCK: [u8; 5] = [HEADER, 0xc0, 0xc0, 0x10, 0x07];

/// The major versions of class files.
const JAVA_8: u8 = 52;
const JAVA_9: u8 = 53;

/// A text's length is stored in 16 bits. No character grows by more than a factor of two in
/// Java's encoding, so this much always fits.
const MAX_TEXT_BYTES: usize = 32_000;

const CRC: crc::Crc<u64, crc::Table<16>> = crc::Crc::<u64, crc::Table<16>>::new(&crc::Algorithm {
    width: 64,
    poly: 0x1b,
    init: 0,
    refin: true,
    refout: true,
    xorout: 0,
    check: 0x46a5_a938_8a5b_effe,
    residue: 0,
});

/// The file comes from a JaCoCo with another format.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("JaCoCo's format {0:#06x} is not supported; only 0x1007 (JaCoCo 0.7.5 and later) is")]
pub struct OtherVersion(pub u16);

/// The checksum by which JaCoCo knows a class file. It hashes Java 9's version as Java 8's.
pub fn class_id(bytes: &[u8]) -> u64 {
    match bytes {
        [_, _, _, _, _, _, 0, JAVA_9, rest @ ..] => CRC.checksum(&[&bytes[..7], &[JAVA_8], rest].concat()),
        _ => CRC.checksum(bytes),
    }
}

/// Whether `start`, the first bytes of a file, are those of an exec file.
pub fn is_exec(start: &[u8]) -> bool {
    start.starts_with(&[HEADER, 0xc0, 0xc0])
}

/// Adds the contents of an exec file to `coverage`. Blocks have no length and no checksum, so
/// nothing can be read after the first bad one.
pub fn decode(bytes: &[u8], coverage: &mut Coverage) -> Result<Vec<Damage>, OtherVersion> {
    let input = &mut WireReader(bytes);
    while let Some(kind) = input.0.split_off_first() {
        let offset = bytes.len() - input.0.len() - 1;
        let read = match (*kind, input.0) {
            (HEADER, [0xc0, 0xc0, a, b, ..]) if [*a, *b] != HEADER_BLOCK[3..] => {
                return Err(OtherVersion(u16::from_be_bytes([*a, *b])));
            }
            (HEADER, _) => input.0.split_off(..4).map(drop),
            (SESSION, _) => read_session(input, coverage),
            (CLASS, _) => read_class(input, coverage),
            _ => return Ok(vec![Damage::Corrupt { offset, length: bytes.len() - offset }]),
        };
        if read.is_none() {
            return Ok(vec![Damage::Torn { offset }]);
        }
    }
    Ok(Vec::new())
}

fn long(input: &mut WireReader<'_>) -> Option<u64> {
    input.hash().map(u64::swap_bytes)
}

fn string(input: &mut WireReader<'_>) -> Option<String> {
    let length = u16::from_be_bytes(input.0.split_off(..2)?.try_into().ok()?);
    Some(text::decode(input.0.split_off(..usize::from(length))?).into_owned())
}

fn read_session(input: &mut WireReader<'_>, coverage: &mut Coverage) -> Option<()> {
    let block = input.0;
    let session =
        Session { name: string(input)?, start: long(input)?, end: long(input)?, ..Session::default() };
    coverage.add_session(RunId(CRC.checksum(&block[..block.len() - input.0.len()])), session);
    Some(())
}

fn read_class(input: &mut WireReader<'_>, coverage: &mut Coverage) -> Option<()> {
    let id = long(input)?;
    coverage.add_exec_class(string(input)?, id, input.bits()?);
    Some(())
}

fn write_string(out: &mut Vec<u8>, value: &str) {
    let bytes = text::encode(&value[..value.floor_char_boundary(MAX_TEXT_BYTES)]);
    out.extend((bytes.len() as u16).to_be_bytes());
    out.extend_from_slice(&bytes);
}

/// An exec file with the sessions of `coverage` and its `exec_classes`.
pub fn encode(coverage: &Coverage) -> Vec<u8> {
    let mut out = HEADER_BLOCK.to_vec();

    let mut sessions: Vec<_> =
        coverage.sessions.values().map(|session| (session.start, session.end, &session.name)).collect();
    sessions.sort_unstable();
    sessions.dedup();
    for (start, end, name) in sessions {
        out.push(SESSION);
        write_string(&mut out, name);
        out.extend([start, end].into_iter().flat_map(u64::to_be_bytes));
    }
    for ((name, id, count), probes) in &coverage.exec_classes {
        out.push(CLASS);
        out.extend(id.to_be_bytes());
        write_string(&mut out, name);
        out.number((*count).into());
        out.extend_from_slice(probes.as_raw_slice());
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn class_ids_are_jacocos() {
        assert_eq!(class_id(b"123456789"), 0x46a5_a938_8a5b_effe);
        assert_eq!(class_id(b"\xca\xfe\xba\xbe\0\0\0\x35rest"), class_id(b"\xca\xfe\xba\xbe\0\0\0\x34rest"));
    }
}

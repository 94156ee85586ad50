//! The envelope of a record, and finding the next sound one after damage.

use std::ops::Range;

use crate::RunId;

pub const MARKER: [u8; 3] = [0xf5, b'j', b'r'];

// Where each field of a record's head starts, after the marker. The head has a checksum of its own
// so that a search through damage never trusts a false length.
const KIND_AT: usize = MARKER.len();
const RUN_AT: usize = KIND_AT + 1;
const LENGTH_AT: usize = RUN_AT + 8;
const CHECKSUM_AT: usize = LENGTH_AT + 4;
/// The size of the head, which the payload follows.
const HEAD: usize = CHECKSUM_AT + 4;
/// The size of the payload's checksum, which ends the record.
const TAIL: usize = 4;

/// A record whose checksums hold.
pub struct Record<'a> {
    pub kind: u8,
    pub run: RunId,
    pub payload: &'a [u8],
    /// Where it lies in the file, envelope included.
    pub extent: Range<usize>,
}

pub enum Item<'a> {
    Record(Record<'a>),
    /// Bytes that hold no sound record.
    Damaged(Range<usize>),
    /// The file ends inside the record that starts here.
    Torn(usize),
}

pub fn write(out: &mut Vec<u8>, kind: u8, run: RunId, payload: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.extend(MARKER);
    out.push(kind);
    out.extend(run.0.to_le_bytes());
    // The length and the checksum are filled in once the payload is there.
    out.extend([0; HEAD - LENGTH_AT]);
    payload(out);
    let (head, payload) = out[start..].split_at_mut(HEAD);
    head[LENGTH_AT..CHECKSUM_AT].copy_from_slice(&(payload.len() as u32).to_le_bytes());
    let head_checksum = crc32fast::hash(&head[..CHECKSUM_AT]);
    head[CHECKSUM_AT..].copy_from_slice(&head_checksum.to_le_bytes());
    let payload_checksum = crc32fast::hash(payload);
    out.extend(payload_checksum.to_le_bytes());
}

enum Fault {
    CutShort,
    Unsound,
}

fn parse(bytes: &[u8], start: usize) -> Result<Record<'_>, Fault> {
    let rest = &bytes[start..];
    if !rest.iter().zip(MARKER).all(|(a, b)| *a == b) {
        return Err(Fault::Unsound);
    }
    let word = |at: usize| {
        rest.get(at..).and_then(<[u8]>::first_chunk).map(|w| u32::from_le_bytes(*w)).ok_or(Fault::CutShort)
    };
    if word(CHECKSUM_AT)? != crc32fast::hash(&rest[..CHECKSUM_AT]) {
        return Err(Fault::Unsound);
    }
    let end = HEAD.saturating_add(word(LENGTH_AT)? as usize);
    if word(end)? != crc32fast::hash(&rest[HEAD..end]) {
        return Err(Fault::Unsound);
    }
    let run = RunId(u64::from(word(RUN_AT + 4)?) << 32 | u64::from(word(RUN_AT)?));
    Ok(Record { kind: rest[KIND_AT], run, payload: &rest[HEAD..end], extent: start..start + end + TAIL })
}

/// Splits a file into its records and the damage between them.
pub fn items(bytes: &[u8]) -> impl Iterator<Item = Item<'_>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        if at >= bytes.len() {
            return None;
        }
        let start = at;
        let fault = match parse(bytes, start) {
            Ok(record) => {
                at = record.extent.end;
                return Some(Item::Record(record));
            }
            Err(fault) => fault,
        };
        let mut markers =
            memchr::memmem::find_iter(&bytes[start + 1..], &MARKER).map(|found| start + 1 + found);
        at = markers.find(|candidate| parse(bytes, *candidate).is_ok()).unwrap_or(bytes.len());
        Some(match fault {
            Fault::CutShort if at == bytes.len() => Item::Torn(start),
            _ => Item::Damaged(start..at),
        })
    })
}

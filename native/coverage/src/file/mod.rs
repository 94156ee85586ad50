//! The data file: a sequence of checksummed records that many JVMs can append to.
//! `docs/data-format.md` specifies it.

mod append;
mod conditions;
mod frame;
mod read;
mod wire;
mod write;

pub use append::SharedFile;
pub use read::{Damage, FormatError, decode, is_data};
pub use wire::{WireReader, WireWriter};
pub use write::{MethodHits, Records, encode};

/// The version of the format that is written.
pub const VERSION: u64 = 1;

/// The largest data file that is read.
pub const MAX_FILE_BYTES: u64 = 4 << 30;

/// The kinds of record.
mod kind {
    pub const HEADER: u8 = b'H';
    pub const SESSION: u8 = b'S';
    pub const LOCATION: u8 = b'L';
    pub const CLASS: u8 = b'C';
    pub const TEST: u8 = b'T';
    pub const CONDITIONS: u8 = b'E';
    pub const GAP: u8 = b'G';
    pub const EXEC_CLASS: u8 = b'J';
}

/// The kinds of gap, by their stored number.
const GAP_KINDS: [crate::GapKind; 3] =
    [crate::GapKind::Unmeasured, crate::GapKind::Coarse, crate::GapKind::Excluded];

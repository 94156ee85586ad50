//! The numbers that the format fixes, which reader and writer share.

use crate::model::GapKind;

/// The version of the format that is written.
pub const VERSION: u64 = 2;

/// The largest data file that is read.
pub const MAX_FILE_BYTES: u64 = 4 << 30;

/// The kinds of record.
pub mod kind {
    pub const HEADER: u8 = b'H';
    pub const SESSION: u8 = b'S';
    pub const LOCATION: u8 = b'L';
    pub const CLASS: u8 = b'C';
    pub const TEST: u8 = b'T';
    pub const WORK: u8 = b'W';
    pub const CONDITIONS: u8 = b'E';
    pub const GAP: u8 = b'G';
    pub const EXEC_CLASS: u8 = b'J';
    pub const ENTERED: u8 = b'M';
    pub const INVENTORY: u8 = b'I';
    pub const LOADED: u8 = b'V';
    pub const PASSED_OVER: u8 = b'U';
    pub const PERIOD: u8 = b'P';
}

/// The kinds of gap, by their stored number.
pub const GAP_KINDS: [GapKind; 3] = [GapKind::Unmeasured, GapKind::Coarse, GapKind::Excluded];

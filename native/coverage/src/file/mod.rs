//! The data file: a sequence of checksummed records that many JVMs can append to.
//! `docs/data-format.md` specifies it.

mod append;
mod format;
mod frame;
mod per_test;
mod read;
mod wire;
mod write;

pub use append::SharedFile;
pub use format::{MAX_FILE_BYTES, VERSION};
pub use read::{Damage, FormatError, decode, is_data, sessions};
pub use wire::{WireReader, WireWriter};
pub use write::{MethodHits, Records, digest_of, encode};

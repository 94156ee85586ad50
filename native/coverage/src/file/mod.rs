//! The data file: a sequence of checksummed records that many JVMs can append to.
//! `docs/data-format.md` specifies it.

mod append;
mod format;
mod frame;
mod observation;
mod per_test;
mod read;
mod skim;
mod wire;
mod write;

pub use append::SharedFile;
pub use format::{MAX_FILE_BYTES, VERSION};
pub use observation::{StoredClass, StoredInventory};
pub use read::{Damage, FormatError, decode, is_data, sessions};
pub use skim::{Skimmed, StoredHits, skim};
pub use wire::{WireReader, WireWriter};
pub use write::{MethodHits, Records, digest_of, encode};

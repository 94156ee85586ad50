//! Opening archives and unpacking their entries within limits.

use std::io::{Cursor, Read};

use zip::ZipArchive;

use super::input::{InputError, MAX_NESTING, MAX_UNPACKED_BYTES, Result, read_limited};

pub(super) type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// Opens an archive. `depth` is 1 for a file on disk, and one more for each archive around it.
pub(super) fn open<'a>(place: &str, bytes: &'a [u8], depth: usize) -> Result<Archive<'a>> {
    if depth > MAX_NESTING {
        return Err(InputError::new(place, format!("archives nest deeper than the limit of {MAX_NESTING}")));
    }
    ZipArchive::new(Cursor::new(bytes))
        .map_err(|error| InputError::new(place, format!("not a class file or a readable archive ({error})")))
}

/// Takes what an entry unpacks to from what is left for the archive at `place`.
pub(super) fn charge(budget: &mut u64, size: u64, place: &str) -> Result<()> {
    let over = || {
        InputError::new(place, format!("unpacks to more than the limit of {} GiB", MAX_UNPACKED_BYTES >> 30))
    };
    *budget = budget.checked_sub(size).ok_or_else(over)?;
    Ok(())
}

/// One file in an archive.
pub(super) struct Entry {
    pub index: usize,
    pub place: String,
    /// The unpacked size that the archive declares.
    pub size: u64,
}

impl Entry {
    /// Holds the entry to the size that it declares, since that is what the budget was charged.
    pub fn unpack(&self, archive: &mut Archive<'_>, limit: u64) -> Result<Vec<u8>> {
        let fail = |problem: &dyn std::fmt::Display| InputError::new(&self.place, problem);
        let file = archive.by_index(self.index).map_err(|error| fail(&error))?;
        let bytes =
            read_limited(file.take(self.size.saturating_add(1)), self.size, limit).map_err(|e| fail(&e))?;
        if bytes.len() as u64 > self.size {
            Err(fail(&"larger than the archive declares"))
        } else {
            Ok(bytes)
        }
    }
}

//! Finding files and reading them within limits.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// The largest class file that is read.
pub const MAX_CLASS_BYTES: u64 = 64 << 20;
/// The largest archive that is read, on disk or nested.
pub const MAX_ARCHIVE_BYTES: u64 = 2 << 30;
/// The most that the classes and nested archives of one file may unpack to, together.
pub const MAX_UNPACKED_BYTES: u64 = 8 << 30;
/// How many archives may lie inside each other.
pub const MAX_NESTING: usize = 4;

const ARCHIVE_EXTENSIONS: [&str; 7] = ["jar", "war", "ear", "zip", "aar", "jmod", "hpi"];

/// Input that could not be read.
#[derive(Debug, thiserror::Error)]
#[error("{place}: {problem}")]
pub struct InputError {
    /// The file, with `!/` before each entry inside an archive.
    pub place: String,
    /// What is wrong with it.
    pub problem: String,
}

impl InputError {
    /// An error at `place`.
    pub fn new(place: impl ToString, problem: impl ToString) -> Self {
        InputError { place: place.to_string(), problem: problem.to_string() }
    }
}

pub(super) type Result<T> = std::result::Result<T, InputError>;

/// Whether a file of this name is searched for classes.
pub fn is_archive_name(name: &str) -> bool {
    name.rsplit_once('.')
        .is_some_and(|(_, end)| ARCHIVE_EXTENSIONS.iter().any(|e| end.eq_ignore_ascii_case(e)))
}

/// Leaves out the `._Name.class` files in which macOS stores metadata.
pub(super) fn is_class_name(name: &str) -> bool {
    name.ends_with(".class") && !name.rsplit(['/', '\\']).next().is_some_and(|file| file.starts_with("._"))
}

/// The files under a folder, ordered by name. Links that loop or lead nowhere are passed over.
pub(super) fn files_in(path: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in walkdir::WalkDir::new(path).follow_links(true).sort_by_file_name() {
        match entry {
            Ok(entry) if entry.file_type().is_file() => files.push(entry.into_path()),
            Ok(_) => {}
            Err(error) if error.loop_ancestor().is_some() => {}
            Err(error) if error.io_error().is_some_and(|e| e.kind() == io::ErrorKind::NotFound) => {}
            Err(error) => return Err(InputError::new(path.display(), error)),
        }
    }
    Ok(files)
}

/// Reads at most `limit` bytes, whatever size the source claims.
pub fn read_limited(source: impl Read, claimed: u64, limit: u64) -> io::Result<Vec<u8>> {
    let too_large = || io::Error::other(format!("larger than the limit of {} MiB", limit >> 20));
    if claimed > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(claimed as usize + 1);
    source.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

/// Reads a file of at most `limit` bytes.
pub fn read_file_limited(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let read = |file: File| read_limited(&file, file.metadata()?.len(), limit);
    File::open(path).and_then(read).map_err(|error| InputError::new(path.display(), error))
}

/// The path of `file` from `base`, with slashes.
pub(super) fn relative_name(file: &Path, base: &Path) -> String {
    file.strip_prefix(base).unwrap_or(file).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_tell_classes_and_archives_from_other_files() {
        assert!(is_class_name("a/B.class"));
        assert!(!is_class_name("a/._B.class"));
        assert!(is_archive_name("lib/a.JAR"));
        assert!(!is_archive_name("jar"));
    }

    #[test]
    fn the_limit_holds_whatever_size_is_claimed() {
        assert_eq!(read_limited(&b"abc"[..], 0, 3).unwrap(), b"abc");
        assert!(read_limited(&b"abcd"[..], 0, 3).is_err());
    }
}

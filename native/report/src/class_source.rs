//! Where a report finds its class files.

use std::path::PathBuf;

use jripple_classfile::archive::parse_location;
use jripple_classfile::archive::{self, Found, InputError};

/// A place with class files.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum ClassSource {
    /// A class file, an archive or a folder, with all archives nested in it.
    Path(PathBuf),
    /// The URL of a code source that a run loaded classes from.
    Location(String),
}

impl ClassSource {
    /// Calls `visit`, in parallel, for each class file.
    pub fn map<T: Send>(&self, visit: impl Fn(Found<'_>) -> T + Sync) -> Result<Vec<T>, InputError> {
        match self {
            ClassSource::Path(path) => archive::map_classes(path, visit),
            ClassSource::Location(url) => {
                let (path, inside) = parse_location(url).ok_or_else(|| InputError::new(url, "not a file"))?;
                archive::map_code_source(&path, &inside, visit)
            }
        }
    }

    /// The file or folder on disk.
    pub fn path(&self) -> Option<PathBuf> {
        match self {
            ClassSource::Path(path) => Some(path.clone()),
            ClassSource::Location(url) => parse_location(url).map(|(path, _)| path),
        }
    }
}

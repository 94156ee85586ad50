//! The one way from files on disk to [`Coverage`]. It reads JaCoCo's files as well as ours.

use std::path::{Path, PathBuf};

use jripple_classfile::ClassFile;
use jripple_classfile::archive::{InputError, read_file_limited};

use crate::model::Coverage;
use crate::{exec, file};

const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

/// Why a path gave no coverage.
#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    /// A file cannot be read, or is not coverage data.
    #[error(transparent)]
    Unreadable(#[from] InputError),
    /// A folder has no data file in it.
    #[error("{0} holds no .cov or .exec file")]
    NoData(PathBuf),
    /// A jar or a class was given in place of data.
    #[error("{0} holds classes, not coverage data; name it with --classfiles")]
    Classes(PathBuf),
}

/// Whether a file in a folder counts as a data file.
pub fn is_data_file_name(path: &Path) -> bool {
    path.extension()
        .is_some_and(|found| found.eq_ignore_ascii_case("cov") || found.eq_ignore_ascii_case("exec"))
}

/// Adds a file to `coverage`, or all data files in a folder, one at a time. Calls `on_file` after
/// each. Returns a warning for each piece of damage.
pub fn load(
    path: &Path,
    coverage: &mut Coverage,
    mut on_file: impl FnMut(),
) -> Result<Vec<String>, LoadError> {
    let mut warnings = Vec::new();
    let mut found = false;
    for entry in walkdir::WalkDir::new(path) {
        let entry = entry.map_err(|error| match (error.path(), error.io_error()) {
            (Some(place), Some(cause)) => InputError::new(place.display(), cause),
            _ => InputError::new(path.display(), &error),
        })?;
        let is_named = entry.depth() == 0;
        if (is_named || is_data_file_name(entry.path())) && !entry.path().is_dir() {
            let bytes = read_file_limited(entry.path(), file::MAX_FILE_BYTES)?;
            warnings.extend(add_file(&bytes, entry.path(), coverage)?);
            on_file();
            found = true;
        }
    }
    if found { Ok(warnings) } else { Err(LoadError::NoData(path.into())) }
}

/// Adds the contents of one file to `coverage`. Returns a warning for each piece of damage.
pub fn add_file(bytes: &[u8], path: &Path, coverage: &mut Coverage) -> Result<Vec<String>, LoadError> {
    let name = path.display();
    let damage = if exec::is_exec(bytes) {
        exec::decode(bytes, coverage).map_err(|error| InputError::new(&name, error))?
    } else if bytes.starts_with(ZIP_MAGIC) || ClassFile::is_class(bytes) {
        return Err(LoadError::Classes(path.into()));
    } else {
        file::decode(bytes, coverage).map_err(|error| InputError::new(&name, error))?
    };
    Ok(damage.iter().map(|damage| format!("{name}: {damage}")).collect())
}

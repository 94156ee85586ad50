//! The one way from files on disk to [`Coverage`]. It reads JaCoCo's files as well as ours.

use std::path::{Path, PathBuf};

use jripple_classfile::ClassFile;
use jripple_classfile::archive::{InputError, read_file_limited};

use crate::model::Coverage;
use crate::{companion, exec, file};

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
    for file in data_files(path) {
        warnings.extend(load_file(&file?, coverage)?);
        on_file();
    }
    Ok(warnings)
}

/// The file at `path`, or the data files in that folder, as they are found. To find none is an error.
pub fn data_files(path: &Path) -> impl Iterator<Item = Result<PathBuf, LoadError>> {
    let is_wanted = |entry: &walkdir::DirEntry| {
        let is_named = entry.depth() == 0;
        (is_named || is_data_file_name(entry.path())) && !entry.path().is_dir()
    };
    let entries = walkdir::WalkDir::new(path).into_iter();
    let mut files = entries.filter_map(move |entry| match entry {
        Ok(entry) => is_wanted(&entry).then(|| Ok(entry.into_path())),
        Err(error) => Some(Err(LoadError::from(match (error.path(), error.io_error()) {
            (Some(place), Some(cause)) => InputError::new(place.display(), cause),
            _ => InputError::new(path.display(), &error),
        }))),
    });
    let first = files.next().unwrap_or_else(|| Err(LoadError::NoData(path.into())));
    std::iter::once(first).chain(files)
}

/// Adds one file, and with an `.exec` file its [`companion`]. Returns a warning for each piece of damage.
pub fn load_file(path: &Path, coverage: &mut Coverage) -> Result<Vec<String>, LoadError> {
    let bytes = read_file_limited(path, file::MAX_FILE_BYTES)?;
    let beside = companion::path_of(path);
    if !exec::is_exec(&bytes) || !beside.is_file() {
        return add_file(&bytes, path, coverage);
    }
    let [mut theirs, mut ours] = [(); 2].map(|()| Coverage::default());
    let mut warnings = add_file(&bytes, path, &mut theirs)?;
    let damage = add_file(&read_file_limited(&beside, file::MAX_FILE_BYTES)?, &beside, &mut ours)?;
    if companion::belongs_to(&ours, &theirs) {
        warnings.extend(damage);
        theirs = companion::join(theirs, ours);
    }
    coverage.merge(theirs);
    Ok(warnings)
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

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn from_location(url: &str) -> Vec<u8> {
        file::encode(&Coverage { locations: [url.into()].into(), ..Coverage::default() })
    }

    #[test]
    fn a_folder_gives_its_data_files_at_any_depth() {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("deep")).unwrap();
        for name in ["a.cov", "deep/b.COV", "c.txt"] {
            fs::write(folder.path().join(name), from_location(name)).unwrap();
        }
        let mut coverage = Coverage::default();
        let mut files = 0;
        assert!(load(folder.path(), &mut coverage, || files += 1).unwrap().is_empty());
        assert_eq!(files, 2);
        assert_eq!(Vec::from_iter(coverage.locations), ["a.cov", "deep/b.COV"]);
    }

    #[test]
    fn a_file_with_another_extension_counts_only_when_it_is_named() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("data.bin");
        fs::write(&path, from_location("here")).unwrap();
        let mut coverage = Coverage::default();
        assert!(matches!(load(folder.path(), &mut coverage, || {}), Err(LoadError::NoData(_))));
        load(&path, &mut coverage, || {}).unwrap();
        assert!(coverage.locations.contains("here"));
    }

    #[test]
    fn the_contents_tell_jacocos_format_from_ours() {
        let mut written = Coverage::default();
        written.add_exec_class("a/B".into(), 7, bitvec::view::BitView::view_bits(&5u8));
        let mut read = Coverage::default();
        add_file(&exec::encode(&written), Path::new("a.cov"), &mut read).unwrap();
        assert_eq!(read, written);
    }

    #[test]
    fn classes_and_other_files_are_refused() {
        let error = |bytes| add_file(bytes, Path::new("x"), &mut Coverage::default()).unwrap_err();
        assert!(matches!(error(ZIP_MAGIC), LoadError::Classes(_)));
        assert!(matches!(error(b"\xca\xfe\xba\xbe\0\0\0\x34\0\x01"), LoadError::Classes(_)));
        assert!(error(b"plain text").to_string().ends_with("not a jripple data file"));
    }

    #[test]
    fn damage_is_a_warning_that_names_the_file() {
        let bytes = from_location("here");
        let warnings =
            add_file(&bytes[..bytes.len() - 1], Path::new("a.cov"), &mut Coverage::default()).unwrap();
        let offset = file::encode(&Coverage::default()).len();
        assert_eq!(warnings, [format!("a.cov: skipped an unfinished last record at offset {offset}")]);
    }
}

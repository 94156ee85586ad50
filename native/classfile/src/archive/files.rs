//! Every file of one entry of a class path.

use std::path::Path;

use rayon::prelude::*;

use super::{Entry, InputError, MAX_ARCHIVE_BYTES, MAX_UNPACKED_BYTES, Result};
use super::{charge, files_in, is_class_name, open, read_file_limited};

/// Calls `visit`, in parallel, with the relative path and the contents of each file in a folder or
/// an archive that `wanted` accepts. Archives inside it are files like any other.
pub fn map_files<T: Send>(
    path: &Path,
    wanted: impl Fn(&str) -> bool,
    visit: impl Fn(&str, &[u8]) -> T + Sync,
) -> Result<Vec<T>> {
    let place = path.to_string_lossy();
    if path.is_dir() || is_class_name(&place) {
        let base = if path.is_dir() { path } else { path.parent().unwrap_or(path) };
        let name = |file: &Path| {
            file.strip_prefix(base).unwrap_or(file).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
        };
        let files = if path.is_dir() { files_in(path)? } else { vec![path.into()] };
        let named: Vec<_> =
            files.into_iter().map(|file| (name(&file), file)).filter(|(name, _)| wanted(name)).collect();
        return named
            .par_iter()
            .map(|(name, file)| Ok(visit(name, &read_file_limited(file, MAX_ARCHIVE_BYTES)?)))
            .collect();
    }
    let bytes = read_file_limited(path, MAX_ARCHIVE_BYTES)?;
    let (mut archive, mut entries, mut budget) = (open(&place, &bytes, 1)?, Vec::new(), MAX_UNPACKED_BYTES);
    for index in 0..archive.len() {
        let file = archive.by_index_raw(index).map_err(|error| InputError::new(&place, error))?;
        let name = String::from_utf8_lossy(file.name_raw()).into_owned();
        if !file.is_dir() && wanted(&name) {
            charge(&mut budget, file.size(), &place)?;
            entries.push((Entry { index, place: format!("{place}!/{name}"), size: file.size() }, name));
        }
    }
    entries
        .par_iter()
        .map_with(archive, |archive, (entry, name)| {
            Ok(visit(name, &entry.unpack(archive, MAX_ARCHIVE_BYTES)?))
        })
        .collect()
}

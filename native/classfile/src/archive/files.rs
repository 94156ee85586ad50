//! Every file of one entry of a class path.

use std::path::Path;

use rayon::prelude::*;

use super::input::{
    InputError, MAX_ARCHIVE_BYTES, MAX_UNPACKED_BYTES, Result, files_in, is_class_name, read_file_limited,
    relative_name,
};
use super::zipped::{Entry, charge, open};

/// Calls `visit`, in parallel, with the relative path and the contents of each file in a folder or
/// an archive that `wanted` accepts. Archives inside it are files like any other.
pub fn map_files<T: Send>(
    path: &Path,
    wanted: impl Fn(&str) -> bool,
    visit: impl Fn(&str, &[u8]) -> T + Sync,
) -> Result<Vec<T>> {
    if path.is_dir() || is_class_name(&path.to_string_lossy()) {
        map_plain_files(path, wanted, visit)
    } else {
        map_entries(path, wanted, visit)
    }
}

/// The relative path of each file in a folder or an archive.
pub fn file_names(path: &Path) -> Result<Vec<String>> {
    if path.is_dir() {
        return Ok(files_in(path)?.iter().map(|file| relative_name(file, path)).collect());
    }
    let bytes = read_file_limited(path, MAX_ARCHIVE_BYTES)?;
    let place = path.to_string_lossy();
    let mut names = Vec::new();
    for name in open(&place, &bytes, 1)?.file_names() {
        names.push(name.map_err(|error| InputError::new(&place, error))?.into_owned());
    }
    names.retain(|name| !name.ends_with('/'));
    Ok(names)
}

fn map_plain_files<T: Send>(
    path: &Path,
    wanted: impl Fn(&str) -> bool,
    visit: impl Fn(&str, &[u8]) -> T + Sync,
) -> Result<Vec<T>> {
    let base = if path.is_dir() { path } else { path.parent().unwrap_or(path) };
    let files = if path.is_dir() { files_in(path)? } else { vec![path.into()] };
    let named = files.into_iter().map(|file| (relative_name(&file, base), file));
    let named: Vec<_> = named.filter(|(name, _)| wanted(name)).collect();
    named
        .par_iter()
        .map(|(name, file)| Ok(visit(name, &read_file_limited(file, MAX_ARCHIVE_BYTES)?)))
        .collect()
}

fn map_entries<T: Send>(
    path: &Path,
    wanted: impl Fn(&str) -> bool,
    visit: impl Fn(&str, &[u8]) -> T + Sync,
) -> Result<Vec<T>> {
    let place = path.to_string_lossy();
    let bytes = read_file_limited(path, MAX_ARCHIVE_BYTES)?;
    let mut archive = open(&place, &bytes, 1)?;
    let mut entries = Vec::new();
    let mut budget = MAX_UNPACKED_BYTES;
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

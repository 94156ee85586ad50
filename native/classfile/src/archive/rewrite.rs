//! Copies a folder or an archive, with its classes changed.

use std::collections::{BTreeMap, HashSet};
use std::io::{Cursor, Write};
use std::path::Path;

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::input::{
    InputError, MAX_ARCHIVE_BYTES, MAX_CLASS_BYTES, MAX_UNPACKED_BYTES, Result, is_archive_name,
    is_class_name, read_file_limited, relative_name,
};
use super::zipped::{Archive, Entry, charge, open};

/// Contents by relative path, which has slashes.
pub type Files = BTreeMap<String, Vec<u8>>;

/// What to do to the classes.
pub trait Rewrite {
    /// Changes or adds to the class files of the folder or archive at `place`.
    fn classes(&mut self, place: &str, classes: &mut Files) -> Result<()>;

    /// Hears that the archive at `place` has lost its signature, which its new classes would break.
    fn unsigned(&mut self, place: &str);
}

/// The files that make up the copy: those in a folder, or the one archive or class file.
/// Nothing is written, so an error leaves nothing half done.
pub fn rewrite_classes(path: &Path, rewrite: &mut dyn Rewrite) -> Result<Files> {
    let mut classes = Files::new();
    let mut others = Files::new();
    let base = if path.is_dir() { path } else { path.parent().unwrap_or(path) };
    for entry in walkdir::WalkDir::new(path).follow_links(true) {
        let entry = entry.map_err(|error| {
            InputError::new(path.display(), error.io_error().map_or(error.to_string(), ToString::to_string))
        })?;
        if !entry.file_type().is_file() {
            continue;
        }
        let name = relative_name(entry.path(), base);
        if is_class_name(&name) {
            classes.insert(name, read_file_limited(entry.path(), MAX_CLASS_BYTES)?);
            continue;
        }
        let mut bytes = read_file_limited(entry.path(), MAX_ARCHIVE_BYTES)?;
        if is_archive_name(&name) || entry.depth() == 0 {
            let mut budget = MAX_UNPACKED_BYTES;
            bytes = archive(&entry.path().to_string_lossy(), &bytes, rewrite, &mut budget, 1)?;
        }
        others.insert(name, bytes);
    }
    rewrite.classes(&path.to_string_lossy(), &mut classes)?;
    others.extend(classes);
    Ok(others)
}

/// Whether an entry is one of the files that sign a jar.
fn is_signature(name: &str) -> bool {
    let name = name.to_ascii_uppercase();
    let file = name.strip_prefix("META-INF/").filter(|file| !file.contains('/'));
    file.is_some_and(|file| {
        file.starts_with("SIG-") || [".SF", ".RSA", ".DSA", ".EC"].iter().any(|end| file.ends_with(end))
    })
}

fn archive(
    place: &str,
    bytes: &[u8],
    rewrite: &mut dyn Rewrite,
    budget: &mut u64,
    depth: usize,
) -> Result<Vec<u8>> {
    let fail = |error: &dyn std::fmt::Display| InputError::new(place, error);
    let mut input = open(place, bytes, depth)?;
    let mut names = Vec::new();
    let mut changed = Files::new();
    let mut classes = Files::new();
    for index in 0..input.len() {
        let (name, size) = input
            .by_index_raw(index)
            .map(|file| (String::from_utf8_lossy(file.name_raw()).into_owned(), file.size()))
            .map_err(|e| fail(&e))?;
        let entry = Entry { index, place: format!("{place}!/{name}"), size };
        if is_class_name(&name) {
            charge(budget, size, place)?;
            classes.insert(name.clone(), entry.unpack(&mut input, MAX_CLASS_BYTES)?);
        } else if is_archive_name(&name) {
            charge(budget, size, place)?;
            let nested = entry.unpack(&mut input, MAX_ARCHIVE_BYTES)?;
            if nested.starts_with(b"PK") {
                changed.insert(name.clone(), archive(&entry.place, &nested, rewrite, budget, depth + 1)?);
            }
        }
        names.push(name);
    }
    rewrite.classes(place, &mut classes)?;
    changed.extend(classes);
    if names.iter().any(|name| is_signature(name)) {
        rewrite.unsigned(place);
    }
    write_archive(&mut input, &names, &changed).map_err(|error| fail(&error))
}

/// Copies `input`, whose entries have these `names`, with the `changed` files and without a signature.
///
/// Entries keep their order, since the manifest must come first, and their compression method, since
/// Spring Boot needs nested jars stored.
fn write_archive(
    input: &mut Archive<'_>,
    names: &[String],
    changed: &Files,
) -> zip::result::ZipResult<Vec<u8>> {
    let mut output = ZipWriter::new(Cursor::new(Vec::new()));
    let known: HashSet<&String> = names.iter().collect();
    for (index, name) in names.iter().enumerate().filter(|(_, name)| !is_signature(name)) {
        let file = input.by_index_raw(index)?;
        let Some(bytes) = changed.get(name) else {
            output.raw_copy_file(file)?;
            continue;
        };
        output.start_file(name, SimpleFileOptions::default().compression_method(file.compression()))?;
        output.write_all(bytes)?;
    }
    for (name, bytes) in changed.iter().filter(|(name, _)| !known.contains(name)) {
        output
            .start_file(name, SimpleFileOptions::default().compression_method(CompressionMethod::Deflated))?;
        output.write_all(bytes)?;
    }
    Ok(output.finish()?.into_inner())
}

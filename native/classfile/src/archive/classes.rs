//! Every class in a folder or an archive.

use std::path::Path;

use rayon::prelude::*;

use super::input::{
    InputError, MAX_ARCHIVE_BYTES, MAX_CLASS_BYTES, MAX_UNPACKED_BYTES, Result, files_in, is_archive_name,
    is_class_name, read_file_limited,
};
use super::zipped::{Archive, Entry, charge, open};
use crate::class::ClassFile;

/// The largest file other than a class that [`map_classes_and_resources`] reads.
pub const MAX_RESOURCE_BYTES: u64 = 8 << 20;

/// One class file that was found.
pub struct Found<'a> {
    /// The file, with `!/` before each entry inside an archive.
    pub place: &'a str,
    /// Its contents, which may or may not be a valid class.
    pub bytes: &'a [u8],
}

impl Found<'_> {
    /// The Java release that the class is for, if it lies under `META-INF/versions/`.
    pub fn release(&self) -> Option<u16> {
        let place = self.place.replace('\\', "/");
        place.rsplit_once("META-INF/versions/")?.1.split_once('/')?.0.parse().ok()
    }
}

/// Calls `visit`, in parallel, for each class in a folder, archive or class file. The results come
/// in an order that depends only on the input.
pub fn map_classes<T: Send>(path: &Path, visit: impl Fn(Found<'_>) -> T + Sync) -> Result<Vec<T>> {
    map_part(path, &Part::Whole, &visit)
}

/// Like [`map_classes`], and for every other file too that is no archive. Such a file comes without its
/// contents if it has more than [`MAX_RESOURCE_BYTES`].
pub fn map_classes_and_resources<T: Send>(
    path: &Path,
    visit: impl Fn(Found<'_>) -> T + Sync,
) -> Result<Vec<T>> {
    map_part(path, &Part::WithResources, &visit)
}

fn map_part<T: Send>(path: &Path, part: &Part<'_>, visit: Visit<'_, T>) -> Result<Vec<T>> {
    if !path.is_dir() {
        return read_file(path, part, visit);
    }
    let files = files_in(path)?;
    let named = |test: fn(&str) -> bool| files.iter().filter(move |file| test(&file.to_string_lossy()));
    let classes: Vec<_> = named(is_class_name).collect();
    let mut results =
        classes.par_iter().map(|file| read_class_file(file, visit)).collect::<Result<Vec<T>>>()?;
    if matches!(part, Part::WithResources) {
        for file in named(|name| !is_class_name(name) && !is_archive_name(name)) {
            let bytes = read_file_limited(file, MAX_RESOURCE_BYTES).unwrap_or_default();
            results.push(visit(Found { place: &file.to_string_lossy(), bytes: &bytes }));
        }
    }
    // One archive at a time, so that memory holds no more than the largest.
    for archive in named(is_archive_name) {
        results.extend(read_file(archive, part, visit)?);
    }
    Ok(results)
}

/// Like [`map_classes`], for what a class loader sees at one code source: the classes of a folder
/// or archive, without the archives in it. Each of `inside` names a nested archive, or last a folder.
pub fn map_code_source<T: Send>(
    path: &Path,
    inside: &[String],
    visit: impl Fn(Found<'_>) -> T + Sync,
) -> Result<Vec<T>> {
    if !path.is_dir() {
        return read_file(path, &Part::Only(inside), &visit);
    }
    let entries = walkdir::WalkDir::new(path).follow_links(true).sort_by_file_name().into_iter().flatten();
    let files: Vec<_> =
        entries.filter(|e| e.file_type().is_file() && is_class_name(&e.path().to_string_lossy())).collect();
    files.par_iter().map(|file| read_class_file(file.path(), &visit)).collect()
}

/// Which classes of an archive are wanted.
#[derive(Clone, Copy)]
enum Part<'a> {
    /// All, with those of nested archives.
    Whole,
    /// All, and the other files too.
    WithResources,
    /// Those that these names lead to, as in [`map_code_source`].
    Only(&'a [String]),
}

type Visit<'v, T> = &'v (dyn Fn(Found<'_>) -> T + Sync);

fn read_class_file<T>(path: &Path, visit: Visit<'_, T>) -> Result<T> {
    Ok(visit(Found { place: &path.to_string_lossy(), bytes: &read_file_limited(path, MAX_CLASS_BYTES)? }))
}

fn read_file<T: Send>(path: &Path, part: &Part<'_>, visit: Visit<'_, T>) -> Result<Vec<T>> {
    let place = path.to_string_lossy();
    if is_class_name(&place) {
        return Ok(vec![read_class_file(path, visit)?]);
    }
    let bytes = read_file_limited(path, MAX_ARCHIVE_BYTES)?;
    if ClassFile::is_class(&bytes) {
        return Ok(vec![visit(Found { place: &place, bytes: &bytes })]);
    }
    let mut walk = Walk { visit, budget: MAX_UNPACKED_BYTES, results: Vec::new() };
    walk.archive(&place, &bytes, part, 1)?;
    Ok(walk.results)
}

struct Walk<'v, T> {
    visit: Visit<'v, T>,
    /// The bytes that may still be unpacked.
    budget: u64,
    results: Vec<T>,
}

impl<T: Send> Walk<'_, T> {
    fn archive(&mut self, place: &str, bytes: &[u8], part: &Part<'_>, depth: usize) -> Result<()> {
        let mut archive = open(place, bytes, depth)?;
        let mut classes = Vec::new();
        let mut nested = Vec::new();
        for index in 0..archive.len() {
            let file = archive.by_index_raw(index).map_err(|error| InputError::new(place, error))?;
            let name = String::from_utf8_lossy(file.name_raw());
            let list = match part {
                Part::Whole | Part::WithResources | Part::Only([]) if is_class_name(&name) => &mut classes,
                Part::Whole | Part::WithResources if is_archive_name(&name) => &mut nested,
                Part::WithResources if file.size() > MAX_RESOURCE_BYTES => {
                    self.results.push((self.visit)(Found { place: &format!("{place}!/{name}"), bytes: &[] }));
                    continue;
                }
                Part::WithResources if !file.is_dir() => &mut classes,
                Part::Only([first, ..]) if *first == name && !file.is_dir() => &mut nested,
                Part::Only([folder]) if is_class_name(&name) && Path::new(&*name).starts_with(folder) => {
                    &mut classes
                }
                _ => continue,
            };
            charge(&mut self.budget, file.size(), place)?;
            list.push(Entry { index, place: format!("{place}!/{name}"), size: file.size() });
        }
        let visit = self.visit;
        let read = |archive: &mut Archive<'_>, entry: &Entry| {
            Ok(visit(Found { place: &entry.place, bytes: &entry.unpack(archive, MAX_CLASS_BYTES)? }))
        };
        self.results.extend(classes.par_iter().map_with(archive.clone(), read).collect::<Result<Vec<T>>>()?);
        for entry in nested {
            let bytes = entry.unpack(&mut archive, MAX_ARCHIVE_BYTES)?;
            let part = if let Part::Only([_, rest @ ..]) = part { Part::Only(rest) } else { *part };
            // A resource may have an archive's name without being one.
            if bytes.starts_with(b"PK") || bytes.starts_with(b"JM") {
                self.archive(&entry.place, &bytes, &part, depth + 1)?;
            }
        }
        Ok(())
    }
}

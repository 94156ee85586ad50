//! Finds the class files in folders, jars, wars and the archives nested in them.

mod files;
mod location;
mod rewrite;

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use rayon::prelude::*;
use zip::ZipArchive;

use crate::ClassFile;
pub use files::map_files;
pub use location::parse_location;
pub use rewrite::{Files, Rewrite, rewrite_classes};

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

type Result<T> = std::result::Result<T, InputError>;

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

/// Whether a file of this name is searched for classes.
pub fn is_archive_name(name: &str) -> bool {
    name.rsplit_once('.')
        .is_some_and(|(_, end)| ARCHIVE_EXTENSIONS.iter().any(|e| end.eq_ignore_ascii_case(e)))
}

/// Leaves out the `._Name.class` files in which macOS stores metadata.
fn is_class_name(name: &str) -> bool {
    name.ends_with(".class") && !name.rsplit(['/', '\\']).next().is_some_and(|file| file.starts_with("._"))
}

fn files_in(path: &Path) -> Result<Vec<std::path::PathBuf>> {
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

/// Calls `visit`, in parallel, for each class in a folder, archive or class file. The results come
/// in an order that depends only on the input.
pub fn map_classes<T: Send>(path: &Path, visit: impl Fn(Found<'_>) -> T + Sync) -> Result<Vec<T>> {
    if !path.is_dir() {
        return read_file(path, &Part::Whole, &visit);
    }
    let files = files_in(path)?;
    let named = |test: fn(&str) -> bool| files.iter().filter(move |file| test(&file.to_string_lossy()));
    let classes: Vec<_> = named(is_class_name).collect();
    let mut results =
        classes.par_iter().map(|file| read_class_file(file, &visit)).collect::<Result<Vec<T>>>()?;
    // One archive at a time, so that memory holds no more than the largest.
    for archive in named(is_archive_name) {
        results.extend(read_file(archive, &Part::Whole, &visit)?);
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

enum Part<'a> {
    Whole,
    Only(&'a [String]),
}

type Visit<'v, T> = &'v (dyn Fn(Found<'_>) -> T + Sync);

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
    budget: u64,
    results: Vec<T>,
}

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

fn open<'a>(place: &str, bytes: &'a [u8], depth: usize) -> Result<Archive<'a>> {
    if depth > MAX_NESTING {
        return Err(InputError::new(place, format!("archives nest deeper than the limit of {MAX_NESTING}")));
    }
    ZipArchive::new(Cursor::new(bytes))
        .map_err(|error| InputError::new(place, format!("not a class file or a readable archive ({error})")))
}

/// Takes what an entry unpacks to from what is left for the archive at `place`.
fn charge(budget: &mut u64, size: u64, place: &str) -> Result<()> {
    let over = || {
        InputError::new(place, format!("unpacks to more than the limit of {} GiB", MAX_UNPACKED_BYTES >> 30))
    };
    budget.checked_sub(size).map(|left| *budget = left).ok_or_else(over)
}

struct Entry {
    index: usize,
    place: String,
    size: u64,
}

impl Entry {
    /// Holds the entry to the size that it declares, since that is what the budget was charged.
    fn unpack(&self, archive: &mut Archive<'_>, limit: u64) -> Result<Vec<u8>> {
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

impl<T: Send> Walk<'_, T> {
    fn archive(&mut self, place: &str, bytes: &[u8], part: &Part<'_>, depth: usize) -> Result<()> {
        let mut archive = open(place, bytes, depth)?;
        let (mut classes, mut nested) = (Vec::new(), Vec::new());
        for index in 0..archive.len() {
            let file = archive.by_index_raw(index).map_err(|error| InputError::new(place, error))?;
            let name = String::from_utf8_lossy(file.name_raw());
            let list = match part {
                Part::Whole | Part::Only([]) if is_class_name(&name) => &mut classes,
                Part::Whole if is_archive_name(&name) => &mut nested,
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
            let part = if let Part::Only([_, rest @ ..]) = part { Part::Only(rest) } else { Part::Whole };
            // A resource may have an archive's name without being one.
            if bytes.starts_with(b"PK") || bytes.starts_with(b"JM") {
                self.archive(&entry.place, &bytes, &part, depth + 1)?;
            }
        }
        Ok(())
    }
}

//! Finds the source of a class in folders and jars.

use std::collections::HashMap;
use std::fs::File;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};
use std::sync::{Arc, Mutex};

use jripple_classfile::archive::InputError;
use walkdir::{DirEntry, WalkDir};
use zip::ZipArchive;

use super::decode::Encoding;
use super::file::{Candidate, Place, Source};
use super::markers;
use super::usual_places::usual_places;
use crate::ClassSource;

/// Files with these extensions are not worth remembering.
const NEVER_SOURCES: [&str; 4] = ["class", "jar", "html", "xml"];

/// All the places where sources are looked for.
#[derive(Debug, Default)]
pub struct Sources {
    /// The encoding of files that are not in Unicode.
    pub encoding: Option<&'static Encoding>,
    by_name: HashMap<String, Vec<Candidate>>,
    roots: Vec<PathBuf>,
    /// The result of each search so far, by `package/name`.
    found: Mutex<HashMap<String, Option<Arc<Source>>>>,
    warnings: Mutex<Vec<String>>,
}

/// Whether the last components of `path` are `tail`.
pub(super) fn ends_in(path: &str, tail: &str) -> bool {
    path.strip_suffix(tail).is_some_and(|head| head.is_empty() || head.ends_with('/'))
}

/// Hidden entries and `node_modules` are skipped, unless the search starts there.
fn is_searched(entry: &DirEntry) -> bool {
    let name = entry.file_name();
    let is_hidden = name.as_encoded_bytes().starts_with(b".");
    entry.depth() == 0 || (!is_hidden && name != "node_modules")
}

impl Sources {
    /// Adds a folder, which is searched at any depth, or a jar. What is added first is preferred.
    pub fn add(&mut self, path: &Path) -> Result<(), InputError> {
        let root = path.canonicalize().map_err(|error| InputError::new(path.display(), error))?;
        if self.roots.iter().any(|known| root.starts_with(known)) {
            return Ok(());
        }
        if root.is_dir() {
            self.add_folder(&root, usize::MAX);
        } else {
            let refuse = |error: &dyn std::fmt::Display| {
                InputError::new(path.display(), format!("not a folder or a jar of sources ({error})"))
            };
            let archive = ZipArchive::new(File::open(path).map_err(|error| refuse(&error))?)
                .map_err(|error| refuse(&error))?;
            self.add_archive(archive);
        }
        self.roots.push(root);
        Ok(())
    }

    fn add_archive(&mut self, mut archive: ZipArchive<File>) {
        let mut paths = Vec::new();
        while let Ok(entry) = archive.by_index_raw(paths.len()) {
            paths.push(String::from_utf8_lossy(entry.name_raw()).into_owned());
        }
        let archive = Arc::new(Mutex::new(archive));
        for (index, path) in paths.into_iter().enumerate() {
            self.add_candidate(Candidate { place: Place::Entry { archive: archive.clone(), index }, path });
        }
    }

    fn add_folder(&mut self, root: &Path, depth: usize) {
        let here = Path::new(".").canonicalize().unwrap_or_default();
        let walk = WalkDir::new(root).max_depth(depth).follow_links(true).sort_by_file_name();
        for entry in walk.into_iter().filter_entry(is_searched).flatten() {
            if !entry.file_type().is_file() {
                continue;
            }
            let file = entry.into_path();
            let relative = file.strip_prefix(&here).unwrap_or(&file);
            let path = relative.to_string_lossy().replace(MAIN_SEPARATOR, "/");
            self.add_candidate(Candidate { place: Place::File(file), path });
        }
    }

    fn add_candidate(&mut self, candidate: Candidate) {
        let name = candidate.path.rsplit('/').next().unwrap_or_default();
        if name.rsplit_once('.').is_some_and(|(_, extension)| !NEVER_SOURCES.contains(&extension)) {
            self.by_name.entry(name.to_owned()).or_default().push(candidate);
        }
    }

    /// Adds the usual places: the source folders of the projects that the classes lie in and of the
    /// working folder, source jars beside jars, and last what lies among the classes or right here.
    pub fn add_usual_places(&mut self, classes: &[ClassSource]) {
        let paths: Vec<PathBuf> =
            classes.iter().filter_map(|source| source.path()?.canonicalize().ok()).collect();
        // These places are only guesses, so it is no error if one cannot be read.
        for place in usual_places(&paths) {
            _ = self.add(&place);
        }
        for folder in paths.iter().filter(|path| path.is_dir()) {
            _ = self.add(folder);
        }
        self.add_folder(&Path::new(".").canonicalize().unwrap_or_default(), 1);
    }

    /// The source file of this name in this package, which has slashes.
    pub fn find(&self, package: &str, name: &str) -> Option<Arc<Source>> {
        let candidates = self.by_name.get(name)?;
        let expected = format!("{package}/{name}");
        if let Some(known) = self.found.lock().ok()?.get(&expected) {
            return known.clone();
        }
        // Kotlin and Scala let a file lie anywhere, so its folder only says where to look first.
        let (likely, others): (Vec<_>, Vec<_>) =
            candidates.iter().partition(|candidate| ends_in(&candidate.path, &expected));
        let mut in_order = likely.into_iter().chain(others);
        let source =
            in_order.find_map(|candidate| self.open(candidate, package, name, &expected)).map(Arc::new);
        self.found.lock().ok()?.entry(expected).or_insert(source).clone()
    }

    /// Reads a candidate, and accepts it if it declares `package`. `expected` is `package/name`.
    fn open(&self, candidate: &Candidate, package: &str, name: &str, expected: &str) -> Option<Source> {
        let text = match candidate.read(self.encoding) {
            Ok((text, _)) => text,
            Err(error) => {
                self.warn(format!("{}: {error}", candidate.path));
                return None;
            }
        };
        let declared = markers::declared_package(name, &text);
        // A Scala file may declare its package in several steps, of which only the first is read.
        // The file's folder must then vouch for the rest.
        let is_first_step = !declared.is_empty() && package.starts_with(&declared);
        if declared != package && !(is_first_step && ends_in(&candidate.path, expected)) {
            return None;
        }
        let (excluded, left_off) = markers::excluded_lines(name, &text);
        if let Some(line) = left_off {
            self.warn(format!(
                "{}:{line}: jripple:off has no jripple:on, so the rest of the file is left out",
                candidate.path
            ));
        }
        Some(Source { candidate: candidate.clone(), encoding: self.encoding, excluded })
    }

    fn warn(&self, warning: String) {
        if let Ok(mut warnings) = self.warnings.lock() {
            warnings.push(warning);
        }
    }

    pub(crate) fn take_warnings(&self) -> Vec<String> {
        let mut warnings =
            self.warnings.lock().map(|mut warnings| std::mem::take(&mut *warnings)).unwrap_or_default();
        warnings.sort();
        warnings.dedup();
        warnings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_source_is_known_by_the_package_that_it_declares() {
        let folder = tempfile::tempdir().unwrap();
        for (place, text) in [("shop", "package other"), ("zoo", "package shop"), (".hidden", "package bank")]
        {
            std::fs::create_dir(folder.path().join(place)).unwrap();
            std::fs::write(folder.path().join(place).join("Cart.kt"), text).unwrap();
        }
        let mut sources = Sources::default();
        sources.add(folder.path()).unwrap();
        assert!(sources.find("shop", "Cart.kt").unwrap().path().unwrap().ends_with("zoo/Cart.kt"));
        assert_eq!(sources.find("bank", "Cart.kt"), None);
    }
}

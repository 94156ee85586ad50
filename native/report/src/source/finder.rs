//! Finds the source of a class in folders and jars.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex};

use jripple_classfile::archive::{InputError, read_limited};
use zip::ZipArchive;

use super::decode::with_plain_line_ends;
use super::{Encoding, LineSet, decode, markers};
use crate::ClassSource;

/// The largest source file that is read.
const MAX_SOURCE_BYTES: u64 = 32 << 20;
/// The folders of a project that hold sources, at any depth.
const USUAL_FOLDERS: [&str; 4] =
    ["src", "target/generated-sources", "target/generated-test-sources", "build/generated"];
/// How far above its classes a project's folder may lie, as with `build/classes/java/main`.
const PROJECT_DEPTH: usize = 4;
const NEVER_SOURCES: [&str; 4] = ["class", "jar", "html", "xml"];

#[derive(Debug, Clone)]
enum Place {
    File(PathBuf),
    Entry(Arc<Mutex<ZipArchive<File>>>, usize),
}

/// A file that might be a source.
#[derive(Debug, Clone)]
struct Candidate {
    place: Place,
    /// With slashes, and relative to the working folder if it lies below that.
    path: String,
}

/// A source file that was found.
#[derive(Debug)]
pub struct Source {
    candidate: Candidate,
    encoding: Option<&'static Encoding>,
    /// The lines that its comments leave out.
    pub excluded: LineSet,
}

impl PartialEq for Source {
    fn eq(&self, other: &Source) -> bool {
        self.candidate.path == other.candidate.path
    }
}

impl Eq for Source {}

impl Candidate {
    fn read(&self, encoding: Option<&'static Encoding>) -> io::Result<(String, bool)> {
        let bytes = match &self.place {
            Place::File(path) => File::open(path)
                .and_then(|file| read_limited(&file, file.metadata()?.len(), MAX_SOURCE_BYTES))?,
            Place::Entry(archive, index) => {
                let mut archive = archive.lock().map_err(|_| io::Error::other("the archive is unusable"))?;
                let entry = archive.by_index(*index)?;
                let size = entry.size();
                read_limited(entry, size, MAX_SOURCE_BYTES)?
            }
        };
        let (text, guessed) = decode(&bytes, encoding);
        Ok((with_plain_line_ends(text), guessed))
    }
}

impl Source {
    /// Its path on disk, with slashes; `None` inside a jar.
    pub fn path(&self) -> Option<&str> {
        matches!(self.candidate.place, Place::File(_)).then_some(&self.candidate.path)
    }

    /// Its text, with `\n` line ends, and whether its encoding had to be guessed.
    pub fn read(&self) -> io::Result<(String, bool)> {
        self.candidate.read(self.encoding)
    }
}

/// All the places where sources are looked for.
#[derive(Debug, Default)]
pub struct Sources {
    /// The encoding of files that are not in Unicode.
    pub encoding: Option<&'static Encoding>,
    by_name: HashMap<String, Vec<Candidate>>,
    roots: Vec<PathBuf>,
    /// By package, a slash and the name.
    found: Mutex<HashMap<String, Option<Arc<Source>>>>,
    warnings: Mutex<Vec<String>>,
}

/// Whether the last components of `path` are `tail`.
pub(super) fn ends_in(path: &str, tail: &str) -> bool {
    path.strip_suffix(tail).is_some_and(|head| head.is_empty() || head.ends_with('/'))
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
        let name = |index| {
            Some((index, String::from_utf8_lossy(archive.by_index_raw(index).ok()?.name_raw()).into_owned()))
        };
        let names: Vec<_> = (0..usize::MAX).map_while(name).collect();
        let archive = Arc::new(Mutex::new(archive));
        names.into_iter().for_each(|(index, path)| {
            self.add_candidate(Candidate { place: Place::Entry(archive.clone(), index), path })
        });
    }

    fn add_folder(&mut self, root: &Path, depth: usize) {
        let here = Path::new(".").canonicalize().unwrap_or_default();
        let visible = |entry: &walkdir::DirEntry| {
            entry.depth() == 0
                || !entry.file_name().as_encoded_bytes().starts_with(b".")
                    && entry.file_name() != "node_modules"
        };
        let entries = walkdir::WalkDir::new(root)
            .max_depth(depth)
            .follow_links(true)
            .sort_by_file_name()
            .into_iter()
            .filter_entry(visible);
        for file in
            entries.flatten().filter(|entry| entry.file_type().is_file()).map(walkdir::DirEntry::into_path)
        {
            let path = file
                .strip_prefix(&here)
                .unwrap_or(&file)
                .to_string_lossy()
                .replace(std::path::MAIN_SEPARATOR, "/");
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
        let projects = paths.iter().filter_map(|path| {
            path.ancestors().take(PROJECT_DEPTH + 1).find(|folder| folder.join("src").is_dir())
        });
        // `/usr/src` is nobody's project.
        let projects = projects.filter(|project| {
            project
                .components()
                .filter(|part| matches!(part, Component::Normal(_)))
                .ne(Path::new("usr").components())
        });
        let folders: Vec<_> = projects
            .chain([Path::new(".")])
            .flat_map(|project| USUAL_FOLDERS.map(|folder| project.join(folder)))
            .collect();
        for place in folders.into_iter().chain(paths.iter().flat_map(|path| source_jars(path))) {
            _ = self.add(&place);
        }
        paths.iter().filter(|path| path.is_dir()).for_each(|folder| _ = self.add(folder));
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
        let mut found = likely
            .iter()
            .map(|candidate| (*candidate, true))
            .chain(others.iter().map(|candidate| (*candidate, false)));
        let source =
            found.find_map(|(candidate, likely)| self.open(candidate, package, name, likely)).map(Arc::new);
        self.found.lock().ok()?.entry(expected).or_insert(source).clone()
    }

    fn open(&self, candidate: &Candidate, package: &str, name: &str, likely: bool) -> Option<Source> {
        let (text, _) = candidate
            .read(self.encoding)
            .inspect_err(|error| self.warn(format!("{}: {error}", candidate.path)))
            .ok()?;
        let declared = markers::declared_package(name, &text);
        // A Scala file may declare its package in several steps.
        if declared != package && !(likely && !declared.is_empty() && package.starts_with(&declared)) {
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
        _ = self.warnings.lock().map(|mut warnings| warnings.push(warning));
    }

    pub(crate) fn take_warnings(&self) -> Vec<String> {
        let mut warnings =
            self.warnings.lock().map(|mut warnings| std::mem::take(&mut *warnings)).unwrap_or_default();
        warnings.sort();
        warnings.dedup();
        warnings
    }
}

/// Maven keeps `x-sources.jar` beside `x.jar`. Gradle's cache keeps it in a sibling folder.
fn source_jars(jar: &Path) -> Vec<PathBuf> {
    let (Some(stem), Some(folder), true) = (jar.file_stem(), jar.parent(), jar.is_file()) else {
        return Vec::new();
    };
    let name = format!("{}-sources.jar", stem.to_string_lossy());
    let in_gradle_cache =
        folder.parent().filter(|_| jar.components().any(|part| part.as_os_str() == "files-2.1"));
    let siblings = in_gradle_cache
        .and_then(|version| version.read_dir().ok())
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    siblings.chain([folder.to_owned()]).map(|folder| folder.join(&name)).collect()
}

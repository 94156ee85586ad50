//! The folders and jars that classes have come from.

use std::collections::HashMap;
use std::path::Path;
use std::time::{Duration, SystemTime};

use jripple_classfile::archive::CodeSource;

/// A file's time comes from a coarse clock, and may be this much earlier than the moment of the change.
const CLOCK_TICK: Duration = Duration::from_millis(20);
/// The program's own files must not lack descriptors because of these.
const MAX_OPEN: usize = 8;

/// How a class that was loaded compares with its class file.
#[derive(Debug, PartialEq, Eq)]
pub enum Comparison {
    Same,
    /// The code source cannot be read, or has no such class.
    Missing,
    Different {
        on_disk: Vec<u8>,
        /// Whether the file has been as it is now since before the class was loaded.
        was_there: bool,
    },
}

struct Open {
    url: String,
    /// `None` if it cannot be read.
    source: Option<CodeSource>,
    was_used: bool,
}

pub struct Shelf {
    java: u16,
    started: SystemTime,
    /// By URL, the sorted checksums of a jar's entries. They settle nearly every comparison, and take far
    /// less memory than an open jar. A folder has none.
    checksums: HashMap<String, Option<Vec<u32>>>,
    /// The one that was used last comes last.
    open: Vec<Open>,
}

/// When a file was last written, or moved into its place.
pub fn last_change(file: &Path) -> Option<SystemTime> {
    let metadata = file.metadata().ok()?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        let since_1970 =
            Duration::new(metadata.ctime().try_into().ok()?, metadata.ctime_nsec().try_into().ok()?);
        SystemTime::UNIX_EPOCH.checked_add(since_1970)
    }
    #[cfg(not(unix))]
    metadata.modified().ok().max(metadata.created().ok())
}

impl Shelf {
    pub fn new(java: u16) -> Shelf {
        Shelf { java, started: SystemTime::now(), checksums: HashMap::new(), open: Vec::new() }
    }

    fn source(&mut self, url: &str) -> Option<&mut CodeSource> {
        let source = match self.open.iter().position(|open| open.url == url) {
            Some(at) => self.open.remove(at).source,
            None => CodeSource::open(url),
        };
        if self.open.len() == MAX_OPEN {
            self.open.remove(0);
        }
        self.open.push(Open { url: url.into(), source, was_used: true });
        self.open.last_mut()?.source.as_mut()
    }

    pub fn read(&mut self, url: &str, class: &str) -> Option<Vec<u8>> {
        let java = self.java;
        self.source(url)?.read(class, java)
    }

    /// `bytes` were loaded from `url` at the time `loaded`, if there is one.
    pub fn compare(
        &mut self,
        url: &str,
        class: &str,
        bytes: &[u8],
        loaded: Option<SystemTime>,
    ) -> Comparison {
        if !self.checksums.contains_key(url) {
            let mut checksums = self.source(url).and_then(|source| source.checksums());
            if let Some(checksums) = &mut checksums {
                checksums.sort_unstable();
            }
            self.checksums.insert(url.into(), checksums);
        }
        let in_jar =
            self.checksums[url].as_ref().map(|all| all.binary_search(&crc32fast::hash(bytes)).is_ok());
        if in_jar == Some(true) {
            return Comparison::Same;
        }
        let Some(on_disk) = self.read(url, class) else { return Comparison::Missing };
        if on_disk == bytes {
            return Comparison::Same;
        }
        // A loader keeps its jar open, and so goes on reading one that has been replaced.
        let read_at = loaded.map(|loaded| if in_jar.is_some() { self.started } else { loaded });
        let changed = self.source(url).and_then(|source| last_change(&source.file_of(class)));
        Comparison::Different {
            on_disk,
            was_there: changed.zip(read_at).is_some_and(|(changed, read_at)| changed + CLOCK_TICK < read_at),
        }
    }

    pub fn close_unused(&mut self) {
        self.open.retain(|open| open.was_used);
        for open in &mut self.open {
            open.was_used = false;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_was_written_after_the_class_loaded_is_no_evidence() {
        let folder = tempfile::tempdir().unwrap();
        let url = format!("file:{}/", folder.path().display());
        let before = Some(SystemTime::now());
        std::fs::write(folder.path().join("A.class"), "new").unwrap();
        let later = Some(SystemTime::now() + Duration::from_secs(60));
        let mut shelf = Shelf::new(17);
        let different = |was_there| Comparison::Different { on_disk: b"new".into(), was_there };
        assert_eq!(shelf.compare(&url, "A", b"old", before), different(false));
        assert_eq!(shelf.compare(&url, "A", b"old", later), different(true));
        assert_eq!(shelf.compare(&url, "A", b"old", None), different(false));
        assert_eq!(shelf.compare(&url, "A", b"new", before), Comparison::Same);
        assert_eq!(shelf.compare(&url, "B", b"new", before), Comparison::Missing);
    }
}

//! The options `incllocations` and `excllocations`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use jripple_classfile::archive::parse_location;
use parking_lot::Mutex;

use crate::jvm::locale::system_path;

/// The folders and jars whose classes are measured.
#[derive(Debug, Default)]
pub struct Locations {
    /// With none, all are.
    pub included: Vec<PathBuf>,
    pub excluded: Vec<PathBuf>,
    /// By URL, since deciding asks the file system.
    decided: Mutex<HashMap<String, bool>>,
}

/// The file that Java code means by `path`, without links as far as it exists yet.
pub fn real_path(path: &Path) -> PathBuf {
    let path = system_path(path);
    let path = std::path::absolute(&path).unwrap_or(path);
    let resolve = |start: &Path| Some(start.canonicalize().ok()?.join(path.strip_prefix(start).ok()?));
    // To join an empty rest adds a slash, and a file cannot be opened by such a path.
    path.ancestors().find_map(resolve).map_or_else(|| path.clone(), |real| real.components().collect())
}

impl Locations {
    pub fn only(included: Vec<PathBuf>) -> Locations {
        Locations { included, ..Locations::default() }
    }

    /// Whether the classes from the code source with this URL are measured.
    pub fn contain(&self, url: &str) -> bool {
        if self.included.is_empty() && self.excluded.is_empty() {
            return true;
        }
        if let Some(known) = self.decided.lock().get(url) {
            return *known;
        }
        let decision = self.decide(url);
        self.decided.lock().insert(url.into(), decision);
        decision
    }

    fn decide(&self, url: &str) -> bool {
        let Some((path, _)) = parse_location(url) else { return self.included.is_empty() };
        self.contain_path(&real_path(&path))
    }

    /// Whether the classes of a jar or folder are measured. Its path has no links.
    pub fn contain_path(&self, path: &Path) -> bool {
        let is_in = |folders: &[PathBuf]| folders.iter().any(|folder| path.starts_with(folder));
        (self.included.is_empty() || is_in(&self.included)) && !is_in(&self.excluded)
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_file_can_be_opened_by_its_real_path() {
        assert!(real_path(tempfile::NamedTempFile::new().unwrap().path()).is_file());
    }

    #[test]
    fn an_excluded_folder_wins_and_what_is_no_file_is_in_no_folder() {
        let locations = Locations {
            included: vec!["/shop".into()],
            excluded: vec!["/shop/cache".into()],
            ..Locations::default()
        };
        let urls = [
            "file:/shop/classes/",
            "jar:file:/shop/a.jar!/",
            "file:/shop/cache/b.jar",
            "file:/shopping/",
            "jrt:/app",
        ];
        assert_eq!(urls.map(|url| locations.contain(url)), [true, true, false, false, false]);
    }
}

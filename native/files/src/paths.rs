//! Paths as people give them.

use std::path::{Path, PathBuf};

/// Whether the name ends in a dot and `extension`, in any case.
pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// Each of `given` is a path, or a list of them as on a class path, where `lib/*` means the jars in a folder.
pub fn class_path(given: &[PathBuf]) -> Vec<PathBuf> {
    let split = |path: &PathBuf| {
        if path.exists() { vec![path.clone()] } else { std::env::split_paths(path).collect() }
    };
    let expand = |path: PathBuf| {
        let Some(folder) = path.parent().filter(|_| path.ends_with("*")) else { return vec![path] };
        let files = std::fs::read_dir(Path::new(".").join(folder))
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        let mut jars: Vec<_> = files.filter(|file| has_extension(file, "jar")).collect();
        jars.sort();
        jars
    };
    given.iter().flat_map(split).filter(|path| !path.as_os_str().is_empty()).flat_map(expand).collect()
}

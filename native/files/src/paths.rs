//! Paths as people give them.

use std::path::{Path, PathBuf};

/// Whether the name ends in a dot and `extension`, in any case.
pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// Each of `given` is a path, or a list of them as on a class path, where `lib/*` means the jars in a folder.
pub fn class_path(given: &[PathBuf]) -> Vec<PathBuf> {
    let entries = given.iter().flat_map(|path| split_list(path));
    entries.filter(|path| !path.as_os_str().is_empty()).flat_map(expand_wildcard).collect()
}

/// A path that exists is no list, even if it has the separator in its name.
fn split_list(path: &Path) -> Vec<PathBuf> {
    if path.exists() { vec![path.into()] } else { std::env::split_paths(path).collect() }
}

fn expand_wildcard(path: PathBuf) -> Vec<PathBuf> {
    match path.parent() {
        Some(folder) if path.ends_with("*") => jars_in(folder),
        _ => vec![path],
    }
}

fn jars_in(folder: &Path) -> Vec<PathBuf> {
    // The folder of a bare `*` is the empty path, which cannot be listed by itself.
    let Ok(entries) = std::fs::read_dir(Path::new(".").join(folder)) else { return Vec::new() };
    let files = entries.flatten().map(|entry| entry.path());
    let mut jars: Vec<_> = files.filter(|file| has_extension(file, "jar")).collect();
    jars.sort();
    jars
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_keeps_its_order_and_a_star_gives_sorted_jars() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name| folder.path().join(name);
        for name in ["b.JAR", "a.jar", "c.txt"] {
            std::fs::write(at(name), "").unwrap();
        }
        let list = std::env::join_paths([at("classes"), PathBuf::new(), at("*")]).unwrap();
        assert_eq!(class_path(&[list.into()]), ["classes", "a.jar", "b.JAR"].map(at));
    }
}

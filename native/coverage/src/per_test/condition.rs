//! What all tests of a JVM depended on: the JDK, its arguments and the class path.

use std::path::Path;

use super::digest::{Digest, View};

/// A folder on the class path with more entries than this counts as changed every time.
const MAX_FOLDER_ENTRIES: usize = 200_000;

/// Whether a file in a folder of classes or in a jar, named by its relative path, is something
/// that a program would not read through its class loader.
pub fn is_incidental(name: &str) -> bool {
    let mut parts = name.split('/');
    let file = parts.next_back().unwrap_or(name);
    name.starts_with("META-INF/maven/")
        || parts.any(|folder| [".git", ".jripple"].contains(&folder))
        || [".java", ".kt", ".cov", ".kotlin_module", ".DS_Store"].iter().any(|end| file.ends_with(end))
}

/// A jar or a folder that classes could come from.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Dependency {
    /// Its absolute path.
    pub path: String,
    /// The digest of all that it held.
    pub digest: Digest,
    /// For a folder, the digest of the files other than classes.
    pub resources: Digest,
}

impl Dependency {
    /// Hashes the jar or folder at `path` as it is at present.
    pub fn at(path: &Path) -> Dependency {
        let mut digest = View::Contents.digest(path);
        let mut resources = Digest::NONE;
        let entries = walkdir::WalkDir::new(path).follow_links(true).min_depth(1).into_iter().flatten();
        for (count, entry) in entries.enumerate().filter(|(_, entry)| entry.file_type().is_file()) {
            if count > MAX_FOLDER_ENTRIES {
                digest = Digest::of(format!("{:?}", std::time::SystemTime::now()));
                break;
            }
            let name =
                entry.path().strip_prefix(path).unwrap_or(entry.path()).to_string_lossy().replace('\\', "/");
            if !is_incidental(&name) {
                let content = View::Contents.digest(entry.path());
                digest.add(&name, content);
                if !name.ends_with(".class") {
                    resources.add(&name, content);
                }
            }
        }
        Dependency { path: path.to_string_lossy().into(), digest, resources }
    }
}

/// Something that all tests of a JVM depended on.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Condition {
    /// The JDK's home and [digest](Digest::of_jdk). It is recorded only if [`Input`](crate::Input)s are.
    Jdk(String, Digest),
    /// The [JVM's arguments](Digest::of_arguments), which may hold secrets and so are not kept as text.
    Arguments(Digest),
    /// The paths of the dependencies on the class path, in order.
    ClassPath(Vec<String>),
    /// A jar or folder.
    Dependency(Dependency),
    /// A class outside the JDK was loaded.
    Class {
        /// The digest of its name, with slashes.
        name: Digest,
        /// The digest of the path of its [`Dependency`], or [`Digest::NONE`].
        source: Digest,
        /// The digest of its class file; [`Digest::NONE`] if it was not measured.
        bytes: Digest,
    },
    /// The agent watched resources, libraries, properties and shared work. Format 1 lacks it.
    Watched,
    /// A class that was loaded from one dependency names a class that was loaded from another.
    Reference {
        /// The digest of the first [`Dependency`].
        from: Digest,
        /// That of the other.
        to: Digest,
    },
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_class_is_no_resource_and_a_source_file_counts_for_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let empty = Dependency::at(folder.path());
        std::fs::write(folder.path().join("A.java"), "class A {}").unwrap();
        assert_eq!(Dependency::at(folder.path()), empty);
        std::fs::write(folder.path().join("A.class"), "code").unwrap();
        let compiled = Dependency::at(folder.path());
        assert_ne!(compiled.digest, empty.digest);
        assert_eq!(compiled.resources, empty.resources);
    }
}

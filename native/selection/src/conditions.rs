//! Ways to go through the conditions of a run.

use std::path::Path;

use jripple_coverage::{Condition, Coverage, Dependency, Digest};

/// How a baseline starts the path of a released jar in a build tool's repository. Such a jar never changes.
pub(crate) const RELEASED: &str = "released:";
/// How it starts the path of any other library that the build names for each run.
pub(crate) const ON_CLASS_PATH: &str = "classpath:";

pub(crate) fn dependencies(coverage: &Coverage) -> impl Iterator<Item = &Dependency> {
    coverage.conditions.iter().filter_map(|condition| match condition {
        Condition::Dependency(found) => Some(found),
        _ => None,
    })
}

/// What a library is called in a reason: a jar by its name, and a folder by its path.
pub(crate) fn library_name(path: &str) -> &str {
    let name = Path::new(path).file_name().and_then(|name| name.to_str());
    name.filter(|name| name.contains('.')).unwrap_or(path)
}

/// A class that the JVM loaded while the record was made.
pub(crate) struct LoadedClass {
    /// The digest of its name, with slashes.
    pub name: Digest,
    /// The digest of the path of its folder or jar.
    pub source: Digest,
    /// The digest of its class file, if it was measured.
    pub bytes: Digest,
}

impl LoadedClass {
    /// Whether the agent's options let it have probes.
    pub fn is_measured(&self) -> bool {
        self.bytes != Digest::NONE
    }
}

pub(crate) fn loaded(coverage: &Coverage) -> impl Iterator<Item = LoadedClass> {
    coverage.conditions.iter().filter_map(|condition| match *condition {
        Condition::Class { name, source, bytes } => Some(LoadedClass { name, source, bytes }),
        _ => None,
    })
}

/// Each loaded class that came from a dependency, with the digest of that dependency's contents.
pub(crate) fn libraries_of_classes(coverage: &Coverage) -> impl Iterator<Item = (Digest, Digest)> {
    let by_path: rustc_hash::FxHashMap<Digest, Digest> =
        dependencies(coverage).map(|found| (Digest::of(&found.path), found.digest)).collect();
    loaded(coverage).filter_map(move |class| Some((class.name, *by_path.get(&class.source)?)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jar_goes_by_its_name_and_a_folder_by_its_path() {
        assert_eq!(library_name("released:0a1b/codec-1.2.jar"), "codec-1.2.jar");
        assert_eq!(library_name("/work/other/classes"), "/work/other/classes");
    }
}

//! Tells the folders and jars of the build from the libraries, among all that a run loaded classes from.

use std::path::Path;

use jripple_changes::{Build, Program};
use jripple_classfile::archive::InputError;
use jripple_coverage::{Condition, Coverage, Dependency, Digest, Work};
use rustc_hash::FxHashSet;

use crate::class_path::is_root;
use crate::conditions::{LoadedClass, dependencies, loaded};
use crate::discovery::class_of;

/// The recorded dependencies that the builds stand for, wherever these are now.
pub(super) fn own_dependencies(coverage: &Coverage, builds: [&Build; 2]) -> Vec<Dependency> {
    let [before, _] = builds;
    let names: FxHashSet<Digest> = before.classes.keys().map(Digest::of).collect();
    let own_classes = loaded(coverage).filter(|class| names.contains(&class.name));
    let sources: FxHashSet<Digest> = own_classes.map(|class| class.source).collect();
    let is_own = |found: &&Dependency| {
        sources.contains(&Digest::of(&found.path))
            || builds.iter().any(|build| is_root(found.path.as_ref(), build))
    };
    dependencies(coverage).filter(is_own).cloned().collect()
}

/// Takes the build's own folders and jars out of the conditions, since comparing builds covers them.
pub(super) fn forget(coverage: &mut Coverage, own: &[Dependency], program: &Program<'_>) {
    let is_own_path = |path: &String| own.iter().any(|own| own.path == *path);
    let is_own_library = |library: Digest| own.iter().any(|own| own.digest == library);
    let sources: FxHashSet<Digest> = own.iter().map(|own| Digest::of(&own.path)).collect();
    let names: FxHashSet<Digest> = program.build.classes.keys().map(Digest::of).collect();
    let without_own = |condition| match condition {
        Condition::Dependency(found) if is_own_path(&found.path) => None,
        Condition::Reference { from, to } if is_own_library(from) || is_own_library(to) => None,
        Condition::ClassPath(paths) => {
            Some(Condition::ClassPath(paths.into_iter().filter(|path| !is_own_path(path)).collect()))
        }
        // Selection must still know which classes of the build the agent's options left out.
        Condition::Class { name, source, bytes } if sources.contains(&source) || names.contains(&name) => {
            (bytes == Digest::NONE).then_some(Condition::Class { name, source: Digest::NONE, bytes })
        }
        other => Some(other),
    };
    coverage.conditions =
        std::mem::take(&mut coverage.conditions).into_iter().filter_map(without_own).collect();
    coverage.shared.retain(|work, _| !matches!(work, Work::Library(library) if is_own_library(*library)));
}

/// Adds to both builds the unchanged folders of measured classes, and jars of tests, that they
/// lack. Their code may use what has changed.
pub fn add_unchanged_classes(
    coverage: &Coverage,
    before: &mut Build,
    after: &mut Build,
) -> Result<(), InputError> {
    let own = own_dependencies(coverage, [before, after]);
    let tests: FxHashSet<Digest> = coverage.tests.keys().filter_map(class_of).map(Digest::of).collect();
    let mut with_measured_classes = FxHashSet::default();
    let mut with_measured_tests = FxHashSet::default();
    for class in loaded(coverage).filter(LoadedClass::is_measured) {
        with_measured_classes.insert(class.source);
        if tests.contains(&class.name) {
            with_measured_tests.insert(class.source);
        }
    }
    for found in dependencies(coverage).filter(|found| !own.contains(found)) {
        let path = Path::new(&found.path);
        let source = Digest::of(&found.path);
        let is_wanted = with_measured_tests.contains(&source)
            || (path.is_dir() && with_measured_classes.contains(&source));
        if is_wanted && Dependency::at(path) == *found {
            before.add_path(path)?;
            after.add_path(path)?;
        }
    }
    Ok(())
}

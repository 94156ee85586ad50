//! Changes outside the classes: the JDK, dependencies, resources and the files that tests read.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use jripple_changes::Build;
use jripple_classfile::archive::InputError;
use jripple_coverage::{Condition, Coverage, Dependency, Digest, Input, Runner, View, is_incidental};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::discovery::class_of;
use crate::settings::Settings;

fn dependencies(coverage: &Coverage) -> impl Iterator<Item = &Dependency> {
    coverage
        .conditions
        .iter()
        .filter_map(|condition| if let Condition::Dependency(found) = condition { Some(found) } else { None })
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

/// Whether either build was read from this folder or jar.
fn is_root(path: &Path, builds: [&Build; 2]) -> bool {
    builds
        .iter()
        .flat_map(|build| &build.roots)
        .any(|(root, _)| root == path || same_file::is_same_file(root, path).unwrap_or(false))
}

/// The paths of the recorded dependencies that the builds stand for, wherever these are now.
pub(crate) fn own_paths<'c>(coverage: &'c Coverage, builds: [&Build; 2]) -> BTreeSet<&'c str> {
    let [before, _] = builds;
    let names: FxHashSet<Digest> = before.classes.keys().map(Digest::of).collect();
    let sources: FxHashSet<Digest> =
        loaded(coverage).filter(|class| names.contains(&class.name)).map(|class| class.source).collect();
    let paths = dependencies(coverage).map(|found| found.path.as_str());
    paths.filter(|path| sources.contains(&Digest::of(path)) || is_root(path.as_ref(), builds)).collect()
}

/// Adds to both builds the unchanged folders of measured classes, and jars of tests, that they
/// lack. Their code may use what has changed.
pub fn add_unchanged_classes(
    coverage: &Coverage,
    before: &mut Build,
    after: &mut Build,
) -> Result<(), InputError> {
    let own = own_paths(coverage, [before, after]);
    let tests: FxHashSet<Digest> = coverage.tests.keys().filter_map(class_of).map(Digest::of).collect();
    let mut with_measured_classes = FxHashSet::default();
    let mut with_measured_tests = FxHashSet::default();
    for class in loaded(coverage).filter(LoadedClass::is_measured) {
        with_measured_classes.insert(class.source);
        if tests.contains(&class.name) {
            with_measured_tests.insert(class.source);
        }
    }
    for found in dependencies(coverage).filter(|found| !own.contains(found.path.as_str())) {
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

/// All that the tests depend on besides the classes of the builds, as recorded and as it is now.
pub(crate) struct Surroundings<'a> {
    pub coverage: &'a Coverage,
    pub settings: &'a Settings,
    /// The earlier build and the later one.
    pub builds: [&'a Build; 2],
    /// The result of [`own_paths`].
    pub own: BTreeSet<&'a str>,
}

impl Surroundings<'_> {
    /// What has changed for all tests, if anything.
    pub fn upheaval(&self) -> Option<String> {
        let Surroundings { coverage, settings, builds: [before, after], .. } = self;
        if let Some(blind_spot) = coverage.gaps.iter().find(|gap| gap.is_blind_spot()) {
            return Some(blind_spot.to_string());
        }
        if !coverage.conditions.iter().any(|condition| matches!(condition, Condition::Jdk(..))) {
            return Some("the record does not say which files the tests read".into());
        }
        if let Some(name) = before.changed_resources(after).find(|name| !settings.ignored.matches(name)) {
            return Some(format!("the resource {name} changed"));
        }
        coverage
            .conditions
            .par_iter()
            .find_map_first(|condition| self.broken(condition))
            .or_else(|| self.new_dependency())
    }

    /// Says how a condition of the recorded run no longer holds, if it does not.
    fn broken(&self, condition: &Condition) -> Option<String> {
        let Surroundings { settings, builds: [before, _], own, .. } = self;
        match condition {
            Condition::Jdk(home, release) => {
                let home = settings.jdk.as_deref().unwrap_or(home.as_ref());
                (Digest::of_jdk(home) != *release).then(|| "the JDK changed".into())
            }
            Condition::Arguments(recorded) => {
                let given = Digest::of_arguments(
                    settings.jvm_arguments.as_ref()?.iter().flat_map(|text| text.split_whitespace()),
                );
                (given != *recorded).then(|| "the JVM's arguments changed".into())
            }
            Condition::Dependency(Dependency { path, resources, .. }) if own.contains(path.as_str()) => {
                let is_known = *resources == Digest::NONE
                    || !settings.ignored.is_empty()
                    || before.roots.iter().any(|(_, own)| own == resources);
                (!is_known).then(|| format!("the record was made with other resources in {path}"))
            }
            // A jar that has only moved is as good as before.
            Condition::Dependency(found)
                if settings.class_path.is_some() && !Path::new(&found.path).exists() =>
            {
                None
            }
            Condition::Dependency(found) => {
                let has_changed = Dependency::at(found.path.as_ref()).digest != found.digest;
                (has_changed && !settings.ignored.matches(&found.path))
                    .then(|| format!("the dependency {} changed", found.path))
            }
            Condition::ClassPath(paths) => self.displaced_dependency(paths),
            Condition::Class { .. } => None,
        }
    }

    /// The recorded dependencies must all be on the class path still, and in the same order.
    fn displaced_dependency(&self, recorded: &[String]) -> Option<String> {
        let mut remaining = self.settings.class_path.as_ref()?.iter().map(|path| Dependency::at(path).digest);
        for path in recorded.iter().filter(|path| !self.own.contains(path.as_str())) {
            let digest =
                dependencies(self.coverage).find(|found| found.path == *path).map(|found| found.digest);
            // Each search goes on where the last one ended, which is what checks the order.
            if digest != Some(Digest::NONE) && !remaining.any(|given| Some(given) == digest) {
                return Some(format!("the dependency {path} has left its place on the class path"));
            }
        }
        None
    }

    fn new_dependency(&self) -> Option<String> {
        let known: FxHashSet<Digest> = dependencies(self.coverage).map(|found| found.digest).collect();
        let is_own = |path: &Path| {
            is_root(path, self.builds)
                || self.own.iter().any(|own| same_file::is_same_file(own, path).unwrap_or(false))
        };
        let new =
            self.settings.class_path.as_ref()?.iter().find(|path| {
                path.exists() && !is_own(path) && !known.contains(&Dependency::at(path).digest)
            })?;
        Some(format!("the dependency {} is new", new.display()))
    }

    /// The path within the builds, if it lies in one of their folders or is one of their jars.
    fn within(&self, path: &str) -> Option<String> {
        let relative = self.own.iter().find_map(|own| Path::new(path).strip_prefix(own).ok())?;
        Some(relative.to_string_lossy().replace('\\', "/"))
    }

    /// For each runner that has one, a file or folder that is no longer as it saw it.
    pub fn changed_inputs(&self) -> BTreeMap<&Runner, &str> {
        let mut now: FxHashMap<(View, &str), Digest> = FxHashMap::default();
        let mut found = BTreeMap::new();
        for (runner, record) in &self.coverage.tests {
            for input in &record.inputs {
                let Input::Path(view, path, seen) = input else { continue };
                // Comparing the builds covers the files in them, except for the contents of incidental ones.
                let is_compared =
                    self.within(path).is_some_and(|name| !is_incidental(&name) || *view != View::Contents);
                if is_compared || self.settings.ignored.matches(path) {
                    continue;
                }
                let current = now.entry((*view, path)).or_insert_with(|| view.digest(path.as_ref()));
                if current != seen {
                    found.entry(runner).or_insert(path.as_str());
                }
            }
        }
        found
    }

    /// What runners have looked at in this way within the builds.
    pub fn own_inputs(&self, wanted: View) -> Vec<(&Runner, String)> {
        let mut found = Vec::new();
        for (runner, record) in self.coverage.tests.iter().filter(|(runner, _)| **runner != Runner::Outside) {
            for input in &record.inputs {
                if let Input::Path(view, path, _) = input
                    && *view == wanted
                    && let Some(name) = self.within(path)
                {
                    found.push((runner, name));
                }
            }
        }
        found
    }
}

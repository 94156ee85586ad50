//! Changes outside the classes: the JDK, dependencies, resources and the files that tests read.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use jripple_classfile::archive::InputError;
use jripple_coverage::{Condition, Coverage, Dependency, Digest, Input, Runner, View, is_incidental};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Settings;
use crate::discovery::class_of;
use jripple_changes::Build;

fn dependencies(coverage: &Coverage) -> impl Iterator<Item = &Dependency> {
    coverage
        .conditions
        .iter()
        .filter_map(|condition| if let Condition::Dependency(found) = condition { Some(found) } else { None })
}

/// Each class that was loaded: the digests of its name, its source and its bytes.
pub(crate) fn loaded(coverage: &Coverage) -> impl Iterator<Item = [Digest; 3]> {
    coverage.conditions.iter().filter_map(|condition| match *condition {
        Condition::Class { name, source, bytes } => Some([name, source, bytes]),
        _ => None,
    })
}

fn is_root(path: &Path, builds: [&Build; 2]) -> bool {
    builds
        .iter()
        .flat_map(|build| &build.roots)
        .any(|(root, _)| root == path || same_file::is_same_file(root, path).unwrap_or(false))
}

/// The paths of the recorded dependencies that the builds stand for, wherever these are now.
pub(crate) fn own_paths<'c>(coverage: &'c Coverage, builds: [&Build; 2]) -> BTreeSet<&'c str> {
    let names: FxHashSet<Digest> = builds[0].classes.keys().map(Digest::of).collect();
    let sources: FxHashSet<Digest> =
        loaded(coverage).filter(|[name, ..]| names.contains(name)).map(|[_, source, _]| source).collect();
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
    let measured: FxHashSet<_> = loaded(coverage)
        .filter(|[.., bytes]| *bytes != Digest::NONE)
        .map(|[name, source, _]| (source, tests.contains(&name)))
        .collect();
    for found in dependencies(coverage).filter(|found| !own.contains(found.path.as_str())) {
        let (path, source) = (Path::new(&found.path), Digest::of(&found.path));
        if (measured.contains(&(source, true)) || (path.is_dir() && measured.contains(&(source, false))))
            && Dependency::at(path) == *found
        {
            before.add_path(path)?;
            after.add_path(path)?;
        }
    }
    Ok(())
}

pub(crate) struct Surroundings<'a> {
    pub coverage: &'a Coverage,
    pub settings: &'a Settings,
    pub builds: [&'a Build; 2],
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

    fn broken(&self, condition: &Condition) -> Option<String> {
        let Surroundings { settings, builds: [before, _], own, .. } = self;
        match condition {
            Condition::Jdk(home, release) => {
                (Digest::of_jdk(settings.jdk.as_deref().unwrap_or(home.as_ref())) != *release)
                    .then(|| "the JDK changed".into())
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
            Condition::Dependency(found) => (Dependency::at(found.path.as_ref()).digest != found.digest
                && !settings.ignored.matches(&found.path))
            .then(|| format!("the dependency {} changed", found.path)),
            Condition::ClassPath(paths) => {
                let mut given = settings.class_path.as_ref()?.iter().map(|path| Dependency::at(path).digest);
                let digest = |path: &String| {
                    dependencies(self.coverage).find(|found| found.path == *path).map(|found| found.digest)
                };
                let mut needed = paths
                    .iter()
                    .filter(|path| !own.contains(path.as_str()) && digest(path) != Some(Digest::NONE));
                let missing = needed.find(|path| !given.any(|given| Some(given) == digest(path)))?;
                Some(format!("the dependency {missing} has left its place on the class path"))
            }
            Condition::Class { .. } => None,
        }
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
                let compared =
                    self.within(path).is_some_and(|name| !is_incidental(&name) || *view != View::Contents);
                if !compared
                    && !self.settings.ignored.matches(path)
                    && *now.entry((*view, path)).or_insert_with(|| view.digest(path.as_ref())) != *seen
                {
                    found.entry(runner).or_insert(path.as_str());
                }
            }
        }
        found
    }

    /// What runners have looked at in this way within the builds.
    pub fn own_inputs(&self, wanted: View) -> Vec<(&Runner, String)> {
        let tests = self.coverage.tests.iter().filter(|(runner, _)| **runner != Runner::Outside);
        let inputs =
            tests.flat_map(|(runner, record)| record.inputs.iter().map(move |input| (runner, input)));
        inputs
            .filter_map(|(runner, input)| {
                if let Input::Path(view, path, _) = input
                    && *view == wanted
                {
                    Some((runner, self.within(path)?))
                } else {
                    None
                }
            })
            .collect()
    }
}

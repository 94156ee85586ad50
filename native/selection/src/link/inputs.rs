//! Restates paths as resources of the build and as libraries, which do not depend on where these lie.

use std::collections::BTreeSet;
use std::path::Path;

use jripple_changes::{Build, Program};
use jripple_coverage::{Coverage, Dependency, Digest, Input, MethodId, TestRecord, View, Work};
use jripple_names::Patterns;
use rustc_hash::{FxHashMap, FxHashSet};

use super::records_mut;
use crate::conditions::{dependencies, libraries_of_classes};
use crate::resources::{WHOLE_BUILD, has_resource};

struct Restating<'r> {
    build: &'r Build,
    own: &'r [Dependency],
    ignored: &'r Patterns,
    /// The digests of the libraries, by their paths.
    libraries: FxHashMap<String, Digest>,
    /// The library of each method that was measured although it is no part of the build.
    of_methods: FxHashMap<MethodId, Digest>,
    /// The resources that some test found.
    found: FxHashSet<String>,
}

pub(super) fn restate(
    coverage: &mut Coverage,
    program: &Program<'_>,
    own: &[Dependency],
    ignored: &Patterns,
) {
    let mut restating = Restating {
        build: program.build,
        own,
        ignored,
        libraries: dependencies(coverage).map(|found| (found.path.clone(), found.digest)).collect(),
        of_methods: libraries_of_methods(coverage, program),
        found: FxHashSet::default(),
    };
    for input in records_mut(coverage).flat_map(|record| &record.inputs) {
        if let Input::Path(_, path, seen) = input
            && *seen != Digest::NONE
        {
            restating.found.extend(restating.name_in_build(path));
        }
    }
    for record in records_mut(coverage) {
        restating.restate(record);
    }
    // A library that asked for a class of the build keeps it for those who use that class anyway.
    let own_classes: FxHashSet<Digest> = program.build.classes.keys().map(Digest::of).collect();
    for (work, record) in &mut coverage.shared {
        if matches!(work, Work::Library(_)) {
            record
                .inputs
                .retain(|input| !matches!(input, Input::Named(class) if own_classes.contains(class)));
        }
    }
}

fn libraries_of_methods(coverage: &Coverage, program: &Program<'_>) -> FxHashMap<MethodId, Digest> {
    let of_classes: FxHashMap<Digest, Digest> = libraries_of_classes(coverage).collect();
    let mut found = FxHashMap::default();
    for (class, methods) in coverage.classes.iter().filter(|(class, _)| program.find(class).is_none()) {
        if let Some(&library) = of_classes.get(&Digest::of(class)) {
            found.extend(methods.keys().map(|key| (key.id(class), library)));
        }
    }
    found
}

impl Restating<'_> {
    /// The name of a path that lies in one of the build's folders, or is one of its jars.
    fn name_in_build(&self, path: &str) -> Option<String> {
        let names = self.own.iter().filter_map(|own| Path::new(path).strip_prefix(&own.path).ok());
        // A folder for one release of Java may be on the class path by itself, and the build has the longer name.
        Some(names.max_by_key(|name| name.as_os_str().len())?.to_string_lossy().replace('\\', "/"))
    }

    fn restate(&self, record: &mut TestRecord) {
        let measured = record.hits.keys().filter_map(|method| self.of_methods.get(method));
        let mut inputs: BTreeSet<Input> = measured.map(|library| Input::Library(*library)).collect();
        for input in std::mem::take(&mut record.inputs) {
            match input {
                Input::Path(view, path, seen) => self.add_path(view, path, seen, &mut inputs),
                other => inputs.extend([other]),
            }
        }
        for own in self.own {
            if inputs.remove(&Input::Library(own.digest)) && self.is_another_jar(own) {
                inputs.insert(Input::Doubt(format!(
                    "its record was made with another version of {}",
                    own.path
                )));
            }
        }
        record.inputs = inputs;
    }

    /// Whether it is a jar that the build does not have in this form.
    fn is_another_jar(&self, own: &Dependency) -> bool {
        let has_jars = self.build.roots.iter().any(|(root, _)| root.is_file());
        own.path.ends_with(".jar")
            && has_jars
            && self.build.roots.iter().all(|(_, digest)| *digest != own.digest)
    }

    fn add_path(&self, view: View, path: String, seen: Digest, inputs: &mut BTreeSet<Input>) {
        if let Some(name) = self.name_in_build(&path) {
            if self.is_stale(view, &name, seen) {
                inputs.insert(Input::Doubt(format!(
                    "its record was made with another version of the resource {name}"
                )));
            }
            inputs.insert(Input::Resource(view, name));
        } else if let Some(&library) = self.library_at(&path, seen) {
            inputs.insert(Input::Library(library));
        } else {
            inputs.insert(Input::Path(view, path, seen));
        }
    }

    /// The library that has this path, or that has an entry there.
    fn library_at(&self, path: &str, seen: Digest) -> Option<&Digest> {
        let is_entry = seen == Digest::OTHER;
        let around = path.match_indices('/').map(|(at, _)| &path[..at]).filter(|_| is_entry);
        around
            .chain([path])
            .find_map(|path| self.libraries.get(path))
            .filter(|library| **library != Digest::NONE)
    }

    /// Whether a test saw a resource in a form that the build does not have.
    fn is_stale(&self, view: View, name: &str, seen: Digest) -> bool {
        if name == WHOLE_BUILD || name.ends_with(".class") || self.ignored.matches_file(name) {
            return false;
        }
        if seen == Digest::NONE {
            // A test that asks each folder in turn misses a resource in all but one.
            return self.build.resources.contains_key(name)
                && !self.found.contains(name)
                && self.own.len() == 1;
        }
        let is_file = view == View::Contents && seen != Digest::OTHER;
        is_file && !(has_resource(self.build, name) && self.build.resource_contents.contains(&seen))
    }
}

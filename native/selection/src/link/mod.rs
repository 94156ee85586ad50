//! Turns the data of a run into records that each stand on their own.
//!
//! The agent says what a test touched while others ran in the same JVM. To *link* the records is to add
//! what each test would also have touched alone, and to restate its inputs in terms of the build, so that
//! they still mean something when the run's other tests, its folders and its jars are gone.

mod inputs;
mod own;
mod stale;

use jripple_changes::{Build, Program};
use jripple_coverage::{Condition, Coverage, Digest, Input, TestRecord};
use jripple_names::Patterns;

pub use own::add_unchanged_classes;

use crate::conditions::{dependencies, libraries_of_classes, library_name};
use crate::record::Record;
use crate::sharing::{LibraryMap, Reliance, Store, find_reliance};

/// Links the records of a run of `before`. `after` only helps to recognise the folders of that run.
/// Changes to `ignored` resources do not count.
pub fn link(coverage: &mut Coverage, before: &Program<'_>, after: &Build, ignored: &Patterns) {
    link_and_find_stores(coverage, before, after, ignored);
}

/// Like [`link`], and returns the instructions that fill caches.
pub(crate) fn link_and_find_stores(
    coverage: &mut Coverage,
    before: &Program<'_>,
    after: &Build,
    ignored: &Patterns,
) -> Vec<Store> {
    if coverage.tests.is_empty() {
        return Vec::new();
    }
    if coverage.conditions.insert(Condition::Watched) {
        for record in coverage.tests.values_mut() {
            record.inputs.insert(Input::Unwatched);
        }
    }
    let own = own::own_dependencies(coverage, [before.build, after]);
    stale::add_doubts(coverage, before, &own);
    inputs::restate(coverage, before, &own, ignored);
    own::forget(coverage, &own, before);
    add_reliance(coverage, before)
}

fn records_mut(coverage: &mut Coverage) -> impl Iterator<Item = &mut TestRecord> {
    coverage.tests.values_mut().chain(coverage.shared.values_mut())
}

fn add_reliance(coverage: &mut Coverage, program: &Program<'_>) -> Vec<Store> {
    let mut libraries =
        LibraryMap { of_class: libraries_of_classes(coverage).collect(), ..LibraryMap::default() };
    for condition in &coverage.conditions {
        if let Condition::Reference { from, to } = condition {
            libraries.references.entry(*from).or_default().push(*to);
        }
    }
    let name_of = |library: Digest| {
        let found = dependencies(coverage).find(|found| found.digest == library);
        found.map_or("a library", |found| library_name(&found.path)).to_owned()
    };
    let Reliance { shared, inputs, stores } =
        find_reliance(coverage, &Record::new(program, coverage), &libraries, &name_of);
    for (record, inputs) in coverage.tests.values_mut().zip(inputs) {
        record.inputs.retain(|input| !matches!(input, Input::Shared(_)));
        record.inputs.extend(inputs);
    }
    coverage.shared = shared;
    coverage.conditions.retain(|condition| !matches!(condition, Condition::Reference { .. }));
    stores
}

//! Carries the records of skipped tests over to the new bytecode.
//!
//! A skipped test records nothing, so its old record must stand in for it. To *carry* a record is to
//! restate it in terms of the later build, whose instructions may have moved. [`carry`] does that before
//! the tests run. Afterwards [`Carried::complete`] mends the coverage of work that is done only once,
//! such as filling a cache, which falls to other tests when only some of them run.

use std::collections::{BTreeMap, BTreeSet};

use jripple_changes::{Body, How, Method, Program, Walk};
use jripple_classfile::Opcode;
use jripple_coverage::{
    Condition, Coverage, Digest, Gap, Input, MethodBits, MethodId, MethodKey, Outcome, Runner, TestRecord,
    Work, file,
};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::conditions::dependencies;
use crate::select::Selection;
use crate::sharing::Store;

type Hits = BTreeMap<MethodId, MethodBits>;

/// The record so far, in terms of the later build.
#[derive(Default)]
pub(super) struct Carried {
    /// The records that still hold: those of the runners that no change affects, and of their shared work.
    pub kept: Coverage,
    /// The old hits of the other runners, without the methods in which they met a change.
    pub dropped: Coverage,
}

fn all_hits<'r>(records: impl Iterator<Item = &'r TestRecord>) -> Hits {
    let mut all = Hits::new();
    for (id, bits) in records.flat_map(|record| &record.hits) {
        bits.add_to(&mut all, *id);
    }
    all
}

/// The class and the key of each method that has code.
type Keys<'k> = FxHashMap<MethodId, (&'k str, &'k MethodKey)>;

/// Makes the hits of a whole run from those of its runners.
fn add_up(coverage: &mut Coverage, keys: &Keys<'_>) {
    for (id, bits) in all_hits(coverage.tests.values()) {
        if let Some((class, key)) = keys.get(&id) {
            coverage.add_method(class, (*key).clone(), bits);
        }
    }
}

fn bodies_of<'p>(program: &'p Program<'_>) -> impl ParallelIterator<Item = (&'p str, &'p Body)> {
    program
        .par_classes()
        .flat_map_iter(|(_, class)| class.bodies().iter().flatten().map(|body| (class.name, body)))
}

fn keys_of<'p>(program: &'p Program<'_>) -> Keys<'p> {
    bodies_of(program).map(|(class, body)| (body.id, (class, &body.key))).collect()
}

fn work_of(record: &TestRecord) -> impl Iterator<Item = Digest> {
    record.inputs.iter().filter_map(|input| if let Input::Shared(id) = input { Some(*id) } else { None })
}

/// Restates `coverage`, which was recorded on `before`, in terms of `after`.
pub(super) fn carry(
    coverage: &Coverage,
    before: &Program<'_>,
    after: &Program<'_>,
    selection: &Selection,
) -> Carried {
    if selection.everything.is_some() {
        return Carried::default();
    }
    let mut keys = keys_of(after);
    for (class, methods) in coverage.classes.iter().filter(|(class, _)| before.find(class).is_none()) {
        keys.extend(methods.keys().map(|key| (key.id(class), (class.as_str(), key))));
    }
    let walk = |[old, new]: [Option<Method>; 2]| {
        Some((before.body(old?)?.id, (after.body(new?)?.id, Walk::new(before, old?, after, new?))))
    };
    let edits = selection.changes.iter().filter(|change| change.how == How::Code);
    let walks: FxHashMap<_, _> = edits.filter_map(|change| walk(change.methods)).collect();
    let translate = |record: &TestRecord| {
        let hits = record.hits.iter().filter_map(|(id, bits)| match walks.get(id) {
            Some((new, walk)) => Some((*new, walk.follow(bits).ok()?)),
            None => keys.contains_key(id).then(|| (*id, bits.clone())),
        });
        TestRecord { hits: hits.collect(), inputs: record.inputs.clone(), ..*record }
    };

    let Carried { mut kept, mut dropped } = Carried::default();
    for (runner, record) in &coverage.tests {
        if selection.unaffected.contains(runner) {
            kept.tests.insert(runner.clone(), translate(record));
            continue;
        }
        dropped.tests.insert(runner.clone(), TestRecord { inputs: BTreeSet::new(), ..translate(record) });
        // Test A reflected on a class, and a library cached what it found. Skipped test B may use that cache
        // without reflecting itself. A's record is dropped, so keep its reflection as work outside any test.
        for reflection in record.inputs.iter().filter(|input| matches!(input, Input::Reflected(_))) {
            kept.tests.entry(Runner::Outside).or_default().inputs.insert(reflection.clone());
        }
    }
    let needed: FxHashSet<Digest> = kept.tests.values().flat_map(work_of).collect();
    for (work, record) in coverage.shared.iter().filter(|(work, _)| needed.contains(&work.id())) {
        kept.shared.insert(work.clone(), translate(record));
    }
    add_up(&mut kept, &keys);
    carry_notes(coverage, selection, &mut kept);
    Carried { kept, dropped }
}

/// Carries all that is no record of a runner or of work.
fn carry_notes(coverage: &Coverage, selection: &Selection, kept: &mut Coverage) {
    kept.locations = coverage.locations.clone();
    let latest = coverage.sessions.iter().max_by_key(|(_, session)| *session);
    kept.sessions.extend(latest.map(|(run, session)| (*run, session.clone())));
    // A gap in a class that has changed is out of date. So is a blind spot: it makes every test run, and
    // that run records it again if it is still there.
    let still_holds =
        |gap: &&Gap| !gap.is_blind_spot() && selection.changes.iter().all(|change| change.class != gap.class);
    kept.gaps.extend(coverage.gaps.iter().filter(still_holds).cloned());

    let changed = dependencies(coverage).filter(|found| selection.changed_libraries.contains(&found.digest));
    let gone: FxHashSet<Digest> = changed.map(|found| Digest::of(&found.path)).collect();
    let still_holds = |condition: &&Condition| match condition {
        Condition::Dependency(found) => !gone.contains(&Digest::of(&found.path)),
        Condition::Class { source, .. } => !gone.contains(source),
        // The JVM's arguments name temporary files, and so differ in every run. The build tool passes the
        // arguments that matter as run settings, which the baseline compares.
        Condition::Arguments(_) => false,
        _ => true,
    };
    kept.conditions = coverage.conditions.iter().filter(still_holds).cloned().collect();
}

impl Carried {
    /// Returns what must be added to the data of a partial run to make it that of a full one. `stores`
    /// are the instructions that fill the caches of that run.
    pub fn complete(mut self, fresh: &Coverage, stores: &[Store], program: &Program<'_>) -> Coverage {
        // A test may run although it could have been skipped. Merging keeps the worse of two outcomes, so
        // reset the old one to let the fresh one count.
        for (runner, record) in &mut self.kept.tests {
            if fresh.tests.contains_key(runner) {
                record.outcome = Outcome::Passed;
            }
        }
        if !self.dropped.tests.is_empty() && !self.kept.tests.is_empty() {
            self.keep_cache_hits(fresh, stores);
            self.bequeath_lost_work(fresh, program);
            add_up(&mut self.kept, &keys_of(program));
        }
        self.kept
    }

    /// Test B used to find the cache filled by test A. With A skipped, B fills the cache itself, so keep
    /// its old coverage of the cache hit.
    fn keep_cache_hits(&mut self, fresh: &Coverage, stores: &[Store]) {
        let of_skipped = all_hits(self.kept.tests.values());
        let reaches = |hits: &Hits, store: &Store| {
            hits.get(&store.method).is_some_and(|bits| bits.instruction(store.at))
        };
        for store in stores.iter().filter(|store| reaches(&of_skipped, store)) {
            for (runner, _) in fresh.tests.iter().filter(|(_, record)| reaches(&record.hits, store)) {
                let old = self.dropped.tests.get(runner).filter(|old| !reaches(&old.hits, store));
                if let Some(bits) = old.and_then(|old| old.hits.get(&store.method)) {
                    bits.add_to(&mut self.kept.tests.entry(runner.clone()).or_default().hits, store.method);
                }
            }
        }
    }

    /// Test A used to fill a cache that skipped test B reads, and no longer does. In a full run B would
    /// fill it, so B is the heir to the coverage of that work.
    fn bequeath_lost_work(&mut self, fresh: &Coverage, program: &Program<'_>) {
        let now = all_hits(self.kept.tests.values().chain(fresh.tests.values()));
        let before = all_hits(self.dropped.tests.values());
        let bodies: FxHashMap<MethodId, &Body> =
            bodies_of(program).map(|(_, body)| (body.id, body)).collect();
        for (work, record) in &self.kept.shared {
            // Work may also hold a callback that no test has run.
            let is_lost = |(id, bits): (&MethodId, &MethodBits)| {
                before.contains_key(id) && lacks_the_gist(now.get(id), bits, bodies.get(id).copied())
            };
            if !record.hits.iter().any(is_lost) {
                continue;
            }
            let relies = |record: &&mut TestRecord| record.inputs.contains(&Input::Shared(work.id()));
            let Some(heir) = self.kept.tests.values_mut().find(relies) else { continue };
            for (id, bits) in record.hits.iter().filter(|(id, _)| before.contains_key(id)) {
                bits.add_to(&mut heir.hits, *id);
            }
        }
    }
}

/// Whether nobody enters a method of some work any more, or one of its stores into a static field.
fn lacks_the_gist(now: Option<&MethodBits>, of_work: &MethodBits, body: Option<&Body>) -> bool {
    let Some(now) = now else { return true };
    let mut stores = body
        .into_iter()
        .flat_map(|body| body.code.iter())
        .filter(|(_, found)| found.opcode == Opcode::Putstatic);
    stores.any(|(at, _)| of_work.instruction(at) && !now.instruction(at))
}

/// A set-up that runs again keeps its old record, for the tests of its class that were skipped. So that
/// it does not gather ever more versions of the same work, this joins them.
pub(super) fn join_versions_of_work(coverage: &mut Coverage) {
    let by_id: FxHashMap<Digest, Work> =
        coverage.shared.keys().map(|work| (work.id(), work.clone())).collect();
    for (_, record) in coverage.tests.iter_mut().filter(|(runner, _)| !matches!(runner, Runner::Test(_))) {
        let mut versions: BTreeMap<&String, Vec<&Work>> = BTreeMap::new();
        for work in work_of(record).filter_map(|id| by_id.get(&id)) {
            if let Work::Linked { what, .. } = work {
                versions.entry(what).or_default().push(work);
            }
        }
        for (what, versions) in versions.into_iter().filter(|(_, versions)| versions.len() > 1) {
            let mut joined = TestRecord::default();
            for work in versions {
                record.inputs.remove(&Input::Shared(work.id()));
                joined.merge(coverage.shared[work].clone());
            }
            let work = Work::Linked { what: what.clone(), version: file::digest_of(&joined) };
            record.inputs.insert(Input::Shared(work.id()));
            coverage.shared.insert(work, joined);
        }
    }
    let needed: FxHashSet<Digest> = coverage.tests.values().flat_map(work_of).collect();
    coverage.shared.retain(|work, _| needed.contains(&work.id()));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_of_the_same_work_become_one_that_has_the_inputs_of_both() {
        let mut coverage = Coverage::default();
        for version in [Digest(1), Digest(2)] {
            let work = Work::Linked { what: "a context".into(), version };
            coverage
                .tests
                .entry(Runner::Class("A".into()))
                .or_default()
                .inputs
                .insert(Input::Shared(work.id()));
            coverage.shared.entry(work).or_default().inputs.insert(Input::Library(version));
        }
        join_versions_of_work(&mut coverage);
        let [(work, record)] = Vec::from_iter(&coverage.shared)[..] else { panic!("{:?}", coverage.shared) };
        assert_eq!(record.inputs.len(), 2);
        assert_eq!(Vec::from_iter(work_of(&coverage.tests[&Runner::Class("A".into())])), [work.id()]);
    }
}

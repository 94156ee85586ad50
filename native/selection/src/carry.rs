//! Carries the records of skipped tests over to the new bytecode.
//!
//! A skipped test records nothing, so its old record must stand in for it. To *carry* a record is to
//! restate it in terms of the later build, whose instructions may have moved. [`carry`] does that before
//! the tests run. Afterwards [`Carried::complete`] mends the credit for work that is done only once,
//! such as filling a cache, which falls to other tests when only some of them run.

use std::collections::BTreeMap;

use jripple_changes::{How, Method, Program, Walk};
use jripple_coverage::{
    Condition, Coverage, Digest, Gap, Input, MethodBits, MethodId, MethodKey, Outcome, Runner, TestRecord,
};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::calls::Calls;
use crate::discovery::Suite;
use crate::record::{Record, Who};
use crate::select::Selection;
use crate::sharing::{Shared, Sharing};
use crate::surroundings::own_paths;

/// The record so far, in terms of the later build.
#[derive(Default)]
pub(crate) struct Carried {
    /// The records that still hold: those of the runners that no change affects.
    pub kept: Coverage,
    /// The old records of the other runners, without the methods in which they met a change.
    pub dropped: Coverage,
}

/// Makes the hits of a whole run from those of its runners.
fn add_up(coverage: &mut Coverage, keys: &FxHashMap<MethodId, (&str, &MethodKey)>) {
    let mut all = BTreeMap::new();
    for (id, bits) in coverage.tests.values().flat_map(|record| &record.hits) {
        bits.add_to(&mut all, *id);
    }
    for (id, bits) in all {
        if let Some((class, key)) = keys.get(&id) {
            coverage.add_method(class, (*key).clone(), bits.clone());
        }
    }
}

/// The class and the key of each method that has code.
fn keys_of<'p>(program: &'p Program<'_>) -> FxHashMap<MethodId, (&'p str, &'p MethodKey)> {
    program
        .par_classes()
        .flat_map_iter(|(_, class)| {
            class.bodies().iter().flatten().map(|body| (body.id, (class.name, &body.key)))
        })
        .collect()
}

/// Restates `coverage`, which was recorded on `before`, in terms of `after`.
pub(crate) fn carry(
    coverage: &Coverage,
    before: &Program<'_>,
    after: &Program<'_>,
    selection: &Selection,
) -> Carried {
    if selection.everything.is_some() {
        return Carried::default();
    }
    let (changes, mut keys) = (&selection.changes, keys_of(after));
    let foreign = coverage.classes.iter().filter(|(class, _)| before.find(class).is_none());
    keys.extend(
        foreign.flat_map(|(class, methods)| {
            methods.keys().map(move |key| (key.id(class), (class.as_str(), key)))
        }),
    );
    let walk = |[old, new]: [Option<Method>; 2]| {
        Some((before.body(old?)?.id, (after.body(new?)?.id, Walk::new(before, old?, after, new?))))
    };
    let walks: FxHashMap<_, _> = changes
        .iter()
        .filter(|change| change.how == How::Code)
        .filter_map(|change| walk(change.methods))
        .collect();
    let translate = |(id, bits): (&MethodId, &MethodBits)| match walks.get(id) {
        Some((new, walk)) => Some((*new, walk.follow(bits).ok()?)),
        None => keys.contains_key(id).then(|| (*id, bits.clone())),
    };

    let mut carried = Carried::default();
    for (runner, record) in &coverage.tests {
        let into =
            if selection.unaffected.contains(runner) { &mut carried.kept } else { &mut carried.dropped };
        let hits = record.hits.iter().filter_map(translate).collect();
        into.tests.insert(runner.clone(), TestRecord { hits, inputs: record.inputs.clone(), ..*record });
    }
    let kept = &mut carried.kept;
    // Test A reflected on a class, and a library cached what it found. Skipped test B may use that cache
    // without reflecting itself. A's record is dropped, so keep its reflection as work outside any test.
    let inputs = carried.dropped.tests.values().flat_map(|record| &record.inputs);
    for reflection in inputs.filter(|input| matches!(input, Input::Reflected(_))) {
        kept.tests.entry(Runner::Outside).or_default().inputs.insert(reflection.clone());
    }
    add_up(kept, &keys);
    kept.locations = coverage.locations.clone();
    kept.sessions.extend(
        coverage
            .sessions
            .iter()
            .max_by_key(|(_, session)| *session)
            .map(|(run, session)| (*run, session.clone())),
    );
    // A gap in a class that has changed is out of date. So is a blind spot: it makes every test run, and
    // that run records it again if it is still there.
    let still_holds =
        |gap: &&Gap| !gap.is_blind_spot() && changes.iter().all(|change| change.class != gap.class);
    kept.gaps.extend(coverage.gaps.iter().filter(still_holds).cloned());

    let own = own_paths(coverage, [before.build, after.build]);
    let digests = |program: &Program<'_>| {
        program.build.classes.iter().map(|(name, bytes)| (Digest::of(name), Digest::of(bytes))).collect()
    };
    let [old, new]: [FxHashMap<Digest, Digest>; 2] = [digests(before), digests(after)];
    let updated = |condition: &Condition| match condition.clone() {
        Condition::Class { name, source, bytes } if old.contains_key(&name) && bytes != Digest::NONE => {
            Some(Condition::Class { name, source, bytes: *new.get(&name)? })
        }
        Condition::Dependency(found) if own.contains(found.path.as_str()) => {
            Some(Condition::Dependency(jripple_coverage::Dependency {
                digest: Digest::NONE,
                resources: Digest::NONE,
                ..found
            }))
        }
        // The JVM's arguments name temporary files, and so differ in every run. The build tool passes the
        // arguments that matter as run settings, which the baseline compares.
        Condition::Arguments(_) => None,
        other => Some(other),
    };
    kept.conditions = coverage.conditions.iter().filter_map(updated).collect();
    carried
}

/// What a partial run got wrong about shared work. The first test to need a shared thing, such as a cache,
/// *fills* it, and in a partial run that may be another test than in a full one.
#[derive(Default)]
struct Corrections {
    /// Coverage to add to a runner's record, because it would have had it in a full run.
    hits: Vec<(Runner, MethodId, MethodBits)>,
    /// Skipped tests that may rely on work which no record shows any more.
    doubtful: Vec<Runner>,
}

/// Where the three groups of runners in a [`Record`] begin. The skipped runners come first.
struct Parts {
    /// The first of the runners that have just run, with their fresh records.
    ran_from: Who,
    /// The first of the dropped runners, with their old records.
    dropped_from: Who,
}

/// Looks at each method in which a dropped record has coverage that no current record has, and decides
/// whether a full run would still have had it.
fn correct(record: &Record<'_>, suite: &Suite, Parts { ran_from, dropped_from }: Parts) -> Corrections {
    let (program, calls, mut corrections) = (record.program, Calls::new(record), Corrections::default());
    let mut sharing = Sharing::new(record, suite, &calls);
    let mut give = |to: Who, from: Who, method: Method| {
        corrections.hits.extend(
            program
                .body(method)
                .map(|body| (record.runners[to].0.clone(), body.id, record.ran[from][&method].clone())),
        );
    };
    let mut now = BTreeMap::new();
    for (method, bits) in record.ran[..dropped_from].iter().flatten() {
        bits.add_to(&mut now, *method);
    }
    let (mut seen, mut settled, mut doubtful) = (FxHashSet::default(), FxHashSet::default(), Vec::new());
    for old in dropped_from..record.runners.len() {
        let rerun = (ran_from..dropped_from).find(|who| record.runners[*who].0 == record.runners[old].0);
        for (&method, _) in record.ran[old]
            .iter()
            .filter(|(method, bits)| !now.get(method).is_some_and(|known| known.contains(bits)))
        {
            // Test B used to find the cache filled by test A. With A skipped, B fills the cache itself, so
            // keep its old coverage of the cache hit.
            if let Some(rerun) = rerun {
                let mut filled = sharing.fills(rerun, method).into_iter().map(|(at, _)| at);
                if filled.any(|at| record.who_reached(method, at).any(|who| who < ran_from)) {
                    give(rerun, old, method);
                    continue;
                }
            }
            for (who, filler, at, shared) in sharing.climb((old, method), &mut seen) {
                if who < dropped_from || !settled.insert((filler, at, shared)) {
                    continue;
                }
                let readers: Vec<Who> = sharing
                    .readers(shared)
                    .into_iter()
                    .flatten()
                    .map(|(who, _)| who)
                    .filter(|who| *who < ran_from)
                    .collect();
                let is_lost = !now.get(&filler).is_some_and(|bits| bits.instruction(at));
                // Test A used to fill a cache that skipped test B reads, and no longer does. In a full run B
                // would fill it, so B is the heir to A's old coverage of that work. Without an heir, the
                // readers are doubtful and run next time, unless the work was a static initialiser's.
                let would_fill = |who: &&Who| match shared {
                    Shared::Initialized(class) => sharing.initializes(**who, class),
                    _ => {
                        program.signature(filler).0 != b"<clinit>" && record.ran[**who].contains_key(&filler)
                    }
                };
                match readers.iter().find(would_fill).filter(|_| is_lost) {
                    Some(heir) => {
                        for method in sharing.descend(who, filler) {
                            give(*heir, who, method);
                        }
                    }
                    None if program.signature(filler).0 == b"<clinit>" => {}
                    None => doubtful.extend(readers),
                }
            }
        }
    }
    corrections.doubtful = doubtful.into_iter().map(|who| record.runners[who].0.clone()).collect();
    corrections
}

impl Carried {
    /// Returns what must be added to the data of a partial run to make it that of a full one, and
    /// the runners that must not be skipped again.
    pub fn complete(self, fresh: &Coverage, program: &Program<'_>) -> (Coverage, Vec<Runner>) {
        let Carried { mut kept, dropped } = self;
        // A test may run although it could have been skipped. Merging keeps the worse of two outcomes, so
        // reset the old one to let the fresh one count.
        for (runner, record) in &mut kept.tests {
            if fresh.tests.contains_key(runner) {
                record.outcome = Outcome::Passed;
            }
        }
        if dropped.tests.is_empty() || kept.tests.is_empty() {
            return (kept, Vec::new());
        }
        let parts = Parts { ran_from: kept.tests.len(), dropped_from: kept.tests.len() + fresh.tests.len() };
        let record = Record::new(
            program,
            [&kept, fresh, &dropped].into_iter().flat_map(|coverage| &coverage.tests).collect(),
        );
        let Corrections { hits, doubtful } =
            correct(&record, &Suite::of(program, record.runners.iter().map(|(runner, _)| *runner)), parts);
        for (runner, id, bits) in hits {
            bits.add_to(&mut kept.tests.entry(runner).or_default().hits, id);
        }
        add_up(&mut kept, &keys_of(program));
        (kept, doubtful)
    }
}

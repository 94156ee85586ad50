//! Carries the records of skipped tests over to the new bytecode.

use std::collections::BTreeMap;

use jripple_coverage::{
    Condition, Coverage, Digest, Gap, Input, MethodBits, MethodId, MethodKey, Outcome, Runner, TestRecord,
};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Selection;
use crate::calls::Calls;
use crate::discovery::Suite;
use crate::record::{Record, Who};
use crate::sharing::{Shared, Sharing};
use crate::surroundings::own_paths;
use jripple_changes::Method;
use jripple_changes::Walk;
use jripple_changes::{How, Program};

/// The record so far, in terms of the later build.
#[derive(Default)]
pub(crate) struct Carried {
    /// What still holds.
    pub kept: Coverage,
    /// What the other runners did, as far as their code is unchanged.
    pub dropped: Coverage,
}

/// Makes the hits of a whole run from those of its runners.
fn add_up(coverage: &mut Coverage, keys: &FxHashMap<MethodId, (&str, &MethodKey)>) {
    let mut all = BTreeMap::new();
    coverage.tests.values().flat_map(|record| &record.hits).for_each(|(id, bits)| bits.add_to(&mut all, *id));
    for (id, bits) in all {
        keys.get(&id)
            .into_iter()
            .for_each(|(class, key)| coverage.add_method(class, (*key).clone(), bits.clone()));
    }
}

fn keys_of<'p>(program: &'p Program<'_>) -> FxHashMap<MethodId, (&'p str, &'p MethodKey)> {
    program
        .par_classes()
        .flat_map_iter(|(_, class)| {
            class.bodies().iter().flatten().map(|body| (body.id, (class.name, &body.key)))
        })
        .collect()
}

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
    // A skipped test may rely on what a library kept of a dropped one's reflection.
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
    // After a blind spot every test runs, and records it again if it is still there.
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
        // Build tools put names of temporary files among the arguments, and compare the rest themselves.
        Condition::Arguments(_) => None,
        other => Some(other),
    };
    kept.conditions = coverage.conditions.iter().filter_map(updated).collect();
    carried
}

/// What a partial run got wrong about shared work, since it had other tests first than a full run.
#[derive(Default)]
struct Corrections {
    hits: Vec<(Runner, MethodId, MethodBits)>,
    /// Skipped tests that may rely on work which no record shows any more.
    doubtful: Vec<Runner>,
}

/// The runners of a [`Record`]: first those that were skipped, then those that ran, then the old records of the dropped.
struct Parts {
    ran_from: Who,
    dropped_from: Who,
}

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
    record.ran[..dropped_from].iter().flatten().for_each(|(method, bits)| bits.add_to(&mut now, *method));
    let (mut seen, mut settled, mut doubtful) = (FxHashSet::default(), FxHashSet::default(), Vec::new());
    for old in dropped_from..record.runners.len() {
        let rerun = (ran_from..dropped_from).find(|who| record.runners[*who].0 == record.runners[old].0);
        for (&method, _) in record.ran[old]
            .iter()
            .filter(|(method, bits)| !now.get(method).is_some_and(|known| known.contains(bits)))
        {
            // Having had to fill something itself this time, a test has not taken the way of finding it filled.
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
                // In a full run the first of the skipped tests to get here would have done the work.
                let would_fill = |who: &&Who| match shared {
                    Shared::Initialized(class) => sharing.initializes(**who, class),
                    _ => {
                        program.signature(filler).0 != b"<clinit>" && record.ran[**who].contains_key(&filler)
                    }
                };
                match readers.iter().find(would_fill).filter(|_| is_lost) {
                    Some(heir) => {
                        sharing.descend(who, filler).into_iter().for_each(|method| give(*heir, who, method))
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
        // A test that ran although it need not have speaks for itself.
        kept.tests
            .iter_mut()
            .filter(|(runner, _)| fresh.tests.contains_key(runner))
            .for_each(|(_, record)| record.outcome = Outcome::Passed);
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

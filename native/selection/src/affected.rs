//! Which runners a change can affect, and why.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use jripple_classfile::{Access, InsnIndex};
use jripple_coverage::{Coverage, Digest, GapKind, Runner, View};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::calls::Calls;
use crate::discovery::Suite;
use crate::record::{Meeting, Record, Who};
use crate::shape::Shapes;
use crate::sharing::{Shared, Sharing};
use crate::surroundings::{Surroundings, loaded};
use jripple_changes::{Change, How, Program, Subject};
use jripple_changes::{ClassId, Method};
use jripple_changes::{Parting, Walk};

/// Why every test must run.
pub(crate) type Everything = String;

pub(crate) struct Affected<'r> {
    record: &'r Record<'r>,
    /// By runner: the first reason that was found.
    pub reasons: Vec<Option<String>>,
    /// Methods that may act differently for a runner, each with the change that is behind that.
    disturbed: Vec<(Who, Method, String)>,
}

impl<'r> Affected<'r> {
    /// `suite` holds the tests of the earlier build.
    pub fn find(
        record: &'r Record<'r>,
        suite: &Suite,
        after: &Program<'_>,
        changes: &[Change],
        surroundings: &Surroundings<'_>,
    ) -> Result<Affected<'r>, Everything> {
        let mut affected =
            Affected { record, reasons: vec![None; record.runners.len()], disturbed: Vec::new() };
        let coverage = surroundings.coverage;
        unmeasured(coverage, record.program, changes)?;
        affected.by_code(coverage, after, changes);
        let stale = affected.by_unknown_code(coverage);
        if !stale.is_empty() || changes.iter().any(|change| change.how != How::Code) {
            let shapes = Shapes::new(record, suite);
            for (change, meetings) in shapes.meetings(changes, after) {
                affected.add(meetings, &change.to_string());
            }
            for class in stale {
                affected.add(
                    shapes.users(class),
                    &format!(
                        "its record was made with another version of {}",
                        record.program[class].java_name()
                    ),
                );
            }
        }
        affected.by_scanning(after, changes, surroundings)?;
        for (runner, path) in surroundings.changed_inputs() {
            let who = affected.who(runner);
            affected.add(
                record.ran[who].keys().map(|method| (who, Some(*method))).chain([(who, None)]),
                &format!("it reads {path}, which changed"),
            );
        }
        affected.by_sharing(suite)?;
        Ok(affected)
    }

    fn who(&self, runner: &Runner) -> Who {
        self.record.runners.partition_point(|(other, _)| *other < runner)
    }

    fn add(&mut self, meetings: impl IntoIterator<Item = Meeting>, reason: &str) {
        for (who, method) in meetings {
            self.reasons[who].get_or_insert_with(|| reason.into());
            self.disturbed.extend(method.map(|method| (who, method, reason.into())));
        }
    }

    fn by_code(&mut self, coverage: &Coverage, after: &Program<'_>, changes: &[Change]) {
        let (record, before) = (self.record, self.record.program);
        for change in changes.iter().filter(|change| change.how == How::Code) {
            let [Some(old), Some(new)] = change.methods else { continue };
            let is_coarse = coverage.gaps.iter().any(|gap| gap.class == change.class);
            let lines = after.body(new).map(|body| body.code.line_of_each_instruction()).unwrap_or_default();
            let (walk, mut known) = (Walk::new(before, old, after, new), FxHashMap::default());
            for &who in record.who_entered(old) {
                let bits = record.ran[who][&old];
                let outcome = if is_coarse {
                    Some(Parting(None))
                } else {
                    *known.entry(bits).or_insert_with(|| walk.follow(bits).err())
                };
                if let Some(Parting(at)) = outcome {
                    let line = at
                        .and_then(|at: InsnIndex| lines[at.get()])
                        .map_or(String::new(), |line| format!(" at line {line}"));
                    self.add([(who, Some(old))], &format!("{change}{line}"));
                }
            }
        }
    }

    /// A record is tied to the bytecode that it ran against. Returns the classes that were other ones then.
    fn by_unknown_code(&mut self, coverage: &Coverage) -> Vec<ClassId> {
        let (record, before) = (self.record, self.record.program);
        let names: FxHashMap<Digest, ClassId> =
            before.class_ids().map(|id| (Digest::of(before[id].name), id)).collect();
        let own: FxHashSet<Digest> = loaded(coverage)
            .filter(|[name, ..]| names.contains_key(name))
            .map(|[_, source, _]| source)
            .collect();
        let gone: FxHashSet<Digest> = loaded(coverage)
            .filter(|[name, source, _]| own.contains(source) && !names.contains_key(name))
            .map(|[name, ..]| name)
            .collect();
        for (class, methods) in coverage.classes.iter().filter(|(class, _)| gone.contains(&Digest::of(class)))
        {
            let ids: Vec<_> = methods.keys().map(|key| key.id(class)).collect();
            let ran = (0..record.runners.len())
                .filter(|who| ids.iter().any(|id| record.runners[*who].1.hits.contains_key(id)));
            self.add(
                ran.map(|who| (who, None)),
                &format!("it ran {}, which the earlier build lacks", class.replace('/', ".")),
            );
        }
        let mut stale: Vec<ClassId> = loaded(coverage)
            .filter_map(|[name, _, bytes]| {
                names
                    .get(&name)
                    .copied()
                    .filter(|id| bytes != Digest::NONE && bytes != Digest::of(before[*id].bytes))
            })
            .collect();
        stale.dedup();
        for &class in &stale {
            let name = before[class].name;
            let ids: Vec<_> = coverage
                .classes
                .get(name)
                .into_iter()
                .flat_map(|methods| methods.keys())
                .map(|key| key.id(name))
                .collect();
            let ran = (0..record.runners.len())
                .filter(|who| ids.iter().any(|id| record.runners[*who].1.hits.contains_key(id)));
            let everywhere = ran.flat_map(|who| {
                record.ran[who].keys().map(move |method| (who, Some(*method))).chain([(who, None)])
            });
            self.add(
                everywhere,
                &format!("its record was made with another version of {}", before[class].java_name()),
            );
        }
        stale
    }

    /// A scanner reads class files, and what it finds is often kept for all tests.
    fn by_scanning(
        &mut self,
        after: &Program<'_>,
        changes: &[Change],
        surroundings: &Surroundings<'_>,
    ) -> Result<(), Everything> {
        let scans = surroundings.own_inputs(View::Names);
        let suite = (!scans.is_empty()).then(|| Suite::of(after, std::iter::empty()));
        let can_be_found = |change: &Change| {
            let file = [after, self.record.program]
                .into_iter()
                .find_map(|program| Some(&program[program.find(&change.class)?].file));
            (change.subject == Subject::Class || registers(change, [self.record.program, after]))
                && file.is_some_and(|file| {
                    file.enclosing().is_none_or(|around| around.is_member)
                        && !file.access.has(Access::SYNTHETIC)
                })
                && !suite.as_ref().is_some_and(|suite| suite.is_test_class(&change.class))
        };
        let mut found = Vec::new();
        for (runner, package) in scans {
            let mut inside = changes
                .iter()
                .filter(|change| package.is_empty() || change.class.starts_with(&format!("{package}/")));
            if let Some(change) = inside.clone().find(|change| can_be_found(change)) {
                return Err(format!("{change}, and {runner} scans for classes there"));
            }
            found.extend(inside.next().map(|change| (runner, change, "it scans for classes")));
        }
        for (runner, file) in surroundings.own_inputs(View::Contents) {
            let change = changes.iter().find(|change| file.strip_suffix(".class") == Some(&change.class));
            found.extend(change.map(|change| (runner, change, "it reads the class file")));
        }
        for (runner, change, how) in found {
            self.add(self.record.spelling(self.who(runner), &change.class), &format!("{how}, and {change}"));
        }
        Ok(())
    }

    fn by_sharing(&mut self, suite: &Suite) -> Result<(), Everything> {
        if self.disturbed.is_empty() {
            return Ok(());
        }
        let calls = Calls::new(self.record);
        let mut sharing = Sharing::new(self.record, suite, &calls);
        let changed: FxHashSet<Method> = self.disturbed.iter().map(|(_, method, _)| *method).collect();
        let mut queue: VecDeque<_> =
            self.disturbed.drain(..).map(|(who, method, cause)| (who, method, cause, None)).collect();
        // For each thing that is spoiled, the readers that have not been found to rely on it yet.
        let (mut seen, mut spoiled) = (FxHashSet::default(), FxHashMap::default());
        while let Some((who, method, cause, read)) = queue.pop_front() {
            for (filled_by, filler, _, shared) in sharing
                .climb((who, method), &mut seen)
                .into_iter()
                .filter(|(.., shared)| Some(*shared) != read)
            {
                let reason = || format!("{}: {cause}", sharing.describe(shared));
                let readers: &mut Vec<Meeting> = match spoiled.entry(shared) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(place) => place.insert(sharing.readers(shared).ok_or_else(reason)?),
                };
                // Code that stores and has itself changed may leave anything behind, for anyone.
                let is_guarded =
                    matches!(shared, Shared::Field(_)) && !changed.contains(&filler) && !readers.is_empty();
                let guards = is_guarded.then(|| sharing.guards(filled_by, filler)).flatten();
                let relies = |(reader, _): &mut Meeting| {
                    guards.as_ref().is_none_or(|guards| {
                        guards.iter().any(|guard| self.record.ran[*reader].contains_key(guard))
                    })
                };
                for (reader, method) in readers.extract_if(.., relies) {
                    self.reasons[reader].get_or_insert_with(reason);
                    queue.extend(method.map(|method| (reader, method, cause.clone(), Some(shared))));
                }
            }
        }
        Ok(())
    }
}

/// Whether a change may add, drop or alter a method that a container finds by its annotation.
fn registers(change: &Change, programs: [&Program<'_>; 2]) -> bool {
    let only_documents = |mark: &str| {
        mark.starts_with("java/lang/")
            || ["Nullable", "NotNull", "NonNull", "Nonnull"].iter().any(|end| mark.ends_with(end))
    };
    change.how != How::Code
        && change.methods.iter().zip(programs).any(|(method, program)| {
            method.is_some_and(|method| {
                let marks = program[method.0].file.annotations(&program[method].attributes);
                marks.iter().any(|mark| !only_documents(mark))
            })
        })
}

/// Nothing is known of who runs code that has no probes.
fn unmeasured(coverage: &Coverage, before: &Program<'_>, changes: &[Change]) -> Result<(), Everything> {
    let Some(first) = changes.first() else { return Ok(()) };
    if let Some(gap) =
        coverage.gaps.iter().find(|gap| gap.kind == GapKind::Unmeasured && before.find(&gap.class).is_some())
    {
        return Err(format!("{first}, and {gap}"));
    }
    let left_out: FxHashSet<Digest> =
        loaded(coverage).filter(|[.., bytes]| *bytes == Digest::NONE).map(|[name, ..]| name).collect();
    let reshaped: FxHashMap<&[u8], &Change> = changes
        .iter()
        .filter(|change| change.how != How::Code)
        .map(|change| (change.class.as_bytes(), change))
        .collect();
    for class in
        before.class_ids().map(|id| &before[id]).filter(|class| left_out.contains(&Digest::of(class.name)))
    {
        let own = changes.iter().find(|change| change.class == class.name);
        if let Some(change) =
            own.or_else(|| class.file.pool.class_names().find_map(|name| reshaped.get(name).copied()))
        {
            return Err(format!("{change}, and the agent's options left {} unmeasured", class.java_name()));
        }
    }
    Ok(())
}

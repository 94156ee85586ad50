//! Which runners a change can affect, and why.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use jripple_changes::{Change, Class, ClassId, How, Method, Parting, Program, Subject, Walk};
use jripple_classfile::Access;
use jripple_coverage::{Coverage, Digest, GapKind, Runner, View};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::calls::Calls;
use crate::discovery::Suite;
use crate::record::{Meeting, Record, Who};
use crate::shape::Shapes;
use crate::sharing::{Shared, Sharing};
use crate::surroundings::{LoadedClass, Surroundings, loaded};

/// Why every test must run.
pub(crate) type Everything = String;

/// A method that may act differently for a runner.
struct Disturbance {
    who: Who,
    method: Method,
    /// The change that is behind it.
    cause: String,
    /// The shared thing by which the change reached the method, unless it did so directly.
    through: Option<Shared>,
}

/// The runners that the changes can affect. Each `by_` method adds those that one rule finds.
pub(crate) struct Affected<'r> {
    record: &'r Record<'r>,
    /// By runner: the first reason that was found.
    pub reasons: Vec<Option<String>>,
    /// What [`by_sharing`](Self::by_sharing) starts from.
    disturbed: Vec<Disturbance>,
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
        affected.by_shape(suite, after, changes, &stale);
        affected.by_scanning(after, changes, surroundings)?;
        affected.by_inputs(surroundings);
        affected.by_sharing(suite)?;
        Ok(affected)
    }

    fn who(&self, runner: &Runner) -> Who {
        self.record.runners.partition_point(|(other, _)| *other < runner)
    }

    fn add(&mut self, meetings: impl IntoIterator<Item = Meeting>, reason: &str) {
        for (who, method) in meetings {
            self.reasons[who].get_or_insert_with(|| reason.into());
            if let Some(method) = method {
                self.disturbed.push(Disturbance { who, method, cause: reason.into(), through: None });
            }
        }
    }

    /// Adds a runner for which any method that it ran may act differently.
    fn add_whole_run(&mut self, who: Who, reason: &str) {
        let methods = self.record.ran[who].keys().map(|method| (who, Some(*method)));
        self.add(methods.chain([(who, None)]), reason);
    }

    /// Adds the runners whose way through a method meets a change to its code.
    fn by_code(&mut self, coverage: &Coverage, after: &Program<'_>, changes: &[Change]) {
        let record = self.record;
        for change in changes.iter().filter(|change| change.how == How::Code) {
            let [Some(old), Some(new)] = change.methods else { continue };
            // With a gap in the class, the record may not show the whole way through the method.
            let is_coarse = coverage.gaps.iter().any(|gap| gap.class == change.class);
            let lines = after.body(new).map(|body| body.code.line_of_each_instruction()).unwrap_or_default();
            let walk = Walk::new(record.program, old, after, new);
            let mut partings = FxHashMap::default();
            for &who in record.who_entered(old) {
                let bits = record.ran[who][&old];
                let parting = if is_coarse {
                    Some(Parting(None))
                } else {
                    *partings.entry(bits).or_insert_with(|| walk.follow(bits).err())
                };
                let Some(Parting(at)) = parting else { continue };
                let reason = match at.and_then(|at| lines[at.get()]) {
                    Some(line) => format!("{change} at line {line}"),
                    None => change.to_string(),
                };
                self.add([(who, Some(old))], &reason);
            }
        }
    }

    /// Adds the runners that ran code which is not that of the earlier build. Returns the *stale* classes:
    /// those of which the record was made with another version.
    fn by_unknown_code(&mut self, coverage: &Coverage) -> Vec<ClassId> {
        let before = self.record.program;
        let names: FxHashMap<Digest, ClassId> =
            before.class_ids().map(|id| (Digest::of(before[id].name), id)).collect();
        self.by_missing_classes(coverage, &names);

        let if_stale = |class: LoadedClass| {
            let id = *names.get(&class.name)?;
            (class.is_measured() && class.bytes != Digest::of(before[id].bytes)).then_some(id)
        };
        let mut stale: Vec<ClassId> = loaded(coverage).filter_map(if_stale).collect();
        stale.dedup();
        for &class in &stale {
            let reason = stale_reason(&before[class]);
            for who in self.who_ran_class(coverage, before[class].name) {
                self.add_whole_run(who, &reason);
            }
        }
        stale
    }

    /// Adds the runners that ran a class which came from a folder or jar of the earlier build, and which
    /// is not among that build's `names`.
    fn by_missing_classes(&mut self, coverage: &Coverage, names: &FxHashMap<Digest, ClassId>) {
        let own_sources: FxHashSet<Digest> = loaded(coverage)
            .filter(|class| names.contains_key(&class.name))
            .map(|class| class.source)
            .collect();
        let missing: FxHashSet<Digest> = loaded(coverage)
            .filter(|class| own_sources.contains(&class.source) && !names.contains_key(&class.name))
            .map(|class| class.name)
            .collect();
        for class in coverage.classes.keys().filter(|class| missing.contains(&Digest::of(class))) {
            let reason = format!("it ran {}, which the earlier build lacks", class.replace('/', "."));
            let runners = self.who_ran_class(coverage, class);
            self.add(runners.into_iter().map(|who| (who, None)), &reason);
        }
    }

    /// The runners that entered any version of a class, whose name has slashes.
    fn who_ran_class(&self, coverage: &Coverage, class: &str) -> Vec<Who> {
        let Some(methods) = coverage.classes.get(class) else { return Vec::new() };
        let ids: Vec<_> = methods.keys().map(|key| key.id(class)).collect();
        let has_run = |who: &Who| {
            let (_, record) = self.record.runners[*who];
            ids.iter().any(|id| record.hits.contains_key(id))
        };
        (0..self.record.runners.len()).filter(has_run).collect()
    }

    /// Adds the runners that can notice a change to a declaration. Any declaration of a stale class may differ.
    fn by_shape(&mut self, suite: &Suite, after: &Program<'_>, changes: &[Change], stale: &[ClassId]) {
        if stale.is_empty() && changes.iter().all(|change| change.how == How::Code) {
            return;
        }
        let record = self.record;
        let shapes = Shapes::new(record, suite);
        for (change, meetings) in shapes.meetings(changes, after) {
            self.add(meetings, &change.to_string());
        }
        for &class in stale {
            self.add(shapes.users(class), &stale_reason(&record.program[class]));
        }
    }

    /// Adds the runners that read a file which has changed.
    fn by_inputs(&mut self, surroundings: &Surroundings<'_>) {
        for (runner, path) in surroundings.changed_inputs() {
            self.add_whole_run(self.who(runner), &format!("it reads {path}, which changed"));
        }
    }

    /// Adds the runners that list a package or read a class file in which something has changed. What a
    /// scanner finds is often kept for all tests, so a change to that affects them all.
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
        for (runner, package) in scans {
            let mut inside = changes
                .iter()
                .filter(|change| package.is_empty() || change.class.starts_with(&format!("{package}/")));
            if let Some(change) = inside.clone().find(|change| can_be_found(change)) {
                return Err(format!("{change}, and {runner} scans for classes there"));
            }
            if let Some(change) = inside.next() {
                self.add_reader(runner, change, "it scans for classes");
            }
        }
        for (runner, file) in surroundings.own_inputs(View::Contents) {
            let class = file.strip_suffix(".class");
            if let Some(change) = changes.iter().find(|change| class == Some(&change.class)) {
                self.add_reader(runner, change, "it reads the class file");
            }
        }
        Ok(())
    }

    /// Adds a runner that looked at the file of a changed class.
    fn add_reader(&mut self, runner: &Runner, change: &Change, how: &str) {
        let meetings = self.record.spelling(self.who(runner), &change.class);
        self.add(meetings, &format!("{how}, and {change}"));
    }

    /// Adds the runners that rely on something which a disturbed method left behind, such as the value of
    /// a static field. The methods in which they read it are disturbed in turn.
    fn by_sharing(&mut self, suite: &Suite) -> Result<(), Everything> {
        if self.disturbed.is_empty() {
            return Ok(());
        }
        let calls = Calls::new(self.record);
        let mut sharing = Sharing::new(self.record, suite, &calls);
        let changed: FxHashSet<Method> = self.disturbed.iter().map(|found| found.method).collect();
        let mut queue = VecDeque::from(std::mem::take(&mut self.disturbed));
        let mut seen = FxHashSet::default();
        // For each thing that is spoiled, the readers that have not been found to rely on it yet.
        let mut spoiled = FxHashMap::default();
        while let Some(Disturbance { who, method, cause, through }) = queue.pop_front() {
            for (filled_by, filler, _, shared) in sharing.climb((who, method), &mut seen) {
                if Some(shared) == through {
                    continue;
                }
                let reason = || format!("{}: {cause}", sharing.describe(shared));
                let readers: &mut Vec<Meeting> = match spoiled.entry(shared) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(place) => place.insert(sharing.readers(shared).ok_or_else(reason)?),
                };
                // Code that stores and has itself changed may leave anything behind, for anyone. Other
                // code matters only to the readers that passed a guard: a method that decides to run it.
                let is_guarded =
                    matches!(shared, Shared::Field(_)) && !changed.contains(&filler) && !readers.is_empty();
                let guards = if is_guarded { sharing.guards(filled_by, filler) } else { None };
                let relies = |(reader, _): &mut Meeting| {
                    guards.as_ref().is_none_or(|guards| {
                        guards.iter().any(|guard| self.record.ran[*reader].contains_key(guard))
                    })
                };
                for (reader, method) in readers.extract_if(.., relies) {
                    self.reasons[reader].get_or_insert_with(reason);
                    if let Some(method) = method {
                        queue.push_back(Disturbance {
                            who: reader,
                            method,
                            cause: cause.clone(),
                            through: Some(shared),
                        });
                    }
                }
            }
        }
        Ok(())
    }
}

fn stale_reason(class: &Class<'_>) -> String {
    format!("its record was made with another version of {}", class.java_name())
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

/// Fails if a change may reach code that has no probes, since nothing is known of who runs that.
fn unmeasured(coverage: &Coverage, before: &Program<'_>, changes: &[Change]) -> Result<(), Everything> {
    let Some(first) = changes.first() else { return Ok(()) };
    if let Some(gap) =
        coverage.gaps.iter().find(|gap| gap.kind == GapKind::Unmeasured && before.find(&gap.class).is_some())
    {
        return Err(format!("{first}, and {gap}"));
    }
    let left_out: FxHashSet<Digest> =
        loaded(coverage).filter(|class| !class.is_measured()).map(|class| class.name).collect();
    let reshaped: FxHashMap<&[u8], &Change> = changes
        .iter()
        .filter(|change| change.how != How::Code)
        .map(|change| (change.class.as_bytes(), change))
        .collect();
    for class in
        before.class_ids().map(|id| &before[id]).filter(|class| left_out.contains(&Digest::of(class.name)))
    {
        let own = changes.iter().find(|change| change.class == class.name);
        let of_a_class_it_names =
            || class.file.pool.class_names().find_map(|name| reshaped.get(name).copied());
        if let Some(change) = own.or_else(of_a_class_it_names) {
            return Err(format!("{change}, and the agent's options left {} unmeasured", class.java_name()));
        }
    }
    Ok(())
}

//! Which runners a change can affect, and why.

use jripple_changes::{Change, How, Parting, Program, Walk};
use jripple_coverage::{Coverage, Digest, GapKind, Input, Work};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::class_path::class_in;
use crate::conditions::loaded;
use crate::difference::Difference;
use crate::discovery::Suite;
use crate::record::{Record, Who};
use crate::resources::Resources;
use crate::shape::Shapes;

/// Why every test must run.
pub(crate) type Everything = String;

/// The runners and the shared work that the changes can affect. Each `by_` method adds those that one rule finds.
pub(crate) struct Affected<'r> {
    coverage: &'r Coverage,
    record: &'r Record<'r>,
    difference: &'r Difference<'r>,
    /// By entry of the record: the first reason that was found.
    reasons: Vec<Option<String>>,
}

impl<'r> Affected<'r> {
    /// For each runner, why it is affected, if it is. `suite` holds the tests of the earlier build.
    pub fn find(
        coverage: &'r Coverage,
        record: &'r Record<'r>,
        suite: &Suite,
        difference: &'r Difference<'r>,
    ) -> Result<Vec<Option<String>>, Everything> {
        let Difference { after, changes, settings, .. } = *difference;
        unmeasured(coverage, record.program, changes)?;
        let resources =
            Resources::new([record.program, after], [suite, difference.suite], changes, &settings.ignored);
        let mut affected =
            Affected { coverage, record, difference, reasons: vec![None; record.entries.len()] };
        affected.by_code();
        affected.by_shape(suite);
        affected.by_uncompared_classes(&resources)?;
        affected.by_inputs(&resources);
        affected.by_shared_work();
        affected.reasons.truncate(coverage.tests.len());
        Ok(affected.reasons)
    }

    fn add(&mut self, affected: impl IntoIterator<Item = Who>, reason: &str) {
        for who in affected {
            self.reasons[who].get_or_insert_with(|| reason.into());
        }
    }

    /// Adds those whose way through a method meets a change to its code.
    fn by_code(&mut self) {
        let record = self.record;
        let Difference { after, changes, .. } = *self.difference;
        for change in changes.iter().filter(|change| change.how == How::Code) {
            let [Some(old), Some(new)] = change.methods else { continue };
            // With a gap in the class, the record may not show the whole way through the method.
            let is_coarse = self.coverage.gaps.iter().any(|gap| gap.class == change.class);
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
                self.add([who], &reason);
            }
        }
    }

    /// Adds those that can notice a change to a declaration.
    fn by_shape(&mut self, suite: &Suite) {
        let Difference { after, changes, .. } = *self.difference;
        if changes.iter().any(|change| change.how != How::Code) {
            for (change, witnesses) in Shapes::new(self.record, suite).witnesses(changes, after) {
                self.add(witnesses, &change.to_string());
            }
        }
    }

    /// Adds the users of the classes that can only be compared as whole files, or that a new library may hide.
    fn by_uncompared_classes(&mut self, resources: &Resources<'_>) -> Result<(), Everything> {
        let record = self.record;
        let program = record.program;
        for file in &resources.changed {
            let Some(class) = class_in(file) else { continue };
            let reason = format!("{file} changed");
            if class == "module-info" {
                return Err(reason);
            }
            let package = class.strip_suffix("package-info");
            let is_concerned = |name: &str| match package {
                Some(package) => name.strip_prefix(package).is_some_and(|rest| !rest.contains('/')),
                None => name == class,
            };
            for id in program.class_ids().filter(|id| is_concerned(program[*id].name)) {
                self.add(record.users(id), &reason);
            }
            self.add(record.who_named(class).chain(record.who_reflected(class)), &reason);
        }
        for id in program.class_ids() {
            if let Some(reason) = self.difference.class_path.new_classes.get(&Digest::of(program[id].name)) {
                self.add(record.users(id), &format!("{reason}, and also has {}", program[id].java_name()));
            }
        }
        Ok(())
    }

    /// Adds those that have an input which is no longer as they saw it.
    fn by_inputs(&mut self, resources: &Resources<'_>) {
        let mut verdicts: FxHashMap<(&Input, bool), Option<String>> = FxHashMap::default();
        for (entry, reason) in
            self.record.entries.iter().zip(&mut self.reasons).filter(|(_, reason)| reason.is_none())
        {
            let is_outside = entry.is_outside();
            *reason = entry.record.inputs.iter().find_map(|input| {
                let judge = || self.difference.reason(input, resources, is_outside);
                verdicts.entry((input, is_outside)).or_insert_with(judge).clone()
            });
        }
    }

    /// Adds the runners that rely on affected work. They would do that work if they ran alone.
    fn by_shared_work(&mut self) {
        let (of_runners, of_work) = self.reasons.split_at_mut(self.coverage.tests.len());
        let mut verdicts: FxHashMap<Digest, Option<String>> = FxHashMap::default();
        for (work, reason) in self.coverage.shared.keys().zip(of_work) {
            if let Work::Linked { what, .. } = work {
                verdicts.insert(
                    work.id(),
                    reason.as_ref().map(|reason| format!("it relies on {what}: {reason}")),
                );
            }
        }
        for (record, reason) in
            self.coverage.tests.values().zip(of_runners).filter(|(_, reason)| reason.is_none())
        {
            *reason = record.inputs.iter().find_map(|input| match input {
                Input::Shared(id) => verdicts
                    .get(id)
                    .cloned()
                    .unwrap_or_else(|| Some("it relies on work that has no record".into())),
                _ => None,
            });
        }
    }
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

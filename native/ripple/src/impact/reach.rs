//! Which instructions are new, and which tests reach them.

use std::collections::BTreeMap;

use jripple_changes::{Body, Change, How, Method, Parting, Program, Subject, Walk};
use jripple_classfile::InsnIndex;
use jripple_coverage::{Coverage, MethodBits, MethodKey, Runner};

use super::hunks::{Hunk, Version, hunks};
use super::model::Changed;

/// The two builds, and the coverage data of either, from which to tell who reaches a change.
pub(super) struct Evidence<'e> {
    pub coverage: Option<&'e Coverage>,
    pub before: &'e Program<'e>,
    pub after: &'e Program<'e>,
}

/// What the data says of one version of a method.
#[derive(Default)]
struct Hits<'e> {
    /// What all runs together entered. It is `None` if the data does not know this version.
    all: Option<&'e MethodBits>,
    by_test: Vec<(&'e Runner, &'e MethodBits)>,
}

impl Hits<'_> {
    fn ran(&self, instruction: usize) -> bool {
        self.all.is_some_and(|bits| bits.instruction(at(instruction)))
    }

    fn tests(&self) -> impl Iterator<Item = String> {
        self.by_test.iter().map(|(test, _)| test.to_string())
    }
}

fn at(index: usize) -> InsnIndex {
    InsnIndex(index as u32)
}

/// Whether the old version ran straight across the place where new code was inserted.
fn ran_across(old: &Body, hits: &Hits<'_>, hunk: &Hunk) -> bool {
    if !hunk.old.is_empty() {
        return false;
    }
    let Some(previous) = hunk.old.start.checked_sub(1) else { return false };
    let opcode = old.code[at(previous)].opcode;
    hits.ran(previous) && hits.ran(previous + 1) && opcode.falls_through() && !opcode.is_conditional()
}

impl<'e> Evidence<'e> {
    pub fn add_change(&self, change: &Change, changed: &mut Changed) {
        match (change.how, change.methods) {
            (How::Added, [_, Some(method)]) => self.add_whole(method, changed),
            (How::Added, _) if change.subject == Subject::Class => {
                if let Some(class) = self.after.find(&change.class) {
                    for method in self.after.methods_of(class) {
                        self.add_whole(method, changed);
                    }
                }
            }
            (How::Removed, [Some(method), _]) => {
                if let Some(body) = self.before.body(method) {
                    changed.tests.extend(self.hits(&change.class, body).tests());
                }
            }
            (How::Code, [Some(old), Some(new)]) => self.add_edit(&change.class, old, new, changed),
            _ => {}
        }
    }

    /// For a method of the later build, all of which counts as new.
    pub fn add_whole(&self, method @ Method(class, _): Method, changed: &mut Changed) {
        let Some(body) = self.after.body(method) else { return };
        let hits = self.hits(self.after[class].name, body);
        changed.ran_as_other_code |= hits.all.is_none() && self.has_any_version(self.after[class].name, body);
        changed.tests.extend(hits.tests());
        let instructions = 0..body.code.end().get();
        self.add_instructions(body, instructions.map(|index| (index, hits.ran(index))), changed);
    }

    fn add_edit(&self, class: &str, old: Method, new: Method, changed: &mut Changed) {
        let (Some(old_body), Some(new_body)) = (self.before.body(old), self.after.body(new)) else {
            return self.add_whole(new, changed);
        };
        let old_version = Version::new(&self.before[old.0].file, old_body);
        let new_version = Version::new(&self.after[new.0].file, new_body);
        let hunks = hunks(&old_version, &new_version);

        let hits = self.hits(class, new_body);
        if hits.all.is_some() {
            let new_instructions = || hunks.iter().flat_map(|hunk| hunk.new.clone());
            for (test, bits) in &hits.by_test {
                if new_instructions().any(|index| bits.instruction(at(index))) {
                    changed.tests.insert(test.to_string());
                }
            }
            return self.add_instructions(
                new_body,
                new_instructions().map(|index| (index, hits.ran(index))),
                changed,
            );
        }

        // The data is of the earlier build: a test reaches new code where its way parts from the old, or
        // where it ran what that code replaces.
        let hits = self.hits(class, old_body);
        changed.ran_as_other_code |= hits.all.is_none() && self.has_any_version(class, old_body);
        let partings = self.add_parting_tests(old, new, &hits, changed);
        let mut new_instructions = Vec::new();
        for hunk in &hunks {
            let is_reached = hunk.old.clone().any(|index| hits.ran(index))
                || ran_across(old_body, &hits, hunk)
                || partings.iter().any(|place| hunk.new.contains(&place.get()));
            new_instructions.extend(hunk.new.clone().map(|index| (index, is_reached)));
        }
        self.add_instructions(new_body, new_instructions.into_iter(), changed);
    }

    /// Notes the tests whose way through the old version is not a way through the new one. Gives the
    /// places in the new version where any run parts from its old way.
    fn add_parting_tests(
        &self,
        old: Method,
        new: Method,
        hits: &Hits<'_>,
        changed: &mut Changed,
    ) -> Vec<InsnIndex> {
        let walk = Walk::new(self.before, old, self.after, new);
        let mut partings = Vec::new();
        for (test, bits) in &hits.by_test {
            if let Err(Parting(place)) = walk.follow(bits) {
                changed.tests.insert(test.to_string());
                partings.extend(place);
            }
        }
        if let Some(all) = hits.all
            && let Err(Parting(place)) = walk.follow(all)
        {
            partings.extend(place);
        }
        partings
    }

    /// Whether the data has a method of this name and descriptor. Lambdas trade their names, and do not count.
    fn has_any_version(&self, class: &str, Body { key, .. }: &Body) -> bool {
        let methods = self.coverage.and_then(|coverage| coverage.classes.get(class));
        let is_namesake = |other: &MethodKey| other.name == key.name && other.descriptor == key.descriptor;
        !key.name.contains("lambda$") && methods.is_some_and(|methods| methods.keys().any(is_namesake))
    }

    fn hits(&self, class: &str, body: &Body) -> Hits<'e> {
        let Some(coverage) = self.coverage else { return Hits::default() };
        let Some(all) = coverage.classes.get(class).and_then(|methods| methods.get(&body.key)) else {
            return Hits::default();
        };
        let by_test =
            coverage.tests.iter().filter_map(|(test, record)| Some((test, record.hits.get(&body.id)?)));
        Hits { all: Some(all), by_test: by_test.collect() }
    }

    /// Notes instructions as new, each with whether it is reached. A line counts as reached if any of
    /// its new instructions is.
    fn add_instructions(&self, body: &Body, new: impl Iterator<Item = (usize, bool)>, changed: &mut Changed) {
        let line_of = body.code.line_of_each_instruction();
        let mut lines = BTreeMap::<Option<u16>, bool>::new();
        for (index, is_reached) in new {
            *lines.entry(line_of[index]).or_default() |= is_reached;
        }
        for (line, is_reached) in lines {
            changed.lines.extend(line);
            if !is_reached && self.coverage.is_some() {
                changed.untested = Some(true);
                changed.untested_lines.extend(line);
            }
        }
    }
}

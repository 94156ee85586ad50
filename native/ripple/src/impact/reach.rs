//! Which instructions are new, and which tests reach them.

use std::ops::Range;
use std::time::{Duration, Instant};

use jripple_changes::{Body, Change, How, Method, Parting, Program, Subject, Walk};
use jripple_classfile::{Fingerprinter, InsnIndex, Opcode, Operand};
use jripple_coverage::{Coverage, MethodBits, Runner};
use similar::{Algorithm, DiffTag};

use super::model::Changed;

/// After this long, the comparison of two methods settles for a coarser result.
const MAX_DIFF_SECONDS: u64 = 2;

/// The two builds, and the coverage data of either, from which to tell who reaches a change.
pub(super) struct Evidence<'e> {
    pub coverage: Option<&'e Coverage>,
    pub before: &'e Program<'e>,
    pub after: &'e Program<'e>,
}

/// Instructions of the old version, and those that stand in their place.
type Hunk = (Range<usize>, Range<usize>);

/// Without jump targets and slots, which every insertion shifts.
fn tokens(program: &Program<'_>, method: Method, body: &Body) -> Vec<(Opcode, u64)> {
    let file = &program[method.0].file;
    let mut constants = Fingerprinter::new(&program[method.0].file).ok();
    let token = |found: &jripple_classfile::Instruction| match found.operand {
        Operand::Constant(index) | Operand::Counted(index, _) => constants
            .as_mut()
            .and_then(|constants| constants.constant_hash(index, &file.pool).ok())
            .unwrap_or(0),
        Operand::Int(value) | Operand::Increment(_, value) => value as u64,
        Operand::Switch(id) => body
            .code
            .switch(id)
            .cases
            .iter()
            .fold(0u64, |hash, (value, _)| hash.rotate_left(7) ^ *value as u64),
        _ => 0,
    };
    body.code
        .instructions()
        .iter()
        .map(|found| found.opcode)
        .zip(body.code.instructions().iter().map(token))
        .collect()
}

/// Compares a source line's instructions as a whole, so that a new line is not matched piecemeal against its neighbours.
fn hunks(old: (&Body, Vec<(Opcode, u64)>), new: (&Body, Vec<(Opcode, u64)>)) -> Vec<Hunk> {
    let runs = |body: &Body| {
        let lines = body.code.line_of_each_instruction();
        let mut starts = vec![0];
        let mut end = 0;
        for run in lines.chunk_by(|a, b| a.is_some() && a == b) {
            end += run.len();
            starts.push(end);
        }
        starts
    };
    let starts_old = runs(old.0);
    let starts_new = runs(new.0);
    let cut = |tokens: &[(Opcode, u64)], starts: &[usize]| {
        starts.windows(2).map(|run| tokens[run[0]..run[1]].to_vec()).collect::<Vec<_>>()
    };
    let steps = similar::capture_diff_slices_deadline(
        Algorithm::Myers,
        &cut(&old.1, &starts_old),
        &cut(&new.1, &starts_new),
        Some(Instant::now() + Duration::from_secs(MAX_DIFF_SECONDS)),
    );
    let differing = steps.iter().map(|step| step.as_tag_tuple()).filter(|(tag, ..)| *tag != DiffTag::Equal);
    // Neighbouring lines that were each edited stay apart, since a test may reach only one.
    let apart = differing.flat_map(|(_, was, is)| match was.len() == is.len() {
        true => was.zip(is).map(|(was, is)| (was..was + 1, is..is + 1)).collect(),
        false => vec![(was, is)],
    });
    let hunks = apart.map(|(was, is)| {
        (starts_old[was.start]..starts_old[was.end], starts_new[is.start]..starts_new[is.end])
    });
    // Lines that were only wrapped anew hold the same instructions.
    hunks.filter(|(was, is)| old.1[was.clone()] != new.1[is.clone()]).collect()
}

fn at(index: usize) -> InsnIndex {
    InsnIndex(index as u32)
}

impl Evidence<'_> {
    /// What all runs together entered, and what each test did.
    fn hits(
        &self,
        class: &str,
        body: &Body,
    ) -> Option<(&MethodBits, impl Iterator<Item = (&Runner, &MethodBits)>)> {
        let coverage = self.coverage?;
        let id = body.id;
        let tests =
            coverage.tests.iter().filter_map(move |(runner, record)| Some((runner, record.hits.get(&id)?)));
        Some((coverage.classes.get(class)?.get(&body.key)?, tests))
    }

    /// Notes instructions as new, each with whether it is reached. A line counts as reached if any of them on it is.
    fn add_instructions(&self, body: &Body, new: impl Iterator<Item = (usize, bool)>, changed: &mut Changed) {
        let lines = body.code.line_of_each_instruction();
        let mut reached = std::collections::BTreeMap::<Option<u16>, bool>::new();
        for (index, is_reached) in new {
            *reached.entry(lines[index]).or_default() |= is_reached;
        }
        changed.lines.extend(reached.keys().flatten());
        for (line, _) in reached.iter().filter(|(_, is_reached)| !**is_reached && self.coverage.is_some()) {
            changed.untested = Some(true);
            changed.untested_lines.extend(line);
        }
    }

    /// For a method of the later build, all of which counts as new.
    pub fn add_whole(&self, method: Method, changed: &mut Changed) {
        let Some(body) = self.after.body(method) else { return };
        let (all, tests) = self.hits(self.after[method.0].name, body).unzip();
        changed.tests.extend(tests.into_iter().flatten().map(|(runner, _)| runner.to_string()));
        self.add_instructions(
            body,
            (0..body.code.end().get())
                .map(|index| (index, all.is_some_and(|bits| bits.instruction(at(index))))),
            changed,
        );
    }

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
                let tests = self
                    .before
                    .body(method)
                    .and_then(|body| self.hits(&change.class, body))
                    .map(|(_, tests)| tests);
                changed.tests.extend(tests.into_iter().flatten().map(|(runner, _)| runner.to_string()));
            }
            (How::Code, [Some(old), Some(new)]) => self.add_edit(&change.class, old, new, changed),
            _ => {}
        }
    }

    fn add_edit(&self, class: &str, old: Method, new: Method, changed: &mut Changed) {
        let Some((was, is)) = self.before.body(old).zip(self.after.body(new)) else {
            return self.add_whole(new, changed);
        };
        let mut hunks = hunks((was, tokens(self.before, old, was)), (is, tokens(self.after, new, is)));
        let end = is.code.end().get();
        if hunks.is_empty() {
            // Only jumps, slots, handlers or the lock differ.
            hunks.push((0..was.code.end().get(), 0..end));
        }
        // What was only deleted is marked by what follows it.
        for (_, is) in hunks.iter_mut().filter(|(_, is)| is.is_empty()) {
            let next = is.start.min(end - 1);
            *is = next..next + 1;
        }
        let instructions = || hunks.iter().flat_map(|(_, is)| is.clone());
        if let Some((all, tests)) = self.hits(class, is) {
            changed.tests.extend(
                tests
                    .filter(|(_, bits)| instructions().any(|index| bits.instruction(at(index))))
                    .map(|(runner, _)| runner.to_string()),
            );
            return self.add_instructions(
                is,
                instructions().map(|index| (index, all.instruction(at(index)))),
                changed,
            );
        }
        // The data is of the earlier build: a test reaches new code where its way parts from the old, or
        // where it ran what that code replaces.
        let walk = Walk::new(self.before, old, self.after, new);
        let (all, tests) = self.hits(class, was).unzip();
        let mut partings = Vec::new();
        for (runner, bits) in tests
            .into_iter()
            .flatten()
            .map(|(runner, bits)| (Some(runner), bits))
            .chain(all.map(|bits| (None, bits)))
        {
            if let Err(Parting(place)) = walk.follow(bits) {
                changed.tests.extend(runner.map(Runner::to_string));
                partings.extend(place);
            }
        }
        let ran = |index: usize| all.is_some_and(|bits| bits.instruction(at(index)));
        let is_reached = |(was_range, is): &Hunk| {
            let falls_in = was_range.is_empty()
                && was_range.start.checked_sub(1).is_some_and(|last| {
                    let opcode = was.code[at(last)].opcode;
                    ran(last) && ran(last + 1) && opcode.falls_through() && !opcode.is_conditional()
                });
            was_range.clone().any(ran) || falls_in || partings.iter().any(|place| is.contains(&place.get()))
        };
        self.add_instructions(
            is,
            hunks.iter().flat_map(|hunk| hunk.1.clone().zip(std::iter::repeat(is_reached(hunk)))),
            changed,
        );
    }
}

//! The counters of one method.

use std::collections::BTreeMap;

use jripple_classfile::InsnIndex;
use jripple_coverage::MethodBits;
use jripple_flow::first_branches;
use jripple_jacoco::Body;

use super::context::RunnerHits;
use super::wording::{self, RawBranch, RawDecision};
use crate::filter::{Effects, Outcome, Subject, Way};
use crate::{Counter, CounterKind, Counters, Line, Lines, Method, Settings};

/// What ran, with the copies of an instruction folded into their original.
struct Facts {
    /// For each instruction, whether it ran.
    entered: Vec<bool>,
    /// For each branch edge, whether it was taken.
    taken: Vec<bool>,
    /// For each instruction and the end, the number of its first branch edge.
    first_branch: Vec<u32>,
}

impl Facts {
    fn new(method: &Subject<'_>, effects: &Effects, bits: Option<&MethodBits>) -> Facts {
        let first_branch = first_branches(method.code);
        let mut entered = vec![false; method.len()];
        let mut taken = vec![false; first_branch[method.len()] as usize];
        if let Some(bits) = bits {
            for (entered, at) in entered.iter_mut().zip(0..) {
                *entered = bits.instruction(InsnIndex(at));
            }
            for (taken, branch) in taken.iter_mut().zip(0..) {
                *taken = bits.branch(branch);
            }
        }
        let mut facts = Facts { entered, taken, first_branch };
        for copy in effects.copies() {
            facts.credit(effects.original(copy), copy);
        }
        facts
    }

    /// Counts what ran of `copy` as having run in `original`.
    fn credit(&mut self, original: usize, copy: usize) {
        self.entered[original] |= self.entered[copy];
        for (to, from) in self.branches(original).zip(self.branches(copy)) {
            self.taken[to] |= self.taken[from];
        }
    }

    /// The numbers of an instruction's branch edges.
    fn branches(&self, at: usize) -> std::ops::Range<usize> {
        self.first_branch[at] as usize..self.first_branch[at + 1] as usize
    }

    fn was_taken(&self, outcome: &Outcome, effects: &Effects) -> bool {
        outcome.ways.iter().any(|&Way { at, nth }| {
            let at = effects.original(at);
            self.branches(at).nth(nth).map_or(self.entered[at], |branch| self.taken[branch])
        })
    }

    /// The branches of an instruction, as its bytecode has them.
    fn own_branches(&self, method: &Subject<'_>, at: usize) -> Vec<RawBranch> {
        if self.branches(at).is_empty() {
            return Vec::new();
        }
        let edges = method.edges(at).into_iter().zip(self.branches(at));
        edges.map(|(edge, number)| RawBranch { target: edge.target, taken: self.taken[number] }).collect()
    }

    /// The branches that a filter has given an instruction in place of its own.
    fn replaced_branches(&self, outcomes: &[Outcome], effects: &Effects) -> Vec<RawBranch> {
        let branch =
            |outcome: &Outcome| RawBranch { target: outcome.target, taken: self.was_taken(outcome, effects) };
        outcomes.iter().map(branch).collect()
    }
}

/// For each line that counts, those of `runners` that entered it.
pub(super) fn runners_by_line(
    method: &Subject<'_>,
    body: &Body,
    effects: &Effects,
    runners: &[RunnerHits<'_>],
) -> Vec<(u32, Vec<u32>)> {
    let mut by_line = Vec::new();
    for (line, instructions) in instructions_by_line(method, effects) {
        let entered_line =
            |hits: &&RunnerHits<'_>| instructions.iter().any(|at| hits.bits.instruction(body.origin(*at)));
        let entering: Vec<u32> = runners.iter().filter(entered_line).map(|hits| hits.runner).collect();
        if !entering.is_empty() {
            by_line.push((line, entering));
        }
    }
    by_line
}

/// The instructions that count for each line. A copy counts for the line of its original.
fn instructions_by_line(method: &Subject<'_>, effects: &Effects) -> BTreeMap<u32, Vec<InsnIndex>> {
    let mut by_line: BTreeMap<u32, Vec<InsnIndex>> = BTreeMap::new();
    for at in 0..method.len() {
        let original = effects.original(at);
        if effects.counts(original)
            && let Some(line) = method.lines[original]
        {
            by_line.entry(line.into()).or_default().push(InsnIndex(at as u32));
        }
    }
    by_line
}

/// Gives `None` if no instruction counts.
pub(super) fn count(
    method: &Subject<'_>,
    body: &Body,
    effects: &Effects,
    bits: Option<&MethodBits>,
    settings: &Settings,
) -> Option<Method> {
    let facts = Facts::new(method, effects, bits);
    let mut tally = Tally::default();
    let mut decisions = Vec::new();
    for at in (0..method.len()).filter(|at| effects.counts(*at)) {
        let (entered, branches) = match effects.replacement(at) {
            Some(outcomes) => {
                let branches = facts.replaced_branches(outcomes, effects);
                (branches.iter().any(|branch| branch.taken), branches)
            }
            None => (facts.entered[at], facts.own_branches(method, at)),
        };
        let mut branch_counter = Counter::default();
        if body.falls_into_dead_code(InsnIndex(at as u32)) {
            branch_counter = tally.add_decision(&with_branch_into_dead_code(branches, entered));
        } else if branches.len() > 1 {
            branch_counter = tally.add_decision(&branches);
            if settings.decisions {
                decisions.push(RawDecision { at, branches });
            }
        }
        tally.add_instruction(method.lines[at], Counter::one(entered), branch_counter);
    }
    if tally.counters[CounterKind::Instruction].total() == 0 {
        return None;
    }
    let (counters, lines) = tally.finish();
    Some(Method {
        name: method.name.to_string(),
        descriptor: method.descriptor.to_string(),
        counters,
        lines,
        changed: false,
        runners: Vec::new(),
        decisions: wording::describe(method, effects, &decisions),
    })
}

/// The branches that JaCoCo counts for an instruction which it takes to fall into dead code.
fn with_branch_into_dead_code(mut branches: Vec<RawBranch>, entered: bool) -> Vec<RawBranch> {
    if branches.is_empty() {
        branches.push(RawBranch { target: 0, taken: entered });
    }
    branches.push(RawBranch { target: 0, taken: false });
    branches
}

/// The counters and lines of a method while its instructions are added up.
#[derive(Default)]
struct Tally {
    counters: Counters,
    /// In code order, so a line may appear more than once.
    lines: Vec<Line>,
}

impl Tally {
    /// Adds a decision's complexity, which is one less than its branches, and returns its branch counter.
    fn add_decision(&mut self, branches: &[RawBranch]) -> Counter {
        let mut counter = Counter::default();
        for branch in branches {
            counter += Counter::one(branch.taken);
        }
        let covered = counter.covered.saturating_sub(1);
        self.counters[CounterKind::Complexity] += Counter { covered, missed: counter.total() - 1 - covered };
        counter
    }

    fn add_instruction(&mut self, line: Option<u16>, instructions: Counter, branches: Counter) {
        self.counters[CounterKind::Instruction] += instructions;
        self.counters[CounterKind::Branch] += branches;
        let Some(number) = line.map(u32::from) else { return };
        match self.lines.last_mut() {
            Some(line) if line.number == number => {
                line.instructions += instructions;
                line.branches += branches;
            }
            _ => self.lines.push(Line { number, instructions, branches }),
        }
    }

    fn finish(self) -> (Counters, Lines) {
        let mut counters = self.counters;
        let lines: Lines = self.lines.into_iter().collect();
        let ran = Counter::one(counters[CounterKind::Instruction].covered > 0);
        counters[CounterKind::Line] = lines.counter();
        counters[CounterKind::Method] = ran;
        counters[CounterKind::Complexity] += ran;
        (counters, lines)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn complexity_is_one_for_the_method_and_one_for_each_further_branch() {
        let mut tally = Tally::default();
        let branches = tally.add_decision(&[true, true, false].map(|taken| RawBranch { target: 0, taken }));
        tally.add_instruction(Some(7), Counter::one(true), branches);
        tally.add_instruction(Some(8), Counter::one(false), Counter::default());
        let (counters, lines) = tally.finish();
        assert_eq!(counters[CounterKind::Branch], Counter { covered: 2, missed: 1 });
        assert_eq!(counters[CounterKind::Complexity], Counter { covered: 2, missed: 1 });
        assert_eq!(lines.counter(), Counter { covered: 1, missed: 1 });
    }
}

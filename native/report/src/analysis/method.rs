//! The counters of one method.

use std::collections::BTreeMap;

use jripple_classfile::InsnIndex;
use jripple_coverage::MethodBits;
use jripple_flow::for_each_branch_target;

use super::wording;
use crate::filter::{Effects, Outcome, Subject, Way};
use crate::{Counter, CounterKind, Counters, Line, Lines, Method};

/// What ran, with the copies of an instruction folded into their original.
struct Facts {
    entered: Vec<bool>,
    taken: Vec<bool>,
    /// For each instruction and the end, the number of its first branch edge.
    first_branch: Vec<u32>,
}

impl Facts {
    fn new(method: &Subject<'_>, effects: &Effects, bits: Option<&MethodBits>) -> Facts {
        let (mut first_branch, mut count) = (Vec::with_capacity(method.len() + 1), 0);
        for (index, _) in method.code.iter() {
            first_branch.push(count);
            for_each_branch_target(method.code, index, |_| count += 1);
        }
        first_branch.push(count);
        let (mut entered, mut taken) = (vec![false; method.len()], vec![false; count as usize]);
        if let Some(bits) = bits {
            entered.iter_mut().zip(0..).for_each(|(entered, at)| *entered = bits.instruction(InsnIndex(at)));
            taken.iter_mut().zip(0..).for_each(|(taken, branch)| *taken = bits.branch(branch));
        }
        let mut facts = Facts { entered, taken, first_branch };
        for (copy, original) in effects.copies().map(|copy| (copy, effects.original(copy))) {
            facts.entered[original] |= facts.entered[copy];
            facts
                .branches(original)
                .zip(facts.branches(copy))
                .for_each(|(to, from)| facts.taken[to] |= facts.taken[from]);
        }
        facts
    }

    fn branches(&self, at: usize) -> std::ops::Range<usize> {
        self.first_branch[at] as usize..self.first_branch[at + 1] as usize
    }

    fn outcome(&self, outcome: &Outcome, effects: &Effects) -> bool {
        outcome.ways.iter().any(|&Way { at, nth }| {
            let at = effects.original(at);
            self.branches(at).nth(nth).map_or(self.entered[at], |branch| self.taken[branch])
        })
    }
}

/// For each line that counts, those of `runners` that entered it.
pub(super) fn runners_by_line(
    method: &Subject<'_>,
    effects: &Effects,
    runners: &[(u32, &MethodBits)],
) -> Vec<(u32, Vec<u32>)> {
    let mut instructions: BTreeMap<u32, Vec<InsnIndex>> = BTreeMap::new();
    for (at, original) in (0..method.len())
        .map(|at| (at, effects.original(at)))
        .filter(|(_, original)| effects.counts(*original))
    {
        method.lines[original]
            .into_iter()
            .for_each(|line| instructions.entry(line.into()).or_default().push(InsnIndex(at as u32)));
    }
    let entering = |line: &[InsnIndex]| {
        runners
            .iter()
            .filter(|(_, bits)| line.iter().any(|at| bits.instruction(*at)))
            .map(|(runner, _)| *runner)
            .collect::<Vec<_>>()
    };
    instructions
        .iter()
        .map(|(number, line)| (*number, entering(line)))
        .filter(|(_, runners)| !runners.is_empty())
        .collect()
}

/// A decision that counts: its instruction, and each branch's target and whether it was taken.
pub(super) type RawDecision = (usize, Vec<(usize, bool)>);

/// Gives `None` if no instruction counts.
pub(super) fn count(
    method: &Subject<'_>,
    effects: &Effects,
    bits: Option<&MethodBits>,
    explain: bool,
) -> Option<Method> {
    let facts = Facts::new(method, effects, bits);
    let (mut counters, mut lines, mut decisions) = (Counters::default(), Vec::<Line>::new(), Vec::new());
    for at in (0..method.len()).filter(|at| effects.counts(*at)) {
        let (mut entered, mut branches) = (facts.entered[at], Counter::default());
        if !facts.branches(at).is_empty() || effects.replacement(at).is_some() {
            let outcomes: Vec<(usize, bool)> = match effects.replacement(at) {
                Some(outcomes) => {
                    outcomes.iter().map(|outcome| (outcome.target, facts.outcome(outcome, effects))).collect()
                }
                None => method
                    .ways(at)
                    .iter()
                    .zip(facts.branches(at))
                    .map(|((target, _), branch)| (*target, facts.taken[branch]))
                    .collect(),
            };
            if effects.replacement(at).is_some() {
                entered = outcomes.iter().any(|(_, taken)| *taken);
            }
            if outcomes.len() > 1 {
                outcomes.iter().for_each(|(_, taken)| branches += Counter::one(*taken));
                let covered = branches.covered.saturating_sub(1);
                counters[CounterKind::Complexity] +=
                    Counter { covered, missed: branches.total() - 1 - covered };
                decisions.extend(explain.then_some((at, outcomes)));
            }
        }
        let instructions = Counter::one(entered);
        counters[CounterKind::Instruction] += instructions;
        counters[CounterKind::Branch] += branches;
        match (method.lines[at].map(u32::from), lines.last_mut()) {
            (Some(number), Some(line)) if line.number == number => {
                line.instructions += instructions;
                line.branches += branches;
            }
            (number, _) => lines.extend(number.map(|number| Line { number, instructions, branches })),
        }
    }
    let lines: Lines = lines.into_iter().collect();
    let ran = Counter::one(counters[CounterKind::Instruction].covered > 0);
    counters[CounterKind::Line] = lines.counter();
    counters[CounterKind::Method] = ran;
    counters[CounterKind::Complexity] += ran;
    (counters[CounterKind::Instruction].total() > 0).then(|| Method {
        name: method.name.to_string(),
        descriptor: method.descriptor.to_string(),
        counters,
        lines,
        changed: false,
        runners: Vec::new(),
        decisions: wording::describe(method, effects, &decisions),
    })
}

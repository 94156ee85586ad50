//! The counters of one method.

use jripple_classfile::Code;
use jripple_coverage::MethodBits;
use jripple_flow::for_each_branch_target;

use crate::{Counter, CounterKind, Counters, Line, Lines};

/// Gives `None` if no instruction counts.
pub(super) fn count(code: &Code, bits: Option<&MethodBits>) -> Option<(Counters, Lines)> {
    let mut counters = Counters::default();
    let (mut lines, mut next_branch) = (Vec::new(), 0);
    for ((index, _), line) in code.iter().zip(code.line_of_each_instruction()) {
        let instructions = Counter::one(bits.is_some_and(|bits| bits.instruction(index)));
        let mut branches = Counter::default();
        for_each_branch_target(code, index, |_| {
            branches += Counter::one(bits.is_some_and(|bits| bits.branch(next_branch)));
            next_branch += 1;
        });
        if branches.total() < 2 {
            branches = Counter::default();
        } else {
            let covered = branches.covered.saturating_sub(1);
            counters[CounterKind::Complexity] += Counter { covered, missed: branches.total() - 1 - covered };
        }
        counters[CounterKind::Instruction] += instructions;
        counters[CounterKind::Branch] += branches;
        lines.extend(line.map(|number| Line { number: number.into(), instructions, branches }));
    }
    let lines: Lines = lines.into_iter().collect();
    let method = Counter::one(counters[CounterKind::Instruction].covered > 0);
    counters[CounterKind::Line] = lines.counter();
    counters[CounterKind::Method] = method;
    counters[CounterKind::Complexity] += method;
    (counters[CounterKind::Instruction].total() > 0).then_some((counters, lines))
}

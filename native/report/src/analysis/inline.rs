//! Credits a Kotlin inline function with the runs of its copies.
//!
//! A copy may have lost or gained instructions, so only lines can be matched. As in JaCoCo, each
//! line that was inlined anywhere then counts as one instruction without branches.

use std::collections::{BTreeMap, HashMap};

use jripple_classfile::InsnIndex;
use jripple_coverage::MethodBits;

use crate::filter::Subject;
use crate::{Class, Counter, CounterKind, Counters, Line, Lines, Method};

/// For each line of a class that was inlined somewhere, whether any copy ran.
type Copies = BTreeMap<u32, bool>;

/// A copy of a line of an inline function.
#[derive(PartialEq)]
pub(super) struct InlinedLine {
    pub class: String,
    line: u32,
    covered: bool,
}

/// Adds the inlined lines in one method.
pub(super) fn collect(method: &Subject<'_>, bits: Option<&MethodBits>, out: &mut Vec<InlinedLine>) {
    let Some(smap) = &method.class.smap else { return };
    let mut lines: BTreeMap<u32, bool> = BTreeMap::new();
    for (at, line) in (0..).zip(&method.lines) {
        if let Some(line) = line {
            let covered = bits.is_some_and(|bits| bits.instruction(InsnIndex(at)));
            *lines.entry((*line).into()).or_default() |= covered;
        }
    }
    for inlined in &smap.inlined {
        for (line, covered) in lines.range(inlined.start..inlined.start.saturating_add(inlined.count)) {
            let line = inlined.source_start.saturating_add(line - inlined.start);
            out.push(InlinedLine { class: inlined.class.clone(), line, covered: *covered });
        }
    }
}

/// The copies in all classes, by the class that declares the inline function.
#[derive(Default)]
pub(super) struct Credits(HashMap<String, Copies>);

impl Credits {
    pub fn add(&mut self, copies: Vec<InlinedLine>) {
        for copy in copies {
            *self.0.entry(copy.class).or_default().entry(copy.line).or_default() |= copy.covered;
        }
    }

    /// Gives the inline functions of a class the coverage of their copies.
    pub fn apply(&self, class: Class) -> Class {
        match self.0.get(&class.name) {
            Some(copies) => credit_class(class, copies),
            None => class,
        }
    }
}

fn credit_class(mut class: Class, copies: &Copies) -> Class {
    credit_lines(&mut class.lines, &mut class.counters, copies);
    for method in &mut class.methods {
        credit_method(method, copies);
    }
    let sum: Counters = class.methods.iter().map(|method| method.counters).sum();
    class.counters[CounterKind::Method] = sum[CounterKind::Method];
    class.counters[CounterKind::Complexity] = sum[CounterKind::Complexity];
    // As in JaCoCo, a class with copies counts even if filters have left it no method.
    class.counters[CounterKind::Class] = Counter::one(sum[CounterKind::Method].covered > 0);
    class
}

fn credit_method(method: &mut Method, copies: &Copies) {
    if credit_lines(&mut method.lines, &mut method.counters, copies) {
        let ran = Counter::one(method.counters[CounterKind::Instruction].covered > 0);
        // Data of `granularity=method` covers a method without any of its instructions.
        let was_entered = method.counters[CounterKind::Method].covered > 0;
        method.counters[CounterKind::Method] = Counter::one(was_entered || ran.covered > 0);
        method.counters[CounterKind::Complexity] = ran;
        method.decisions.retain(|decision| !copies.contains_key(&decision.line));
    }
}

/// Returns whether there were copies of any line from the first to the last of `lines`. A line in
/// between may exist only in copies, as the body of an object expression does.
fn credit_lines(lines: &mut Lines, counters: &mut Counters, copies: &Copies) -> bool {
    let Some(first) = lines.first() else { return false };
    let Some(last) = lines.last() else { return false };
    let mut credited = Vec::new();
    for (&number, &covered) in copies.range(first.number..=last.number) {
        let old = lines.at(number).copied().unwrap_or_default();
        let instructions = Counter::one(covered || old.is_covered());
        counters[CounterKind::Instruction] -= old.instructions;
        counters[CounterKind::Instruction] += instructions;
        counters[CounterKind::Branch] -= old.branches;
        credited.push(Line { number, instructions, branches: Counter::default() });
    }
    *lines =
        lines.iter().filter(|line| !copies.contains_key(&line.number)).chain(&credited).copied().collect();
    counters[CounterKind::Line] = lines.counter();
    !credited.is_empty()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::example;

    #[test]
    fn a_line_is_covered_if_any_copy_of_it_ran() {
        let copy = |covered| InlinedLine { class: "shop/Cart".into(), line: 5, covered };
        let mut credits = Credits::default();
        credits.add(vec![copy(true), copy(false)]);
        let class = credits.apply(example::class());
        assert_eq!(class.lines.at(5).unwrap().instructions, Counter::one(true));
        assert_eq!(class.counters[CounterKind::Line], Counter { covered: 2, missed: 1 });
    }
}

//! Credits a Kotlin inline function with the runs of its copies.
//!
//! A copy may have lost or gained instructions, so only lines can be matched. As in JaCoCo, each
//! line that was inlined anywhere then counts as one instruction without branches.

use std::collections::{BTreeMap, HashMap};

use jripple_classfile::InsnIndex;
use jripple_coverage::MethodBits;

use super::Settings;
use super::class::Analyzed;
use crate::filter::Subject;
use crate::{Class, Counter, CounterKind, Counters, Line, Lines, Method};

/// For each line of a class that was inlined somewhere, whether any copy ran.
type Copies = BTreeMap<u32, bool>;

/// A copy of a line of an inline function.
#[derive(PartialEq)]
pub(super) struct InlinedLine {
    class: String,
    line: u32,
    covered: bool,
}

/// Adds the inlined lines in one method.
pub(super) fn collect(method: &Subject<'_>, bits: Option<&MethodBits>, out: &mut Vec<InlinedLine>) {
    let Some(smap) = &method.class.smap else { return };
    let mut lines: BTreeMap<u32, bool> = BTreeMap::new();
    for (at, line) in (0..).zip(&method.lines) {
        line.iter().for_each(|line| {
            *lines.entry((*line).into()).or_default() |=
                bits.is_some_and(|bits| bits.instruction(InsnIndex(at)))
        });
    }
    for inlined in &smap.inlined {
        for (line, covered) in lines.range(inlined.start..inlined.start.saturating_add(inlined.count)) {
            let line = inlined.source_start.saturating_add(line - inlined.start);
            out.push(InlinedLine { class: inlined.class.clone(), line, covered: *covered });
        }
    }
}

/// Returns the classes that are wanted in the report.
pub(super) fn credit_inline_functions(mut classes: Vec<Analyzed>, settings: &Settings) -> Vec<Class> {
    let mut copies: HashMap<String, Copies> = HashMap::new();
    if !settings.unfiltered {
        for copy in classes.iter_mut().flat_map(|analyzed| std::mem::take(&mut analyzed.inlined)) {
            *copies.entry(copy.class).or_default().entry(copy.line).or_default() |= copy.covered;
        }
    }
    let credit = |class: Class| match copies.get(&class.name) {
        Some(copies) => credit_class(class, copies),
        None => class,
    };
    classes.into_iter().filter(|analyzed| analyzed.wanted).map(|analyzed| credit(analyzed.class)).collect()
}

fn credit_class(mut class: Class, copies: &Copies) -> Class {
    credit_lines(&mut class.lines, &mut class.counters, copies);
    class.methods.iter_mut().for_each(|method| credit_method(method, copies));
    let sum: Counters = class.methods.iter().map(|method| method.counters).sum();
    class.counters[CounterKind::Method] = sum[CounterKind::Method];
    class.counters[CounterKind::Complexity] = sum[CounterKind::Complexity];
    // As in JaCoCo, the class counts now even if filters have left it no method.
    class.counters[CounterKind::Class] = Counter::one(sum[CounterKind::Method].covered > 0);
    class
}

fn credit_method(method: &mut Method, copies: &Copies) {
    if credit_lines(&mut method.lines, &mut method.counters, copies) {
        let ran = Counter::one(method.counters[CounterKind::Instruction].covered > 0);
        method.counters[CounterKind::Method] = ran;
        method.counters[CounterKind::Complexity] = ran;
        method.decisions.retain(|decision| !copies.contains_key(&decision.line));
    }
}

/// Returns whether there were copies of any line from the first to the last of `lines`. A line in
/// between may exist only in copies, as the body of an object expression does.
fn credit_lines(lines: &mut Lines, counters: &mut Counters, copies: &Copies) -> bool {
    let (Some(first), Some(last)) = (lines.first(), lines.last()) else { return false };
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

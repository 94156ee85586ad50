//! A `switch` on a string by ecj, or a `when` by kotlinc: a switch on the hash code, and then calls
//! of `equals` that jump straight to the cases. It counts as one decision with a branch for each case.

use std::ops::Range;

use jripple_classfile::text;

use super::pattern::prelude::*;

const SUBJECT: Var = Var(0);
const HASH: [Step; 2] = [Call("java/lang/String.hashCode()I"), OneOf(&[Tableswitch, Lookupswitch])];
const EQUALS: [Step; 4] =
    [load(SUBJECT), Op(Ldc), Call("java/lang/String.equals(Ljava/lang/Object;)Z"), OneOf(&[Ifeq, Ifne])];

pub(super) fn filter(method: &Subject<'_>, effects: &mut Effects) {
    if method.find(Opcode::is_switch).next().is_none() {
        return;
    }
    for start in method.all(Astore) {
        if let Some(decision) = StringDecision::at(method, start) {
            decision.count_once(method, effects);
        }
    }
}

/// The instructions of one decision on a string.
struct StringDecision {
    /// The instruction at which the decision is counted.
    decider: usize,
    /// The test that comes first if the string may be null.
    null_test: Option<usize>,
    /// The edge that the switch takes for a hash code that no case has.
    default: Edge,
    /// All the calls of `equals`, with their jumps.
    comparisons: Range<usize>,
    /// The conditional jump after each `equals`.
    jumps: Vec<usize>,
    /// Whether it has the shape of Kotlin 1.4 and before, which JaCoCo counts at another instruction.
    is_old: bool,
}

impl StringDecision {
    /// The decision whose string is stored at `start`.
    fn at(method: &Subject<'_>, start: usize) -> Option<StringDecision> {
        let stored = method.scan(start).then(&[store(SUBJECT)])?;
        let loaded = stored.attempt(&[load(SUBJECT)]).unwrap_or(stored);
        let null_tested =
            loaded.attempt(&[Op(Ifnull), load(SUBJECT)]).or_else(|| loaded.attempt(&[Op(Dup), Op(Ifnull)]));
        let is_nullable = null_tested.is_some();
        let mut scan = null_tested.unwrap_or(loaded).then(&HASH)?;
        let switch = scan.at - 1;
        let null_test =
            if is_nullable { (start..switch).find(|at| method.opcode(*at) == Some(Ifnull)) } else { None };

        // Each `equals` is followed by `ifne` to its case, or by `ifeq` past a `goto` to it.
        let mut jumps = Vec::new();
        while let Some(next) = scan.attempt(&EQUALS) {
            jumps.push(next.at - 1);
            scan = next.then(&[Maybe(Goto)])?;
        }
        let comparisons = switch + 1..scan.at;
        let by_hash = method.edges(switch);
        let default = by_hash[0];
        let only_leads_to_comparisons =
            by_hash.iter().all(|edge| edge.target == default.target || comparisons.contains(&edge.target));

        let line_starts_after_store = method.starts_line(start + 1);
        let is_old = jumps.iter().all(|jump| method.opcode(*jump) == Some(Ifeq))
            && (jumps.iter().any(|jump| precedes_goto(method, *jump)) || line_starts_after_store);
        let known_to_jacoco =
            if is_old { method.class.is_kotlin && null_test.is_none() } else { !line_starts_after_store };
        if jumps.is_empty() || !known_to_jacoco || !only_leads_to_comparisons {
            return None;
        }
        let decider = if is_old { switch } else { start };
        Some(StringDecision { decider, null_test, default, comparisons, jumps, is_old })
    }

    /// Gives the decider one branch for each case and one for the default, and ignores the rest.
    fn count_once(&self, method: &Subject<'_>, effects: &mut Effects) {
        let mut edges = vec![self.default];
        for &jump in &self.jumps {
            let Some(string) = method.string_at(jump - 2) else { return };
            let equal = Comparison::at(method, jump).equal;
            // In the old shape, a last case that is fallen into counts apart from the same case reached by a jump.
            let target = if self.is_old && !precedes_goto(method, jump) {
                jump
            } else {
                self.destination(method, equal)
            };
            effects.label(self.decider, target, format!("{:?}", text::decode(string)));
            edges.push(Edge { target, way: equal.way });
        }
        if let Some(test) = self.null_test {
            let if_null = method.fork(test).jumps;
            let target = self.destination(method, if_null);
            effects.label(self.decider, target, "null".into());
            edges.push(Edge { target, way: if_null.way });
        }
        // A string that is not equal goes to the default, unless another case has the same hash code.
        for &jump in &self.jumps {
            let unequal = Comparison::at(method, jump).unequal;
            if !self.comparisons.contains(&unequal.target) || method.target(unequal.target).is_some() {
                edges.push(Edge { target: self.default.target, way: unequal.way });
            }
        }
        effects.ignore(self.decider + 1..self.comparisons.end);
        effects.replace(self.decider, edges);
    }

    /// Where an edge ends up, after any jump among the comparisons that it leads to.
    fn destination(&self, method: &Subject<'_>, edge: Edge) -> usize {
        match method.target(edge.target) {
            Some(onward) if self.comparisons.contains(&edge.target) => onward,
            _ => edge.target,
        }
    }
}

/// The edges of the jump after an `equals`.
struct Comparison {
    equal: Edge,
    unequal: Edge,
}

impl Comparison {
    fn at(method: &Subject<'_>, jump: usize) -> Comparison {
        let Fork { falls, jumps } = method.fork(jump);
        if method.opcode(jump) == Some(Ifeq) {
            Comparison { equal: falls, unequal: jumps }
        } else {
            Comparison { equal: jumps, unequal: falls }
        }
    }
}

fn precedes_goto(method: &Subject<'_>, at: usize) -> bool {
    method.opcode(at + 1) == Some(Goto)
}

//! Says in words which branch was missed.

use jripple_classfile::{Code, Opcode};

use super::expression::Expressions;
use crate::filter::{Effects, Subject};
use crate::{Branch, Decision};

/// More labels than this on one case are cut short.
const MOST_LABELS: usize = 5;

/// The position of a conditional's jump among its branches. The first branch falls through.
const JUMP: usize = 1;

/// A decision that counts, before it is put into words.
pub(super) struct RawDecision {
    /// Its instruction.
    pub at: usize,
    pub branches: Vec<RawBranch>,
}

pub(super) struct RawBranch {
    /// The instruction that it leads to.
    pub target: usize,
    pub taken: bool,
}

impl RawDecision {
    fn was_made(&self) -> bool {
        self.branches.iter().any(|branch| branch.taken)
    }

    fn is_partial(&self) -> bool {
        self.was_made() && self.branches.iter().any(|branch| !branch.taken)
    }
}

/// Puts the missed branches of a method's decisions into words. A decision without a line is dropped.
pub(super) fn describe(method: &Subject<'_>, effects: &Effects, decisions: &[RawDecision]) -> Vec<Decision> {
    // The names of variables are only read when there is something to explain. They do not fit the copies
    // of a subroutine.
    let with_variables = if decisions.iter().any(RawDecision::is_partial) {
        Code::read(method.class.file, method.member).ok().flatten().filter(|code| !code.has_subroutines())
    } else {
        None
    };
    let wording = Wording {
        method,
        effects,
        expressions: Expressions { method, code: with_variables.as_ref().unwrap_or(method.code) },
        conditions: decisions
            .iter()
            .map(|decision| decision.at)
            .filter(|at| is_conditional(method, *at))
            .collect(),
    };
    decisions.iter().filter_map(|decision| wording.decision(decision)).collect()
}

struct Wording<'a> {
    method: &'a Subject<'a>,
    effects: &'a Effects,
    expressions: Expressions<'a>,
    /// The conditional jumps that count, in code order.
    conditions: Vec<usize>,
}

impl Wording<'_> {
    fn decision(&self, decision: &RawDecision) -> Option<Decision> {
        let line = self.method.lines[decision.at]?.into();
        let branches = decision.branches.iter().enumerate().map(|(nth, branch)| {
            if branch.taken { Branch::Taken } else { Branch::Missed(self.miss(decision, nth)) }
        });
        Some(Decision { line, branches: branches.collect() })
    }

    /// Says that the `nth` branch of a decision was missed.
    fn miss(&self, decision: &RawDecision, nth: usize) -> String {
        let at = decision.at;
        if !decision.was_made() {
            return format!("{} was never reached", self.name(at));
        }
        if !is_conditional(self.method, at) {
            let case = case(&self.expressions, self.effects, at, decision.branches[nth].target);
            return format!("{case} never taken");
        }
        let jumps_if = jumps_if(self.method, at);
        let missed_value = if nth == JUMP { jumps_if } else { !jumps_if };
        let name = self.name(at);
        match self.expressions.condition(at, jumps_if) {
            Some(expression) => format!("{name} was never {missed_value}: {expression}"),
            None => format!("{name} was never {missed_value}"),
        }
    }

    /// Tells a decision apart from the others on its line: "the condition", or "condition 2 of 3".
    fn name(&self, at: usize) -> String {
        if !is_conditional(self.method, at) {
            return "the switch".to_owned();
        }
        let lines = &self.method.lines;
        let on_line = self.conditions.iter().filter(|other| lines[**other] == lines[at]);
        let count = on_line.clone().count();
        if count == 1 {
            return "the condition".to_owned();
        }
        let position = on_line.take_while(|other| **other <= at).count();
        format!("condition {position} of {count}")
    }
}

fn is_conditional(method: &Subject<'_>, at: usize) -> bool {
    method.opcode(at).is_some_and(Opcode::is_conditional)
}

/// The value of the source's condition for which the jump at `at` is taken. Compilers jump when it
/// is false, except at the bottom of a loop and on the left of `||`.
fn jumps_if(method: &Subject<'_>, mut at: usize) -> bool {
    let mut flipped = false;
    while let Some(target) = method.target(at) {
        if target <= at {
            // Unless this is the loop's last way back, it only skips the rest of the body.
            let last = (at..method.len()).rfind(|other| method.target(*other) == Some(target)).unwrap_or(at);
            return is_conditional(method, last) != flipped;
        }
        // A jump to just after a later test has the value for which that test falls through.
        if target - 1 == at || !is_conditional(method, target - 1) || has_statement(method, at + 1..target) {
            break;
        }
        at = target - 1;
        flipped = !flipped;
    }
    flipped
}

/// Tells the body of an `if` from the rest of a condition.
fn has_statement(method: &Subject<'_>, mut range: std::ops::Range<usize>) -> bool {
    range.any(|at| {
        let returns_nothing = method
            .member_at(at)
            .is_some_and(|called| called.descriptor.ends_with(b")V") && called.name != b"<init>");
        returns_nothing
            || method
                .opcode(at)
                .is_some_and(|opcode| matches!(opcode, Opcode::Putfield | Opcode::Putstatic | Opcode::Pop))
    })
}

/// Names the case of the decision at `at` that leads to `target`: "case 3", or "the default".
fn case(expressions: &Expressions<'_>, effects: &Effects, at: usize, target: usize) -> String {
    let method = expressions.method;
    // A decision on a string may be counted a little before its switch.
    let Some(switch) = (at..method.len()).find_map(|at| method.switch(at)) else { return String::new() };
    // A switch on an enum or on types is compiled to one on numbers that the source does not have.
    let feeder = at.saturating_sub(1);
    let renumbered = matches!(method.opcode(feeder), Some(Opcode::Iaload | Opcode::Invokedynamic))
        || method.calls(feeder, ".ordinal()I");
    let is_default = method.at(switch.default) == target;
    let mut labels = match effects.labels(at, target) {
        Some(labels) => labels.to_vec(),
        None if renumbered => Vec::new(),
        None => {
            let cases = switch.cases.iter().filter(|(_, label)| method.at(*label) == target);
            cases.map(|(value, _)| expressions.case_label(at, *value)).collect()
        }
    };
    if labels.len() > MOST_LABELS {
        labels.truncate(MOST_LABELS);
        labels.push("...".into());
    }
    match (labels.len(), method.lines[target]) {
        _ if is_default => "the default".into(),
        (0, Some(line)) => format!("the case at line {line}"),
        (0, None) => "a case".into(),
        (1, _) => format!("case {}", labels[0]),
        _ => format!("cases {}", labels.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::example;
    use crate::filter::ClassFacts;

    #[test]
    fn a_miss_is_worded_as_the_source_has_the_condition() {
        let class = example::class_file_with_if();
        let code = Code::read(&class, &class.methods[0]).unwrap().unwrap();
        let facts = ClassFacts::new(&class).unwrap();
        let method = Subject::new(&facts, &class.methods[0], &code).unwrap();
        let words = |falls, jumps| {
            let branches = vec![RawBranch { target: 4, taken: falls }, RawBranch { target: 5, taken: jumps }];
            let decisions =
                describe(&method, &Effects::new(method.len()), &[RawDecision { at: 3, branches }]);
            decisions[0].misses().collect::<Vec<_>>().join("; ")
        };
        assert_eq!(words(false, true), "the condition was never true: (1 + 2) == 0");
        assert_eq!(words(true, false), "the condition was never false: (1 + 2) == 0");
        assert_eq!(words(false, false), "the condition was never reached");
    }
}

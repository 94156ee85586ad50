//! Says in words which branch was missed.

use jripple_classfile::{Code, Opcode};

use super::expression::Expressions;
use super::method::RawDecision;
use crate::filter::{Effects, Subject};
use crate::{Branch, Decision};

/// More labels than this on one case are cut short.
const MOST_LABELS: usize = 5;

pub(super) fn describe(method: &Subject<'_>, effects: &Effects, decisions: &[RawDecision]) -> Vec<Decision> {
    // The names of variables are only read when there is something to explain.
    let partial = |(_, branches): &RawDecision| branches.iter().any(|b| b.1) && branches.iter().any(|b| !b.1);
    let full = decisions
        .iter()
        .any(partial)
        .then(|| Code::read(method.class.file, method.member).ok().flatten())
        .flatten();
    let expressions = Expressions { method, code: full.as_ref().unwrap_or(method.code) };
    let conditions: Vec<_> =
        decisions.iter().map(|(at, _)| *at).filter(|at| is_conditional(method, *at)).collect();

    let describe = |(at, branches): &RawDecision| {
        let on_line = || conditions.iter().filter(|other| method.lines[**other] == method.lines[*at]);
        let name = || match (is_conditional(method, *at), on_line().count()) {
            (false, _) => "the switch".to_owned(),
            (true, 1) => "the condition".to_owned(),
            (true, count) => {
                format!("condition {} of {count}", on_line().take_while(|other| *other <= at).count())
            }
        };
        let words = |nth: usize, target: usize| match is_conditional(method, *at) {
            _ if !branches.iter().any(|(_, taken)| *taken) => format!("{} was never reached", name()),
            false => format!("{} never taken", case(&expressions, effects, *at, target)),
            true => {
                let jumps_if = jumps_if(method, *at);
                let expression = expressions.condition(*at, jumps_if).map(|text| format!(": {text}"));
                format!("{} was never {}{}", name(), (nth == 1) == jumps_if, expression.unwrap_or_default())
            }
        };
        let branch = |(nth, (target, taken)): (usize, &(usize, bool))| {
            if *taken { Branch::Taken } else { Branch::Missed(words(nth, *target)) }
        };
        Some(Decision {
            line: method.lines[*at]?.into(),
            branches: branches.iter().enumerate().map(branch).collect(),
        })
    };
    decisions.iter().filter_map(describe).collect()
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
        (at, flipped) = (target - 1, !flipped);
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

fn case(expressions: &Expressions<'_>, effects: &Effects, at: usize, target: usize) -> String {
    let method = expressions.method;
    // A decision on a string may be counted a little before its switch.
    let Some(switch) = (at..method.len()).find_map(|at| method.switch(at)) else { return String::new() };
    // A switch on an enum or on types is compiled to one on numbers that the source does not have.
    let feeder = at.saturating_sub(1);
    let renumbered = matches!(method.opcode(feeder), Some(Opcode::Iaload | Opcode::Invokedynamic))
        || method.calls(feeder, ".ordinal()I");
    let is_default = method.at(switch.default) == target;
    let values = switch
        .cases
        .iter()
        .filter(|(_, label)| method.at(*label) == target)
        .map(|(value, _)| expressions.case_label(at, *value));
    let mut labels = effects
        .labels(at, target)
        .map_or_else(|| values.filter(|_| !renumbered).collect(), <[String]>::to_vec);
    if labels.len() > MOST_LABELS {
        labels.splice(MOST_LABELS.., ["...".into()]);
    }
    match (labels.len(), method.lines[target]) {
        _ if is_default => "the default".into(),
        (0, Some(line)) => format!("the case at line {line}"),
        (0, None) => "a case".into(),
        (1, _) => format!("case {}", labels[0]),
        _ => format!("cases {}", labels.join(", ")),
    }
}

//! javac compiles a `switch` on a string to two: one finds the case's number by hash code and
//! `equals`, and the other runs that case. Only the second counts.

use jripple_classfile::text;

use crate::filter::pattern::prelude::*;

const TEXT: Var = Var(0);
const NUMBER: Var = Var(1);
const SWITCH: Step = OneOf(&[Tableswitch, Lookupswitch]);
const HEAD: [Step; 5] =
    [Op(IconstM1), Local(Istore, NUMBER), load(TEXT), Call("java/lang/String.hashCode()I"), SWITCH];
const CASE: [Step; 6] = [
    load(TEXT),
    Op(Ldc),
    Call("java/lang/String.equals(Ljava/lang/Object;)Z"),
    Op(Ifeq),
    Any,
    Local(Istore, NUMBER),
];

/// Where in [`CASE`] the case's string is pushed.
const STRING_STEP: usize = 1;
/// Where in [`CASE`] the case's number is pushed.
const NUMBER_STEP: usize = 4;

/// What follows the switch on the hash code.
struct Lookup {
    /// Where each [`CASE`] starts.
    cases: Vec<usize>,
    /// The instruction after the last of them.
    end: usize,
    /// The switch on the case's number.
    second_switch: usize,
}

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    for first_switch in method.find(Opcode::is_switch) {
        let Some(lookup) = lookup(method, first_switch) else { continue };
        effects.ignore(first_switch..lookup.end);
        for case in lookup.cases {
            let Some(target) = case_target(method, lookup.second_switch, case) else { break };
            let Some(string) = method.string_at(case + STRING_STEP) else { break };
            effects.label(lookup.second_switch, target, format!("{:?}", text::decode(string)));
        }
    }
}

fn lookup(method: &Subject<'_>, first_switch: usize) -> Option<Lookup> {
    let mut scan = method.scan((first_switch + 1).checked_sub(HEAD.len())?).then(&HEAD)?;
    let end = method.at(method.switch(first_switch)?.default);
    let mut cases = Vec::new();
    while scan.at != end {
        cases.push(scan.at);
        scan = scan.then(&CASE)?;
        if scan.at != end {
            scan = scan.then(&[Op(Goto)]).filter(|scan| method.target(scan.at - 1) == Some(end))?;
        }
    }
    if cases.is_empty() {
        return None;
    }
    let second_switch = scan.then(&[Local(Iload, NUMBER), SWITCH])?.at - 1;
    Some(Lookup { cases, end, second_switch })
}

/// Where the second switch goes for the number that the [`CASE`] at `case` stores.
fn case_target(method: &Subject<'_>, second_switch: usize, case: usize) -> Option<usize> {
    let number = i32::from(method.get(case + NUMBER_STEP)?.int_value()?);
    let (_, target) = method.switch(second_switch)?.cases.iter().find(|(value, _)| *value == number)?;
    Some(method.at(*target))
}

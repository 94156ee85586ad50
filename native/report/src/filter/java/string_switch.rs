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

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    method.find(Opcode::is_switch).for_each(|first| _ = first_switch(method, first, effects));
}

fn first_switch(method: &Subject<'_>, first: usize, effects: &mut Effects) -> Option<()> {
    let mut scan = method.scan((first + 1).checked_sub(HEAD.len())?).then(&HEAD)?;
    let (end, mut cases) = (method.at(method.switch(first)?.default), Vec::new());
    while scan.at != end {
        cases.push(scan.at);
        scan = scan.then(&CASE)?;
        if scan.at != end {
            scan = scan.then(&[Op(Goto)]).filter(|scan| method.target(scan.at - 1) == Some(end))?;
        }
    }
    let second = scan.then(&[Local(Iload, NUMBER), SWITCH]).filter(|_| !cases.is_empty())?.at - 1;
    effects.ignore(first..end);
    for case in cases {
        let number = method.get(case + 4)?.int_value()?;
        let (_, target) =
            method.switch(second)?.cases.iter().find(|(value, _)| *value == i32::from(number))?;
        effects.label(second, method.at(*target), format!("{:?}", text::decode(method.string_at(case + 1)?)));
    }
    Some(())
}

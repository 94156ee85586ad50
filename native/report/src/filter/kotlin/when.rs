//! The arm that a `when` over all cases can never reach, and the null test before a `when` on an enum.

use crate::filter::pattern::prelude::*;

const UNREACHABLE: &[Step] =
    &[Create("kotlin/NoWhenBranchMatchedException"), Op(Dup), Call(".<init>()V"), Op(Athrow)];
const NULL_TO_MINUS_ONE: &[Step] = &[Op(Dup), Op(Ifnonnull), Op(Pop), Op(IconstM1), Op(Goto)];
const ORDINAL: &[Step] =
    &[Op(Getstatic), Op(Swap), Call(".ordinal()I"), Op(Iaload), OneOf(&[Tableswitch, Lookupswitch])];

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    unreachable_arms(method, effects);
    null_tests_of_enums(method, effects);
}

fn unreachable_arms(method: &Subject<'_>, effects: &mut Effects) {
    for arm in method.all(New) {
        let Some(end) = method.matches(arm, UNREACHABLE) else { continue };
        let leads_there = |at: &usize| match method.switch(*at) {
            Some(switch) => method.at(switch.default) == arm,
            None => method.opcode(*at) == Some(Ifeq) && method.target(*at) == Some(arm),
        };
        let Some(decision) = (0..arm).rev().find(leads_there) else { continue };
        effects.ignore(arm..end);
        match method.switch(decision) {
            Some(_) => effects.replace(decision, method.edges(decision).into_iter().skip(1)),
            None => effects.ignore_one(decision),
        }
    }
}

/// kotlinc gives a null the case number -1, and looks up the number of any other value by its ordinal.
fn null_tests_of_enums(method: &Subject<'_>, effects: &mut Effects) {
    for start in method.all(Dup) {
        let Some(end) = method.matches(start, NULL_TO_MINUS_ONE) else { continue };
        let is_mapping =
            method.member_at(end).is_some_and(|field| field.name.starts_with(b"$EnumSwitchMapping$"));
        if is_mapping && method.matches(end, ORDINAL).is_some() {
            effects.ignore(start..end + ORDINAL.len() - 1);
        }
    }
}

//! A function with default arguments has a twin that tests a bit mask for each one. The default
//! values count; the tests do not.

use std::ops::Range;

use jripple_classfile::descriptor;

use crate::filter::pattern::prelude::*;

const SUPER_CALL_GUARD: &[Step] = &[
    Op(Aload),
    Op(Ifnull),
    Create("java/lang/UnsupportedOperationException"),
    Op(Dup),
    Text("Super calls with default arguments not supported in this target"),
    Call(".<init>(Ljava/lang/String;)V"),
    Op(Athrow),
];

const PARAMETERS_PER_MASK: usize = 32;

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    let is_twin = method.is_synthetic() && (is_twin_constructor(method) || method.name.ends_with("$default"));
    if !is_twin {
        return;
    }
    let start = method.matches(0, SUPER_CALL_GUARD).unwrap_or(0);
    effects.ignore(0..start);
    for test in mask_tests(method, start).unwrap_or_default() {
        effects.ignore_one(test);
    }
}

fn is_twin_constructor(method: &Subject<'_>) -> bool {
    method.name == "<init>" && method.descriptor.ends_with("Lkotlin/jvm/internal/DefaultConstructorMarker;)V")
}

/// The twin's parameters are the function's own, then the masks, and last a marker.
fn mask_slots(method: &Subject<'_>) -> Option<Range<u16>> {
    let descriptor = method.descriptor.as_bytes();
    let mut parameters = 0usize;
    descriptor::split_method(descriptor, |_| parameters += 1).ok()?;
    let masks = parameters.saturating_sub(1).div_ceil(PARAMETERS_PER_MASK + 1) as u16;
    let parameter_slots = descriptor::method_slots(descriptor).ok()?.0;
    let receiver_slots = u16::from(is_twin_constructor(method));
    let marker = (receiver_slots + parameter_slots).checked_sub(1)?;
    Some(marker.checked_sub(masks)?..marker)
}

/// The jumps that skip a default value. The first test starts at `at`, and each jumps to the next.
fn mask_tests(method: &Subject<'_>, mut at: usize) -> Option<Vec<usize>> {
    let masks = mask_slots(method)?;
    let mut tests = Vec::new();
    while method.opcode(at) == Some(Iload) && masks.contains(&method.local(at)?) {
        let test = method.matches(at, &[Any, Any, Op(Iand), Op(Ifeq)])? - 1;
        tests.push(test);
        at = method.target(test).filter(|next| *next > test)?;
    }
    Some(tests)
}

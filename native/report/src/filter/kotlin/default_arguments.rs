//! A function with default arguments has a twin that tests a bit mask for each one. The default
//! values count; the tests do not.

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

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    let constructor = method.name == "<init>"
        && method.descriptor.ends_with("Lkotlin/jvm/internal/DefaultConstructorMarker;)V");
    if method.is_synthetic() && (constructor || method.name.ends_with("$default")) {
        mask_tests(method, constructor, effects);
    }
}

fn mask_tests(method: &Subject<'_>, constructor: bool, effects: &mut Effects) -> Option<()> {
    let mut at = method.matches(0, SUPER_CALL_GUARD).unwrap_or(0);
    effects.ignore(0..at);
    // The parameters end in one mask for every 32 real ones, and a marker.
    let mut parameters = 0usize;
    descriptor::split_method(method.descriptor.as_bytes(), |_| parameters += 1).ok()?;
    let marker = (descriptor::method_slots(method.descriptor.as_bytes()).ok()?.0 + u16::from(constructor))
        .checked_sub(1)?;
    let masks = marker.checked_sub(parameters.saturating_sub(1).div_ceil(33) as u16)?..marker;
    let mut tests = Vec::new();
    while method.opcode(at) == Some(Iload) && masks.contains(&method.local(at)?) {
        let test = method.matches(at, &[Any, Any, Op(Iand), Op(Ifeq)])? - 1;
        tests.push(test);
        at = method.target(test).filter(|next| *next > test)?;
    }
    tests.into_iter().for_each(|test| effects.ignore_one(test));
    Some(())
}

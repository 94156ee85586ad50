//! In `a?.b?.c` all null tests share one target. `b` may be a value that is never null, so each
//! test counts its null side as covered once that target has run.

use std::collections::BTreeMap;

use crate::filter::pattern::prelude::*;

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    let mut chains: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for test in method.all(Ifnull) {
        let Some(target) = method.target(test) else { continue };
        if is_link(method, test, target, chains.contains_key(&target)) {
            chains.entry(target).or_default().push(test);
        }
    }
    for (target, chain) in chains {
        let elvis = elvis_test(method, target, &chain);
        let pushes_null = matches!(method.opcode(target), Some(Pop | AconstNull));
        // Over several lines, `?:` is one more link, which then passes its value on.
        let ends_in_elvis = chain.last().is_some_and(|last| {
            method.matches(last - 1, &[load(Var(0)), Any, load(Var(0)), Op(Goto)]).is_some()
        });
        if elvis.is_none() && (chain.len() < 2 || !(pushes_null || ends_in_elvis)) {
            continue;
        }
        let null_side = (target, Way { at: target, nth: 0 });
        for test in chain {
            effects.replace(test, [method.ways(test)[0], null_side]);
        }
        elvis.into_iter().for_each(|test| effects.replace(test, [null_side, method.ways(test)[1]]));
    }
}

/// The receiver is on the stack, or, in a chain over several lines, in a variable just stored.
fn is_link(method: &Subject<'_>, test: usize, target: usize, follows_link: bool) -> bool {
    let before = |steps: &[Step]| {
        test.checked_sub(steps.len()).and_then(|start| method.matches(start, steps)).is_some()
    };
    match method.opcode(target) {
        Some(Pop) => before(&[Op(Dup)]),
        _ if follows_link => before(&[store(Var(0)), load(Var(0))]),
        _ => before(&[Op(Aload)]),
    }
}

/// The test of `?:`, which falls into the chain's null target.
fn elvis_test(method: &Subject<'_>, target: usize, chain: &[usize]) -> Option<usize> {
    let test = target.checked_sub(1).filter(|test| chain.iter().all(|link| link < test))?;
    method.matches(test - 1, &[Op(Dup), Op(Ifnonnull), Op(Pop)]).map(|_| test)
}

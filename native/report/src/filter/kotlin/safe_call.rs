//! In `a?.b?.c` all null tests share one target. `b` may be a value that is never null, so each
//! test counts its null side as covered once that target has run.

use std::collections::BTreeMap;

use crate::filter::pattern::prelude::*;

const RECEIVER: Var = Var(0);

/// The null tests of each chain, by the target that they share. Each test is a link of its chain.
type Chains = BTreeMap<usize, Vec<usize>>;

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    let mut chains = Chains::new();
    for test in method.all(Ifnull) {
        let Some(target) = method.target(test) else { continue };
        if is_link(method, test, target, &chains) {
            chains.entry(target).or_default().push(test);
        }
    }
    for (target, chain) in chains {
        let elvis = elvis_test(method, target, &chain);
        let pushes_null = matches!(method.opcode(target), Some(Pop | AconstNull));
        // Over several lines, `?:` is one more link, which then passes its value on.
        let ends_in_elvis = chain.last().is_some_and(|last| {
            method.matches(last - 1, &[load(RECEIVER), Any, load(RECEIVER), Op(Goto)]).is_some()
        });
        if elvis.is_none() && (chain.len() < 2 || !(pushes_null || ends_in_elvis)) {
            continue;
        }
        let null_side = Edge { target, way: Way { at: target, nth: 0 } };
        for test in chain {
            effects.replace(test, [method.fork(test).falls, null_side]);
        }
        if let Some(test) = elvis {
            effects.replace(test, [null_side, method.fork(test).jumps]);
        }
    }
}

/// The receiver is on the stack, or, in a chain over several lines, in a variable just stored.
fn is_link(method: &Subject<'_>, test: usize, target: usize, chains: &Chains) -> bool {
    let before = |steps: &[Step]| {
        test.checked_sub(steps.len()).and_then(|start| method.matches(start, steps)).is_some()
    };
    match method.opcode(target) {
        Some(Pop) => before(&[Op(Dup)]),
        _ if chains.contains_key(&target) => before(&[store(RECEIVER), load(RECEIVER)]),
        _ => before(&[Op(Aload)]),
    }
}

/// The test of `?:`, which falls into the chain's null target.
fn elvis_test(method: &Subject<'_>, target: usize, chain: &[usize]) -> Option<usize> {
    let test = target.checked_sub(1).filter(|test| chain.iter().all(|link| link < test))?;
    method.matches(test - 1, &[Op(Dup), Op(Ifnonnull), Op(Pop)]).map(|_| test)
}

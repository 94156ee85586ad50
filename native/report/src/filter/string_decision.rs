//! A `switch` on a string by ecj, or a `when` by kotlinc: a switch on the hash code, and then calls
//! of `equals` that jump straight to the cases. It counts as one decision with a branch for each case.

use jripple_classfile::text;

use super::pattern::prelude::*;

const SUBJECT: Var = Var(0);
const HASH: [Step; 2] = [Call("java/lang/String.hashCode()I"), OneOf(&[Tableswitch, Lookupswitch])];
const EQUALS: [Step; 4] =
    [load(SUBJECT), Op(Ldc), Call("java/lang/String.equals(Ljava/lang/Object;)Z"), OneOf(&[Ifeq, Ifne])];

pub(super) fn filter(method: &Subject<'_>, effects: &mut Effects) {
    if method.find(Opcode::is_switch).next().is_some() {
        method.all(Astore).for_each(|start| _ = decision(method, start, effects));
    }
}

fn decision(method: &Subject<'_>, start: usize, effects: &mut Effects) -> Option<()> {
    let stored = method.scan(start).then(&[store(SUBJECT)])?;
    let loaded = stored.attempt(&[load(SUBJECT)]).unwrap_or(stored);
    let nullable =
        loaded.attempt(&[Op(Ifnull), load(SUBJECT)]).or_else(|| loaded.attempt(&[Op(Dup), Op(Ifnull)]));
    let mut scan = nullable.clone().unwrap_or(loaded).then(&HASH)?;
    let (switch, tests) = (scan.at - 1, scan.at);
    let null_test = nullable.and_then(|_| (start..switch).find(|at| method.opcode(*at) == Some(Ifnull)));

    // Each `equals` is followed by `ifne` to its case, or by `ifeq` past a `goto` to it.
    let mut jumps = Vec::new();
    while let Some(next) = scan.attempt(&EQUALS) {
        jumps.push(next.at - 1);
        scan = next.then(&[Maybe(Goto)])?;
    }
    let inside = |target: usize| (tests..scan.at).contains(&target);
    let (default, by_hash) = method.ways(switch)[0];
    let is_ifeq = |jump: &usize| method.opcode(*jump) == Some(Ifeq);
    let ends_in_goto = |jump: &usize| method.opcode(jump + 1) == Some(Goto);
    // JaCoCo knows the shape of Kotlin 1.4 and before apart, and counts it at another instruction.
    let is_old =
        jumps.iter().all(is_ifeq) && (jumps.iter().any(ends_in_goto) || method.starts_line(start + 1));
    let known =
        if is_old { method.class.is_kotlin && null_test.is_none() } else { !method.starts_line(start + 1) };
    if jumps.is_empty()
        || !known
        || !method.ways(switch).iter().all(|(target, _)| *target == default || inside(*target))
    {
        return None;
    }

    let decider = if is_old { switch } else { start };
    let onward = |target: usize| method.target(target).filter(|_| inside(target)).unwrap_or(target);
    let mut ways = vec![(default, by_hash)];
    let mut case = |target: usize, way: Way, label: String| {
        effects.label(decider, target, label);
        ways.push((target, way));
    };
    for jump in &jumps {
        let (target, way) = method.ways(*jump)[usize::from(!is_ifeq(jump))];
        // There a last case that is fallen into is apart from the same case reached by a jump.
        let target = if is_old && !ends_in_goto(jump) { *jump } else { onward(target) };
        case(target, way, format!("{:?}", text::decode(method.string_at(jump - 2)?)));
    }
    if let Some((target, way)) = null_test.map(|test| method.ways(test)[1]) {
        case(onward(target), way, "null".into());
    }
    let unequal = jumps.iter().map(|jump| method.ways(*jump)[usize::from(is_ifeq(jump))]);
    ways.extend(
        unequal
            .filter(|(target, _)| !inside(*target) || method.target(*target).is_some())
            .map(|(_, way)| (default, way)),
    );
    effects.ignore(decider + 1..scan.at);
    effects.replace(decider, ways);
    Some(())
}

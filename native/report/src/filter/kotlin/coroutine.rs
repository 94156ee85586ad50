//! The state machine of a suspending function.

use std::ops::Range;

use crate::filter::pattern::prelude::*;

const MARKER: Var = Var(0);
const GET_MARKER: Step = Call("kotlin/coroutines/intrinsics/IntrinsicsKt.getCOROUTINE_SUSPENDED");
const DISPATCH: &[Step] = &[Op(Aload), Op(Getfield), Op(Tableswitch)];
const THROW_ON_FAILURE: &[Step] = &[Op(Aload), Call("kotlin/ResultKt.throwOnFailure(Ljava/lang/Object;)V")];
const SUSPEND: &[Step] = &[Any, load(MARKER), Op(IfAcmpne), load(MARKER), Op(Areturn)];
const ILLEGAL_STATE: &[Step] = &[
    Create("java/lang/IllegalStateException"),
    Op(Dup),
    Text("call to 'resume' before 'invoke' with coroutine"),
    Call(".<init>(Ljava/lang/String;)V"),
    Op(Athrow),
];

/// A function that only ends in a suspending call needs no state machine.
const TAIL_CALL: &[Step] = &[Op(Dup), GET_MARKER, Op(IfAcmpne), Op(Areturn), Op(Pop)];
const DEBUG_PROBE: &[Step] = &[
    Op(Dup),
    GET_MARKER,
    Op(IfAcmpne),
    Op(Aload),
    Maybe(Checkcast),
    Call("kotlin/coroutines/jvm/internal/DebugProbesKt.probeCoroutineSuspended"),
];

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    for range in state_machine(method).unwrap_or_default() {
        effects.ignore(range);
    }
    for start in method.all(Dup) {
        if let Some(end) = method.matches(start, TAIL_CALL) {
            effects.ignore(start..end);
        }
        if let Some(end) = method.matches(start, DEBUG_PROBE) {
            effects.ignore(start + 2..end);
        }
    }
}

/// The generated code: the dispatch on the state, its default, and each suspension with its resumption.
fn state_machine(method: &Subject<'_>) -> Option<Vec<Range<usize>>> {
    // The marker is dropped where the function never suspends.
    let dispatch = |at| {
        let scan = method.scan(at).then(&[GET_MARKER])?;
        scan.attempt(&[store(MARKER)]).or_else(|| scan.then(&[Op(Pop)]))?.then(DISPATCH)
    };
    let dispatched = method.all(Invokestatic).find_map(dispatch)?;
    let switch = method.switch(dispatched.at - 1)?;
    let scan = dispatched.then(THROW_ON_FAILURE)?;
    let default = method.at(switch.default);
    let mut generated = vec![0..scan.at, default..method.matches(default, ILLEGAL_STATE)?];
    for resume in switch.cases.iter().skip(1).map(|(_, label)| method.at(*label)) {
        let Some(start) = resume.checked_sub(SUSPEND.len()) else { break };
        if scan.moved_to(start).then(SUSPEND).is_none() {
            break;
        }
        // The `if_acmpne` in `SUSPEND` jumps to where the function goes on if the call did not suspend.
        let goes_on = method.target(start + 2)?;
        if !(resume..goes_on).any(|at| method.matches(at, THROW_ON_FAILURE).is_some()) {
            break;
        }
        generated.push(start..goes_on);
    }
    Some(generated)
}

//! The exceptions that pattern matching throws only if classes change after compilation: from the
//! default of a switch that covers every case, and around the accessors in a record pattern.

use crate::filter::pattern::prelude::*;

const CAUSE: Var = Var(0);
const NEW: Step = Create("java/lang/MatchException");
const CONSTRUCT: Step = Call("java/lang/MatchException.<init>(Ljava/lang/String;Ljava/lang/Throwable;)V");

const SINCE_21: &[Step] = &[NEW, Op(Dup), Op(AconstNull), Op(AconstNull), CONSTRUCT, Op(Athrow)];
const BEFORE_21: &[Step] =
    &[Create("java/lang/IncompatibleClassChangeError"), Op(Dup), Call(".<init>()V"), Op(Athrow)];
const AROUND_ACCESSOR: &[Step] = &[
    store(CAUSE),
    NEW,
    Op(Dup),
    load(CAUSE),
    Call("java/lang/Throwable.toString"),
    load(CAUSE),
    CONSTRUCT,
    Op(Athrow),
];

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    for switch in method.find(Opcode::is_switch) {
        let edges = method.edges(switch);
        let default = edges[0].target;
        // A default that a person wrote has a line of its own.
        if method.starts_line(default) && method.lines[default] != method.lines[switch] {
            continue;
        }
        if let Some(end) = method.matches(default, SINCE_21).or_else(|| method.matches(default, BEFORE_21)) {
            effects.ignore(default..end);
            effects.replace(switch, edges.into_iter().skip(1));
        }
    }
    for handler in method.handlers_of(Some("java/lang/Throwable")) {
        if let Some(end) = method.matches(handler, AROUND_ACCESSOR) {
            effects.ignore(handler..end);
        }
    }
}

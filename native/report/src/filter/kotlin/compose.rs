//! What the Compose plugin adds to a `@Composable` function: the test whether it can be skipped,
//! the registration for a restart, and tracing.

use crate::filter::pattern::prelude::*;

const SKIP: &[Step] = &[Op(Aload), Call("androidx/compose/runtime/Composer.skipToGroupEnd")];

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    if !method.has_annotation("androidx/compose/runtime/Composable") {
        return;
    }
    for call in method.find(Opcode::is_invoke) {
        let calls = |name: &str| method.calls(call, &format!("androidx/compose/runtime/{name}"));
        match (method.opcode(call + 1), method.target(call + 1), method.target(call + 2)) {
            (Some(Ifne), Some(skip), _) if calls("Composer.getSkipping") => {
                effects.ignore(0..call + 2);
                effects.ignore(skip..method.len());
            }
            (Some(Ifeq), Some(skip), _) if calls("Composer.shouldExecute") => {
                effects.ignore(0..call + 2);
                effects.ignore(skip..method.matches(skip, SKIP).unwrap_or(skip));
            }
            (Some(Ifeq), Some(end), _) if calls("ComposerKt.isTraceInProgress") => {
                effects.ignore(call + 1..end)
            }
            (Some(Dup), _, Some(end)) if calls("Composer.endRestartGroup") => {
                effects.ignore(call + 2..end + 1)
            }
            _ => {}
        }
    }
}

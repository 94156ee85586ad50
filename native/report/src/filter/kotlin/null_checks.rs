//! The null test and the throw behind `lateinit`, `as` and `!!`.

use crate::filter::pattern::prelude::*;

const UNINITIALIZED: &[Step] =
    &[Maybe(Pop), Op(Ldc), Call("kotlin/jvm/internal/Intrinsics.throwUninitializedPropertyAccessException")];
const NOT_NULL: &[Step] = &[Call("kotlin/jvm/internal/Intrinsics.throwNpe()V")];
const CAST_EXCEPTIONS: [&str; 2] = ["kotlin/TypeCastException", "java/lang/NullPointerException"];

pub fn filter(method: &Subject<'_>, effects: &mut Effects) {
    for test in method.find(|opcode| matches!(opcode, Ifnonnull | Ifnull)) {
        let Fork { falls, jumps } = method.fork(test);
        let jumps_if_null = method.opcode(test) == Some(Ifnull);
        let if_null = if jumps_if_null { jumps.target } else { falls.target };
        let otherwise = if jumps_if_null { falls.target } else { jumps.target };
        let mut throw = lateinit(method, if_null, otherwise);
        if throw.is_none() && if_null == test + 1 {
            throw = cast_or_not_null(method, if_null);
        }
        if let Some(end) = throw {
            effects.ignore_one(test);
            effects.ignore(if_null..end);
        }
    }
}

/// Since Kotlin 1.5 the call is followed by code that satisfies the verifier and never runs.
fn lateinit(method: &Subject<'_>, start: usize, otherwise: usize) -> Option<usize> {
    let end = method.matches(start, UNINITIALIZED)?;
    if (end..end + 2).contains(&otherwise) {
        return Some(otherwise);
    }
    let end = method.matches(end, &[Op(AconstNull)])?;
    Some(method.matches(end, &[OneOf(&[Goto, Athrow, Areturn])]).unwrap_or(end))
}

fn cast_or_not_null(method: &Subject<'_>, start: usize) -> Option<usize> {
    let cast = |exception| {
        let message = Text("null cannot be cast to non-null type");
        method.matches(
            start,
            &[
                Maybe(Pop),
                Create(exception),
                Op(Dup),
                message,
                Call(".<init>(Ljava/lang/String;)V"),
                Op(Athrow),
            ],
        )
    };
    method.matches(start, NOT_NULL).or_else(|| CAST_EXCEPTIONS.into_iter().find_map(cast))
}

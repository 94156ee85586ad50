//! Whole methods that an enhancer or a weaver has added to a class file. JaCoCo counts most of them.

use jripple_rewrites::tools;

use super::pattern::prelude::*;

const ASPECTJ_CLOSURE: &[u8] = b"org/aspectj/runtime/internal/AroundClosure";

pub fn is_added(method: &Subject<'_>) -> bool {
    tools::is_added_member(method.class.file, &method.name)
        || method.class.super_name == ASPECTJ_CLOSURE
        || only_sets_up_aspects(method)
}

/// The static initialiser that AspectJ gives a class which had none.
fn only_sets_up_aspects(method: &Subject<'_>) -> bool {
    let is_aspectjs = |at| method.member_at(at).is_some_and(|member| member.name.starts_with(b"ajc$"));
    let is_glue = |at| matches!(method.opcode(at), Some(Return | Goto | Aload | Astore));
    method.name == "<clinit>"
        && (0..method.len()).any(is_aspectjs)
        && (0..method.len()).all(|at| is_aspectjs(at) || is_glue(at))
}

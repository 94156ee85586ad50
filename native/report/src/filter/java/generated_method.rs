//! Whole methods that nobody wrote.

use jripple_classfile::{Access, Constant};
use jripple_rewrites::tools::is_moved_body;

use crate::filter::pattern::prelude::*;

const THIS: Step = Slot(Aload, 0);
const RETURNS: Step = OneOf(&[Ireturn, Lreturn, Freturn, Dreturn, Areturn]);

pub fn is_generated(method: &Subject<'_>) -> bool {
    let tests = [
        is_synthetic,
        is_marked_generated,
        is_enum_boilerplate,
        is_empty_private_constructor,
        is_record_boilerplate,
    ];
    method.class.is_synthetic || method.is(Access::BRIDGE) || tests.iter().any(|test| test(method))
}

/// Lambdas are synthetic, but hold a person's code. So do the bodies that AspectJ has moved, and much of
/// what kotlinc marks.
fn is_synthetic(method: &Subject<'_>) -> bool {
    let is_scala = || method.class.has_attribute("Scala") || method.class.has_attribute("ScalaSig");
    let is_lambda =
        || method.name.starts_with("lambda$") || (method.name.starts_with("$anonfun$") && is_scala());
    !method.class.is_kotlin && method.is_synthetic() && !is_lambda() && !is_moved_body(&method.name)
}

/// Lombok's and Groovy's `@Generated`, and any other annotation with that word in its name.
fn is_marked_generated(method: &Subject<'_>) -> bool {
    let mut names = method.class.annotations.iter().chain(&method.annotations);
    names.any(|name| name.rsplit(['/', '$']).next().is_some_and(|simple| simple.contains("Generated")))
}

fn is_enum_boilerplate(method: &Subject<'_>) -> bool {
    if method.class.super_name != b"java/lang/Enum" {
        return false;
    }
    let class = method.class.file.name();
    match (&*method.name, &*method.descriptor) {
        ("values", descriptor) => descriptor == format!("()[L{class};"),
        ("valueOf", descriptor) => descriptor == format!("(Ljava/lang/String;)L{class};"),
        ("<init>", "(Ljava/lang/String;I)V") => {
            let steps = [
                THIS,
                Slot(Aload, 1),
                Slot(Iload, 2),
                Call("java/lang/Enum.<init>(Ljava/lang/String;I)V"),
                Op(Return),
            ];
            method.is(Access::PRIVATE) && method.consists_of(&steps)
        }
        _ => false,
    }
}

fn is_empty_private_constructor(method: &Subject<'_>) -> bool {
    method.is(Access::PRIVATE)
        && (&*method.name, &*method.descriptor) == ("<init>", "()V")
        && method.consists_of(&[THIS, Call(".<init>()V"), Op(Return)])
        && method.member_at(1).is_some_and(|called| called.owner == method.class.super_name)
}

fn is_record_boilerplate(method: &Subject<'_>) -> bool {
    if method.class.super_name != b"java/lang/Record" {
        return false;
    }
    let is_accessor = method.descriptor.starts_with("()")
        && method.consists_of(&[THIS, Op(Getfield), RETURNS])
        && method.member_at(1).is_some_and(|field| field.name == method.name.as_bytes());
    let forwards = method.consists_of(&[THIS, Maybe(Aload), Op(Invokedynamic), RETURNS]);
    is_accessor
        || (forwards
            && ["toString", "hashCode", "equals"].contains(&&*method.name)
            && bootstrap_owner(method) == Some(b"java/lang/runtime/ObjectMethods"))
}

/// The class whose bootstrap method links the `invokedynamic` just before the method's return.
fn bootstrap_owner<'a>(method: &Subject<'a>) -> Option<&'a [u8]> {
    let class = method.class.file;
    let Constant::InvokeDynamic { bootstrap, .. } = method.constant(method.len() - 2)? else {
        return None;
    };
    let handle = *class.bootstrap_methods().ok()?.get(usize::from(bootstrap))?.first()?;
    let Constant::MethodHandle { member, .. } = class.pool.get(handle).ok()? else { return None };
    Some(class.pool.member(member).ok()?.owner)
}

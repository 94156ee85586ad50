//! Whole methods that kotlinc or its serialization plugin wrote.

use jripple_classfile::{Access, MemberRef};

use crate::filter::pattern::prelude::*;

pub fn is_generated(method: &Subject<'_>) -> bool {
    let tests = [
        is_accessor,
        is_enum_entries,
        is_box_of_value_class,
        is_overload,
        is_static_stub,
        is_default_stub,
        is_serialization,
    ];
    tests.iter().any(|test| test(method))
}

fn is_accessor(method: &Subject<'_>) -> bool {
    method.is_synthetic() && method.name.starts_with("access$")
}

fn is_enum_entries(method: &Subject<'_>) -> bool {
    method.class.super_name == b"java/lang/Enum"
        && (&*method.name, &*method.descriptor) == ("getEntries", "()Lkotlin/enums/EnumEntries;")
}

/// The code of a value class is in static methods, and `@JvmExposeBoxed` wraps methods that take one.
fn is_box_of_value_class(method: &Subject<'_>) -> bool {
    (method.class.has_annotation("kotlin/jvm/JvmInline") && !method.is(Access::STATIC))
        || method.has_annotation("kotlin/jvm/JvmExposeBoxed")
}

/// The call that a method makes, if from `start` up to there it only loads its arguments.
fn forwards_to<'a>(method: &Subject<'a>, start: usize) -> Option<MemberRef<'a>> {
    let call = (start..).find(|at| !method.opcode(*at).is_some_and(Opcode::is_load))?;
    if method.opcode(call)?.is_invoke() { method.member_at(call) } else { None }
}

/// `@JvmOverloads` adds methods that call the one with default arguments.
fn is_overload(method: &Subject<'_>) -> bool {
    let with_defaults = |called: MemberRef<'_>| match called.name {
        b"<init>" => called.descriptor.ends_with(b"Lkotlin/jvm/internal/DefaultConstructorMarker;)V"),
        name => name.ends_with(b"$default"),
    };
    let call = method.len().saturating_sub(2);
    method.member_at(call).is_some_and(with_defaults)
        && method.code.lines.len() == 1
        && method.starts_line(call + 1)
}

/// `@JvmStatic` adds a static method that calls the companion's. JaCoCo keeps those with parameters.
fn is_static_stub(method: &Subject<'_>) -> bool {
    method.is(Access::STATIC)
        && method.has_annotation("kotlin/jvm/JvmStatic")
        && method.descriptor.starts_with("()")
        && method.opcode(0) == Some(Getstatic)
        && method.member_at(0).is_some_and(|field| field.name == b"Companion")
        && forwards_to(method, 1).is_some_and(|called| called.name == method.name.as_bytes())
}

/// An interface's method body lies either in `DefaultImpls` or in the interface; stubs lead to it.
/// JaCoCo keeps the stubs in classes if they have parameters.
fn is_default_stub(method: &Subject<'_>) -> bool {
    let first_line = method.lines.iter().take_while(|line| line.is_none()).count();
    let to_interface =
        |called: MemberRef<'_>| called.name.starts_with(b"access$") && called.name.ends_with(b"$jd");
    let to_default_impls = |called: MemberRef<'_>| {
        called.owner.ends_with(b"$DefaultImpls") && called.name == method.name.as_bytes()
    };
    (method.class.name.ends_with(b"$DefaultImpls")
        && forwards_to(method, first_line).is_some_and(to_interface))
        || (method.descriptor.starts_with("()") && forwards_to(method, 0).is_some_and(to_default_impls))
}

fn is_serialization(method: &Subject<'_>) -> bool {
    let name = &*method.name;
    let returns_serializer = method.descriptor.ends_with(")Lkotlinx/serialization/KSerializer;");
    match name {
        "serializer" => {
            returns_serializer
                && (method.class.name.ends_with(b"$Companion") || method.calls(1, ".get$cachedSerializer"))
        }
        _ if !method.is_synthetic() => false,
        "get$cachedSerializer" => true,
        "<init>" => {
            method.descriptor.ends_with("Lkotlinx/serialization/internal/SerializationConstructorMarker;)V")
        }
        _ => {
            name.starts_with("write$Self$")
                || name.starts_with("_childSerializers$_anonymous_")
                || (name.starts_with("_init_$_anonymous_") && returns_serializer)
        }
    }
}

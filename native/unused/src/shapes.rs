//! Kinds of method and class, as their class files show them.

use jripple_changes::{ClassId, Method, Program};
use jripple_classfile::{Access, Code, Opcode};

/// kotlinc gives each inline function a variable whose name starts like this.
const INLINE_MARK: &[u8] = b"$i$f$";
const OBJECT_METHODS: [(&[u8], &[u8]); 3] =
    [(b"equals", b"(Ljava/lang/Object;)Z"), (b"hashCode", b"()I"), (b"toString", b"()Ljava/lang/String;")];
/// A constructor that calls nothing else only checks its arguments.
const NULL_CHECKERS: [&[u8]; 2] = [b"java/util/Objects", b"kotlin/jvm/internal/Intrinsics"];

pub fn has_code(program: &Program<'_>, method: Method) -> bool {
    program[method.0].file.find(&program[method].attributes, "Code").is_some()
}

/// Whether the compiler made it. Kotlin's lambdas have no flag that says so.
pub fn is_synthetic(program: &Program<'_>, method: Method) -> bool {
    let (member, (name, _)) = (&program[method], program.signature(method));
    let is_lambda = member.access.has(Access::PRIVATE) && name.windows(7).any(|part| part == b"$lambda");
    is_lambda
        || member.access.has(Access::SYNTHETIC)
        || program[method.0].file.find(&member.attributes, "Synthetic").is_some()
}

pub fn is_inline_function(program: &Program<'_>, method: Method) -> bool {
    let (file, (name, _)) = (&program[method.0].file, program.signature(method));
    // A name may have a suffix for its module or its value classes, which the variable lacks.
    let is_own_mark =
        |variable: &[u8]| variable.strip_prefix(INLINE_MARK).is_some_and(|own| name.starts_with(own));
    let Ok(Some(code)) = Code::read_without_frames(file, &program[method]) else { return false };
    code.variables.iter().any(|variable| file.pool.utf8(variable.name).is_ok_and(is_own_mark))
}

/// Whether the language writes it: a static initialiser, or a method that each enum or value class has.
pub fn is_implicit(program: &Program<'_>, method: Method) -> bool {
    let (name, descriptor) = program.signature(method);
    let is_of_each_enum = match name {
        b"values" | b"getEntries" => descriptor.starts_with(b"()"),
        b"valueOf" => descriptor.starts_with(b"(Ljava/lang/String;)"),
        _ => false,
    };
    let is_of_each_value_class = name.ends_with(b"-impl0") || name.ends_with(b"box-impl");
    name == b"<clinit>"
        || is_of_each_value_class
        || (program[method.0].file.access.has(Access::ENUM) && is_of_each_enum)
}

/// Whether a method does no more than a carrier of data needs.
pub fn only_handles_data(program: &Program<'_>, method: Method) -> bool {
    let signature = program.signature(method);
    if is_synthetic(program, method) || is_implicit(program, method) || OBJECT_METHODS.contains(&signature) {
        return true;
    }
    let file = &program[method.0].file;
    let code = match Code::read_outline(file, &program[method]) {
        Ok(Some(code)) => code,
        Ok(None) => return !program[method].access.has(Access::NATIVE),
        Err(_) => return false,
    };
    let calls = code.instructions().iter().filter(|each| each.opcode.is_invoke());
    let mut called = calls.map(|call| call.pool_index().and_then(|index| file.pool.member(index).ok()));
    let only_builds = called.all(|member| {
        member.is_some_and(|member| member.name == b"<init>" || NULL_CHECKERS.contains(&member.owner))
    });
    let opcodes: Vec<Opcode> = code.instructions().iter().map(|each| each.opcode).collect();
    match signature.0 {
        b"<init>" | b"copy" => only_builds,
        _ => only_builds && is_accessor(&opcodes),
    }
}

/// Whether the code ends in the only access to a field that it has, and makes no decision.
fn is_accessor(opcodes: &[Opcode]) -> bool {
    use Opcode::*;
    let is_plain =
        |opcode: &Opcode| matches!(opcode, Aload | Iload | Lload | Fload | Dload | Ldc | Invokestatic);
    match opcodes {
        [Aload, Getfield, _] => true,
        [before @ .., Putfield, Return] => before.iter().all(is_plain),
        _ => false,
    }
}

/// Whether a class holds only constants or data, and so has no code that would show it to be in use.
pub fn only_carries_data(program: &Program<'_>, class: ClassId) -> bool {
    program.methods_of(class).all(|method| only_handles_data(program, method))
}

pub fn is_kotlin(program: &Program<'_>, class: ClassId) -> bool {
    let file = &program[class].file;
    file.annotations(&file.attributes).iter().any(|name| name == "kotlin/Metadata")
}

pub fn is_record(program: &Program<'_>, class: ClassId) -> bool {
    program[class].file.super_name().is_some_and(|name| name == "java/lang/Record")
}

#[cfg(test)]
mod tests {
    use Opcode::*;

    use super::*;

    #[test]
    fn an_accessor_gets_or_sets_one_field_and_does_nothing_else() {
        assert!(is_accessor(&[Aload, Getfield, Ireturn]));
        assert!(is_accessor(&[Aload, Iload, Putfield, Return]));
        assert!(!is_accessor(&[Aload, Getfield, Iload, Iadd, Ireturn]));
        assert!(!is_accessor(&[Aload, Aload, Getfield, Iload, Iadd, Putfield, Return]));
    }
}

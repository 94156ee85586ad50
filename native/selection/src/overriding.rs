//! Whether a method can override one of a library or of the JDK, whose classes are not at hand.

use jripple_changes::{ClassId, Method, Program};
use jripple_classfile::{Access, descriptor};

/// The names of the methods that these types have for others to override.
const KNOWN_TYPES: [(&str, &[&str]); 11] = [
    ("java/lang/Object", &["clone", "equals", "finalize", "hashCode", "toString"]),
    ("java/lang/Enum", &[]),
    ("java/lang/Record", &[]),
    ("java/lang/Cloneable", &[]),
    ("java/io/Serializable", &[]),
    ("java/util/RandomAccess", &[]),
    ("java/lang/AutoCloseable", &["close"]),
    ("java/io/Closeable", &["close"]),
    ("java/lang/Runnable", &["run"]),
    ("java/lang/Comparable", &["compareTo"]),
    ("java/lang/Iterable", &["forEach", "iterator", "spliterator"]),
];

/// Whether it is one of the few types of the JDK whose methods are known here.
pub(crate) fn is_known_type(name: &str) -> bool {
    KNOWN_TYPES.iter().any(|(known, _)| *known == name)
}

/// A class, all below it, and all above these. A subclass may implement an interface by a method that it inherits.
pub(crate) fn family(program: &Program<'_>, class: ClassId) -> Vec<ClassId> {
    let mut all: Vec<ClassId> =
        program.descendants(class).into_iter().flat_map(|id| program.ancestors(id)).collect();
    all.sort_unstable();
    all.dedup();
    all
}

/// The supertypes that the program lacks, of all in the [`family`] of a class.
pub(crate) fn foreign_supertypes(program: &Program<'_>, class: ClassId) -> Vec<String> {
    let files = family(program, class).into_iter().map(|id| &program[id].file);
    let names = files.flat_map(|file| file.super_name().into_iter().chain(file.interface_names()));
    names.filter(|name| program.find(name).is_none()).map(String::from).collect()
}

/// Whether a library may call a method, as the override of one of its own. `supertypes` are the
/// [`foreign_supertypes`] of its class.
pub(crate) fn may_override_foreign(program: &Program<'_>, method: Method, supertypes: &[String]) -> bool {
    let (name, descriptor) = program.signature(method);
    // No library's method names a class of the program. The compiler's bridge for such a method does not.
    let mut names_own_class = false;
    descriptor::for_each_class(descriptor, |class| names_own_class |= program.find_raw(class).is_some());
    let may_declare = |supertype: &str| match KNOWN_TYPES.iter().find(|(known, _)| *known == supertype) {
        Some((_, methods)) => methods.iter().any(|method| method.as_bytes() == name),
        None => true,
    };
    program.is_virtual(method)
        && !names_own_class
        && (may_declare("java/lang/Object") || supertypes.iter().any(|supertype| may_declare(supertype)))
}

/// Whether a method overrides another or is overridden, as far as can be told.
pub(crate) fn takes_part_in_overriding(program: &Program<'_>, method: Method) -> bool {
    let (name, descriptor) = program.signature(method);
    let declares_it_too = |id: &ClassId| *id != method.0 && program[*id].declared(name, descriptor).is_some();
    program.is_virtual(method)
        && (family(program, method.0).iter().any(declares_it_too)
            || may_override_foreign(program, method, &foreign_supertypes(program, method.0)))
}

/// Whether only the calls of a method can notice that it has come or gone. A final method can make a
/// subclass fail to load, and a library's call to an override shows in no record.
pub(crate) fn only_calls_notice(program: &Program<'_>, method: Method) -> bool {
    !program[method].access.has(Access::FINAL)
        && !may_override_foreign(program, method, &foreign_supertypes(program, method.0))
}

#[cfg(test)]
mod tests {
    use jripple_changes::Build;
    use jripple_classfile::ClassFile;

    use super::*;

    /// Whether the method takes part in overriding, in a class `Cart` below `superclass`.
    fn overrides(superclass: &str, name: &str, descriptor: &str) -> bool {
        let mut base = ClassFile::new(52, "Base", "java/lang/Object").unwrap();
        base.add_method(Access::PUBLIC, "total", "()I").unwrap();
        let mut cart = ClassFile::new(52, "Cart", superclass).unwrap();
        cart.add_method(Access::PUBLIC, name, descriptor).unwrap();
        let mut build = Build::default();
        build.add_file("Base.class", &base.write());
        build.add_file("Cart.class", &cart.write());
        let program = Program::new(&build);
        takes_part_in_overriding(&program, Method(program.find("Cart").unwrap(), 0))
    }

    #[test]
    fn a_method_overrides_one_of_the_program_or_of_object() {
        assert!(overrides("Base", "total", "()I"));
        assert!(overrides("Base", "toString", "()Ljava/lang/String;"));
        assert!(!overrides("Base", "count", "()I"));
    }

    #[test]
    fn an_unknown_superclass_may_have_any_method_that_names_no_class_of_the_program() {
        assert!(overrides("java/util/ArrayList", "count", "()I"));
        assert!(!overrides("java/util/ArrayList", "add", "(LBase;)V"));
    }
}

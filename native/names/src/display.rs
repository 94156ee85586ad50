//! Classes and methods, named as a Java programmer would.

use jripple_classfile::{ClassFile, descriptor, text};

fn simple(name: &str) -> String {
    name.rsplit('/').next().unwrap_or(name).replace('$', ".")
}

/// The class that an anonymous class lies in.
fn around_anonymous(name: &str) -> Option<&str> {
    let (outer, last) = name.rsplit_once('$')?;
    last.starts_with(|c: char| !c.is_alphabetic() && c != '_').then_some(outer)
}

/// The name without the package, as in JaCoCo's CSV.
pub fn class_name(class: &ClassFile<'_>) -> String {
    let name = class.name();
    let supertype = class.pool.class_name(class.interfaces.first().copied().unwrap_or(class.super_class));
    match (around_anonymous(&name), supertype) {
        (Some(outer), Ok(supertype)) => {
            format!("{}.new {}() {{...}}", simple(outer), simple(&text::decode(supertype)))
        }
        _ => simple(&name),
    }
}

/// The types of a method's parameters, without their packages: `String, int[]`.
pub fn parameters(descriptor: &str) -> String {
    let types = descriptor::java_parameters(descriptor);
    types.iter().map(|name| simple(&name.replace('.', "/"))).collect::<Vec<_>>().join(", ")
}

/// A method's name and parameter types: `parse(String, int[])`. `class` has slashes.
pub fn method_name(class: &str, name: &str, descriptor: &str) -> String {
    match name {
        "<clinit>" => "static {...}".into(),
        "<init>" if around_anonymous(class).is_some() => "{...}".into(),
        "<init>" => format!("{}({})", simple(class), parameters(descriptor)),
        name => format!("{name}({})", parameters(descriptor)),
    }
}

/// As in `shop.Cart#add(Item, int)`, `shop.Cart#<init>()` and `shop.Cart#total`.
pub fn member_name(class: &str, name: &str, descriptor: &str) -> String {
    let member =
        if descriptor.starts_with('(') { format!("{name}({})", parameters(descriptor)) } else { name.into() };
    format!("{}#{member}", class.replace('/', "."))
}

//! Classes and methods, named as a Java programmer would.

use jripple_classfile::{ClassFile, descriptor, text};

/// `shop/Cart$Item` becomes `Cart.Item`.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_class_loses_its_package_and_an_anonymous_one_shows_its_supertype() {
        let name = |name| class_name(&ClassFile::new(52, name, "java/lang/Thread").unwrap());
        assert_eq!(name("shop/Cart$Item"), "Cart.Item");
        assert_eq!(name("shop/Cart$1"), "Cart.new Thread() {...}");
    }

    #[test]
    fn methods_and_initializers_look_as_in_the_source() {
        assert_eq!(method_name("a/B", "parse", "(Ljava/lang/String;[I)V"), "parse(String, int[])");
        assert_eq!(method_name("a/B$C", "<init>", "(J)V"), "B.C(long)");
        assert_eq!(method_name("a/B$1", "<init>", "()V"), "{...}");
        assert_eq!(method_name("a/B", "<clinit>", "()V"), "static {...}");
    }

    #[test]
    fn a_field_has_no_parentheses() {
        assert_eq!(member_name("shop/Cart", "total", "I"), "shop.Cart#total");
        assert_eq!(member_name("shop/Cart", "<init>", "()V"), "shop.Cart#<init>()");
    }
}

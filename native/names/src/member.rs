//! The one reader of names such as `shop.Cart#add(int)`. Tests are named in the same way.

/// A name as someone typed it, in its parts. Any text is valid.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MemberName<'a> {
    /// All before the `#`, or before the parameters if there is no `#`. It may be empty.
    pub class: &'a str,
    /// What follows the `#`, up to the parameters.
    pub member: Option<&'a str>,
    /// The rest from the opening parenthesis on, which may be a descriptor. Empty if there is none.
    pub parameters: &'a str,
}

impl<'a> MemberName<'a> {
    /// Splits `Cart`, `Cart#add`, `Cart#add(int)` or `add(I)V`.
    pub fn parse(text: &'a str) -> MemberName<'a> {
        let (name, parameters) = split_parameters(text);
        match name.split_once('#') {
            Some((class, member)) => MemberName { class, member: Some(member), parameters },
            None => MemberName { class: name, member: None, parameters },
        }
    }
}

/// Splits a name before its opening parenthesis. Without one, the second part is empty.
pub fn split_parameters(name: &str) -> (&str, &str) {
    name.split_at(name.find('(').unwrap_or(name.len()))
}

/// Splits `pkg.Class#method`. `None` for a test that no method stands for, such as a Cucumber scenario.
/// A test's method may have any name, so a parenthesis in it starts no parameters.
pub fn split_test(test: &str) -> Option<(&str, &str)> {
    test.split_once('#')
}

/// The class in a test's name, or the whole name if it has no method.
pub fn class_of_test(test: &str) -> &str {
    split_test(test).map_or(test, |(class, _)| class)
}

/// The top-level class in the name of a class or of a test.
pub fn outermost_class(name: &str) -> &str {
    let class = class_of_test(name);
    class.split_once('$').map_or(class, |(outer, _)| outer)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_part_of_a_member_may_be_missing() {
        for (text, class, member, parameters) in [
            ("shop.Cart", "shop.Cart", None, ""),
            ("Cart#add", "Cart", Some("add"), ""),
            ("Cart#add(int, Item)", "Cart", Some("add"), "(int, Item)"),
            ("#add(I)V", "", Some("add"), "(I)V"),
            ("add()", "add", None, "()"),
        ] {
            assert_eq!(MemberName::parse(text), MemberName { class, member, parameters });
        }
    }

    #[test]
    fn a_tests_method_is_all_that_follows_its_class() {
        assert_eq!(split_test("a.CartTest#adds (twice) #2"), Some(("a.CartTest", "adds (twice) #2")));
        assert_eq!(class_of_test("a.CartTest$Empty#adds"), "a.CartTest$Empty");
        assert_eq!(outermost_class("a.CartTest$Empty#costs$0"), "a.CartTest");
        assert_eq!(outermost_class("a.CartTest#costs$0"), "a.CartTest");
    }
}

//! Which methods the name given to `jripple inspect` stands for.

use jripple_coverage::Patterns;
use jripple_names::MemberName;

/// The methods that the user has named.
pub struct Wanted {
    readings: Vec<Reading>,
    /// Java's parameter types or a descriptor, without spaces. Empty if the name has neither.
    parameters: String,
}

/// One way to understand a name. Without a `#`, `a.b` may be a class, a method, or the method `b` of the class `a`.
struct Reading {
    classes: Patterns,
    methods: Patterns,
}

impl Reading {
    /// The class may be named without its package or the classes around it.
    fn new(class: &str, method: &str) -> Reading {
        Reading {
            classes: Patterns::new(&format!("{class}:*.{class}:*${class}")),
            methods: Patterns::new(method),
        }
    }

    fn accepts(&self, class: &str, method: &str) -> bool {
        self.classes.matches(class) && self.methods.matches(method)
    }
}

impl Wanted {
    pub fn new(text: &str) -> Wanted {
        let MemberName { class, member, parameters } = MemberName::parse(text);
        let readings = match member {
            Some(method) if class.is_empty() => vec![Reading::new("*", method)],
            Some(method) => vec![Reading::new(class, method)],
            None => {
                let mut readings = vec![Reading::new(class, "*"), Reading::new("*", class)];
                if let Some((class, method)) = class.rsplit_once('.') {
                    readings.push(Reading::new(class, method));
                }
                readings
            }
        };
        Wanted { readings, parameters: parameters.replace(' ', "") }
    }

    pub fn accepts(&self, class: &str, name: &str, descriptor: &str) -> bool {
        self.readings.iter().any(|reading| reading.accepts(class, name))
            && self.accepts_parameters(descriptor)
    }

    fn accepts_parameters(&self, descriptor: &str) -> bool {
        descriptor.starts_with(&self.parameters)
            || format!("({})", jripple_names::parameters(descriptor).replace(' ', "")) == self.parameters
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names_add(text: &str) -> bool {
        Wanted::new(text).accepts("shop/Cart", "add", "(ILjava/lang/String;)V")
    }

    #[test]
    fn a_method_is_named_by_its_class_by_itself_or_by_both() {
        for text in ["*", "shop.Cart", "Cart", "add", "#add", "Cart#add", "Cart.add", "shop.Cart#a*"] {
            assert!(names_add(text), "{text}");
        }
        for text in ["art", "Till#add", "Cart#remove", "add#Cart"] {
            assert!(!names_add(text), "{text}");
        }
    }

    #[test]
    fn parameters_are_written_as_in_java_or_as_a_descriptor() {
        for text in ["add(int, String)", "Cart#add(int,String)", "add(ILjava/lang/String;)V"] {
            assert!(names_add(text), "{text}");
        }
        for text in ["add()", "add(int)", "add(I)V"] {
            assert!(!names_add(text), "{text}");
        }
    }

    #[test]
    fn a_nested_class_goes_by_its_simple_name() {
        assert!(Wanted::new("Size#of").accepts("shop/Cart$Size", "of", "()V"));
    }
}

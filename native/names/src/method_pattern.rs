//! Patterns that choose methods.

use crate::display::parameters;
use crate::pattern::Patterns;

/// Patterns such as `toString`, `get*`, `Cart#add` and `shop.*#add(Item, int)`.
#[derive(Debug, Default)]
pub struct MethodPatterns {
    /// Those that name no class. They must not be tried on a class's name, which `get*` could match.
    bare: Patterns,
    with_class: Patterns,
}

impl MethodPatterns {
    /// Compiles patterns, which are separated as those of classes are.
    pub fn new(text: &str) -> MethodPatterns {
        let all = Patterns::new(text);
        let (with_class, bare): (Vec<_>, Vec<_>) = all.unmatched().partition(|pattern| pattern.contains('#'));
        MethodPatterns {
            bare: Patterns::new(&bare.join(":")),
            with_class: Patterns::new(&with_class.join(":")),
        }
    }

    /// Whether any pattern matches a method. `class` has slashes.
    pub fn matches(&self, class: &str, name: &str, descriptor: &str) -> bool {
        if self.bare.is_empty() && self.with_class.is_empty() {
            return false;
        }
        let simple = class.rsplit('/').next().unwrap_or(class);
        let parameters = parameters(descriptor);
        let mut is_matched = false;
        // All forms are tried, so that the patterns learn which of them match anything.
        for method in [
            name.to_owned(),
            format!("{name}({parameters})"),
            format!("{name}({})", parameters.replace(' ', "")),
        ] {
            is_matched |= self.bare.matches(&method);
            for class in [class, simple] {
                is_matched |= self.with_class.matches(&format!("{class}#{method}"));
            }
        }
        is_matched
    }

    /// The two lists of patterns, each of which knows those that have matched nothing.
    pub fn lists(&self) -> [&Patterns; 2] {
        [&self.bare, &self.with_class]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_method_is_named_with_or_without_its_class_and_its_parameters() {
        let matches = |patterns| MethodPatterns::new(patterns).matches("shop/Cart", "add", "(Lshop/Item;I)V");
        for patterns in ["add", "x,a*", "Cart#add", "shop.*#add", "add(Item, int)", "shop.Cart#add(Item,int)"]
        {
            assert!(matches(patterns), "{patterns}");
        }
        for patterns in ["", "shop*", "Cart", "add()", "Till#add"] {
            assert!(!matches(patterns), "{patterns}");
        }
    }
}

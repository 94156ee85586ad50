//! The one syntax for naming classes, in the agent and in reports.

use wildmatch::WildMatch;

/// Class name patterns, separated by `:`.
///
/// `*` is any run of characters and `?` is one. A pattern must match the whole name. Dots and
/// slashes are the same. So that file patterns work too, a final `.class` is dropped, and `**/`
/// also matches no folder at all.
#[derive(Debug, Clone, Default)]
pub struct Patterns {
    text: String,
    matchers: Vec<WildMatch>,
}

impl Patterns {
    /// Compiles patterns. Any text is valid.
    pub fn new(text: &str) -> Self {
        let mut matchers = Vec::new();
        for pattern in text.split(':').map(str::trim).filter(|pattern| !pattern.is_empty()) {
            let pattern = pattern.strip_suffix(".class").unwrap_or(pattern).replace(['.', '\\'], "/");
            let mut parts = pattern.splitn(5, "**/");
            let mut forms = vec![parts.next().unwrap_or_default().to_owned()];
            for part in parts {
                forms = forms
                    .iter()
                    .flat_map(|form| [format!("{form}{part}"), format!("{form}*/{part}")])
                    .collect();
            }
            matchers.extend(forms.iter().map(|form| WildMatch::new(form)));
        }
        Patterns { text: text.to_owned(), matchers }
    }

    /// The text that the patterns were made from.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// Whether there is no pattern.
    pub fn is_empty(&self) -> bool {
        self.matchers.is_empty()
    }

    /// Whether any pattern matches a name, which may be written with dots or slashes.
    pub fn matches(&self, name: &str) -> bool {
        if !self.is_empty() && name.contains('.') {
            return self.matches(&name.replace('.', "/"));
        }
        self.matchers.iter().any(|matcher| matcher.matches(name))
    }
}

/// The classes that match `includes`, or all if it is empty, without those that match `excludes`.
#[derive(Debug, Clone, Default)]
pub struct Scope {
    /// What is in.
    pub includes: Patterns,
    /// What is out, even if it is in.
    pub excludes: Patterns,
}

impl Scope {
    /// Compiles both lists.
    pub fn new(includes: &str, excludes: &str) -> Self {
        Scope { includes: Patterns::new(includes), excludes: Patterns::new(excludes) }
    }

    /// Whether a class is in scope.
    pub fn contains(&self, name: &str) -> bool {
        (self.includes.is_empty() || self.includes.matches(name)) && !self.excludes.matches(name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_match_whole_names() {
        for (patterns, name, expected) in [
            ("a.*", "a/b/C", true),
            ("a/*", "a.b.C", true),
            ("a.B", "a/B$C", false),
            ("a.B*", "a/B$C", true),
            ("a.?", "a/BC", false),
            ("x:a.B", "a/B", true),
            ("a.b", "a/B", false),
            ("a.[B]", "a/B", false),
            ("**/gen/*.class", "gen/A", true),
            ("**/gen/*.class", "x/y/gen/A", true),
            ("**/gen/*.class", "regen/A", false),
            ("a/**/B.class", "a/B", true),
            ("", "a/B", false),
        ] {
            assert_eq!(Patterns::new(patterns).matches(name), expected, "{patterns} on {name}");
        }
    }

    #[test]
    fn excludes_win() {
        let scope = Scope::new("a.*", "*Test");
        assert!(scope.contains("a/B") && !scope.contains("a/BTest") && !scope.contains("c/B"));
        assert!(Scope::default().contains("any/Class"));
    }
}

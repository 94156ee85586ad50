//! The one syntax for naming classes, in the agent and in reports.

use wildmatch::WildMatch;

/// Class name patterns, separated by `:`.
///
/// `*` is any run of characters and `?` is one. A pattern must match the whole name. Dots and
/// slashes are the same.
///
/// A pattern that ends in `.class`, or has both `**` and a slash, is a file pattern as build tools
/// have them: there `*` stays within one folder, and `**` spans any number.
#[derive(Debug, Clone, Default)]
pub struct Patterns {
    text: String,
    matchers: Vec<Matcher>,
}

#[derive(Debug, Clone)]
enum Matcher {
    Name(WildMatch),
    File(String),
}

impl Matcher {
    fn new(pattern: &str) -> Matcher {
        let pattern = pattern.replace('\\', "/");
        let is_file_pattern =
            pattern.ends_with(".class") || (pattern.contains("**") && pattern.contains('/'));
        if !is_file_pattern {
            return Matcher::Name(WildMatch::new(&pattern.replace('.', "/")));
        }
        let mut glob = String::new();
        for c in pattern.chars() {
            // These have a meaning in a glob, but stand for themselves in a pattern.
            if "[]{}!".contains(c) {
                glob.push('\\');
            }
            glob.push(c);
        }
        Matcher::File(glob)
    }

    fn matches(&self, name: &str) -> bool {
        match self {
            Matcher::Name(matcher) => matcher.matches(name),
            Matcher::File(glob) => {
                fast_glob::glob_match(glob, format!("{name}.class")) || fast_glob::glob_match(glob, name)
            }
        }
    }
}

impl Patterns {
    /// Compiles patterns. Any text is valid.
    pub fn new(text: &str) -> Self {
        let patterns = text.split(':').map(str::trim).filter(|pattern| !pattern.is_empty());
        Patterns { text: text.to_owned(), matchers: patterns.map(Matcher::new).collect() }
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
            ("a/*.class", "a/b/C", false),
            ("**/*Dto.*", "a/UserDto", true),
            ("a/**", "a/b/C", true),
            ("a.**", "a/b/C", true),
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

//! The one syntax for naming classes, tests and files, in the agent and in every command.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use wildmatch::WildMatch;

/// Patterns for names, separated by `:` or `,`.
///
/// `*` is any run of characters and `?` is one. A pattern must match the whole name. Dots and
/// slashes are the same.
///
/// A pattern that ends in `.class` or in a slash, or has both `**` and a slash, is a file pattern as
/// Ant has them: there `*` stays within one folder, and `**` spans any number.
///
/// The patterns remember which of them have matched, so that a typing mistake can be [told](Self::unmatched).
/// Clones share that memory.
#[derive(Debug, Clone, Default)]
pub struct Patterns {
    text: String,
    lists: Arc<[List]>,
}

/// What stands between two colons.
#[derive(Debug)]
struct List {
    /// What stands between its commas.
    parts: Vec<Pattern>,
    /// All of it, if it has a comma. The name of a test or of a file may have one too.
    whole: Option<Pattern>,
}

#[derive(Debug)]
struct Pattern {
    text: String,
    matcher: Matcher,
    has_matched: AtomicBool,
}

#[derive(Debug)]
enum Matcher {
    Name(WildMatch),
    File(String),
}

/// What is matched.
struct Subject<'s> {
    /// For a pattern of a name: the name, with slashes for dots.
    name: &'s str,
    /// For a file pattern: the file's path. A class has none, and goes by its name and by its class file.
    path: Option<&'s str>,
}

impl Matcher {
    fn new(pattern: &str) -> Matcher {
        let pattern = pattern.replace('\\', "/");
        let is_folder = pattern.ends_with('/');
        let is_file_pattern =
            is_folder || pattern.ends_with(".class") || (pattern.contains("**") && pattern.contains('/'));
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
        Matcher::File(if is_folder { glob + "**" } else { glob })
    }

    fn matches(&self, subject: &Subject<'_>) -> bool {
        match self {
            Matcher::Name(matcher) => matcher.matches(subject.name),
            Matcher::File(glob) => match subject.path {
                Some(path) => fast_glob::glob_match(glob, path),
                None => {
                    fast_glob::glob_match(glob, format!("{}.class", subject.name))
                        || fast_glob::glob_match(glob, subject.name)
                }
            },
        }
    }
}

impl Pattern {
    fn new(text: &str) -> Pattern {
        Pattern { text: text.into(), matcher: Matcher::new(text), has_matched: AtomicBool::new(false) }
    }

    fn has_matched(&self) -> bool {
        self.has_matched.load(Ordering::Relaxed)
    }
}

/// Splits at the commas outside brackets. Those inside belong to a method's parameters.
fn split_at_commas(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let separates = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth <= 0
    };
    text.split(separates).map(str::trim).filter(|part| !part.is_empty()).collect()
}

impl List {
    fn new(text: &str) -> List {
        let parts: Vec<Pattern> = split_at_commas(text).into_iter().map(Pattern::new).collect();
        List { whole: (parts.len() > 1).then(|| Pattern::new(text)), parts }
    }
}

impl Patterns {
    /// Compiles patterns. Any text is valid.
    pub fn new(text: &str) -> Self {
        let lists = text.split(':').map(str::trim).map(List::new).filter(|list| !list.parts.is_empty());
        Patterns { text: text.to_owned(), lists: lists.collect() }
    }

    /// The text that the patterns were made from.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// Whether there is no pattern.
    pub fn is_empty(&self) -> bool {
        self.lists.is_empty()
    }

    /// Whether any pattern matches the name of a class or a test, which may be written with dots or slashes.
    pub fn matches(&self, name: &str) -> bool {
        if self.is_empty() {
            return false;
        }
        self.any_matches(&Subject { name: &name.replace('.', "/"), path: None })
    }

    /// Whether any pattern matches a file. To a file pattern, the dots in its path are dots.
    pub fn matches_file(&self, path: &str) -> bool {
        if self.is_empty() {
            return false;
        }
        let path = path.replace('\\', "/");
        self.any_matches(&Subject { name: &path.replace('.', "/"), path: Some(&path) })
    }

    fn any_matches(&self, subject: &Subject<'_>) -> bool {
        let mut found = false;
        for pattern in self.lists.iter().flat_map(|list| list.parts.iter().chain(&list.whole)) {
            let can_tell_more = !found || !pattern.has_matched();
            if can_tell_more && pattern.matcher.matches(subject) {
                found = true;
                if !pattern.has_matched() {
                    pattern.has_matched.store(true, Ordering::Relaxed);
                }
            }
        }
        found
    }

    /// The patterns that have matched none of the names that were asked about.
    pub fn unmatched(&self) -> impl Iterator<Item = &str> {
        let lists = self.lists.iter().filter(|list| !list.whole.as_ref().is_some_and(Pattern::has_matched));
        let patterns = lists.flat_map(|list| &list.parts).filter(|pattern| !pattern.has_matched());
        patterns.map(|pattern| pattern.text.as_str())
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
        // Both are asked in any case, so that each learns which of its patterns match anything.
        let (is_included, is_excluded) = (self.includes.matches(name), self.excludes.matches(name));
        (is_included || self.includes.is_empty()) && !is_excluded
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
            ("a.*,b.*", "b/C", true),
            ("x, a.B ,", "a/B", true),
            ("a.B.add(int, long)", "a.B.add(int, long)", true),
            ("a.B.add(int,*)", "a.B.remove(long)", false),
            ("a.Test#adds one, then two", "a.Test#adds one, then two", true),
        ] {
            assert_eq!(Patterns::new(patterns).matches(name), expected, "{patterns} on {name}");
        }
    }

    #[test]
    fn files_are_matched_as_ant_does() {
        for (patterns, path, expected) in [
            ("**/git.properties", "git.properties", true),
            ("**/git.properties", "META-INF/git.properties", true),
            ("**/git.properties", "/work/app/git.properties", true),
            ("**/git.properties", "C:\\app\\git.properties", true),
            ("**/git.properties", "legit.properties", false),
            ("**/logs/*.log", "a/logs/b.c.log", true),
            ("**/logs/*.log", "a/logs/old/b.log", false),
            ("static/", "static/css/a.css", true),
            ("static/", "static.yaml", false),
            ("**/config/*", "config.yaml", false),
            ("*.log", "a/b.log", true),
        ] {
            assert_eq!(Patterns::new(patterns).matches_file(path), expected, "{patterns} on {path}");
        }
    }

    #[test]
    fn a_pattern_is_unmatched_until_any_name_fits_it() {
        let patterns = Patterns::new("a.*,a.B,typo.*:T#one, two");
        assert!(patterns.clone().matches("a/B") && patterns.matches("T#one, two"));
        assert_eq!(Vec::from_iter(patterns.unmatched()), ["typo.*"]);
    }

    #[test]
    fn excludes_win() {
        let scope = Scope::new("a.*", "*Test");
        assert!(scope.contains("a/B") && !scope.contains("a/BTest") && !scope.contains("c/B"));
        assert!(Scope::default().contains("any/Class"));
    }
}

//! Options that take patterns, and may be given several times.

use jripple_coverage::{Patterns, Scope};

use crate::output;

pub fn parse(values: &[String]) -> Patterns {
    Patterns::new(&values.join(":"))
}

pub fn scope(includes: &[String], excludes: &[String]) -> Scope {
    Scope { includes: parse(includes), excludes: parse(excludes) }
}

/// A warning for each pattern that has matched nothing. `things` says what they were tried on.
fn unmatched(patterns: &Patterns, option: &str, things: &str) -> Vec<String> {
    patterns
        .unmatched()
        .map(|pattern| format!("the {option} pattern '{pattern}' matches no {things}"))
        .collect()
}

/// Call it once the patterns have been tried on all that they could match.
pub fn warn_of_unmatched(patterns: &Patterns, option: &str, things: &str) {
    output::warn(&unmatched(patterns, option, things));
}

pub fn warn_of_unmatched_in(scope: &Scope, things: &str) {
    warn_of_unmatched(&scope.includes, "includes", things);
    warn_of_unmatched(&scope.excludes, "excludes", things);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_add_up_and_each_pattern_that_matches_nothing_is_named() {
        let patterns = parse(&["a.*,b.*".into(), "c.*".into()]);
        assert!(patterns.matches("a/X") && patterns.matches("c/X"));
        assert_eq!(
            unmatched(&patterns, "excludes", "class"),
            ["the excludes pattern 'b.*' matches no class"]
        );
    }
}

//! Options that take patterns, and may be given several times.

use anyhow::{Result, ensure};
use jripple_coverage::{Patterns, Scope};

use crate::output;

/// Joins the values into one list. A comma is refused, because it would silently match nothing.
pub fn join(values: &[String]) -> Result<String> {
    let text = values.join(":");
    ensure!(!text.contains(','), "patterns are separated by ':', not by ',' as in '{text}'");
    Ok(text)
}

pub fn parse(values: &[String]) -> Result<Patterns> {
    Ok(Patterns::new(&join(values)?))
}

/// A scope for the commands that have always accepted a comma. It is only warned of, so that scripts
/// with one keep running.
pub fn lenient_scope(includes: &[String], excludes: &[String]) -> Scope {
    for values in [includes, excludes] {
        if let Err(error) = join(values) {
            output::warn(&[error.to_string()]);
        }
    }
    Scope::new(&includes.join(":"), &excludes.join(":"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_joined_with_colons_and_a_comma_is_refused() {
        assert_eq!(join(&["a.*:b.*".into(), "c.*".into()]).unwrap(), "a.*:b.*:c.*");
        assert!(join(&["a.*,b.*".into()]).is_err());
    }
}

//! Options that take patterns, and may be given several times.

use anyhow::{Result, ensure};
use jripple_coverage::Patterns;

/// Joins the values into one list. A comma is refused, because it would silently match nothing.
pub fn join(values: &[String]) -> Result<String> {
    let text = values.join(":");
    ensure!(!text.contains(','), "patterns are separated by ':', not by ',' as in '{text}'");
    Ok(text)
}

pub fn parse(values: &[String]) -> Result<Patterns> {
    Ok(Patterns::new(&join(values)?))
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

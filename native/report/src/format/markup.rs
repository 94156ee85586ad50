//! Text inside XML and HTML.

use std::fmt::{self, Display};

/// Displays its text so that it is only text, in an element or in a quoted attribute.
pub struct Escaped<'a>(pub &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let escaped = quick_xml::escape::escape(self.0);
        // XML has no way to write these characters at all.
        let forbidden = |c: char| (c < ' ' && c != '\t') || matches!(c, '\u{fffe}' | '\u{ffff}');
        if escaped.contains(forbidden) {
            f.write_str(&escaped.replace(forbidden, "\u{fffd}"))
        } else {
            f.write_str(&escaped)
        }
    }
}

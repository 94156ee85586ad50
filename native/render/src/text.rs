//! Makes any text safe to show in XML, HTML, Markdown or a terminal.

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

/// Replaces control characters. Names come from class files,
/// where they may hold anything, a terminal's escape codes included.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// Text that Markdown shows as it is, in a table too. A zero-width space keeps `@name` from
/// notifying anyone.
pub fn markdown_escaped(text: &str) -> String {
    let mut out = String::new();
    for c in printable(text).chars() {
        match c {
            '@' => out.push_str("@&#8203;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '\\' | '`' | '*' | '_' | '[' | ']' | '#' | '!' | '|' | '~' | '$' | ':' => out.extend(['\\', c]),
            _ => out.push(c),
        }
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_and_quotes_become_entities() {
        assert_eq!(Escaped(r#"<a b="c">&'"#).to_string(), "&lt;a b=&quot;c&quot;&gt;&amp;&apos;");
    }

    #[test]
    fn characters_that_xml_forbids_are_replaced_but_a_tab_stays() {
        assert_eq!(Escaped("a\0\t\u{ffff}").to_string(), "a\u{fffd}\t\u{fffd}");
    }

    #[test]
    fn a_terminal_gets_no_control_characters() {
        assert_eq!(printable("\x1b[2Jé\n"), "\u{fffd}[2Jé\u{fffd}");
    }

    #[test]
    fn markdown_gets_no_formatting_no_new_cell_and_no_mention() {
        assert_eq!(markdown_escaped("*a*|<b>\n"), "\\*a\\*\\|&lt;b&gt;\u{fffd}");
        assert_eq!(markdown_escaped("@name"), "@&#8203;name");
    }
}

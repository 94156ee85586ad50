//! What a source file says about itself: its package, and the lines that its comments leave out.

use super::LineSet;
use super::lexer::{Token, tokens};

/// Finds the lines between `jripple:off` and `jripple:on`, and each line that `jripple:ignore`
/// ends or, standing alone, precedes. Also returns the line of an `off` that has no `on`.
pub(super) fn excluded_lines(name: &str, text: &str) -> (LineSet, Option<u32>) {
    if memchr::memmem::find(text.as_bytes(), b"jripple:").is_none() {
        return (LineSet::default(), None);
    }
    let mut ranges = Vec::new();
    let mut off_since = None;
    let mut ignore_next = false;
    let mut line = 1;
    let mut last_code_line = 0;
    for (token, part) in tokens(name, text) {
        if token == Token::Comment {
            match first_word(part) {
                Some("jripple:off") if off_since.is_none() => off_since = Some(line),
                Some("jripple:on") => {
                    if let Some(start) = off_since.take() {
                        ranges.push(start..=line);
                    }
                }
                Some("jripple:ignore") if last_code_line == line => ranges.push(line..=line),
                Some("jripple:ignore") => ignore_next = true,
                _ => {}
            }
        } else if !part.trim().is_empty() {
            last_code_line = line;
            if ignore_next {
                ranges.push(line..=line);
                ignore_next = false;
            }
        }
        line += part.matches('\n').count() as u32;
    }
    if let Some(start) = off_since {
        ranges.push(start..=line);
    }
    (LineSet::from_iter(ranges), off_since)
}

/// The first word of a comment. A colon counts as a letter.
fn first_word(comment: &str) -> Option<&str> {
    let text = comment.trim_start_matches(['/', '*', ' ', '\t']);
    text.split(|c: char| !c.is_alphabetic() && c != ':').next()
}

/// The package that a file declares, with slashes.
pub(super) fn declared_package(name: &str, text: &str) -> String {
    let mut code = tokens(name, text).filter(|(token, _)| *token != Token::Comment).map(|(_, part)| part);
    if code.find(|part| ["package", "import", "{"].contains(part)) != Some("package") {
        return String::new();
    }
    let parts = code.take_while(|part| !part.starts_with([';', '\n', '{']));
    parts.map(|part| part.trim().trim_matches('`').replace('.', "/")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_comments_are_markers() {
        let text = "a(); // jripple:ignore why\nb(\"// jripple:off\");\n// jripple:ignore\n\nc();\n/* jripple:off */\nd();\n\
                    // jripple:on\ne(); // not jripple:ignore\n// jripple:off\nf();";
        let (lines, open) = excluded_lines("A.java", text);
        assert_eq!(
            (1..=12).filter(|line| lines.contains(*line)).collect::<Vec<_>>(),
            [1, 5, 6, 7, 8, 10, 11]
        );
        assert_eq!(open, Some(10));
    }

    #[test]
    fn packages_are_read() {
        assert_eq!(declared_package("A.java", "/* package x; */ package a . b;\nclass A {}"), "a/b");
        assert_eq!(declared_package("A.kt", "@file:JvmName(\"B\")\npackage a.`in`\n"), "a/in");
        assert_eq!(declared_package("A.groovy", "import a.B\nprintln(config.package.name)"), "");
    }
}

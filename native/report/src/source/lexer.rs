//! Tells comments, strings, numbers and keywords apart in Java, Kotlin, Scala and Groovy.
//!
//! A grammar-based highlighter is far too slow for ten thousand files, and this is all that is needed.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Token {
    Plain,
    Comment,
    Text,
    Number,
    Keyword,
    Annotation,
}

const JAVA_WORDS: &str = "abstract assert boolean break byte case catch char class const continue default do double else \
    enum extends false final finally float for if implements import instanceof int interface long native new null package \
    private protected public record return sealed short static super switch synchronized this throw throws transient true \
    try var void volatile while yield";
const OTHER_WORDS: &str = "as companion def fun implicit in inline internal is lateinit match object override suspend trait \
    typealias val when with";

fn is_keyword(word: &str, java: bool) -> bool {
    static WORDS: std::sync::LazyLock<std::collections::HashMap<&str, bool>> =
        std::sync::LazyLock::new(|| {
            JAVA_WORDS
                .split(' ')
                .map(|word| (word, true))
                .chain(OTHER_WORDS.split(' ').map(|word| (word, false)))
                .collect()
        });
    WORDS.get(word).is_some_and(|in_java| *in_java || !java)
}

/// The length of a literal that starts with `quote`, or of as much of it as there is.
fn quoted(rest: &[u8], quote: &[u8], escapes: bool) -> usize {
    let mut at = quote.len();
    while at < rest.len() && (quote.len() > 1 || rest[at] != b'\n') {
        if rest[at..].starts_with(quote) {
            return at + quote.len();
        }
        at += 1 + usize::from(escapes && rest[at] == b'\\');
    }
    at.min(rest.len())
}

/// Block comments nest in Kotlin and Scala.
fn block_comment(rest: &[u8], nests: bool) -> usize {
    let (mut at, mut depth) = (2, 1);
    while at < rest.len() && depth > 0 {
        (at, depth) = match &rest[at..] {
            [b'*', b'/', ..] => (at + 2, depth - 1),
            [b'/', b'*', ..] if nests => (at + 2, depth + 1),
            _ => (at + 1, depth),
        };
    }
    at
}

/// Splits the text of the file `name` into tokens, which together are the whole text.
pub(crate) fn tokens<'a>(name: &str, mut text: &'a str) -> impl Iterator<Item = (Token, &'a str)> + use<'a> {
    let (java, scala) = (name.ends_with(".java"), name.ends_with(".scala"));
    let like_java = java || name.ends_with(".groovy");
    std::iter::from_fn(move || {
        let rest = text.as_bytes();
        let in_word = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..);
        let word = || 1 + rest[1..].iter().take_while(|byte| in_word(byte)).count();
        let (token, length) = match rest {
            [] => return None,
            [b'/', b'/', ..] => (Token::Comment, text.find('\n').unwrap_or(text.len())),
            [b'/', b'*', ..] => (Token::Comment, block_comment(rest, !like_java)),
            [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => {
                (Token::Text, quoted(rest, &rest[..3], like_java))
            }
            // In Scala a single quote may start a symbol, which has no closing one.
            [b'\'', first, second, ..] if scala && *first != b'\\' && *second != b'\'' => {
                (Token::Plain, word())
            }
            [b'"' | b'\'', ..] => (Token::Text, quoted(rest, &rest[..1], true)),
            [b'`', ..] => (Token::Plain, quoted(rest, &rest[..1], false)),
            [b'@', ..] => (Token::Annotation, word()),
            [b'0'..=b'9', ..] => (Token::Number, word()),
            [first, ..] if in_word(first) => {
                (if is_keyword(&text[..word()], java) { Token::Keyword } else { Token::Plain }, word())
            }
            _ => (Token::Plain, 1 + rest[1..].iter().take_while(|byte| **byte == b' ').count()),
        };
        let head;
        (head, text) = text.split_at(text.ceil_char_boundary(length));
        Some((token, head))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn marked(name: &str, text: &'static str) -> Vec<(Token, &'static str)> {
        assert_eq!(tokens(name, text).map(|(_, part)| part).collect::<String>(), text);
        tokens(name, text).filter(|(token, _)| *token != Token::Plain).collect()
    }

    #[test]
    fn comments_and_strings_hide_each_other() {
        use Token::*;
        let expected = [
            (Keyword, "int"),
            (Text, r#""a\"//é""#),
            (Text, "'\"'"),
            (Comment, "/* /* \" */"),
            (Number, "0x1F"),
        ];
        assert_eq!(marked("A.java", r#"int val = "a\"//é" + '"' /* /* " */ + 0x1F;"#), expected);
        let expected =
            [(Keyword, "val"), (Text, "\"\"\"\n\\\"\"\""), (Comment, "/* /* */ */"), (Comment, "// é")];
        assert_eq!(marked("A.kt", "val `it's` = \"\"\"\n\\\"\"\" /* /* */ */ // é\n"), expected);
        assert_eq!(marked("A.java", "\"open\\é"), [(Text, "\"open\\é")]);
    }
}

//! Tells comments, strings, numbers and keywords apart in Java, Kotlin, Scala and Groovy.
//!
//! A grammar-based highlighter is far too slow for ten thousand files, and this is all that is needed.

use std::collections::HashMap;
use std::sync::LazyLock;

/// What a piece of source text is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Token {
    Plain,
    Comment,
    /// A string or a character.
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

#[derive(Clone, Copy, PartialEq, Eq)]
enum Language {
    Java,
    Groovy,
    Scala,
    /// Any file of an unknown kind is read as Kotlin, too.
    Kotlin,
}

impl Language {
    fn of(file_name: &str) -> Language {
        match file_name.rsplit_once('.') {
            Some((_, "java")) => Language::Java,
            Some((_, "groovy")) => Language::Groovy,
            Some((_, "scala")) => Language::Scala,
            _ => Language::Kotlin,
        }
    }

    fn has_keyword(self, word: &str) -> bool {
        static IS_JAVA_WORD: LazyLock<HashMap<&str, bool>> = LazyLock::new(|| {
            let java = JAVA_WORDS.split(' ').map(|word| (word, true));
            let others = OTHER_WORDS.split(' ').map(|word| (word, false));
            java.chain(others).collect()
        });
        IS_JAVA_WORD.get(word).is_some_and(|is_java_word| *is_java_word || self != Language::Java)
    }

    fn nests_comments(self) -> bool {
        matches!(self, Language::Kotlin | Language::Scala)
    }

    fn backslash_in_triple_quotes(self) -> Backslash {
        match self {
            Language::Java | Language::Groovy => Backslash::Escapes,
            Language::Kotlin | Language::Scala => Backslash::IsPlain,
        }
    }
}

/// What a backslash means inside a literal.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Backslash {
    Escapes,
    IsPlain,
}

/// The length of a literal that starts with `quote`, or of as much of it as there is.
fn quoted(rest: &[u8], quote: &[u8], backslash: Backslash) -> usize {
    let spans_lines = quote.len() > 1;
    let mut at = quote.len();
    while at < rest.len() && (spans_lines || rest[at] != b'\n') {
        if rest[at..].starts_with(quote) {
            return at + quote.len();
        }
        at += if backslash == Backslash::Escapes && rest[at] == b'\\' { 2 } else { 1 };
    }
    at.min(rest.len())
}

/// The length of the block comment that `rest` starts with.
fn block_comment(rest: &[u8], language: Language) -> usize {
    let mut at = "/*".len();
    let mut depth = 1;
    while at < rest.len() && depth > 0 {
        match &rest[at..] {
            [b'*', b'/', ..] => {
                depth -= 1;
                at += 2;
            }
            [b'/', b'*', ..] if language.nests_comments() => {
                depth += 1;
                at += 2;
            }
            _ => at += 1,
        }
    }
    at
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

/// The token that `text` starts with, and its length in bytes.
fn first_token(text: &str, language: Language) -> Option<(Token, usize)> {
    let rest = text.as_bytes();
    let word = || 1 + rest[1..].iter().take_while(|byte| is_in_word(**byte)).count();
    Some(match rest {
        [] => return None,
        [b'/', b'/', ..] => (Token::Comment, text.find('\n').unwrap_or(text.len())),
        [b'/', b'*', ..] => (Token::Comment, block_comment(rest, language)),
        [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => {
            (Token::Text, quoted(rest, &rest[..3], language.backslash_in_triple_quotes()))
        }
        // In Scala a single quote may start a symbol, which has no closing one.
        [b'\'', first, second, ..] if language == Language::Scala && *first != b'\\' && *second != b'\'' => {
            (Token::Plain, word())
        }
        [b'"' | b'\'', ..] => (Token::Text, quoted(rest, &rest[..1], Backslash::Escapes)),
        [b'`', ..] => (Token::Plain, quoted(rest, &rest[..1], Backslash::IsPlain)),
        [b'@', ..] => (Token::Annotation, word()),
        [b'0'..=b'9', ..] => (Token::Number, word()),
        [first, ..] if is_in_word(*first) => {
            let length = word();
            let token = if language.has_keyword(&text[..length]) { Token::Keyword } else { Token::Plain };
            (token, length)
        }
        _ => (Token::Plain, 1 + rest[1..].iter().take_while(|byte| **byte == b' ').count()),
    })
}

/// Splits the text of the file `name` into tokens, which together are the whole text.
pub(crate) fn tokens<'a>(name: &str, mut text: &'a str) -> impl Iterator<Item = (Token, &'a str)> + use<'a> {
    let language = Language::of(name);
    std::iter::from_fn(move || {
        let (token, length) = first_token(text, language)?;
        let (head, rest) = text.split_at(text.ceil_char_boundary(length));
        text = rest;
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

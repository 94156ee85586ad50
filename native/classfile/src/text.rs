//! Modified UTF-8, the encoding of every name and string in a class file (JVMS 4.4.7).

use std::borrow::Cow;
use std::fmt::Write;

/// Decodes a name. A lone surrogate becomes the six characters `\uD800`, so that distinct names
/// stay distinct; a byte that fits no sequence becomes U+FFFD.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }
    let mut text = String::with_capacity(bytes.len());
    for unit in char::decode_utf16(code_units(bytes)) {
        match unit {
            Ok(c) => text.push(c),
            Err(lone) => _ = write!(text, "\\u{:04X}", lone.unpaired_surrogate()),
        }
    }
    Cow::Owned(text)
}

/// The UTF-16 code units of a string, as `String.charAt` gives them.
pub fn code_units(mut bytes: &[u8]) -> impl Iterator<Item = u16> {
    let low = |byte: u8| u16::from(byte & 0x3f);
    std::iter::from_fn(move || {
        let (unit, length) = match *bytes {
            [] => return None,
            [a @ 0..=0x7f, ..] => (u16::from(a), 1),
            [a @ 0xc0..=0xdf, b @ 0x80..=0xbf, ..] => (u16::from(a & 0x1f) << 6 | low(b), 2),
            [a @ 0xe0..=0xef, b @ 0x80..=0xbf, c @ 0x80..=0xbf, ..] => {
                (u16::from(a & 0x0f) << 12 | low(b) << 6 | low(c), 3)
            }
            _ => (0xfffd, 1),
        };
        bytes = &bytes[length..];
        Some(unit)
    })
}

/// Encodes a name or string.
pub fn encode(text: &str) -> Cow<'_, [u8]> {
    if text.bytes().all(|byte| byte != 0 && byte < 0xf0) {
        return Cow::Borrowed(text.as_bytes());
    }
    let mut bytes = Vec::with_capacity(text.len() + 4);
    let tail = |bits: u16| 0x80 | (bits & 0x3f) as u8;
    for unit in text.encode_utf16() {
        match unit {
            1..=0x7f => bytes.push(unit as u8),
            0..=0x7ff => bytes.extend([0xc0 | (unit >> 6) as u8, tail(unit)]),
            _ => bytes.extend([0xe0 | (unit >> 12) as u8, tail(unit >> 6), tail(unit)]),
        }
    }
    Cow::Owned(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nul_and_supplementary_characters_use_the_modified_forms() {
        let bytes = [b'a', 0xc0, 0x80, 0xc3, 0xa9, 0xed, 0xa0, 0xbd, 0xed, 0xb8, 0x80];
        assert_eq!(*encode("a\0é😀"), bytes);
        assert_eq!(decode(&bytes), "a\0é😀");
    }

    #[test]
    fn lone_surrogates_stay_distinct() {
        assert_eq!(decode(&[b'x', 0xed, 0xa0, 0x80]), "x\\uD800");
        assert_eq!(decode(&[b'x', 0xed, 0xa0, 0x81]), "x\\uD801");
        assert_eq!(decode(&[0xff, b'x']), "\u{fffd}x");
    }
}

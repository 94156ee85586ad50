//! The one place where a person's text file becomes a string.

pub use encoding_rs::Encoding;
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How much of a file is searched for the zero bytes of UTF-16.
const SAMPLE_BYTES: usize = 512;

/// Decodes a file, and tells whether its encoding had to be guessed.
///
/// A byte-order mark decides. Else text with the zero bytes of UTF-16 is that; else valid UTF-8 is
/// that; else it is in `legacy`, and without one it is guessed to be Windows-1252.
pub fn decode(bytes: &[u8], legacy: Option<&'static Encoding>) -> (String, bool) {
    let head = &bytes[..bytes.len().min(SAMPLE_BYTES)];
    // In UTF-16, every second byte of ASCII text is zero. More than a quarter of them is taken as proof.
    let often_zero = |start: usize| {
        let zeros = head.iter().skip(start).step_by(2).filter(|byte| **byte == 0).count();
        zeros * 8 > head.len()
    };
    let known = match Encoding::for_bom(bytes) {
        Some((marked, _)) => Some(marked),
        None if often_zero(1) => Some(UTF_16LE),
        None if often_zero(0) => Some(UTF_16BE),
        None if std::str::from_utf8(bytes).is_ok() => Some(UTF_8),
        None => legacy,
    };
    let (text, ..) = known.unwrap_or(WINDOWS_1252).decode(bytes);
    (text.into_owned(), known.is_none())
}

/// Ends every line with `\n`. Compilers take `\r\n` and a lone `\r` as line ends too.
pub(super) fn with_plain_line_ends(text: String) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_not_unicode_takes_the_legacy_encoding_or_a_guess() {
        let legacy = Some(encoding_rs::WINDOWS_1251);
        assert_eq!(decode("é".as_bytes(), legacy), ("é".into(), false));
        assert_eq!(decode(b"a\0\xe9\0", legacy), ("aé".into(), false));
        assert_eq!(decode(b"\0a\0\xe9", legacy), ("aé".into(), false));
        assert_eq!(decode(b"\xe9", legacy), ("й".into(), false));
        assert_eq!(decode(b"\xe9", None), ("é".into(), true));
    }
}

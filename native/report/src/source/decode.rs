//! The one place where a person's text file becomes a string.

pub use encoding_rs::Encoding;
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes a file, and tells whether its encoding had to be guessed.
///
/// A byte-order mark decides. Else text with the zero bytes of UTF-16 is that; else valid UTF-8 is
/// that; else it is in `legacy`, and without one it is guessed to be Windows-1252.
pub fn decode(bytes: &[u8], legacy: Option<&'static Encoding>) -> (String, bool) {
    let head = &bytes[..bytes.len().min(512)];
    let mostly_zero =
        |start: usize| head.iter().skip(start).step_by(2).filter(|byte| **byte == 0).count() * 8 > head.len();
    let known = match Encoding::for_bom(bytes) {
        Some((marked, _)) => Some(marked),
        None if mostly_zero(1) => Some(UTF_16LE),
        None if mostly_zero(0) => Some(UTF_16BE),
        None if std::str::from_utf8(bytes).is_ok() => Some(UTF_8),
        None => legacy,
    };
    (known.unwrap_or(WINDOWS_1252).decode(bytes).0.into_owned(), known.is_none())
}

/// Ends every line with `\n`. Compilers take `\r\n` and a lone `\r` as line ends too.
pub(super) fn with_plain_line_ends(text: String) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

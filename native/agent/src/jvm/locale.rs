//! File names as the JVM spells them to the operating system.

use std::path::{Path, PathBuf};

/// The file that Java code means by `path`. On Linux a file's name is bytes, which Rust takes to
/// be UTF-8, while the JVM uses the locale's encoding.
pub fn system_path(path: impl AsRef<Path>) -> PathBuf {
    let path = path.as_ref();
    path.to_str().filter(|text| !text.is_ascii()).and_then(in_locale).unwrap_or_else(|| path.into())
}

/// `None` if the locale cannot spell it, as the C locale cannot.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn in_locale(text: &str) -> Option<PathBuf> {
    use std::os::unix::ffi::OsStringExt;

    /// The most bytes that glibc's encodings take for one character.
    const MB_LEN_MAX: usize = 16;
    let wide: Vec<libc::wchar_t> = text.chars().chain(['\0']).map(|c| c as libc::wchar_t).collect();
    let mut bytes = vec![0; wide.len() * MB_LEN_MAX];
    // SAFETY: `wide` ends in a zero, and the function writes no more than the length that it is given.
    let length = unsafe { libc::wcstombs(bytes.as_mut_ptr().cast(), wide.as_ptr(), bytes.len()) };
    Some(std::ffi::OsString::from_vec(bytes.get(..length)?.to_vec()).into())
}

/// Everywhere else the names of files are Unicode.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn in_locale(_: &str) -> Option<PathBuf> {
    None
}

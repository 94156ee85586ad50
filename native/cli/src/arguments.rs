//! `jripple @FILE`, which takes its arguments from a file.
//!
//! Windows limits a command line to 32,767 characters, and the `java` launcher passes on only what
//! the system's code page can spell. The build plugins use a file to be free of both.

use std::ffi::OsString;
use std::path::Path;

use anyhow::{Context, Result};
use jripple_classfile::archive::read_file_limited;
use jripple_report::source::Encoding;

const MAX_BYTES: u64 = 64 << 20;

/// Replaces `@FILE`, if that is all that follows the program's name, with the arguments in the file.
pub fn expand(mut arguments: Vec<OsString>) -> Result<Vec<OsString>> {
    if let [_, only] = &arguments[..]
        && let Some(path) = only.to_str().and_then(|argument| argument.strip_prefix('@'))
    {
        let text = read(path.as_ref()).context("cannot read the file of arguments")?;
        arguments.truncate(1);
        arguments.extend(split(&text).into_iter().map(OsString::from));
    }
    Ok(arguments)
}

/// Without a byte-order mark nothing is guessed: a wrong guess would change a path in silence.
fn read(path: &Path) -> Result<String> {
    let bytes = read_file_limited(path, MAX_BYTES)?;
    match Encoding::for_bom(&bytes) {
        Some((marked, _)) => Ok(marked.decode(&bytes).0.into_owned()),
        None => String::from_utf8(bytes).with_context(|| format!("{} is not in UTF-8", path.display())),
    }
}

/// Each line is one argument. If there is a NUL in the text, that ends each argument instead.
fn split(text: &str) -> Vec<&str> {
    if text.contains('\0') {
        text.split_terminator('\0').collect()
    } else {
        text.lines().filter(|line| !line.is_empty()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_arguments_as_windows_saves_them_too() {
        assert_eq!(split("report\r\n\r\nmy data.cov\r\n"), ["report", "my data.cov"]);
    }

    #[test]
    fn a_file_is_read_only_when_it_is_the_only_argument() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "info\n--classes\n").unwrap();
        let named = OsString::from(format!("@{}", file.path().display()));
        assert_eq!(expand(vec!["jripple".into(), named.clone()]).unwrap(), ["jripple", "info", "--classes"]);
        let with_command = vec!["jripple".into(), "info".into(), named];
        assert_eq!(expand(with_command.clone()).unwrap(), with_command);
    }

    #[test]
    fn with_nul_an_argument_may_be_empty_or_have_several_lines() {
        assert_eq!(split("report\0--footer=a\nb\0\0"), ["report", "--footer=a\nb", ""]);
    }
}

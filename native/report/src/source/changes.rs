//! The lines that a unified diff adds or changes.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use super::finder::ends_in;
use super::{LineSet, Source};

type Ranges = Vec<RangeInclusive<u32>>;

/// The changed lines of each file, as they are numbered after the change.
#[derive(Debug, Default)]
pub struct Changes {
    /// By file name: each path, and its lines.
    files: HashMap<String, Vec<(String, Ranges)>>,
}

impl Changes {
    /// Reads what `git diff` or `diff -u` wrote. The error names the line that makes no sense.
    pub fn parse(patch: &str) -> Result<Changes, String> {
        // A lone `\r` is part of a line, unless it is the only line end that there is.
        let mut lines = (1..).zip(
            patch
                .split(if patch.contains('\n') { '\n' } else { '\r' })
                .map(|line| line.trim_end_matches('\r')),
        );
        let (mut changes, mut path, mut is_diff) = (Changes::default(), None, patch.trim().is_empty());
        while let Some((number, line)) = lines.next() {
            if let Some(name) = line.strip_prefix("+++ ") {
                path = Some(file_path(name));
            } else if line.starts_with("@@") {
                let (Some(path), Some(hunk)) = (&path, hunk_header(line)) else {
                    return Err(format!("line {number} is not the start of a hunk in a unified diff"));
                };
                let added = read_hunk(hunk, &mut lines.by_ref().map(|(_, line)| line));
                changes.add(
                    path,
                    added.ok_or_else(|| {
                        format!("the hunk at line {number} does not have the lines that it announces")
                    })?,
                );
            }
            is_diff |= path.is_some() || line.starts_with("diff --git ");
        }
        if is_diff {
            Ok(changes)
        } else {
            Err("not a unified diff, as `git diff` or `diff -u` writes".into())
        }
    }

    /// Counts all of a file as changed.
    pub fn add_new_file(&mut self, path: &str) {
        self.add(path, vec![0..=u32::MAX]);
    }

    fn add(&mut self, path: &str, lines: Ranges) {
        let name = path.rsplit('/').next().unwrap_or(path);
        self.files.entry(name.to_owned()).or_default().push((path.to_owned(), lines));
    }

    /// The changed lines of a source file. A diff's paths start at an unknown folder, so they are
    /// compared from the end: with the source's own path if it was found, else with its package.
    pub fn lines_of(&self, package: &str, name: &str, source: Option<&Source>) -> LineSet {
        let in_package = if package.is_empty() { name.to_owned() } else { format!("{package}/{name}") };
        let files = self.files.get(name).map_or(&[][..], Vec::as_slice);
        let matches = |path: &str| match source.and_then(Source::path) {
            Some(found) => {
                let without_prefix = path.split_once('/').map_or(path, |(_, rest)| rest);
                ends_in(path, found)
                    || ends_in(found, path)
                    || (ends_in(found, without_prefix) && without_prefix.len() >= in_package.len())
            }
            None => ends_in(path, &in_package),
        };
        files.iter().filter(|(path, _)| matches(path)).flat_map(|(_, lines)| lines.iter().cloned()).collect()
    }
}

/// Lines in the old file, the first line in the new one, and lines in the new one.
type Hunk = (u32, u32, u32);

/// Reads `@@ -start[,count] +start[,count] @@`.
fn hunk_header(line: &str) -> Option<Hunk> {
    let (old, rest) = line.strip_prefix("@@ -")?.split_once(" +")?;
    let range = |text: &str| {
        let (start, count) = text.split_once(',').unwrap_or((text, "1"));
        start.parse::<u32>().ok().zip(count.parse::<u32>().ok())
    };
    let ((_, old), (start, new)) = (range(old)?, range(rest.split_once(" @@")?.0)?);
    Some((old, start, new))
}

fn read_hunk<'a>(
    (mut old, mut at, mut new): Hunk,
    lines: &mut impl Iterator<Item = &'a str>,
) -> Option<Ranges> {
    let mut added = Vec::new();
    while old > 0 || new > 0 {
        // Editors strip the space that marks an empty line of context.
        let (in_old, in_new) = match lines.next()?.bytes().next() {
            Some(b'+') => (0, 1),
            Some(b'-') => (1, 0),
            Some(b' ') | None => (1, 1),
            Some(b'\\') => (0, 0),
            Some(_) => return None,
        };
        added.extend((in_new > in_old).then_some(at..=at));
        (old, new, at) = (old.checked_sub(in_old)?, new.checked_sub(in_new)?, at.checked_add(in_new)?);
    }
    Some(added)
}

/// A tab ends the name. Git quotes a name with unusual bytes as C would.
fn file_path(text: &str) -> String {
    let text = text.split('\t').next().unwrap_or(text).trim_end();
    let Some(quoted) = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) else {
        return text.replace('\\', "/").trim_start_matches("./").to_owned();
    };
    let (mut rest, mut bytes) = (quoted.as_bytes(), Vec::new());
    while !rest.is_empty() {
        let (byte, length) = match *rest {
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', ..] => {
                ((a - b'0') * 64 + (b - b'0') * 8 + (c - b'0'), 4)
            }
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', escaped, ..] => (escaped, 2),
            _ => (rest[0], 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    const PATCH: &str = "--- a/src/p/A.java\n+++ \"b/src/p/\\303\\251.java\"\t2026-01-01\n@@ -1,3 +1,4 @@ class\n a\n\n-b\n\
                         +++ not a file\n+c\n\\ No newline at end of file\n@@ -9,0 +11 @@\n+d\n";

    #[test]
    fn added_lines_are_found_with_any_line_ends() {
        for end in ["\n", "\r\n", "\r"] {
            let changes = Changes::parse(&PATCH.replace('\n', end)).unwrap();
            assert_eq!(changes.lines_of("p", "é.java", None), [3..=4, 11..=11].into_iter().collect());
            assert!(changes.lines_of("q", "é.java", None).is_empty());
        }
    }

    #[test]
    fn what_is_no_diff_is_refused() {
        assert!(Changes::parse("hello").unwrap_err().starts_with("not a unified diff"));
        assert!(
            Changes::parse(&PATCH.replace("+11 @@", "+11,9 @@")).unwrap_err().contains("hunk at line 10")
        );
        assert!(Changes::parse("").is_ok());
    }
}

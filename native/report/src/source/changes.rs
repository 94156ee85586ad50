//! The lines that a unified diff adds or changes.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use super::finder::ends_in;
use super::{LineSet, Source};

type Ranges = Vec<RangeInclusive<u32>>;

/// The changed lines of each file, as they are numbered after the change.
#[derive(Debug, Default)]
pub struct Changes {
    /// By the file's name, without its folder.
    files: HashMap<String, Vec<ChangedFile>>,
}

#[derive(Debug)]
struct ChangedFile {
    path: String,
    lines: Ranges,
}

impl Changes {
    /// Reads what `git diff` or `diff -u` wrote. The error names the line that makes no sense.
    pub fn parse(patch: &str) -> Result<Changes, String> {
        // A lone `\r` is part of a line, unless it is the only line end that there is.
        let line_end = if patch.contains('\n') { '\n' } else { '\r' };
        let mut lines = (1..).zip(patch.split(line_end).map(|line| line.trim_end_matches('\r')));
        let mut changes = Changes::default();
        let mut path = None;
        let mut is_diff = patch.trim().is_empty();
        while let Some((number, line)) = lines.next() {
            if let Some(name) = line.strip_prefix("+++ ") {
                path = Some(file_path(name));
                is_diff = true;
            } else if line.starts_with("diff --git ") {
                is_diff = true;
            } else if line.starts_with("@@") {
                let not_a_hunk = || format!("line {number} is not the start of a hunk in a unified diff");
                let path = path.as_ref().ok_or_else(not_a_hunk)?;
                let hunk = Hunk::from_header(line).ok_or_else(not_a_hunk)?;
                let Some(added) = hunk.added_lines(lines.by_ref().map(|(_, line)| line)) else {
                    return Err(format!(
                        "the hunk at line {number} does not have the lines that it announces"
                    ));
                };
                changes.add(path, added);
            }
        }
        if !is_diff {
            return Err("not a unified diff, as `git diff` or `diff -u` writes".into());
        }
        Ok(changes)
    }

    /// Counts all of a file as changed.
    pub fn add_new_file(&mut self, path: &str) {
        self.add(path, vec![0..=u32::MAX]);
    }

    fn add(&mut self, path: &str, lines: Ranges) {
        let name = path.rsplit('/').next().unwrap_or(path);
        self.files.entry(name.to_owned()).or_default().push(ChangedFile { path: path.to_owned(), lines });
    }

    /// The changed lines of a source file. A diff's paths start at an unknown folder, so they are
    /// compared from the end: with the source's own path if it was found, else with its package.
    pub fn lines_of(&self, package: &str, name: &str, source: Option<&Source>) -> LineSet {
        let in_package = if package.is_empty() { name.to_owned() } else { format!("{package}/{name}") };
        let files = self.files.get(name).map_or(&[][..], Vec::as_slice);
        let matches = |path: &str| match source.and_then(Source::path) {
            Some(found) => {
                // Git puts a folder such as `b/` before each path.
                let without_prefix = path.split_once('/').map_or(path, |(_, rest)| rest);
                ends_in(path, found)
                    || ends_in(found, path)
                    || (ends_in(found, without_prefix) && without_prefix.len() >= in_package.len())
            }
            None => ends_in(path, &in_package),
        };
        files.iter().filter(|file| matches(&file.path)).flat_map(|file| file.lines.iter().cloned()).collect()
    }
}

/// What is still to be read of a hunk.
struct Hunk {
    /// How many of its lines are in the old file.
    old_count: u32,
    /// How many of its lines are in the new file.
    new_count: u32,
    /// The number of its next line in the new file.
    next_line: u32,
}

impl Hunk {
    /// Reads `@@ -start[,count] +start[,count] @@`.
    fn from_header(line: &str) -> Option<Hunk> {
        let (old, rest) = line.strip_prefix("@@ -")?.split_once(" +")?;
        let (new, _) = rest.split_once(" @@")?;
        let start_and_count = |text: &str| -> Option<(u32, u32)> {
            let (start, count) = text.split_once(',').unwrap_or((text, "1"));
            Some((start.parse().ok()?, count.parse().ok()?))
        };
        let (_, old_count) = start_and_count(old)?;
        let (next_line, new_count) = start_and_count(new)?;
        Some(Hunk { old_count, new_count, next_line })
    }

    /// Takes the hunk's body from `lines`. Gives `None` if that does not agree with the header.
    fn added_lines<'a>(mut self, mut lines: impl Iterator<Item = &'a str>) -> Option<Ranges> {
        let mut added = Vec::new();
        while self.old_count > 0 || self.new_count > 0 {
            match lines.next()?.bytes().next() {
                Some(b'+') => {
                    added.push(self.next_line..=self.next_line);
                    self.pass_new_line()?;
                }
                Some(b'-') => self.pass_old_line()?,
                // Editors strip the space that marks an empty line of context.
                Some(b' ') | None => {
                    self.pass_old_line()?;
                    self.pass_new_line()?;
                }
                // This is the remark `\ No newline at end of file`.
                Some(b'\\') => {}
                Some(_) => return None,
            }
        }
        Some(added)
    }

    fn pass_old_line(&mut self) -> Option<()> {
        self.old_count = self.old_count.checked_sub(1)?;
        Some(())
    }

    fn pass_new_line(&mut self) -> Option<()> {
        self.new_count = self.new_count.checked_sub(1)?;
        self.next_line = self.next_line.checked_add(1)?;
        Some(())
    }
}

/// A tab ends the name. Git quotes a name with unusual bytes as C would.
fn file_path(text: &str) -> String {
    let text = text.split('\t').next().unwrap_or(text).trim_end();
    let Some(quoted) = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) else {
        return text.replace('\\', "/").trim_start_matches("./").to_owned();
    };
    let mut rest = quoted.as_bytes();
    let mut bytes = Vec::new();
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
            let lines = changes.lines_of("p", "é.java", None);
            assert_eq!((0..20).filter(|line| lines.contains(*line)).collect::<Vec<_>>(), [3, 4, 11]);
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

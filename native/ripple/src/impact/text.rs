//! An impact for a terminal.

use jripple_render::{Table, printable};
use textwrap::{Options, WordSplitter};

use super::format::DEPENDENTS;
use super::model::Impact;

/// What a line starts with that goes on from the one before.
const CONTINUATION: &str = "        ";
/// A terminal that is narrower than this gets lines of this width.
const MIN_WIDTH: usize = 30;

/// Breaks a line at spaces, and a longer name wherever it must.
fn wrapped(line: &str, width: usize) -> String {
    let options = Options::new(width.max(MIN_WIDTH)).subsequent_indent(CONTINUATION);
    textwrap::fill(line, options.word_splitter(WordSplitter::NoHyphenation))
}

impl Impact {
    /// With at most `most` entries in each list, and each entry on one line.
    pub fn text(&self, most: usize) -> String {
        self.lines(most).iter().map(|line| format!("{line}\n")).collect()
    }

    /// The same, in lines of at most `width` columns.
    pub fn text_within(&self, most: usize, width: usize) -> String {
        self.lines(most).iter().map(|line| wrapped(line, width) + "\n").collect()
    }

    fn lines(&self, most: usize) -> Vec<String> {
        let mut lines = vec![self.summary()];
        for Table { title, rows, more, .. } in self.tables(most) {
            let lists_dependents = title == DEPENDENTS;
            lines.extend([String::new(), title]);
            for row in rows {
                lines.push(match &row[..] {
                    [name, score, why] if lists_dependents => format!("  {score}  {name}  ({why})"),
                    [name, how, place, ..] => format!("  {name}  ({how})  {place}"),
                    _ => format!("  {}", row.join("  ")),
                });
                lines.extend(row.get(3).map(|tests| format!("      tests: {tests}")));
            }
            if more > 0 {
                lines.push(format!("  and {more} more"));
            }
            if lists_dependents {
                lines.extend(self.folded().iter().map(|note| format!("  and {note}")));
            }
        }
        lines.iter().map(|line| printable(line.trim_end())).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_line_goes_on_indented() {
        assert_eq!(
            wrapped("  0.80  shop.Cart#total()  (calls Item#price())", 36),
            "  0.80  shop.Cart#total()  (calls\n        Item#price())"
        );
        assert!(wrapped(&"x".repeat(100), 40).lines().all(|line| line.len() <= 40));
    }
}

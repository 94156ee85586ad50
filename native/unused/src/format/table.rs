//! The table for a terminal.

use std::io::{Result, Write};

use anstyle::Style;
use jripple_render::printable;

use super::wording::{self, NOTHING};
use crate::{Entry, Findings};

const BOLD: Style = Style::new().bold();
const DIM: Style = Style::new().dimmed();
const MOST_REASONS: usize = 2;
const LINES: &str = "Lines";
const OBSERVED: &str = "Observed";
/// That of `package`.
const KIND_WIDTH: usize = 7;

/// Writes at most `limit` entries for each verdict. An `anstream` stream drops the colour where it is not wanted.
pub fn write(findings: &Findings, limit: usize, out: &mut dyn Write) -> Result<()> {
    writeln!(out, "{}", wording::summary(findings))?;
    if findings.entries.is_empty() {
        return writeln!(out, "{NOTHING}");
    }
    for (verdict, entries) in wording::sections(findings) {
        writeln!(out, "\n{BOLD}{}{BOLD:#}: {}", verdict.title(), wording::size(entries))?;
        write_rows(&entries[..entries.len().min(limit)], out)?;
        if entries.len() > limit {
            writeln!(out, "  and {} smaller; --all shows them", entries.len() - limit)?;
        }
    }
    Ok(())
}

fn write_rows(entries: &[Entry], out: &mut dyn Write) -> Result<()> {
    let lines_width = entries.iter().map(|entry| entry.lines.to_string().len()).fold(LINES.len(), usize::max);
    let observed_width =
        entries.iter().map(|entry| wording::observed(entry).len()).fold(OBSERVED.len(), usize::max);
    let start = |lines: &str, observed: &str, kind: &str| {
        format!("  {lines:>lines_width$}  {observed:observed_width$}  {kind:KIND_WIDTH$}  ")
    };
    writeln!(out, "{DIM}{}Name{DIM:#}", start(LINES, OBSERVED, "Kind"))?;
    for entry in entries {
        let cells = start(&entry.lines.to_string(), &wording::observed(entry), entry.kind.name());
        writeln!(out, "{cells}{}", printable(&entry.name))?;
        for reason in wording::reasons(entry, MOST_REASONS) {
            writeln!(out, "{}  {DIM}{}{DIM:#}", start("", "", ""), printable(&reason))?;
        }
    }
    Ok(())
}

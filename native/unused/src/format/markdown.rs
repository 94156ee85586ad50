//! A list to post in a ticket.

use std::io::{Result, Write};

use jripple_render::markdown_escaped;

use super::wording::{self, NOTHING};
use crate::{Entry, Findings};

const MOST_REASONS: usize = 2;

/// Writes at most `limit` entries for each verdict.
pub fn write(findings: &Findings, limit: usize, out: &mut dyn Write) -> Result<()> {
    writeln!(out, "### Unused code: {}\n\n{}", markdown_escaped(&findings.name), wording::summary(findings))?;
    for warning in &findings.warnings {
        writeln!(out, "\n> Warning: {}", markdown_escaped(warning))?;
    }
    if findings.entries.is_empty() {
        return writeln!(out, "\n{NOTHING}");
    }
    for (verdict, entries) in wording::sections(findings) {
        writeln!(out, "\n#### {}: {}\n", verdict.title(), wording::size(entries))?;
        writeln!(out, "| Name | Kind | Lines | Observed | Why |\n|---|---|--:|---|---|")?;
        for entry in entries.iter().take(limit) {
            write_row(entry, out)?;
        }
        if entries.len() > limit {
            writeln!(out, "\nAnd {} smaller.", entries.len() - limit)?;
        }
    }
    Ok(())
}

fn write_row(entry: &Entry, out: &mut dyn Write) -> Result<()> {
    let reasons: Vec<_> =
        wording::reasons(entry, MOST_REASONS).iter().map(|reason| markdown_escaped(reason)).collect();
    let (name, observed) = (markdown_escaped(&entry.name), wording::observed(entry));
    writeln!(
        out,
        "| {name} | {} | {} | {observed} | {} |",
        entry.kind.name(),
        entry.lines,
        reasons.join("<br>")
    )
}

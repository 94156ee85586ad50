//! A summary to post on a pull request.

use std::io::{Result, Write};

use super::missed_lines;
use super::table::{COLUMNS, Level, rows};
use crate::{Counter, CounterKind, Report};
use jripple_render::markdown_escaped;

/// GitHub cuts a comment off at 65,536 characters.
const MOST_ROWS: usize = 100;
const MOST_WARNINGS: usize = 10;

fn cell(counter: Counter) -> String {
    if counter.total() == 0 {
        "-".into()
    } else {
        format!("{} ({}/{})", counter.percent(), counter.covered, counter.total())
    }
}

/// Writes the report, with the most missed lines first.
pub fn write(report: &Report, level: Option<Level>, out: &mut dyn Write) -> Result<()> {
    let subject = if report.only_changed_lines { "Coverage of changed lines" } else { "Coverage" };
    writeln!(out, "### {subject}: {}\n", markdown_escaped(&report.name))?;
    let (heading, mut rows) = rows(report, level);
    if rows.is_empty() {
        return writeln!(out, "No {}line has code.", if report.only_changed_lines { "changed " } else { "" });
    }
    let totals = COLUMNS.map(|(kind, title)| format!("{title} **{}**", cell(report.counters[kind])));
    writeln!(out, "{}\n", totals.join(" · "))?;
    rows.sort_by_key(|row| std::cmp::Reverse(row.counters[CounterKind::Line].missed));
    writeln!(
        out,
        "| {heading} | {} | Missed lines |\n|---|--:|--:|--:|---|",
        COLUMNS.map(|(_, title)| title).join(" | ")
    )?;
    for row in rows.iter().take(MOST_ROWS) {
        let missed = row.lines.map_or_else(
            || row.counters[CounterKind::Line].missed.to_string(),
            |lines| missed_lines(lines, 80),
        );
        writeln!(
            out,
            "| {} | {} | {missed} |",
            markdown_escaped(&row.name),
            COLUMNS.map(|(kind, _)| cell(row.counters[kind])).join(" | ")
        )?;
    }
    if rows.len() > MOST_ROWS {
        writeln!(out, "\n{} more rows have no more missed lines than these.", rows.len() - MOST_ROWS)?;
    }
    report
        .warnings
        .iter()
        .take(MOST_WARNINGS)
        .try_for_each(|warning| writeln!(out, "\n> Warning: {}", markdown_escaped(warning)))
}

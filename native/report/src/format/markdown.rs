//! A summary to post on a pull request.

use std::io::{Result, Write};

use super::table::{COLUMNS, Level, rows};
use super::{missed_lines, printable};
use crate::{Counter, CounterKind, Report};

/// GitHub cuts a comment off at 65,536 characters.
const MOST_ROWS: usize = 100;
const MOST_WARNINGS: usize = 10;

/// Text that Markdown shows as it is, in a table too. A zero-width space keeps `@name` from
/// notifying anyone.
pub fn escaped(text: &str) -> String {
    let mut out = String::new();
    for c in printable(text).chars() {
        match c {
            '@' => out.push_str("@&#8203;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '\\' | '`' | '*' | '_' | '[' | ']' | '#' | '!' | '|' | '~' | '$' | ':' => out.extend(['\\', c]),
            _ => out.push(c),
        }
    }
    out
}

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
    writeln!(out, "### {subject}: {}\n", escaped(&report.name))?;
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
            escaped(&row.name),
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
        .try_for_each(|warning| writeln!(out, "\n> Warning: {}", escaped(warning)))
}

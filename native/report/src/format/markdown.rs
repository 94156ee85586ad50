//! A summary to post on a pull request.

use std::io::{Result, Write};

use jripple_render::markdown_escaped;

use super::rows::{Level, Row, columns, missed_lines, rows};
use crate::{Counter, CounterKind, Report};

/// GitHub cuts a comment off at 65,536 characters.
const MOST_ROWS: usize = 100;
const MOST_WARNINGS: usize = 10;
/// The list of missed lines is cut short after about this many characters.
const MISSED_WIDTH: usize = 80;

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
    let columns = columns(report);
    let totals: Vec<_> =
        columns.iter().map(|&(kind, title)| format!("{title} **{}**", cell(report.counters[kind]))).collect();
    writeln!(out, "{}\n", totals.join(" · "))?;
    let (first_kind, first_title) = columns[0];
    let units = first_title.to_lowercase();
    rows.sort_by_key(|row| std::cmp::Reverse(row.counters[first_kind].missed));
    let titles: Vec<_> = columns.iter().map(|(_, title)| *title).collect();
    writeln!(
        out,
        "| {heading} | {} | Missed {units} |\n|---|{}---|",
        titles.join(" | "),
        "--:|".repeat(titles.len())
    )?;
    for row in rows.iter().take(MOST_ROWS) {
        write_row(row, columns, out)?;
    }
    if rows.len() > MOST_ROWS {
        writeln!(out, "\n{} more rows have no more missed {units} than these.", rows.len() - MOST_ROWS)?;
    }
    for warning in report.warnings.iter().take(MOST_WARNINGS) {
        writeln!(out, "\n> Warning: {}", markdown_escaped(warning))?;
    }
    Ok(())
}

fn write_row(row: &Row<'_>, columns: &[(CounterKind, &str)], out: &mut dyn Write) -> Result<()> {
    let cells = columns.iter().map(|(kind, _)| cell(row.counters[*kind])).collect::<Vec<_>>().join(" | ");
    let missed = match row.lines {
        Some(lines) => missed_lines(lines, MISSED_WIDTH),
        None => row.counters[columns[0].0].missed.to_string(),
    };
    writeln!(out, "| {} | {cells} | {missed} |", markdown_escaped(&row.name))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::example;

    #[test]
    fn a_package_counts_its_missed_lines_and_a_file_lists_them() {
        let text = |level| example::written_by(|report, out| write(report, Some(level), out));
        assert!(text(Level::Package).ends_with("| shop | 33.3% (1/3) | 50.0% (1/2) | 100% (1/1) | 2 |\n"));
        assert!(text(Level::File).ends_with("| 100% (1/1) | 5-6 |\n"));
    }
}

//! The table for a terminal.

use std::io::{Result, Write};

use anstyle::{AnsiColor, Style};
use jripple_render::printable;
use unicode_width::UnicodeWidthStr;

pub use super::rows::Level;
use super::rows::{Row, columns, missed_lines, rows};
use crate::{Counter, CounterKind, Report};

/// The list of missed lines is cut short after about this many characters.
const MISSED_WIDTH: usize = 40;
/// The width of `100%` or `99.9%`, with padding.
const PERCENT_WIDTH: usize = 6;
const BOLD: Style = Style::new().bold();

fn style(counter: Counter) -> Style {
    match counter.ratio() {
        None => Style::new(),
        Some(0.8..) => AnsiColor::Green.on_default(),
        Some(0.5..) => AnsiColor::Yellow.on_default(),
        Some(_) => AnsiColor::Red.on_default(),
    }
}

/// Writes the table, in colour. An `anstream` stream drops the colour where it is not wanted.
pub fn write(report: &Report, level: Option<Level>, out: &mut dyn Write) -> Result<()> {
    let (heading, mut rows) = rows(report, level);
    if report.only_changed_lines && rows.is_empty() {
        return writeln!(out, "No changed line has code.");
    }
    rows.push(Row {
        name: if report.only_changed_lines { "Changed lines" } else { "Total" }.into(),
        counters: report.counters,
        lines: None,
    });
    for row in &mut rows {
        row.name = printable(&row.name);
    }
    let widths = Widths {
        name: rows.iter().map(|row| row.name.width()).fold(heading.len(), usize::max),
        columns: columns(report)
            .iter()
            .map(|&(kind, title)| Column {
                kind,
                title,
                fraction_width: fraction(report.counters[kind]).len(),
            })
            .collect(),
    };
    write_headings(heading, &rows, &widths, out)?;
    for (at, row) in rows.iter().enumerate() {
        let is_total = at + 1 == rows.len();
        write_row(row, if is_total { BOLD } else { Style::new() }, &widths, out)?;
    }
    Ok(())
}

struct Widths {
    name: usize,
    columns: Vec<Column>,
}

struct Column {
    kind: CounterKind,
    title: &'static str,
    /// The width of `covered/total` in it.
    fraction_width: usize,
}

fn fraction(counter: Counter) -> String {
    format!("{}/{}", counter.covered, counter.total())
}

fn write_headings(first: &str, rows: &[Row<'_>], widths: &Widths, out: &mut dyn Write) -> Result<()> {
    write!(out, "{BOLD}{first:width$}", width = widths.name)?;
    for Column { title, fraction_width, .. } in &widths.columns {
        write!(out, "  {title:>width$}", width = fraction_width + 1 + PERCENT_WIDTH)?;
    }
    if rows.iter().any(|row| row.lines.is_some()) {
        write!(out, "  Missed lines")?;
    }
    writeln!(out, "{BOLD:#}")
}

fn write_row(row: &Row<'_>, emphasis: Style, widths: &Widths, out: &mut dyn Write) -> Result<()> {
    let padding = " ".repeat(widths.name - row.name.width());
    write!(out, "{emphasis}{}{emphasis:#}{padding}", row.name)?;
    for &Column { kind, fraction_width: width, .. } in &widths.columns {
        let counter = row.counters[kind];
        let colour = style(counter);
        write!(
            out,
            "  {:>width$} {colour}{:>PERCENT_WIDTH$}{colour:#}",
            fraction(counter),
            counter.percent()
        )?;
    }
    let missed = row.lines.map(|lines| missed_lines(lines, MISSED_WIDTH)).unwrap_or_default();
    if !missed.is_empty() {
        write!(out, "  {missed}")?;
    }
    writeln!(out)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::example;

    #[test]
    fn columns_line_up_and_take_the_colour_of_their_share() {
        let text = example::written_by(|report, out| write(report, None, out));
        let lines: Vec<_> = text.lines().collect();
        assert_eq!(
            lines[0],
            "\x1b[1mFile                 Lines    Branches     Methods  Missed lines\x1b[0m"
        );
        assert_eq!(
            lines[1],
            "shop/Cart.java  1/3 \x1b[31m 33.3%\x1b[0m  1/2 \x1b[33m 50.0%\x1b[0m  1/1 \x1b[32m  100%\x1b[0m  5-6"
        );
    }
}

//! The table for a terminal.

use std::io::{Result, Write};

use anstyle::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

use super::{missed_lines, printable};
use crate::{Counter, CounterKind, Counters, Lines, Report};

/// With more source files than this, the table shows packages unless told otherwise.
const MOST_FILES: usize = 50;
const MISSED_WIDTH: usize = 40;

/// The counters that tables show, with their headings.
pub(crate) const COLUMNS: [(CounterKind, &str); 3] =
    [(CounterKind::Line, "Lines"), (CounterKind::Branch, "Branches"), (CounterKind::Method, "Methods")];

/// What a row stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "the type says it")]
pub enum Level {
    Package,
    File,
    Class,
}

pub(super) struct Row<'a> {
    pub name: String,
    pub counters: Counters,
    pub lines: Option<&'a Lines>,
}

/// The heading of the first column, and the rows that have code.
pub(super) fn rows(report: &Report, level: Option<Level>) -> (&'static str, Vec<Row<'_>>) {
    let few_files = report.source_files().count() <= MOST_FILES;
    let mut rows = Vec::new();
    let level = level.unwrap_or(if few_files { Level::File } else { Level::Package });
    for package in &report.packages {
        let classes = package.classes.iter().filter(|class| match level {
            Level::Package => false,
            Level::File => class.source_file.is_none(),
            Level::Class => true,
        });
        rows.extend(classes.map(|c| Row {
            name: c.name.replace('/', "."),
            counters: c.counters,
            lines: Some(&c.lines),
        }));
        match level {
            Level::Package => {
                rows.push(Row { name: package.java_name(), counters: package.counters, lines: None })
            }
            Level::File => rows.extend(package.source_files.iter().map(|file| Row {
                name: package.path_of(&file.name),
                counters: file.counters,
                lines: Some(&file.lines),
            })),
            Level::Class => {}
        }
    }
    rows.retain(|row| row.counters[CounterKind::Instruction].total() > 0);
    (["Package", "File", "Class"][level as usize], rows)
}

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
    rows.iter_mut().for_each(|row| row.name = printable(&row.name));
    let name_width = rows.iter().map(|row| row.name.width()).fold(heading.len(), usize::max);
    let fraction = |counter: Counter| format!("{}/{}", counter.covered, counter.total());
    let widths = COLUMNS.map(|(kind, _)| fraction(report.counters[kind]).len());
    let bold = Style::new().bold();

    write!(out, "{bold}{heading:name_width$}")?;
    for ((_, title), width) in COLUMNS.iter().zip(widths) {
        write!(out, "  {title:>0$}", width + 7)?;
    }
    writeln!(
        out,
        "{}{bold:#}",
        if rows.iter().any(|row| row.lines.is_some()) { "  Missed lines" } else { "" }
    )?;
    for (at, row) in rows.iter().enumerate() {
        let emphasis = if at + 1 == rows.len() { bold } else { Style::new() };
        write!(out, "{emphasis}{}{emphasis:#}{}", row.name, " ".repeat(name_width - row.name.width()))?;
        for ((kind, _), width) in COLUMNS.iter().zip(widths) {
            let (counter, colour) = (row.counters[*kind], style(row.counters[*kind]));
            write!(out, "  {:>width$} {colour}{:>6}{colour:#}", fraction(counter), counter.percent())?;
        }
        let missed = row.lines.map(|lines| missed_lines(lines, MISSED_WIDTH)).unwrap_or_default();
        writeln!(out, "{}{missed}", if missed.is_empty() { "" } else { "  " })?;
    }
    Ok(())
}

//! The rows and columns that the tabular formats share.

use crate::{Class, CounterKind, Counters, Lines, Report};

/// With more source files than this, a table shows packages unless told otherwise.
const MOST_FILES: usize = 50;

/// The counters that tables show, with their headings.
pub(super) const COLUMNS: [(CounterKind, &str); 3] =
    [(CounterKind::Line, "Lines"), (CounterKind::Branch, "Branches"), (CounterKind::Method, "Methods")];

const METHOD_COLUMNS: [(CounterKind, &str); 2] =
    [(CounterKind::Method, "Methods"), (CounterKind::Class, "Classes")];

/// The columns that a report has figures for. The first is the one by which a row counts as missed.
pub(super) fn columns(report: &Report) -> &'static [(CounterKind, &'static str)] {
    if report.has_only_methods() { &METHOD_COLUMNS } else { &COLUMNS }
}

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
    /// A row that spans several files has none.
    pub lines: Option<&'a Lines>,
}

impl Row<'_> {
    fn of_class(class: &Class) -> Row<'_> {
        Row { name: class.name.replace('/', "."), counters: class.counters, lines: Some(&class.lines) }
    }
}

/// The heading of the first column, and the rows that have code.
pub(super) fn rows(report: &Report, level: Option<Level>) -> (&'static str, Vec<Row<'_>>) {
    let files = report.packages.iter().flat_map(|package| &package.source_files);
    let few_files = files.filter(|file| file.counters.has_code()).count() <= MOST_FILES;
    let level = level.unwrap_or(if few_files { Level::File } else { Level::Package });
    let mut rows = Vec::new();
    for package in &report.packages {
        match level {
            Level::Package => {
                rows.push(Row { name: package.java_name(), counters: package.counters, lines: None })
            }
            Level::File => {
                let without_file = package.classes.iter().filter(|class| class.source_file.is_none());
                rows.extend(without_file.map(Row::of_class));
                for file in &package.source_files {
                    let name = package.path_of(&file.name);
                    rows.push(Row { name, counters: file.counters, lines: Some(&file.lines) });
                }
            }
            Level::Class => rows.extend(package.classes.iter().map(Row::of_class)),
        }
    }
    rows.retain(|row| row.counters.has_code());
    if report.has_only_methods() {
        for row in &mut rows {
            row.lines = None;
        }
    }
    let heading = match level {
        Level::Package => "Package",
        Level::File => "File",
        Level::Class => "Class",
    };
    (heading, rows)
}

/// Missed lines as `3, 7-9`, cut short after about `width` characters.
pub(super) fn missed_lines(lines: &Lines, width: usize) -> String {
    let mut text = String::new();
    for range in lines.missed_ranges() {
        let separator = if text.is_empty() { "" } else { ", " };
        if text.len() > width {
            return text + ", ...";
        }
        text += &match range.into_inner() {
            (first, last) if first == last => format!("{separator}{first}"),
            (first, last) => format!("{separator}{first}-{last}"),
        };
    }
    text
}

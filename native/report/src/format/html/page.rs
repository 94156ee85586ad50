//! The page of one source file.

use std::collections::BTreeSet;
use std::fmt::Write;

use askama::Template;
use jripple_render::{Escaped, script_data};

use super::parts::{Bar, package_link, totals};
use super::unit::Unit;
use crate::source::lexer::{Token, tokens};
use crate::{Counter, CounterKind, Line, Method, Report};

/// Whether a page could show its source as it was compiled.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SourceState {
    Sound,
    Missing,
    Guessed,
    TooShort,
}

impl SourceState {
    pub const PROBLEMS: [(SourceState, &str); 3] = [
        (SourceState::Missing, "no source found; name its folder or jar with --sourcefiles"),
        (
            SourceState::Guessed,
            "not in Unicode, and shown as Windows-1252; name the encoding with --encoding",
        ),
        (SourceState::TooShort, "the source is shorter than the one that the classes were compiled from"),
    ];
}

struct MethodRow<'a> {
    name: String,
    method: &'a Method,
}

type Columns = &'static [(CounterKind, &'static str)];

const COLUMNS: Columns = &[
    (CounterKind::Line, "Lines"),
    (CounterKind::Branch, "Branches"),
    (CounterKind::Instruction, "Instructions"),
];
const METHOD_COLUMNS: Columns = &[(CounterKind::Method, "Entered")];

impl MethodRow<'_> {
    fn counters(&self, columns: &Columns) -> Vec<Counter> {
        columns.iter().map(|(kind, _)| self.method.counters[*kind]).collect()
    }
}

#[derive(Default)]
struct SourceLine {
    html: String,
    status: &'static str,
    misses: Vec<String>,
    /// Positions in the page's `tests`.
    tests: Vec<usize>,
}

#[derive(Template)]
#[template(path = "source.html")]
struct Page<'a> {
    report: &'a Report,
    footer: &'a str,
    assets: &'a str,
    totals: Vec<(&'static str, Counter)>,
    package: String,
    package_link: String,
    name: &'a str,
    notes: Vec<String>,
    columns: Columns,
    methods: Vec<MethodRow<'a>>,
    lines: Vec<SourceLine>,
    /// The names of the tests that entered the file, as JSON.
    tests: String,
}

pub(super) fn render(
    report: &Report,
    footer: &str,
    unit: &Unit<'_>,
) -> askama::Result<(String, SourceState)> {
    let methods = method_rows(unit);
    // Source without marks would look as if it had no code.
    let (mut lines, state) =
        if report.has_only_methods() { (Vec::new(), SourceState::Sound) } else { source_lines(unit) };
    let tests = add_tests(report, unit, &mut lines);
    let page = Page {
        report,
        footer,
        assets: "",
        totals: totals(report, &unit.counters),
        package: unit.package.java_name(),
        package_link: package_link(unit.package),
        name: unit.name,
        notes: notes(unit, state, &methods),
        columns: if report.has_only_methods() { METHOD_COLUMNS } else { COLUMNS },
        methods,
        lines,
        tests,
    };
    Ok((page.render()?, state))
}

/// The methods of all the unit's classes, in the order of the source.
fn method_rows<'a>(unit: &Unit<'a>) -> Vec<MethodRow<'a>> {
    let mut rows = Vec::new();
    for class in &unit.classes {
        let owner = if unit.classes.len() > 1 { format!("{}.", class.java_name) } else { String::new() };
        for method in &class.methods {
            rows.push(MethodRow { name: format!("{owner}{}", method.java_name(class)), method });
        }
    }
    rows.sort_by_key(|row| row.method.first_line());
    rows
}

/// What a reader must know to trust the page.
fn notes(unit: &Unit<'_>, state: SourceState, methods: &[MethodRow<'_>]) -> Vec<String> {
    let mut notes = Vec::new();
    if let Some((_, problem)) = SourceState::PROBLEMS.iter().find(|(each, _)| *each == state) {
        notes.push(format!("{}: {problem}.", unit.name));
    }
    let changed: Vec<_> =
        methods.iter().filter(|row| row.method.changed).map(|row| row.name.as_str()).collect();
    if !changed.is_empty() {
        notes.push(format!("Changed since the run, and so counted as missed: {}.", changed.join(", ")));
    }
    notes
}

/// A page names each test once, and its lines refer to them by number.
fn add_tests(report: &Report, unit: &Unit<'_>, lines: &mut [SourceLine]) -> String {
    let by_line = unit.file.map(|file| unit.package.runners_of(file)).unwrap_or_default();
    let runners: BTreeSet<u32> = by_line.values().flatten().copied().collect();
    let runners = Vec::from_iter(runners);
    for (line, entering) in &by_line {
        if let Some(line) = (*line as usize).checked_sub(1).and_then(|at| lines.get_mut(at)) {
            line.tests = entering.iter().filter_map(|runner| runners.binary_search(runner).ok()).collect();
        }
    }
    let tests = runners.iter().map(|runner| &report.runners[*runner as usize]);
    script_data(
        tests
            .map(|test| serde_json::json!([test.runner.to_string(), test.outcome.name()]))
            .collect::<serde_json::Value>(),
    )
}

fn source_lines(unit: &Unit<'_>) -> (Vec<SourceLine>, SourceState) {
    let missing = (Vec::new(), SourceState::Missing);
    let Some(file) = unit.file else { return missing };
    let Some(source) = &file.source else { return missing };
    let Ok((text, guessed)) = source.read() else { return missing };
    let mut lines = highlight(&file.name, text.strip_suffix('\n').unwrap_or(&text));
    let mut state = if guessed { SourceState::Guessed } else { SourceState::Sound };
    let decisions = unit.package.decisions_of(file);
    for line in file.lines.iter().filter(|line| line.number > 0) {
        let Some(shown) = lines.get_mut(line.number as usize - 1) else {
            state = SourceState::TooShort;
            break;
        };
        shown.status = if line.is_partial() {
            "partial"
        } else if line.is_covered() {
            "covered"
        } else {
            "missed"
        };
        if line.is_partial() {
            let misses =
                decisions.get(&line.number).into_iter().flatten().flat_map(|decision| decision.misses());
            shown.misses = explain(line, misses.map(str::to_owned).collect());
        }
    }
    (lines, state)
}

/// A line can be partly covered without a missed branch, as when a lambda on it never ran.
fn explain(line: &Line, misses: Vec<String>) -> Vec<String> {
    let Counter { missed, covered } = line.instructions;
    if misses.is_empty() {
        vec![format!("{missed} of {} instructions never ran", missed + covered)]
    } else {
        misses
    }
}

fn highlight(name: &str, text: &str) -> Vec<SourceLine> {
    let mut lines = Vec::new();
    let mut html = String::new();
    for (token, part) in tokens(name, text) {
        let class = match token {
            Token::Plain => "",
            Token::Comment => "c",
            Token::Text => "s",
            Token::Number => "n",
            Token::Keyword => "k",
            Token::Annotation => "a",
        };
        for (nth, piece) in part.split('\n').enumerate() {
            if nth > 0 {
                lines.push(SourceLine { html: std::mem::take(&mut html), ..SourceLine::default() });
            }
            // Writing to a string cannot fail.
            _ = if class.is_empty() {
                write!(html, "{}", Escaped(piece))
            } else {
                write!(html, "<span class={class}>{}</span>", Escaped(piece))
            };
        }
    }
    lines.push(SourceLine { html, ..SourceLine::default() });
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_over_two_lines_is_marked_and_escaped_on_each() {
        let html: Vec<_> = highlight("A.java", "a /* <\n*/").into_iter().map(|line| line.html).collect();
        assert_eq!(html, ["a <span class=c>/* &lt;</span>", "<span class=c>*/</span>"]);
    }
}

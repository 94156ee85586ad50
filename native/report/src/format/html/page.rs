//! The page of one source file.

use std::fmt::Write;

use askama::Template;

use super::{Bar, Unit, package_link, script_data, totals};
use crate::source::lexer::{Token, tokens};
use crate::{Counter, CounterKind, Line, Method, Report};
use jripple_render::Escaped;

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

impl MethodRow<'_> {
    fn counters(&self) -> [Counter; 3] {
        [CounterKind::Line, CounterKind::Branch, CounterKind::Instruction]
            .map(|kind| self.method.counters[kind])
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
    let mut methods = Vec::new();
    for class in &unit.classes {
        let owner = if unit.classes.len() > 1 { format!("{}.", class.java_name) } else { String::new() };
        methods.extend(
            class
                .methods
                .iter()
                .map(|method| MethodRow { name: format!("{owner}{}", method.java_name(class)), method }),
        );
    }
    methods.sort_by_key(|row| row.method.first_line());
    let (mut lines, state) = source_lines(unit);
    let tests = add_tests(report, unit, &mut lines);
    let problem = SourceState::PROBLEMS.iter().find(|(each, _)| *each == state);
    let mut notes: Vec<_> = problem.iter().map(|(_, problem)| format!("{}: {problem}.", unit.name)).collect();
    let changed: Vec<_> =
        methods.iter().filter(|row| row.method.changed).map(|row| row.name.as_str()).collect();
    if !changed.is_empty() {
        notes.push(format!("Changed since the run, and so counted as missed: {}.", changed.join(", ")));
    }
    let (package, package_link) = (unit.package.java_name(), package_link(unit.package));
    let page = Page {
        report,
        footer,
        assets: "",
        totals: totals(&unit.counters),
        package,
        package_link,
        name: unit.name,
        notes,
        methods,
        lines,
        tests,
    };
    Ok((page.render()?, state))
}

/// A page names each test once, and its lines refer to them by number.
fn add_tests(report: &Report, unit: &Unit<'_>, lines: &mut [SourceLine]) -> String {
    let by_line = unit.file.map(|file| unit.package.runners_of(file)).unwrap_or_default();
    let runners =
        Vec::from_iter(by_line.values().flatten().copied().collect::<std::collections::BTreeSet<u32>>());
    for (line, entering) in &by_line {
        if let Some(line) = (*line as usize).checked_sub(1).and_then(|at| lines.get_mut(at)) {
            line.tests = entering.iter().filter_map(|runner| runners.binary_search(runner).ok()).collect();
        }
    }
    let tests = runners.iter().map(|runner| &report.runners[*runner as usize]);
    script_data(
        &tests.map(|test| serde_json::json!([test.runner.to_string(), test.outcome.name()])).collect(),
    )
}

fn source_lines(unit: &Unit<'_>) -> (Vec<SourceLine>, SourceState) {
    let Some((file, (text, guessed))) =
        unit.file.and_then(|file| Some((file, file.source.as_ref()?.read().ok()?)))
    else {
        return (Vec::new(), SourceState::Missing);
    };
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
    let (mut lines, mut html) = (Vec::new(), String::new());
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

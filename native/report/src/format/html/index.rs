//! The front page.

use askama::Template;
use jripple_render::{Section, script_data};
use serde_json::{Value, json};

use super::parts::{Bar, package_link, totals};
use super::treemap::{self, Group};
use super::unit::{PAGES, Unit};
use crate::format::rows::COLUMNS;
use crate::{Class, Counter, Counters, Report};

#[derive(Template)]
#[template(path = "index.html")]
struct Index<'a> {
    report: &'a Report,
    footer: &'a str,
    section: Option<&'a Section>,
    assets: String,
    totals: Vec<(&'static str, Counter)>,
    map: Vec<Group>,
    headings: [&'static str; 5],
    /// The path and the link of each page, for a reader without scripts.
    files: Vec<(String, String)>,
    data: String,
}

/// The `Row` of `index.js`, or `None` if there is no code.
fn row(name: &str, package: &str, link: String, counters: &Counters) -> Option<Value> {
    if !counters.has_code() {
        return None;
    }
    let [lines, branches, methods] =
        COLUMNS.map(|(kind, _)| [counters[kind].covered, counters[kind].total()]);
    Some(json!([name, package, link, lines, branches, methods]))
}

/// The row of a nested class links to its first line.
fn class_row(unit: &Unit<'_>, class: &Class) -> Option<Value> {
    let mut link = unit.link();
    if class.name.contains('$')
        && let Some(line) = class.lines.first()
    {
        link += &format!("#L{}", line.number);
    }
    row(&class.java_name, &unit.package.java_name(), link, &class.counters)
}

pub(super) fn render(
    report: &Report,
    footer: &str,
    section: Option<&Section>,
    units: &[Unit<'_>],
) -> askama::Result<String> {
    let packages = report
        .packages
        .iter()
        .filter_map(|package| row(&package.java_name(), "", package_link(package), &package.counters));
    let classes =
        units.iter().flat_map(|unit| unit.classes.iter().filter_map(|class| class_row(unit, class)));
    let data =
        script_data(json!({"packages": packages.collect::<Value>(), "classes": classes.collect::<Value>()}));
    let files = units.iter().map(|unit| (unit.package.path_of(unit.name), unit.link())).collect();
    let missed = if report.has_only_methods() { "Missed methods" } else { "Missed lines" };
    Index {
        report,
        footer,
        section,
        assets: format!("{PAGES}/"),
        totals: totals(report, &report.counters),
        map: treemap::of(units),
        headings: ["Name", "Lines", missed, "Branches", "Methods"],
        files,
        data,
    }
    .render()
}

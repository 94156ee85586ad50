//! The front page.

use askama::Template;
use serde_json::{Value, json};

use super::treemap::{self, Group};
use super::{Bar, PAGES, Section, Unit, package_link, script_data, totals};
use crate::format::table::COLUMNS;
use crate::{Counter, CounterKind, Counters, Report};

#[derive(Template)]
#[template(path = "index.html")]
struct Index<'a> {
    report: &'a Report,
    footer: &'a str,
    section: Option<&'a Section>,
    assets: String,
    totals: Vec<(&'static str, Counter)>,
    map: Vec<Group>,
    /// For a reader without scripts.
    files: Vec<(String, String)>,
    data: String,
}

/// The `Row` of `index.js`.
fn row(name: &str, package: &str, link: String, counters: &Counters) -> Option<Value> {
    let [lines, branches, methods] =
        COLUMNS.map(|(kind, _)| [counters[kind].covered, counters[kind].total()]);
    (counters[CounterKind::Instruction].total() > 0)
        .then(|| json!([name, package, link, lines, branches, methods]))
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
    let classes = units.iter().flat_map(|unit| {
        unit.classes.iter().filter_map(|class| {
            let nested = class
                .lines
                .first()
                .filter(|_| class.name.contains('$'))
                .map(|line| format!("#L{}", line.number));
            row(
                &class.java_name,
                &unit.package.java_name(),
                unit.link() + &nested.unwrap_or_default(),
                &class.counters,
            )
        })
    });
    let data =
        script_data(&json!({"packages": packages.collect::<Value>(), "classes": classes.collect::<Value>()}));
    let files = units.iter().map(|unit| (unit.package.path_of(unit.name), unit.link())).collect();
    Index {
        report,
        footer,
        section,
        assets: format!("{PAGES}/"),
        totals: totals(&report.counters),
        map: treemap::of(units),
        files,
        data,
    }
    .render()
}

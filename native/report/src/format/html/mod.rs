//! A static site that opens from disk: `index.html`, and a page for each source file.

mod index;
mod page;
mod treemap;

use std::collections::HashSet;
use std::fmt;
use std::fs;
use std::io::{self, Result};
use std::path::Path;

use jripple_render::{STYLE, Section};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use rayon::prelude::*;

use crate::{Class, Counter, CounterKind, Counters, Package, Report, SourceFile};

/// The folder beside `index.html` that belongs to the report, and is replaced with it.
const PAGES: &str = "jripple-pages";

const ASSETS: [(&str, &str); 4] = [
    ("report.css", STYLE),
    ("theme.js", include_str!("../../../templates/theme.js")),
    ("index.js", include_str!("../../../templates/index.js")),
    ("source.js", include_str!("../../../templates/source.js")),
];

/// What one page is about: a source file, or a class that names none.
struct Unit<'a> {
    package: &'a Package,
    file: Option<&'a SourceFile>,
    classes: Vec<&'a Class>,
    name: &'a str,
    counters: Counters,
    /// The name of its page in [`PAGES`].
    page: String,
}

impl Unit<'_> {
    fn link(&self) -> String {
        format!("{PAGES}/{}", self.page)
    }
}

/// Page names use only characters that are safe everywhere, and differ in more than case.
fn units(report: &Report) -> Vec<Unit<'_>> {
    let (mut units, mut taken) = (Vec::new(), HashSet::new());
    for package in &report.packages {
        let files = package.source_files.iter().map(|file| {
            (
                Some(file),
                file.classes.iter().map(|at| &package.classes[*at]).collect(),
                file.name.as_str(),
                file.counters,
            )
        });
        let bare = package.classes.iter().filter(|class| class.source_file.is_none());
        let all = files.chain(bare.map(|class| (None, vec![class], class.simple_name(), class.counters)));
        for (file, classes, name, counters) in all.filter(|unit| unit.3[CounterKind::Instruction].total() > 0)
        {
            let safe = |c: char| if c.is_ascii_alphanumeric() || c == '.' { c } else { '_' };
            let stem: String = format!("{}.{name}", package.java_name()).chars().map(safe).collect();
            let stem = stem[stem.len().saturating_sub(120)..].trim_start_matches('.');
            let mut names = (1..).map(|n| {
                if n == 1 { format!("{stem}.html") } else { format!("{stem}-{}.html", units.len()) }
            });
            let page = names.find(|page| taken.insert(page.to_lowercase())).unwrap_or_default();
            units.push(Unit { package, file, classes, name, counters, page });
        }
    }
    units
}

fn package_link(package: &Package) -> String {
    format!("#package={}", utf8_percent_encode(&package.java_name(), NON_ALPHANUMERIC))
}

/// JSON for a script element, which only `<` can end early.
fn script_data(value: &serde_json::Value) -> String {
    value.to_string().replace('<', "\\u003c")
}

fn totals(counters: &Counters) -> Vec<(&'static str, Counter)> {
    use CounterKind::*;
    let titles = [
        ("Lines", Line),
        ("Branches", Branch),
        ("Instructions", Instruction),
        ("Complexity", Complexity),
        ("Methods", Method),
        ("Classes", Class),
    ];
    titles.map(|(title, kind)| (title, counters[kind])).to_vec()
}

/// Displays as the markup of a bar.
struct Bar<'a>(&'a Counter);

impl fmt::Display for Bar<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.ratio() {
            Some(ratio) => {
                write!(f, r#"<span class="bar"><i style="width:{:.1}%"></i></span>"#, 100.0 * ratio)
            }
            None => f.write_str(r#"<span class="bar none"></span>"#),
        }
    }
}

/// Writes the site into `folder`, and returns warnings about the sources. An earlier report there is
/// replaced only once the new one is whole, and other files are left alone.
/// The report must have been made with `Settings::decisions`.
pub fn write(report: &Report, footer: &str, section: Option<&Section>, folder: &Path) -> Result<Vec<String>> {
    fs::create_dir_all(folder)?;
    let staging = tempfile::Builder::new().prefix(".jripple").tempdir_in(folder)?;
    let (units, pages) = (units(report), staging.path().join(PAGES));
    fs::create_dir(&pages)?;
    ASSETS.iter().try_for_each(|(name, text)| fs::write(pages.join(name), text))?;
    let write_page = |unit: &Unit<'_>| {
        let (html, source) = page::render(report, footer, unit).map_err(io::Error::other)?;
        fs::write(pages.join(&unit.page), html).map(|()| source)
    };
    let sources = units.par_iter().map(write_page).collect::<Result<Vec<_>>>()?;
    fs::write(
        staging.path().join("index.html"),
        index::render(report, footer, section, &units).map_err(io::Error::other)?,
    )?;

    if folder.join(PAGES).exists() {
        fs::rename(folder.join(PAGES), staging.path().join("old"))?;
    }
    fs::rename(pages, folder.join(PAGES))?;
    fs::rename(staging.path().join("index.html"), folder.join("index.html"))?;

    let warning = |state, problem: &str| {
        let affected: Vec<_> = units.iter().zip(&sources).filter(|(_, each)| **each == state).collect();
        let first = affected.first().map(|(unit, _)| unit.package.path_of(unit.name))?;
        Some(format!(
            "{first}{}: {problem}",
            if affected.len() > 1 { format!(" and {} more", affected.len() - 1) } else { String::new() }
        ))
    };
    Ok(page::SourceState::PROBLEMS
        .into_iter()
        .filter_map(|(state, problem)| warning(state, problem))
        .collect())
}

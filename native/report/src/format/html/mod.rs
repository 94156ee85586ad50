//! A static site that opens from disk: `index.html`, and a page for each source file.

mod index;
mod page;
mod parts;
mod treemap;
mod unit;

use std::fs;
use std::io::{self, Result};
use std::path::Path;

use jripple_render::{STYLE, Section, THEME_SCRIPT};
use rayon::prelude::*;

use crate::Report;
use page::SourceState;
use unit::{PAGES, Unit, units};

const ASSETS: [(&str, &str); 4] = [
    ("report.css", STYLE),
    ("theme.js", THEME_SCRIPT),
    ("index.js", include_str!("../../../templates/index.js")),
    ("source.js", include_str!("../../../templates/source.js")),
];

/// Writes the site into `folder`, and returns warnings about the sources. An earlier report there is
/// replaced only once the new one is whole, and other files are left alone.
/// The report must have been made with `Settings::decisions`.
pub fn write(report: &Report, footer: &str, section: Option<&Section>, folder: &Path) -> Result<Vec<String>> {
    fs::create_dir_all(folder)?;
    let staging = tempfile::Builder::new().prefix(".jripple").tempdir_in(folder)?;
    let units = units(report);
    let pages = staging.path().join(PAGES);
    fs::create_dir(&pages)?;
    for (name, text) in ASSETS {
        fs::write(pages.join(name), text)?;
    }
    let write_page = |unit: &Unit<'_>| {
        let (html, state) = page::render(report, footer, unit).map_err(io::Error::other)?;
        fs::write(pages.join(&unit.page), html)?;
        Ok(state)
    };
    let states = units.par_iter().map(write_page).collect::<Result<Vec<_>>>()?;
    let index = index::render(report, footer, section, &units).map_err(io::Error::other)?;
    fs::write(staging.path().join("index.html"), index)?;
    publish(staging.path(), folder)?;
    Ok(source_warnings(&units, &states))
}

/// Moves the finished site into `folder`. Earlier pages move to `staging`, and are deleted with it.
fn publish(staging: &Path, folder: &Path) -> Result<()> {
    if folder.join(PAGES).exists() {
        fs::rename(folder.join(PAGES), staging.join("old"))?;
    }
    fs::rename(staging.join(PAGES), folder.join(PAGES))?;
    fs::rename(staging.join("index.html"), folder.join("index.html"))
}

/// One warning for each kind of problem, which names the first unit that has it.
fn source_warnings(units: &[Unit<'_>], states: &[SourceState]) -> Vec<String> {
    let mut warnings = Vec::new();
    for (state, problem) in SourceState::PROBLEMS {
        let mut affected = units.iter().zip(states).filter(|(_, each)| **each == state);
        let Some((unit, _)) = affected.next() else { continue };
        let first = unit.package.path_of(unit.name);
        warnings.push(match affected.count() {
            0 => format!("{first}: {problem}"),
            more => format!("{first} and {more} more: {problem}"),
        });
    }
    warnings
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::example;

    #[test]
    fn a_site_replaces_only_its_own_files_and_warns_of_a_missing_source() {
        let folder = tempfile::tempdir().unwrap();
        let pages = folder.path().join(PAGES);
        fs::create_dir(&pages).unwrap();
        fs::write(pages.join("stale.html"), "").unwrap();
        fs::write(folder.path().join("notes.txt"), "").unwrap();

        let warnings = write(&example::report(), "", None, folder.path()).unwrap();
        assert_eq!(warnings, ["shop/Cart.java: no source found; name its folder or jar with --sourcefiles"]);
        assert!(pages.join("shop.Cart.java.html").exists());
        assert!(!pages.join("stale.html").exists());
        assert!(folder.path().join("notes.txt").exists());
    }
}

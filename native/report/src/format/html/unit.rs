//! Which pages the site has, and what their files are called.

use std::collections::HashSet;

use crate::{Class, Counters, Package, Report, SourceFile};

/// The folder beside `index.html` that belongs to the report, and is replaced with it.
pub(super) const PAGES: &str = "jripple-pages";

/// File systems limit the length of a name, so a longer one loses its start.
const LONGEST_STEM: usize = 120;

/// What one page is about: a source file, or a class that names none.
pub(super) struct Unit<'a> {
    pub package: &'a Package,
    pub file: Option<&'a SourceFile>,
    pub classes: Vec<&'a Class>,
    pub name: &'a str,
    pub counters: Counters,
    /// The name of its page in [`PAGES`].
    pub page: String,
}

impl<'a> Unit<'a> {
    fn of_file(package: &'a Package, file: &'a SourceFile) -> Self {
        let classes = file.classes.iter().map(|at| &package.classes[*at]).collect();
        Unit {
            package,
            file: Some(file),
            classes,
            name: &file.name,
            counters: file.counters,
            page: String::new(),
        }
    }

    fn of_class(package: &'a Package, class: &'a Class) -> Self {
        Unit {
            package,
            file: None,
            classes: vec![class],
            name: class.simple_name(),
            counters: class.counters,
            page: String::new(),
        }
    }

    /// The address of its page, from the front page.
    pub fn link(&self) -> String {
        format!("{PAGES}/{}", self.page)
    }
}

/// The units that have code, package by package.
pub(super) fn units(report: &Report) -> Vec<Unit<'_>> {
    let mut units = Vec::new();
    let mut taken = HashSet::new();
    for package in &report.packages {
        let files = package.source_files.iter().map(|file| Unit::of_file(package, file));
        let without_file = package.classes.iter().filter(|class| class.source_file.is_none());
        for mut unit in files.chain(without_file.map(|class| Unit::of_class(package, class))) {
            if unit.counters.has_code() {
                let title = format!("{}.{}", package.java_name(), unit.name);
                unit.page = page_name(&title, units.len(), &mut taken);
                units.push(unit);
            }
        }
    }
    units
}

/// A file name that is safe everywhere, and differs in more than case from those already `taken`.
/// The unit's `number` tells apart two that would not.
fn page_name(title: &str, number: usize, taken: &mut HashSet<String>) -> String {
    let safe = |c: char| if c.is_ascii_alphanumeric() || c == '.' { c } else { '_' };
    let stem: String = title.chars().map(safe).collect();
    let stem = stem[stem.len().saturating_sub(LONGEST_STEM)..].trim_start_matches('.');
    let page = format!("{stem}.html");
    // No stem has a `-`, so a numbered name is always free.
    if taken.insert(page.to_lowercase()) { page } else { format!("{stem}-{number}.html") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn page_names_are_safe_and_differ_in_more_than_case() {
        let mut taken = HashSet::new();
        assert_eq!(page_name("../a-b.java", 0, &mut taken), "_a_b.java.html");
        assert_eq!(page_name("_A_B.java", 1, &mut taken), "_A_B.java-1.html");
    }
}

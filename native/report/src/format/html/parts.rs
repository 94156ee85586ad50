//! What the front page and the pages of source files both show.

use std::fmt;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::{Counter, CounterKind, Counters, Package, Report};

pub(super) fn package_link(package: &Package) -> String {
    format!("#package={}", utf8_percent_encode(&package.java_name(), NON_ALPHANUMERIC))
}

pub(super) fn totals(report: &Report, counters: &Counters) -> Vec<(&'static str, Counter)> {
    use CounterKind::*;
    let titles = [
        ("Lines", Line),
        ("Branches", Branch),
        ("Instructions", Instruction),
        ("Complexity", Complexity),
        ("Methods", Method),
        ("Classes", Class),
    ];
    let known =
        titles.into_iter().filter(|(_, kind)| kind.follows_from_entries() || !report.has_only_methods());
    known.map(|(title, kind)| (title, counters[kind])).collect()
}

/// Displays as the markup of a bar.
pub(super) struct Bar<'a>(pub &'a Counter);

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

//! What the front page and the pages of source files both show.

use std::fmt;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::{Counter, CounterKind, Counters, Package};

pub(super) fn package_link(package: &Package) -> String {
    format!("#package={}", utf8_percent_encode(&package.java_name(), NON_ALPHANUMERIC))
}

/// JSON for a script element, which only `<` can end early.
pub(super) fn script_data(value: &serde_json::Value) -> String {
    value.to_string().replace('<', "\\u003c")
}

pub(super) fn totals(counters: &Counters) -> Vec<(&'static str, Counter)> {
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

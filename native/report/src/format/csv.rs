//! JaCoCo's CSV: one row for each class.

use std::io::{Result, Write};

use crate::{CounterKind, Report};

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
fn inert(text: &str) -> String {
    let formula = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    format!("{}{text}", if formula { "'" } else { "" })
}

/// Writes the report.
pub fn write(report: &Report, out: &mut dyn Write) -> Result<()> {
    let kinds = &CounterKind::ALL[..5];
    let mut csv = csv::Writer::from_writer(out);
    let headings =
        kinds.iter().flat_map(|kind| ["MISSED", "COVERED"].map(|part| format!("{}_{part}", kind.name())));
    csv.write_record(["GROUP", "PACKAGE", "CLASS"].map(String::from).into_iter().chain(headings))?;
    for package in &report.packages {
        for class in package.classes.iter().filter(|class| !class.methods.is_empty()) {
            let counts =
                kinds.iter().flat_map(|kind| [class.counters[*kind].missed, class.counters[*kind].covered]);
            let names = [&report.name, &package.java_name(), &class.java_name].map(|name| inert(name));
            csv.write_record(names.into_iter().chain(counts.map(|count| count.to_string())))?;
        }
    }
    csv.flush()
}

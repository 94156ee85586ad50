//! JaCoCo's CSV: one row for each class.

use std::io::{Result, Write};

use crate::{CounterKind, Report};

/// The counters that have columns. A row is one class, so classes are not counted.
const KINDS: [CounterKind; 5] = {
    use CounterKind::*;
    [Instruction, Branch, Line, Complexity, Method]
};

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
fn inert(text: &str) -> String {
    let formula = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    format!("{}{text}", if formula { "'" } else { "" })
}

/// Writes the report.
pub fn write(report: &Report, out: &mut dyn Write) -> Result<()> {
    let mut csv = csv::Writer::from_writer(out);
    let headings =
        KINDS.iter().flat_map(|kind| ["MISSED", "COVERED"].map(|part| format!("{}_{part}", kind.name())));
    csv.write_record(["GROUP", "PACKAGE", "CLASS"].map(String::from).into_iter().chain(headings))?;
    for package in &report.packages {
        for class in package.classes.iter().filter(|class| !class.methods.is_empty()) {
            let counts =
                KINDS.iter().flat_map(|kind| [class.counters[*kind].missed, class.counters[*kind].covered]);
            let names = [&report.name, &package.java_name(), &class.java_name].map(|name| inert(name));
            csv.write_record(names.into_iter().chain(counts.map(|count| count.to_string())))?;
        }
    }
    csv.flush()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::example;

    #[test]
    fn a_class_is_a_row_of_missed_and_covered_counts() {
        assert_eq!(example::written_by(write).lines().nth(1), Some("demo,shop,Cart,2,1,1,1,2,1,1,1,0,1"));
    }

    #[test]
    fn a_name_cannot_become_a_formula() {
        assert_eq!(inert(" =1+1"), "' =1+1");
        assert_eq!(inert("a=1"), "a=1");
    }
}

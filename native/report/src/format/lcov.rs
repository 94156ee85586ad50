//! LCOV's tracefile, which `genhtml`, Coveralls and editors read. Every count is 0 or 1,
//! so the counts of per-test records add up to one more than a line's number of tests.

use std::collections::BTreeMap;
use std::io::{Result, Write};

use super::printable;
use crate::{Branch, CounterKind, Package, Report, SourceFile};

/// Writes the report, which must have been made with `Settings::decisions`.
pub fn write(report: &Report, out: &mut dyn Write) -> Result<()> {
    for (package, file) in report.source_files() {
        record(package, file, out)?;
        records_of_tests(report, package, file, out)?;
    }
    Ok(())
}

/// One more record for each test that entered the file. A name may hold only letters, digits and `_`.
fn records_of_tests(
    report: &Report,
    package: &Package,
    file: &SourceFile,
    out: &mut dyn Write,
) -> Result<()> {
    let mut lines: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
    for (line, runners) in package.runners_of(file) {
        runners.into_iter().for_each(|runner| lines.entry(runner).or_default().push(line));
    }
    for (runner, lines) in lines {
        let name = report.runners[runner as usize]
            .runner
            .to_string()
            .replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        writeln!(out, "TN:{name}\nSF:{}", printable(&package.real_path_of(file)))?;
        lines.iter().try_for_each(|line| writeln!(out, "DA:{line},1"))?;
        writeln!(out, "LF:{0}\nLH:{0}\nend_of_record", lines.len())?;
    }
    Ok(())
}

fn record(package: &Package, file: &SourceFile, out: &mut dyn Write) -> Result<()> {
    writeln!(out, "TN:\nSF:{}", printable(&package.real_path_of(file)))?;
    let functions: Vec<_> = package
        .methods_of(file)
        .filter_map(|(class, method)| {
            // A comma would end the name.
            let name =
                printable(&format!("{}::{}{}", class.name, method.name, method.descriptor)).replace(',', "_");
            Some((method.first_line()?, name, method.counters[CounterKind::Method].covered))
        })
        .collect();
    functions.iter().try_for_each(|(line, name, _)| writeln!(out, "FN:{line},{name}"))?;
    functions.iter().try_for_each(|(_, name, ran)| writeln!(out, "FNDA:{ran},{name}"))?;
    writeln!(
        out,
        "FNF:{}\nFNH:{}",
        functions.len(),
        functions.iter().map(|function| function.2).sum::<u32>()
    )?;

    let (mut found, mut hit) = (0, 0);
    for (line, decisions) in package.decisions_of(file) {
        for (block, decision) in decisions.iter().enumerate() {
            for (nth, branch) in decision.branches.iter().enumerate() {
                let taken = if *branch == Branch::Taken {
                    "1"
                } else if decision.was_made() {
                    "0"
                } else {
                    "-"
                };
                writeln!(out, "BRDA:{line},{block},{nth},{taken}")?;
                (found, hit) = (found + 1, hit + u32::from(*branch == Branch::Taken));
            }
        }
    }
    writeln!(out, "BRF:{found}\nBRH:{hit}")?;
    file.lines
        .iter()
        .try_for_each(|line| writeln!(out, "DA:{},{}", line.number, u8::from(line.is_covered())))?;
    writeln!(out, "LF:{}\nLH:{}\nend_of_record", file.lines.len(), file.lines.counter().covered)
}

//! LCOV's tracefile, which `genhtml`, Coveralls and editors read. Every count is 0 or 1,
//! so the counts of per-test records add up to one more than a line's number of tests.

use std::collections::BTreeMap;
use std::io::{Result, Write};

use jripple_render::printable;

use crate::{Branch, Counter, CounterKind, Package, Report, SourceFile};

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
        for runner in runners {
            lines.entry(runner).or_default().push(line);
        }
    }
    for (runner, lines) in lines {
        let runner = &report.runners[runner as usize].runner;
        let name = runner.to_string().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        writeln!(out, "TN:{name}\nSF:{}", printable(&package.real_path_of(file)))?;
        for line in &lines {
            writeln!(out, "DA:{line},1")?;
        }
        writeln!(out, "LF:{0}\nLH:{0}\nend_of_record", lines.len())?;
    }
    Ok(())
}

fn record(package: &Package, file: &SourceFile, out: &mut dyn Write) -> Result<()> {
    writeln!(out, "TN:\nSF:{}", printable(&package.real_path_of(file)))?;
    write_functions(package, file, out)?;
    write_branches(package, file, out)?;
    for line in file.lines.iter() {
        writeln!(out, "DA:{},{}", line.number, u8::from(line.is_covered()))?;
    }
    writeln!(out, "LF:{}\nLH:{}\nend_of_record", file.lines.len(), file.lines.counter().covered)
}

struct Function {
    line: u32,
    name: String,
    hits: u32,
}

fn write_functions(package: &Package, file: &SourceFile, out: &mut dyn Write) -> Result<()> {
    let mut functions = Vec::new();
    for (class, method) in package.methods_of(file) {
        let Some(line) = method.first_line() else { continue };
        // A comma would end the name.
        let name =
            printable(&format!("{}::{}{}", class.name, method.name, method.descriptor)).replace(',', "_");
        functions.push(Function { line, name, hits: method.counters[CounterKind::Method].covered });
    }
    for Function { line, name, .. } in &functions {
        writeln!(out, "FN:{line},{name}")?;
    }
    for Function { name, hits, .. } in &functions {
        writeln!(out, "FNDA:{hits},{name}")?;
    }
    let hit: u32 = functions.iter().map(|function| function.hits).sum();
    writeln!(out, "FNF:{}\nFNH:{hit}", functions.len())
}

fn write_branches(package: &Package, file: &SourceFile, out: &mut dyn Write) -> Result<()> {
    let mut branches = Counter::default();
    for (line, decisions) in package.decisions_of(file) {
        for (block, decision) in decisions.iter().enumerate() {
            for (nth, branch) in decision.branches.iter().enumerate() {
                let taken = match branch {
                    Branch::Taken => "1",
                    Branch::Missed(_) if decision.was_made() => "0",
                    Branch::Missed(_) => "-",
                };
                writeln!(out, "BRDA:{line},{block},{nth},{taken}")?;
                branches += Counter::one(*branch == Branch::Taken);
            }
        }
    }
    writeln!(out, "BRF:{}\nBRH:{}", branches.total(), branches.covered)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::example;

    #[test]
    fn a_record_has_functions_branches_and_lines() {
        let expected = "TN: SF:shop/Cart.java FN:3,shop/Cart::add(I)V FNDA:1,shop/Cart::add(I)V FNF:1 FNH:1 \
                        BRDA:3,0,0,1 BRDA:3,0,1,0 BRF:2 BRH:1 DA:3,1 DA:5,0 DA:6,0 LF:3 LH:1 end_of_record ";
        assert_eq!(example::written_by(write), expected.replace(' ', "\n"));
    }
}

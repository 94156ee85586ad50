//! JaCoCo's XML, which SonarQube, Codecov, GitLab and Jenkins read.

use std::io::{Result, Write};

use jripple_render::Escaped;
use rayon::prelude::*;

use crate::{Class, CounterKind, Counters, Line, Package, Report};

/// So many packages are written in parallel, which keeps the whole document out of memory.
const PACKAGES_AT_A_TIME: usize = 16;

/// Writes the report.
pub fn write(report: &Report, out: &mut dyn Write) -> Result<()> {
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8" standalone="yes"?>"#)?;
    writeln!(out, r#"<!DOCTYPE report PUBLIC "-//JACOCO//DTD Report 1.1//EN" "report.dtd">"#)?;
    write!(out, r#"<report name="{}">"#, Escaped(&report.name))?;
    for session in &report.sessions {
        write!(
            out,
            r#"<sessioninfo id="{}" start="{}" dump="{}"/>"#,
            Escaped(&session.name),
            session.start,
            session.end
        )?;
    }
    for packages in report.packages.chunks(PACKAGES_AT_A_TIME) {
        for text in packages.par_iter().map(package).collect::<Result<Vec<_>>>()? {
            out.write_all(&text)?;
        }
    }
    let mut end = Vec::new();
    close("report", &report.counters, &mut end)?;
    end.push(b'\n');
    out.write_all(&end)
}

fn package(package: &Package) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    let out = &mut text;
    write!(out, r#"<package name="{}">"#, Escaped(&package.name))?;
    for class in &package.classes {
        write_class(class, out)?;
    }
    for file in &package.source_files {
        write!(out, r#"<sourcefile name="{}">"#, Escaped(&file.name))?;
        for Line { number, instructions, branches } in file.lines.iter() {
            write!(
                out,
                r#"<line nr="{number}" mi="{}" ci="{}" mb="{}" cb="{}"/>"#,
                instructions.missed, instructions.covered, branches.missed, branches.covered
            )?;
        }
        close("sourcefile", &file.counters, out)?;
    }
    close("package", &package.counters, out)?;
    Ok(text)
}

fn write_class(class: &Class, out: &mut Vec<u8>) -> Result<()> {
    write!(out, r#"<class name="{}""#, Escaped(&class.name))?;
    if let Some(file) = &class.source_file {
        write!(out, r#" sourcefilename="{}""#, Escaped(file))?;
    }
    out.push(b'>');
    for method in &class.methods {
        write!(out, r#"<method name="{}" desc="{}""#, Escaped(&method.name), Escaped(&method.descriptor))?;
        if let Some(line) = method.first_line() {
            write!(out, r#" line="{line}""#)?;
        }
        out.push(b'>');
        close("method", &method.counters, out)?;
    }
    close("class", &class.counters, out)
}

/// Every element ends with its counters.
fn close(element: &str, counters: &Counters, out: &mut Vec<u8>) -> Result<()> {
    for kind in CounterKind::ALL.into_iter().filter(|kind| counters[*kind].total() > 0) {
        let name = kind.name();
        let counter = counters[kind];
        write!(out, r#"<counter type="{name}" missed="{}" covered="{}"/>"#, counter.missed, counter.covered)?;
    }
    write!(out, "</{element}>")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::example;

    #[test]
    fn lines_are_listed_and_empty_counters_are_not() {
        let xml = example::written_by(write);
        assert!(xml.contains(r#"<line nr="3" mi="0" ci="1" mb="1" cb="1"/>"#));
        // A method has no class counter.
        assert!(xml.contains(r#"<counter type="METHOD" missed="0" covered="1"/></method>"#));
    }
}

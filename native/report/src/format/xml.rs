//! JaCoCo's XML, which SonarQube, Codecov, GitLab and Jenkins read.

use std::io::{Result, Write};

use rayon::prelude::*;

use crate::{Class, CounterKind, Counters, Package, Report};
use jripple_render::Escaped;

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
    // A few packages at a time: in parallel, but never the whole document in memory.
    for packages in report.packages.chunks(16) {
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
    package.classes.iter().try_for_each(|each| class(each, out))?;
    for file in &package.source_files {
        write!(out, r#"<sourcefile name="{}">"#, Escaped(&file.name))?;
        for line in file.lines.iter() {
            let (number, i, b) = (line.number, line.instructions, line.branches);
            write!(
                out,
                r#"<line nr="{number}" mi="{}" ci="{}" mb="{}" cb="{}"/>"#,
                i.missed, i.covered, b.missed, b.covered
            )?;
        }
        close("sourcefile", &file.counters, out)?;
    }
    close("package", &package.counters, out)?;
    Ok(text)
}

fn class(class: &Class, out: &mut Vec<u8>) -> Result<()> {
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
        let (name, counter) = (kind.name(), counters[kind]);
        write!(out, r#"<counter type="{name}" missed="{}" covered="{}"/>"#, counter.missed, counter.covered)?;
    }
    write!(out, "</{element}>")
}

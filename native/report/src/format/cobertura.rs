//! Cobertura's XML, which GitLab, Azure Pipelines and `diff-cover` read.

use std::io::{Result, Write};

use jripple_render::Escaped;

use crate::{CounterKind, Counters, Lines, Package, Report, SourceFile};

fn rates(counters: &Counters) -> String {
    let rate = |kind| counters[kind].ratio().unwrap_or(1.0);
    let complexity = counters[CounterKind::Complexity].total();
    format!(
        r#"line-rate="{:.4}" branch-rate="{:.4}" complexity="{complexity}""#,
        rate(CounterKind::Line),
        rate(CounterKind::Branch)
    )
}

/// Writes the report. File names are relative to the working folder, which is given as the source.
pub fn write(report: &Report, out: &mut dyn Write) -> Result<()> {
    let lines = report.counters[CounterKind::Line];
    let branches = report.counters[CounterKind::Branch];
    let time = report.sessions.iter().map(|session| session.end).max().unwrap_or(0);
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    write!(
        out,
        r#"<coverage {} lines-covered="{}" lines-valid="{}" "#,
        rates(&report.counters),
        lines.covered,
        lines.total()
    )?;
    write!(out, r#"branches-covered="{}" branches-valid="{}" "#, branches.covered, branches.total())?;
    writeln!(out, r#"version="{}" timestamp="{time}">"#, env!("CARGO_PKG_VERSION"))?;
    writeln!(
        out,
        "<sources><source>{}</source></sources>\n<packages>",
        Escaped(&std::env::current_dir()?.to_string_lossy())
    )?;
    for package in &report.packages {
        writeln!(
            out,
            r#"<package name="{}" {}><classes>"#,
            Escaped(&package.java_name()),
            rates(&package.counters)
        )?;
        for file in package.source_files.iter().filter(|file| !file.lines.is_empty()) {
            write_file(package, file, out)?;
        }
        writeln!(out, "</classes></package>")?;
    }
    writeln!(out, "</packages></coverage>")
}

/// Writes one `class` element for all the classes of a file. They can share lines, which a reader
/// that adds up several elements would count twice.
fn write_file(package: &Package, file: &SourceFile, out: &mut dyn Write) -> Result<()> {
    let stem = file.name.rsplit_once('.').map_or(&*file.name, |(stem, _)| stem);
    let name = package.path_of(stem).replace('/', ".");
    let path = package.real_path_of(file);
    writeln!(
        out,
        r#"<class name="{}" filename="{}" {}><methods>"#,
        Escaped(&name),
        Escaped(&path),
        rates(&file.counters)
    )?;
    for (class, method) in package.methods_of(file) {
        let name = if class.simple_name() == stem {
            method.name.clone()
        } else {
            format!("{}.{}", class.simple_name(), method.name)
        };
        write!(
            out,
            r#"<method name="{}" signature="{}" {}>"#,
            Escaped(&name),
            Escaped(&method.descriptor),
            rates(&method.counters)
        )?;
        write_lines(&method.lines, out)?;
        writeln!(out, "</method>")?;
    }
    write!(out, "</methods>")?;
    write_lines(&file.lines, out)?;
    writeln!(out, "</class>")
}

fn write_lines(lines: &Lines, out: &mut dyn Write) -> Result<()> {
    write!(out, "<lines>")?;
    for line in lines.iter() {
        write!(out, r#"<line number="{}" hits="{}" "#, line.number, u8::from(line.is_covered()))?;
        let covered = line.branches.covered;
        let total = line.branches.total();
        match (covered * 100).checked_div(total) {
            Some(percent) => {
                write!(out, r#"branch="true" condition-coverage="{percent}% ({covered}/{total})"/>"#)?
            }
            None => write!(out, r#"branch="false"/>"#)?,
        }
    }
    write!(out, "</lines>")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::example;

    #[test]
    fn only_a_line_with_branches_has_condition_coverage() {
        let xml = example::written_by(write);
        assert!(xml.contains(r#"<class name="shop.Cart" filename="shop/Cart.java" line-rate="0.3333""#));
        assert!(xml.contains(r#"<line number="3" hits="1" branch="true" condition-coverage="50% (1/2)"/>"#));
        assert!(xml.contains(r#"<line number="5" hits="0" branch="false"/>"#));
    }
}

//! The whole report as JSON. `docs/reports.md` describes it.

use std::io::{Result, Write};

use jripple_coverage::Session;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use crate::{Class, CounterKind, Counters, Package, Report, RunnerSummary, SourceFile};

const VERSION: u32 = 1;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Document<'a> {
    version: u32,
    name: &'a str,
    only_changed_lines: bool,
    counters: Value,
    sessions: Vec<Value>,
    warnings: &'a [String],
    #[serde(skip_serializing_if = "Vec::is_empty")]
    tests: Vec<Value>,
    #[serde(serialize_with = "one_at_a_time")]
    packages: &'a [Package],
}

/// Keeps only one package's JSON in memory at a time.
fn one_at_a_time<S: Serializer>(packages: &[Package], serializer: S) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_seq(packages.iter().map(package))
}

/// Writes the report, which must have been made with `Settings::decisions`.
pub fn write(report: &Report, out: &mut dyn Write) -> Result<()> {
    let document = Document {
        version: VERSION,
        name: &report.name,
        only_changed_lines: report.only_changed_lines,
        counters: counters(&report.counters),
        sessions: report.sessions.iter().map(session).collect(),
        warnings: &report.warnings,
        tests: report.runners.iter().map(runner).collect(),
        packages: &report.packages,
    };
    serde_json::to_writer(&mut *out, &document)?;
    writeln!(out)
}

fn session(session: &Session) -> Value {
    json!({"id": session.name, "start": session.start, "end": session.end})
}

fn runner(summary: &RunnerSummary) -> Value {
    json!({
        "name": summary.runner.to_string(),
        "outcome": summary.outcome.name(),
        "microseconds": summary.duration.as_micros() as u64,
    })
}

fn counters(counters: &Counters) -> Value {
    let entry = |kind: CounterKind| {
        (
            kind.name().to_lowercase(),
            json!({"missed": counters[kind].missed, "covered": counters[kind].covered}),
        )
    };
    CounterKind::ALL.into_iter().map(entry).collect()
}

fn package(package: &Package) -> Value {
    json!({
        "name": package.name,
        "counters": counters(&package.counters),
        "classes": package.classes.iter().map(class).collect::<Value>(),
        "files": package.source_files.iter().map(|each| file(package, each)).collect::<Value>(),
    })
}

fn class(class: &Class) -> Value {
    let methods = class.methods.iter().map(|method| {
        json!({
            "name": method.name,
            "descriptor": method.descriptor,
            "line": method.first_line(),
            "changed": method.changed,
            "counters": counters(&method.counters),
        })
    });
    json!({
        "name": class.name,
        "file": class.source_file,
        "counters": counters(&class.counters),
        "methods": methods.collect::<Value>(),
    })
}

fn file(package: &Package, file: &SourceFile) -> Value {
    let decisions = package.decisions_of(file);
    let runners = package.runners_of(file);
    let lines = file.lines.iter().map(|line| {
        let mut entry = json!({
            "number": line.number,
            "mi": line.instructions.missed,
            "ci": line.instructions.covered,
            "mb": line.branches.missed,
            "cb": line.branches.covered,
        });
        if line.is_covered() && line.branches.missed > 0 {
            let on_line = decisions.get(&line.number).into_iter().flatten();
            entry["missed"] = on_line.flat_map(|decision| decision.misses()).collect();
        }
        if let Some(runners) = runners.get(&line.number) {
            entry["tests"] = json!(runners);
        }
        entry
    });
    json!({
        "name": file.name,
        "path": package.real_path_of(file),
        "counters": counters(&file.counters),
        "lines": lines.collect::<Value>(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::example;

    #[test]
    fn only_a_partly_covered_line_says_what_was_missed() {
        let document: Value = serde_json::from_str(&example::written_by(write)).unwrap();
        let lines = &document["packages"][0]["files"][0]["lines"];
        assert_eq!(lines[0]["missed"], json!(["the condition was never false"]));
        assert_eq!(lines[1], json!({"number": 5, "mi": 1, "ci": 0, "mb": 0, "cb": 0}));
    }
}

//! The dependency graph of 20,000 classes, and steps on it.

use std::process::Command;
use std::time::Instant;

use jripple_ripple::explore::{Mark, Request, Session};

use crate::Settings;
use crate::measure::{self, Figure, interleaved, table};
use crate::support::*;

pub fn graph(settings: &Settings) {
    let (sandbox, classes) = (Sandbox::new(), crate::report::classes());
    let classes: Vec<_> =
        classes.into_iter().filter(|(name, _)| !name.ends_with("module-info.class")).take(20_000).collect();
    write_deflated_jar(&sandbox.path("classes.jar"), classes.iter().map(|(name, bytes)| (name, bytes)));
    let jripple = |arguments: &str| {
        measure::process(sandbox.command(Command::new(dist("jripple"))).args(arguments.split(' ')))
    };
    let runs: [_; 2] = interleaved(settings.runs, |variant| match variant {
        0 => measure::process(sandbox.command(JDK25.tool("jdeps")).args(["-v", "classes.jar"])),
        _ => jripple("graph classes.jar --external"),
    });
    let ([theirs, ours], memory) = (
        runs.each_ref().map(|runs| Figure::time(runs)),
        runs.each_ref().map(|runs| Figure::memory(runs).median),
    );
    table(
        "All dependencies between types, whole process",
        &["classes", "jdeps -v, ms", "jripple graph, ms", "times as fast", "jdeps, MB", "jripple, MB"],
    );
    println!(
        "| {} | {theirs:.0} | {ours:.0} | {:.1} | {:.0} | {:.0} |",
        classes.len(),
        theirs.median / ours.median,
        memory[0],
        memory[1]
    );

    table(
        "A step of an exploration on them: mark, save, rank",
        &["node marked", "then next", "in the page's server, ms", "as a command, ms"],
    );
    for name in ["org.h2.table.TableFilter", "org.codehaus.groovy.ast.ClassNode"] {
        jripple(&format!("explore start classes.jar --force --at {name}"));
        let mut session = Session::open(&sandbox.path(".jripple/exploration.json")).unwrap();
        let mut count = 0;
        let served = Figure::of((0..3 * settings.runs).map(|_| {
            let start = Instant::now();
            session.take(&Request::Mark { mark: Mark::Propagating, names: vec![name.into()] }).unwrap();
            count = session.status(200)["nextCount"].as_u64().unwrap();
            let elapsed = start.elapsed().as_secs_f64() * 1e3;
            session.take(&Request::Undo).unwrap();
            elapsed
        }));
        let command = Figure::of((0..settings.runs).map(|_| {
            (jripple(&format!("explore mark propagating {name}")).milliseconds, jripple("explore undo")).0
        }));
        println!("| {name} | {count} | {served:.0} | {command:.0} |");
    }
}

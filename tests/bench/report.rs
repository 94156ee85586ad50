//! How fast reports are made, and classes rewritten.

use std::collections::BTreeMap;
use std::process::Command;
use std::time::Instant;

use jripple_probes::{Sequential, instrument};

use crate::Settings;
use crate::measure::{self, Figure, interleaved, table};
use crate::support::*;

const LIBRARIES: [&str; 11] = [
    "byte-buddy",
    "clojure",
    "commons-lang3",
    "commons-math3",
    "ecj",
    "groovy",
    "guava",
    "h2",
    "kotlin-stdlib",
    "rhino",
    "scala-library",
];

pub fn classes() -> BTreeMap<String, Vec<u8>> {
    LIBRARIES.iter().flat_map(|name| base_classes(&library(name))).collect()
}

pub fn xml(settings: &Settings) {
    table(
        "XML report, whole process",
        &["classes", "JaCoCo, ms", "jripple, ms", "times as fast", "JaCoCo, MB", "jripple, MB"],
    );
    let (sandbox, classes) = (Sandbox::new(), classes());
    for main in ["Workload h2 1", "Workload rhino 1"] {
        sandbox.run(JDK17, &[&agent("")], &workloads(), main).quiet();
        sandbox.run(JDK17, &[&jacoco_agent("destfile=jacoco.exec")], &workloads(), main).quiet();
    }
    assert!(classes.len() >= 20_000);
    for step in [10, 1] {
        write_deflated_jar(&sandbox.path("classes.jar"), classes.iter().take(20_000).step_by(step));
        let mut commands = [sandbox.java(JDK17), sandbox.command(Command::new(dist("jripple")))];
        commands[0].arg("-jar").arg(library("jacoco-cli")).args(["report", "jacoco.exec"]);
        commands[1].args(["report", "jripple.cov"]);
        commands
            .iter_mut()
            .for_each(|command| _ = command.args(["--classfiles", "classes.jar", "--xml", "report.xml"]));
        let runs: [_; 2] = interleaved(settings.runs, |variant| measure::process(&commands[variant]));
        let ([theirs, ours], memory) = (
            runs.each_ref().map(|runs| Figure::time(runs)),
            runs.each_ref().map(|runs| Figure::memory(runs).median),
        );
        println!(
            "| {} | {theirs:.0} | {ours:.0} | {:.1} | {:.0} | {:.0} |",
            20_000 / step,
            theirs.median / ours.median,
            memory[0],
            memory[1]
        );
    }
}

pub fn rewrite(settings: &Settings) {
    table("Rewriting on one core, warmed up", &["JaCoCo, MB/s", "jripple, MB/s", "times as fast"]);
    let (sandbox, classes) = (Sandbox::new(), classes());
    write_jar(&sandbox.path("classes.jar"), &classes);
    let megabytes = classes.values().map(Vec::len).sum::<usize>() as f64 / 1e6;
    let ours = || {
        let start = Instant::now();
        classes
            .values()
            .for_each(|class| _ = std::hint::black_box(instrument(class, &mut Sequential { next: 1000 })));
        start.elapsed().as_secs_f64()
    };
    let [_, tools, main] = tool("JacocoRewriting");
    let path = class_path(&[tools.into(), library("jacoco-cli")]);
    let theirs = || crate::toolkit::own_time(&sandbox, &path, &main);
    let runs: [_; 2] = interleaved(2 * settings.runs, |variant| {
        megabytes / if variant == 0 { theirs() } else { (0..4).map(|_| ours()).fold(f64::MAX, f64::min) }
    });
    let ratio = Figure::ratio(&runs[1], &runs[0]);
    let [theirs, ours] = runs.map(Figure::of);
    println!("| {theirs:.0} | {ours:.0} | {ratio:.1} |");
}
